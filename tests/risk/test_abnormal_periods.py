import json

import pytest

from riskcore.config import load_site
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.risk.deviation import check_deviation, pull_deviation
from tests.processes import wandering, with_upsets
from tests.sites import assess, write_site

MARCH = Period(2025, 3)
DAY = MARCH.start.timestamp()


def unit_with(folder, text, **keys):
    path = write_site(folder, deviation={"log": {"path": "log.csv"} | keys})
    (folder / "log.csv").write_text(text, encoding="utf-8")
    return load_site(path).units[0]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("start,end\n2025-03-01 01:00,2025-03-01 02:00\n", {}),
        ("Cause;From;To\nPump trip;2025-03-01 01:00;2025-03-01 02:00\n", {}),
        ("Start date,Start time,End date,End time\n2025-03-01,01:00,2025-03-01,02:00\n", {}),
        ("a,b\n2025-03-01T02:00+01:00,2025-03-01T02:00Z\n", {"start": "a", "end": "b"}),
    ],
)
def test_logs_are_read_as_plants_keep_them(tmp_path, text, keys):
    pulled = pull_deviation(unit_with(tmp_path, text, **keys), MARCH)

    assert json.loads(pulled.to_json()) == {"logged": [[DAY + 3600, DAY + 7200]]}


@pytest.mark.parametrize("rest", ["\n", "2025-04-02 00:00\n2025-04-05 00:00,\n"])
def test_nothing_after_the_period_is_kept(tmp_path, rest):
    pulled = pull_deviation(unit_with(tmp_path, f"start,end\n2025-03-31 00:00,{rest}"), MARCH)

    assert json.loads(pulled.to_json()) == {"logged": [[DAY + 30 * 86400, DAY + 31 * 86400]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\n2025-03-02 01:00,2025-03-01 02:00\n", "ends before it starts"),
        ("start,end\n2025-03-01 01:00,\n2025-03-02 01:00,2025-03-02 02:00\n", "has no end"),
        ("start,note\n2025-03-01 01:00,trip\n", "no column 'end'"),
    ],
)
def test_a_faulty_log_is_refused_by_check(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        check_deviation(unit_with(tmp_path, text), "UTC")


def test_starts_without_ends_are_instants_once_the_column_is_named(tmp_path):
    unit = unit_with(tmp_path, "start,note\n2025-03-01 01:00,trip\n", start="start")

    assert pull_deviation(unit, MARCH).logged == [(DAY + 3600, DAY + 3600)]


def test_logged_periods_are_learned_from_and_priced_as_episodes(tmp_path):
    rows = range(150, 4200, 250)
    data = with_upsets(wandering(90 * 48, 3, start="2025-01-01"), rows, crosses=False)
    path = write_site(tmp_path, data, other_tags="all", deviation={"log": {"path": "log.csv"}})
    lines = [f"{data.index[row]},{data.index[row + 2]}\n" for row in rows]
    (tmp_path / "log.csv").write_text("start,end\n" + "".join(lines), encoding="utf-8")

    result = assess(path, "2025-03")

    model = result["model"]
    assert (model["kind"], model["history_episodes"], len(result["episodes"])) == ("tan", 11, 6)
    assert model["brier_skill"] > 0.5
    assert {(e["kind"], e["drivers"][0]["tag"]) for e in model["explanations"]} == {
        ("logged", "x0")
    }
