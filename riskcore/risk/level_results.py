"""Describes what a unit's risk level rests on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskcore._ranking import ranked
from riskcore._timeseries import moment, unix_seconds
from riskcore._typing import FloatArray
from riskcore.config import Unit
from riskcore.data.unit_data import UnitData
from riskcore.results.level import LevelBasis, LevelChange, MovedTag, SuspectedDemandResult
from riskcore.risk.level import signs
from riskcore.risk.level.shifts import Shift
from riskcore.risk.month import UnitMonth
from riskcore.risk.scenario_risk import ScenarioRisk

_MOVED_P_VALUE = 0.002  # below which a tag is said to have moved; by judgement
_MAX_MOVED_TAGS = 3


def describe_level(
    unit: Unit, month: UnitMonth, data: UnitData, risks: Sequence[ScenarioRisk]
) -> LevelBasis | None:
    """Say which months and episodes the level pools, and whether it has changed."""
    months = month.pooled.months
    period = month.period
    seen = [
        (risk.month.scenario, risk.estimate)
        for risk in risks
        if risk.estimate and risk.estimate.years.any()
    ]
    if not seen:
        return None
    estimates = [estimate for _, estimate in seen]
    years = np.max([estimate.years for estimate in estimates], axis=0)
    by_time = {each.time: each for estimate in estimates for each in estimate.suspected}
    suspected = [by_time[time] for time in sorted(by_time)]
    return LevelBasis(
        months=int(np.count_nonzero(years)),
        first_period=str(months[0]),
        observed_years=float(years.sum()),
        episodes=len(month.record.episodes),
        episode_rate=sum(estimate.posterior.rate for estimate in estimates),
        demand_rate=sum(estimate.posterior.demand_rates.sum() for estimate in estimates),
        dispersion=max(estimate.posterior.dispersion for estimate in estimates),
        changes=[
            LevelChange(
                since=str(months[shift.month]),
                direction="up" if shift.direction > 0 else "down",
                signs=list(shift.signs),
                earlier_demand_rate=estimate.demands[: shift.month].sum()
                / estimate.years[: shift.month].sum(),
                demand_rate=estimate.posterior.demand_rates.sum(),
                moved=_moved_tags(unit, month, data, shift),
                scenario=scenario.title,
            )
            for scenario, estimate in seen
            for shift in estimate.shifts
        ],
        in_season=any(estimate.in_season for estimate in estimates),
        suspected_demands=[
            SuspectedDemandResult(
                time=moment(each.time, period.timezone),
                variable=each.variable,
                value=each.value,
                cause="stop" if each.stopped else "gap",
                in_episode=each.in_episode,
            )
            for each in suspected
            if each.time >= period.start.timestamp()
        ],
        uncounted_demands=sum(not each.in_episode for each in suspected),
    )


def _moved_tags(unit: Unit, month: UnitMonth, data: UnitData, shift: Shift) -> list[MovedTag]:
    """Name the key variable whose margin moved, and the tags whose median or spread moved too."""

    def moved(name: str, statistic: str, before: float, now: float) -> MovedTag:
        tag = unit.variables[name].tag if name in unit.variables else name
        keys = {"name": name, "tag": tag, "statistic": statistic, "before": before, "now": now}
        return MovedTag.model_validate(keys)

    given = {data.columns[tag] for tag in unit.deviation.tags if unit.key_variables}
    means = data.mean.drop(columns=[*{*data.states, *given, *shift.moved}])
    edges = month.pooled.month_edges
    by_month = means.groupby(np.searchsorted(edges, unix_seconds(means.index), side="right") - 1)
    others: dict[str, tuple[float, MovedTag]] = {}
    for statistic, table in (("median", by_month.median()), ("spread", by_month.std())):
        for name, column in table[table.index >= 0].items():
            earlier: FloatArray = column[column.index < shift.month].to_numpy(dtype=float)
            now = float(column[column.index >= shift.month].mean())
            p_value = signs.shift_p_value(earlier, now)
            if p_value < _MOVED_P_VALUE and name not in others:
                others[name] = (
                    p_value,
                    moved(name, statistic, float(pd.Series(earlier).mean()), now),
                )
    clearest = ranked(others, lambda name: -np.log(others[name][0] + 1e-300))
    tags = [moved(name, "median", *values) for name, values in shift.moved.items()]
    return [*tags, *(others[name][1] for name in clearest)][:_MAX_MOVED_TAGS]
