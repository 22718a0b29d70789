"""A worksheet earns credit only where it clearly gives it. Every result is worked by hand."""

import json
import re

import openpyxl
import pytest

from riskcore.config import load_site
from riskcore.errors import InputError
from riskcore.starter.lopa.draft import calculations, draft_site, read_study
from tests.starter.test_import_lopa import frequencies, read

START = "Cause,Frequency,Consequence,"


def table(headings, *rows):
    """A table whose first row is an event of 0.2 a year, and whose others add to it."""
    return f"{START}{headings}\nPump stops,0.2,Fire," + "\n,,,".join(rows) + "\n"


def results(study):
    return [each.mitigated_frequency for each in study.scenarios]


def unit_of(study, tmp_path):
    (tmp_path / "site.yaml").write_text(draft_site(study, tmp_path / "site.yaml", None))
    return load_site(tmp_path / "site.yaml").units[0]


READ = {
    "the RRF still needed": (table("Alarm,PSV,TMEL,RRF,SIL", "0.1,0.1,1e-5,200,SIL 2"), 2e-3),
    "the same, next to a layer": (table("TMEL,Alarm,PSV,RRF", "1e-5,0.1,0.1,200"), 2e-3),
    "the same, under a group": (
        START + "Protection layers,,SIF requirement,\n,,,BPCS,Alarm,PFD,SIL\na,0.2,x,1,0.1,0.001,3",
        0.02,
    ),
    "no IPL": (table("Safeguard,IPL?,PFD", "PSV-7,Yes,0.01", "Rounds,No,0.1", "CCTV,,0.1"), 2e-3),
    "no IPL, asked first": (
        table("Is IPL,Safeguard 1,PFD,Is IPL,Safeguard 2,PFD", "N,Rounds,0.1,Y,PSV-7,0.01"),
        2e-3,
    ),
    "not independent": (
        table("Safeguard,Independent,Auditable,PFD", "LAH-3,N,Y,0.1", "PSV-7,Y,Y,0.01"),
        2e-3,
    ),
    "no IPL by its type": (table("Safeguard,Type,PFD", "PSV-7,IPL,0.01", "Rounds,Other,0.1"), 2e-3),
    "no IPL by its name": (table("IPL,PFD", "PSV-7,0.01", "Trip (proposed),0.1", "None,0.1"), 2e-3),
    "no mark": (table("Safeguard,IPL,PFD", "PSV-7,X,0.01", "Rounds,,0.1"), 2e-3),
    "a remark": (table("IPL,PFD,Comments", "PSV-7,0.01,", "Rounds,0.1,No credit taken"), 2e-3),
    "no credits": (table("IPL,PFD,IPL credits", "PSV-7,0.01,2", "Rounds,0.1,0"), 2e-3),
    "a proposal": (table("Existing IPL,PFD,Proposed IPL,PFD", "LAH-3,0.1,Trip,0.01"), 0.02),
    "a value given twice": (table("IPL 1,IPL 1 RRF,IPL 1 PFD", "LAH-3,10,0.1"), 0.02),
    "credits": (table("BPCS credit,Alarm credit,Relief credit,Total credits", "0,1,2,3"), 2e-4),
    "a release rate": ("Cause,Leak rate,Release (kg/h),IEF,PSV\na,12,40,0.2,0.01", 2e-3),
    "a rank beside the frequency": ("Cause,Likelihood,Initiating frequency\na,3,0.2", 0.2),
    "a list": (table("IPLs,Modifiers", "Alarm (0.1); PSV (0.01),Wind (0.5); Ignition (0.3)"), 3e-5),
    "other lists": (table("IPLs", '"Alarm (0.1), PSV (1/100) and dike (RRF 10)"'), 2e-5),
    "a list with colons": (table("IPLs", "Alarm: 0.1 PSV: 10^-2"), 2e-4),
    "lists of names and values": (table("IPLs,PFDs", "Alarm; PSV,0.1; 0.01"), 2e-4),
    "set points": (table("IPLs", "Alarm at 90%; PSV set at 0.5 barg (0.01)"), 2e-3),
    "names under a heading of values": (table("IPLs (PFD),TMEL,RRF", "Alarm (0.1),1e-4,200"), 0.02),
    "a SIF after the other layers": (
        table(
            "BPCS,Restricted access,Intermediate likelihood,SIF integrity level,Mitigated",
            "0.1,0.25,5e-3,1e-3,5e-6",
        ),
        5e-6,
    ),
    "CCPS's headings": (
        table(
            "Probability of personnel in area,Frequency of unmitigated consequence,IPLs,PFD,"
            "Safeguards (non-IPLs),Total PFD for all IPLs,Risk tolerance criteria met?",
            "0.5,0.1,Dike,0.01,Operator,0.01,No",
        ),
        1e-3,
    ),
}


