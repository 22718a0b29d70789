"""Finds a period's demands on the barriers: what the plant did, before any price is put on it.

An episode is one demand, and one more each time that `renew_after` runs out with a key variable
beyond its limit. A demand belongs to the month in which it begins, and is priced at its own peak.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from riskcore._ranking import largest
from riskcore._timeseries import moment, unix_seconds
from riskcore._typing import FloatArray, IntArray
from riskcore.data.unit_data import UnitData
from riskcore.deviation.episodes import overlaps
from riskcore.period import Period
from riskcore.risk.peaks import KeyValues, Peak, Severity, during, find_peak, overshoot
from riskcore.risk.pooling import PooledData
from riskcore.risk.record import OperatingRecord

EndStateProbabilities = Callable[[pd.DatetimeIndex], FloatArray]
AmountsAt = Callable[[KeyValues, int], FloatArray]
"""Gives a loss or a number of fatalities by point, end state and category, for so many points."""

_WORTH_MOVING = 1.01  # a demand is priced at another moment only if that costs 1% more
_BARRIER_STEP = "5min"  # how finely a demand is searched for the barriers' weakest moment


@dataclass(frozen=True)
class Demands:
    """Demands on the barriers: when each came, what it counts for, and the values it reached."""

    time: pd.DatetimeIndex
    count: FloatArray
    values: KeyValues
    """The key variables' values at which each demand is priced."""
    already_priced: KeyValues | None = None
    """Values whose loss an earlier report has counted, and which is therefore taken off."""

    def amounts(self, at: AmountsAt) -> FloatArray:
        """Return count × amount, by demand, end state and category."""
        each = at(self.values, len(self.time))
        if self.already_priced is not None:
            each = np.maximum(each - at(self.already_priced, len(self.time)), 0)
        return self.count[:, None, None] * each


def distinct_times(parts: Sequence[Demands]) -> pd.DatetimeIndex:
    """Return each time at which any of these demands came, once."""
    first, *others = (part.time for part in parts)
    return first.append(others).unique()


@dataclass(frozen=True)
class Episode:
    """An episode that overlaps the period, as far as it was known at the period's end."""

    start: datetime
    end: datetime
    peak: Peak


@dataclass(frozen=True)
class PeriodDemands:
    """A period's demands, by where they came from."""

    episodes: list[Episode]
    """In time order, so only the first can have begun before the period."""
    begun: Demands
    """The demands that began in the period."""
    episode_of: IntArray
    """For each of those, its position in `episodes`."""
    worsened: Demands
    """The demand that was under way when the period began, if any."""
    implied: Demands
    """For a unit without key variables, the demands that its given probability implies."""

    @property
    def parts(self) -> tuple[Demands, Demands, Demands]:
        return self.begun, self.worsened, self.implied


def find_demands(
    pooled: PooledData,
    record: OperatingRecord,
    severity: Severity,
    end_states: EndStateProbabilities,
) -> PeriodDemands:
    """Find the demands of the last pooled month."""
    period = pooled.months[-1]
    log = record.demands
    opening = period.start.timestamp()
    begun = np.flatnonzero(log.start >= opening)
    under_way = np.flatnonzero((log.start < opening) & (log.end > opening))
    rows = np.unique(log.episode[np.r_[under_way, begun]])
    edges = pd.date_range(period.start, period.end, freq=_BARRIER_STEP, inclusive="left")
    barriers_vary = bool(len(rows)) and bool(np.ptp(end_states(edges), axis=0).any())

    def peak(start: float, end: float) -> Peak:
        return find_peak(pooled.samples, severity, moment(start), moment(end))

    def priced_peak(row: np.integer) -> Peak:
        worst = peak(log.start[row], log.end[row])
        if not barriers_vary:
            return worst
        span = moment(max(log.start[row], opening)), moment(log.end[row])
        return _costliest_moment(span, worst, pooled.samples[worst.variable], severity, end_states)

    before = [peak(log.start[row], opening) for row in under_way]
    implied = expected_episodes(pooled.windows[pooled.windows.index >= period.start], record)
    implied = implied[(implied > 0) & (not severity.variables)]
    return PeriodDemands(
        episodes=[Episode(moment(a), moment(b), peak(a, b)) for a, b in record.episodes[rows]],
        begun=_at_peaks([priced_peak(row) for row in begun], severity, period),
        episode_of=np.searchsorted(rows, log.episode[begun]),
        worsened=_at_peaks([priced_peak(row) for row in under_way], severity, period, before),
        implied=Demands(implied.index, implied.to_numpy(dtype=float), {}),
    )


