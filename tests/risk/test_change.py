"""Two months whose difference can be split by hand."""

import json
import math

import pytest

from tests.sites import cost, steady, summarise, unit, without_tree, write_site

DATA = steady(end="2025-05-01", q=0.0)
DATA.loc["2025-03-10 08:00", "t"] = 120
DATA.loc["2025-04-10 08:00", "t"] = 130
DATA.loc["2025-04-20 08:00", "t"] = 112
MARCH, APRIL = cost(120), cost(130) + cost(112)


def report(folder, period, earlier, units, site=None, data=DATA):
    path = write_site(folder, data, site={"units": units} | (site or {}))
    return summarise(path, period, earlier)


@pytest.fixture
def april(tmp_path):
    def run(*units, before=None, site=None, data=DATA):
        march = report(tmp_path, "2025-03", [], before or [unit()])
        return report(tmp_path, "2025-04", [march], list(units), site, data)

    return run


def parts(result):
    change = result.change
    found = change.plant, change.barriers, change.assumptions, change.not_comparable
    assert sum(found) == pytest.approx(result.expected_loss - change.previous_loss, abs=1e-9)
    return found


def with_limits(**limits):
    return {"t": unit()["variables"]["t"] | limits}


def test_without_edits_the_whole_change_is_the_plants(april):
    result = april(unit())
    assert parts(result) == (pytest.approx(APRIL - MARCH), 0, 0, 0)
    assert (result.change.previous_period, result.change.edits) == ("2025-03", [])
    assert [point.period for point in result.trend] == ["2025-03", "2025-04"]


def test_plant_barriers_and_edits_are_told_apart(april):
    losses = {"asset": unit()["losses"]["asset"] | {"maximum": 500}}
    barriers = {"trip": {"probability": 0.3}}
    result = april(unit(barriers=barriers, losses=losses, variables=with_limits(high=115)))
    edits = 1.5 * cost(130) - 3 * APRIL
    assert parts(result) == pytest.approx((APRIL - MARCH, 2 * APRIL, edits, 0))
    assert result.units[0].change.loosened == [
        "The high limit of t was loosened from 110 to 115.",
        "The maximum asset loss was lowered from €1,000 to €500.",
    ]
    assert [n.level for n in result.units[0].notices if n.code == "loosened"] == ["warning"] * 2


CURVE = unit()["losses"]["asset"]["curve"]
TOLERANCE = {"acceptable": 1, "tolerable": 2}
RENAMED = {
    "barriers": {"new": {"probability": 0.001}},
    "event_tree": {"kind": "sequence", "steps": ["new"]},
}
SECOND = {"q": {"tag": "q", "high": 1, "key": True}}


@pytest.mark.parametrize(
    ("before", "after", "says"),
    [
        ({}, {"variables": with_limits(low=95)}, None),
        ({}, {"variables": with_limits(low=None)}, "low limit of t was removed"),
        ({"variables": with_limits() | SECOND}, {}, "q is no longer a key variable"),
        (
            {},
            {"losses": {"asset": {"maximum": 1000, "curve": CURVE | {"high": {"at": 190}}}}},
            "curve of the asset loss was lowered",
        ),
        ({}, {"end_states": {"safe": [], "fire": []}}, "no longer incurs"),
        ({}, {"barriers": {"trip": {"probability": 0.01}}}, "fail less often"),
        ({"tolerance": TOLERANCE}, {"tolerance": TOLERANCE | {"tolerable": 9}}, "from €2 to €9"),
        ({}, {"shutdowns": [{"start": "2025-04-10", "end": "2025-04-10"}]}, "downtime was entered"),
        ({}, {"source": {"path": "data.csv", "missing": [130]}}, "Edits to source lowered"),
        ({}, {"variables": with_limits(valid_range=[0, 115])}, "Edits to variables lowered"),
        ({}, {"findings": [{"barrier": "trip", "probability": 0.001}]}, "Edits to findings"),
        ({}, RENAMED, "Edits to barriers and event tree"),
        ({}, {"end_states": {"safe": [], "blaze": ["asset"]}}, None),
    ],
)
def test_only_an_edit_that_eases_the_report_is_called_out(april, before, after, says):
    result = april(unit(**after), before=[unit(**before)])
    parts(result)
    assert result.change.edits
    assert [says in text for text in result.change.loosened] == ([True] if says else [])


