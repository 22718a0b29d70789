import shlex

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from riskcore import data
from riskcore.config import load_site
from riskcore.config.placeholders import draft_notices, placeholder_losses
from riskcore.errors import InputError
from riskcore.starter.draft import draft_site
from tests.data.exports import write

HOURS = 120 * 24
ODD = 'Temp: "out" #1, {a} ${HOME} \\ \x85 [°C]'


def export(folder, name="TI-101 [°C]"):
    times = pd.date_range("2025-02-01", "2025-04-01", freq="20min", name="time")
    noise = np.random.default_rng(1).normal(size=(2, len(times))).round(2)
    frame = pd.DataFrame({"serial": 7, "flow": 50 + noise[0], name: 350 + noise[1]}, times)
    frame.loc["2025-03-10", name] += 30
    frame.assign(pump="RUN").to_csv(folder / "export.csv")
    return folder / "export.csv"


def drafted(folder, path, edit=lambda text: text):
    draft = draft_site(path, folder, None, {})
    return draft, load_site(write(folder, edit(draft.text), "site.yaml")).units[0]


def test_the_limits_keep_normal_running_inside_and_an_upset_outside(tmp_path):
    draft, unit = drafted(tmp_path, export(tmp_path))
    (variable,) = unit.key_variables.values()
    assert (variable.tag, variable.unit, str(draft.period)) == ("TI-101 [°C]", "°C", "2025-03")
    assert 346 < variable.low < 348 < 352 < variable.high < 355


def hourly(folder, **columns):
    frame = pd.DataFrame(columns, pd.date_range("2025-01-01", periods=HOURS, freq="h", name="time"))
    frame.round(3).to_csv(folder / "export.csv")
    return frame.round(3), folder / "export.csv"


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=HOURS)


def test_each_limit_is_crossed_as_often_as_the_draft_says(tmp_path):
    frame, path = hourly(tmp_path, TI1=80 + noise(1), PI2=5 + noise(2) / 9, LI3=np.exp(noise(3)))

    draft, unit = drafted(tmp_path, path)

    assert (len(unit.key_variables), unit.window.total_seconds()) == (3, 3600)
    for variable in unit.key_variables.values():
        values = frame[variable.tag]
        for side, limit, sign in (("low", variable.low, -1), ("high", variable.high, 1)):
            if limit is not None:
                hours = np.flatnonzero(sign * values > sign * limit)
                count = 1 + (np.diff(hours) > 5).sum()  # a lull of four hours joins two
                assert 3 <= count <= 35
                assert f"{side} {limit:g} ({count} episodes)" in "\n".join(draft.summary)


@pytest.mark.parametrize("offset", [0, -0.01])
def test_a_quantity_that_rests_on_zero_gets_no_low_limit(tmp_path, offset):
    _, path = hourly(tmp_path, level=np.maximum(noise() + 1, 0) + offset * abs(noise(1)))

    (variable,) = drafted(tmp_path, path)[1].key_variables.values()

    assert variable.low is None


@pytest.mark.parametrize(
    "name", ["AT", "Ambient temperature [°C]", "T_amb", "OutsideTemp", "Außentemperatur", "TIC1.SP"]
)
def test_the_weather_and_set_points_are_no_key_variables(tmp_path, name):
    _, path = hourly(tmp_path, **{name: 15 + noise() ** 3, "x7": noise(1), "n": np.arange(HOURS)})

    assert [each.tag for each in drafted(tmp_path, path)[1].key_variables.values()] == ["x7"]


def test_an_emission_gets_a_high_limit_only(tmp_path):
    (variable,) = drafted(tmp_path, hourly(tmp_path, NOx=60 + noise())[1])[1].key_variables.values()

    assert (variable.low, variable.high > 62) == (None, True)


def test_the_first_report_is_of_a_month_with_a_history_and_an_episode(tmp_path):
    hot = np.arange(HOURS) < 59 * 24  # January and February

    draft, _ = drafted(tmp_path, hourly(tmp_path, NOx=60 + 9 * hot + noise())[1])

    assert str(draft.period) == "2025-02"


def test_a_second_sensor_of_the_same_thing_is_no_second_key_variable(tmp_path):
    _, path = hourly(tmp_path, TI1A=noise(), TI1B=noise() + noise(1) / 50)

    assert len(drafted(tmp_path, path)[1].key_variables) == 1


