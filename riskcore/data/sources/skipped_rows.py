"""Accounts for the rows of a table that give no sample: which are harmless, and which are lost."""

import re
from dataclasses import dataclass

import numpy as np

from riskcore._typing import BoolArray
from riskcore.data.formats.grid import Batch, Grid, StackedTable
from riskcore.data.layout import headings
from riskcore.data.layout.blocks import Block, Layout
from riskcore.data.layout.stacks import starts_another_table
from riskcore.data.layout.tag_columns import TagSeries
from riskcore.data.names import bare, setting
from riskcore.data.parsing.cells import as_text, displayed, distinct
from riskcore.data.parsing.kinds import cell_kind
from riskcore.data.reading import LAST_TIME, Reading
from riskcore.errors import InputError
from riskcore.results.notices import UNREADABLE_ROWS

_MAX_LOST = 0.2
_MAX_TOTAL_ROWS = 20  # more rows of numbers than this after the last time are lost data
_MAX_LOOKED_AT = 20_000
_SYSTEM_ROW = re.compile(r"\$RT_\w+\$")  # WinCC logs its own starts and stops among the tags


@dataclass
class SkippedRows:
    """Counts the rows without a time: harmless ones such as totals, and lost ones."""

    read: int = 0
    """Like `lost`, this leaves out the rows after the request's end."""
    later: bool = False
    """Whether there are such rows."""
    harmless: int = 0
    lost: int = 0
    first_harmless: tuple[int, str] = (0, "")
    undecided: int = 0
    """Rows with numbers and a label, since the last time: totals, unless more data follows."""
    first_undecided: tuple[int, str] = (0, "")
    first_lost: tuple[int, str, str] = (0, "", "")
    """Its row, its text and what is wrong with it."""

    def lose(self, count: int, first: tuple[int, str], fault: str) -> None:
        if not self.lost:
            self.first_lost = (*first, fault)
        self.lost += count

    def report(self, name: str, reading: Reading) -> None:
        if self.harmless:
            row, text = self.first_harmless
            what = "Rows without a time"  # no more in a report: a total moves as the file grows
            if reading.request.end == LAST_TIME:
                what += f": {self.harmless:,}, first row {row} ('{text}')"
            reading.ignore(name, what, "Totals, remarks or repeated headers.")
        if not self.lost:
            return
        row, text, fault = self.first_lost
        if self.lost > max(_MAX_LOST * (self.read + self.lost), 2) or not self.read:
            raise InputError(
                f"{name}, row {row}",
                f"{fault} ('{text}'); {self.lost:,} rows in all cannot be read.",
                f"Correct them, or state how times are written. {setting('time_format', 'PATTERN')}"
                if "time" in fault
                else f"Fill in the tags. {setting('tag_column', 'NAME')}"
                if "tag" in fault
                else "Put quotes around any cell that holds the separator.",
            )
        hint = ", or state 'time_format' in the source" if "time" in fault else ""
        count = "One row" if self.lost == 1 else f"{self.lost:,} rows"
        text = (
            f"{count} of {name} could not be read, so any excursion there is missed. Row {row} "
            f"{fault} ('{text}'). Correct it{hint}."
        )
        reading.notice(UNREADABLE_ROWS(text))


