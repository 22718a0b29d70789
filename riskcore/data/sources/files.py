"""Reads a source that is one file or many."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from riskcore.data.formats.detection import grids
from riskcore.data.formats.files import find_files
from riskcore.data.formats.grid import Grid
from riskcore.data.formats.workbook import Sheet
from riskcore.data.layout import headings
from riskcore.data.layout.blocks import Layout, find_layout
from riskcore.data.layout.body import NoTimesError
from riskcore.data.layout.stacks import sections
from riskcore.data.parsing.kinds import cell_kind
from riskcore.data.parsing.status_codes import switch_position
from riskcore.data.reading import Reading
from riskcore.data.sources.conventions import Conventions
from riskcore.data.sources.tabular import TableReader
from riskcore.errors import InputError
from riskcore.results.notices import FILE_LEFT_OUT
from riskcore.results.quality import InputDigest


def read_into(reading: Reading, conventions: Conventions) -> None:
    """Read the samples of every file of the source into `reading`."""
    tables = _Tables(reading, conventions)
    for file in find_files(conventions.source):
        tables.read(grids(file, conventions.source))
        reading.inputs.append(InputDigest(name=file.name, sha256=file.sha256()))
    tables.finish()


@dataclass
class _Tables:
    """Reads each grid that holds a series in time, and accounts for the others."""

    reading: Reading
    conventions: Conventions
    headers: set[tuple[str, ...]] = field(default_factory=set)
    """The names of the columns of each table that was read."""
    untimed: list[tuple[Grid, NoTimesError]] = field(default_factory=list)
    logs: list[tuple[Grid, Layout]] = field(default_factory=list)

    def read(self, tables: Iterable[Grid]) -> None:
        for grid in tables:
            if grid.left_out:
                self.reading.ignore(grid.name, "The whole sheet", grid.left_out)
                continue
            try:
                layout = find_layout(grid, self.conventions.source, self.conventions.assets)
            except NoTimesError as error:
                self.untimed.append((grid, error))
                continue
            if grid.name in self.conventions.stacked:
                self.read(sections(grid, layout))
            elif isinstance(grid, Sheet) and self._is_log(layout):
                self.logs.append((grid, layout))
            else:
                self._read_table(grid, layout)

    def _read_table(self, grid: Grid, layout: Layout) -> None:
        TableReader(grid, layout, self.reading, self.conventions).read()
        self.headers.add(tuple(filter(None, layout.header.names)))

    def _is_log(self, layout: Layout) -> bool:
        """Tell whether a table holds messages, as an audit trail does, and no measurement."""
        body, names = layout.body, layout.header.names
        values = [n for block in layout.blocks for each in block.series for n in each.values]
        if any(self.reading.request.names(names[n]) for n in values):
            return False
        if any(headings.is_value_heading(names[n]) for n in values):
            return False
        cells = {text for n in values for text in body.columns[n]}
        if any(switch_position(text) is not None for text in cells):
            return False
        numbers = [text for text in cells if cell_kind(text) == "number"]
        texts = [column for n, column in enumerate(body.columns) if body.kinds[n] == "text"]
        phrases = any(len({text for text in column if " " in text}) > 2 for column in texts)
        return len(texts) > 1 and (not numbers or (phrases and all(map(str.isdecimal, numbers))))

    def finish(self) -> None:
        alone = not self.headers
        for grid, layout in self.logs:
            if alone or tuple(filter(None, layout.header.names)) in self.headers:
                self._read_table(grid, layout)
            else:
                reason = "It holds messages and no measurement ('sheet' can name it)."
                self.reading.ignore(grid.name, "The whole sheet", reason)
        if not self.headers:
            path = str(self.conventions.source.path)
            empty = InputError(path, "holds no table.", "Export it again.")
            raise self.untimed[0][1] if self.untimed else empty
        for grid, error in self.untimed:
            self.reading.ignore(error.place, "The whole table", f"It {error.cause}")
            numbers = any(text[:1].isdecimal() for row in grid.head for text in row)
            alike = any(tuple(filter(None, row)) in self.headers - {()} for row in grid.head[:100])
            if numbers and (alike or not grid.optional):
                text = f"The file {error.place} was left out, because it {error.cause}"
                self.reading.notice(FILE_LEFT_OUT(text))
