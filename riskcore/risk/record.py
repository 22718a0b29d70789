"""A unit's operating record: its key variables over many months, and the demands that they made.

Times are in seconds since 1970. Nothing here knows a cost or a barrier.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.config.historian import DataKeys
from riskcore.deviation.episodes import Limits, find_episodes, known_at, merge, overlaps
from riskcore.period import DAY_SECONDS, YEAR_SECONDS

TIME_TOLERANCE_SECONDS = 1e-3  # seconds since 1970 carry round-off of about a microsecond
_GRID_STEP_SECONDS = 17 * 60  # shares no factor with a shift or a day, so it samples all hours
MIN_MONTH_YEARS = 5 / 365.25
"""A month with less data has no operating point or rate of its own. A convention."""
PLATEAU_QUANTILE = 0.9
"""Of a month's values, counted towards a limit: the level at which a batch or a grade is held. The
median jumps between plateaus when their shares of the time change."""
STOPPED_SHARE = 0.1
"""A variable at under this share of its usual value has stopped, not drifted. A convention."""
_YEAR_SLACK_SECONDS = 7 * DAY_SECONDS  # an export of a year may lack its first days


class Limit(NamedTuple):
    """One limit of one key variable."""

    variable: str
    value: float
    outwards: int
    """1 for a high limit and -1 for a low one."""


@dataclass(frozen=True)
class VariableRecord:
    """A variable's good samples in time order, each with a zero-order hold up to `until`."""

    start: FloatArray
    until: FloatArray
    value: FloatArray

    @classmethod
    def of(cls, samples: pd.DataFrame) -> Self:
        """Convert a variable's samples as `UnitData` holds them."""
        until = unix_seconds(samples["until"])
        return cls(unix_seconds(samples.index), until, samples["value"].to_numpy())

    def excursions(self, limits: Limits) -> FloatArray:
        """Return the start and the end of each stretch beyond a limit."""
        outside = limits.outside(self.value)
        return merge(np.column_stack([self.start[outside], self.until[outside]]))

    def at(self, times: FloatArray) -> FloatArray:
        """Return the value that holds at each time, or NaN."""
        if not len(self.start):
            return np.full(len(times), np.nan)
        latest = np.maximum(np.searchsorted(self.start, times, side="right") - 1, 0)
        holds = (self.start[latest] <= times) & (times < self.until[latest])
        return np.where(holds, self.value[latest], np.nan)

    def seconds_held(self, edges: FloatArray) -> FloatArray:
        """Return the time with good data between each edge and the next."""
        total = np.r_[0, np.cumsum(self.until - self.start)]
        begun = np.searchsorted(self.start, edges, side="right")
        still_to_come = np.maximum(np.r_[-np.inf, self.until][begun] - edges, 0)
        return np.diff(total[begun] - still_to_come)

    def extremes(self, starts: FloatArray, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the lowest and the highest value within each span, or NaN."""
        if not len(starts):
            return np.empty(0), np.empty(0)
        first = np.searchsorted(self.until, starts + TIME_TOLERANCE_SECONDS, side="right")
        stop = np.searchsorted(self.start, ends - TIME_TOLERANCE_SECONDS)
        padded = np.r_[self.value, np.nan]
        cuts = np.column_stack([first, stop]).ravel()
        lowest, highest = (
            np.where(stop > first, extreme.reduceat(padded, cuts)[::2], np.nan)
            for extreme in (np.minimum, np.maximum)
        )
        return lowest, highest


def key_limits(unit: DataKeys) -> dict[str, Limits]:
    """Return the limits of each key variable."""
    return {
        name: Limits(low=variable.low, high=variable.high, target=variable.target)
        for name, variable in unit.key_variables.items()
    }


def running_share(windows: pd.DataFrame) -> float:
    """Return the share of the year for which a unit runs, or 1 with under a year of record.

    It is that of the last year or of all the whole years, whichever is more, so that one long stop
    is not taken to recur each year. Time without data counts as running.
    """
    starts = unix_seconds(windows.index)
    length = windows["length"].to_numpy()
    running = length - windows["excluded"].to_numpy()
    end = starts[-1] + length[-1]
    if not (years := (end - starts[0] + _YEAR_SLACK_SECONDS) // YEAR_SECONDS):
        return 1.0
    spans = (starts >= end - count * YEAR_SECONDS for count in (1, years))
    return max(float(running[rows].sum() / length[rows].sum()) for rows in spans) or 1.0


def split_into_demands(
    episodes: FloatArray, excursions: FloatArray, renew_after_seconds: float
) -> tuple[FloatArray, IntArray]:
    """Split episodes into demands on the barriers.

    Parameters
    ----------
    episodes : ndarray of shape (n_episodes, 2)
        Start and end of each episode, sorted and disjoint [s].
    excursions : ndarray of shape (n_excursions, 2)
        The same for the times at which any key variable is beyond a limit [s].
    renew_after_seconds : float
        The longest that one demand lasts [s]. With infinity, each episode is one demand.

    Returns
    -------
    spans : ndarray of shape (n_demands, 2)
        Start and end of each demand [s].
    episode : ndarray of shape (n_demands,)
        The row of `episodes` that each belongs to.

    Notes
    -----
    The clock starts when a limit is crossed. If a variable is still or again beyond a limit
    after it has run out, another demand begins. A logged period that crosses no limit is
    therefore one demand, however long it is.

    Examples
    --------
    >>> excursions = np.array([[0.0, 10.0], [17.0, 18.0]])
    >>> split_into_demands(np.array([[0.0, 18.0]]), excursions, 8)[0].tolist()
    [[0.0, 8.0], [8.0, 16.0], [17.0, 18.0]]
    """
    excursion_starts = np.r_[excursions[:, 0], np.inf]
    excursion_ends = excursions[:, 1] - TIME_TOLERANCE_SECONDS

    def next_beyond_limit(time: float) -> float:
        return max(time, excursion_starts[np.searchsorted(excursion_ends, time, side="right")])

    spans = []
    owners = []
    for row, (start, end) in enumerate(episodes):
        expiry = next_beyond_limit(start) + renew_after_seconds
        while True:
            spans.append((start, min(expiry, end)))
            owners.append(row)
            start = next_beyond_limit(expiry)
            if start >= end:
                break
            expiry = start + renew_after_seconds
    return np.array(spans, dtype=float).reshape(-1, 2), np.array(owners, dtype=np.intp)


@dataclass(frozen=True)
class DemandLog:
    """Every demand of a record in time order, with the key variables' extremes during it."""

    start: FloatArray
    end: FloatArray
    episode: IntArray
    """The row of the record's `episodes` that each belongs to."""
    lowest: dict[str, FloatArray]
    highest: dict[str, FloatArray]

    @property
    def opens_episode(self) -> BoolArray:
        return np.diff(self.episode, prepend=-1) > 0


@dataclass(frozen=True)
class OperatingRecord:
    """The months that the risk level pools. The last is the reported month."""

    month_edges: FloatArray
    samples: Mapping[str, VariableRecord]
    limits: Mapping[str, Limits]
    logged: FloatArray
    """The plant's own abnormal periods, as rows of start and end."""
    running_seconds: FloatArray
    """Of each month, less downtime. It is the time over which the plant's log is kept."""
    horizon_seconds: float
    renew_after_seconds: float
    running_share: float = 1.0
    """Of the year."""

    @property
    def each_limit(self) -> list[Limit]:
        return [
            Limit(name, value, outwards)
            for name, limits in self.limits.items()
            for value, outwards in ((limits.low, -1), (limits.high, 1))
            if value is not None
        ]

    @cached_property
    def episodes(self) -> FloatArray:
        """Start and end of each episode, as it was known at the record's end."""
        episodes = find_episodes(
            self.excursions, self.logged, self.horizon_seconds, self.month_edges[-1]
        )
        return episodes[self._reach_into_record(episodes)]

    def _reach_into_record(self, spans: FloatArray) -> BoolArray:
        return (spans[:, 1] > self.month_edges[0]) | (spans[:, 0] >= self.month_edges[0])

    @cached_property
    def excursions(self) -> FloatArray:
        spans = [held.excursions(self.limits[name]) for name, held in self.samples.items()]
        return merge(known_at(np.vstack([np.empty((0, 2)), *spans]), self.month_edges[-1]))

    @cached_property
    def demands(self) -> DemandLog:
        spans, episode = split_into_demands(
            self.episodes, self.excursions, self.renew_after_seconds
        )
        kept = self._reach_into_record(spans)
        start, end = spans[kept].T
        extremes = {name: held.extremes(start, end) for name, held in self.samples.items()}
        return DemandLog(
            start,
            end,
            episode[kept],
            lowest={name: pair[0] for name, pair in extremes.items()},
            highest={name: pair[1] for name, pair in extremes.items()},
        )

    @property
    def episode_starts(self) -> FloatArray:
        return self.demands.start[self.demands.opens_episode]

    def month_of(self, times: FloatArray) -> IntArray:
        """Return the position of each time's month, the first for any earlier time."""
        return np.searchsorted(self.month_edges[1:-1], times, side="right")

    def count_by_month(self, times: FloatArray) -> FloatArray:
        return np.bincount(self.month_of(times), minlength=len(self.running_seconds)).astype(float)

    @cached_property
    def years_by_variable(self) -> dict[str, FloatArray]:
        """The time in each month for which each key variable has good data [years]."""
        return {
            name: held.seconds_held(self.month_edges) / YEAR_SECONDS
            for name, held in self.samples.items()
        }

    @property
    def years(self) -> FloatArray:
        """The time in each month for which the best covered key variable has good data [years]."""
        return np.asarray(np.max(list(self.years_by_variable.values()), axis=0))

    @cached_property
    def grid(self) -> FloatArray:
        """Evenly spaced times, on which a statistic of held samples is time-weighted."""
        return np.arange(self.month_edges[0], self.month_edges[-1], _GRID_STEP_SECONDS)

    @cached_property
    def operating_points(self) -> dict[Limit, FloatArray]:
        """Each month's working plateau on the side of each limit; NaN where it has little data."""
        return {limit: self.monthly_quantiles(limit, PLATEAU_QUANTILE) for limit in self.each_limit}

    def monthly_quantiles(self, limit: Limit, quantile: float) -> FloatArray:
        """Return a quantile of each month's values, counted towards a limit.

        Episodes of over a day are left out: one long episode, such as an undeclared stop, is no new
        way of running. But one that goes on, just beyond the limit, is how the unit runs now.
        """
        values = self.samples[limit.variable].at(self.grid)
        long = self.episodes[np.diff(self.episodes).ravel() > DAY_SECONDS]
        if len(long) and self._has_drifted(limit, values, *long[-1]):
            long = long[:-1]
        usual = ~np.isnan(values) & ~overlaps(long, self.grid, self.grid + 1)
        quantiles = []
        for first, stop in pairwise(np.searchsorted(self.grid, self.month_edges)):
            own = limit.outwards * values[first:stop][usual[first:stop]]
            enough = len(own) * _GRID_STEP_SECONDS >= MIN_MONTH_YEARS * YEAR_SECONDS
            quantiles.append(limit.outwards * np.quantile(own, quantile) if enough else np.nan)
        return np.array(quantiles)

    def _has_drifted(self, limit: Limit, values: FloatArray, start: float, end: float) -> bool:
        """Tell whether an episode goes on, less far beyond a limit than usual running is inside."""
        before = values[(self.grid < start) & ~np.isnan(values)]
        since = values[(self.grid >= start) & ~np.isnan(values)]
        if end < self.month_edges[-1] - self.horizon_seconds or not (len(before) and len(since)):
            return False
        usual = np.median(before)
        now = np.median(since)
        is_stopped = abs(now) < STOPPED_SHARE * abs(usual)
        return bool(abs(now - limit.value) < abs(usual - limit.value) and not is_stopped)

    def replayed(self, name: str, shift: float, until_month: int) -> Self:
        """Return the record as if a variable had run higher by `shift` before a month."""
        held = self.samples[name]
        earlier = held.start < self.month_edges[until_month]
        shift = float(f"{shift:.6g}")  # or round-off would decide whether a value lands on a limit
        moved = replace(held, value=held.value + shift * earlier)
        return replace(self, samples={**self.samples, name: moved})
