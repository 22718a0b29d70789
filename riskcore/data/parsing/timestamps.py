"""Parses timestamps: text around a time of day, or a count since some epoch."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskcore._typing import BoolArray, FloatArray
from riskcore.config.sources import TableSource
from riskcore.data.names import bare, setting
from riskcore.data.parsing.cells import flags, trimmed
from riskcore.data.parsing.dates import (
    WrittenDate,
    choose_order,
    half_days,
    possible_orders,
    read_day,
)
from riskcore.data.time import DAY, HOUR, MINUTE, NO_TIME, SECOND, Times, microseconds
from riskcore.errors import InputError

CLOCK = (
    r"^(?P<before>(?:.*?\D)??)(?P<h>\d{1,2}):(?P<m>\d\d)"
    r"(?::(?P<s>\d\d)(?:[.,:](?P<f>\d{1,6})\d*)?)?(?P<after>(?:\D.*)?)$"
)
RESPELLINGS = (
    (r"^((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3:\4\5"),
    (r"^((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)$", r"\1 \2:\3"),
    (r"^(\S{6,}[ T_]|\d{4}-\d\d-\d\d-)(\d{1,2})[.-](\d\d)[.-](\d\d)(\D.*)?$", r"\1\2:\3:\4\5"),
    (r"^(.{6,} )(\d{1,2})[.h](\d\d)$", r"\1\2:\3"),
    (r"^(.{6,} )(\d{1,2}) ?([AaPp][Mm])$", r"\1\2:00 \3"),
)
"""Other ways to write the time of day, and how to turn each into the usual one."""

NO_DAY = re.compile(r"^(?:1899-12-3[01]|1900-01-0[01]|1970-01-01|[\d./]{6}1899|1/[01]/1900)[ T]")
"""The date that spreadsheets and databases put before a bare time of day."""

_PERIOD = r"^(.*?(\d{1,2}):(\d\d)(?::\d\d)?)( ?[-–] ?(\d{1,2}):(\d\d)(?::\d\d)?)$"
"""A period such as 08:00-08:59, which has the look of a time and its offset."""
_HALF = re.compile(
    r"(?<![^\W\d])([ap])\.? ?m\b\.?|(上午|午前|오전)|(下午|午後|오후)", re.IGNORECASE
)
_OFFSET = re.compile(r"(?:^|\s)(?:UTC|GMT)? ?([+-])([01]?\d)(?::?([03]0|[14]5))?(?!\S)")
_ZONE_NOTE = re.compile(r"\[[\w/+-]+\]$|\([\w ]+ Time\)$")
_ZONES = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "BST", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    "EEST": 3,
    "MSK": 3,
    "JST": 9,
    "KST": 9,
    "AEST": 10,
    "AEDT": 11,
    "BRT": -3,
    "EDT": -4,
    "EST": -5,
    "CDT": -5,
    "CST": -6,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_PERIODS = "periods, each dated by its start"
_COUNT = r"^\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?$"
_COMPACT = r"^(?:19|20)\d{6}(?:\d{4}|\d{6})?$"
_EARLIEST, _LATEST = (np.datetime64(year, "us").astype(np.int64) for year in ("1970-01-02", "2200"))


class CountForm(NamedTuple):
    """One way to write a time as a count since an epoch, and the counts that are taken for it."""

    name: str
    lowest: float
    highest: float
    size: float
    """The length of one count [µs]."""
    at_1970: float
    in_utc: bool


_COUNTS = (
    CountForm("spreadsheet serial numbers", 25569, 73051, DAY, 25569, False),
    CountForm("seconds since 1970", 3e8, 4.2e9, SECOND, 0, True),
    CountForm("milliseconds since 1970", 3e11, 4.2e12, 1000, 0, True),
    CountForm("microseconds since 1970", 3e14, 4.2e15, 1, 0, True),
    CountForm("Windows file times", 1.2e17, 1.6e17, 0.1, 116444736e9, True),
    CountForm(".NET ticks", 6.25e17, 6.6e17, 0.1, 621355968e9, False),
    CountForm("nanoseconds since 1970", 6.6e17, 4.2e18, 0.001, 0, True),
)


@dataclass(frozen=True)
class TimestampContext:
    """The date, AM or PM, and offset that stand around a time of day."""

    day: WrittenDate | None
    half: str
    """`a` or `p` on a twelve-hour clock."""
    offset: int | None
    """Microseconds ahead of UTC."""
    understood: bool


@lru_cache(maxsize=20_000)
def timestamp_context(before: str, after: str, zone: tzinfo | None = None) -> TimestampContext:
    """Parse the text around a time of day. An abbreviation such as CST is read as in `zone`."""
    half, offset = "", None
    if match := _HALF.search(f"{before} {after}"):
        half = (match[1] or ("a" if match[2] else "p")).lower()
        before, after = _HALF.sub(" ", before), _HALF.sub(" ", after)
    elif 1 < len(after.strip()) < 8 and (half := _foreign_half(after)):
        after = ""
    elif not after and (half := _foreign_half(before.strip().rpartition(" ")[2])):
        before = before.strip().rpartition(" ")[0]
    after = _ZONE_NOTE.sub("", after.strip())
    if match := _OFFSET.search(after):
        offset = int(match[1] + "1") * (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE)
        after = _OFFSET.sub(" ", after)
    known = {name: hours * HOUR for name, hours in _ZONES.items()} | _abbreviations(zone)
    words = after.split()
    for word in [word for word in words if word.strip("()").upper() in known]:
        offset = known[word.strip("()").upper()] if offset is None else offset
        words.remove(word)
    rest = " ".join([before, *words]).strip(" ,-_'")
    day = read_day(rest) if rest else None
    return TimestampContext(day, half, offset, day is not None or rest.lower() in ("", "uhr", "h"))


def _foreign_half(text: str) -> str:
    """Return `a` or `p` for a word such as the Czech `dop.`; `de` alone is a filler in dates."""
    if text.strip() == "de" or text.strip().upper() in _ZONES or re.search(r"\d|^\W*$", text):
        return ""
    return half_days().get(bare(text), "")


def _abbreviations(zone: tzinfo | None) -> dict[str, int]:
    seasons = [datetime(2020, month, 15, tzinfo=zone) for month in (1, 7)] if zone else []
    return {str(at.tzname()): microseconds(ahead) for at in seasons if (ahead := at.utcoffset())}


def stamp_kind(text: str) -> str | None:
    """Classify text as `stamp`, `date` or `clock` (a time of day alone), or return None.

    >>> [stamp_kind(t) for t in ("3/2/25 1:00 PM", "20250302T1300", "2 Mar 2025", "13:00", "1.5")]
    ['stamp', 'stamp', 'date', 'clock', None]
    """
    if not 4 <= len(text) <= 80:
        return None
    if ":" not in text:
        for pattern, replacement in RESPELLINGS:
            text = re.sub(pattern, replacement, text)
    if period := re.match(_PERIOD, text):
        text = period[1]
    if match := re.match(CLOCK, text):
        around = timestamp_context(match["before"], match["after"])
        if NO_DAY.match(text):
            return "clock"
        if not around.understood:
            return None
        return "stamp" if around.day else "clock"
    return "date" if read_day(text) else None


def count_form(number: float) -> CountForm | None:
    """Return the form of time in whose range a number lies, if there is one."""
    return next((form for form in _COUNTS if form.lowest <= number < form.highest), None)


def from_counts(numbers: FloatArray) -> tuple[Times, BoolArray]:
    """Convert counts since an epoch to times, and say which of them are in UTC.

    >>> from_counts(np.array([25570.5, 1e9]))
    (array([    129600000000, 1000000000000000]), array([False,  True]))
    """
    times, absolute = np.full(len(numbers), NO_TIME), np.zeros(len(numbers), bool)
    for _, lowest, highest, size, zero, in_utc in _COUNTS:
        rows = (numbers >= lowest) & (numbers < highest)
        counts = numbers[rows] - zero
        times[rows] = from_days(counts) if size == DAY else np.round(counts * size)
        absolute[rows] = in_utc
    return times, absolute


def from_days(days: FloatArray) -> FloatArray:
    """Convert days to microseconds, as whole seconds where their few decimals allow that."""
    seconds = days * (DAY / SECOND)
    coarse = np.abs(days * 1e6 - np.round(days * 1e6)) < 1e-4
    whole = np.abs(seconds - np.round(seconds)) < (0.5 if coarse.all() else 0.005)
    return np.round(np.where(whole, np.round(seconds), np.round(seconds, 3)) * SECOND)


@dataclass
class TimeReader:
    """Reads times in the likeliest date order; `settle` may ask for a second pass."""

    place: str
    source: TableSource
    zone: tzinfo | None = None
    hint: str | None = None
    """The order of day and month that a heading or another column shows."""
    forms: set[str] = field(default_factory=set)
    _days: set[WrittenDate] = field(default_factory=set)
    _hours: set[int] = field(default_factory=set)
    _used: set[str] = field(default_factory=set)
    _settled: str | None = None

    def read(self, cells: pa.Array) -> tuple[Times, BoolArray]:
        """Return each cell's time, or `NO_TIME`; and which of them are in UTC rather than local."""
        times, absolute = self._read(cells)
        return np.where((times >= _EARLIEST) & (times < _LATEST), times, NO_TIME), absolute

    def _read(self, cells: pa.Array) -> tuple[Times, BoolArray]:
        if pa.types.is_timestamp(cells.type):
            return _typed(cells)
        cells = trimmed(cells)
        if self.source.time_format:
            return self._patterned(cells, self.source.time_format)
        if _PERIODS in self.forms or _are_periods(cells):
            self.forms.add(_PERIODS)
            cells = pc.replace_substring_regex(cells, _PERIOD, r"\1")
        for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
            with suppress(pa.ArrowInvalid):
                cells[:20].cast(kind)  # a cast that fails is slow, so try a few first
                return _typed(cells.cast(kind))
        encoded = cells.dictionary_encode()
        times, absolute = self._written(encoded.dictionary)
        rows = encoded.indices.to_numpy()
        return times[rows], absolute[rows]

    def _patterned(self, cells: pa.Array, pattern: str) -> tuple[Times, BoolArray]:
        try:
            parsed = pd.to_datetime(cells.to_pandas(), format=pattern, errors="coerce", utc=True)
        except ValueError as error:
            cause = f"the pattern cannot be used ({error})."
            raise self.source.error(cause, "Write it as %d.%m.%Y %H:%M.", "time_format") from None
        return _typed(pa.array(parsed))[0], np.full(len(cells), "%z" in pattern.lower())

    def _written(self, cells: pa.Array) -> tuple[Times, BoolArray]:
        times, absolute = np.full(len(cells), NO_TIME), np.zeros(len(cells), bool)
        counts = flags(pc.match_substring_regex(cells, _COUNT))
        if counts.any():
            counts &= ~flags(pc.match_substring_regex(cells, _COMPACT))
            numbers = pc.replace_substring(cells.filter(counts), ",", ".").cast(pa.float64())
            times[counts], absolute[counts] = from_counts(numbers.to_numpy())
            if len(numbers) and (form := count_form(numbers[0].as_py())):
                self.forms.add(form.name)
        if not counts.all():
            times[~counts], absolute[~counts] = self._spelt(cells.filter(~counts))
        return times, absolute

    def _spelt(self, cells: pa.Array) -> tuple[Times, BoolArray]:
        clocked = pc.match_substring(cells, ":")
        if not pc.all(clocked).as_py():
            others = cells.filter(pc.invert(clocked))
            for pattern, replacement in RESPELLINGS:
                others = pc.replace_substring_regex(others, pattern, replacement)
            others = pc.replace_substring_regex(others, r"^([^:]*)$", r"\1 0:00")
            cells = pc.replace_with_mask(cells, pc.invert(clocked), others)
        parts = pc.extract_regex(cells, CLOCK)
        part = {name: pc.struct_field(parts, name).fill_null("") for name in parts.type.names}
        hour, minute, second = (
            pc.utf8_lpad(part[name], 1, "0").cast(pa.int64()).to_numpy() for name in "hms"
        )
        fraction = pc.utf8_rpad(part["f"], 6, "0").cast(pa.int64()).to_numpy()
        joined = pc.binary_join_element_wise(part["before"], part["after"], "\n")
        encoded = joined.dictionary_encode()
        rows = encoded.indices.to_numpy()
        around = [
            timestamp_context(*text.rsplit("\n", 1), self.zone)
            for text in encoded.dictionary.to_pylist()
        ]
        half = np.array([item.half for item in around])[rows]
        hour = np.where((half != "") & (hour <= 12), hour % 12 + 12 * (half == "p"), hour)
        clock = hour * HOUR + minute * MINUTE + second * SECOND + fraction
        self._hours.update(np.unique(hour).tolist())
        midnight = self._midnights(around)[rows]
        real = (midnight != NO_TIME) & (clock <= DAY) & (minute < 60) & (second <= 60)
        absolute = np.array([item.offset is not None for item in around])[rows]
        return np.where(real, midnight + clock, NO_TIME), absolute

    def _midnights(self, around: list[TimestampContext]) -> Times:
        self._days.update(item.day for item in around if item.day)
        order = self.source.date_order or self._settled or self._own_order()
        order = order or possible_orders(self._doubtful)[0]
        if any(item.day and item.day.mark for item in around):
            self._used.add(order)
        days = [item.day.under(order) if item.day else None for item in around]
        return np.array(
            [
                (day - date(1970, 1, 1)).days * DAY - (item.offset or 0) if day else NO_TIME
                for day, item in zip(days, around, strict=True)
            ]
        )

    @property
    def _doubtful(self) -> list[WrittenDate]:
        return sorted((day for day in self._days if day.mark), key=lambda day: day.numbers)

    @property
    def _round_the_clock(self) -> bool:
        return len(self._hours) > 1 and max(self._hours) - min(self._hours) >= 12

    def _own_order(self) -> str | None:
        return choose_order(frozenset(self._doubtful), self._round_the_clock, self.hint)

    def settle(self, everyone: frozenset[WrittenDate]) -> bool:
        """Fix the order, given the dates of the whole source; say if any was read in another."""
        days = self._doubtful
        if not days or self._settled:
            return False
        order = self.source.date_order
        if not order:
            self._refuse_mixtures(days)
            shared = choose_order(everyone, self._round_the_clock, self.hint)
            self._settled = shared if shared and _of_one_form(everyone) else self._own_order()
        self._settled = order or self._settled
        if not self._settled:
            raise InputError(
                self.place,
                f"dates such as {_spelling(days[-1])} can be read in more than one order, and "
                "nothing in the data shows which is meant.",
                setting("date_order", *possible_orders(days)),
            )
        self.forms.add(f"dates with the {_ORDER_NAMES[self._settled]}")
        return self._used != {self._settled}

    def _refuse_mixtures(self, days: list[WrittenDate]) -> None:
        order = possible_orders(days)[0]
        for day in days:
            if not day.under(order):
                raise InputError(
                    self.place,
                    f"most dates have the {_ORDER_NAMES[order]}, but {_spelling(day)} cannot.",
                    "Export the data again with one form of date. To leave out the rows that "
                    f"differ: {setting('date_order', order)}",
                )
        converted = [day.numbers for day in self._days if not day.mark and day.orders == ("ymd",)]
        swapped = len({n[1] for n in converted}) > 1 and len({n[2] for n in converted}) == 1
        if swapped and converted[0][2] <= 12 and all(max(day.numbers[:2]) > 12 for day in days):
            raise InputError(
                self.place,
                "dates up to the 12th are real dates and later ones are text, as when a "
                "spreadsheet has swapped day and month.",
                "Use the export as it was before the spreadsheet opened it.",
            )


