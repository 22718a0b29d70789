"""Finds the layout of a table: blocks of columns that share a time, each wide or long."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from riskcore.config.sources import Source
from riskcore.data.formats.grid import Grid
from riskcore.data.layout import headings, time_checks
from riskcore.data.layout.body import Body, NoTimesError, find_body, is_count
from riskcore.data.layout.header import Header, read_header
from riskcore.data.layout.quality_columns import QualityColumns
from riskcore.data.layout.tag_columns import TagSeries, find_tag_columns, name_series
from riskcore.data.layout.time_columns import (
    TimeColumns,
    best_time_columns,
    find_time_columns,
    named_column,
)
from riskcore.data.names import bare, setting
from riskcore.data.parsing.units import is_unit
from riskcore.errors import InputError
from riskcore.results.notices import DOUBTFUL_QUALITY, DOUBTFUL_TIMES, NoticeKind


@dataclass(frozen=True)
class Block:
    """Columns that share one time column: a series for each tag, or rows that name their tag."""

    clock: TimeColumns
    series: list[TagSeries]
    tag_columns: tuple[int, ...] = ()
    """In the long layout, where each row names its tag, after its group if it needs one."""
    unit_column: int | None = None
    spare: tuple[int, ...] = ()
    """Its columns that are not known to be a value, a quality, a unit or a remark."""

    @property
    def columns(self) -> set[int]:
        """The columns that the block's samples are read from."""
        used = {*self.clock.all_columns, *self.tag_columns, self.unit_column}
        used.update(n for series in self.series for n in (*series.values, *series.qualities))
        return {n for n in used if n is not None}


@dataclass(frozen=True)
class Layout:
    """Where a table's data, header and blocks of columns are."""

    body: Body
    header: Header
    blocks: list[Block]
    doubts: dict[str, NoticeKind]
    """Warnings on how the columns were read, each with its notice's kind."""


def find_layout(grid: Grid, source: Source, assets: Sequence[str] = ()) -> Layout:
    """Work out the layout of a grid from its first rows and the source's settings.

    `assets` labels the columns that later rows have shown to tell like-named tags apart.
    """
    body = find_body(grid, source)
    header = read_header(body, first_row_names=grid.named or bool(source.header_row))
    finder = _Finder(grid, source, body, header, assets, {})
    blocks = [finder.block(clock, columns) for clock, columns in finder.groups()]
    blocks = [block for block in blocks if block.series]
    if not blocks:
        raise NoTimesError(grid.name, "has times but no values.", setting("separator", "semicolon"))
    wide = [(b.clock, series) for b in blocks if not b.tag_columns for series in b.series]
    generic = len(wide) == 1 and headings.is_value_heading(header.names[wide[0][1].values[0]])
    part = grid.name != str(source.path) and not header.titled_tag
    titled = generic and part and not source.layout and headings.is_instrument(grid.title)
    title = grid.title if titled or source.layout == "file_per_tag" else None
    named = iter(name_series(wide, header, title))
    blocks = [
        replace(b, series=[next(named) for _ in b.series]) if not b.tag_columns else b
        for b in blocks
    ]
    return Layout(body, header, blocks, finder.doubts)


