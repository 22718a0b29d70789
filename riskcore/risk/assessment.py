"""Assesses one unit's month: from its data, records and model to its result."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore._typing import FloatArray
from riskcore.config import Unit
from riskcore.config.event_tree import end_state_keys
from riskcore.config.placeholders import draft_notices
from riskcore.config.types import format_duration
from riskcore.deviation.fitted import FittedModel
from riskcore.period import Period
from riskcore.results import UnitResult
from riskcore.results.decisions import Bands, MatrixPoint, Verdict
from riskcore.results.level import LevelBasis
from riskcore.results.record import Notice
from riskcore.results.unit import LossFigures
from riskcore.risk.aggregation import UnitDraws, UnitSummary, describe_uncertainty, sum_figures
from riskcore.risk.barriers import build_barriers
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.function_notices import function_notices
from riskcore.risk.barriers.results import barrier_notices, describe_barriers, describe_event_trees
from riskcore.risk.change.assumptions import assumptions
from riskcore.risk.cost_benefit import value_options
from riskcore.risk.demands import expected_episodes
from riskcore.risk.deviation import (
    DeviationAssessment,
    DeviationForecast,
    assess_deviation,
    exported_model,
    forecast_deviation,
)
from riskcore.risk.expected_loss import describe_episodes
from riskcore.risk.indicators import indicator_notices, unit_indicators
from riskcore.risk.inputs import UnitInputs, pooled_data
from riskcore.risk.level.annual import RiskLevel, ScenarioYear, draw_level
from riskcore.risk.level.estimate import (
    MODELS_WITHOUT_FORECAST,
    estimate_level,
    forecast_windows,
)
from riskcore.risk.level_notices import (
    change_notices,
    level_notices,
    pricing_notices,
)
from riskcore.risk.level_results import describe_level
from riskcore.risk.losses import describe_losses, loss_notices
from riskcore.risk.month import UnitMonth
from riskcore.risk.no_source import no_deviation
from riskcore.risk.notices import (
    boundary_notices,
    coverage_notices,
    precursor_notices,
)
from riskcore.risk.outlook.forecast import (
    annual_loss_model,
    describe_outlook,
)
from riskcore.risk.profile import ChartSeries, RiskProfile, profile_csv, risk_profile
from riskcore.risk.scenario_risk import ScenarioRisk, assess_scenario, describe_scenario, named
from riskcore.risk.scenarios import (
    episode_shares,
    joint_exposure,
    observe_scenarios,
    observe_whole_unit,
)
from riskcore.risk.study import design_notices, shared_upsets, study_notices, unpriced_notices
from riskcore.risk.tolerance import (
    band_of,
    bands,
    fatality_notices,
    is_too_little_data,
    limit_notices,
    profile_limits,
)
from riskcore.risk.uncertainty import DRAWS, PricedParts, UncertainInputs, shuffled


@dataclass(frozen=True)
class Assessment:
    """A unit's result, with what the site's result and the published folder need besides."""

    result: UnitResult
    draws: UnitDraws
    period: Period
    probability: pd.Series
    profile: RiskProfile
    model: FittedModel | None

    @cached_property
    def files(self) -> dict[str, bytes]:
        """The files of the unit's published folder, which are slow to write."""
        files = {"profile.csv": profile_csv(self.period, self.probability, self.profile)}
        return files | (exported_model(self.model) if self.model else {})


@dataclass(frozen=True)
class UnitRisk:
    """A unit's scenarios priced on its barriers, before anything is described."""

    month: UnitMonth
    """The unit as a whole, whose episodes are the excursions of any key variable."""
    scenarios: list[ScenarioRisk]
    level: RiskLevel
    foretold: pd.DataFrame
    """The period's windows, with the `episodes` foretold and the `precursors` among them."""
    shares: list[float]
    """Each scenario's episodes for one of the unit's."""
    figures: LossFigures
    verdict: Verdict | None
    verdict_withheld: bool


def assess_unit(
    unit: Unit,
    period: Period,
    inputs: UnitInputs,
    *,
    currency: str,
    barriers: UnitBarriers | None = None,
) -> Assessment:
    """Calculate a unit's risk for the month. `barriers` stand in for its own, to try a change."""
    data, records = inputs.historian, inputs.records
    if unit.has_source:
        deviation = assess_deviation(unit, period, data, records.deviation, inputs.deviation_model)
    else:
        deviation = no_deviation(data)
    risk = _assess_scenarios(unit, period, inputs, deviation, barriers)
    return _describe(unit, inputs, deviation, risk, currency)


