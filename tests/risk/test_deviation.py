import json
from datetime import UTC

import numpy as np
import pandas as pd
import pytest

from riskcore.config import load_site
from riskcore.data import pull
from riskcore.deviation import learn
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.risk.deviation import (
    DeviationRecords,
    TrainedDeviationModel,
    assess_deviation,
    exported_model,
    learn_deviation,
    pull_deviation,
)
from tests.processes import wandering, with_upsets
from tests.sites import steady, write_site

MARCH = Period(2025, 3)
FIRST = 59 * 48  # the row at which March begins
UPSETS = [*range(150, FIRST, 200), FIRST + 300, FIRST + 900]


def plant(upsets=UPSETS, **options):
    return with_upsets(wandering(90 * 48, 3, start="2025-01-01"), upsets, **options)


def stages(path, period=MARCH):
    unit = load_site(path).units[0]
    data, pulled = pull(unit, period), pull_deviation(unit, period)
    model = learn_deviation(unit, period, data, pulled)
    pulled = DeviationRecords.model_validate_json(pulled.to_json())
    stored = json.loads(json.dumps(model.model_dump(mode="json"), allow_nan=False))
    model = TrainedDeviationModel.model_validate(stored)
    return stored, assess_deviation(unit, period, data, pulled, model)


@pytest.fixture
def run(tmp_path):
    def run(data, unit=None, **keys):
        path = write_site(tmp_path, data, deviation=keys, **{"other_tags": "all"} | (unit or {}))
        return stages(path)

    return run


def codes(assessed):
    return [notice.code for notice in assessed.notices]


@pytest.mark.parametrize("model", ["tan", "auto", "neural", "monitor", "joint"])
def test_every_model_runs_and_learns_nothing_from_the_period(run, model):
    other = plant()
    other.iloc[FIRST:] = other.iloc[FIRST:] * 1.2  # an excursion from the month's first sample

    (learned, assessed), (again, _) = run(plant(), model=model), run(other, model=model)

    assert learned == again
    assert assessed.result.kind == model or len(assessed.result.comparison) == 3
    assert len(assessed.probability) == 31 * 48
    assert (assessed.result.episodes_begun, assessed.result.history_episodes) == (2, 14)
    assert codes(assessed) == ["no_forecast"] * (model == "joint")


def test_skill_is_scored_on_the_windows_whose_class_is_known(run):
    data = plant()
    learned, assessed = run(data)

    outside = (data["t"] > 110).astype(float)
    outcome = outside.rolling(5).max().shift(-4)
    base, month = outcome[: FIRST - 4].mean(), outcome[FIRST:].dropna().to_numpy()
    score = np.mean((assessed.probability.to_numpy()[:-4] - month) ** 2)
    result = assessed.result
    assert result.scored_windows == 31 * 48 - 4
    assert result.brier_skill == pytest.approx(1 - score / np.mean((base - month) ** 2))
    assert result.brier_skill_persistence == pytest.approx(1 - score / (8 / len(month)))
    assert sum(band.windows for band in result.reliability) == result.warning_windows
    files = exported_model(TrainedDeviationModel.model_validate(learned).model)
    assert set(files) == {"deviation.json", "network.bif", "network.xdsl"}


def test_warnings_are_counted_and_scored_outside_episodes(run):
    data = with_upsets(plant([*UPSETS, FIRST + 1100]), [FIRST + 600], crosses=False)
    data.iloc[FIRST + 1300, -1] = 115  # unannounced

    _, assessed = run(data, near_episode=0.4)

    outside = (data["t"] > 110).astype(float)
    outcome = outside.rolling(4).max().shift(-4).where(outside.rolling(5, 1).max() == 0)
    base, month = outcome[: FIRST - 4].mean(), outcome[FIRST:].to_numpy()
    errors = [np.nansum((p - month) ** 2) for p in (assessed.probability.to_numpy(), base)]
    result = assessed.result
    assert [result.warning_error, result.warning_error_base_rate] == pytest.approx(errors)
    assert result.warning_skill == pytest.approx(1 - errors[0] / errors[1])
    assert (result.episodes_begun, result.episodes_warned, result.false_warnings) == (4, 3, 1)
    assert result.warning_lead_hours == 1.5  # the first window that ends within the horizon


