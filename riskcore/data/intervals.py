"""Set arithmetic on time intervals: union, intersection, complement and time per window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskcore._timeseries import merge_intervals
from riskcore._typing import BoolArray
from riskcore.data.time import SECOND, Times

_FOREVER = 2**61


@dataclass(frozen=True)
class Intervals:
    """A set of time, as the sorted starts and ends [µs] of intervals that do not touch."""

    starts: Times
    ends: Times

    @classmethod
    def of(cls, starts: Times | list[int], ends: Times | list[int]) -> Self:
        """Return the union of intervals, given in any order.

        >>> Intervals.of([5, 0, 2], [6, 2, 3])
        Intervals(starts=array([0, 5]), ends=array([3, 6]))
        """
        starts, ends = np.asarray(starts, np.int64), np.asarray(ends, np.int64)
        real = ends > starts
        return cls(*merge_intervals(starts[real], ends[real]))

    @classmethod
    def of_seconds(cls, spans: Sequence[tuple[float, float]]) -> Self:
        """Return the union of spans that are given in seconds.

        >>> Intervals.of_seconds([(2.5, 4), (1, 3)]).in_seconds()
        [(1.0, 4.0)]
        """
        starts, ends = np.round(np.array(spans, float).reshape(-1, 2).T * SECOND)
        return cls.of(starts, ends)

    def in_seconds(self) -> list[tuple[float, float]]:
        """Return the start and the end of each interval, in seconds."""
        starts, ends = self.starts / SECOND, self.ends / SECOND
        return list(zip(starts.tolist(), ends.tolist(), strict=True))

    def __len__(self) -> int:
        return len(self.starts)

    def __or__(self, other: Self) -> Self:
        return self.of(np.r_[self.starts, other.starts], np.r_[self.ends, other.ends])

    def __invert__(self) -> Self:
        return self.of(np.r_[-_FOREVER, self.ends], np.r_[self.starts, _FOREVER])

    def __and__(self, other: Self) -> Self:
        return ~(~self | ~other)

    @property
    def total(self) -> int:
        return int((self.ends - self.starts).sum())

    def holds(self, times: Times) -> BoolArray:
        return np.searchsorted(self.starts, times, "right") > np.searchsorted(
            self.ends, times, "right"
        )

    def next_start(self, times: Times) -> Times:
        """Return the start of the next interval after each time."""
        return np.r_[self.starts, _FOREVER][np.searchsorted(self.starts, times, "right")]

    def per_window(self, edges: Times) -> Times:
        """Return how much of the set lies between each edge and the next."""
        begun = np.searchsorted(self.starts, edges, "right")
        whole = np.r_[0, np.cumsum(self.ends - self.starts)][begun]
        still_to_come = np.maximum(np.r_[-_FOREVER, self.ends][begun] - edges, 0)
        return np.diff(whole - still_to_come)
