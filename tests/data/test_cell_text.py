"""Units, marks, sentinels and states in the cells of an export."""

import pandas as pd
import pytest

from riskcore.errors import InputError
from tests.data.exports import HOURS, inspected, pull, samples, table, values, warnings, write


def column(folder, *cells):
    return table(folder, "time;a", *(f"@;{cell}" for cell in cells))


@pytest.mark.parametrize(
    ("cells", "expected", "unit"),
    [
        (["870", "1.5 K", "990"], [870, 1500, 990], ""),
        (["1.5k", "640 k", "2.5M"], [1500, 640_000, 2_500_000], ""),
        (["290 K", "310.5 K"], [290, 310.5], "K"),
        (["€4,5", "-€2,5", "3,5 €"], [4.5, -2.5, 3.5], "€"),
        (["CHF 4.5", "CHF 5.5"], [4.5, 5.5], "CHF"),
        (["12 об/мин", "0", "14 об/мин"], [12, 0, 14], "об/мин"),
        (["20.5 °C", "21.5 degC", "22.5"], [20.5, 21.5, 22.5], "°C"),
    ],
)
def test_text_beside_a_number_is_used(tmp_path, cells, expected, unit):
    path = column(tmp_path, *cells)
    summary = inspected(path)
    assert (values(path), summary["tags"]["a"]["unit"]) == ({"a": expected}, unit)
    assert summary["warnings"] == []


@pytest.mark.parametrize("cells", [["300", "301 K"], ["20 °C", "70 °F"], ["2 barg", "3 bara"]])
def test_units_that_cannot_be_reconciled_are_refused(tmp_path, cells):
    with pytest.raises(InputError, match="unit_factors"):
        samples(column(tmp_path, *cells))


def test_a_changing_unit_is_converted_wherever_it_is_written(tmp_path, short_sighted):
    rows = ["@,a,800,kW", "@,b,3,bar"] * 6 + ["@,a,1.5,MW", "@,b,250,kPa"]
    path = table(tmp_path, "time,tag,value,unit", *rows)
    expected = {"a": [800] * 6 + [1500], "b": [3] * 6 + [2.5]}
    assert values(path) == expected
    assert "converted to kW" in warnings(path)
    assert warnings(path, unit_factors={"MW": 1000, "kPa": 0.01}) == ""
    assert values(table(tmp_path, "time,tag,value,Yksikkö", *rows)) == expected
    assert values(table(tmp_path, "time,a,unit", "@,2,kW", "@,500,W")) == {"a": [2, 0.5]}
    rows = [" ".join(row.rsplit(",", 1)) for row in rows]
    assert values(table(tmp_path, "time,tag,value", *rows)) == expected
    write(tmp_path, "time,a\n,mbar\n2025-05-01 00:00,900\n", "months/1.csv")
    write(tmp_path, "time,a\n,bar\n2025-06-01 00:00,1.5\n", "months/2.csv")
    assert values(tmp_path / "months") == {"a": [900, 1500]}


def test_numbers_with_an_unknown_mark_are_warned_of_until_it_is_stated(tmp_path):
    path = column(tmp_path, "80.5", "131.5 HH", "81.5")
    assert values(path) == {"a": [80.5, 81.5]}
    assert "'HH'" in warnings(path)
    assert values(path, unit_factors={"HH": 1}) == {"a": [80.5, 131.5, 81.5]}


def test_numbered_states_stay_states(tmp_path):
    tag = inspected(column(tmp_path, "1 Heat", "2 Cool", "1 Heat"))["tags"]["a"]
    assert tag["states"] == ["1 Heat", "2 Cool"]


@pytest.mark.parametrize("sentinel", [6553.5, -3276.8, 327.67, 3276.699951171875])
def test_the_ends_of_a_scaled_register_are_no_readings(tmp_path, sentinel):
    assert values(column(tmp_path, 21.5, sentinel)) == {"a": [21.5]}
    assert len(values(column(tmp_path, sentinel * 0.9, sentinel))["a"]) == 2


@pytest.mark.parametrize("word", ["Out of Service", "UNIT DOWN", "Failed"])
def test_equipment_that_is_down_is_not_running(tmp_path, word):
    frame = pd.DataFrame({"t": 100 + HOURS.hour / 10, "pump": "Running"}, HOURS)
    frame.loc["2025-03-10", ["t", "pump"]] = [20, word]
    data = pull(tmp_path, frame, more="running: {tag: pump, states: [Running]}")
    assert data.windows["excluded"].sum() == 24 * 3600
    assert values(column(tmp_path, 5.5, word)) == {"a": [5.5]}


def test_a_failed_valve_is_not_closed_and_bad_quality_outranks_a_state(tmp_path):
    states = inspected(column(tmp_path, "Open", "Closed", "Failed"))["tags"]["a"]["states"]
    assert states == ["Closed", "Open", "Failed"]
    path = table(tmp_path, "tag,time,value,quality", "p,@,Running,Good", "p,@,Unit Down,Bad")
    assert values(path) == {"p": [1]}


def test_a_damaged_number_and_limits_in_another_unit_are_on_page_1(tmp_path):
    frame = pd.DataFrame({"t": [f"{100 + hour / 10} mbar" for hour in HOURS.hour]}, HOURS)
    frame.iloc[9, 0] = "15O.5"
    notices = pull(tmp_path, frame, variable="unit: bar").quality.notices
    codes = {each.code for each in notices if each.level == "warning"}
    assert codes == {"damaged_numbers", "unit_differs"}
    assert "15O.5" in warnings(tmp_path / "data.csv")


def test_a_state_is_one_however_its_accent_is_encoded(tmp_path):
    path = column(tmp_path, "Purg\u00e9", "Purge\u0301", "Rempli")
    assert inspected(path)["tags"]["a"]["states"] == ["Purg\u00e9", "Rempli"]


def test_a_zero_that_is_stated_as_missing_is_not_beyond_the_scale(tmp_path):
    frame = pd.DataFrame({"t": 100 + HOURS.hour / 10}, HOURS)
    frame.iloc[5] = 0
    quality = pull(tmp_path, frame, source="missing: [0]").quality
    assert (quality.tags[0].bad, quality.notices) == (1, [])
