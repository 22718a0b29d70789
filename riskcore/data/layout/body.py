"""Finds where the data begins in a grid, and which rows above it are its header."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from riskcore.config.sources import Source
from riskcore.data.formats.grid import Grid, Row
from riskcore.data.layout import headings
from riskcore.data.names import bare, fold
from riskcore.data.parsing.kinds import TIMES, cell_kind, column_kind, is_compact_time
from riskcore.data.parsing.timestamps import count_form
from riskcore.data.parsing.units import is_unit
from riskcore.errors import InputError

_MAX_HEADER_ROWS = 12
CONSECUTIVE_ROWS = 200
"""So many of the sampled rows follow each other. As many again are spread over the rest."""


class NoTimesError(InputError):
    """Raised when a grid holds no time series."""


@dataclass(frozen=True)
class Body:
    """A sample of a table's data rows, with the header rows and preamble above them."""

    start: int
    """The first row of data."""
    anchor: int
    """A column of times."""
    rows: list[Row]
    """Some rows of data, padded to one width."""
    above: list[Row]
    """The header rows, top first, padded likewise."""
    preamble: list[Row]

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @cached_property
    def columns(self) -> list[list[str]]:
        return [[cell for cell in column if cell] for column in zip(*self.rows, strict=True)]

    @cached_property
    def kinds(self) -> list[str]:
        return [column_kind(cells[:: len(cells) // 60 + 1]) for cells in self.columns]


def cell(row: Row, position: int) -> str:
    """Return a row's cell, or an empty text if the row is too short."""
    return row[position] if position < len(row) else ""


def is_count(text: str) -> bool:
    """Tell whether a number could be a time."""
    if not re.fullmatch(r"\d{5,19}(?:[.,]\d+)?|\d[.,]\d+[eE]\+?\d+", text):
        return False
    return is_compact_time(text) or count_form(float(text.replace(",", "."))) is not None


def find_body(grid: Grid, source: Source) -> Body:
    """Find the rows of data in a grid, by the column that holds times."""
    head = grid.head
    lowest = 1 if grid.named else source.header_row or 0
    anchor, timed = _timed_rows(grid, source, lowest)
    start = 1 if grid.named else _first_data_row(head, timed)
    data = [head[n] for n in timed if n >= start]
    while start > lowest and _is_damaged_data(head[start - 1], data[0], anchor):
        start -= 1
    data = data[:CONSECUTIVE_ROWS] + data[CONSECUTIVE_ROWS :: len(data) // CONSECUTIVE_ROWS + 1]
    first = 0 if grid.named else _first_header_row(head, start)
    if source.header_row is not None and not grid.named:
        first = min(source.header_row - 1, start) if source.header_row else start
    above = [row for row in head[first:start] if any(map(bare, row)) or any(map(is_unit, row))]
    usual = Counter(map(len, data)).most_common(1)[0][0]
    above = [_aligned(row, data[0], usual, anchor) for row in above]
    width = max([usual, *map(len, above)])
    if grid.separator == "," and above:
        width = _named_width(grid.name, above, data)
    return Body(start, anchor, _padded(data, width), _padded(above, width), head[:first])


def _is_damaged_data(row: Row, first: Row, anchor: int) -> bool:
    """Tell whether a row above the first readable time is data too, and so must not be lost."""
    ours, theirs = (len(re.findall(r"\d+", cell(each, anchor))) for each in (row, first))
    like_a_time = ours >= max(theirs - 1, 2) or cell(row, anchor).startswith("###")
    numbers = [n for n, text in enumerate(first) if n != anchor and cell_kind(text) == "number"]
    alike = sum(cell_kind(cell(row, n)) == "number" for n in numbers)
    return like_a_time and len(row) == len(first) and 2 * alike > len(numbers)


def _padded(rows: list[Row], width: int) -> list[Row]:
    return [(row + [""] * width)[:width] for row in rows]


def _timed_rows(grid: Grid, source: Source, lowest: int) -> tuple[int, list[int]]:
    """Return the column that most often holds a time, and the rows in which it does."""
    head = grid.head
    stated = _stated_column(head, source)
    timed, scores = _score_time_columns(head, source, lowest, stated)
    if stated is None:
        best = max(scores, key=scores.__getitem__, default=None)
    else:
        best = stated if stated in scores else None
    rows = [] if best is None else timed[best]
    if counted := _counted_rows(head, lowest, stated):
        position, counted_rows = counted
        if len(counted_rows) > 2 * len(rows):
            return position, counted_rows
    if best is None:
        raise _no_times(grid, transposed=False)
    if len(rows) == 1 and len(timed) > 2 and len(head) > 2:
        raise _no_times(grid, transposed=True)
    if grid.optional and _is_cover_sheet(head, best, rows):
        raise _no_times(grid, transposed=False)
    return best, _with_undated_rows(head, rows)


def _score_time_columns(
    head: list[Row], source: Source, lowest: int, stated: int | None
) -> tuple[dict[int, list[int]], Counter[int]]:
    """Return the rows in which each column holds a time, and its score as the data's time.

    A time scores more in a row that has a number, and if it is a whole timestamp.
    """
    formatted = (stated or 0) if source.time_format else None
    timed: dict[int, list[int]] = {}
    scores: Counter[int] = Counter()
    for number in range(lowest, len(head)):
        row = head[number]
        kinds = [cell_kind(text) for text in row]
        for position, kind in enumerate(kinds):
            may_fit_format = position == formatted and number > 0 and kind != "empty"
            if kind in TIMES or (may_fit_format and re.search(r"\d", row[position])):
                timed.setdefault(position, []).append(number)
                scores[position] += 1 + 3 * ("number" in kinds) + (kind == "stamp")
        if len(row) > 50 and max(map(len, timed.values()), default=0) > 60:
            break  # enough of a wide table has been seen
    return timed, scores


def _is_cover_sheet(head: list[Row], position: int, rows: list[int]) -> bool:
    """Tell whether a sheet only has a date on it, with no time heading and no number beside it."""
    headed = any(headings.is_time_heading(cell(row, position)) for row in head[: rows[0]])
    return not headed and not any("number" in map(cell_kind, head[n]) for n in rows)


def _with_undated_rows(head: list[Row], rows: list[int]) -> list[int]:
    """Return all the rows with a time of day, if only a few of them also give the date."""
    first = rows[0]
    if 2 * len(rows) < len(head) and "clock" in map(cell_kind, head[first]):
        return [n for n in range(first, len(head)) if "clock" in map(cell_kind, head[n])]
    return rows


def _stated_column(head: list[Row], source: Source) -> int | None:
    for name in source.time_column[:1]:
        for row in head[:100]:
            if fold(name) in (folded := [fold(text) for text in row]) and not name.isdecimal():
                return folded.index(fold(name))
        return int(name) - 1 if name.isdecimal() and int(name) else None
    return None


def _counted_rows(head: list[Row], lowest: int, stated: int | None) -> tuple[int, list[int]] | None:
    """Find times written as numbers, which need such a heading, or to be first and sorted."""
    early = [
        (n, text) for row in head[:100] for n, text in enumerate(row) if cell_kind(text) == "text"
    ]
    years = [n for n, text in early if headings.key(text) in headings.DATE_PARTS[0]]
    headed = [n for n, text in early if headings.is_time_heading(text)]
    for position in [stated] if stated is not None else dict.fromkeys([*years, *headed, 0]):
        cells = {n: cell(head[n], position) for n in range(lowest, len(head))}
        numbers = [n for n, text in cells.items() if cell_kind(text) == "number"]
        if position in years:
            rows = [n for n in numbers if re.fullmatch(r"(?:19|20)\d\d", cells[n])]
        else:
            rows = [n for n in numbers if is_count(cells[n])]
        counts = [float(cells[n].replace(",", ".")) for n in rows]
        ordered = len(set(counts)) > 1 and counts in (sorted(counts), sorted(counts)[::-1])
        expected = position == stated or position in headed or position in years
        if rows and len(rows) >= 0.8 * len(numbers) and (expected or ordered):
            return position, rows
    return None


def _no_times(grid: Grid, transposed: bool) -> NoTimesError:
    if transposed:
        fix = "Transpose it, so that each row is one time."
        return NoTimesError(grid.name, "has its times along a row, not down a column.", fix)
    filled = [row for row in grid.head if any(row)]
    if len(filled) < 2:
        cause = "has no rows of data." if filled else "is empty."
        return NoTimesError(
            grid.name, cause, "Check that this is the right file, and export it again."
        )
    example = " | ".join(filled[len(filled) // 2])[:80]
    return NoTimesError(
        grid.name,
        f"has no column of dates and times that can be recognised; a row reads '{example}'.",
        "Export it with full timestamps. Or state 'time_column', 'time_format' (such as "
        "%d.%m.%Y %H:%M) or 'separator' in the source (for inspect and init: --set KEY=VALUE).",
    )


def is_heading_row(row: Row) -> bool:
    """Tell whether a row is mostly text, and holds no time."""
    kinds = [cell_kind(text) for text in row if text]
    return len(kinds) > 1 and kinds.count("text") > len(kinds) / 2 and not set(kinds) & {*TIMES}


def _first_data_row(head: list[Row], timed: list[int]) -> int:
    """Find the first row of data. Dated lines of a preamble are known by the header after them."""
    start = timed[0]
    for count, (last, following) in enumerate(pairwise(timed[:11]), 1):
        between = [row for row in head[last + 1 : following] if is_heading_row(row)]
        if not between:
            continue
        so_far = [head[n] for n in timed[:count] if n >= start]
        headed = any(
            headings.is_time_heading(text) for row in head[:start] for text in row if len(row) > 1
        )
        numbers = any(cell_kind(text) == "number" for row in so_far for text in row)
        if any(row in head[:start] for row in between) or (numbers and headed):
            break
        if not numbers or any(map(headings.is_time_heading, between[-1])):
            start = following
    return start


def _first_header_row(head: list[Row], start: int) -> int:
    """Find the top of the unbroken rows above the data, which a blank row may set off."""
    first = start
    while first and not is_heading_row(head[first - 1]) and start - first < 3:
        if sum(map(bool, head[first - 1])) > 1 and any(map(bare, head[first - 1])):
            break
        first -= 1
    while first and any(head[first - 1]) and start - first < _MAX_HEADER_ROWS:
        first -= 1
    top = [text for text in head[first][1:] if text] if first < start else []
    if top and all(map(is_unit, top)) and first > 1 and is_heading_row(head[first - 2]):
        return first - 2
    return first


def _aligned(header: Row, row: Row, width: int, anchor: int) -> Row:
    """Align a header one cell short: it lacks the time's name, or has one for date and time."""
    if len(header) != width - 1 or not row[-1] or not header[-1]:
        return header
    if cell_kind(cell(row, anchor + 1)) == "clock" and not headings.is_time_heading(
        cell(header, anchor + 1)
    ):
        return [*header[: anchor + 1], "", *header[anchor + 1 :]]
    unnamed = anchor == 0 and not headings.is_time_heading(header[0]) and header[0]
    return ["", *header] if unnamed else header


def _named_width(name: str, above: list[Row], data: list[Row]) -> int:
    """Return the header's width. Refuse rows beyond it, which betray commas inside numbers."""
    width = max(map(len, above))
    spilling = [row for row in data if any(row[width:])]
    if 2 * len(spilling) <= len(data):
        return width
    if max(sum(map(bool, row)) for row in above) < 2:
        return max(map(len, data))
    raise InputError(
        name,
        f"its rows have more cells than its header, as in '{','.join(spilling[0])[:80]}'.",
        "If numbers hold commas, export them in quotes or with another separator. Otherwise give "
        "every column a heading.",
    )
