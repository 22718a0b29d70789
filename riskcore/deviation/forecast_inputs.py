"""Builds the inputs and the target of the peak forecast.

Every span is a length of time, not a count of rows, so gaps and the window's length play no part.
An input uses only its row's present and past, and is NaN where that past is missing.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore._typing import FloatArray, IntArray
from riskcore.deviation.estimator import StoredArray, StoredModel

DAY_SECONDS = 86400.0
EARLIER_DAYS = 7
MEAN_HORIZONS = (12, 3, 1)
RANGE_HORIZONS = 6
VOLATILITY_HORIZONS = (1, 6, 42)
TREND_HORIZONS = 3
MIN_ROWS_IN_MEAN = 4
DAILY_HARMONICS = 4
SWING_HARMONICS = 2
"""The spans and counts were chosen on the development series of benchmarks/warning.py."""
SLOW_MEANS = slice(1, 3)
"""Where `own_inputs` has the two longest means."""
_ROUND_OFF_SECONDS = 1e-4

TagInput = tuple[str, int]
"""A tag, and a position in what `tag_inputs` returns for it."""


class Clock(StoredModel):
    """The time scales of a forecast."""

    step_seconds: float
    horizon_seconds: float
    origin_seconds: float
    """The time of day is counted from here, so that the time zone plays no part [s since 1970]."""


class Timeline:
    """Look-ups into the past and the future of rows that are in time order."""

    def __init__(self, index: pd.DatetimeIndex, clock: Clock) -> None:
        self.index, self.times, self.clock = index, unix_seconds(index), clock
        self.step_seconds = clock.step_seconds
        self.horizon_seconds = max(clock.horizon_seconds, clock.step_seconds)
        self.reach_seconds = clock.horizon_seconds + clock.step_seconds - _ROUND_OFF_SECONDS
        """A row that begins within this of another's start is within that one's horizon."""
        self._earlier: dict[float, IntArray] = {}

    @cached_property
    def waves(self) -> list[FloatArray]:
        """A sine and a cosine of the time of day, for each harmonic."""
        angle = 2 * np.pi * ((self.times - self.clock.origin_seconds) % DAY_SECONDS) / DAY_SECONDS
        harmonics = range(1, DAILY_HARMONICS + 1)
        return [wave(count * angle) for count in harmonics for wave in (np.sin, np.cos)]

    def earlier(self, values: FloatArray, lag_seconds: float) -> FloatArray:
        """Return each row's value of `lag_seconds` before, or NaN if a gap hides it."""
        if lag_seconds not in self._earlier:
            wanted = self.times - lag_seconds
            rows = np.searchsorted(self.times, wanted + self.step_seconds / 2) - 1
            rows = np.minimum(rows, np.arange(len(rows)))
            self._earlier[lag_seconds] = np.where(
                wanted - self.times[rows] <= self.horizon_seconds, rows, -1
            )
        return np.append(values, np.nan)[self._earlier[lag_seconds]]

    def recent(self, values: FloatArray, span_seconds: float, statistic: str) -> FloatArray:
        """Return the `mean`, `max` or `min` of the span that ends with each row."""
        rows = int(np.clip(span_seconds // self.step_seconds, 1, MIN_ROWS_IN_MEAN))
        window = pd.Series(values, self.index).rolling(pd.Timedelta(seconds=span_seconds), rows)
        return window.aggregate(statistic).to_numpy()

    def peak_ahead(self, values: FloatArray) -> FloatArray:
        """Return the highest value among the later rows that begin within the horizon."""
        reach = self.times + self.reach_seconds
        first, stop = np.arange(len(values)) + 1, np.searchsorted(self.times, reach)
        bounds = np.column_stack([first, stop]).ravel()
        peaks = np.fmax.reduceat(np.append(values, np.nan), bounds)[::2]
        return np.where(stop > first, peaks, np.nan)


def own_inputs(timeline: Timeline, level: FloatArray, peak: FloatArray) -> Iterator[FloatArray]:
    """Yield what a key variable's own past says, mostly as distances from its present level.

    `peak` is each row's highest raw sample.
    """
    horizon, step = timeline.horizon_seconds, timeline.step_seconds
    yield level
    above_week = level - timeline.recent(level, EARLIER_DAYS * DAY_SECONDS, "mean")
    yield above_week
    for count in MEAN_HORIZONS:
        yield level - timeline.recent(level, count * horizon, "mean")
    changes = [
        level - timeline.earlier(level, lag) for lag in (step, max(horizon / 2, step), horizon)
    ]
    yield from changes
    for change in (changes[0], changes[-1]):  # a rise may carry on where a wobble would turn
        yield change * above_week.clip(0)
    yield peak - level
    horizon_peak = timeline.recent(peak, horizon, "max")
    yield horizon_peak - level
    yield timeline.recent(peak, RANGE_HORIZONS * horizon, "max") - level
    yield timeline.recent(level, RANGE_HORIZONS * horizon, "min") - level

    # The horizon that began at this hour on earlier days. It must have ended by now.
    first_day = math.ceil(horizon / DAY_SECONDS)
    lags = DAY_SECONDS * np.arange(first_day, first_day + EARLIER_DAYS)
    peaks = np.array([timeline.earlier(horizon_peak, lag - horizon) for lag in lags])
    rises = peaks - [timeline.earlier(level, lag) for lag in lags]
    for by_day in (rises, peaks - level):
        days = np.isfinite(by_day).sum(axis=0)
        yield by_day[0]
        yield np.nansum(by_day, axis=0) / np.where(days > 0, days, np.nan)
        yield np.fmax.reduce(by_day)

    steps = np.abs(level - timeline.earlier(level, step))
    for count in VOLATILITY_HORIZONS:
        yield np.sqrt(timeline.recent(steps, count * horizon, "mean").clip(0))

    swing = level - timeline.recent(level, DAY_SECONDS, "mean")
    for wave in timeline.waves[: 2 * SWING_HARMONICS]:
        yield wave * swing
    yield from timeline.waves


def tag_inputs(timeline: Timeline, values: FloatArray) -> list[FloatArray]:
    """Return another tag's level, its last step, and its distance from its recent mean."""
    mean = timeline.recent(values, TREND_HORIZONS * timeline.horizon_seconds, "mean")
    return [values, values - timeline.earlier(values, timeline.step_seconds), values - mean]


def tag_columns(
    frame: pd.DataFrame, timeline: Timeline, chosen: Sequence[TagInput]
) -> list[FloatArray]:
    """Return the chosen inputs of other tags."""
    tags = {tag for tag, _ in chosen}
    inputs = {tag: tag_inputs(timeline, frame[tag].to_numpy(dtype=float)) for tag in tags}
    return [inputs[tag][at] for tag, at in chosen]


class InputScaling(StoredModel):
    """Standardises the inputs. The first is the level, from which a missing one is estimated."""

    centre: StoredArray
    spread: StoredArray
    clip_sigma: StoredArray
    """0 for an input that never moved, which is thereby ignored."""
    slope_on_level: StoredArray

    def design(self, columns: list[FloatArray]) -> FloatArray:
        """Return the standardised inputs and a constant, of shape (n_inputs + 1, n_rows)."""
        design = np.ones((len(columns) + 1, len(columns[0])))
        for at, column in enumerate(columns):
            reach = self.clip_sigma[at]
            design[at] = ((column - self.centre[at]) / self.spread[at]).clip(-reach, reach)
            missing = np.isnan(design[at])
            design[at, missing] = self.slope_on_level[at] * design[0, missing] if at else 0
        return design


def learn_input_scaling(columns: list[FloatArray], clip_sigma: float) -> InputScaling:
    """Learn each input's mean and standard deviation, and its regression on the first."""
    values = np.array(columns)
    known = ~np.isnan(values)
    count = np.maximum(known.sum(axis=1), 1)
    centre = np.nansum(values, axis=1) / count
    centred = np.where(known, values - centre[:, None], 0)
    spread = np.sqrt((centred**2).sum(axis=1) / count)
    moves = spread > 1e-9 * np.abs(centre) + 1e-12 * (abs(centre[0]) + spread[0])
    spread = np.where(moves, spread, 1)
    return InputScaling(
        centre=centre,
        spread=spread,
        clip_sigma=moves * clip_sigma,
        slope_on_level=moves * (centred @ centred[0]) / (count * spread * spread[0]),
    )
