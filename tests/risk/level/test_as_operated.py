"""The risk level as the barriers are really kept, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import beta, gamma

import riskcore
from riskcore import InputError
from tests import plants
from tests.plants import (
    BYPASSED,
    FIRE,
    SHUTDOWN,
    TIMES,
    TRIPPED,
    YEARS,
    accidents,
    assess,
    notes,
    rows,
    upset,
    warnings,
)

RATE = 3e-6 * 8766
TRIP = {
    "since": "2016-06-01",
    "test_interval": "1y",
    "subsystems": {"s": {"voting": "1oo1", "lambda_du": 3e-6}},
}
LEAK = {
    "frequency": 0.2,
    "event_tree": {"kind": "sequence", "steps": ["trip"]},
    "end_states": {"safe": [], "fire": ["asset"]},
}
ASSET = {"asset": {"maximum": FIRE, "fatalities": 2}}
REVIEW = {"reason": "Tag not archived", "by": "Instrument lead"}


@pytest.fixture
def logged(tmp_path):
    """The level of a study's scenario behind a trip, with a log of (date, item, result)."""

    def run(log=None, trip=TRIP, leak=LEAK, **keys):
        if log is not None:
            pd.DataFrame(log, columns=["date", "item", "result"]).to_csv(
                tmp_path / "log.csv", index=False
            )
            keys["maintenance"] = {"path": str(tmp_path / "log.csv")}
        return assess(
            None,
            **{"barriers": {"trip": trip}, "scenarios": {"leak": leak}, "losses": ASSET} | keys,
        )

    return run


def yearly(years=range(2017, 2025), failed=(), item="trip"):
    return [(f"{year}-06-01", item, "fail" if year in failed else "pass") for year in years]


def causes(result):
    return {each.cause: each.annual_loss for each in result.discipline_costs}


@pytest.mark.parametrize("since", ["2025-01-31", "2023-03-01", "2020-02-15"])
def test_a_steady_design_has_a_steady_level(logged, since):
    result = logged(trip=TRIP | {"since": since, "test_interval": "5y"})
    assert result.annual_loss == pytest.approx(accidents(RATE, 0.2, 5) * FIRE, rel=1e-3)
    assert result.annual_loss_as_designed == result.annual_loss
    assert result.barriers["trip"].function.tests_assumed
    assert not any(point.tested for point in result.health.barriers["trip"].trend)


def test_an_event_with_a_test_interval_in_its_tree_is_steady_too(logged, tmp_path):
    tree = "top: t\ngates: {t: {or: [a]}}\n"
    tree += "events: {a: {rate_per_hour: 1.0e-6, test_interval_hours: 40000}}"
    (tmp_path / "tree.yaml").write_text(tree)
    for since in ("2025-01-01", "2021-06-01"):
        level = logged(trip={"fault_tree": str(tmp_path / "tree.yaml"), "since": since}).annual_loss
        assert level == pytest.approx(0.2 * FIRE * (1 + np.expm1(-0.04) / 0.04), rel=1e-3)


def test_a_well_kept_barrier_is_as_designed_even_if_its_log_begins_late(logged):
    for log in (yearly(), yearly([2023, 2024])):
        result = logged(log)
        assert result.annual_loss == result.annual_loss_as_designed
        assert not result.discipline_costs and set(warnings(result)) == {"no_record"}


@pytest.mark.parametrize(
    ("years", "cycle"),
    [([2018, 2020, 2022, 2024], 2), ([2017], 2 * (7 + 245 / 365) - 1)],
)
def test_the_test_cycle_is_the_one_achieved(logged, years, cycle):
    result = logged(yearly(years))
    assert result.annual_loss == pytest.approx(accidents(RATE, 0.2, cycle) * FIRE, rel=3e-3)
    assert result.annual_loss_as_designed == pytest.approx(accidents(RATE, 0.2, 1) * FIRE, rel=1e-3)
    gap = result.annual_loss - result.annual_loss_as_designed
    assert causes(result) == {"late_tests": pytest.approx(gap)}
    assert "late proof tests" in warnings(result)["discipline_cost"]


