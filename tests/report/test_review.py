"""The management pages say what result.json says."""

import io
import re

import pdfplumber
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskcore.report import chapters, formats, render_pdf
from tests.report.conftest import eventful
from tests.sites import summarise, write_site

SCALES = {None: 1, "million": 1e6, "billion": 1e9}


def amounts(text):
    found = re.finditer(r"(−?)US\$([\d,]+(?:\.\d+)?)(?: (million|billion))?", text)
    return [(-1 if m[1] else 1) * float(m[2].replace(",", "")) * SCALES[m[3]] for m in found]


def shows(text, amount, rel=0.006):
    return any(shown == pytest.approx(amount, rel=rel) for shown in amounts(text))


@pytest.fixture(scope="module")
def march(make_result):
    february = make_result(period="2025-02")
    losses = eventful()[0]["losses"] | {"quality": {"maximum": {"low": 20_000, "high": 60_000}}}
    options = {"spare": {"name": "Spare trip", "cost": 9000, "life": "5y", "backup": {"A": 0.2}}}
    barriers = {"A": {"probability": 0.2}, "B": {"probability": 0.02}}
    result = make_result(earlier=[february], losses=losses, options=options, barriers=barriers)
    with pdfplumber.open(io.BytesIO(render_pdf(result))) as document:
        pages = [page.extract_text(use_text_flow=True) for page in document.pages]
    return result, [" ".join(page.split()) for page in pages]


def test_page_one_says_what_changed_why_and_what_to_do(march):
    result, (first, *_) = march
    change = result.level_change.parts
    assert "since february 2025" in first.lower()
    assert "Barriers None" in first  # a stated PFD that is edited is an assumption
    parts = amounts(first[first.index("Process upsets") :])[:2]
    exact = change.demands, change.assumptions
    assert parts == pytest.approx(exact, abs=0.01 * max(map(abs, exact)))
    assert amounts(re.search(r"(Up|Down) \S+", first)[0]) == [pytest.approx(abs(sum(parts)))]
    assert "lowered from US$50,000 to US$40,000" in first
    assert "Spare trip" in first
    assert shows(first, result.options.recommended.annual_loss_removed, 0.05)
    assert shows(first, result.uncertainty.expected_loss.high, 0.05)
    assert f"this month's demands: {result.expected_fatalities:.2g}" in first
    assert not re.search("probabilit|percentile|posterior|brier|interval", first.lower())


def test_the_overview_gives_the_outlook_and_the_options(march):
    result, pages = march
    text = " ".join(pages[1:4])
    assert shows(text, result.options.listed[0].annual_loss_removed)
    for row in result.outlook.at_risk:  # to two figures, since the third is numerical error
        for figure in (row.value_at_risk, row.tail_value_at_risk):
            assert shows(text, float(f"{figure:.2g}"), rel=1e-9)
    assert "Qualityloss:maximum" in text.replace(" ", "")


@given(st.lists(st.floats(-1e9, 1e9).filter(lambda x: x == 0 or abs(x) > 1e-3), min_size=1))
def test_rounded_parts_add_up_to_the_rounded_whole(parts):
    step = max(map(abs, parts)) / 100
    shown = formats.rounded_together(parts)
    assert abs(sum(shown) - sum(parts)) <= 0.501 * step
    assert all(abs(a - b) <= 1.001 * step for a, b in zip(shown, parts, strict=True))


def test_room_follows_the_risk(tmp_path):
    busy, data = eventful()
    data = data.reindex(data.index.union(data.index.shift(11, "D")), method="ffill").assign(
        calm=lambda frame: 100 + frame.index.minute / 100
    )
    calm = busy | {"variables": {"Heat": busy["variables"]["Heat"] | {"tag": "calm"}}}
    calm |= {"tolerance": {"acceptable": 1e6, "tolerable": 1e7}}
    units = [calm | {"id": "calm"}, *(busy | {"id": f"busy{n}"} for n in range(6))]
    result = summarise(write_site(tmp_path, data, site={"units": units}), "2025-03")
    assert [each.depth for each in chapters.plan(result)] == ["full"] * 5 + ["brief", "quiet"]
