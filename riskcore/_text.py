"""Phrases and names that notices, messages and exported files share."""

import csv
import io
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import date, datetime, timedelta
from itertools import chain, count

from riskcore.period import MONTH, YEAR

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FORMULA = re.compile(r"\s*[=+@-]")
_DAY = timedelta(days=1)


def escape_controls(text: object) -> str:
    """Return a user's text with any terminal control code spelt out."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", str(text))


def spreadsheet_csv(rows: Iterable[Iterable[object]]) -> bytes:
    """Write rows as CSV, in which no text can become a spreadsheet's formula.

    Excel needs a byte order mark to read UTF-8, so all but plain ASCII gets one.

    >>> spreadsheet_csv([["=1+1", -2, None]])
    b"'=1+1,-2,\\r\\n"
    """
    stream = io.StringIO()
    csv.writer(stream).writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    text = stream.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def listed(names: Sequence[str]) -> str:
    """Join names as a sentence does.

    >>> listed(["a"]), listed(["a", "b", "c"])
    ('a', 'a, b and c')
    """
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def first_few(names: Sequence[str], limit: int, separator: str = ", ", last: str = " ") -> str:
    """Join up to `limit` names, and count the rest. `last` stands before that count.

    >>> first_few("abcd", 2), first_few("ab", 2)
    ('a, b and 2 more', 'a, b')
    """
    more = f"{last}and {len(names) - limit:,} more" if len(names) > limit else ""
    return separator.join(names[:limit]) + more


def key_in_words(key: str) -> str:
    """Write a site-file key for a sentence. A key with capitals or digits stays as typed.

    >>> key_in_words("heater_outlet"), key_in_words("TI_101")
    ('heater outlet', 'TI_101')
    """
    return key.replace("_", " ") if is_plain_key(key) else key


def is_plain_key(key: str) -> bool:
    """Tell whether a key is only lower-case words, joined by underscores."""
    return all(word.isalpha() and word.islower() for word in key.split("_"))


def label(name: str) -> str:
    """Format a site-file key as a heading. Keys with capitals or digits stay as typed.

    >>> label("near_miss"), label("TI_101"), label("pH")
    ('Near miss', 'TI_101', 'pH')
    """
    if ": " in name:  # a scenario and its end state
        return ": ".join(map(label, name.split(": ")))
    return key_in_words(name).capitalize() if is_plain_key(name) else name


def name_or_label(key: str, name: str | None) -> str:
    """Return a thing's name, or its id in words if the site file gives it none.

    >>> name_or_label("fuel_trip", ""), name_or_label("fuel_trip", "Heater trip")
    ('Fuel trip', 'Heater trip')
    """
    return name if name and name != key else label(key)


def date_in_words(day: date) -> str:
    """Word a date as the report does, whatever the locale.

    >>> date_in_words(date(2014, 2, 3))
    '3 Feb 2014'
    """
    from babel.dates import get_month_names

    return f"{day.day} {get_month_names('abbreviated', locale='en')[day.month]} {day.year}"


def time_in_words(time: datetime) -> str:
    """Word a date and its time of day, in the zone that it carries.

    >>> time_in_words(datetime(2014, 2, 3, 9, 5))
    '3 Feb 2014 09:05'
    """
    return f"{date_in_words(time)} {time:%H:%M}"


def month_in_words(period: str) -> str:
    """Word a YYYY-MM period in English, whatever the locale.

    >>> month_in_words("2025-03")
    'March 2025'
    """
    from babel.dates import get_month_names

    return f"{get_month_names('wide', locale='en')[int(period[5:])]} {period[:4]}"


def rough_duration(seconds: float) -> str:
    """Word a measured length of time, rounded to the largest unit that it holds twice.

    >>> rough_duration(5400), rough_duration(3 * 86400)
    ('90 min', '3 days')
    """
    for size, name in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size or (seconds == size and name != "days"):
            return f"{round(seconds / size, 1):g} {name}"
    return f"{seconds:.3g} s"


def hours_or_days(hours: float) -> str:
    """Word a stretch of a month or a year, to two digits.

    >>> hours_or_days(0.05), hours_or_days(1.54), hours_or_days(100)
    ('3 min', '1.5 h', '4 days')
    """
    if 0 < hours < 0.1:
        return rough_duration(hours * 3600)
    return f"{hours / 24:.0f} days" if hours >= 48 else f"{hours:.2g} h"


def calendar_duration(length: timedelta) -> str:
    """Word a stated interval exactly, in the largest calendar unit that divides it.

    >>> [calendar_duration(timedelta(days=days)) for days in (14, 91.3125, 365.25, 1.5)]
    ['2 weeks', '3 months', '1 year', '1.5 days']
    """
    units = {"year": YEAR, "month": MONTH, "week": 7 * _DAY}
    word = next((word for word, size in units.items() if not length % size), "day")
    number = length / units.get(word, _DAY)
    return f"{number:.6g} {word}{'s' * (number != 1)}"


def _ascii_identifier(name: str) -> str:
    if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        return name
    stem = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
    return stem if stem[:1].isalpha() else f"n{stem}"


class Identifiers:
    """Gives out distinct names of ASCII letters, digits and underscores, for exported models.

    `spelling` makes an identifier of any name, and those of `names` that need no change keep
    theirs. With `ignore_case`, two identifiers differ in more than their case.

    >>> names = Identifiers(["pump A", "pump_A"])
    >>> names.of("pump A"), names.of("pump_A")
    ('pump_A_2', 'pump_A')
    """

    def __init__(
        self,
        names: Iterable[str] = (),
        spelling: Callable[[str], str] = _ascii_identifier,
        *,
        ignore_case: bool = False,
    ) -> None:
        self._spelling = spelling
        self._folded: Callable[[str], str] = str.lower if ignore_case else str
        self._given: dict[Hashable, str] = {n: n for n in names if spelling(n) == n}
        self._taken = set(map(self._folded, self._given.values()))

    def of(self, name: str, key: Hashable = None) -> str:
        """Return the identifier of `name`. `key` tells apart two things that have one name."""
        key = name if key is None else key
        if key not in self._given:
            stem = self._spelling(name)
            choices = chain([stem], (f"{stem}_{number}" for number in count(2)))
            self._given[key] = next(c for c in choices if self._folded(c) not in self._taken)
            self._taken.add(self._folded(self._given[key]))
        return self._given[key]
