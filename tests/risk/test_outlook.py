"""The year's distribution against closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from riskcore.results.outlook import Interval
from riskcore.risk.outlook.aggregate_loss import AnnualTotal, CompoundLoss
from riskcore.risk.outlook.forecast import AnnualLossModel, DemandStream, Outcome, describe_outlook
from tests.sites import assess, cost, faded, steady, unit, write_site


def year(shape, years, loss, probability, factors=(1.0,), demands=1):
    return AnnualLossModel(
        episodes=0,
        observed_years=years,
        annual_loss=shape / years * loss * probability * demands,
        annual_fatalities=None,
        streams=[
            DemandStream(
                shape=shape,
                episode_rate=shape / years,
                episode_sizes={demands: 1},
                outcomes=[Outcome(end_state=1, share=1, losses={0: loss})],
            )
        ],
        probabilities=[1 - probability, probability],
        drawn_probabilities=[[1 - probability, probability]] * len(factors),
        drawn_cost_factors=[[factor] for factor in factors],
    )


def outlook_of(years):
    return describe_outlook(years, Interval(low=0, high=0))


def thinned(shape, years, probability):
    """The count of a gamma-Poisson process's events that each happen with `probability`."""
    return stats.nbinom(shape, years / (years + probability))


def assert_tail(outlook, losses, masses):
    order = np.argsort(losses)
    losses, masses = losses[order], masses[order]
    for found in outlook.at_risk:
        probability = 1 / found.years
        value = losses[np.argmax(1 - np.cumsum(masses) <= probability)]
        tail = value + np.maximum(losses - value, 0) @ masses / probability
        assert abs(found.value_at_risk - value) <= found.value_at_risk_error
        assert abs(found.tail_value_at_risk - tail) <= found.tail_value_at_risk_error + 1e-9 * tail
        assert found.value_at_risk_error <= 0.02 * value


@pytest.mark.parametrize(
    ("shape", "probability"), [(0.5, 1e-5), (6.5, 0.1), (40.5, 1e-3), (2000, 0.9), (10_000, 1.0)]
)
def test_one_size_of_loss_gives_a_negative_binomial(shape, probability):
    counts, count = np.arange(30_000), thinned(shape, 0.5, probability)
    outlook = outlook_of([year(shape, 0.5, 1234.5, probability)])
    assert_tail(outlook, 1234.5 * counts, count.pmf(counts))
    assert outlook.annual_expected_loss == pytest.approx(1234.5 * count.mean())
    assert max(outlook.largest_exceeds) in (0, pytest.approx(count.sf(0)))


def test_small_frequent_and_huge_rare_losses_are_both_resolved():
    small, huge = np.meshgrid(np.arange(200), np.arange(6))
    masses = thinned(20, 1, 0.5).pmf(small) * thinned(10, 1, 3e-5).pmf(huge)
    outlook = outlook_of([year(20, 1, 700, 0.5), year(10, 1, 4e8, 3e-5)])
    assert_tail(outlook, (700 * small + 4e8 * huge).ravel(), masses.ravel())
    assert outlook.at_risk[2].value_at_risk < 1e5 < 4e8 <= outlook.at_risk[3].value_at_risk


def test_exponential_losses_with_a_geometric_count_have_an_exponential_tail():
    edges = np.linspace(0, 30, 6001)
    sizes = CompoundLoss(
        1, 0.25, (edges[1:] + edges[:-1])[None] / 2, -np.diff(np.exp(-edges))[None]
    )
    value, tail, _ = AnnualTotal([[sizes]], 2**15).at_risk(1e-4)
    assert value == pytest.approx(5 * np.log(0.8 / 1e-4), rel=1e-3)
    assert tail == pytest.approx(value + 5, rel=1e-3)


def test_a_cost_range_is_shared_by_all_of_a_years_events():
    factors = 0.5 + stats.qmc.Sobol(1, seed=1).random(256)[:, 0]
    found = outlook_of([year(12, 1, 1000, 0.2, factors)]).at_risk[-1]
    count = thinned(12, 1, 0.2)

    def exceeds(loss):
        shares = np.linspace(0.5, 1.5, 20_001)
        return integrate.trapezoid(count.sf(np.floor(loss / 1000 / shares)), shares)

    error = found.value_at_risk_error
    assert exceeds(found.value_at_risk + error) <= 1e-4 <= exceeds(found.value_at_risk - error)
    assert error < 0.02 * found.value_at_risk


def test_an_episodes_demands_come_together():
    counts = np.arange(500)
    outlook = outlook_of([year(3, 1, 100, 1.0, demands=5)])
    assert_tail(outlook, 500 * counts, thinned(3, 1, 1).pmf(counts))


def test_the_outlook_the_matrix_and_the_verdict_share_one_yearly_figure(tmp_path):
    data = steady(start="2025-01-01")
    for day, peak in {"2025-01-10": 120, "2025-02-10": 140, "2025-03-10": 70}.items():
        data.loc[f"{day} 08:00", "t"] = peak
    losses = {"asset": unit()["losses"]["asset"] | {"fatalities": 2}}
    result = assess(write_site(tmp_path, data, losses=losses), "2025-03")
    outlook, level = result["outlook"], result["annual_loss"]
    assert outlook["annual_expected_loss"] == level
    assert outlook["interval"] == result["uncertainty"]["annual_loss"]
    assert sum(point["annual_loss"] for point in result["matrix"]) == pytest.approx(level)
    assert result["matrix"][1]["frequency"] == pytest.approx(0.1 * faded(3, 90 / 365.25))
    assert outlook["annual_fatalities"] == result["annual_fatalities"] == pytest.approx(level / 500)
    assert result["expected_fatalities"] == pytest.approx(2 * cost(70) / 1000)
