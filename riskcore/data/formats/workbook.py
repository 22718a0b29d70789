"""Reads the sheets of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import repeat

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from riskcore.config.sources import TableSource
from riskcore.data import limits
from riskcore.data.formats.files import File
from riskcore.data.formats.grid import Grid, Row
from riskcore.data.names import column_number, fold
from riskcore.data.parsing.cells import as_text
from riskcore.errors import InputError, suggest


class Sheet(Grid):
    """One sheet of a workbook, read as a grid."""

    form = "a sheet of a workbook"
    optional = True

    def __init__(self, file: File, sheet: CalamineSheet, *, alone: bool) -> None:
        self.name, self._sheet = f"{file.name}, sheet {sheet.name}", sheet
        self.title = sheet.name if alone else file.title

    @property
    def merged_down(self) -> list[tuple[int, int, int]]:
        ranges = self._sheet.merged_cell_ranges or ()
        return [(left, top, bottom) for (top, left), (bottom, _) in ranges if bottom > top]

    def rows(self) -> Iterator[Row]:
        if self._sheet.start is not None:
            for row in self._sheet.iter_rows():
                yield [*repeat("", self._sheet.total_width + 1 - len(row)), *map(as_text, row)]


class UnreadSheet(Grid):
    """A sheet that is not opened, and so has no rows."""

    form = "a sheet of a workbook"
    optional = True

    def __init__(self, file: File, name: str, reason: str) -> None:
        self.name, self.left_out = f"{file.name}, sheet {name}", reason

    def rows(self) -> Iterator[Row]:
        return iter(())


def sheets(file: File, source: TableSource) -> Iterator[Grid]:
    """Yield the sheet that the source names, or else every visible one; then the unread ones."""
    content = file.whole()
    try:
        if content.startswith(b"PK"):
            _check_extent(file.name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if source.sheet:
            names = [name for name in book.sheet_names if fold(name) == fold(source.sheet)]
            if not names:
                cause = f"{file.name} has no sheet '{source.sheet}'."
                raise source.error(cause, suggest(source.sheet, book.sheet_names), "sheet")
        alone = file.name == str(source.path) and len(book.sheet_names) > 1
        for name in names:
            yield Sheet(file, book.get_sheet_by_name(name), alone=alone)
        reason = "'sheet' names another." if source.sheet else "It is hidden ('sheet' can name it)."
        yield from (
            UnreadSheet(file, name, reason) for name in book.sheet_names if name not in names
        )
    except (CalamineError, zipfile.BadZipFile) as error:
        fix = "Save it again without a password, or export it as CSV."
        raise InputError(file.name, f"cannot be read as a workbook ({error}).", fix) from None


def _check_extent(name: str, content: bytes) -> None:
    """Refuse a sheet with a far-off cell, since it is loaded as a full rectangle."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for entry in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", entry):
                continue
            xml = archive.read(entry)
            letters = {match[1] for match in re.finditer(rb' r="([A-Z]{1,3})\d', xml)}
            width = max((column_number(column.decode()) for column in letters), default=0)
            rows = re.findall(rb' r="[A-Z]{1,3}(\d{1,9})"', xml[max(xml.rfind(b"<c "), 0) :])
            if width > limits.COLUMNS:
                raise limits.too_large(name, "has more columns", limits.COLUMNS)
            if width * max(map(int, rows), default=0) > limits.CELLS_IN_MEMORY:
                raise limits.too_large(name, "has more cells in a sheet", limits.CELLS_IN_MEMORY)
