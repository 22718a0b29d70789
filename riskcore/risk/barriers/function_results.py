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
from riskcore.risk.barriers.timeline import BarrierTimeline
from riskcore.risk.barriers.trip_counts import TripRecord
from riskcore.risk.barriers.upkeep import BYPASS_MONTHS

HIGH_DEMAND = 1.0
"""Above this many demands a year, IEC 61508 and IEC 61511 no longer speak of low demand."""
_BYPASS_TIMES = 8  # at which the barriers are averaged over a bypass


def with_functions(
    results: dict[str, BarrierResult],
    barriers: UnitBarriers,
    exposure: pd.DataFrame,
    yearly: FloatArray | None,
) -> dict[str, BarrierResult]:
    """Add its figures to the result of each barrier that is a safety function."""
    functions = [key for key, barrier in barriers.unit.barriers.items() if barrier.is_function]
    if not functions:
        return results
    designed = pfd_averages(barriers.as_designed())
    operated = pfd_averages(barriers)
    described = dict(results)
    for key in functions:
        barrier = barriers.unit.barriers[key]
        function = _function(barriers, key, designed, operated, exposure, yearly)
        bypassed_hours = sum(each.hours for each in function.bypasses)
        added = {
            "function": function,
            "pfd_average": function.as_designed.pfd_average,
            "sil": function.as_designed.sil,
            "trips": barrier.tripped and sum(event.outcome in TRIPS for event in function.events),
            "bypassed_hours": barrier.bypassed and float(bypassed_hours),
        }
        described[key] = results[key].model_copy(update=added)
    return described


def pfd_averages(barriers: UnitBarriers) -> FloatArray:
    """Average all outputs as a PFDavg is: by proof tests alone, which all fall together."""
    by_tests = replace(barriers, demands={}, beaten={})
    return by_tests.steady_outputs(by_tests.cycle_timeline(staggered=False))


def short_of_sil(barriers: UnitBarriers) -> list[str]:
    """Return the barriers whose PFDavg misses their required SIL, as designed or as operated."""
    required = {k: b.required_sil for k, b in barriers.unit.barriers.items() if b.required_sil}
    if not required:
        return []
    worse = np.maximum(pfd_averages(barriers.as_designed()), pfd_averages(barriers))
    return [key for key, sil in required.items() if sil_band(barriers.model.pfd(worse, key)) < sil]


def _function(
    barriers: UnitBarriers,
    key: str,
    designed: FloatArray,
    operated: FloatArray,
    exposure: pd.DataFrame,
    yearly: FloatArray | None,
) -> SafetyFunction:
    barrier = barriers.unit.barriers[key]
    model = barriers.model
    record = barriers.updater.trips.get(key)
    operation = (record and record.operation) or Operation(since=0)
    start = barriers.period.start.timestamp()
    end = barriers.period.end.timestamp()
    rate = barriers.demands[key].rate if key in barriers.demands and yearly is not None else None
    tests = [model.schedules[test] for test in model.proof_tests if test[0] == key]
    missed = record.missed if record else []
    zone = barriers.period.timezone
    return SafetyFunction(
        required_sil=barrier.required_sil,
        as_designed=_banded(float(model.pfd(designed, key)), barrier.required_sil),
        as_operated=_banded(float(model.pfd(operated, key)), barrier.required_sil),
        operated_months=min(round((end - operation.since) / MONTH.total_seconds()), BYPASS_MONTHS),
        tests_assumed=any(schedule.logged is None for schedule in tests),
        bypassed_share=barriers.upkeep.bypassed_shares.get(key, 0.0),
        subsystems=_subsystems(barriers, key, designed),
        demand_rate=rate,
        high_demand=bool(barrier.subsystems or barrier.required_sil or barrier.tripped)
        and max(rate or 0, _rate_on_record(record, end)) > HIGH_DEMAND,
        bypasses=_bypasses(barriers, key, operation, exposure, yearly),
        bypass_unknown_hours=barrier.bypassed
        and hours_within(operation.bypass_unknown, start, end),
        trip_unknown_hours=barrier.tripped and hours_within(operation.trip_unknown, start, end),
        has_set_point=bool(barrier.set_point),
        events=_events(record) if record else [],
        suspected_failures=[
            moment(event.start, zone)
            for event in missed
            if record and not record.is_confirmed(event)
        ],
        successes=record.successes.total() if record else 0,
        failures=record.failures.total() if record else 0,
    )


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


def _rate_on_record(record: TripRecord | None, end: float) -> float:
    """Return the demands a year on record. A short record counts as a year, so one is not many."""
    if record is None or record.operation is None:
        return 0.0
    demands = sum(event.outcome not in ("spurious", "unmatched") for event in record.events)
    since = record.operation.since
    unknown = HOUR_SECONDS * hours_within(record.operation.trip_unknown, since, end)
    return demands / max((end - since - unknown) / YEAR.total_seconds(), 1)


def _events(record: TripRecord) -> list[TripResult]:
    def outcome(event: BarrierEvent) -> Any:
        if event.outcome != "no_trip":
            return event.outcome
        if event not in record.missed:
            return "dismissed"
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