@pytest.mark.parametrize("kind", READ)
def test_a_clear_worksheet_is_read(tmp_path, kind):
    text, result = READ[kind]
    assert results(read(tmp_path, text)) == pytest.approx([result])


REFUSED = {
    "PFDs as credits": (
        table("IPL No,IPL,IPL credit", "1,LAH-3,0.1", "2,Rounds,1"),
        ["pfd=IPL credit"],
        0.02,
    ),
    "one credit, or none": (table("IPL,Credit", "LAH-3,1"), ["credits=Credit"], 0.02),
    "credits as PFDs": (table("Alarm,PSV", "-1,2"), ["credits=Alarm", "credits=PSV"], 2e-4),
    "RRFs as PFDs": (table("IPL,PFD", "PSV-7,100"), ["rrf=PFD"], 2e-3),
    "the RRF needed": (table("Safeguards,RRF,Target", "Rounds,2000,1e-4"), ["ignore=RRF"], 0.2),
    "an RRF after the target": (table("IPL,Target,RRF", "PSV-7,1e-4,100"), ["rrf=RRF"], 2e-3),
    "the SIF needed": (table("BPCS,TMEL,SIF PFD", "0.1,1e-5,0.001"), ["ignore=SIF PFD"], 0.02),
    "the SIF in place": (table("BPCS,TMEL,SIF PFD", "0.1,1e-5,0.001"), ["pfd=SIF PFD"], 2e-5),
    "a status": (
        table("IPL,Status,PFD", "LAH-3,Existing,0.1", "LSHH-4,Planned,0.01"),
        ["credited=Status"],
        0.02,
    ),
    "products": (
        table("Ignition,Occupancy,Modifiers,BPCS,PSV,IPL PFD", "0.5,0.2,0.1,0.1,0.01,0.001"),
        ["ignore=Modifiers", "ignore=IPL PFD"],
        2e-5,
    ),
    "a result": (table("PSV,Fatality risk", "0.01,0.002"), ["mitigated=Fatality risk"], 2e-3),
    "an unknown factor": (table("Wind,PSV", "0.5,0.01"), ["modifier=Wind"], 1e-3),
    "two targets": (table("TMEL people,TMEL asset", "1e-5,1e-3"), ["target=TMEL people"], 0.2),
    "several pumps": (table("Number of pumps,PSV", "3,0.01"), ["count=Number of pumps"], 6e-3),
    "ranks, or not": ("Cause,Likelihood,PSV\na,3,0.01", ["frequency=Likelihood"], 0.03),
    "years": ("Cause,Frequency (years)\na,20", ["return_period=Frequency (years)"], 0.05),
    "powers": ("Cause,IEF (10^-x/yr)\na,2", ["frequency_exponent=IEF (10^-x/yr)"], 0.01),
    "a scale of ranks": ("Cause,Frequency (1-5)\na,1", ["frequency=Frequency (1-5)"], 1),
    "the PFD needed": (
        table("TMEL,Safeguards,PFD,SIL", "2e-4,Rounds,0.001,2"),
        ["ignore=PFD"],
        0.2,
    ),
    "safeguards beside IPLs": (
        table("Safeguards,PFD,IPLs,PFD", "Rounds,0.1,PSV-7,0.01"),
        ["ignore=5"],
        2e-3,
    ),
    "logarithms": ("Cause,IEF (log)\na,-2", ["frequency_exponent=IEF (log)"], 0.01),
    "exponents": (
        "Cause,Spill rate,Tolerable frequency factor,Initiating event factor\na,7.5,6,3",
        [
            "target_exponent=Tolerable frequency factor",
            "frequency_exponent=Initiating event factor",
        ],
        1e-3,
    ),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_doubt_is_refused_with_the_options_that_settle_it(tmp_path, kind):
    text, options, result = REFUSED[kind]
    with pytest.raises(InputError) as refusal:
        read(tmp_path, text)
    assert set(options) <= set(re.findall('--column "(.*?)"', str(refusal.value)))
    study = read(tmp_path, text, *options)
    assert results(study) == pytest.approx([result])
    assert kind != "exponents" or study.scenarios[0].target == 1e-6


@pytest.mark.parametrize(
    ("heading", "cell", "unit"),
    [
        ("Frequency (per batch),Ref", "0.01,", "batch"),
        ("Frequency (lift),Ref", "0.01,", "lift"),
        ("Frequency (/km/yr),Ref", "0.01,", "km"),
        ("Frequency,Ref", "1 per 100 transfers,", "transfers"),
        ("Frequency,Unit", "0.01,per start", "start"),
    ],
)
def test_an_unknown_unit_asks_how_many_come_a_year(tmp_path, heading, cell, unit):
    text = f"Cause,{heading},PSV,N\na,{cell},0.01,50\n"
    with pytest.raises(InputError, match=f'--per-year "{unit}=N".*--column "count='):
        read(tmp_path, text)
    assert results(read_study(tmp_path / "study.csv", {}, {}, {unit: 20})) == pytest.approx([2e-3])
    assert results(read(tmp_path, text, "count=N")) == pytest.approx([5e-3])


def test_the_command_prints_each_product(riskcore, tmp_path):
    (tmp_path / "s.csv").write_text("Cause,IEF per batch,IPL,PFD,TMEL\na,0.01,RD-12,0.01,1e-3\n")
    done = riskcore("import-lopa", "s.csv", "--per-year", "Batch=40", cwd=tmp_path)
    line = "0.4 a year × 0.01 (RD-12) = 0.004 a year, which misses the target of 0.001"
    assert line in done.stdout


def test_a_form_for_one_scenario_is_refused(tmp_path):
    rows = ["Scenario 1,Description,Probability,Frequency", "Consequence,Fire,,"]
    rows += ["Initiating event,Loop fails,,0.1", "Independent protection layers,Dike,0.01,"]
    with pytest.raises(InputError, match="headings down the page"):
        read(tmp_path, "\n".join(rows))


def test_other_sheets_give_no_scenarios(tmp_path):
    book = openpyxl.Workbook()
    for rows in (
        [["Cause", "Frequency", "IPL", "PFD"], ["Pump stops", 0.2, "PSV-7", 0.01]],
        [["Initiated by", "Gas rate"], ["Heat", 30]],
        [["Initiating event", "Frequency"], ["Loop fails", 0.1]],
        [["Cause", "Likelihood", "Safeguards"], ["Pump stops", 3, "Relief valve"]],
    ):
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "study.xlsx")
    study = read_study(tmp_path / "study.xlsx", {}, {})
    assert (results(study), len(study.not_imported)) == (pytest.approx([2e-3]), 3)


