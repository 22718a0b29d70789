"""Recognises the columns of a LOPA worksheet by their headings, and pairs names with values."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto

from riskcore.data.formats.grid import Row
from riskcore.data.names import column_number, fold
from riskcore.data.parsing.kinds import cell_kind
from riskcore.errors import InputError, suggest

_LAST_HEADER_ROW = 50
_MAX_HEADER_ROWS = 3


class Role(StrEnum):
    """What a column holds. Users name these with `--column`."""

    NUMBER = auto()
    NODE = auto()
    CAUSE = auto()
    CONSEQUENCE = auto()
    FREQUENCY = auto()
    ENABLING = auto()
    MODIFIER = auto()
    IPL = auto()
    PFD = auto()  # the value of the enabling condition, modifier or IPL before it
    RRF = auto()
    CREDITS = auto()
    MITIGATED = auto()
    TARGET = auto()
    IGNORE = auto()


FACTORS = (Role.ENABLING, Role.MODIFIER, Role.IPL)
VALUES = (Role.PFD, Role.RRF, Role.CREDITS)

_OFTEN = r"freq|likelihood|haufigkeit|\brate\b|per (?:year|yr|annum|hour)|/ ?(?:yr?|year|a|h)\b"
_KIND_OF_IPL = (
    r"\b(?:bpcs|dcs|alarms?|operator (?:response|action|intervention)|psv|prv|relief|sif|sis|esd|"
    r"trips?|interlocks?|dikes?|dykes?|bunds?|(?:process )?design|mitigation|mechanical)\b"
)
_IPL = (
    r"\bipls?\d*\b|protecti\w+ layers?|layers? of protection|\b(?:safeguards?|barriers?|schutz\w+)"
)
# The first pattern that a heading matches decides.
_PATTERNS = (
    (Role.IGNORE, r"\bnon ?-?ipl|\bnot (?:an )?ipl|recommend|proposed|comment|remark|\bnotes?\b"),
    (Role.IGNORE, r"required (?:\w+ )?(?:pfd|rrf|sil|risk reduction)|(?:pfd|rrf|sil) (?:req|gap)"),
    (Role.IGNORE, r"target (?:pfd|rrf|sil)|\bgap\b|\bratio\b|justif|\bbasis\b|\bsource\b|\bref"),
    (Role.IGNORE, r"unmitigated|\bun ?-mitigated|\b(?:total|combined|overall|sum)\b|integrity"),
    (Role.IGNORE, r"severity|categor|\brank|\btype\b|\bsil\b|\bmet\b|\?|\bstatus\b"),
    (Role.TARGET, r"target|toler|\btm?e[lf]\b|\btrf\b|criteri|acceptable|\bziel|\bcible"),
    (
        Role.MITIGATED,
        r"mitigated|\b(?:me[lf]|iel)\b|intermediate|residual|consequence freq|outcome",
    ),
    (Role.ENABLING, r"enabl|time at risk|\bee\d*\b|\bec\d*\b"),
    (Role.MODIFIER, r"modifier|\bcm\d*\b|ignit|occupan|presen|fatal|vulnerab|exposure|\bzund"),
    (Role.FREQUENCY, rf"{_OFTEN}|\b(?:ief|icl)\b|return period|\bmtbf\b"),
    (Role.RRF, r"\brrf\d*\b|risk reduction"),
    (Role.CREDITS, r"\bcredits?\b"),
    (Role.PFD, r"\bpfd|probabilit|^(?:p|prob|value|factor|wahrscheinlichkeit)\W*\d*$"),
    (Role.IPL, f"{_IPL}|{_KIND_OF_IPL}"),
    (Role.CAUSE, r"\bcauses?\b|initiat|\bthreat|^ie\b|ursache|auslos|\bcausa"),
    (Role.CONSEQUENCE, r"consequen|\bimpact|hazardous event|\beffect|\bfolge|auswirk|consecuen"),
    (Role.NUMBER, r"^(?:(?:scenario|lopa|row|serial) ?)?(?:no|nr|number|num|id|#|item|sn)\W*$"),
    (Role.NODE, r"^(?:node|unit|section|equipment|knoten|area)\b"),
)
_VALUE_WORD = re.compile(r"\bpfd|probabilit|\bprob\b|\bvalue\b|\bfactor\b|\bp$")
_OF_AN_IPL = re.compile(r"pfd|rrf|credit", re.IGNORECASE)
_NAME_WORD = re.compile(r"\b(?:description|descr?|name|tag|text|no|id)\b")


@dataclass
class Factor:
    """The columns of one enabling condition, conditional modifier or IPL."""

    role: Role
    heading: str
    names: list[int] = field(default_factory=list)
    value: int | None = None
    """None if the value stands in the name's own cell, or is all that the cell holds."""
    measure: Role = Role.PFD


