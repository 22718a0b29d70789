"""Learns the peak forecast's regressions from a history. `forecast.py` describes the method."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

from riskcore._ranking import descending
from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.deviation.calibration import FOLDS
from riskcore.deviation.episodes import Limits
from riskcore.deviation.estimator import Extremes
from riskcore.deviation.forecast import (
    ERROR_GRID,
    MIN_PROBABILITY,
    Approach,
    LimitForecast,
    PeakForecast,
    TrackRecord,
    probability_of_any,
    probability_of_covering,
)
from riskcore.deviation.forecast_inputs import (
    SLOW_MEANS,
    Clock,
    InputScaling,
    TagInput,
    Timeline,
    learn_input_scaling,
    own_inputs,
    tag_columns,
    tag_inputs,
)
from riskcore.deviation.training_data import TrainingData, without_outliers

MIN_HORIZONS = 25
"""With fewer horizons of normal running, the errors show no distribution."""
MAX_ROWS = 20_000
"""A longer history is thinned evenly for the regressions. Neighbouring rows say much the same."""


@dataclass(frozen=True)
class ForecastSettings:
    """Constants of the peak forecast.

    All are empirical, chosen on the development series of benchmarks/warning.py. A penalty is the
    ridge's λ on standardised inputs, in horizons of data.
    """

    rise_penalty: float = 100.0
    slow_mean_penalty: float = 3.0  # more would take even white noise for a random walk
    scale_penalty: float = 250.0
    tag_penalty_gain: float = 4.0  # another tag's input has λ = gain × horizons / t²
    max_tag_inputs: int = 24
    false_tag_inputs: float = 1.0  # irrelevant inputs that are expected to pass the t-test
    clip_sigma: float = 3.5
    half_life_share: float = 0.5  # of the history's rows; older rows weigh less
    near_limit_emphasis: float = 3.0  # ln(weight of the highest forecast / that of the lowest)
    error_clip: float = 2.0  # in mean absolute errors
    scale_floor: float = 0.3  # in mean absolute errors
    error_bandwidth: float = 0.3  # of the logistic kernel that smooths the scaled errors
    record_horizons: float = 40.0  # the time constant of the track record
    record_prior_crossings: float = 1.0


def learn_forecast(
    history: TrainingData, frame: pd.DataFrame, settings: ForecastSettings | None = None
) -> tuple[PeakForecast, FloatArray] | None:
    """Learn the peak forecast from the rows outside episodes.

    Parameters
    ----------
    history : TrainingData
    frame : pandas.DataFrame
        The history's tags as numbers, with digital ones as 0 and 1.
    settings : ForecastSettings, optional

    Returns
    -------
    tuple or None
        The forecast, and each row's probability from regressions that were learned without its
        fifth of the history. None if no key variable moves for long enough to learn from.
    """
    if not history.limits or history.trainable_rows.sum() * history.weight < MIN_HORIZONS:
        return None
    clock = Clock(
        step_seconds=history.step, horizon_seconds=history.horizon, origin_seconds=history.times[0]
    )
    learner = _Learner(history, frame, clock, settings or ForecastSettings())
    extremes = history.extremes or Extremes(frame, frame)
    limits, unseen = [], []
    explained = np.zeros(len(history.frame), dtype=bool)
    for approach in _approaches(learner.frame[history.trainable_rows], history.limits):
        level, peak = approach.values(frame, extremes)
        ahead = learner.timeline.peak_ahead(peak)
        if learned := learner.learn(approach, level, peak, ahead):
            limits.append(learned[0])
            unseen.append(learned[1])
            explained |= ahead > approach.limit
    if not limits:
        return None
    unexplained = float(np.mean(history.positive & ~explained[history.trainable_rows]))
    forecast = PeakForecast(clock=clock, limits=limits, unexplained=unexplained)
    return forecast, probability_of_any(np.array(unseen), unexplained)


def _approaches(frame: pd.DataFrame, limits: Mapping[str, Limits]) -> Iterator[Approach]:
    for tag, pair in limits.items():
        for side, sign, limit in (("low", -1, pair.low), ("high", 1, pair.high)):
            if limit is not None and frame[tag].notna().any():
                furthest = float((sign * frame[tag]).min())
                room = sign * limit - furthest
                bounds = (furthest - room, sign * limit + room)
                yield Approach(tag=tag, side=side, limit=sign * limit, bounds=bounds)


class _Sample:
    """The rows that one limit is learned from, in consecutive folds."""

    def __init__(self, rows: IntArray, horizons: float, n_rows: int) -> None:
        self.rows, self.horizons = rows, horizons
        self.folds = np.array_split(np.arange(len(rows)), FOLDS)
        firsts = [rows[fold[0]] for fold in self.folds[1:]]
        self._fold_of = np.searchsorted(firsts, np.arange(n_rows), side="right")

    def ridge(
        self, design: FloatArray, target: FloatArray, weights: FloatArray, penalties: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the coefficients, and every row's prediction from a fit without its fold.

        `design` covers every row, and `target` and `weights` cover the sample.
        """
        inputs = design[:, self.rows]
        weighted = inputs * (weights * self.horizons / weights.sum())
        grams = np.array([weighted[:, fold] @ inputs[:, fold].T for fold in self.folds])
        moments = np.array([weighted[:, fold] @ target[fold] for fold in self.folds])
        gram, moment = grams.sum(axis=0) + np.diag([*penalties, 0]), moments.sum(axis=0)
        without = np.linalg.solve(gram - grams, (moment - moments)[:, :, None])[:, :, 0]
        unseen = (without @ design)[self._fold_of, np.arange(design.shape[1])]
        return np.linalg.solve(gram, moment), unseen


