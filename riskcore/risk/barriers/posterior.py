"""The barriers' posterior PFDs and rates at the end of one month.

Counts that cannot say which of two barriers failed make their posteriors dependent. The mean of a
product is then not the product of the means.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
from scipy.special import betaincinv, gammaincinv

from riskcore._typing import EventProbabilities, FloatArray
from riskcore.barriers.bayesian.fading import faded_factor, failure_rate_factor, with_upper_end
from riskcore.barriers.bayesian.incidents import JEFFREYS, Posterior
from riskcore.barriers.bayesian.precursors import RatePosterior
from riskcore.barriers.fault_trees.expressions import Formula
from riskcore.barriers.networks.hybrid import HybridModel
from riskcore.risk.barriers.keys import NodeKey, NodeKind
from riskcore.risk.barriers.model import (
    BarrierModel,
    LearnedPfd,
    PrecursorEvent,
    ProofTestKey,
    TestedItem,
)
from riskcore.risk.barriers.timeline import BarrierTimeline
from riskcore.yaml_schema.ranges import UncertainInput

_NO_POSTERIOR = Posterior(np.empty(0), np.empty(0), np.empty(0, int))
_MAX_LEAVES = 14  # with more, the 2ⁿ corners outnumber the sample
_CHUNK = 200_000  # points × rows × cases solved at a time


@dataclass(frozen=True)
class PfdPrior:
    """The prior of one probability that learns from incidents."""

    learned_pfd: LearnedPfd
    stated: float
    """For a model, its average over the record."""
    strength: float
    faded_strength: float
    """What is left of that against the record."""
    factor: float = 1.0
    """By how much an option changes it."""
    record_alone: tuple[float, float] | None = None
    """The failures and the successes on record, once a trip has been missed."""

    def widened(self, quantiles: Any, shares: Any) -> Any:
        """Raise the posterior's upper quantiles to those of `record_alone`, by Jeffreys' prior."""
        if self.record_alone is None:
            return quantiles
        alone = betaincinv(*np.add(self.record_alone, JEFFREYS), shares)
        return with_upper_end(quantiles, alone, shares)

    def leaves(self, value: Any, around: float | None = None) -> EventProbabilities:
        """Return the leaves that make the probability `value`.

        A model that does better than stated fails only if a switch does too. One that does worse
        gains a further, independent cause. So a record that agrees with it changes nothing.
        """
        if not self.learned_pfd.modelled:
            return {self.learned_pfd.key: np.minimum(value * self.factor, 1)}
        stated = self.stated if around is None else around
        return {
            NodeKey(NodeKind.TRUSTED, self.learned_pfd.barrier): np.minimum(value / stated, 1),
            NodeKey(NodeKind.BEYOND, self.learned_pfd.barrier): np.maximum(value - stated, 0)
            / (1 - stated),
        }


@dataclass(frozen=True)
class LearnedRate:
    """A basic event that learns from precursors."""

    precursor_event: PrecursorEvent
    posterior: RatePosterior
    factor: float = 1.0

    @cached_property
    def mean(self) -> float:
        """The posterior mean, as its fault tree states it: a rate per hour, or a probability."""
        if self.precursor_event.exposure is None:
            return float(self.value(self.posterior.mean()))
        return min(self.posterior.probability(self.precursor_event.exposure) * self.factor, 1.0)

    def value(self, per_month: Any) -> Any:
        value = self.precursor_event.from_monthly(per_month) * self.factor
        return value if self.precursor_event.exposure is None else np.minimum(value, 1)

    def quantile(self, shares: Any) -> Any:
        return self.value(self.posterior.quantile(shares))


@dataclass(frozen=True)
class TestedRate:
    """The factor on an item's failure rates that the results of its proof tests give."""

    item: TestedItem
    failures: int
    expected: float
    while_working: float
    """The failures expected at the stated rates: in all, and before each failure came."""
    items: int = 1
    """How many of the unit's items have results."""

    @cached_property
    def mean(self) -> float:
        return failure_rate_factor(self.failures, self.expected, self.while_working, self.items)

    def quantile(self, shares: Any) -> Any:
        """Return quantiles of the fading prior's posterior, which is wide after a few tests.

        Once a test has failed, the upper end is that of the tests alone.
        """
        shape = self.failures + JEFFREYS
        mean = faded_factor(self.failures, self.expected, self.while_working)
        counts = gammaincinv(shape, shares)
        alone = counts / self.while_working if self.failures else 0
        return with_upper_end(counts * mean / shape, alone, shares)


