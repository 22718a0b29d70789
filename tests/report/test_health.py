import io

import pdfplumber

from riskcore.report import render_pdf


def text_of(result):
    with pdfplumber.open(io.BytesIO(render_pdf(result))) as pdf:
        return [" ".join(page.extract_text().split()) for page in pdf.pages]


def test_health_reaches_page_one_the_chapter_and_the_appendix(make_result, tmp_path):
    (tmp_path / "i.csv").write_text(
        "month,safe,near_miss,Heat state\n2025-02,5,30,1\n2025-03,2,9,0"
    )
    (tmp_path / "m.csv").write_text("date,item\n2024-09-10,B")
    ageing = {"rate_per_hour": 1e-5, "since": "2024-01-01", "test_interval": "6 months"}
    result = make_result(
        barriers={
            "A": {"name": "<b>Alarm</b> $1$", "probability": 0.1, "strength": 100},
            "B": ageing | {"name": "Relief", "test_cost": 500},
        },
        incidents={"path": str(tmp_path / "i.csv")},
        maintenance={"path": str(tmp_path / "m.csv")},
        options={"tests": {"annual_cost": 1000, "set": {"barriers.B.test_interval": "3 months"}}},
    )
    (unit,), (first, *rest) = result.units, text_of(result)
    assert "overdue" in first
    assert "contradicts" in first
    whole = " ".join(rest)
    for words in (
        "Barrier health",
        "<b>Alarm</b> $1$ 0.1 0.34 The incident record contradicts",  # (10 + 40) / (100 + 47)
        "22 days overdue",
        f"A test interval of {unit.health.inspections[0].choice.cheapest.interval} is the cheapest",
        "Test intervals compared: Relief",
        "Incidents, by end state",
    ):
        assert words in whole
    assert unit.savings[0].annual_loss_removed > 0
    assert any("as learned" in swing.name for swing in unit.uncertainty.tornado)


def test_a_unit_that_neither_learns_nor_ages_has_no_health(result):
    assert result.units[0].health is None
