"""Whole months whose expected loss has a closed form."""

import math

import pytest

from tests.sites import assess, assess_with_profile, cost, faded, steady, unit, write_site

FLAT = {"asset": {"maximum": 1000}}  # a demand costs 100
HOURS = 31 * 24


@pytest.fixture
def month(tmp_path):
    def run(data, period="2025-03", **changes):
        return assess(write_site(tmp_path, data, **changes), period)

    return run


@pytest.mark.parametrize(("window", "step"), [("5min", "1h"), ("30min", "1min"), ("7h", "10min")])
def test_the_forecast_depends_on_neither_window_nor_sampling_and_is_not_added(month, window, step):
    result = month(steady(step=step, p=0.01), window=window, losses=FLAT)
    assert result["forecast_loss"] == pytest.approx(0.01 * HOURS * 100)
    assert (result["expected_loss"], result["coverage"]) == (0, pytest.approx(1))
    assert result["annual_loss"] == pytest.approx(faded(0, 31 / 365.25) * 100)


def test_an_episode_is_one_demand_at_its_worst_raw_sample(month):
    data = steady()
    data.loc["2025-03-10 08:00":"2025-03-10 11:00", "t"] = 112
    data.loc["2025-03-10 09:10", "t"] = 130
    data.loc["2025-03-10 11:50", "t"] = 111  # within a horizon, so the same episode
    data.loc["2025-03-20 00:00", "t"] = 80
    result = month(data)
    assert [(e["peak"], e["side"]) for e in result["episodes"]] == [(130, "high"), (80, "low")]
    assert result["expected_loss"] == pytest.approx(cost(130) + cost(80))
    assert result["expected_loss_from_excursions"] == result["expected_loss"]


def test_the_forecast_counts_the_lead_up_and_the_precursors_do_not(month):
    data = steady(p=0.01)
    data.loc["2025-03-10 08:00":"2025-03-10 09:50", "t"] = 120
    result = month(data, losses=FLAT)
    assert result["forecast_loss"] == pytest.approx(0.01 * (HOURS - 2) * 100)
    assert result["expected_loss_from_precursors"] == pytest.approx(0.01 * (HOURS - 3) * 100)
    assert result["expected_loss"] == pytest.approx(100)


@pytest.mark.parametrize(("renew_after", "demands"), [(None, 60), ("1d", 20), ("never", 1)])
def test_twenty_days_beyond_a_limit_renew_the_demand(month, renew_after, demands):
    data = steady()
    data.loc["2025-03-05":"2025-03-24", "t"] = 130
    keys = unit()["deviation"] | ({"renew_after": renew_after} if renew_after else {})
    result = month(data, deviation=keys)
    assert [episode["demands"] for episode in result["episodes"]] == [demands]
    assert result["expected_loss"] == pytest.approx(demands * cost(130))


def test_each_renewed_demand_has_its_own_peak_and_month(month):
    data = steady(end="2025-05-01")
    data.loc["2025-03-31 12:00":"2025-04-01 08:50", "t"] = 115  # renewed at 20:00 and 04:00
    data.loc[["2025-03-31 13:00", "2025-04-01 01:00", "2025-04-01 05:00"], "t"] = [140, 125, 120]
    march, april = month(data), month(data, "2025-04")
    assert march["expected_loss"] == pytest.approx(cost(140) + cost(115))
    assert april["expected_loss"] == pytest.approx(cost(125) - cost(115) + cost(120))
    assert april["expected_loss_from_carry_over"] == april["expected_loss"]


def test_a_logged_period_within_the_limits_is_one_demand_however_long(month, tmp_path):
    (tmp_path / "log.csv").write_text("start,end\n2025-03-03 00:00,2025-03-20 00:00\n")
    result = month(steady(t=105.0), deviation=unit()["deviation"] | {"log": {"path": "log.csv"}})
    assert result["expected_loss"] == pytest.approx(cost(110))


