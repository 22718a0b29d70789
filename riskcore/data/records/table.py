"""Reads a table of the plant's records (a log, register or monthly counts) in any layout."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from itertools import islice
from typing import Any, Self

import numpy as np
import pyarrow as pa

from riskcore._typing import BoolArray
from riskcore.config.sources import TableSource, clock_zone
from riskcore.data import limits
from riskcore.data.formats.detection import grids
from riskcore.data.formats.files import find_files
from riskcore.data.formats.grid import Grid, Row
from riskcore.data.layout.body import is_count
from riskcore.data.layout.header import Header
from riskcore.data.layout.headings import TOTALS, is_time_heading
from riskcore.data.names import bare, fold, split_unit
from riskcore.data.parsing.cells import displayed
from riskcore.data.parsing.dates import month_number
from riskcore.data.parsing.kinds import TIMES, cell_kind, column_kind
from riskcore.data.parsing.numbers import NumberReader
from riskcore.data.parsing.status_codes import StatusCodes
from riskcore.data.parsing.time_zones import heading_zone, to_utc
from riskcore.data.parsing.timestamps import TimeReader, doubtful_days, stamp_kind
from riskcore.data.parsing.units import is_unit
from riskcore.data.time import DAY, NO_TIME, Times, to_datetime
from riskcore.errors import InputError, suggest
from riskcore.period import Period

_DURATIONS = ("duration", "length", "hours", "minutes", "dauer", "duree", "duracion")
_NO_TIME = ("null", "none", "nat", "n/a", "-", "00.00.0000")  # how exports write an empty one
_LAST_HEADER_ROW = 100


@dataclass(frozen=True)
class RecordTable:
    """A table of text. Each getter takes a column's name and returns one item for each row.

    An empty cell is an error, unless the getter is called with `blank=True`: it then gives None.
    """

    name: str
    columns: list[str]
    rows: list[list[str]]
    places: list[str]
    """Where each row stands, such as `log.csv, row 7`."""
    timezone: str
    source: TableSource
    separator: str = ""
    left_out: tuple[InputError, ...] = ()
    """The fault of each sheet that was left out although it looks like part of the log."""

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, keep: Iterable[bool]) -> Self:
        """Keep only some rows, such as those dated within the period."""
        kept = [row for row, wanted in enumerate(keep) if wanted]
        rows, places = [self.rows[n] for n in kept], [self.places[n] for n in kept]
        return replace(self, rows=rows, places=places)

    def error(self, row: int, cause: str, fix: str) -> InputError:
        return InputError(self.places[row], cause, fix)

    def find(self, *names: str) -> str | None:
        """Return the column with the first of these names, whatever its case, spacing and unit."""
        for name in names:
            for spelling in (str, bare, lambda text: bare(split_unit(text)[0])):
                matching = [c for c in self.columns if spelling(c) == spelling(name) != ""]
                if len(matching) > 1:
                    cause = f"more than one column could be '{name}': {', '.join(matching)}."
                    raise InputError(self.name, cause, "Rename or remove all but one.")
                if matching:
                    return matching[0]
        return None

    def column(self, *names: str) -> str:
        """Find a column as `find` does, but raise `InputError` if it is not there."""
        if name := self.find(*names):
            return name
        known = suggest(names[0], filter(None, self.columns))
        fix = f"Add it, or rename the column that holds it. {known.replace('Use one of', 'It has')}"
        raise InputError(self.name, f"has no column '{names[0]}'.", fix)

    def text(self, column: str) -> list[str]:
        return [displayed(cell) for cell in self._cells(column, blank=True)]

    def clock_after(self, column: str) -> str | None:
        """Return the column that follows one of bare dates, if it holds their times of day."""
        after = self.columns.index(column) + 1
        if after == len(self.columns) or column_kind(self.text(column)) != "date":
            return None
        name, kind = self.columns[after], column_kind(displayed(row[after]) for row in self.rows)
        return name if name and kind == "clock" and not is_duration(name) else None

    def refuse_left_out_sheets(self) -> None:
        """Raise `InputError` if a sheet that looks like part of the log was not read."""
        if self.left_out:
            raise self.left_out[0]

    def numbers(self, column: str, *, blank: bool = False) -> list[Any]:
        """Read a column as floats."""
        cells = [cell.strip("$€£¥ ") or cell for cell in self._cells(column, blank)]
        reader = NumberReader(self.name, self.source.decimal, self.separator)
        reader.preview(self.rows[:500] if self.separator else [])
        values = reader.read(0, pa.array(cells, pa.string()), StatusCodes())
        if reader.settle():
            values = reader.read(0, pa.array(cells, pa.string()), StatusCodes())
        self._refuse(column, cells, ~np.isfinite(values), "a number", "Write digits only.")
        return [float(value) if cell else None for cell, value in zip(cells, values, strict=True)]

    def times(
        self, column: str, *, clock: str | None = None, end: bool = False, blank: bool = False
    ) -> list[Any]:
        """Read a column as datetimes in UTC. `clock` names a separate column with the time of day.

        With `end`, a bare date means the end of that day. A time in the hour that a clock change
        repeats is the earlier one, or with `end` the later.
        """
        cells = self._cells(column, blank)
        if blank:
            cells = ["" if cell.lower() in _NO_TIME else cell for cell in cells]
        if clock:
            pairs = zip(cells, self._cells(clock, blank=True), strict=True)
            cells = [day and f"{day.removesuffix('T00:00:00')} {at}".strip() for day, at in pairs]
        times, absolute = self._read_times(cells)
        self._refuse(column, cells, times == NO_TIME, "a date", "Write it as YYYY-MM-DD HH:MM.")
        if end:
            # A workbook gives midnight as a bare date, so dates among times of day stay midnight.
            typed = any(re.match(r"\d{4}-\d\d-\d\dT", cell) for cell in cells)
            dated = [stamp_kind(cell) == "date" or cell.isdecimal() for cell in cells]
            if self.separator or not typed:
                times = times + DAY * (np.array(dated, bool) & ~absolute & (times % DAY == 0))
        local = ~absolute & (times != NO_TIME)
        before, after = to_utc(times[local], self._zone(column, clock))
        times[local] = np.maximum(before, after) if end else before
        return [
            to_datetime(time) if cell else None for cell, time in zip(cells, times, strict=True)
        ]

    def months(self, column: str, *, blank: bool = False) -> list[Any]:
        """Read a column as periods, from cells such as 2025-03, 03/2025, Mar-25 or any date."""
        cells = self._cells(column, blank)
        months = [_month(cell, self.timezone) for cell in cells]
        dates = ["" if month else cell for cell, month in zip(cells, months, strict=True)]
        times, absolute = self._read_times(dates, monthly=True)
        self._refuse(column, dates, times == NO_TIME, "a month", "Write it as YYYY-MM.")
        # A time of day in another zone than the site's may lie in another month.
        clocked = ~absolute & (times != NO_TIME) & (times % DAY != 0)
        times[clocked] = to_utc(times[clocked], self._zone(column))[0]
        absolute = absolute | clocked
        for row in np.flatnonzero(times != NO_TIME):
            period = Period.containing(
                to_datetime(times[row]), self.timezone if absolute[row] else "UTC"
            )
            months[row] = replace(period, timezone=self.timezone)
        return months

    def _zone(self, column: str, clock: str | None = None) -> tzinfo:
        """Return the zone of a time's columns: the source's, their headings', or the site's."""
        site = clock_zone(self.timezone) or UTC
        if self.source.timezone:
            return clock_zone(self.source.timezone) or site
        header = Header([f"{self.column(column)} {clock or ''}".strip()], [""], [], [])
        name = header.zone_name((0,))
        return header.zone(0) or (heading_zone(name, site) if name else None) or site

    def _read_times(self, cells: list[str], monthly: bool = False) -> tuple[Times, BoolArray]:
        source = self.source
        if monthly and not source.date_order:
            parts = [re.findall(r"\d+", cell) for cell in cells if cell]
            for order, day in (("dmy", 0), ("mdy", 1)):
                if len(parts) > 1 and all(len(p) > 2 and int(p[day]) == 1 for p in parts):
                    source = source.model_copy(update={"date_order": order})
        reader = TimeReader(self.name, source)
        dated = [c for row in self.rows for c in row if len(c) > 5 and cell_kind(c) in TIMES]
        everything = TimeReader(self.name, source)
        everything.read(pa.array(dated, pa.string()))  # other columns may show the order
        parsed = reader.read(pa.array(cells, pa.string()))
        again = reader.settle(doubtful_days([reader, everything]))
        return reader.read(pa.array(cells, pa.string())) if again else parsed

    def _cells(self, column: str, blank: bool) -> list[str]:
        position = self.columns.index(self.column(column))
        cells = [row[position] for row in self.rows]
        if not blank and "" in cells:
            fix = "Fill it in, or remove the row."
            raise self.error(cells.index(""), f"'{column}' is empty.", fix)
        return cells

    def _refuse(
        self, column: str, cells: list[str], failed: BoolArray, wanted: str, fix: str
    ) -> None:
        for row in np.flatnonzero(failed):
            if cells[row]:
                cause = f"'{displayed(cells[row])[:60]}' in the column '{column}' is not {wanted}."
                raise self.error(int(row), cause, fix)


def is_duration(heading: str) -> bool:
    """Tell whether a heading names a length of time."""
    return bare(heading).startswith(_DURATIONS)


def _month(cell: str, timezone: str) -> Period | None:
    """Parse a cell that names a whole month, or return None.

    >>> [str(_month(cell, "UTC")) for cell in ("2025-3", "03/2025", "März 25", "202503", "1/3/25")]
    ['2025-03', '2025-03', '2025-03', '2025-03', 'None']
    """
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(\d{4})M?(\d\d)$", r"\1-\2", displayed(cell)))
    if len(parts) != 2:
        return None
    year, month = parts if len(parts[0]) == 4 and parts[0].isdecimal() else parts[::-1]
    number = int(month) if month.isdecimal() else month_number(month)
    if len(year) == 2 and year.isdecimal() and not month.isdecimal():
        year = f"19{year}" if int(year) >= 69 else f"20{year}"
    if not (number and 1 <= number <= 12 and year.isdecimal() and 1900 <= int(year) <= 2200):
        return None
    return Period(int(year), number, timezone)


def read_record_table(source: TableSource, timezone: str) -> RecordTable:
    """Read a whole log. The rows of several files are joined by the names of their columns."""
    registers, left_out = _read_registers(source)
    name = str(source.path) if source.path else source.table or "the query"
    if not registers:
        raise InputError(name, "is empty.", "Give it at least a row that names its columns.")
    names: dict[str, str] = {}  # each column's heading, as it is first written
    for register in registers:
        for key, heading in zip(register.keys, register.names, strict=True):
            names.setdefault(key, heading)
    return RecordTable(
        name=name,
        columns=list(names.values()),
        rows=[row for register in registers for row in register.arranged(list(names))],
        places=[place for register in registers for place in register.places],
        timezone=timezone,
        source=source,
        separator=registers[0].separator,
        left_out=tuple(left_out),
    )


def _read_registers(source: TableSource) -> tuple[list["Register"], list[InputError]]:
    """Return the files or sheets that make up a log, and why any that is like them was left out."""
    registers: list[Register] = []
    covers = []
    left_out = []
    row_count = 0
    for grid in _grids(source):
        rows = list(islice(grid.rows(), limits.LOG_ROWS + 1))
        if row_count + len(rows) > limits.LOG_ROWS:
            raise limits.too_large(grid.name, "has more rows", limits.LOG_ROWS)
        register = read_register(grid, rows, source.header_row)
        if not register:
            continue
        if grid.optional and not registers and _is_cover(register):
            covers.append(register)
        elif not grid.optional or not registers or register.keys == registers[0].keys:
            registers.append(register)
            row_count += len(register.rows)
        elif register.rows and _overlap(register, registers[0]):
            cause = "was left out, because its columns differ from the first sheet's."
            fix = "Give them the same headings, or name the one to read as 'sheet'."
            left_out.append(InputError(grid.name, cause, fix))
    return registers or covers[:1], left_out


def _is_cover(sheet: "Register") -> bool:
    """Tell whether a sheet holds a title or notes, and nothing like a column of dates."""
    if any(map(is_time_heading, sheet.names)) or (len(sheet.names) > 1 and not sheet.rows):
        return False
    for column in zip(*sheet.rows, strict=True):
        cells = [displayed(cell) for cell in column if cell]
        dated = sum(cell_kind(c) in TIMES or is_count(c) or bool(_month(c, "UTC")) for c in cells)
        if 2 * dated > len(cells):
            return False
    return True


def _overlap(one: "Register", other: "Register") -> bool:
    """Tell whether most of the smaller table's columns are in the other too."""
    ours, theirs = set(one.keys), set(other.keys)
    return 2 * len(ours & theirs) > min(len(ours), len(theirs))