def test_noise_has_no_warning_skill(run):
    data = wandering(90 * 48, 3, memory=0, start="2025-01-01")

    result = run(data.assign(t=100 + 4 * data.pop("x0")))[1].result

    assert result.episodes_begun > 10
    assert result.warning_skill == pytest.approx(0, abs=0.02)
    assert (result.episodes_warned, result.false_warnings) == (0, 0)


def test_two_episodes_are_too_few_to_judge(run):
    result = run(plant())[1].result

    assert (result.warning_skill, result.episodes_warned) == (None, 2)


def test_a_site_file_and_learn_give_the_same_model(run):
    data = plant()
    model = learn(data[:FIRST], "tan", limits={"t": (90, 110)}, horizon="2h")

    _, assessed = run(data)

    expected = model.probability(data)[FIRST:].to_numpy()
    assert assessed.probability.to_numpy() == pytest.approx(expected, rel=1e-4)


def test_spikes_that_a_window_averages_away_are_foreseen(run):
    times = pd.date_range("2025-01-01", "2025-04-01", freq="5min", inclusive="left", name="time")
    rough = np.arange(len(times)) // 288 % 9 == 4  # whole days, which no time of day foretells
    noise = np.random.default_rng(0).uniform(-1, 1, (len(times) // 2, 1)) * [1, -1]
    data = pd.DataFrame({"t": 100 + np.where(rough, 10.3, 2) * noise.ravel()}, times)

    probability = run(data, horizon="80min")[1].probability

    during = rough[::6][-len(probability) :]
    assert probability[during & (probability < 1)].median() > 0.1
    assert probability[~during].median() < 0.01


def test_episodes_and_near_episodes_are_explained(run):
    data = with_upsets(plant(), [FIRST + 600], crosses=False)
    data.iloc[FIRST + 1200, -1] = 80

    found = run(data)[1].result.explanations

    first, _, sudden = (each for each in found if each.kind == "episode")
    false_start = data.index[FIRST + 598].tz_localize(UTC)
    (near,) = (each for each in found if each.start <= false_start < each.end)
    assert (first.kind, first.start) == ("episode", data.index[FIRST + 300].tz_localize(UTC))
    assert (first.drivers[0].tag, first.drivers[0].lead_hours) == ("x0", 2)
    assert first.drivers[0].rise > 0.3
    assert (near.kind, near.drivers[0].tag) == ("near_episode", "x0")
    assert [(each.tag, each.lead_hours) for each in sudden.drivers] == [("t", 0)]


def test_a_month_unlike_the_history_is_warned_of(run):
    data = plant()
    data.iloc[FIRST + 700 :, 0] -= 12

    _, assessed = run(data)

    assert "outside_history" in codes(assessed)
    assert assessed.result.strays[0].tag == "x0"
    assert assessed.result.strays[0].share == pytest.approx(788 / 1488, abs=0.01)


def test_forecasts_that_keep_failing_are_warned_of(run):
    data = with_upsets(plant(UPSETS[:-2]), range(FIRST + 50, FIRST + 1400, 60), crosses=False)

    assert "forecast_too_high" in codes(run(data)[1])


def test_the_loss_of_a_tag_that_the_model_needs_is_warned_of(run):
    data = plant()
    data.iloc[FIRST + 100 :, 0] = np.nan

    _, assessed = run(data)

    assert "inputs_missing" in codes(assessed)
    assert assessed.probability.notna().all()


def test_the_peak_forecast_stands_in_when_episodes_are_too_few(run):
    data = plant([500])
    data.iloc[FIRST + 700 :, -1] += 8  # two standard deviations under the limit

    _, assessed = run(data)

    assert (assessed.result.kind, codes(assessed)[0]) == ("peak_forecast", "few_episodes")
    usual = 2 / (66 * 24)  # the one episode, in a history one week longer
    assert assessed.probability[:700].mean() == pytest.approx(usual, rel=0.3)
    assert assessed.probability[900:].median() > 20 * usual


def test_the_monitor_stands_in_for_itself(run):
    _, assessed = run(plant([500, FIRST + 300]), model="monitor")

    assert (assessed.result.kind, codes(assessed)) == ("monitor", ["few_episodes"])
    assert assessed.probability.median() == pytest.approx(2 * 2 / (66 * 24), rel=0.3)
    assert assessed.result.explanations[0].drivers[0].tag == "x0"


def test_without_history_one_upset_a_week_is_allowed_for(run):
    _, assessed = run(steady())

    assert (assessed.result.kind, codes(assessed)) == ("base_rate", ["few_episodes"])
    assert assessed.probability.sum() / 4 == pytest.approx(31 / 7, rel=0.01)


def test_an_episode_from_the_month_before_is_kept_whole_and_gaps_have_no_probability(run):
    data = steady(start="2025-02-27", end="2025-03-11")
    data.loc["2025-02-28 23:00":"2025-02-28 23:10", "t"] = 120
    data.loc["2025-03-01 01:20", "t"] = 80  # exactly one horizon later

    _, assessed = run(data)

    assert assessed.result.episodes_begun == 0
    assert (assessed.probability == 1).tolist()[:4] == [False, False, True, False]
    assert assessed.probability["2025-03-12":].isna().all()


@pytest.mark.parametrize(("together", "expected"), [("all", 2 / 9), ("any", 7 / 9)])
def test_joint_uses_the_raw_samples_of_each_window(run, together, expected):
    data = steady(u=100.0)
    data.loc["2025-03-02 00:00":"2025-03-02 00:10", "t"] = 120
    data.loc["2025-03-02 00:20", "u"] = 120
    variables = {tag: {"tag": tag, "target": 100, "high": 110, "key": True} for tag in "tu"}

    _, assessed = run(data, {"variables": variables}, model="joint", together=together)

    assert assessed.probability[assessed.probability > 0].tolist() == pytest.approx([expected])


def test_the_neural_model_learns_targets_that_the_month_lacks(run):
    data = plant([])
    truth = 0.1 + 0.05 * np.tanh(data["x1"])

    _, assessed = run(data.assign(p=truth[:FIRST]), model="neural", targets="p")

    assert "p" not in assessed.result.inputs
    assert (assessed.probability.to_numpy() - truth[FIRST:]).abs().max() < 0.01


@pytest.mark.parametrize("value", [1.2, -0.1])
def test_a_given_sample_that_is_no_probability_is_refused(run, value):
    data = steady(p=0.5)
    data.loc["2025-03-04 05:10", "p"] = value

    with pytest.raises(InputError, match=f"'p' is {value} in the window from 2025-03-04 05:00"):
        run(data, model="given", tag="p")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "joint", "together": 2}, "the unit has 1"),
        ({"model": "joint", "together": "most"}, "not a count"),
        ({"together": "all"}, "only the 'joint' model"),
        ({"targets": "p"}, "only the 'neural' model"),
        ({"model": "neural", "targets": "t"}, "is a key variable"),
        ({"train": {"start": "2025-02-02", "end": "2025-01-01"}}, "ends before it starts"),
    ],
)
def test_keys_that_do_not_fit_are_refused(run, keys, message):
    with pytest.raises(InputError, match=message):
        run(steady(), **keys)


def test_the_machine_beats_persistence_and_its_window_matters_little(shared, tmp_path):
    text = (shared / "sites" / "machine.yaml").read_text(encoding="utf-8")
    demands = []
    for minutes in (10, 30):
        changed = text.replace("30min", f"{minutes}min").replace("../data", str(shared / "data"))
        (tmp_path / "site.yaml").write_text(changed, encoding="utf-8")
        _, assessed = stages(tmp_path / "site.yaml", Period(2014, 2))
        quiet = assessed.probability.copy()
        episodes = [each for each in assessed.result.explanations if each.kind == "episode"]
        for each in episodes:
            quiet[each.start - pd.Timedelta(minutes=120 + minutes) : each.end] = 0
        demands.append(len(episodes) + quiet.sum() * minutes / 120)
        assert assessed.result.brier_skill_persistence > 0.1
    assert demands[0] == pytest.approx(demands[1], rel=0.1)
