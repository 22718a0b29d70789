"""Learns one unit's deviation model from its history, and applies it to the period."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcore._timeseries import moment
from riskcore._typing import BoolArray, FloatArray
from riskcore.config.deviation import DeviationKeys
from riskcore.config.types import to_instant
from riskcore.data.dismissed import without_dismissed
from riskcore.data.records.abnormal_periods import abnormal_periods
from riskcore.data.unit_data import UnitData
from riskcore.deviation import export
from riskcore.deviation.calibration import brier_score, brier_skill, reliability
from riskcore.deviation.classifier import TanClassifier
from riskcore.deviation.estimator import Evidence
from riskcore.deviation.fitted import FittedModel
from riskcore.deviation.model_selection import learn_model
from riskcore.deviation.training_data import TrainingData
from riskcore.period import Period
from riskcore.results.deviation import AttributeResult, ModelResult, ReliabilityBand, TrialResult
from riskcore.results.notices import FEW_EPISODES
from riskcore.results.record import Notice, Record, StoredInput
from riskcore.risk.diagnostics import (
    explanations,
    model_notices,
    monitor_result,
    out_of_range_tags,
    warning_result,
)
from riskcore.risk.history import UnitHistory, training_span


class DeviationRecords(StoredInput):
    """What the deviation model needs besides the historian's data."""

    logged: list[tuple[float, float]] | None = None
    """Start and end of each abnormal period in the plant's own log [s since 1970]."""


class TrainedDeviationModel(Record):
    """A unit's fitted deviation model. Stored as units/<id>/model/model.json."""

    model: FittedModel | None
    """None when the probability is read from a tag (`model: given`)."""
    base_rate: float | None
    """The fraction of training windows that were in an episode or within one horizon of it."""
    span: tuple[float, float] | None
    """Start and end of the training data [s since 1970]."""
    windows: int
    episodes: int
    warning_base_rate: float | None = None
    """The same as `base_rate`, among the windows in which a warning would be news."""


@dataclass(frozen=True)
class DeviationForecast:
    """The probabilities of deviation that the forecast loss and the risk level read."""

    kind: str
    """The model that ran."""
    history_probability: pd.Series | None
    """On the windows of history and period: 1 in an excursion, otherwise NaN where no time is
    covered. None unless the model is a learned one."""


@dataclass(frozen=True)
class DeviationAssessment(DeviationForecast):
    """The period's probabilities of deviation, and how the model did."""

    probability: pd.Series
    """On the period's windows, whatever the model."""
    result: ModelResult
    notices: list[Notice]


def check_deviation(unit: DeviationKeys, timezone: str) -> None:
    """Validate what the deviation keys refer to, computing nothing."""
    _check_training(unit, timezone)
    abnormal_periods(unit, timezone)


def pull_deviation(unit: DeviationKeys, period: Period) -> DeviationRecords:
    """Read what the model needs besides the historian's data: the log of abnormal periods."""
    _check_training(unit, period.timezone)
    if unit.deviation.log is None:
        return DeviationRecords()
    first = unit.deviation.history_start(period).timestamp()
    last = period.end.timestamp()
    spans = abnormal_periods(unit, period.timezone)
    return DeviationRecords(logged=[(a, min(b, last)) for a, b in spans if a < last and b > first])


def learn_deviation(
    unit: DeviationKeys, period: Period, data: UnitData, records: DeviationRecords
) -> TrainedDeviationModel:
    """Fit the deviation model to the unit's history. Nothing from the period is used."""
    keys = unit.deviation
    span = training_span(unit, period)
    data = without_dismissed(unit, data)
    observed = UnitHistory(unit, data, records.logged or [])
    rows = observed.rows(*span)
    targets = _probabilities(unit, period, data, rows, "targets") if keys.targets else None
    history = observed.stretch(*span, targets)
    model = None
    if keys.model != "given":
        model = learn_model(history, keys.model, keys.together or "all")
    known = ~np.isnan(history.classes)
    starts = observed.starts[rows][known]
    ends = observed.ends[rows][known]
    return TrainedDeviationModel(
        model=model,
        base_rate=float(history.classes[known].mean()) if known.any() else None,
        span=(starts[0], ends[-1]) if known.any() else None,
        windows=int(known.sum()),
        episodes=len(history.episodes),
        warning_base_rate=float(history.positive.mean()) if len(history.positive) else None,
    )


