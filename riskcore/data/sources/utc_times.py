"""Reads the times of a block's rows from its time columns, and converts them to UTC."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskcore._text import date_in_words
from riskcore._typing import BoolArray, FloatArray
from riskcore.data.layout import headings
from riskcore.data.layout.time_columns import TimeColumns
from riskcore.data.names import setting
from riskcore.data.parsing.cells import distinct, filled_down, trimmed
from riskcore.data.parsing.time_zones import read_zone, second_pass, to_utc
from riskcore.data.parsing.timestamps import NO_DAY, TimeReader, from_days
from riskcore.data.reading import Reading
from riskcore.data.time import DAY, HOUR, NO_TIME, SECOND, Times, to_local
from riskcore.errors import InputError
from riskcore.results.notices import SKIPPED_HOUR


class TimeColumnReader:
    """Reads the batches of one block in order."""

    def __init__(
        self, reader: TimeReader, clock: TimeColumns, names: list[str], zone: tzinfo
    ) -> None:
        self._reader, self._clock, self._zone = reader, clock, zone
        self._names = [names[n] for n in clock.columns]
        self._last_date = ""
        self._digits = 4

    def read(self, cells: dict[int, pa.Array]) -> tuple[Times, BoolArray]:
        stamps = self._stamps([cells[n] for n in self._clock.columns])
        if self._clock.half_column is not None:
            stamps = _joined([trimmed(stamps), trimmed(cells[self._clock.half_column])], " ")
        times, absolute = self._reader.read(stamps)
        if len(self._names) == 2 and not self._reader.source.time_format:
            dates, hours = (trimmed(cells[n]) for n in self._clock.columns)
            if pc.all(pc.match_substring_regex(hours[:100], r"^\d{0,2}$")).as_py():
                return self._count_hours(dates, hours, times, absolute)
        return times, absolute

    def _count_hours(
        self, dates: pa.Array, hours: pa.Array, times: Times, absolute: BoolArray
    ) -> tuple[Times, BoolArray]:
        """Date the hours of a day that are numbered 1 to 25, or 1 to 23, across a clock change."""
        texts, codes = distinct(hours)
        number = np.array([int(t) if t.isdecimal() and len(t) < 3 else -1 for t in texts])[codes]
        days = distinct(dates)[1]
        firsts = np.flatnonzero((number == 1) & (times % DAY == HOUR) & ~absolute)
        firsts = firsts[np.unique(days[firsts], return_index=True)[1]]
        starts = to_utc(times[firsts] - HOUR, self._zone)[0]
        lengths = (to_utc(times[firsts] - HOUR + DAY, self._zone)[0] - starts) // HOUR
        times, absolute = times.copy(), absolute.copy()
        for n in np.flatnonzero(lengths != 24):
            rows = days == days[firsts[n]]
            if set(number[rows]) == set(range(1, lengths[n] + 1)) or 25 in number[rows]:
                rows &= (number > 0) & (number <= lengths[n])
                times[rows], absolute[rows] = starts[n] + number[rows] * HOUR, True
                self._reader.forms.add("hours counted from midnight on the day of a clock change")
        return times, absolute

    def _stamps(self, columns: list[pa.Array]) -> pa.Array:
        if len(columns) == 1:
            return columns[0]
        cells = [trimmed(column) for column in columns]
        if len(cells) > 2:
            parts = [pc.utf8_lpad(part, 2, "0") for part in cells]
            dated = 1 if headings.key(self._names[1]) in headings.DATE_PARTS[3] else 3
            clock = parts[dated:] or [pa.repeat("00", len(cells[0]))]
            time = pc.replace_substring_regex(_joined(clock, ":"), r"^(\d+)$", r"\1:00")
            return _joined([_joined(parts[:dated], "-"), time], " ")
        dates, times = self._dates(cells[0], cells[1]), cells[1]
        if not self._reader.source.time_format:
            dates = pc.replace_substring_regex(dates, r"[ T]0?0:00\S*$| 12:00(:00)? AM$", "")
            texts, rows = distinct(dates)
            dates = pa.array(map(_date_of_serial, texts), pa.string()).take(rows)
            texts, rows = distinct(times)
            times = pa.array(self._clocks(texts), pa.string()).take(rows)
        return _joined([dates, times], " ")

    def _dates(self, dates: pa.Array, times: pa.Array) -> pa.Array:
        """Fill down a date that is written on its first row only."""
        implied = pc.and_(pc.equal(dates, ""), pc.match_substring_regex(times, r"^\d"))
        real = pc.if_else(pc.match_substring_regex(dates, r"\d"), dates, "")
        carried = filled_down(real, self._last_date)
        self._last_date = carried[-1].as_py() if len(carried) else self._last_date
        return pc.if_else(implied, carried, dates)

    def _clocks(self, texts: list[str]) -> list[str]:
        """Rewrite times of day as h:mm, from hours, HHMM, HHMMSS or a fraction of a day."""
        numbers = [text for text in texts if text.isdecimal()]
        self._digits = 6 if max(map(len, numbers), default=0) > 4 else self._digits
        hourly = self._clock.hourly or headings.key(self._names[1]) in headings.DATE_PARTS[3]
        hourly = hourly and all(len(text) <= 2 for text in numbers)
        dotted = any(
            t[:1].isdecimal() and t[:1] != "0" and "." in t and "e" not in t for t in texts
        )
        clocks = []
        for text in texts:
            if text.isdecimal():
                digits = f"{text}00" if hourly else text
                digits = digits.zfill(self._digits).ljust(6, "0")
                text = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"
            elif ":" not in text and not dotted and (fraction := _fraction(text)) is not None:
                seconds = round(from_days(np.array([fraction]))[0] / SECOND)
                text = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
            clocks.append(NO_DAY.sub("", text) or "0:00")
        return clocks


def _joined(parts: list[pa.Array | str], mark: str) -> pa.Array:
    return pc.binary_join_element_wise(*parts, mark)


def _fraction(text: str) -> float | None:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if 0 <= number < 1 else None


def _date_of_serial(text: str) -> str:
    if len(text) == 5 and text.isdecimal():
        return str(np.datetime64("1899-12-30") + int(text))
    return text


class UtcConverter:
    """Adds a table's samples to a reading. Those of a repeated hour wait for the table's end."""

    def __init__(self, reading: Reading, zone: tzinfo, place: str, *, stated: bool) -> None:
        self._reading, self._zone, self._place, self._stated = reading, zone, place, stated
        self._waiting: dict[str, list[tuple[Times, Times, FloatArray]]] = defaultdict(list)
        self._forwards = 0

    def convert(
        self, times: Times, absolute: BoolArray, zones: pa.Array | None
    ) -> tuple[Times, Times]:
        """Return the earliest and the latest instant that each time can mean."""
        self._reading.zoned |= bool(absolute.any())
        naive = ~absolute & (times != NO_TIME)
        early, late = times.copy(), times.copy()
        for zone, rows in self._by_zone(naive, zones):
            early[rows], late[rows] = to_utc(times[rows], zone)
        steps = np.diff(times[naive])
        self._forwards += int(np.sum(steps > 0) - np.sum(steps < 0))
        if (skipped := (late < early) & self._reading.inside(early)).any():
            day = date_in_words(to_local(early[skipped][0], self._reading.request.timezone))
            text = (
                f"The data has times in the hour that the clocks skipped on {day}, so its clock "
                "seems to ignore summer time and events may be an hour out. State its offset "
                "from UTC with 'timezone' in the source."
            )
            self._reading.notice(SKIPPED_HOUR(text))
        return early, np.maximum(early, late)

    def _by_zone(
        self, naive: BoolArray, zones: pa.Array | None
    ) -> Iterator[tuple[tzinfo, BoolArray]]:
        if zones is None:
            yield self._zone, naive
            return
        texts, codes = distinct(zones)
        for code in np.unique(codes[naive]):
            text = texts[code]
            zone = read_zone(text, self._zone)
            if not (zone or self._stated or text.lower() in ("", "local")):
                cause = f"'{text[:40]}' in its column of time zones is not a known zone."
                raise InputError(self._place, cause, setting("timezone", "Europe/Berlin"))
            self._reading.zoned |= bool(zone)
            yield zone or self._zone, naive & (codes == code)

    def add(self, early: Times, late: Times, columns: dict[str, FloatArray]) -> None:
        if (repeated := late > early).any():
            for tag, values in columns.items():
                self._waiting[tag].append((early[repeated], late[repeated], values[repeated]))
            early, columns = early[~repeated], {t: v[~repeated] for t, v in columns.items()}
        self._reading.add(early, columns)

    def finish(self) -> bool:
        """Add the samples of any repeated hour, and tell whether one lay within the request."""
        repeated = False
        direction = -1 if self._forwards < 0 else 1
        for tag, parts in self._waiting.items():
            early, late, values = (np.concatenate(p)[::direction] for p in zip(*parts, strict=True))
            known = np.unique(early)
            changes = np.searchsorted(known[1:][np.diff(known) > DAY], early, "right")
            for change in np.unique(changes):
                rows = changes == change
                times = np.where(second_pass(early[rows]), late[rows], early[rows])
                self._reading.add(times, {tag: values[rows]})
            repeated |= bool(self._reading.inside(early).any())
        return repeated
