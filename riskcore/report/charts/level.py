"""Draws the risk level over months against the tolerance, for the report and for a backtest."""

import io
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskcore.report import formats
from riskcore.report.charts import style
from riskcore.report.summary import site_bands
from riskcore.results import Result
from riskcore.results.backtest import Backtest, BacktestSeries
from riskcore.results.change import TrendPoint
from riskcore.results.decisions import Bands
from riskcore.results.notices import LEVEL_CHANGED
from riskcore.results.outlook import Interval

MIN_SLOTS = 6  # a short trend keeps slim bars
_MAX_LABELS = 12
_EDGE_IN_VIEW = 4  # a band's edge is drawn if it is within this factor of the highest value
_PANEL_HEIGHT, _PANEL_GAP = 105.0, 65.0  # points
_MAX_SERIES = 40  # more would pass the largest image that can be drawn
_PNG_DPI = 150


def month_axis(axes: Axes, periods: Sequence[str]) -> None:
    """Make the horizontal axis one of months, with one slot for each."""
    every = -(-len(periods) // _MAX_LABELS)
    labels = [formats.period(period, short=True).replace(" ", "\n") for period in periods]
    axes.set_xticks(range(0, len(periods), every), labels[::every])
    axes.set_xlim(-0.6, max(len(periods), MIN_SLOTS) - 0.4)


def mark_method_changes(axes: Axes, points: Sequence[TrendPoint]) -> style.LegendEntries:
    """Draw a line before each month that was computed by a new method."""
    changes = [x - 0.5 for x, point in enumerate(points) if point.method_changed]
    lines = [axes.axvline(x, color=style.INK, linestyle=":") for x in changes]
    return {"Method changed": lines[0]} if lines else {}


@style.chart
def trend(result: Result, height: float = 135) -> Figure:
    """Draw the risk level of up to twelve published months, with its interval."""
    figure, axes = style.canvas(height, left=74, bottom=26)
    axes.locator_params(axis="y", nbins=3)
    points = result.trend
    month_axis(axes, [point.period for point in points])
    entries = _draw_level(
        axes,
        [point.annual_loss for point in points],
        [point.annual_loss_interval for point in points],
        site_bands(result),
        result.currency,
    )
    style.legend(axes, entries | mark_method_changes(axes, points))
    return figure


def _draw_level(
    axes: Axes,
    levels: Sequence[float | None],
    intervals: Sequence[Interval | None],
    bands: Bands | None,
    currency: str,
) -> style.LegendEntries:
    months, values = np.arange(len(levels)), np.array(levels, dtype=float)
    low, high = np.array([(i.low, i.high) if i else (np.nan, np.nan) for i in intervals]).T
    (dots,) = axes.plot(months, values, "o", color=style.NAVY, markersize=3.5)
    entries: style.LegendEntries = {"Risk level, a year": dots}
    if any(intervals):
        entries["90% likely range"] = axes.vlines(
            months, low, high, color=style.PALE, linewidth=6, zorder=1
        )
    highest = float(np.nanmax([0, *values, *high]))
    edges = []
    if bands:
        edges.append(("Acceptable limit", bands.acceptable, style.GREEN, ":"))
        edges.append(("Tolerable limit", bands.tolerable, style.RED, "--"))
    in_view = _EDGE_IN_VIEW * highest
    for name, edge, colour, dash in edges:
        if edge <= in_view:
            entries[name] = axes.axhline(edge, color=colour, linestyle=dash)
            highest = max(highest, edge)
    style.money_axis(axes, highest, currency)
    if bands:
        levels_of_bands = pairwise([0, bands.acceptable, bands.tolerable, np.inf])
        for (bottom, top), colour in zip(
            levels_of_bands, (style.GREEN, style.AMBER, style.RED), strict=True
        ):
            if bottom < (ceiling := axes.get_ylim()[1]):
                axes.axhspan(bottom, min(top, ceiling), color=colour, alpha=0.09, lw=0, zorder=0)
    return entries


def backtest_chart(backtest: Backtest, file_format: str) -> bytes:
    """Draw each unit's level, and under it each month's loss and forecast, as `svg` or `png`."""
    shown, stream = backtest.shown[:_MAX_SERIES], io.BytesIO()
    pitch = _PANEL_HEIGHT + _PANEL_GAP
    height = 2 * pitch * len(shown)
    with style.report_style({"svg.fonttype": "path", "figure.facecolor": "white"}):
        figure = Figure(figsize=(style.WIDTH / 72, height / 72))
        for position, series in enumerate(shown):
            above, below = (
                figure.add_axes(
                    (0.17, 1 - (row * pitch - 28) / height, 0.8, _PANEL_HEIGHT / height)
                )
                for row in (2 * position + 1, 2 * position + 2)
            )
            _draw_series(above, below, series, backtest.currency)
        metadata = {"Date": None} if file_format == "svg" else None
        figure.savefig(stream, format=file_format, dpi=_PNG_DPI, metadata=metadata)
    return stream.getvalue()


def _draw_series(above: Axes, below: Axes, series: BacktestSeries, currency: str) -> None:
    months = series.months
    above.set_title(formats.shorten(series.name, 80), loc="left", pad=20, fontweight=600)
    levels, intervals = [m.annual_loss for m in months], [m.interval for m in months]
    entries = _draw_level(above, levels, intervals, series.tolerance, currency)
    for x, month in enumerate(months):
        if any(notice.code == LEVEL_CHANGED.code for notice in month.warnings):
            entries["Change noticed"] = above.axvline(x, color=style.AMBER, linestyle=":")
    style.legend(above, entries)

    losses, forecasts = np.array([(m.expected_loss, m.forecast_loss) for m in months], float).T
    bars = below.bar(range(len(months)), np.nan_to_num(losses), 0.6, color=style.BLUE)
    (dots,) = below.plot(forecasts, "D", color=style.AMBER, markersize=3.5)
    style.money_axis(below, float(np.nanmax([0, *losses, *forecasts])), currency)
    style.legend(below, {"Expected loss of the month": bars, "Forecast loss": dots})
    for axes in (above, below):
        month_axis(axes, [month.period for month in months])
