"""`init --from --study`: which tags are matched, which are only listed, and the set points."""

import shlex

import numpy as np
import pandas as pd
import pytest

from riskcore.config import load_site
from riskcore.config.placeholders import draft_notices
from tests.sites import assess

HEADER = "Node,Cause,Frequency,Consequence,IPL,PFD"


@pytest.fixture
def init(in_process, tmp_path):
    """Draft from a study and from tags that stay near 10, but for three rises to 13."""

    def run(study, tags=("PI101 [barg]",), *options, status=0):
        times = pd.date_range("2025-02", "2025-04", freq="h", inclusive="left", name="time")
        values = 10 + 0.1 * np.random.default_rng(1).normal(size=len(times))
        for start in (100, 800, 1200):
            values[start : start + 5] = [11, 12.5, 13, 12.5, 11]
        pd.DataFrame(dict.fromkeys(tags, values.round(3)), times).to_csv(tmp_path / "export.csv")
        (tmp_path / "study.csv").write_text(study, encoding="utf-8")
        files = "--from", tmp_path / "export.csv", "--study", tmp_path / "study.csv"
        done = in_process("init", tmp_path / "plant", *files, *options)
        assert done.returncode == status, done.stderr
        if status:
            assert not (tmp_path / "plant").exists()
            return done.stderr
        return load_site(tmp_path / "plant/site.yaml").units, done.stdout

    return run


def study(*ipls):
    rows = [f'{",,," if n else "Drum,Shuts,0.1,Burst"},"{ipl}",0.1' for n, ipl in enumerate(ipls)]
    return "\n".join([HEADER, *rows])


def trigger(unit, key="shuts"):
    found = unit.scenarios[key].trigger
    return found and (unit.variables[found.variable].tag, found.side)


def set_points(unit):
    return {
        each.name: value for each in unit.barriers.values() for value in each.set_point.values()
    }


@pytest.mark.parametrize(
    ("ipl", "tags", "side"),
    [
        ("PAH-101", ["PI101", "TI101", "PI1010", "PDI101", "PV101", "P101"], "high"),
        ("Alarm PAHH101 and operator", ["10PT0101.PV", "10TT0102.PV"], "high"),
        ("10-PZHH-0101 shuts FIC-102", ["10PT0101.PV", "20PT0101.PV", "10FT0102.PV"], "high"),
        ("PAL 101", ["UNIT1.PIC101.PV", "UNIT1.PIC101.OP", "UNIT1.PIC101.SP"], "low"),
        ("PSHH-101A", ["PT-101A", "PT-101B"], "high"),
        ("PSLL-101A/B/C (2oo3), SIL 2", ["pi_101_pv", "SI2"], "low"),
        ("PDAH-101", ["DPT101", "PT101"], "high"),
        ("LAH-10-101", ["LIC-10-101/PID1/PV.CV", "LIC-20-101/PID1/PV.CV"], "high"),
        ("High pressure trip on PT-101", ["PI101 Drum pressure"], "high"),
        ("Trip on PT-101 at 8 barg", ["PT101"], "low"),
        ("FAL-103", ["FI103 [l/h]", "FI103.HI"], "low"),
        ("TZAHH-7", ["TIRCA7"], "high"),
    ],
)
def test_a_shared_loop_is_proposed(init, ipl, tags, side):
    (unit,), printed = init(study(ipl), tags)
    assert trigger(unit) == (tags[0], side)
    assert "share the loop" in unit.scenarios["shuts"].proposed
    assert unit.scenarios["shuts"].proposed in printed


@pytest.mark.parametrize(
    ("ipls", "tags", "why"),
    [
        (["PAH-101"], ["PI101", "PT101"], "any of PI101, PT101"),
        (["PAH-101"], ["UNIT1.PI101", "UNIT2.PI101"], "any of"),
        (["PAH-101"], ["PT101A"], "only one has a suffix"),
        (["PSHH-101A"], ["PT101B"], "another prefix or suffix"),
        (["20-PAH-101"], ["10PT101"], "another prefix or suffix"),
        (["PAH-101"], ["10PT101", "20TT300"], "only one names its plant"),
        (["10-PAH-101", "20-PAHH-101"], ["PT101"], "only one names its plant"),
        (["PAH-101"], ["PIC101.OP", "PIC101.SP"], "no measured value"),
        (["PSV-101"], ["PI101"], "numbered apart"),
        (["PIC-101"], ["PI101"], "on which side"),
        (["FAL-101", "TAHH-102"], ["FI101", "TI102"], "FI101 low and TI102 high"),
        (["PAH-101"], ["PDI101", "TI101", "PI102"], None),
        (["Dike around TK-101 at 101 m"], ["TI101", "AT101"], None),
    ],
)
def test_a_doubtful_match_is_listed_and_not_made(init, ipls, tags, why):
    (unit,), printed = init(study(*ipls), tags)
    assert (trigger(unit), unit.has_source, unit.scenarios["shuts"].frequency) == (None, False, 0.1)
    doubts = [line for line in printed.splitlines() if "In doubt" in line]
    assert why in doubts[0] if why else not doubts


