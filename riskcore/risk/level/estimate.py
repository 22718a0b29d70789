"""Estimates the episodes that a unit has in a year as it runs now, from its pooled record."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import pdtr, pdtrc

from riskcore._timeseries import unix_seconds
from riskcore._typing import BoolArray, FloatArray
from riskcore.barriers.bayesian.incidents import JEFFREYS
from riskcore.config.historian import Variable
from riskcore.data.unit_data import UnitData
from riskcore.deviation.episodes import merge, overlaps
from riskcore.period import DAY_SECONDS, YEAR_SECONDS
from riskcore.risk.demands import expected_episodes
from riskcore.risk.deviation import DeviationForecast
from riskcore.risk.instruments import Clamp, find_clamp
from riskcore.risk.level import shifts, signs
from riskcore.risk.level.near_misses import NearMisses, near_misses
from riskcore.risk.level.posterior import (
    LOGGED_ONLY,
    EpisodePosterior,
    PooledEpisodes,
    WatchedLimit,
    episode_posterior,
    rate_posterior,
    study_posterior,
)
from riskcore.risk.level.rate import RatePrior, fading_prior, leaving
from riskcore.risk.level.shifts import CurrentRecord, MonthlyForecast, Shift
from riskcore.risk.month import UnitMonth
from riskcore.risk.peaks import KeyValues, Severity, overshoot, typical_value
from riskcore.risk.record import TIME_TOLERANCE_SECONDS, Limit, OperatingRecord
from riskcore.risk.suspected import SuspectedDemand, suspected_demands

CONTRADICTION_PROBABILITY = 0.01
"""A record contradicts a study if its count lies in a Poisson tail this small. A convention."""
LONG_EPISODE_SECONDS = 7 * DAY_SECONDS
RECOVERY_SECONDS = 31 * DAY_SECONDS
"""An episode so long, such as an undeclared stop, unsettles the model's slow means for so long."""
MODELS_WITHOUT_FORECAST = ("joint", "monitor", "base_rate")
"""These say how abnormal the present is, which is no sign that more episodes will come."""


@dataclass(frozen=True)
class LevelEstimate:
    """The episodes to expect, and what that rests on. Arrays have a value for each pooled month."""

    posterior: EpisodePosterior
    years: FloatArray
    """The time with good data."""
    demands: FloatArray
    """The demands that came or, without key variables, that the given probability implies."""
    shifts: list[Shift]
    in_season: bool
    suspected: list[SuspectedDemand]
    running_share: float = 1.0
    near_misses: list[NearMisses] = field(default_factory=list)
    clamps: list[Clamp] = field(default_factory=list)


def forecast_windows(
    month: UnitMonth, data: UnitData, deviation: DeviationForecast
) -> pd.DataFrame:
    """Return the windows of history and period, with the probability of a new episode.

    A learned model has none for the horizon after an episode: a crossing then would only prolong
    that episode, and the model is not calibrated there.
    """
    if deviation.history_probability is None:
        return month.pooled.windows
    starts = unix_seconds(data.windows.index)
    record = month.record
    ends = starts + data.windows["length"].to_numpy()
    aftermath = overlaps(record.episodes, starts - record.horizon_seconds, ends)
    return data.windows.assign(probability=deviation.history_probability.mask(aftermath))


