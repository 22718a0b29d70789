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


def test_fault_tree_prints_strict_json(riskcore, tree):
    found = strict(riskcore("fault-tree", tree, "--time", 100, "--cut-sets", "--json"))
    a = 1 - math.exp(-1)
    assert found["probability"] == pytest.approx(a * 0.28)
    assert found["importance"]["a"]["rrw"] == "Infinity"
    assert found["importance"]["b"]["birnbaum"] == pytest.approx(a * 0.8)
    assert found["minimal_cut_sets"] == 2
    assert [each["events"] for each in found["likeliest_cut_sets"]] == [["a", "c"], ["a", "b"]]


@pytest.mark.parametrize("flags", [[], ["--json"], ["--cut-sets"], ["--cut-sets", "--json"]])
def test_a_plain_call_skips_the_parser_and_prints_the_same(riskcore, tmp_path, flags):
    path = tmp_path / "tree.dft"
    path.write_text("toplevel t; t and a b; a prob=0.5; b prob=0.25;")
    timed = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    plain = riskcore("fault-tree", path, *flags, env=timed)
    parsed = riskcore("fault-tree", path, *flags, "--top", "t")
    assert "0.125" in plain.stdout and plain.stdout == parsed.stdout
    imported = {line.rpartition("|")[2].strip() for line in plain.stderr.splitlines()}
    assert "numpy" in imported and not imported & {"pydantic", "yaml", "rich", "pandas", "scipy"}


def test_an_export_can_be_queried_and_replaces_no_file(riskcore, tree):
    path = tree.with_suffix(".xdsl")
    assert "0.28" in riskcore("fault-tree", tree, "--export", path).stdout
    found = strict(riskcore("network", path, "--evidence", "top=yes", "--json"))
    assert found["b"]["yes"] == pytest.approx(0.1 / 0.28)
    tree.with_suffix(".xml").write_text("mine")
    done = riskcore("fault-tree", tree, "--export", tree.with_suffix(".xml"))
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
def test_bad_input_gets_status_2(riskcore, arguments, message):
    done = riskcore(arguments[0], MODELS / arguments[1], *arguments[2:])
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_lone_event_is_the_top_and_an_assumed_time_gets_a_note(riskcore, tree):
    tree.write_text("events: {a: {rate_per_hour: 0.0001}}")
    done = riskcore("fault-tree", tree, "--json")
    assert strict(done)["probability"] == pytest.approx(1 - math.exp(-0.876))
    assert "solved at 8760 h" in done.stderr
