"""Finds the header of a LOPA worksheet, and pairs the columns of names with those of values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from riskcore.data.formats.grid import Row
from riskcore.data.names import bare, column_number, fold
from riskcore.data.parsing.kinds import cell_kind
from riskcore.starter.lopa.cells import answer, items, name_and_value
from riskcore.starter.lopa.roles import (
    FACTORS,
    FORM_OF,
    IPL,
    KIND_OF_IPL,
    NO_LAYER,
    NOT_IN_PLACE,
    OF_AN_IPL,
    VALUES,
    Role,
    plain,
    role_of,
    role_of_parts,
)
from riskcore.starter.lopa.study import is_blank

_LAST_HEADER_ROW = 50
_MAX_HEADER_ROWS = 3
_A_FREQUENCY = re.compile(
    r"(?!1 ?/ ?\D)\d[\d.,Ee-]* ?(?:/|per |in \d|[x×] ?10|y|time|event)|[Oo]nce "
)
_ASKS_IF_IPL = re.compile(r"\bipl|independ|credit|effective|auditab|valid|qualif|installed|exist")
_ASKS_OF_RESULT = re.compile(r"\bmet\b|meets? t|toler|accept|suffic|adequa|enough|need|required")
_OF_THE_CAUSE = re.compile(r"initiat|\bcause|\b(?:ief?|icl)\b")
_A_SIL = re.compile(r"(?i:sil).{0,3}|[0-4]")
_VALUE_WORD = re.compile(r"\bpfd|probabilit|\bprob\b|\bvalue\b|\bfactor\b|\bp$")
_AN_IPL_VALUE = re.compile(r"pfd|rrf|credit", re.IGNORECASE)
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
    credited: list[int] = field(default_factory=list)
    """The columns that must all say yes for it to earn credit."""

    @property
    def own(self) -> list[int]:
        """The columns of its names and its value, which is the last."""
        return self.names if self.value is None else [*self.names, self.value]


@dataclass(frozen=True)
class Columns:
    """A worksheet's header, and what each of its columns holds."""

    start: int
    """The first row below the header, counted from 0."""
    headings: list[str]
    roles: list[Role | None]
    stated: dict[int, Role]
    """The roles that the user gave."""
    cells: list[list[str]]
    """What each column holds below the header, without the blanks."""
    single: dict[Role, int] = field(default_factory=dict)
    factors: list[Factor] = field(default_factory=list)

    @property
    def used(self) -> set[int]:
        in_factors = (n for each in self.factors for n in (*each.own, *each.credited))
        return {*self.single.values(), *self.of(Role.SEVERITY, *OF_AN_IPL), *in_factors}

    @property
    def ipls(self) -> list[Factor]:
        return [factor for factor in self.factors if factor.role is Role.IPL]

    def of(self, *roles: Role | None) -> list[int]:
        return [n for n, role in enumerate(self.roles) if role in roles]

    def owners(self, n: int) -> list[Factor]:
        """Return the IPLs whose tag or set point a column may hold: by number, kind or place."""
        words = plain(self.headings[n])
        digits = re.findall(r"\d+", re.split(r"[(\[]", words)[0])
        kind = re.search(KIND_OF_IPL, words)
        numbered = [f for f in self.ipls if digits and re.findall(r"\d+", f.heading) == digits]
        of_kind = [f for f in self.ipls if kind and kind[0] in plain(f.heading)]
        before = [f for f in self.ipls if min(f.own) < n]
        alike = [each for each in self.of(self.roles[n]) if plain(self.headings[each]) == words]
        is_for_all = len(alike) == 1 and all(max(f.own) < n for f in self.ipls)
        leads = alike[0] < min((min(f.own) for f in self.ipls), default=0)
        if leads and len(alike) > 1:
            return numbered or of_kind or self.ipls[len(before) :][:1]
        return numbered or of_kind or (self.ipls if is_for_all or leads else before[-1:])

    def holds_values(self, n: int) -> bool:
        """Tell whether most of a column's cells give a value, alone or after a name."""
        listed = (items(cell) for cell in self.cells[n])
        valued = sum(any(name_and_value(i, of_ipl=True)[1] for i in each) for each in listed)
        return 2 * valued > len(self.cells[n])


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
            if bottom > top + 1 and any(map(_A_FREQUENCY.match, cells)):
                break
            candidates.append((_stacked(rows[top:bottom]), bottom))
    if not candidates:
        return None
    parts, start = max(candidates, key=lambda each: _merit(_columns(each[0], each[1], stated, [])))
    body = [row for row in rows[start:] if row not in rows[:start]]
    return _columns(parts, start, stated, body)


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


