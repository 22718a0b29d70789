from datetime import UTC, datetime, timedelta
from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

from riskcore.barriers import EventTree
from riskcore.barriers.bayesian.count_statistics import (
    monthly_indicator,
    predict_counts,
    prior_conflicts,
)
from riskcore.barriers.bayesian.incidents import update_pfds
from riskcore.barriers.bayesian.precursors import RatePosterior, centred_priors
from riskcore.barriers.proof_testing import ProofTestSchedule
from riskcore.period import MONTH

NAMES = "abcde"
MEAN, STRENGTH = np.array([0.2, 0.1, 0.3, 0.05, 0.15]), np.array([10, 20, 5, 10, 30.0])
COUNTS = np.array([30, 14, 5, 2.0])


def first_to_hold(*steps):
    return [*steps, 0].index(0)


TREES = {
    "grouped": (
        EventTree.sequence([["a", "b"], "c", ["d", "e"]]),
        lambda a, b, c, d, e: first_to_hold(a | b, c, d | e),
    ),
    "count": (EventTree.count(list(NAMES), 4), lambda *failed: min(sum(failed), 3)),
    "shipp": (
        EventTree.shipp(list("abc"), "d", "e"),
        lambda a, b, c, d, e: 2 + (d | e) if a & b & c else first_to_hold(a, b, c) + d,
    ),
    "paths": (
        EventTree.paths(
            [
                ({"a": False, "b": False}, 0),
                ({"a": False, "b": True}, 1),
                ({"a": True, "c": False}, 1),
                ({"a": True, "c": True, "d": False}, 2),
                ({"a": True, "c": True, "d": True}, 3),
            ],
            4,
        ),
        lambda a, b, c, d, e: 1 + c + c * d if a else b,
    ),
}


def through(tree):
    return lambda points: tree.probabilities(dict(zip(NAMES, points.T, strict=True)))


def gibbs(rule, safe_recorded, chains=1500, sweeps=160):
    """Draws of the barriers and end states, by filling in which barriers failed in each demand."""
    random, cases = np.random.default_rng(1), np.array(list(product([0, 1], repeat=5)))
    ends = np.array([rule(*case) for case in cases])
    now, kept = np.tile(MEAN, (chains, 1)), []
    for _ in range(sweeps):
        chance = np.where(cases, now[:, None], 1 - now[:, None]).prod(axis=2)
        states = chance @ np.eye(4)[ends]
        kept.append(np.hstack([now, states]))
        counts, seen = np.tile(COUNTS.astype(int), (chains, 1)), np.zeros((chains, len(cases)))
        if not safe_recorded:
            counts[:, 0] = random.negative_binomial(COUNTS[1:].sum(), 1 - states[:, 0])
        for state in range(4):
            shares = chance[:, ends == state] / states[:, [state]]
            seen[:, ends == state] = random.multinomial(counts[:, state], shares * (1 - 1e-12))
        now = random.beta(
            MEAN * STRENGTH + seen @ cases, (1 - MEAN) * STRENGTH + seen @ (1 - cases)
        )
    return np.vstack(kept[60:])


@pytest.mark.parametrize(("kind", "safe"), [*((kind, True) for kind in TREES), ("count", False)])
def test_updates_agree_with_an_independent_sampler(kind, safe):
    tree, rule = TREES[kind]
    found, draws = (
        update_pfds(through(tree), MEAN, STRENGTH, COUNTS, safe_recorded=safe),
        gibbs(rule, safe),
    )
    assert found.error < 0.01
    assert found.mean == pytest.approx(draws[:, :5].mean(axis=0), rel=0.025)
    assert found.sample.means[-4:] == pytest.approx(draws[:, 5:].mean(axis=0), rel=0.025)
    expected = np.quantile(draws[:, :5], [0.05, 0.95], axis=0)
    assert found.interval == pytest.approx(expected, rel=0.04, abs=0.002)
    drawn = found.draw(stats.qmc.Sobol(5, seed=0).random(4096))
    assert np.corrcoef(drawn.T) == pytest.approx(np.corrcoef(draws[:, :5].T), abs=0.07)


def test_a_very_skewed_prior_agrees_with_the_closed_form():
    """With one failure of 'a or b', the posterior is a mixture of two products of Betas."""
    tree, mean, strength = EventTree.sequence([["a", "b"]]), np.array([1e-4, 3e-3]), np.full(2, 100)
    found = update_pfds(
        lambda p: tree.probabilities({"a": p[:, 0], "b": p[:, 1]}),
        mean,
        strength,
        np.array([50, 1]),
    )
    a, b = (stats.beta(100 * m, 100 * (1 - m) + 50) for m in mean)
    evidence = a.mean() + (1 - a.mean()) * b.mean()
    first = a.moment(2) + (a.mean() - a.moment(2)) * b.mean()
    second = a.mean() * b.mean() + (1 - a.mean()) * b.moment(2)
    assert found.mean == pytest.approx(np.array([first, second]) / evidence, rel=0.005)


