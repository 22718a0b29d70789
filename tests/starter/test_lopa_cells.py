"""The units of a worksheet's frequencies, and which IPL each of its PFDs belongs to."""

import openpyxl
import pytest

from riskcore.starter.lopa.draft import read_study


def study_of(folder, *lines):
    (folder / "study.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_study(folder / "study.csv", {}, {})


@pytest.mark.parametrize(
    ("heading", "cell", "per_year"),
    [
        ("Frequency (per 100 years)", "5", 0.05),
        ("Frequency per 1 000 yr", "5", 0.005),
        ("Frequency (×10⁻³/yr)", "5", 0.005),
        ("Frequency (1E-3/yr)", "0.002", 0.002),
        ("Frequency (per month)", "0.5", 6),
        ("Frequency (h⁻¹)", "1E-5", 0.08766),
        ("Frequency (yr⁻¹)", "0.1", 0.1),
        ("Failure rate (per million hours)", "5", 0.04383),
        ("Failure rate (/10^6 h)", "5", 0.04383),
        ("Failure rate (FIT)", "500", 0.004383),
        ("Frequency (per hour)", "0.1/yr", 0.1),
        ("Frequency (1 in X years)", "10", 0.1),
        ("MTBF (hours)", "87660", 0.1),
        ("Monthly frequency", "0.5", 6),
        ("Häufigkeit (1/a)", "2", 2),
        ("Frequency", "2 per month", 24),
        ("Frequency", "once in 10 years", 0.1),
        ("Cause / IE frequency", "0.2", 0.2),
        ("Return period", "20", 0.05),
        ("Return period", "20 years", 0.05),
        ("Return period", "1 in 20 years", 0.05),
    ],
)
def test_a_frequency_is_converted_to_one_a_year(tmp_path, heading, cell, per_year):
    study = study_of(tmp_path, f"Cause,{heading},IPL,PFD", f"Valve shut,{cell},PSV-9,0.01")
    assert study.scenarios[0].frequency == pytest.approx(per_year)


@pytest.mark.parametrize(
    ("heading", "cell", "why"),
    [("Frequency", "2 years", "length of time"), ("Frequency (/yr)", "1E7", "check its unit")],
)
def test_a_frequency_that_cannot_be_meant_is_not_imported(tmp_path, heading, cell, why):
    study = study_of(tmp_path, f"Cause,{heading}", f"Valve shut,{cell}", "Overfill,0.1/yr")
    assert [each.cause for each in study.scenarios] == ["Overfill"]
    assert why in study.not_imported[0][1]


def test_each_pfd_may_stand_before_its_ipl(tmp_path):
    study = study_of(
        tmp_path, "Cause,Frequency,Ignition,PFD,IPL 1,PFD,IPL 2", "a,1,０.５,0.1,TAH-7,0.01,PSV-9"
    )
    scenario = study.scenarios[0]
    assert [(ipl.name, ipl.pfd) for ipl in scenario.ipls] == [("TAH-7", 0.1), ("PSV-9", 0.01)]
    assert (scenario.modifiers, study.warnings) == ([("Ignition", 0.5)], [])


def test_a_hidden_sheet_is_listed_as_not_imported(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Old")):
        sheet.append(["Cause", "Frequency"])
        sheet.append(["Valve shut", 0.1])
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "study.xlsx")
    study = read_study(tmp_path / "study.xlsx", {}, {})
    assert [place for place, _ in study.not_imported] == ["study.xlsx, sheet Old"]
