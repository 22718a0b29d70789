"""Estimates posterior means under Beta priors, by adaptive importance sampling on Sobol points.

The work is done on the priors' normal scores, where even a very skewed prior is a standard normal.
A mixture of normals is fitted to the posterior, tilted towards whatever carries the means wanted.
The points are fixed, so the same input always gives the same digits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.special import betaincinv, betaln, expit, log_expit, log_ndtr, ndtr, ndtri

from riskcore._ranking import TIE_OF_LARGEST
from riskcore._typing import FloatArray, IntArray

# These steer the search alone: other values give the same means, with another numerical error.
# All are empirical; the tests hold the result against quadrature and closed forms.
_START_SPREAD, _START_VARIANCE = 0.7, 1.5  # of the first mixture, in normal scores
_BLOCKS, _WIDE_BLOCKS = 64, 8  # the points come in blocks, some from one wide normal
_WIDE_VARIANCE = 3  # of that normal, as a multiple of the mixture's
_EM_STEPS = 2
_OFFSET_SPREAD = 0.5  # keeps a component with few points apart from the others
_PRIOR_POINTS = 3  # the weight with which a component leans on the overall covariance
_INFLATION = 1.15  # a proposal must be somewhat wider than its target
_FITTED_SHARE, _EVEN_SHARE = 0.85, 0.15  # so that no component dies out
_TILT = 2  # how far the proposal leans towards the points that carry the means
_MIN_EFFECTIVE_SHARE = 10  # weights are tempered until 1 point in this many counts
_TEMPERING = 0.6
_COLD_ROUNDS, _WARM_ROUNDS = 4, 1  # untempered rounds, without and with a similar posterior
_SLOPE_STEP = 1e-6  # in log-odds

Function = Callable[[FloatArray], FloatArray]
"""Of probabilities, with a row for each point."""

_COMPONENTS = 6
_TRIAL_POINTS = 2048
_MAX_ROUNDS = 60
_SCORES = np.linspace(-8, 8, 321)


@lru_cache(maxsize=16)
def normal_points(count: int, size: int) -> FloatArray:
    """Return `count` fixed Sobol points of a standard normal in `size` dimensions."""
    from scipy.stats import qmc

    return np.asarray(ndtri(qmc.Sobol(size, seed=size).random(count) + 2.0**-31))


@lru_cache(maxsize=512)
def _logits(alpha: float, beta: float) -> FloatArray:
    """Tabulate a Beta distribution's log-odds at `_SCORES`."""

    def log_quantile(a: float, b: float, score: FloatArray) -> FloatArray:
        power_law = (log_ndtr(score) + np.log(a) + betaln(a, b)) / a
        exact = np.log(np.maximum(betaincinv(a, b, ndtr(score)), 1e-300))
        return np.asarray(np.where(power_law < -200, power_law, exact))

    logits = log_quantile(alpha, beta, _SCORES) - log_quantile(beta, alpha, -_SCORES)
    return np.maximum.accumulate(logits) + 1e-9 * _SCORES


