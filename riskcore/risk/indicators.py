"""Counts a unit's process safety indicators by month, under the names that API RP 754 uses."""

from datetime import datetime

import numpy as np

from riskcore.period import Period
from riskcore.results.notices import TEST_RESULTS_UNCLEAR
from riskcore.results.record import Notice
from riskcore.results.safety_functions import Indicators
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.operation import Operation, Outcome, Span, hours_within
from riskcore.risk.barriers.proof_test_results import overdue_days
from riskcore.risk.record import OperatingRecord

MONTHS = 12
_DEMANDS: tuple[Outcome, ...] = ("on_demand", "no_trip", "bypassed", "unknown")


def unit_indicators(barriers: UnitBarriers, record: OperatingRecord) -> list[Indicators]:
    """Count the indicators for the twelve months up to the barriers' period."""
    months = map(barriers.period.shifted, range(1 - MONTHS, 1))
    return [_month(barriers, record, month) for month in months]


def indicator_notices(barriers: UnitBarriers) -> list[Notice]:
    """Warn of any result of a proof test that reads as neither passed nor failed."""
    since = barriers.period.shifted(1 - MONTHS).start
    log = barriers.updater.records.maintenance or ()
    times = [datetime.fromisoformat(entry.time) for entry in log if entry.result == "unclear"]
    if not (count := sum(time >= since for time in times)):
        return []
    text = (
        f"Results in the maintenance log that are neither 'pass' nor 'fail': {count:,}. They are "
        "not counted as failed tests. Say what each word means under 'maintenance.results'."
    )
    return [TEST_RESULTS_UNCLEAR(text)]


def _month(barriers: UnitBarriers, record: OperatingRecord, month: Period) -> Indicators:
    unit = barriers.unit
    records = barriers.updater.records
    model = barriers.model
    start = month.start.timestamp()
    end = month.end.timestamp()

    def known(operation: Operation, unknown: list[Span]) -> bool:
        """Tell whether a signal has data for any of the month's running time, or there is none."""
        running = (end - start) / 3600 - hours_within(operation.downtime, start, end)
        return operation.since < end and hours_within(unknown, start, end) < max(
            running - 1e-6, 1e-6
        )

    operation = [(unit.barriers[k], o) for k, o in records.operation.items() if k in unit.barriers]
    trips = [each for keys, each in operation if keys.tripped and known(each, each.trip_unknown)]
    bypasses = [o.bypasses for keys, o in operation if keys.bypassed and known(o, o.bypass_unknown)]
    outcomes = [e.outcome for each in trips for e in each.events if start <= e.start < end]
    logged = [key for key in model.proof_tests if model.schedules[key].logged is not None]
    due = [key for key in logged if model.schedules[key].since < end]
    incidents = records.incidents
    classed = incidents and incidents.tiers is not None and str(month) in incidents.months
    tiers = (incidents.tiers or {}).get(str(month), (0, 0)) if incidents and classed else None
    return Indicators(
        month=str(month),
        tier_1_events=tiers and round(tiers[0]),
        tier_2_events=tiers and round(tiers[1]),
        excursions=_excursions(record, start, end),
        demands_on_safety_systems=sum(map(outcomes.count, _DEMANDS)) if trips else None,
        spurious_trips=outcomes.count("spurious") if trips else None,
        failed_tests=_failed_tests(barriers, month),
        overdue_tests=sum(overdue_days(model, key, month) > 0 for key in due) if due else None,
        hours_bypassed=sum(hours_within(b, start, end) for b in bypasses) if bypasses else None,
    )


def _excursions(record: OperatingRecord, start: float, end: float) -> int | None:
    """Count the episodes that began in a month and passed a limit; None if it has no data."""
    if not any(held.seconds_held(np.array([start, end]))[0] for held in record.samples.values()):
        return None
    demands = record.demands
    crossed = np.any(
        [
            limits.outside(extremes[name])
            for name, limits in record.limits.items()
            for extremes in (demands.lowest, demands.highest)
        ],
        axis=0,
    )
    starts = record.episodes[np.unique(demands.episode[crossed]), 0]
    return int(((starts >= start) & (starts < end)).sum())


def _failed_tests(barriers: UnitBarriers, month: Period) -> int | None:
    """Count a month's failed tests. One of a part that several barriers share counts once."""
    log = barriers.updater.records.maintenance or ()
    if not any(entry.result for entry in log):
        return None
    failed = {
        (entry.time, entry.part or entry.barrier) for entry in log if entry.result == "failed"
    }
    return sum(month.start <= datetime.fromisoformat(time) < month.end for time, _ in failed)
