"""Reads a LOPA worksheet, with its IPLs across the columns or down the rows."""

import os
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

from riskcore._text import first_few
from riskcore.config.sources import TableSource
from riskcore.data import limits
from riskcore.data.formats.detection import grids
from riskcore.data.formats.files import find_files
from riskcore.data.formats.grid import Grid, Row
from riskcore.data.parsing.cells import displayed
from riskcore.data.parsing.numbers import decimal_readings
from riskcore.errors import InputError, suggest
from riskcore.starter.lopa.columns import Columns, find_columns, positions
from riskcore.starter.lopa.roles import Role
from riskcore.starter.lopa.sheet import Sheet
from riskcore.starter.lopa.study import Study

MAX_CELLS = 2_000_000

_Table = tuple[Grid, list[Row], Columns | None]


def read_worksheet(
    source: TableSource, stated: Mapping[str, Role], per_year: Mapping[str, float]
) -> Study:
    """Read every sheet that has a LOPA table. `stated` gives columns their roles by heading."""
    study = Study("")
    folder = f"{Path(str(source.path)).parent}{os.sep}"  # the draft names the file alone
    sheets = []
    others = []
    for grid, rows, columns in _tables(source, stated):
        name = grid.name.removeprefix(folder)
        if _is_form(rows) and not (columns and columns.ipls and _is_lopa(columns)):
            study.not_imported.append((name, "it has a row for each heading, and not a column"))
            others.append((grid, rows, columns))
        elif columns and _is_lopa(columns):
            mark = _decimal_mark(rows, source)
            sheets.append(Sheet(name, rows, columns, grid.merged_down, mark, per_year, study))
        elif grid.left_out and not source.sheet:
            study.not_imported.append((name, "it is hidden (--set sheet=NAME reads it)"))
        elif any(map(any, rows)):
            study.not_imported.append((name, "it has no LOPA table"))
            others.append((grid, rows, columns))
    if not sheets and not others:
        raise InputError(str(source.path), "is empty.", "Check that this is the right file.")
    if not sheets:
        raise _no_table(*others[0], stated)
    _check_stated(str(source.path), [sheet.columns for sheet in sheets], stated)
    # Beside a LOPA, a sheet without a PFD is its HAZOP, its summary or its list of frequencies.
    some_have_pfds = any(sheet.has_pfds for sheet in sheets)
    for sheet in sheets:
        if sheet.has_pfds or not some_have_pfds:
            sheet.read()
        else:
            study.not_imported.append((sheet.name, "it has no PFDs (--set sheet=NAME reads it)"))
    return study


def _tables(source: TableSource, stated: Mapping[str, Role]) -> Iterator[_Table]:
    """Yield each table. A text file is split by the separator that gives it a LOPA's header."""

    def table(grid: Grid) -> _Table:
        rows = _cells(grid)
        return grid, rows, find_columns(rows, stated, source.header_row)

    for file in find_files(source):
        for grid in grids(file, source):
            tried = [table(grid)]
            if grid.separator and not source.separator and not _is_lopa(tried[0][2]):
                for separator in ",;\t":
                    tried += map(
                        table, grids(file, source.model_copy(update={"separator": separator}))
                    )
            yield max(tried, key=lambda each: len(each[2].used) if each[2] else -1)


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


def _is_lopa(columns: Columns | None) -> bool:
    found = columns.single.keys() if columns else set()
    return bool({Role.CAUSE, Role.CONSEQUENCE} & found) and Role.FREQUENCY in found


def _is_form(rows: list[Row]) -> bool:
    """Tell whether the headings run down the page, as on CCPS's summary sheet for one scenario."""
    labels = [next(filter(None, row), "").lower() for row in rows[:100]]
    starts = ("initiating (event|cause)", "consequence|impact event", "independent prot|ipl|protec")
    return all(any(re.match(start, label) for label in labels) for start in starts)


def _check_stated(place: str, tables: list[Columns], stated: Mapping[str, Role]) -> None:
    for written in stated:
        if not any(positions(written, columns.headings) for columns in tables):
            fix = suggest(written, filter(None, tables[0].headings))
            raise InputError(place, f"has no column '{written}'.", fix)


def _no_table(
    grid: Grid, rows: list[Row], columns: Columns | None, stated: Mapping[str, Role]
) -> InputError:
    if _is_form(rows):
        fix = "Copy the study into one table, with the headings on top and a row for each scenario."
        return InputError(grid.name, "has its headings down the page, as a form does.", fix)
    if columns is None:
        fix = "Give a table with a row for each scenario, or say where it is: --set header_row=N."
        return InputError(grid.name, "has no row of headings.", fix)
    _check_stated(grid.name, [columns], stated)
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