def _are_periods(cells: pa.Array) -> bool:
    """Tell periods from times with an offset: an end moves with its start, and an offset stays."""
    some = cells.take(np.arange(0, len(cells), len(cells) // 200 + 1))
    texts = [text[:80] for text in (*cells[:50].to_pylist(), *some.to_pylist())]
    matches = [match for text in texts if (match := re.match(_PERIOD, text))]
    pairs = {(int(m[2]) * 60 + int(m[3]), int(m[5]) * 60 + int(m[6])) for m in matches}
    if 2 * len(matches) <= len(texts):
        return False
    if any(m[4].count(":") > 1 or m[4][1] == " " or "–" in m[4] for m in matches):
        return True
    ends = {end for _, end in pairs}
    lengths = {(end - start) % 1440 for start, end in pairs}
    moves = len(ends) == len(pairs) > 1 and (len(lengths) == 1 or len(ends) > 2)
    return moves or any(end % 30 or end > 12 * 60 for end in ends)  # no zone is so far behind


def doubtful_days(readers: Sequence[TimeReader]) -> frozenset[WrittenDate]:
    """Collect the dates whose order of day and month is in doubt."""
    return frozenset(day for reader in readers for day in reader._doubtful)


@lru_cache(maxsize=1)
def _of_one_form(days: frozenset[WrittenDate]) -> bool:
    order = possible_orders(days)[0]
    return len({day.mark for day in days}) == 1 and all(day.under(order) for day in days)


def _spelling(day: WrittenDate) -> str:
    return day.mark.join(f"{number:02}" for number in day.numbers)


def _typed(cells: pa.Array) -> tuple[Times, BoolArray]:
    exact = cells.cast(pa.timestamp("us", cells.type.tz), safe=False).cast(pa.int64())
    return exact.fill_null(NO_TIME).to_numpy(), np.full(len(cells), cells.type.tz is not None)
