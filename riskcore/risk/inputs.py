"""Everything that a unit's assessment reads. The archive keeps all of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskcore.config import Unit
from riskcore.config.site import ProcessKeys
from riskcore.data.dismissed import dismissed_time, without_dismissed
from riskcore.data.downtime import planned
from riskcore.data.records.abnormal_periods import abnormal_periods
from riskcore.data.unit_data import UnitData
from riskcore.period import Period
from riskcore.results.record import StoredInput
from riskcore.risk.barriers import pull_barriers, pull_operation
from riskcore.risk.barriers.operation import Operation, ProcessRecord
from riskcore.risk.barriers.updating import BarrierRecords
from riskcore.risk.cost_benefit import with_option
from riskcore.risk.deviation import DeviationRecords, TrainedDeviationModel, pull_deviation
from riskcore.risk.pooling import PooledData, operating_record, pool_data, pooled_months


class UnitRecords(StoredInput):
    """A unit's model files and logs. Stored as units/<id>/pulled/pulled.json."""

    barriers: BarrierRecords
    options: dict[str, BarrierRecords]
    """The same under each option that changes the site file."""
    deviation: DeviationRecords
    older_logged: list[tuple[float, float]] = []
    """The logged abnormal periods from before the model's history [s since 1970]."""
    older_unreadable: str | None = None
    """Why the source's months before that history could not be read."""

    def with_barrier_operation(self, operation: dict[str, Operation]) -> Self:
        """Return the records with these trips and bypasses, also under the options."""
        update = {"operation": operation}
        options = {key: each.model_copy(update=update) for key, each in self.options.items()}
        barriers = self.barriers.model_copy(update=update)
        return self.model_copy(update={"barriers": barriers, "options": options})


@dataclass(frozen=True)
class UnitInputs:
    """A unit's cleaned data, its records and the model learned from them."""

    historian: UnitData
    records: UnitRecords
    deviation_model: TrainedDeviationModel
    older: Sequence[UnitData] = ()
    """Further data for the risk level: the source's older months, then published ones."""

    @property
    def copies(self) -> list[UnitData]:
        """All the data, in order of preference."""
        return [self.historian, *self.older]

    def without_dismissed(self, unit: Unit) -> Self:
        """Return the inputs with the unit's dismissed readings left out of `historian`."""
        return replace(self, historian=without_dismissed(unit, self.historian))


def pooled_data(
    process: ProcessKeys, period: Period, copies: Sequence[UnitData], records: UnitRecords
) -> PooledData:
    """Pool a unit's data and its log of abnormal periods, up to the end of `period`."""
    logged = records.deviation.logged
    everything = None if logged is None else [*records.older_logged, *logged]
    kept = [without_dismissed(process, data) for data in copies]
    dismissed = dismissed_time(process, period.timezone)
    spans = np.array(dismissed.in_seconds()).reshape(-1, 2)
    return replace(pool_data(process, period, kept, everything), dismissed=spans)


def pull_records(unit: Unit, process: ProcessKeys, period: Period) -> UnitRecords:
    """Read the unit's model files and logs. `process` is the unit, or an earlier version of it."""
    edits = {key: option for key, option in unit.options.items() if option.set}
    variants = {key: with_option(unit, option) for key, option in edits.items()}
    return UnitRecords(
        barriers=pull_barriers(unit, period),
        options={key: pull_barriers(variant, period) for key, variant in variants.items()},
        deviation=pull_deviation(process, period),
        older_logged=_older_logged(process, period),
    )


def with_operation(
    records: UnitRecords, unit: Unit, period: Period, copies: Sequence[UnitData]
) -> UnitRecords:
    """Add the barriers' trips and bypasses, from data just read. The last copy is the longest."""
    if not unit.signals:
        return records
    record = operating_record(unit, pooled_data(unit, period, copies, records))
    read = copies[-1]
    downtime = read.signals.downtime
    for stops, _ in planned(unit, period.timezone):  # also from before the data
        downtime |= stops
    slack_seconds = unit.window.total_seconds()
    pooled_since = pooled_months(period)[0].start.timestamp()
    process = ProcessRecord(record, unit.key_variables, downtime, slack_seconds, pooled_since)
    return records.with_barrier_operation(pull_operation(unit, period, read.signals.tags, process))


def _older_logged(process: ProcessKeys, period: Period) -> list[tuple[float, float]]:
    """List the older logged periods, from the last before the pooled months.

    That one shows that the log was kept by then.
    """
    first = pooled_months(period)[0].start
    last = process.deviation.history_start(period)
    spans = [
        span for span in abnormal_periods(process, period.timezone) if span[1] <= last.timestamp()
    ]
    too_old = sum(end <= first.timestamp() for _, end in spans)
    return sorted(spans, key=lambda span: span[1])[max(too_old - 1, 0) :]