def _grids(source: TableSource) -> Iterator[Grid]:
    if source.url:
        from riskcore.data.formats.database import database

        with database(source, datetime(1900, 1, 1), datetime(2200, 1, 1)) as grid:
            yield grid
    else:
        for file in find_files(source):
            yield from grids(file, source)


@dataclass(frozen=True)
class Register:
    """The rows of a record in one file or sheet."""

    names: list[str]
    rows: list[Row]
    places: list[str]
    separator: str

    @property
    def keys(self) -> list[str]:
        """What identifies each column across files."""
        folded = [fold(name) for name in self.names]
        return [f"{key}/{folded[:n].count(key)}" for n, key in enumerate(folded)]

    def arranged(self, keys: list[str]) -> list[Row]:
        own = {key: n for n, key in enumerate(self.keys)}
        return [[row[own[key]] if key in own else "" for key in keys] for row in self.rows]


def read_register(grid: Grid, rows: list[Row], header_row: int | None) -> Register | None:
    """Return the table without its preamble, units, repeated headers, remarks and totals."""
    if not any(any(row) for row in grid.head):
        return None
    if header_row == 0 and not grid.named:
        numbers = [str(number + 1) for number in range(max(map(len, rows)))]
        return _register(grid, numbers, rows, 0)
    header = 0 if grid.named else header_row - 1 if header_row else _header_row(grid.head)
    if header is None and grid.optional:
        return None
    if header is None or header >= len(grid.head):
        fix = (
            "Add a row that names them, or give its number as 'header_row'. With 'header_row: 0', "
            "the columns are called 1, 2 and so on."
        )
        raise InputError(grid.name, "has no row that names its columns.", fix)
    return _register(grid, grid.head[header], rows, header + 1)


