"""Describes what a unit's risk level rests on."""

from collections.abc import Sequence
from math import ceil, floor

import numpy as np
import pandas as pd

from riskcore._ranking import ranked
from riskcore._timeseries import moment, unix_seconds
from riskcore._typing import FloatArray
from riskcore.config import Unit
from riskcore.data.unit_data import UnitData
from riskcore.period import Period
from riskcore.results.level import (
    Approach,
    ClampResult,
    Dismissed,
    LevelBasis,
    LevelChange,
    MovedTag,
    NearMissResult,
    SuspectedDemandResult,
    SuspectedInstrument,
)
from riskcore.risk.instruments import SuspectedFault
from riskcore.risk.level import signs
from riskcore.risk.level.near_misses import NearMisses
from riskcore.risk.level.shifts import Shift
from riskcore.risk.month import UnitMonth
from riskcore.risk.scenario_risk import ScenarioRisk
from riskcore.risk.wording import dismissal_entry

_MOVED_P_VALUE = 0.002  # below which a tag is said to have moved; by judgement
_MAX_MOVED_TAGS = 3
_NEAR_MISSES_COUNT = 0.25  # if they imply this share of the rate; by judgement


def describe_level(
    unit: Unit, month: UnitMonth, data: UnitData, risks: Sequence[ScenarioRisk]
) -> LevelBasis | None:
    """Say which months and episodes the level pools, and whether it has changed."""
    months = month.pooled.months
    period = month.period
    seen = [
        (risk.month.scenario, risk.estimate)
        for risk in risks
        if risk.estimate and risk.estimate.years.any() and risk.month.pool == risk.month.scenario.id
    ]
    if not seen:
        return None
    estimates = [estimate for _, estimate in seen]
    years = np.max([estimate.years for estimate in estimates], axis=0)
    by_time = {each.time: each for estimate in estimates for each in estimate.suspected}
    suspected = [by_time[time] for time in sorted(by_time)]
    near = {each.limit: each for estimate in estimates for each in estimate.near_misses}
    clamps = {(c.limit.variable, c.value): c for estimate in estimates for c in estimate.clamps}
    implied = sum(each.rate for each in near.values())
    has_episodes = any(estimate.demands.any() for estimate in estimates)
    episode_rate = sum(estimate.posterior.rate for estimate in estimates)
    return LevelBasis(
        running_share=month.record.running_share,
        near_misses=[_near_misses(each, period) for each in near.values() if len(each.times)],
        clamps=[
            ClampResult(variable=name, value=value, peaks=len(each.starts))
            for (name, value), each in clamps.items()
        ],
        is_assumed=not has_episodes and implied < _NEAR_MISSES_COUNT * episode_rate,
        months=int(np.count_nonzero(years)),
        first_period=str(months[0]),
        observed_years=float(years.sum()),
        episodes=len(month.record.episodes),
        episode_rate=episode_rate,
        demand_rate=sum(estimate.posterior.demand_rates.sum() for estimate in estimates),
        dispersion=max(estimate.posterior.dispersion for estimate in estimates),
        changes=[
            LevelChange(
                since=str(months[shift.month]),
                direction="up" if shift.direction > 0 else "down",
                signs=list(shift.signs),
                earlier_demand_rate=estimate.demands[: shift.month].sum()
                / estimate.years[: shift.month].sum()
                * estimate.running_share,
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


def _near_misses(found: NearMisses, period: Period) -> NearMissResult:
    return NearMissResult(
        variable=found.limit.variable,
        side="high" if found.limit.outwards > 0 else "low",
        limit=found.limit.value,
        closest=[
            Approach(time=moment(time, period.timezone), value=value)
            for time, value in zip(found.times, found.values, strict=True)
        ],
        implied_rate=found.rate,
    )


def describe_fault(fault: SuspectedFault, period: Period) -> SuspectedInstrument:
    """Describe a suspected instrument fault, with the entry that would dismiss it."""
    start = moment(floor(fault.start), period.timezone)
    end = moment(ceil(fault.end), period.timezone)
    entry = dismissal_entry("variable", fault.variable, start, end)
    return SuspectedInstrument(
        kind=fault.kind,
        variable=fault.variable,
        start=start,
        end=end,
        value=fault.value,
        entry=entry,
    )


def describe_dismissed(unit: Unit, month: UnitMonth) -> list[Dismissed]:
    """List the site file's `dismissed` entries that bear on the pooled months."""
    zone = month.period.timezone
    edges = month.record.month_edges
    listed = []
    for each in unit.dismissed:
        start, end = each.seconds(zone)
        if start < edges[-1] and end > edges[0]:
            times = {"start": moment(start, zone), "end": moment(floor(min(end, edges[-1])), zone)}
            listed.append(Dismissed.model_validate(dict(each) | times))
    return listed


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
    tags = [moved(name, "plateau", *values) for name, values in shift.moved.items()]
    return [*tags, *(others[name][1] for name in clearest)][:_MAX_MOVED_TAGS]