def estimate_level(
    month: UnitMonth | None,
    forecast: pd.DataFrame | None,
    study_rate: float | None = None,
    is_explained: Callable[[Clamp], bool] = lambda clamp: False,
) -> LevelEstimate | None:
    """Estimate the rate and the severity of a unit's episodes.

    Parameters
    ----------
    month : UnitMonth or None
        None for a scenario that leaves no trace in the data.
    forecast : pandas.DataFrame or None
        Windows of the history and the period, with their `length` [s], the time `covered` [s] and
        the `probability` of deviation. None if the model does not look ahead.
    study_rate : float, optional
        The episodes that a study assumed [1/year]. With what near misses imply, it is the mean of
        the fading prior, unless the record shows a change of level.
    is_explained : callable, optional
        Tells whether a trip explains peaks that pile up at one value. If not, they are censored.

    Returns
    -------
    LevelEstimate or None
        None with neither a study nor data in any pooled month.
    """
    if month and not month.record.samples:
        return _from_given_probability(month)
    if month is None or not month.record.years.any():
        if study_rate is None:
            return None
        return LevelEstimate(study_posterior(study_rate), np.zeros(1), np.zeros(1), [], False, [])
    record = month.record
    suspected = suspected_demands(record, month.pooled)
    monthly = None if forecast is None else _monthly_forecast(month, forecast)
    current = shifts.current_record(record, monthly)
    limits = [each for each in record.each_limit if record.years_by_variable[each.variable].any()]
    approaches = [near_misses(record, limit) for limit in limits]
    variables = month.severity.variables
    piles = (find_clamp(record, limit, variables[limit.variable]) for limit in limits)
    clamps = [clamp for clamp in piles if clamp and not is_explained(clamp)]
    if current.shifts:
        prior = RatePrior(np.full(len(limits), JEFFREYS / len(limits)), years=0.0)
    else:
        prior = fading_prior(record, study_rate, np.array([each.rate for each in approaches]))
    return LevelEstimate(
        posterior=_posterior(current, limits, prior, month.severity, suspected, clamps),
        years=record.years,
        demands=record.count_by_month(record.demands.start),
        shifts=current.shifts,
        in_season=not current.shifts and shifts.is_in_season(record),
        suspected=suspected,
        running_share=record.running_share,
        near_misses=approaches,
        clamps=clamps,
    )


def poisson_tails(count: int, expected: float) -> tuple[float, float]:
    """Return the probabilities of at least and of at most `count` events, given their mean.

    >>> round(poisson_tails(2, 0.5)[0], 4)
    0.0902
    """
    return float(pdtrc(count - 1, expected)) if count else 1.0, float(pdtr(count, expected))


def _from_given_probability(month: UnitMonth) -> LevelEstimate | None:
    """Without key variables no episode can be seen, so those that are forecast stand in."""
    forecast = _monthly_forecast(month, month.pooled.windows)
    counts = forecast.precursors
    years = forecast.years
    if not years.any():
        return None
    shift = shifts.rate_shift(counts, years, forecast)
    count_weights, time_weights = shifts.month_weights(counts, years, shift)
    share = month.record.running_share
    posterior = rate_posterior(float(counts @ count_weights), float(years @ time_weights) / share)
    return LevelEstimate(posterior, years, counts, [shift] if shift else [], False, [], share)


def _monthly_forecast(month: UnitMonth, windows: pd.DataFrame) -> MonthlyForecast:
    """Add up the precursors by month, but not while the model recovers from a long episode."""
    precursors = expected_episodes(windows, month.record, lead_ups=False)
    starts, ends = month.record.episodes.T
    is_long = ends - starts >= LONG_EPISODE_SECONDS
    recovery = merge(np.column_stack([starts, ends + RECOVERY_SECONDS])[is_long])
    times = unix_seconds(windows.index)
    precursors = precursors.mask(overlaps(recovery, times, times + 1))
    seconds = windows["covered"].where(precursors.notna())
    sum_by_month = month.pooled.sum_by_month
    return MonthlyForecast(sum_by_month(precursors), sum_by_month(seconds) / YEAR_SECONDS)


