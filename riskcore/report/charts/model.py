"""Draws the learned network, the reliability diagram and the monitor's month."""

import math

import numpy as np
from matplotlib.figure import Figure

from riskcore.report import formats
from riskcore.report.charts import style
from riskcore.report.charts.diagram import Diagram
from riskcore.report.charts.timeaxis import MonthAxis
from riskcore.report.names import Names
from riskcore.results import Result, UnitResult
from riskcore.results.deviation import AttributeResult, Explanation, ModelResult, MonitorResult

MAX_NODES = 14
_MAX_CLASS_ARROWS = 5
_MAX_ACCOUNTS = 8
_MIN_SCALE = 0.8  # of the text's full size; any smaller is hard to read
_LINES = {"T²": (style.GREY, ":"), "Q": (style.BLUE, "-"), "Residuals": (style.NAVY, "-")}


def accounts(model: ModelResult) -> list[Explanation]:
    """Choose the explanations to print: episodes before near-episodes, the likeliest first."""
    ranked = sorted(
        model.explanations, key=lambda each: (each.kind == "near_episode", -(each.probability or 0))
    )
    return sorted(ranked[:_MAX_ACCOUNTS], key=lambda each: each.start.timestamp())


@style.chart
def reliability(model: ModelResult) -> Figure:
    """Draw the reliability diagram, on square-root axes so that small probabilities spread out."""
    figure, axes = style.canvas(135, 230, left=44, top=6, bottom=30)
    axes.plot([0, 1], [0, 1], color=style.GREY, linestyle="--", linewidth=0.6)
    axes.scatter(
        [math.sqrt(band.forecast) for band in model.reliability],
        [math.sqrt(band.observed) for band in model.reliability],
        [10 + 14 * math.log10(band.windows) for band in model.reliability],
        color=style.NAVY,
        clip_on=False,
        zorder=3,
    )
    ticks = [0, 0.03, 0.1, 0.3, 0.6, 1]
    for axis, title in ((axes.xaxis, "Forecast"), (axes.yaxis, "Came true")):
        axis.set_ticks(np.sqrt(ticks), [formats.percent(tick) for tick in ticks])
        axis.set_label_text(title)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    return figure


@style.chart
def monitor(result: Result, unit: UnitResult, charts: MonitorResult) -> Figure:
    """Draw T², Q and the monitor's reading through the month, against the control limit."""
    figure, axes = style.canvas(100)
    month = MonthAxis(axes, result, unit)
    edges = np.repeat([month.at(time) for time in (*charts.time, result.period_end)], 2)[1:-1]
    entries: style.LegendEntries = {}
    for each in charts.statistics:
        colour, dash = _LINES[each.name]
        height = np.log10(np.array(each.ratio, dtype=float).clip(0.1, 100)).repeat(2)
        width = 0.9 if each.name == "Residuals" else 0.5
        (entries[each.name],) = axes.plot(edges, height, dash, color=colour, linewidth=width)
    entries["Control limit"] = axes.axhline(0, color=style.RED, linestyle="--", linewidth=0.7)
    axes.set_ylim(-1.03, 2.03)
    axes.set_yticks([-1, 0, 1, 2], ["0.1 or less", "1", "10", "100 or more"])
    style.legend(axes, entries | month.mark(unit.timeline.probability))
    return figure


def network(model: ModelResult, names: Names | None = None) -> str:
    """Draw the TAN's most informative attributes, across the page if they fit."""
    names = names or Names([])
    across = _layout(model.network, names, across=True)
    if across.scale() < _MIN_SCALE:
        down = _layout(model.network, names, across=False)
        return max(across, down, key=Diagram.scale).svg()
    return across.svg()


def _layout(attributes: list[AttributeResult], names: Names, across: bool) -> Diagram:
    shown = sorted(attributes, key=lambda node: -node.information)[:MAX_NODES]
    parents = {node.name: node.parent for node in attributes}
    diagram = Diagram(across=across, along=14, beside=5)
    root = diagram.box("Deviation", "now or soon", look="strong", width=70)
    boxes = {
        node.name: diagram.box(
            names.attribute(node.name),
            f"Rank {rank}",
            width=106 if across else 130,
        )
        for rank, node in enumerate(shown, start=1)
    }
    for node in shown:
        above = node.parent
        while above is not None and above not in boxes:
            above = parents[above]
        if above is not None:
            diagram.arrow(boxes[above], boxes[node.name], dashed=above != node.parent)
        if above is None or len(shown) <= _MAX_CLASS_ARROWS:
            diagram.arrow(root, boxes[node.name])
    return diagram
