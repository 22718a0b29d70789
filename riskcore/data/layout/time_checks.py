"""Checks the time columns that were found, and gathers what else the table says about them."""

import re

import numpy as np

from riskcore._typing import FloatArray
from riskcore.data.layout import headings
from riskcore.data.layout.body import CONSECUTIVE_ROWS, Body, NoTimesError
from riskcore.data.layout.header import Header
from riskcore.data.layout.time_columns import TimeColumns
from riskcore.data.names import bare, setting, split_unit
from riskcore.data.parsing.dates import ORDERS, WrittenDate, read_day
from riskcore.data.parsing.kinds import is_compact_time
from riskcore.data.parsing.timestamps import CLOCK, count_form, timestamp_context
from riskcore.data.time import DAY, MINUTE, SECOND, to_datetime
from riskcore.errors import InputError

_DATE_PATTERN = re.compile(r"\b(([^\W\d])\2{0,3})([-./])(([^\W\d])\5?)\3(([^\W\d])\7{0,3})\b")
_LIKELY_YEARS = range(2000, 2041)  # a count that gives another year is more likely no time
_WINCC_SCALE = 1e6  # its Time_ms is a spreadsheet serial number times this
_NUMBER = re.compile(r"\d{1,19}(?:[.,]\d+)?(?:[eE][+-]?\d\d?)?")
_ELAPSED = re.compile(
    r"elaps|run ?time|up ?time|durat|since start|relativ|\brel\b|laufzeit|dauer|écoul|transcurr"
)
_DATED = re.compile(r"dat[aeou]|da[yg]|stamp|stempel|fecha|jour|дата")
_SHORT_UNITS = ("ms", "s", "sec", "secs", "seconds", "min", "mins", "minutes")
_HOUR_UNITS = ("h", "hr", "hrs", "hours")
_LOGGING_MINUTES = (
    1.5, 2, 2.5, 3, 4, 5, 6, 10, 12, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480, 720,
)  # fmt: skip


def refuse_partial_times(place: str, clock: TimeColumns, body: Body, header: Header) -> None:
    """Refuse years that have no day, and dates whose time of day was not understood."""
    cells = body.columns[clock.columns[0]]
    if (
        len(clock.columns) < 3
        and cells
        and all(re.fullmatch(r"(?:19|20)\d\d", text) for text in cells)
    ):
        fix = "Export it with full dates, or with a column for the day."
        raise NoTimesError(place, "has a column of years, but none of days.", fix)
    if clock.columns[1:] or body.kinds[clock.position] != "date" or len(set(cells)) == len(cells):
        return
    for position, texts in enumerate(body.columns):
        timed = [text for text in texts if re.search(r"(?<![\w:.])\d\d?[:h]\d\d(?!\d)", text)]
        if body.kinds[position] == "text" and 2 * len(timed) > len(body.rows):
            raise InputError(
                place,
                f"{header.label(position)} seems to hold the time of day, but '{timed[0][:40]}' "
                "is in no known form.",
                f"State both columns as 'time_column', and their form. "
                f"{setting('time_format', 'PATTERN')}",
            )


def counter_doubt(place: str, clock: TimeColumns, body: Body, header: Header) -> str | None:
    """Word a warning if the numbers that were read as times may be a counter or elapsed time."""
    position = clock.columns[-1]
    cells = [text for text in body.columns[position] if _NUMBER.fullmatch(text)]
    if len(clock.columns) > 2 or body.kinds[position] != "number" or not cells:
        return None
    heading, unit = header.names[position].lower().replace("_", " "), header.unit(position).lower()
    unit = unit or split_unit(heading)[1] or heading.rpartition(" ")[2]
    if len(clock.columns) == 2:
        if clock.hourly or not _is_elapsed_beside_a_date(cells, heading, unit):
            return None
        example, meaning = cells[min(1, len(cells) - 1)], "a time of day"
    else:
        counts = [text for text in cells if _from_count(text) is not None]
        if not counts or is_compact_time(cells[0]) or not _is_counter(counts, heading, unit):
            return None
        example, meaning = counts[0], f"{to_datetime(_from_count(counts[0]) or 0):%Y-%m-%d}"
    return (
        f"The times of {place} may be a counter or an elapsed time: {example} in "
        f"{header.label(position)} was read as {meaning}. If that is right, or another column "
        "holds the times, state 'time_column' in the source. If not, export full timestamps."
    )


def _is_counter(counts: list[str], heading: str, unit: str) -> bool:
    """Tell whether numbers in the range of an epoch more likely count something else."""
    years = {to_datetime(_from_count(text) or 0).year for text in counts}
    if _ELAPSED.search(heading) or not years.issubset(_LIKELY_YEARS):
        return True
    days = _numbers(counts)
    form = count_form(days[0])
    if not form or form.size != DAY:
        return False
    if unit in (*_SHORT_UNITS, *_HOUR_UNITS):
        return True
    if _DATED.search(heading):
        return False
    return _even_step(days) is not None if (days % 1 == 0).all() else _are_not_days(days)


