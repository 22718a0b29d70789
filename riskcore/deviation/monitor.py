"""The monitor: EWMA control charts that measure how far a process is from normal operation.

Its reading is the highest of three charts, each as a ratio to its control limit:

- *variance*, the EWMA of the one-step residuals' T², above its usual value;
- *shift*, the T² of the residuals' EWMA;
- *level*, the squared distance of any tag's EWMA from its mean, which catches what a drifting
  tag's own past would explain away.

Each EWMA runs by row, looks only backwards, and starts afresh after a gap.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg.lapack import dtbtrs
from scipy.special import ndtri, stdtrit

from riskcore._timeseries import unix_seconds
from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.deviation.autoregression import Autoregression, drift_share, learn_autoregression
from riskcore.deviation.estimator import StoredArray, StoredModel
from riskcore.deviation.training_data import Scaling, learn_scaling

MIN_ROWS = 20
"""Below this, a spread cannot be estimated, and no monitor is learned."""


@dataclass(frozen=True)
class MonitorSettings:
    """Constants of the EWMA control charts.

    All are empirical, not from a paper or a standard. docs/deviation.md says which data they were
    tuned on, and which data was held out.
    """

    residual_clip_sigma: float = 4.0  # so that one wild sample raises no lasting alarm
    variance_weight: float = 0.025  # each weight is the EWMA's λ, per row
    shift_weight: float = 0.2
    level_weight: float = 0.3
    variance_limit: float = 10.0
    shift_limit_per_tag: float = 0.55
    variance_reset_weight: float = 0.2
    variance_reset_gain: float = 4.0
    level_limits_sigma: tuple[float, float] = (4.0, 8.0)  # for a tag with ...
    level_drift_shares: tuple[float, float] = (0.1, 0.5)  # ... this much of its variance in drift
    level_quantile: float = 0.999  # the level's limit also clears this much of normal operation ...
    level_margin: float = 1.25  # ... by this factor
    recovery_share: float = 0.1  # limits widen once a disturbance is under this share of its peak
    recovery_max_factor: float = 4.0
    recovery_decay: float = 0.003  # of the peak's logarithm, per row
    false_alarm_rate: float = 0.01  # on the history's normal rows
    gap_steps: int = 10  # a longer silence restarts the charts
    rows_per_tag: int = 8  # a group has no more tags than the history's rows can determine
    max_group_tags: int = 64
    group_correlation: float = 0.6  # weaker correlations play no part in grouping


SETTINGS = MonitorSettings()
_ROWS_FOR_A_PERCENTILE = 100
_ROWS_PER_DEGREE_OF_FREEDOM = 3  # chosen on simulated normal noise
_FORGOTTEN = 100  # a decay of the peak's logarithm that leaves nothing of it
_GROUPING_ROWS = 2000  # enough to tell a correlation of 0.6


class Chart(NamedTuple):
    """One control chart over some rows."""

    ratio: FloatArray
    """The statistic over its control limit, of shape (n_rows,)."""
    by_tag: FloatArray
    """Each tag's part in it, of shape (n_rows, n_tags)."""


def variance_chart(
    residuals: FloatArray, baseline: FloatArray, continues: BoolArray, settings: MonitorSettings
) -> Chart:
    """Chart the EWMA of squared residuals, which detects more noise or a broken correlation.

    Parameters
    ----------
    residuals : ndarray of shape (n_rows, n_tags)
        Whitened one-step residuals, already clipped [standard deviations].
    baseline : ndarray of shape (n_tags,)
        Mean squared residual in normal operation.
    continues : ndarray of shape (n_rows,)
        False at the first row and after a data gap, where the EWMA restarts.
    settings : MonitorSettings

    Returns
    -------
    Chart
        `ratio` is the statistic over its control limit; `by_tag` is each tag's part in it.
    """
    excess = (residuals**2 - baseline) / settings.variance_limit
    by_tag = ewma(excess, settings.variance_weight, continues)
    # The slow chart would stay in alarm long after the noise ends, so a fast one caps it.
    total = excess.sum(axis=1, keepdims=True)
    fast = ewma(total, settings.variance_reset_weight, continues)[:, 0]
    return Chart(np.minimum(by_tag.sum(axis=1), settings.variance_reset_gain * fast), by_tag)