@dataclass(frozen=True)
class Columns:
    """A worksheet's header, and what each of its columns holds."""

    start: int
    """The first row below the header, counted from 0."""
    headings: list[str]
    single: dict[Role, int]
    factors: list[Factor]

    @property
    def used(self) -> set[int]:
        in_factors = (n for each in self.factors for n in (*each.names, each.value))
        return {*self.single.values(), *(n for n in in_factors if n is not None)}


def plain(heading: str) -> str:
    """Reduce a heading to lower-case words without accents."""
    letters = unicodedata.normalize("NFKD", heading.replace("_", " ")).casefold()
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def role_of(heading: str) -> Role | None:
    """Return what a heading says that its column holds.

    >>> [str(role_of(text)) for text in ("Initiating event", "IE freq. (/yr)", "IPL 2", "TMEL")]
    ['cause', 'frequency', 'ipl', 'target']
    """
    words = plain(heading[:300])
    return next((role for role, pattern in _PATTERNS if re.search(pattern, words)), None)


def parse_roles(written: Sequence[str]) -> dict[str, Role]:
    """Parse `--column ROLE=HEADING` options, by heading."""
    stated = {}
    for text in written:
        role, _, heading = (part.strip() for part in text.partition("="))
        if role.lower() not in set(Role) or not heading:
            fix = suggest(role, Role, most=20) if heading else "Write it as ROLE=HEADING."
            raise InputError(f"--column {text}", "does not give a column its role.", fix)
        stated[heading] = Role(role.lower())
    return stated


def find_columns(
    rows: list[Row], stated: Mapping[str, Role], header_row: int | None
) -> Columns | None:
    """Find the header that names the most roles, or None if no row looks like one."""
    tops = [header_row - 1] if header_row else range(min(len(rows), _LAST_HEADER_ROW))
    candidates = []
    for top in tops:
        for bottom in range(top + 1, min(top + _MAX_HEADER_ROWS, len(rows)) + 1):
            cells = [cell for cell in rows[bottom - 1] if cell]
            if len(set(cells)) < 2 or "number" in map(cell_kind, cells):
                break
            candidates.append(_columns(_stacked(rows[top:bottom]), bottom, stated))
    return max(candidates, key=_merit, default=None)


def _merit(columns: Columns) -> tuple[bool, int, int, int]:
    paired = sum(factor.value is not None for factor in columns.factors)
    return Role.FREQUENCY in columns.single, len(columns.used), paired, columns.start


def _stacked(rows: list[Row]) -> list[list[str]]:
    """Return each column's headings, top first. A merged heading covers the columns under it."""
    parts: list[list[str]] = [[] for _ in rows[0]]
    for level, row in enumerate(rows):
        last = ""
        for n, cell in enumerate(row):
            covered = any(lower[n] for lower in rows[level + 1 :])
            new_group = level and any(upper[n] for upper in rows[:level])
            last = cell or (last if covered and not new_group else "")
            if last and last not in parts[n]:
                parts[n].append(last)
    return parts


def _role_of_parts(parts: list[str]) -> Role | None:
    """Return the role of the lowest heading, unless that is as vague as `Description`."""
    roles = [role for part in reversed(parts) if (role := role_of(part))]
    if len(roles) > 1 and roles[1] in (Role.IGNORE, Role.TARGET, Role.MITIGATED):
        return roles[1]
    if len(roles) > 1 and roles[1] in FACTORS and roles[0] in (Role.NUMBER, Role.NODE):
        return Role.IGNORE
    if len(roles) > 1 and roles[1] in FACTORS and roles[0] is Role.PFD:
        return roles[1]
    return roles[0] if roles else None


