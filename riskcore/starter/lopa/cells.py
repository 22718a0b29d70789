"""Reads what a worksheet's cells say of its factors: names, values, and yes or no."""

import re

from riskcore.data.names import bare, fold, vocabulary
from riskcore.starter.lopa.study import spelt_out

_YES = vocabulary("yes y true ja j oui si sim existing installed inservice ipl credited valid")
_NO = vocabulary("no n false nein non not nonipl proposed recommended planned future outofservice")
_TAG = re.compile(r"\b\d{0,3}-?([A-Z]{2,5})[-_]?\d{2,5}[A-Z]?\b")
# The letters of an instrument (as in ISA-5.1), a valve or a function, and not of what it protects.
_DEVICE = re.compile(r"[ABFGHLPSTVXZ]D?[ACEIRSTVZ][ACEHLSTV]+|[RSX]V|RD|[BES]S?DV?|SIF|NRV|ROV")
_VALUE = (
    r"0?[.,]\d+|\d(?:[.,]\d+)?E-\d+|\d+(?:[.,]\d+)? ?%|1(?:\.0+)?(?=[)\]])|1/10+|RRF ?[=:]? ?\d+|"
    r"(?:\d(?:[.,]\d+)? ?[x×] ?)?10(?:\^-\d|⁻[¹²³⁴])"
)
# A name and its value in one cell, as in "PSV-101 (0.01)" or "Relief valve, PFD = 1E-2".
_NAME_AND_VALUE = re.compile(
    r"(?P<name>.*?[^\W\d_].*?)[\s,;:=(\[]+(?P<label>(?:PFD|P) ?[=:]? ?)?"
    rf"(?P<value>{_VALUE})[)\]]?\.?",
    re.IGNORECASE | re.DOTALL,
)
_END_OF_ITEM = re.compile(
    rf"([(\[][^()\[\]]{{0,6}}(?:{_VALUE})[)\]]|(?<![\w.,])(?:{_VALUE})(?=, | [+&/] | and )|"
    rf"[:=] ?(?:{_VALUE})(?= ))"
    r"(?:[\s,+&/×*]|and\b)*(?=[^\W\d_]|\d+-?[A-Z])",
    re.IGNORECASE,
)
_SET_POINT = re.compile(r"(?:\b(?:at|to|above|below|over|under|set ?point|sp|rev)|[<>@])$", re.I)
_BARE_VALUE = re.compile(r"(?!e|x)(?=.*\d)[-+\d.,%/^*×x()e ]+|\d+ in [\d.,]+")


def answer(text: str) -> bool | None:
    """Return whether a cell says yes or no, or None if it says neither.

    >>> [answer(text) for text in ("Yes", "No (shares the sensor)", "Proposed", "TBC")]
    [True, False, False, None]
    """
    first = bare(re.split(r"[\s,(]", text.strip())[0])
    if bare(text) in _NO or first in _NO or text in ("✗", "✘", "☐"):
        return False
    said = bare(text) in _YES or first in ("yes", "y") or text in ("✓", "✔", "☑")
    return True if said and "?" not in text else None


def items(text: str) -> list[str]:
    """Split a cell that lists several things, on lines of their own or on one.

    >>> items("Ignition (0.1), occupancy (0.25); wind 0.5")
    ['Ignition (0.1)', 'occupancy (0.25)', 'wind 0.5']
    """
    parts = re.split(r"[\n\r]|;(?![^()]{0,99}\))", _END_OF_ITEM.sub("\\1\n", text))
    return [part.strip() for part in parts if part.strip()]


def name_and_value(item: str, *, of_ipl: bool = False) -> tuple[str, str]:
    """Split an item into a name and a value, either of which may be missing."""
    if _BARE_VALUE.fullmatch(spelt_out(item[:500])):
        return "", item
    both = _NAME_AND_VALUE.fullmatch(item) if len(item) <= 500 else None
    if not both:
        return item, ""
    is_set_point = _SET_POINT.search(both["name"]) or (of_ipl and "%" in both["value"])
    if is_set_point and not both["label"]:
        return item, ""
    return both["name"].rstrip(" -–"), re.sub(r"(?i)RRF\W*", "1/", both["value"])


def identity(name: str) -> str | None:
    """Return what tells one IPL from another: its own tag if it names one, or else its words.

    >>> identity("PSV-101 on TK-101"), identity("Dike around TK-101")
    ('PSV101', 'dikearoundtk-101')
    """
    tags = {re.sub(r"\W|_", "", tag[0]) for tag in _TAG.finditer(name) if _DEVICE.fullmatch(tag[1])}
    return tags.pop() if len(tags) == 1 else fold(name) or None
