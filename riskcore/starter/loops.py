"""Reads instrument tags by their ISA-5.1 letters, and finds the historian's tag of a loop."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from riskcore._text import first_few
from riskcore.data.names import name_words

_TAG = re.compile(
    r"""
    (?<![a-z])(?!sil|sis)
    (?P<variable>dp|[a-z][dq]?|ff)                     # P, or PD for a difference
    (?: (?P<relief>[sr]v|se)                           # PSV, PRV, PSE
      | [ircdsza]{1,4}(?P<sides>[hl]{1,4})             # PAH, PSLL, PZHH
      | (?P<sensor>[sz]?i?t|e|[irc]{1,3}[sza]*)        # PT, TE, PI, PIC
      | [sza]{1,2} )                                   # PS, PZ, PA
    (?: [-_.]? | (?-i:(?<=[A-Z]))[ ]?-?[ ]?(?=\d\d) )  # a space only after capitals: not 'at 12'
    (?P<numbers>\d{1,9}(?:[-_]\d{1,9})*)               # the longest is the loop's
    (?: [-_]?(?P<suffix>[a-z](?:/[a-z])*)(?![a-z\d]) )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_NOT_THE_VALUE = re.compile(
    r"\b(?:op|out|output|co|mv|[rw]?sp|sv|set ?point|mode|stat\w*|alm|alarm|trip|byp\w*|qual\w*"
    r"|lim\w*|high|low|(?:pv)?(?:hi|lo|hh|ll){1,2})\b"
)


class DoubtError(ValueError):
    """Raised for a match or a set point that is listed, and not made. The message says why."""


@dataclass(frozen=True)
class LoopTag:
    """An instrument's tag, such as 10-PZHH-0101A."""

    written: str
    prefix: str
    """The plant or area: its number if it has one."""
    loop: str
    """The measured variable and the loop's number, such as P-101 or PD-101."""
    suffix: str
    """Empty also for a voting group, such as A/B/C."""
    side: str
    """`high` or `low`, if its letters say which."""
    is_relief: bool
    is_sensor: bool
    is_value: bool
    """False for a controller's output, set point or state."""


def loop_tags(text: str) -> list[LoopTag]:
    """Find the tags of sensors, controllers, alarms, switches and relief devices in a text.

    >>> [(tag.prefix, tag.loop, tag.side) for tag in loop_tags("10-PZHH-0101 shuts XV-7, PDT101")]
    [('10', 'P-101', 'high'), ('', 'PD-101', '')]
    """
    text = text[:1000]
    found = []
    for match in _TAG.finditer(text):
        numbers = re.split("[-_]", match["numbers"])
        at = max(range(len(numbers)), key=lambda n: (len(numbers[n]), n))
        before = re.split(r"[\s(\[,;+]", text[: match.start()])[-1]
        prefix = name_words(" ".join([before, *numbers[:at]]))
        areas = re.findall(r"\d+", prefix)
        suffix = "".join([*numbers[at + 1 :], match["suffix"] or ""]).upper()
        after = re.split(r"[\s(\[]", text[match.end() :].strip())[0]
        sides = set((match["sides"] or "H" * bool(match["relief"])).upper())
        tag = LoopTag(
            written=before + match[0],
            prefix=areas[-1].lstrip("0") if areas else prefix,
            loop=f"{match['variable'].upper().replace('DP', 'PD')}-{int(numbers[at])}",
            suffix="" if "/" in suffix else suffix,
            side="high" if sides == {"H"} else "low" if sides == {"L"} else "",
            is_relief=bool(match["relief"]),
            is_sensor=bool(match["sensor"]),
            is_value=not _NOT_THE_VALUE.search(name_words(after)),
        )
        found.append(tag)
    return found


def historian_tag(own: LoopTag, sensors: Mapping[str, LoopTag], prefixes: set[str]) -> str | None:
    """Return the one sensor in an IPL's loop, None if there is none, or raise `DoubtError`.

    `prefixes` are those of all the study's tags. A prefix that only one side has is passed over
    if that side has no other, since it then tells nothing apart.
    """
    in_loop = {name: tag for name, tag in sensors.items() if tag.loop == own.loop}
    if not in_loop:
        return None
    left = [
        name
        for name, tag in in_loop.items()
        if tag.is_value
        and _may_agree(tag.prefix, own.prefix)
        and _may_agree(tag.suffix, own.suffix)
    ]
    names = first_few(left or list(in_loop), 4)
    if len(left) > 1:
        raise DoubtError(f"{own.written} could be any of {names}")
    if not any(tag.is_value for tag in in_loop.values()):
        raise DoubtError(f"the loop of {own.written} has {names}, but no measured value")
    if not left:
        raise DoubtError(f"{own.written} has the loop of {names}, but another prefix or suffix")
    tag = in_loop[left[0]]
    if tag.suffix != own.suffix:
        raise DoubtError(f"{own.written} may be {names}, but only one has a suffix")
    in_use = prefixes if own.prefix else {each.prefix for each in sensors.values()}
    if tag.prefix != own.prefix and len(in_use - {""}) > 1:
        raise DoubtError(f"{own.written} may be {names}, but only one names its plant, of several")
    return left[0]


def _may_agree(one: str, other: str) -> bool:
    return one == other or not (one and other)
