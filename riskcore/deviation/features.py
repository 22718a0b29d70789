"""Builds and selects the TAN's attributes: the tags' levels and trends, and two grades."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import chdtri, rel_entr

from riskcore._ranking import descending
from riskcore._timeseries import unix_seconds
from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.deviation.calibration import calibrate
from riskcore.deviation.episodes import Limits
from riskcore.deviation.estimator import StoredModel
from riskcore.deviation.tan import class_counts, mutual_information_sum
from riskcore.deviation.training_data import TrainingData

_QUANTILES = (0.03, 0.2, 0.8, 0.97)  # empirical, as is `_APPROACH`: finest in the tails
_LEVELS = ("very low", "low", "normal", "high", "very high")
_TRENDS = ("falling fast", "falling", "steady", "rising", "rising fast")
_APPROACH = (0.5, 0.75, 0.9)
"""A key variable's states change at these shares of the way from its usual value to a limit."""
_MAX_STATES = 7
_LEAST_COUNT = 1e-12
_FORECAST_PERCENTS = (0.2, 0.5, 1, 2, 5, 10, 20, 35, 50, 70)
_SIGNIFICANCE = 0.2
"""Of the G-test, shared among all candidates (Bonferroni). This, the forecast's grades and
`MAX_ATTRIBUTES` were chosen on the development series of benchmarks/warning.py.
"""

MAX_ATTRIBUTES = 6
_MAX_ALONE = 2


class Attribute(StoredModel):
    """One discrete input of the TAN: a measure of a tag, cut into states."""

    tag: str
    measure: Literal["level", "trend", "state", "grade"]
    cuts: list[float]
    """The value at which each later state begins; for a digital tag, the value of each state."""
    states: list[str]

    @property
    def name(self) -> str:
        return f"{self.tag} {self.measure}"

    def encode(self, values: FloatArray) -> IntArray:
        """Return the number of each value's state, or -1 where it is missing."""
        if self.measure == "state":
            codes = np.full(len(values), len(self.cuts), dtype=np.int8)
            for code, value in enumerate(self.cuts):
                codes[values == value] = code
        else:
            codes = np.zeros(len(values), dtype=np.int8)
            for cut in self.cuts:
                codes += values >= cut
        codes[np.isnan(values)] = -1
        return codes


MONITOR_GRADE = Attribute(
    tag="monitor", measure="grade", cuts=[0.5, 1, 2], states=["calm", "uneasy", "alarm", "severe"]
)
FORECAST_GRADE = Attribute(
    tag="forecast",
    measure="grade",
    cuts=[percent / 100 for percent in _FORECAST_PERCENTS],
    states=["remote", *(f"from {percent:g} percent" for percent in _FORECAST_PERCENTS)],
)


class FeatureValues:
    """The values that attributes are cut from. `ratio` is the monitor's reading."""

    def __init__(
        self,
        frame: pd.DataFrame,
        ratio: FloatArray,
        forecast: FloatArray,
        horizon: float,
        step: float,
    ) -> None:
        self.frame = frame
        self.graded = {MONITOR_GRADE.tag: ratio, FORECAST_GRADE.tag: forecast}
        times = unix_seconds(frame.index)
        span = max(horizon, step)
        wanted = times - span + step / 2
        self._earlier = np.minimum(np.searchsorted(times, wanted), np.arange(len(times))) - 1
        self._reached = (self._earlier >= 0) & (times - times[self._earlier] <= 2 * span)

    def of(self, tag: str, measure: str) -> FloatArray:
        values = self.graded[tag] if measure == "grade" else self.frame[tag].to_numpy(dtype=float)
        if measure != "trend":
            return values
        return np.where(self._reached, values - values[self._earlier], np.nan)

    def encode(self, attributes: Sequence[Attribute]) -> IntArray:
        codes = [each.encode(self.of(each.tag, each.measure)) for each in attributes]
        return np.array(codes, dtype=np.int8).reshape(len(attributes), len(self.frame))


def learn_attributes(
    measures: FeatureValues,
    rows: BoolArray,
    limits: Mapping[str, Limits],
    digital: Mapping[str, Sequence[str]],
) -> list[Attribute]:
    """Make every attribute that has at least two states within `rows`, without using the class."""
    attributes = []
    for tag in measures.frame.columns:
        for measure in ("state",) if tag in digital else ("level", "trend"):
            values = measures.of(tag, measure)[rows]
            values = values[~np.isnan(values)]
            if not len(values):
                continue
            if measure == "state":
                cuts, states = _by_state(values, digital[tag])
            elif measure == "level" and tag in limits:
                cuts, states = _by_limits(values, limits[tag])
            else:
                cuts, states = _by_quantiles(values, _LEVELS if measure == "level" else _TRENDS)
            if len(states) > 1:
                attributes.append(Attribute(tag=tag, measure=measure, cuts=cuts, states=states))
    grades = (MONITOR_GRADE, FORECAST_GRADE)
    return attributes + [each for each in grades if not np.isnan(measures.graded[each.tag]).all()]


def _by_quantiles(values: FloatArray, names: Sequence[str]) -> tuple[list[float], list[str]]:
    ordered = np.sort(values)
    lowest, low, high, highest = (ordered[int(share * len(ordered))] for share in _QUANTILES)
    cuts, states = [], []
    for cut, floor, name in ((lowest, ordered[0], names[0]), (low, lowest, names[1])):
        if cut > floor:
            cuts.append(float(cut))
            states.append(name)
    states.append(names[2])
    for cut, ceiling, name in ((high, highest, names[3]), (highest, ordered[-1], names[4])):
        if cut < ceiling:
            cuts.append(float(np.nextafter(cut, np.inf)))
            states.append(name)
    return cuts, states


