"""Reads the scenarios of one LOPA table, with its IPLs across the columns or down the rows."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from riskcore.data.formats.grid import Row
from riskcore.data.names import fold
from riskcore.data.parsing.cells import displayed
from riskcore.errors import InputError
from riskcore.starter.lopa.cells import items, name_and_value
from riskcore.starter.lopa.columns import Columns
from riskcore.starter.lopa.doubts import Doubts
from riskcore.starter.lopa.factors import FactorReader
from riskcore.starter.lopa.frequency import UnknownUnitError, yearly_frequency
from riskcore.starter.lopa.roles import OF_AN_IPL, Role, plain
from riskcore.starter.lopa.study import (
    Study,
    StudyScenario,
    UnreadableError,
    checked_frequency,
    is_blank,
    parse_number,
    parse_sil,
)

_DITTO = ('"', "''", "〃", "ditto", "asabove", "sameasabove")
_TOTAL = re.compile(r"(?:sub|grand )?totals?\b|sum(?:me)?\b")
_SUM_OF_CAUSES = re.compile(
    r"\b(?:total|sum|cumulative)\b.*(?:freq|likelihood|\b[mi]els?\b|causes)"
)
_OF_CONSEQUENCE = (Role.CONSEQUENCE, Role.CATEGORY, Role.SEVERITY, Role.TARGET)
_OF_CAUSE = (Role.CAUSE, Role.FREQUENCY, Role.FREQUENCY_UNIT, Role.COUNT)
_NAMING = (Role.NUMBER, Role.NODE, Role.CAUSE, Role.CONSEQUENCE, Role.CATEGORY, Role.FREQUENCY)


@dataclass
class _Block:
    """The rows of one scenario."""

    numbers: list[int]
    rows: list[Row]
    event: int
    """The number of the row that states its initiating event."""


@dataclass
class Sheet:
    """One table of a worksheet, and the study that its scenarios go to."""

    name: str
    rows: list[Row]
    columns: Columns
    merged_down: list[tuple[int, int, int]]
    decimal_mark: str | None
    per_year: Mapping[str, float]
    study: Study
    _has_totals: bool = False

    @property
    def has_pfds(self) -> bool:
        valued = (cell for ipl in self.columns.ipls for cell in self.columns.cells[ipl.own[-1]])
        return any(name_and_value(item)[1] for cell in valued for item in items(cell))

    def read(self) -> None:
        """Add the scenarios to the study, or raise `InputError` if a column is in doubt."""
        titles = (cell for row in self.rows[: self.columns.start] for cell in row if cell)
        title = next((cell for cell in titles if not re.fullmatch("sep=.?", cell)), "")
        if not any(title in heading for heading in self.columns.headings):
            self.study.title = self.study.title or " ".join(title.split())
        self._describe()
        doubts = Doubts(self.name, self.columns, self.decimal_mark)
        doubts.check_columns()
        scenarios = []
        for block in self._blocks():
            first, last = block.numbers[0], block.numbers[-1]
            place = f"{self.name}, " + (f"row {first}" if first == last else f"rows {first}-{last}")
            try:
                scenarios.append(self._scenario(place, block))
            except UnreadableError as error:
                self.study.not_imported.append((place, str(error)))
        self.study.warnings += doubts.check_results(scenarios)
        self._add_up_causes(scenarios)
        self.study.scenarios += scenarios

    def _add_up_causes(self, scenarios: list[StudyScenario]) -> None:
        """Give a consequence's causes one target if the table adds them up, or else warn."""
        adds_up = any(_SUM_OF_CAUSES.search(plain(heading)) for heading in self.columns.headings)
        groups = defaultdict(list)
        for each in scenarios:
            if each.consequence and each.target:
                groups[each.target, self.name, each.node, each.outcome].append(each)
        for key, causes in groups.items():
            results = [each.mitigated_frequency for each in causes]
            if adds_up or self._has_totals:
                for each in causes:
                    each.summed_in = key
            elif round(max(results) / key[0], 9) <= 1 < round(sum(results) / key[0], 9):
                self.study.warnings.append(
                    f"{self.name}: each cause of '{causes[0].outcome}' meets its target, but their "
                    "sum does not. If the target is for the sum, give them one 'consequence'."
                )

    def _describe(self) -> None:
        columns, headings = self.columns, self.columns.headings
        said = [f"{role} in '{headings[n]}'" for role, n in columns.single.items()]
        for factor in columns.factors:
            own = (f"'{headings[n]}'" for n in (*factor.own, *factor.credited))
            said.append(f"{factor.role} in {' with '.join(own)}")
        said += [f"{columns.roles[n]} in '{headings[n]}'" for n in columns.of(*OF_AN_IPL)]
        self.study.decisions.append(f"{self.name}: {'; '.join(said)}.")

        unused = [n for n, cells in enumerate(columns.cells) if cells and n not in columns.used]
        if labels := [f"'{headings[n]}'" if headings[n] else f"column {n + 1}" for n in unused]:
            self.study.decisions.append(f"Not used: {', '.join(labels)}.")
        if not columns.ipls:
            self.study.warnings.append(
                f"{self.name}: no column of IPLs was recognised, so none is credited. Name them "
                'with --column "ipl=HEADING" and --column "pfd=HEADING".'
            )

    @cached_property
    def _merged(self) -> set[tuple[int, int]]:
        """The column and row number of each cell that is merged with the one above it."""
        spans = self.merged_down
        return {(n, row + 1) for n, top, end in spans for row in range(top + 1, end + 1)}

    def _cell(self, row: Row, role: Role) -> str:
        n = self.columns.single.get(role)
        return "" if n is None or is_blank(row[n]) else row[n]

    def _blocks(self) -> Iterator[_Block]:
        """Group the rows by scenario, and fill in what merged cells leave empty in a CSV."""
        block: _Block | None = None
        above = [""] * len(self.columns.headings)
        header = self.rows[: self.columns.start]
        for number, written in enumerate(self.rows[self.columns.start :], self.columns.start + 1):
            if not any(written) or written in header:
                continue
            row = [
                a if fold(cell) in _DITTO else cell for cell, a in zip(written, above, strict=True)
            ]
            above = row
            if reason := self._not_a_scenario(row, block):
                self.study.not_imported.append((f"{self.name}, row {number}", reason))
            elif block and self._continues(block, row, number):
                block.numbers.append(number)
                block.rows.append(row)
            else:
                event = number
                if block:
                    yield block
                    row = self._inherited(row, block)
                    if self._is_same_event(block, row, written, number):
                        event = block.event
                block = _Block([number], [row], event)
        if block:
            yield block

    def _not_a_scenario(self, row: Row, block: _Block | None) -> str | None:
        filled = [n for n, cell in enumerate(row) if cell]
        text = " | ".join(" ".join(displayed(row[n]).split()) for n in filled)[:80]
        starts = any(self._cell(row, role) for role in _NAMING[2:])
        factors = {n for factor in self.columns.factors for n in factor.own}
        whole = self._cell(row, Role.FREQUENCY) and self._cell(row, Role.CAUSE)
        if not whole and _TOTAL.match(plain(row[filled[0]])) and not re.search("PFD|RRF|IPL", text):
            self._has_totals = True
        if not whole and any(
            _TOTAL.match(plain(row[n])) for n in filled if n == filled[0] or n in factors
        ):
            return f"it is a total ('{text}')"
        if starts or (block and factors.intersection(filled)):
            return None
        results = self.columns.of(Role.MITIGATED, Role.TARGET, Role.SIL, Role.RECOMMENDATION)
        return None if block and set(results) >= set(filled) else f"it is no scenario ('{text}')"

    def _continues(self, block: _Block, row: Row, number: int) -> bool:
        """Tell whether a row only adds to the scenario above, whose cells it leaves or repeats."""
        columns = self.columns
        for role, n in columns.single.items():
            known = self._first(block.rows, role)
            settled = (known or role in _NAMING) and role not in (Role.RECOMMENDATION, Role.SIL)
            if settled and self._cell(row, role) and fold(row[n]) != fold(known):
                return False
        frequency = columns.single[Role.FREQUENCY]
        if not row[frequency] or (frequency, number) in self._merged:
            return True
        # A row that states the frequency again must be the same but for one more named factor.
        changed = {n for n, cell in enumerate(row) if cell and cell != block.rows[0][n]}
        factors = [factor for factor in columns.factors if changed.intersection(factor.own)]
        if not factors or not all(name_and_value(row[f.names[0]])[0] for f in factors):
            return False
        if self._cell(row, Role.NUMBER):
            return True
        first_factor = min(n for factor in columns.factors for n in factor.own)
        described = (n for n in columns.of(None, Role.TAG) if n < first_factor)
        return len(columns.ipls) < 2 and not changed.intersection(described)

    def _inherited(self, row: Row, block: _Block) -> Row:
        """Fill a new scenario's empty cells from the one above, where they were merged with it."""
        row = list(row)
        single = self.columns.single
        empty = {role for role, n in single.items() if not row[n]}
        shared = [single.get(Role.NODE)]
        category = self._cell(row, Role.CATEGORY)
        new_category = category and category != self._first(block.rows, Role.CATEGORY)
        if Role.CONSEQUENCE in empty:
            roles = [Role.CONSEQUENCE] if new_category else _OF_CONSEQUENCE
            shared += [single.get(role) for role in roles]
        if Role.CAUSE in empty and (new_category or Role.CONSEQUENCE not in empty):
            enabling = (f for f in self.columns.factors if f.role is Role.ENABLING)
            shared += [single.get(role) for role in _OF_CAUSE]
            shared += [n for factor in enabling for n in factor.own]
        for n in shared:
            if n is not None and not row[n]:
                row[n] = next((above[n] for above in block.rows if above[n]), "")
        return row

    def _is_same_event(self, block: _Block, row: Row, written: Row, number: int) -> bool:
        """Tell whether a row is one more consequence, or category, of the event above it."""

        def same(role: Role) -> bool:
            return self._cell(row, role) == self._first(block.rows, role)

        n = self.columns.single.get(Role.CAUSE)
        if n is None or not row[n] or not all(map(same, (Role.NODE, *_OF_CAUSE))):
            return False
        is_shared = written[n] != row[n] or (n, number) in self._merged
        return is_shared or (same(Role.CONSEQUENCE) and not same(Role.CATEGORY))

    def _first(self, rows: list[Row], role: Role) -> str:
        return next(filter(None, (self._cell(row, role) for row in rows)), "")

    def _text(self, rows: list[Row], role: Role) -> str:
        return " ".join(displayed(self._first(rows, role)).split())

    def _scenario(self, place: str, block: _Block) -> StudyScenario:
        rows = block.rows
        cause = self._text(rows, Role.CAUSE)
        consequence = self._text(rows, Role.CONSEQUENCE)
        frequency = self._frequency(rows, Role.FREQUENCY)
        if frequency is None:
            raise UnreadableError(f"'{(cause or consequence)[:60]}' has no frequency")
        advice = "\n".join(self._cell(row, Role.RECOMMENDATION) for row in rows).splitlines()
        scenario = StudyScenario(
            place,
            self._text(rows, Role.NODE),
            cause,
            consequence,
            frequency,
            number=self._text(rows, Role.NUMBER),
            category=self._text(rows, Role.CATEGORY),
            severity=self._severity(rows[0]) or self._text(rows, Role.SEVERITY),
            required_sil=max(parse_sil(self._cell(r, Role.SIL)) or 0 for r in rows) or None,
            recommendations=list(dict.fromkeys(filter(None, map(str.strip, advice)))),
            event=(self.name, block.event),
            decimal_mark=self.decimal_mark,
        )
        scenario.target = self._frequency(rows, Role.TARGET)
        try:
            scenario.stated_result = self._frequency(rows, Role.MITIGATED)
        except UnreadableError as error:
            self.study.warnings.append(f"{place}: its result cannot be checked, since {error}.")

        FactorReader(self.columns, self.decimal_mark, self.study).add_factors(scenario, rows)
        return scenario

    def _severity(self, row: Row) -> str:
        """Return the severities, each after its heading, of a table that has several."""
        several = self.columns.of(Role.SEVERITY)
        named = (f"{self.columns.headings[n]}: {row[n]}" for n in several if row[n])
        return "; ".join(named) if len(several) > 1 else ""

    def _frequency(self, rows: list[Row], role: Role) -> float | None:
        """Read a frequency, converted to a year by the unit that the table states for it."""
        if not (text := self._first(rows, role)):
            return None
        n = self.columns.single[role]
        heading = self.columns.headings[n]
        any_unit = defaultdict(lambda: 1.0, self.per_year)
        per_year = self.per_year if role is Role.FREQUENCY else any_unit
        count = 1.0
        if self.columns.stated.get(n) in (Role.FREQUENCY_EXPONENT, Role.TARGET_EXPONENT):
            text = f"{10.0 ** -abs(parse_number(text, self.decimal_mark)):.11e}"
            heading = re.sub(r"(?i)[(\[][^/]*(?:log|exp)[^/]*[)\]]", "", heading)
        elif self.columns.stated.get(n) is Role.RETURN_PERIOD:
            heading = f"Return period, {heading}"
        if role is Role.FREQUENCY:
            if unit := self._first(rows, Role.FREQUENCY_UNIT):
                heading = f"{heading.partition('(')[0]} ({unit})"
            if written := self._first(rows, Role.COUNT):
                count = parse_number(written, self.decimal_mark)
                per_year = defaultdict(lambda: 1.0)  # the count is of whatever the unit is
        try:
            value = count * yearly_frequency(text, heading, self.decimal_mark, per_year)
        except UnknownUnitError as error:
            raise InputError(
                self.name,
                f"'{text}' under '{heading}' is per '{error}', and not per year.",
                f'Say how many there are a year, with --per-year "{error}=N", or name a column '
                'that holds that with --column "count=HEADING". If it is per year, N is 1.',
            ) from None
        return checked_frequency(float(f"{value:.12g}"), f"'{heading}'")
