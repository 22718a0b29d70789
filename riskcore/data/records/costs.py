"""Reads a register's column of costs, written as people write money."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from babel import Locale, UnknownLocaleError
from babel.numbers import get_currency_name, get_currency_symbol, is_currency

from riskcore._text import first_few
from riskcore.data.names import bare, vocabulary
from riskcore.data.parsing.numbers import decimal_readings
from riskcore.results.notices import COSTS_UNREAD
from riskcore.results.record import Notice

if TYPE_CHECKING:
    from riskcore.data.records.table import RecordTable

MAX_COST = 1e15
_HEADING = re.compile(r"(?:(?:total|actual|direct|incident)[ _])?costs?(?![^\W_])(.*)", re.I)
_BRACKETED = re.compile(r"[(\[].*[)\]]")
_UNKNOWN = vocabulary("na nan null none unknown notknown pending tba tbc tbd")
_SCALES = {
    **dict.fromkeys(("k", "thousand", "thousands", "tsd", "000", "000s"), 1e3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mln", "million", "millions"), 1e6),
    **dict.fromkeys(("b", "bn", "mrd", "billion", "billions"), 1e9),
    **dict.fromkeys(("lakh", "lakhs"), 1e5),
    **dict.fromkeys(("cr", "crore", "crores"), 1e7),
}
_FILLERS = vocabulary("about actual all approx ca circa est estimate estimated in of total")
_AMOUNT = re.compile(r"([^\d<>≤≥(−–-]*?)(\.?\d(?:[\d.,'’ ]*\d)?(?:[eE][+-]?\d+)?)(?:[.,]-+)?(\D*)")
_WORD = re.compile(r"[^\s.,'’~≈()\[\]_]+")
_IN_LAKHS = re.compile(r"\d\d?(,\d\d)+,\d{3}(\.\d+)?")


class Cost(NamedTuple):
    """An amount, and its currency as the cell or the heading writes it, if either does."""

    amount: float
    currency: str


class _Written(NamedTuple):
    readings: dict[str, float]
    """The number under each decimal mark that it allows."""
    scale: float | None
    currency: str


def read_costs(
    log: "RecordTable", stated: Mapping[Any, str], notices: list[Notice]
) -> list[Cost | None] | None:
    """Return each row's cost, with None where it is unknown; or None without such a column.

    A cell that is no amount is an error if the site file names the column, and else a warning.
    """
    column = log.column(stated["cost"]) if "cost" in stated else _cost_column(log, notices)
    if column is None:
        return None
    scale, currency = _heading_marks(column)
    cells = [cell if bare(cell) not in ("", *_UNKNOWN) else "" for cell in log.text(column)]
    written = [_parse(cell) for cell in cells]
    shown = {mark for each in written if each and len(each.readings) == 1 for mark in each.readings}
    costs: list[Cost | None] = []
    unread = []
    for row, (cell, each) in enumerate(zip(cells, written, strict=True)):
        amount = _amount(each, each.scale or scale, shown, log) if each else None
        if each and amount is not None and amount <= MAX_COST:
            costs.append(Cost(amount, each.currency or currency))
            continue
        if cell and "cost" in stated:
            fix = "Write one amount, such as 12,500 or 1.2 million, or leave it empty."
            raise log.error(row, f"'{cell[:60]}' in the column '{column}' is not a cost.", fix)
        if cell:
            unread.append(f"'{cell[:40]}' ({log.places[row]})")
        costs.append(None)
    if unread:
        text = f"These costs are not one amount each, and count as unknown: {first_few(unread, 3)}."
        notices.append(COSTS_UNREAD(text))
    return costs


def is_written_as(currency: str, mark: str) -> bool:
    """Tell whether a sign, a code or a word may stand for an ISO 4217 currency.

    >>> [is_written_as("CAD", mark) for mark in ("", "$", "cad", "dollars", "US$", "€")]
    [True, True, True, True, False, False]
    """
    marks = {"", currency, *(get_currency_symbol(currency, each) for each in ("en_001", "en_US"))}
    marks |= {sign for each in marks for sign in each if _is_sign(sign)}
    marks |= {get_currency_name(currency, count, "en").split()[-1] for count in (1, 2)}
    marks |= {"INR": {"Rs"}, "CAD": {"C$"}, "SGD": {"S$"}, "CHF": {"Fr"}}.get(currency, set())
    with suppress(UnknownLocaleError, ValueError):  # a code starts with that of its country
        marks.add(get_currency_symbol(currency, Locale.parse(f"und_{currency[:2]}")))
    known = {unicodedata.normalize("NFKC", each).casefold().rstrip(".") for each in marks}
    return all(word in known for word in mark.casefold().split())


def _is_sign(text: str) -> bool:
    return len(text) == 1 and unicodedata.category(text) == "Sc"


def _is_currency(word: str) -> bool:
    return bool(word) and (_is_sign(word[-1]) or is_currency(word.upper()))


def _cost_column(log: "RecordTable", notices: list[Notice]) -> str | None:
    """Find the one column that is headed as a cost, with at most a currency and a scale."""
    found = []
    for name in log.columns:
        match = _HEADING.fullmatch(_BRACKETED.sub("", name))
        marks = _marks(match[1]) if match else None
        if marks and all(map(_is_currency, marks[1].split())):
            found.append(name)
    if len(found) > 1:
        text = (
            f"No cost is read from {log.name}, since several columns may hold it: "
            f"{first_few(found, 4)}. Name one with 'columns: {{cost: ...}}'."
        )
        notices.append(COSTS_UNREAD(text))
    return found[0] if len(found) == 1 else None


def _heading_marks(heading: str) -> tuple[float | None, str]:
    """Return the scale and the currency that a heading gives. Any word in brackets is one."""
    scale, words = _marks(heading) or (None, "")
    bracketed = " ".join(_BRACKETED.findall(heading))
    named = [word for word in words.split() if word in bracketed or _is_currency(word)]
    return scale, " ".join(named)


def _marks(text: str) -> tuple[float | None, str] | None:
    """Return the scale and the other words of the text beside a number; None with two scales.

    >>> _marks("kEUR"), _marks("US$ million"), _marks("($'000)"), _marks("MXN")
    ((1000.0, 'EUR'), (1000000.0, 'US$'), (1000.0, '$'), (None, 'MXN'))
    """
    scales = []
    others = []
    for word in _WORD.findall(text):
        if joined := re.fullmatch(r"(k|mm?)([a-z]{3}|\W)", word, re.I):
            parts = joined.groups() if _is_currency(joined[2]) else (word,)
        else:
            parts = tuple(filter(None, re.split(r"(?<=[$€£¥₹])", word)))
        scales += [_SCALES[part.lower()] for part in parts if part.lower() in _SCALES]
        others += [part for part in parts if part.lower() not in (*_SCALES, *_FILLERS)]
    return None if len(scales) > 1 else (scales[0] if scales else None, " ".join(others))


def _parse(cell: str) -> _Written | None:
    match = _AMOUNT.fullmatch(unicodedata.normalize("NFKC", cell[:80]))
    marks = _marks(f"{match[1]} {match[3]}") if match else None
    if match is None or marks is None:
        return None
    number = match[2].replace(",", "") if _IN_LAKHS.fullmatch(match[2]) else match[2]
    readings = decimal_readings(number)
    is_money = all(word.isalpha() or _is_currency(word) for word in marks[1].split())
    return _Written(readings, *marks) if readings and is_money else None


def _amount(
    cost: _Written, scale: float | None, shown: set[str], log: "RecordTable"
) -> float | None:
    """Settle the decimal mark of a cost such as 12.500. None if the stated mark does not fit.

    Plain money has no three decimals, so the mark then groups thousands, unless it is a point and
    the column's other numbers, or its being typed, show that to be the decimal mark.
    """
    readings = cost.readings
    is_typed = not log.separator and not cost.currency
    if log.source.decimal and not is_typed:
        value = readings.get("," if log.source.decimal == "comma" else ".")
    elif len(readings) == 1:
        value = next(iter(readings.values()))
    elif scale:
        is_continental = shown == {","} or (not shown and log.separator == ";")
        value = readings["," if is_continental else "."]
    else:
        value = readings["."] if is_typed or shown == {"."} else max(readings.values())
    return None if value is None else value * (scale or 1)
