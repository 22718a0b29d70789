"""Estimates and prices each scenario's three figures, and adds them up to a unit's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskcore.config import Unit
from riskcore.results.barriers import EventTreeResult
from riskcore.results.scenarios import ScenarioResult, TriggerResult
from riskcore.results.unit import LossFigures
from riskcore.risk.expected_loss import PricedDemands, expected_fatalities, price, sum_figures
from riskcore.risk.level.annual import RiskLevel, ScenarioYear
from riskcore.risk.level.estimate import LevelEstimate, estimate_level
from riskcore.risk.month import UnitMonth
from riskcore.risk.scenarios import ScenarioMonth, episode_shares
from riskcore.risk.study import check_study, check_target
from riskcore.risk.tolerance import Judgement


@dataclass(frozen=True)
class EstimatedScenario:
    """One scenario's demands: those of the month, and those to expect in a year."""

    month: ScenarioMonth
    estimate: LevelEstimate | None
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
    judgement: Judgement


def estimate_scenarios(
    scenarios: Sequence[ScenarioMonth], whole: UnitMonth, forecast: pd.DataFrame | None
) -> list[EstimatedScenario]:
    """Estimate the rate and the severity of each scenario's demands.

    The `forecast` is of the unit's episodes, so it is a sign only for a scenario that has them all.
    """
    estimated = []
    for month, share in zip(scenarios, episode_shares(whole, scenarios), strict=True):
        own_forecast = forecast if month.sees_all_of(whole) else None
        estimate = estimate_level(month.observed, own_forecast, month.scenario.study_rate)
        year = (
            ScenarioYear(month.scenario.id, estimate.posterior, month.losses) if estimate else None
        )
        estimated.append(EstimatedScenario(month, estimate, year, share))
    return estimated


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
    annual_loss = annual_fatalities = 0.0
    if scenario.year:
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
    by_category = dict.fromkeys(unit.losses, 0.0) | figures.expected_loss_by_category
    return figures.model_copy(update={"expected_loss_by_category": by_category})


def describe_scenario(
    unit: Unit, risk: ScenarioRisk, level: RiskLevel, event_tree: EventTreeResult
) -> ScenarioResult:
    """Describe a scenario, with its study against its record and its target."""
    scenario = risk.month.scenario
    observed = risk.month.observed
    figures = risk.figures
    rate = risk.demand_rate
    frequencies = rate * level.probabilities[scenario.columns]
    study = check_study(risk.month, risk.estimate, figures.annual_loss) if risk.estimate else None
    stated = scenario.target_frequency
    target = check_target(float(frequencies[-1]), stated) if stated and risk.year else None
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
        demand_rate=rate,
        demands=len(observed.demands.begun.time) if observed and observed.record.samples else None,
        expected_loss=figures.expected_loss,
        forecast_loss=figures.forecast_loss or 0,
        annual_loss=figures.annual_loss,
        annual_fatalities=figures.annual_fatalities,
        end_state_frequencies=named(scenario.end_states, frequencies),
        event_tree=event_tree,
        exceeds_study=None if scenario.frequency is None else bool(study and study.exceeded),
        meets_target=target.met if target else None,
        study=study,
        target=target,
    )


def named(names: Iterable[str], amounts: ArrayLike) -> dict[str, float]:
    """Pair names with amounts."""
    return dict(zip(names, np.asarray(amounts).tolist(), strict=True))