@dataclass(frozen=True)
class RowSorter:
    """Sorts a table's rows without a time into harmless and lost ones."""

    grid: Grid
    layout: Layout
    skipped: SkippedRows

    def lost(
        self,
        batch: Batch,
        block: Block,
        wanted: dict[str, TagSeries],
        untimed: BoolArray,
        due: BoolArray,
    ) -> BoolArray:
        """Return the rows that hold a number but no usable time.

        Those that are `due` are counted.
        """
        lost, skipped = np.zeros(len(untimed), bool), self.skipped
        last_timed = np.flatnonzero(~untimed)[-1:]
        if skipped.undecided and len(last_timed) and len(self.layout.blocks) == 1:
            skipped.lose(skipped.undecided, skipped.first_undecided, "has no readable time")
            skipped.undecided = 0
        if not untimed.any():
            return lost
        rows = np.flatnonzero(untimed)
        valued = np.zeros(len(rows), bool)
        for position in [n for series in wanted.values() for n in series.values]:
            texts, codes = distinct(batch.cells[position].take(rows))
            valued |= np.array([cell_kind(text) == "number" for text in texts])[codes]
        texts, codes = distinct(batch.cells[block.clock.columns[0]].take(rows))
        meant_as_time = [not text or sum(map(str.isdecimal, text)) > 3 for text in texts]
        if block.tag_columns:
            tags, which = distinct(batch.cells[block.tag_columns[-1]].take(rows))
            valued &= np.array([is_tag(tag) for tag in tags])[which]
        if batch.misshapen is not None:
            valued |= batch.misshapen[rows] & np.array([bool(t) for t in texts])[codes]
        lost[rows] = valued & np.array(meant_as_time)[codes]
        # Numbers under a label in place of a time are totals only if they are few and come last.
        labelled = rows[valued & ~lost[rows]]
        if len(labelled) <= _MAX_LOOKED_AT:
            labelled = labelled[
                np.array([not self._is_total_or_header(batch, n) for n in labelled], bool)
            ]
        trailing = labelled[labelled > last_timed.max(initial=-1)]
        if len(trailing) + skipped.undecided > _MAX_TOTAL_ROWS:
            trailing = trailing[:0]
        lost[np.setdiff1d(labelled, trailing)] = True
        if len(trailing := trailing[due[trailing]]) and len(self.layout.blocks) == 1:
            if not skipped.undecided:
                skipped.first_undecided = self.quoted(batch, int(trailing[0]))
            skipped.undecided += len(trailing)
        for row in np.flatnonzero(lost)[-10:]:
            lost[row] = not self._is_total_or_header(batch, row)
        if (lost & due).any():
            row = int((lost & due).argmax())
            misshapen = batch.misshapen is not None and batch.misshapen[row]
            fault = "does not fit the columns" if misshapen else "has no readable time"
            skipped.lose(int((lost & due).sum()), self.quoted(batch, row), fault)
        return lost

    def _is_total_or_header(self, batch: Batch, row: int) -> bool:
        cells = [displayed(text) for text in batch.row(row)] if batch.row else []
        body = self.layout.body
        above = [list(filter(None, each)) for each in (*body.above, *body.preamble[-20:])]
        repeated = any(cells) and list(filter(None, cells)) in above
        total = not headings.TOTALS.isdisjoint(map(bare, [*cells, *" ".join(cells).split()]))
        return repeated or total or starts_another_table(cells, self.layout)

    def pass_over(self, batch: Batch, rows: BoolArray) -> bool:
        """Count the rows that are not data. False if one of them begins another table."""
        skipped = self.skipped
        for row in np.flatnonzero(rows).tolist() if batch.row else []:
            assert batch.row
            if not any(cells := [displayed(text) for text in batch.row(row)]):
                continue
            splittable = not self.grid.named and not isinstance(self.grid, StackedTable)
            if splittable and starts_another_table(cells, self.layout):
                return False
            if not skipped.harmless:
                skipped.first_harmless = self.quoted(batch, row)
            skipped.harmless += 1
        return True

    def quoted(self, batch: Batch, row: int) -> tuple[int, str]:
        typed = (as_text(cells[row].as_py()) for cells in batch.cells.values())
        cells = filter(None, map(displayed, batch.row(row) if batch.row else typed))
        return batch.first_row + row + 1 - self.grid.named, " | ".join(cells)[:60]


def is_tag(text: str) -> bool:
    """Tell whether a row's label names a tag."""
    return bool(text) and not _SYSTEM_ROW.fullmatch(text)