def test_failed_tests_raise_the_failure_rate_and_few_tests_widen_the_interval(logged):
    result = logged(yearly(failed=(2018, 2020, 2021, 2023)))
    assert result.annual_loss == pytest.approx(accidents(np.log(2), 0.2, 1) * FIRE, rel=0.05)
    assert "4 of 8 proof tests" in warnings(result)["tests_failed"]
    assert list(causes(result)) == ["failed_tests"]
    widths = [logged(log).uncertainty.annual_loss.high for log in (None, yearly([2024]))]
    assert widths[1] > widths[0]


def test_one_failed_test_may_be_chance(logged):
    result = logged(yearly(failed=[2019]))
    assert 1 < result.annual_loss / result.annual_loss_as_designed < 1.3
    assert "tests_failed" in notes(result)


def test_among_three_subsystems_it_takes_more_failures_to_rule_chance_out(logged):
    trip = TRIP | {"subsystems": {name: {"voting": "1oo1", "lambda_du": 2e-6} for name in "abc"}}

    def factor(*failed):
        result = logged(
            [*yearly(failed=failed, item="a"), *yearly(item="b"), *yearly(item="c")], trip
        )
        return result.annual_loss / result.annual_loss_as_designed

    assert factor(2018, 2021) == pytest.approx((2 + 7 / 5.12) / 3, rel=0.01)
    assert factor(2018, 2021, 2023) > 8


def test_a_channel_that_fails_tells_on_its_subsystem_alone(logged):
    parts = {name: {"voting": "1oo2", "lambda_du": 2e-6, "beta": 0.1} for name in "ab"}
    failures = [(f"{year}-06-01", f"a.{1 + year % 2}", "fail") for year in range(2019, 2025)]
    result = logged([*yearly(), *failures], TRIP | {"subsystems": parts})
    rate = 6 / 16 / (1 - 6 / 32)  # the failures over the channel-years before each came

    def pfd(rate):
        voted = quad(
            lambda t: 1 - (1 - np.expm1(-0.9 * rate * t) ** 2) * np.exp(-0.1 * rate * t), 0, 1
        )
        return voted[0]

    expected = pfd(rate) + pfd(2e-6 * 8766)
    assert result.barriers["trip"].as_operated == pytest.approx(expected, rel=0.12)


def test_failed_tests_count_for_a_barrier_that_is_a_plain_number(logged):
    result = logged(yearly(failed=(2018, 2020, 2021, 2023)), trip=0.01)
    assert result.barriers["trip"].as_operated == pytest.approx(0.5, rel=0.05)


def test_an_option_is_valued_over_the_test_cycle_and_over_its_life(logged):
    trip = TRIP | {"since": "2025-01-31", "test_interval": "5y"}
    option = {"annual_cost": 1, "set": {"barriers.trip.test_interval": "1y"}}
    (saving,) = logged(trip=trip, options={"yearly": option}).savings
    truth = (accidents(RATE, 0.2, 5) - accidents(RATE, 0.2, 1)) * FIRE
    assert saving.annual_loss_removed == pytest.approx(truth, rel=1e-3)

    wearing = {"weibull": {"scale_hours": 30 * 8766, "shape": 3}, "since": "2025-02-01"}
    option = {"cost": 1, "life": "10y", "backup": {"trip": 0}}
    (saving,) = logged(
        trip=wearing, leak=LEAK | {"frequency": 1e-4}, options={"new": option}
    ).savings
    pfd = quad(lambda t: -np.expm1(-((t / 30) ** 3)), 0, 10)[0] / 10
    assert saving.annual_loss_removed == pytest.approx(1e-4 * pfd * FIRE, rel=1e-3)


def test_a_conditional_modifier_spares_a_barrier_no_demand(logged):
    result = logged(leak=LEAK | {"frequency": 5, "modifiers": {"occupancy": 0.1}})
    assert result.barriers["trip"].function.demand_rate == pytest.approx(5)
    assert result.annual_loss == pytest.approx(0.1 * accidents(RATE, 5, 1) * FIRE, rel=1e-3)
    assert "high_demand" in warnings(result)


