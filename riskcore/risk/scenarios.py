"""Finds each scenario's demands in a month: from its trigger, or as its share of a frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore.barriers.bayesian.incidents import JEFFREYS
from riskcore.config.scenario import Scenario
from riskcore.config.site import ProcessKeys
from riskcore.deviation.episodes import overlaps
from riskcore.period import YEAR
from riskcore.risk.barriers.high_demand import BarrierDemands
from riskcore.risk.demands import Demands, EndStateProbabilities, distinct_times
from riskcore.risk.losses import UnitLosses, build_losses
from riskcore.risk.month import UnitMonth, observe_month
from riskcore.risk.pooling import PooledData

_STUDY_STEP_SECONDS = 3 * 3600  # how finely a frequency is spread over the month's barriers


@dataclass(frozen=True)
class ScenarioMonth:
    """One scenario's demands in a month, and what its end states cost."""

    scenario: Scenario
    losses: UnitLosses
    observed: UnitMonth | None
    """The month as its trigger sees it. None for a scenario that leaves no trace in the data."""
    from_study: Demands
    """Without a trigger, the month's share of its frequency."""

    @property
    def parts(self) -> Sequence[Demands]:
        return self.observed.demands.parts if self.observed else [self.from_study]

    def sees_all_of(self, whole: UnitMonth) -> bool:
        """Tell whether its episodes are those of the unit as a whole."""
        return self.observed is not None and self.observed.record.limits == whole.record.limits

    def probability(
        self, of_unit: pd.Series, windows: pd.DataFrame, whole: UnitMonth, share: float
    ) -> pd.Series:
        """Return its probability of deviation, from the unit's in each window.

        It is 1 while its trigger is beyond the limit, and 0 during another's excursion. Elsewhere
        it is the unit's times the `share` of the unit's episodes that it has had.
        """
        if self.observed is None or self.observed is whole:
            return of_unit
        starts = unix_seconds(of_unit.index)
        ends = starts + windows["length"].loc[of_unit.index].to_numpy()
        ahead = (
            (of_unit * share).clip(upper=1).mask(overlaps(whole.record.excursions, starts, ends), 0)
        )
        return ahead.mask(overlaps(self.observed.record.excursions, starts, ends), 1)

    def barrier_demands(self, rate: float) -> BarrierDemands:
        """Return its demands as the barriers meet them, which go on at this `rate` [1/year]."""
        return self.observed.barrier_demands(rate) if self.observed else BarrierDemands(rate)


def observe_scenarios(
    unit: ProcessKeys, pooled: PooledData, end_states: EndStateProbabilities, cuts: Sequence[float]
) -> list[ScenarioMonth]:
    """Find the demands of each of a unit's scenarios in the last pooled month.

    `end_states` gives those of all the scenarios. It serves only to say which value or moment of
    a demand is the costliest. `cuts` are the times at which they jump [s since 1970].
    """
    losses = build_losses(unit, unit.all_end_states)
    running = _running_years(pooled, cuts)
    months = []
    for scenario in unit.all_scenarios:
        own = losses.of_scenario(scenario)
        observed = None
        if scenario.is_observed:

            def own_states(times: pd.DatetimeIndex, columns: slice = own.columns) -> np.ndarray:
                return end_states(times)[:, columns]

            observed = observe_month(*_as_triggered(unit, pooled, scenario), own, own_states)
        share = running[:0] if observed else running * (scenario.study_rate or 0)
        months.append(
            ScenarioMonth(scenario, own, observed, Demands(share.index, share.to_numpy(), {}))
        )
    return months


def observe_whole_unit(
    unit: ProcessKeys, pooled: PooledData, months: Sequence[ScenarioMonth]
) -> UnitMonth:
    """Find the episodes of all the key variables together, whichever scenarios they demand."""
    if not unit.scenarios and months[0].observed:
        return months[0].observed
    losses = build_losses(unit, unit.all_end_states)
    states = len(losses.incurred)
    return observe_month(unit, pooled, losses, lambda t: np.broadcast_to(1.0, (len(t), states)))


def episode_shares(whole: UnitMonth, months: Sequence[ScenarioMonth]) -> list[float]:
    """Return how many episodes each scenario has had for one of the unit's, with Jeffreys' half."""
    counts = [len(m.observed.record.episodes) if m.observed else None for m in months]
    prior = JEFFREYS / max(sum(count is not None for count in counts), 1)
    total = len(whole.record.episodes) + JEFFREYS
    return [0.0 if count is None else (count + prior) / total for count in counts]


def joint_exposure(months: Sequence[ScenarioMonth]) -> pd.DataFrame:
    """Return the loss if each end state of any scenario (columns) were certain, by demand time."""
    parts = [(month.losses, part) for month in months for part in month.parts]
    times = distinct_times([part for _, part in parts]).sort_values()
    exposure = np.zeros((len(times), months[-1].scenario.columns.stop))
    for losses, part in parts:
        amounts = part.amounts(losses.by_end_state).sum(axis=2)
        np.add.at(exposure[:, losses.columns], times.searchsorted(part.time), amounts)
    return pd.DataFrame(exposure, times)


def _as_triggered(
    unit: ProcessKeys, pooled: PooledData, scenario: Scenario
) -> tuple[ProcessKeys, PooledData]:
    """Narrow a unit and its data to a scenario's trigger. A logged period triggers none."""
    if (trigger := scenario.trigger) is None:
        return unit, pooled
    name = trigger.variable
    limits = {}
    if trigger.side:
        stated = getattr(unit.variables[name], trigger.side)
        own = stated if trigger.limit is None else trigger.limit
        limits = {side: own if side == trigger.side else None for side in ("low", "high")}
    variables = {name: unit.variables[name].model_copy(update=limits)}
    narrowed = replace(pooled, samples={name: pooled.samples[name]}, logged=pooled.logged[:0])
    return unit.model_copy(update={"variables": variables}), narrowed


def _running_years(pooled: PooledData, cuts: Sequence[float]) -> pd.Series:
    """Return the last month's time less its downtime [years], in short stretches that span no cut.

    Time without data counts, since a hazard that leaves no trace needs none.
    """
    period = pooled.months[-1]
    opening = period.start.timestamp()
    closing = period.end.timestamp()
    edges = np.r_[np.arange(opening, closing, _STUDY_STEP_SECONDS), closing, cuts]
    edges = np.unique(edges.clip(opening, closing))
    windows = pooled.windows
    starts = unix_seconds(windows.index)
    knots = np.r_[starts, closing]
    downtime = np.interp(edges, knots, np.r_[0, np.cumsum(windows["excluded"].to_numpy())])
    seconds = np.maximum(np.diff(edges - downtime), 0)
    middles = pd.to_datetime((edges[:-1] + edges[1:]) / 2, unit="s", utc=True).as_unit("us")
    return pd.Series(seconds / YEAR.total_seconds(), middles)[seconds > 1e-3]