def _register(grid: Grid, names: list[str], rows: list[Row], start: int) -> Register:
    """Return the rows from `start` on that hold data, each as long as `names`."""
    kept: list[Row] = []
    places = []
    for number, raw in enumerate(rows[start:], start + 1):
        row = [cell.strip() if displayed(cell) else "" for cell in raw]
        filled = [cell for cell in row if cell]
        place = f"{grid.name}, row {number - grid.named}"
        if not grid.named and _is_not_data(filled, names, first=not kept):
            continue
        if grid.separator and any(row[len(names) :]):
            fix = "Put quotes around any cell that holds the separator."
            raise InputError(place, "has more cells than there are headings.", fix)
        kept.append((row + [""] * len(names))[: len(names)])
        places.append(place)
    return Register(names, kept, places, grid.separator)


def _is_not_data(filled: list[str], names: list[str], first: bool) -> bool:
    if not filled or list(map(fold, filled)) == [fold(name) for name in names if name]:
        return True
    if len(filled) == 1 and filled[0].startswith(("#", "//", "```")):
        return True
    if bare(filled[0]) in TOTALS and not any(cell_kind(cell) in TIMES for cell in filled):
        return True
    return first and all(
        cell_kind(cell) == "text" and (is_unit(cell) or cell in "$€£¥" or "yy" in cell.lower())
        for cell in filled
    )


def _header_row(head: list[Row]) -> int | None:
    """Return the first of the fullest rows of text; one that names a time wins a tie."""

    def score(number: int) -> tuple[int, bool, bool]:
        cells = [cell for cell in head[number] if cell]
        followed = number + 1 == len(head) or any(head[number + 1])
        return len(set(cells)), any(map(is_time_heading, cells)), followed

    early = head[:_LAST_HEADER_ROW]
    fullest = max(sum(map(bool, row)) for row in early)
    candidates = [
        number
        for number, row in enumerate(early)
        if 2 * sum(map(bool, row)) >= fullest > 0
        and all(cell_kind(cell) in ("text", "empty") for cell in row)
    ]
    return max(candidates, key=score, default=None)
