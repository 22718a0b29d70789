"""Every worksheet here holds the same study, whose results are worked by hand."""

import json
import random

import openpyxl
import pytest
import yaml

from riskcore.errors import InputError
from riskcore.starter.lopa.draft import draft_site, read_study
from riskcore.starter.lopa.roles import parse_roles
from tests.sites import assess

# 0.2 × 0.5 × 0.1 × 0.01, 1 × 0.25 × 0.01, and 0.05 × 0.004.
RESULTS = [1e-4, 2.5e-3, 2e-4]
TARGETS = [1e-5, 1e-5, 1e-3]

ACROSS = """\
Made-up LOPA
No,Consequence,Initiating event,Freq. (1/yr),Enabling event,Ignition,IPL 1,PFD,IPL 2,PFD,TMEL
1,Burst,Cooling lost,0.2,,50%,TAH-7,0.1,PSV-9,1E-2,1E-5
2,,Valve shut,1,0.25,N/A,PSV-9,0.01,,,
3,Spill,Overfill,1 in 20 years,-,,LSHH-3,4.0E-03,,,0.001
"""
LAYOUTS = {
    "across": ACROSS,
    "semicolons and decimal commas": ACROSS.replace(",", ";").replace(".", ","),
    "down the rows": """\
Scenario #,Cause,Consequence,IEF,Modifier,Probability,Safeguard (IPL),PFD,Tolerable frequency
1,Cooling lost,Burst,0.2,Ignition,0.5,TAH-7,0.1,1e-5
,,,,,,PSV-9,0.01,
2,Valve shut,,1,Time at risk,0.25,PSV-9,0.01,
3,Overfill,Spill,0.05,,,LSHH-3,0.004,1e-3
""",
    "down the rows, repeated": """\
Cause,Consequence,Frequency,Conditional modifier,IPL,RRF,Target
Cooling lost,Burst,0.2,0.5,TAH-7,10,1e-5
Cooling lost,Burst,0.2,0.5,PSV-9,100,1e-5
Valve shut,Burst,1,0.25,PSV-9,100,1e-5
Overfill,Spill,0.05,1,LSHH-3,250,1e-3
""",
    "two rows of headings": """\
Consequence,,Initiating event,,Conditional modifiers,,IPL 1,,IPL 2,,Target
Description,Severity,Description,Frequency,Ignition,Occupancy,Description,PFD,Description,PFD,
Burst,5,Cooling lost,2 x 10^-1,0.5,1,TAH-7,0.1,PSV-9,0.01,1e-5
,5,Valve shut,1/yr,1,0.25,PSV-9,0.01,,,
Spill,2,Overfill,1/20,,,LSHH-3,0.004,,,1e-3
""",
    "a column for each kind of layer": """\
Impact event,Initiating cause,Initiation likelihood,P(ignition),BPCS,Alarms,Relief,SIF PFD,Target
Burst,Cooling lost,0.2,0.5,1,TAH-7 (0.1),PSV-9 0.01,,1e-5
Burst,Valve shut,1,0.25,1,1,"PSV-9, PFD = 0.01",,1e-5
Spill,Overfill,0.05,1,1,1,1,0.004,1e-3
""",
    "several layers in a cell": """\
Cause,Consequence,Return period (years),Occupancy,IPLs,PFD,Target
Cooling lost,Burst,5,0.5,"TAH-7\nPSV-9","0.1\n0.01",1e-5
Valve shut,Burst,1,0.25,PSV-9,0.01,1e-5
Overfill,Spill,20,,LSHH-3,0.004,1e-3
""",
    "names first, then values": """\
Cause,Consequence,Frequency,Occupancy,IPL 1,IPL 2,PFD 1,PFD 2,Target
Cooling lost,Burst,0.2,0.5,TAH-7,PSV-9,0.1,0.01,1e-5
Valve shut,Burst,1,0.25,,PSV-9,,0.01,1e-5
Overfill,Spill,0.05,,LSHH-3,,0.004,,1e-3
""",
}


def read(tmp_path, text, *columns, name="study.csv"):
    (tmp_path / name).write_text(text)
    return read_study(tmp_path / name, {}, parse_roles(columns))


def drafted(study, tmp_path):
    return yaml.load(draft_site(study, tmp_path / "site.yaml", None), yaml.BaseLoader)


def check(study, tmp_path):
    assert [each.mitigated_frequency for each in study.scenarios] == pytest.approx(RESULTS)
    assert [each.target for each in study.scenarios] == TARGETS
    assert [each.consequence for each in study.scenarios] == ["Burst", "Burst", "Spill"]
    (unit,) = drafted(study, tmp_path)["units"]
    first, second, _ = (each["event_tree"]["steps"] for each in unit["scenarios"].values())
    assert len(unit["barriers"]) == 3 and second == first[1:]  # the relief valve is one barrier
    assert not study.warnings


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_study(tmp_path, layout):
    study = read(tmp_path, LAYOUTS[layout])
    check(study, tmp_path)
    assert not study.not_imported


