"""The fading prior, against the mixture that defines it and the exact law of test results."""

import numpy as np
import pytest
from scipy import stats

from riskcore.barriers.bayesian import fading
from tests.sites import faded


@pytest.mark.parametrize("episodes", [0, 1, 2, 5, 40])
@pytest.mark.parametrize("stated", [1e-4, 0.01, 0.5, 30])
def test_a_lighter_prior_gives_the_mean_of_the_mixture(episodes, stated):
    years = fading.rate_prior_exposure(stated, episodes, 2.5)
    assert (episodes + stated * years) / (2.5 + years) == pytest.approx(
        faded(episodes, 2.5, stated)
    )


def test_the_same_holds_for_a_pfd():
    alone = 0.01 / (0.01 + stats.binom(40, 0.01).sf(1))
    strength = fading.pfd_prior_strength(0.01, 50, 2, 40)
    mean = (2 + 0.01 * strength) / (40 + strength)
    assert mean == pytest.approx((1 - alone) * 2.5 / 90 + alone * 2 / 40)


def test_bad_luck_doubles_the_failure_rate_of_under_two_percent_of_well_kept_barriers():
    counts = np.arange(60)
    for expected in np.geomspace(1e-3, 20, 120):
        factors = np.array([fading.failure_rate_factor(n, expected, expected) for n in counts])
        assert stats.poisson(expected).pmf(counts) @ (factors > 2) < 0.02
        assert (np.diff(factors) >= 0).all()


def test_only_a_long_clean_record_lowers_a_failure_rate():
    assert fading.failure_rate_factor(0, 3, 3) == 1
    assert fading.failure_rate_factor(0, 10, 10) == pytest.approx(0.5 / 10.5)