def _is_elapsed_beside_a_date(cells: list[str], heading: str, unit: str) -> bool:
    """Tell whether numbers beside a date are other than HHMM, h.mm or a fraction of a day."""
    numbers = _numbers(cells)
    if _ELAPSED.search(heading) or unit in _SHORT_UNITS:
        return True
    if (numbers % 1 == 0).all():
        return False
    if numbers.max() < 1:
        rising = bool((np.diff(numbers) >= 0).all())  # a time of day starts again each night
        return unit in _HOUR_UNITS or (rising and _are_not_days(numbers))
    minutes = set(np.round(numbers % 1 * 100).tolist())
    return max(minutes) >= 60 or minutes <= {0, 25, 50}  # decimal hours


def _are_not_days(days: FloatArray) -> bool:
    """Tell whether fractions, taken as days, are too coarse or at a step that no logger uses."""
    if len(set(days)) < 3:
        return False
    if np.allclose(days, days.round(3), rtol=0, atol=1e-9):  # 0.001 days are 86.4 s
        return True
    step_days = _even_step(days)
    if step_days is None or step_days * DAY < MINUTE + SECOND:
        return False
    return not np.isclose(step_days * DAY / MINUTE, _LOGGING_MINUTES, rtol=0.02).any()


def _even_step(numbers: FloatArray) -> float | None:
    """Return the step of the first rows, if nine in ten keep to it within 2%."""
    steps = np.diff(np.unique(numbers[:CONSECUTIVE_ROWS]))
    if not len(steps):
        return None
    step = float(np.median(steps))
    return step if np.isclose(steps, step, rtol=0.02, atol=0).mean() >= 0.9 else None


def _numbers(cells: list[str]) -> FloatArray:
    return np.array([float(text.replace(",", ".")) for text in cells])


def _from_count(text: str, scale: float = 1) -> int | None:
    """Return the time [µs] that a number stands for, if it is in the range of any epoch."""
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", ".")) / scale
    form = count_form(number)
    return int((number - form.at_1970) * form.size) if form else None


def date_order_hint(clock: TimeColumns, body: Body, header: Header) -> str | None:
    """Return the order of day and month that another column or a heading shows."""
    rows = body.rows[:: len(body.rows) // 10 + 1]
    days = [_written_day(row[clock.columns[0]]) for row in rows]
    if not any(day and day.mark for day in days):
        return None
    for position in (n for n in range(body.width) if n != clock.columns[0]):
        for scale in (1, _WINCC_SCALE):
            times = [_twin_time(row[position], scale) for row in rows]
            fitting = [o for o in ORDERS if all(map(_same_day, days, times, [o] * len(rows)))]
            if len(fitting) == 1:
                return fitting[0]
    labels = [row[n] for row in (header.names, header.units, *header.others) for n in clock.columns]
    shown = (order_in_pattern(text) for text in (*labels, *header.remarks))
    return next(filter(None, shown), None)


def _written_day(text: str) -> WrittenDate | None:
    match = re.match(CLOCK, text)
    return timestamp_context(match["before"], match["after"]).day if match else read_day(text)


def _twin_time(text: str, scale: float) -> int | None:
    if re.match(r"\d{4}-\d\d-\d\d", text) and (day := read_day(text[:10])):
        date = day.under("ymd")
        return (date - to_datetime(0).date()).days * DAY if date else None
    return _from_count(text, scale)


def _same_day(day: WrittenDate | None, time: int | None, order: str) -> bool:
    date = day.under(order) if day else None
    return bool(date and time and abs((to_datetime(time).date() - date).days) <= 1)


def order_in_pattern(text: str) -> str | None:
    """Return the order that a pattern in any language's initials shows.

    >>> [order_in_pattern(t) for t in ("Date (m/d/yy)", "TT.MM.JJJJ", "jj/mm/aa", "yy-mm-dd", "t")]
    ['mdy', 'dmy', 'dmy', 'ymd', None]
    """
    if not (match := _DATE_PATTERN.search(text[:500].casefold())):
        return None
    first, middle, last = match[1], match[4], match[6]
    if first[0] in "mм" and middle[0] in "dд":
        return "mdy"
    if middle[0] not in "mмk":
        return None
    if len(first) == 4 or last[0] in "dtд":
        return "ymd"
    return "dmy" if len(last) == 4 or first[0] in "dtд" or last[0] in "ya" else None


def dates_next_columns(
    clock: TimeColumns, earlier: list[TimeColumns], body: Body, header: Header
) -> bool | None:
    """Tell a time column that starts a block from a value, such as the time of a maximum.

    Returns None if the table does not show which it is.
    """
    names, position, after = header.names, clock.position, max(clock.columns) + 1
    if not names[position] or not names[min(after, body.width - 1)]:
        return True
    if headings.is_plain_time_heading(names[position]):
        return True
    if any(_own_words(clock, names) == _own_words(other, names) for other in earlier):
        return True
    if _words(names[position]) & _words(names[position - 1]):
        return False
    ours, first = ([bool(row[c.position]) for row in body.rows] for c in (clock, earlier[0]))
    if ours != first and after < body.width:
        return ours == [bool(row[after]) for row in body.rows]
    return None


def _words(heading: str) -> set[str]:
    words = re.findall(r"[A-Z]?[a-z]+|[^\W\d_]+", heading[:200])
    return {bare(word) for word in words if len(word) > 1}


def _own_words(clock: TimeColumns, names: list[str]) -> set[str]:
    """Return the words of a time's heading, without those that name the value after it."""
    after = max(clock.columns) + 1
    return _words(names[clock.position]) - _words("".join(names[after : after + 1]))
