"""Estimates how often episodes come, and at which values their demands peak.

The rate has a gamma posterior. The next episode is like one of the record's (a Bayesian
bootstrap), which keeps its further demands and what the other key variables did, but the peaks
furthest beyond each limit give way to a generalised Pareto tail.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import gammaincinv

from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.barriers.bayesian.fading import with_upper_end
from riskcore.barriers.bayesian.incidents import JEFFREYS
from riskcore.risk.level.pareto import ExcessPosterior, excess_posterior
from riskcore.risk.peaks import KeyValues

MAX_TAIL_PEAKS = 30
"""Only so many peaks beyond one limit are fitted; smaller ones count as seen. One curve through
hundreds misses peaks that gather at a trip's set point. Tuned on benchmarks/risk_level.py."""
LOGGED_ONLY = -1


@dataclass(frozen=True)
class WatchedLimit:
    """One limit of one key variable, with its part of the prior."""

    variable: str
    value: float
    outwards: int
    """1 for a high limit and -1 for a low one."""
    margin: float
    """Its distance from the target."""
    years: float
    """The time for which a crossing could have been seen, and that which the prior is worth."""
    prior_episodes: float = JEFFREYS


@dataclass(frozen=True)
class PooledEpisodes:
    """A record's episodes. `values` and `episode` have a row for each demand, the rest for each
    episode."""

    values: KeyValues
    episode: IntArray
    worst_demand: IntArray
    limit: IntArray
    """The position of the limit that the worst demand passed furthest, or `LOGGED_ONLY`."""
    censored: BoolArray
    """Whether its true peak may lie further out, since the data broke off or was `clamped`."""
    clamped: BoolArray
    weight: FloatArray
    """1, or less for an episode from before a change of level."""
    years: FloatArray
    """The time in which an episode of its kind could have been seen."""
    peak_weight: FloatArray
    """What its peak counts for in the tail."""


@dataclass(frozen=True)
class _Tail:
    """The cases whose worst demand is drawn from one limit's tail."""

    cases: IntArray
    values: KeyValues
    """For each case in turn, a row for each cell of the posterior."""
    posterior: ExcessPosterior


@dataclass(frozen=True)
class EpisodePosterior:
    """What a record says of the episodes to come.

    A *case* is an episode of the record or, for each limit, its part of the prior.
    A *point* is a set of values of the key variables at which a demand may peak.
    """

    case_weights: FloatArray
    case_rates: FloatArray
    """Each case's part of the episode rate [1/year]."""
    seen_values: KeyValues
    """The points of the demands that count as they were seen, and in `seen_cases` their cases."""
    seen_cases: IntArray
    tails: list[_Tail]
    dispersion: float
    """Variance over mean of the count of episodes: above 1 where they come in clusters."""
    record_alone: tuple[float, float] | None = None
    """The shape of the rate by Jeffreys' prior, and its mean as a multiple of `rate`. If given, the
    upper end of the interval is at least that one's."""

    def scaled(self, share: float) -> Self:
        """Return the posterior of a share of these episodes."""
        return replace(self, case_rates=self.case_rates * share) if share != 1 else self

    def rate_quantiles(self, shares: FloatArray) -> FloatArray:
        """Return quantiles of the rate of episodes [1/year]."""
        rates = gammaincinv(self.shape, shares) * self.rate / self.shape
        if self.record_alone:
            shape, factor = self.record_alone
            alone = gammaincinv(shape, shares) * factor * self.rate / shape
            rates = with_upper_end(rates, alone, shares)
        return np.asarray(rates)

    @property
    def rate(self) -> float:
        """The mean rate of episodes [1/year]."""
        return float(self.case_rates.sum())

    @property
    def shape(self) -> float:
        """The shape of the rate's gamma distribution."""
        return float(self.case_weights.sum()) / self.dispersion

    @cached_property
    def values(self) -> KeyValues:
        """Every point."""
        parts = [self.seen_values, *(tail.values for tail in self.tails)]
        return {name: np.concatenate([part[name] for part in parts]) for name in self.seen_values}

    @cached_property
    def demand_rates(self) -> FloatArray:
        """The mean rate of demands at each point [1/year]."""
        tails = [np.outer(self.case_rates[t.cases], t.posterior.predictive) for t in self.tails]
        return np.concatenate([self.case_rates[self.seen_cases], *(t.ravel() for t in tails)])

    def episode_sizes(self) -> dict[int, float]:
        """Return the share of episodes that have each number of demands."""
        cases = np.concatenate([self.seen_cases, *(tail.cases for tail in self.tails)])
        shares = np.bincount(np.bincount(cases), self.case_rates / self.rate)
        return {size: float(share) for size, share in enumerate(shares) if share}

    def draw_yearly(self, per_demand: FloatArray, draws: int, seed: int) -> FloatArray:
        """Draw the yearly total of amounts that each demand brings.

        Parameters
        ----------
        per_demand : ndarray of shape (n_points, n_amounts)
            The amounts of one demand at each point.
        draws : int
        seed : int
            The draws depend on it and on the record, and not on the amounts.

        Returns
        -------
        ndarray of shape (draws, n_amounts)
            Equally likely values of the expected total [per year].
        """
        random = np.random.default_rng(seed)

        def stratified() -> FloatArray:
            return (random.permutation(draws) + 0.5) / draws

        rates = self.rate_quantiles(stratified())
        cells = [tail.posterior.draw(stratified()) for tail in self.tails]
        shares = random.standard_gamma(self.case_weights, (draws, len(self.case_weights)))
        shares = (shares + np.finfo(float).tiny) * (self.case_rates / self.case_weights)
        shares /= shares.sum(axis=1, keepdims=True)

        position = len(self.seen_cases)
        by_case = np.zeros((len(self.case_weights), per_demand.shape[1]))
        np.add.at(by_case, self.seen_cases, per_demand[:position])
        per_episode = shares @ by_case
        for tail, probabilities in zip(self.tails, cells, strict=True):
            size = len(tail.cases) * probabilities.shape[1]
            amounts = per_demand[position : position + size].reshape(len(tail.cases), -1)
            by_cell = (shares[:, tail.cases] @ amounts).reshape(*probabilities.shape, -1)
            per_episode += np.einsum("dg,dga->da", probabilities, by_cell)
            position += size
        return np.asarray(rates[:, None] * per_episode)


