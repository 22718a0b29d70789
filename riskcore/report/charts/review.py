"""Draws the expected loss over months, and what moved it. Only template overrides use these."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from riskcore.report import changes, formats
from riskcore.report.charts import style
from riskcore.report.charts.level import mark_method_changes, month_axis
from riskcore.results import Result
from riskcore.results.change import Change

_PARTIAL: dict[str, Any] = {
    "facecolor": style.PALE,
    "hatch": "////",
    "edgecolor": style.BLUE,
    "linewidth": 0.5,
}


@style.chart
def trend(result: Result) -> Figure:
    """Draw the expected loss of up to twelve published months."""
    figure, axes = style.canvas(112, left=74, bottom=26)
    points = result.trend
    partial = [not point.complete or point.partial for point in points]
    for x, point in enumerate(points):
        whole = {"facecolor": style.NAVY if point is points[-1] else style.BLUE}
        axes.bar(x, point.expected_loss, 0.6, **(_PARTIAL if partial[x] else whole))
    month_axis(axes, [point.period for point in points])
    style.money_axis(axes, max(point.expected_loss for point in points), result.currency)
    entries = {"Expected loss": Patch(facecolor=style.BLUE)}
    entries |= {"Partial data": Patch(**_PARTIAL)} if any(partial) else {}
    style.legend(axes, entries | mark_method_changes(axes, points))
    return figure


@style.chart
def bridge(result: Result, change: Change) -> Figure:
    """Draw a waterfall from the previous figure to this one, with a step for each cause."""
    figure, axes = style.canvas(100, left=74, top=14)
    steps = changes.change_parts(change, result.currency)
    levels = change.previous_loss + np.cumsum([0, *(step.amount for step in steps)])
    ends = {0: change.previous_loss, len(steps) + 1: result.expected_loss}
    axes.bar(list(ends), list(ends.values()), 0.6, color=[style.BLUE, style.NAVY])
    labels = [(x, amount, formats.money(amount, result.currency)) for x, amount in ends.items()]
    for x, step in enumerate(steps, start=1):
        fill = style.AMBER if step.amount > 0 else style.PALE
        axes.bar(
            x, step.amount, 0.6, levels[x - 1], edgecolor=style.GREY, linewidth=0.4, facecolor=fill
        )
        labels.append((x, max(levels[x - 1], levels[x]), step.text))
    for x, level in enumerate(levels):
        axes.plot([x + 0.3, x + 0.7], [level, level], color=style.GREY, linewidth=0.5)
    for x, height, text in labels:
        axes.annotate(text, (x, height), (0, 3), textcoords="offset points", ha="center")
    names = [formats.period(change.previous_period), *(step.name for step in steps)]
    axes.set_xticks(range(len(names) + 1), [*names, formats.period(result.period)])
    style.money_axis(axes, 1.06 * max(*levels, result.expected_loss), result.currency)
    axes.grid(False)
    return figure
