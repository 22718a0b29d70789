"""Parses numbers under either decimal mark, with any unit or mark beside them.

Most numbers show their own mark. Only the likes of 1,234 and 1.234 need a decision, which comes
from the rest of the column, then of the table, then from the table's separator.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from riskcore._typing import BoolArray, FloatArray
from riskcore.data.names import setting
from riskcore.data.parsing.cells import PADDING, flags, is_number, raw_bytes, strings
from riskcore.data.parsing.status_codes import StatusCodes, is_status
from riskcore.data.parsing.units import MULTIPLIERS, is_unit
from riskcore.errors import InputError

_OTHER = {".": ",", ",": "."}
_NUMBER_UNDER_MARK = {
    mark: rf"^[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’\xa0]\d{{3}})+)(?:[{mark}]\d*)?"
    rf"|[{mark}]\d+)$"
    for mark, group in _OTHER.items()
}
_SCIENTIFIC = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)[eE][+-]?\d{1,3}")
_DOUBTFUL = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_NUMBER_WITH_TRIMMINGS = re.compile(
    r"[<>≤≥]?=? ?(\(?[+-]? ?[\d.,][\d.,'’ ]*(?:[eE][+-]?\d+)?[-)]?) ?(\D\S*)?"
)
_CURRENCY_FIRST = re.compile(r"(\(?[+-]?)([A-Z]{0,2}[$€£¥₹]) ?(.*)")
_TEXT_AFTER = re.compile(r"([+-]?\d[\d.,]*+)((?: |(?=[^\w:/-]))[^\d]{1,20}|[^\W\d_]{1,8})")
_TEXT_BEFORE = re.compile(r"([^\W\d_]{1,3} |[~≈*!]) ?([+-]?\d+[.,]\d[\d.,]*)")
_BOUNDS = ("<", ">", "≤", "≥")
_COMMA_TO_POINT = bytes.maketrans(b",", b".")
_DIGIT = np.zeros(256, bool)
_DIGIT[list(b"0123456789")] = True
_OPENS = _DIGIT.copy()
_OPENS[list(b"+-.,")] = True


def split_number(text: str) -> tuple[str, str]:
    """Return a number without its trimmings, and the unit written after it; else two empty texts.

    >>> split_number("(1.5)"), split_number("−2 °C"), split_number(">500"), split_number("Bad")
    (('-1.5', ''), ('-2', '°C'), ('500', ''), ('', ''))
    """
    text = unicodedata.normalize("NFKC", text[:80]).replace("−", "-").replace("–", "-")
    text, currency = text.removeprefix('="').strip(PADDING), ""
    if priced := _CURRENCY_FIRST.fullmatch(text):
        text, currency = priced[1] + priced[3], priced[2]
    match = _NUMBER_WITH_TRIMMINGS.fullmatch(text)
    if not match or (match[2] and not is_unit(match[2])):
        return "", ""
    number = match[1].strip()
    if number[0] + number[-1] == "()" or number[-1] == "-":
        number = "-" + number.strip("()").removesuffix("-")
    return re.sub(r"^([+-]) ", r"\1", number), match[2] or currency


def split_unknown_text(text: str) -> tuple[str, str]:
    """Return a number and the text beside it that is no known unit; else two empty texts.

    >>> [split_unknown_text(text) for text in ("12,5 Stk", "50.5*", "CHF 1.5", "TI101", "0 Bad")]
    [('12,5', 'Stk'), ('50.5', '*'), ('1.5', 'CHF'), ('', ''), ('', '')]
    """
    number = beside = ""
    if match := _TEXT_AFTER.fullmatch(text[:80]):
        number, beside = match[1], match[2].strip()
    elif match := _TEXT_BEFORE.fullmatch(text[:80]):
        number, beside = match[2], match[1].strip()
    is_reason = any(map(str.isalpha, beside)) and is_status(beside)
    return (number, beside) if beside and not is_reason else ("", "")


def decimal_readings(number: str) -> dict[str, float]:
    """Return a bare number's value under each decimal mark that it allows.

    >>> decimal_readings("1,234"), decimal_readings("1.234,5")
    ({'.': 1234.0, ',': 1.234}, {',': 1234.5})
    """
    if _SCIENTIFIC.fullmatch(number):
        return dict.fromkeys(_OTHER, float(number.replace(",", ".")))
    return {
        mark: float(re.sub(rf"[^\d+\-{mark}]", "", number).replace(",", "."))
        for mark in _OTHER
        if re.match(_NUMBER_UNDER_MARK[mark], number)
    }


@dataclass(frozen=True)
class Suffixes:
    """The unit or other text that stands beside each of some numbers."""

    texts: list[str]
    codes: NDArray[np.intp]
    """For each row, its position in `texts`."""
    as_words: FloatArray
    """For each row, the NaN that stands for its whole cell, if its text is no known unit."""

    def of(self, rows: NDArray[np.intp]) -> "Suffixes":
        return Suffixes(self.texts, self.codes[rows], self.as_words[rows])


@dataclass
class _Column:
    marks: set[str] = field(default_factory=set)
    """The decimal marks that its cells have shown beyond doubt."""
    doubtful: str = ""
    """A cell that depends on the mark."""
    small_integers: bool = False
    used: set[str] = field(default_factory=set)
    settled: str | None = None
    plain: bool = False
    """Whether its last cells were all bare numbers with a decimal point."""


@dataclass
class NumberReader:
    """Reads a table's numbers by the likeliest decimal mark; `settle` may ask to reread."""

    place: str
    stated: str | None = None
    """`point` or `comma`."""
    separator: str = ""
    dotted_dates: bool = False
    bounded: dict[int, str] = field(default_factory=dict)
    """By column, a cell such as `>500`."""
    _columns: dict[int, _Column] = field(default_factory=dict)
    _marks: set[str] = field(default_factory=set)

    @property
    def marks_used(self) -> set[str]:
        return self._marks | {c.settled for c in self._columns.values() if c.settled}

    def preview(self, rows: Sequence[Sequence[str]]) -> None:
        """Learn from some rows, so that columns which are not read still have their say."""
        for text in {cell for row in rows for cell in row if "," in cell or "." in cell}:
            if len(readings := decimal_readings(split_number(text)[0])) == 1:
                self._marks.update(readings)

    def read(self, position: int, cells: pa.Array, status_codes: StatusCodes) -> FloatArray:
        """Return each cell's number, or the NaN that stands for its text. One unit is allowed."""
        values, suffixes = self.read_with_suffixes(position, cells, status_codes)
        if suffixes is None:
            return values
        values = np.where(np.isnan(suffixes.as_words), suffixes.as_words, values)
        units = [suffixes.texts[code] for code in np.unique(suffixes.codes[~np.isnan(values)])]
        if len(list(filter(None, units))) > 1 or (len(units) > 1 and units[-1] in MULTIPLIERS):
            cause = f"one column holds values in both {units[0] or 'no unit'} and {units[-1]}."
            raise InputError(self.place, cause, "Write every value in full, in one unit.")
        return values

    def read_with_suffixes(
        self, position: int, cells: pa.Array, status_codes: StatusCodes
    ) -> tuple[FloatArray, Suffixes | None]:
        """Return each cell's number or NaN, and the text beside the numbers if there is any."""
        if is_number(cells):
            return _typed(cells), None
        column = self._columns.setdefault(position, _Column())
        cells = strings(cells)
        if column.plain:
            with suppress(pa.ArrowInvalid):
                if np.isfinite(values := _cast(cells, ".")).all():
                    return values, None
        column.plain = False
        plain = _looks_plain(cells)
        if 4 * plain.sum() < 3 * len(plain):
            cells = pc.utf8_trim(cells, PADDING)
            plain = _looks_plain(cells)
        elif not column.marks - {"."} and self.stated != "comma":
            column.plain = bool(column.marks or self.stated) and bool(plain.all())
        if plain.all() and (quick := self._quickly(column, cells))[1].all():
            return quick[0], None
        values = np.full(len(cells), np.nan)
        if plain.any():
            rows = np.flatnonzero(plain)
            values[rows], plain[rows] = self._quickly(column, cells.filter(plain))
        encoded = cells.filter(~plain).dictionary_encode()
        texts, which = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        parsed = [self._slowly(position, text, status_codes) for text in texts]
        values[~plain] = np.array([number for number, _, _ in parsed], float)[which]
        suffixes = {"": 0}
        numbered = [suffixes.setdefault(suffix, len(suffixes)) for _, suffix, _ in parsed]
        if len(suffixes) == 1:
            return values, None
        codes, as_words = np.zeros(len(values), np.intp), np.zeros(len(values))
        codes[~plain] = np.array(numbered)[which]
        as_words[~plain] = np.array([word for _, _, word in parsed], float)[which]
        return values, Suffixes(list(suffixes), codes, as_words)

    def _quickly(self, column: _Column, cells: pa.Array) -> tuple[FloatArray, BoolArray]:
        """Return the cells that are plain numbers under the column's mark, and which those are."""
        content = raw_bytes(cells)[1].tobytes()
        present = {mark for mark in _OTHER if mark.encode() in content}
        if present and not column.marks and not self.stated:
            self._learn(column, cells)
        mark = self._mark(column)
        if _OTHER[mark] not in present:
            with suppress(pa.ArrowInvalid):
                return _cast(cells, mark), np.ones(len(cells), bool)
        fits = flags(pc.match_substring_regex(cells, _NUMBER_UNDER_MARK[mark]))
        fitting = cells.filter(fits)
        if len(grouped := fitting.filter(pc.match_substring(fitting, _OTHER[mark]))):
            self._note_doubt(column, grouped)
        values = np.full(len(cells), np.nan)
        values[fits] = _cast(pc.replace_substring_regex(fitting, rf"[^\d+\-{mark}]", ""), mark)
        return values, fits

    def _learn(self, column: _Column, cells: pa.Array) -> None:
        for some in (cells[:200], cells):
            fits = {m: flags(pc.match_substring_regex(some, _NUMBER_UNDER_MARK[m])) for m in _OTHER}
            column.marks |= {m for m in _OTHER if (fits[m] & ~fits[_OTHER[m]]).any()}
            if column.marks:
                self._marks |= column.marks
                return
        self._note_doubt(column, cells)
        column.small_integers |= pc.any(pc.match_substring_regex(cells, r"^-?\d{2,3}$")).as_py()

    def _note_doubt(self, column: _Column, cells: pa.Array) -> None:
        if len(doubtful := cells.filter(pc.match_substring_regex(cells, _DOUBTFUL))):
            column.doubtful = doubtful[0].as_py()
            column.used.add(self._mark(column))

    def _slowly(
        self, position: int, text: str, status_codes: StatusCodes
    ) -> tuple[float, str, float]:
        """Return a cell's number, the text beside it, and the cell as a word if that is unknown."""
        column, text = self._columns[position], text.strip(PADDING)
        number, suffix = split_number(text)
        if unknown := not number:
            number, suffix = split_unknown_text(text)
        readings = decimal_readings(number)
        if self.stated and "e" not in number.lower():
            readings = {
                mark: value for mark, value in readings.items() if mark == self._mark(column)
            }
        if not readings:
            return status_codes.value(text), "", 0.0
        if text.startswith(_BOUNDS):
            self.bounded.setdefault(position, text)
        if len(readings) == 1:
            column.marks.update(readings)
            self._marks.update(readings)
        elif not math.isclose(*readings.values()):
            column.doubtful = number
            column.used.add(self._mark(column))
        value = readings.get(self._mark(column), next(iter(readings.values())))
        return value, suffix, status_codes.value(text) if unknown else 0.0

    def _mark(self, column: _Column) -> str:
        if self.stated:
            return "," if self.stated == "comma" else "."
        return column.settled or self._decide(column, self._marks) or "."

    def _decide(self, column: _Column, marks: set[str]) -> str | None:
        if shown := column.marks or marks:
            return min(shown) if len(shown) == 1 else None
        continental = self.separator == ";" or self.dotted_dates
        if "," in column.doubtful:
            if column.small_integers:
                return "." if self.separator == "," else None
            return "," if continental else None
        grouped = column.small_integers or (self.separator == ";" and self.dotted_dates)
        return None if continental and grouped else "."

    def settle(self, siblings: Sequence["NumberReader"] = ()) -> bool:
        """Fix each column's mark, and say whether any was read with another."""
        again = False
        for column in self._columns.values():
            if not column.doubtful or column.settled or self.stated:
                continue
            alike = [other._marks for other in siblings if other.separator == self.separator]
            column.settled = self._decide(column, self._marks or set().union(*alike))
            if not column.settled:
                either = " or ".join(
                    f"{v:g}" for v in sorted(decimal_readings(column.doubtful).values())
                )
                raise InputError(
                    self.place,
                    f"'{column.doubtful}' could be {either}, and the data does not show which.",
                    setting("decimal", "point", "comma"),
                )
            again |= column.used != {column.settled}
        return again


def _looks_plain(cells: pa.Array) -> BoolArray:
    starts, content = raw_bytes(cells)
    if not len(content):
        return np.zeros(len(cells), bool)
    first, last = content.take(starts[:-1], mode="clip"), content.take(starts[1:] - 1, mode="clip")
    return (starts[1:] > starts[:-1]) & _OPENS.take(first) & _DIGIT.take(last)


def _cast(cells: pa.Array, mark: str) -> FloatArray:
    if mark == "," and len(cells):
        starts, content = raw_bytes(cells)
        pointed = pa.py_buffer(content.tobytes().translate(_COMMA_TO_POINT))
        cells = pa.StringArray.from_buffers(len(cells), pa.py_buffer(starts), pointed)
    return cells.cast(pa.float64()).to_numpy()


def _typed(cells: pa.Array) -> FloatArray:
    values = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return np.where(np.isnan(values), np.nan, values)  # a foreign NaN may carry stray bits
