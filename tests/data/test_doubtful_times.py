"""Times that could be misread. Each is read right, warned of or refused."""

import pandas as pd
import pytest

from riskcore.errors import InputError
from tests.data.exports import samples, table, times, warnings


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("d;t", ["2025-05-20;11:30 ap.", "2025-05-20;1:30 ip."], ["11:30", "13:30"]),
        ("d;t;h", ["2025-05-20;11:30;fm", "2025-05-20;1:30;em"], ["11:30", "13:30"]),
        ("d;t", ["2025-05-20;08:00-09:00", "2025-05-20;09:00-10:00"], ["08:00", "09:00"]),
        ("t", ["2025-05-20 21:00 - 21:15", "2025-05-20 21:15 - 21:30"], ["21:00", "21:15"]),
        ("t", ["2025-05-20 03:00-05:00", "2025-05-20 04:00-05:00"], ["08:00", "09:00"]),
        ("Time [EDT]", ["2025-05-20 03:00"], ["07:00"]),
        ("Time (CET/CEST)", ["2025-05-20 03:00"], ["01:00"]),
        ("Time (Asia/Tokyo)", ["2025-05-20 13:00"], ["04:00"]),
        ("DATE_START", ["2025-05-20 13:00"], ["13:00"]),
    ],
)
def test_times_of_day(tmp_path, header, cells, expected):
    path = table(tmp_path, f"{header};a", *(f"{cell};1.5" for cell in cells))
    assert times(path) == [f"2025-05-20 {clock}" for clock in expected]
    assert warnings(path) == ""


def test_a_zone_in_a_heading_is_read_as_the_site_would(tmp_path):
    assert times(table(tmp_path, "Time (CET),a", "@,1"), "Europe/Berlin") == ["2025-05-20 04:00"]
    path = table(tmp_path, "Time (IST),a", "@,1")
    assert times(path, "Asia/Kolkata") == ["2025-05-20 00:30"]
    assert "'timezone'" in warnings(path)


def test_a_time_of_day_that_is_not_understood_is_refused(tmp_path):
    path = table(tmp_path, "d,t,a", "2025-05-20,9:30 asubuhi,1", "2025-05-20,1:30 mchana,2")
    with pytest.raises(InputError, match="time_format"):
        samples(path)


@pytest.mark.parametrize("counts", [[26000, 26010, 26020], [45001, 45002], [400000000, 400000060]])
def test_times_that_look_like_a_counter_are_warned_of(tmp_path, counts):
    path = table(tmp_path, "time,a", *(f"{count},1.5" for count in counts))
    assert "counter" in warnings(path)
    assert warnings(path, time_column="time") == ""


@pytest.mark.parametrize(
    ("heading", "first", "step", "written"),
    [
        ("time", 40000, 0.5, ".1f"),
        ("time", 40000, 1, ".0f"),
        ("t", 40000, 1, ".6e"),
        ("t", 40000.123456, 1.0001, ".6f"),
        ("Zeit", 41000, 1 / 60, ".6f"),
        ("Time (s)", 40000, 1 / 24, ".6f"),
        ("Elapsed days", 40000, 1 / 24, ".6f"),
        ("Elapsed time (ms)", 1.1e9, 100.5, ".1f"),
    ],
)
def test_elapsed_times_in_the_range_of_dates_are_warned_of(tmp_path, heading, first, step, written):
    rows = (f"{first + n * step:{written}},1.5" for n in range(500))
    path = table(tmp_path, f"{heading},a", *rows)
    assert f"'{heading}' was read as 20" in warnings(path)
    assert warnings(path, time_column=heading) == ""


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Time", ["8.00", "8.50", "9.00", "9.50"]),
        ("Time", ["0.00", "0.01", "0.02", "0.03"]),
        ("Time (h)", ["0.083333", "0.166667", "0.25"]),
        ("Time (s)", ["0", "10", "20"]),
    ],
)
def test_elapsed_times_beside_a_date_are_warned_of(tmp_path, heading, cells):
    path = table(tmp_path, f"Date,{heading},a", *(f"2025-05-20,{cell},1.5" for cell in cells))
    assert f"{cells[1]} in '{heading}' was read as a time of day" in warnings(path)


@pytest.mark.parametrize(
    ("header", "cells", "last"),
    [
        ("time", [f"{45797 + n / 1440:.6f}" for n in range(301)], "05:00"),
        ("time", [f"{45797 + n / 24:.5f}" for n in range(10)], "09:00"),
        ("time", ["45797.013889", "45797.018750", "45797.200694", "45797.250000"], "06:00"),
        ("Timestamp", ["45797", "45797.25", "45797.5"], "12:00"),
        ("Time (s)", ["1747699200.5", "1747699260.5", "1747699320.5"], "00:02"),
        ("Date,Time", [f"2025-05-20,{clock}" for clock in ("8.00", "8.30", "9.00")], "09:00"),
        ("Date,Time", [f"2025-05-20,{n / 48:.6f}" for n in range(7)], "03:00"),
        ("Date,Time", [f"2025-05-{d},0.{n}" for d in (19, 20) for n in (25, 5, 75)], "18:00"),
    ],
)
def test_times_with_a_fraction_are_no_counter(tmp_path, header, cells, last):
    path = table(tmp_path, f"{header},a", *(f"{cell},1.5" for cell in cells))
    assert (times(path)[-1], warnings(path)) == (f"2025-05-20 {last}", "")


@pytest.mark.parametrize("month", ["d\ufffdc.", "dÃ©c.", "d?c."])
def test_a_month_with_a_damaged_letter_is_read(tmp_path, month):
    path = table(tmp_path, "t;a", f"1 {month} 2024 08:00;1", "2 janv. 2025 08:00;2")
    assert times(path) == ["2024-12-01 08:00", "2025-01-02 08:00"]


@pytest.mark.parametrize(("day", "hours"), [("2024-10-27", 25), ("2024-03-31", 23)])
def test_numbered_hours_run_through_a_clock_change(tmp_path, day, hours):
    rows = [f"{day},{n},{n}.5" for n in range(1, hours + 1)]
    first = pd.Timestamp(day, tz="Europe/Warsaw").tz_convert("UTC") + pd.Timedelta(hours=1)
    expected = pd.date_range(first, periods=hours, freq="h").strftime("%Y-%m-%d %H:%M")
    assert times(table(tmp_path, "Data,Godzina,a", *rows), "Europe/Warsaw") == list(expected)


@pytest.mark.parametrize(
    ("header", "row", "day"),
    [
        ("Date (mm/dd/yyyy),a", "05/06/2025 08:00,1", "2025-05-06"),
        ("Date,a\njj/mm/aaaa,bar", "05/06/2025 08:00,1", "2025-06-05"),
        ("Date,Epoch,a", "05/06/2025 08:00,1746518400,1", "2025-05-06"),
    ],
)
def test_the_file_may_settle_the_order_of_dates(tmp_path, header, row, day):
    assert times(table(tmp_path, header, row)) == [f"{day} 08:00"]


def test_the_time_of_a_peak_dates_no_other_column(tmp_path):
    rows = [f"@,9.5,2025-05-19 0{n}:00,{n}.5" for n in range(3)]
    for heading, warned in (("Gust at", False), ("Huippu", True)):
        path = table(tmp_path, f"time,Gust,{heading},heat", *rows)
        assert samples(path)["heat"][0] == ("2025-05-20 06:00:00", 0.5)
        assert ("'time_column'" in warnings(path)) == warned
