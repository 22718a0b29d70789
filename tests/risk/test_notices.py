"""Notices on a unit and on a site: what raises each, and how it is worded."""

import numpy as np
import openpyxl
import pytest

from riskcore.config import load_site
from riskcore.period import Period
from riskcore.results.level import LevelChange
from riskcore.risk.barriers.results import barrier_notices
from riskcore.risk.level_notices import change_notices, lapse_notices, level_notices
from riskcore.risk.record import OperatingRecord
from tests.risk.barriers.records import ONE, built, unit_with
from tests.sites import UNIT, steady, summarise, unit, without_tree, write_site

TREE = {"kind": "sequence", "steps": ["fuel_trip"]}
BANDS = {"acceptable": 1e3, "tolerable": 1e6}


def hourly(*span, **columns):
    return steady(*span, step="1h", **columns)


def texts(*holders):
    return {notice.code: notice.text for each in holders for notice in each.notices}


def codes(notices):
    return [notice.code for notice in notices]


@pytest.fixture
def report(tmp_path):
    def run(data=None, site=None, period="2025-03", earlier=(), **keys):
        path = write_site(tmp_path, hourly() if data is None else data, site, **keys)
        return summarise(path, period, earlier)

    return run


@pytest.fixture
def raised(report):
    """The text of each notice of the site and its units, by code."""

    def run(*arguments, **keys):
        result = report(*arguments, **keys)
        return texts(result, *result.units)

    return run


def test_a_quiet_first_month(raised):
    assert {"short_record", "no_peaks"} <= set(raised())


def test_a_month_with_little_data_after_a_whole_one(report, raised):
    data = hourly("2025-02-01", "2025-03-11")
    found = raised(data, earlier=[report(data, period="2025-02")])
    assert {"coverage", "coverage_shift"} <= set(found)
    assert "100% of the previous report's month and 32% of this one" in found["coverage_shift"]


def test_a_unit_that_did_not_run(raised):
    assert "not_running" in raised(shutdowns=[{"start": "2025-03-01", "end": "2025-03-31"}])


def test_new_downtime_is_dated_in_words(report, raised):
    data = hourly("2025-02-01")
    stop = {"start": "2025-03-03", "end": "2025-03-04 06:30"}
    found = raised(data, earlier=[report(data, period="2025-02")], shutdowns=[stop])
    assert "from 3 Mar 2025 to 4 Mar 2025 06:30." in found["loosened"]


def test_an_episode_over_the_end_of_a_month_without_a_report(raised):
    data = hourly("2025-02-01")
    data.loc["2025-02-28 22:00":"2025-03-01 02:00", "t"] = [120, 121, 122, 121, 120]
    assert "ongoing" in raised(data, period="2025-02")
    assert {"carried_over", "uncounted_episode"} <= set(raised(data))


def test_the_joint_model_gives_no_forecast(raised):
    assert "no_forecast" in raised(hourly("2025-02-01"), deviation={"model": "joint"})


def test_older_months_that_cannot_be_held_do_not_stop_the_report(raised, monkeypatch):
    monkeypatch.setattr("riskcore.data.load._MAX_WINDOW_CELLS", 40_000)  # under three months
    deviation = UNIT["deviation"] | {"train": {"start": "2025-02-01"}}
    found = raised(hourly("2024-01-01"), deviation=deviation)
    assert "older_months_unreadable" in found


def test_a_variable_is_named_in_words(raised):
    variables = {"heater_outlet": UNIT["variables"]["t"]}
    found = raised(variables=variables, losses={"asset": {"maximum": 1000}})
    assert found["never_moves"].startswith("heater outlet kept one value")


def test_units_that_the_sites_figures_leave_out(raised):
    people = {"asset": {"maximum": 1000, "fatalities": 1}}
    units = [
        unit(id="a", tolerance=BANDS, losses=people),
        unit(id="b"),
        unit(id="c", source={"path": "missing.csv"}),
    ]
    assert {"no_tolerance", "fatalities_partial", "not_assessed"} <= set(
        raised(site={"units": units})
    )


