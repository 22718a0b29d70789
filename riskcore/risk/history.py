"""Converts a unit's cleaned data into training data. Times are in seconds since 1970."""

from datetime import datetime

import numpy as np
import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore._typing import BoolArray, FloatArray
from riskcore.config.deviation import DeviationKeys
from riskcore.config.types import to_instant
from riskcore.data.unit_data import UnitData
from riskcore.deviation.episodes import (
    class_labels,
    find_episodes,
    merge,
    overlaps,
)
from riskcore.deviation.estimator import Extremes
from riskcore.deviation.training_data import MAX_MAGNITUDE, TrainingData
from riskcore.period import Period
from riskcore.risk.record import VariableRecord, key_limits

_LEVEL_SPAN = 1 / 8
"""A key variable's level is its mean over this share of a horizon, up to the window's end."""


def training_span(unit: DeviationKeys, period: Period) -> tuple[datetime, datetime]:
    """Return the span to learn from, which never reaches into the period."""
    train = unit.deviation.train
    zone = period.timezone
    start = to_instant(train.start, zone) if train.start else period.shifted(-12).start
    end = to_instant(train.end, zone, end=True) if train.end else period.start
    return start, min(end, period.start)


class UnitHistory:
    """The windows of a unit's history and period, with its excursions and logged periods."""

    def __init__(
        self, unit: DeviationKeys, data: UnitData, logged: list[tuple[float, float]]
    ) -> None:
        self.unit = unit
        self.data = data
        self.horizon = unit.deviation.horizon.total_seconds()
        self.starts = unix_seconds(data.windows.index)
        self.ends = self.starts + data.windows["length"].to_numpy()
        self.covered = data.windows["covered"].to_numpy()
        self.limits = key_limits(unit)
        running = (data.windows["excluded"] < data.windows["length"]).to_numpy()
        starts = self.starts[running]
        ends = self.ends[running]
        during_running = [span for span in logged if ((starts <= span[1]) & (ends > span[0])).any()]
        self.logged = np.array(during_running, dtype=float).reshape(-1, 2)
        self._held = {name: VariableRecord.of(samples) for name, samples in data.samples.items()}
        self.excursions = {
            name: held.excursions(self.limits[name]) for name, held in self._held.items()
        }
        self._outside = merge(np.vstack([np.empty((0, 2)), *self.excursions.values()]))
        self.excursion = overlaps(self._outside, self.starts, self.ends)
        frame = data.mean.drop(columns=[data.columns[tag] for tag in unit.deviation.tags])
        self.frame = frame.mask(frame.abs() > MAX_MAGNITUDE)
        span = self.horizon * _LEVEL_SPAN
        for name, held in self._held.items():  # so that the window's length plays no part
            latest = self._mean(name, held.value, self.ends - span)
            mean = data.mean[name].to_numpy()
            self.frame[name] = np.where(np.isnan(latest + mean), mean, latest)

    def rows(self, start: datetime, end: datetime) -> BoolArray:
        return (self.starts >= start.timestamp()) & (self.ends <= end.timestamp() + 1e-6)

    def episodes(self, end: datetime) -> FloatArray:
        """Return the episodes as they were known at `end`."""
        return find_episodes(self._outside, self.logged, self.horizon, end.timestamp())

    def beyond(self) -> pd.DataFrame:
        """Return the share of each window's good time that each key variable was outside."""
        shares = {
            name: self._mean(name, self.limits[name].outside(held.value).astype(float), self.starts)
            for name, held in self._held.items()
        }
        return pd.DataFrame(shares, self.frame.index).round(9)

    def extremes(self, rows: BoolArray | slice = slice(None)) -> Extremes:
        """Return the key variables' lowest and highest raw sample in each of these windows."""
        keys = list(self.limits)
        return Extremes(self.data.minimum.loc[rows, keys], self.data.maximum.loc[rows, keys])

    def stretch(
        self, start: datetime, end: datetime, targets: FloatArray | None = None
    ) -> TrainingData:
        """Return the windows between two times, with their classes as known at `end`."""
        rows = self.rows(start, end)
        episodes = self.episodes(end)
        covered = self.covered[rows] * bool(self.limits)
        return TrainingData(
            frame=self.frame.loc[rows],
            step=self.unit.window.total_seconds(),
            horizon=self.horizon,
            classes=class_labels(
                episodes, self.starts[rows], self.ends[rows], covered, self.horizon
            ),
            excursion=self.excursion[rows],
            episodes=episodes[episodes[:, 1] > start.timestamp()],
            limits=self.limits,
            digital=self.data.states,
            targets=targets,
            extremes=self.extremes(rows),
        )

    def _mean(self, name: str, values: FloatArray, since: FloatArray) -> FloatArray:
        """Return a time-weighted mean of sample values, from `since` to each window's end."""
        start = self._held[name].start
        until = self._held[name].until
        mean = np.full(len(since), np.nan)
        first = np.searchsorted(until, since, side="right")
        stop = np.searchsorted(start, self.ends)
        some = np.flatnonzero(stop > first)
        if not len(some):
            return mean
        first = first[some]
        stop = stop[some]
        early = np.maximum(since[some] - start[first], 0)
        late = np.maximum(until[stop - 1] - self.ends[some], 0)

        def integral(of: FloatArray) -> FloatArray:
            whole = np.add.reduceat(np.r_[of * (until - start), 0], np.c_[first, stop].ravel())
            return whole[::2] - early * of[first] - late * of[stop - 1]

        time = integral(np.ones(len(values)))
        mean[some] = integral(values) / np.where(time > 0, time, np.nan)
        same = stop - first == 1
        mean[some[same]] = values[first[same]]
        return mean
