"""Estimates and prices each scenario's three figures, and adds them up to a unit's."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore.config import Unit
from riskcore.config.event_tree import given_names
from riskcore.deviation.episodes import merge, overlaps
from riskcore.period import DAY_SECONDS, HOUR_SECONDS
from riskcore.results.barriers import EventTreeResult
from riskcore.results.scenarios import Factor, ScenarioResult, TargetCheck, TriggerResult
from riskcore.results.unit import LossFigures
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.expected_loss import PricedDemands, expected_fatalities, price, sum_figures
from riskcore.risk.instruments import Clamp
from riskcore.risk.level.annual import RiskLevel, ScenarioYear
from riskcore.risk.level.estimate import LevelEstimate, estimate_level
from riskcore.risk.month import UnitMonth
from riskcore.risk.scenarios import ScenarioMonth, episode_shares
from riskcore.risk.study import check_study, check_target
from riskcore.risk.tolerance import Judgement

_NEAR_SET_POINT = 0.25  # of the way from the limit: a trip takes time to act. By judgement.


@dataclass(frozen=True)
class EstimatedScenario:
    """One scenario's demands: those of the month, and those to expect in a year."""

    month: ScenarioMonth
    estimate: LevelEstimate | None
    """Of all its trigger's episodes, of which `year` has its share."""
    year: ScenarioYear | None
    """With `estimate`, None if it has neither a frequency nor data in any pooled month."""
    episode_share: float
    """Its episodes for one of the unit's."""

    @property
    def demand_rate(self) -> float:
        """Demands a year."""
        return self.year.demand_rate if self.year else 0.0


@dataclass(frozen=True)
class ScenarioRisk(EstimatedScenario):
    """One scenario with its demands priced."""

    begun: PricedDemands | None
    """The demands on record that began in the month. None if it leaves no trace in the data."""
    worsened: PricedDemands | None
    """The one that was under way when the month began."""
    figures: LossFigures


@dataclass(frozen=True)
class UnitRisk:
    """A unit's scenarios priced on its barriers and judged, before anything is described."""

    month: UnitMonth
    """The unit as a whole, whose episodes are the excursions of any key variable."""
    scenarios: list[ScenarioRisk]
    level: RiskLevel
    foretold: pd.DataFrame
    """The period's windows, with the `episodes` foretold and the `precursors` among them."""
    figures: LossFigures
    targets: dict[str, TargetCheck]
    """Of each scenario that has a target frequency."""
    judgement: Judgement


def estimate_scenarios(
    scenarios: Sequence[ScenarioMonth],
    whole: UnitMonth,
    forecast: pd.DataFrame | None,
    barriers: UnitBarriers,
) -> list[EstimatedScenario]:
    """Estimate the rate and the severity of each trigger's episodes, and share them out.

    The `forecast` is of the unit's episodes, so it is a sign only for a trigger that has them all.
    """
    is_explained = partial(_trip_explains, barriers)
    by_trigger: dict[str, LevelEstimate | None] = {}
    estimated = []
    for month, share in zip(scenarios, episode_shares(whole, scenarios), strict=True):
        if month.observed is None:
            estimate = estimate_level(None, None, month.scenario.study_rate)
        else:
            if month.pool not in by_trigger:
                own_forecast = forecast if month.sees_all_of(whole) else None
                by_trigger[month.pool] = estimate_level(
                    month.observed, own_forecast, month.study_episodes, is_explained
                )
            estimate = by_trigger[month.pool]
        year = None
        if estimate:
            posterior = estimate.posterior.scaled(month.share)
            year = ScenarioYear(month.scenario.id, posterior, month.losses, month.pool)
        estimated.append(EstimatedScenario(month, estimate, year, share))
    return estimated


def _trip_explains(barriers: UnitBarriers, clamp: Clamp) -> bool:
    """Tell whether peaks pile up at a barrier's set point, or where one tripped in most of them."""
    near = _NEAR_SET_POINT * abs(clamp.value - clamp.limit.value)
    for key, barrier in barriers.unit.barriers.items():
        set_point = barrier.set_point.get(clamp.limit.variable)
        if set_point is not None and abs(set_point - clamp.value) <= near:
            return True
        if set_point is None and (record := barriers.updater.trips.get(key)):
            trips = merge(np.array([e[:2] for e in record.events if e.outcome == "on_demand"]))
            if (
                overlaps(trips, clamp.starts - HOUR_SECONDS, clamp.starts + DAY_SECONDS).mean()
                > 0.5
            ):
                return True
    return False


