"""Checks whether a unit's deviation model can be trusted this month, and explains its episodes."""

from collections.abc import Collection
from functools import partial
from math import isnan

import numpy as np
import pandas as pd
from scipy.special import pdtr

from riskcore._ranking import largest
from riskcore._text import key_in_words, listed
from riskcore._timeseries import moment
from riskcore._typing import BoolArray, FloatArray
from riskcore.deviation.attribution import ForecastSeries
from riskcore.deviation.calibration import brier_skill
from riskcore.deviation.estimator import Evidence
from riskcore.deviation.fitted import FittedModel, as_signals
from riskcore.deviation.training_data import MIN_EPISODES, TrainingData
from riskcore.period import Period
from riskcore.results.deviation import (
    Driver,
    Explanation,
    MonitorResult,
    MonitorStatistic,
    OutOfRangeTag,
    PrincipalComponent,
    TagImportance,
    WarningResult,
)
from riskcore.results.notices import FORECAST_TOO_HIGH, INPUTS_MISSING, NO_FORECAST, OUTSIDE_HISTORY
from riskcore.results.record import Notice
from riskcore.risk.history import UnitHistory

_SIGNIFICANCE = 0.01  # of the test for too few episodes, by convention
_MIN_LISTED_SHARE = 0.01

_MARGIN = 0.1
"""A tag strays when it is beyond its history's range by this share of that range."""
_WARN_OUT_OF_RANGE = 0.1
_WARN_UNFAMILIAR = 0.25
_WARN_MISSING = 0.5
"""The shares of the month at which a stray, a high T² or Q, and a missing input are warned of."""
_MAX_POINTS = 372
_MAX_LISTED = 10


def out_of_range_tags(fitted: FittedModel, month: TrainingData) -> list[OutOfRangeTag]:
    """List the tags that went beyond their history's range, outside the month's episodes."""
    frame = month.frame.loc[month.normal, list(fitted.ranges)]
    if frame.empty:
        return []
    lowest, highest = np.array(list(fitted.ranges.values())).T
    margin = _MARGIN * (highest - lowest) + 1e-9 * np.abs(highest)
    margin[frame.columns.isin(fitted.digital)] = 0
    shares = ((frame < lowest - margin) | (frame > highest + margin)).mean()
    used = set(fitted.inputs)
    beyond = [
        OutOfRangeTag(tag=tag, share=x, used=tag in used)
        for tag, x in shares.items()
        if x >= _MIN_LISTED_SHARE
    ]
    return sorted(beyond, key=lambda stray: (not stray.used, -stray.share))