def summarise_unit(
    unit: Unit, period: Period, inputs: UnitInputs, *, barriers: UnitBarriers | None = None
) -> UnitSummary:
    """Calculate the figures and the verdict of `assess_unit` alone, in a fraction of its time."""
    data, records = inputs.historian, inputs.records.deviation
    if unit.has_source:
        deviation = forecast_deviation(unit, period, data, records, inputs.deviation_model)
    else:
        deviation = no_deviation(data)
    risk = _assess_scenarios(unit, period, inputs, deviation, barriers)
    coverage = risk.month.coverage
    return UnitSummary(
        id=unit.id,
        **dict(risk.figures),
        coverage=coverage.share,
        is_judged=coverage.is_judged,
        has_level=bool(risk.level.years),
        episode_count=sum(each.start >= period.start for each in risk.month.demands.episodes),
        verdict=risk.verdict,
    )


def _assess_scenarios(
    unit: Unit,
    period: Period,
    inputs: UnitInputs,
    deviation: DeviationForecast,
    barriers: UnitBarriers | None,
) -> UnitRisk:
    """Find every scenario's demands and their rate, and price them on the shared barriers."""
    data, records = inputs.historian, inputs.records
    pooled = pooled_data(unit, period, [data, *inputs.older], records)
    barriers = barriers or build_barriers(unit, period, records.barriers)
    months = observe_scenarios(unit, pooled, barriers.end_states, barriers.finding_edges)
    whole = observe_whole_unit(unit, pooled, months)
    forecast = forecast_windows(whole, data, deviation)
    estimates = []
    for month in months:
        # The model foretells the unit's episodes, so it is a sign only for a scenario of them all.
        is_sign = deviation.kind not in MODELS_WITHOUT_FORECAST and month.sees_all_of(whole)
        windows = forecast if is_sign else None
        estimates.append(estimate_level(month.observed, windows, month.scenario.study_rate))
    years = [
        ScenarioYear(month.scenario.id, estimate.posterior, month.losses) if estimate else None
        for month, estimate in zip(months, estimates, strict=True)
    ]
    pairs = list(zip(months, years, strict=True))
    demands = [month.barrier_demands(year.demand_rate if year else 0) for month, year in pairs]
    seen = {
        time for m in months if m.observed for time in unix_seconds(m.observed.demands.begun.time)
    }
    barriers = replace(barriers.demanded(demands), seen_demands=sorted(seen))
    level = RiskLevel([year for year in years if year], barriers)

    windows = forecast[forecast.index >= whole.period.start]
    foretold = windows.assign(
        episodes=expected_episodes(windows, whole.record),
        precursors=expected_episodes(windows, whole.record, lead_ups=False),
    )
    shares, names = episode_shares(whole, months), list(unit.all_end_states)
    counts = foretold[["episodes", "precursors"]]
    risks = [
        assess_scenario(month, estimate, year, level, counts * share, names)
        for (month, year), estimate, share in zip(pairs, estimates, shares, strict=True)
    ]
    figures, coverage = _unit_figures(unit, risks), whole.coverage
    band = band_of(figures, bands(unit.tolerance)) if coverage.is_judged else None
    withheld = band in ("acceptable", "tolerable") and is_too_little_data(coverage.share)
    verdict = None if withheld else band
    return UnitRisk(whole, risks, level, foretold, shares, figures, verdict, withheld)


