"""Reads a unit's source: the model's history and period, and the older pooled months."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from riskcore.config import Unit
from riskcore.config.site import ProcessKeys
from riskcore.data.load import pull_month
from riskcore.data.sources.kept_samples import SampleStore
from riskcore.data.unit_data import UnitData
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.results.notices import NOT_READ_AGAIN, SUBSTITUTED
from riskcore.risk.inputs import UnitRecords, pull_records, with_operation
from riskcore.risk.no_source import no_data
from riskcore.risk.pooling import pooled_months, with_pooled_history


@dataclass(frozen=True)
class SourceData:
    """All that was read from a unit's source."""

    data: UnitData
    older: UnitData | None = None
    """The key variables over all pooled months, if the source reaches further back than `data`."""
    older_unreadable: str | None = None
    """Why those could not be read."""

    @property
    def copies(self) -> list[UnitData]:
        """The data, and then the longer copy if there is one."""
        return [self.data, self.older] if self.older else [self.data]

    def completed(self, records: UnitRecords, unit: Unit | None, period: Period) -> UnitRecords:
        """Add to the records what only the source tells. Trips and bypasses need the `unit`."""
        records = records.model_copy(update={"older_unreadable": self.older_unreadable})
        return with_operation(records, unit, period, self.copies) if unit else records


def pull_unit(
    process: ProcessKeys,
    unit: Unit,
    period: Period,
    store: Callable[[str], SampleStore | None] = lambda part: None,
) -> tuple[SourceData, UnitRecords]:
    """Read a unit's data and records. `process` is the unit, or an earlier version of it."""
    records = pull_records(unit, process, period)
    read = read_source(process, period, store)
    return read, read.completed(records, unit if process is unit else None, period)


def read_source(
    process: ProcessKeys,
    period: Period,
    store: Callable[[str], SampleStore | None] = lambda part: None,
) -> SourceData:
    """Read and clean the data. `store` gives the samples kept for `history` and for `older`."""
    if not process.has_source:
        return SourceData(no_data(period))
    data = pull_month(process, period, store("history"))
    is_shorter = process.deviation.history_start(period) > pooled_months(period)[0].start
    if not (data.has_older and is_shorter):
        return SourceData(data)
    try:
        older = pull_month(with_pooled_history(process, period), period, store("older"))
    except InputError as error:  # a fault in old data must not stop this month's report
        return SourceData(data, older_unreadable=error.cause)
    not_read = [notice for notice in older.quality.notices if notice.code == NOT_READ_AGAIN.code]
    return SourceData(_with_older_edits(data, older).with_notices(not_read), older)


def _with_older_edits(data: UnitData, older: UnitData) -> UnitData:
    """Take the warnings of substituted values from the longer copy, since the level pools it."""
    edits = [n for n in older.quality.notices if n.code == SUBSTITUTED.code and n.level != "note"]
    rest = [n for n in data.quality.notices if n.code != SUBSTITUTED.code or n.level == "note"]
    if not edits:
        return data
    return replace(data, quality=data.quality.model_copy(update={"notices": [*rest, *edits]}))
