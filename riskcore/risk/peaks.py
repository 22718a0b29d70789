"""Finds an episode's peak: the key variables' worst values, and the limit nearest to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from riskcore._ranking import TIE_RELATIVE
from riskcore._typing import FloatArray
from riskcore.config.historian import Variable
from riskcore.risk.losses import UnitLosses

KeyValues = dict[str, FloatArray]


def overshoot(variable: Variable, y: FloatArray) -> FloatArray:
    """Return how far `y` lies beyond its nearer limit, as a share of the span between limits.

    Negative inside the limits. A one-sided variable's span is twice the distance from its
    target to its limit, or failing that the size of the limit.
    """
    low = -np.inf if variable.low is None else variable.low
    high = np.inf if variable.high is None else variable.high
    span = high - low
    if np.isinf(span):
        limit = low if variable.high is None else high
        span = 2 * abs(limit - (variable.target or 0)) or 1
    return np.maximum(low - y, y - high) / span


def nearer_limit(variable: Variable, y: FloatArray) -> FloatArray:
    """Return the limit that is nearer to each value."""
    limits = _limits(variable)
    return np.where(limits[-1] - y <= y - limits[0], limits[-1], limits[0])


def typical_value(variable: Variable) -> float:
    """Return the target or, for a variable without one, the middle of its limits."""
    return float(np.mean(_limits(variable))) if variable.target is None else variable.target


def _limits(variable: Variable) -> list[float]:
    return [limit for limit in (variable.low, variable.high) if limit is not None]


@dataclass(frozen=True)
class Severity:
    """Ranks values by what a demand at them would cost."""

    variables: Mapping[str, Variable]
    losses: UnitLosses
    probabilities: FloatArray
    """The probability per demand that each category is incurred."""

    def worst(self, lowest: KeyValues, highest: KeyValues) -> KeyValues:
        """Return, for each variable, the worse of its two extremes.

        An extreme beyond a limit outranks one within; then the costlier wins, then the one
        further out. A variable without data is unknown, not safe: it stands at its worse limit.
        """
        return {name: self._worse(name, lowest[name], highest[name]) for name in self.variables}

    def at_nearer_limit(self, lowest: KeyValues, highest: KeyValues) -> KeyValues:
        """Return the worst values, with the variable closest to a limit put on that limit."""
        worst = self.worst(lowest, highest)
        if not worst:
            return worst
        closest = {}
        closeness = []
        for name, variable in self.variables.items():
            low = overshoot(variable, lowest[name])
            high = overshoot(variable, highest[name])
            closest[name] = np.where(low > high, lowest[name], highest[name])
            closeness.append(np.nan_to_num(np.maximum(low, high), nan=-np.inf))
        leader = np.argmax(closeness, axis=0)
        return {
            name: np.where(leader == i, nearer_limit(variable, closest[name]), worst[name])
            for i, (name, variable) in enumerate(self.variables.items())
        }

    def _worse(self, name: str, low: FloatArray, high: FloatArray) -> FloatArray:
        variable = self.variables[name]
        limits = _limits(variable)
        low = np.nan_to_num(low, nan=limits[0])
        high = np.nan_to_num(high, nan=limits[-1])
        out_low = overshoot(variable, low)
        out_high = overshoot(variable, high)
        cost_low, cost_high = (
            self.losses.at({name: y}, len(y)) @ self.probabilities for y in (low, high)
        )
        low_is_worse = np.select(
            [(out_low > 0) != (out_high > 0), ~np.isclose(cost_low, cost_high, TIE_RELATIVE, 0)],
            [out_low > 0, cost_low > cost_high],
            out_low > out_high,
        )
        return np.where(low_is_worse, low, high)


@dataclass(frozen=True)
class Peak:
    """The worst point of an episode, or of one of its demands."""

    variable: str
    """The key variable that went furthest."""
    value: float | None
    """None if it has no good sample, as may happen in a period from the plant's log."""
    time: datetime
    side: Literal["low", "high"]
    limit: float
    crossed: bool
    """Whether it is beyond the limit, which a period from the plant's log need not be."""
    priced_at: dict[str, float]
    """Each key variable's worst value. An episode that crossed no limit is priced on one."""


def during(samples: pd.DataFrame, start: datetime, end: datetime) -> pd.DataFrame:
    """Return the samples that hold at some time from `start` up to `end`."""
    first = samples["until"].searchsorted(start, side="right")
    return samples.iloc[first : samples.index.searchsorted(end)]


def held(samples: pd.DataFrame, start: datetime, end: datetime) -> timedelta:
    """Return for how long the samples hold between two times. All must hold at some time there."""
    if samples.empty:
        return timedelta()
    spans = samples["until"].clip(upper=end) - samples.index.to_series().clip(lower=start).array
    return timedelta(seconds=spans.sum().total_seconds())


def find_peak(
    samples: Mapping[str, pd.DataFrame], severity: Severity, start: datetime, end: datetime
) -> Peak:
    """Find the worst values that the key variables reached between two times."""
    seen = {name: during(samples[name], start, end)["value"] for name in severity.variables}
    lowest = {name: np.array([values.min()]) for name, values in seen.items()}
    highest = {name: np.array([values.max()]) for name, values in seen.items()}
    worst = severity.worst(lowest, highest)
    beyond = {
        name: overshoot(variable, worst[name])[0] if len(seen[name]) else -np.inf
        for name, variable in severity.variables.items()
    }
    name = max(beyond, key=beyond.__getitem__)
    priced_at = worst if beyond[name] > 0 else severity.at_nearer_limit(lowest, highest)
    variable = severity.variables[name]
    limit = float(nearer_limit(variable, priced_at[name])[0])
    times = seen[name].index[seen[name] == worst[name][0]]
    return Peak(
        variable=name,
        value=float(worst[name][0]) if len(times) else None,
        time=max(times[0], start) if len(times) else start,
        side="high" if limit == variable.high else "low",
        limit=limit,
        crossed=bool(beyond[name] > 0),
        priced_at={key: float(value[0]) for key, value in priced_at.items()},
    )