class _Learner:
    """What the limits of one history share while they are learned."""

    def __init__(
        self, history: TrainingData, frame: pd.DataFrame, clock: Clock, settings: ForecastSettings
    ) -> None:
        self.settings = settings
        self.timeline = Timeline(history.frame.index, clock)
        self.frame = without_outliers(frame, history.trainable_rows)
        stride = int(history.trainable_rows.sum()) // MAX_ROWS + 1
        self.rows = np.flatnonzero(history.trainable_rows)[::stride]
        self.horizons_per_row = history.weight * stride
        self.candidates: dict[TagInput, FloatArray] = {}
        for tag in self.frame:
            inputs = tag_inputs(self.timeline, self.frame[tag].to_numpy(dtype=float))
            columns = [column[self.rows] for column in inputs]
            design = learn_input_scaling(columns, settings.clip_sigma).design(columns)
            self.candidates |= {(tag, at): design[at] for at in range(len(columns))}

    def learn(
        self, approach: Approach, level: FloatArray, peak: FloatArray, ahead: FloatArray
    ) -> tuple[LimitForecast, FloatArray] | None:
        """Return one limit's forecast, and each row's probability from fits without it."""
        settings = self.settings
        known = ~np.isnan(ahead - level)[self.rows]
        rows = self.rows[known]
        rise, horizons = (ahead - level)[rows], len(rows) * self.horizons_per_row
        if min(horizons, len(rows)) < MIN_HORIZONS or np.ptp(rise) == 0:
            return None
        sample = _Sample(rows, horizons, len(level))
        recency = 0.5 ** np.linspace(1 / settings.half_life_share, 0, len(rows))

        def scaled(columns: list[FloatArray]) -> tuple[InputScaling, FloatArray]:
            scaling = learn_input_scaling([each[rows] for each in columns], settings.clip_sigma)
            return scaling, scaling.design(columns)

        # The variable's own past comes first. Other tags must explain what that leaves.
        columns = list(own_inputs(self.timeline, level, peak))
        penalties = np.full(len(columns), settings.rise_penalty)
        penalties[SLOW_MEANS] = settings.slow_mean_penalty
        errors = rise - sample.ridge(scaled(columns)[1], rise, recency, penalties)[1][rows]
        t_values = self._telling_inputs(approach.tag, errors, known, horizons)
        scaling, design = scaled(columns + tag_columns(self.frame, self.timeline, list(t_values)))
        tag_penalties = [settings.tag_penalty_gain * horizons / t**2 for t in t_values.values()]
        penalties = np.append(penalties, tag_penalties)

        # A second fit weighs the rows near the limit most, and is not swayed by a few spikes.
        first = sample.ridge(design, rise, recency, penalties)[1][rows]
        reach = settings.error_clip * np.abs(rise - first).mean()
        height = level[rows] + first
        emphasis = np.exp(settings.near_limit_emphasis * ndtr(_standardised(height)))
        tamed = rise.clip(first - reach, first + reach)
        rise_fit, unseen_rise = sample.ridge(design, tamed, recency * emphasis, penalties)

        errors = rise - unseen_rise[rows]
        sizes = np.log(np.abs(errors) + settings.scale_floor * np.abs(errors).mean())
        penalties = np.maximum(penalties, settings.scale_penalty)
        scale_fit, unseen_scale = sample.ridge(design, sizes, recency, penalties)
        exceedance = _exceedance(errors / np.exp(unseen_scale[rows]), recency, settings)

        probability = probability_of_covering(
            exceedance, approach.limit - level - unseen_rise, unseen_scale
        )
        record = TrackRecord(
            memory_horizons=settings.record_horizons,
            prior_crossings=settings.record_prior_crossings,
        )
        probability = record.corrected(probability, peak > approach.limit, self.timeline)
        forecast = LimitForecast(
            approach=approach,
            tag_inputs=list(t_values),
            scaling=scaling,
            rise=rise_fit,
            log_scale=scale_fit,
            exceedance=exceedance,
            record=record,
            base_rate=probability[rows].mean(),
        )
        return forecast, np.where(np.isnan(level), forecast.base_rate, probability)

    def _telling_inputs(
        self, own_tag: str, errors: FloatArray, known: BoolArray, horizons: float
    ) -> dict[TagInput, float]:
        """Return the other tags' inputs that correlate with `errors`, with their t values."""
        standardised = np.zeros(len(known))
        standardised[known] = _standardised(errors)
        names = [name for name in self.candidates if name[0] != own_tag]
        products = np.array([self.candidates[name] @ standardised for name in names])
        t_values = np.abs(products) / len(errors) * np.sqrt(horizons)
        least = -ndtri(self.settings.false_tag_inputs / max(len(names), 10) / 2)
        best = descending(t_values)[: self.settings.max_tag_inputs]
        return {names[at]: float(t_values[at]) for at in best if t_values[at] > least}


def _standardised(values: FloatArray) -> FloatArray:
    return (values - values.mean()) / (values.std() or 1.0)


def _exceedance(errors: FloatArray, weights: FloatArray, settings: ForecastSettings) -> FloatArray:
    """Return the log odds that a scaled error exceeds each point of the grid."""
    beyond = expit((errors - ERROR_GRID[:, None]) / settings.error_bandwidth)
    return logit((beyond @ weights / weights.sum()).clip(MIN_PROBABILITY, 1 - MIN_PROBABILITY))