def shift_chart(residuals: FloatArray, continues: BoolArray, settings: MonitorSettings) -> Chart:
    """Chart the T² of the residuals' EWMA (a MEWMA chart), which detects a lasting shift.

    The parameters are those of `variance_chart`.
    """
    limit = 1 + settings.shift_limit_per_tag * residuals.shape[1]
    by_tag = ewma(residuals, settings.shift_weight, continues) ** 2 / limit
    return Chart(by_tag.sum(axis=1), by_tag)


def level_chart(
    values: FloatArray, limits_sigma: FloatArray, continues: BoolArray, settings: MonitorSettings
) -> Chart:
    """Chart the tag whose EWMA is furthest from its mean, which detects a slow drift.

    The residuals miss that, because a drifting tag's own past explains it away. `values` and
    `limits_sigma`, one for each tag, are in standard deviations.
    """
    by_tag = (ewma(np.nan_to_num(values), settings.level_weight, continues) / limits_sigma) ** 2
    return Chart(by_tag.max(axis=1), by_tag)


class TagGroup(StoredModel):
    """Tags that are charted together."""

    columns: list[int]
    dynamics: Autoregression
    usual: StoredArray
    """Each tag's mean squared residual, on rows that were not learned from."""
    reach: StoredArray
    """Each tag's limit on the level chart [standard deviations]."""

    def chart(
        self,
        values: FloatArray,
        residuals: FloatArray,
        continues: BoolArray,
        settings: MonitorSettings,
    ) -> Chart:
        """Return, in each row, the highest of the three charts."""
        clipped = residuals.clip(-settings.residual_clip_sigma, settings.residual_clip_sigma)
        variance = variance_chart(clipped, self.usual, continues, settings)
        shift = shift_chart(clipped, continues, settings)
        level = level_chart(values, self.reach, continues, settings)
        ratios = [variance.ratio, shift.ratio, level.ratio]
        highest = np.argmax(ratios, axis=0)[:, None]
        by_tag = np.where(
            highest == 0, variance.by_tag, np.where(highest == 1, shift.by_tag, level.by_tag)
        )
        return Chart(np.max(ratios, axis=0) / _recovery(residuals, continues, settings), by_tag)


class Monitor(StoredModel):
    """The control charts of all tags, as learned from normal operation."""

    scaling: Scaling
    step: float
    """The time between rows [s]."""
    groups: list[TagGroup]
    limit: float
    """Raises every limit where over 1% of the history's normal rows would otherwise alarm,
    or where they are too few to tell."""

    def read(
        self, frame: pd.DataFrame, settings: MonitorSettings = SETTINGS
    ) -> tuple[FloatArray, pd.DataFrame]:
        """Return each row's ratio to the control limit, and each tag's share in it."""
        values, continues = self.scaling.apply(frame), _continues(frame, self.step, settings)
        ratio, shares = np.zeros(len(frame)), np.zeros(values.shape, dtype=np.float32)
        for group in self.groups:
            own = values[:, group.columns]
            chart = group.chart(own, group.dynamics.residuals(own, continues), continues, settings)
            rows = np.flatnonzero(chart.ratio > ratio)
            by_tag = np.maximum(chart.by_tag[rows], 0)
            ratio[rows], shares[rows] = chart.ratio[rows], 0
            shares[rows[:, None], group.columns] = by_tag / by_tag.sum(axis=1, keepdims=True)
        return ratio / self.limit, pd.DataFrame(shares, frame.index, self.scaling.tags)