def test_the_separator_is_the_one_that_gives_a_header(tmp_path):
    text = "Cause,Frequency,IPLs\n" + "".join(f"{c},0.2,A (0.1); B (0.5)\n" for c in "abc")
    assert results(read(tmp_path, text)) == pytest.approx([0.01] * 3)
    assert read(tmp_path, f"sep=,\n{text}").title == ""


def test_rows_that_differ_in_an_unknown_column_are_not_multiplied(tmp_path):
    text = "Deviation,Cause,Frequency,IPL,PFD\nHigh,a,0.2,LAH-3,0.1\nLow,a,0.2,LAL-3,0.1\n"
    assert results(read(tmp_path, text)) == pytest.approx([0.02, 0.02])
    text = "Cause,Frequency,Occupancy\na,0.2,0.5\na,0.2,0.1\n"
    assert results(read(tmp_path, text)) == pytest.approx([0.1, 0.02])


def test_layers_on_one_vessel_are_two_barriers(tmp_path):
    names = ["T-20 bund, TK-20", "Vent on TK-20", "PSV-21 on TK-20", "Relief valve PSV-21"]
    text = "Cause,Frequency,IPL,PFD\n" + "".join(f'"{n}!",0.2,"{n}",0.01\n' for n in names)
    assert len(unit_of(read(tmp_path, text), tmp_path).barriers) == 3


@pytest.mark.parametrize("again", ["Pump stops,0.2,Fire", ",,"])
def test_a_row_for_each_category_is_one_cause_with_several_losses(tmp_path, again):
    text = table("Category,TMEL,Occupancy,PSV", "People,1e-5,0.5,0.01")
    study = read(tmp_path, f"{text}{again},Asset,1e-3,,0.01\nLeak,0.2,Fire,Asset,1e-2,,\n")
    unit = unit_of(study, tmp_path)
    people, asset, other = unit.all_scenarios
    assert results(study) == pytest.approx([1e-3, 2e-3, 0.2])
    assert people.cause == asset.cause == "pump_stops" and other.cause is None
    assert (people.target_frequency, asset.target_frequency, len(unit.losses)) == (1e-5, 1e-3, 2)
    assert people.name != asset.name


