"""The peak forecast: the probability that a key variable passes a limit within the horizon.

Episodes are rare, but every row teaches how a variable moves. For each limit:

1. a ridge regression forecasts the *rise*, from the present level to the horizon's peak;
2. a second one forecasts the size of that forecast's error;
3. the history's errors, each over its forecast size, say how often the rest of the way is covered;
4. the odds are corrected by how the last days' forecasts turned out.

A low limit is treated as a high limit of the negated variable.
"""

from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.deviation.estimator import Evidence, Extremes, StoredArray, StoredModel
from riskcore.deviation.forecast_inputs import (
    Clock,
    InputScaling,
    TagInput,
    Timeline,
    own_inputs,
    tag_columns,
)
from riskcore.deviation.monitor import ewma

MIN_PROBABILITY = 1e-6
ERROR_GRID = np.sinh(np.linspace(-4, 8, 97))
"""Scaled errors from -27 to 1,490, finest near 0."""


class TrackRecord(StoredModel):
    """Corrects a forecast by the crossings that lately came, O, against those it expected, E.

    The odds are multiplied by (O + prior) / (E + prior), the posterior mean of a gamma-Poisson
    model. So a variable that has settled just inside its limit stops warning within days.
    """

    memory_horizons: float
    prior_crossings: float

    def corrected(
        self, probability: FloatArray, crossed: BoolArray, timeline: Timeline
    ) -> FloatArray:
        """Return the corrected probabilities. A forecast counts once its horizon has passed."""
        rows = timeline.horizon_seconds / timeline.step_seconds
        last = np.maximum.accumulate(np.where(crossed, timeline.times, -np.inf))
        clear_before = timeline.times - np.append(-np.inf, last)[:-1] > timeline.reach_seconds
        due = np.where(clear_before & ~crossed, np.nan_to_num(probability) / rows, 0)
        due = np.append(np.zeros(round(rows)), due)[: len(due)]
        weight = -np.expm1(-1 / (rows * self.memory_horizons))
        counts = np.column_stack([clear_before & crossed, due])
        came, expected = ewma(counts, weight, np.ones(len(due), dtype=bool)).T / weight
        gain = (came + self.prior_crossings) / (expected + self.prior_crossings)
        return expit(logit(probability) + np.log(gain))


class Approach(StoredModel):
    """One limit of a key variable, as a high limit: a low one has its values negated."""

    tag: str
    side: Literal["low", "high"]
    limit: float
    bounds: tuple[float, float]
    """Values are cut to this range, so that a wild one does no lasting harm."""

    def values(self, frame: pd.DataFrame, extremes: Extremes) -> tuple[FloatArray, FloatArray]:
        """Return each row's level, and its raw sample that is furthest towards the limit."""
        sign, furthest = (1, extremes.highest) if self.side == "high" else (-1, extremes.lowest)
        level = sign * frame[self.tag].to_numpy(dtype=float)
        peak = np.fmax(level, sign * furthest[self.tag].to_numpy(dtype=float))
        return level.clip(*self.bounds), peak.clip(*self.bounds)


