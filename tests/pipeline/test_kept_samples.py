"""A month that reads only new rows from its database, against one that reads them all."""

import json
import sqlite3

import numpy as np
import pandas as pd
import pytest

from riskcore.config import load_site
from riskcore.data.sources import sql
from riskcore.period import Period
from riskcore.pipeline import stages
from riskcore.pipeline.job import Job
from riskcore.pipeline.workspace import Workspace
from tests.pipeline.runs import run
from tests.sites import write_site

FEBRUARY = pd.Timestamp("2025-02-01", tz="UTC")


class Plant:
    def __init__(self, folder, monkeypatch, long):
        self.folder, self.starts, self.runs = folder, [], 0
        times = pd.date_range("2023-11-01", "2025-04-01", freq="2h", name="time")
        values = 100 + 3 * np.random.default_rng(0).standard_normal((len(times), 2)).round(2)
        table = pd.DataFrame(values, times.strftime("%Y-%m-%d %H:%M:%S"), ["t", "u"]).astype(object)
        table.iloc[::97, 0], table.iloc[5::211, 1] = "Bad Input", "Comm Fail"
        table["p"] = 0.001
        if long:
            table = table.stack().rename_axis(["time", "tag"]).rename("value")
        with sqlite3.connect(folder / "plant.db") as database:
            table.to_sql("samples", database)
        read_into = sql.read_into

        def watched(reading, conventions):
            self.starts.append(pd.Timestamp(reading.request.start, unit="us", tz="UTC"))
            read_into(reading, conventions)

        monkeypatch.setattr(sql, "read_into", watched)

    def execute(self, statement):
        with sqlite3.connect(self.folder / "plant.db") as database:
            database.execute(statement)

    def inputs(self, month, archive="archive", source=None, **unit):
        """Every stored input of the month, less the warning that some were not read again."""
        source = {"url": "sqlite:///plant.db", "table": "samples", "overlap": "7d"} | (source or {})
        path = write_site(
            self.folder, source=source, **{"other_tags": "all", "window": "2h"} | unit
        )
        self.runs, self.starts = self.runs + 1, []
        work = Workspace(self.folder / f"work-{self.runs}")
        job = Job(
            load_site(path), Period(2025, month), work, archive and str(self.folder / archive)
        )
        stages.prepare(job)
        stages.pull(job, "u")
        inputs = dict(job.all_inputs())
        self.is_warned = b"not_read_again" in inputs["units/u/data/data.json"]
        for name in [name for name in inputs if name.endswith("/data.json")]:
            inputs[name] = json.loads(inputs[name])
            notices = inputs[name]["quality"]["notices"]
            notices[:] = [notice for notice in notices if notice["code"] != "not_read_again"]
        return inputs

    @property
    def read_everything(self):
        return min(self.starts) < FEBRUARY


@pytest.fixture
def plant(tmp_path, monkeypatch, request, blank_pages):
    made = Plant(tmp_path, monkeypatch, getattr(request, "param", False))
    made.inputs(2)
    run(tmp_path / "site.yaml", tmp_path / "archive", "2025-02")
    return made


@pytest.mark.parametrize("plant", [False, True], indirect=True)
def test_a_new_month_reads_its_overlap_alone_and_stores_the_same_bytes(plant):
    quick = plant.inputs(3)
    assert set(plant.starts) == {pd.Timestamp("2025-02-22", tz="UTC")}
    assert plant.is_warned
    assert any("/older/" in name for name in quick)
    assert quick == plant.inputs(3, archive=None)


def test_a_correction_within_the_overlap_is_picked_up(plant):
    plant.execute("UPDATE samples SET t = 140 WHERE time LIKE '2025-02-26%'")
    quick = plant.inputs(3)
    assert not plant.read_everything
    assert quick == plant.inputs(3, archive=None)


def test_an_older_correction_is_picked_up_by_running_the_month_again(plant):
    plant.execute("UPDATE samples SET t = 140 WHERE time LIKE '2025-01-10%'")
    quick, full = plant.inputs(3), plant.inputs(3, archive=None)
    assert quick != full
    assert plant.inputs(3) == full


@pytest.mark.parametrize(
    "edit",
    [
        {"source": {"overlap": "all"}},
        {"source": {"timezone": "Etc/GMT+5"}},
        {"other_tags": []},
        {"deviation": {"model": "given", "tag": "p", "train": {"start": "2023-12-01"}}},
    ],
)
def test_an_edit_that_bears_on_the_reading_reads_everything(plant, edit):
    edited = plant.inputs(3, **edit)
    assert plant.read_everything
    assert edited == plant.inputs(3, archive=None, **edit)


def test_edited_limits_and_windows_apply_to_the_kept_months_too(plant):
    edit = {"window": "4h", "shutdowns": [{"start": "2024-06-01", "end": "2024-06-09"}]}
    edit["variables"] = {"t": {"tag": "t", "target": 100, "high": 104, "key": True}}
    quick = plant.inputs(3, **edit)
    assert not plant.read_everything
    assert quick == plant.inputs(3, archive=None, **edit)


@pytest.mark.parametrize("fault", ["long correction", "damage"])
def test_any_doubt_reads_everything(plant, fault):
    if fault == "damage":
        next(plant.folder.glob("archive/.work/_samples/s/u/history/*/1.parquet")).write_bytes(b"x")
    else:
        plant.execute("UPDATE samples SET u = 1 WHERE time BETWEEN '2025-01' AND '2025-02-23'")
    doubted = plant.inputs(3)
    assert plant.read_everything
    assert plant.is_warned  # since the older months' key variable raised no doubt
    assert doubted == plant.inputs(3, archive=None)