@pytest.mark.parametrize(
    ("reaches", "priced_at"), [("maximum", 150), ({"t": 140}, 140), ({"t": 112}, 120)]
)
def test_an_end_state_costs_what_it_reaches_but_no_less_than_the_peak(tmp_path, reaches, priced_at):
    data = steady()
    data.loc["2025-03-10 08:00", "t"] = 120
    path = write_site(
        tmp_path,
        data,
        end_states={"safe": [], "fire": {"losses": ["asset"], "reaches": reaches}},
        losses={"asset": unit()["losses"]["asset"] | {"fatalities": 2}},
    )
    result, profile = assess_with_profile(path, "2025-03")
    assert result["expected_loss"] == pytest.approx(cost(priced_at))
    assert result["expected_fatalities"] == pytest.approx(2 * cost(priced_at) / 1000)
    assert profile["risk"].max() == pytest.approx(cost(120))
    assert "priced_at_peak" not in [notice["code"] for notice in result["notices"]]


def test_an_episode_across_the_month_end_is_priced_once_in_all(month):
    data = steady(end="2025-05-01")
    data.loc["2025-03-31 22:00":"2025-04-01 03:00", "t"] = 115
    data.loc["2025-04-01 01:00", "t"] = 140
    march, april = month(data), month(data, "2025-04")
    assert [(e["peak"], e["ongoing"]) for e in march["episodes"]] == [(115, True)]
    assert april["episodes"] == []
    assert april["carried_over"]["peak"] == 140
    assert march["expected_loss"] + april["expected_loss"] == pytest.approx(cost(140))


@pytest.mark.parametrize(
    ("combine", "share"), [("largest", 1 - math.exp(-2)), ("multivariate", 1 - math.exp(-2.5))]
)
def test_several_key_variables_share_one_loss(month, combine, share):
    data = steady(q=10.0)
    data.loc["2025-03-10 08:00", "t"] = 120
    data.loc["2025-03-10 08:20", "q"] = 13
    sides = {"low": {"shape": 20}, "high": {"shape": 20}}
    curves = [
        {"kind": "inverted_normal", "variable": "t", **sides},
        {"kind": "inverted_normal", "variable": "q", "high": {"shape": 1.5}},
    ]
    result = month(
        data,
        variables=unit()["variables"] | {"q": {"tag": "q", "target": 10, "high": 11, "key": True}},
        losses={"asset": {"maximum": 1000, "curves": curves, "combine": combine}},
    )
    assert [(e["variable"], e["peak"]) for e in result["episodes"]] == [("q", 13)]
    assert result["expected_loss"] == pytest.approx(100 * share)


def test_the_profile_prices_each_windows_worst_value(tmp_path):
    data = steady(end="2025-03-02", p=0.2)
    data.loc["2025-03-01 00:10", "t"] = 105
    data.loc["2025-03-01 12:10", "t"] = 125
    profile = assess_with_profile(write_site(tmp_path, data), "2025-03")[1]
    assert len(profile) == 2 * HOURS
    assert profile.loc["2025-03-01T00:00:00+00:00", "risk"] == pytest.approx(0.2 * cost(105))
    assert profile.loc["2025-03-01T12:00:00+00:00", "risk"] == pytest.approx(cost(125))
    assert profile["risk"].count() == 48  # no data is no figure, not zero


def test_the_four_maximum_loss_formulas(month):
    losses = {
        "production": {"downtime_hours": 10, "value_per_hour": 7},
        "asset": {"value_per_m2": 2, "fire_explosion_index": 100},
        "health": {"people_per_m2": 0.01, "cost_per_person": 5, "damage_area_m2": 300},
        "environment": {"soil": {"quantity": 4, "cost_per_unit": 5, "nfpa_rank": 3}, "air": 1},
    }
    result = month(steady(), losses=losses)
    assert result["maximum_loss"] == pytest.approx(
        {"production": 70, "asset": 2 * math.pi * 25.6**2, "health": 15, "environment": 61}
    )
    assert sum(notice["code"] == "unused_loss" for notice in result["notices"]) == 3


