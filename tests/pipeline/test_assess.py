"""`riskcore.assess` gives what a run publishes, from a file or from Python, and writes nothing."""

import json
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import yaml

import riskcore
from riskcore import InputError
from riskcore.config import Site, Unit, load_site
from riskcore.period import Period
from riskcore.pipeline.batch import run_batch
from tests.processes import wandering, with_upsets
from tests.sites import cost, steady, unit, write_site

DATA = steady()
DATA.loc["2025-03-10 08:00":"2025-03-10 09:50", "t"] = 130
OPTIONS = {"better": {"annual_cost": 5, "set": {"barriers.trip.probability": 0.05}}}


def keys(*units, **more):
    return {"id": "s", "timezone": "UTC", "currency": "EUR", "units": list(units)} | more


def without_source(**changes):
    return {key: value for key, value in unit(**changes).items() if key != "source"}


def test_the_result_is_the_one_that_a_run_publishes_and_nothing_is_written(tmp_path, monkeypatch):
    data = with_upsets(wandering(90 * 48, 2, start="2025-01-01"), range(150, 4300, 200))
    path = write_site(tmp_path / "site", data, deviation={"model": "tan"}, other_tags="all")
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.rglob("*"))

    result = riskcore.assess(path, "2025-03")

    assert set(tmp_path.rglob("*")) == before
    (published,) = run_batch([(load_site(path), [Period(2025, 3)])], "archive", processes=1)
    assert result.to_json() == (tmp_path / published.folder / "result.json").read_bytes()


@pytest.mark.parametrize(
    "make",
    [
        dict,
        Site.model_validate,
        lambda stated: Site(**stated | {"units": [Unit(**stated["units"][0])]}),
    ],
)
def test_a_site_made_in_python_is_assessed_with_its_options(tmp_path, monkeypatch, make):
    DATA.to_csv(tmp_path / "data.csv")
    monkeypatch.chdir(tmp_path)
    stop = [{"start": date(2025, 3, 1), "end": date(2025, 3, 1)}]
    site = make(keys(unit(options=OPTIONS, window=timedelta(minutes=30), shutdowns=stop)))

    result = riskcore.assess(site, Period(2025, 3))

    assert result.expected_loss == pytest.approx(cost(130))
    assert result.options.listed[0].share_removed == pytest.approx(0.5)
    assert result.units[0].excluded_hours == 24


@pytest.mark.parametrize(
    "frame",
    [
        DATA,
        DATA.rename_axis(None),
        DATA.reset_index(),
        DATA.tz_localize("UTC").tz_convert("Asia/Tokyo"),
        DATA.sample(frac=1, random_state=0),
        DATA.reset_index().melt("time", var_name="tag").astype({"tag": "category"}),
    ],
)
def test_a_frame_stands_in_for_a_source_that_need_not_be_stated(frame):
    (own,) = riskcore.assess(keys(without_source()), "2025-03", {"u": frame}).units
    assert own.expected_loss == pytest.approx(cost(130))
    assert own.episodes[0].start == pd.Timestamp("2025-03-10 08:00Z")


def test_a_frame_is_screened_by_its_sources_keys_and_the_source_is_not_opened(tmp_path):
    source = {"url": "${NOWHERE}", "table": "t", "time_column": "stamp", "missing": ["777"]}
    path = tmp_path / "site.yaml"
    path.write_text(yaml.safe_dump(keys(unit(source=source)), sort_keys=False))
    frame = DATA.astype({"t": object})
    frame.iloc[[5, 50, 500, 5000 // 2], 0] = [-9999, "Bad", 777, np.nan]

    for site in (path, load_site(path)):
        (own,) = riskcore.assess(site, "2025-03", {"u": frame}).units
        assert own.expected_loss == pytest.approx(cost(130))
        assert own.quality.tags[0].good == len(DATA) - 4


@pytest.mark.parametrize(
    ("site", "data", "words"),
    [
        (keys(unit()), {"v": DATA}, "the site has no unit 'v'"),
        (keys(unit()), {"u": DATA["t"]}, "is a Series"),
        (keys(unit()), DATA, "is not a mapping"),
        (keys(unit()), {"u": DATA[["p"]]}, "'t'"),
        (keys(unit()), {"u": DATA.reset_index(drop=True)}, r"data\['u'\]"),
        (keys(unit(windwo="1h")), None, r"(?s)units\[0\].windwo.*Did you mean 'window'"),
        (3, None, "the path of a site file"),
    ],
)
def test_bad_input_is_named(site, data, words):
    with pytest.raises(InputError, match=words):
        riskcore.assess(site, "2025-03", data)


def test_a_notebook_shows_the_headline_and_gets_the_records_as_frames():
    site = keys(without_source(), unit(id="lost"), name="<b>Works</b>")
    result = riskcore.assess(site, "2025-03", {"u": DATA})

    assert "Expected loss this month: €36" in repr(result)
    assert "Not assessed: lost" in repr(result)
    assert "&lt;b&gt;Works" in result._repr_html_()
    units, scenarios, episodes = map(result.to_dataframe, ("units", "scenarios", "episodes"))
    assert units[["unit", "coverage"]].to_numpy().tolist() == [["u", 1]]
    assert scenarios["expected_loss"].tolist() == pytest.approx([cost(130)])
    assert episodes[["unit", "peak", "hours"]].to_numpy().tolist() == [["u", 130, 2]]


def test_importing_the_package_loads_no_numerical_library():
    code = "import json, sys, riskcore; print(json.dumps(list(sys.modules)))"
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert not {"numpy", "pandas", "pydantic"} & set(loaded)
