"""Draws the risk level over months against the tolerance, for the report and for a backtest."""

import io
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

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
_MARGIN = 1.15  # the trend's scale runs this factor beyond its levels, so noise stays small
_EDGE_NEAR = 1.5  # and takes in a band's edge that is within this factor of them
_LOG_FROM = 20  # the ratio of its highest level to its lowest, from which it is logarithmic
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
    """Draw the risk level of up to twelve published months, as operated and as designed."""
    figure, axes = style.canvas(height, left=74, top=17, bottom=15)
    points = result.trend
    months = np.arange(len(points))
    operated = np.array([point.annual_loss for point in points])
    designed = np.array([point.annual_loss_as_designed for point in points], dtype=float)
    has_design = not np.isnan(designed).all()
    entries: style.LegendEntries = {}
    new_methods = [x for x, point in enumerate(points) if x and point.method_changed]
    for x in np.split(months, new_methods):  # no line joins figures that cannot be compared
        (line,) = axes.plot(x, operated[x], "-o", color=style.NAVY, lw=1.4, ms=3.5, zorder=3)
        entries["Risk level as operated" if has_design else "Risk level"] = line
        if has_design:
            (entries["As designed"],) = axes.plot(
                x, designed[x], "-s", color=style.BLUE, ms=3.5, markerfacecolor="white"
            )
            worse = np.maximum(operated[x], designed[x])
            axes.fill_between(x, designed[x], worse, color=style.SAND, alpha=0.6, lw=0)
    levels = [*operated, *designed[~np.isnan(designed)]]
    lowest = min(levels)
    highest = max(levels)
    for name, edge, colour, dash in _edges(site_bands(result)):
        if lowest / _EDGE_NEAR <= edge <= highest * _EDGE_NEAR:
            entries[name] = axes.axhline(edge, color=colour, linestyle=dash)
            levels.append(edge)
    _scale_to(axes, min(levels), max(levels), result.currency)
    axes.set_xticks(months, [formats.period(point.period, short=True) for point in points])
    axes.set_xlim(-0.3, len(points) - 0.7)
    axes.tick_params(axis="x", labelsize=7.5)
    style.legend(axes, entries | mark_method_changes(axes, points))
    return figure


def _scale_to(axes: Axes, lowest: float, highest: float, currency: str) -> None:
    """Fit the vertical axis to the levels, so that it shows how they moved."""
    axes.locator_params(axis="y", nbins=4)
    if lowest > 0 and highest > _LOG_FROM * lowest:
        axes.set(yscale="log", ylim=(lowest / 2, highest * 2))
        axes.yaxis.set_major_locator(LogLocator(numticks=5))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        spare = (highest - lowest) / 10
        axes.set_ylim(max(min(lowest / _MARGIN, lowest - spare), 0), highest * _MARGIN or 1)
    axes.yaxis.set_major_formatter(lambda y, _: formats.money(y, currency))


def _edges(bands: Bands | None) -> list[tuple[str, float, str, str]]:
    """Return the name, the amount, the colour and the dash of each edge of the bands."""
    if bands is None:
        return []
    return [
        ("Acceptable limit", bands.acceptable, style.GREEN, ":"),
        ("Tolerable limit", bands.tolerable, style.RED, "--"),
    ]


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
    in_view = _EDGE_IN_VIEW * highest
    for name, edge, colour, dash in _edges(bands):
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
