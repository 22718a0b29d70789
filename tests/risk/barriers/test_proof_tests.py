import math

import numpy as np
import pandas as pd
import pytest

from riskcore.config.overrides import edited
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.risk.barriers import check_barriers, pull_barriers
from riskcore.risk.barriers.results import barrier_notices
from tests.risk.barriers.records import DAYS, MARCH, ONE, TWO, built, found, unit_with

RATE = 1e-5
TRIP = "rate_per_hour: 1e-5, since: 2024-01-01, test_interval: 6 months"
PAIR = "fault_tree: t.yaml, since: 2024-01-01, test_interval: 6 months"
TREE = """gates: {top: {or: [sensor, valve]}}
events: {sensor: {rate_per_hour: 1e-5}, valve: {name: Fuel valve, rate_per_hour: 1e-5}}"""
SPARES = """top: top
gates: {top: {or: [pumps]}, pumps: {spare: [a, b], dormancy: cold}}
events: {a: {rate_per_hour: 1e-4}, b: {rate_per_hour: 1e-4}}"""


def logged(folder, rows, trip=TRIP, keys="", head="date,item", tree=TREE):
    text = f"barriers: {{trip: {{{trip}}}}}\n{ONE}maintenance: {{path: log.csv, {keys}}}"
    return unit_with(folder, text, log_csv=f"{head}\n{rows}", t_yaml=tree)


def hours(since, times=DAYS):
    return np.array((times - pd.Timestamp(since, tz="UTC")) / pd.Timedelta(hours=1))


def failing(barriers, times=DAYS):
    return barriers.end_states(times)[:, -1]


def test_the_probability_rises_between_tests_and_falls_after_one(tmp_path):
    barriers = built(logged(tmp_path, "2024-10-01,trip\n2025-03-20,trip"))
    ages = [*hours("2024-10-01")[:2], hours("2025-03-20")[2]]
    assert failing(barriers) == pytest.approx(-np.expm1(-RATE * np.array(ages)))
    assert not barrier_notices(barriers)
    health = found(barriers).health
    assert (health.inspections[0].overdue_days, health.inspections[0].added_loss) == (0, 0)
    trend = health.barriers["trip"].trend
    assert [each.month for each in trend if each.tested] == ["2024-10", "2025-03"]
    first, last = RATE * 24 * 123, RATE * 24 * 151  # February's days since the test
    assert trend[-2].probability == pytest.approx(
        1 + (math.exp(-last) - math.exp(-first)) / (last - first)
    )


def test_an_overdue_test_shows_in_the_month_and_is_done_at_its_end(tmp_path):
    barriers = built(logged(tmp_path, "2024-09-10,trip"))
    (notice,) = barrier_notices(barriers)
    assert notice.level == "warning"
    assert "Trip, by 22 days (due 10 Mar 2025)" in notice.text
    late, punctual = (np.exp(-RATE * hours(day)[1:]) for day in ("2024-09-10", "2025-03-10"))
    (test,) = found(barriers).health.inspections
    assert test.added_loss == pytest.approx(1000 * (punctual - late).sum())
    ahead = pd.DatetimeIndex(["2025-04-11 00:30", "2025-10-11 00:30"], tz="UTC")
    assert failing(barriers, ahead) == pytest.approx(-math.expm1(-RATE * 240.5))
    assert not barrier_notices(
        built(logged(tmp_path, "2024-09-10,trip", TRIP + ", test_grace: 30d"))
    )


def test_without_a_log_tests_are_on_time_and_the_report_says_so(tmp_path):
    barriers = built(
        unit_with(tmp_path, f"barriers: {{trip: {{{TRIP}, probability: 0.01}}}}\n{ONE}")
    )
    assert failing(barriers) == pytest.approx(1 - 0.99 * np.exp(-RATE * hours("2025-01-01")))
    assert [each.code for each in barrier_notices(barriers)] == ["tests_assumed"]


def test_later_and_unfinished_work_is_not_pulled(tmp_path):
    def pulled(extra):
        unit = logged(tmp_path, f"2024-09-10,trip,Done\n{extra}", head="date,item,status")
        return pull_barriers(unit, MARCH).to_json()

    assert pulled("") == pulled("2025-04-01,trip,Done\n,trip,Planned\n2025-03-02,trip,Cancelled")


def test_days_are_those_of_the_sites_time_zone(tmp_path):
    unit = logged(tmp_path, "2024-09-30,trip\n2025-04-01,trip")
    (test,) = found(built(unit, Period(2025, 3, "Pacific/Auckland"))).health.inspections
    assert (test.due.isoformat(), test.overdue_days) == ("2025-03-30T00:00:00+13:00", 2)


def test_a_test_leaves_wear_and_a_replacement_removes_it(tmp_path):
    worn = "weibull: {scale_hours: 2e4, shape: 3}, since: 2022-01-01, test_interval: 1y"
    rows = "2025-01-01,trip,Inspection\n2025-03-20,trip,Overhaul"
    found_now = failing(built(logged(tmp_path, rows, worn, head="date,item,action")))
    hazard = (hours("2022-01-01")[0] / 2e4) ** 3 - (1096 * 24 / 2e4) ** 3
    assert found_now[0] == pytest.approx(-math.expm1(-hazard))
    assert found_now[2] == pytest.approx((hours("2025-03-20")[2] / 2e4) ** 3, rel=1e-5)


