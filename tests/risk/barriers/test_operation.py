"""Trips and bypasses, from tags and from a journal, in months that are worked out by hand."""

import pandas as pd
import pytest

from riskcore import InputError
from tests.sites import assess, cost, steady, write_site

TRIPPED = {"tag": "xs", "states": ["TRIPPED"]}
BYPASSED = {"tag": "byp", "states": ["BYPASSED"]}
TRIP = {"probability": 0.1, "strength": 10, "tripped": TRIPPED, "set_point": {"t": 120}}


def plant(**spans):
    """Each keyword is a tag, with (start, end, value) for each stretch in March 2025."""
    data = steady(xs="NORMAL", byp="NORMAL", run="RUN")
    for tag, stretches in spans.items():
        for start, end, value in stretches:
            inside = (data.index >= f"2025-03-{start}") & (data.index < f"2025-03-{end}")
            data.loc[inside, tag] = value
    return data


def month(folder, data, trip, files=None, **unit):
    path = write_site(folder, data, barriers={"trip": trip}, **unit)
    for name, text in (files or {}).items():
        (folder / name).write_text(text)
    result = assess(path, "2025-03")
    return result, result["barriers"]["trip"]


def warnings(result):
    return {each["code"] for each in result["notices"] if each["level"] == "warning"}


def outcomes(barrier):
    return [event["outcome"] for event in barrier["function"]["events"]]


def hour(day, value):
    return f"{day:02} 12:00", f"{day:02} 13:00", value


def test_a_demand_during_a_bypass_is_priced_without_the_barrier(tmp_path):
    bypasses = [("10", "13", "BYPASSED"), ("20", "21", "BYPASSED")]
    data = plant(t=[hour(5, 125), hour(11, 130)], byp=bypasses)
    result, barrier = month(tmp_path, data, {"probability": 0.1, "bypassed": BYPASSED})
    assert result["expected_loss"] == pytest.approx(cost(125) + 10 * cost(130))
    assert (barrier["bypassed_hours"], barrier["trips"]) == (96, None)
    assert barrier["posterior"] == pytest.approx(0.1 + 0.9 * 4 / 31)
    long, short = barrier["function"]["bypasses"]
    assert [long["added_loss"], short["added_loss"]] == pytest.approx([9 * cost(130), 0])
    assert short["added_risk"] == pytest.approx(9 * result["annual_loss_as_designed"] / 365.25)
    assert {"demand_during_bypass", "bypass_risk"} <= warnings(result)


def test_bad_data_is_unknown_and_downtime_is_no_bypass(tmp_path):
    spans = [("03", "05", "Bad Input"), ("10", "13", "BYPASSED"), ("31", "31 23:59", "BYPASSED")]
    data = plant(byp=spans, run=[("11", "13", "STOP")])
    trip, running = {"probability": 0.1, "bypassed": BYPASSED}, {"tag": "run", "states": ["RUN"]}
    result, barrier = month(tmp_path, data, trip, running=running)
    assert barrier["bypassed_hours"] == 48
    assert barrier["function"]["bypass_unknown_hours"] == 48
    # Two days, and the last one again, of the 29 days on which it ran: no less than a month counts.
    assert barrier["function"]["as_operated"]["pfd_average"] == pytest.approx(0.1 + 0.9 * 3 / 29)
    assert {"bypassed_unknown", "still_bypassed"} <= warnings(result)


DEMANDS = [hour(3, 115), hour(5, 125), hour(15, 125)]
TRIPS = [("05 12:10", "05 14:00", "TRIPPED"), hour(9, "TRIPPED")]


def test_trips_are_matched_to_demands(tmp_path):
    result, barrier = month(tmp_path, plant(t=DEMANDS, xs=TRIPS), TRIP)
    assert outcomes(barrier) == ["on_demand", "spurious", "suspected_failure"]
    assert (barrier["trips"], barrier["posterior"]) == (2, pytest.approx(2 / 12))
    assert {"suspected_failure", "high_demand"} <= warnings(result)
    last = result["indicators"][-1]
    assert (last["excursions"], last["demands_on_safety_systems"]) == (3, 2)
    assert (last["spurious_trips"], last["hours_bypassed"]) == (1, None)
    assert result["indicators"][0]["excursions"] is None


def test_a_missing_trip_is_no_suspect_while_bypassed_or_unseen(tmp_path):
    data = plant(
        t=DEMANDS, xs=[("05", "06", "Bad"), hour(9, "TRIPPED")], byp=[hour(15, "BYPASSED")]
    )
    result, barrier = month(tmp_path, data, TRIP | {"bypassed": BYPASSED})
    assert outcomes(barrier) == ["unknown", "spurious", "bypassed"]
    assert "suspected_failure" not in warnings(result)
    assert "tripped_unknown" in warnings(result)