def monitor_result(
    fitted: FittedModel, month: TrainingData, evidence: Evidence, rows: BoolArray, timezone: str
) -> MonitorResult | None:
    """Describe the month's control charts. `rows` picks the month out of `evidence`."""
    pca = fitted.pca
    if pca is None:
        return None
    t2, q = pca.statistics(as_signals(month.frame, fitted.commonest))
    ratios = {"T²": (t2, pca.t2_limit), "Q": (q, pca.q_limit)}
    ratios["Residuals"] = evidence.ratio[rows], float(fitted.monitor is not None)
    seen = month.frame.notna().any(axis=1).to_numpy()
    points = np.arange(0, len(seen), -(-len(seen) // _MAX_POINTS))
    statistics = []
    for name, (values, limit) in ratios.items():
        if limit > 0:
            highest = np.fmax.reduceat(np.where(seen, values / limit, np.nan), points)
            drawn = [None if isnan(value) else float(f"{value:.4g}") for value in highest.tolist()]
            above = (values[month.normal] > limit).sum() / max(month.normal.sum(), 1)
            statistics.append(MonitorStatistic(name=name, share_above=above, ratio=drawn))
    shares = pca.variances / pca.total
    leading = [largest(loadings) for loadings in np.abs(pca.loadings).T]
    return MonitorResult(
        tags=len(pca.scaling.tags),
        components=[
            PrincipalComponent(share=share, cumulative=total, tag=pca.scaling.tags[column])
            for share, total, column in zip(shares, np.cumsum(shares), leading, strict=True)
        ],
        ranking=[
            TagImportance(tag=tag, importance=importance, key=tag in fitted.limits)
            for tag, importance in pca.importance()[:_MAX_LISTED].items()
        ],
        time=[moment(time, timezone) for time in month.times[points]],
        statistics=statistics,
    )


def model_notices(
    fitted: FittedModel,
    month: TrainingData,
    forecast: FloatArray,
    out_of_range: list[OutOfRangeTag],
    monitor: MonitorResult | None,
    variables: Collection[str],
) -> list[Notice]:
    """Warn where the model ran outside its history, lacked inputs or forecast too much."""
    if fitted.kind == "joint":
        text = "The 'joint' model does not look ahead, so it gives no warnings."
        return [NO_FORECAST(text)]
    if fitted.kind == "base_rate":
        return []
    texts = {
        OUTSIDE_HISTORY: _unfamiliar(out_of_range, monitor, variables),
        INPUTS_MISSING: _absent(month.frame.loc[month.normal, fitted.estimator.tags], variables),
    }
    notices = [kind(text, warn=not fitted.is_stand_in) for kind, text in texts.items() if text]
    if not fitted.is_stand_in and (too_high := _too_high(month, forecast)):
        notices.append(FORECAST_TOO_HIGH(too_high))
    return notices


def _unfamiliar(
    out_of_range: list[OutOfRangeTag], monitor: MonitorResult | None, variables: Collection[str]
) -> str | None:
    far = [stray for stray in out_of_range if stray.used and stray.share >= _WARN_OUT_OF_RANGE]
    statistics = monitor.statistics if monitor else []
    share = max((each.share_above for each in statistics if each.name != "Residuals"), default=0)
    if far:
        tags = _tags_in_words([stray.tag for stray in far], variables)
        upto = "up to " if len(far) > 1 else ""
        how = f"{tags} went beyond anything in the history for {upto}{far[0].share:.0%} of the time"
    elif share >= _WARN_UNFAMILIAR:
        how = f"its readings made an unfamiliar pattern for {share:.0%} of the time"
    else:
        return None
    return (
        f"The unit ran outside what the model learned from: {how}. Its forecast is less sure "
        "than usual."
    )


def _absent(inputs: pd.DataFrame, variables: Collection[str]) -> str | None:
    tags = list(inputs.columns[inputs.isna().mean() >= _WARN_MISSING])
    if not tags:
        return None
    return (
        f"The model relies on {_tags_in_words(tags, variables)}, for which most of the month has "
        "no data. It may have missed warning signs."
    )


def _too_high(month: TrainingData, forecast: FloatArray) -> str | None:
    """Warn if a Poisson count as low as the month's would come in under 1 month in 100."""
    share = month.step / month.horizon
    expected = forecast[month.trainable_rows].sum() * share
    came = month.positive.sum() * share
    if pdtr(np.ceil(came), expected) >= _SIGNIFICANCE or came > expected / 2:
        return None
    return (
        "The model expected over twice as many episodes as came, which is unlikely to be luck. The "
        "forecast loss is probably too high."
    )


def _tags_in_words(tags: list[str], variables: Collection[str]) -> str:
    """List a few tags: one that the site file names in words, and any other as it is spelt."""
    names = [key_in_words(tag) if tag in variables else f"'{tag}'" for tag in tags]
    if len(names) > 3:
        names[2:] = [f"{len(names) - 2} other tags"]
    return listed(names)


def warning_result(
    observed: UnitHistory,
    month: TrainingData,
    forecast: FloatArray,
    base_rate: float | None,
    period: Period,
) -> WarningResult:
    """Score the month's warnings. `forecast` covers all the observed windows."""
    episodes = observed.episodes(period.end)
    since = period.start.timestamp()
    series = ForecastSeries(observed.starts, observed.ends, forecast, observed.horizon, episodes)
    level = observed.unit.deviation.near_episode
    begun = episodes[episodes[:, 0] >= since, 0]
    leads = [lead for start in begun if (lead := series.warning_lead(start, level)) is not None]
    scored = forecast[observed.rows(period.start, period.end)][month.trainable_rows]
    outcome = month.positive.astype(float)
    judged = len(month.learnable_episodes) >= MIN_EPISODES
    return WarningResult(
        warning_skill=brier_skill(scored, base_rate, outcome) if judged else None,
        warning_error=((scored - outcome) ** 2).sum(),
        warning_error_base_rate=None if base_rate is None else ((base_rate - outcome) ** 2).sum(),
        warning_base_rate=base_rate,
        warning_windows=len(scored),
        episodes_begun=len(begun),
        episodes_scored=len(month.learnable_episodes),
        episodes_warned=len(leads),
        warning_lead_hours=float(np.median(leads)) / 3600 if leads else None,
        false_warnings=len(series.near_episodes(level, since)),
        warning_share=float(np.mean(scored >= level)) if len(scored) else None,
        near_episode=level,
    )


def explanations(
    observed: UnitHistory,
    fitted: FittedModel,
    evidence: Evidence,
    forecast: FloatArray,
    period: Period,
) -> list[Explanation]:
    """Explain each episode and near-episode, in time order, from all the observed windows."""
    episodes = observed.episodes(period.end)
    since = period.start.timestamp()
    course = ForecastSeries(observed.starts, observed.ends, forecast, observed.horizon, episodes)
    contributions = partial(fitted.estimator.contributions, evidence)

    def account(kind: str, start: float, end: float, row: int | None, at: float) -> Explanation:
        probability = None if row is None else float(forecast[row])
        drivers = [
            Driver(tag=each.tag, rise=each.rise, lead_hours=max(each.lead, 0) / 3600)
            for each in ([] if row is None else course.drivers(row, at, contributions))
        ]
        if kind == "episode" and not drivers:
            rise = 1 - (probability or 0)
            drivers = [Driver(tag=_crossed(observed, start)[0], rise=rise, lead_hours=0)]
        return Explanation(
            kind=kind,
            start=moment(start, period.timezone),
            end=moment(end, period.timezone),
            probability=probability,
            drivers=drivers,
        )

    explained = []
    for start, end in episodes[episodes[:, 0] >= since]:
        kind = "episode" if _crossed(observed, start) else "logged"
        explained.append(account(kind, start, end, course.highest_before(start), start))
    for start, end in course.near_episodes(observed.unit.deviation.near_episode, since):
        if (row := course.highest(start, end)) is not None:
            explained.append(account("near_episode", start, end, row, observed.ends[row]))
    return sorted(explained, key=lambda each: each.start.timestamp())


def _crossed(observed: UnitHistory, time: float) -> list[str]:
    """Return the key variables whose excursions begin at `time`."""
    return [name for name, spans in observed.excursions.items() if time in spans[:, 0]]