def _describe(
    unit: Unit, inputs: UnitInputs, deviation: DeviationAssessment, risk: UnitRisk, currency: str
) -> Assessment:
    """Add the profile, the uncertainty, the outlook and the options, and write the result."""
    month, level, data, records = risk.month, risk.level, inputs.historian, inputs.records
    period, losses, coverage, barriers = month.period, month.losses, month.coverage, level.barriers
    months, figures = [each.month for each in risk.scenarios], risk.figures
    states = {name: end_state_keys(stated) for name, stated in unit.all_end_states.items()}
    exposure = joint_exposure(months).set_axis(list(states), axis="columns")
    described = describe_barriers(barriers, exposure, level.exposure if level.years else None)
    trees = zip(risk.scenarios, describe_event_trees(barriers), strict=True)
    scenarios = [describe_scenario(unit, each, level, tree) for each, tree in trees]
    basis = describe_level(unit, month, data, risk.scenarios)

    begun, worsened = ([r.priced[n] for r in risk.scenarios if r.month.observed] for n in (0, 1))
    listed = describe_episodes(
        month.demands.episodes, begun, worsened, period, unit.deviation.horizon
    )
    episodes = [each for each in listed if each.start >= period.start]
    carried = [each for each in listed if each.start < period.start]

    probability = deviation.probability
    observed = [
        (each, each.probability(probability, data.windows, month, share))
        for each, share in zip(months, risk.shares, strict=True)
        if each.observed
    ]
    profile = risk_profile(unit, data, observed, barriers, probability.index)
    limits = profile_limits(
        unit, profile, data.windows["covered"].loc[probability.index].to_numpy()
    )
    drawing = ChartSeries(data, period, probability)

    tolerance, uncertain = bands(unit.tolerance), UncertainInputs(unit, barriers)
    parts = [(each.losses, part) for each in months for part in each.parts]
    draws = _draws(level, uncertain, parts, basis, counts_people=losses.counts_people)
    tornado = uncertain.tornado(parts, figures.expected_loss)
    uncertainty = describe_uncertainty(draws, tolerance, tornado)
    precursors = risk.foretold[risk.foretold["precursors"].notna()]

    result = UnitResult(
        id=unit.id,
        name=unit.title,
        **dict(figures),
        uncertainty=uncertainty,
        outlook=describe_outlook([draws.year] if draws.year else [], uncertainty.annual_loss),
        tolerance=tolerance,
        verdict=risk.verdict,
        verdict_withheld=risk.verdict_withheld,
        level=basis,
        scenarios=scenarios,
        shared_upsets=shared_upsets(months, unit.deviation.horizon.total_seconds()),
        top_event=unit.top_event,
        has_source=unit.has_source,
        notices=[
            *draft_notices(unit),
            *coverage_notices(coverage),
            *study_notices(scenarios, currency),
            *(change_notices(basis, period, None) if basis else ()),
            *(level_notices(unit, basis) if basis else ()),
            *pricing_notices(unit, level),
            *design_notices(unit, barriers.model),
            *unpriced_notices(month.record, months),
            *_unreadable_notices(records.older_unreadable),
            *fatality_notices(unit.tolerance, figures),
            *limit_notices(limits, currency),
            *boundary_notices(episodes, carried, period),
            *(precursor_notices(unit, month, precursors, basis.episode_rate) if basis else ()),
            *data.quality.notices,
            *deviation.notices,
            *function_notices(barriers, described.barriers, figures.annual_loss),
            *barrier_notices(barriers),
            *indicator_notices(barriers),
            *loss_notices(unit, losses),
        ],
        **dict(described),
        indicators=unit_indicators(barriers, month.record),
        coverage=coverage.share,
        covered_hours=coverage.covered / 3600,
        excluded_hours=coverage.excluded / 3600,
        downtime_share=coverage.excluded / coverage.length,
        window=format_duration(unit.window),
        horizon=format_duration(unit.deviation.horizon),
        precursor_demands=precursors["precursors"].sum(),
        maximum_loss=named(unit.losses, losses.maxima),
        end_state_categories={name: keys.losses for name, keys in states.items()},
        end_state_reaches={name: keys.reaches for name, keys in states.items() if keys.reaches},
        end_state_maximum_loss=named(states, losses.incurred @ losses.maxima),
        exposure=named(states, exposure.to_numpy().sum(axis=0)),
        profile_limits=limits,
        matrix=_matrix(list(states), level, tolerance),
        savings=value_options(unit, level, records.options) if level.years else [],
        assumptions=assumptions(unit, records.barriers.models),
        episodes=episodes,
        carried_over=carried[0] if carried else None,
        model=deviation.result,
        losses=describe_losses(unit, losses),
        quality=data.quality,
        variables={name: drawing.variable(unit, name) for name in unit.key_variables},
        timeline=drawing.timeline(profile),
    )
    return Assessment(result, draws, period, probability, profile, inputs.deviation_model.model)


def _unit_figures(unit: Unit, risks: list[ScenarioRisk]) -> LossFigures:
    """Add up the scenarios, and list every category whether or not one of them incurs it."""
    figures = sum_figures([each.figures for each in risks])
    by_category = dict.fromkeys(unit.losses, 0.0) | figures.expected_loss_by_category
    return figures.model_copy(update={"expected_loss_by_category": by_category})


def _draws(
    level: RiskLevel,
    uncertain: UncertainInputs,
    parts: PricedParts,
    basis: LevelBasis | None,
    *,
    counts_people: bool,
) -> UnitDraws:
    """Draw the month's loss and the level, shuffled alike so that units can be added."""

    def listed(drawn: FloatArray) -> list[float]:
        return list(shuffled(uncertain.unit.id, np.resize(drawn, DRAWS)).tolist())

    drawn = draw_level(level, uncertain)
    return UnitDraws(
        drawn_loss=listed(uncertain.expected_loss(uncertain.draws, parts)),
        drawn_annual_loss=listed(drawn.annual_loss),
        drawn_annual_fatalities=listed(drawn.annual_fatalities) if counts_people else None,
        year=annual_loss_model(level, drawn, basis) if level.years else None,
    )


def _unreadable_notices(cause: str | None) -> list[Notice]:
    if cause is None:
        return []
    text = f"The source's older months could not be read, so the risk level lacks them: {cause}"
    return [Notice(level="warning", code="older_months_unreadable", text=text)]


def _matrix(states: list[str], level: RiskLevel, tolerance: Bands | None) -> list[MatrixPoint]:
    rates = level.by_end_state(lambda year: year.demand_rate)
    return [
        MatrixPoint(
            end_state=state,
            frequency=rate * probability,
            loss=exposure / rate,
            annual_loss=probability * exposure,
            band=tolerance.verdict_on(probability * exposure) if tolerance else None,
        )
        for state, rate, probability, exposure in zip(
            states, rates, level.probabilities, level.exposure, strict=True
        )
        if rate
    ]
