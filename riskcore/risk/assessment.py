"""Assesses one unit's month, in the steps that the package's docstring lists."""

import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore.config import Site, Unit
from riskcore.period import Period
from riskcore.risk.barriers import build_barriers
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.demands import expected_episodes
from riskcore.risk.deviation import DeviationForecast, assess_deviation, forecast_deviation
from riskcore.risk.inputs import UnitInputs, pooled_data
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.level.estimate import MODELS_WITHOUT_FORECAST, forecast_windows
from riskcore.risk.month import UnitMonth
from riskcore.risk.no_source import no_deviation
from riskcore.risk.scenario_risk import (
    EstimatedScenario,
    UnitRisk,
    estimate_scenarios,
    price_scenario,
    unit_figures,
)
from riskcore.risk.scenarios import observe_scenarios, observe_whole_unit
from riskcore.risk.tolerance import judge
from riskcore.risk.unit_result import Assessment, UnitSummary, describe_unit, summarise


def assess_unit(site: Site, unit: Unit, period: Period, inputs: UnitInputs) -> Assessment:
    """Calculate a unit's risk for the month, and describe it for the report."""
    data = inputs.historian
    if unit.has_source:
        records = inputs.records.deviation
        deviation = assess_deviation(unit, period, data, records, inputs.deviation_model)
    else:
        deviation = no_deviation(data)
    barriers = build_barriers(unit, period, inputs.records.barriers)
    risk = calculate_risk(unit, inputs, deviation, barriers)
    return describe_unit(site, unit, inputs, deviation, risk)


def summarise_unit(unit: Unit, inputs: UnitInputs, barriers: UnitBarriers) -> UnitSummary:
    """Calculate only the figures and the verdict of `assess_unit`, on the given barriers."""
    data = inputs.historian
    if unit.has_source:
        records = inputs.records.deviation
        deviation = forecast_deviation(unit, barriers.period, data, records, inputs.deviation_model)
    else:
        deviation = no_deviation(data)
    return summarise(unit, calculate_risk(unit, inputs, deviation, barriers))


def calculate_risk(
    unit: Unit, inputs: UnitInputs, deviation: DeviationForecast, barriers: UnitBarriers
) -> UnitRisk:
    """Find the demands and their rate, carry them through the barriers, price them, and judge."""
    pooled = pooled_data(unit, barriers.period, inputs.copies, inputs.records)
    observed = observe_scenarios(unit, pooled, barriers.end_states, barriers.finding_edges)
    whole = observe_whole_unit(unit, pooled, observed)

    forecast = forecast_windows(whole, inputs.historian, deviation)
    looks_ahead = deviation.kind not in MODELS_WITHOUT_FORECAST
    estimated = estimate_scenarios(observed, whole, forecast if looks_ahead else None)

    level = _risk_level(estimated, barriers)

    foretold = _foretold_episodes(whole, forecast)
    scenarios = [price_scenario(each, level, foretold) for each in estimated]
    figures = unit_figures(unit, scenarios)

    judgement = judge(unit, figures, whole.coverage)
    return UnitRisk(whole, scenarios, level, foretold, figures, judgement)


def _risk_level(scenarios: list[EstimatedScenario], barriers: UnitBarriers) -> RiskLevel:
    """Put the scenarios' demands on the barriers, whose hidden failures they reveal."""
    demands = [each.month.barrier_demands(each.demand_rate) for each in scenarios]
    observed = [each.month.observed for each in scenarios if each.month.observed]
    seen = {time for month in observed for time in unix_seconds(month.demands.begun.time)}
    years = [each.year for each in scenarios if each.year]
    return RiskLevel(years, barriers.demanded(demands).with_seen_demands(sorted(seen)))


def _foretold_episodes(whole: UnitMonth, forecast: pd.DataFrame) -> pd.DataFrame:
    """Return the period's windows, with the `episodes` foretold and the `precursors` among them."""
    windows = forecast[forecast.index >= whole.period.start]
    return windows.assign(
        episodes=expected_episodes(windows, whole.record),
        precursors=expected_episodes(windows, whole.record, lead_ups=False),
    )
