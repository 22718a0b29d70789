"""Says in words how a table was read, and which of its rows and columns were not used."""

from collections.abc import Iterable

from riskcore._text import first_few
from riskcore.data.formats.grid import Grid
from riskcore.data.layout import headings
from riskcore.data.layout.blocks import Block, Layout
from riskcore.data.layout.header import Header
from riskcore.data.parsing.kinds import TIMES

NOT_NAMED = "The site file does not name the tag."
_MAX_LISTED = 4
_MAX_NAMED_COLUMNS = 40


def describe_layout(grid: Grid, layout: Layout) -> list[str]:
    """Describe in sentences how a table was read."""
    said = [f"Read as {grid.form}."]
    header = layout.header
    if not grid.named:
        names = [text for text in header.names if text]
        rows = [
            n for n, row in enumerate(grid.head, 1) if names and list(filter(None, row)) == names
        ]
        where = f"Columns are named in row {rows[0]}" if rows else "There is no header"
        units = ", with a row of units" if any(header.units) else ""
        said.append(f"{where}{units}; data starts in row {layout.body.start + 1}.")
    if len(layout.blocks) > 1:
        said.append(f"{len(layout.blocks)} blocks stand side by side, each with its own times.")
    said += [_describe_block(block, header) for block in layout.blocks[:_MAX_LISTED]]
    return said


def _describe_block(block: Block, header: Header) -> str:
    values = [n for series in block.series for n in series.values]
    qualities = sorted({n for series in block.series for n in series.qualities})
    stated = block.clock.zone or block.clock.zone_name
    zone = f" (in {stated})" if stated else ""
    parts = [f"time in {_column_labels(block.clock.columns, header)}{zone}"]
    if block.clock.zone_column is not None and not zone:
        parts.append(f"its zone in {_column_labels([block.clock.zone_column], header)}")
    if not block.tag_columns:
        parts.append("one column for each tag")
    else:
        parts += [
            f"tag in {_column_labels(block.tag_columns, header)}",
            f"value in {_column_labels(values, header)}",
        ]
    if qualities:
        parts.append(f"quality in {_column_labels(qualities, header)}")
    return f"{'Wide' if not block.tag_columns else 'Long'} layout: {'; '.join(parts)}."


def ignored_parts(layout: Layout, unwanted: list[int]) -> list[tuple[str, str]]:
    """List the rows above the data and the columns that are not read, each with the reason."""
    body, header = layout.body, layout.header
    parts = []
    known = [header.names, header.units, *header.others]
    lines = [row for row in (*body.preamble, *body.above) if any(row) and row not in known]
    if lines:
        count = "A line" if len(lines) == 1 else f"{len(lines):,} lines"
        parts.append((f"{count} above the data", "A title or a preamble."))
    used = {n for block in layout.blocks for n in block.columns}
    by_reason: dict[str, list[int]] = {}
    for position in range(body.width):
        if position not in used and (body.columns[position] or header.names[position]):
            by_reason.setdefault(_why_unused(position, layout), []).append(position)
    if unwanted:
        by_reason[NOT_NAMED] = unwanted
    for reason, columns in by_reason.items():
        labels = _column_labels(columns, header, _MAX_NAMED_COLUMNS)
        parts.append((f"Column{'s' * (len(columns) > 1)} {labels.removeprefix('column ')}", reason))
    return parts


def _why_unused(position: int, layout: Layout) -> str:
    name = layout.header.names[position]
    if layout.body.kinds[position] in (*TIMES, "clock") or headings.is_time_heading(name):
        return "Another date or time than the sample's own ('time_column' chooses that)."
    if headings.key(name) == "millitm":
        return "Milliseconds, which are not added to the time."
    if any(position in block.spare for block in layout.blocks):
        return "Not the tag, value or quality ('tag_column', 'value_column', 'quality_column')."
    if headings.split_quality(name)[0] is not None:
        return "Another column gives the quality ('quality_column' chooses that)."
    if headings.key(name) in headings.COUNTERS:
        return "A row number."
    return "A description, a unit or a remark."


def _column_labels(
    columns: Iterable[int], header: Header, max_listed: int = _MAX_LISTED + 2
) -> str:
    return first_few([header.label(n) for n in columns], max_listed)
