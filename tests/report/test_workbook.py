import io
import re

import openpyxl
import pytest

from riskcore.report.workbook import render_workbook


def sheets(result):
    return openpyxl.load_workbook(io.BytesIO(render_workbook(result)))


def rows(sheet):
    heading, *rest = sheet.values
    return [dict(zip(heading, row, strict=True)) for row in rest]


def test_the_tables_hold_the_results_figures(result):
    book, unit = sheets(result), result.units[0]
    assert dict(book["Summary"].values)["expected_loss"] == pytest.approx(result.expected_loss)
    assert rows(book["Units"])[0]["coverage"] == pytest.approx(20 / 31)
    episodes = rows(book["Episodes"])
    assert [row["peak"] for row in episodes] == [110.0004] * 2
    assert episodes[0]["start"].isoformat() == "2025-03-02T04:00:00"
    at_risk = [row["value at risk"] for row in rows(book["Outlook, at risk"])]
    assert at_risk[:4] == pytest.approx([each.value_at_risk for each in unit.outlook.at_risk])
    assert {row["sheet"] for row in rows(book["Contents"])} >= set(book.sheetnames[1:])
    assert render_workbook(result) == render_workbook(result)


def test_readable_sheets_stand_in_front(result):
    book = sheets(result)
    assert book.sheetnames[:6] == [
        "Contents", "Report summary", "LOPA scenarios", "Barrier list", "Episode list", "Summary"
    ]  # fmt: skip
    assert book["Contents"]["A2"].hyperlink.location == "'Report summary'!A1"
    barriers = book["Barrier list"].iter_rows(min_row=3, min_col=2, max_col=4, values_only=True)
    assert list(barriers) == [("Heat trip", 0.1, 0.1), ("B", 0.02, 0.02)]


@pytest.mark.parametrize("name", ["=1+1", "{=SUM(A1)}", "@cmd", "<r><t>x</t></r>"])
def test_users_text_stays_text(make_result, name):
    book = sheets(make_result(name=name, word=name))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.hyperlink and cell.hyperlink.target]
    formulas = [cell.value for cell in cells if cell.data_type == "f"]
    assert all(re.fullmatch(r"=[A-Z]+3(\*[A-Z]+3)+", each) for each in formulas)
    assert book["Episode list"]["A3"].value == f"{name} unit 0"
    assert dict(book["Summary"].values)["name"].strip() == name