def _costliest_moment(
    span: tuple[datetime, datetime],
    peak: Peak,
    variable_samples: pd.DataFrame,
    severity: Severity,
    end_states: EndStateProbabilities,
) -> Peak:
    """Return a demand's peak, unless weaker barriers made another moment cost more."""
    start, end = (pd.Timestamp(time).tz_convert("UTC") for time in span)
    samples = during(variable_samples, start, end)
    if samples.empty or not peak.crossed:
        return peak
    # A sample may hold for hours, in which the barriers change.
    grid = pd.date_range(start, end, freq=_BARRIER_STEP, inclusive="left")
    times = grid.union(samples.index[samples.index >= start])
    at = np.maximum(samples.index.searchsorted(times, side="right") - 1, 0)
    values = samples["value"].to_numpy(dtype=float)[at]
    outside = overshoot(severity.variables[peak.variable], values) > 0
    times = times[outside].insert(0, pd.Timestamp(max(peak.time, start)).tz_convert("UTC"))
    points = {name: np.full(len(times), value) for name, value in peak.priced_at.items()}
    points[peak.variable][1:] = values[outside]
    losses = severity.losses.by_end_state(points, len(times)).sum(axis=2)
    costs = (end_states(times) * losses).sum(axis=1)
    best = largest(costs)
    if costs[best] <= _WORTH_MOVING * costs[0]:
        return peak
    return replace(peak, time=times[best], priced_at={n: float(y[best]) for n, y in points.items()})


def extremes(data: UnitData, times: pd.Index, severity: Severity) -> tuple[KeyValues, KeyValues]:
    """Return the key variables' lowest and highest values in the windows that start at `times`."""
    lowest, highest = (
        {name: table.loc[times, name].to_numpy(dtype=float) for name in severity.variables}
        for table in (data.minimum, data.maximum)
    )
    return lowest, highest


def _at_peaks(
    peaks: list[Peak], severity: Severity, period: Period, before: list[Peak] | None = None
) -> Demands:
    """Make one demand at each peak. `before` holds peaks that an earlier report has priced."""

    def values(some: list[Peak]) -> KeyValues:
        return {name: np.array([p.priced_at[name] for p in some]) for name in severity.variables}

    time = pd.to_datetime([max(peak.time, period.start) for peak in peaks], utc=True)
    return Demands(time, np.ones(len(peaks)), values(peaks), values(before) if before else None)


def expected_episodes(
    windows: pd.DataFrame, record: OperatingRecord, *, lead_ups: bool = True
) -> pd.Series:
    """Calculate the episodes that the probability of deviation foretells in each window.

    Parameters
    ----------
    windows : pandas.DataFrame
        Indexed by start, with `length` [s], `covered` [s] and `probability` [-].
    record : OperatingRecord
    lead_ups : bool, default True
        Whether to count the horizon before each episode. Without it, what remains are the
        precursors: the spells that came to nothing.

    Returns
    -------
    pandas.Series
        p × covered time / horizon, whose sum for a calibrated p has the count of episodes as its
        expectation. NaN in an episode, and where there is no probability.
    """
    starts = unix_seconds(windows.index)
    horizon = record.horizon_seconds
    ends = starts + windows["length"].to_numpy() + (0 if lead_ups else horizon)
    expected = windows["probability"] * windows["covered"] / horizon
    return expected.mask(overlaps(record.episodes, starts, ends))
