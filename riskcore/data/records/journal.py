"""Reads the control system's event journal, as the times of barriers' trips and bypasses."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from riskcore._text import first_few, time_in_words
from riskcore.config.records import Journal
from riskcore.config.safety_functions import Signal
from riskcore.data.intervals import Intervals
from riskcore.data.names import fold
from riskcore.data.reading import LAST_TIME
from riskcore.data.records.columns import (
    Vocabulary,
    find_column,
    log_notices,
    no_column,
    open_log,
    passes,
    require_dates,
)
from riskcore.data.records.journal_checks import (
    Alarm,
    JournalRow,
    Span,
    bypass_doubts,
    check_states,
    mixture_doubts,
)
from riskcore.data.signals import SignalHistory
from riskcore.data.time import DAY, SECOND, microseconds, to_local
from riskcore.errors import suggest
from riskcore.period import Period
from riskcore.results.notices import DOUBTFUL_JOURNAL, FILTER_MATCHES_NOTHING, JOURNAL_ENDS_EARLY
from riskcore.results.record import Notice

if TYPE_CHECKING:
    from riskcore.data.records.table import RecordTable

_TIMES = ("timestamp", "datetime", "date time", "event date", "event time", "date", "time")
_EVENTS = ("tag", "tag name", "point", "source", "module", "object", "name", "event")
_STATES = ("state", "new state", "new value", "value", "condition", "status", "action", "message")
# The silence before the month's end that needs no note is the journal's longest so far, within
# these bounds. By judgement.
_MIN_SILENCE = DAY
_MAX_SILENCE = 7 * DAY


@dataclass(frozen=True)
class EventJournal:
    """A journal's rows up to the end of a period."""

    log: "RecordTable"
    rows: list[JournalRow]
    """Those that pass the journal's `where`, in order of time."""
    covered: Intervals
    """From its first row to the period's end, or to its last row if that is before the period."""
    time_columns: list[str]
    has_ends: bool
    has_states: bool
    doubt: str = ""
    """A sentence on a `where` that matches no row."""
    notices: tuple[Notice, ...] = ()

    def history(self, signal: Signal, *, bypass: bool = False) -> SignalHistory:
        """Read one signal. A row with any other state, such as an acknowledgement, is passed over.

        Without `normal` states, a trip's row that has no end is a moment's trip.
        """
        if signal.states and not self.has_states:
            raise no_column(self.log, "state")
        of_event = [row for row in self.rows if fold(row.event) == fold(signal.origin)]
        wanted = passes(self.log, signal.where)
        own = [row for row in of_event if wanted[row.position]]
        meaning = Vocabulary.of(
            ((state, True) for state in signal.states), ((state, False) for state in signal.normal)
        )
        alarms = self._alarms(signal, own, meaning)
        momentary = not (bypass or signal.normal)
        spans = sorted(span for alarm in alarms for span in self._spans(alarm, momentary))

        doubts = mixture_doubts(self.log, signal, alarms, self.time_columns, self.has_ends)
        if bypass:
            doubts += bypass_doubts(self.log, signal, alarms, spans, self.time_columns)
        notices = [*self.notices, *map(DOUBTFUL_JOURNAL, doubts)]
        if of_event and not own:
            notices += self._unknown_values(signal, of_event)
        remark = check_states(signal, own, meaning, self.has_ends) if own else self._absent(signal)

        starts = np.array([span.start for span in spans], np.int64)
        active = Intervals.of(starts, [span.end for span in spans]) & self.covered
        return SignalHistory(active, self._known(alarms), starts, remark, notices)

    def _alarms(
        self, signal: Signal, rows: list[JournalRow], meaning: Vocabulary[bool]
    ) -> list[Alarm]:
        """Sort the rows by the values that `where` lists, since each begins and ends by itself."""
        columns = [self.log.text(column) for column in signal.where]
        alarms: dict[tuple[str, ...], Alarm] = defaultdict(list)
        for row in rows:
            active = meaning.get(row.state) if signal.states else True
            if active is not None:
                name = tuple(fold(cells[row.position]) for cells in columns)
                alarms[name].append((row, active))
        return list(alarms.values())

    def _spans(self, alarm: Alarm, momentary: bool) -> list[Span]:
        """Pair each onset with its end: its own, or else that of the next normal row."""
        spans = []
        began = None
        for row, active in alarm:
            if row.end is not None and row.end < row.time:
                raise self.log.error(row.position, "it ends before it starts.", "Correct a time.")
            if active and (row.end is not None or momentary):
                if began is not None and began < row.time:  # the earlier one's end was lost
                    spans.append(Span(began, row.time))
                spans.append(Span(row.time, row.end or row.time + SECOND))
                began = None
            elif active and began is None:
                began = row.time
            elif not active and began is not None:
                spans.append(Span(began, row.end or row.time))
                began = None
        if began is not None:
            spans.append(Span(began, LAST_TIME))
        return spans

    def _known(self, alarms: list[Alarm]) -> Intervals:
        """Return the time covered, less any before a first row that ends what was never begun."""
        known = self.covered
        for alarm in alarms:
            first, active = alarm[0]
            if not active:
                known &= Intervals.of([first.time], [LAST_TIME])
        return known

    def _absent(self, signal: Signal) -> str:
        """Word the remark on a signal that has no rows."""
        if self.doubt:
            return self.doubt
        events = {row.event: None for row in self.rows}
        if fold(signal.origin) in map(fold, events):
            return (
                f"No row about '{signal.origin}' in the journal passes {signal.place('where')}, so "
                "it is taken never to have happened."
            )
        return (
            f"The journal has no row about '{signal.origin}', so it is taken never to have "
            f"happened. If it did, correct {signal.place('event')}. "
            f"{suggest(signal.origin, events, most=3)}"
        )

    def _unknown_values(self, signal: Signal, rows: list[JournalRow]) -> list[Notice]:
        """Warn of a value under `where` that no event has, since it may be misspelt."""
        notices = []
        for column, values in signal.where.items():
            cells = self.log.text(column)
            if set(map(fold, values)).isdisjoint(fold(cells[row.position]) for row in self.rows):
                seen = sorted({f"'{cells[row.position][:40]}'" for row in rows})
                text = (
                    f"'where' matches no row about '{signal.origin}' in the journal, so none "
                    f"counts: '{column}' must be '{values[0]}', and holds {first_few(seen, 8)}."
                )
                notices.append(FILTER_MATCHES_NOTHING(text))
        return notices