def test_a_sequence_without_its_safe_count_leaves_the_first_barrier_alone():
    tree = through(EventTree.sequence(list("abc")))
    found = update_pfds(tree, MEAN, STRENGTH, COUNTS, safe_recorded=False)
    assert found.sample is None
    assert found.mean == pytest.approx([0.2, (2 + 7) / (20 + 21), (1.5 + 2) / (5 + 7), 0.05, 0.15])


def test_the_monthly_indicator_is_the_published_one(published):
    prior = np.array(published["lng"]["non_sequential"])
    for month in published["lng"]["monthly_indicator"]:
        found = monthly_indicator(prior, np.array(month["counts"], float))
        assert found == pytest.approx(month["expected"], rel=5e-3, abs=0)


def test_a_conflict_is_judged_by_the_beta_binomial_tail():
    failure = stats.beta(5, 95).ppf((np.arange(20_000) + 0.5) / 20_000)
    draws = np.column_stack([1 - failure, failure])
    assert prior_conflicts(draws, np.array([90, 10])) == []
    (found,) = prior_conflicts(draws, np.array([82, 18]))
    assert found.p_value == pytest.approx(2 * stats.betabinom(100, 5, 95).sf(17), rel=0.01)
    assert prior_conflicts(draws, np.array([2000, 0]))[0].worse == 0


def test_steady_counts_give_the_gamma_poisson_forecast_and_erratic_ones_a_wider():
    shares = np.array([0.75, 0.25])
    steady = predict_counts(np.full(10, 20.0), np.ones(10), shares, shares[None])[1]
    exact = stats.nbinom(200.5, 10 / 10.25)
    assert steady == pytest.approx((exact.mean(), exact.ppf(0.05), exact.ppf(0.95), exact.sf(0)))
    erratic = predict_counts(np.tile([2.0, 38], 5), np.ones(10), shares, shares[None])[1]
    assert erratic.mean == pytest.approx(steady.mean)
    assert erratic.low < steady.low < steady.high < erratic.high


def test_precursors_give_the_published_rates(published):
    for event in published["precursors"].values():
        priors, counts = (
            (tuple(event["alpha"]), tuple(event["beta"])),
            enumerate(event["counts"], 1),
        )
        found = [RatePosterior(*priors, count, months).mean() for months, count in counts]
        assert found == pytest.approx(event["mean_rate"], rel=0.01)


@pytest.mark.parametrize(("count", "months"), [(0, 30), (7, 10), (40, 12)])
def test_precursors_agree_with_adaptive_quadrature_over_both_parameters(count, months):
    from scipy.special import gammainc, gammaln

    found = RatePosterior((2.0, 0.8), (19, 0.38), count, months)

    def integrand(points):
        a, b = points.T
        log = np.log(a) - 0.8 * a + 18 * np.log(b) - 0.38 * b + gammaln(a + count) - gammaln(a)
        weight = np.exp(log + a * np.log(b) - (a + count) * np.log(b + months))
        shape, rate = a + count, b + months
        below = gammainc(shape, rate * found.quantile(0.95))
        return (weight * [np.ones_like(a), shape / rate, 1 - (rate / (rate + 1)) ** shape, below]).T

    total, *sums = integrate.cubature(integrand, [0, 0], [90, 200], rtol=1e-7).estimate
    expected = np.array(sums) / total
    assert [found.mean(), found.probability(1)] == pytest.approx(expected[:2], rel=1e-5)
    assert expected[2] == pytest.approx(0.95, abs=1e-4)


def test_default_priors_keep_the_stated_rate_until_there_are_counts():
    assert RatePosterior(*centred_priors(3e-5), 0, 0).mean() == pytest.approx(3e-5, rel=1e-5)
    assert RatePosterior(*centred_priors(3e-5), 5000, 10).mean() == pytest.approx(500, rel=0.01)


def test_an_interval_of_months_follows_the_calendar():
    def at(*date):
        return datetime(*date, tzinfo=UTC).timestamp()

    half_yearly = ProofTestSchedule(at(2023, 8, 31), 6 * MONTH)
    times = np.array([at(2023, 3, 1), at(2024, 3, 1), at(2024, 8, 30), at(2024, 9, 1)])
    expected = [at(2023, 2, 28), at(2024, 2, 29), at(2024, 2, 29), at(2024, 8, 31)]
    assert half_yearly.last_test(times).tolist() == expected
    assert (
        ProofTestSchedule(0, timedelta(days=10)).last_test(np.array([25 * 86400.0])) == 20 * 86400
    )