def _posterior(
    current: CurrentRecord,
    limits: list[Limit],
    prior: RatePrior,
    severity: Severity,
    suspected: list[SuspectedDemand],
    clamps: list[Clamp],
) -> EpisodePosterior:
    """Combine the record with the prior. Times are calendar years, with their share of downtime."""
    record = current.record
    demands = record.demands
    time_weights = current.time_weights / record.running_share
    years = {name: float(each @ time_weights) for name, each in record.years_by_variable.items()}
    watched = [
        WatchedLimit(
            *limit,
            margin=_margin(severity.variables[limit.variable], limit.value),
            years=years[limit.variable] + prior.years,
            prior_episodes=events,
        )
        for limit, events in zip(limits, prior.events, strict=True)
    ]
    values = _priced_values(record, severity)
    beyond = np.column_stack([_overshoot(values, severity, limit) for limit in limits])
    furthest = beyond.max(axis=1)
    worst = np.lexsort((-furthest, demands.episode))[demands.opens_episode]
    passed = np.where(furthest > 0, beyond.argmax(axis=1), LOGGED_ONLY)[worst]

    # An episode could be seen for as long as its own variable had data, or the log was kept.
    log_years = max(float(record.running_seconds @ time_weights) / YEAR_SECONDS, *years.values())
    seen_for = np.array([*(limit.years for limit in watched), log_years + prior.years])
    weights = current.episode_weights[record.month_of(record.episode_starts)]
    fading, peak_weights = (1.0, 1.0) if current.shifts else leaving(record, prior)
    clamped = _is_clamped(current, values, clamps)[worst]
    episodes = PooledEpisodes(
        values=values,
        episode=demands.episode,
        worst_demand=worst,
        limit=passed,
        censored=_ends_in_gap(record, values, suspected)[worst] | clamped,
        clamped=clamped,
        weight=weights,
        years=seen_for[passed],
        peak_weight=weights * peak_weights,
    )
    typical = {name: typical_value(variable) for name, variable in severity.variables.items()}
    dispersion = signs.cluster_dispersion(record.episode_starts)
    posterior = episode_posterior(episodes, watched, typical, dispersion).scaled(fading)
    if prior.is_study or current.shifts:
        return posterior
    # A cause may leave no near misses, so an assumed rate must not narrow the interval's upper end.
    count = len(weights) + JEFFREYS
    factor = count / max(years.values()) / posterior.rate
    return replace(posterior, record_alone=(count / dispersion, factor))


def _is_clamped(current: CurrentRecord, values: KeyValues, clamps: list[Clamp]) -> BoolArray:
    """Tell for each demand whether its worst value is one at which the readings are cut off."""
    clamped = np.zeros(len(current.record.demands.start), dtype=bool)
    for clamp in clamps:
        name = clamp.limit.variable
        moves = (shift.moved[name] for shift in current.shifts if name in shift.moved)
        for move in (0.0, *(float(f"{now - before:.6g}") for before, now in moves)):  # as replayed
            clamped |= np.abs(values[name] - move - clamp.value) <= clamp.tolerance
    return clamped


def _margin(variable: Variable, limit: float) -> float:
    """Return the distance from target to limit. Without one, no loss curve depends on it."""
    return abs(limit - typical_value(variable)) or abs(limit) / 10 or 1.0


def _priced_values(record: OperatingRecord, severity: Severity) -> KeyValues:
    """Return each demand's worst values, or for one that crossed no limit the nearer limit."""
    lowest = record.demands.lowest
    highest = record.demands.highest
    worst = severity.worst(lowest, highest)
    at_limit = severity.at_nearer_limit(lowest, highest)
    crossed = np.any([record.limits[name].outside(y) for name, y in worst.items()], axis=0)
    return {name: np.where(crossed, worst[name], at_limit[name]) for name in worst}


def _overshoot(values: KeyValues, severity: Severity, limit: Limit) -> FloatArray:
    """Return how far each demand passed one limit, on a scale common to all; 0 if it did not."""
    y = values[limit.variable]
    passed = limit.outwards * (y - limit.value) > 0
    return np.where(passed, overshoot(severity.variables[limit.variable], y), 0)


def _ends_in_gap(
    record: OperatingRecord, values: KeyValues, suspected: list[SuspectedDemand]
) -> BoolArray:
    """Tell for each demand whether its worst value stands next to a gap, which may hide a worse."""
    demands = record.demands
    censored = np.zeros(len(demands.start), dtype=bool)
    for gap in suspected:
        if not gap.stopped:
            around = (demands.start <= gap.time) & (
                gap.time <= demands.end + TIME_TOLERANCE_SECONDS
            )
            censored |= around & (values[gap.variable] == gap.value)
    return censored