def read_journal(source: Journal, timezone: str, period: Period | None) -> EventJournal:
    """Read a journal, leaving out whatever is dated after the period."""
    log, kept = open_log(source, timezone)
    log.refuse_left_out_sheets()
    time = find_column(log, source.columns, "time", *_TIMES)
    event = find_column(log, source.columns, "event", *_EVENTS)
    state = find_column(log, source.columns, "state", *_STATES)
    end = find_column(log, source.columns, "end")
    if not time or not event:
        raise no_column(log, "event" if time else "time")
    clock = (log.find("time") if time == log.find("date") else None) or log.clock_after(time)
    end_clock = log.clock_after(end) if end else None
    times = log.times(time, clock=clock, blank=True)
    ends = log.times(end, clock=end_clock, end=True, blank=True) if end else [None] * len(log)
    require_dates(log, time, times, kept)

    cells = zip(times, ends, log.text(event), log.text(state or event), strict=True)
    rows = [
        JournalRow(microseconds(at), until and microseconds(until), name, word, position)
        for position, (at, until, name, word) in enumerate(cells)
        if at
    ]
    if rows and rows[0].time > rows[-1].time:  # newest first, which decides the order in a second
        rows.reverse()
    rows.sort(key=lambda row: (row.time, row.end is not None))
    due = [not (period and at and at >= period.end) for at in times]
    doubt = " ".join(notice.text for notice in log_notices(source, log, kept, due))
    covered, notices = _coverage([] if doubt else rows, period)
    return EventJournal(
        log=log,
        rows=[row for row in rows if kept[row.position] and due[row.position]],
        covered=covered,
        time_columns=[column for column in (time, clock, end, end_clock) if column],
        has_ends=bool(end),
        has_states=bool(state),
        doubt=doubt,
        notices=notices,
    )


def _coverage(
    rows: list[JournalRow], period: Period | None
) -> tuple[Intervals, tuple[Notice, ...]]:
    """Return the time that a journal covers, and a note if its rows stop within the period.

    Rows that `where` leaves out count too, since they show that the journal was being kept.
    """
    if not rows:
        return Intervals.of([], []), ()
    if period is None:
        return Intervals.of([rows[0].time], [LAST_TIME]), ()
    last = max(max(row.time, row.end or 0) for row in rows)
    if last < microseconds(period.start):
        return Intervals.of([rows[0].time], [last]), ()
    covered = Intervals.of([rows[0].time], [microseconds(period.end)])
    longest = max((b.time - a.time for a, b in pairwise(rows)), default=_MAX_SILENCE)
    if microseconds(period.end) - last <= np.clip(longest, _MIN_SILENCE, _MAX_SILENCE):
        return covered, ()
    text = (
        f"The journal ends at {time_in_words(to_local(last, period.timezone))}, and nothing is "
        "taken to have happened in the rest of the month. If it was exported early, later trips "
        "and bypasses are missing."
    )
    return covered, (JOURNAL_ENDS_EARLY(text),)
