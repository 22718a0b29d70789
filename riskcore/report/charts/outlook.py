"""Draws the year ahead: the exceedance curve, the risk matrix and the tornado."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from riskcore._ranking import descending, ranked
from riskcore.report import formats, summary
from riskcore.report.charts import style
from riskcore.report.charts.diagram import wrap
from riskcore.results import Result, UnitResult
from riskcore.results.decisions import MatrixPoint
from riskcore.results.outlook import Outlook, TornadoBar

_MAX_POINTS = 12
_MIN_PROBABILITY = 1e-5  # the foot of the exceedance chart
_MARKER_SIZE, _LABEL_WIDTH = 11.0, 250.0  # points
_BANDS = {"Acceptable": "#ffffff", "Tolerable if reduced": style.SAND, "Intolerable": "#d99a92"}


def _decades(axes: Axes, axis: str, low: float, high: float) -> list[float]:
    """Set a logarithmic axis to whole decades, and return those to label."""
    first, last = math.floor(math.log10(low)), math.floor(math.log10(high)) + 1
    axes.set(**{f"{axis}scale": "log", f"{axis}lim": (10.0**first, 10.0**last)})
    getattr(axes, f"{axis}axis").set_minor_locator(NullLocator())
    stride = math.ceil((last - first) / (6 if axis == "x" else 10))
    return [10.0**power for power in range(first, last + 1, stride)]


def _money_decades(axes: Axes, low: float, high: float, currency: str) -> None:
    ticks = _decades(axes, "x", low, high)
    axes.set_xticks(ticks, [formats.money(tick, currency) for tick in ticks])
    axes.grid(True, axis="both")


@style.chart
def exceedance(result: Result, outlook: Outlook) -> Figure:
    """Draw the probability that the year's total, and its largest event, exceed each loss."""
    figure, axes = style.canvas(135, left=74, right=36)
    (total,) = axes.plot(outlook.losses, outlook.total_exceeds, color=style.NAVY, linewidth=1.4)
    (largest,) = axes.plot(outlook.losses, outlook.largest_exceeds, "--", color=style.BLUE)
    _money_decades(axes, outlook.losses[0], outlook.losses[-1], result.currency)
    axes.set(yscale="log", ylim=(_MIN_PROBABILITY, 1.3))
    axes.yaxis.set_minor_locator(NullLocator())
    years = [10**power for power in range(6)]
    axes.set_yticks([1 / n for n in years], [f"1 in {n:,}" if n > 1 else "Certain" for n in years])
    entries = {"The year's total": total}
    if max(outlook.largest_exceeds) > _MIN_PROBABILITY:
        entries["Its largest single event"] = largest
    style.legend(axes, entries)
    return figure


def plotted(unit: UnitResult) -> list[tuple[int, MatrixPoint]]:
    """Return the costliest end states that can happen, in their order and with their numbers."""
    costly = [point for point in unit.matrix if point.annual_loss > 0]
    kept = sorted(descending(point.annual_loss for point in costly)[:_MAX_POINTS])
    return list(enumerate((costly[position] for position in kept), start=1))


@style.chart
def matrix(result: Result, unit: UnitResult) -> Figure:
    """Draw the risk matrix. The tolerance's bands run diagonally, as equal yearly losses do."""
    figure, axes = style.canvas(135, left=96, right=36)
    points = [point for _, point in plotted(unit)]
    losses, rates = [point.loss for point in points], [point.frequency for point in points]
    _money_decades(axes, min(losses) / 1.3, max(losses) * 1.3, result.currency)
    ticks = _decades(axes, "y", min(rates) / 1.8, max(rates) * 1.8)
    axes.set_yticks(ticks, [formats.frequency(tick) for tick in ticks])
    _number_points(axes, plotted(unit))
    if unit.tolerance:
        x, (bottom, top) = np.array(axes.get_xlim()), axes.get_ylim()
        edges = unit.tolerance.acceptable, unit.tolerance.tolerable
        for edge, colour in zip(edges, list(_BANDS.values())[1:], strict=True):
            line = np.maximum(edge, bottom * x[0]) / x
            axes.fill_between(x, line, np.maximum(line, top), color=colour, linewidth=0, zorder=0)
        patches = {n: Patch(facecolor=c, edgecolor=style.GREY, lw=0.4) for n, c in _BANDS.items()}
        style.legend(axes, patches)
    return figure


def _number_points(axes: Axes, points: list[tuple[int, MatrixPoint]]) -> None:
    """Mark each point with its number, to the right of any marker that it would hide."""
    size = _MARKER_SIZE * axes.figure.dpi / 72
    taken: list[np.ndarray] = []
    for number, point in ranked(points, lambda each: -each[1].loss):
        place = axes.transData.transform((point.loss, point.frequency))
        while any(math.dist(place, other) < 0.9 * size for other in taken):
            place[0] += size / 4
        taken.append(place)
        x, y = axes.transData.inverted().transform(place)
        axes.plot(x, y, "o", color=style.NAVY, markersize=_MARKER_SIZE, zorder=3, clip_on=False)
        axes.text(x, y, str(number), color="white", ha="center", va="center_baseline")


@style.chart
def tornado(result: Result, swings: list[TornadoBar], of_level: bool = False) -> Figure:
    """Draw the expected loss, or the risk level, with each input at its low and its high end."""
    figure, axes = style.canvas(44 + 21 * len(swings), left=_LABEL_WIDTH + 6, right=30)
    centre = result.annual_loss if of_level else result.expected_loss
    rows = range(len(swings))
    looks: dict[str, Any] = {
        "edgecolor": style.NAVY,
        "linewidth": 0.4,
        "height": 0.6,
        "left": centre,
    }
    low = axes.barh(rows, [s.loss_at_low - centre for s in swings], color=style.PALE, **looks)
    high = axes.barh(rows, [s.loss_at_high - centre for s in swings], color=style.NAVY, **looks)
    axes.axvline(centre, color=style.INK, linewidth=0.6)
    axes.set_yticks(rows, [_bar_label(result, s) for s in swings])
    axes.set_ylim(len(swings) - 0.4, -0.6)
    axes.use_sticky_edges = False
    axes.locator_params(axis="x", nbins=3)
    axes.xaxis.set_major_formatter(lambda x, _: formats.money(x, result.currency, 5))
    axes.grid(False)
    middle = Line2D([], [], color=style.INK, linewidth=0.6)
    style.legend(axes, {"Low end": low, "High end": high, "As reported": middle})
    return figure


def _bar_label(result: Result, swing: TornadoBar) -> str:
    """Label a bar in two lines. A unit's name has the second to itself, if the input fits one."""
    labels = summary.swing_labels(result, swing)
    lines = wrap(labels[0], _LABEL_WIDTH, 8, max_lines=2)
    if len(lines) > 1:
        return "\n".join(wrap(" · ".join(labels), _LABEL_WIDTH, 8, max_lines=2))
    return "\n".join([*lines, *(style.fitted(unit, _LABEL_WIDTH) for unit in labels[1:])])