@pytest.mark.parametrize(
    ("ipl", "value"),
    [
        ("PAHH-101 at 12 barg", 12),
        ("PAHH 101 (12,5 bar(g)), 2oo3, acts within 10 min", 12.5),
        ("PAHH-101 set point: 12", 12),
        ("PAHH-101 > 12.5 BARG SHUTS XV-7", 12.5),
        ("PALL-101 @ 8barg", 8),
        ("PAH-101, response at 15 minutes", None),
    ],
)
def test_a_set_point_in_a_name_is_the_limit(init, ipl, value):
    (unit,), _ = init(study(ipl))
    variable = unit.variables["PI101"]
    assert set_points(unit).get(ipl) == value
    assert (variable.high or variable.low) == (value or max(filter(None, variable.proposed)))
    assert (variable.proposed is None) == bool(value)


@pytest.mark.parametrize(
    ("ipl", "tag", "why"),
    [
        ("PAH-101 at 13 bara", "PI101 [barg]", "the tag is in barg"),
        ("PAH-101 at 174 psig", "PI101", "out of scale"),
        ("PAL-101 at 0.8 MPa", "PI101", "out of scale"),
        ("PAH-101 at 1.2 MPa", "PI101", "no high limit"),
        ("PAH-101 at 12 barg or 14 barg", "PI101", "not one value"),
        ("TAH-101 at 54 °F", "TI101 [degC]", "the tag is in degC"),
    ],
)
def test_a_doubtful_set_point_is_left_out_and_the_limit_is_a_placeholder(init, ipl, tag, why):
    (unit,), printed = init(study(ipl), [tag])
    assert why in printed
    assert not set_points(unit)
    assert "guessed from the data" in draft_notices(unit)[-1].text


BOTH = {"PAH-101": 12, "PSHH-101": 14}


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("IPL,Set point (barg),PFD", "PAH-101,12,0.1\n,,,PSHH-101,14,0.01", BOTH),
        ("IPL,PFD,Setting", '"PAH-101\nPSHH-101","0.1\n0.01","12 barg\n14 barg"', BOTH),
        ("IPL 1,Setpoint,PFD,IPL 2,Setpoint,PFD", "PAH-101,12,0.1,PSHH-101,14,0.01", BOTH),
        ("IPL 1,PFD,Setpoint,IPL 2,PFD,Setpoint", "PAH-101,0.1,12,PSHH-101,0.01,14", BOTH),
        ("IPL 1,PFD,IPL 2,PFD,Set point 2,Set point 1", "PAH-101,0.1,PSHH-101,0.01,14,12", BOTH),
        ("Alarm,PFD,Trip,PFD,Trip point,Alarm limit", "PAH-101,0.1,PSHH-101,0.01,14,12", BOTH),
        (
            "IPL 1,PFD,IPL 2,PFD,Set points",
            "PAH-101,0.1,PSHH-101,0.01,PSHH-101: 14; PAH-101: 12",
            BOTH,
        ),
        ("IPL,Tag,Set point,PFD", "Alarm,PAH-101,12 barg,0.1", {"Alarm PAH-101": 12}),
        ("IPL 1,PFD,IPL 2,PFD,Set point", "PAH-101,0.1,PSHH-101,0.01,14", {}),
        ("IPL 1,PFD,IPL 2,PFD,Set point", "PAH-101,0.1,PSV-7,1,14", {}),
        ("IPL,Set point (kPa),PFD", "PAH-101,12,0.1", {}),
        ("IPL,Set point,PFD", "PAH-101,12,0.1\nLeaks,0.1,Fire,PAH-101,13,0.1", {}),
    ],
)
def test_a_column_of_set_points(init, headings, cells, expected):
    (unit,), printed = init(f"Cause,Frequency,Consequence,{headings}\nShuts,0.1,Burst,{cells}")
    assert set_points(unit) == expected
    assert ("In doubt" in printed) == (not expected)


