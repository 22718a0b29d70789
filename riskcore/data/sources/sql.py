"""Reads a source in a SQL database. The server narrows the rows by time and tag where it can."""

import re
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa
import sqlalchemy as sa

from riskcore.config.sources import clock_zone
from riskcore.data.formats.database import Database, database
from riskcore.data.layout.blocks import Block, find_layout
from riskcore.data.parsing.cells import as_text, displayed
from riskcore.data.parsing.kinds import is_compact_time
from riskcore.data.parsing.time_zones import to_utc
from riskcore.data.parsing.timestamps import count_form
from riskcore.data.reading import Reading, digest_samples
from riskcore.data.sources.conventions import Conventions
from riskcore.data.sources.tabular import TableReader
from riskcore.data.time import DAY, NO_TIME, to_datetime

_SLACK = 2 * DAY  # more than any offset from UTC; the exact cut is made after reading
_MAX_BOUND_TAGS = 900


def read_into(reading: Reading, conventions: Conventions) -> None:
    """Read the wanted rows of the source's table or query into `reading`."""
    source, request = conventions.source, reading.request
    start, end = request.start - _SLACK, request.end + _SLACK
    with database(source, *(to_datetime(t).replace(tzinfo=None) for t in (start, end))) as grid:
        if not grid.sample:
            fix = "Check the table or query, and that it has rows for this period."
            raise source.error(f"{grid.name} returns no rows.", fix)
        layout = find_layout(grid, source, conventions.assets)
        reader = TableReader(grid, layout, reading, conventions)
        block = layout.blocks[0]
        sortable = len(layout.blocks) == 1 and _bound(grid, block, start) is not None
        narrowing = grid.verbatim is None
        sortable &= narrowing
        if narrowing and request.glance and block.tag_columns:
            _narrow_tags(grid, block, reading)
        if sortable:
            time = grid.column(block.clock.columns[0])
            if request.glance:
                _find_span(grid, block, reader)
                start = (reading.last or 0) - _SLACK
            grid.filters += [time >= _bound(grid, block, start), time < _bound(grid, block, end)]
            grid.order = list(block.clock.columns)
        if narrowing and not request.glance and block.tag_columns and len(layout.blocks) == 1:
            _narrow_tags(grid, block, reading)
        reader.read()
        if sortable and reading.latest_kept < request.end - 28 * DAY:
            grid.filters = []
            _find_span(grid, block, reader)  # so that an error can say what the table does hold
    reading.inputs.append(digest_samples(grid.name, reading))


def _bound(grid: Database, block: Block, time: int) -> Any:
    """Return `time` as the time column would hold it; None if the column does not sort by time."""
    cells = [cell for row in grid.sample if (cell := row[block.clock.columns[0]]) is not None]
    if len(block.clock.columns) > 2 or not cells:
        return None
    if all(isinstance(cell, datetime) for cell in cells):
        return to_datetime(time).replace(tzinfo=UTC if cells[0].tzinfo else None)
    if all(isinstance(cell, date) for cell in cells):
        return to_datetime(time).date()
    if all(isinstance(cell, str) and re.match(r"\d{4}-\d\d-\d\d", cell) for cell in cells):
        return to_datetime(time).date().isoformat()
    if all(isinstance(cell, int | float) for cell in cells) and not is_compact_time(str(cells[0])):
        forms = {count_form(cell) for cell in cells}
        if len(forms) == 1 and (form := forms.pop()):
            return sa.literal(int(time / form.size + form.at_1970), sa.BigInteger)
    return None


def _narrow_tags(grid: Database, block: Block, reading: Reading) -> None:
    """Ask for the wanted tags only, in each spelling that the table has."""
    if block.series[0].name or block.series[0].aliases or block.tag_columns[1:]:
        return
    column = grid.column(block.tag_columns[0])
    stored = grid.connection.execute(grid.select(column).distinct()).scalars()
    spellings = {
        tag: displayed(as_text(tag)) for tag in sorted(stored, key=str) if as_text(tag).strip()
    }
    for name in spellings.values():
        reading.tags.register(name)
    wanted = [tag for tag, name in spellings.items() if reading.request.wants(name)]
    # A tag that is not there may be `asset.tag`, which only all the rows can show.
    all_there = all(reading.tags.matches(tag) or "." not in tag for tag in reading.request.tags)
    if not reading.request.everything and all_there and len(wanted) <= _MAX_BOUND_TAGS:
        grid.filters.append(column.in_(wanted))


def _find_span(grid: Database, block: Block, reader: TableReader) -> None:
    column = grid.column(block.clock.columns[0])
    ends = grid.connection.execute(grid.select(sa.func.min(column), sa.func.max(column))).one()
    times, absolute = reader.table.times.read(pa.array([as_text(end) for end in ends]))
    zone = reader.conventions.source.timezone or reader.reading.request.timezone
    known = times != NO_TIME
    reader.reading.saw(times[known & absolute])
    local = times[known & ~absolute]
    reader.reading.saw(to_utc(local, clock_zone(zone) or ZoneInfo("UTC"))[0])
