"""Builds a unit's barriers, which give the probability of each end state on a demand."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

from riskcore.config.barriers import BarrierKeys
from riskcore.config.safety_functions import Signal
from riskcore.data.records.counts import read_incidents, read_precursors
from riskcore.data.records.journal import read_journal
from riskcore.data.records.maintenance import read_maintenance
from riskcore.data.signals import DigitalTag, SignalHistory, tag_history
from riskcore.period import Period
from riskcore.results.record import Notice
from riskcore.risk.barriers.build import build_model
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.model import BarrierModel, Clock
from riskcore.risk.barriers.model_files import read_models
from riskcore.risk.barriers.operation import Operation, ProcessRecord, operation_of
from riskcore.risk.barriers.updating import BarrierRecords, BarrierUpdater
from riskcore.risk.barriers.upkeep import find_upkeep


def check_barriers(unit: BarrierKeys, timezone: str) -> list[Notice]:
    """Validate the models and the records that the site file refers to, learning nothing."""
    notices = []
    if unit.journal:
        journal = read_journal(unit.journal, timezone, None)
        for at, signal in unit.signals.items():
            if signal.event:
                notices += journal.history(signal, bypass=at[-1] == "bypassed").notices
    return [*notices, *_read(unit, timezone, None).notices]


def pull_barriers(unit: BarrierKeys, period: Period) -> BarrierRecords:
    """Read a unit's model files and records, leaving out whatever is dated after the period."""
    return _read(unit, period.timezone, period)


def pull_operation(
    unit: BarrierKeys, period: Period, tags: Mapping[str, DigitalTag], process: ProcessRecord
) -> dict[str, Operation]:
    """Read the trips and bypasses of a unit's barriers, from its `tags` and its journal."""
    journal = read_journal(unit.journal, period.timezone, period) if unit.journal else None

    def history(kind: str, signal: Signal) -> SignalHistory:
        if journal and signal.event:
            return journal.history(signal, bypass=kind == "bypassed")
        return tag_history(signal, tags[signal.origin])

    return {
        key: operation_of(barrier, {k: history(k, s) for k, s in barrier.signals.items()}, process)
        for key, barrier in unit.barriers.items()
        if barrier.signals
    }


def _read(unit: BarrierKeys, timezone: str, period: Period | None) -> BarrierRecords:
    texts = read_models(unit)
    models = build_model(unit, timezone, texts, period)
    incidents = precursors = maintenance = None
    notices: list[Notice] = []
    if unit.incidents:
        bypassed = any(barrier.bypassed for barrier in unit.barriers.values())
        timed = bypassed or bool(models.model.outages)
        states = {scenario.id: list(scenario.end_states) for scenario in unit.all_scenarios}
        incidents = read_incidents(
            unit.incidents, states, timezone, period, timed=timed, notices=notices
        )
    if unit.precursors:
        precursors = read_precursors(unit.precursors, timezone, period, notices)
    if unit.maintenance:
        maintenance = read_maintenance(unit, models, timezone, period, notices)
    return BarrierRecords(
        models=texts,
        incidents=incidents,
        precursors=precursors,
        maintenance=maintenance,
        notices=notices,
    )


def build_barriers(
    unit: BarrierKeys,
    period: Period,
    records: BarrierRecords,
    before: UnitBarriers | None = None,
) -> UnitBarriers:
    """Build the unit's barriers in the period, from `records` alone.

    For a change to the plant, `before` holds its barriers as they are. The record is of those, so
    what they learned is carried over, unless the change is to the learning itself. A test interval
    that is changed is taken to be kept.
    """
    texts = records.models
    log = records.maintenance
    model = build_model(unit, period.timezone, texts, period, log, records.operation).model
    solver = model.compile(unit.place("barriers"))
    updater = BarrierUpdater(unit, period, model, solver, records)
    upkeep = find_upkeep(unit, model, records.operation, period)
    if before is None:
        return UnitBarriers(unit, period, model, updater, updater.at(period), upkeep=upkeep)
    is_alike = _learns_alike(unit, before.unit)
    posteriors = before.posteriors.carried_to(model) if is_alike else updater.at(period)
    lateness = {
        clock: ratio
        for clock, ratio in upkeep.lateness.items()
        if _intervals(model, clock) == _intervals(before.model, clock)
    }
    beaten = before.beaten if _set_points(unit) == _set_points(before.unit) else {}
    upkeep = replace(upkeep, lateness=lateness)
    return UnitBarriers(unit, period, model, updater, posteriors, upkeep=upkeep, beaten=beaten)


def _intervals(model: BarrierModel, clock: Clock) -> list[timedelta | None]:
    return [model.schedules[key].interval for key in clock if key in model.schedules]


def _set_points(unit: BarrierKeys) -> dict[str, dict[str, float]]:
    return {key: each.set_point for key, each in unit.barriers.items() if each.set_point}


def _learns_alike(one: BarrierKeys, other: BarrierKeys) -> bool:
    def settings(unit: BarrierKeys) -> list[Any]:
        both = (unit.barriers[key] for key in one.barriers if key in other.barriers)
        records = (each and each.written() for each in (unit.incidents, unit.precursors))
        return [*((barrier.strength, barrier.learns) for barrier in both), *records]

    return settings(one) == settings(other)
