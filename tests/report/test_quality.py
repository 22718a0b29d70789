import io

from pypdf import PdfReader

from riskcore.report import render_pdf


def test_the_chapter_accounts_for_downtime_tags_and_minor_units(make_result):
    stop = {"start": "2025-03-10", "end": "2025-03-11", "reason": "Catalyst <change>"}
    pages = PdfReader(io.BytesIO(render_pdf(make_result(units=6, shutdowns=[stop])))).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    for part in ("Catalyst <change>", "288 more in downtime", "Data of the other units"):
        assert part in text
    assert "Coverage Downtime Gaps" in text  # no heading is broken to fit its column