class LimitForecast(StoredModel):
    """The probability of passing one limit within the horizon."""

    approach: Approach
    tag_inputs: list[TagInput]
    scaling: InputScaling
    rise: StoredArray
    log_scale: StoredArray
    """The coefficients of the two regressions: own inputs, `tag_inputs`, and the intercept."""
    exceedance: StoredArray
    """The log odds that a scaled error exceeds each point of the grid."""
    record: TrackRecord
    base_rate: float
    """The history's mean probability, which a row without the key variable gets."""

    def read(
        self, frame: pd.DataFrame, extremes: Extremes, timeline: Timeline
    ) -> tuple[FloatArray, pd.DataFrame]:
        """Return each row's probability, and each tag's share in raising the forecast peak."""
        level, peak = self.approach.values(frame, extremes)
        columns = list(own_inputs(timeline, level, peak))
        own = len(columns)
        columns += tag_columns(frame, timeline, self.tag_inputs)
        design = self.scaling.design(columns)
        shortfall = self.approach.limit - level - self.rise @ design
        probability = probability_of_covering(self.exceedance, shortfall, self.log_scale @ design)
        probability = self.record.corrected(probability, peak > self.approach.limit, timeline)

        above_usual = np.nan_to_num(level - self.scaling.centre[0])
        added: dict[str, FloatArray] = {
            self.approach.tag: above_usual + self.rise[:own] @ design[:own]
        }
        for at, (tag, _) in enumerate(self.tag_inputs, own):
            added[tag] = added.get(tag, 0) + self.rise[at] * design[at]
        raised = pd.DataFrame(added).clip(lower=0)
        raised[self.approach.tag] += raised.sum(axis=1) == 0
        shares = raised.div(raised.sum(axis=1), axis=0)
        return np.where(np.isnan(level), self.base_rate, probability), shares


class PeakForecast(StoredModel):
    """The probability that any key variable passes a limit, or a logged period begins."""

    clock: Clock
    limits: list[LimitForecast]
    unexplained: float
    """The history's rate of episodes within a horizon that passed none of `limits`."""

    @property
    def tags(self) -> list[str]:
        keys = [each.approach.tag for each in self.limits]
        others = [tag for each in self.limits for tag, _ in each.tag_inputs]
        return list(dict.fromkeys(keys + others))

    @property
    def base_rate(self) -> float:
        """The probability when nothing is known."""
        return float(
            probability_of_any(np.array([each.base_rate for each in self.limits]), self.unexplained)
        )

    def read(self, frame: pd.DataFrame, extremes: Extremes) -> tuple[FloatArray, pd.DataFrame]:
        """Return each row's probability, and each tag's share in it."""
        timeline = Timeline(frame.index, self.clock)
        shares = pd.DataFrame(0.0, range(len(frame)), self.tags)
        by_limit = []
        for forecast in self.limits:
            probability, parts = forecast.read(frame, extremes, timeline)
            shares[parts.columns] += parts.mul(probability, axis=0)
            by_limit.append(probability)
        return probability_of_any(np.array(by_limit), self.unexplained), shares.div(
            shares.sum(axis=1), axis=0
        )


class ForecastFallback(StoredModel):
    """The stand-in for a history with limits but too few episodes: p = rate + (1 - rate) × f.

    `f` is the peak forecast, which no episode has calibrated.
    """

    kind: Literal["peak_forecast"] = "peak_forecast"
    forecast: PeakForecast
    rate: float
    """What the forecast's mean over the history lacks of the episodes that came."""

    @property
    def tags(self) -> list[str]:
        return self.forecast.tags

    def predict(self, evidence: Evidence) -> FloatArray:
        return self.rate + (1 - self.rate) * evidence.forecast

    def contributions(self, evidence: Evidence, rows: IntArray) -> pd.DataFrame:
        """Return what each tag adds over knowing nothing."""
        rise = (1 - self.rate) * (evidence.forecast[rows] - self.forecast.base_rate)
        return evidence.forecast_shares.iloc[rows].reset_index(drop=True).mul(rise, axis=0)


def probability_of_covering(
    exceedance: FloatArray, shortfall: FloatArray, log_scale: FloatArray
) -> FloatArray:
    """Return the probability that the error covers the way from the forecast peak to the limit."""
    return expit(np.interp(shortfall / np.exp(log_scale), ERROR_GRID, exceedance))


def probability_of_any(by_limit: FloatArray, unexplained: float) -> FloatArray:
    """Return the probability of at least one event, taking the limits as independent."""
    either = 1 - (1 - unexplained) * np.prod(1 - by_limit, axis=0)
    return np.clip(either, MIN_PROBABILITY, 1 - MIN_PROBABILITY)
