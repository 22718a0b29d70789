"""Operations on Arrow arrays of cells: to text, trimmed, filled down, and their distinct values."""

from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_BLANKS = " \t\r\n\x00\xa0\u202f\ufeff\u200b\u200e\x1a"
PADDING = _BLANKS + "\"'"
_EXACT = "e0"

Words = tuple[list[str], NDArray[np.int32]]
"""The different texts of a column, and which of them each row holds."""


def as_text(value: Any) -> str:
    """Write a typed value as a cell. A fraction gets an exponent, so no locale misreads it.

    >>> as_text(1.234), as_text(5.0), as_text(None)
    ('1.234e0', '5', '')
    """
    if isinstance(value, str):
        return value
    if isinstance(value, float | Decimal):
        text = repr(float(value)).removesuffix(".0")
        return text + _EXACT if "." in text and "e" not in text else text
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)


def displayed(cell: str) -> str:
    """Return a cell as its writer saw it."""
    cell = cell.strip(_BLANKS)
    if not cell.endswith(_EXACT):
        return cell
    number = cell.removesuffix(_EXACT)
    return number if "." in number and number.lstrip("-").replace(".", "", 1).isdigit() else cell


def is_number(cells: pa.Array) -> bool:
    """Tell whether a column has a numeric type."""
    kinds = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
    return any(kind(cells.type) for kind in kinds)


def strings(cells: pa.Array) -> pa.Array:
    """Convert any column to text, without nulls."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if cells.type != pa.string():
        try:
            cells = cells.cast(pa.string())
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            cells = pa.array(map(as_text, cells.to_pylist()), pa.string())
    return cells.fill_null("") if cells.null_count else cells


def trimmed(cells: pa.Array) -> pa.Array:
    """Convert a column to text, without blanks or quotes around each cell."""
    return pc.utf8_trim(strings(cells), PADDING)


def filled_down(cells: pa.Array, above: str) -> pa.Array:
    """Give each empty cell the last text above it, starting from `above`."""
    return pc.fill_null_forward(pc.if_else(pc.equal(cells, ""), None, cells)).fill_null(above)


def distinct(cells: pa.Array) -> Words:
    """Return the different texts of a column, and which of them each row holds."""
    encoded = strings(cells).dictionary_encode()
    return [displayed(text) for text in encoded.dictionary.to_pylist()], encoded.indices.to_numpy()


def flags(mask: pa.Array) -> NDArray[np.bool_]:
    """Convert an Arrow mask to a NumPy one."""
    return mask.to_numpy(zero_copy_only=False)


def raw_bytes(cells: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Return where each text starts, and the UTF-8 bytes of them all."""
    _, offsets, content = cells.buffers()
    starts = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return starts - starts[0], np.frombuffer(content or b"", np.uint8)[starts[0] : starts[-1]]
