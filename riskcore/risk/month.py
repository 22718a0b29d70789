"""Observes one unit's month: its coverage, its demands and what was at stake."""

from dataclasses import dataclass

import numpy as np

from riskcore._typing import BoolArray
from riskcore.config.site import ProcessKeys
from riskcore.period import Period
from riskcore.risk.demands import EndStateProbabilities, PeriodDemands, find_demands
from riskcore.risk.losses import UnitLosses
from riskcore.risk.peaks import Severity
from riskcore.risk.pooling import PooledData, operating_record
from riskcore.risk.record import OperatingRecord


@dataclass(frozen=True)
class Coverage:
    """The period's length, its planned downtime and its time with good data [s]."""

    length: float
    excluded: float
    covered: float
    needs_data: bool = True

    @property
    def share(self) -> float:
        running = self.length - self.excluded
        return min(self.covered / running, 1.0) if running > 0 and self.needs_data else 1.0

    @property
    def is_judged(self) -> bool:
        """Whether the unit ran this month, or needs no data to be judged."""
        return bool(self.covered) or not self.needs_data


@dataclass(frozen=True)
class UnitMonth:
    """What one unit did in one period, and before it: all that the barriers do not decide."""

    pooled: PooledData
    record: OperatingRecord
    coverage: Coverage
    losses: UnitLosses
    severity: Severity
    demands: PeriodDemands

    @property
    def period(self) -> Period:
        return self.pooled.months[-1]

    @property
    def is_carried_over(self) -> BoolArray:
        """Whether each demand that began in the period belongs to an episode from before it."""
        earlier = [episode.start < self.period.start for episode in self.demands.episodes]
        return np.array(earlier, dtype=bool)[self.demands.episode_of]


def observe_month(
    unit: ProcessKeys,
    pooled: PooledData,
    losses: UnitLosses,
    end_states: EndStateProbabilities,
    record: OperatingRecord | None = None,
) -> UnitMonth:
    """Find the demands and the coverage of the last pooled month.

    `end_states` serves only to say which value or moment of a demand is the costliest. `record`
    is that of `pooled`, if it is at hand.
    """
    windows = pooled.windows[pooled.windows.index >= pooled.months[-1].start]
    length, excluded, covered = (float(windows[k].sum()) for k in ("length", "excluded", "covered"))
    coverage = Coverage(length, excluded, covered, unit.has_source)
    probabilities = end_states(windows.index).mean(axis=0) @ losses.incurred
    severity = Severity(unit.key_variables, losses, probabilities)
    record = record or operating_record(unit, pooled)
    demands = find_demands(pooled, record, severity, end_states)
    return UnitMonth(pooled, record, coverage, losses, severity, demands)
