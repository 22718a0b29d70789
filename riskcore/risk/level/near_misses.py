"""Estimates how often a limit will be crossed, from the peaks that stayed inside it."""

from dataclasses import dataclass

import numpy as np

from riskcore._typing import FloatArray
from riskcore.period import DAY_SECONDS
from riskcore.risk.record import Limit, OperatingRecord

MAX_PEAKS = 30
MIN_PEAKS = 10
"""So many of the furthest peaks are used, and at most half of all. Ten take about two months."""
TAIL_WEIGHT = 10
"""The shape of the gamma distribution of the tail's decay. The tail is then a little heavier than
an exponential one, which allows for its extrapolation."""
FADES_BELOW = 0.03
"""A lower rate than this is more than three years of peaks can show [1/year]."""
_LISTED = 3


@dataclass(frozen=True)
class NearMisses:
    """The closest approaches to one limit, closest first."""

    limit: Limit
    times: FloatArray
    values: FloatArray
    rate: float
    """The crossings that they imply [1/year]."""


def implied_rate(shortfalls: FloatArray, years: float) -> float:
    """Calculate the crossings of a limit that separate peaks inside it imply.

    Parameters
    ----------
    shortfalls : ndarray of shape (n_peaks,)
        How far each peak stayed from the limit, closest first [the variable's unit].
    years : float
        The time in which they came.

    Returns
    -------
    float
        n/T · (1 + d / 10s)^-10 [1/year], for the n closest peaks, which lie by s on average above
        the next one, itself d from the limit. It fades out below `FADES_BELOW`.

    Examples
    --------
    >>> round(implied_rate(np.r_[np.full(30, 3.0), np.full(30, 5.0)], years=3), 2)
    1.04
    """
    count = min(MAX_PEAKS, len(shortfalls) // 2)
    if count < MIN_PEAKS:
        return 0.0
    distance = shortfalls[count]
    mean_excess = distance - shortfalls[:count].mean()
    if mean_excess <= 1e-9 * distance:
        return 0.0
    rate = count / years * (1 + distance / (TAIL_WEIGHT * mean_excess)) ** -TAIL_WEIGHT
    return float(rate * rate / (rate + FADES_BELOW))


def near_misses(record: OperatingRecord, limit: Limit) -> NearMisses:
    """Find the peaks inside a limit that are each the furthest of three days."""
    held = record.samples[limit.variable]
    starts = np.arange(record.month_edges[0], record.month_edges[-1], DAY_SECONDS)
    lowest, highest = held.extremes(starts, starts + DAY_SECONDS)
    daily = np.nan_to_num(highest if limit.outwards > 0 else -lowest, nan=-np.inf)
    padded = np.r_[-np.inf, daily, -np.inf]
    is_peak = (daily > padded[:-2]) & (daily >= padded[2:])
    days = np.flatnonzero(is_peak & (daily <= limit.outwards * limit.value))
    days = days[np.argsort(-daily[days], kind="stable")]
    values = limit.outwards * daily[days]
    years = float(record.years_by_variable[limit.variable].sum()) / record.running_share
    rate = implied_rate(np.abs(limit.value - values), years)

    def time_of(day: int, value: float) -> float:
        first = np.searchsorted(held.until, starts[day], side="right")
        return float(held.start[first + np.argmax(held.value[first:] == value)])

    times = [time_of(*peak) for peak in zip(days[:_LISTED], values[:_LISTED], strict=True)]
    return NearMisses(limit, np.array(times), values[:_LISTED], rate)
