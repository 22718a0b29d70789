"""Assembles the barriers' part of a unit's result."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Literal, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from riskcore._typing import FloatArray
from riskcore.config.barriers import Barrier
from riskcore.results.barrier_health import Health
from riskcore.results.barriers import (
    BarrierResult,
    BarrierResults,
    CauseResult,
    EventTreeResult,
    FindingResult,
    LeakBounds,
    PathResult,
    StepResult,
    TagResult,
)
from riskcore.results.record import Notice
from riskcore.risk.barriers.build import steps
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.function_results import with_functions
from riskcore.risk.barriers.model import ActiveFinding
from riskcore.risk.barriers.proof_test_results import (
    failed_test_notices,
    proof_test_notices,
    proof_test_results,
)
from riskcore.risk.barriers.record_results import incident_record, precursor_results, record_notices
from riskcore.risk.barriers.trends import barrier_health

MAX_CAUSES = 200
_MAX_EXPLAINED_SCENARIOS = 24

_Ranked = TypeVar("_Ranked", CauseResult, TagResult)


def describe_barriers(
    barriers: UnitBarriers, exposure: pd.DataFrame, yearly: FloatArray | None = None
) -> BarrierResults:
    """Return what the report says about the barriers.

    `exposure` has a row per demand time, and a column per end state that holds the money lost
    if that end state were certain. `yearly` is the same for all of a coming year's demands
    together; without it, proof-test intervals are not compared.
    """
    findings = barriers.model.findings
    states = list(barriers.unit.all_end_states)
    importance = barriers.importance(exposure, findings)
    tested = replace(barriers, demands={})  # a barrier's PFD is reported by its tests alone
    by_tests = tested.importance(exposure[:0], findings) if barriers.demands else importance
    mean = by_tests.mean()
    causes = importance.causes()
    tags = importance.tags()
    if yearly is not None and yearly.any():
        of_level = barriers.steady_importance(yearly)
        level = float(barriers.steady_end_states @ yearly)
        causes = _by_level(causes, of_level.causes(), level, lambda cause: cause.id)
        tags = _by_level(tags, of_level.tags(), level, lambda tag: tag.tag)
    prior = mean
    if findings or len(barriers.posteriors.means):
        prior = tested.as_designed().importance(exposure[:0]).mean()
    leaks = [key for key, cause in barriers.model.causes.items() if cause.leak]
    sealed = by_tests.without(leaks) if leaks else None
    cause_names = defaultdict(list)
    for cause in causes:
        for key in cause.barriers:
            cause_names[key].append(cause.name)
    sealed_pfds = sealed.mean()["barriers"] if sealed else None
    results = {}
    for position, (key, barrier) in enumerate(barriers.unit.barriers.items()):
        own = cause_names[key]
        results[key] = BarrierResult(
            name=barrier.name or key,
            prior=prior["barriers"][position],
            posterior=mean["barriers"][position],
            model=_kind(barrier),
            mitigates=barrier.mitigates,
            file=str(barrier.fault_tree or barrier.network or "") or None,
            without_leaks=sealed_pfds and sealed_pfds[position],
            cause_count=len(own),
            main_causes=own[:3],
            as_designed=barriers.designed_pfds[key],
            as_operated=barriers.steady_pfds[key],
            basis=barrier.basis,
        )
    results = with_functions(results, barriers, exposure, yearly)
    bounds = sealed and LeakBounds(
        expected_loss=importance.without(leaks).loss,
        end_states=dict(zip(states, sealed.mean()["end_states"], strict=True)),
    )
    severe = np.flatnonzero(importance.ranks).tolist()
    if len(scenarios := barriers.unit.all_scenarios) > 1:
        severe = [each.columns.stop - 1 for each in scenarios[:_MAX_EXPLAINED_SCENARIOS]]
    return BarrierResults(
        end_states=dict(zip(states, mean["end_states"], strict=True)),
        barriers=results,
        event_tree=_event_trees(barriers, mean)[0],
        cause_count=len(causes),
        causes=causes[:MAX_CAUSES],
        cause_tags=tags,
        likeliest_causes={states[n]: importance.posterior_causes(n) for n in severe},
        findings=[
            _finding(barriers, active_finding, exposure, importance.loss)
            for active_finding in findings
            if not active_finding.bypass
        ],
        without_leaks=bounds,
        health=_health(barriers, results, np.array(prior["end_states"]), exposure, yearly),
    )


def _by_level(
    of_month: list[_Ranked], of_level: list[_Ranked], level: float, key: Callable[[_Ranked], str]
) -> list[_Ranked]:
    """Put the month's causes or tags in the order of the risk level, each with its part of that."""
    by_key = {key(each): each for each in of_month}
    return [
        by_key.get(key(each), each.model_copy(update={"at_risk": 0.0, "share": 0.0})).model_copy(
            update={"annual_loss": each.share * level, "annual_share": each.share}
        )
        for each in of_level
    ]


