"""Describes a unit's risk for the report: its result, its profile and the draws behind them."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from riskcore.config import Site, Unit
from riskcore.config.event_tree import end_state_keys, given_names
from riskcore.config.placeholders import draft_notices
from riskcore.config.types import format_duration
from riskcore.data.unit_data import UnitData
from riskcore.deviation.fitted import FittedModel
from riskcore.period import HOUR_SECONDS, Period
from riskcore.results import UnitResult, notices
from riskcore.results.decisions import Bands, MatrixPoint, Verdict
from riskcore.results.level import SuspectedInstruments
from riskcore.results.record import Notice
from riskcore.results.unit import EpisodeResult, LossFigures
from riskcore.risk.assumptions import assumptions
from riskcore.risk.barriers.function_notices import function_notices
from riskcore.risk.barriers.results import barrier_notices, describe_barriers, describe_event_trees
from riskcore.risk.beaten import limit_assumed_notices
from riskcore.risk.cost_benefit import value_options
from riskcore.risk.deviation import DeviationAssessment, exported_model
from riskcore.risk.discipline import discipline_costs, discipline_notices
from riskcore.risk.draws import UnitDraws, unit_uncertainty
from riskcore.risk.expected_loss import PricedDemands, describe_episodes
from riskcore.risk.incident_check import excess_incident_notices, excess_incidents
from riskcore.risk.incurred import currency_notices, describe_incurred, incurred_notices
from riskcore.risk.indicators import indicator_notices, unit_indicators
from riskcore.risk.industry import large_losses
from riskcore.risk.inputs import UnitInputs
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.level_notices import (
    change_notices,
    instrument_notices,
    level_notices,
    pricing_notices,
)
from riskcore.risk.level_results import describe_dismissed, describe_level
from riskcore.risk.lopa_line import lopa_lines
from riskcore.risk.losses import describe_losses, loss_notices
from riskcore.risk.notices import boundary_notices, coverage_notices, precursor_notices
from riskcore.risk.outlook.forecast import describe_outlook
from riskcore.risk.priorities import unit_assumptions, unit_priorities
from riskcore.risk.profile import ChartSeries, RiskProfile, profile_csv, risk_profile
from riskcore.risk.scenario_risk import UnitRisk, describe_scenario, named
from riskcore.risk.scenarios import joint_exposure
from riskcore.risk.study import design_notices, shared_upsets, study_notices, unpriced_notices
from riskcore.risk.tolerance import (
    fatality_notices,
    limit_notices,
    profile_limits,
)


class UnitSummary(LossFigures):
    """A unit's figures and verdict, without the rest of its result."""

    id: str
    name: str
    coverage: float
    is_judged: bool
    has_level: bool
    """False with neither a frequency nor data in any pooled month, and so without an outlook."""
    episode_count: int
    verdict: Verdict | None
    verdict_held: bool
    shortfalls: list[str]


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


def summarise(unit: Unit, risk: UnitRisk) -> UnitSummary:
    """Return a unit's figures and verdict alone."""
    month = risk.month
    return UnitSummary(
        id=unit.id,
        name=unit.title,
        shortfalls=risk.judgement.shortfalls,
        **dict(risk.figures),
        coverage=month.coverage.share,
        is_judged=month.coverage.is_judged,
        has_level=bool(risk.level.years),
        episode_count=sum(each.start >= month.period.start for each in month.demands.episodes),
        verdict=risk.judgement.verdict,
        verdict_held=risk.judgement.held,
    )


