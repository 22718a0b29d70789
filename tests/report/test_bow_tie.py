import io
import re
from xml.etree import ElementTree

import pdfplumber
import pytest
import yaml

from riskcore.report import render_pdf
from riskcore.report.charts.barriers import event_tree
from riskcore.report.charts.bow_tie import bow_tie, bow_ties
from riskcore.report.charts.diagram import wrap
from tests.sites import summarise, without_tree, write_site

LONG = "<b>A long name</b> that goes on for far more words than any box on a page could hold"


def words(svg):
    return " ".join(ElementTree.fromstring(svg).itertext())


def scale(svg):
    root = ElementTree.fromstring(svg)
    return float(root.get("width").removesuffix("pt")) / float(root.get("viewBox").split()[2])


def test_a_large_model_is_drawn_at_a_legible_size(make_result, tmp_path):
    events = {f"e{n}": {"name": f"{LONG} {n}", "probability": (n + 1) / 1e4} for n in range(600)}
    gates = {f"g{n}": {"or": list(events)[20 * n : 20 * n + 21]} for n in range(30)}
    (tmp_path / "t.yaml").write_text(yaml.safe_dump({"gates": gates, "events": events}))
    model = {"name": LONG, "fault_tree": str(tmp_path / "t.yaml")}
    (unit,) = make_result(
        barriers={key: model | {"top": key} for key in gates},
        event_tree={"kind": "count", "steps": list(gates)},
        end_states={f"{LONG} {n}": ["quality", "health", "Heat loss"][:n] for n in range(20)},
    ).units
    drawing = bow_tie(unit, "USD")
    assert unit.cause_count == 600
    assert scale(drawing) > 0.9
    assert "26 more" in words(drawing)
    assert "<b>A long" in words(drawing)


def test_threats_barriers_and_consequences_stand_in_order_for_twelve_scenarios(tmp_path):
    scenario = {
        "modifiers": {"ignition": 0.3},
        "target_frequency": 1e-9,
        "event_tree": {"kind": "sequence", "steps": ["trip", "dike"]},
        "end_states": {"safe": [], "spill": [], "fire": ["asset"]},
    }
    study = without_tree(
        top_event="Leak",
        barriers={"dike": {"probability": 0.1, "mitigates": True}, "trip": 0.1},
        scenarios={f"s{n}": scenario | {"frequency": n} for n in range(1, 15)},
    )
    (unit,) = summarise(write_site(tmp_path, site={"units": [study]}), "2025-03").units
    root = ElementTree.fromstring(bow_tie(unit))
    across = {each.text: float(each.get("x")) for each in root if each.tag.endswith("text")}
    order = [across[text] for text in ("s14", "Trip", "Leak", "Dike", "Ignition", "Target missed")]
    assert order == sorted(order)
    assert "s3" in across and "s2" not in across
    assert float(root.get("height").removesuffix("pt")) < 600


def test_no_word_is_broken_and_no_name_is_cut_where_the_page_has_room(make_result):
    name = "High-high outlet temperature trip with depressurisation of the heater"
    barriers = {key: {"name": name, "probability": 0.1} for key in "ABCDE"}
    (unit,) = make_result(
        top_event="Loss of containment",
        barriers=barriers,
        event_tree={"kind": "count", "steps": list(barriers)},
    ).units
    text = words(bow_tie(unit))
    assert text.count(name) == 5
    assert "Loss of containment" in text


def test_a_bow_tie_with_many_long_names_is_split_rather_than_cut(tmp_path):
    scenario = {"frequency": 1, "event_tree": {"kind": "sequence", "steps": ["trip"]}}
    scenario |= {"end_states": {"safe": [], "fire": ["asset"]}}
    study = without_tree(scenarios={f"s{n}": scenario | {"name": LONG} for n in range(12)})
    (unit,) = summarise(write_site(tmp_path, site={"units": [study]}), "2025-03").units
    parts = bow_ties(unit)
    assert len(parts) > 1
    assert sum(words(part).count(LONG) for part in parts) == 12


def test_a_label_that_must_be_cut_is_cut_between_words():
    *_, last = lines = wrap(LONG, 80, max_lines=2)
    assert last.endswith("…")
    assert set(" ".join(lines).removesuffix("…").split()) <= set(LONG.split())


def test_the_sections_show_causes_tags_and_findings(make_result):
    result = make_result(
        barriers={"A": {"probability": 0.1, "tags": ["natural"]}, "B": 0.02},
        findings=[{"barrier": "B", "state": "out_of_service", "note": "<i>Permit 7</i>"}],
    )
    (unit,) = result.units
    with pdfplumber.open(io.BytesIO(render_pdf(result))) as pdf:
        text = "\n".join(page.extract_text() for page in pdf.pages)
    assert "<i>Permit 7</i>" in text
    assert re.search(r"Failure of A Natural .* 100%", text)
    assert unit.causes[0].at_risk == pytest.approx(unit.expected_loss)


def test_paths_are_drawn_with_their_probabilities(make_result):
    paths = [
        {"holds": "A", "end_state": "safe"},
        {"fails": "A", "holds": "B", "end_state": "near_miss"},
        {"fails": ["A", "B"], "end_state": "Heat state"},
    ]
    (unit,) = make_result(event_tree={"kind": "paths", "paths": paths}).units
    assert re.findall(r"probability: (\S+)", words(event_tree(unit))) == ["90%", "9.8%", "0.2%"]