def _by_limits(values: FloatArray, limits: Limits) -> tuple[list[float], list[str]]:
    usual = float(np.median(values))
    cuts: list[float] = []
    states = ["normal"]
    if limits.low is not None and limits.low < usual:
        cuts = [usual + share * (limits.low - usual) for share in reversed(_APPROACH)]
        states = ["at low limit", "near low limit", "low", "normal"]
    if limits.high is not None and limits.high > usual:
        cuts += [usual + share * (limits.high - usual) for share in _APPROACH]
        states += ["high", "near high limit", "at high limit"]
    return (cuts, states) if cuts else _by_quantiles(values, _LEVELS)


def _by_state(values: FloatArray, names: Sequence[str]) -> tuple[list[float], list[str]]:
    seen, counts = np.unique(values, return_counts=True)
    if len(seen) < 2:
        return [], []
    common = np.sort(seen[np.argsort(-counts, kind="stable")[: _MAX_STATES - 1]])
    return common.tolist(), [*(names[int(value)] for value in common), "(any other)"]


class CandidateAttributes:
    """Every attribute of a history, with its state in each trainable row."""

    def __init__(self, history: TrainingData, ratio: FloatArray, forecast: FloatArray) -> None:
        measures = FeatureValues(history.frame, ratio, forecast, history.horizon, history.step)
        self.attributes = learn_attributes(
            measures, history.trainable_rows, history.limits, history.digital
        )
        self.codes = measures.encode(self.attributes).compress(history.trainable_rows, axis=1)
        self.sizes = np.array([len(each.states) for each in self.attributes])
        self._states = int(self.sizes.max(initial=1))
        self._key = np.array(
            [each.tag in history.limits and each.measure != "grade" for each in self.attributes]
        )
        self._positive = history.positive
        self._weight = history.weight
        self.forecast: FloatArray | None = None
        """The peak forecast of each trainable row, from regressions that had not seen it."""
        self._expected = np.full(len(self._positive), self._positive.mean())
        if FORECAST_GRADE in self.attributes:
            self.forecast, nothing = forecast[history.trainable_rows], np.zeros(len(self._positive))
            calibration = calibrate(nothing, self._positive, history.weight, self.forecast)
            self._expected = calibration.probability(nothing, self.forecast)
        # A fold learns from most rows, so it is quicker to take the others off the totals.
        every = np.ones(len(self._positive), dtype=bool)
        self._observed, self._expected_total = self._observed_in(every), self._expected_in(every)

    def choose(self, rows: BoolArray, *, with_forecast: bool = True) -> IntArray:
        """Return the positions of the attributes to learn from `rows`, the leading one first.

        They are the peak forecast's grade, the key variables' attributes, and the others that
        best pass a G-test. Beside the forecast, the test is of what an attribute adds to it. The
        two that say most alone stay too, so that the network shows what the forecast rests on.
        """
        is_forecast = np.array([each == FORECAST_GRADE for each in self.attributes])
        critical = chdtri(self.sizes - 1, _SIGNIFICANCE / len(self.sizes))

        observed = self._weight * (self._observed - self._observed_in(~rows))

        def ranked(expected: FloatArray) -> tuple[IntArray, IntArray]:
            margin = _g_statistic(observed, expected) - critical
            order = np.array([at for at in descending(margin) if not is_forecast[at]], dtype=int)
            return order, order[margin[order] > 0][:MAX_ATTRIBUTES]

        beside = with_forecast and self.forecast is not None
        order, passed = ranked(observed.sum(axis=1) * self._positive.mean())
        if beside:
            expected = self._weight * (self._expected_total - self._expected_in(~rows))
            passed = np.append(passed[:_MAX_ALONE], ranked(expected)[1])
        kept = order[np.isin(order, passed) | self._key[order]]
        chosen = np.append(np.flatnonzero(is_forecast & beside), kept)
        return chosen if len(chosen) else order[:1]

    def _observed_in(self, rows: BoolArray) -> FloatArray:
        """Count these rows by attribute, class and state."""
        codes = self.codes.compress(rows, axis=1)
        return class_counts(codes, self._positive[rows], None, self._states)

    def _expected_in(self, rows: BoolArray) -> FloatArray:
        """Add up these rows' expected probabilities by attribute and state."""
        codes, expected = self.codes.compress(rows, axis=1), self._expected[rows]
        return class_counts(codes, self._positive[rows], expected, self._states).sum(axis=1)

    def information(self, chosen: IntArray) -> FloatArray:
        """Return the chosen attributes' mutual information with the class [bits]."""
        counts = self._observed[chosen]
        return mutual_information_sum(counts) / counts.sum(axis=(1, 2)) / np.log(2)


def _g_statistic(observed: FloatArray, expected: FloatArray) -> FloatArray:
    """Calculate G = 2 Σ O ln(O / E) over each attribute's states and the two classes.

    `expected` is that of class 1. E is scaled from it to the class totals that were seen.
    """
    counts = np.stack([observed.sum(axis=1) - expected, expected], axis=1).clip(_LEAST_COUNT)
    counts *= observed.sum(axis=2, keepdims=True) / counts.sum(axis=2, keepdims=True)
    return 2 * rel_entr(observed, counts).sum(axis=(1, 2))
