"""Draws the bow-tie: threats, preventive barriers, the top event, mitigating ones, consequences.

Each scenario is one row, and each column has a fixed number of places and sums up the rest, so
the type stays legible for a study of any size.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple
from xml.sax.saxutils import escape

from riskcore._text import name_or_label
from riskcore.report import chapters, formats, scenarios
from riskcore.report.charts import style
from riskcore.report.charts.diagram import wrap
from riskcore.report.fonts import FALLBACK, SANS
from riskcore.results import UnitResult
from riskcore.results.barriers import EventTreeResult
from riskcore.results.scenarios import Factor, ScenarioResult

MAX_ROWS = 12
_PLACES = 5  # for barriers, on the two sides together
_WEAKER = 1.5  # a barrier that fails this many times as often as stated is marked
_SIZE, _LEADING, _PAD = 7.0, 8.2, 3.0  # points, as are the next
_END_WIDTH, _BARRIER_WIDTH, _KNOT_WIDTH, _GAP, _HEAD = 74.0, 52.0, 44.0, 5.0, 14.0
_MIN_SIZE, _MAX_HEIGHT = 5.5, 560.0
_MIN_LINES, _MAX_LINES = 3, 24  # in a box
_LOOKS = {  # fill, outline, text
    "sound": ("#ffffff", style.BLUE, style.INK),
    "weak": (style.SAND, style.AMBER, style.INK),
    "down": (style.RED, style.RED, "#ffffff"),
    "end": (style.PAPER, style.GREY, style.INK),
    "knot": (style.NAVY, style.NAVY, "#ffffff"),
}


class _Box(NamedTuple):
    title: str
    notes: Sequence[str]
    look: str
    factor: float | None = None
    """What it multiplies the row's frequency by."""


class _Line(NamedTuple):
    text: str
    size: float
    weight: int


class _Row(NamedTuple):
    threat: _Box
    preventive: list[_Box]
    mitigating: list[_Box]
    consequence: _Box


class _Drawing(NamedTuple):
    svg: str
    is_cut: bool
    """Whether a name had to be cut for the drawing to fit a page."""


def bow_ties(unit: UnitResult) -> list[str]:
    """Draw the bow-tie of a unit's costliest scenarios, in as many parts as whole names need."""
    parts = []
    rows = _rows(unit)
    while rows:
        count = len(rows)
        while (drawing := _drawing(unit, rows[:count])).is_cut and count > 1:
            count -= 1
        parts.append(drawing.svg)
        rows = rows[count:]
    return parts


def bow_tie(unit: UnitResult, currency: str = "") -> str:
    """Draw the same in one part. It shows no money: `currency` is taken for template overrides."""
    return _drawing(unit, _rows(unit)).svg


def _rows(unit: UnitResult) -> list[_Row]:
    costliest = chapters.costliest_scenarios(unit, MAX_ROWS)
    return [_row(unit, scenario) for scenario in costliest] or [_row_of_the_unit(unit)]