def forecast_deviation(
    unit: DeviationKeys,
    period: Period,
    data: UnitData,
    records: DeviationRecords,
    trained: TrainedDeviationModel,
) -> DeviationForecast:
    """Calculate the probabilities of deviation as `assess_deviation` does, and score nothing."""
    observed = UnitHistory(unit, data, records.logged or [])
    if trained.model is None:  # a tag that holds no probabilities is refused all the same
        _probabilities(unit, period, data, observed.rows(period.start, period.end), "tag")
        return DeviationForecast("given", None)
    _, forecast = _predict(trained.model, observed)
    return DeviationForecast(trained.model.kind, pd.Series(forecast, observed.frame.index))


def assess_deviation(
    unit: DeviationKeys,
    period: Period,
    data: UnitData,
    records: DeviationRecords,
    trained: TrainedDeviationModel,
) -> DeviationAssessment:
    """Calculate the period's probabilities of deviation, and how well the model did."""
    observed = UnitHistory(unit, data, records.logged or [])
    fitted = trained.model
    rows = observed.rows(period.start, period.end)
    month = observed.stretch(period.start, period.end)
    notices: list[Notice] = []
    if fitted is None:
        given = _probabilities(unit, period, data, rows, "tag")
        values = np.where(month.excursion, 1, np.where(observed.covered[rows] > 0, given, np.nan))
        forecast = np.full(len(rows), np.nan)
        forecast[rows] = values
        result = _scored_result(observed, period, trained, month, forecast)
    else:
        evidence, forecast = _predict(fitted, observed)
        values = forecast[rows]
        result = _scored_result(observed, period, trained, month, forecast)
        result = _with_diagnostics(result, fitted, observed, month, evidence, forecast, period)
        notices = model_notices(
            fitted, month, values, result.strays, result.monitor, unit.variables
        )
        if fitted.is_stand_in:
            notices.insert(0, FEW_EPISODES(fitted.reason))
    return DeviationAssessment(
        kind=result.kind,
        history_probability=pd.Series(forecast, observed.frame.index) if fitted else None,
        probability=pd.Series(values, month.frame.index, name="probability"),
        result=result,
        notices=notices,
    )


def _predict(fitted: FittedModel, observed: UnitHistory) -> tuple[Evidence, FloatArray]:
    """Return what the model reads in each window, and the probability that it gives."""
    evidence = fitted.evidence(observed.frame, observed.beyond(), observed.extremes())
    forecast = fitted.predict(evidence, observed.excursion)
    forecast[(observed.covered <= 0) & ~observed.excursion] = np.nan
    return evidence, forecast


def _check_training(unit: DeviationKeys, timezone: str) -> None:
    train = unit.deviation.train
    if train.start and train.end:
        start = to_instant(train.start, timezone)
        end = to_instant(train.end, timezone, end=True)
        if end <= start:
            raise train.error("training ends before it starts.", "Correct 'start' or 'end'.", "end")


