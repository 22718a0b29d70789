"""Learns the deviation model that was asked for, the best of several, or a fallback."""

from typing import Literal

import numpy as np
import pandas as pd

from riskcore._ranking import TIE_RELATIVE, largest
from riskcore._typing import FloatArray
from riskcore.deviation.calibration import brier_score, brier_skill, calibrate
from riskcore.deviation.classifier import learn_classifier
from riskcore.deviation.episodes import Limits
from riskcore.deviation.features import CandidateAttributes
from riskcore.deviation.fitted import Estimator, FittedModel, ModelScore, as_signals
from riskcore.deviation.forecast import ForecastFallback, PeakForecast
from riskcore.deviation.forecast_learning import learn_forecast
from riskcore.deviation.joint import JointDeviation
from riskcore.deviation.monitor import MIN_ROWS, learn_monitor
from riskcore.deviation.monitor_estimators import (
    AnomalyScore,
    FallbackEstimator,
    learn_calibrated_monitor,
)
from riskcore.deviation.neural import learn_neural, learn_targets
from riskcore.deviation.pca import Pca, learn_pca
from riskcore.deviation.training_data import MIN_EPISODES, TrainingData, without_outliers
from riskcore.errors import InputError

_SHEWHART_SIGMA = 3  # the usual limits of a control chart

Kind = Literal["auto", "tan", "monitor", "neural", "joint"]
Together = Literal["all", "any"] | int
_NAMES = {"tan": "Bayesian network", "neural": "neural network", "monitor": "monitor"}


def learn_model(history: TrainingData, kind: Kind, together: Together = "all") -> FittedModel:
    """Fit the monitor, the PCA and the estimator of the given kind to a history."""
    frame = history.frame
    modes = {tag: frame[tag].mode() for tag in history.digital if tag in frame}
    commonest = {tag: float(mode.iloc[0]) for tag, mode in modes.items() if len(mode)}
    raw_signals = as_signals(frame, commonest)
    signals = without_outliers(raw_signals, history.normal)
    pca = learn_pca(signals[history.normal])
    watched = None if kind == "joint" else learn_monitor(signals, history.normal, history.step)
    monitor, ratio = watched or (None, np.full(len(frame), np.nan))
    estimator: Estimator
    comparison: list[ModelScore] = []
    if kind == "joint":
        estimator, reason = _joint(history, pca, together)
    else:
        estimator, reason, comparison = _choose_estimator(history, kind, ratio, raw_signals)
    ranges = pd.DataFrame({"lowest": frame.min(), "highest": frame.max()}).dropna()
    return FittedModel(
        reason=reason,
        horizon=history.horizon,
        tags=list(frame.columns),
        limits=dict(history.limits),
        digital={tag: list(history.digital[tag]) for tag in commonest},
        commonest=commonest,
        ranges={tag: (low, high) for tag, low, high in ranges.itertuples()},
        monitor=monitor,
        pca=pca,
        estimator=estimator,
        comparison=comparison,
    )


def _choose_estimator(
    history: TrainingData, kind: Kind, ratio: FloatArray, signals: pd.DataFrame
) -> tuple[Estimator, str, list[ModelScore]]:
    if history.targets is not None and (neural := learn_targets(history, history.targets)):
        return neural, "The neural network learned the probabilities that were supplied.", []
    peaks = None if kind == "monitor" else learn_forecast(history, signals)
    forecast, unseen = peaks or (None, np.full(len(ratio), np.nan))
    learned = _supervised(history, kind, ratio, forecast, unseen) if history.targets is None else {}
    if not learned and forecast:
        return *_forecast_fallback(history, forecast), []
    if not learned:
        return *_fallback(history, watched=not np.isnan(ratio).all()), []
    outcome = history.positive.astype(float)
    base = _held_out(np.zeros(len(outcome)), history)
    forecasts = {name: _held_out(scores, history) for name, (_, scores) in learned.items()}
    trials = [
        ModelScore(
            kind=name, brier_score=brier_score(p, outcome), skill=brier_skill(p, base, outcome)
        )
        for name, p in forecasts.items()
    ]
    best = _clearly_best({name: (p - outcome) ** 2 for name, p in forecasts.items()}, history)
    used = len(history.learnable_episodes)
    some = f"{used:,} of " if used < len(history.episodes) else ""
    reason = f"The {_NAMES[best]} learned from {some}the history's episodes."
    if len(trials) > 1:
        reason += " It was chosen because no other model did clearly better on unseen history."
    return learned[best][0], reason, trials


def _supervised(
    history: TrainingData,
    kind: Kind,
    ratio: FloatArray,
    forecast: PeakForecast | None,
    unseen: FloatArray,
) -> dict[str, tuple[Estimator, FloatArray]]:
    """Return the estimators that can be learned, each with its raw scores on unseen rows."""
    learned: dict[str, tuple[Estimator, FloatArray]] = {}
    if not history.has_enough_episodes:
        return learned
    if kind != "monitor" and (candidates := CandidateAttributes(history, ratio, unseen)).attributes:
        if kind in ("tan", "auto"):
            learned["tan"] = learn_classifier(history, candidates, forecast)
        if kind in ("neural", "auto") and (neural := learn_neural(history, candidates)):
            learned["neural"] = neural
    if kind in ("monitor", "auto") and not np.isnan(ratio).all():
        learned["monitor"] = learn_calibrated_monitor(history, ratio)
    return learned


