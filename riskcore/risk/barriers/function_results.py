"""Describes each safety function for the result: its PFDavg, its trips and its bypasses."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from riskcore._text import calendar_duration
from riskcore._timeseries import moment, unix_seconds
from riskcore._typing import FloatArray
from riskcore.barriers.sil import sil_band
from riskcore.period import HOUR_SECONDS, MONTH, YEAR
from riskcore.results.barriers import BarrierResult
from riskcore.results.safety_functions import (
    Bypass,
    PfdAverage,
    SafetyFunction,
    SubsystemResult,
    TripResult,
)
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.keys import NodeKey, NodeKind
from riskcore.risk.barriers.operation import TRIPS, BarrierEvent, Operation, hours_within
from riskcore.risk.barriers.pfd_average import as_designed, as_operated, operated_since
from riskcore.risk.barriers.timeline import BarrierTimeline
from riskcore.risk.barriers.trip_counts import TripRecord

HIGH_DEMAND = 1.0
"""Above this many demands a year, IEC 61508 and IEC 61511 no longer speak of low demand."""
_BYPASS_TIMES = 8  # at which the barriers are averaged over a bypass


def with_function(
    result: BarrierResult,
    barriers: UnitBarriers,
    key: str,
    exposure: pd.DataFrame,
    yearly: FloatArray | None,
) -> BarrierResult:
    """Add a safety function's figures to a barrier's result, if the barrier is one."""
    barrier = barriers.unit.barriers[key]
    model = barriers.model
    period = barriers.period
    if not barrier.is_function:
        return result
    record = barriers.updater.trips.get(key)
    operation = (record and record.operation) or Operation(since=0)
    month = (period.start.timestamp(), period.end.timestamp())
    designed = as_designed(barriers, key)
    pfd = float(model.own_pfd(designed, key))
    rate = barriers.demands[key].rate if key in barriers.demands and yearly is not None else None
    function = SafetyFunction(
        required_sil=barrier.required_sil,
        as_designed=_banded(pfd, barrier.required_sil),
        as_operated=_banded(as_operated(barriers, key), barrier.required_sil),
        operated_months=round((month[1] - operated_since(barriers, key)) / MONTH.total_seconds()),
        subsystems=_subsystems(barriers, key, designed),
        demand_rate=rate,
        high_demand=bool(barrier.subsystems or barrier.required_sil or barrier.tripped)
        and max(rate or 0, _rate_on_record(operation, month[1])) > HIGH_DEMAND,
        bypasses=_bypasses(barriers, key, operation, exposure, yearly),
        bypass_unknown_hours=barrier.bypassed and hours_within(operation.bypass_unknown, *month),
        trip_unknown_hours=barrier.tripped and hours_within(operation.trip_unknown, *month),
        has_set_point=bool(barrier.set_point),
        events=_events(record) if record else [],
        successes=record.successes.total() if record else 0,
        failures=record.failures.total() if record else 0,
    )
    added = {
        "function": function,
        "pfd_average": pfd,
        "sil": function.as_designed.sil,
        "trips": barrier.tripped and sum(event.outcome in TRIPS for event in function.events),
        "bypassed_hours": barrier.bypassed and hours_within(operation.bypasses, *month),
    }
    return result.model_copy(update=added)


def _banded(pfd: float, required: int | None) -> PfdAverage:
    return PfdAverage(
        pfd_average=pfd,
        risk_reduction_factor=1 / pfd if pfd > 1e-300 else None,
        sil=sil_band(pfd),
        meets_required_sil=required and sil_band(pfd) >= required,
    )


def _subsystems(barriers: UnitBarriers, key: str, designed: FloatArray) -> list[SubsystemResult]:
    barrier = barriers.unit.barriers[key]
    owners = [owner for owner, each in barriers.unit.barriers.items() for _ in each.subsystems]
    pfds = designed[barriers.model.columns("subsystems")][[owner == key for owner in owners]]
    return [
        SubsystemResult(
            id=part,
            name=keys.name or part,
            voting=str(keys.voting),
            test_interval=calendar_duration(keys.test_interval or barrier.test_interval or YEAR),
            pfd_average=pfd,
            share=pfd / pfds.sum() if pfd else 0,
        )
        for (part, keys), pfd in zip(barrier.subsystems.items(), pfds, strict=True)
    ]


def _rate_on_record(operation: Operation, end: float) -> float:
    """Return the demands a year on record. A short record counts as a year, so one is not many."""
    demands = sum(event.outcome not in ("spurious", "unmatched") for event in operation.events)
    return demands / max((end - operation.since) / YEAR.total_seconds(), 1)


def _events(record: TripRecord) -> list[TripResult]:
    def outcome(event: BarrierEvent) -> Any:
        if event.outcome != "no_trip":
            return event.outcome
        return "confirmed_failure" if record.is_confirmed(event) else "suspected_failure"

    opening = record.period.start.timestamp()
    zone = record.period.timezone
    found = [(max(e.start, opening), outcome(e)) for e in record.events if e.end >= opening]
    found += [(time, "confirmed_failure") for time in record.unseen_failures if time >= opening]
    return [TripResult(time=moment(time, zone), outcome=what) for time, what in sorted(found)]


def _end_states(barriers: UnitBarriers, seconds: FloatArray) -> FloatArray:
    timeline = BarrierTimeline.at(barriers.model, seconds, barriers.model.findings)
    return barriers.end_states_on(timeline)[timeline.rows]


def _bypasses(
    barriers: UnitBarriers,
    key: str,
    operation: Operation,
    exposure: pd.DataFrame,
    yearly: FloatArray | None,
) -> list[Bypass]:
    """Price each bypass against the same time with this barrier in service."""
    model = barriers.model
    period = barriers.period
    opening = period.start.timestamp()
    closing = period.end.timestamp()
    spans = [(max(start, opening), end) for start, end in operation.bypasses if end > opening]
    if not spans:
        return []
    leaf = NodeKey(NodeKind.BYPASSED, key)
    others = [finding for finding in model.findings if leaf not in finding.leaves]
    in_service = replace(barriers, model=replace(model, findings=others))

    def added(seconds: FloatArray) -> FloatArray:
        return _end_states(barriers, seconds) - _end_states(in_service, seconds)

    times = unix_seconds(exposure.index)
    starts, ends = np.array(spans).T
    by_demand = (added(times) * exposure.to_numpy(float)).sum(axis=1) if len(times) else times
    observed = np.array(barriers.seen_demands)
    during = (times >= starts[:, None]) & (times < ends[:, None])
    grid = starts[:, None] + np.outer(ends - starts, np.arange(_BYPASS_TIMES) + 0.5) / _BYPASS_TIMES
    by_bypass = added(grid.ravel()).reshape(*grid.shape, -1).mean(axis=1)
    return [
        Bypass(
            start=moment(start, period.timezone),
            end=moment(end, period.timezone),
            hours=(end - start) / HOUR_SECONDS,
            ongoing=end >= closing,
            demands=int(((observed >= start) & (observed < end)).sum()),
            added_loss=by_demand[inside].sum(),
            added_risk=None
            if yearly is None
            else worse @ yearly * (end - start) / YEAR.total_seconds(),
        )
        for (start, end), inside, worse in zip(spans, during, by_bypass, strict=True)
    ]
