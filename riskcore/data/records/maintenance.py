"""Reads the maintenance log, as a list of proof tests and replacements up to a period's end."""

from dataclasses import dataclass, field
from datetime import datetime
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

from riskcore._text import first_few
from riskcore.config.barriers import BarrierKeys
from riskcore.config.records import IGNORE, Maintenance
from riskcore.data.names import bare
from riskcore.data.records.columns import (
    Vocabulary,
    find_column,
    log_notices,
    no_column,
    open_log,
)
from riskcore.data.records.work_outcomes import WorkOutcomes
from riskcore.errors import InputError, suggest
from riskcore.period import Period
from riskcore.results.notices import FILTER_MATCHES_NOTHING
from riskcore.results.record import Notice, StoredInput

if TYPE_CHECKING:
    from riskcore.data.records.table import RecordTable

_DATES = ["completed", "completed on", "completion date", "date completed", "actual finish", "done"]
_DATES += ["finished", "test date", "date", "timestamp", "datetime", "time"]
_ITEMS = ("item", "component", "part", "equipment", "tag", "asset", "functional location")
_ACTIONS = ("action", "work", "work type", "activity", "task", "type", "kind")
_TESTS = "test, tested, proof test, function test, functional test, inspection, inspect, inspected"
_TESTS += ", repair, repaired"
_RENEWALS = "replace, replaced, replacement, renew, renewed, renewal, overhaul, overhauled"


class MaintenanceEntry(StoredInput):
    """One proof test or replacement."""

    time: str
    """In ISO 8601, with its offset."""
    barrier: str
    part: str
    """A gate or event of the barrier's fault tree; empty where the work was on all of it."""
    action: str
    """`test` or `replace`."""
    result: str = ""
    """`passed`, `failed` or `unclear`; empty where the log gives none."""


@dataclass(kw_only=True)
class PartNames:
    """The gates and events of each barrier's fault tree, which a maintenance log may name."""

    events: dict[str, dict[str, str]] = field(default_factory=dict)
    """By barrier, then from the name in its file to the key in the unit's barrier model."""
    within: dict[str, dict[str, str]] = field(default_factory=dict)
    """By barrier: the dynamic module that each of its hidden gates and events lies in."""
    labels: dict[tuple[str, str], str] = field(default_factory=dict)
    """By barrier and name, for what the user named."""

    def named(self, key: str) -> list[str]:
        """Return the gates and events that the user named in a barrier's fault tree."""
        known = (*self.events.get(key, ()), *self.within.get(key, ()))
        return [name for name in known if (key, name) in self.labels]


def read_maintenance(
    unit: BarrierKeys,
    parts: PartNames,
    timezone: str,
    period: Period | None,
    notices: list[Notice] | None = None,
) -> list[MaintenanceEntry]:
    """Read a unit's proof tests and replacements, in order of time. Doubts go to `notices`."""
    source = unit.maintenance
    assert source
    log, kept = open_log(source, timezone)
    columns = _find_columns(log, source)
    times = log.times(columns["date"], blank=True)
    due = [not (period and time and time >= period.end) for time in times]
    reader = _EntryReader(log.where(due), source, columns, _Names(unit, parts))
    entries = set()
    for row, time in enumerate(compress(times, due)):
        entries.update(reader.entries(row, time))
    if notices is not None:
        notices += log_notices(source, log, kept, due)
        notices += reader.notices(any_counted=bool(entries))
    return [MaintenanceEntry(**entry._asdict()) for entry in sorted(entries)]


def _find_columns(log: "RecordTable", source: Maintenance) -> dict[str, str]:
    """Return the headings of the date, barrier, item and action, as far as the log has them."""
    usual = {"date": _DATES, "barrier": ["barrier"], "item": _ITEMS, "action": _ACTIONS}
    columns = {}
    for role, headings in usual.items():
        if column := find_column(log, source.columns, role, *headings):
            columns[role] = column
    if "date" not in columns:
        raise no_column(log, "date")
    if "item" not in columns and "barrier" not in columns:
        raise no_column(log, "item")
    return columns


class _Entry(NamedTuple):
    time: str
    barrier: str
    part: str
    action: str
    result: str