@dataclass(frozen=True)
class BarrierPosteriors:
    """All that the barriers have learned: the PFDs, the precursor `rates`, then those `tested`."""

    pfd_priors: tuple[PfdPrior, ...] = ()
    posterior: Posterior = _NO_POSTERIOR
    rates: Mapping[str, LearnedRate] = field(default_factory=dict)
    tested: Mapping[ProofTestKey, TestedRate] = field(default_factory=dict)

    @property
    def _parameters(self) -> dict[Formula, LearnedRate | TestedRate]:
        """What is learned of the fault trees' numbers, by the parameter that stands for it."""
        return {
            **{rate.precursor_event.parameter: rate for rate in self.rates.values()},
            **{rate.item.parameter: rate for rate in self.tested.values()},
        }

    @property
    def means(self) -> FloatArray:
        return np.append(self.posterior.mean, [rate.mean for rate in self._parameters.values()])

    @property
    def uncertain(self) -> list[UncertainInput]:
        rows = zip(self.pfd_priors, self.posterior.mean, *self.posterior.interval, strict=True)
        learned = [
            (f"PFD of {prior.learned_pfd.name}", mean, low, prior.widened(high, 0.95))
            for prior, mean, low, high in rows
        ]
        for rate in self.rates.values():
            name = (
                f"{'Probability' if rate.precursor_event.exposure else 'Rate'} of "
                f"{rate.precursor_event.name}"
            )
            learned.append((name, rate.mean, *rate.quantile([0.05, 0.95])))
        for tested in self.tested.values():
            name = f"Factor on the failure rate of {tested.item.name}"
            learned.append((name, tested.mean, *tested.quantile([0.05, 0.95])))
        return [UncertainInput(f"{name}, as learned", *map(float, rest)) for name, *rest in learned]

    def prior_share(self, barrier: str) -> float:
        """Return the share of a barrier's posterior PFD that its model, not its record, makes."""
        posterior = self.posterior
        failures = (posterior.alpha + posterior.beta) * posterior.mean
        shares = (
            each.stated * each.faded_strength / total
            for each, total in zip(self.pfd_priors, failures, strict=True)
            if each.learned_pfd.barrier == barrier
        )
        return float(min([1.0, *shares]))

    def draw(self, uniforms: FloatArray) -> FloatArray:
        first = len(self.pfd_priors)
        columns = zip(self._parameters.values(), uniforms[:, first:].T, strict=True)
        rates = [rate.quantile(shares) for rate, shares in columns]
        drawn = zip(self.posterior.draw(uniforms[:, :first]).T, uniforms.T, strict=False)
        pfds = [prior.widened(*each) for prior, each in zip(self.pfd_priors, drawn, strict=True)]
        return np.column_stack([np.empty((len(uniforms), 0)), *pfds, *rates])

    def given(self, values: Any) -> dict[Formula, Any]:
        """Return the fault trees' numbers, from one item of `values` for each input."""
        return dict(zip(self._parameters, values[len(self.pfd_priors) :], strict=True))

    def leaves(self, values: Any) -> EventProbabilities:
        pairs = zip(self.pfd_priors, values, strict=False)
        return {k: v for pfd_prior, value in pairs for k, v in pfd_prior.leaves(value).items()}

    def of_barriers(self, keys: Collection[str], model: BarrierModel) -> Self:
        """Keep only what these barriers learned from demands and precursors, at the same means."""
        kept = [n for n, each in enumerate(self.pfd_priors) if each.learned_pfd.barrier in keys]
        rates = {
            name: rate
            for name, rate in self.rates.items()
            if any(key in keys for key in model.barriers_with(name)[:1])
        }
        if len(kept) == len(self.pfd_priors):
            return replace(self, rates=rates)
        mean = self.posterior.mean[kept]
        demands = (self.posterior.alpha + self.posterior.beta)[kept]
        posterior = Posterior(mean * demands, (1 - mean) * demands, np.empty(0, int))
        priors = tuple(self.pfd_priors[n] for n in kept)
        return replace(self, pfd_priors=priors, posterior=posterior, rates=rates)

    def carried_to(self, model: BarrierModel) -> Self:
        """Carry the posteriors over to a changed plant, of which the record knows nothing yet.

        A number that is restated moves its posterior in proportion. A barrier that becomes a
        number, or ceases to be one, starts afresh.
        """

        def carried_prior(old: PfdPrior) -> PfdPrior:
            new = model.learned_pfds.get(old.learned_pfd.key)
            if new is None:
                return replace(
                    old,
                    learned_pfd=LearnedPfd(
                        "", NodeKey(NodeKind.GONE, old.learned_pfd.key), "", 0.0
                    ),
                )
            return replace(old, learned_pfd=new, factor=(new.number or 0) / old.stated)

        def carried_rate(old: LearnedRate, new: PrecursorEvent) -> LearnedRate:
            return LearnedRate(
                new, old.posterior, new.stated / (old.precursor_event.stated or new.stated or 1)
            )

        rates = {
            name: carried_rate(old, new)
            for name, old in self.rates.items()
            if (new := model.precursor_events.get(name))
            and new.exposure == old.precursor_event.exposure
        }
        tested = {
            key: replace(old, item=model.tested_items[key])
            for key, old in self.tested.items()
            if key in model.tested_items
        }
        priors = tuple(map(carried_prior, self.pfd_priors))
        return replace(self, pfd_priors=priors, rates=rates, tested=tested)


