"""Converts a worksheet's frequency to one per year, by the unit in its cell or its heading."""

import re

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
_SCALE = re.compile(r"(?:[x×*] ?|[(\[])(?:10\^?|1e)-(\d\d?)\b")
_RETURN_PERIOD = re.compile(r"return period|mtbf|years between|\b(?:1|one|once) in\b(?! \d)")
_LENGTH = re.compile(r"([\d.,]+) ?(?:years?|yrs?|y|a)")


def yearly_frequency(cell: str, heading: str, decimal_mark: str | None) -> float:
    """Return a cell's frequency [1/year]. Raise `UnreadableError` if it has none.

    >>> yearly_frequency("5", "Frequency (per 100 years)", ".")
    0.05
    >>> yearly_frequency("20", "Return period", ".")
    0.05
    """
    words, text, what = spelt_out(heading.replace("_", " ")), spelt_out(cell), f"'{heading}'"
    is_period = bool(_RETURN_PERIOD.search(words))
    if is_period and (length := _LENGTH.fullmatch(text)):
        return _inverse(parse_number(length[1], decimal_mark), what)
    value = parse_number(cell, decimal_mark, yearly=True)
    states_years = re.search(r"[^\W\d_]\.?(?:\^-1)?$", text)  # such as `0.1/yr`
    if states_years or (is_period and re.search(r"/|in|per", text)):
        return checked_frequency(value, what)
    if re.search(r"\blog(?:10)?\b", words):
        raise UnreadableError(f"{what} holds logarithms; write each as a frequency per year")
    if is_period:
        unit = re.search(r"\b(h|d|w|mo)(?:ours?|rs?|ays?|eeks?|nths?)\b|\((h|d)\)", words)
        return _inverse(value / (_PER_YEAR[unit[1] or unit[2]] if unit else 1), what)
    if (scale := _SCALE.search(words)) and value >= _MIN_SCALED:
        value *= 10.0 ** -int(scale[1])
    return checked_frequency(float(f"{value * _factor(words, decimal_mark):.12g}"), what)


def _inverse(years: float, what: str) -> float:
    if years <= 0:
        raise UnreadableError(f"{what} is {years:g}, and a time between events is above 0")
    return checked_frequency(1 / years, what)


def _factor(words: str, decimal_mark: str | None) -> float:
    """Return what turns a number under this heading into a frequency per year."""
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
