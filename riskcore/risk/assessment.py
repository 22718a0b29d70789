"""Assesses one unit's month, in the steps that the package's docstring lists."""

from functools import partial

import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore.config import Site, Unit
from riskcore.config.dismissals import Dismissal
from riskcore.period import Period
from riskcore.results.level import SuspectedInstruments
from riskcore.risk.barriers import build_barriers
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.beaten import crossing_share, with_beaten
from riskcore.risk.demands import expected_episodes
from riskcore.risk.deviation import DeviationForecast, assess_deviation, forecast_deviation
from riskcore.risk.inputs import UnitInputs, pooled_data
from riskcore.risk.instruments import suspected_faults
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.level.estimate import MODELS_WITHOUT_FORECAST, forecast_windows
from riskcore.risk.level_results import describe_fault
from riskcore.risk.month import UnitMonth
from riskcore.risk.no_source import no_deviation
from riskcore.risk.scenario_risk import (
    EstimatedScenario,
    UnitRisk,
    check_targets,
    estimate_scenarios,
    price_scenario,
    unit_figures,
)
from riskcore.risk.scenarios import (
    observe_scenarios,
    observe_whole_unit,
    one_for_each_trigger,
    shared_out,
)
from riskcore.risk.tolerance import find_shortfalls, judge
from riskcore.risk.unit_result import Assessment, describe_unit


def assess_unit(site: Site, unit: Unit, period: Period, inputs: UnitInputs) -> Assessment:
    """Calculate a unit's risk for the month, and describe it for the report."""
    inputs = inputs.without_dismissed(unit)
    if unit.has_source:
        records = inputs.records.deviation
        deviation = assess_deviation(
            unit, period, inputs.historian, records, inputs.deviation_model
        )
    else:
        deviation = no_deviation(inputs.historian)
    barriers = build_barriers(unit, period, inputs.records.barriers)
    risk = calculate_risk(site, unit, inputs, deviation, barriers)
    suspected = _suspected_instruments(site, unit, inputs, deviation, risk)
    return describe_unit(site, unit, inputs, deviation, risk, suspected)


def unit_risk(site: Site, unit: Unit, inputs: UnitInputs, barriers: UnitBarriers) -> UnitRisk:
    """Calculate only the figures and the verdict of `assess_unit`, on the given barriers."""
    inputs = inputs.without_dismissed(unit)
    data = inputs.historian
    if unit.has_source:
        records = inputs.records.deviation
        deviation = forecast_deviation(unit, barriers.period, data, records, inputs.deviation_model)
    else:
        deviation = no_deviation(data)
    return calculate_risk(site, unit, inputs, deviation, barriers)


def calculate_risk(
    site: Site, unit: Unit, inputs: UnitInputs, deviation: DeviationForecast, barriers: UnitBarriers
) -> UnitRisk:
    """Find the demands and their rate, carry them through the barriers, price them, and judge."""
    pooled = pooled_data(unit, barriers.period, inputs.copies, inputs.records)
    observed = observe_scenarios(unit, pooled, barriers.end_states, barriers.finding_edges)
    observed = shared_out(observed, partial(crossing_share, unit, barriers))
    whole = observe_whole_unit(unit, pooled, observed)

    forecast = forecast_windows(whole, inputs.historian, deviation)
    looks_ahead = deviation.kind not in MODELS_WITHOUT_FORECAST
    estimated = estimate_scenarios(observed, whole, forecast if looks_ahead else None, barriers)

    level = _risk_level(estimated, with_beaten(unit, barriers, observed))

    foretold = _foretold_episodes(whole, forecast)
    scenarios = [price_scenario(each, level, foretold) for each in estimated]
    figures = unit_figures(unit, scenarios)

    targets = check_targets(scenarios, level)
    shortfalls = find_shortfalls(unit, targets, level)
    judgement = judge(site, unit, figures, whole.coverage, shortfalls)
    return UnitRisk(whole, scenarios, level, foretold, figures, targets, judgement)


def _suspected_instruments(
    site: Site, unit: Unit, inputs: UnitInputs, deviation: DeviationForecast, risk: UnitRisk
) -> SuspectedInstruments | None:
    """Find the readings that look like an instrument's fault, and the level without them."""
    period = risk.month.period
    records = [each.record for each in one_for_each_trigger([s.month for s in risk.scenarios])]
    faults = [describe_fault(each, period) for each in suspected_faults(records, unit.variables)]
    if not faults:
        return None
    entries = [
        Dismissal(variable=each.variable, start=each.start, end=each.end, reason=each.kind, by="-")
        for each in faults
    ]
    cleared = unit.model_copy(update={"dismissed": [*unit.dismissed, *entries]})
    barriers = build_barriers(cleared, period, inputs.records.barriers)
    without = calculate_risk(site, cleared, inputs, deviation, barriers)
    return SuspectedInstruments(faults=faults, annual_loss_without=without.figures.annual_loss)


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