def price_scenario(
    scenario: EstimatedScenario, level: RiskLevel, foretold: pd.DataFrame
) -> ScenarioRisk:
    """Calculate a scenario's expected loss, its forecast loss and its part of the risk level.

    `foretold` has, for each window, the unit's `episodes` and the `precursors` among them.
    """
    month = scenario.month
    losses = month.losses
    priced = [price(part, level.barriers, losses) for part in month.parts]
    total = sum(part.total for part in priced)

    begun = worsened = None
    from_excursions = from_carry_over = 0.0
    if month.observed:
        begun, worsened, _ = priced
        is_carried = month.observed.is_carried_over
        from_excursions = float(begun.each[~is_carried].sum())
        from_carry_over = float(begun.each[is_carried].sum()) + worsened.total

    forecast_loss, from_precursors = _forecast_loss(scenario, level, foretold)

    probabilities = level.probabilities[losses.columns]
    annual_loss = annual_fatalities = as_designed = 0.0
    annual_parts = np.zeros(losses.incurred.shape)
    if scenario.year:
        annual_parts = probabilities[:, None] * scenario.year.category_exposure
        as_designed = float(
            level.as_designed.probabilities[losses.columns] @ scenario.year.exposure
        )
        annual_loss = float(probabilities @ scenario.year.exposure)
        annual_fatalities = float(probabilities @ scenario.year.fatality_exposure)

    by_category = sum(part.by_category.sum(axis=0) for part in priced)
    by_end_state = sum(part.by_end_state.sum(axis=0) for part in priced)
    state_names = level.barriers.unit.end_state_names[losses.columns]
    figures = LossFigures(
        expected_loss=total,
        expected_loss_from_excursions=from_excursions,
        expected_loss_from_precursors=from_precursors,
        expected_loss_from_carry_over=from_carry_over,
        expected_loss_from_study=0 if month.observed else total,
        expected_loss_by_category=named(losses.categories, by_category),
        expected_loss_by_end_state=named(state_names, by_end_state),
        forecast_loss=forecast_loss,
        annual_loss=annual_loss,
        annual_loss_as_designed=as_designed,
        annual_loss_by_category=named(losses.categories, annual_parts.sum(axis=0)),
        annual_loss_by_end_state=named(state_names, annual_parts.sum(axis=1)),
        expected_fatalities=expected_fatalities(month.parts, level.barriers, losses),
        annual_fatalities=annual_fatalities if losses.counts_people else None,
    )
    return ScenarioRisk(**vars(scenario), begun=begun, worsened=worsened, figures=figures)


def _forecast_loss(
    scenario: EstimatedScenario, level: RiskLevel, foretold: pd.DataFrame
) -> tuple[float, float]:
    """Return the cost of the episodes foretold, and of the precursors among them."""
    year = scenario.year
    if year is None or scenario.month.observed is None:
        return 0.0, 0.0
    per_demand = level.barriers.end_states(foretold.index)[:, year.losses.columns]
    episode_cost = per_demand @ year.exposure / year.posterior.rate
    counts = foretold[["episodes", "precursors"]] * scenario.episode_share
    costs = counts.mul(episode_cost, axis=0).sum()
    return costs["episodes"], costs["precursors"]


def unit_figures(unit: Unit, scenarios: Sequence[ScenarioRisk]) -> LossFigures:
    """Add up the scenarios, and list every category whether or not one of them incurs it."""
    figures = sum_figures([each.figures for each in scenarios])
    nothing = dict.fromkeys(unit.losses, 0.0)
    by_category = {
        "expected_loss_by_category": nothing | figures.expected_loss_by_category,
        "annual_loss_by_category": nothing | figures.annual_loss_by_category,
    }
    return figures.model_copy(update=by_category)


def check_targets(scenarios: Sequence[ScenarioRisk], level: RiskLevel) -> dict[str, TargetCheck]:
    """Check each last end state against its target, summed over the causes of a `consequence`."""

    def consequence(each: ScenarioRisk) -> object:
        return each.month.scenario.consequence or each.month.scenario.first_column

    frequencies: dict[object, float] = defaultdict(float)
    for each in scenarios:
        last = each.month.scenario.columns.stop - 1
        frequencies[consequence(each)] += each.demand_rate * float(level.probabilities[last])
    return {
        each.month.scenario.id: check_target(frequencies[consequence(each)], target)
        for each in scenarios
        if (target := each.month.scenario.target_frequency) and each.year
    }


def describe_scenario(
    unit: Unit,
    risk: ScenarioRisk,
    level: RiskLevel,
    target: TargetCheck | None,
    event_tree: EventTreeResult,
    calculation: list[Factor],
) -> ScenarioResult:
    """Describe a scenario, with its study against its record and its target."""
    scenario = risk.month.scenario
    observed = risk.month.observed
    figures = risk.figures
    rate = risk.demand_rate
    frequencies = rate * level.probabilities[scenario.columns]
    study = check_study(risk.month, risk.estimate, figures.annual_loss) if risk.estimate else None
    trigger = None
    if scenario.trigger and observed:
        limits = observed.record.limits[scenario.trigger.variable]
        trigger = TriggerResult(
            variable=scenario.trigger.variable, low=limits.low, high=limits.high
        )
    return ScenarioResult(
        id=scenario.id or unit.id,
        name=scenario.title or unit.title,
        trigger=trigger,
        frequency=scenario.frequency,
        enabling=scenario.enabling,
        modifiers=scenario.modifiers,
        cause=scenario.cause,
        consequence=scenario.consequence,
        number=scenario.number,
        severity=scenario.severity,
        required_sil=scenario.required_sil,
        recommendations=scenario.recommendations,
        episode_share=risk.month.share if observed else None,
        demand_rate=rate,
        demands=len(observed.demands.begun.time) if observed and observed.record.samples else None,
        expected_loss=figures.expected_loss,
        forecast_loss=figures.forecast_loss or 0,
        annual_loss=figures.annual_loss,
        annual_loss_as_designed=figures.annual_loss_as_designed,
        annual_fatalities=figures.annual_fatalities,
        end_state_frequencies=named(scenario.end_states, frequencies),
        event_tree=event_tree,
        exceeds_study=None if scenario.frequency is None else bool(study and study.exceeded),
        meets_target=target.met if target else None,
        study=study,
        target=target,
        basis=scenario.basis,
        calculation=calculation,
        end_state_names=given_names(scenario.end_states),
    )


def named(names: Iterable[str], amounts: ArrayLike) -> dict[str, float]:
    """Pair names with amounts."""
    return dict(zip(names, np.asarray(amounts).tolist(), strict=True))