def describe_unit(
    site: Site,
    unit: Unit,
    inputs: UnitInputs,
    deviation: DeviationAssessment,
    risk: UnitRisk,
    suspected: SuspectedInstruments | None,
) -> Assessment:
    """Add the profile, the uncertainty, the outlook and the options, and write the result."""
    data = inputs.historian
    probability = deviation.probability
    basis = describe_level(unit, risk.month, data, risk.scenarios)
    profile = _profile(unit, data, probability, risk)
    draws, uncertainty = unit_uncertainty(unit, risk, basis)
    result = UnitResult.model_validate(
        {
            "id": unit.id,
            "name": unit.title,
            "top_event": unit.top_event,
            "has_source": unit.has_source,
            "assumptions": assumptions(unit, inputs.records.barriers.models),
            **dict(risk.figures),
            "tolerance": risk.judgement.tolerance,
            "verdict": risk.judgement.verdict,
            "verdict_withheld": risk.judgement.withheld,
            "verdict_held": risk.judgement.held,
            "shortfalls": risk.judgement.shortfalls,
            "discipline_costs": discipline_costs(unit, risk.level),
            "suspected_instruments": suspected,
            "dismissed": describe_dismissed(unit, risk.month),
            "uncertainty": uncertainty,
            "outlook": describe_outlook(
                [draws.year] if draws.year else [], uncertainty.annual_loss
            ),
            "level": basis,
            "savings": value_options(
                unit, risk.level, inputs.records.options, [each.month for each in risk.scenarios]
            ),
            "incurred": describe_incurred(site, unit, risk),
            "large_losses": large_losses(site, unit, risk.level),
            "model": deviation.result,
            "notices": [],
            **_data_keys(unit, data, risk),
            **_profile_keys(unit, data, probability, profile, risk.month.period),
            **_scenario_keys(unit, risk),
            **_loss_keys(unit, risk),
        }
    )
    found = _notices(site, unit, inputs, deviation, risk, result)
    conclusions = {
        "notices": found,
        "priorities": unit_priorities(unit, risk, result),
        "key_assumptions": unit_assumptions(unit, risk.level, result),
    }
    result = result.model_copy(update=conclusions)
    model = inputs.deviation_model.model
    return Assessment(result, draws, risk.month.period, probability, profile, model)


def _data_keys(unit: Unit, data: UnitData, risk: UnitRisk) -> dict[str, object]:
    """Describe what the month's data covers, and its episodes."""
    coverage = risk.month.coverage
    episodes, carried_over = _episodes(unit, risk)
    return {
        "coverage": coverage.share,
        "covered_hours": coverage.covered / HOUR_SECONDS,
        "excluded_hours": coverage.excluded / HOUR_SECONDS,
        "downtime_share": coverage.excluded / coverage.length,
        "window": format_duration(unit.window),
        "horizon": format_duration(unit.deviation.horizon),
        "quality": data.quality,
        "episodes": episodes,
        "carried_over": carried_over,
        "precursor_demands": risk.foretold["precursors"].dropna().sum(),
        "indicators": unit_indicators(risk.level.barriers, risk.month.record),
    }


def _episodes(unit: Unit, risk: UnitRisk) -> tuple[list[EpisodeResult], EpisodeResult | None]:
    """Return the episodes that began in the month, and any that ran into it."""
    period = risk.month.period
    counted: list[PricedDemands] = []
    others = [each.worsened for each in risk.scenarios if each.worsened]
    for each in risk.scenarios:
        if each.begun:
            (counted if each.month.pool == each.month.scenario.id else others).append(each.begun)
    listed = describe_episodes(
        risk.month.demands.episodes,
        counted,
        others,
        period,
        unit.deviation.horizon,
    )
    carried_over = next((each for each in listed if each.start < period.start), None)
    return [each for each in listed if each.start >= period.start], carried_over


def _profile(unit: Unit, data: UnitData, probability: pd.Series, risk: UnitRisk) -> RiskProfile:
    observed = [
        (
            each.month,
            each.month.probability(probability, data.windows, risk.month, each.episode_share),
        )
        for each in risk.scenarios
        if each.month.observed
    ]
    return risk_profile(unit, data, observed, risk.level.barriers, probability.index)


def _profile_keys(
    unit: Unit, data: UnitData, probability: pd.Series, profile: RiskProfile, period: Period
) -> dict[str, object]:
    """Describe the risk profile and the key variables, for drawing."""
    covered = data.windows["covered"].loc[probability.index].to_numpy()
    drawing = ChartSeries(data, period, probability)
    return {
        "profile_limits": profile_limits(unit, profile, covered),
        "variables": {name: drawing.variable(unit, name) for name in unit.key_variables},
        "timeline": drawing.timeline(profile),
    }


