"""Reads an IPL's set point from a study's words, and checks it against the tag's data."""

import re
import unicodedata

from riskcore.data.resampling import HeldSamples
from riskcore.starter.export import quantiles
from riskcore.starter.loops import DoubtError, loop_tags
from riskcore.starter.lopa.study import Ipl, UnreadableError, parse_number

MAX_SCALE = 10
"""A set point this many times the usual values, or this far under them, may be in another unit.
The nearest units of pressure, such as bar and MPa, are so far apart."""

_NUMBER = r"(?<![\w.,/-])(?P<number>-?\d+(?:[.,]\d+| \d{3}\b)*)(?![\d.,]*\d|oo\d)"
_UNIT = (
    r"(?:(?:m?bar|psi|[hkm]?pa|atm|kgf?/cm2)(?: ?\([agd]\)| ?[agd])?|[°º] ?[cf]|deg\w*\.? ?[cf]"
    r"|%(?: ?(?:lel|vol))?|percent|(?:mm|in|m) ?(?:h2o|w[cg]|hg)|[a-zμ]+3?/[a-z]+|[cmμ]?m|ft|[cfk]"
    r"|pp[mb]v?|rpm|[gb]p[mhd]|hz|[km]w|k?v|amps?)(?!\w)"
)
_IN_WORDS = re.compile(
    r"(?P<cue>(?:\b(?:at|set(?: to)?|set ?point(?: of)?|sp|above|below|over|under|bei)|[<>≤≥@])"
    rf"[\s:=]*)?{_NUMBER} ?(?:(?P<unit>{_UNIT})|(?(cue)(?=$|[,;)\]]| ?\()|(?!)))",
    re.IGNORECASE,
)
_IN_A_CELL = re.compile(rf"{_NUMBER} ?(?P<unit>{_UNIT}|[^\s\d,;()/]\S*)?", re.IGNORECASE)


def stated_set_point(ipl: Ipl, decimal_mark: str | None) -> tuple[float, str] | None:
    """Return the value and the unit in an IPL's set-point cell, or else in its name.

    >>> stated_set_point(Ipl("PAHH-101 (2oo3) at 12 barg, within 10 min", 0.1, None), ".")
    (12.0, 'barg')
    """
    text = unicodedata.normalize("NFKC", (ipl.set_point_cell or ipl.name)[:1000].replace("º", "°"))
    text = text.replace("−", "-")
    for tag in loop_tags(text):
        if tag.side:  # or 'PAH 101' would be a value
            text = text.replace(tag.written, "")
    matches = (_IN_A_CELL if ipl.set_point_cell else _IN_WORDS).finditer(text)
    try:
        found = {(parse_number(m["number"], decimal_mark), m["unit"] or "") for m in matches}
    except UnreadableError as error:
        raise DoubtError(str(error)) from None
    if len(found) > 1 or (ipl.set_point_cell and not found):
        raise DoubtError(f"'{text[:60]}' is not one value")
    if not found:
        return None
    value, unit = found.pop()
    return value, unit or ipl.set_point_unit


def check_set_point(value: float, unit: str, side: str, tag_unit: str, held: HeldSamples) -> None:
    """Raise `DoubtError` unless a set point has the tag's unit, and suits its values."""
    stated = f"{value:g} {unit}".rstrip()
    if unit and tag_unit and _plain_unit(unit) != _plain_unit(tag_unit):
        raise DoubtError(f"it is {stated}, and the tag is in {tag_unit}")
    low, median, high = quantiles(held, [0.05, 0.5, 0.95])
    usual = f"the tag's usual {low:.4g} to {high:.4g}"
    if value <= median if side == "high" else value >= median:
        raise DoubtError(f"{stated} is no {side} limit for {usual}")
    too_large = abs(value) > MAX_SCALE * max(abs(low), abs(high))
    too_small = 0 < abs(value) < min(abs(low), abs(high)) / MAX_SCALE and value * median > 0
    if too_large or too_small:
        raise DoubtError(f"{stated} is out of scale with {usual}")


def _plain_unit(unit: str) -> str:
    """Reduce a unit to one spelling. Gauge and absolute pressures stay apart."""
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold()
    plain = re.sub(r"deg(?:rees?)?|[\s().°^]", "", plain)
    return re.sub("percent|pct", "%", plain).replace("/hr", "/h").replace("celsius", "c")
