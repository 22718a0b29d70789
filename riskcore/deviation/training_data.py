"""The training data that every model learns from, and its cleaning and scaling."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.deviation.calibration import folds
from riskcore.deviation.episodes import Limits, overlaps
from riskcore.deviation.estimator import Extremes, StoredArray, StoredModel
from riskcore.errors import InputError

MIN_EPISODES = 3
"""With fewer, a fold would have to learn from a single episode."""
_WEEK_SECONDS = 7 * 86400.0
_MAX_STATES = 32
MAX_MAGNITUDE = 1e100
"""Beyond this a value is taken as missing, since its square could overflow."""
_MIN_VALUES, _ROWS_PER_VALUE = 5, 10  # a tag with fewer values has no spread worth the name
_WILD_RANGES = 10  # far beyond any upset, and well short of a placeholder such as -9999
_MAX_SIGMA = 1e9  # keeps the squares of standardised values finite


@dataclass(frozen=True)
class TrainingData:
    """A history's rows in time order, with their classes. Times and lengths are in seconds."""

    frame: pd.DataFrame
    step: float
    horizon: float
    classes: FloatArray
    """1 in an episode or within the horizon before one, 0 otherwise, NaN where unknown."""
    excursion: BoolArray
    episodes: FloatArray
    limits: Mapping[str, Limits] = field(default_factory=dict)
    digital: Mapping[str, Sequence[str]] = field(default_factory=dict)
    targets: FloatArray | None = None
    """Probabilities that the user supplies for the neural network to learn."""
    extremes: Extremes | None = None
    """None where the rows are the raw samples."""

    @cached_property
    def labelled(self) -> bool:
        """Whether anything says what an episode is."""
        return bool(self.limits) or bool(len(self.episodes))

    @cached_property
    def normal(self) -> BoolArray:
        """The rows that have data and are neither in an episode nor just before one."""
        times = self.times
        near = overlaps(self.episodes, times, times + self.step + self.horizon)
        if self.limits:
            near |= self.frame[list(self.limits)].isna().all(axis=1).to_numpy()
        return ~near & self.frame.notna().any(axis=1).to_numpy()

    @cached_property
    def times(self) -> FloatArray:
        return unix_seconds(self.frame.index)

    @cached_property
    def trainable_rows(self) -> BoolArray:
        """The rows that are learned from and scored: those in which a warning would be news.

        That leaves out each episode and the horizon after it, in which it may yet resume.
        """
        during = overlaps(self.episodes, self.times - self.horizon, self.times + self.step)
        return ~np.isnan(self.classes) & ~during

    @cached_property
    def weight(self) -> float:
        """The weight of one row. The rows of one horizon share an outcome, and count as one."""
        return min(self.step / self.horizon, 1.0)

    @cached_property
    def learnable_episodes(self) -> FloatArray:
        """The episodes whose lead-up has rows to learn from."""
        times = self.times[self.trainable_rows & (self.classes == 1)]
        rows = np.column_stack([times, times + self.step])
        starts = self.episodes[:, 0]
        return self.episodes[overlaps(rows, starts - self.horizon, starts)]

    @cached_property
    def folds(self) -> list[tuple[BoolArray, BoolArray]]:
        """The folds among the trainable rows, each as (to learn from, to test on)."""
        return list(
            folds(
                self.times[self.trainable_rows], self.learnable_episodes, self.horizon + self.step
            )
        )

    @cached_property
    def positive(self) -> BoolArray:
        """The class of the trainable rows."""
        return self.classes[self.trainable_rows] == 1

    @cached_property
    def has_enough_episodes(self) -> bool:
        """Whether there are enough episodes, and enough quiet time, to learn the difference."""
        quiet = (~self.positive).sum() * self.weight
        return bool(min(len(self.learnable_episodes), quiet) >= MIN_EPISODES)

    def episode_probability(self, more_episodes: int) -> float:
        """Return the probability that an episode begins within a horizon, from a thin history.

        It is the rate of a history that is one week longer, and holds so many more episodes.
        """
        watched = self.trainable_rows.sum() * self.step
        return float(
            -np.expm1(
                -self.horizon * (len(self.episodes) + more_episodes) / (watched + _WEEK_SECONDS)
            )
        )


