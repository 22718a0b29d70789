"""Reads the records of incidents and of precursors, as monthly counts up to a period's end."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from operator import and_, mul
from typing import TYPE_CHECKING, Any, NamedTuple

from riskcore.config.records import IGNORE, Incidents, Precursors
from riskcore.data.names import bare, vocabulary
from riskcore.data.records.columns import (
    Vocabulary,
    counts_in,
    find_column,
    log_notices,
    no_column,
    open_log,
    require_dates,
)
from riskcore.data.records.costs import read_costs
from riskcore.errors import InputError, suggest
from riskcore.period import Period
from riskcore.results.record import Notice, StoredInput

if TYPE_CHECKING:
    from riskcore.data.records.table import RecordTable

_DATES = ["date", "month", "period", "event date", "incident date", "date of incident", "occurred"]
_DATES += ["occurred at", "occurred on", "date occurred", "timestamp", "datetime", "time"]
_SEVERITIES = ["end state", "severity", "actual severity", "classification", "outcome"]
_SEVERITIES += ["consequence", "category", "class"]
_SCENARIOS = ("scenario", "scenario id")
_COUNTS = ("count", "occurrences")
_TIERS = ("tier", "pse tier", "api tier", "api 754 tier", "api rp 754 tier")
_EVENTS = ("event", "basic event", "precursor", "hazard", "cause")
_REMARKS = vocabulary("total sum all note notes comment comments remark remarks unit id")
COST_MONTHS = 12


class IncidentEvent(NamedTuple):
    """One row of an incident register, which happened between two Unix times [s]."""

    month: str
    start: float
    end: float
    end_state: int
    """Its position, mildest first."""
    demands: float


class IncidentCost(NamedTuple):
    """One row of an incident register that has a column of costs."""

    end_state: int
    events: float
    amount: float | None
    """Of all its events together. None if it is unknown."""
    currency: str
    """As written, if at all."""


class IncidentCounts(StoredInput):
    """How a unit's demands ended, month by month."""

    months: dict[str, list[float]]
    """Each recorded month's count of every end state."""
    safe_recorded: bool
    events: list[IncidentEvent] = []
    """Given only where the time of each matters, because a barrier was out of service."""
    tiers: dict[str, tuple[float, float]] | None = None
    """Each month's process safety events of Tier 1 and Tier 2, if the record classes them."""
    costs: list[IncidentCost] = []
    """Of the last `COST_MONTHS`."""


class PrecursorCount(NamedTuple):
    """The precursors of one basic event, and the number of months that the count covers."""

    events: float
    months: int


PrecursorCounts = dict[str, dict[str, PrecursorCount]]
"""By basic event, then by month."""


def months_between(first: str, last: str) -> int:
    """Count the months from one YYYY-MM to another.

    >>> months_between("2024-11", "2025-02")
    3
    """
    return (int(last[:4]) - int(first[:4])) * 12 + int(last[5:]) - int(first[5:])