@dataclass(frozen=True)
class PosteriorDependence:
    """Corrects outputs for the dependence between posteriors that were sampled together."""

    solver: HybridModel
    posteriors: BarrierPosteriors
    switches: Mapping[str, float]
    _solved: dict[Any, FloatArray] = field(default_factory=dict)

    def ratios(self, timeline: BarrierTimeline) -> FloatArray:
        """Return, by row, each output's posterior mean over its value at the leaves' means."""
        seconds = timeline.seconds * timeline.model.ages
        findings = [tuple(map(id, compress(timeline.findings, row))) for row in timeline.active]
        keys: list[Any] = list(zip(seconds.tolist(), findings, strict=True))
        solved = self._solved
        if timeline.cycle:
            keys = list(range(len(keys)))
            solved = {}
        new = list({key: row for row, key in enumerate(keys) if key not in solved}.values())
        step = max(_CHUNK // (len(self._points[1]) << len(self.solver.ties)), 1)
        for rows in (new[start : start + step] for start in range(0, len(new), step)):
            ratios = self._solve(timeline.take(rows))
            solved.update(zip((keys[row] for row in rows), ratios, strict=True))
        return np.array([solved[key] for key in keys]).reshape(-1, len(self.solver.diagram.roots))

    def _solve(self, timeline: BarrierTimeline) -> FloatArray:
        given = self.posteriors.given(self.posteriors.means)
        points, weights = self._points
        together, apart = (
            timeline.solve(self.solver, timeline.probabilities(given, {**leaves, **self.switches}))
            for leaves in (points, self._means)
        )
        exact = np.tensordot(weights, np.broadcast_to(together, (len(weights), *apart.shape)), 1)
        return np.asarray(np.divide(exact, apart, out=np.ones_like(apart), where=apart > 0))

    @cached_property
    def _points(self) -> tuple[EventProbabilities, FloatArray]:
        """Values of the learned leaves, with a row for each point, and the points' weights.

        Every output is linear in each leaf, so the sample gives the same means as the far fewer
        corners at which each leaf is 0 or 1.
        """
        posterior = self.posteriors.posterior
        assert posterior.sample
        weights = posterior.sample.weights
        values = list(posterior.mean)
        for column, points in zip(posterior.joint, posterior.sample.points.T, strict=True):
            values[column] = points[:, None]
        leaves = self.posteriors.leaves(values)
        varied = [key for key, value in leaves.items() if np.ndim(value)]
        if len(varied) > _MAX_LEAVES:
            return leaves, weights
        halves = [np.ones((len(weights), 1)), weights[:, None]]
        for position, key in enumerate(varied):
            half = int(2 * position >= len(varied))
            both = np.hstack([1 - leaves[key], leaves[key]])
            halves[half] = (halves[half][:, :, None] * both[:, None]).reshape(len(weights), -1)
        shares = (halves[0].T @ halves[1]).ravel()
        corners = np.indices((2,) * len(varied), float).reshape(len(varied), -1, 1)[:, shares > 0]
        return leaves | dict(zip(varied, corners, strict=True)), shares[shares > 0]

    @cached_property
    def _means(self) -> EventProbabilities:
        """The leaves of independent barriers with the same means."""
        points, weights = self._points

        def mean(value: Any) -> Any:
            return weights @ value[:, 0] if np.ndim(value) else value

        means = {key: mean(value) for key, value in points.items()}
        for learned_pfd in (
            each.learned_pfd for each in self.posteriors.pfd_priors if each.learned_pfd.modelled
        ):
            trusted = NodeKey(NodeKind.TRUSTED, learned_pfd.barrier)
            spared = 1 - points[NodeKey(NodeKind.BEYOND, learned_pfd.barrier)]
            means[trusted] = mean(points[trusted] * spared) / mean(spared)
        return means