def _columns(parts: list[list[str]], start: int, stated: Mapping[str, Role]) -> Columns:
    headings = [" ".join(" ".join(each).split()) for each in parts]
    roles = [_role_of_parts(each) for each in parts]
    for written, role in stated.items():
        if role not in (*FACTORS, *VALUES, Role.IGNORE):
            roles = [None if each is role else each for each in roles]
        for n in positions(written, headings):
            roles[n] = role
    single: dict[Role, int] = {}
    factors: list[Factor] = []
    for n in _names_first(roles, headings):
        if (given := roles[n]) in FACTORS and given:
            _add_name_or_value(factors, given, headings[n], n)
        elif given in VALUES:
            _add_value(factors, given, headings[n], n)
        elif given is Role.MITIGATED:  # the last one is after all layers
            single[given] = n
        elif given and given is not Role.IGNORE:
            single.setdefault(given, n)
    return Columns(start, headings, single, factors)


def _names_first(roles: list[Role | None], headings: list[str]) -> list[int]:
    """Order the columns so that `PFD 2` follows `IPL 2`, and a bare `PFD` the IPL beside it."""
    digits = [tuple(re.findall(r"\d+", heading)) for heading in headings]
    ipls = {digits[n]: n for n in reversed(range(len(roles))) if roles[n] is Role.IPL and digits[n]}
    layers = [n for n, role in enumerate(roles) if role is Role.IPL]
    values = {n for n, role in enumerate(roles) if role in VALUES}
    values_lead = bool(layers) and layers[-1] + 1 not in values
    values_lead &= all(n - 1 in values and _OF_AN_IPL.search(headings[n - 1]) for n in layers)

    def place(n: int) -> float:
        if n not in values:
            return n
        if values_lead and n + 1 in layers and not digits[n]:
            return n + 1.5
        return max(n, ipls.get(digits[n], -1) + 0.5)

    return sorted(range(len(roles)), key=place)


def positions(written: str, headings: list[str]) -> list[int]:
    """Return the columns that the user means: by heading, by number from 1, or by letter."""
    if named := [n for n, heading in enumerate(headings) if fold(heading) == fold(written)]:
        return named
    number = int(written) if written.isdecimal() and len(written) < 6 else 0
    if re.fullmatch("[A-Z]{1,2}", written):
        number = column_number(written)
    return [number - 1] if 1 <= number <= len(headings) else []


def _stem(heading: str) -> str:
    """Return what is left of a heading without its words for a name or a value."""
    words = _NAME_WORD.sub(
        "", re.sub(r"\bpfd\w*|probabilit\w*|\b(?:prob|value|p)\b", "", plain(heading))
    )
    return re.sub(r"\W+", "", words)


def _add_name_or_value(factors: list[Factor], role: Role, heading: str, n: int) -> None:
    """Join a column to the factor before it, if their headings differ only as name and value."""
    last, words = factors[-1] if factors else None, plain(heading)
    same = (
        last and last.role is role and last.value is None and _stem(last.heading) == _stem(heading)
    )
    if last and same and _VALUE_WORD.search(words):
        last.value = n
    elif last and same and _NAME_WORD.search(words) and heading != last.heading:
        last.names.append(n)
    else:
        factors.append(Factor(role, heading, [n]))


def _add_value(factors: list[Factor], measure: Role, heading: str, n: int) -> None:
    """Pair a PFD with the IPL of the same number, or else with the column just before it."""
    digits = re.findall(r"\d+", heading)
    waiting = [factor for factor in factors if factor.value is None]
    numbered = [
        f for f in waiting if f.role is Role.IPL and re.findall(r"\d+", f.heading) == digits
    ]
    kind = re.search(_KIND_OF_IPL, plain(heading))
    before = [
        f for f in waiting[-1:] if f is factors[-1] and (not kind or kind[0] in plain(f.heading))
    ]
    if partners := (numbered[:1] if digits else []) or before:
        partners[0].value, partners[0].measure = n, measure
    elif re.search(_IPL, plain(heading)) or kind or (digits and measure is Role.PFD):
        factors.append(Factor(Role.IPL, heading, [], n, measure))