@dataclass(frozen=True)
class _DatedRows:
    """A log's rows up to the end of the period, each with its month."""

    log: "RecordTable"
    months: list[str]
    date: str
    source: Incidents | Precursors
    whole: "RecordTable"
    kept: list[bool]
    """Which rows of the `whole` log these are."""

    @classmethod
    def read(
        cls,
        source: Incidents | Precursors,
        timezone: str,
        period: Period | None,
        notices: list[Notice] | None,
    ) -> "_DatedRows":
        log, kept = open_log(source, timezone)
        if not (date := find_column(log, source.columns, "date", *_DATES)):
            raise no_column(log, "date")
        months = log.months(date, blank=True)
        require_dates(log, date, months, kept)
        last = str(period or "9999")
        due = [str(month) <= last for month in months]
        if notices is not None:
            notices += log_notices(source, log, kept, due)
        kept = list(map(and_, kept, due))
        return cls(log.where(kept), list(map(str, compress(months, kept))), date, source, log, kept)

    def spans(self) -> list[tuple[float, float]]:
        """Return the Unix times between which each row of a register happened.

        Empty if its dates stand for whole months, as where each month has one date and a count.
        """
        counted = find_column(self.log, self.source.columns, "count", *_COUNTS)
        monthly = counted and len(set(self.log.text(self.date))) == len(set(self.months))
        days = all(map(_day, filter(None, self.whole.text(self.date))))
        if monthly or not days or bare(self.date) in ("month", "period"):
            return []
        starts, ends = (self.whole.times(self.date, end=end, blank=True) for end in (False, True))
        pairs = compress(zip(starts, ends, strict=True), self.kept)
        return [(a.timestamp(), max(b.timestamp(), a.timestamp() + 1)) for a, b in pairs]

    def amounts(self) -> list[float]:
        """Return the number of events that each row of a register stands for."""
        column = find_column(self.log, self.source.columns, "count", *_COUNTS)
        return counts_in(self.log, column) if column else [1.0] * len(self.log)

    def observed(self, period: Period | None) -> list[str]:
        """Return the months that a register covers. In one without a row, nothing happened."""
        first = self.source.since or min(self.months, default=None)
        if not first:
            return []
        last = str(period or max(self.months, default=first))
        start = Period.parse(first)
        return [str(start.shifted(n)) for n in range(months_between(first, last) + 1)]

    def refuse_repeats(self, rows: Sequence[int]) -> None:
        """Refuse a month listed twice in a table of counts. Rows for its days or weeks add up."""
        seen: dict[str, set[tuple[str, ...]]] = {}
        cells = self.log.text(self.date)
        for row in rows:
            day, others = _day(cells[row]), seen.setdefault(self.months[row], set())
            if others and (not day or day in others or () in others):
                fix = "Keep one row for it, or choose this unit's rows with 'where'."
                twice = cells[row] if day in others else self.months[row]
                raise self.log.error(row, f"{twice} is listed twice.", fix)
            others.add(day)


def _day(cell: str) -> tuple[str, ...]:
    """Return the parts of a date, or none if it names a whole month.

    Five digits are a spreadsheet's serial number, and so a day.

    >>> [_day(cell) for cell in ("Feb 2025", "202502", "2025-02-03")]
    [(), (), ('2025', '2', '3')]
    """
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(\d{4})M?(\d\d)$", r"\1-\2", cell))
    whole = len(parts) == 2 and all(len(part) < 5 for part in parts if part.isdecimal())
    return () if whole else tuple(part.lstrip("0").lower() for part in parts)


def read_incidents(
    source: Incidents,
    states_by_scenario: Mapping[str, list[str]],
    timezone: str,
    period: Period | None,
    *,
    timed: bool = False,
    notices: list[Notice] | None = None,
) -> IncidentCounts:
    """Read a record of incidents, as each month's count of every scenario's end states.

    With `timed`, a register also gives `events`: month, start, end, end state's position and count.
    Warnings on the reading are added to `notices`.
    """
    rows = _DatedRows.read(source, timezone, period, notices)
    columns = [(key, state) for key, own in states_by_scenario.items() for state in own]
    states = [state for _, state in columns]
    first = [state == states_by_scenario[key][0] for key, state in columns]
    words = Vocabulary.of(source.severities.items(), zip(states, states, strict=True))
    events = []
    columns_by_row: dict[int, int] = {}
    if severity := find_column(rows.log, source.columns, "severity", *_SEVERITIES):
        months = {month: [0.0] * len(states) for month in rows.observed(period)}
        spans = rows.spans() if timed else []
        several = len(states_by_scenario) > 1
        named = several and find_column(rows.log, source.columns, "scenario", *_SCENARIOS)
        scenarios = rows.log.text(named) if named else [""] * len(rows.log)
        cells = zip(rows.months, rows.log.text(severity), rows.amounts(), strict=True)
        for row, (month, word, amount) in enumerate(cells):
            if month in months and (state := words.get(word)) in states:
                column = _column_of(rows, row, state, columns, scenarios[row])
                months[month][column] += amount
                columns_by_row[row] = column
                if spans:
                    events.append(IncidentEvent(month, *spans[row], column, amount))
            elif month in months and state != IGNORE:
                raise _unknown_severity(rows.log.places[row], word, words)
        counted = any(any(compress(counts, first)) for counts in months.values())
    elif len(states_by_scenario) > 1:
        cause = "has no column of severities, which a unit with several scenarios needs."
        fix = "Give a register with a date, a scenario, a severity and, if you like, a count."
        raise InputError(rows.log.name, cause, fix)
    else:
        months = _table(rows, words, states, source)
        counted = states[0] in map(words.get, rows.log.columns)
    safe = counted if source.safe_recorded is None else source.safe_recorded
    kept = [safe or not is_first for is_first in first]
    months = {m: list(map(mul, counts, kept)) for m, counts in sorted(months.items())}
    events = sorted(each for each in events if kept[each.end_state])
    tiers = _tiers(rows, severity)
    costs = _costs(rows, columns_by_row, period, [] if notices is None else notices)
    return IncidentCounts(
        months=months, safe_recorded=safe, events=events, tiers=tiers, costs=costs
    )


