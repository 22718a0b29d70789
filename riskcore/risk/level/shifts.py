"""Detects a change of the risk level, from the margin, the forecast and the counts.

Each month the whole record is searched again, so a false alarm lapses when later months do not
bear it out, and a report needs no state from the one before. The thresholds were tuned on
benchmarks/risk_level.py.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from riskcore._ranking import largest
from riskcore._typing import FloatArray, IntArray
from riskcore.risk.level import signs
from riskcore.risk.record import MIN_MONTH_YEARS, Limit, OperatingRecord

Sign = Literal["margin", "forecast", "counts"]

MIN_FACTOR = 2.0
"""A change must at least double the demands, or halve them."""
TOP_QUANTILE = 0.98
"""A move of the operating point must show by half in this quantile too. A convention."""
MIN_REPLAYED_DEMANDS = 4
"""The least by which a replay must differ from what happened."""
MARGIN_P_VALUE = 0.001
"""For the margin, alone or together with the counts."""
MARGIN_ALONE_P_VALUE = 0.02
"""What the margin must show by itself, however clear the counts are."""
RISE_P_VALUE = 0.0005
"""For the counts, alone or together with the forecast."""
FALL_P_VALUE = 0.0003
CONTRADICTION_P_VALUE = 0.002
"""Counts that are this unlikely under a replay show that the margin does not explain them."""
SIGN_P_VALUE = 0.05
"""A sign is named as part of the evidence below this."""
MIN_MONTHS_TO_LOWER = 6
"""For a wider margin. Fewer episodes alone must have lasted a year."""
PRIOR_EPISODES = 2.0
"""What the months before a change are still worth, unless they can be replayed."""
MAX_PRIOR_YEARS = 0.5
"""The same as a time. Two episodes of a quiet unit would outweigh years of new counts."""
MIN_FORECAST_RISE = 1.5
"""A smaller rise is no evidence, however steady the forecast was before."""
MAX_FORECAST_RISE = 10.0
"""The forecast's size is unreliable outside its history."""
SEASON_P_VALUE = 0.01
"""For the counts of a month that is said to be in a season. It moves no figure."""


@dataclass(frozen=True)
class MonthlyForecast:
    """The episodes that the deviation model expected in each month of a record."""

    precursors: FloatArray
    """In spells that came to nothing. Leaving out lead-ups makes it independent of the counts."""
    years: FloatArray
    """The time that was forecast, and 0 for months before the model's history."""


@dataclass(frozen=True)
class Shift:
    """A change of level."""

    month: int
    """The position in the record of the first month at the new level."""
    direction: int
    signs: tuple[Sign, ...]
    moved: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The operating point before and now, of the key variable whose margin explains it."""
    forecast_rise: float = 1.0


@dataclass(frozen=True)
class CurrentRecord:
    """A record as it bears on the unit as it runs now."""

    record: OperatingRecord
    """Replayed on the present operating point, where that has moved."""
    episode_weights: FloatArray
    """What an episode counts for in each month, and in `time_weights` what its time does."""
    time_weights: FloatArray
    shifts: list[Shift]


def current_record(record: OperatingRecord, forecast: MonthlyForecast | None) -> CurrentRecord:
    """Look for changes of level, and adjust the record to the level that holds now.

    Parameters
    ----------
    record : OperatingRecord
    forecast : MonthlyForecast or None
        None where the model does not look ahead.

    Returns
    -------
    CurrentRecord
        Where a key variable's operating point has moved, the earlier months are replayed on the
        new one. If the counts or the forecast have changed beyond that, the earlier months
        become a prior: the old rate times the forecast's rise, worth `PRIOR_EPISODES`.
    """
    shifts: list[Shift] = []
    for limit in record.each_limit:
        is_replayed = any(limit.variable in shift.moved for shift in shifts)
        if not is_replayed and (moved := _margin_shift(record, limit)):
            shift, record = moved
            shifts.append(shift)
    starts = record.episode_starts
    counts = record.count_by_month(starts)
    of_rate = rate_shift(
        counts,
        record.years,
        None if shifts else forecast,  # it was made on the record as it came, not as replayed
        signs.cluster_dispersion(starts),
        record.operating_points.values(),
    )
    weights = month_weights(counts, record.years, of_rate)
    return CurrentRecord(record, *weights, [*shifts, of_rate] if of_rate else shifts)


def month_weights(
    counts: FloatArray, years: FloatArray, shift: Shift | None
) -> tuple[FloatArray, FloatArray]:
    """Return what each month's episodes and its time count for, given a change of rate."""
    episode_weights = np.ones(len(years))
    time_weights = np.ones(len(years))
    if shift:
        earlier = slice(shift.month)
        earlier_years = years[earlier].sum()
        rate = shift.forecast_rise * (counts[earlier].sum() + 0.5) / earlier_years
        prior_years = min(PRIOR_EPISODES / rate, MAX_PRIOR_YEARS, earlier_years)
        time_weights[earlier] = prior_years / earlier_years
        episode_weights[earlier] = shift.forecast_rise * time_weights[earlier]
    return episode_weights, time_weights


