"""Columns that speak of other columns, and tags that only look as if they did."""

import pytest

from riskcore.data.formats import grid
from riskcore.errors import InputError
from tests.data.exports import inspected, samples, values, write


def table(folder, header, *rows):
    """`@` stands for each row's time."""
    lines = [row.replace("@", f"2025-03-14 10:{n:02}") for n, row in enumerate(rows)]
    return write(folder, "\n".join([header, *lines, ""]))


@pytest.mark.parametrize(
    ("heading", "zone", "utc"),
    [
        ("tz", "CET", "09:00"),
        ("tz_cd", "EDT", "14:00"),
        ("Time Zone", "Asia/Kolkata", "04:30"),
        ("TimeZone", "W. Europe Standard Time", "09:00"),
        ("offset", "+01:00", "09:00"),
        ("utc_offset", "+0530", "04:30"),
        ("UTC offset (h)", "-5", "15:00"),
        ("utc_offset_minutes", "-300", "15:00"),
        ("gmt offset", "3600", "09:00"),
    ],
)
def test_a_column_of_zones_is_applied(tmp_path, heading, zone, utc):
    path = table(tmp_path, f"time,{heading},a", f"@,{zone},1")
    assert samples(path, "Asia/Tokyo") == {"a": [(f"2025-03-14 {utc}:00", 1)]}


def test_zones_tell_apart_the_repeated_hour_in_any_order(tmp_path):
    path = table(tmp_path, "time,tz,a", "2025-10-26 02:30,CET,2", "2025-10-26 02:30,CEST,1")
    assert samples(path) == {"a": [("2025-10-26 00:30:00", 1), ("2025-10-26 01:30:00", 2)]}


@pytest.mark.parametrize(("heading", "time"), [("time", "@Z"), ("time (UTC)", "@")])
def test_a_time_in_utc_is_not_shifted_again(tmp_path, heading, time):
    path = table(tmp_path, f"{heading},tz,a", f"{time},CET,1")
    assert samples(path) == {"a": [("2025-03-14 10:00:00", 1)]}


def test_an_unknown_zone_needs_the_setting(tmp_path):
    path = table(tmp_path, "time,tz,a", "@,IST,1")
    with pytest.raises(InputError, match="timezone"):
        samples(path)
    assert samples(path, timezone="+05:30") == {"a": [("2025-03-14 04:30:00", 1)]}


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Confidence", "100", "-1"),
        ("Quality", "100", "0"),
        ("Quality", "TRUE", "FALSE"),
        ("Quality", "192 (Good)", "0 (Bad)"),
        ("Quality", "Good", "Error_Configuration"),
        ("Quality Flag", "192", "24"),
        ("Data Status", "0", "2"),
        ("Qualitätscode", "0x80", "0x00"),
        ("Health", "Good", "Bad"),
        ("Validity", "1", "2"),
        ("Collection Status,Parameter Status", "Good,GoodCascade", "Good,Bad SensorFailure"),
        ("Status,Flags", "GOOD,", "GOOD,Q"),
    ],
)
def test_qualities_in_a_long_table(tmp_path, heading, good, bad):
    rows = [f"a,@,1,{good}", f"a,@,2,{bad}", f"a,@,3,{good}"]
    assert values(table(tmp_path, f"tag,time,value,{heading}", *rows)) == {"a": [1, 3]}


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("a,Quality a,b,Quality b", 192, 0),
        ("a,aQuality,b,bQuality", "Good", "Bad"),
        ("a,Quality,b,Quality.1", "Good", "Bad"),
        ("a,a Status,b,b Status", 0, 2),
        ("a,a Status,b,b Status", 0.0, 2.0),
        ("a,a - Confidence,b,b - Confidence", 100, 0),
    ],
)
def test_qualities_in_a_wide_table(tmp_path, header, good, bad):
    rows = [f"@,1,{good},5,{good}"] * 3 + [f"@,2,{good},6,{bad}"]
    assert values(table(tmp_path, f"time,{header}", *rows)) == {"a": [1, 1, 1, 2], "b": [5, 5, 5]}


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("time on stream", [30000, 30001, 30002]),
        ("quality", [1, 1, 2, 3]),
        ("a Status", [0, 0, 0, 1]),
        ("confidence", [100, 100, 100, 90]),
        ("offset", [1, 1, 1]),
        ("Tz", [351.2, 350.1]),
        ("speed", [9999, 9400, 999, -99]),
        ("power", [1e6, 1e8, 5]),
    ],
)
def test_ordinary_tags_are_left_alone(tmp_path, name, numbers):
    path = table(tmp_path, f"time,a,{name}", *(f"@,7,{number}" for number in numbers))
    assert values(path) == {"a": [7] * len(numbers), name: numbers}


@pytest.mark.parametrize("sentinel", [-7999, -999.999, 9999.99, -9999.900390625, 2**31 - 1])
def test_further_sentinels(tmp_path, sentinel):
    tag = inspected(table(tmp_path, "time,a", "@,7", f"@,{sentinel}"))["tags"]["a"]
    assert (tag["good"], tag["bad"], tag["mean"]) == (1, 1, 7)


@pytest.mark.parametrize(
    ("header", "row", "tag"),
    [
        ("Source,Name,Time,Value", "PI1,TI10{},@,1", "TI10{}"),
        ("Where,Time,Result", "TI10{},@,1", "TI10{}"),
        ("channel,time,value", "{},@,1", "{}"),
        ("_time,_value,_field,_measurement,probe", "@,1,temp,plant,TI10{}", "TI10{}.temp"),
    ],
)
def test_the_second_tag_may_begin_far_down(tmp_path, monkeypatch, header, row, tag):
    monkeypatch.setattr(grid, "HEAD_ROWS", 5)
    path = table(tmp_path, header, *[row.format(1)] * 6, row.format(2))
    assert values(path) == {tag.format(1): [1] * 6, tag.format(2): [1]}


@pytest.mark.parametrize(
    ("header", "early", "late", "expected"),
    [
        ("time,a,Status,b,Status", "@,1,,2,", "@,3,Bad,4,", {"a": [1] * 6, "b": [2] * 6 + [4]}),
        ("time,a,a_Status", "@,1,OK", "@,3,Bad", {"a": [1] * 6}),
        ("Time1,a,Time2,b", "@,1,,", ",,@,4", {"a": [1] * 6, "b": [4]}),
    ],
)
def test_a_column_may_show_its_nature_far_down(
    tmp_path, monkeypatch, header, early, late, expected
):
    monkeypatch.setattr(grid, "HEAD_ROWS", 5)
    assert values(table(tmp_path, header, *[early] * 6, late)) == expected


@pytest.mark.parametrize("second", ["Unit", "Unit.1"])
def test_a_unit_column_after_each_value_gives_its_unit(tmp_path, second):
    rows = ["@,230.5,ACV,980,KW", "@,231.5,ACV,990,KW", "@,230.5,ACV,1.02,MW", "@,229.5,ACV,1.5,MW"]
    path = table(tmp_path, f"Time,U1,Unit,Load,{second}", *rows)
    assert values(path) == {"U1": [230.5, 231.5, 230.5, 229.5], "Load": [980, 990, 1020, 1500]}