def _costs(
    rows: _DatedRows, columns_by_row: dict[int, int], period: Period | None, notices: list[Notice]
) -> list[IncidentCost]:
    """List the costs of the rows that count, in the last `COST_MONTHS` if there is a period."""
    first = str(period.shifted(1 - COST_MONTHS)) if period else ""
    amounts = rows.amounts() if columns_by_row else []
    recent = [row for row in columns_by_row if rows.months[row] >= first and amounts[row]]
    wanted = set(recent)
    log = rows.log.where(row in wanted for row in range(len(rows.log)))
    costs = read_costs(log, rows.source.columns, notices) if recent else None
    found = [
        IncidentCost(columns_by_row[row], amounts[row], *(cost or (None, "")))
        for row, cost in zip(recent, costs or (), strict=False)
    ]
    return sorted(found, key=repr)  # so that sorting the register issues no revision


def _column_of(
    rows: _DatedRows, row: int, state: str, columns: list[tuple[str, str]], scenario: str
) -> int:
    """Find a row's end state among all the scenarios'. One that has it alone need not be named."""
    owners = [key for key, name in columns if name == state]
    owner = Vocabulary.of((key, key) for key in owners).get(scenario)
    if owner is None and (scenario or len(owners) > 1):
        cause = f"'{scenario}' is not a scenario that can end in '{state}'."
        if not scenario:
            cause = f"several scenarios can end in '{state}', and the row names none."
        raise rows.log.error(
            row, cause, f"In a column 'scenario', write: {' or '.join(owners[:6])}."
        )
    return columns.index((owner or owners[0], state))


def _tiers(rows: _DatedRows, severity: str | None) -> dict[str, tuple[float, float]] | None:
    """Count Tier 1 and 2 events: by a column of tiers, or by severities that are named as tiers."""
    log, counts = rows.log, defaultdict[str, list[float]](lambda: [0.0, 0.0])
    column = find_column(log, rows.source.columns, "tier", *_TIERS)

    def tier(word: str) -> int | None:
        match = re.search(r"\btier[\s_-]*([1-4])\b", word, re.IGNORECASE)
        match = match or re.fullmatch(f"t{'?' * bool(column)}([1-4])", bare(word))
        return int(match[1]) if match else None

    found: list[tuple[str, int | None, float]] = []
    if severity:
        found += zip(
            rows.months, map(tier, log.text(column or severity)), rows.amounts(), strict=True
        )
    for name in () if severity else filter(tier, log.columns):
        amounts = zip(rows.months, counts_in(log, name, blank=True), strict=True)
        found += [(month, tier(name), amount or 0) for month, amount in amounts]
    for month, number, amount in found:
        if number in (1, 2):
            counts[month][number - 1] += amount
    if not column and not any(number for _, number, _ in found):
        return None
    return {month: (first, second) for month, (first, second) in sorted(counts.items())}


def _unknown_severity(place: str, word: str, words: Vocabulary[str]) -> InputError:
    return InputError(
        place,
        f"the severity '{word}' is not known." if word else "the severity is empty.",
        f"{suggest(word, words.words)} Or say under 'incidents.severities' which end state it "
        "stands for, or 'ignore'.",
    )