def _columns(
    parts: list[list[str]], start: int, stated: Mapping[str, Role], body: list[Row]
) -> Columns:
    headings = [" ".join(" ".join(each).split()) for each in parts]
    cells = [
        [r[n] for r in body if answer(r[n]) is not None or not is_blank(r[n])]
        for n in range(len(parts))
    ]
    given = {n: role for written, role in stated.items() for n in positions(written, headings)}
    columns = Columns(start, headings, [role_of_parts(each) for each in parts], given, cells)
    roles = columns.roles
    for n in range(len(roles)):
        if cells[n]:
            roles[n] = _role_by_cells(columns, n)
    taken = {FORM_OF.get(role, role) for role in given.values()}
    for n in columns.of(*taken - {*FACTORS, *VALUES, *OF_AN_IPL, Role.CREDITED}):
        roles[n] = Role.IGNORE
    for n, role in given.items():
        roles[n] = FORM_OF.get(role, role)
    initiating = [n for n in columns.of(Role.FREQUENCY) if _OF_THE_CAUSE.search(plain(headings[n]))]
    for n in _names_first(roles, headings):
        if (held := roles[n]) in FACTORS and held:
            _add_name_or_value(columns.factors, held, headings[n], n)
        elif held in VALUES:
            _add_value(columns, held, n)
        elif held is Role.FREQUENCY and initiating and n not in initiating:
            roles[n] = None
        elif held is Role.MITIGATED:  # the last one is after all layers
            columns.single[held] = n
        elif held and held not in (Role.IGNORE, Role.CREDITED, *OF_AN_IPL):
            columns.single.setdefault(held, n)
    _add_credited(columns)
    return columns


def _role_by_cells(columns: Columns, n: int) -> Role | None:
    """Return a column's role, where its cells show that its heading means something else."""
    role = columns.roles[n]
    cells = columns.cells[n]
    words = plain(columns.headings[n])
    has_digits = any(re.search(r"\d", cell) for cell in cells)
    answers = [answer(cell) is not None for cell in cells]
    if any(answers) and _ASKS_OF_RESULT.search(words) and role in (None, Role.IGNORE, Role.IPL):
        return Role.IGNORE
    is_question = 2 * sum(answers) > len(cells) or re.search(r"\?|\by(?:es)? ?/ ?no?\b", words)
    asks = is_question and _ASKS_IF_IPL.search(words)
    tells = any(bare(cell) in ("ipl", "nonipl", "notanipl") for cell in cells)
    tells |= words == "ipl" and set(cells) <= {"x", "X", "0", "1"}
    if (asks or tells) and set(columns.of(Role.IPL)) - {n}:
        return Role.IGNORE if re.search(NO_LAYER, words) else Role.CREDITED
    if n and columns.roles[n - 1] is Role.FREQUENCY:
        is_unit = all(re.fullmatch(r"(?:1?/|per |\w+/)[^\d]{1,20}", c.lower()) for c in cells)
        if is_unit or re.search(r"\b(?:units|uom|freq\w* unit)$", words):
            return Role.FREQUENCY_UNIT
    if role in (Role.TARGET, Role.MITIGATED, Role.COUNT) and not has_digits:
        return None
    if role is Role.IPL and "integrity" in words and all(map(_A_SIL.fullmatch, cells)):
        return Role.SIL
    if words == "scenario" and all(len(cell) < 10 for cell in cells):
        return Role.NUMBER
    return Role.SEVERITY if role is Role.CATEGORY and has_digits else role


