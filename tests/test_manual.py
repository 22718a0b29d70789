"""What the manual says, and its examples as they are printed."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from tests.sites import assess_with_profile, steady, write_site

ROOT = Path(__file__).parent.parent


def test_richmond_gives_the_figures_of_the_thesis_and_of_its_page(tmp_path):
    result, profile = assess_with_profile(ROOT / "examples/richmond/site.yaml", "2012-08")
    first = profile["probability"].dropna().iloc[0]
    ours = {state: first * share for state, share in result["end_states"].items()}
    ours |= {name: loss / 1e6 for name, loss in result["maximum_loss"].items()}
    page = (ROOT / "docs/richmond.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| ([\w ]+) \| ([\d.]+) \| ([\d.]+) \|$", page, re.MULTILINE)
    assert len(rows) == 11
    for name, thesis, printed in rows[:-1]:
        value = ours[name.lower().replace(" ", "_")]
        assert float(f"{value:.3g}") == float(thesis)
        assert value == pytest.approx(float(printed), 5e-4)
    assert sum(result["maximum_loss"].values()) / 1e6 == pytest.approx(float(rows[-1][2]), 5e-4)


def test_the_references_of_keys_are_current_and_their_links_lead_somewhere():
    for name, text in runpy.run_path(str(ROOT / "scripts/list_keys.py"))["pages"]().items():
        is_current = (ROOT / "docs" / name).read_text(encoding="utf-8") == text
        assert is_current, f"docs/{name} is stale. Run `make keys`."
        headings = [each.lower() for each in re.findall(r"^## (.+)", text, re.MULTILINE)]
        assert len(headings) == len(set(headings))
        assert set(re.findall(r"\]\(#(.+?)\)", text)) <= set(headings)


def test_a_report_uses_nothing_dated_after_its_month(tmp_path):
    data = steady("2024-10-01", "2025-05-01", step="30min", xs="NORMAL").drop(columns="p")
    data["t"] += 3.5 * np.random.default_rng(1).standard_normal(len(data)).round(2)
    data.loc[data["t"] > 111, "xs"] = "TRIPPED"
    data.loc["2025-03-31 23:00":"2025-04-03", "t"] = 130.0
    data.loc["2025-04-01":, "t"] += 20
    logs = {
        "incidents": ("date,severity", "2025-01-05,safe", "2025-04-01,fire"),
        "maintenance": ("date,item,result", "2024-11-20,trip,pass", "2025-04-01,trip,fail"),
        "journal": ("time,tag,state", "2025-03-30 00:00,HS,ON", "2025-04-02 00:00,HS,OFF"),
    }
    trip = {"rate_per_hour": 1e-5, "since": "2024-10-01", "test_interval": "3 months"}
    trip["tripped"] = {"tag": "xs", "states": "TRIPPED"}
    trip["bypassed"] = {"event": "HS", "states": "ON", "normal": "OFF"}
    results = []
    for name, samples, rows in (("then", data[:"2025-03-31"], 2), ("later", data, 3)):
        keys = {log: {"path": f"{log}.csv"} for log in logs}
        path = write_site(tmp_path / name, samples, barriers={"trip": trip}, deviation={}, **keys)
        for log, lines in logs.items():
            (tmp_path / name / f"{log}.csv").write_text("\n".join(lines[:rows]))
        result, profile = assess_with_profile(path, "2025-03")
        del result["quality"]["inputs"]  # the digest of the whole file
        results.append((result, profile.to_csv()))
    assert results[0][0]["model"]["kind"] == "tan"
    assert results[0] == results[1]


def test_the_python_example_runs_and_prints_one_demand_on_the_trip(capsys):
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    names = {}
    exec(page.split("```python\n")[1].split("```")[0], names)
    assert float(capsys.readouterr().out) == pytest.approx(0.01 * 5e6)
    assert names["episodes"]["peak"].tolist() == [13]
