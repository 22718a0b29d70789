"""A plant whose export holds one month keeps its trips and bypasses. The data is simulated."""

import pandas as pd
import pytest

import riskcore
from riskcore.archive.reviewing import withdraw
from riskcore.config import load_site
from riskcore.period import Period
from riskcore.pipeline.in_memory import learned_inputs
from riskcore.pipeline.published_months import PublishedData
from riskcore.pipeline.reproduce import reproduce
from riskcore.pipeline.source_data import pull_unit
from riskcore.pipeline.what_if import assess_change
from tests.pipeline.runs import run
from tests.sites import steady, write_site

pytestmark = pytest.mark.usefixtures("blank_pages")

TRIP = {
    "probability": 0.1,
    "set_point": {"t": 120},
    "tripped": {"tag": "xs", "states": [1], "normal": [0]},
    "bypassed": {"tag": "hs", "states": [1], "normal": [0]},
}
OPTIONS = {"better": {"cost": 10, "life": "10y", "set": {"barriers.trip.probability": 0.01}}}
DATA = steady("2025-01-01", "2025-05-01", "1h", xs=0, hs=0)
DATA.loc["2025-01-10 08:00", ["t", "xs"]] = [130, 1]
DATA.loc["2025-01-31 23:00":"2025-02-01 00:00", "t"] = 130  # no trip, across two exports
DATA.loc["2025-02-28 20:00":"2025-03-01 03:00", "hs"] = 1
DATA.loc["2025-03-15 08:00", "xs"] = 1


def at(text):
    return pd.Timestamp(text, tz="UTC").timestamp()


def export(folder, month, trip=TRIP, **keys):
    return write_site(folder, DATA.loc[month], barriers={"trip": trip}, options=OPTIONS, **keys)


def april(folder, **keys):
    site = load_site(export(folder, "2025-04", **keys))
    (unit,) = site.units
    period = Period(2025, 4)
    published = PublishedData.open(str(folder / "archive"), site.id, period)
    records = learned_inputs(unit, period, *pull_unit(unit, unit, period), published).records
    assert records.options["better"].operation == records.barriers.operation
    return records.barriers.operation["trip"]


def test_monthly_exports_give_the_record_of_one_long_export(tmp_path):
    archive = tmp_path / "archive"
    for month in ("2025-01", "2025-02", "2025-03", "2025-04"):
        path = export(tmp_path, month)
        published = run(path, archive, month)
    operation = april(tmp_path)
    assert operation.since == at("2025-01-01")
    assert operation.bypasses == [(at("2025-02-28 20:00"), at("2025-03-01 04:00"))]
    assert operation.events == [
        (at("2025-01-10 08:00"), at("2025-01-10 08:00"), "on_demand"),
        (at("2025-01-31 23:00"), at("2025-02-01 01:00"), "no_trip"),
        (at("2025-03-15 08:00"), at("2025-03-15 08:00"), "spurious"),
    ]
    assert operation.trip_unknown == operation.bypass_unknown == []

    whole = riskcore.assess(path, "2025-04", {"u": DATA})
    assert published.result.units[0].barriers == whole.units[0].barriers
    assert reproduce(published.folder).agrees
    site = load_site(path)
    compared = assess_change(site, Period(2025, 4), (site.units[0],) * 2, {}, print, str(archive))
    assert [each.annual_loss for each in compared] == pytest.approx([whole.annual_loss] * 2)


def test_time_that_no_report_in_force_recorded_is_unknown(tmp_path):
    archive = tmp_path / "archive"
    without_bypass = {key: value for key, value in TRIP.items() if key != "bypassed"}
    run(export(tmp_path, "2025-01", without_bypass), archive, "2025-01")
    withdraw(run(export(tmp_path, "2025-02"), archive, "2025-02").folder, "Wrong export")
    run(export(tmp_path, "2025-03"), archive, "2025-03")
    operation = april(
        tmp_path, shutdowns=[{"start": "2025-03-14 00:00", "end": "2025-03-17 00:00"}]
    )
    assert operation.trip_unknown == [(at("2025-02-01"), at("2025-03-01"))]
    assert operation.bypass_unknown == [(at("2025-01-01"), at("2025-03-01"))]
    assert operation.bypasses == [(at("2025-03-01"), at("2025-03-01 04:00"))]
    assert operation.downtime == [(at("2025-03-14"), at("2025-03-17"))]
    assert [event.outcome for event in operation.events] == ["on_demand", "no_trip"]


def test_a_journal_that_reaches_further_back_than_the_reports_is_the_truth_on_bypasses(tmp_path):
    rows = ["2024-01-01,X,Y", "2024-08-01,HS,ON", "2024-09-01,HS,OFF", "2025-06-01,X,Y"]
    (tmp_path / "journal.csv").write_text("\n".join(["time,event,state", *rows]))
    keys = {"journal": {"path": "journal.csv"}}
    keys["trip"] = TRIP | {"bypassed": {"event": "HS", "states": ["ON"], "normal": ["OFF"]}}
    run(export(tmp_path, "2025-03", **keys), tmp_path / "archive", "2025-03")
    operation = april(tmp_path, **keys)
    assert operation.bypasses == [(at("2024-08-01"), at("2024-09-01"))]
    assert operation.trip_unknown == [(at("2024-01-01"), at("2025-03-01"))]