def to_logits(alpha: FloatArray, beta: FloatArray, scores: FloatArray) -> tuple[FloatArray, ...]:
    """Convert normal scores to log-odds along straight pieces, and return the slopes too."""
    tables = np.array([_logits(a, b) for a, b in zip(alpha, beta, strict=True)])
    width, columns = _SCORES[1] - _SCORES[0], np.arange(len(tables))
    piece = np.clip((scores - _SCORES[0]) // width, 0, len(_SCORES) - 2).astype(int)
    slopes = (np.diff(tables) / width)[columns, piece]
    return tables[columns, piece] + slopes * (scores - _SCORES[piece]), slopes


@dataclass(frozen=True)
class NormalMixture:
    """A mixture of multivariate normals: the sampler's proposal distribution."""

    shares: FloatArray
    means: FloatArray
    covariances: FloatArray

    @classmethod
    def standard(cls, size: int) -> Self:
        means = _START_SPREAD * normal_points(8, size)[:_COMPONENTS]
        covariances = np.tile(_START_VARIANCE * np.eye(size), (_COMPONENTS, 1, 1))
        return cls(np.full(_COMPONENTS, 1 / _COMPONENTS), means, covariances)

    def log_densities(self, points: FloatArray) -> FloatArray:
        """Return each component's log density (rows) times its share, less a constant."""
        densities = np.empty((len(self.shares), len(points)))
        for k, root in enumerate(np.linalg.cholesky(self.covariances)):
            white = (points - self.means[k]) @ np.linalg.inv(root).T
            constant = np.log(self.shares[k]) - np.log(np.diag(root)).sum()
            densities[k] = constant - 0.5 * np.einsum("ij,ij->i", white, white)
        return densities

    def sample(self, count: int) -> tuple[FloatArray, FloatArray]:
        """Draw points with their log density. An eighth come from a wide normal, for the tails."""
        centre = self.shares @ self.means
        apart = self.means - centre
        spread = np.tensordot(self.shares, self.covariances, 1) + (apart.T * self.shares) @ apart
        sizes = [*self.shares * (_BLOCKS - _WIDE_BLOCKS), _WIDE_BLOCKS]
        edges = np.round(np.cumsum([0, *sizes])).astype(int) * (count // _BLOCKS)
        used = np.diff(edges) > 0
        means = np.vstack([self.means, centre])[used]
        covariances = np.array([*self.covariances, _WIDE_VARIANCE * spread])[used]
        blocks = np.split(normal_points(count, len(centre)), np.unique(edges)[1:-1])
        parts = zip(blocks, means, np.linalg.cholesky(covariances), strict=True)
        points = np.vstack([mean + block @ root.T for block, mean, root in parts])
        each = NormalMixture(np.diff(edges)[used] / count, means, covariances).log_densities(points)
        top = each.max(axis=0)
        return points, top + np.log(np.exp(each - top).sum(axis=0))

    def fitted(self, points: FloatArray, weights: FloatArray) -> "NormalMixture":
        """Refit by weighted EM. A component with few points leans on the overall fit."""
        fit, size, effective = self, points.shape[1], 1 / (weights @ weights)
        centre = weights @ points
        spread = ((points - centre).T * weights) @ (points - centre) + 1e-12 * np.eye(size)
        for _ in range(_EM_STEPS):
            each = fit.log_densities(points)
            owned = np.exp(each - each.max(axis=0))
            owned *= weights * effective / owned.sum(axis=0)
            totals = owned.sum(axis=1)
            offsets = (
                _OFFSET_SPREAD * normal_points(8, size)[:_COMPONENTS] @ np.linalg.cholesky(spread).T
            )
            means = (owned @ points + centre + offsets) / (totals + 1)[:, None]
            pairs = zip(means, owned, strict=True)
            scatter = np.array([((points - m).T * w) @ (points - m) for m, w in pairs])
            covariances = (
                _INFLATION
                * (scatter + _PRIOR_POINTS * spread)
                / (totals + _PRIOR_POINTS)[:, None, None]
            )
            fit = NormalMixture(
                _FITTED_SHARE * totals / totals.sum() + _EVEN_SHARE / _COMPONENTS,
                means,
                covariances,
            )
        return fit


@dataclass(frozen=True)
class WeightedSample:
    """Weighted points from a posterior, and the means that they give."""

    points: FloatArray
    weights: FloatArray
    """They sum to 1."""
    values: FloatArray
    """Of the function whose mean was wanted, at each point."""
    means: FloatArray
    error: float
    """The largest relative standard error among the means, were the points random."""
    proposal: NormalMixture

    @cached_property
    def by_last_value(self) -> IntArray:
        """The positions of the points, by rising last value. Equal ones keep their order."""
        values = self.values[:, -1]
        order = values.argsort(kind="stable")
        rises = np.diff(values[order]) > TIE_OF_LARGEST * values[order][1:]
        return np.asarray(order[np.lexsort((order, np.r_[0, rises.cumsum()]))])


@dataclass(frozen=True)
class ImportanceSampler:
    """The posterior of independent Beta(`alpha`, `beta`) priors under a likelihood."""

    alpha: FloatArray
    beta: FloatArray
    log_likelihood: Function
    wanted: Function
    """Quantities (columns) that are never negative, whose posterior means are wanted."""

    def sample(self, count: int, start: NormalMixture | None = None) -> WeightedSample:
        """Sample `count` points, a power of two. `start` is a similar posterior's proposal."""
        proposal = self._adapt(
            start or NormalMixture.standard(len(self.alpha)),
            _WARM_ROUNDS if start else _COLD_ROUNDS,
        )
        _, logits, log_weights, likelihood = self._weigh(proposal, count)
        weights, points = _normalised(log_weights), expit(logits)
        values, controls = self.wanted(points), self._controls(logits, likelihood)
        controls[weights < 1e-15] = 0
        plain, drift = weights @ values, weights @ controls
        known, unknown = controls - drift, values - plain
        slopes = np.linalg.lstsq((known.T * weights) @ known, (known.T * weights) @ unknown)[0]
        means = np.clip(plain - drift @ slopes, 0.5 * plain, 2 * plain)
        errors = np.sqrt(weights**2 @ (unknown - known @ slopes) ** 2)
        error = (errors / np.maximum(means, 1e-300)).max()
        return WeightedSample(points, weights, values, means, float(error), proposal)

    def _weigh(self, proposal: NormalMixture, count: int) -> tuple[FloatArray, ...]:
        scores, density = proposal.sample(count)
        logits, slopes = to_logits(self.alpha, self.beta, scores)
        prior = log_expit(logits) @ (self.alpha + self.beta) - logits @ self.beta
        likelihood = self.log_likelihood(expit(logits))
        return scores, logits, prior + np.log(slopes).sum(axis=1) + likelihood - density, likelihood

    def _adapt(self, proposal: NormalMixture, good_rounds: int) -> NormalMixture:
        """Fit the proposal to the posterior, tempering weights that are too uneven to fit."""
        for _ in range(_MAX_ROUNDS):
            scores, logits, log_weights, _ = self._weigh(proposal, _TRIAL_POINTS)
            values = self.wanted(expit(logits))
            means = np.maximum(_normalised(log_weights) @ values, 1e-300)
            log_weights += np.log(1 + _TILT * (values / means).mean(axis=1))
            power, weights = 1.0, _normalised(log_weights)
            while weights @ weights > _MIN_EFFECTIVE_SHARE / _TRIAL_POINTS:
                power *= _TEMPERING
                weights = _normalised(power * log_weights)
            proposal = proposal.fitted(scores, weights)
            if not (good_rounds := good_rounds - (power == 1)):
                break
        return proposal

    def _controls(self, logits: FloatArray, likelihood: FloatArray) -> FloatArray:
        """Return control variates: the log posterior's slopes, of mean zero (Stein's identity)."""
        points, step = expit(logits), _SLOPE_STEP
        slopes = self.alpha - (self.alpha + self.beta) * points
        for column in range(points.shape[1]):
            moved = points.copy()
            moved[:, column] = expit(logits[:, column] + step)
            slopes[:, column] += (self.log_likelihood(moved) - likelihood) / step
        return np.asarray(slopes)


def _normalised(log_weights: FloatArray) -> FloatArray:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())
