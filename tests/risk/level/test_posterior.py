"""The rate and the severity against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import stats

from riskcore.risk.level import pareto, signs
from riskcore.risk.level.posterior import PooledEpisodes, WatchedLimit, episode_posterior

DAY = 86400.0


def posterior_of(peaks, years=3.0, dispersion=1.0):
    rows = np.arange(len(peaks))
    episodes = PooledEpisodes(
        values={"y": np.array(peaks, dtype=float)},
        episode=rows,
        worst_demand=rows,
        limit=0 * rows,
        censored=rows < 0,
        clamped=rows < 0,
        peak_weight=np.ones(len(rows)),
        weight=np.ones(len(rows)),
        years=np.full(len(rows), years),
    )
    return episode_posterior(
        episodes, [WatchedLimit("y", 110, 1, 10, years)], {"y": 100}, dispersion
    )


@pytest.mark.parametrize("censored", [False, True])
def test_the_quadrature_agrees_with_importance_sampling(censored):
    random, excesses = np.random.default_rng(1), np.array([0.5, 2.0, 3.0, 9.0])
    shape = random.normal(0, pareto.SHAPE_PRIOR_SD, (200_000, 1))
    spread = pareto.SCALE_PRIOR_LOG_WIDTH * random.standard_t(
        pareto.SCALE_PRIOR_DEGREES, shape.shape
    )
    law = stats.genpareto(shape, scale=10 * pareto.SCALE_PRIOR_MEDIAN * np.exp(spread.clip(-9, 9)))
    weights = law.pdf(excesses[:3]).prod(axis=1) * (law.sf if censored else law.pdf)(9.0)[:, 0]
    expected = np.average(1 - law.sf(12.0)[:, 0], weights=weights)

    flags = np.array([False, False, False, censored])
    posterior = pareto.excess_posterior(excesses, np.ones(4), flags, margin=10)
    below = np.cumsum(posterior.predictive) - posterior.predictive / 2
    assert np.interp(12, posterior.excesses, below) == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize(("count", "dispersion"), [(0, 1), (7, 1), (60, 3)])
def test_the_rate_is_jeffreys_gamma_and_clusters_widen_it(count, dispersion):
    posterior = posterior_of(np.linspace(111, 120, count), dispersion=dispersion)
    assert posterior.demand_rates.sum() == pytest.approx((count + 0.5) / 3)
    draws = posterior.draw_yearly(np.ones((len(posterior.demand_rates), 1)), 1024, seed=1)
    law = stats.gamma((count + 0.5) / dispersion, scale=dispersion / 3)
    assert np.quantile(draws, [0.05, 0.95]) == pytest.approx(law.ppf([0.05, 0.95]), rel=0.03)


def test_a_peak_worse_than_any_seen_is_allowed_for():
    peaks = 110 + stats.expon(scale=3).ppf((np.arange(20) + 0.5) / 20)
    posterior = posterior_of(peaks)
    share = posterior.demand_rates[posterior.values["y"] > peaks.max()].sum() / posterior.rate
    assert 0.5 / 21 < share < 1.5 / 21  # the next of 21 exchangeable peaks is the worst 1 in 21


@pytest.mark.parametrize("peaks", [np.full(200, 125.0), 110 + np.linspace(0.1, 60, 12)])
def test_the_mean_follows_peaks_that_the_prior_does_not_expect(peaks):
    posterior = posterior_of(peaks)
    mean = posterior.demand_rates @ (posterior.values["y"] - 110) / posterior.rate
    assert mean == pytest.approx(np.mean(peaks - 110), rel=0.15)


def test_the_draws_average_to_the_mean():
    posterior = posterior_of(110 + np.random.default_rng(2).exponential(3, 80))
    losses = (posterior.values["y"] - 100) ** 2
    draws = posterior.draw_yearly(losses[:, None], 1024, seed=3)
    assert draws.mean() == pytest.approx(posterior.demand_rates @ losses, rel=0.01)


def test_clusters_are_told_from_a_poisson_process():
    causes = np.sort(np.random.default_rng(4).uniform(0, 100_000 * DAY, 2000))
    assert signs.cluster_dispersion(causes) < 1.1
    in_threes = np.sort(np.r_[causes, causes + DAY, causes + 2 * DAY])
    assert signs.cluster_dispersion(in_threes) == pytest.approx(3, rel=0.1)