def barrier_notices(barriers: UnitBarriers) -> list[Notice]:
    """Return the notices on overdue proof tests, the plant's records and the barriers' models."""
    overdue = proof_test_notices(barriers.model, barriers.period)
    return [
        *overdue,
        *failed_test_notices(barriers),
        *record_notices(barriers.updater),
        *barriers.model.notices,
    ]


def describe_event_trees(barriers: UnitBarriers) -> list[EventTreeResult]:
    """Describe each scenario's event tree, with the period's probability of each step or path."""
    no_demands = pd.DataFrame(
        columns=list(barriers.unit.all_end_states), index=pd.DatetimeIndex([])
    )
    return _event_trees(barriers, replace(barriers, demands={}).importance(no_demands).mean())


def _event_trees(barriers: UnitBarriers, mean: dict[str, list[float]]) -> list[EventTreeResult]:
    of_steps = iter(mean["steps"])
    of_paths = iter(mean["paths"])
    return [
        EventTreeResult(
            kind=keys.kind,
            steps=[
                StepResult(barriers=step, probability=next(of_steps))
                for step in steps(barriers.unit, scenario)
            ],
            management=keys.management,
            human=keys.human,
            paths=[PathResult(**dict(path), probability=next(of_paths)) for path in keys.paths],
        )
        for scenario in barriers.unit.all_scenarios
        for keys in [scenario.event_tree]
    ]


def _finding(
    barriers: UnitBarriers, active_finding: ActiveFinding, exposure: pd.DataFrame, loss: float
) -> FindingResult:
    zone = ZoneInfo(barriers.period.timezone)
    others = barriers.model.findings
    without = barriers.importance(
        exposure, [each for each in others if each is not active_finding]
    ).loss
    return FindingResult(
        text=active_finding.text,
        note=active_finding.finding.note,
        start=datetime.fromtimestamp(
            max(active_finding.start, barriers.period.start.timestamp()), zone
        ),
        end=datetime.fromtimestamp(min(active_finding.end, barriers.period.end.timestamp()), zone),
        added_loss=loss - without if abs(loss - without) > 1e-12 * loss else 0.0,
    )


def _health(
    barriers: UnitBarriers,
    results: dict[str, BarrierResult],
    prior: FloatArray,
    exposure: pd.DataFrame,
    yearly: FloatArray | None,
) -> Health | None:
    learns = barriers.unit.incidents or barriers.unit.precursors or barriers.model.learned_pfds
    if not (learns or barriers.model.ages or barriers.posteriors.tested):
        return None
    record = incident_record(replace(barriers, beaten={}), prior)
    doubted = {key for each in (record.conflicts if record else ()) for key in each.barriers}
    return Health(
        barriers=barrier_health(replace(barriers, demands={}, beaten={}), results, doubted),
        inspections=proof_test_results(
            barriers, lambda each: each.importance(exposure).loss, yearly
        ),
        incidents=record,
        precursors=precursor_results(barriers),
    )


def _kind(barrier: Barrier) -> Literal["number", "lifetime", "subsystems", "fault_tree", "network"]:
    if barrier.has_lifetime or barrier.subsystems:
        return "subsystems" if barrier.subsystems else "lifetime"
    return "fault_tree" if barrier.fault_tree else "network" if barrier.network else "number"
