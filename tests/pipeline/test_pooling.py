"""Every command pools the same months, and a change of method is shown apart."""

import json
import zipfile
from pathlib import Path

import pytest

from riskcore.archive.verification import verify
from riskcore.config import load_site
from riskcore.period import Period
from riskcore.pipeline.backtest import backtest
from riskcore.pipeline.batch import run_batch
from riskcore.pipeline.reproduce import reproduce
from riskcore.pipeline.what_if import assess_change
from riskcore.results import Result
from tests.sites import cost, faded, steady, summarise, unit, write_site

pytestmark = pytest.mark.usefixtures("blank_pages")

DATA = steady("2025-01-01", "2025-05-01", "1h")
DATA.loc[["2025-01-10 08:00", "2025-02-10 08:00", "2025-04-10 08:00"], "t"] = [112, 130, 120]
FLAT = {"asset": {"maximum": 1000}}


def publish(path, months, archive):
    site = load_site(path)
    periods = Period.parse_range(months, site.timezone)
    return list(run_batch([(site, periods)], str(archive), processes=1))


def test_months_that_the_source_has_lost_come_from_the_archive(tmp_path):
    archive = tmp_path / "archive"
    publish(write_site(tmp_path, DATA.loc[:"2025-02"]), "2025-02", archive)
    publish(write_site(tmp_path, DATA.loc["2025-02-20":"2025-03"]), "2025-03", archive)
    renamed = {"bed": {"tag": "t", "target": 100, "high": 115, "key": True}}
    path = write_site(tmp_path, DATA.loc["2025-04"], variables=renamed, losses=FLAT)
    (april,) = publish(path, "2025-04", archive)
    level = pytest.approx(faded(2, 120 / 365.25) * 100)  # January's peak is within today's limit
    assert (april.result.units[0].level.months, april.result.annual_loss) == (4, level)

    site, period = load_site(path), Period(2025, 4)
    assert backtest(site, [period], str(archive)).units["u"].months[0].annual_loss == level
    units = (site.units[0], site.units[0])
    assert assess_change(site, period, units, {}, print, str(archive))[0].annual_loss == level
    assert reproduce(april.folder).agrees
    assert not publish(path, "2025-04", archive)[0].is_new


def test_a_backtest_gives_what_run_would_and_publishes_nothing(tmp_path, riskcore):
    path, chart = (
        write_site(tmp_path, DATA, tolerance={"acceptable": 50, "tolerable": 500}),
        "c.png",
    )
    done = riskcore(
        "backtest", path, "--period=2025-03..2025-05", "--json", "--chart", tmp_path / chart
    )
    assert done.returncode == 1 and "not assessed for 2025-05" in done.stderr
    assert {each.name for each in tmp_path.iterdir()} == {"site.yaml", "data.csv", chart}
    assert (tmp_path / chart).read_bytes().startswith(b"\x89PNG")
    *months, failed = json.loads(done.stdout)["units"]["u"]["months"]
    assert failed["annual_loss"] is None
    keys = ("period", "expected_loss", "forecast_loss", "annual_loss", "verdict")
    for month, report in zip(
        months, publish(path, "2025-03..2025-04", tmp_path / "a"), strict=True
    ):
        assert [month[key] for key in keys] == [getattr(report.result, key) for key in keys]


def test_a_change_of_method_is_a_part_of_its_own(tmp_path):
    data = steady(end="2025-05-01", p=0.01)
    data.loc["2025-03-10 00:00":"2025-03-10 23:50", "t"] = 120
    data.loc["2025-04-10 08:00", "t"] = 130
    path = write_site(tmp_path, data)
    march = summarise(path, "2025-03")
    issued = cost(120) + 0.01 * (744 - 25) * cost(110)  # one demand, and the precursors
    by_state = {"expected_loss_by_end_state": {"safe": 0, "fire": issued}}
    old = {"expected_loss": issued, "level": None, "exposure": {"safe": 0, "fire": 10 * issued}}
    units = [march.units[0].model_copy(update=old | by_state)]
    march = march.model_copy(update={"method": 1, "expected_loss": issued, "units": units})
    april = summarise(path, "2025-04", [march])
    change = april.change
    assert change.method == pytest.approx(3 * cost(120) - issued)
    assert change.plant == pytest.approx(cost(130) - 3 * cost(120))
    assert (change.barriers, change.assumptions) == (0, 0)
    assert [point.method_changed for point in april.trend] == [False, True]
    assert "method_changed" in [notice.code for notice in april.notices]


def keys_of(document, path=""):
    if isinstance(document, list):
        return set().union(*(keys_of(each, path) for each in document))
    if not isinstance(document, dict):
        return set()
    return {f"{path}.{key}" for key in document}.union(
        *(keys_of(value, f"{path}.{key}") for key, value in document.items())
    )


def test_an_archive_of_the_first_release_takes_the_next_month(tmp_path):
    archive = tmp_path / "archive"
    with zipfile.ZipFile(Path(__file__).parent.parent / "archive/formats/release-0.1.0.zip") as old:
        old.extractall(archive)
    issued = json.loads((archive / "s/2025-03/r2/result.json").read_bytes())
    assert not keys_of(issued) - keys_of(Result.model_validate(issued).model_dump())
    (tag,) = [variable["tag"] for variable in issued["units"][0]["variables"].values()]
    variables = {"t": unit()["variables"]["t"] | {"tag": tag}}
    data = DATA.loc["2025-04"].rename(columns={"t": tag})
    site = {"currency": issued["currency"], "timezone": issued["timezone"]}
    (april,) = publish(write_site(tmp_path, data, site, variables=variables), "2025-04", archive)
    assert april.result.units[0].level.months > 2
    assert april.result.trend[-1].method_changed
    assert not [fault for fault in verify(str(archive)).faults if "sign" not in str(fault)]