def test_merged_cells_of_a_workbook_apply_to_each_of_their_rows(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Cover sheet"
    sheet = book.create_sheet("LOPA")
    for row in (
        [],
        [None, "Consequence", "Cause", "Frequency", "Occupancy", "IPL", "PFD", "Target"],
        [None, "Burst", "Cooling lost", 0.2, 0.5, "TAH-7", 0.1, 1e-5],
        [None, None, None, None, None, "PSV-9", 0.01],
        [None, None, "Valve shut", 0.5, None, "PSV-9", 0.01],
        [None, "Spill", "Overfill", 0.05, None, "LSHH-3", 0.004, 1e-3],
    ):
        sheet.append(row)
    for cells in ("B3:B5", "C3:C4", "D3:D4", "E3:E5", "H3:H5"):
        sheet.merge_cells(cells)
    book.save(tmp_path / "study.xlsx")
    study = read_study(tmp_path / "study.xlsx", {}, {})
    check(study, tmp_path)
    assert [why for _, why in study.not_imported] == ["it has no LOPA table"]


def test_a_numbered_pfd_belongs_to_its_ipl_in_any_order(tmp_path):
    text = "PFD 2,IPL 2,PFD 1,IPL 1,Frequency,Cause\n0.01,PSV-9,0.1,TAH-7,0.2,Cooling lost\n"
    (scenario,) = read(tmp_path, text).scenarios
    assert {ipl.name: ipl.pfd for ipl in scenario.ipls} == {"PSV-9": 0.01, "TAH-7": 0.1}


def test_unknown_headings_are_named_by_the_user(tmp_path):
    text = "Evento,Efeito,Por ano,Pessoas,Camada,Falha,Meta\n" + "".join(
        LAYOUTS["several layers in a cell"].splitlines(True)[1:]
    ).replace(",5,", ",0.2,").replace(",20,", ",0.05,")
    with pytest.raises(InputError, match=r"'Por ano'(?s:.*)--column .frequency=HEADING"):
        read(tmp_path, text)
    roles = ["cause=Evento", "consequence=B", "frequency=3", "modifier=pessoas", "ipl=Camada"]
    check(read(tmp_path, text, *roles, "pfd=Falha", "target=Meta"), tmp_path)
    with pytest.raises(InputError, match="has no column 'Falhas'"):
        read(tmp_path, text, *roles, "pfd=Falhas")


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("4,Fire,Leak,,,,,,,,", "'Leak' has no frequency"),
        ("4,Fire,Leak,often,,,,,,,", "'often' is not a number"),
        ("4,Fire,Leak,10 years,,,,,,,", "a length of time"),
        ("4,Fire,Leak,0.1,,,PSV-1,100,,,", "is 100, which is not a probability"),
        ("4,Fire,Leak,0.1,,,PSV-1,0,,,", "would make the scenario impossible"),
        ("Total,,,,,,,,,,0.003", "it is a total"),
        ("Checked by the team,,,,,,,,,,", "it is no scenario"),
    ],
)
def test_each_row_that_is_not_imported_is_listed_with_its_reason(tmp_path, row, why):
    study = read(tmp_path, f"{ACROSS}{row}\n")
    ((place, reason),) = study.not_imported
    assert place.endswith("study.csv, row 6") and why in reason
    assert len(study.scenarios) == 3


def test_doubts_are_warned_of(tmp_path):
    study = read(
        tmp_path,
        "Cause,Consequence,Frequency,Wind,IPL,PFD,IPL,PFD,Mitigated frequency\n"
        "a,x,1,0.5,PSV-11,0.1,,,0.05\n"
        "b,x,1,,PSV-11,0.01,Rounds,,0.01\n"
        "c,x,1,,PSV-22,0.1,PSV-22 lifts,0.1,0.01\n",
        "ignore=Wind",
    )
    draft_site(study, tmp_path / "site.yaml", None)
    for doubt in ("is 0.05 a year, but what was read gives 0.1", "'Rounds' has no value"):
        assert sum(doubt in warning for warning in study.warnings) == 1
    assert "0.01 here, and 0.1 elsewhere" in study.warnings[2]
    assert "credited twice" in study.warnings[3]
    unchecked = read(tmp_path, "Wind,Cause,Frequency,IPL,PFD\n0.5,a,1,PSV-1,0.1\n")
    assert "'Wind', holds what look like probabilities" in unchecked.warnings[0]


