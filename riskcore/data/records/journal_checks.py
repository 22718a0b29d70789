"""Checks that a signal's rows in a journal were read as meant, and names the key if not."""

import re
from collections import Counter, defaultdict
from typing import TYPE_CHECKING, NamedTuple

from riskcore._text import first_few
from riskcore.config.safety_functions import Signal
from riskcore.data.names import name_words
from riskcore.data.reading import LAST_TIME
from riskcore.data.records.columns import Vocabulary
from riskcore.data.time import SECOND
from riskcore.errors import suggest

if TYPE_CHECKING:
    from riskcore.data.records.table import RecordTable

# These match words, as `name_words` gives them.
_END_HEADING = re.compile(
    r"\b(?:end|ende|ended|stop|until|to|out|off|rtn|gone|gegangen|bis|fin|reset|normal)\b"
    r"|clear|return|finish|restor|remov|endtime"
)
_ALARM_HEADING = re.compile(
    r"param(?:eter)?|attribute|(?:sub ?)?condition(?: name)?|alarm(?: (?:type|name|id\w*))?"
)
_TEXT_HEADING = re.compile(r"(?:alarm |event )?(?:message|text|desc|description)|meldetext")
_FOLLOW_UP = re.compile(r"ack(?:ed|n\w*)?|ok|rtn|return\w*|normal|clear(?:ed)?|inact\w*|recover\w*")
# A DCS's name for an alarm, as it is written: BYPASS_ALM, PVHIHI, OFFNRM.
_ALARM_NAME = re.compile(r"\w+_(?:ALM|ALARM)|(?:PV|DEV)?(?:HI|LO|HIHI|LOLO|HH|LL)|OFFNRM|BADPV")
_NAME_THE_END = "If a column holds the time at which each ends, name it as 'end' in its 'columns'."


class JournalRow(NamedTuple):
    """One row of a journal [µs since 1970]."""

    time: int
    end: int | None
    event: str
    state: str
    position: int
    """Its place in the table."""


class Span(NamedTuple):
    """A trip or a bypass [µs since 1970]. One that has not ended lasts until `LAST_TIME`."""

    start: int
    end: int


Alarm = list[tuple[JournalRow, bool]]
"""The rows of one alarm in order of time, each with whether it is in one of the `states`."""


def check_states(
    signal: Signal, rows: list[JournalRow], meaning: Vocabulary[bool], has_ends: bool
) -> str:
    """Refuse a state that looks misspelt, or return a remark if it may just not have come yet."""
    meant = Counter(meaning.get(row.state) for row in rows)
    others = list(dict.fromkeys(row.state for row in rows if meaning.get(row.state) is None))
    if not signal.states or not others:
        return ""
    if not any(row.state for row in rows):
        raise signal.error(
            f"the journal's rows on '{signal.origin}' have no state.",
            "Name the right column under the journal's 'columns'. If a blank marks the onset, "
            "write 'states: [\"\"]'.",
            "event",
        )
    if meant[True] and (meant[False] or has_ends or not signal.normal):
        return ""
    key = "normal" if meant[True] else "states"
    missing = signal.normal[0] if meant[True] else signal.states[0]
    cause = f"never shows '{signal.origin}' as '{missing}'"
    if meant[True] == 1:  # one that began may really not have ended
        return f"The journal {cause}, only as {first_few(others, 5)}. Check {signal.place(key)}."
    fix = "If that has just not happened yet, list its other states under 'normal'."
    if "" in others:
        fix += ' A blank state is written "".'
    hint = suggest(missing, [state or '""' for state in others])
    raise signal.error(f"the journal {cause}.", f"{hint} {fix}", key)