@pytest.mark.parametrize(
    ("stated", "rows"),
    [
        (["2025-03-15"], []),
        ([], ["2025-03-15,fire,2"]),
        (["2025-03-15", "2025-04-02"], ["2025-03-05,safe,", "2025-03-15,fire,Tier 2"]),
    ],
)
def test_a_success_and_a_failure_each_count_once(tmp_path, stated, rows):
    log = {"incidents": {"path": "log.csv", "safe_recorded": True}} if rows else {}
    files = {"log.csv": "\n".join(["date,severity,tier", *rows])}
    trip = TRIP | {"confirmed_failures": stated}
    result, barrier = month(tmp_path, plant(t=DEMANDS, xs=TRIPS), trip, files, **log)
    assert barrier["posterior"] == pytest.approx((1 + 1) / (10 + 2))
    assert outcomes(barrier)[-1] == "confirmed_failure"
    last = result["indicators"][-1]
    assert (last["tier_1_events"], last["tier_2_events"]) == ((0, 1) if rows else (None, None))


JOURNAL = """\
Date;Time;Tag;State
28.02.2025;08:00:00;PI-9;HIGH
05.03.2025;12:10:00;XS-1;TRIP
05.03.2025;12:10:40;XS-1;TRIP
05.03.2025;12:15:00;XS-1;ACK
14.03.2025;00:00:00;XS-1.BYP;ON
14.03.2025;06:00:00;XS-1.BYP;ACK
16.03.2025;00:00:00;XS-1.BYP;OFF
02.04.2025;00:00:00;XS-1;TRIP
"""


@pytest.mark.parametrize("order", [1, -1])
def test_a_journal_gives_the_same_as_tags(tmp_path, order):
    header, *rows = JOURNAL.splitlines()
    trip = TRIP | {"tripped": {"event": "XS-1", "states": "TRIP"}}
    trip["bypassed"] = {"event": "xs-1.byp", "states": "ON", "normal": "OFF"}
    files = {"j.csv": "\n".join([header, *rows[::order]])}
    result, barrier = month(tmp_path, plant(t=DEMANDS), trip, files, journal={"path": "j.csv"})
    assert (barrier["trips"], barrier["bypassed_hours"]) == (1, 48)
    assert outcomes(barrier) == ["on_demand", "bypassed"]
    worth = 10 * cost(125) + (cost(115) + cost(125)) * 10 / 11
    assert result["expected_loss"] == pytest.approx(worth)


def test_a_tag_that_is_stored_on_change_holds_its_state(tmp_path):
    data = plant(byp=[("10", "13", "BYPASSED")])
    data["byp"] = data["byp"].where(data["byp"] != data["byp"].shift())
    long = data.stack().dropna().rename_axis(["time", "tag"]).rename("value").to_frame()
    _, barrier = month(tmp_path, long, {"probability": 0.1, "bypassed": BYPASSED})
    assert (barrier["bypassed_hours"], barrier["function"]["bypass_unknown_hours"]) == (72, 0)


@pytest.mark.parametrize(("written", "hint"), [("TRIPED", "TRIPPED"), ("2", "NORMAL")])
def test_a_state_that_the_tag_never_takes_is_refused(tmp_path, written, hint):
    with pytest.raises(InputError, match="never in the state") as raised:
        month(tmp_path, plant(xs=TRIPS), TRIP | {"tripped": {"tag": "xs", "states": [written]}})
    assert "barriers.trip.tripped.states" in raised.value.place
    assert hint in raised.value.fix


@pytest.mark.parametrize(("normal", "noted"), [([], True), (["NORMAL"], False)])
def test_a_barrier_that_never_tripped_still_reports(tmp_path, normal, noted):
    result, barrier = month(tmp_path, plant(), TRIP | {"tripped": TRIPPED | {"normal": normal}})
    assert barrier["trips"] == 0
    assert any("never been 'TRIPPED'" in each["text"] for each in result["notices"]) == noted


def test_failed_and_overdue_tests_are_counted_by_month(tmp_path):
    trip = {"rate_per_hour": 1e-6, "since": "2024-10-01", "test_interval": "2 months"}
    files = {"log.csv": "date,item,result\n2025-01-20,trip,Fail\n2025-03-05,trip,pass\n"}
    result, _ = month(tmp_path, plant(), trip, files, maintenance={"path": "log.csv"})
    table = pd.DataFrame(result["indicators"]).set_index("month").loc["2024-10":]
    assert table["failed_tests"].tolist() == [0, 0, 0, 1, 0, 0]
    assert table["overdue_tests"].tolist() == [0, 0, 1, 0, 0, 0]


def test_the_shared_safety_function(shared, tmp_path):
    result = assess(shared / "sites/safety_function.yaml", "2025-01")
    barrier = result["barriers"]["pshh"]
    assert barrier["pfd_average"] == pytest.approx(1.252e-3, 2e-3)
    assert (barrier["sil"], barrier["trips"], barrier["bypassed_hours"]) == (2, 0, 72)
    assert barrier["function"]["successes"] == 2