def episode_posterior(
    episodes: PooledEpisodes,
    limits: list[WatchedLimit],
    typical: Mapping[str, float],
    dispersion: float = 1.0,
) -> EpisodePosterior:
    """Combine a record's episodes with the priors of rate and severity.

    Parameters
    ----------
    episodes : PooledEpisodes
    limits : list of WatchedLimit
    typical : mapping
        Where each key variable stands while another passes a limit in the prior's episode.
    dispersion : float, default 1
        Variance over mean of the count [-]. It widens the rate's distribution about its mean.

    Returns
    -------
    EpisodePosterior
        With equal coverage and no dispersion, its rate is Gamma(episodes + the prior's, years).
    """
    count = len(episodes.weight)
    seen = np.ones(len(episodes.episode), dtype=bool)
    tails = []
    for position, limit in enumerate(limits):
        own = np.flatnonzero(episodes.limit == position)
        peaks = episodes.values[limit.variable][episodes.worst_demand[own]]
        excess = limit.outwards * (peaks - limit.value)
        threshold = _tail_threshold(excess, episodes.weight[own] * ~episodes.clamped[own])
        own = own[excess > threshold]
        excess = excess[excess > threshold] - threshold
        posterior = excess_posterior(
            excess, episodes.peak_weight[own], episodes.censored[own], limit.margin
        )
        rows = episodes.worst_demand[own]
        seen[rows] = False
        values = {
            name: np.repeat(np.r_[column[rows], typical[name]], len(posterior.excesses))
            for name, column in episodes.values.items()
        }
        cells = limit.value + limit.outwards * (threshold + posterior.excesses)
        values[limit.variable] = np.tile(cells, len(own) + 1)
        tails.append(_Tail(np.r_[own, count + position], values, posterior))
    weights = np.r_[episodes.weight, [limit.prior_episodes for limit in limits]]
    return EpisodePosterior(
        case_weights=weights,
        case_rates=weights / np.r_[episodes.years, [limit.years for limit in limits]],
        seen_values={name: column[seen] for name, column in episodes.values.items()},
        seen_cases=episodes.episode[seen],
        tails=tails,
        dispersion=dispersion,
    )


def study_posterior(rate: float) -> EpisodePosterior:
    """Return the prior that has a study's `rate` as its mean [1/year], and Jeffreys' weight."""
    return rate_posterior(0, JEFFREYS / rate)


def rate_posterior(episodes: float, years: float) -> EpisodePosterior:
    """Return Gamma(episodes + ½, years), for episodes of one demand that have no peak to model."""
    weight = np.array([episodes + JEFFREYS])
    return EpisodePosterior(weight, weight / years, {}, np.zeros(1, dtype=np.intp), [], 1.0)


def _tail_threshold(excess: FloatArray, weights: FloatArray) -> float:
    """Return the least excess over the limit that leaves at most `MAX_TAIL_PEAKS` above it."""
    order = np.argsort(-excess, kind="stable")
    too_many = np.cumsum(weights[order]) > MAX_TAIL_PEAKS + 1e-6
    return float(excess[order][too_many][0]) if too_many.any() else 0.0