def test_rules_on_people_where_no_loss_counts_any(raised):
    site = {
        "tolerance": BANDS | {"fatalities": {"acceptable": 1e-6, "tolerable": 1e-3}},
        "appraisal": {"disproportion": 3},
    }
    options = {"better": {"annual_cost": 10, "set": {"barriers.trip.probability": 0.01}}}
    found = raised(site=site, options=options)
    assert {"fatalities_not_counted", "disproportion_unused"} <= set(found)


def test_a_study_that_assumed_too_much_and_a_missed_target(raised):
    keys = {"event_tree": TREE, "end_states": UNIT["end_states"]}
    scenarios = {
        "run_away": keys | {"trigger": {"variable": "t"}, "frequency": 500},
        "missed": keys | {"name": "Tube leak", "frequency": 0.1, "target_frequency": 0.009},
        "met": keys | {"frequency": 0.1, "target_frequency": 0.011},
    }
    losses = {"asset": {"maximum": 1000}}
    units = [without_tree(scenarios=scenarios, barriers={"fuel_trip": 0.1}, losses=losses)]
    found = raised(site={"units": units})
    assert {"below_study", "target_missed"} <= set(found)
    assert "assumed for 'Run away'." in found["below_study"]
    assert found["target_missed"] == "The target frequency is missed by 'Tube leak'."


@pytest.mark.parametrize(
    ("pfd", "bypassed_days", "how"),
    [
        (0.005, 0, None),
        (0.05, 0, "its design gives SIL 1 (PFDavg 0.05)"),
        (0.005, 2, "as it is kept it gives SIL 1 (PFDavg 0.069)"),
    ],
)
def test_a_required_sil(raised, pfd, bypassed_days, how):
    data = hourly(bypass="OFF")
    data.iloc[100 : 100 + 24 * bypassed_days, -1] = "ON"  # 0.005 + 0.995 × 2 / 31 = 0.069
    signal = {"tag": "bypass", "states": ["ON"], "normal": ["OFF"]}
    trip = {"probability": pfd, "required_sil": 2, "bypassed": signal}
    found = raised(data, barriers={"fuel_trip": trip}, event_tree=TREE)
    assert found.get("sil_not_met") == (how and f"Fuel trip must reach SIL 2, but {how}.")


def test_a_state_that_a_signal_never_took(raised):
    trip = {"probability": 0.1, "tripped": {"tag": "xs", "states": ["TRIPED"]}}
    assert "never been 'TRIPED'" in raised(hourly(xs="NORMAL"), barriers={"trip": trip}).get(
        "signal"
    )


def test_an_unclear_and_overdue_proof_test(tmp_path, raised):
    (tmp_path / "log.csv").write_text("date,item,result\n2024-11-20,fuel_trip,see report\n")
    trip = {"rate_per_hour": 1e-5, "since": "2024-10-01", "test_interval": "4 weeks"}
    found = raised(barriers={"fuel_trip": trip}, event_tree=TREE, maintenance={"path": "log.csv"})
    assert "test_results_unclear" in found
    assert "Fuel trip, by 104 days (due 18 Dec 2024)" in found["test_overdue"]


def of_barriers(folder, text, **files):
    return barrier_notices(built(unit_with(folder, text + ONE, **files)))


def test_a_barrier_that_no_end_state_depends_on(tmp_path):
    (notice,) = of_barriers(tmp_path, "barriers: {trip: 0.1, spare_pump: 0.1}\n")
    assert notice.code == "unused_barrier"
    assert "'Spare pump'" in notice.text


