"""Reads CSV and other delimited text: regular blocks with Arrow, ragged ones with Python."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise

import pyarrow as pa
from pyarrow import csv as arrow_csv

from riskcore.config.sources import SEPARATORS
from riskcore.data import limits
from riskcore.data.formats.decoding import Text
from riskcore.data.formats.grid import HEAD_ROWS, Batch, Grid, Row
from riskcore.data.parsing.kinds import TIMES, cell_kind
from riskcore.errors import InputError

BLOCK_BYTES = 8 * 2**20
CUT_SHORT = "#cut short"
_SMALL_BLOCK = 2**19
_COLUMN_BYTES = 2**12  # in a smaller part, the overhead of each column would outweigh its cells
_WORD = r'"[^"]*"|\S*\d:\d\d\S*(?: (?:[AP]M|UTC|GMT|[A-Z]{1,2}[SDE]T|[+-]\d\d:\d\d)\b)*|\S+'
_WRAPPED = re.compile(r'"(?=.*[,;\t])(?:[^"]|"")*+"')


class Delimited(Grid):
    """A delimited text file, read as a grid."""

    def __init__(self, text: Text, stated: str | None) -> None:
        self.name, self.title, self._text = text.file.name, text.file.title, text
        lines = _lines(next(text.blocks(_SMALL_BLOCK), b""))[:HEAD_ROWS]
        # A spreadsheet that did not split the lines saves each of them as one quoted cell.
        self._wrapped = len(lines) > 1 and all(map(_WRAPPED.fullmatch, filter(None, lines)))
        lines = (
            _lines(next(self._blocks(_SMALL_BLOCK), b""))[:HEAD_ROWS] if self._wrapped else lines
        )
        declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
        stated = stated or (declared[1] if declared and declared[1].isascii() else None)
        filled = [line for line in lines if line.strip()]
        sample = filled[:: max(len(filled) // 40, 1)]
        self.separator = SEPARATORS.get(stated, stated) if stated else _separator(sample)
        wide_gaps = sum("  " in line.strip() for line in sample) > 0.8 * len(sample)
        self._gap = re.compile(r'"[^"]*"|\S+(?: \S+)*' if wide_gaps else _WORD)
        self._ruled = _ruled_columns(lines[:50]) if self.separator == " " else []
        word = next((w for w, mark in SEPARATORS.items() if mark == self.separator), self.separator)
        self.form = f"text ({text.encoding}), separated by {word}"

    def _blocks(self, size: int) -> Iterator[bytes]:
        for block in self._text.blocks(size):
            if self._wrapped:
                block = re.sub(rb'(?m)^"(.*)"$', rb"\1", block).replace(b'""', b'"')
            yield block

    @property
    def number_samples(self) -> list[Row]:
        return self.head[len(self.head) // 2 :][:30]

    def rows(self) -> Iterator[Row]:
        for block in self._blocks(_SMALL_BLOCK):
            yield from self._split(block)

    def batches(self, start: int, width: int, columns: Sequence[int]) -> Iterator[Batch]:
        """Yield batches, splitting each block on a second thread while the one before is read."""
        source = self._batches(start, width, columns)
        with ThreadPoolExecutor(1) as ahead:
            coming = ahead.submit(next, source, None)
            while batch := coming.result():
                coming = ahead.submit(next, source, None)
                yield batch

    def _batches(self, start: int, width: int, columns: Sequence[int]) -> Iterator[Batch]:
        fields = Counter(map(len, filter(None, self.head[start:]))).most_common(1)[0][0]
        row = 0
        # Each tag costs a little in each block, but a large block costs more in page faults.
        scale = min(max(width // 100, self.tags_in_turn // 250, 1), 8)
        for block in self._blocks(BLOCK_BYTES * scale):
            if row < start:
                parts = block.split(b"\n", start - row)
                row, block = row + len(parts) - 1, parts[-1]
            whole = block.rfind(b"\n") + 1
            for part in filter(None, (block[:whole], block[whole:])):
                batch = self._regular(part, row, fields, width, columns)
                if batch is None:
                    rows = self._split(part)
                    if not part.endswith(b"\n") and 1 < len(rows[-1]) < fields:
                        rows[-1][-1] = CUT_SHORT  # the file ends mid-line, perhaps mid-number
                    batch = self.batch_of(rows, row, width, columns)
                yield batch
                row += len(batch.cells[columns[0]])

    def _regular(
        self, block: bytes, row: int, fields: int, width: int, columns: Sequence[int]
    ) -> Batch | None:
        """Return the block, if every line of it is one row of `fields` cells."""
        if self.separator == " ":
            return None
        names = [str(n) for n in range(fields)]
        wanted = [names[n] for n in columns if n < fields] + names[width:]
        # Parts that fit the processor's cache parse twice as fast, but a cut might fall in quotes.
        quoted = b'"' in block
        part_bytes = len(block) + 1 if quoted else max(_SMALL_BLOCK, fields * _COLUMN_BYTES)
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(use_threads=False, block_size=part_bytes, column_names=names),
                arrow_csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(wanted, pa.string()),
                    include_columns=wanted,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if quoted and len(table) != block.count(b"\n"):
            return None
        if any(text.strip() for name in names[width:] for text in table[name].unique().to_pylist()):
            return None
        empty = pa.repeat("", len(table))
        cells = {n: table[str(n)].combine_chunks() if n < fields else empty for n in columns}
        lines = cache(lambda: _lines(block))
        return Batch(row, cells, lambda n: _cells(lines()[n], self.separator))

    def _split(self, block: bytes) -> list[Row]:
        """Split a block into a row a line. A row that spans lines is followed by empty ones."""
        lines = _lines(block)
        if self._ruled:
            return [[line[cut] for cut in self._ruled] for line in lines]
        if self.separator == " ":
            return [[cell.strip('"') for cell in self._gap.findall(line)] for line in lines]
        with suppress(csv.Error):
            rows: list[Row] = []
            ended = (f"{line}\n" for line in lines)
            reader = csv.reader(ended, delimiter=self.separator, skipinitialspace=True, strict=True)
            for row in reader:
                rows += [row, *([] for _ in range(reader.line_num - len(rows) - 1))]
            return rows
        try:
            return [_cells(line, self.separator) for line in lines]  # a quote was left open
        except csv.Error:
            cause = f"has a cell longer than the limit of {csv.field_size_limit():,} characters."
            raise InputError(self.name, cause, "Check that this is the right file.") from None


def _lines(block: bytes) -> list[str]:
    return block.decode().replace("\0", "").removesuffix("\n").split("\n") if block else []


def _cells(line: str, separator: str) -> Row:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _ruled_columns(lines: list[str]) -> list[slice]:
    """Find columns of fixed width, if a row of dashes marks them and the rows keep to it."""
    for number, line in enumerate(lines):
        if re.fullmatch(r" *-+(?: +-+)+ *", line):
            cuts = [match.end() for match in re.finditer(r"-+(?= +-)", line)]
            below = [row for row in lines[number + 1 :] if re.search(r"\d:\d\d", row)]
            if below and not any(row[cut : cut + 1].strip() for row in below for cut in cuts):
                return [slice(*pair) for pair in pairwise([0, *cuts, None])]
    return []


def _separator(lines: list[str]) -> str:
    """Choose the separator that sets a time apart in most lines, and gives most the same width."""

    def score(separator: str) -> tuple[float, float]:
        try:
            rows = [line.split() if separator == " " else _cells(line, separator) for line in lines]
        except csv.Error:
            return 0, 0
        rows = [row for row in rows if len(row) > 1]
        timed = sum(
            any(
                cell_kind(cell.strip()) in TIMES
                for cell in row[:20] + row[20 : limits.COLUMNS][-5:]
            )
            for row in rows
        )
        alike = max(Counter(map(len, rows)).values(), default=0)
        return timed >= 0.3 * len(lines), min(alike / max(len(lines), 1), 0.5)

    if lines[1:] and all(
        "," not in line and cell_kind(line.strip()) in TIMES for line in lines[1:]
    ):
        return ","  # one column of times, which spaces would split into dates and clocks
    scores = {separator: score(separator) for separator in "\t;|,"}
    best = max(scores, key=lambda separator: scores[separator])
    spaced = score(" ")
    if scores[best][0] or spaced[1] < 0.5 or (scores[best][1] >= 0.5 and best != ","):
        return best
    uncut = any(re.search(r"\d,\d+,|,\D", line) for line in lines)
    return " " if spaced[0] and not uncut else best
