"""Reads the control system's event journal, as the times of barriers' trips and bypasses."""

from dataclasses import dataclass

import numpy as np

from riskcore._text import first_few
from riskcore.config.records import Journal
from riskcore.config.safety_functions import Signal
from riskcore.data.names import fold
from riskcore.data.reading import LAST_TIME
from riskcore.data.records.columns import (
    Vocabulary,
    find_column,
    log_notices,
    no_column,
    open_log,
    require_dates,
)
from riskcore.data.resampling import HeldSamples
from riskcore.data.signals import SignalHistory
from riskcore.data.time import SECOND, microseconds
from riskcore.errors import suggest
from riskcore.period import Period

_TIMES = ("timestamp", "datetime", "date time", "event date", "event time", "date", "time")
_EVENTS = ("tag", "tag name", "point", "source", "module", "object", "name", "event")
_STATES = ("state", "new state", "new value", "value", "condition", "status", "action", "message")


@dataclass(frozen=True)
class EventJournal:
    """A journal's rows up to the end of a period, in order of time."""

    rows: list[tuple[int, str, str]]
    """The time [µs since 1970], the event and its new state."""
    until: int
    """The period's end, or the last row if the journal stops before the period."""
    doubt: str = ""
    """A sentence on a `where` that matches no row."""

    def history(self, signal: Signal) -> SignalHistory:
        """Read one signal. A row with any other state, such as an acknowledgement, is passed over.

        Without `normal` states, each row in one of the `states` is a moment's trip.
        """
        meaning = Vocabulary.of(
            ((state, True) for state in signal.states), ((state, False) for state in signal.normal)
        )
        own = [(at, word) for at, event, word in self.rows if fold(event) == fold(signal.origin)]
        changes = [(at, on) for at, word in own if (on := meaning.get(word)) is not None]
        remark = self._check(signal, [word for _, word in own], meaning)
        if not signal.normal:
            changes = sorted([*changes, *((at + SECOND, False) for at, _ in changes)])
        if self.rows and (not changes or changes[0][1]):  # a first row that ends one tells nothing
            changes.insert(0, (self.rows[0][0], False))
        times = np.array([at for at, _ in changes], np.int64)
        active = np.array([on for _, on in changes], bool)
        until = np.r_[times[1:], LAST_TIME][: len(times)]
        held = HeldSamples(times, np.minimum(until, self.until), active.astype(float))
        onsets = times[1:][active[1:] & ~active[:-1]]
        return SignalHistory(held.where(active).spans, held.spans, onsets, remark)

    def _check(self, signal: Signal, words: list[str], meaning: Vocabulary[bool]) -> str:
        """Refuse a state that looks misspelt, and return a remark on an event without rows."""
        if self.doubt:
            return self.doubt
        if not words:
            hint = suggest(signal.origin, {event: None for _, event, _ in self.rows}, most=3)
            return (
                f"The journal has no row about '{signal.origin}', so it is taken never to have "
                f"happened. If it did, correct {signal.place('event')}. {hint}"
            )
        others = list(dict.fromkeys(word for word in words if meaning.get(word) is None))
        if others == [""] and not any(words):
            raise signal.error(
                f"the journal's rows on '{signal.origin}' have no state.",
                "Name the right column under the journal's 'columns'.",
                "event",
            )
        for key, wanted in (("states", True), ("normal", False)):
            stated = getattr(signal, key)
            if stated and others and wanted not in map(meaning.get, words):
                if not wanted and len(words) - sum(map(others.__contains__, words)) == 1:
                    return (  # one that began may really not have ended
                        f"The journal never shows '{signal.origin}' as '{stated[0]}', only as "
                        f"{first_few(others, 5)}. Check {signal.place(key)}."
                    )
                raise signal.error(
                    f"the journal never shows '{signal.origin}' as '{stated[0]}'.",
                    f"{suggest(stated[0], others)} If that has just not happened yet, list its "
                    "other states under 'normal'.",
                    key,
                )
        return ""


def read_journal(source: Journal, timezone: str, period: Period | None) -> EventJournal:
    """Read a journal, leaving out whatever is dated after the period."""
    log, kept = open_log(source, timezone)
    log.refuse_left_out_sheets()
    found = {
        role: find_column(log, source.columns, role, *usual)
        for role, usual in (("time", _TIMES), ("event", _EVENTS), ("state", _STATES))
    }
    for role, column in found.items():
        if not column:
            raise no_column(log, role)
    time, event, state = map(str, found.values())
    clock = (log.find("time") if time == log.find("date") else None) or log.clock_after(time)
    moments = log.times(time, clock=clock, blank=True)
    require_dates(log, time, moments, kept)
    cells = zip(moments, log.text(event), log.text(state), kept, strict=True)
    rows = [(microseconds(at), name, word) for at, name, word, wanted in cells if wanted]
    if rows and rows[0][0] > rows[-1][0]:  # newest first, which decides the order within a second
        rows.reverse()
    rows.sort(key=lambda row: row[0])
    due = [not (period and at and at >= period.end) for at in moments]
    doubt = " ".join(notice.text for notice in log_notices(source, log, kept, due))
    if period is None:
        return EventJournal(rows, LAST_TIME, doubt)
    end, last = microseconds(period.end), rows[-1][0] if rows else 0
    until = end if last >= microseconds(period.start) else last
    return EventJournal([row for row in rows if row[0] < end], until, doubt)