def test_one_cause_is_one_demand_on_a_barrier_that_its_consequences_share(logged):
    both = {name: LEAK | {"cause": "hose"} for name in "ab"}
    assert logged(scenarios=both).barriers["trip"].function.demand_rate == pytest.approx(0.2)


def bypassed(when, **more):
    frame = upset(rows(8)).assign(BYP=np.where(when, "ON", "OFF"))
    return assess(
        frame, barriers={"alarm": 0.1, "trip": {"probability": 0.01, "bypassed": BYPASSED}} | more
    )


@pytest.mark.parametrize(
    ("when", "share"),
    [
        (TIMES.day.isin([5, 6]) & (TIMES < "2025"), 22 / 366),
        (TIMES >= "2024-12-01", 2 * 62 / 366),
        (TIMES >= "2024-06-01", 1),
        (TIMES < "2024-02-01", 0),
    ],
)
def test_the_last_twelve_months_bypasses_go_on(when, share):
    result = bypassed(when)
    pfd = share + (1 - share) * 0.01
    assert result.annual_loss == pytest.approx(8 / YEARS * 0.1 * (SHUTDOWN + pfd * FIRE), rel=1e-3)
    assert ("discipline_cost" in warnings(result)) == bool(share)


def test_barriers_that_are_bypassed_together_fail_together():
    result = bypassed(TIMES.month == 6, alarm={"probability": 0.1, "bypassed": BYPASSED})
    share = 30 / 366
    fires = result.scenarios[0].end_state_frequencies["fire"]
    assert fires == pytest.approx(8 / YEARS * (share + (1 - share) * 0.001), rel=1e-3)
    gap = result.annual_loss - result.annual_loss_as_designed
    assert sum(each.annual_loss for each in result.discipline_costs) == pytest.approx(gap)
    assert {each.barrier for each in result.discipline_costs} == {"alarm", "trip"}


def watched(missed=(), signal=lambda states: states, **keys):
    """Six upsets beyond the trip's set point, of which it misses some."""
    frame = upset(rows(6), 24.0)
    acts = frame["T"].to_numpy() > 118
    for row in rows(6)[list(missed)]:
        acts[row : row + 12] = False
    frame["XS"] = signal(pd.Series(np.where(acts, "TRIPPED", "OK"), TIMES))
    trip = {"probability": 0.01, "tripped": TRIPPED, "set_point": {"t": 118}} | keys.pop("trip", {})
    return assess(frame, barriers={"alarm": 0.1, "trip": trip}, **keys)


def test_a_missed_trip_counts_and_is_warned_of_until_it_is_confirmed_or_dismissed():
    day = f"{TIMES[rows(6)[1] + 5]:%Y-%m-%d}"
    missed = watched([1])
    assert f"- {{barrier: trip, start: {day}, end: {day}," in warnings(missed)["suspected_failure"]
    assert causes(missed)["missed_trips"] > 0

    confirmed = watched([1], trip={"confirmed_failures": [day]})
    assert confirmed.annual_loss == pytest.approx(missed.annual_loss)
    dismissed = watched([1], dismissed=[REVIEW | {"barrier": "trip", "start": day, "end": day}])
    assert dismissed.barriers["trip"].as_operated == pytest.approx(0.5 / 55)
    assert "suspected_failure" not in warnings(confirmed) | warnings(dismissed)
    assert "Instrument lead" in notes(dismissed)["dismissed"]


@pytest.mark.parametrize(
    "signal",
    [
        lambda states: states.where(states.index < TIMES[rows(6)[0] - 10], "Bad Input"),
        lambda states: states.where((states.index.hour == 23) & (states.index.minute == 30)),
    ],
)
def test_a_signal_that_could_not_have_shown_the_trip_shows_no_miss(signal):
    result = watched(range(6), signal)
    assert result.barriers["trip"].as_operated == 0.01
    assert "suspected_failure" not in warnings(result)


