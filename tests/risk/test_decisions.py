"""Ranges, profile limits and options, on a month with one episode."""

import json

import pytest
from scipy import stats

from riskcore import InputError
from riskcore.config import load_site
from riskcore.pipeline.validate import check_settings
from tests.sites import cost, faded, steady, summarise, unit, write_site

DATA = steady()
DATA.loc["2025-03-10 08:00":"2025-03-10 09:50", "t"] = 130
FLAT = {"asset": {"maximum": 10 * cost(130)}}
ANNUAL = faded(1, 31 / 365.25) * cost(130)


@pytest.fixture
def month(tmp_path):
    return lambda site=None, **keys: summarise(write_site(tmp_path, DATA, site, **keys), "2025-03")


def costing(maximum):
    return {"asset": unit()["losses"]["asset"] | {"maximum": maximum}}


def test_a_range_counts_at_its_mean_and_gives_its_own_percentiles(month):
    result = month(losses=costing({"low": 0, "likely": 500, "high": 4000}))
    assert result.expected_loss == pytest.approx(cost(130))
    ends = stats.beta(1.5, 4.5, scale=4 * cost(130)).ppf([0.05, 0.95])
    found = result.uncertainty.expected_loss
    assert [found.low, found.high] == pytest.approx(ends, rel=0.02)


def test_the_tornado_puts_the_widest_range_first(month):
    barriers = {"trip": {"probability": {"low": 0.02, "high": 0.18}}}
    result = month(losses=costing({"low": 900, "high": 1100}), barriers=barriers)
    bars = [x for bar in result.uncertainty.tornado for x in (bar.loss_at_low, bar.loss_at_high)]
    assert bars == pytest.approx([share * cost(130) for share in (0.2, 1.8, 0.9, 1.1)])


def test_two_units_ranges_add_as_independent(month):
    one = unit(losses=costing({"low": 0, "high": 2000}))
    found = month(site={"units": [one, one | {"id": "v"}]}).uncertainty.expected_loss
    ends = stats.triang(0.5, scale=4 * cost(130)).ppf([0.05, 0.95])
    assert [found.low, found.high] == pytest.approx(ends, abs=0.1 * cost(130))


def test_time_above_a_profile_limit(month):
    result = month(tolerance={"acceptable": 1, "tolerable": 2, "profile": {"fire": 30}}).units[0]
    (limit,) = result.profile_limits
    assert (limit.hours_above, limit.peak) == (2, pytest.approx(cost(130)))
    assert "profile_limit" in [notice.code for notice in result.notices]


def test_without_options_each_barrier_is_halved(month):
    (halving,) = month(losses=FLAT).options.halvings
    assert halving.annual_loss_removed == pytest.approx(ANNUAL / 2)


OPTIONS = {
    "spare": {"cost": 3000, "annual_cost": 10, "life": "10y", "backup": {"trip": 0.1}},
    "test": {"annual_cost": 40, "set": {"barriers.trip.probability": 0.05}},
}


@pytest.mark.parametrize(
    ("factor", "people", "justified"), [(1, 1, False), (3, 1, True), (3, None, False)]
)
def test_options_are_ranked_and_disproportion_is_for_people(month, factor, people, justified):
    site = {"appraisal": {"discount_rate": 0.08, "disproportion": factor}}
    losses = {"asset": FLAT["asset"] | {"fatalities": people}}
    options = month(site=site, options=OPTIONS, losses=losses).options
    spare, test = options.listed
    annuity = sum(1.08**-year for year in range(1, 11))
    assert spare.ratio == pytest.approx(0.9 * ANNUAL * annuity / (3000 + 10 * annuity))
    assert test.ratio == pytest.approx(0.5 * ANNUAL / 40)
    assert (spare.justified, spare.ratio_rank, options.recommended.id) == (justified, 2, "test")


@pytest.mark.parametrize(
    ("option", "says"),
    [
        ({"backup": {"trp": 0.1}}, "Did you mean 'trip'"),
        ({"set": {"barriers.trp.probability": 0.1}}, "Did you mean 'trip'"),
        ({"set": {"barriers.trip.probability": 2}}, "not a probability"),
        ({"set": {"variables.t.high": 200}}, "cannot change 'variables'"),
    ],
)
def test_a_faulty_option_is_refused(tmp_path, option, says):
    site = load_site(write_site(tmp_path, options={"x": {"annual_cost": 1, **option}}))
    with pytest.raises(InputError, match=says):
        check_settings(site.units[0])


def test_what_if_shows_a_change_and_publishes_nothing(riskcore, tmp_path):
    site = write_site(tmp_path, DATA, options=OPTIONS)
    change = ["--option", "spare", "--set", "losses.asset.maximum=2000"]
    done = riskcore("what-if", site, "--period", "2025-03", *change, "--json")
    figures = json.loads(done.stdout)
    assert figures["before"]["expected_loss"] == pytest.approx(cost(130))
    assert figures["after"]["expected_loss"] == pytest.approx(0.2 * cost(130))
    assert {path.name for path in tmp_path.iterdir()} == {"site.yaml", "data.csv"}


def test_an_intolerable_unit_comes_before_a_bargain_elsewhere(month):
    costly = {"wall": {"annual_cost": 1e9, "backup": {"trip": 0.5}}}
    bad = unit(id="bad", tolerance={"acceptable": 1, "tolerable": 2}, options=costly, losses=FLAT)
    options = month(site={"units": [unit(options=OPTIONS), bad]}).options
    assert (options.urgent.id, options.recommended.id) == ("wall", "test")
    assert options.urgent.annual_loss_removed == pytest.approx(0.5 * ANNUAL)