def _drawing(unit: UnitResult, rows: list[_Row]) -> _Drawing:
    sides = [(row.preventive, row.mitigating) for row in rows]
    wanted = [max(len(row[side]) for row in sides) for side in (0, 1)]
    right = min(wanted[1], max(_PLACES - wanted[0], _PLACES // 2))
    left = min(wanted[0], _PLACES - right)
    room = style.WIDTH - 2 * _END_WIDTH - _KNOT_WIDTH - 6 * _GAP
    pitch = min(room / max(left + right, 1), 2 * (_BARRIER_WIDTH + _GAP))
    spare = (room - pitch * (left + right)) / 2
    knot_x = _END_WIDTH + 3 * _GAP + left * pitch + spare
    knot = _Box(unit.top_event or "Loss of control", (), "knot")
    widths = [(knot, _KNOT_WIDTH)]
    for row in rows:
        widths += [(row.threat, _END_WIDTH), (row.consequence, _END_WIDTH)]
        barriers = [*_within(row.preventive, left), *_within(row.mitigating, right)]
        widths += [(box, pitch - _GAP) for box in barriers]
    needed = max(len(_lines(box, width, _MAX_LINES)) for box, width in widths)
    fitting = int((_MAX_HEIGHT / len(rows) - _GAP - 2 * _PAD) / _LEADING)
    line_count = max(min(needed, fitting), _MIN_LINES)
    row_height = line_count * _LEADING + 2 * _PAD + _GAP
    height = round(_HEAD + len(rows) * row_height, 1)
    middle = (_HEAD + height) / 2

    lines, boxes = [], []
    for position, (threat, before, after, consequence) in enumerate(rows):
        y = round(_HEAD + (position + 0.5) * row_height, 1)
        joins = middle + (y - middle) / len(rows) * 0.8
        lines.append(
            f'<path fill="none" stroke="{style.GREY}" stroke-width="0.7" d="M{_END_WIDTH},{y} '
            f"H{knot_x - 2 * _GAP:.1f} L{knot_x:.1f},{joins:.1f} h{_KNOT_WIDTH} "
            f'L{knot_x + _KNOT_WIDTH + 2 * _GAP:.1f},{y} H{style.WIDTH - _END_WIDTH}"/>'
        )
        boxes.append(_draw(threat, 0.5, y, _END_WIDTH, line_count))
        boxes.append(_draw(consequence, style.WIDTH - _END_WIDTH - 0.5, y, _END_WIDTH, line_count))
        starts = _END_WIDTH + 1.5 * _GAP, knot_x + _KNOT_WIDTH + 2.5 * _GAP
        for side, places, start in zip((before, after), (left, right), starts, strict=True):
            for place, box in enumerate(_within(side, places)):
                boxes.append(_draw(box, start + place * pitch, y, pitch - _GAP, line_count))
    boxes.append(_draw(knot, knot_x, middle, _KNOT_WIDTH, line_count))
    headings = {
        "Threat": _END_WIDTH / 2,
        "Preventive barriers" if left else "": _END_WIDTH + _GAP + left * pitch / 2,
        "Top event": knot_x + _KNOT_WIDTH / 2,
        "Mitigating" if right else "": knot_x + _KNOT_WIDTH + 2 * _GAP + right * pitch / 2,
        "Consequence": style.WIDTH - _END_WIDTH / 2,
    }
    boxes += [
        _text(_Line(text, _SIZE, 600), x, 9, style.GREY) for text, x in headings.items() if text
    ]
    svg = style.printable(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{style.WIDTH}pt" height="{height}pt" '
        f'viewBox="0 0 {style.WIDTH} {height}" font-family="{SANS},{FALLBACK}">'
        f"{''.join(lines + boxes)}</svg>"
    )
    return _Drawing(svg, is_cut=needed > line_count)


def _row(unit: UnitResult, scenario: ScenarioResult) -> _Row:
    """Lay out a scenario's LOPA line, so that the boxes multiply to its consequence."""
    sides: tuple[list[_Box], list[_Box]] = [], []
    for factor in scenario.calculation:
        if factor.kind in ("step", "modifier"):
            is_after = all(unit.barriers[key].mitigates for key in factor.barriers)
            sides[is_after].append(_factor(unit, factor))
    if not scenario.calculation:
        sides = _barriers(unit, scenario.event_tree)
        for name, probability in scenario.modifiers.items():
            sides[1].append(_Box(formats.label(name), [formats.number(probability, 3)], "end"))
    return _Row(_threat(unit, scenario), *sides, _consequence(scenario))


def _row_of_the_unit(unit: UnitResult) -> _Row:
    """Draw on the unit's own event tree, for a result of release 0.1.0, which lists no scenario."""
    worst = _Box(formats.label(list(unit.end_states)[-1]), (), "end")
    return _Row(_Box("A process upset", (), "end"), *_barriers(unit, unit.event_tree), worst)


def _threat(unit: UnitResult, scenario: ScenarioResult) -> _Box:
    notes = [f"{formats.factor(scenario.demand_rate)} a year"] if scenario.demand_rate else []
    name = scenarios.title(unit, scenario)
    if scenario.exceeds_study:
        return _Box(name, [*notes, "Above the study"], "weak")
    return _Box(name, notes, "end")


def _consequence(scenario: ScenarioResult) -> _Box:
    name, frequency = scenarios.end_states(scenario)[-1]
    adjustments = [each.factor for each in scenario.calculation if each.kind == "adjustment"]
    notes = [f"Adjusted × {formats.factor(each)}" for each in adjustments]
    notes += [formats.frequency(frequency)] if scenario.demand_rate else []
    if scenario.meets_target is False:
        return _Box(name, [*notes, "Target missed"], "weak")
    return _Box(name, notes, "end")


def _factor(unit: UnitResult, factor: Factor) -> _Box:
    notes = [f"× {formats.factor(factor.factor)}"]
    if factor.kind == "modifier":
        return _Box(formats.label(factor.name), notes, "end", factor.factor)
    words, look = _health(unit, factor.barriers, factor.factor > _WEAKER * (factor.stated or 0))
    return _Box(factor.name, [*notes, *words], look, factor.factor)


def _barriers(unit: UnitResult, tree: EventTreeResult) -> tuple[list[_Box], list[_Box]]:
    """List the preventive barriers and the mitigating ones, for a result without LOPA lines."""
    keys = [*(key for step in tree.steps for key in step.barriers), tree.management, tree.human]
    sides: tuple[list[_Box], list[_Box]] = [], []
    for key in dict.fromkeys(filter(None, keys)):
        barrier = unit.barriers[key]
        words, look = _health(unit, [key], barrier.posterior > _WEAKER * barrier.prior)
        notes = [formats.number(barrier.posterior, 3), *words]
        sides[barrier.mitigates].append(_Box(name_or_label(key, barrier.name), notes, look))
    return sides


def _health(unit: UnitResult, keys: list[str], is_weaker: bool) -> tuple[list[str], str]:
    """Return the words for the worst trouble of a step's barriers, if any, and the box's look."""
    barriers = [unit.barriers[key] for key in keys]
    tests = unit.health.inspections if unit.health else []
    functions = [barrier.function for barrier in barriers if barrier.function]
    outcomes = {event.outcome for function in functions for event in function.events}
    is_missed = "suspected_failure" in outcomes or any(f.suspected_failures for f in functions)
    troubles = [
        ("confirmed_failure" in outcomes, "Failed", "down"),
        (is_missed, "Missed a trip", "down"),
        (any(barrier.bypassed_hours for barrier in barriers), "Bypassed", "down"),
        (any(test.barrier in keys and test.overdue_days for test in tests), "Test overdue", "weak"),
        (is_weaker, "Weakened", "weak"),
    ]
    return next((([words], look) for applies, words, look in troubles if applies), ([], "sound"))


def _within(boxes: list[_Box], places: int) -> list[_Box]:
    """Fit boxes into their places. The last takes the rest, their product and their health."""
    if len(boxes) <= places:
        return boxes
    rest = boxes[places - 1 :]
    factors = [box.factor for box in rest if box.factor is not None]
    notes = [f"× {formats.factor(prod(factors))}"] if factors else []
    troubled = [box for box in rest if box.look in ("down", "weak")]
    notes += [f"{len(troubled)} impaired"] if troubled else []
    last = _Box(f"{len(rest):,} more", notes, "weak" if troubled else "sound")
    return [*boxes[: places - 1], last]


def _lines(box: _Box, width: float, line_count: int) -> list[_Line]:
    """Break a box's text into lines, in smaller type where a word or a note would not fit."""
    room = width - 2 * _PAD

    def size_for(pieces: Sequence[str]) -> float:
        widest = max((sum(map(style.advance, piece)) for piece in pieces), default=0)
        return _SIZE if widest * _SIZE <= room else max(round(room / widest - 0.06, 1), _MIN_SIZE)

    size = size_for(box.title.split())
    title = wrap(box.title, room, size, line_count - len(box.notes))
    lines = [_Line(line, size, 600) for line in title]
    size = size_for(box.notes)
    return lines + [_Line(wrap(note, room, size, 1)[0], size, 400) for note in box.notes]


def _draw(box: _Box, x: float, middle: float, width: float, line_count: int) -> str:
    fill, outline, ink = _LOOKS[box.look]
    lines, height = _lines(box, width, line_count), line_count * _LEADING + 2 * _PAD
    first = middle - (len(lines) - 1) * _LEADING / 2 + 0.33 * _SIZE
    return (
        f'<rect x="{x:.1f}" y="{middle - height / 2:.1f}" width="{width:.1f}" '
        f'height="{height:.1f}" rx="2" fill="{fill}" stroke="{outline}" stroke-width="0.7"/>'
    ) + "".join(
        _text(line, x + width / 2, first + row * _LEADING, ink) for row, line in enumerate(lines)
    )


def _text(line: _Line, x: float, y: float, ink: str) -> str:
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" fill="{ink}" font-size="{line.size}" '
        f'font-weight="{line.weight}" text-anchor="middle">{escape(line.text)}</text>'
    )