@pytest.mark.parametrize("keys", [{"learns": False}, {"strength": 1e6}])
def test_a_failure_that_the_figures_do_not_count_bars_a_green_verdict(keys):
    result = watched([1, 2], trip=keys, tolerance={"acceptable": 1e9, "tolerable": 1e10})
    assert (result.verdict, result.verdict_held) == ("tolerable", True)


@pytest.mark.parametrize(
    ("entry", "says"),
    [
        ({"barrier": "trp"}, "Did you mean 'trip'"),
        ({"variable": "tt"}, "Did you mean 't'"),
        ({}, "either 'variable' or 'barrier'"),
        ({"variable": "t", "end": "2023-01-01"}, "ends before it starts"),
        ({"variable": "t", "by": "WHO LOOKED"}, "'by' has not been filled in"),
        ({"variable": "t", "reason": None}, "reason"),
    ],
)
def test_a_faulty_dismissal_is_refused(entry, says):
    with pytest.raises(InputError, match=says):
        assess(upset(), dismissed=[REVIEW | {"start": "2024-01-01", "end": "2024-01-02"} | entry])


def test_fires_on_record_bar_a_green_verdict_that_expects_none(tmp_path):
    (tmp_path / "fires.csv").write_text("date,severity\n2023-02-01,fire\n2024-05-01,fire\n")
    keys = {"barriers": {"trip": 0.01}, "losses": ASSET}
    keys["incidents"] = {"path": str(tmp_path / "fires.csv")}
    keys["tolerance"] = {"acceptable": 1e9, "tolerable": 1e10}
    result = assess(None, scenarios={"leak": LEAK}, **keys)
    assert (result.verdict, result.verdict_held) == ("tolerable", True)
    assert "would be US$50 million a year" in warnings(result)["incidents_exceed_level"]
    assert (
        assess(None, scenarios={"leak": LEAK | {"frequency": 80}}, **keys).verdict == "acceptable"
    )


@pytest.mark.parametrize("data", [None, upset().loc["2025-01"]], ids=["no data", "one month"])
def test_a_journals_bypasses_count_from_before_the_data(tmp_path, data):
    rows = ["2023-01-01,X,Y", "2024-08-01,HS1,ON", "2024-11-01,HS1,OFF", "2025-02-02,X,Y"]
    (tmp_path / "journal.csv").write_text("\n".join(["time,event,state", *rows]))
    trip = {"probability": 0.01, "bypassed": {"event": "HS1", "states": ["ON"], "normal": ["OFF"]}}
    keys = {"barriers": {"trip": trip}, "scenarios": {"leak": LEAK}, "losses": ASSET}
    keys["journal"] = {"path": str(tmp_path / "journal.csv")}
    stop = {"start": "2024-08-01", "end": "2024-08-31"}
    for shutdowns, share in (([], 92 / 366), ([stop], 61 / 335)):
        result = assess(data, **keys, shutdowns=shutdowns)
        assert result.barriers["trip"].as_operated == pytest.approx(0.01 + 0.99 * share)


BUSY = upset(rows(80), np.where(np.arange(80) % 10 == 9, 20, 6.0))


def test_episodes_that_all_reach_the_trip_have_beaten_the_alarm():
    result = assess(
        BUSY, barriers={"alarm": 0.1, "trip": {"probability": 0.01, "set_point": {"t": 118}}}
    )
    assert result.annual_loss == pytest.approx(8 / YEARS * (SHUTDOWN + 0.01 * FIRE), rel=0.11)
    assert result.annual_loss_as_designed == pytest.approx(8 / YEARS * plants.DEMAND, rel=1e-3)
    assert list(causes(result)) == ["beaten"] and "limit_assumed" not in notes(result)