def open_pha(by_cause=True, mode="Explicit"):
    def pair(name, frequency, result, modifier, safeguards, target):
        cause = {"ID": name, "Cause": name, "Frequency": frequency, "Likelihood_ID": frequency}
        modifiers = [{"ID": "empty", "CM_Description": "", "CM_Probability": ""}]
        if modifier:
            modifiers = [{"CM_Description": "Ignition", "CM_Probability": modifier}]
        links = {"Safeguard_IDs": [{"ID": key} for key in safeguards]}
        if by_cause:
            keys = {"Conditional_Modifiers": modifiers, "Tmel": target} | links
            return cause | {"Consequences": [{"Consequence": result} | keys]}
        keys = {"Conditional_Modifiers_Safety": modifiers, "Tmel_Safety": target}
        return {"Consequence": result, "Causes": [cause | links]} | keys

    rows = [
        pair("Cooling lost", "2E-1", "Burst", "0.5", "abd", "1E-5"),
        pair("Valve shut", "1E+0", "Burst", "0.25", "b", "1E-5"),
        pair("Overfill", "5E-2", "Spill", "", "c", "1E-3"),
        pair("T &gt; 90", "", "Smell", "", ["empty"], ""),
    ]
    layers = zip(
        "abcd", ("0.1", "0.01", "4.0E-3", "0.1"), ["true", "true", "true", "null"], strict=True
    )
    return json.dumps(
        {
            "Settings": {"Lopa_Mode": mode},
            "Risk_Criteria": {"Likelihoods": [{"ID": "2E-1", "Frequency": "1E-2"}]},
            "Nodes": [{"Deviations": [{"Causes" if by_cause else "Consequences": rows}]}],
            "Safeguards": [
                {"ID": key, "Safeguard": key, "Pfd": pfd, "Ipl_Credit": "1", "Is_Ipl": is_ipl}
                for key, pfd, is_ipl in layers
            ],
        }
    )


@pytest.mark.parametrize("by_cause", [True, False])
def test_an_open_pha_study_credits_only_its_ipls(tmp_path, by_cause):
    study = read(tmp_path, open_pha(by_cause), name="study.opha")
    check(study, tmp_path)
    ((place, why),) = study.not_imported
    assert place.endswith("T > 90") and why == "the cause has no frequency"


def test_an_open_pha_study_in_credits_takes_each_as_a_factor_of_ten(tmp_path):
    (scenario,) = read(tmp_path, open_pha(mode="Implicit"), name="study.opha").scenarios
    assert scenario.mitigated_frequency == pytest.approx(1e-2 * 0.1 * 0.1)


def test_text_stays_text_in_the_draft(tmp_path):
    cause = 'x: {a: "b"} #\nunits: [] {{ 7 }}\u2028y'
    quoted = cause.replace('"', '""')
    study = read(
        tmp_path, f'Cause,Frequency,IPL,PFD\n"{quoted}",1,"{quoted}",0.1\n"{quoted}!",?,,\n'
    )
    (unit,) = drafted(study, tmp_path)["units"]
    (scenario,) = unit["scenarios"].values()
    assert scenario["name"] == " ".join(cause.split())


def test_a_damaged_file_gives_a_draft_or_an_input_error(tmp_path):
    draw, outcomes = random.Random(15), set()
    pieces = [
        ",",
        ";",
        "\n",
        '"',
        "",
        "-",
        "%",
        "0",
        "1e999",
        "10^400",
        "/0",
        "PFD",
        "{",
        "[]",
        "\0",
    ]
    for _ in range(300):
        text = draw.choice([*LAYOUTS.values(), open_pha(), open_pha(False)])
        for _ in range(draw.randint(1, 6)):
            at = draw.randrange(len(text))
            text = text[:at] + draw.choice(pieces) + text[at + draw.randint(0, 6) :]
        try:
            outcomes.add(bool(drafted(read(tmp_path, text), tmp_path)["units"]))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def frequencies(path, tmp_path):
    result = assess(path, "2025-03")
    assert "placeholder_costs" in [notice["code"] for notice in result["notices"]]
    return [list(each["end_state_frequencies"].values())[-1] for each in result["scenarios"]]


def test_the_draft_runs_at_once_and_is_never_overwritten(riskcore, tmp_path):
    (tmp_path / "study.csv").write_text(ACROSS + "4,Leak,Seal fails,0.5,,10%,,,,,\n")
    arguments = "import-lopa", tmp_path / "study.csv", "--output", tmp_path / "site.yaml"
    assert riskcore(*arguments).returncode == 0
    draft = (tmp_path / "site.yaml").read_text()
    assert str(tmp_path) not in draft
    assert frequencies(tmp_path / "site.yaml", tmp_path) == pytest.approx([*RESULTS, 0.05])
    again = riskcore(*arguments)
    assert (again.returncode, (tmp_path / "site.yaml").read_text()) == (2, draft)


@pytest.mark.parametrize("name", ["worksheet.csv", "study.opha"])
def test_the_shared_studies_give_their_stated_frequencies(shared, tmp_path, name):
    study, path = read_study(shared / "cases/lopa" / name, {}, {}), tmp_path / "site.yaml"
    path.write_text(draft_site(study, path, None), encoding="utf-8")
    assert frequencies(path, tmp_path) == pytest.approx([2.1e-5, 7.5e-4, 8.0e-4])
