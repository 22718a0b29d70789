import json
import math
import os
from pathlib import Path

import pytest

MODELS = Path(__file__).parents[2] / "examples/barriers/models"
TREE = """gates: {top: {and: [a, g]}, g: {or: [b, c]}}
events: {a: {rate_per_hour: 0.01}, b: 0.1, c: 0.2}"""


def strict(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout, parse_constant=pytest.fail)


@pytest.fixture
def tree(tmp_path):
    (tmp_path / "tree.yaml").write_text(TREE)
    return tmp_path / "tree.yaml"


def test_fault_tree_prints_strict_json(in_process, tree):
    found = strict(in_process("fault-tree", tree, "--time", 100, "--cut-sets", "--json"))
    a = 1 - math.exp(-1)
    assert found["probability"] == pytest.approx(a * 0.28)
    assert found["importance"]["a"]["rrw"] == "Infinity"
    assert found["importance"]["b"]["birnbaum"] == pytest.approx(a * 0.8)
    assert found["minimal_cut_sets"] == 2
    assert [each["events"] for each in found["likeliest_cut_sets"]] == [["a", "c"], ["a", "b"]]


def test_a_large_tree_is_announced_and_solved_unless_quick_is_asked_for(
    in_process, tree, monkeypatch, caplog
):
    monkeypatch.setattr("riskcore.barriers.bdd.compiler._TRIAL_NODES", 1000)
    monkeypatch.setattr("riskcore.barriers.bdd.compiler._SMALL_NODES", 100)
    monkeypatch.setattr("riskcore.barriers.bdd.compiler._QUICK_NODES", 20_000)
    events = {f"e{n}": 0.5 for n in range(200)}
    gates = {"top": {"at_least": 100, "of": list(events)}}  # builds 15,050 nodes
    tree.write_text(json.dumps({"gates": gates, "events": events}))
    expected = sum(math.comb(200, k) for k in range(100, 201)) / 2**200

    done = in_process("fault-tree", tree, "--quick")
    assert done.returncode == 2
    assert "limit of 20,000 nodes" in done.stderr and "without --quick" in done.stderr
    assert not caplog.messages
    for limit in ([], ["--max-nodes", 20_000]):
        caplog.clear()
        found = strict(in_process("fault-tree", tree, "--json", *limit))
        assert found["probability"] == pytest.approx(expected)
        assert caplog.text.count("A fault tree is large") == 1


def test_an_export_can_be_queried_and_replaces_no_file(in_process, tree):
    path = tree.with_suffix(".xdsl")
    assert "0.28" in in_process("fault-tree", tree, "--export", path).stdout
    found = strict(in_process("network", path, "--evidence", "top=yes", "--json"))
    assert found["b"]["yes"] == pytest.approx(0.1 / 0.28)
    tree.with_suffix(".xml").write_text("mine")
    done = in_process("fault-tree", tree, "--export", tree.with_suffix(".xml"))
    assert (done.returncode, tree.with_suffix(".xml").read_text()) == (2, "mine")


def test_network_gives_the_same_bytes_in_every_process(riskcore):
    arguments = ("network", MODELS / "fpso.yaml", "--evidence", "PI=yes", "--json")
    one, two = (riskcore(*arguments, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12")
    assert one.stdout == two.stdout
    assert strict(one)["RB"]["yes"] == pytest.approx(0.15697, 1e-4)  # Ren et al.


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["network", "fpso.yaml", "--evidence", "PI=maybe"], "'maybe' is not a state of 'PI'"),
        (["network", "fpso.yaml", "--evidence", "PI"], "NODE=STATE"),
        (["network", "fpso.yaml", "--evidence", "PI=yes", "--evidence", "PI=no"], "impossible"),
        (["fault-tree", "gates.yaml", "--time", "-1"], "not a mission time"),
        (["fault-tree", "protection.yaml"], "2 top events"),
    ],
)
def test_bad_input_gets_status_2(in_process, arguments, message):
    done = in_process(arguments[0], MODELS / arguments[1], *arguments[2:])
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_lone_event_is_the_top_and_an_assumed_time_gets_a_note(in_process, tree):
    tree.write_text("events: {a: {rate_per_hour: 0.0001}}")
    done = in_process("fault-tree", tree, "--json")
    assert strict(done)["probability"] == pytest.approx(1 - math.exp(-0.876))
    assert "solved at 8760 h" in done.stderr
