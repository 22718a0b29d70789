"""Reads the samples of one grid, batch by batch, according to its layout."""

import re
from datetime import UTC, tzinfo
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from riskcore._text import first_few
from riskcore._typing import BoolArray, FloatArray
from riskcore.config.sources import clock_zone
from riskcore.data.formats.grid import Batch, Grid
from riskcore.data.layout import headings
from riskcore.data.layout.account import NOT_NAMED, describe_layout, ignored_parts
from riskcore.data.layout.blocks import Block, Layout
from riskcore.data.layout.body import cell
from riskcore.data.layout.tag_columns import TagSeries
from riskcore.data.layout.time_checks import date_order_hint
from riskcore.data.names import fold
from riskcore.data.parsing.cells import Words, distinct, filled_down, flags, trimmed
from riskcore.data.parsing.numbers import Suffixes
from riskcore.data.parsing.status_codes import is_empty
from riskcore.data.parsing.time_zones import heading_zone
from riskcore.data.reading import Reading
from riskcore.data.sources.conventions import Conventions
from riskcore.data.sources.skipped_rows import RowSorter, is_tag
from riskcore.data.sources.utc_times import TimeColumnReader, UtcConverter
from riskcore.data.sources.watched_columns import WatchedColumn, columns_to_watch
from riskcore.data.sources.word_columns import WordColumn
from riskcore.data.time import NO_TIME, Times
from riskcore.results.notices import DOUBTFUL_TIMES, MORE_TAGS_THAN_ROWS, UNNAMED_COLUMN

_MANY_ROWS = 20


