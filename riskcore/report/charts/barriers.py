"""Draws the event tree, and the trend of each barrier's PFD."""

from math import ceil

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from riskcore._text import name_or_label
from riskcore.report import formats
from riskcore.report.charts import style
from riskcore.report.charts.diagram import Diagram
from riskcore.report.names import Names
from riskcore.results import UnitResult
from riskcore.results.barrier_health import BarrierHealth
from riskcore.results.barriers import PathResult, StepResult

_MAX_STEPS = 8
_MAX_PATHS = 16
MAX_PANELS = 6
_ROW, _LEGEND = 76.0, 18.0


def event_tree(unit: UnitResult) -> str | None:
    """Draw the event tree, or return None where the bow-tie says it better or it would not fit."""
    tree = unit.event_tree
    if tree.kind in ("sequence", "shipp") and len(tree.steps) <= _MAX_STEPS:
        return _sequence(unit).svg(560)
    if tree.kind == "paths" and len(tree.paths) <= _MAX_PATHS:
        diagram = _paths(unit)
        return diagram.svg(560) if diagram and diagram.scale(560) > 0.8 else None
    return None


def step_title(unit: UnitResult, step: StepResult) -> str:
    """Name a step of the event tree by its barriers."""
    return " + ".join(name_or_label(key, unit.barriers[key].name) for key in step.barriers)


def _sequence(unit: UnitResult) -> Diagram:
    """Draw a sequence: down while steps fail, and across at the first that holds."""
    diagram = Diagram(along=14, beside=86)
    managed = unit.event_tree.kind == "shipp"
    names = list(map(Names([unit]).end_state, unit.end_states))
    states = []
    for position, probability in enumerate(unit.end_states.values()):
        title = names[position]
        if not managed:
            title, note = f"{title}: {formats.probability(probability)}", ""
        elif position < len(names) - 1:
            note = f"if management fails: {names[position + 1]}"
        else:
            title, note = names[-2], f"if management or people fail: {title}"
        states.append(diagram.box(title, note, look="tinted", width=180))
    above, label = diagram.box("Demand", look="strong", width=190), ""
    for position, step in enumerate(unit.event_tree.steps):
        box = diagram.box(step_title(unit, step), width=190)
        diagram.arrow(above, box, label, weight=20)
        diagram.arrow(box, states[position], "holds")
        diagram.level(box, states[position])
        above, label = box, f"fails: {formats.probability(step.probability)}"
    diagram.arrow(above, states[-1], label, weight=20)
    return diagram


def _paths(unit: UnitResult) -> Diagram | None:
    """Draw a table of paths, or return None if one barrier at a time cannot tell them apart."""
    diagram = Diagram(across=True, along=30, beside=9)
    names = Names([unit])

    def branch(paths: list[PathResult], asked: set[str]) -> int | None:
        if len(paths) == 1:
            note = f"probability: {formats.probability(paths[0].probability)}"
            return diagram.box(names.end_state(paths[0].end_state), note, look="tinted", width=110)
        common = set.intersection(*({*path.holds, *path.fails} for path in paths)) - asked
        if not (key := next((key for key in unit.barriers if key in common), None)):
            return None
        box = diagram.box(name_or_label(key, unit.barriers[key].name), width=76)
        for word in ("holds", "fails"):
            after = branch([path for path in paths if key in getattr(path, word)], asked | {key})
            if after is None:
                return None
            diagram.arrow(box, after, word)
        return box

    return None if branch(unit.event_tree.paths, set()) is None else diagram


@style.chart
def trends(unit: UnitResult) -> Figure:
    """Draw each barrier's PFD by month; if too many, those furthest above their stated value."""
    barriers = list(unit.health.barriers.values()) if unit.health else []
    worst = sorted(barriers, key=lambda each: -each.current / (each.prior or 1))[:MAX_PANELS]
    shown = [each for each in barriers if each in worst]
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = ceil(len(shown) / columns)
    width, height = style.WIDTH / columns, rows * _ROW + _LEGEND
    figure = Figure(figsize=(style.WIDTH / 72, height / 72))
    entries: style.LegendEntries = {}
    for position, barrier in enumerate(shown):
        row, column = divmod(position, columns)
        left, bottom = column * width + 36, (rows - 1 - row) * _ROW + 17
        size = (width - 46) / style.WIDTH, (_ROW - 34) / height
        axes = figure.add_axes((left / style.WIDTH, bottom / height, *size))
        axes.set_title(style.fitted(barrier.name, width - 46), loc="left", size=8, pad=4)
        entries |= _panel(axes, barrier)
    key = figure.add_axes((36 / style.WIDTH, 1 - _LEGEND / height + 0.01, 0.9, 0.001))
    key.set_axis_off()
    style.legend(key, entries)
    return figure


def _panel(axes: Axes, barrier: BarrierHealth) -> style.LegendEntries:
    trend, last = barrier.trend, len(barrier.trend) - 1
    months = range(last + 1)
    lows, highs = [each.low for each in trend], [each.high for each in trend]
    values, stated = [each.probability for each in trend], [each.stated for each in trend]
    entries: style.LegendEntries = {
        "PFD": axes.plot(values, "-o", c=style.NAVY, ms=3, markevery=[last])[0],
    }
    if lows != highs:
        entries["90% interval"] = axes.fill_between(months, lows, highs, color=style.PALE, lw=0)
    if stated != values:
        entries["Before learning"] = axes.plot(stated, "--", c=style.GREY)[0]
    if tests := [month for month in months if trend[month].tested]:
        marks = axes.plot(tests, [0] * len(tests), "^", c=style.GREEN, ms=3.5, clip_on=False)
        entries["Tested"] = marks[0]
    top = max(*highs, *values, *stated) or 1
    axes.set(xlim=(0, last * 1.03), ylim=(0, top * 1.08))
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _share(y, top)))
    axes.set_xticks([0, last], [formats.period(trend[at].month, short=True) for at in (0, last)])
    for label, side in zip(axes.get_xticklabels(), ("left", "right"), strict=True):
        label.set_horizontalalignment(side)  # type: ignore[arg-type]
    return entries


def _share(value: float, top: float) -> str:
    return f"{100 * value:.3g}%" if top > 5e-4 or not value else f"{value:.2g}".replace("e-0", "e-")