@dataclass(frozen=True)
class _Finder:
    grid: Grid
    source: Source
    body: Body
    header: Header
    assets: Sequence[str]
    doubts: dict[str, NoticeKind]

    def groups(self) -> list[tuple[TimeColumns, list[int]]]:
        """Return the columns that go with each time column."""
        body, names = self.body, self.header.names
        clocks = find_time_columns(body, self.header, self.source)
        timing = {n for clock in clocks for n in clock.all_columns}
        free = [n for n in range(body.width) if n not in timing and not self._is_filler(n)]
        ticking = [c for c in clocks if self._ticks(c)] or clocks
        if len(ticking) == 1 or sum(headings.is_tag_heading(names[n]) for n in free) == 1:
            return [(best_time_columns(ticking, body, self.header), free)]
        runs = [[ticking[0]]]
        for clock in ticking[1:]:
            if any(runs[-1][-1].position < n < clock.position for n in free):
                runs.append([])
            runs[-1].append(clock)
        if free and not min(free) < runs[0][0].position < max(free) < runs[-1][0].position:
            runs = runs[:1] + [
                run for n, run in enumerate(runs) if n and self._starts_block(run, runs[:n], free)
            ]
        starts = [run[0].position for run in runs]
        if runs[1:] and (lead := [n for n in free if n < starts[0]]):
            if max(free) < starts[-1]:  # each time stands after its values
                starts = [0, *starts[:-1]]
            elif len({names[max(s - starts[0] + lead[0], 0)] for s in starts}) == 1:
                starts = [start - starts[0] + lead[0] for start in starts]
        bounds = zip([0, *starts[1:]], [*starts[1:], body.width], strict=True)
        return [
            (best_time_columns(run, body, self.header), [n for n in free if low <= n < high])
            for run, (low, high) in zip(runs, bounds, strict=True)
        ]

    def _starts_block(
        self, run: list[TimeColumns], before: list[list[TimeColumns]], free: list[int]
    ) -> bool:
        """Tell whether these time columns date the values after them. Warn if that is a guess."""
        earlier = [clock for each in before for clock in each]
        answers = [time_checks.dates_next_columns(c, earlier, self.body, self.header) for c in run]
        if any(answers) or None not in answers or run[0].position > max(free):
            return any(answers)
        starts = headings.is_time_heading(self.header.names[run[0].position])
        own, first = (self.header.label(clock.position) for clock in (run[0], earlier[0]))
        if not self.source.layout:
            doubt = (
                f"In {self.grid.name}, the columns after {own} could be dated by it or by {first}; "
                f"{own if starts else first} was used. State 'time_column' in the source to date "
                "all by one column, or 'layout' to confirm this."
            )
            self.doubts[doubt] = DOUBTFUL_TIMES
        return starts

    def _ticks(self, clock: TimeColumns) -> bool:
        """Tell whether a time column moves with the rows, unlike a date of calibration."""
        name = self.header.names[clock.position]
        times = {tuple(row[n] for n in clock.columns) for row in self.body.rows}
        filled = len(self.body.columns[clock.columns[-1]])
        return not name or headings.is_time_heading(name) or 2 * len(times) > filled

    def _is_filler(self, position: int) -> bool:
        """Tell whether a column is unnamed and empty, a row counter, or the time over again."""
        name, cells = self.header.names[position], self.body.columns[position]
        if not cells:
            return not name and not self._follows_a_time(position)
        if headings.key(name) == "millitm":  # FactoryTalk's milliseconds
            return True
        if self.body.kinds[position] == "clock" or self._counts_the_time(name, cells):
            return True
        counts = [int(text) if text.isdecimal() and len(text) < 20 else -1 for text in cells[:100]]
        counting = len(counts) > 1 and counts == list(range(counts[0], counts[0] + len(counts)))
        return counting and bool(name or not position) and bare(name) in headings.COUNTERS

    def _counts_the_time(self, name: str, cells: list[str]) -> bool:
        """Tell whether a column of numbers repeats the date, rather than hours on stream."""
        if not (headings.is_time_heading(name) and len(name) > 2 and all(map(is_count, cells))):
            return False
        days = float(cells[0].replace(",", "."))
        year = f"{int(days / 365.25) % 100:02}"
        dates = self.body.columns[self.body.anchor][0]
        return days > 1e5 or bool(re.search(rf"(?:19|20|[-/. ]){year}(?![\d:])", dates))

    def _follows_a_number(self, position: int) -> bool:
        return position > 0 and self.body.kinds[position - 1] == "number"

    def _holds_units(self, position: int) -> bool:
        """Tell whether a column holds units. Single letters and `in` may as well be words."""
        cells = set(self.body.columns[position])
        lettered = any(len(text) > 1 and text.lower() != "in" for text in cells)
        return self.body.kinds[position] == "text" and lettered and all(map(is_unit, cells))

    def _follows_a_time(self, position: int) -> bool:
        return position > 0 and self.body.kinds[position - 1] == "stamp" and position == 1

    def block(self, clock: TimeColumns, columns: list[int]) -> Block:
        place = self.grid.name
        if not self.source.time_column and not self.source.time_format:
            time_checks.refuse_partial_times(place, clock, self.body, self.header)
            if doubt := time_checks.counter_doubt(place, clock, self.body, self.header):
                self.doubts[doubt] = DOUBTFUL_TIMES
        tag = find_tag_columns(self.source, self.body, self.header, clock, columns)
        assets = [n for n in columns if self.header.label(n) in self.assets and n not in tag]
        block = self._block(clock, columns, (*assets, *tag))
        judging = QualityColumns(self.source, self.body, self.header)
        known = block.columns | set(judging.find(columns, long=bool(block.tag_columns)))
        # Without a tag in each row, `Unit` more likely names a part of the plant.
        remarks = headings.ASIDES - headings.UNITS if not block.tag_columns else headings.ASIDES
        asides = [n for n in columns if headings.key(self.header.names[n]) in remarks]
        return replace(block, spare=tuple(n for n in columns if n not in {*known, *asides}))

    def _block(self, clock: TimeColumns, columns: list[int], tag: tuple[int, ...]) -> Block:
        if not tag and self.source.layout == "long":
            cause = "no column is recognised as naming the tag."
            raise InputError(self.grid.name, cause, setting("tag_column", "NAME"))
        rest = [n for n in columns if n not in tag]
        judging = QualityColumns(self.source, self.body, self.header)
        qualities = judging.find(rest, long=bool(tag))
        rest = [n for n in rest if n not in qualities]
        keys = {n: headings.key(self.header.names[n]) for n in rest}
        unit = next((n for n in rest if keys[n] in headings.UNITS), None)
        if unit is None and tag:
            unit = next(
                (n for n in rest if self._follows_a_number(n) and self._holds_units(n)), None
            )
            rest = [n for n in rest if n != unit]
        generic = sorted(
            (n for n in rest if keys[n] in headings.VALUES),
            key=lambda n: headings.VALUES.index(keys[n]),
        )
        rest = [
            n
            for n in rest
            if keys[n] not in headings.ASIDES or (self.body.kinds[n] == "number" and not generic)
        ]
        if stated := self.source.value_column:
            rest = generic = [named_column(self.source, "value_column", stated, self.header)]
        if doubt := judging.side_doubt(self.grid.name, rest, qualities):
            self.doubts[doubt] = DOUBTFUL_QUALITY
        if not tag or not rest:
            wide = [TagSeries((n,), judging.judges(n, rest, qualities)) for n in rest]
            measured = len(wide) == 1 and unit is not None and self._holds_units(unit)
            return Block(clock, wide, unit_column=unit if measured else None)
        numeric = [n for n in rest if self.body.kinds[n] == "number"] or rest
        if generic or len(numeric) == 1:
            aliases = () if generic else (self.header.names[numeric[0]],)
            series = TagSeries(
                tuple(generic or numeric), judging.preferred(qualities), aliases=aliases
            )
            return Block(clock, [series], tag, unit)
        if not any(self.header.names):
            cause = "has no header, and more than one column could hold the value."
            raise InputError(self.grid.name, cause, setting("value_column", str(numeric[0] + 1)))
        return Block(
            clock,
            [
                TagSeries((n,), judging.judges(n, rest, qualities), self.header.names[n])
                for n in rest
            ],
            tag,
        )
