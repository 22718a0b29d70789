"""Each sheet, column and row of an export is used, or listed as ignored."""

from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

from riskcore.data.formats import delimited
from tests.data.exports import (
    HOURS,
    inspected,
    pull,
    samples,
    table,
    values,
    warnings,
    write,
)


def ignored(path):
    return [f"{each['place']}: {each['what']}" for each in inspected(path)["ignored"]]


def workbook(folder, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize(
    ("above", "name"),
    [
        ("Laite,Mittari A\nPaikka,Kellari\nAika,lämpö", "lämpö"),
        ("timezone,UTC\ntime,heat", "heat"),
        ("#,Pen 1\n#,Pen 2", "column 2"),
        ("#time,heat", "heat"),
    ],
)
def test_a_preamble_names_no_column(tmp_path, above, name):
    assert list(samples(table(tmp_path, above, "@,1.5", "@,2.5"))) == [name]


@pytest.mark.parametrize(
    "rows",
    [
        ["@,a,1.5"] * 6 + ["#######,a,9.5"] + ["@,a,1.5"] * 6,
        ["2025-05-2O 05:00:00,a,9.5"] + ["@,a,1.5"] * 12,
        ["@,a,1.5"] * 120 + ["n.d.,a,9.5"] * 25,
        ["@,a,1.5"] * 12 + ["@,,9.5"],
    ],
    ids=["amid", "first", "a block at the end", "no tag"],
)
@pytest.mark.parametrize("block_bytes", [30, 2**20])
def test_rows_with_values_are_never_dropped_in_silence(tmp_path, monkeypatch, rows, block_bytes):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block_bytes)
    path = table(tmp_path, "time,tag,value", *rows)
    assert set(values(path)["a"]) == {1.5}
    assert "9.5" in warnings(path)


def test_a_column_that_fills_far_down_without_a_heading_is_warned_of(tmp_path, short_sighted):
    assert "Column 3" in warnings(table(tmp_path, "time,a,", *["@,1,"] * 9, "@,1,7"))


DAILY = [["Day", "Level"], *([date(2025, 5, day), day + 0.5] for day in (20, 21))]


def test_sheets_without_samples_are_left_out_and_listed(tmp_path):
    path = workbook(
        tmp_path,
        hidden=["Old"],
        Year=[["Year", "Month", "Oil"], [2025, 4, 1.5], [2025, 5, 2.5]],
        Trend=DAILY,
        Old=DAILY,
        Loki=[["Aika", "Kuka", "Mitä"], [datetime(2025, 1, 2, 3), "anna", "kirjautui sisään"]],
        Pump=[["Day", "P1", "P2"], [date(2025, 5, 20), "RUN", "STOP"]],
    )
    assert list(samples(path)) == ["Level", "P1", "P2"]
    assert sorted(line.split("sheet ")[1][:3] for line in ignored(path)) == ["Lok", "Old", "Yea"]
    assert warnings(path) == ""
    assert list(samples(path, sheet="Loki")) == ["Kuka", "Mitä"]


def test_a_sheet_of_the_same_columns_is_not_left_out_in_silence(tmp_path):
    path = workbook(tmp_path, May=DAILY, June=[DAILY[0], ["first", 1.5], ["second", 2.5]])
    assert "sheet June was left out" in warnings(path)


def test_all_that_is_not_used_is_listed(tmp_path):
    header = "Site report\n\nid,time,tag,value,origin,comment"
    path = table(tmp_path, header, "1,@,a,>9,lab,x", "2,@,a,8,lab,", "Итого,,,17,,")
    listed = " ".join(ignored(path))
    for part in ("A line above", "'id'", "'origin'", "'comment'", "'>9'", "Итого"):
        assert part in listed
    assert warnings(path) == ""
    path = write(tmp_path, '{"time": "2025-05-20", "a": 1, "spectrum": [1, 2]}\n')
    assert "'spectrum'" in ignored(path)[0]


def test_the_report_lists_the_columns_that_the_site_does_not_use(tmp_path):
    data = pull(tmp_path, pd.DataFrame({"t": 100 + HOURS.hour / 10, "spare": 1.5}, HOURS))
    assert [(each.place, each.what) for each in data.quality.ignored] == [
        ("data.csv", "Column 'spare'")
    ]
