"""Attributes the change in expected loss since the previous report to its causes.

Four steps lead from the previous figure to this one, so the parts add up exactly: the previous
month by today's method; this month's data on the previous assumptions and barriers; then this
month's barriers; then the edits.
"""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from riskcore._text import month_in_words
from riskcore._typing import FloatArray
from riskcore.config import Site, Unit
from riskcore.config.overrides import differences
from riskcore.config.site import ProcessKeys
from riskcore.period import Period
from riskcore.results import Result, UnitResult
from riskcore.results.change import Change, Edit, IssuedReport, IssuedUnit, TrendPoint
from riskcore.results.notices import COVERAGE_SHIFT, LOOSENED, METHOD_CHANGED, NOT_RESTATED
from riskcore.results.record import Notice
from riskcore.results.site import METHOD
from riskcore.risk.assumptions import baseline, is_edited, site_level_assumptions
from riskcore.risk.barriers import build_barriers
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.beaten import crossing_share, with_beaten
from riskcore.risk.change.level_change import attribute_level
from riskcore.risk.change.relaxations import find_relaxations, loosened_tolerance
from riskcore.risk.change.restatement import Restatement
from riskcore.risk.level_notices import CHANGE_CODES, change_notices, lapse_notices
from riskcore.risk.notices import WARN_BELOW_COVERAGE
from riskcore.risk.scenarios import joint_exposure, shared_out

_COVERAGE_SHIFT = 0.1
TREND_MONTHS = 12


def compare_unit(
    site: Site,
    unit: Unit,
    period: Period,
    result: UnitResult,
    report: IssuedReport,
    previous: IssuedUnit,
    restatement: Restatement | None,
) -> UnitResult:
    """Add the `change` and the `level_change` since `report` to a unit's result.

    Edits and a new method need a `restatement` to be told apart from the plant's behaviour.
    """
    notices = _coverage_shift(previous, result)
    start = previous.expected_loss
    end = result.expected_loss
    if report.method != METHOD:
        start = _by_todays_method(
            Period.parse(report.period, period.timezone), report.method, previous, restatement
        )
    before = baseline(report, previous, unit)
    edited = is_edited(before, unit)
    again = None
    if restatement and (edited or report.method != METHOD):
        again = _restate(unit, period, previous, restatement)
    if not edited:
        exposure = np.array(list(result.exposure.values()))
        steps = float(exposure @ _effective_probabilities(previous)), end
    elif again:
        steps = again.on_old_barriers, again.on_new_barriers
    else:
        steps = start, start
        text = (
            f"This month cannot be assessed on the assumptions of {month_in_words(report.period)}, "
            "which no longer fit the data. The whole change is therefore shown under edited "
            "assumptions."
        )
        notices.append(NOT_RESTATED(text))
    plant, barriers = steps
    # What an earlier method did not allow for is not the barriers' doing.
    by_method = again.added_since_method.get(report.method, 0.0) if again else 0.0
    if math.isclose(plant, barriers - by_method, rel_tol=1e-9):  # round-off is no change
        plant = barriers - by_method
    change = Change(
        previous_period=report.period,
        previous_loss=previous.expected_loss,
        total=end - previous.expected_loss,
        method=start - previous.expected_loss + by_method,
        plant=plant - start,
        barriers=barriers - by_method - plant,
        assumptions=end - barriers,
        not_comparable=0,
        edits=list_edits(unit.id, previous.assumptions, result.assumptions),
        loosened=[],
    )
    level_change = attribute_level(
        site, unit, period, result, report, previous, before, restatement
    )
    result = result.model_copy(update={"level_change": level_change})
    return warn_of_relaxations(unit, period, result, previous, report.currency, change, notices)