def test_ipls_are_ordered_as_they_act_and_the_first_gives_the_limit(init):
    ipls = "Bund", "PSV-101 at 16 barg", "PSHH-101 at 14 barg", "PAH-101 at 12 barg", "BPCS loop"
    (unit,), printed = init(study(*ipls))
    steps = [unit.barriers[key].name for key in unit.all_scenarios[0].barriers]
    assert steps == [ipls[n] for n in (4, 3, 2, 0, 1)]
    assert unit.variables["PI101"].high == 12
    assert "; 3 episodes)" in printed


def test_only_matched_units_get_the_export_and_the_draft_runs(init, in_process, tmp_path):
    rows = (
        'Drum,Shuts,0.1,Burst,"PAH-101 at 12 barg",0.1',
        ",,,Leak,Bund,0.1",  # a second consequence of that event
        "Drum,Corrodes,0.01,Leak,Bund,0.1",
        "Bay,Hose parts,0.02,Spill,Bund,0.1",
    )
    (drum, bay), printed = init("\n".join([HEADER, *rows]))
    assert (drum.has_source, bay.has_source) == (True, False)
    assert [bool(each.trigger) for each in drum.scenarios.values()] == [True, True, False]
    period = shlex.split(printed.splitlines()[-1])[-1]
    result = assess(tmp_path / "plant/site.yaml", period)
    assert len(result["episodes"]) == 2
    assert result["scenarios"][2]["demand_rate"] == pytest.approx(0.01)
    assert "draft" in [notice["code"] for notice in result["notices"]]


def test_check_lists_the_placeholders_until_none_is_left(init, in_process, tmp_path):
    init(study("PAH-101"))
    path = tmp_path / "plant/site.yaml"
    text = path.read_text(encoding="utf-8")
    listed = in_process("check", path).stdout.partition("most important first:\n")[2].splitlines()
    kinds = ["Costs", "Triggers", "Limits", "Tolerance", "Name"]
    assert [line.split()[1].strip(".,") for line in listed[::2]] == kinds
    places = [line.partition(", line ")[2].partition(" ")[0] for line in listed[1::2]]
    starts = [text.splitlines()[int(n) - 1].split()[0] for n in places if n]
    assert starts == ['"burst":', "proposed:", "high:", "name:"]

    kept = [line for line in text.splitlines() if not line.lstrip().startswith("proposed:")]
    text = "\n".join(kept).replace("11111111", "5000").replace("# tolerance", "tolerance")
    path.write_text(text.replace("My site", "Works"), encoding="utf-8")
    assert in_process("check", path).stdout.endswith("No placeholder is left.\n")
    assert draft_notices(load_site(path).units[0]) == []


def test_the_user_settles_a_doubt_or_names_a_tag_without_a_loop(init):
    tags = ["Drum pressure", "TI102", "PT101"]
    (unit,), _ = init(
        study("PAH-101 at 12 barg", "TAHH-102"), tags, "--match", "pah101=drum pressure"
    )
    assert trigger(unit) == ("Drum pressure", "high")
    assert set_points(unit) == {"PAH-101 at 12 barg": 12}


@pytest.mark.parametrize(
    ("match", "why"),
    [("PAH-10=PI101", "no credited IPL"), ("PAH-101=PI1O1", "Did you mean"), ("PAH", "IPL=TAG")],
)
def test_a_wrong_match_is_refused(init, match, why):
    assert why in init(study("PAH-101"), ["PI101"], "--match", match, status=2)


def test_the_options_of_a_study_apply(init):
    text = 'Cause,How often (per batch),Consequence,IPL,PFD\nShuts,"1,500",Burst,PAH-101,1/10'
    options = "--column", "frequency=B", "--per-year", "batch=2"
    assert "--study-set decimal=" in init(text, ["PI101"], *options, status=2)
    (unit,), _ = init(text, ["PI101"], *options, "--study-set", "decimal=comma")
    assert unit.scenarios["shuts"].frequency == 3


def test_a_study_alone_is_drafted_with_its_actions(in_process, tmp_path):
    (tmp_path / "s.csv").write_text(f"{HEADER},Recommendation\nDrum,Shuts,0.1,Burst,PAH-1,0.1,Test")
    assert in_process("init", tmp_path / "plant", "--study", tmp_path / "s.csv").returncode == 0
    assert "Actions: 1 listed" in in_process("check", tmp_path / "plant/site.yaml").stdout


def test_text_stays_text(init):
    odd = "PAH-101 at 12 barg: {a} #1 '\\ \x85 [x]"
    (unit,), _ = init(study(odd), ['PI101 {b}: "x" #2'])
    assert set_points(unit) == {" ".join(odd.split()): 12}