def _scored_result(
    observed: UnitHistory,
    period: Period,
    trained: TrainedDeviationModel,
    month: TrainingData,
    forecast: FloatArray,
) -> ModelResult:
    """Say which model ran and what it learned from, and score it on the month."""
    scored = ~np.isnan(month.classes)
    fitted = trained.model
    unit = observed.unit
    probability = forecast[observed.rows(period.start, period.end)]
    known = probability[scored]
    outcome = month.classes[scored]
    persistence = month.excursion[scored].astype(float)
    bands = reliability(probability[month.trainable_rows], month.classes[month.trainable_rows])
    span = [moment(time, period.timezone) for time in trained.span or ()]
    given = f"The probability is read from the tag '{unit.deviation.tag}'."
    return ModelResult(
        **dict(warning_result(observed, month, forecast, trained.warning_base_rate, period)),
        kind=fitted.kind if fitted else "given",
        requested=unit.deviation.model,
        reason=fitted.reason if fitted else given,
        brier_skill=brier_skill(known, trained.base_rate, outcome),
        brier_skill_persistence=brier_skill(known, persistence, outcome),
        brier_score=brier_score(known, outcome),
        base_rate=trained.base_rate,
        history_start=span[0] if span else None,
        history_end=span[1] if span else None,
        history_windows=trained.windows,
        history_episodes=trained.episodes,
        scored_windows=int(scored.sum()),
        network=[],
        reliability=[ReliabilityBand(forecast=p, observed=came, windows=n) for p, came, n in bands],
    )


def _with_diagnostics(
    result: ModelResult,
    fitted: FittedModel,
    observed: UnitHistory,
    month: TrainingData,
    evidence: Evidence,
    forecast: FloatArray,
    period: Period,
) -> ModelResult:
    """Add a fitted model's structure, its monitor's month and the explanation of each episode."""
    rows = observed.rows(period.start, period.end)
    estimator = fitted.estimator
    diagnostics = {
        "network": _network(estimator) if estimator.kind == "tan" else [],
        "comparison": [TrialResult(**dict(trial)) for trial in fitted.comparison],
        "test_error": estimator.test_error if estimator.kind == "neural" else None,
        "inputs": estimator.tags,
        "forecast_inputs": fitted.forecast.tags if fitted.forecast else [],
        "strays": out_of_range_tags(fitted, month),
        "monitor": monitor_result(fitted, month, evidence, rows, period.timezone),
        "explanations": explanations(observed, fitted, evidence, forecast, period),
    }
    return result.model_copy(update=diagnostics)


def _probabilities(
    unit: DeviationKeys, period: Period, data: UnitData, rows: BoolArray, key: str
) -> FloatArray:
    """Return the column that the site file names under `key`, refusing values outside 0 to 1."""
    tag = getattr(unit.deviation, key)
    column = data.columns[tag]
    if column in data.states:
        cause = f"the tag '{tag}' holds words, not probabilities."
        raise unit.deviation.error(cause, "Name a tag with numbers from 0 to 1.", key)
    lowest = data.minimum[column][rows]
    highest = data.maximum[column][rows]
    wrong = lowest.where(lowest < 0, highest.where(highest > 1)).dropna()
    if len(wrong):
        when = wrong.index[0].tz_convert(period.timezone)
        raise unit.deviation.error(
            f"the tag '{tag}' is {wrong.iloc[0]:.10g} in the window from {when:%Y-%m-%d %H:%M}, "
            "which is not a probability.",
            "Correct the data so that every value is from 0 to 1; divide percentages by 100.",
            key,
        )
    return data.mean[column][rows].clip(0, 1).to_numpy()


def _network(classifier: TanClassifier) -> list[AttributeResult]:
    names = [each.name for each in classifier.attributes]
    parts = zip(classifier.attributes, classifier.tan.parents, classifier.information, strict=True)
    return [
        AttributeResult(
            name=each.name,
            parent=None if parent is None else names[parent],
            states=each.states,
            information=information,
        )
        for each, parent, information in parts
    ]


def exported_model(fitted: FittedModel) -> dict[str, bytes]:
    """Write a model's files for the unit's published folder. For a TAN, this imports pgmpy."""
    plain = fitted.model_dump(mode="json")
    texts = {"deviation.json": json.dumps(plain, allow_nan=False, separators=(",", ":"))}
    if fitted.estimator.kind == "tan":
        texts["network.bif"] = export.to_bif(export.checked_network(fitted.estimator))
        texts["network.xdsl"] = export.to_xdsl(export.nodes_of(fitted.estimator))
    return {name: text.encode() for name, text in texts.items()}
