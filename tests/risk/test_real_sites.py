"""Richmond and the sites in ../shared, against published figures and sums of the raw files."""

import math

import numpy as np
import pandas as pd
import pytest

from tests.conftest import ROOT
from tests.sites import assess, assess_with_profile


def test_richmond_gives_the_published_values(published):
    result, profile = assess_with_profile(ROOT / "examples/richmond/site.yaml", "2012-08")
    case = published["richmond"]
    assert list(result["end_states"].values()) == pytest.approx(case["end_states"], rel=1e-5)
    assert result["maximum_loss"] == pytest.approx(case["maximum_loss"])
    most = case["maximum_loss"]
    incident = most["production"] + most["asset"] + most["environment"]
    losses = [0, most["quality"], most["production"], incident, sum(most.values())]
    per_demand = np.dot(case["end_states"], losses)
    p = pd.read_csv(ROOT / "examples/richmond/table_8_2.csv")["deviation"].to_numpy()
    assert profile["risk"].dropna().to_numpy() == pytest.approx(p * per_demand, rel=1e-5)
    assert result["expected_loss"] == pytest.approx(p.sum() * per_demand, rel=1e-5)


@pytest.fixture(scope="module")
def machine(shared, tmp_path_factory):
    return assess(shared / "sites/machine.yaml", "2014-02")


def test_machine_has_its_two_episodes_and_skill(machine):
    days = [(e["start"][:10], e["end"][:10]) for e in machine["episodes"]]
    assert days == [("2014-02-03", "2014-02-03"), ("2014-02-07", "2014-02-09")]
    assert machine["coverage"] == pytest.approx(0.666, abs=5e-4)
    assert machine["model"]["brier_skill"] > 0.3


def test_machine_episodes_cost_what_the_equations_say(shared, machine):
    raw = pd.read_csv(shared / "data/nab/machine_temperature.csv", index_col=0, parse_dates=True)
    raw = raw["value"].sort_index()
    failed = np.cumprod([0.0527, 0.0616, 0.106, 0.0271, 0.1088])
    area = math.pi * (0.256 * 60) ** 2

    def cost(y):
        share = (1 - math.exp(-((y - 88) ** 2) / 4050)) / (1 - math.exp(-(88**2) / 4050))
        return failed @ [5e4, 3.84e6 * share, 12000 * area * share, 1.2e6 * share, 2e4 * area]

    beyond, peaks = raw.loc["2014-02"][lambda y: y < 50], []
    while len(beyond):  # the two episodes lie days apart
        demand = beyond.index < beyond.index[0] + pd.Timedelta(hours=8)
        peaks.append(beyond[demand].min())
        beyond = beyond[~demand]
    assert machine["expected_loss_from_excursions"] == pytest.approx(sum(map(cost, peaks)))
    for split in ("expected_loss_by_category", "expected_loss_by_end_state"):
        assert sum(machine[split].values()) == pytest.approx(machine["expected_loss"])


def test_machine_hardly_moves_with_the_window(shared, machine, tmp_path):
    text = (shared / "sites/machine.yaml").read_text(encoding="utf-8")
    text = text.replace("30min", "10min").replace("../data", str(shared / "data"))
    (tmp_path / "site.yaml").write_text(text, encoding="utf-8")
    finer = assess(tmp_path / "site.yaml", "2014-02")
    assert finer["window"] == "10min"
    assert finer["expected_loss"] == pytest.approx(machine["expected_loss"], rel=0.15)


def test_the_dirty_plant_is_assessed(shared, tmp_path):
    result, profile = assess_with_profile(shared / "sites/plant.yaml", "2018-01")
    assert len(result["quality"]["tags"]) == 108
    assert result["coverage"] == pytest.approx(3 / 31, abs=0.002)
    assert any(e["start"].startswith("2018-01-02") for e in result["episodes"])
    assert profile["probability"].dropna().between(0, 1).all()