def test_a_total_of_causes_shares_its_target(tmp_path):
    text = "Consequence,TMEL,Cause,Frequency,PSV\nFire,1e-3,a,0.07,0.01\n,,b,0.05,0.01\n"
    assert "but their sum does not" in read(tmp_path, text).warnings[0]
    study = read(tmp_path, f"{text},,Total,,\n")
    assert [each.consequence for each in unit_of(study, tmp_path).all_scenarios] == ["fire"] * 2
    assert "0.0007 + 0.0005 = 0.0012 a year, which misses" in calculations(study)[-1]


@pytest.mark.parametrize(("target", "of_barrier"), [("1e-3", 2), ("2e-6", None)])
def test_the_draft_keeps_what_the_study_says(tmp_path, target, of_barrier):
    """The SIF meets the first target. The second needs a further SIF, of SIL 2."""
    headings = "No.,Severity,IPL,PFD,TMEL,Required SIL,Recommendations"
    text = table(headings, f"1.10,4,SIF-12,0.005,{target},SIL 2,Test it", ",,,,,,Tag it: now")
    unit = unit_of(read(tmp_path, text), tmp_path)
    (kept,) = unit.all_scenarios
    assert (kept.number, kept.severity, kept.required_sil) == ("1.10", "4", 2)
    assert kept.recommendations == ["Test it", "Tag it: now"]
    assert unit.barriers["sif_12"].required_sil == of_barrier


def open_pha(deviation, visibility):
    safeguard = {"ID": "s", "Safeguard": "Trip", "Is_Ipl": "true", "Pfd": "0.005"}
    return json.dumps(
        {
            "Settings": {"Column_Visibility": visibility},
            "Nodes": [{"Deviations": [deviation]}],
            "Safeguards": [safeguard | {"Selected_Sil": "Sil2"}],
            "Lopa_Recommendations": [{"ID": "r", "Lopa_Recommendation": "Add a PSV"}],
            "Risk_Criteria": {"Severities": [{"ID": "v", "RM_Description": "Major"}]},
        }
    )


@pytest.mark.parametrize(
    ("of_causes", "result"),
    [
        ({"Enabling_Events": True}, 1e-4),
        ({"Enabling_Events": False}, 2e-4),
        ({"Enabling_Events_Children": {"EE_Probability": False}}, 2e-4),
        ({"Consequences_Children": {"Conditional_Modifiers": False}}, 5e-4),
        ({"Consequences_Children": {"Safeguard_IDs": False}}, 0.02),
    ],
)
def test_open_pha_counts_only_visible_columns(tmp_path, of_causes, result):
    consequence = {
        "Consequence": "Fire",
        "Conditional_Modifiers": [{"CM_Description": "Ignition", "CM_Probability": "0.2"}],
        "Safeguard_IDs": [{"ID": "s"}],
    }
    cause = {"Cause": "a", "Frequency": "0.2", "Consequences": [consequence]}
    cause["Enabling_Events"] = [{"EE_Description": "Start-up", "EE_Probability": "0.5"}]
    shown = {"Nodes_Children": {"Deviations_Children": {"Causes_Children": of_causes}}}
    study = read(tmp_path, open_pha({"Causes": [cause]}, shown), name="s.opha")
    assert results(study) == pytest.approx([result])


def test_an_open_pha_target_is_for_the_sum_of_its_causes(tmp_path):
    causes = [{"Cause": c, "Frequency": "0.014", "Safeguard_IDs": [{"ID": "s"}]} for c in "ab"]
    consequence = {"Consequence": "Fire", "Tmel_Safety": "1E-4", "Causes": causes}
    consequence |= {"Safety_Severity_ID": "v", "Lopa_Recommendation_IDs": [{"ID": "r"}]}
    study = read(tmp_path, open_pha({"Consequences": [consequence]}, {}), name="s.opha")
    unit = unit_of(study, tmp_path)
    first, second = unit.all_scenarios
    assert first.consequence == second.consequence == "fire" and first.target_frequency == 1e-4
    assert (first.severity, first.recommendations) == ("Major", ["Add a PSV"])
    assert unit.barriers["trip"].required_sil == 2
    assert sum(frequencies(tmp_path / "site.yaml", tmp_path)) == pytest.approx(1.4e-4)

    consequence |= {"Tmel_Asset": "1E-2", "Mel_Asset": "1E-3"}
    study = read(tmp_path, open_pha({"Consequences": [consequence]}, {}), name="s.opha")
    links = [(each.cause, each.consequence) for each in unit_of(study, tmp_path).all_scenarios]
    assert links == [(c, f"{of}_fire") for c in "ab" for of in ("safety", "asset")]
    assert "the causes that were read give 0.00014" in study.warnings[0]