class _EntryReader:
    """Turns a log's rows into entries, and remembers what it had to pass over."""

    def __init__(
        self, log: "RecordTable", source: Maintenance, columns: dict[str, str], names: "_Names"
    ) -> None:
        self._log = log
        self._columns = columns
        self._names = names
        self._cells = {role: log.text(column) for role, column in columns.items()}
        self._outcomes = WorkOutcomes(log, source, columns)
        self._actions = Vocabulary.of(
            source.actions.items(),
            ((word, "test") for word in _TESTS.split(", ")),
            ((word, "replace") for word in _RENEWALS.split(", ")),
        )
        self._unknown_items: set[str] = set()

    def _cell(self, role: str, row: int) -> str:
        return self._cells[role][row] if role in self._cells else ""

    def entries(self, row: int, time: datetime | None) -> list[_Entry]:
        """Return a row's entry for each barrier that it is about; none if it does not count."""
        work = self._cell("action", row)
        action = self._actions.get(work) if "action" in self._columns else "test"
        if action == IGNORE or self._outcomes.is_left_out(row):
            return []
        targets = self._targets(row)
        if not targets or not self._outcomes.confirm_done(row):
            return []
        if action is None:
            raise self._unknown_action(row, work)
        if time is None:
            cause = f"'{self._columns['date']}' is empty."
            raise self._log.error(row, cause, "Fill it in, or remove the row.")
        result = self._outcomes.result(row)
        if result == "passed" and bare(work).startswith("repair"):
            result = ""  # it says how the item was left, not how it was found
        return [_Entry(time.isoformat(), key, part, action, result) for key, part in targets]

    def _targets(self, row: int) -> list[tuple[str, str]]:
        barrier = self._cell("barrier", row)
        item = self._cell("item", row)
        targets = self._names.find(barrier, item, self._log.places[row])
        if not targets and self._names.words.get(item or barrier) is None:
            self._unknown_items.add(item or barrier)
        return targets

    def _unknown_action(self, row: int, work: str) -> InputError:
        cause = f"the kind of work '{work}' is not known."
        if not work:
            cause = f"'{self._columns['action']}' is empty."
        fix = "Say under 'maintenance.actions' whether it is a test, replace or ignore."
        return self._log.error(row, cause, f"{suggest(work, self._actions.words, most=3)} {fix}")

    def notices(self, any_counted: bool) -> list[Notice]:
        """Return the doubts on the rows that have been read."""
        if any_counted or not self._unknown_items:
            return self._outcomes.notices()
        seen = first_few([f"'{word[:40]}'" for word in sorted(self._unknown_items)], 8)
        text = (
            f"No row of {self._log.name} names a barrier or a part of one, so no proof test "
            f"counts. It names {seen}; map those that are under 'maintenance.items'."
        )
        return [FILTER_MATCHES_NOTHING(text)]


class _Names:
    """Barriers and the parts of their fault trees, by id, by name, or as `items` says."""

    def __init__(self, unit: BarrierKeys, known: PartNames) -> None:
        assert unit.maintenance
        self.unit, self.known, self.source = unit, known, unit.maintenance
        named = [(key, name) for key in unit.barriers for name in known.named(key)]
        parts = [(name, name) for _, name in named]
        own = Vocabulary.of(
            ((key, key) for key in unit.barriers),
            parts,
            ((each.name, key) for key, each in unit.barriers.items() if each.name),
            ((known.labels[key, name], name) for key, name in named),
        )
        for word, meant in self.source.items.items():
            if meant != IGNORE and meant not in (*unit.barriers, *dict(parts)):
                cause = f"'{meant}' is neither a barrier nor a part of one."
                raise self.source.error(cause, suggest(meant, own.words), "items", word)
        self.words = Vocabulary.of(self.source.items.items(), own.meanings)

    def find(self, barrier: str, part: str, place: str) -> list[tuple[str, str]]:
        """Return the (barrier, part) pairs that a row is about; none if it is to be passed over."""
        meant = {word: self.words.get(word) for word in (barrier, part) if word} or {"": None}
        if IGNORE in meant.values():
            return []
        for word in (word for word, name in meant.items() if name is None):
            if self.source.other_items == IGNORE:
                return []
            raise InputError(
                place,
                f"'{word}' is neither a barrier nor a part of one.",
                f"{suggest(word, self.words.words)} Or map it under 'maintenance.items', or set "
                "'other_items: ignore'.",
            )
        owner, name = meant.get(barrier), meant[part or barrier] or ""
        if name in self.unit.barriers and owner in (None, name):
            return [(name, "")]
        owner = owner if part else None
        for key, inside in self.known.within.items():
            if name in inside and owner in (None, key) and name not in self.known.events[key]:
                raise InputError(
                    place,
                    f"'{name}' lies inside the dynamic module '{inside[name]}', which can only be "
                    "restored as a whole.",
                    f"Log a test of '{inside[name]}', or map this to 'ignore' under 'items'.",
                )
        events = self.known.events
        owners = {k: events[k][name] for k in events if name in events[k] and owner in (None, k)}
        if len(set(owners.values())) != 1:
            what = (
                f"a part of each of {', '.join(owners)}" if owners else f"not a part of '{owner}'"
            )
            fix = "Name the right barrier in a column 'barrier'."
            raise InputError(place, f"'{name}' is {what}.", fix)
        return [(key, name) for key in owners]