class TableReader:
    """Reads one table's samples into a reading."""

    def __init__(self, grid: Grid, layout: Layout, reading: Reading, conventions: Conventions):
        self.grid, self.layout, self.reading, self.conventions = grid, layout, reading, conventions
        source, names = conventions.source, layout.header.names
        site_zone = clock_zone(reading.request.timezone) or UTC
        stated = clock_zone(source.timezone) if source.timezone else None
        self.table = conventions.of(grid, stated or site_zone)
        self.sorter = RowSorter(grid, layout, self.table.skipped)
        self.table.numbers.preview(grid.number_samples)
        dates = [row[layout.body.anchor] for row in layout.body.rows[:1]]
        self.table.numbers.dotted_dates = bool(re.match(r"\d\d?\.\d\d?\.\d", dates[0]))
        self.table.times.hint = date_order_hint(layout.blocks[0].clock, layout.body, layout.header)
        zones = [stated or self._own_zone(block, site_zone) for block in layout.blocks]
        reading.zoned |= any(zones)
        self.clocks = [
            TimeColumnReader(self.table.times, block.clock, names, zone or site_zone)
            for block, zone in zip(layout.blocks, zones, strict=True)
        ]
        self.converters = [
            UtcConverter(reading, zone or site_zone, grid.name, stated=bool(stated))
            for zone in zones
        ]
        self._last_tags: dict[int, str] = {}
        self._row_tags: set[str] = set()
        self.wanted = [self._wanted(block) for block in layout.blocks]
        self.watched = [
            [
                column
                for column in columns_to_watch(layout, block, source)
                if column.could_name_assets
                or column.own_series is None
                or {n.series for n in column.neighbours} & {s.name for s in wanted.values()}
            ]
            for block, wanted in zip(layout.blocks, self.wanted, strict=True)
        ]
        used = {n for block in layout.blocks for n in (*block.columns, *block.spare)}
        empty = [n for n, cells in enumerate(layout.body.columns) if not cells and not names[n]]
        self._unnamed = [n for n in empty if n not in used]
        """Columns without a heading, which must stay as empty as they begin."""

    def _own_zone(self, block: Block, site: tzinfo) -> tzinfo | None:
        """Return the zone that the table states. Warn of one that is not known."""
        name = block.clock.zone_name
        if not name or block.clock.zone_column is not None:
            return block.clock.zone
        if not (zone := heading_zone(name, site)):
            text = (
                f"The times of {self.grid.name} are headed '{name}', which is not a known zone, so "
                "they were read in the site's. State 'timezone' in the source."
            )
            self.reading.notice(DOUBTFUL_TIMES(text))
        return zone

    def _wanted(self, block: Block) -> dict[str, TagSeries]:
        """Return the series to read: by tag, or in the long layout by what follows the tag."""
        if block.tag_columns:
            return {series.name: series for series in block.series}
        beside = [series.name for other in self.layout.blocks for series in other.series]
        tags = {
            self.reading.tags.register(s.name, unit=s.unit, aliases=s.aliases, beside=beside): s
            for s in block.series
        }
        return {t: s for t, s in tags.items() if self.reading.request.wants(t, s.aliases)}

    @property
    def columns(self) -> list[int]:
        needed: set[int | None] = set()
        for block, wanted in zip(self.layout.blocks, self.wanted, strict=True):
            needed.update(block.clock.all_columns, block.tag_columns, [block.unit_column])
            for series in wanted.values():
                needed.update(series.values, series.qualities, [series.unit_column])
        needed.update(self._unnamed, (each.position for block in self.watched for each in block))
        return sorted(n for n in needed if n is not None)

    def read(self) -> None:
        body = self.layout.body
        for position in self.layout.blocks[0].tag_columns[-1:]:
            self.grid.tags_in_turn = len({cell(row, position) for row in self.grid.head})
        for batch in self.grid.batches(body.start, body.width, self.columns):
            parts = zip(self.layout.blocks, self.clocks, self.converters, strict=True)
            other = np.ones(len(batch.cells[self.columns[0]]), bool)
            due = ~other
            for number, (block, clock, converter) in enumerate(parts):
                times, absolute = clock.read(batch.cells)
                if batch.misshapen is not None:
                    times = np.where(batch.misshapen, NO_TIME, times)
                zones = block.clock.zone_column
                zones = None if zones is None or block.clock.zone else batch.cells[zones]
                early, late = converter.convert(times, absolute, zones)
                timed, before = times != NO_TIME, _before(early, self.reading.request.end)
                due |= timed & before
                other &= ~timed & ~self.sorter.lost(
                    batch, block, self.wanted[number], ~timed, before
                )
                self._add(batch, number, early, late)
                self.table.skipped.later |= not before.all()
            self.table.skipped.read += int(due.sum())
            self._check_unnamed(batch, due)
            if not self.sorter.pass_over(batch, other):
                self.conventions.found_stacked(self.grid)
                return
        said = self.reading.decisions[self.grid.name] = describe_layout(self.grid, self.layout)
        if sum(converter.finish() for converter in self.converters):
            said.append("The hour repeated at a clock change is told apart by the order of rows.")
        if self.table.skipped.read or not self.table.skipped.later:
            self._account()

    def _account(self) -> None:
        """List what was not used, and warn of what does not fit the way the table was read."""
        name, reading, header = self.grid.name, self.reading, self.layout.header
        unwanted = [
            series.values[0]
            for block, wanted in zip(self.layout.blocks, self.wanted, strict=True)
            for series in block.series
            if series not in wanted.values()
        ]
        for what, reason in ignored_parts(self.layout, unwanted):
            reading.ignore(name, what, reason)
        if keys := [f"'{key}'" for key in self.grid.unread_columns]:
            reading.ignore(name, f"Keys: {first_few(keys, 20)}", "They hold lists, not values.")
        for position, text in self.table.numbers.bounded.items():
            what = f"The sign in cells such as '{text}' in {header.label(position)}"
            reading.ignore(name, what, "The bound is taken as the value.")
        for doubt, kind in self.layout.doubts.items():
            reading.notice(kind(doubt))
        tags, rows = len(self._row_tags), self.table.skipped.read
        unlikely = tags > rows > 1 or tags == rows >= _MANY_ROWS
        if unlikely and not self.conventions.source.tag_column and not self.table.skipped.later:
            text = (
                f"{name} was read as {tags:,} tags in {rows:,} rows, such as "
                f"'{min(self._row_tags)[:40]}', so the wrong column may be naming them. State "
                "'tag_column' or 'layout: wide' in the source."
            )
            reading.notice(MORE_TAGS_THAN_ROWS(text))

    def _check_unnamed(self, batch: Batch, due: BoolArray) -> None:
        for position in self._unnamed:
            if np.any(flags(pc.not_equal(trimmed(batch.cells[position]), "")) & due):
                name, column = self.grid.name, f"Column {position + 1}"
                self.reading.ignore(name, column, "It has no heading, and begins empty.")
                text = f"{column} of {name} is filled only far down, and was not read. Name it."
                self.reading.notice(UNNAMED_COLUMN(text))

    def _add(self, batch: Batch, number: int, early: Times, late: Times) -> None:
        """Add the samples of one block in a batch."""
        block, wanted = self.layout.blocks[number], self.wanted[number]
        keep = early != NO_TIME
        cells = batch.cells if keep.all() else {n: c.filter(keep) for n, c in batch.cells.items()}
        early, late = early[keep], late[keep]
        columns = {name: self._values(series, cells) for name, series in wanted.items()}
        words = {column: distinct(cells[column.position]) for column in self.watched[number]}
        if not block.tag_columns:
            kept = {}
            for tag, (values, suffixes) in columns.items():
                if (position := wanted[tag].unit_column) is not None and suffixes is None:
                    texts, codes = distinct(cells[position])
                    suffixes = Suffixes(texts, codes.astype(np.intp), np.zeros(len(values)))
                kept[tag] = self._in_unit(tag, values, suffixes, wanted[tag].unit)
            tags = {series.name: tag for tag, series in wanted.items()}
            self._watch(block.series[0].name, early, words, tags, kept)
            self.converters[number].add(early, late, kept)
            return
        self.reading.saw(early)
        units = None if block.unit_column is None else distinct(cells[block.unit_column])
        for label, rows in _rows_by_tag([self._labels(n, cells[n]) for n in block.tag_columns]):
            blank = len(rows) == 1 and all(is_empty(v[rows])[0] for v, _ in columns.values())
            if blank and not self.reading.tags.matches(label):
                self.reading.ignore(self.grid.name, "Dated lines with no value", "A trailer.")
                continue
            if not is_tag(label):
                valued = np.any([~np.isnan(values[rows]) for values, _ in columns.values()], axis=0)
                due = early[rows] < self.reading.request.end
                self._skip_untagged(batch, label, np.flatnonzero(keep)[rows[valued & due]])
                continue
            unit = units[0][units[1][rows[0]]] if units else ""
            kept, tags = {}, {}
            for name, series in wanted.items():
                aliases = (name, *series.aliases)
                written = f"{label}.{name}" if name else label
                tag = tags[name] = self.reading.tags.register(written, unit=unit, aliases=aliases)
                self._row_tags.add(tag)
                if self.reading.request.wants(tag, aliases):
                    values, suffixes = columns[name]
                    suffixes = _with_units(suffixes, units, rows)
                    kept[tag] = self._in_unit(tag, values[rows], suffixes, unit)
                else:
                    self.reading.ignore(self.grid.name, "Rows of other tags", NOT_NAMED)
            times = early[rows]
            own = {column: (texts, codes[rows]) for column, (texts, codes) in words.items()}
            self._watch(fold(label), times, own, tags, kept)
            self.converters[number].add(times, late[rows], kept)

    def _skip_untagged(self, batch: Batch, label: str, rows: NDArray[np.intp]) -> None:
        if label:
            self.reading.ignore(self.grid.name, f"Rows of {label}", "The logger's own messages.")
        elif len(rows):
            self.table.skipped.lose(
                len(rows), self.sorter.quoted(batch, int(rows[0])), "names no tag"
            )

    def _in_unit(
        self, tag: str, values: FloatArray, suffixes: Suffixes | None, unit: str
    ) -> FloatArray:
        words = self.reading.buffer.status_codes
        return self.conventions.units.apply(self.grid.name, tag, values, unit, suffixes, words)

    def _watch(
        self,
        key: str,
        times: Times,
        words: dict[WatchedColumn, Words],
        tags: dict[str, str],
        kept: dict[str, FloatArray],
    ) -> None:
        """Pass one tag's rows, up to the request's end, to the watcher of each column of words."""
        if not words:
            return
        due = times < self.reading.request.end
        values = kept if due.all() else {tag: series[due] for tag, series in kept.items()}
        for column, (texts, codes) in words.items():
            new = WordColumn(self.grid.name, column)
            watcher = self.conventions.word_columns.setdefault(column.label, new)
            watcher.add(column, key, times[due], (texts, codes[due]), values, tags)

    def _labels(self, position: int, cells: pa.Array) -> pa.Array:
        """Return each row's tag, filled down where a tag is named on its first row only."""
        body = self.layout.body
        if 2 * len(body.columns[position]) > len(body.rows) or not len(cells):
            return cells
        cells = filled_down(trimmed(cells), self._last_tags.get(position, ""))
        self._last_tags[position] = cells[-1].as_py()
        return cells

    def _values(
        self, series: TagSeries, cells: dict[int, pa.Array]
    ) -> tuple[FloatArray, Suffixes | None]:
        words, numbers = self.reading.buffer.status_codes, self.table.numbers
        first, *others = series.values
        values, suffixes = numbers.read_with_suffixes(first, cells[first], words)
        for other in (numbers.read(n, cells[n], words) for n in others):
            values = np.where(is_empty(values) | np.isnan(values) & ~np.isnan(other), other, values)
        for position in series.qualities:
            heading = self.layout.header.names[position]
            sort = headings.split_quality(heading)[1] or heading
            reader = self.conventions.quality(self.grid, heading, sort)
            self.table.qualities[position] = reader
            values = reader.apply(cells[position], values, words)
        return values, suffixes


