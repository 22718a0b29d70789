"""Reads the formats that name their own columns: Parquet and JSON Lines."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from riskcore.data import limits
from riskcore.data.formats.decoding import Text
from riskcore.data.formats.files import File
from riskcore.data.formats.grid import Batch, Grid, Row
from riskcore.data.parsing.cells import as_text
from riskcore.errors import InputError

_BATCH_CELLS = 4_000_000
_WRAPPERS = ("values", "fields", "tags", "data")
_MAX_DEPTH = 5


class Parquet(Grid):
    """A Parquet file, read as a grid."""

    form = "Parquet"
    named = True

    def __init__(self, file: File) -> None:
        self.name, self.title, self._file = file.name, file.title, file
        with self._open() as table:
            self._names = table.schema_arrow.names
            cells = table.metadata.num_rows * len(self._names)
        if cells > limits.CELLS:
            raise limits.too_large(self.name, "has more cells", limits.CELLS)
        if len(set(self._names)) < len(self._names):
            raise InputError(self.name, "has two columns of one name.", "Rename one of them.")

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        with self._file.open() as stream:
            try:
                yield pq.ParquetFile(stream, buffer_size=2**18, pre_buffer=False)
            except pa.ArrowException as error:
                cause = f"cannot be read as Parquet ({error})."
                raise InputError(self.name, cause, "Copy or export it again.") from None

    def rows(self) -> Iterator[Row]:
        yield ["" if name.startswith("__index_level_") else name for name in self._names]
        with self._open() as table:
            for batch in table.iter_batches(256, use_threads=False):
                columns = [map(as_text, column.to_pylist()) for column in batch.columns]
                yield from map(list, zip(*columns, strict=True))

    def batches(self, start: int, width: int, columns: Sequence[int]) -> Iterator[Batch]:
        names, row = [self._names[n] for n in columns], 1
        with self._open() as table:
            size = max(_BATCH_CELLS // len(names), 1024)
            for batch in table.iter_batches(size, columns=names, use_threads=False):
                yield Batch(row, {n: batch[self._names[n]] for n in columns})
                row += len(batch)


class JsonLines(Grid):
    """A JSON file of one object a line, or one array of them. Nested keys are joined with dots."""

    named = True

    def __init__(self, text: Text, *, array: bool) -> None:
        self.name, self.title, self._text = text.file.name, text.file.title, text
        self._array = array
        self._names: dict[str, None] = {}
        self._nested: dict[str, None] = {}
        for record in self._records():
            self._names.update(dict.fromkeys(record))
            if len(self._names) > limits.COLUMNS:
                raise limits.too_large(self.name, "has more columns", limits.COLUMNS)
        self.unread_columns = list(self._nested)
        self.form = f"{'JSON' if array else 'JSON Lines'} ({text.encoding})"

    def rows(self) -> Iterator[Row]:
        yield list(self._names)
        for record in self._records():
            yield [as_text(record.get(name)) for name in self._names]

    def _records(self) -> Iterator[dict[str, Any]]:
        if self._array:
            self._text.file.whole()  # refuses what would not fit in memory
            for record in self._parse(b"".join(self._text.blocks(2**22)), 1):
                yield self._flat(record, self.name)
            return
        lines = (line for block in self._text.blocks(2**20) for line in block.splitlines())
        for number, line in enumerate(lines, 1):
            line = line.strip().removesuffix(b",")
            if line and not line.startswith((b"#", b"//", b"```")):
                yield self._flat(self._parse(line, number), f"{self.name}, line {number}")

    def _parse(self, text: bytes, line: int) -> Any:
        try:
            return json.loads(text.decode())
        except (ValueError, RecursionError) as error:
            place = f"{self.name}, line {line + getattr(error, 'lineno', 1) - 1}"
            cause = f"is not valid JSON ({getattr(error, 'msg', 'too large or too deep')})."
            fix = "Write one whole object a line, or remove the line."
            raise InputError(place, cause, fix) from None

    def _flat(self, record: Any, place: str, prefix: str = "", depth: int = 0) -> dict[str, Any]:
        if not isinstance(record, dict):
            raise InputError(place, "holds something other than objects.", "Write one a line.")
        flat = {}
        for key, value in record.items():
            if isinstance(value, dict) and "Name" in value and "Value" in value:
                flat[prefix + key] = value["Name"]  # a digital state, as PI writes it
            elif isinstance(value, dict) and depth < _MAX_DEPTH:
                inner = prefix if key in _WRAPPERS else f"{prefix}{key}."
                flat |= self._flat(value, place, inner, depth + 1)
            elif not isinstance(value, list | dict):
                flat[prefix + key] = value
            elif len(self._nested) < limits.COLUMNS:
                self._nested[prefix + key] = None
        return flat
