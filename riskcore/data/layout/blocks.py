"""Finds the layout of a table: blocks of columns that share a time, each wide or long."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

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
    """In the long layout, where each row gives its unit."""
    spare: tuple[int, ...] = ()
    """Its columns that are not known to be a value, a quality, a unit or a remark."""

    @property
    def columns(self) -> set[int]:
        """The columns that the block's samples are read from."""
        used = {*self.clock.all_columns, *self.tag_columns, self.unit_column}
        for series in self.series:
            used.update(series.values, series.qualities, [series.unit_column])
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
        body = self.body
        clocks = find_time_columns(body, self.header, self.source)
        timing = {n for clock in clocks for n in clock.all_columns}
        free = [n for n in range(body.width) if n not in timing and not self._is_filler(n)]
        ticking = [clock for clock in clocks if self._ticks(clock)] or clocks
        tag_headings = sum(headings.is_tag_heading(self.header.names[n]) for n in free)
        if len(ticking) == 1 or tag_headings == 1:
            return [(best_time_columns(ticking, body, self.header), free)]
        runs = self._runs_of_times(ticking, free)
        edges = [0, *self._block_boundaries(runs, free), body.width]
        groups = []
        for run, (start, end) in zip(runs, pairwise(edges), strict=True):
            columns = [n for n in free if start <= n < end]
            groups.append((best_time_columns(run, body, self.header), columns))
        return groups

    def _runs_of_times(self, clocks: list[TimeColumns], free: list[int]) -> list[list[TimeColumns]]:
        """Return the adjacent time columns of each block. `free` holds the other columns."""
        runs = [[clocks[0]]]
        for previous, clock in pairwise(clocks):
            if any(previous.position < n < clock.position for n in free):
                runs.append([])
            runs[-1].append(clock)
        first_time = runs[0][0].position
        last_time = runs[-1][0].position
        times_follow_values = bool(free) and min(free) < first_time < max(free) < last_time
        if not free or times_follow_values:
            return runs
        starting = [runs[0]]
        for number in range(1, len(runs)):
            if self._starts_block(runs[number], runs[:number], free):
                starting.append(runs[number])
        return starting

    def _block_boundaries(self, runs: list[list[TimeColumns]], free: list[int]) -> list[int]:
        """Return the column at which each block but the first starts."""
        times = [run[0].position for run in runs]
        if len(runs) == 1 or min(free) >= times[0]:
            return times[1:]
        if max(free) < times[-1]:  # each time stands after its values
            return times[:-1]
        # The first block starts before its time. The others do too if that heading recurs.
        lead = times[0] - min(free)
        starts = [time - lead for time in times]
        recurs = len({self.header.names[start] for start in starts}) == 1
        return starts[1:] if recurs else times[1:]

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
        block = self._block(clock, columns, tag_columns=(*assets, *tag))
        judging = QualityColumns(self.source, self.body, self.header)
        known = block.columns | set(judging.find(columns, long=bool(block.tag_columns)))
        # Without a tag in each row, `Unit` more likely names a part of the plant.
        remarks = headings.ASIDES - headings.UNITS if not block.tag_columns else headings.ASIDES
        asides = [n for n in columns if headings.key(self.header.names[n]) in remarks]
        return replace(block, spare=tuple(n for n in columns if n not in {*known, *asides}))

    def _block(self, clock: TimeColumns, columns: list[int], tag_columns: tuple[int, ...]) -> Block:
        """Sort a block's columns into qualities, a unit and values, and make its series."""
        long = bool(tag_columns)
        if not long and self.source.layout == "long":
            cause = "no column is recognised as naming the tag."
            raise InputError(self.grid.name, cause, setting("tag_column", "NAME"))
        judging = QualityColumns(self.source, self.body, self.header)
        rest = [n for n in columns if n not in tag_columns]
        qualities = judging.find(rest, long=long)
        rest = [n for n in rest if n not in qualities]
        unit = self._unit_by_heading(rest)
        if unit is None and long:
            unit = self._unit_by_cells(rest)
            rest = [n for n in rest if n != unit]
        values, headed = self._value_columns(rest)
        if doubt := judging.side_doubt(self.grid.name, values, qualities):
            self.doubts[doubt] = DOUBTFUL_QUALITY
        if not long or not values:
            return self._wide_block(clock, values, qualities, unit)
        if series := self._only_series(values, headed, judging.preferred(qualities)):
            return Block(clock, [series], tag_columns, unit)
        return Block(clock, self._series_by_heading(values, qualities), tag_columns)

    def _key(self, position: int) -> str:
        return headings.key(self.header.names[position])

    def _unit_by_heading(self, columns: list[int]) -> int | None:
        return next((n for n in columns if self._key(n) in headings.UNITS), None)

    def _unit_by_cells(self, columns: list[int]) -> int | None:
        return next(
            (n for n in columns if self._follows_a_number(n) and self._holds_units(n)), None
        )

    def _value_columns(self, columns: list[int]) -> tuple[list[int], list[int]]:
        """Return the columns that may hold values, and those headed as the value, best first."""
        if stated := self.source.value_column:
            position = named_column(self.source, "value_column", stated, self.header)
            return [position], [position]
        headed = [n for n in columns if self._key(n) in headings.VALUES]
        headed.sort(key=lambda n: headings.VALUES.index(self._key(n)))
        values = []
        for position in columns:
            is_remark = self._key(position) in headings.ASIDES
            if not is_remark or (self.body.kinds[position] == "number" and not headed):
                values.append(position)
        return values, headed

    def _wide_block(
        self, clock: TimeColumns, values: list[int], qualities: list[int], unit: int | None
    ) -> Block:
        """Make a series of each value column. One column of units speaks only for a lone one."""
        units = {n: n + 1 for n in values if self._has_unit_after(n)}
        if len(units) < 2 or unit not in units.values():  # the units may stand before the values
            units = {}
            if len(values) == 1 and unit is not None and self._holds_units(unit):
                units[values[0]] = unit
        values = [n for n in values if n not in units.values()]
        judging = QualityColumns(self.source, self.body, self.header)
        series = [
            TagSeries((n,), judging.judges(n, values, qualities), unit_column=units.get(n))
            for n in values
        ]
        return Block(clock, series)

    def _has_unit_after(self, position: int) -> bool:
        """Tell whether text headed `Unit`, or pandas' `Unit.1`, follows a column of numbers."""
        after = position + 1
        if after == self.body.width or self.body.kinds[position : after + 1] != ["number", "text"]:
            return False
        return headings.key(re.sub(r"\.\d+$", "", self.header.names[after])) in headings.UNITS

    def _numeric(self, values: list[int]) -> list[int]:
        """Return the columns that hold numbers, or all if none does."""
        return [n for n in values if self.body.kinds[n] == "number"] or values

    def _only_series(
        self, values: list[int], headed: list[int], qualities: tuple[int, ...]
    ) -> TagSeries | None:
        """Return a long table's one series, or None if each row holds several measurements."""
        if headed:
            return TagSeries(tuple(headed), qualities)
        numeric = self._numeric(values)
        if len(numeric) == 1:
            return TagSeries(tuple(numeric), qualities, aliases=(self.header.names[numeric[0]],))
        return None

    def _series_by_heading(self, values: list[int], qualities: list[int]) -> list[TagSeries]:
        """Return a series for each measurement in a long table's rows, named by its heading."""
        names = self.header.names
        if not any(names):
            cause = "has no header, and more than one column could hold the value."
            fix = setting("value_column", str(self._numeric(values)[0] + 1))
            raise InputError(self.grid.name, cause, fix)
        judging = QualityColumns(self.source, self.body, self.header)
        return [TagSeries((n,), judging.judges(n, values, qualities), names[n]) for n in values]