RUNNING_TAGS = {
    "pump": lambda runs: np.where(runs, "RUN", "STOP"),
    "running": lambda runs: runs.astype(int),
    "UnitStatus": lambda runs: np.where(runs, "On", "Off"),
    "plant_shutdown": lambda runs: ~runs,
    "mode": lambda runs: np.where(runs, "Production", np.where(noise() > 0, "Cleaning", "Idle")),
    "feed flow [t/h]": lambda runs: runs * (60 + noise(4)) + noise(5) / 20,
}


@pytest.mark.parametrize("tag", RUNNING_TAGS)
def test_stops_and_start_ups_are_left_out_by_a_running_tag(tmp_path, tag):
    hour = np.arange(HOURS) % 300
    runs = hour >= 40
    warm = np.clip((hour - 39) / 4, 0, 1)
    alarm = (noise(2) > 2).astype(int)
    columns = {"TI1": 20 + warm * (330 + noise()), "alarm_on": alarm, tag: RUNNING_TAGS[tag](runs)}

    draft, unit = drafted(tmp_path, hourly(tmp_path, **columns)[1])

    assert unit.running.tag == tag
    assert 346 < unit.variables["TI1"].low < 348
    pulled = data.pull(unit, draft.period)
    assert pulled.minimum["TI1"].min() > 345
    assert pulled.windows["covered"].sum() / 3600 == pytest.approx(runs.sum(), rel=0.05)


def test_an_occasional_flow_or_an_unnamed_switch_is_no_running_tag(tmp_path):
    now_and_then = np.arange(HOURS) % 300 < 30
    columns = {"TI1": noise(), "flow": now_and_then * (9 + noise(1)), "DI7": now_and_then * 1}

    assert drafted(tmp_path, hourly(tmp_path, **columns)[1])[1].running is None


@pytest.mark.parametrize("name", [ODD, "null", "0101", "???"])
def test_any_tag_name_survives_the_site_file(tmp_path, name):
    draft, unit = drafted(tmp_path, export(tmp_path, name))
    assert name in [variable.tag for variable in unit.variables.values()]
    assert data.pull(unit, draft.period).quality.tags[0].coverage == 1


def test_each_warning_goes_when_its_figures_are_edited(tmp_path):
    path = export(tmp_path)
    _, unit = drafted(tmp_path, path, lambda text: text.replace(" 1111111}", " 900000}"))
    assert placeholder_losses(unit) == ["environment", "asset", "health"]
    assert [notice.code for notice in draft_notices(unit)] == ["placeholder_costs", "draft"]

    def one_limit(text):
        return text.replace("111}", "2}").replace("        high: ", "        high: 1")

    def both(text):
        return one_limit(text).replace("        low: ", "        low: -")

    (notice,) = draft_notices(drafted(tmp_path, path, one_limit)[1])
    assert "limits of TI_101 are placeholders" in notice.text
    assert draft_notices(drafted(tmp_path, path, both)[1]) == []


def test_an_export_without_numbers_is_refused(tmp_path):
    with pytest.raises(InputError, match="no tag with good numbers"):
        drafted(tmp_path, write(tmp_path, "time,pump\n2025-03-14,RUN\n"))


@pytest.mark.slow
def test_the_draft_runs_at_once_and_page_one_says_placeholder(riskcore, tmp_path):
    done = riskcore("init", tmp_path / "my site", "--from", export(tmp_path))
    command = shlex.split(done.stdout.rpartition("Next: riskcore ")[2])
    done = riskcore(*command)
    assert done.returncode == 0, done.stderr
    report = PdfReader(tmp_path / "my site/trial/my-site/2025-03/r1/report.pdf")
    first = " ".join(report.pages[0].extract_text().split())
    assert "health are placeholders" in first
    assert "TI_101 are placeholders" in first


def test_each_real_export_drafts_a_site_whose_data_can_be_pulled(shared, tmp_path):
    paths = [p for p in (shared / "data/exports").iterdir() if not p.name.startswith("LICENSE")]
    for path in paths:
        draft, unit = drafted(tmp_path, path)
        assert data.pull(unit, draft.period).windows["covered"].sum() > 0
    assert paths