def _add_credited(columns: Columns) -> None:
    """Give each column such as `IPL?` to the IPL of its number, or else to the one beside it."""
    asking = columns.of(Role.CREDITED)
    ipls = sorted(columns.ipls, key=lambda factor: min(factor.own))
    for n in asking if ipls else ():
        digits = re.findall(r"\d+", columns.headings[n])
        numbered = [f for f in ipls if digits and re.findall(r"\d+", f.heading) == digits]
        before = [f for f in reversed(ipls) if min(f.own) < n]
        after = [f for f in ipls if min(f.own) > n]
        beside = after + before if asking[0] < min(ipls[0].own) else before
        (numbered or beside)[0].credited.append(n)


def _names_first(roles: list[Role | None], headings: list[str]) -> list[int]:
    """Order the columns so that `PFD 2` follows `IPL 2`, and a bare `PFD` the IPL beside it."""
    digits = [tuple(re.findall(r"\d+", heading)) for heading in headings]
    ipls = {digits[n]: n for n in reversed(range(len(roles))) if roles[n] is Role.IPL and digits[n]}
    layers = [n for n, role in enumerate(roles) if role is Role.IPL]
    values = {n for n, role in enumerate(roles) if role in VALUES}
    values_lead = bool(layers) and layers[-1] + 1 not in values
    values_lead &= all(n - 1 in values and _AN_IPL_VALUE.search(headings[n - 1]) for n in layers)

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
    of_values = r"\b(?:pfd[a-z]*|rrf|credits?)|probabilit\w*|\b(?:prob|value|p)\b"
    words = _NAME_WORD.sub("", re.sub(of_values, "", plain(heading)))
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


def _add_value(columns: Columns, measure: Role, n: int) -> None:
    """Pair a PFD with the IPL of its number, or else with the names just before it.

    Without either it is a factor of its own, if its heading or the user says so.
    """
    heading = columns.headings[n]
    words = plain(heading)
    digits = re.findall(r"\d+", heading)
    kind = re.search(KIND_OF_IPL, words)
    of_ipl = bool(kind or re.search(IPL, words))
    is_named = of_ipl or (digits and measure is Role.PFD)
    named = role_of(heading)
    role = named if named in FACTORS and named else Role.IPL
    waiting = [
        factor
        for factor in columns.factors
        if factor.value is None and not columns.holds_values(factor.names[-1])
    ]
    numbered = [
        f for f in waiting if f.role is Role.IPL and re.findall(r"\d+", f.heading) == digits
    ]
    before = [
        f
        for f in waiting[-1:]
        if f is columns.factors[-1]
        and (not kind or kind[0] in plain(f.heading))
        and (f.role is role or not (of_ipl or named in FACTORS))
        and (n in columns.stated or not _is_parted(columns, f.names[-1], n))
    ]
    if partners := (numbered[:1] if digits else []) or before:
        partners[0].value = n
        partners[0].measure = measure
    elif n in columns.stated or (is_named and not _restates(columns, n)):
        columns.factors.append(Factor(role, heading, [n], None, measure))
    elif is_named and measure is Role.CREDITS:
        columns.roles[n] = Role.CREDITED  # 0 credits deny what the PFD beside them would give
    elif is_named or (n and re.search(NOT_IN_PLACE, plain(columns.headings[n - 1]))):
        columns.roles[n] = Role.IGNORE


def _restates(columns: Columns, n: int) -> bool:
    """Tell whether a column gives a layer's value again, as `IPL 1 RRF` does after `IPL 1 PFD`."""
    stem = _stem(columns.headings[n])
    return any(
        stem in (_stem(factor.heading), _stem(columns.headings[factor.own[-1]]))
        and columns.headings[factor.own[-1]] != columns.headings[n]
        for factor in columns.ipls
    )


def _is_parted(columns: Columns, left: int, right: int) -> bool:
    """Tell whether a result, a total or a proposal stands between two columns."""
    return any(
        columns.roles[n] in (Role.TARGET, Role.MITIGATED, Role.RECOMMENDATION)
        or (columns.roles[n] is Role.IGNORE and re.search(NO_LAYER, plain(columns.headings[n])))
        for n in range(left + 1, right)
    )
