"""An engineer can redo each LOPA line from the printed page, the bow-tie and the workbook."""

import io
import re
from math import prod
from xml.etree import ElementTree

import openpyxl
import pdfplumber
import pytest

from riskcore.report import render_pdf
from riskcore.report.charts.bow_tie import bow_tie
from riskcore.report.workbook import render_workbook
from tests.report.conftest import html_of, text_of
from tests.sites import faded, steady, summarise, without_tree, write_site

YEARS = 31 / 365.25
# The worst end state's frequency, worked out by hand.
FREQUENCIES = {
    "Coolant is lost": 0.2 * 0.5 * (1 - 0.9 * 0.97) * 0.0123 * 0.3,
    "Feed surges": 0.07 * 0.0123,
    "Two of three fail": 2 * (0.1 * 0.03 + 0.1 * 0.0123 + 0.03 * 0.0123 - 2 * 0.1 * 0.03 * 0.0123),
    # The alarm acts inside the limit, so the episodes on record have already beaten it.
    "Heater runs away": faded(2, YEARS) * 1 * 0.0123,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    def scenario(name, steps, kind="sequence", states=2, **keys):
        mild = {f"stopped_by_{n}": {"name": f"Stopped early {n}", "losses": []} for n in "abc"}
        end_states = dict(list(mild.items())[:states])
        end_states["rupture_v1"] = {"name": "Vessel bursts", "losses": ["cost_v1"]}
        tree = {"kind": kind, "steps": steps}
        return {"name": name, "event_tree": tree, "end_states": end_states, **keys}

    summed = {"consequence": "burst", "target_frequency": 9e-4}
    unit = without_tree(
        barriers={
            "alarm": {"probability": 0.1, "set_point": {"t": 105}, "basis": "Drill of May"},
            "operator": 0.1,
            "standby": 0.03,
            "psv_1": {"name": "Relief valve", "probability": 0.0123},
        },
        losses={"cost_v1": {"name": "Rebuilding", "maximum": 1e6}},
        scenarios={
            "s_1": scenario(
                "Coolant is lost",
                [["operator", "standby"], "psv_1"],
                frequency=0.2,
                enabling={"summer": 0.5},
                modifiers={"ignition": 0.3},
                **summed,
            ),
            "s_2": scenario("Feed surges", ["psv_1"], states=1, frequency=0.07, **summed),
            "s_3": scenario(
                "Two of three fail", ["operator", "standby", "psv_1"], "count", frequency=2
            ),
            "s_4": scenario(
                "Heater runs away", ["alarm", "psv_1"], trigger={"variable": "t", "side": "high"}
            ),
        },
    )
    data = steady()
    data.iloc[[500, 2500], 0] = 120
    path = write_site(tmp_path_factory.mktemp("lopa"), data, site={"units": [unit]})
    return summarise(path, "2025-03")


@pytest.fixture(scope="module")
def pages(study):
    with pdfplumber.open(io.BytesIO(render_pdf(study))) as document:
        return [page.extract_text() for page in document.pages]


def value(text):
    return float(text.replace("−", "-").replace(",", ""))


@pytest.mark.parametrize("name", FREQUENCIES)
def test_each_printed_line_multiplies_out(pages, name):
    number = r"\d[\d.,]*(?:e−\d+)?"
    table = rf"{name} Stated As used Remarks\n(.*?)= Vessel bursts, a year ({number})"
    ((rows, result),) = [found for page in pages for found in re.findall(table, page, re.DOTALL)]
    used = re.findall(rf"^(?:Demands a year|× .*?) (?:–|{number}) ({number})", rows, re.MULTILINE)
    assert len(used) == rows.count("\n× ") + 1
    assert prod(map(value, used)) == pytest.approx(value(result), rel=0.01)
    assert value(result) == pytest.approx(FREQUENCIES[name], rel=0.01)


def test_a_line_says_why_a_factor_differs_and_what_its_target_is_for(pages):
    text = " ".join(" ".join(pages).split())
    assert "× Alarm 0.1 1 Raised, since episodes on record get past it" in text
    assert "× Adjustment for an event tree that is not" in text
    assert (
        "With its other causes: 0.000908 Target for all its causes together 0.0009 Missed" in text
    )


def test_the_bow_ties_boxes_multiply_out(study):
    root = ElementTree.fromstring(bow_tie(study.units[0]))
    words = " ".join(each.text for each in root if each.tag.endswith("text"))
    rows = re.split(f"({'|'.join(FREQUENCIES)})", words)[1:]
    assert len(rows) == 2 * len(FREQUENCIES)
    for name, row in zip(rows[::2], rows[1::2], strict=True):
        factors = [row.split()[0], *re.findall(r"× (\S+)", row)]
        assert prod(map(value, factors)) == pytest.approx(FREQUENCIES[name], rel=0.01)


def test_the_workbooks_formulas_give_their_cached_values(study):
    content = render_workbook(study)
    live = openpyxl.load_workbook(io.BytesIO(content))["LOPA scenarios"]
    cached = openpyxl.load_workbook(io.BytesIO(content), data_only=True)["LOPA scenarios"]
    for row in range(3, 3 + len(FREQUENCIES)):
        expected = pytest.approx(FREQUENCIES[live[f"B{row}"].value], rel=0.002)
        cells = live[f"D{row}"].value.removeprefix("=").split("*")
        assert prod(live[cell].value for cell in cells) == expected
        assert cached[f"D{row}"].value == expected
    causes = [row for row in cached.iter_rows(min_row=3, values_only=True) if row[7]]
    total = FREQUENCIES["Coolant is lost"] + FREQUENCIES["Feed surges"]
    assert [row[6:9] for row in causes] == [(pytest.approx(total), 9e-4, "No")] * 2
    assert causes[0][5] == causes[1][5]


def test_losses_and_end_states_go_by_their_names(study, pages):
    assert not re.findall(r"\w+_\w+", " ".join(pages))
    assert "Rebuilding" in pages[1]
    assert "Heater runs away: Vessel bursts" in text_of(html_of(study))


def test_the_key_assumptions_show_their_basis_or_its_absence(study):
    table = text_of(html_of(study)).partition("Key assumptions and their basis")[2]
    assert re.search(r"Relief valve PFD 0.0123 €[\d,]+ No basis given", table)
