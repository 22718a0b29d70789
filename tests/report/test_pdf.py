import builtins
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pdfplumber
import pytest
from page import validate_pdf_bytes
from pypdf import PdfReader

from riskcore.errors import UnavailableError
from riskcore.report import pdf, render_pdf
from riskcore.report.assets import Assets
from riskcore.report.branding import Branding
from riskcore.results.record import Notice
from tests.report.conftest import html_of


def dollars(amount):
    """Three significant figures, for an amount from 100 to a million."""
    return f"US${float(f'{amount:.3g}'):,.0f}"


def read(content):
    return PdfReader(io.BytesIO(content))


def pages(content):
    return [" ".join(each.extract_text().split()) for each in read(content).pages]


@pytest.fixture(scope="module")
def plain(result):
    return render_pdf(result)


def test_page_one_gives_figure_verdict_contributor_and_warning(plain, result):
    first = pages(plain)[0]
    for text in (
        dollars(result.expected_loss), "Not judged", dollars(result.annual_loss), "from 2 months",
        "Quality", "Data covers only 64.5%", "Too much of the month is unknown", "Simulated data",
    ):  # fmt: skip
        assert text in first
    assert not any(word in first.lower() for word in ("probabilit", "brier", "posterior"))


def test_chapters_give_the_figures_and_charts_have_real_text(plain, result):
    text = " ".join(pages(plain)[2:])
    for part in (
        dollars(result.expected_loss_from_excursions), "US$3.84 million", "2 Mar 04:00", "9.8%",
        dollars(result.expected_loss_from_precursors), "110.0004", "No data", "Range",
        "not a safety system",
    ):  # fmt: skip
        assert part in text


def test_bookmarks_and_contents_lead_to_their_headings(plain):
    reader, text = read(plain), pages(plain)
    chapters = [item for item in reader.outline if not isinstance(item, list)]
    assert [item.title for item in chapters] == [
        "Summary", "Contents", "Overview", "Works unit 0", "Appendix: Works unit 0", "Data quality",
        "Method and assumptions",
    ]  # fmt: skip
    contents = text[1].replace(".", "").replace(" ", "")
    for item in chapters[2:]:
        number = reader.get_destination_page_number(item) + 1
        assert item.title in text[number - 1]
        assert f"Page {number} of {len(text)}" in text[number - 1]
        assert f"{item.title.replace(' ', '')}{number}" in contents
    assert reader.metadata.title == "Works: Monthly risk report, March 2025 (simulated data)"


def test_the_running_header_names_the_chapter_that_the_page_begins_in(make_result):
    content = render_pdf(make_result(units=3))
    reader = read(content)
    chapters = [item for item in reader.outline if not isinstance(item, list)]
    starts = [(reader.get_destination_page_number(item), item.title) for item in chapters]
    run_on = 0
    with pdfplumber.open(io.BytesIO(content)) as document:
        for number, page in enumerate(document.pages[1:], start=1):
            header, first_line = page.extract_text().splitlines()[:2]
            begun = [title for at, title in starts if at < number or title == first_line]
            assert header == f"Works {begun[-1]}"
            run_on += any(at == number and title != first_line for at, title in starts)
    assert run_on


def test_a_report_on_one_unit_is_short_and_its_pages_are_filled(plain):
    with pdfplumber.open(io.BytesIO(plain)) as document:
        assert len(document.pages) <= 8
        for page in document.pages[1:-1]:
            body = [char["bottom"] for char in page.chars if char["bottom"] < page.height - 45]
            assert max(body) > page.height * 2 / 3


def broken_rules(content, profile):
    return {each.rule_id for each in validate_pdf_bytes(content, profile=profile).failures}


def test_the_pdf_passes_the_archiving_rules(plain):
    # PDF/A-3 allows compressed metadata, and the streams' lengths are checked here instead.
    assert broken_rules(plain, "3a") <= {"PDFA3A-METADATA-FILTER-001", "PDFA3A-STREAM-LENGTH-001"}
    streams = list(re.finditer(rb"/Length (\d+)[^\n]*>>\nstream\n", plain))
    assert len(streams) == plain.count(b"\nendstream")
    assert all(plain.startswith(b"\nendstream", each.end() + int(each[1])) for each in streams)


def test_the_pdf_passes_the_accessibility_rules_without_claiming_to(plain):
    assert broken_rules(plain, "ua1") == {"PDFUA1-ID-PART-001", "PDFUA1-ID-SCHEMA-001"}


def test_no_two_headings_share_an_anchor(make_result):
    ageing = {
        "probability": 0.1,
        "rate_per_hour": 1e-5,
        "test_interval": "1y",
        "since": "2025-01-01",
    }
    result = make_result(units=2, barriers={"A": ageing, "B": {"probability": 0.02}})
    html = html_of(result, room=3)
    anchors = re.findall(r' id="([^"]+)"', html)
    assert "Barrier health" in html
    assert len(anchors) == len(set(anchors))
    assert set(re.findall(r' href="#([^"]+)"', html)) <= set(anchors)


