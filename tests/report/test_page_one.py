"""Page 1 is arranged by the risk level, and reassures of nothing that the record contradicts."""

import io
import zipfile
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import openpyxl
import pytest
from pypdf import PdfReader

from riskcore.report import pdf, render_pdf
from riskcore.report.branding import Branding
from riskcore.report.charts import level
from riskcore.report.workbook import render_workbook
from riskcore.results import Result
from riskcore.results.record import Notice
from tests.report.conftest import html_of, text_of
from tests.sites import steady, summarise, unit, without_tree, write_site

TESTS = Path(__file__).parents[1]
WIDE = {"acceptable": 1e9, "tolerable": 1e10}


def first_section(result, **keys):
    return html_of(result, **keys).partition("</section>")[0]


def assessed(folder, *units, data=None):
    site = {"units": list(units), "tolerance": WIDE}
    return summarise(write_site(folder, data, site=site), "2025-03")


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    """A leak costs 2 × 0.1 × 1000 a year, and comes 20 times as often as its target allows."""
    leak = {"frequency": 2, "target_frequency": 0.01}
    leak |= {key: unit()[key] for key in ("event_tree", "end_states")}
    keys = {"scenarios": {"leak": leak}, "losses": {"asset": {"maximum": 1000}}, "variables": {}}
    return assessed(tmp_path_factory.mktemp("held"), without_tree(**keys))


def test_a_held_verdict_says_why_and_what_to_do_and_is_not_green(held):
    html = first_section(held)
    text = text_of(html)
    assert "Verdict Tolerable if reduced" in text
    assert held.shortfalls[0] in text
    assert "risk reduction of 20. €190" in text
    assert html.count('class="row bands') == html.count('class="row bands in-doubt"') == 1
    assert "likely" not in text.partition("Acceptable: €200")[2].partition("What changed")[0]


def test_the_second_releases_summary_says_nothing_untrue_as_an_override(held):
    old = (TESTS / "report/released/summary-0.2.0.html").read_text(encoding="utf-8")
    html = first_section(held, templates={"sections/summary.html": old})
    assert held.shortfalls[0] in text_of(html)
    assert "own acceptable level" not in html
    assert "if reduced if reduced" not in html
    assert "bands in-doubt" in html


def test_a_missed_trip_stays_beside_the_verdict_however_crowded_the_page(tmp_path):
    data = steady("2025-02-01", tripped=0)
    data.loc["2025-02-10 08:00":"2025-02-10 09:00", "t"] = 130
    trip = {
        "probability": 0.1,
        "set_point": {"t": 120},
        "tripped": {"tag": "tripped", "states": [1]},
    }
    result = assessed(tmp_path, unit(barriers={"trip": trip}), data=data)
    html = first_section(result, room=0)
    assert result.verdict == "acceptable"
    assert "Trip missed a trip on 10 Feb 2025." in text_of(html)
    assert 'class="verdict in-doubt"' in html


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_most_crowded_page_is_one_page(make_result, held, paper):
    earlier = [make_result(period="2025-02", units=2)]
    result = make_result(name="Northern Works " * 12, units=2, earlier=earlier)
    faults = [Notice(level="warning", code="x", text=f"Fault {n}. " * 60) for n in range(20)]
    tasks = [held.priorities[0].model_copy(update={"text": "Mend it well. " * 60})] * 3
    changes = {"notices": faults, "priorities": tasks, "shortfalls": ["Far too often. " * 40] * 2}
    changes |= {"verdict": "tolerable", "verdict_held": True, "verdict_withheld": False}
    lives = held.tolerance.model_copy(update={"fatalities": held.tolerance})
    result = result.model_copy(update=changes | {"tolerance": lives})
    alone = {"report.html": '{% include "sections/summary.html" %}<p id="warnings"></p>'}
    branding = replace(Branding.from_files({}), paper=paper, templates=alone)
    (page,) = PdfReader(io.BytesIO(pdf.render(result, branding))).pages
    assert "more warnings" in page.extract_text()


def test_the_chart_gives_a_move_of_a_fifth_a_third_of_its_height(result):
    levels = [{"annual_loss": y, "annual_loss_as_designed": 1000.0} for y in (1000.0, 1200.0)]
    trend = [result.trend[0].model_copy(update=each) for each in levels]
    (axes,) = level.trend.__wrapped__(result.model_copy(update={"trend": trend})).axes
    bottom, top = axes.get_ylim()
    assert bottom < 1000 and 1200 < top < bottom + 600
    assert [list(line.get_ydata()) for line in axes.lines] == [[1000, 1200], [1000, 1000]]


def test_a_draft_is_marked_on_every_page_and_in_the_workbook(tmp_path, result):
    draft = assessed(tmp_path, unit(losses={"asset": {"maximum": 11_111_111}}))
    reader = PdfReader(io.BytesIO(render_pdf(draft)))
    for page in reader.pages:
        text = page.extract_text()
        assert "DRAFT" in text
        assert f"Revision 1 · riskcore {version('riskcore')}" in text
    assert reader.metadata.creator == f"riskcore {version('riskcore')}"
    assert "Draft" in reader.metadata.title
    assert "revision 1" in reader.metadata.subject
    book = openpyxl.load_workbook(io.BytesIO(render_workbook(draft)))
    assert book["Contents"]["A2"].value.startswith("DRAFT")
    assert book["Report summary"]["A1"].value.startswith("DRAFT")
    assert all("DRAFT" in sheet.oddHeader.center.text for sheet in book)
    assert "draft" not in html_of(result).lower()


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_result_of_an_earlier_method_still_renders(release):
    with zipfile.ZipFile(TESTS / f"archive/formats/release-{release}.zip") as archive:
        result = Result.model_validate_json(archive.read("s/2025-03/r2/result.json"))
    text = text_of(html_of(result))
    assert "in expected loss" in text
    assert "March 2025, revision 2" in text
    assert "made by riskcore" not in text
    assert "Report summary" in openpyxl.load_workbook(io.BytesIO(render_workbook(result)))
