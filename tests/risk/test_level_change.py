"""Changes of the risk level that can be split by hand."""

import json

import pandas as pd
import pytest

from riskcore.results import Result
from tests.sites import faded, steady, summarise, unit, write_site

DATA = steady(end="2025-05-01", quality="Good")
for time in ("2025-03-10 08:00", "2025-04-10 08:00", "2025-04-20 08:00"):
    DATA.loc[time, "t"] = 120
FLAT = {"losses": {"asset": {"maximum": 1000}}}
MARCH, APRIL = faded(1, 31 / 365.25), faded(3, 61 / 365.25)  # demands a year, each costing 100


def report(folder, period, earlier, *units, data=DATA, **site):
    return summarise(write_site(folder, data, site={"units": list(units)} | site), period, earlier)


@pytest.fixture
def april(tmp_path):
    def run(after, before=None, data=DATA, as_issued=lambda result: None):
        march = report(tmp_path, "2025-03", [], before or unit(**FLAT), data=data)
        issued = json.loads(march.to_json())
        as_issued(issued)
        return report(tmp_path, "2025-04", [Result.model_validate(issued)], after, data=data)

    return run


def parts(result):
    """The parts that are not zero, once it is checked that they add up, at both levels."""
    for each in (result, *result.units):
        if change := each.level_change:
            total = change.previous + sum(dict(change.parts).values())
            assert total == pytest.approx(each.annual_loss, rel=1e-9)
    return {name: amount for name, amount in result.level_change.parts if amount}


def close(**amounts):
    return pytest.approx(amounts, rel=2e-3)


def test_a_first_report_has_no_change(tmp_path):
    result = report(tmp_path, "2025-03", [], unit(**FLAT))
    assert (result.level_change, result.units[0].level_change) == (None, None)


def test_more_demands_are_the_plants(april):
    assert parts(april(unit(**FLAT))) == close(demands=100 * (APRIL - MARCH))


def test_an_edited_pfd_or_cost_is_an_assumption(april):
    result = april(unit(barriers={"trip": 0.05}, losses={"asset": {"maximum": 400}}))
    assert parts(result) == close(demands=100 * (APRIL - MARCH), assumptions=(20 - 100) * APRIL)


def test_an_outage_is_the_barriers_and_a_kinder_finding_an_edit(april):
    outage = {"barrier": "trip", "state": "out_of_service", "start": "2025-04-25"}
    found = parts(april(unit(**FLAT, findings=[outage])))
    assert found == close(demands=100 * (APRIL - MARCH), barriers=900 * APRIL)
    kinder = {"barrier": "trip", "probability": 0.01}
    found = parts(april(unit(**FLAT, findings=[kinder])))
    assert found == close(demands=100 * (APRIL - MARCH), assumptions=-90 * APRIL)


def test_a_test_that_falls_overdue_is_the_barriers_even_beside_an_edit(tmp_path):
    pd.DataFrame({"date": ["2023-01-01", "2024-01-01"], "item": "trip"}).to_csv(
        tmp_path / "log.csv", index=False
    )
    trip = {"rate_per_hour": 1e-6, "since": "2022-01-01", "test_interval": "1y"}
    leak = {"frequency": 1e-3, "event_tree": unit()["event_tree"]}
    leak["end_states"] = unit()["end_states"]

    def stated(cost):
        keys = {"barriers": {"trip": trip}, "losses": {"asset": {"maximum": cost}}}
        return {"id": "u", "scenarios": {"leak": leak}, "maintenance": {"path": "log.csv"}} | keys

    before = report(tmp_path, "2024-12", [], stated(1e6))
    unedited = report(tmp_path, "2026-12", [before], stated(1e6))
    rise = unedited.annual_loss - before.annual_loss
    assert rise > before.annual_loss
    assert parts(unedited) == close(barriers=rise)
    edited = report(tmp_path, "2026-12", [before], stated(5e5))
    assert parts(edited) == close(barriers=rise, assumptions=-unedited.annual_loss / 2)


