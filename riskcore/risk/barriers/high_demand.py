"""Allows for demands that reveal a barrier's hidden failures before its next proof test.

A barrier that has failed on a demand is repaired, so it cannot cause more accidents than it has
failures. With F(t) its PFD by tests alone, and the last demand that reached it u hours ago,

    PFD(t) = E_u[(F(t) - F_hidden(t - u)) / (1 - F_hidden(t - u))].

For one failure rate λ, demands at the rate d and the test interval T, accidents then come at
λd/(λ + d) · (1 - (1 - exp(-(λ + d)T)) / ((λ + d)T)).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from riskcore._typing import EventProbabilities, FloatArray
from riskcore.barriers.fault_trees.expressions import Formula
from riskcore.barriers.networks.hybrid import HybridModel
from riskcore.period import HOUR_SECONDS, YEAR
from riskcore.risk.barriers.keys import NodeKey, NodeKind
from riskcore.risk.barriers.model import BarrierModel, has_own_test_interval
from riskcore.risk.barriers.timeline import BarrierTimeline

_HOURS_A_YEAR = YEAR.total_seconds() / HOUR_SECONDS
_NODES = 16  # of the Gauss-Legendre quadrature over the time since the last demand
_LATEST = 32  # earlier demands than these are taken to have revealed nothing


@dataclass(frozen=True)
class BarrierDemands:
    """The demands that reach one barrier."""

    rate: float = 0.0
    """From `known_until` on [1/year]."""
    known_until: float = -np.inf
    ends: FloatArray = field(default_factory=lambda: np.empty(0))
    """Before then: when each episode was over, in order [s since 1970]."""
    probabilities: FloatArray = field(default_factory=lambda: np.empty(0))
    """The probability that each of those reached the barrier."""

    def reaching(self, pfd: float) -> "BarrierDemands":
        """Return the demands that get through earlier barriers, which have this `pfd`."""
        return replace(self, rate=self.rate * pfd, probabilities=self.probabilities * pfd)

    def __add__(self, other: "BarrierDemands") -> "BarrierDemands":
        ends = np.r_[self.ends, other.ends]
        probabilities = np.r_[self.probabilities, other.probabilities]
        order = np.argsort(ends)
        known_until = max(self.known_until, other.known_until)
        return BarrierDemands(
            self.rate + other.rate, known_until, ends[order], probabilities[order]
        )

    def lags(self, seconds: FloatArray, ages: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the possible hours since the last demand at each time, and their probabilities.

        Both have the shape (possibilities, times). `ages` is the longest lag that matters [h].
        """
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        hourly = max(self.rate / _HOURS_A_YEAR, 1e-300)
        within = -np.expm1(-hourly * ages)
        lags = -np.log1p(-np.outer((nodes + 1) / 2, within)) / hourly
        probabilities = np.outer(weights / 2, within)
        if (known := seconds < self.known_until).any():
            hour_start = (
                seconds - HOUR_SECONDS / 2
            )  # so that a demand does not reveal its own failure
            count = min(max(len(self.ends), _NODES), _LATEST)
            latest = np.searchsorted(self.ends, hour_start) - np.arange(count)[:, None]
            reached = np.r_[0.0, self.probabilities][np.maximum(latest, 0)]
            missed = np.cumprod(np.vstack([np.ones(len(seconds)), 1 - reached[:-1]]), axis=0)
            since = (seconds - np.r_[0.0, self.ends][np.maximum(latest, 0)]) / HOUR_SECONDS
            more = ((0, count - _NODES), (0, 0))
            lags = np.where(known, since, np.pad(lags, more))
            probabilities = np.where(known, reached * missed, np.pad(probabilities, more))
        return lags, probabilities


def can_be_revealed(model: BarrierModel, barrier: str) -> bool:
    """Tell whether a barrier has hidden failures that build up, and shares none with another.

    A shared one would be credited twice. An event with a test interval in its own fault tree is
    left alone too, since an earlier time may lie in another of its cycles.
    """
    leaves = model.ageing_leaves(barrier)
    if has_own_test_interval([leaf.probability for leaf in leaves.values()]):
        return False
    owners = (model.causes[key].barriers for key in leaves if key in model.causes)
    return bool(leaves) and all(each == [barrier] for each in owners)


def reach_probability(
    solver: HybridModel,
    timeline: BarrierTimeline,
    probabilities: EventProbabilities,
    barrier: str,
    scenarios: Sequence[slice],
) -> list[float]:
    """Calculate the probability that a demand gets to a barrier, so that its failure would show.

    There is one for each of `scenarios`, which are the columns of their end states.
    """
    model = timeline.model
    usual, perfect = (
        timeline.shares @ timeline.solve(solver, probabilities | change)
        for change in ({}, {NodeKey(NodeKind.SCALE, barrier): 0.0})
    )
    pfd = model.pfd(usual - perfect, barrier)
    worse = np.maximum(usual - perfect, 0)[model.columns("end_states")]
    return [min(float(worse[own][1:].sum() / pfd), 1.0) if pfd > 0 else 0.0 for own in scenarios]


def unrevealed_share(
    solver: HybridModel,
    timeline: BarrierTimeline,
    given: Mapping[Formula, Any],
    barrier: str,
    demands: BarrierDemands,
) -> FloatArray:
    """Calculate the share of a barrier's PFD in each row that no earlier demand has revealed.

    `given` holds the rates that were learned from precursors.
    """
    model = timeline.model
    ageing = timeline.model.ageing_leaves(barrier)
    pfd = model.pfd(timeline.solve(solver, timeline.probabilities(given)), barrier)
    ages = np.max([timeline.hours(clock) for clock in {e.clock for e in ageing.values()}], axis=0)
    lags, weights = demands.lags(timeline.seconds, ages)
    # Other causes, a network's among them, strike afresh on each demand and are never revealed.
    afresh = {key: 0.0 for key in model.causes if key in model.leaves and key not in ageing}
    earlier = replace(timeline, lag_hours=lags).probabilities(given) | afresh
    hidden = model.pfd(solver.by_case(earlier), barrier)[
        ..., -1
    ]  # the case in which no node has failed
    left = np.divide(pfd - hidden, 1 - hidden, out=np.zeros_like(lags), where=hidden < 1)
    revealed = (weights * (pfd - np.clip(left, 0, pfd))).sum(axis=0)
    return np.asarray(1 - np.divide(revealed, pfd, out=np.zeros_like(pfd), where=pfd > 0))