def warn_of_relaxations(
    unit: Unit,
    period: Period,
    result: UnitResult,
    previous: IssuedUnit,
    currency: str,
    change: Change | None = None,
    notices: Sequence[Notice] = (),
) -> UnitResult:
    """Add a warning for each loosening since `previous`, however long ago that was.

    A change of level is a warning only if `previous` did not report it.
    """
    loosened = find_relaxations(unit, period, previous, result, change, currency)
    warnings = [LOOSENED(text) for text in loosened]
    own = result.notices
    if result.level:
        reported = previous.level.changes if previous.level else []
        warnings += change_notices(result.level, period, reported)
        warnings += lapse_notices(result.level, previous.level) if previous.level else []
        own = [notice for notice in own if notice.code not in CHANGE_CODES]
    change = change and change.model_copy(update={"loosened": loosened})
    return result.model_copy(update={"change": change, "notices": [*warnings, *own, *notices]})


def list_edits(unit_id: str | None, before: Any, after: Any) -> list[Edit]:
    """List the values that differ between two sets of assumptions."""

    def text(value: Any) -> str | None:
        if isinstance(value, float):
            return f"{value:.15g}"
        if isinstance(value, dict | list):
            return json.dumps(value, ensure_ascii=False).replace('"', "")
        return None if value is None else str(value)

    return [
        Edit(unit_id=unit_id, key=key, before=text(was), after=text(now))
        for key, was, now in differences(before, after)
    ]


def _effective_probabilities(previous: IssuedUnit) -> FloatArray:
    """Return the end-state probabilities that the previous month's demands met, on average."""
    by_state = previous.expected_loss_by_end_state
    return np.array(
        [
            by_state[state] / previous.exposure[state] if previous.exposure[state] else probability
            for state, probability in previous.end_states.items()
        ]
    )


def _by_todays_method(
    period: Period, method: int, previous: IssuedUnit, old: Restatement | None
) -> float:
    """Price the previous month again, on its own assumptions and barriers."""
    if old and old.reaches(period):
        probabilities = _effective_probabilities(previous)
        loss = float(joint_exposure(old.months(period, probabilities)).sum() @ probabilities)
        return previous.expected_loss if math.isclose(loss, previous.expected_loss) else loss
    # Without its data, the part that is known is that method 1 added the precursors.
    return max(previous.expected_loss - previous.expected_loss_from_precursors * (method == 1), 0)


def method_notices(previous: IssuedReport) -> list[Notice]:
    """Warn if the previous report was computed by another method."""
    if previous.method == METHOD:
        return []
    text = (
        f"The software's method has changed since {month_in_words(previous.period)}, from version "
        f"{previous.method} to {METHOD}. Its part in the change is shown apart. Earlier yearly "
        "figures and verdicts cannot be compared with this report's."
    )
    return [METHOD_CHANGED(text)]


@dataclass(frozen=True)
class _RestatedLoss:
    """This month's expected loss on the previous report's assumptions."""

    on_old_barriers: float
    on_new_barriers: float
    added_since_method: Mapping[int, float] = field(default_factory=dict)
    """The part of the second that each earlier method lacked: method 2 the barriers that episodes
    have beaten, and method 1 also the hidden failures that demands reveal."""


def _restate(unit: Unit, period: Period, previous: IssuedUnit, old: Restatement) -> _RestatedLoss:
    """Price this month on the previous assumptions: with the previous barriers, then today's."""
    before = _effective_probabilities(previous)
    by_tests = build_barriers(unit, period, old.inputs.records.barriers)
    months = old.months(period, before, by_tests.finding_edges)
    shapes = [
        [(s.id, len(s.end_states)) for s in each.all_scenarios] for each in (old.process, unit)
    ]
    has_same_trees = shapes[0] == shapes[1] and _modifiers(old.process) == _modifiers(unit)
    if has_same_trees and _trees(old.process) == _trees(unit):
        months = shared_out(months, partial(crossing_share, unit, by_tests))
    exposure = joint_exposure(months)
    on_old = float(exposure.sum() @ before)
    if not has_same_trees:
        return _RestatedLoss(on_old, on_old)  # other trees are an edited assumption

    def loss(barriers: UnitBarriers) -> float:
        return float((exposure.to_numpy() * barriers.end_states(exposure.index)).sum())

    demands = [m.barrier_demands(0 if m.observed else m.scenario.study_rate or 0) for m in months]
    on_new = loss(with_beaten(unit, by_tests, months).demanded(demands))
    added = {1: on_new - loss(by_tests), 2: on_new - loss(by_tests.demanded(demands))}
    return _RestatedLoss(on_old, on_new, added)