def test_a_component_keeps_its_own_schedule(tmp_path):
    trip = PAIR + ", components: {valve: {test_interval: 1y}}"
    barriers = built(
        logged(tmp_path, "2024-02-01,XV-1\n2025-01-01,trip", trip, "items: {xv 1: valve}")
    )
    ages = hours("2024-02-01") + hours("2025-01-01")
    assert failing(barriers) == pytest.approx(-np.expm1(-RATE * ages))
    assert "Trip: Fuel valve, by 59 days" in barrier_notices(barriers)[0].text


def test_tests_of_all_its_parts_count_as_a_test_of_the_barrier(tmp_path):
    assert (
        barrier_notices(built(logged(tmp_path, "2025-01-01,Fuel valve", PAIR)))[0].code
        == "test_overdue"
    )
    barriers = built(logged(tmp_path, "2025-01-01,Fuel valve\n2025-02-01,sensor", PAIR))
    assert failing(barriers) == pytest.approx(
        -np.expm1(-RATE * (hours("2025-01-01") + hours("2025-02-01")))
    )
    assert not barrier_notices(barriers)


def test_either_barriers_test_restores_a_shared_event(tmp_path):
    relief = "fault_tree: t.yaml, top: sensor, since: 2024-02-01, test_interval: 1 month"
    text = f"barriers: {{trip: {{{PAIR}}}, relief: {{{relief}}}}}\n{TWO}"
    barriers = built(unit_with(tmp_path, text, t_yaml=TREE))
    assert failing(barriers) == pytest.approx(-np.expm1(-RATE * hours("2025-03-01")))


def test_a_dynamic_module_ages_from_its_last_test(tmp_path):
    barriers, x = (
        built(logged(tmp_path, "2024-12-01,pumps", PAIR, tree=SPARES)),
        hours("2024-12-01"),
    )
    assert failing(barriers) == pytest.approx(1 - (1 + 1e-4 * x) * np.exp(-1e-4 * x))


def test_barriers_cannot_share_part_of_a_dynamic_module(tmp_path):
    text = "barriers: {trip: {fault_tree: t.yaml}, relief: {fault_tree: u.yaml}}\n" + TWO
    other = "gates: {top: {or: [a]}}\nevents: {a: {rate_per_hour: 1e-4}}"
    with pytest.raises(InputError, match="'a' lies inside the dynamic module 'pumps'"):
        check_barriers(unit_with(tmp_path, text, t_yaml=SPARES, u_yaml=other), "UTC")


def test_the_cheapest_interval_is_that_of_the_closed_form(tmp_path):
    barriers = built(logged(tmp_path, "2025-01-01,trip", TRIP + ", test_cost: 1200"))
    choice = found(barriers, np.array([0, 1e6])).health.inspections[0].choice

    def total(months):
        x = RATE * 730.5 * months
        return 1200 * 12 / months + 1e6 * (1 + math.expm1(-x) / x)

    assert min((1, 2, 3, 4, 6), key=total) == 2
    assert (choice.cheapest.interval, choice.at_limit) == ("2 months", False)
    assert (choice.cheapest.total, choice.saving) == pytest.approx((total(2), total(6) - total(2)))


def test_a_shorter_interval_as_an_option_changes_the_coming_year_alone(tmp_path):
    unit = logged(tmp_path, "2024-10-01,trip")
    now = built(unit)
    sooner = built(edited(unit, {"barriers.trip.test_interval": "3 months"}, "option"), before=now)
    year = pd.date_range(MARCH.end, periods=365 * 24, freq="h")
    assert failing(sooner) == pytest.approx(failing(now))
    assert failing(sooner, year).mean() / failing(now, year).mean() == pytest.approx(0.5, 0.01)


def test_incidents_scale_an_ageing_barrier_from_its_average_over_the_record(tmp_path):
    text = f"barriers: {{trip: {{{TRIP}, strength: 100}}}}\n{ONE}incidents: {{path: log.csv}}"
    barriers = built(unit_with(tmp_path, text, log_csv="month,safe,fire\n2024-12,300,0"))
    assert failing(barriers) == pytest.approx(-np.expm1(-RATE * hours("2025-01-01")) / 4)
    assert "ends in December 2024" in barrier_notices(barriers)[1].text


@pytest.mark.parametrize(
    ("rows", "changes", "message"),
    [
        ("2025-01-01,tirp", {}, "(?s)row 2: 'tirp' is neither a barrier nor.*mean 'trip'"),
        ("2025-01-01,trip,Paint", {"head": "date,item,action"}, "work 'Paint' is not known"),
        ("2025-01-01,trip,WAPPR", {"head": "date,item,status"}, "whether 'WAPPR' means done"),
        ("2025-01-01,trip\n,trip", {}, "row 3: 'date' is empty"),
        ("2025-01-01,trip", {"head": "date,thing"}, "known to hold the item"),
        ("2025-01-01,a", {"trip": PAIR, "tree": SPARES}, "only be restored as a whole"),
        ("", {"keys": "items: {X: nothing}"}, "'nothing' is neither"),
        ("", {"trip": "probability: 0.1, test_interval: 1y"}, "does not age has no 'test_int"),
        ("", {"trip": "rate_per_hour: 1e-5"}, "needs 'since'"),
        ("", {"trip": TRIP.replace("6 months", "2h")}, "under a day"),
        ("", {"trip": PAIR + ", components: {vlave: {test_interval: 1y}}"}, "mean 'valve'"),
        (
            "",
            {"trip": PAIR, "tree": "gates: {t: {or: [a]}}\nevents: {a: 0.1}"},
            "nothing here ages",
        ),
    ],
)
def test_bad_ageing_input_is_refused(tmp_path, rows, changes, message):
    with pytest.raises(InputError, match=message):
        check_barriers(logged(tmp_path, rows, **changes), "UTC")