def test_a_table_of_paths_is_beaten_like_the_sequence_that_it_spells_out():
    paths = [
        {"fails": ["trip", "alarm"], "end_state": "fire"},
        {"fails": "alarm", "holds": "trip", "end_state": "shutdown"},
        {"holds": "alarm", "end_state": "recovered"},
    ]
    barriers = {"alarm": 0.1, "trip": {"probability": 0.01, "set_point": {"t": 118}}}
    for tree in ({"kind": "paths", "paths": paths}, {"kind": "count", "steps": ["alarm", "trip"]}):
        result = assess(BUSY, barriers=barriers, event_tree=tree)
        assert result.annual_loss == pytest.approx(8 / YEARS * (SHUTDOWN + 0.01 * FIRE), rel=0.11)


def test_episodes_that_stop_short_are_successes_of_the_earlier_steps():
    result = assess(
        BUSY, barriers={"alarm": 0.1, "trip": {"probability": 0.01, "set_point": {"t": 130}}}
    )
    assert result.end_states["recovered"] == pytest.approx(1 - 0.5 / 13)


def test_a_barrier_inside_the_limit_earns_no_credit_but_is_still_worth_improving():
    alarm = {"probability": 0.1, "set_point": {"t": 104}}
    result = assess(
        BUSY, barriers={"alarm": alarm, "trip": 0.01}, scenarios={"hot": plants.scenario(40)}
    )
    assert result.annual_loss == pytest.approx(4 * (SHUTDOWN + 0.01 * FIRE), rel=1e-3)
    assert result.annual_loss_as_designed == result.annual_loss
    assert result.scenarios[0].study.assumed == pytest.approx(4 * YEARS)
    assert [each.share_removed for each in result.savings] == pytest.approx([0.5, 0.5 * 5 / 6])


def test_without_evidence_a_note_says_what_is_assumed():
    assert "Alarm keeps its whole credit" in notes(assess(BUSY))["limit_assumed"]


@pytest.mark.parametrize("seed", range(3))
def test_a_later_or_a_failed_test_never_lowers_the_level(logged, seed):
    random = np.random.default_rng(seed)
    parts = {
        "a": {"voting": "2oo3", "lambda_du": 10 ** random.uniform(-6.5, -5), "beta": 0.05},
        "b": {
            "voting": "1oo2",
            "lambda_du": 10 ** random.uniform(-6.5, -5),
            "beta": 0.1,
            "test_coverage": 0.8,
        },
    }
    trip = TRIP | {"subsystems": parts, "since": "2019-03-01"}
    dates = [f"{year}-03-01" for year in range(2020, 2024)]
    late = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.sort(random.integers(1, 400, 4)), "D")
    levels = [
        logged([(date, "trip", "pass") for date in [*dates, f"{last:%Y-%m-%d}"]], trip).annual_loss
        for last in [pd.Timestamp("2024-03-01"), *late, pd.Timestamp("2026-01-01")]
    ]
    assert np.all(np.diff(levels) >= 0) and levels[-1] > levels[0]
    order = random.permutation(range(2020, 2025))
    levels = [logged(yearly(range(2020, 2025), order[:n]), trip).annual_loss for n in range(6)]
    assert np.all(np.diff(levels) > 0)


@pytest.mark.parametrize("seed", range(2))
def test_a_longer_bypass_or_a_missed_trip_never_lowers_the_level(seed):
    random = np.random.default_rng(seed)
    start = random.integers(len(TIMES) // 2, len(TIMES) - 100)
    ends = [start, *np.sort(random.integers(start, len(TIMES), 2)), len(TIMES)]
    number = np.arange(len(TIMES))
    levels = [bypassed((number >= start) & (number < end)).annual_loss for end in ends]
    assert np.all(np.diff(levels) >= 0)
    order = random.permutation(6)
    assert np.all(np.diff([watched(order[:n]).annual_loss for n in (0, 1, 2, 6)]) > 0)


WIDE = {"acceptable": 1e9, "tolerable": 1e10}


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"scenarios": {"leak": LEAK | {"target_frequency": 1e-5}}}, "target frequency is missed"),
        ({"barriers": {"trip": TRIP | {"required_sil": 2}}}, "required SIL is not reached by Trip"),
    ],
)
@pytest.mark.parametrize("own_tolerance", [WIDE, None])
def test_no_verdict_is_green_with_a_missed_target_or_sil(keys, says, own_tolerance):
    stated = {"barriers": {"trip": TRIP}, "scenarios": {"leak": LEAK}, "tolerance": own_tolerance}
    unit = plants.unit(variables=None, window=None, losses=ASSET, **stated | keys)
    result = riskcore.assess(plants.site(unit, tolerance=WIDE), "2025-01")
    assert (result.verdict, result.verdict_held) == ("tolerable", True)
    assert result.units[0].verdict == (own_tolerance and "tolerable")
    assert says in result.shortfalls[0]
    assert result.uncertainty.verdicts.acceptable == 0