def _held_out(scores: FloatArray, history: TrainingData) -> FloatArray:
    """Turn each fold's scores into probabilities, by a calibration from the other folds."""
    forecast = np.zeros(len(scores))
    for learned, tested in history.folds:
        calibration = calibrate(scores[learned], history.positive[learned], history.weight)
        forecast[tested] = calibration.probability(scores[tested])
    return forecast


def _clearly_best(errors: dict[str, FloatArray], history: TrainingData) -> str:
    """Choose the first model, unless others beat it by over a standard error across the folds.

    Otherwise noise would change the model, and with it the figure, from month to month.
    """
    totals = {
        name: np.array([error[tested].sum() for _, tested in history.folds])
        for name, error in errors.items()
    }
    first = next(iter(totals))
    gains = {name: totals[first] - total for name, total in totals.items()}
    noise = TIE_RELATIVE * totals[first].mean()
    clear = [
        name
        for name, gain in gains.items()
        if gain.mean() > max(gain.std(ddof=1) / len(gain) ** 0.5, noise)
    ]
    return clear[largest(gains[name].sum() for name in clear)] if clear else first


def _forecast_fallback(history: TrainingData, forecast: PeakForecast) -> tuple[Estimator, str]:
    rate = max(history.episode_probability(0) - forecast.base_rate, 0)
    return ForecastFallback(forecast=forecast, rate=rate), (
        f"{_what_lacks(history)}. The peak forecast stands in: it learned how far the key "
        "variables move in normal running, and cannot foresee an upset of another kind."
    )


def _fallback(history: TrainingData, *, watched: bool) -> tuple[Estimator, str]:
    if not history.labelled and watched:
        return (
            AnomalyScore(),
            "Nothing marks an episode, so the monitor scores how abnormal each row is.",
        )
    if (
        watched
        and not history.limits
        and len(history.episodes) >= MIN_EPISODES
        and history.targets is None
    ):
        return AnomalyScore(), (
            f"{_what_lacks(history)}. The monitor scores how abnormal each row is, against the "
            "running outside the logged periods."
        )
    rate = history.episode_probability(1)
    estimator = FallbackEstimator(rate=rate, step=history.step, horizon=history.horizon)
    if not history.labelled and history.normal.any():
        return estimator, (
            f"The monitor needs {MIN_ROWS} rows and a tag that moves, which the history lacks. "
            "Every row gets the same cautious probability, however abnormal it is."
        )
    if not history.trainable_rows.any():
        return estimator, (
            "There is no earlier normal running to learn from, so the forecast cautiously allows "
            "for at least one upset a week."
        )
    more = ", and adds to that when the monitor sees unusual behaviour" if watched else ""
    return estimator, (
        f"{_what_lacks(history)}. The forecast cautiously assumes that upsets come a little more "
        f"often than they have so far{more}."
    )


def _what_lacks(history: TrainingData) -> str:
    """Say why the model that was asked for could not be learned."""
    if history.targets is not None:
        return "The history holds too few of the supplied probabilities to learn from"
    if len(history.learnable_episodes) >= MIN_EPISODES:
        return "The history's normal running is too short or too flat to learn warning signs from"
    if len(history.episodes) >= MIN_EPISODES:
        why = (
            "the window is longer than the horizon" if history.step > history.horizon else "of gaps"
        )
        return (
            f"Because {why}, too few episodes in the history show their lead-up to learn from "
            f"({len(history.learnable_episodes)} of {len(history.episodes):,}; "
            f"{MIN_EPISODES} are needed)"
        )
    return (
        "The history holds too few episodes to learn their warning signs "
        f"({len(history.episodes)} found, {MIN_EPISODES} needed)"
    )


def _joint(
    history: TrainingData, pca: Pca | None, together: Together
) -> tuple[JointDeviation, str]:
    limits = dict(history.limits) or _pca_limits(pca)
    if not limits:
        cause = "has no tag that moves and has five values, so 'joint' cannot set limits."
        raise InputError("history", cause, "Give 'limits', or a longer history.")
    count = {"all": len(limits), "any": 1}[together] if isinstance(together, str) else together
    if not 1 <= count <= len(limits):
        cause = f"asks for {count} of {len(limits)} key variables."
        raise InputError("together", cause, "Give limits for more tags, or ask for fewer.")
    who = "every key variable is" if count == len(limits) else f"{count} or more key variables are"
    return JointDeviation(limits=limits, together=count), (
        f"The probability is that {who} outside the limits at once, from the share of each "
        "window that each spent there. It describes the present and does not look ahead."
    )


def _pca_limits(pca: Pca | None) -> dict[str, Limits]:
    """Set limits at ±3σ on the two tags that PCA ranks first, as the source picks them."""
    if pca is None:
        return {}
    scaling = pca.scaling
    usual = dict(zip(scaling.tags, zip(scaling.centre, scaling.spread, strict=True), strict=True))
    return {
        tag: Limits(
            low=usual[tag][0] - _SHEWHART_SIGMA * usual[tag][1],
            high=usual[tag][0] + _SHEWHART_SIGMA * usual[tag][1],
        )
        for tag in pca.importance().index[:2]
    }