def _splits(years: FloatArray) -> list[int]:
    """List the months at which a change may have begun."""
    seen = years > 0
    earlier: IntArray = np.cumsum(seen) - seen
    return np.flatnonzero(seen & (earlier >= signs.MIN_EARLIER_MONTHS)).tolist()


def _margin_shift(record: OperatingRecord, limit: Limit) -> tuple[Shift, OperatingRecord] | None:
    """Find a move of a variable's operating point that matters, with the record replayed on it."""
    points = record.operating_points[limit]
    splits = _splits(~np.isnan(points) * record.years)
    if not splits:
        return None
    split, points = signs.best_step(points, splits)
    # The later half of the months since then keeps up with a drift that goes on.
    later = points[split:][~np.isnan(points[split:])]
    before = float(np.nanmean(points[:split]))
    now = float(later[len(later) // 2 :].mean())
    p_margin = signs.shift_p_value(points[:split], now)
    if p_margin > MARGIN_ALONE_P_VALUE or signs.is_seasonal(points, split):
        return None
    if not _top_moved_too(record, limit, split, now - before):
        return None
    replayed = record.replayed(limit.variable, now - before, split)
    direction = _replay_direction(record, replayed, split)
    if direction != np.sign(limit.outwards * (now - before)) or _contradicts(
        replayed, split, direction
    ):
        return None
    if direction < 0 and len(later) < MIN_MONTHS_TO_LOWER:
        return None
    p_counts = _count_p_value(record, split, direction)
    if min(p_margin, signs.combined_p_value(p_margin, p_counts)) > MARGIN_P_VALUE:
        return None
    shown: tuple[Sign, ...] = ("margin", "counts") if p_counts < SIGN_P_VALUE else ("margin",)
    return Shift(split, direction, shown, {limit.variable: (before, now)}), replayed


def _top_moved_too(record: OperatingRecord, limit: Limit, split: int, move: float) -> bool:
    """Tell a move of the operating point from another share of time on an unchanged plateau."""
    # `move` is net of any season, which moves every quantile alike and so leaves these gaps alone.
    gaps = record.monthly_quantiles(limit, TOP_QUANTILE) - record.operating_points[limit]
    later = gaps[split:][~np.isnan(gaps[split:])]
    return bool((later[len(later) // 2 :].mean() - np.nanmean(gaps[:split])) / move >= -0.5)


def _replay_direction(record: OperatingRecord, replayed: OperatingRecord, split: int) -> int:
    """Return 1 or -1 if a replay has clearly more or fewer demands than came, and otherwise 0."""
    came, would_have_come = (
        each.count_by_month(each.demands.start)[:split].sum() for each in (record, replayed)
    )
    fewer, more = sorted([came, would_have_come])
    if more < max(MIN_FACTOR * fewer, fewer + MIN_REPLAYED_DEMANDS):
        return 0
    return 1 if would_have_come > came else -1


def _count_p_value(record: OperatingRecord, split: int, direction: int) -> float:
    starts = record.episode_starts
    dispersion = signs.cluster_dispersion(starts)
    return signs.count_p_value(
        record.count_by_month(starts), record.years, split, direction, dispersion
    )


def _contradicts(replayed: OperatingRecord, split: int, direction: int) -> bool:
    """Tell whether the demands since the move fall far short of the change that a replay shows."""
    demands = replayed.count_by_month(replayed.demands.start)
    p_value = signs.count_p_value(demands, replayed.years, split, -direction)
    ratio = signs.rate_ratio(demands, replayed.years, split)
    far_short = ratio < 1 / MIN_FACTOR if direction > 0 else ratio > MIN_FACTOR
    return far_short and p_value < CONTRADICTION_P_VALUE


def _monthly_rates(amounts: FloatArray, years: FloatArray) -> FloatArray:
    unknown = np.full(len(years), np.nan)
    return np.divide(amounts, years, out=unknown, where=years >= MIN_MONTH_YEARS)


def rate_shift(
    counts: FloatArray,
    years: FloatArray,
    forecast: MonthlyForecast | None,
    dispersion: float = 1.0,
    operating_points: Collection[FloatArray] = (),
) -> Shift | None:
    """Find the clearest change in how often episodes come, from their monthly counts."""
    rates = _monthly_rates(counts, years)

    def is_season(split: int) -> bool:
        moved = (_moved_with_season(points, split) for points in operating_points)
        return signs.is_seasonal(rates, split) or any(moved)

    candidates = []
    for split in _splits(years):
        ratio = signs.rate_ratio(counts, years, split)
        p_counts = signs.count_p_value(counts, years, split, 1, dispersion)
        p_forecast, rise = _forecast_rise(forecast, split)
        p_rise = min(p_counts, signs.combined_p_value(p_counts, p_forecast))
        if p_rise < RISE_P_VALUE and (
            rise >= MIN_FACTOR or (ratio >= MIN_FACTOR and not is_season(split))
        ):
            evidence: dict[Sign, float] = {"forecast": p_forecast, "counts": p_counts}
            shown = tuple(sign for sign, p in evidence.items() if p < SIGN_P_VALUE)
            candidates.append((p_rise, Shift(split, 1, shown, forecast_rise=rise)))
        elif ratio <= 1 / MIN_FACTOR and np.count_nonzero(years[split:]) >= 12:
            p_fall = signs.count_p_value(counts, years, split, -1, dispersion)
            if p_fall < FALL_P_VALUE and not is_season(split):
                candidates.append((p_fall, Shift(split, -1, ("counts",))))
    return candidates[largest(-p for p, _ in candidates)][1] if candidates else None


def _moved_with_season(points: FloatArray, split: int) -> bool:
    """Tell whether an operating point stands apart since `split`, as it did a year before."""
    return signs.is_seasonal(points, split) and (
        signs.shift_p_value(points[:split], float(np.nanmean(points[split:]))) < SIGN_P_VALUE
    )


def _forecast_rise(forecast: MonthlyForecast | None, split: int) -> tuple[float, float]:
    """Return the p-value and the factor of the forecast's rise; 1 and 1 if there is none."""
    if forecast is None:
        return 1.0, 1.0
    years = np.where(forecast.years >= MIN_MONTH_YEARS, forecast.years, 0)
    rates = _monthly_rates(forecast.precursors, years)
    p_value = signs.forecast_p_value(forecast.precursors, years, split)
    if p_value == 1 or signs.is_seasonal(rates, split):
        return 1.0, 1.0
    earlier = np.nanmean(rates[:split])
    later = np.nanmean(rates[split:])
    rise = float(later / max(earlier, later / MAX_FORECAST_RISE))
    return (p_value, rise) if rise >= MIN_FORECAST_RISE else (1.0, 1.0)


def is_in_season(record: OperatingRecord) -> bool:
    """Tell whether the last month has twice the usual demands, as it had in earlier years."""
    years = record.years
    last = len(record.years) - 1
    if not years[last] or not years[:last].any():
        return False
    counts = record.count_by_month(record.episode_starts)
    if (
        signs.rate_ratio(counts, years, last) >= MIN_FACTOR
        and signs.poisson_p_value(counts[:last].sum(), counts[last], years[last] / years.sum())
        < SEASON_P_VALUE
        and signs.is_seasonal(_monthly_rates(counts, years), last)
    ):
        return True
    for limit, points in record.operating_points.items():
        if signs.is_seasonal(points, last):
            replayed = record.replayed(
                limit.variable, points[last] - np.nanmean(points[:last]), last
            )
            if _replay_direction(record, replayed, last) > 0:
                return True
    return False