def learn_monitor(
    frame: pd.DataFrame,
    normal: BoolArray,
    step_seconds: float,
    settings: MonitorSettings = SETTINGS,
) -> tuple[Monitor, FloatArray] | None:
    """Learn the monitor from the `normal` rows, or return None if no tag can be charted.

    Also returns each row's ratio to the control limit, from a fit that left that row out.
    """
    scaling = learn_scaling(frame[normal])
    if normal.sum() < MIN_ROWS or not scaling.tags:
        return None
    values, continues = scaling.apply(frame), _continues(frame, step_seconds, settings)
    clip = settings.residual_clip_sigma
    groups, ratio, calm = [], np.zeros(len(frame)), np.zeros(len(frame))
    for columns in _grouped(values[normal], settings):
        own = values[:, columns]
        dynamics, residuals = learn_autoregression(own, continues, normal)
        drift = drift_share(own[normal])
        allowed = np.interp(drift, settings.level_drift_shares, settings.level_limits_sigma)
        furthest = np.quantile(np.abs(np.nan_to_num(own[normal])), settings.level_quantile, axis=0)
        group = TagGroup(
            columns=columns.tolist(),
            dynamics=dynamics,
            usual=(residuals[normal].clip(-clip, clip) ** 2).mean(axis=0),
            reach=np.maximum(allowed, settings.level_margin * furthest),
        )
        groups.append(group)
        ratio = np.maximum(ratio, group.chart(own, residuals, continues, settings).ratio)
        # Starting afresh after each episode keeps its echo out of the limit.
        afresh = continues & np.roll(normal, 1)
        calm = np.maximum(calm, group.chart(own, residuals, afresh, settings).ratio)
    lowest = _short_history_limit(int(normal.sum()), len(scaling.tags), settings)
    limit = max(lowest, float(np.quantile(calm[normal], 1 - settings.false_alarm_rate)))
    return Monitor(scaling=scaling, step=step_seconds, groups=groups, limit=limit), ratio / limit


def _short_history_limit(rows: int, tags: int, settings: MonitorSettings) -> float:
    """Return the lowest control limit that a history of this size supports.

    Under 100 rows have no 99th percentile, and some tag's spread is bound to come out low. The
    limit is then (t / z)², of Student's and the normal quantile, with the false alarms shared
    among the tags.
    """
    if rows >= _ROWS_FOR_A_PERCENTILE:
        return 1.0
    tail = settings.false_alarm_rate / 2 / tags
    return float(stdtrit(rows / _ROWS_PER_DEGREE_OF_FREEDOM, tail) / ndtri(tail)) ** 2


def ewma(values: FloatArray, weight: float, continues: BoolArray) -> FloatArray:
    """Calculate the exponentially weighted moving average (EWMA) down each column.

    s(t) = weight × x(t) + (1 - weight) × s(t - 1), from zero again where `continues` is false.

    >>> ewma(np.full((3, 1), 4.0), 0.5, np.array([False, True, False])).ravel().tolist()
    [2.0, 3.0, 2.0]
    """
    size = len(values)
    bands = np.vstack([np.ones(size), (weight - 1) * np.roll(continues, -1)])
    return dtbtrs(bands, weight * values, uplo="L", diag="U")[0] if size else values


def _recovery(residuals: FloatArray, continues: BoolArray, settings: MonitorSettings) -> FloatArray:
    """Return the factor that widens the limits after a disturbance has died down.

    A process seldom settles exactly where it was.
    """
    size = np.log1p((ewma(residuals, settings.shift_weight, continues) ** 2).sum(axis=1))
    age = np.cumsum(np.where(continues, settings.recovery_decay, _FORGOTTEN))
    fallen = np.maximum.accumulate(size + age) - age - size
    return np.clip(settings.recovery_share * np.exp(fallen), 1, settings.recovery_max_factor)


def _continues(frame: pd.DataFrame, step_seconds: float, settings: MonitorSettings) -> BoolArray:
    """Mark the rows that follow the one before without a data gap."""
    return np.diff(unix_seconds(frame.index), prepend=-np.inf) <= settings.gap_steps * step_seconds


def _grouped(values: FloatArray, settings: MonitorSettings) -> list[IntArray]:
    """Put correlated tags together, in groups small enough for the rows at hand to determine."""
    rows, tags = values.shape
    count = -(-tags // min(rows // settings.rows_per_tag, settings.max_group_tags))
    if count == 1:
        return [np.arange(tags)]
    from scipy.cluster.hierarchy import leaves_list, linkage

    sample = np.nan_to_num(values[:: rows // _GROUPING_ROWS + 1])
    related = np.abs(sample.T @ sample) / len(sample)
    # Grouping by weak correlations would gather the accidental ones, which then pass every fold.
    distance = np.where(related > settings.group_correlation, np.maximum(1 - related, 0), 1)
    order = leaves_list(linkage(distance.round(9)[np.triu_indices(tags, 1)], "average"))
    return [np.sort(part) for part in np.array_split(order, count)]