@pytest.mark.parametrize("own_tolerance", [WIDE, None])
def test_a_unit_is_held_to_the_sites_tolerance_for_fatalities(own_tolerance):
    keys = {"barriers": {"trip": 0.01}, "scenarios": {"leak": LEAK}, "tolerance": own_tolerance}
    unit = plants.unit(variables=None, window=None, losses=ASSET, **keys)
    lives = {"fatalities": {"acceptable": 1e-4, "tolerable": 1e-3}}
    result = riskcore.assess(plants.site(unit, tolerance=WIDE | lives), "2025-01")
    assert result.units[0].verdict == "intolerable"


def test_a_target_may_belong_to_the_sum_of_a_consequences_causes(logged):
    cause = LEAK | {"target_frequency": 3e-3}
    apart = logged(trip=0.01, scenarios={"a": cause, "b": cause})
    summed = logged(trip=0.01, scenarios={name: cause | {"consequence": "fire"} for name in "ab"})
    assert [each.meets_target for each in apart.scenarios] == [True, True]
    assert [each.target.reached for each in summed.scenarios] == pytest.approx([4e-3, 4e-3])
    assert "target_missed" in warnings(summed)


VALVES = {"voting": "1oo2", "lambda_du": 4e-6, "beta": 0.1}


@pytest.mark.parametrize("coverage", [1, 0.8])
def test_work_logged_channel_by_channel_restores_the_common_cause_too(logged, tmp_path, coverage):
    trip = TRIP | {"subsystems": {"v": VALVES | {"test_coverage": coverage, "mission_time": "4y"}}}
    work = [
        (date, f"v.{channel}", "replace" if date[:4] in ("2020", "2024") else "test")
        for date, _, _ in yearly()
        for channel in (1, 2)
    ]
    pd.DataFrame(work, columns=["date", "item", "action"]).to_csv(tmp_path / "w.csv", index=False)
    result = logged(trip=trip, maintenance={"path": str(tmp_path / "w.csv")})
    assert result.annual_loss == pytest.approx(logged(trip=trip).annual_loss)
    assert set(warnings(result)) == {"no_record"}


def bar(result, name):
    (found,) = (each for each in result.uncertainty.annual_tornado if name in each.name)
    return found


def test_after_a_failure_the_upper_end_is_that_of_the_record_alone(logged):
    factor = bar(logged(yearly(failed=[2019])), "failure rate of Trip")
    assert factor.high == pytest.approx(gamma(1.5).ppf(0.95) / (7.5 * RATE), rel=0.01)
    missed = watched([1])
    assert bar(missed, "PFD of trip").high == pytest.approx(beta(1.5, 5.5).ppf(0.95))
    assert missed.uncertainty.annual_loss.high > 0.4 * 3 * FIRE * 0.8


def test_one_long_bypass_shows_its_share_less_surely_than_many_short_ones():
    once = bypassed((TIMES >= "2024-06-01") & (TIMES < "2024-06-23"))
    monthly = bypassed(TIMES.day.isin([5, 6]) & (TIMES < "2025"))
    assert once.annual_loss == pytest.approx(monthly.annual_loss)
    assert bar(once, "bypassed").high == pytest.approx(1 - 0.05 ** (22 / 344))
    assert once.uncertainty.annual_loss.high > 1.3 * monthly.uncertainty.annual_loss.high
