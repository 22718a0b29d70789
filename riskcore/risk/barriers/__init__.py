"""Builds a unit's barriers, which give the probability of each end state on a demand."""

from collections.abc import Mapping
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
from riskcore.risk.barriers.model_files import read_models
from riskcore.risk.barriers.operation import Operation, ProcessRecord, operation_of
from riskcore.risk.barriers.updating import BarrierRecords, BarrierUpdater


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
    what they learned is carried over, unless the change is to the learning itself.
    """
    texts = records.models
    log = records.maintenance
    model = build_model(unit, period.timezone, texts, period, log, records.operation).model
    solver = model.compile(unit.place("barriers"))
    updater = BarrierUpdater(unit, period, model, solver, records)
    if before and _learns_alike(unit, before.unit):
        return UnitBarriers(unit, period, model, updater, before.posteriors.carried_to(model))
    return UnitBarriers(unit, period, model, updater, updater.at(period))


def _learns_alike(one: BarrierKeys, other: BarrierKeys) -> bool:
    def settings(unit: BarrierKeys) -> list[Any]:
        both = (unit.barriers[key] for key in one.barriers if key in other.barriers)
        records = (each and each.written() for each in (unit.incidents, unit.precursors))
        return [*((barrier.strength, barrier.learns) for barrier in both), *records]

    return settings(one) == settings(other)
