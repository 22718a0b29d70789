"""Draws the bow-tie: threats, preventive barriers, the top event, mitigating ones, consequences.

Each scenario is one row, and each column has a fixed number of places and sums up the rest, so
the type stays legible for a study of any size.
"""

from collections.abc import Sequence
from typing import NamedTuple
from xml.sax.saxutils import escape

from riskcore.report import chapters, formats
from riskcore.report.charts import style
from riskcore.report.charts.diagram import wrap
from riskcore.report.fonts import FALLBACK, SANS
from riskcore.results import UnitResult
from riskcore.results.barriers import EventTreeResult
from riskcore.results.scenarios import ScenarioResult

MAX_ROWS = 12
_PLACES = 5  # for barriers, on the two sides together
_WEAKER = 1.5  # a barrier that fails this many times as often as stated is marked
_SIZE, _LEADING, _PAD = 7.0, 8.2, 3.0  # points, as are the next
_END_WIDTH, _BARRIER_WIDTH, _KNOT_WIDTH, _GAP, _HEAD = 74.0, 52.0, 44.0, 5.0, 14.0
_MIN_SIZE, _MAX_HEIGHT = 5.5, 560.0
_MIN_LINES, _MAX_LINES = 4, 9  # in a box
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


class _Line(NamedTuple):
    text: str
    size: float
    weight: int


class _Row(NamedTuple):
    threat: _Box
    preventive: list[_Box]
    mitigating: list[_Box]
    consequence: _Box


def bow_tie(unit: UnitResult, currency: str = "") -> str:
    """Draw the bow-tie of a unit's costliest scenarios, with each barrier's health this month.

    It shows no money. `currency` is taken because templates pass it.
    """
    scenarios = chapters.costliest_scenarios(unit, MAX_ROWS)
    rows = [_row(unit, scenario) for scenario in scenarios] or [_row_of_the_unit(unit)]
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
    return style.printable(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{style.WIDTH}pt" height="{height}pt" '
        f'viewBox="0 0 {style.WIDTH} {height}" font-family="{SANS},{FALLBACK}">'
        f"{''.join(lines + boxes)}</svg>"
    )


def _row(unit: UnitResult, scenario: ScenarioResult) -> _Row:
    preventive, mitigating = _barriers(unit, scenario.event_tree)
    for name, probability in scenario.modifiers.items():
        mitigating.append(
            _Box(formats.label(name), [formats.probability(probability), "Modifier"], "end")
        )
    return _Row(_threat(unit, scenario), preventive, mitigating, _consequence(scenario))


def _row_of_the_unit(unit: UnitResult) -> _Row:
    """Draw on the unit's own event tree, for a result of release 0.1.0, which lists no scenario."""
    worst = _Box(formats.label(list(unit.end_states)[-1]), (), "end")
    return _Row(_Box("Process deviation", (), "end"), *_barriers(unit, unit.event_tree), worst)


def _threat(unit: UnitResult, scenario: ScenarioResult) -> _Box:
    notes = [formats.frequency(scenario.demand_rate)] if scenario.demand_rate else []
    name = "Process deviation" if scenario.id == unit.id else scenario.name
    if scenario.exceeds_study:
        return _Box(name, [*notes, "Above the study"], "weak")
    return _Box(name, notes, "end")


def _consequence(scenario: ScenarioResult) -> _Box:
    state, frequency = list(scenario.end_state_frequencies.items())[-1]
    notes = [formats.frequency(frequency)] if scenario.demand_rate else []
    if scenario.meets_target is False:
        return _Box(formats.label(state), [*notes, "Target missed"], "weak")
    return _Box(formats.label(state), notes, "end")


def _barriers(unit: UnitResult, tree: EventTreeResult) -> tuple[list[_Box], list[_Box]]:
    """List an event tree's preventive barriers, and its mitigating ones."""
    keys = [*(key for step in tree.steps for key in step.barriers), tree.management, tree.human]
    sides: tuple[list[_Box], list[_Box]] = [], []
    for key in dict.fromkeys(filter(None, keys)):
        sides[unit.barriers[key].mitigates].append(_barrier(unit, key))
    return sides


def _barrier(unit: UnitResult, key: str) -> _Box:
    barrier, tests = unit.barriers[key], unit.health.inspections if unit.health else []
    outcomes = {event.outcome for event in barrier.function.events} if barrier.function else set()
    troubles = [
        ("confirmed_failure" in outcomes, "Failed", "down"),
        ("suspected_failure" in outcomes, "Failure suspected", "down"),
        (barrier.bypassed_hours, "Bypassed", "down"),
        (any(test.barrier == key and test.overdue_days for test in tests), "Test overdue", "weak"),
        (barrier.posterior > _WEAKER * barrier.prior, "Weakened", "weak"),
    ]
    name, pfd = barrier.name or key, formats.probability(barrier.posterior)
    for applies, words, look in troubles:
        if applies:
            return _Box(name, [pfd, words], look)
    return _Box(name, [pfd], "sound")


def _within(boxes: list[_Box], places: int) -> list[_Box]:
    """Fit barriers into their places. The last place takes the rest, and their worst health."""
    if len(boxes) <= places:
        return boxes
    rest = boxes[places - 1 :]
    troubled = [box for box in rest if box.look in ("down", "weak")]
    notes = [f"{len(troubled)} impaired"] if troubled else []
    return [*boxes[: places - 1], _Box(f"{len(rest):,} more", notes, "weak" if notes else "sound")]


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
