"""Reads the maintenance log, as a list of proof tests and replacements up to a period's end."""

from dataclasses import dataclass, field

from riskcore._text import first_few
from riskcore.config.barriers import BarrierKeys
from riskcore.config.records import IGNORE
from riskcore.data.names import bare, vocabulary
from riskcore.data.records.columns import (
    Vocabulary,
    find_column,
    log_notices,
    no_column,
    open_log,
    require_dates,
)
from riskcore.errors import InputError, suggest
from riskcore.period import Period
from riskcore.results.notices import FILTER_MATCHES_NOTHING
from riskcore.results.record import Notice, StoredInput

_DATES = ["completed", "completed on", "completion date", "date completed", "actual finish", "done"]
_DATES += ["finished", "test date", "date", "timestamp", "datetime", "time"]
_ITEMS = ("item", "component", "part", "equipment", "tag", "asset", "functional location")
_ACTIONS = ("action", "work", "work type", "activity", "task", "type", "kind")
_TESTS = "test, tested, proof test, function test, functional test, inspection, inspect, inspected"
_TESTS += ", repair, repaired"
_RENEWALS = "replace, replaced, replacement, renew, renewed, renewal, overhaul, overhauled"
_DONE = vocabulary("done complete completed comp closed close teco clsd finished pass passed ok")
_OPEN = vocabulary("planned open scheduled cancelled canceled deferred postponed in-progress due")
_RESULTS = ("result", "test result", "as found", "pass fail", "outcome")
_PASSED = vocabulary("pass passed p ok good satisfactory sat")
_FAILED = vocabulary("fail failed f nok notok bad unsatisfactory unsat")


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
    """Read a unit's proof tests and replacements, in order of time."""
    source = unit.maintenance
    assert source
    log, kept = open_log(source, timezone)
    date = find_column(log, source.columns, "date", *_DATES)
    barrier = find_column(log, source.columns, "barrier", "barrier")
    item = find_column(log, source.columns, "item", *_ITEMS)
    if not date or not (item or barrier):
        raise no_column(log, "item" if date else "date")
    times = log.times(date, blank=True)
    notices = [] if notices is None else notices
    due = [not (period and time and time >= period.end) for time in times]
    notices += log_notices(source, log, kept, due)
    action = find_column(log, source.columns, "action", *_ACTIONS)
    status = find_column(log, source.columns, "status", "status")
    chosen = status in [log.column(name) for name in source.where]
    cells = [log.text(c) if c else [""] * len(log) for c in (barrier, item, action, status)]
    result = find_column(log, source.columns, "result", *_RESULTS)
    results = [_result(word) for word in log.text(result)] if result else [""] * len(log)
    names = _Names(unit, parts)
    actions = Vocabulary.of(
        source.actions.items(),
        ((word, "test") for word in _TESTS.split(", ")),
        ((word, "replace") for word in _RENEWALS.split(", ")),
    )
    entries, unknown = set(), set[str]()
    for row, (owner, part, work, state) in enumerate(zip(*cells, strict=True)):
        kind = actions.get(work) if action else "test"
        if not kept[row] or not due[row] or kind == IGNORE or (not chosen and bare(state) in _OPEN):
            kept[row] = False
            continue
        if not (targets := names.find(owner, part, log.places[row])):
            kept[row] = False
            unknown.update(word for word in [part or owner] if names.words.get(word) is None)
        elif status and not chosen and bare(state) not in _DONE:
            fix = f"List the statuses that mean done, as 'where: {{{status}: [...]}}'."
            raise log.error(row, f"it is not clear whether '{state}' means done.", fix)
        elif kind is None:
            fix = "Say under 'maintenance.actions' whether it is a test, replace or ignore."
            cause = f"the kind of work '{work}' is not known." if work else f"'{action}' is empty."
            raise log.error(row, cause, f"{suggest(work, actions.words, most=3)} {fix}")
        elif times[row]:
            entries |= {(times[row].isoformat(), *target, kind, results[row]) for target in targets}
    require_dates(log, date, times, kept)
    if unknown and not entries:
        seen = first_few([f"'{word[:40]}'" for word in sorted(unknown)], 8)
        text = (
            f"No row of {log.name} names a barrier or a part of one, so no proof test counts. It "
            f"names {seen}; map those that are under 'maintenance.items'."
        )
        notices.append(FILTER_MATCHES_NOTHING(text))
    return [
        MaintenanceEntry(time=time, barrier=owner, part=part, action=work, result=found)
        for time, owner, part, work, found in sorted(entries)
    ]


def _result(word: str) -> str:
    if bare(word) in _PASSED | _FAILED:
        return "passed" if bare(word) in _PASSED else "failed"
    return "unclear" if bare(word) else ""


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
