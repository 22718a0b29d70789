"""Merges excursions into episodes, and labels each window by whether an episode is near.

Times are in seconds. A set of spans is an array of rows (start, end), each half open.
"""

import numpy as np

from riskcore._timeseries import merge_intervals
from riskcore._typing import BoolArray, FloatArray
from riskcore.deviation.estimator import StoredModel

_HALF_MICROSECOND = 5e-7  # [s]; times are whole microseconds, held as floats
MIN_HORIZON_COVERAGE = 0.9
"""The share of a horizon that must have data before it counts as free of episodes."""


class Limits(StoredModel):
    """The range of a key variable. A value on a limit is still inside."""

    low: float | None = None
    high: float | None = None
    target: float | None = None

    def outside(self, values: FloatArray) -> BoolArray:
        low = -np.inf if self.low is None else self.low
        high = np.inf if self.high is None else self.high
        return (values < low) | (values > high)


def merge(spans: FloatArray, lull: float = 0.0) -> FloatArray:
    """Merge spans into sorted, disjoint ones, joining those at most `lull` apart.

    >>> merge(np.array([[9, 10], [0, 2], [4, 5]]), lull=2).tolist()
    [[0.0, 5.0], [9.0, 10.0]]
    """
    starts, ends = np.asarray(spans, dtype=float).reshape(-1, 2).T
    return np.column_stack(merge_intervals(starts, ends, lull + _HALF_MICROSECOND))


def known_at(spans: FloatArray, end: float) -> FloatArray:
    """Return the spans as they were known at `end`."""
    return np.minimum(spans[spans[:, 0] < end], end)


def find_episodes(
    excursions: FloatArray, logged: FloatArray, horizon: float, end: float
) -> FloatArray:
    """Return the episodes as they were known at `end`.

    Excursions, and abnormal periods from the plant's own log, that are at most one `horizon` apart
    form one episode.

    >>> excursions, logged = np.array([[0.0, 2.0], [9.0, 12.0]]), np.array([[3.0, 4.0]])
    >>> find_episodes(excursions, logged, horizon=2, end=10).tolist()
    [[0.0, 4.0], [9.0, 10.0]]
    """
    return merge(known_at(np.vstack([excursions, logged]), end), horizon)


def overlaps(spans: FloatArray, starts: FloatArray, ends: FloatArray) -> BoolArray:
    """Tell whether each [start, end) meets any of the merged `spans`. An instant counts too."""
    begun = np.searchsorted(spans[:, 0], ends, side="left")
    closes = np.maximum(spans[:, 1], np.nextafter(spans[:, 0], np.inf))
    return begun > np.searchsorted(closes, starts, side="right")


def class_labels(
    episodes: FloatArray, starts: FloatArray, ends: FloatArray, covered: FloatArray, horizon: float
) -> FloatArray:
    """Label a window 1 if it is in an episode or within `horizon` of one, else 0; NaN if unknown.

    The class is unknown where the window has no data (`covered` seconds), and where no episode
    is seen but the horizon runs into a gap or past the last window.

    >>> starts = np.arange(7.0)
    >>> class_labels(np.array([[3.5, 4.0]]), starts, starts + 1, np.ones(7), horizon=2).tolist()
    [0.0, 1.0, 1.0, 1.0, 0.0, nan, nan]
    """
    if not len(starts):
        return np.empty(0)
    total = np.cumsum(covered)
    knots = np.column_stack([starts, ends]).ravel()
    ahead = np.interp(ends + horizon, knots, np.column_stack([total - covered, total]).ravel())
    seen = (ahead - total >= MIN_HORIZON_COVERAGE * horizon) & (ends + horizon <= ends[-1])
    positive = overlaps(episodes, starts, ends + horizon)
    return np.where((covered > 0) & (positive | seen), positive, np.nan)