def _table(
    rows: _DatedRows, words: Vocabulary[str], states: list[str], source: Incidents
) -> dict[str, list[float]]:
    log, filters = rows.log, {rows.log.column(name) for name in source.where}
    meant = {name: words.get(name) for name in log.columns if name not in (rows.date, *filters)}
    if not any(state in states for state in meant.values()):
        raise no_column(log, "severity")
    for name, state in meant.items():
        if state is None and bare(name) not in _REMARKS and name and any(log.text(name)):
            raise _unknown_severity(f"{log.name}, column '{name}'", name, words)
    for state in states[not source.safe_recorded :]:
        if state not in meant.values():
            fix = "Add it, with zeros if it never happened, or map a column to it in 'severities'."
            raise InputError(log.name, f"has no column for the end state '{state}'.", fix)
    used = {name: states.index(state) for name, state in meant.items() if state in states}
    columns = {name: counts_in(log, name, blank=True) for name in used}
    filled = [row for row in range(len(log)) if any(c[row] is not None for c in columns.values())]
    rows.refuse_repeats(filled)
    months: dict[str, list[float]] = {}
    for row in (row for row in filled if rows.months[row] >= (source.since or "")):
        counts = months.setdefault(rows.months[row], [0.0] * len(states))
        for name, state_number in used.items():
            if columns[name][row] is None and (state_number or source.safe_recorded is not False):
                raise log.error(row, f"'{name}' is empty.", "Write 0 if it did not happen.")
            counts[state_number] += columns[name][row] or 0
    return months


def read_precursors(
    source: Precursors, timezone: str, period: Period | None, notices: list[Notice] | None = None
) -> PrecursorCounts:
    """Read a record of precursors, as each event's count by month."""
    rows = _DatedRows.read(source, timezone, period, notices)
    log, called = rows.log, {name: each.column or name for name, each in source.events.items()}
    named = None
    if "event" in source.columns or not all(map(log.find, called.values())):
        named = find_column(log, source.columns, "event", *_EVENTS)
    if not named:
        columns = {name: counts_in(log, word, blank=True) for name, word in called.items()}
        return {name: _series(rows, source, name, values) for name, values in columns.items()}
    words = Vocabulary.of((word, word) for word in called.values())
    cells, amounts = log.text(named), rows.amounts()
    for row, cell in enumerate(cells):
        if words.get(cell) is None:
            fix = f"{suggest(cell, words.words)} Or add it to 'events', or leave it out by 'where'."
            raise log.error(row, f"'{cell}' is not one of the events that are counted.", fix)
    counts = {}
    for name, word in called.items():
        own = [a if words.get(c) == word else None for c, a in zip(cells, amounts, strict=True)]
        if source.cumulative:
            counts[name] = _series(rows, source, name, own)
            continue
        totals = dict.fromkeys(rows.observed(period), 0.0)
        for month, amount in zip(rows.months, own, strict=True):
            if amount and month in totals:
                totals[month] += amount
        counts[name] = {month: PrecursorCount(total, 1) for month, total in totals.items()}
    return counts


def _series(
    rows: _DatedRows, source: Precursors, name: str, values: list[Any]
) -> dict[str, PrecursorCount]:
    """Read one event's counts. An empty month was not watched, unless a later total covers it."""
    filled = [row for row, value in enumerate(values) if value is not None]
    rows.refuse_repeats(filled)
    counts: dict[str, PrecursorCount] = {}
    total, start = 0.0, source.since or min((rows.months[row] for row in filled), default="")
    times = _times(rows) if source.cumulative else rows.months
    covered = -1  # months since the start that earlier totals cover, less one
    for row in sorted(filled, key=times.__getitem__):
        month, count, months = rows.months[row], values[row], 1
        if source.cumulative:
            if count < total:
                raise rows.log.error(
                    row,
                    f"the cumulative count of '{name}' falls from {total:g} to {count:g}.",
                    "Correct it, or remove 'cumulative' if these are counts for each month.",
                )
            count, total = count - total, count
            months, covered = months_between(start, month) - covered, months_between(start, month)
        if month >= start:
            so_far = counts.get(month, PrecursorCount(0.0, months))
            counts[month] = PrecursorCount(so_far.events + count, so_far.months)
    return counts


def _times(rows: _DatedRows) -> list[Any]:
    """Return what orders the rows: their months, or their days if a month has several."""
    several = len(set(rows.log.text(rows.date))) > len(set(rows.months))
    return rows.log.times(rows.date) if several else rows.months
