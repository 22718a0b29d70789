"""Reads a LOPA worksheet, with its IPLs across the columns or down the rows."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from riskcore._text import first_few
from riskcore.config.sources import TableSource
from riskcore.data import limits
from riskcore.data.formats.detection import grids
from riskcore.data.formats.files import find_files
from riskcore.data.formats.grid import Grid, Row
from riskcore.data.names import fold
from riskcore.data.parsing.cells import displayed
from riskcore.data.parsing.numbers import decimal_readings
from riskcore.errors import InputError, suggest
from riskcore.starter.lopa.columns import Columns, Factor, Role, find_columns, plain, positions
from riskcore.starter.lopa.frequency import yearly_frequency
from riskcore.starter.lopa.study import (
    Ipl,
    Study,
    StudyScenario,
    UnreadableError,
    checked_probability,
    is_blank,
    parse_number,
    spelt_out,
)

MAX_CELLS = 2_000_000

_TAG = re.compile(r"\b\d{0,3}-?[A-Z]{2,5}[-_]?\d{2,5}[A-Z]?\b")
# A name and its value in one cell, as in "PSV-101 (0.01)" or "Relief valve, PFD = 1E-2".
_NAME_AND_VALUE = re.compile(
    r"(?P<name>.*?[^\W\d_].*?)[\s,;:=(\[]+(?:(?:PFD|P) ?[=:]? ?)?"
    r"(?P<value>0?[.,]\d+|\d(?:[.,]\d+)?E-\d+|\d+(?:[.,]\d+)? ?%)[)\]]?",
    re.IGNORECASE | re.DOTALL,
)
_BARE_VALUE = re.compile(r"(?!e|x)[-+\d.,%/^*×x()e ]+|\d+ in [\d.,]+")
_DITTO = ('"', "''", "〃", "ditto", "asabove", "sameasabove")


def read_worksheet(source: TableSource, stated: Mapping[str, Role]) -> Study:
    """Read every sheet that has a LOPA table. `stated` gives columns their roles by heading."""
    study, nearest = Study(""), None
    folder = f"{Path(str(source.path)).parent}{os.sep}"  # the draft names the file alone
    for grid in (grid for file in find_files(source) for grid in grids(file, source)):
        rows, name = _cells(grid), grid.name.removeprefix(folder)
        columns = find_columns(rows, stated, source.header_row)
        if columns and _is_lopa(columns):
            _check_stated(grid, columns, stated)
            _Sheet(name, rows, columns, _decimal_mark(rows, source), study).read()
        elif grid.left_out and not source.sheet:
            study.not_imported.append((name, "it is hidden (--set sheet=NAME reads it)"))
        elif any(map(any, rows)):
            study.not_imported.append((name, "it has no LOPA table"))
            nearest = nearest or (grid, columns)
    if study.decisions:
        return study
    if nearest is None:
        raise InputError(str(source.path), "is empty.", "Check that this is the right file.")
    raise _no_table(*nearest, stated)


def _cells(grid: Grid) -> list[Row]:
    """Return the rows as their writer saw them, with a merged cell's text in each of its rows."""
    rows: list[Row] = []
    width = 1
    for row in islice(grid.rows(), limits.LOG_ROWS):
        width = max(width, len(row))
        rows.append([displayed(cell) if grid.separator else cell.strip() for cell in row])
        if width * len(rows) > MAX_CELLS:
            raise limits.too_large(grid.name, "has more cells", MAX_CELLS)
    rows = [row + [""] * (width - len(row)) for row in rows]
    for column, top, bottom in grid.merged_down:
        for row in rows[top + 1 : bottom + 1] if column < width else ():
            row[column] = rows[top][column]
    return rows


def _is_lopa(columns: Columns) -> bool:
    named = {Role.CAUSE, Role.CONSEQUENCE} & columns.single.keys()
    return bool(named) and Role.FREQUENCY in columns.single


def _check_stated(grid: Grid, columns: Columns, stated: Mapping[str, Role]) -> None:
    for written in stated:
        if not positions(written, columns.headings):
            fix = suggest(written, filter(None, columns.headings))
            raise InputError(grid.name, f"has no column '{written}'.", fix)


def _no_table(grid: Grid, columns: Columns | None, stated: Mapping[str, Role]) -> InputError:
    if columns is None:
        fix = "Give a table with a row for each scenario, or say where it is: --set header_row=N."
        return InputError(grid.name, "has no row of headings.", fix)
    _check_stated(grid, columns, stated)
    role = Role.CAUSE if Role.FREQUENCY in columns.single else Role.FREQUENCY
    what = "initiating event" + "'s frequency" * (role is Role.FREQUENCY)
    known = first_few([f"'{heading}'" for heading in columns.headings if heading], 20)
    return InputError(
        grid.name,
        f"has no column that is known to hold the {what}. Its headings are {known}.",
        f'Name it with --column "{role}=HEADING", and likewise any other: {", ".join(Role)}.',
    )


