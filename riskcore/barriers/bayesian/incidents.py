"""Updates barriers' PFDs by Bayes' rule, from counts of end states through any event tree.

The priors are independent Beta distributions, and the counts are multinomial.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betaincinv

from riskcore._typing import FloatArray, IntArray
from riskcore.barriers.bayesian.importance_sampling import (
    Function,
    ImportanceSampler,
    WeightedSample,
)

JEFFREYS = 0.5
"""The weight of Jeffreys' prior, in events."""

POINTS = 16_384
MAX_POINTS = 131_072
TARGET_ERROR = 0.01
"""Points are added until no mean has a larger relative standard error."""


def vague_strength(mean: float) -> float:
    """Return the strength [demands] of a weak prior: half a failure's worth, like Jeffreys'.

    >>> vague_strength(0.01)
    50.0
    """
    return JEFFREYS / min(mean, 1 - mean)


@dataclass(frozen=True)
class Posterior:
    """The posterior PFDs: Beta distributions, but for the `joint` columns, held in `sample`."""

    alpha: FloatArray
    beta: FloatArray
    joint: IntArray
    sample: WeightedSample | None = None

    @cached_property
    def mean(self) -> FloatArray:
        mean = self.alpha / (self.alpha + self.beta)
        if self.sample:
            mean[self.joint] = np.minimum(self.sample.means[: len(self.joint)], 1)
        return mean

    @property
    def error(self) -> float:
        return self.sample.error if self.sample else 0.0

    @cached_property
    def interval(self) -> FloatArray:
        """The 5th and 95th percentiles (rows)."""
        shares = np.array([0.05, 0.95])
        percentiles = np.asarray(betaincinv(self.alpha, self.beta, shares[:, None]))
        if sample := self.sample:
            for column, points in zip(self.joint, sample.points.T, strict=True):
                order = points.argsort()
                below = sample.weights[order].cumsum() - sample.weights[order] / 2
                percentiles[:, column] = np.interp(shares, below, points[order])
        return percentiles

    def draw(self, uniforms: FloatArray) -> FloatArray:
        """Draw a row of PFDs for each row of uniform numbers."""
        drawn, alone = np.empty(uniforms.shape), np.ones(len(self.alpha), bool)
        alone[self.joint] = False
        drawn[:, alone] = betaincinv(self.alpha[alone], self.beta[alone], uniforms[:, alone])
        if sample := self.sample:
            order = sample.by_last_value  # spreads the worst end state
            rows = sample.weights[order].cumsum().searchsorted(uniforms[:, self.joint[0]])
            drawn[:, self.joint] = sample.points[order[np.minimum(rows, len(order) - 1)]]
        return drawn


def update_pfds(
    end_states: Function,
    mean: FloatArray,
    strength: FloatArray,
    counts: FloatArray,
    *,
    safe_recorded: bool = True,
    points: int | None = None,
    start: Posterior | None = None,
    groups: Function | None = None,
) -> Posterior:
    """Update the PFDs, from the priors' means and strengths [demands] and each end state's count.

    `end_states` gives their probabilities (columns) from rows of the barriers'. Without
    `safe_recorded`, the likelihood is conditional on a demand not ending in the first end state.
    A barrier that the counts show to have simply held or failed is updated exactly. The others
    are sampled, on `points` points if that is given; a similar posterior as `start` saves time.

    If the demands fall into `groups` with end-state probabilities of their own, that gives them
    with the shape (rows, groups, end states), and `counts` has a row for each group.

    >>> from riskcore.barriers import EventTree
    >>> tree = lambda p: EventTree.sequence("ab").probabilities(dict(zip("ab", p.T)))
    >>> posterior = update_pfds(tree, np.array([0.1, 0.5]), np.array([10, 2]), np.array([6, 3, 1]))
    >>> posterior.mean.tolist()
    [0.25, 0.3333333333333333]
    """
    first = int(not safe_recorded)
    counts = np.atleast_2d(counts)[:, first:]
    seen = counts > 0

    def observed(probabilities: FloatArray) -> FloatArray:
        likelihoods = groups(probabilities) if groups else end_states(probabilities)[:, None]
        likelihoods = np.maximum(likelihoods[..., first:], 1e-300)
        if not safe_recorded:
            likelihoods = likelihoods / likelihoods.sum(-1, keepdims=True)
        return likelihoods[:, seen]

    alpha, beta, joint = mean * strength, (1 - mean) * strength, []
    for column, (fails, holds, unrelated) in enumerate(_conjugate_roles(observed, mean)):
        if (fails | holds | unrelated).all():
            alpha[column] += counts[seen] @ fails
            beta[column] += counts[seen] @ holds
        else:
            joint.append(column)
    exact = Posterior(alpha, beta, np.array(joint, int))
    if not joint:
        return exact

    def filled(some: FloatArray) -> FloatArray:
        whole = np.tile(exact.mean, (len(some), 1))
        whole[:, joint] = some
        return whole

    target = ImportanceSampler(
        alpha[joint],
        beta[joint],
        lambda some: np.log(observed(filled(some))) @ counts[seen],
        lambda some: np.hstack([some, end_states(filled(some))]),
    )
    similar = start.sample if start and start.joint.tolist() == joint else None
    sample = target.sample(points or POINTS, similar.proposal if similar else None)
    while not points and sample.error > TARGET_ERROR and len(sample.points) < MAX_POINTS:
        sample = target.sample(2 * len(sample.points), sample.proposal)
    return replace(exact, sample=sample)


def _conjugate_roles(observed: Function, mean: FloatArray) -> np.ndarray:
    """Find, for each barrier, which end states are proportional to p, to 1 − p, or to neither.

    They are rational functions, so what holds at a few arbitrary points holds everywhere.
    """
    size = len(mean)
    base = np.random.default_rng(0).uniform(0.1, 0.9, (4, size))
    base[::2] *= mean  # a modelled barrier behaves differently below its stated value
    moved = np.tile(base, (size + 1, 1, 1))
    new = 0.6 + 0.3 * base[::-1]
    for column in range(size):
        moved[column, :, column] = new[:, column]
    probabilities = observed(moved.reshape(-1, size)).reshape(size + 1, len(base), -1)
    expected = np.stack([new / base, (1 - new) / (1 - base), np.ones_like(base)]).transpose(2, 0, 1)
    ratios = (probabilities[:-1] / probabilities[-1])[:, None]
    return np.asarray(np.isclose(ratios, expected[..., None], rtol=1e-9, atol=0).all(axis=2))