def _modifiers(process: ProcessKeys) -> list[dict[str, float]]:
    return [scenario.modifiers for scenario in process.all_scenarios]


def _trees(process: ProcessKeys) -> list[list[str]]:
    return [scenario.barriers for scenario in process.all_scenarios if scenario.id]


def _coverage_shift(previous: IssuedUnit, result: UnitResult) -> list[Notice]:
    if abs(previous.coverage - result.coverage) < _COVERAGE_SHIFT:
        return []
    text = (
        f"Data covered {previous.coverage:.0%} of the previous report's month and "
        f"{result.coverage:.0%} of this one, so compare the risk levels, not the expected losses."
    )
    return [COVERAGE_SHIFT(text)]


def site_change(
    site: Site, units: list[UnitResult], previous: IssuedReport
) -> tuple[Change, list[str]]:
    """Add up the site's change, and list the loosening edits that belong to no assessed unit.

    Adding or removing a unit is an edited assumption.
    """
    changes = [(unit, unit.change) for unit in units if unit.change]
    assessed = {unit.id for unit in units}
    listed = {unit.id for unit in site.units}
    skipped = {unit.id for unit in previous.not_assessed}
    added = [unit for unit in units if not unit.change and unit.id not in skipped]
    removed = [unit for unit in previous.units if unit.id not in listed]
    regained = sum(unit.expected_loss for unit in units if unit.id in skipped)
    lost = sum(unit.expected_loss for unit in previous.units if unit.id in listed - assessed)
    tolerance = site.tolerance and site.tolerance.model_dump(exclude_defaults=True)
    was = previous.tolerance and previous.tolerance.model_dump(exclude_defaults=True)
    loosened = [f"The unit '{unit.name}' was removed from the site." for unit in removed]
    loosened += loosened_tolerance(was, tolerance, site.currency)
    change = Change(
        previous_period=previous.period,
        previous_loss=previous.expected_loss,
        total=sum(unit.expected_loss for unit in units) - previous.expected_loss,
        method=sum(change.method for _, change in changes),
        plant=sum(change.plant for _, change in changes),
        barriers=sum(change.barriers for _, change in changes),
        assumptions=sum(change.assumptions for _, change in changes)
        + sum(unit.expected_loss for unit in added)
        - sum(unit.expected_loss for unit in removed),
        not_comparable=regained - lost,
        edits=[
            *list_edits(None, {"tolerance": was}, {"tolerance": tolerance}),
            *list_edits(None, previous.assumptions, site_level_assumptions(site)),
            *(Edit(unit_id=None, key="units", before=None, after=unit.id) for unit in added),
            *(Edit(unit_id=None, key="units", before=unit.id, after=None) for unit in removed),
            *(edit for _, change in changes for edit in change.edits),
        ],
        loosened=loosened
        + [f"{unit.name}: {text}" for unit, change in changes for text in change.loosened],
    )
    return change, loosened


def trend(reports: Sequence[IssuedReport | Result]) -> list[TrendPoint]:
    """Summarise each month's report, and mark where the method changed."""
    methods = [report.method for report in reports]
    return [
        _trend_point(report, method_changed=report.method != before)
        for report, before in zip(reports, methods[:1] + methods, strict=False)
    ]


def _trend_point(report: IssuedReport | Result, *, method_changed: bool) -> TrendPoint:
    coverage = min(unit.coverage for unit in report.units)
    return TrendPoint(
        period=report.period,
        expected_loss=report.expected_loss,
        annual_loss=report.annual_loss,
        episode_count=report.episode_count,
        verdict=report.verdict,
        complete=not report.not_assessed,
        coverage=coverage,
        partial=coverage < WARN_BELOW_COVERAGE,
        by_unit={unit.id: unit.expected_loss for unit in report.units},
        forecast_loss=report.forecast_loss,
        annual_loss_interval=report.uncertainty.annual_loss if report.uncertainty else None,
        method=report.method,
        method_changed=method_changed,
        annual_loss_as_designed=report.annual_loss_as_designed,
        annual_loss_by_unit={unit.id: unit.annual_loss for unit in report.units},
    )