def test_a_fault_tree_with_a_library_and_a_test_cycle_of_its_own(tmp_path):
    numbers = "".join(f'<float value="{value}"/>' for value in (1e-5, 720, 720))
    tree = f"""<opsa-mef><define-extern-library name="x" path="x"/><define-fault-tree name="t">
        <define-gate name="top"><event name="a"/></define-gate><define-basic-event name="a">
        <periodic-test>{numbers}<system-mission-time/></periodic-test>
        </define-basic-event></define-fault-tree></opsa-mef>"""
    found = of_barriers(tmp_path, "barriers: {trip: {fault_tree: a.xml}}\n", a_xml=tree)
    assert set(codes(found)) == {"model_reading", "fixed_time"}


INCIDENTS = "barriers: {trip: 0.1}\nincidents: {path: a.csv}\n"


def test_a_record_of_incidents_that_ends_early(tmp_path):
    counts = "month,safe,fire\n2025-01,9,1\n"
    (notice,) = of_barriers(tmp_path, INCIDENTS, a_csv=counts)
    assert (notice.code, notice.text) == ("record", "The record of incidents ends in January 2025.")


def test_a_posterior_with_a_numerical_error(tmp_path, monkeypatch):
    monkeypatch.setattr("riskcore.barriers.bayesian.incidents.Posterior.error", 0.05)
    (notice,) = of_barriers(tmp_path, INCIDENTS, a_csv="month,safe,fire\n2025-03,9,1\n")
    assert notice.code == "rough_posterior"
    assert "about 5%" in notice.text


def test_a_sheet_of_a_log_with_other_columns(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Date", "Severity", "Area"], ["2025-03-02", "fire", "Kiln"]):
        book.active.append(row)
    other = book.create_sheet("Older")
    for row in (["Date", "Severity", "Place"], ["2024-03-02", "fire", "Kiln"]):
        other.append(row)
    book.save(tmp_path / "a.xlsx")
    assert "sheet_left_out" in codes(of_barriers(tmp_path, INCIDENTS.replace("csv", "xlsx")))


@pytest.fixture(scope="module")
def basis(tmp_path_factory):
    """A risk level that pools half a year, in which the rate of demands rose in January."""
    path = write_site(tmp_path_factory.mktemp("level"), hourly("2024-10-01"))
    change = LevelChange(
        since="2025-01",
        direction="up",
        signs=["counts"],
        earlier_demand_rate=2,
        demand_rate=10,
        moved=[],
    )
    level = summarise(path, "2025-03").units[0].level
    return level.model_copy(update={"changes": [change], "demand_rate": 10, "episode_rate": 10})


def test_a_change_of_level_that_was_reported_before_is_a_note(basis):
    march = Period.parse("2025-03")
    assert codes(change_notices(basis, march, [])) == ["level_changed"]
    assert codes(change_notices(basis, march, basis.changes)) == ["level_since"]


def test_a_level_that_pools_other_months_than_before(basis):
    lapsed = basis.model_copy(update={"changes": [], "demand_rate": 5})
    shorter = basis.model_copy(update={"observed_years": 0.25, "months": 3})
    assert codes(lapse_notices(lapsed, basis)) == ["level_change_lapsed"]
    assert codes(lapse_notices(shorter, basis)) == ["record_shortened"]
    assert lapse_notices(basis, basis) == []


@pytest.mark.parametrize(("episode_rate", "level"), [(5, "warning"), (20, "note")])
def test_suspected_demands_of_earlier_months(tmp_path, basis, episode_rate, level):
    """One in half a year is 40% of 5 episodes a year, and 10% of 20."""
    changes = {"uncounted_demands": 1, "episodes": 3, "episode_rate": episode_rate}
    own = load_site(write_site(tmp_path)).units[0]
    quiet = OperatingRecord(np.array([0.0, 1.0]), {}, {}, np.empty((0, 2)), np.ones(1), 1, 1)
    (notice,) = level_notices(own, basis.model_copy(update=changes), quiet)
    assert (notice.code, notice.level) == ("uncounted_demands", level)
