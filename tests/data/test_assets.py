"""Exports whose rows belong to several assets or sensors."""

import numpy as np
import pandas as pd
import pytest

from tests.data.exports import HOURS, pull, table, values, warnings


def asset_rows(name, level, second=0):
    return [f"2025-05-20 06:{n:02}:{second:02},{name},{level},{n}.5" for n in range(20)]


@pytest.mark.parametrize("second", [0, 9])
@pytest.mark.parametrize("step", [1, -1])
def test_assets_one_below_another_are_kept_apart(tmp_path, short_sighted, second, step):
    rows = asset_rows("Itä", 1.5) + asset_rows("Länsi", 9.5, second)
    path = table(tmp_path, "Aika,Kaivo,paine,x", *rows[::step])
    read = values(path)
    assert (read["Itä.paine"], read["Länsi.paine"], len(read)) == ([1.5] * 20, [9.5] * 20, 4)
    assert warnings(path) == ""
    assert list(values(path, layout="wide")) == ["Kaivo", "paine", "x"]


def test_assets_in_files_of_their_own_are_kept_apart(tmp_path):
    for name, level in (("east", 1.5), ("west", 9.5)):
        table(tmp_path, "time,well,p,x", *asset_rows(name, level), name=f"wells/{name}.csv")
    assert values(tmp_path / "wells")["west.p"] == [9.5] * 20


def test_a_tag_may_need_several_columns(tmp_path, short_sighted):
    rows = [
        f"2025-05-20 06:{n:02},{site},{probe},heat,{level}"
        for level, (site, probe) in enumerate([("x", "in"), ("x", "out"), ("y", "in")])
        for n in range(10)
    ]
    path = table(tmp_path, "time,plant,probe,tag,value", *rows)
    stated = values(path, tag_column=["plant", "probe", "tag"])
    assert stated == {"x.in.heat": [0] * 10, "x.out.heat": [1] * 10, "y.in.heat": [2] * 10}
    assert values(path) == stated
    assert "'tag_column'" in warnings(path, tag_column="tag")


@pytest.mark.parametrize(
    "rows",
    [
        sorted(asset_rows("east", 1.5) + asset_rows("west", 9.5, 9)),
        asset_rows("1", 1.5) + asset_rows("2", 9.5, 9),
    ],
    ids=["in turn at their own times", "numbered"],
)
def test_what_may_be_assets_is_warned_of(tmp_path, rows):
    path = table(tmp_path, "time,well,p,x", *rows)
    assert "'tag_column'" in warnings(path)
    assert len(values(path, tag_column="well")) == 4


def test_shuffled_rows_with_a_column_of_words_are_not_split(tmp_path):
    rows = pd.Series(asset_rows("oak", 1.5)[:10] + asset_rows("elm", 1.5)[10:])
    path = table(tmp_path, "time,wood,p,x", *rows.sample(frac=1, random_state=1))
    assert values(path)["p"] == [1.5] * 20


def test_values_that_disagree_on_an_excursion_are_on_page_1(tmp_path):
    frame = pd.DataFrame({"t": 100 + HOURS.hour / 10}, HOURS)
    for second, warned in ((101, False), (150, True)):
        notices = pull(tmp_path, pd.concat([frame, frame[50:51] * 0 + second])).quality.notices
        assert any(each.code == "conflicts" for each in notices) == warned


def test_more_tags_than_rows_are_warned_of(tmp_path):
    rows = [f"2025-05-20 06:00,{word},1.5,2.5" for word in ("ab", "cd", "ef")]
    assert "6 tags in 3 rows" in warnings(table(tmp_path, "time,x,a,b", *rows))


def test_many_numbered_assets_and_those_headed_unit_are_not_mixed_in_silence(tmp_path):
    rows = [row for n in range(12) for row in asset_rows(str(n), 1.5, n)]
    assert "'tag_column'" in warnings(table(tmp_path, "time,well,p,x", *rows))
    rows = asset_rows("CDU", 1.5) + asset_rows("VDU", 9.5, 9)
    assert values(table(tmp_path, "time,Unit,p,x", *rows))["VDU.p"] == [9.5] * 20


@pytest.mark.parametrize(
    ("header", "row", "numbers", "apart"),
    [
        ("time,Kaivo,p", "@,{asset},{value}", [1, 2] * 30, 200),
        ("time,Kaivo,p", "@,{asset},{value}", [0, 1] * 30, 200),
        ("time,Kaivo,p", "@,{asset},{value}", [11, 12, 13] * 10 + [11, 13] + [11, 12, 13] * 9, 50),
        ("time,Kaivo,tag,value", "@,{asset},p,{value}", [1, 2] * 30, 200),
        ("time,x,p,Well No", "@,7.5,{value},{asset}", [1, 2] * 30, 0),
        ("time,turbine_id,p", "@,{asset},{value}", [1, 2, 2, 1, 3, 1, 3, 3, 2, 1] * 6, 0),
    ],
)
def test_numbered_assets_in_turn_are_warned_of(tmp_path, header, row, numbers, apart):
    rows = [row.format(asset=a, value=a * apart + n % 7 + 0.5) for n, a in enumerate(numbers)]
    path = table(tmp_path, header, *rows)
    assert "'tag_column'" in warnings(path)
    assert "tag_column" not in warnings(path, layout="wide")


NOISE = np.random.default_rng(1).integers(1, 9, 120)


@pytest.mark.parametrize(
    ("heading", "numbers", "effect"),
    [
        ("Heartbeat", [0, 1] * 60, 0),
        ("Vuoro", [1, 2, 3] * 40, 0),
        ("Lämpö", NOISE, 200),
        ("Pump", NOISE % 2, 200),
        ("Tank", [1] * 50 + [2] * 50 + [1] * 20, 200),
    ],
)
def test_other_whole_numbers_are_no_assets(tmp_path, heading, numbers, effect):
    rows = [f"@,{each},{each * effect + n % 7 + 0.5}" for n, each in enumerate(numbers)]
    assert warnings(table(tmp_path, f"time,{heading},p", *rows)) == ""