def _before(times: Times, end: int) -> BoolArray:
    """Mark the rows before `end`. One without a time is, if a neighbour with a time is."""
    timed = np.flatnonzero(times != NO_TIME)
    before = times < end
    if 0 < len(timed) < len(times):
        untimed = np.flatnonzero(times == NO_TIME)
        following = np.searchsorted(timed, untimed)
        before[untimed] = before[timed.take([following - 1, following], mode="clip")].any(axis=0)
    return before


def _with_units(
    suffixes: Suffixes | None, units: Words | None, rows: NDArray[np.intp]
) -> Suffixes | None:
    """Return the text beside these rows' numbers, or else their units if those differ."""
    if suffixes and suffixes.codes[rows].any():
        return suffixes.of(rows)
    if units and np.ptp(codes := units[1][rows]):
        return Suffixes(units[0], codes.astype(np.intp), np.zeros(len(rows)))
    return None


def _rows_by_tag(parts: list[pa.Array]) -> list[tuple[str, np.ndarray]]:
    """Return the rows of each tag in their order, whichever way they spell it."""
    joined = pc.binary_join_element_wise(*map(trimmed, parts), ".") if parts[1:] else parts[0]
    texts, codes = distinct(joined)
    firsts: dict[str, int] = {}
    numbers = [firsts.setdefault(fold(text), n) for n, text in enumerate(texts)]
    small = np.int16 if len(texts) < 2**15 else np.int32  # sorted by radix, in linear time
    merged = np.array(numbers, small)[codes]
    order = np.argsort(merged, kind="stable")
    cuts = pairwise(np.searchsorted(merged[order], np.arange(len(texts) + 1)))
    return [(t, order[a:b]) for t, (a, b) in zip(texts, cuts, strict=True) if a < b]
