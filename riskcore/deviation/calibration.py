"""Calibrates and scores probabilities: Platt scaling, time-ordered folds and the Brier score."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import expit, logit

from riskcore._typing import BoolArray, FloatArray
from riskcore.deviation.estimator import StoredModel

FOLDS = 5  # by convention
_POOLED_PRECISION = 10.0
"""Of the slopes' priors where the peak forecast has a part. Chosen with `ForecastSettings`."""


class Calibration(StoredModel):
    """Platt scaling (Platt, 1999), with the peak forecast as a second score if there is one.

    logit(p) = slope × score + forecast_slope × logit(forecast) + intercept
    """

    slope: float
    intercept: float
    forecast_slope: float = 0.0

    def log_odds(self, scores: FloatArray, forecast: FloatArray | None = None) -> FloatArray:
        log_odds = self.slope * scores + self.intercept
        return log_odds if forecast is None else log_odds + self.forecast_slope * logit(forecast)

    def probability(self, scores: FloatArray, forecast: FloatArray | None = None) -> FloatArray:
        return expit(self.log_odds(scores, forecast))

    def with_mean(self, scores: FloatArray, mean: float) -> Self:
        """Return the calibration with the intercept at which these scores average to `mean`."""
        log_odds = self.log_odds(scores)
        reach = np.abs(log_odds).max() + abs(logit(mean)) + 1
        shift = brentq(lambda by: expit(log_odds + by).mean() - mean, -reach, reach)
        return self.model_copy(update={"intercept": self.intercept + shift})


def calibrate(
    scores: FloatArray, positive: BoolArray, weight: float, forecast: FloatArray | None = None
) -> Calibration:
    """Fit to scores of rows that the model had not seen, each worth `weight` observations.

    No slope is negative. That of the scores has a normal prior about 0, so a model without skill
    falls back to the base rate. That of the peak forecast has one about 1, as it is a probability
    already. The intercept is free, so the mean probability is the observed one.
    """
    if not len(scores):
        return Calibration(slope=0, intercept=0)
    inputs = np.array([scores] if forecast is None else [scores, logit(forecast)])
    prior, precision = ([0.0], 1.0) if forecast is None else ([0.0, 1.0], _POOLED_PRECISION)
    centre = inputs.mean(axis=1)
    centred = inputs - centre[:, None]

    def cost(point: FloatArray) -> tuple[float, FloatArray]:
        odds, departure = point[:-1] @ centred + point[-1], point[:-1] - prior
        misfit = weight * (expit(odds) - positive)
        softplus = np.maximum(odds, 0) + np.log1p(np.exp(-np.abs(odds)))  # quicker than logaddexp
        loss = weight * (softplus - positive * odds).sum()
        gradient = np.append(centred @ misfit + precision * departure, misfit.sum())
        return loss + precision * (departure @ departure) / 2, gradient

    start = [*prior, logit(np.clip(positive.mean(), 1e-9, 1 - 1e-9))]
    bounds = [*[(0, None)] * len(prior), (-30, 30)]
    *slopes, level = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
    return Calibration(
        slope=slopes[0],
        intercept=level - centre @ slopes,
        forecast_slope=0 if forecast is None else slopes[1],
    )


def folds(
    times: FloatArray, episodes: FloatArray, gap: float
) -> Iterator[tuple[BoolArray, BoolArray]]:
    """Yield (rows to learn from, rows to test on) for consecutive stretches of time.

    The stretches share the episodes evenly and are cut midway between two of them. Rows within
    `gap` seconds of the tested stretch are not learned from.
    """
    groups = np.array_split(np.arange(len(episodes)), min(FOLDS, len(episodes)))
    cuts = [(episodes[group[0] - 1, 1] + episodes[group[0], 0] - gap) / 2 for group in groups[1:]]
    for start, end in zip([-np.inf, *cuts], [*cuts, np.inf], strict=True):
        yield (times < start - gap) | (times >= end + gap), (times >= start) & (times < end)


def brier_score(probability: FloatArray | float, outcome: FloatArray) -> float | None:
    """Calculate the Brier score, the mean of (p - outcome)² (Brier, 1950); None if empty.

    >>> brier_score(np.array([0.5, 0.0]), np.array([1.0, 0.0]))
    0.125
    """
    return float(np.mean((probability - outcome) ** 2)) if len(outcome) else None


def brier_skill(
    probability: FloatArray, reference: FloatArray | float | None, outcome: FloatArray
) -> float | None:
    """Calculate 1 - Brier score / the reference's. None if the reference is absent or flawless.

    >>> brier_skill(np.array([0.5, 0.0]), 0.5, np.array([1.0, 0.0]))
    0.5
    """
    own = brier_score(probability, outcome)
    other = None if reference is None else brier_score(reference, outcome)
    return None if own is None or not other else 1 - own / other


_EDGES = np.array([0.01, 0.03, 0.1, 0.3, 0.6])


def reliability(probability: FloatArray, outcome: FloatArray) -> list[tuple[float, float, int]]:
    """Return (mean forecast, share that came true, rows) for each band of forecasts.

    >>> reliability(np.array([0.0, 0.5, 0.5]), np.array([0.0, 0.0, 1.0]))
    [(0.0, 0.0, 1), (0.5, 0.5, 2)]
    """
    band = np.searchsorted(_EDGES, probability, side="right")
    return [
        (float(probability[rows].mean()), float(outcome[rows].mean()), int(rows.sum()))
        for rows in (band == each for each in np.unique(band))
    ]