def test_an_override_of_the_model_section_finds_the_page_that_it_links_to(make_result):
    assert 'id="unit-1-health"' not in html_of(result := make_result(units=2))
    own = {"sections/model.html": '<a class="page" href="#{{ anchor }}-health"></a>'}
    assert 'id="unit-1-health"' in html_of(result, templates=own)


def test_another_process_gives_the_same_bytes(plain, result, tmp_path):
    (tmp_path / "matplotlibrc").write_text("font.size: 30\nlines.marker: o\n")
    code = (
        "import sys; from riskcore.report import render_pdf;"
        "from riskcore.results import Result;"
        "sys.stdout.buffer.write(render_pdf(Result.model_validate_json(sys.stdin.buffer.read())))"
    )
    changes = {"TZ": "Asia/Tokyo", "PYTHONHASHSEED": "7", "MATPLOTLIBRC": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code],
        input=result.to_json(),
        env=os.environ | changes,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        check=True,
    )
    assert done.stdout == plain
    assert done.stderr == b""


def test_only_the_packaged_fonts_are_used(make_result):
    content = render_pdf(make_result(word="Тест Δp ⌀\a"))
    with pdfplumber.open(io.BytesIO(content)) as document:
        fonts = {char["fontname"] for page in document.pages for char in page.chars}
    assert fonts
    assert all("Report" in font for font in fonts)


def test_markup_prints_as_text(make_result):
    name, word = '<img src="x.png">"}{{7*7}}', r"_$x^$<b>&\N"
    text = pages(render_pdf(make_result(name=name, word=word)))
    assert name in text[0]
    assert all(name in page for page in text[1:])  # the running header
    whole = " ".join(text)
    assert f"{word} trip" in whole
    assert whole.count(f"{word} (°C)") == 2  # a heading, and the loss curve's axis


def test_the_fetcher_refuses_all_but_assets(tmp_path):
    (tmp_path / "logo.svg").write_text("<svg/>")
    assets = Assets(Branding.from_files({}), "")
    fetch = pdf._fetcher(pdf.load_weasyprint(), assets)
    assert fetch(assets.svg("<svg/>")).read() == b"<svg/>"
    for url in ((tmp_path / "logo.svg").as_uri(), "data:text/plain,x", "asset:unknown"):
        with pytest.raises(PermissionError):
            fetch(url)


def test_a_crowded_first_page_stays_one_page_and_nothing_leaves_the_margins(make_result):
    result = make_result(name="Northern Works " * 12, word="W" * 70, units=4)
    faults = [Notice(level="warning", code="x", text=f"Fault {n}. " * 20) for n in range(20)]
    result = result.model_copy(update={"notices": faults})
    content = render_pdf(result)
    text = pages(content)
    assert "64.5%" in text[0]
    assert "more warnings" in text[0]
    assert read(content).get_destination_page_number(read(content).outline[1]) == 1
    assert "Fault 19." in " ".join(text[1:])
    with pdfplumber.open(io.BytesIO(content)) as document:
        for page in document.pages[:8]:
            assert all(char["x0"] > 49 and char["x1"] < page.width - 49 for char in page.chars)


def test_a_quiet_month_without_a_tolerance(make_result):
    result = make_result(episodes=0, tolerance=None)
    note = Notice(level="note", code="aside", text="A small aside.")
    changes = {"notices": [note]}
    units = [result.units[0].model_copy(update=changes)]
    first, *rest = pages(render_pdf(result.model_copy(update={"units": units})))
    assert "No tolerance is set" in first
    assert "partial" not in first
    assert "A small aside." not in first
    assert "A small aside." in " ".join(rest)
    assert "No episode began" in " ".join(rest)


def test_a_verdict_that_comes_from_a_unit_says_so(make_result):
    result = make_result(units=2, site={"tolerance": {"acceptable": 163_399, "tolerable": 1e6}})
    worse = result.units[1].model_copy(update={"verdict": "intolerable"})
    changes = {"units": [result.units[0], worse], "verdict": "intolerable", "annual_loss": 163_400}
    changes["verdict_withheld"] = False
    first = pages(render_pdf(result.model_copy(update=changes)))[0]
    assert "Works unit 1 is above its own tolerable level" in first
    assert "US$163,400" in first  # three figures would put it below the acceptable level


def test_missing_pango_names_the_command(result, monkeypatch):
    real = builtins.__import__

    def without_pango(name, *args, **kwargs):
        if name == "weasyprint":
            raise OSError("cannot load library 'libpango-1.0-0'")
        return real(name, *args, **kwargs)

    monkeypatch.setattr(builtins, "__import__", without_pango)
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(UnavailableError, match="brew install pango"):
        render_pdf(result)


def test_every_episode_and_tag_is_listed(make_result):
    text = " ".join(pages(render_pdf(make_result(episodes=200, tags=108))))
    assert text.count("110.0004 °C") == 200 + 10  # the costliest stand in the chapter too
    assert all(f"TI{n:03}" in text for n in range(108))