def test_a_loosening_is_worded_with_names_units_and_enough_digits(april):
    def stated(high, interval, states):
        trip = {"name": "Heater trip", "rate_per_hour": 1e-6, "since": "2025-01-01"}
        scenario = {"name": "Tubes overheat", "trigger": {"variable": "heater_outlet"}}
        scenario |= {"event_tree": unit()["event_tree"], "end_states": states}
        return without_tree(
            variables={"heater_outlet": {"tag": "t", "unit": "°C", "high": high, "key": True}},
            barriers={"trip": trip | {"test_interval": interval}},
            losses={"lost_feed": {"maximum": 1000}},
            scenarios={"hot": scenario, "other": scenario | {"name": "Other"}},
        )

    before = stated(1000.2, "1y", {"safe": [], "pool_fire": ["lost_feed"]})
    result = april(stated(1000.4, "2y", {"safe": [], "pool_fire": []}), before=[before])
    assert result.units[0].change.loosened == [
        "The high limit of heater outlet was loosened from 1,000.2 to 1,000.4 °C.",
        "The end state 'pool fire' of 'Tubes overheat' no longer incurs the lost feed loss.",
        "The end state 'pool fire' of 'Other' no longer incurs the lost feed loss.",
        "The proof-test interval of Heater trip was lengthened from 1y to 2y, which can hide an "
        "overdue test.",
    ]


def test_after_an_upgrade_the_allowance_for_high_demand_is_the_methods_part(tmp_path):
    trip = {"rate_per_hour": 1e-4, "since": "2025-03-01", "test_interval": "1y"}
    units = [unit(barriers={"trip": trip})]
    march = report(tmp_path, "2025-03", [], units).model_copy(update={"method": 1})
    change = report(tmp_path, "2025-04", [march], units).change

    def pfd(days):
        return -math.expm1(-1e-4 * 24 * days)

    # The trip is 9⅓, 40⅓ and 50⅓ days old at the three demands, and each reveals its failure.
    by_tests = 10 * (cost(130) * pfd(40 + 1 / 3) + cost(112) * pfd(50 + 1 / 3))
    revealed = 10 * (cost(130) * pfd(31) + cost(112) * pfd(10))
    assert change.method == pytest.approx(revealed - by_tests, rel=0.01)
    assert change.barriers == pytest.approx(by_tests - 10 * APRIL * pfd(9 + 1 / 3), rel=0.01)
    assert change.method + change.plant + change.barriers == pytest.approx(change.total)


def test_another_tag_is_an_edit_unless_the_old_one_was_renamed(april):
    swapped = april(unit(variables=with_limits(tag="calm")), data=DATA.assign(calm=100.0))
    assert parts(swapped) == pytest.approx((APRIL - MARCH, 0, -APRIL, 0))
    renamed = april(unit(variables=with_limits(tag="t2")), data=DATA.rename(columns={"t": "t2"}))
    assert parts(renamed) == pytest.approx((APRIL - MARCH, 0, 0, 0))


def test_a_loosening_is_called_out_across_a_change_of_currency(april):
    result = april(unit(variables=with_limits(high=145)), site={"currency": "USD"})
    assert "loosened from 110 to 145" in result.units[0].notices[0].text


def test_a_tag_that_is_gone_is_said_to_block_the_split(april):
    before = [unit(variables=with_limits() | SECOND)]
    result = april(unit(), before=before, data=DATA.drop(columns="q"))
    assert parts(result) == pytest.approx((0, 0, APRIL - MARCH, 0))
    assert "not_restated" in [notice.code for notice in result.units[0].notices]


def test_added_removed_and_failed_units_are_not_put_down_to_the_plant(april):
    broken = unit(id="failed", source={"path": "gone.csv"})
    result = april(
        unit(), unit(id="new"), broken, before=[unit(), unit(id="old"), unit(id="failed")]
    )
    assert parts(result) == pytest.approx((APRIL - MARCH, 0, APRIL - MARCH, -MARCH))
    assert result.change.loosened == ["The unit 'old' was removed from the site."]
    assert not result.complete
    assert json.loads(result.model_dump_json())["not_assessed"][0]["id"] == "failed"


def test_amounts_in_another_currency_are_not_compared(april):
    result = april(unit(), site={"currency": "USD"})
    assert (result.change, len(result.trend)) == (None, 1)
