"""Attributes a forecast to tags: which raised it before an episode or near-episode, and how early.

Times are in seconds. A row's forecast counts from the row's end, which is when it is known.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcore._ranking import descending, largest
from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.deviation.episodes import merge, overlaps

# These choose what an explanation lists, by judgement. They move no probability.
_MIN_SHARE_OF_LARGEST = 1 / 20
_BEGUN_SHARE = 1 / 4

_ORDERS = 12  # sampled orders of the tags, each also taken in reverse
MAX_DRIVERS = 5
_MIN_RISE = 0.005
_LOOK_BACK_HORIZONS = 12


@dataclass(frozen=True)
class TagContribution:
    """What one tag added to a forecast, and how long before the event it began to [s]."""

    tag: str
    rise: float
    lead: float


@dataclass(frozen=True)
class ForecastSeries:
    """The forecasts of consecutive rows: NaN without data."""

    starts: FloatArray
    ends: FloatArray
    probability: FloatArray
    horizon: float
    episodes: FloatArray

    def near_episodes(self, level: float, since: float) -> FloatArray:
        """Return stretches at or above `level` that neither led into an episode nor trailed one."""
        around = merge(self.episodes + np.array([-self.horizon, self.horizon]))
        high = (self.probability >= level) & (self.starts >= since)
        high &= ~overlaps(around, self.starts, self.ends)
        spans = merge(np.column_stack([self.starts, self.ends])[high], self.horizon)
        row = float((self.ends - self.starts).max())
        return spans[~overlaps(self.episodes, spans[:, 1], spans[:, 1] + self.horizon + row)]

    def highest(self, after: float, until: float) -> int | None:
        """Return the last row with the highest forecast among those that end in (after, until]."""
        first, stop = np.searchsorted(self.ends, [after, until], side="right")
        values = self.probability[first:stop][::-1]
        return None if np.isnan(values).all() else int(stop - 1 - largest(values))

    def highest_before(self, start: float) -> int | None:
        """Return the row with the highest forecast within a horizon of an episode's start."""
        return self.highest(self._lead_up_from(start), start)

    def warning_lead(self, start: float, level: float) -> float | None:
        """Return how long before an episode's start the forecast first reached `level` [s].

        Only the horizon before counts, as an earlier warning was not about this episode. None
        means that there was no warning.
        """
        first, stop = np.searchsorted(self.ends, [self._lead_up_from(start), start], side="right")
        warned = np.flatnonzero(self.probability[first:stop] >= level)
        return float(start - self.ends[first + warned[0]]) if len(warned) else None

    def drivers(
        self, row: int, moment: float, contributions: Callable[[IntArray], pd.DataFrame]
    ) -> list[TagContribution]:
        """Return the tags that added most to a row's forecast, and how early they began to.

        A tag began when it last came to add a quarter of that amount, without a break since.
        """
        end = self.ends[row]
        earliest = max(end - _LOOK_BACK_HORIZONS * self.horizon, self._clear_from(self.starts[row]))
        rows = np.arange(row, min(np.searchsorted(self.ends, earliest, side="right"), row) - 1, -1)
        rows = rows[np.logical_and.accumulate(~np.isnan(self.probability[rows]))]
        for length in (8, 64, len(rows)):  # most warnings are short, and each row is costly
            added = contributions(rows[:length])
            rises = added.iloc[0].dropna()
            rises = rises.iloc[descending(rises)[:MAX_DRIVERS]]
            rises = rises[rises >= max(_MIN_RISE, rises.max() * _MIN_SHARE_OF_LARGEST)]
            lasted = (added[rises.index] >= rises * _BEGUN_SHARE).cummin().sum()
            if length >= len(rows) or not (lasted == length).any():
                break
        return [
            TagContribution(str(tag), float(rise), moment - self.ends[rows[lasted[tag] - 1]])
            for tag, rise in rises.items()
        ]

    def _lead_up_from(self, start: float) -> float:
        """Return the time after which a row's end is in the lead-up to an episode."""
        reach = max(self.horizon, float((self.ends - self.starts).max()))
        return max(start - reach, self._clear_from(start))

    def _clear_from(self, time: float) -> float:
        """Return the end of the last row of any episode that was over by `time`."""
        over = self.episodes[(self.episodes[:, 0] < time) & (self.episodes[:, 1] <= time), 1]
        if not len(over):
            return -np.inf
        return float(self.ends[min(np.searchsorted(self.ends, over[-1]), len(self.ends) - 1)])


def shapley(
    probability: Callable[[FloatArray], FloatArray],
    inputs: FloatArray | IntArray,
    blank: FloatArray | int,
    owners: Sequence[str],
) -> pd.DataFrame:
    """Estimate Shapley values: what each owner's inputs add to each column's probability.

    It is the mean gain when an owner's inputs stop being `blank`, over a fixed sample of orders
    and their reverses (Shapley, 1953). A row sums to its probability less that of a blank one.
    """
    owner, names = pd.factorize(np.array(owners, dtype=object))
    random = np.random.RandomState(0)  # this generator's stream is the same in every numpy
    turns = np.array([random.permutation(len(names)) for _ in range(_ORDERS)])
    turns = np.vstack([turns, len(names) - 1 - turns])
    known = turns[:, None, :] < np.arange(len(names) + 1)[:, None]
    cases: BoolArray
    cases, case = np.unique(known.reshape(-1, len(names)), axis=0, return_inverse=True)
    shown = np.where(cases.T[owner, None, :], inputs[:, :, None], np.reshape(blank, (-1, 1, 1)))
    values = probability(shown.reshape(len(owners), -1)).reshape(-1, len(cases))
    gains = np.diff(values[:, case.reshape(known.shape[:2])], axis=2)
    return pd.DataFrame(np.take_along_axis(gains, turns[None], axis=2).mean(axis=1), columns=names)