def bypass_doubts(
    log: "RecordTable", signal: Signal, alarms: list[Alarm], spans: list[Span], timing: list[str]
) -> list[str]:
    """Word the signs that the ends of bypasses were missed. `timing` holds the columns read."""
    rows = [pair for alarm in alarms for pair in alarm]
    brief = sum(span.end - span.start < SECOND for span in spans)
    ended = sum(span.end < LAST_TIME for span in spans)
    timed = any(row.end for row, _ in rows)
    if not timed and (column := _unused_end(log, [row for row, _ in rows], timing)):
        cause = f"'{signal.origin}' has times in the column '{column}', which is not read."
        fix = f"If its bypasses end then, add 'end: {column}' to the journal's 'columns'."
        if ended == brief:
            raise signal.error(cause, fix, "event")
        return [f"In the journal, {cause} {fix}"]
    if brief:
        return [
            f"In the journal, bypasses of '{signal.origin}' have no length ({brief:,} of "
            f"{len(spans):,}), so the hours bypassed may be too few. {_NAME_THE_END}"
        ]
    onsets = Counter(row.state for row, active in rows if active)
    if not ended and max(onsets.values(), default=0) > len(alarms):
        return [
            f"In the journal, '{signal.origin}' is bypassed again and again and never restored, so "
            f"it counts as bypassed throughout. Check 'normal'. {_NAME_THE_END}"
        ]
    ends = {span.end for span in spans}
    unpaired = [row for row, active in rows if not active and row.end and row.end not in ends]
    if unpaired and not any(active and row.end for row, active in rows):
        return [
            f"In the journal, rows of '{signal.origin}' that are '{unpaired[0].state}' have a "
            "start and an end, and are not counted. If they are bypasses that are over, move that "
            "state from 'normal' to 'states'."
        ]
    return []


def _unused_end(log: "RecordTable", rows: list[JournalRow], timing: list[str]) -> str | None:
    """Return a column that is headed like an end, and holds times in these rows."""
    from riskcore.data.parsing.kinds import TIMES, cell_kind

    for number, column in enumerate(log.columns):
        if column not in timing and _END_HEADING.search(name_words(column)):
            kinds = {cell_kind(log.rows[row.position][number]) for row in rows}
            if not kinds.isdisjoint((*TIMES, "clock")):
                return column
    return None


def mixture_doubts(
    log: "RecordTable", signal: Signal, alarms: list[Alarm], timing: list[str], has_ends: bool
) -> list[str]:
    """Word the sign that rows in one state are of several alarms, or are not all onsets."""
    each_row_counts = not (signal.normal or has_ends)
    for number, column in enumerate(log.columns):
        if column in timing or not column:
            continue
        for alarm in alarms:
            cells = [log.rows[row.position][number] for row, _ in alarm]
            values = _differing(alarm, cells, by_state=bool(signal.states))
            seen = first_few([f"'{value[:40]}'" for value in values], 4)
            follow_ups = [value for value in values if _FOLLOW_UP.fullmatch(name_words(value))]
            if each_row_counts and follow_ups:
                onset = next((value for value in values if value not in follow_ups), "")
                return [
                    f"In the journal, each row of '{signal.origin}' counts as a trip, though "
                    f"'{column}' is {seen}. Keep only the onsets, as with "
                    f"'where: {{{column}: \"{onset[:40]}\"}}' beside its 'event'."
                ]
            if _names_alarms(signal, column, values) or (values and _overlap(alarm, cells)):
                return [
                    f"In the journal, '{signal.origin}' seems to mix several alarms, since "
                    f"'{column}' is {seen}. All of them count. Name those that are meant, with "
                    f"'where: {{{column}: ...}}' beside its 'event'."
                ]
    return []


def _differing(alarm: Alarm, cells: list[str], by_state: bool) -> list[str]:
    """Return the cells of rows in one state that differ by more than a number in them."""
    states: dict[str, dict[str, str]] = defaultdict(dict)
    for (row, _), cell in zip(alarm, cells, strict=True):
        wording = re.sub(r"[-+]?\b\d[\d.,:e]*\b", "", cell).casefold().strip()
        states[row.state if by_state else ""].setdefault(wording, cell)
    return next((list(found.values()) for found in states.values() if len(found) > 1), [])


def _names_alarms(signal: Signal, column: str, values: list[str]) -> bool:
    """Tell whether several values name alarms. A message may vary once `where` has named one."""
    named = [value for value in values if value]
    heading = name_words(column)
    if len(named) < 2:
        return False
    if _ALARM_HEADING.fullmatch(heading) or any(map(_ALARM_NAME.fullmatch, named)):
        return True
    return not signal.where and bool(_TEXT_HEADING.fullmatch(heading))


def _overlap(alarm: Alarm, cells: list[str]) -> bool:
    """Tell whether two values of a column both begin, and then both end, as two alarms would."""
    rows = [(active, row.state, cell) for (row, active), cell in zip(alarm, cells, strict=True)]
    for first in range(len(rows) - 3):
        actives, states, values = zip(*rows[first : first + 4], strict=True)
        twice = actives == (True, True, False, False) and states[0] == states[1]
        if twice and values[0] != values[1] and set(values[:2]) == set(values[2:]):
            return True
    return False
