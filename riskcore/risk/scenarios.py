"""Finds each scenario's demands in a month: from its trigger, or as its share of a frequency."""

from collections import defaultdict
from collections.abc import Callable, Sequence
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
    pool: str = ""
    """The id of the first scenario with the same trigger or, without one, the same cause."""
    share: float = 1.0
    """Of its trigger's episodes, which the scenarios that have it share by their frequencies."""
    study_episodes: float | None = None
    """What the study assumed of all those scenarios together [1/year]."""

    @property
    def parts(self) -> Sequence[Demands]:
        if self.observed is None:
            return [self.from_study]
        return [
            replace(part, count=part.count * self.share) for part in self.observed.demands.parts
        ]

    def sees_all_of(self, whole: UnitMonth) -> bool:
        """Tell whether its episodes are those of the unit as a whole."""
        return self.observed is not None and self.observed.record.limits == whole.record.limits

    def probability(
        self, of_unit: pd.Series, windows: pd.DataFrame, whole: UnitMonth, share: float
    ) -> pd.Series:
        """Return its probability of deviation, from the unit's in each window.

        It is its own share while its trigger is beyond the limit, and 0 during another's excursion.
        Elsewhere it is the unit's times the `share` of the unit's episodes that it has had.
        """
        if self.observed is None or self.observed is whole:
            return of_unit
        starts = unix_seconds(of_unit.index)
        ends = starts + windows["length"].loc[of_unit.index].to_numpy()
        ahead = (
            (of_unit * share).clip(upper=1).mask(overlaps(whole.record.excursions, starts, ends), 0)
        )
        return ahead.mask(overlaps(self.observed.record.excursions, starts, ends), self.share)

    def barrier_demands(self, rate: float) -> BarrierDemands:
        """Return its demands as the barriers meet them, which go on at this `rate` [1/year]."""
        if self.observed is None:
            return BarrierDemands(rate)
        ends = self.observed.record.episodes[:, 1]
        known_until = self.observed.period.end.timestamp()
        return BarrierDemands(rate, known_until, ends, np.full(len(ends), self.share))


def observe_scenarios(
    unit: ProcessKeys, pooled: PooledData, end_states: EndStateProbabilities, cuts: Sequence[float]
) -> list[ScenarioMonth]:
    """Find the demands of each of a unit's scenarios in the last pooled month.

    `end_states` gives those of all the scenarios. It serves only to say which value or moment of
    a demand is the costliest. `cuts` are the times at which they jump [s since 1970].
    """
    losses = build_losses(unit, unit.all_end_states)
    running = _running_years(pooled, cuts)
    first_with: dict[object, ScenarioMonth] = {}
    months = []
    for scenario in unit.all_scenarios:
        own = losses.of_scenario(scenario)
        observed = None
        source: object = ("cause", scenario.cause) if scenario.cause else ("id", scenario.id)
        if scenario.is_observed:
            narrowed, data = _as_triggered(unit, pooled, scenario)
            source = tuple((name, v.low, v.high) for name, v in narrowed.key_variables.items())
            first = first_with[source].observed if source in first_with else None

            def own_states(times: pd.DatetimeIndex, columns: slice = own.columns) -> np.ndarray:
                return end_states(times)[:, columns]

            observed = observe_month(
                narrowed, data, own, own_states, first.record if first else None
            )
        count = running[:0] if observed else running * (scenario.study_rate or 0)
        month = ScenarioMonth(scenario, own, observed, Demands(count.index, count.to_numpy(), {}))
        months.append(replace(month, pool=first_with.setdefault(source, month).scenario.id))
    return shared_out(months, lambda month: 1.0)


def shared_out(
    months: Sequence[ScenarioMonth], crossing_share: Callable[[ScenarioMonth], float]
) -> list[ScenarioMonth]:
    """Share each trigger's episodes among its scenarios, in proportion to their frequencies.

    The record cannot tell the causes of one deviation apart. Scenarios with one `cause` count once,
    and each takes that cause's whole share. One without a frequency takes every episode.
    `crossing_share` gives the share of a scenario's initiating events that become episodes.
    """
    frequencies = {
        month.scenario.id: rate * crossing_share(month)
        for month in months
        if month.observed and (rate := month.scenario.study_rate)
    }
    by_cause: dict[str, dict[object, float]] = defaultdict(dict)
    for month in months:
        if frequency := frequencies.get(month.scenario.id):
            causes = by_cause[month.pool]
            cause = month.scenario.cause or month.scenario.first_column
            causes[cause] = max(causes.get(cause, 0), frequency)
    totals = {pool: sum(causes.values()) for pool, causes in by_cause.items()}
    shared = []
    for month in months:
        total = totals.get(month.pool)
        frequency = frequencies.get(month.scenario.id)
        share = frequency / total if frequency and total else 1.0
        shared.append(replace(month, share=share, study_episodes=total))
    return shared


def one_for_each_trigger(months: Sequence[ScenarioMonth]) -> list[UnitMonth]:
    """Return the month as each different trigger sees it."""
    return [m.observed for m in months if m.observed and m.pool == m.scenario.id]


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
    prior = JEFFREYS / max(len(one_for_each_trigger(months)), 1)
    total = len(whole.record.episodes) + JEFFREYS
    return [
        month.share * (len(month.observed.record.episodes) + prior) / total
        if month.observed
        else 0.0
        for month in months
    ]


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
