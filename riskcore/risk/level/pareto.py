"""Estimates how far beyond a limit an episode peaks: a generalised Pareto posterior."""

from dataclasses import dataclass

import numpy as np

from riskcore._typing import BoolArray, FloatArray

SHAPE_PRIOR_SD = 0.15
"""The shape is normal about 0, an exponential tail. Checked on benchmarks/risk_level.py."""
SCALE_PRIOR_MEDIAN = 0.24
"""The scale's prior is centred on this share of the distance from target to limit."""
SCALE_PRIOR_LOG_WIDTH = 0.6
SCALE_PRIOR_DEGREES = 3
"""The log of the scale has a Student's t prior of this width. Unlike a lognormal one, it gives way
at once to a peak far outside it. All three were tuned on benchmarks/risk_level.py."""
MAX_EXTRAPOLATION = 10.0
"""No peak is priced further out than this many times the worst one seen, or the distance from
target to limit if that is more. It keeps the mean of an uncapped loss curve finite."""

_SHAPES = np.linspace(-4, 4, 24) * SHAPE_PRIOR_SD  # an even count, which leaves out 0
_SCALE_NODES = 64
_CELLS = 128
_MIN_EXCESS = 1e-3  # of the prior's scale: an excess of 0 would drive the scale to 0


def pareto_log_survival(excess: FloatArray, scale: FloatArray, shape: FloatArray) -> FloatArray:
    """Calculate the log of the probability that a generalised Pareto variable is above `excess`.

    Parameters
    ----------
    excess : ndarray
        Distance beyond the threshold, at least 0 [the variable's unit].
    scale : ndarray
        σ, above 0 [the variable's unit].
    shape : ndarray
        ξ, not 0 [-]. Above 0 the tail is heavy; below, it ends at -σ/ξ.

    Returns
    -------
    ndarray
        -log(1 + ξ x / σ) / ξ, and minus infinity past the end of the tail.

    Examples
    --------
    >>> float(np.exp(pareto_log_survival(np.array(2.0), np.array(1.0), np.array(0.5))))
    0.25
    """
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(np.maximum(shape * excess / scale, -1)) / shape)


@dataclass(frozen=True)
class ExcessPosterior:
    """The excess of the next peak over the threshold, in cells, for each node of the parameters."""

    excesses: FloatArray
    """The middle of each cell, shape (n_cells,)."""
    cell_probabilities: FloatArray
    """Shape (n_nodes, n_cells). Each row sums to 1, and the scale rises with the row."""
    node_probabilities: FloatArray

    @property
    def predictive(self) -> FloatArray:
        """The probability of each cell, averaged over the posterior."""
        return self.node_probabilities @ self.cell_probabilities

    def draw(self, uniforms: FloatArray) -> FloatArray:
        """Return the cells' probabilities under one draw of the parameters for each number."""
        cumulative = np.cumsum(self.node_probabilities)[:-1]
        return self.cell_probabilities[np.searchsorted(cumulative, uniforms)]


def excess_posterior(
    excesses: FloatArray, weights: FloatArray, censored: BoolArray, margin: float
) -> ExcessPosterior:
    """Update the priors of a generalised Pareto distribution with the peaks seen.

    Parameters
    ----------
    excesses : ndarray of shape (n_peaks,)
        How far each peak lay beyond the threshold [the variable's unit]. May be empty.
    weights : ndarray of shape (n_peaks,)
        The power of each peak's likelihood: 1, or less for a month that counts for less [-].
    censored : ndarray of shape (n_peaks,)
        True where the data broke off at the peak, which was therefore at least that high.
    margin : float
        The distance from target to limit, which sets the scale's prior [the variable's unit].

    Returns
    -------
    ExcessPosterior
        On a fixed grid of shape and log scale, so that the posterior mean has no sampling error.
    """
    prior_scale = SCALE_PRIOR_MEDIAN * margin
    excesses = np.maximum(excesses, _MIN_EXCESS * prior_scale)
    worst = float(excesses.max(initial=0))
    reach = 6 * SCALE_PRIOR_LOG_WIDTH
    lowest = np.log(min(prior_scale, worst or np.inf)) - reach
    highest = max(np.log(prior_scale) + reach, np.log(worst or prior_scale) + 1)
    log_scale = np.repeat(np.linspace(lowest, highest, _SCALE_NODES), len(_SHAPES))[:, None]
    scale = np.exp(log_scale)
    shape = np.tile(_SHAPES, _SCALE_NODES)[:, None]

    log_survival = pareto_log_survival(excesses, scale, shape)
    log_density = (1 + shape) * log_survival - log_scale
    log_posterior = (np.where(censored, log_survival, log_density) * weights).sum(axis=1)
    log_posterior -= (shape[:, 0] / SHAPE_PRIOR_SD) ** 2 / 2
    distance = (log_scale[:, 0] - np.log(prior_scale)) / SCALE_PRIOR_LOG_WIDTH
    log_posterior -= (SCALE_PRIOR_DEGREES + 1) / 2 * np.log1p(distance**2 / SCALE_PRIOR_DEGREES)
    posterior = np.exp(log_posterior - log_posterior.max())

    furthest = MAX_EXTRAPOLATION * max(worst, margin)
    edges = np.r_[0, np.geomspace(min(prior_scale, worst or np.inf) / 30, furthest, _CELLS)]
    survival = np.exp(pareto_log_survival(edges, scale, shape))
    survival[:, -1] = 0  # the last cell takes all that lies beyond it
    middles = (edges[:-1] + edges[1:]) / 2
    return ExcessPosterior(middles, -np.diff(survival, axis=1), posterior / posterior.sum())