def _decimal_mark(rows: list[Row], source: TableSource) -> str | None:
    """Return the stated decimal mark, or the only one that the table's numbers show."""
    if source.decimal:
        return "," if source.decimal == "comma" else "."
    readings = (decimal_readings(cell) for row in rows for cell in row if len(cell) < 30)
    marks = {mark for each in readings if len(each) == 1 for mark in each}
    return marks.pop() if len(marks) == 1 else None


@dataclass
class _Block:
    """The rows of one scenario."""

    numbers: list[int]
    rows: list[Row]


@dataclass
class _Sheet:
    name: str
    rows: list[Row]
    columns: Columns
    decimal_mark: str | None
    study: Study

    def read(self) -> None:
        titles = (cell for row in self.rows[: self.columns.start] for cell in row if cell)
        title = next(titles, "")
        if not any(title in heading for heading in self.columns.headings):
            self.study.title = self.study.title or " ".join(title.split())
        self._describe()
        for block in self._blocks():
            first, last = block.numbers[0], block.numbers[-1]
            place = f"{self.name}, " + (f"row {first}" if first == last else f"rows {first}-{last}")
            try:
                self.study.scenarios.append(self._scenario(place, block.rows))
            except UnreadableError as error:
                self.study.not_imported.append((place, str(error)))

    def _describe(self) -> None:
        columns, headings = self.columns, self.columns.headings
        said = [f"{role} in '{headings[n]}'" for role, n in columns.single.items()]
        for factor in columns.factors:
            own = dict.fromkeys(n for n in (*factor.names, factor.value) if n is not None)
            said.append(f"{factor.role} in " + " with ".join(f"'{headings[n]}'" for n in own))
        self.study.decisions.append(f"{self.name}: {'; '.join(said)}.")

        body = self.rows[columns.start :]
        unused = [
            n for n in range(len(headings)) if n not in columns.used and any(r[n] for r in body)
        ]
        labels = {n: f"'{headings[n]}'" if headings[n] else f"column {n + 1}" for n in unused}
        if unused:
            self.study.decisions.append(f"Not used: {', '.join(labels.values())}.")
        checked = Role.MITIGATED in columns.single  # a missed factor then shows in the result
        for n in () if checked else unused:
            if any(self._is_probability(row[n]) for row in body):
                self.study.warnings.append(
                    f"{self.name}: {labels[n]} holds what look like probabilities, and is not "
                    "used. If it is a modifier or an IPL, say so with --column."
                )
        if not any(factor.role is Role.IPL for factor in columns.factors):
            self.study.warnings.append(
                f"{self.name}: no column of IPLs was recognised, so none is credited. Name them "
                'with --column "ipl=HEADING" and --column "pfd=HEADING".'
            )

    def _is_probability(self, text: str) -> bool:
        try:
            return 0 < parse_number(text, self.decimal_mark) < 1
        except UnreadableError:
            return False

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
            elif block and self._continues(block, row):
                block.numbers.append(number)
                block.rows.append(row)
            else:
                if block:
                    yield block
                    row = self._inherited(row, block)
                block = _Block([number], [row])
        if block:
            yield block

    def _not_a_scenario(self, row: Row, block: _Block | None) -> str | None:
        filled = [n for n, cell in enumerate(row) if cell]
        text = " | ".join(" ".join(displayed(row[n]).split()) for n in filled)[:80]
        starts = any(
            self._cell(row, role) for role in (Role.CAUSE, Role.CONSEQUENCE, Role.FREQUENCY)
        )
        factors = {n for factor in self.columns.factors for n in (*factor.names, factor.value)}
        whole = self._cell(row, Role.FREQUENCY) and self._cell(row, Role.CAUSE)
        if not whole and re.match(r"(?:sub|grand )?totals?\b|sum(?:me)?\b", plain(row[filled[0]])):
            return f"it is a total ('{text}')"
        if starts or (block and factors.intersection(filled)):
            return None
        results = {self.columns.single.get(role) for role in (Role.MITIGATED, Role.TARGET)}
        return None if block and results >= set(filled) else f"it is no scenario ('{text}')"

    def _continues(self, block: _Block, row: Row) -> bool:
        """Tell whether a row only adds to the scenario above, whose cells it leaves or repeats."""
        for role, n in self.columns.single.items():
            known = self._first(block.rows, role)
            settled = known or role not in (Role.MITIGATED, Role.TARGET)
            if settled and self._cell(row, role) and fold(row[n]) != fold(known):
                return False
        return True

    def _inherited(self, row: Row, block: _Block) -> Row:
        """Fill a new scenario's empty cells from the one above, where they were merged with it."""
        row, single = list(row), self.columns.single
        shared = [single.get(Role.NODE)]
        if Role.CONSEQUENCE in single and not row[single[Role.CONSEQUENCE]]:
            shared += [single[Role.CONSEQUENCE], single.get(Role.TARGET)]
        elif Role.CAUSE in single and not row[single[Role.CAUSE]]:
            enabling = (f for f in self.columns.factors if f.role is Role.ENABLING)
            shared += [single[Role.CAUSE], single[Role.FREQUENCY]]
            shared += [n for factor in enabling for n in (*factor.names, factor.value)]
        for n in shared:
            if n is not None and not row[n]:
                row[n] = next((above[n] for above in block.rows if above[n]), "")
        return row

    def _first(self, rows: list[Row], role: Role) -> str:
        return next(filter(None, (self._cell(row, role) for row in rows)), "")

    def _scenario(self, place: str, rows: list[Row]) -> StudyScenario:
        node, cause, consequence = (
            " ".join(displayed(self._first(rows, role)).split())
            for role in (Role.NODE, Role.CAUSE, Role.CONSEQUENCE)
        )
        frequency = self._frequency(rows, Role.FREQUENCY)
        if frequency is None:
            raise UnreadableError(f"'{(cause or consequence)[:60]}' has no frequency")
        scenario = StudyScenario(place, node, cause, consequence, frequency)
        scenario.target = self._frequency(rows, Role.TARGET)
        try:
            scenario.stated_result = self._frequency(rows, Role.MITIGATED)
        except UnreadableError as error:
            self.study.warnings.append(f"{place}: its result cannot be checked, since {error}.")

        seen: set[tuple[int, tuple[str, ...]]] = set()
        for row in rows:
            for index, factor in enumerate(self.columns.factors):
                cells = tuple(row[n] for n in (*factor.names, factor.value) if n is not None)
                if (index, cells) not in seen:  # a merged cell repeats in each row
                    seen.add((index, cells))
                    self._add_factor(scenario, factor, row)
        return scenario

    def _frequency(self, rows: list[Row], role: Role) -> float | None:
        """Read a frequency, converted to a year by the unit that its heading states."""
        if not (text := self._first(rows, role)):
            return None
        heading = self.columns.headings[self.columns.single[role]]
        return yearly_frequency(text, heading, self.decimal_mark)

    def _add_factor(self, scenario: StudyScenario, factor: Factor, row: Row) -> None:
        for name, text in self._named_values(factor, row):
            what = f"'{name or factor.heading}'"
            if is_blank(text):
                self.study.warnings.append(f"{scenario.place}: {what} has no value, so no credit.")
            elif (value := self._probability(factor, text, what)) == 1:
                continue
            elif factor.role is Role.IPL:
                scenario.ipls.append(Ipl(name or factor.heading, value, _identity(name)))
            else:
                listed = scenario.enabling if factor.role is Role.ENABLING else scenario.modifiers
                listed.append((name or factor.heading, value))

    def _named_values(self, factor: Factor, row: Row) -> list[tuple[str, str]]:
        """Return each name with its value. One cell may list several, a line for each."""
        names = [row[n] for n in factor.names if not is_blank(row[n])]
        if factor.value is None:
            lines = [line.strip() for name in names for line in name.splitlines() if line.strip()]
            pairs = [self._split(line) for line in lines]
            if sum(bool(value) for _, value in pairs) > 1 or not pairs:
                return pairs
            words = " ".join(name for name, _ in pairs if name)
            return [(words, "".join(value for _, value in pairs))]
        values = [line for line in row[factor.value].splitlines() if not is_blank(line)]
        if len(values) < 2:
            words = " ".join(displayed(" ".join(names)).split())
            return [(words, "".join(values))] if names or values else []
        lines = [line.strip() for line in "".join(names[:1]).splitlines() if line.strip()]
        if len(lines) != len(values):
            raise UnreadableError(
                f"'{factor.heading}' has {len(lines)} lines but {len(values)} values"
            )
        return list(zip(lines, values, strict=True))

    def _split(self, line: str) -> tuple[str, str]:
        """Split a line into a name and a value, either of which may be missing."""
        if _BARE_VALUE.fullmatch(spelt_out(line)):
            return "", line
        both = _NAME_AND_VALUE.fullmatch(line[:500])
        return (both["name"].strip(), both["value"]) if both else (line, "")

    def _probability(self, factor: Factor, text: str, what: str) -> float:
        value = parse_number(text, self.decimal_mark)
        heading = self.columns.headings[factor.names[0] if factor.value is None else factor.value]
        if factor.measure is Role.RRF:
            if value < 1:
                raise UnreadableError(f"{what} has a risk reduction factor under 1")
            return 1 / value
        if factor.measure is Role.CREDITS:
            if 0 < value < 1 and value != 0.5:
                raise UnreadableError(f"{what} has {value:g} credits, which looks like a PFD")
            return checked_probability(10.0 ** -max(min(value, 99), -1), what)
        if "%" in heading and "%" not in text:
            if value <= 1:  # a spreadsheet stores 70% as 0.7
                raise UnreadableError(f"{what} could be {value:g}% or {100 * value:g}%")
            value /= 100
        return checked_probability(value, what)


def _identity(name: str) -> str | None:
    """Return what tells one IPL from another: its tag if it names one, or else its words."""
    tags = _TAG.findall(name)
    return re.sub(r"\W|_", "", tags[0]) if len(set(tags)) == 1 else fold(name) or None
