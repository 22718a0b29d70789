"""Converts a worksheet's frequency to one per year, by the unit in its cell or its heading."""

import re
from collections.abc import Mapping, Sequence

from riskcore.errors import InputError
from riskcore.period import YEAR
from riskcore.starter.lopa.study import UnreadableError, checked_frequency, parse_number, spelt_out

_HOURS_A_YEAR = YEAR.total_seconds() / 3600
_PER_YEAR = {"h": _HOURS_A_YEAR, "d": 365.25, "w": 365.25 / 7, "mo": 12.0, "y": 1.0}
_FIT_HOURS = 1e9
_MIN_SCALED = 0.01  # under a heading such as `TMEL (1E-5/yr)`, a smaller number is whole already
_COUNTS = {"hundred": 1e2, "thousand": 1e3, "million": 1e6}
_TIME = r"(?P<time>h|d|w|mo|y)(?:ours?|rs?|ays?|eeks?|k|nths?|ears?)?"
_COUNT = rf"10\^[-+]?\d+|1e[-+]?\d+|\d[\d,. ]*|{'|'.join(_COUNTS)}"
_PER = re.compile(rf"(?:per |/ ?)(?:(?P<count>{_COUNT}) ?)?{_TIME}\b")
_INVERSE = re.compile(rf"\b{_TIME}\^?-1\b")
_SAID_OTHERWISE = {
    r"(?:per |pro |par |por |/ ?)(?:annum|a|an|a[nñ]o|jahr|jaar)\b|\ba\^?-1|\bp\.?a\b": "per year",
    r"\b(?:annual(?:ly)?|yearly|a year)\b": "per year",
    r"\b(hour|week|month)ly\b": r"per \1",
    r"\bdaily\b": "per day",
    r"^once (?:per|in|every) ": "1 per ",
}
_OTHER_UNIT = re.compile(
    r"(?:\b(?:per|pro|par|por|je|each|every) |/ ?(?![\w ]*(?:prob|likel|freq|rate|cause|initiat)))"
    r"(\w[\w ,-]*)|(\w+)\^-1"
)
_IN_BRACKETS = re.compile(r"[(\[](?!freq|event|initiat|ccps|lopa)([^\W\d_]{4}[\w -]*)[)\]]")
_CELL_UNIT = re.compile(
    r"(.*?[\d%]) ?(?:events?|times)? ?((?:/|per )[\d,. ]*[^\W\d_](?![-+]?\d).*)"
)
_SCALE = re.compile(r"(?:[x×*] ?|[(\[])(?:10\^?|1e)-(\d\d?)\b")
_RETURN_PERIOD = re.compile(r"return period|mtbf|years between|\b(?:1|one|once) in\b(?! \d)")
_LENGTH = re.compile(r"([\d.,]+) ?(?:years?|yrs?|y|a)")


class UnknownUnitError(Exception):
    """Raised for a frequency per something other than time. The message is that unit."""


def parse_counts(written: Sequence[str]) -> dict[str, float]:
    """Parse `--per-year UNIT=N` options."""
    counts = {}
    for text in written:
        unit, _, count = text.partition("=")
        try:
            counts[spelt_out(unit)] = checked_frequency(parse_number(count), "it")
        except UnreadableError:
            fix = "Write it as UNIT=N, such as batch=250."
            raise InputError(f"--per-year {text}", "does not say how many a year.", fix) from None
    return counts


def states_unit(heading: str) -> bool:
    """Tell whether a heading gives its numbers a unit or a scale."""
    words = _words(heading)
    patterns = (_PER, _INVERSE, _SCALE, _RETURN_PERIOD, _OTHER_UNIT, re.compile(r"\bfit\b"))
    return any(pattern.search(words) for pattern in patterns)


def _words(heading: str) -> str:
    words = spelt_out(heading[:300].replace("_", " "))
    for pattern, usual in _SAID_OTHERWISE.items():
        words = re.sub(pattern, usual, words)
    return words


def yearly_frequency(
    cell: str, heading: str, decimal_mark: str | None, per_year: Mapping[str, float] = {}
) -> float:
    """Return a cell's frequency [1/year]. Raise `UnreadableError` if it has none.

    `per_year` says how many of a unit such as `batch` come a year.

    >>> yearly_frequency("5", "Frequency (per 100 years)", ".")
    0.05
    >>> yearly_frequency("20", "Return period", ".")
    0.05
    """
    words = _words(heading)
    text = spelt_out(cell)
    what = f"'{heading}'"
    if own := _CELL_UNIT.fullmatch(_words(cell)):
        value = parse_number(own[1], decimal_mark) * _factor(own[2], decimal_mark, per_year)
        return checked_frequency(float(f"{value:.12g}"), what)
    is_period = bool(_RETURN_PERIOD.search(words))
    if is_period and (length := _LENGTH.fullmatch(text)):
        return _inverse(parse_number(length[1], decimal_mark), what)
    value = parse_number(cell, decimal_mark, yearly=True)
    states_years = re.search(r"[^\W\d_]\.?(?:\^-1)?$", text)  # such as `0.1/yr`
    if states_years or (is_period and re.search(r"/|in|per", text)):
        return checked_frequency(value, what)
    if is_period:
        unit = re.search(r"\b(h|d|w|mo)(?:ours?|rs?|ays?|eeks?|nths?)\b|\((h|d)\)", words)
        return _inverse(value / (_PER_YEAR[unit[1] or unit[2]] if unit else 1), what)
    if (scale := _SCALE.search(words)) and value >= _MIN_SCALED:
        value *= 10.0 ** -int(scale[1])
    value *= _factor(words, decimal_mark, per_year)
    return checked_frequency(float(f"{value:.12g}"), what)


def _inverse(years: float, what: str) -> float:
    if years <= 0:
        raise UnreadableError(f"{what} is {years:g}, and a time between events is above 0")
    return checked_frequency(1 / years, what)


def _factor(words: str, decimal_mark: str | None, per_year: Mapping[str, float]) -> float:
    """Return what turns a number under this heading into a frequency per year."""
    rest = _INVERSE.sub("|", _PER.sub("|", words))
    units = [(match[1] or match[2]).strip(" ,") for match in _OTHER_UNIT.finditer(rest)]
    if not states_unit(words):
        units = _IN_BRACKETS.findall(words)
    factor = _time_factor(words, decimal_mark)
    for written in units:
        counted = re.fullmatch(r"(10[0, ]*) (\D.*)", written)
        unit = counted[2] if counted else written
        if counted:
            factor /= float(re.sub(r"\D", "", counted[1]))
        try:
            factor *= per_year[unit]
        except KeyError:
            raise UnknownUnitError(unit) from None
    return factor


def _time_factor(words: str, decimal_mark: str | None) -> float:
    if re.search(r"\bfit\b", words):
        return _HOURS_A_YEAR / _FIT_HOURS
    if per := _PER.search(words):
        written = (per["count"] or "1").strip()
        # A count of years or hours is whole, so a mark in it groups its digits.
        digits = re.sub(r"[,. ](?=\d{3})", "", written)
        count = _COUNTS.get(written) or parse_number(digits, decimal_mark)
        return _PER_YEAR[per["time"]] / (count or 1)
    inverse = _INVERSE.search(words)
    return _PER_YEAR[inverse["time"]] if inverse else 1.0