@pytest.mark.parametrize(
    "edit",
    [
        {"source": {"path": "data.csv", "quality_column": "flag"}},
        {"shutdowns": [{"start": "2025-03-10 07:00", "end": "2025-03-10 09:00"}]},
        {
            "dismissed": [
                {"variable": "t", "start": "2025-03-10 07:00", "end": "2025-03-10 09:00"}
                | {"reason": "Loose terminal", "by": "Instrument lead"}
            ]
        },
    ],
    ids=["quality", "shutdown", "dismissed"],
)
def test_an_edit_that_hides_an_old_episode_is_not_the_plants(april, edit):
    data = DATA.assign(flag="Good")
    data.loc["2025-03-10 08:00", "flag"] = "Bad"
    before = unit(**FLAT, source={"path": "data.csv", "quality_column": "quality"})
    result = april(before | edit, before, data)
    hidden = 100 * (faded(2, 61 / 365.25) - APRIL)
    assert parts(result) == pytest.approx(
        {"demands": 100 * (APRIL - MARCH), "assumptions": hidden}, rel=0.01
    )
    assert result.change.edits
    assert "loosened" in {each.code for each in result.units[0].notices}


def test_this_months_shutdown_is_no_edit_of_the_level(april):
    stop = {"start": "2025-04-25", "end": "2025-04-26"}
    assert parts(april(unit(**FLAT, shutdowns=[stop]))).keys() == {"demands"}


def test_barriers_that_cannot_be_put_back_count_as_edited(april, tmp_path):
    pd.DataFrame({"month": ["2025-02"], "safe": [1], "fire": [0]}).to_csv(
        tmp_path / "incidents.csv", index=False
    )
    before = unit(**FLAT, incidents={"path": "incidents.csv"})
    result = april(unit(**FLAT), before)
    cost = result.level_change.previous / MARCH  # of a demand, on the barrier as it had learned
    assert parts(result) == close(demands=cost * (APRIL - MARCH), assumptions=(100 - cost) * APRIL)


def test_a_key_that_an_older_report_did_not_record_is_no_edit(april):
    def as_older(issued):
        del issued["compared_keys"], issued["assumptions"]
        del issued["units"][0]["assumptions"]["source"]

    stated = unit(**FLAT, source={"path": "data.csv", "quality_column": "quality"})
    result = april(stated, stated, as_issued=as_older)
    assert result.change.edits == []
    assert parts(result).keys() == {"demands"}


def test_an_earlier_methods_level_is_the_methods_part(april):
    def halved(issued):
        issued["method"] = 2
        for each in (issued, *issued["units"]):
            each["annual_loss"] /= 2

    result = april(unit(**FLAT), as_issued=halved)
    assert parts(result) == close(method=50 * MARCH, demands=100 * (APRIL - MARCH))


def test_added_removed_and_failed_units_are_not_the_plants(tmp_path):
    def study(name, frequency):
        leak = {"frequency": frequency, "event_tree": unit()["event_tree"]}
        scenarios = {"leak": leak | {"end_states": unit()["end_states"]}}
        return {"id": name, "barriers": {"trip": 0.1}, "scenarios": scenarios} | FLAT

    march = report(tmp_path, "2025-03", [], unit(**FLAT), study("gone", 1))
    lost = unit(**FLAT, source={"path": "missing.csv"})
    result = report(tmp_path, "2025-04", [march], lost, study("new", 3))
    assert parts(result) == close(assumptions=200, not_comparable=-100 * MARCH)


def test_an_edit_at_the_top_of_the_site_file_is_listed(tmp_path):
    march = report(tmp_path, "2025-03", [], unit(**FLAT))
    result = report(tmp_path, "2025-04", [march], unit(**FLAT), appraisal={"discount_rate": 0.2})
    assert [edit.key for edit in result.change.edits] == ["appraisal"]