def in_order(frame: pd.DataFrame, place: str) -> tuple[pd.DataFrame, IntArray]:
    """Sort the rows by time, name the columns distinctly, and say where each row came from."""
    if not isinstance(frame, pd.DataFrame) or not isinstance(frame.index, pd.DatetimeIndex):
        cause = "is not a DataFrame with a DatetimeIndex."
        raise InputError(place, cause, "Use one column per tag, and set the time as the index.")
    if frame.index.hasnans:
        raise InputError(place, "has a row without a time.", "Drop the rows whose index is NaT.")
    names: dict[str, None] = {}
    for column in map(str, frame.columns):
        name, copy = column, 1
        while name in names:
            copy += 1
            name = f"{column} ({copy})"
        names[name] = None
    order = np.argsort(frame.index.asi8, kind="stable")
    return frame.set_axis(list(names), axis=1).iloc[order], order


def digital_states(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Find the columns that hold a few words and no numbers, with their states."""
    states = {}
    for tag in frame.select_dtypes(exclude="number"):
        values = frame[tag].dropna()
        words = sorted(values.astype(str).unique())
        if 0 < len(words) <= _MAX_STATES and (
            values.dtype == bool
            or pd.to_numeric(values.astype(object), errors="coerce").isna().all()
        ):
            states[tag] = words
    return states


def as_numbers(
    frame: pd.DataFrame, tags: Sequence[str], digital: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """Convert to floats. A state becomes its number; other text, infinity and absent tags, NaN."""
    values = np.full((len(tags), len(frame)), np.nan)
    for row, tag in zip(values, tags, strict=True):
        if tag not in frame or frame[tag].dtype.kind in "mM":
            continue
        if tag in digital:
            codes = pd.Index(digital[tag]).get_indexer(frame[tag].astype(str))
            row[:] = np.where(frame[tag].isna(), np.nan, codes % (len(digital[tag]) + 1))
        else:
            row[:] = pd.to_numeric(frame[tag], errors="coerce").to_numpy(float, na_value=np.nan)
    values[np.abs(values) > MAX_MAGNITUDE] = np.nan
    return pd.DataFrame(values.T, frame.index, list(tags))


def outside(frame: pd.DataFrame, limits: Mapping[str, Limits]) -> BoolArray:
    """Tell whether any key variable is in excursion."""
    each = [bounds.outside(frame[tag].to_numpy()) for tag, bounds in limits.items()]
    return np.any([np.zeros(len(frame), dtype=bool), *each], axis=0)


def share_beyond(frame: pd.DataFrame, limits: Mapping[str, Limits], span: float) -> pd.DataFrame:
    """Return the share of each key variable's samples outside, in the last `span` seconds."""
    flags = {
        tag: np.where(frame[tag].isna(), np.nan, bounds.outside(frame[tag].to_numpy()))
        for tag, bounds in limits.items()
    }
    return pd.DataFrame(flags, frame.index).rolling(pd.Timedelta(seconds=span)).mean()


class Scaling(StoredModel):
    """The centre and spread by which each tag is standardised."""

    tags: list[str]
    centre: StoredArray
    spread: StoredArray

    def apply(self, frame: pd.DataFrame) -> FloatArray:
        values = frame[self.tags].to_numpy(dtype=float)
        return ((values - self.centre) / self.spread).clip(-_MAX_SIGMA, _MAX_SIGMA)


def learn_scaling(frame: pd.DataFrame) -> Scaling:
    """Learn each tag's mean and spread, leaving out those that never move or are mostly missing."""
    centre, spread = frame.mean(), frame.std(ddof=0)
    kept = (spread > 1e-12 * centre.abs()) & (
        frame.count() >= max(len(frame) / _ROWS_PER_VALUE, _MIN_VALUES)
    )
    return Scaling(tags=list(frame.columns[kept]), centre=centre[kept], spread=spread[kept])


def without_outliers(frame: pd.DataFrame, rows: BoolArray) -> pd.DataFrame:
    """Drop from `rows` each value over ten ranges outside a tag's 1st to 99th percentile.

    One placeholder such as -9999 would otherwise set the tag's spread, and hide every fault in it.
    """
    sample = frame.iloc[np.flatnonzero(rows)[:: rows.sum() // 2000 + 1]]
    low, high = sample.quantile([0.01, 0.99], interpolation="nearest").to_numpy()
    room, values = np.where(high > low, _WILD_RANGES * (high - low), np.inf), frame.to_numpy()
    wild = ((values < low - room) | (values > high + room)) & rows[:, None]
    return frame.mask(wild) if wild.any() else frame