def _scenario_keys(unit: Unit, risk: UnitRisk) -> dict[str, object]:
    """Describe the scenarios, and the barriers that they meet."""
    level = risk.level
    months = [each.month for each in risk.scenarios]
    exposure = joint_exposure(months).set_axis(unit.end_state_names, axis="columns")
    trees = zip(
        risk.scenarios, describe_event_trees(level.barriers), lopa_lines(level), strict=True
    )
    return {
        **dict(
            describe_barriers(level.barriers, exposure, level.exposure if level.years else None)
        ),
        "scenarios": [
            describe_scenario(
                unit, each, level, risk.targets.get(each.month.scenario.id), tree, line
            )
            for each, tree, line in trees
        ],
        "shared_upsets": shared_upsets(months, unit.deviation.horizon.total_seconds()),
        "exposure": named(unit.end_state_names, exposure.to_numpy().sum(axis=0)),
        "matrix": _matrix(unit.end_state_names, level, risk.judgement.tolerance),
    }


def _loss_keys(unit: Unit, risk: UnitRisk) -> dict[str, object]:
    """Describe the loss categories, and the end states that incur them."""
    losses = risk.month.losses
    states = {name: end_state_keys(stated) for name, stated in unit.all_end_states.items()}
    return {
        "losses": describe_losses(unit, losses),
        "maximum_loss": named(unit.losses, losses.maxima),
        "end_state_categories": {name: keys.losses for name, keys in states.items()},
        "end_state_reaches": {name: keys.reaches for name, keys in states.items() if keys.reaches},
        "end_state_names": given_names(unit.all_end_states),
        "end_state_maximum_loss": named(states, losses.incurred @ losses.maxima),
    }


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


def _notices(
    site: Site,
    unit: Unit,
    inputs: UnitInputs,
    deviation: DeviationAssessment,
    risk: UnitRisk,
    result: UnitResult,
) -> list[Notice]:
    """Gather all that a reader must know about the unit's figures."""
    month = risk.month
    barriers = risk.level.barriers
    basis = result.level
    carried = [result.carried_over] if result.carried_over else []
    precursors = risk.foretold[risk.foretold["precursors"].notna()]
    return [
        *draft_notices(unit),
        *coverage_notices(month.coverage, month.record.running_share),
        *discipline_notices(result.discipline_costs, result.annual_loss, site.currency),
        *instrument_notices(unit, result, site.currency),
        *study_notices(result.scenarios, site.currency),
        *excess_incident_notices(excess_incidents(unit, risk.level), site.currency),
        *incurred_notices(unit, result.incurred, site.currency),
        *currency_notices(barriers.updater.incidents.costs, site.currency),
        *limit_assumed_notices(unit, barriers),
        *(change_notices(basis, month.period, None) if basis else ()),
        *(level_notices(unit, basis, month.record) if basis else ()),
        *pricing_notices(unit, risk.level),
        *design_notices(unit, barriers.model),
        *unpriced_notices(month.record, [each.month for each in risk.scenarios]),
        *_unreadable_notices(inputs.records.older_unreadable),
        *fatality_notices(unit.tolerance, risk.figures),
        *limit_notices(result.profile_limits, site.currency),
        *boundary_notices(result.episodes, carried, month.period),
        *(precursor_notices(unit, month, precursors, basis, deviation.kind) if basis else ()),
        *inputs.historian.quality.notices,
        *deviation.notices,
        *function_notices(barriers, result.barriers, result.annual_loss_as_designed or 0),
        *barrier_notices(barriers),
        *indicator_notices(barriers),
        *loss_notices(unit, month.losses),
    ]


def _unreadable_notices(cause: str | None) -> list[Notice]:
    if cause is None:
        return []
    text = f"The source's older months could not be read, so the risk level lacks them: {cause}"
    return [notices.OLDER_MONTHS_UNREADABLE(text)]
