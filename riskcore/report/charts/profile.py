"""Draws the month's risk profile, probability of deviation and key variables, and loss curves."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from riskcore.report.charts import style
from riskcore.report.charts.timeaxis import MonthAxis
from riskcore.report.names import Names
from riskcore.results import Result, UnitResult
from riskcore.results.unit import CurveResult, VariableResult


@style.chart
def risk(result: Result, unit: UnitResult, height: float = 104) -> Figure:
    """Draw the risk profile through the month."""
    figure, axes = style.canvas(height)
    month = MonthAxis(axes, result, unit)
    (line,) = axes.plot(*month.steps(unit.timeline.risk), color=style.NAVY, clip_on=False, zorder=3)
    style.money_axis(axes, unit.timeline.peak_risk, result.currency)
    style.legend(axes, {"Risk": line} | month.mark(unit.timeline.risk))
    return figure


@style.chart
def extent(result: Result, unit: UnitResult) -> Figure:
    """Draw the whole month as a strip, above charts that show only the part with data."""
    figure, axes = style.canvas(30, top=2)
    month = MonthAxis(axes, result, unit, whole=True)
    days, values = month.steps(unit.timeline.risk)
    axes.fill_between(days, 0, values * 0 + 1, color=style.NAVY, linewidth=0.5)
    axes.set_ylim(0, 1)
    axes.set_yticks([0.5], ["Time with data"])
    axes.grid(False)
    month.mark(unit.timeline.risk)
    return figure


@style.chart
def probability(result: Result, unit: UnitResult) -> Figure:
    """Draw the probability of deviation through the month."""
    figure, axes = style.canvas(70)
    month = MonthAxis(axes, result, unit)
    values = unit.timeline.probability
    (line,) = axes.plot(*month.steps(values), color=style.BLUE, clip_on=False, zorder=3)
    axes.set_ylim(0, 1.04)
    axes.set_yticks([0, 0.5, 1], ["0%", "50%", "100%"])
    month.mark(values)
    style.legend(axes, {"Probability of deviation": line})
    return figure


@style.chart
def key_variable(result: Result, unit: UnitResult, variable: VariableResult) -> Figure:
    """Draw a key variable through the month, with its limits and target."""
    figure, axes = style.canvas(116)
    month = MonthAxis(axes, result, unit)
    days, lowest = month.steps(variable.minimum)
    _, highest = month.steps(variable.maximum)
    spread = axes.fill_between(days, lowest, highest, color=style.BLUE, alpha=0.55, linewidth=0.4)
    (mean,) = axes.plot(*month.steps(variable.mean), color=style.NAVY, linewidth=0.6)
    entries: style.LegendEntries = {"Mean": mean, "Range": spread}
    for limit in (variable.low, variable.high):
        if limit is not None:
            entries["Limit"] = axes.axhline(limit, color=style.RED, dashes=(5, 2))
    if variable.target is not None:
        entries["Target"] = axes.axhline(variable.target, color=style.GREY, dashes=(1, 2))
    axes.locator_params(axis="y", nbins=6)
    style.legend(axes, entries | month.mark(variable.mean))
    return figure


@style.chart
def loss_curve(result: Result, unit: UnitResult, drawn: CurveResult) -> Figure:
    """Draw a category's loss against one key variable."""
    figure, axes = style.canvas(108, 240, bottom=28, top=16)
    variable = unit.variables[drawn.variable]
    (line,) = axes.plot(drawn.values, drawn.losses, color=style.NAVY, linewidth=1.3)
    entries: style.LegendEntries = {"Loss": line}
    for limit in (variable.low, variable.high):
        if limit is not None:
            entries["Limit"] = axes.axvline(limit, color=style.RED, dashes=(5, 2), linewidth=0.7)
    if drawn.points:
        values, losses = zip(*drawn.points, strict=True)
        (entries["Given"],) = axes.plot(values, losses, "o", color=style.INK, mfc="white", ms=4)
    highest = max([*drawn.losses, *(loss for _, loss in drawn.points)], default=0)
    style.money_axis(axes, highest, result.currency)
    axes.locator_params(axis="y", nbins=4)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: style.tick(x)))
    measure = f" ({variable.unit})" if variable.unit else ""
    axes.set_xlabel(style.fitted(Names([unit]).variable(drawn.variable) + measure, 190), labelpad=2)
    style.legend(axes, entries)
    return figure
