"""A SIF's PFDavg against published values, closed forms and a simulation of failures."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
import yaml

from riskcore import InputError
from riskcore.risk.barriers.high_demand import BarrierDemands
from tests.risk.barriers.records import MARCH, ONE, TWO, built, found, unit_with

YEAR = 8766.0
RATES = ("voting", "lambda_du", "lambda_dd", "beta", "beta_d", "repair_hours", "test_coverage")
SINGLE = {"voting": "1oo1", "lambda_du": 2e-6}


def sif(folder, subsystems, more="", files=None, **keys):
    trip = {"since": "2024-01-01", "test_interval": "8760h", "subsystems": subsystems} | keys
    text = yaml.safe_dump({"barriers": {"trip": trip}}, sort_keys=False) + ONE + more
    return built(unit_with(folder, text, **files or {}))


def function(barriers):
    return found(barriers).barriers["trip"].function


def average(rate, hours):
    return 1 + math.expm1(-rate * hours) / (rate * hours)


def test_each_published_subsystem(published, tmp_path):
    for case in published["pfd_average"]:
        keys = {key: case[key] for key in RATES if key in case} | {"mission_time": "87600h"}
        barriers = sif(tmp_path, {"s": keys}, test_interval=f"{case.get('test_hours', 8760):g}h")
        assert found(barriers).barriers["trip"].pfd_average == pytest.approx(case["exact"], 1e-3)


def test_the_published_whole_function(published, tmp_path):
    cases = published["whole_function"]
    parts = {name: {k: v for k, v in case.items() if k in RATES} for name, case in cases.items()}
    result = function(sif(tmp_path, parts, required_sil=2))
    exact = [case["exact"] for case in cases.values()]
    assert [each.pfd_average for each in result.subsystems] == pytest.approx(exact, 1e-4)
    assert result.subsystems[-1].share == pytest.approx(exact[-1] / sum(exact), 1e-4)
    designed = result.as_designed
    assert designed.pfd_average == pytest.approx(sum(exact), 1e-3)
    assert (designed.sil, designed.meets_required_sil) == (2, True)
    assert designed.risk_reduction_factor == pytest.approx(1 / sum(exact), 1e-3)


@pytest.mark.parametrize(("needed", "channels"), [(1, 2), (2, 2), (1, 3), (2, 4), (3, 4)])
def test_any_voting_against_an_enumeration_of_its_channels(tmp_path, needed, channels):
    rate, beta = 2e-5, 0.05 * (needed < channels)
    hours = (np.arange(20_000) + 0.5) / 20_000 * 8760
    down = -np.expm1(-(1 - beta) * rate * hours)
    works = sum(
        np.prod([1 - down if up else down for up in ups], axis=0)
        for ups in itertools.product((0, 1), repeat=channels)
        if sum(ups) >= needed
    )
    keys = {"voting": f"{needed}oo{channels}", "lambda_du": rate, "beta": 0.05}
    pfd = function(sif(tmp_path, {"s": keys})).as_designed.pfd_average
    assert pfd == pytest.approx(np.mean(1 - works * np.exp(-beta * rate * hours)), 1e-5)


def test_each_subsystem_may_have_its_own_test_interval(tmp_path):
    parts = {"a": SINGLE | {"test_interval": "2y"}, "b": SINGLE | {"test_interval": "3y"}}
    result = function(sif(tmp_path, parts, test_interval=None))
    hours = (np.arange(60_000) + 0.5) / 10_000 * YEAR
    exact = np.mean(-np.expm1(-2e-6 * (hours % (2 * YEAR) + hours % (3 * YEAR))))
    assert result.as_designed.pfd_average == pytest.approx(exact, 1e-5)
    each = [average(2e-6, years * YEAR) for years in (2, 3)]
    assert [part.pfd_average for part in result.subsystems] == pytest.approx(each, 1e-6)


@pytest.mark.parametrize(("work", "untested_days"), [("test", 425), ("replace", 59)])
def test_what_a_test_misses_stays_until_a_replacement(tmp_path, work, untested_days):
    log = {"log_csv": f"date,item,action\n2025-01-01,s,{work}\n"}
    parts = {"s": SINGLE | {"test_coverage": 0.6}}
    barriers = sif(tmp_path, parts, "maintenance: {path: log.csv}\n", log)
    pfd = barriers.end_states(pd.DatetimeIndex([MARCH.start]))[0, 1]
    hours = 0.6 * (59 * 24 + 0.5) + 0.4 * (untested_days * 24 + 0.5)
    assert pfd == pytest.approx(-math.expm1(-2e-6 * hours), 1e-9)


def test_a_late_test_and_an_outage_show_as_operated_only(tmp_path):
    more = "maintenance: {path: log.csv}\n"
    more += "findings: [{barrier: trip, state: failed, start: 2024-06-01, end: 2024-06-02}]\n"
    log = {"log_csv": "date,item\n2023-01-01,trip\n"}
    result = function(sif(tmp_path, {"s": SINGLE}, more, log, since="2023-01-01", required_sil=2))
    cycle = (2 * 821 - 365) * 24  # the days since the test, plus those that it is late
    out = 2 / 365
    assert result.as_operated.pfd_average == pytest.approx(
        out + (1 - out) * average(2e-6, cycle), 1e-5
    )
    assert result.as_designed.pfd_average == pytest.approx(average(2e-6, 8760), 1e-6)
    assert (result.as_designed.meets_required_sil, result.as_operated.sil) == (True, 1)


def test_causes_and_uncertainty_come_from_the_ordinary_tree(tmp_path):
    rate = {"low": "100 FIT", "high": 4e-6}
    barriers = sif(tmp_path, {"valves": {"voting": "1oo2", "lambda_du": rate, "beta": 0.1}})
    assert found(barriers).causes[0].id == "valves.common.undetected"
    (uncertain,) = barriers.uncertain
    assert (uncertain.low, uncertain.high) == pytest.approx((1e-7, 4e-6))


@pytest.mark.parametrize(
    ("keys", "place", "fix"),
    [
        ({"voting": "3oo2"}, "voting", "K of the N"),
        ({"voting": "2 of 3"}, "voting", "KooN"),
        ({"voting": "1oo2D"}, "voting", "fault_tree"),
        ({"voting": "1oo2"}, "subsystems.s", "'beta'"),
        ({"lambda_du": 0.0044}, "lambda_du", "'0.0044/y'"),
        ({"lambda_dd": 500}, "lambda_dd", "'500 FIT'"),
        ({"lambda_du": "-1e-6"}, "lambda_du", "per hour"),
        ({"lambda_du": True}, "lambda_du", "per hour"),
        ({"test_coverage": 90}, "test_coverage", "0.9"),
        ({"test_coverage": 0.9, "mission_time": "30d"}, "mission_time", "Correct"),
    ],
)
def test_a_wrong_key_is_refused_with_its_place_and_the_fix(tmp_path, keys, place, fix):
    with pytest.raises(InputError) as raised:
        sif(tmp_path, {"s": SINGLE | keys})
    assert place in str(raised.value)
    assert fix in str(raised.value)


def over_a_year(barriers):
    times = pd.date_range(MARCH.end, periods=8760, freq="h")[6::12]
    return barriers.end_states(times).mean(axis=0)


@pytest.mark.parametrize("demands", [0.01, 1, 12, 365])
def test_high_demand_follows_the_closed_form(tmp_path, demands):
    rate, d = 1e-5, demands / YEAR
    barriers = sif(tmp_path, {"s": SINGLE | {"lambda_du": rate}}).demanded(
        [BarrierDemands(demands)]
    )
    accidents = rate * d / (rate + d) * average(rate + d, 8760)
    assert over_a_year(barriers)[1] * d == pytest.approx(accidents, 5e-3)


def test_high_demand_on_a_redundant_barrier_against_a_simulation(tmp_path):
    """An alarm stops half of 24 demands a year. An accident has both channels repaired."""
    rate, random, years = 1e-4, np.random.default_rng(1), 20_000
    accidents = 0
    for count in random.poisson(12, years):
        failed = random.exponential(1 / rate, 2).max()
        for time in np.sort(random.uniform(0, 8760, count)):
            if time > failed:
                accidents += 1
                failed = time + random.exponential(1 / rate, 2).max()
    text = (
        "barriers:\n  trip: 0.5\n  relief: {since: 2024-04-01, test_interval: 8760h, subsystems: "
        "{s: {voting: 1oo2, lambda_du: 1.0e-4, beta: 0}}}\n"
    )
    barriers = built(unit_with(tmp_path, text + TWO))
    assert 24 * over_a_year(barriers)[2] > 4 * accidents / years
    demanded = barriers.demanded([BarrierDemands(24)])
    assert demanded.demands["relief"].rate == pytest.approx(12)
    # The method takes the channels to age on after an accident, which errs on the safe side.
    assert 1 <= 24 * over_a_year(demanded)[2] / (accidents / years) < 1.1


def test_a_demand_on_record_reveals_what_failed_before_it(tmp_path):
    ends = np.array([pd.Timestamp("2025-03-10", tz="UTC").timestamp()])
    demands = BarrierDemands(12, MARCH.end.timestamp(), ends, np.ones(1))
    barriers = sif(tmp_path, {"s": SINGLE}, since="2025-03-01").demanded([demands])
    times = pd.DatetimeIndex(["2025-03-09 23:30", "2025-03-12 00:30"], tz="UTC")
    expected = -np.expm1(-2e-6 * np.array([9 * 24 - 0.5, 48.5]))
    assert barriers.end_states(times)[:, 1] == pytest.approx(expected, 1e-9)


def test_a_failure_on_demand_is_not_revealed_by_an_earlier_demand(tmp_path):
    text = "barriers: {trip: {probability: 0.01, rate_per_hour: 1.0e-5, since: 2024-01-01, "
    barriers = built(unit_with(tmp_path, text + "test_interval: 8760h}}\n" + ONE))
    hidden = 1e-5 / (1e-5 + 12 / YEAR) * average(1e-5 + 12 / YEAR, 8760)
    pfd = over_a_year(barriers.demanded([BarrierDemands(12)]))[1]
    assert pfd == pytest.approx(1 - 0.99 * (1 - hidden), 2e-3)