def test_an_episode_is_annualised_over_the_time_that_its_own_variable_was_seen(month):
    data = steady(start="2025-01-01", q=1.0)
    data.loc[:"2025-03-30", "q"] = float("nan")
    data.loc[["2025-01-10 08:00", "2025-03-10 08:00"], "t"] = 150
    variables = unit()["variables"] | {"q": {"tag": "q", "high": 11, "key": True}}
    result = month(data, variables=variables, losses=FLAT)
    assert result["coverage"] == pytest.approx(1 / 31)
    # The prior is shared by three limits, and the one that was watched for a day adds little.
    assert result["annual_loss"] == pytest.approx(100 * faded(2, 90 / 365.25), rel=0.01)


def test_a_month_spent_beyond_the_limit_is_not_acceptable(month):
    data = steady(start="2025-02-01")
    data.loc["2025-02-28 23:00":, "t"] = 150 + data.loc["2025-02-28 23:00":].index.minute
    result = month(data, tolerance={"acceptable": 50, "tolerable": 500})
    assert (result["expected_loss"], result["verdict"]) == (pytest.approx(9300), "intolerable")
    assert any("ran on for 31 days" in notice["text"] for notice in result["notices"])


def test_an_outage_within_an_episode_counts_though_it_misses_the_peak(month):
    data = steady()
    data.loc["2025-03-10":"2025-03-12", "t"] = 140
    data.loc["2025-03-10 01:00", "t"] = 150
    outage = {
        "barrier": "trip",
        "state": "out_of_service",
        "start": "2025-03-11",
        "end": "9999-12-31",
    }
    result = month(data, findings=[outage])
    assert [episode["peak"] for episode in result["episodes"]] == [150]
    assert result["expected_loss"] == pytest.approx(cost(150) + (2 + 6 * 10) * cost(140))


def test_no_more_people_die_than_are_at_risk(month):
    data = steady()
    data.loc["2025-03-10 08:00", "t"] = 300
    curve = unit()["losses"]["asset"]["curve"] | {"kind": "quadratic"}
    result = month(data, losses={"asset": {"maximum": 1000, "fatalities": 10, "curve": curve}})
    assert (result["expected_loss"], result["expected_fatalities"]) == pytest.approx((1600, 1))


def test_a_ranged_index_gives_the_mean_area(month):
    losses = {"asset": {"value_per_m2": 1, "fire_explosion_index": {"low": 20, "high": 180}}}
    mean_square = (180**3 - 20**3) / (3 * 160)
    found = month(steady(), losses=losses)["maximum_loss"]["asset"]
    assert found == pytest.approx(math.pi * 0.256**2 * mean_square)


SLOW = {
    "kind": "inverted_normal",
    "variable": "t",
    "low": {"at": 50},
    "high": {"at": 130, "shape": 99},
}


@pytest.mark.parametrize(
    ("p", "changes", "code"),
    [
        (0.9, {}, "long_alarm"),
        (0.1, {}, "precursors_dominate"),
        (0.0, {}, "priced_at_peak"),
        (0.0, {"window": "6h"}, "long_window"),
        (0.0, {"losses": {"asset": {"maximum": 1, "curve": SLOW}}}, "maximum_not_reached"),
        (0.0, {"variables": {"t": unit()["variables"]["t"] | {"high": None}}}, "blank_limit"),
        (0.0, {"variables": {"t": unit()["variables"]["t"] | {"high": 100}}}, "limit_on_target"),
    ],
)
def test_a_figure_that_may_mislead_is_warned_of(month, p, changes, code):
    notices = month(steady(p=p), **changes)["notices"]
    assert code in [notice["code"] for notice in notices if notice["level"] == "warning"]
