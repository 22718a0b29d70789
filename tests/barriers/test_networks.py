import gzip
import random
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pgmpy
import pytest
from pgmpy.inference import VariableElimination
from pgmpy.readwrite import BIFReader, NETWriter, XDSLReader, XMLBIFReader

from riskcore.barriers import posteriors, read_network
from riskcore.barriers.formats.files import parse_network, write_network
from riskcore.barriers.networks import inference
from riskcore.barriers.networks.model import YES_NO, Network, Node
from riskcore.barriers.networks.sensitivity import sensitivity
from riskcore.errors import InputError

MODELS = Path(__file__).parents[2] / "examples/barriers/models"


def parsed(nodes, more=""):
    return parse_network(f"nodes: {{{nodes}}}\n{more}", "net.yaml")


def random_network(seed):
    draw, numbers, network = random.Random(seed), np.random.default_rng(seed), Network()
    for n in range(7):
        parents = draw.sample(list(network.nodes), min(n, draw.randint(0, 3)))
        rows = int(np.prod([len(network.nodes[p].states) for p in parents]))
        states = ("z", "a", "m")[: draw.randint(2, 3)]
        table = numbers.dirichlet(np.ones(len(states)), rows)
        network.add(f"n{n}", Node(states, tuple(parents), table))
    return network, dict.fromkeys(draw.sample(list(network.nodes), seed % 4), "a")


def assert_agree(found, model, evidence):
    solver = VariableElimination(model)
    for name in found.keys() - evidence.keys():
        factor = solver.query([name], evidence, show_progress=False)
        expected = dict(zip(factor.state_names[name], factor.values, strict=True))
        assert found[name] == pytest.approx(expected, abs=1e-6)


def test_published_fpso(published):
    fpso, network = published["fpso"], read_network(MODELS / "fpso.yaml")
    assert posteriors(network)["PI"]["yes"] == pytest.approx(fpso["injury"], 1e-5)
    found = posteriors(network, {"PI": "yes"})
    assert {n: found[n]["yes"] for n in ("RB", "KB", "SC")} == pytest.approx(
        fpso["given_injury"], 1e-4
    )
    assert found["PI"] == {"yes": 1, "no": 0}


@pytest.mark.parametrize("seed", range(12))
def test_queries_agree_with_pgmpy(seed):
    network, evidence = random_network(seed)
    assert_agree(posteriors(network, evidence), network.to_pgmpy(), evidence)


@pytest.mark.parametrize(
    ("ending", "reader"), [(".bif", BIFReader), (".xmlbif", XMLBIFReader), (".xdsl", XDSLReader)]
)
def test_each_format_is_read_as_pgmpy_reads_it(tmp_path, ending, reader):
    network, evidence = random_network(5)
    path = tmp_path / f"net{ending}"
    path.write_text(write_network(network, ending))
    found = posteriors(read_network(path), evidence)
    assert_agree(found, reader(str(path)).get_model(), evidence)
    for name, states in posteriors(network, evidence).items():
        assert found[name] == pytest.approx(states, 1e-12)


@pytest.mark.parametrize("name", ["asia", "child", "alarm"])
def test_public_bif_files_give_pgmpy_s_tables(name):
    path = Path(pgmpy.__file__).parent / f"utils/example_models/{name}.bif.gz"
    if not path.is_file():
        pytest.skip("this pgmpy ships no example models")
    text = gzip.decompress(path.read_bytes()).decode()
    network = parse_network(text, "net.bif")
    for cpd in BIFReader(string=text).get_model().get_cpds():
        assert pytest.approx(cpd.get_values(), abs=1e-6) == network.nodes[cpd.variable].table.T


def test_older_bif_with_quotes_comments_and_defaults():
    text = """network "n" { property "a = {b}"; } /* variable x { */
    variable "wet grass" { type discrete[2] { "on" "off" }; property position = (1, 2); }
    variable b{type discrete [ 2 ]{on,off};}variable c{type discrete[2]{on,off};} // note
    probability ("wet grass") { table 0.2 0.8; }
    probability (b "wet grass") { table 0.9 0.3 0.1 0.7; }
    probability (c | "wet grass") { default 0.5, 0.5; (on) 1, 0; }"""
    found = posteriors(parse_network(text.replace("\n", "\r\n"), "net.txt"))
    assert (found["b"]["on"], found["c"]["on"]) == pytest.approx((0.42, 0.6))


def test_xdsl_deterministic_and_noisy_max_nodes():
    states = '<state id="on"/><state id="off"/>'
    text = f"""<smile id="s"><nodes>
    <cpt id="a">{states}<probabilities>0.2
      0.8</probabilities></cpt>
    <deterministic id="b">{states}<parents>a</parents><resultingstates>off on</resultingstates>
    </deterministic><noisymax id="c">{states}<parents>a</parents><strengths>1 0</strengths>
    <parameters>0.5 0.5 0 1 0.1 0.9</parameters></noisymax></nodes></smile>"""
    found = posteriors(parse_network(text, "net.xdsl"))
    assert list(found) == ["a", "b", "c"]
    assert (found["b"]["on"], found["c"]["on"]) == pytest.approx((0.8, 1 - 0.9 * 0.6))


def test_a_wide_noisy_gate_needs_no_large_table():
    roots = ", ".join(f"c{n}: 0.1" for n in range(60))
    links = ", ".join(f"c{n}: 0.5" for n in range(60))
    network = parsed(f"{roots}, top: {{noisy_or: {{{links}}}, leak: 0.01}}")
    assert posteriors(network, nodes=["top"])["top"]["no"] == pytest.approx(0.99 * 0.95**60)


def test_gates_words_and_fuzzy_numbers():
    nodes = "a: Often, b: {probability: {fuzzy: [0, 0.1, 0.3, 0.4]}}, c: {and: [a, b]}, "
    nodes += "d: {or: [a, b]}, e: {noisy_and: {a: 0.5, b: 0.4}}"
    found = posteriors(parsed(nodes, "words: {often: {fuzzy: [0.1, 0.2, 0.7]}}"))
    assert [each["yes"] for each in found.values()] == pytest.approx([0.3, 0.2, 0.06, 0.44, 0.012])
    assert "low = 0.25" in parsed("a: low").notes[0]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_sensitivity_equals_solving_again(seed):
    network, evidence = random_network(seed)
    target = next(name for name in reversed(network.nodes) if name not in evidence)
    ranked = sensitivity(network, target, "z", evidence, 0.1)
    assert ranked
    for each in ranked[:8]:
        node = network.nodes[each.node]
        row, table = network.rows(each.node).index(each.given), node.table.copy()
        table[row] *= (1 - 0.9 * each.value) / (1 - each.value)
        table[row, node.states.index(each.state)] = 0.9 * each.value
        changed = Network(nodes=network.nodes | {each.node: replace(node, table=table)})
        assert each.lowered == pytest.approx(posteriors(changed, evidence, [target])[target]["z"])


def test_impossible_evidence_is_named_even_where_it_is_beside_the_question():
    network = parsed("a: 0.5, b: {or: [a]}, c: 0.3, d: 0.2")
    with pytest.raises(InputError, match="impossible: a = no together with b = yes has"):
        posteriors(network, {"a": "no", "d": "yes", "b": "yes"}, ["c"])


def test_much_unlikely_evidence_does_not_underflow():
    effects = ", ".join(f"e{n}: {{parents: [a], table: [1e-9, 1e-9]}}" for n in range(60))
    found = posteriors(parsed(f"a: 0.3, {effects}"), {f"e{n}": "yes" for n in range(60)}, ["a"])
    assert found["a"]["yes"] == pytest.approx(0.3)


def test_a_network_past_the_limit_is_refused():
    network, roots = Network(), [f"r{n}" for n in range(30)]
    for name in roots:
        network.add(name, Node(YES_NO, (), np.full((1, 2), 0.5)))
    pairs = [
        network.add("".join(p), Node(YES_NO, p, np.full((4, 2), 0.5)))
        for p in combinations(roots, 2)
    ]
    with pytest.raises(InputError, match="limit of 50,000,000"):
        posteriors(network, dict.fromkeys(pairs, "yes"))


BIF = "variable a { type discrete [2] {x, y}; }\nvariable b { type discrete [2] {x, y}; }\n"
BIF += "probability (a) { table 0.5, 0.5; }\n"
XMLBIF = "<BIF><NETWORK><VARIABLE TYPE='{}'><NAME>a</NAME><OUTCOME>x</OUTCOME></VARIABLE>"
XMLBIF += "</NETWORK></BIF>"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nodes: {a: {or: [b]}, b: {parents: [a], table: [1, 0]}}", "cycle: . → . → ."),
        ("nodes: {a: {parents: [ghost], table: [1, 0]}}", "'ghost', a parent of 'a'"),
        ("nodes: {a: {probability: [0.999, 0.0001]}}", "'a' sum to 0.9991"),
        ("nodes: {a: 0.1, b: {parents: [a], table: [0.1, [0.5, 0.6]]}}", "'b' given a = no sum"),
        ("nodes: {a: 0.1, b: {parents: [a], table: [0.1]}}", "1 rows, not 2"),
        ("nodes: {a: 1.1}", "not a probability"),
        ("nodes: {a: seldom}", "'seldom' is neither"),
        ("nodes: {a: {probability: {fuzzy: [0.3, 0.2, 0.4]}}}", "rising corners"),
        ("nodes: {a: {probability: 1, level: accident}, b: {or: [a], level: trigger}}", "cannot"),
        (BIF, "line 2: 'b' has no table"),
        (BIF + "probability (b | a) { (x) 0.5, 0.5; }", r"no row for \(y\)"),
        (BIF + "probability (b | a) { (x) 0.5, 0.5; (y) 0.5, 0.49; }", "a = y sum to 0.99"),
        (BIF + "probability (b) { table -1, 2; }", "negative"),
        (BIF + "probability (b) { table 0.5", "ends inside a block"),
        (XMLBIF.format("fuzzy"), "'a' is a fuzzy node"),
        ("// ~->[DNET-1]->~\nbnet plant { };", "Netica"),
        ("net { }\ncontinuous node a { }", "line 2: 'continuous' is not supported"),
        ('net { } node a { states = ("x"); } potential (a) { model_data = (1); }', "no table"),
        ("net { } potential (a b) { data = (1); }", "that of one node"),
        ("nodes: {a: {states: [x, y, z], probability: [0.5, 0.3, 0.1]}}", "sum to 0.9"),
        (XMLBIF.format("nature"), "the table of 'a' has 0 numbers"),
        ("<smile><nodes><equation id='e'/></nodes></smile>", "'e' is a <equation> node"),
        ("<!DOCTYPE BIF [<!ENTITY x 'y'>]><BIF>&x;</BIF>", "entity 'x'"),
    ],
)
def test_faults_are_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        parse_network(text, "net")


def test_bif_properties_may_hold_addresses_but_tables_may_not_repeat():
    variable = "variable a {\nproperty source = https://example.org/a;\ntype discrete [2] {y, n};}"
    text = variable + "probability (a) { table 0.2, 0.8; }"
    assert posteriors(parse_network(text, "n.bif"), {})["a"]["y"] == pytest.approx(0.2)
    with pytest.raises(InputError, match="'a' gives some of its rows twice"):
        parse_network(text.replace("0.8;", "0.8; table 0.5, 0.5;"), "n.bif")


@pytest.mark.parametrize("seed", range(4))
def test_hugin_files_that_pgmpy_writes_are_read(seed):
    network, evidence = random_network(seed)
    model = network.to_pgmpy()
    read = posteriors(parse_network(str(NETWriter(model)), "export"), evidence)
    for name, states in posteriors(network, evidence).items():
        assert read[name] == pytest.approx(states, abs=2e-3)  # it writes four decimals


def test_a_hugin_table_of_weights_is_scaled_row_by_row():
    text = """net { } node a { states = ("y" "n"); } node b { states = ("y" "n"); }
    potential (a) { data = ( 6 8 ); } potential (b | a) { data = (( 1 3 ) ( 0.5 0.5 )); }"""
    network = parse_network(text, "n.net")
    assert posteriors(network, {})["b"]["y"] == pytest.approx(6 / 14 / 4 + 8 / 14 / 2)
    assert "'a' sums to 14" in network.notes[0]
    for row, fault in (("0 0", "sum to 0"), ("-6 -8", "negative"), ("6 8 1", "has 3")):
        with pytest.raises(InputError, match=fault):
            parse_network(text.replace("6 8", row), "n.net")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("held", [0, 30])
def test_a_network_too_large_for_one_query_is_solved_in_several(monkeypatch, seed, held):
    monkeypatch.setattr(inference, "_MAX_HELD", held)
    network, evidence = random_network(seed)
    assert_agree(posteriors(network, evidence), network.to_pgmpy(), evidence)


INFLUENCE_DIAGRAMS = {
    "hugin": """class plant { inputs = ();
        node wear { label = "Wear; 100% \\"sure\\""; states = ("" ""); subtype = interval;
                    state_values = (0 1 infinity); }
        decision act { states = ("fix" "wait"); }  % a choice
        discrete node leak { states = ("yes" "no"); }
        utility cost { }
        potential (wear) { data = (0.75 0.25); }
        potential (act | wear) { }
        potential (leak | wear act) { data = (((0 1) (0.1 0.9))  % little wear
                                              ((0.2 0.8) (0.5 0.5))); }
        potential (cost | leak) { data = (-9 0); } }""",
    "xdsl": """<smile><nodes>
        <cpt id="wear"><state id="a"/><state id="b"/><probabilities>.75 .25</probabilities></cpt>
        <decision id="act"><state id="fix"/><state id="wait"/><parents>wear</parents></decision>
        <cpt id="leak"><state id="yes"/><state id="no"/><parents>wear act</parents>
        <probabilities>0 1 .1 .9 .2 .8 .5 .5</probabilities></cpt>
        <utility id="cost"><parents>leak</parents><utilities>-9 0</utilities></utility>
        <mau id="all"><parents>cost</parents><weights>1</weights></mau></nodes></smile>""",
    "xmlbif": """<BIF><NETWORK>
        <VARIABLE><NAME>wear</NAME><OUTCOME>a</OUTCOME><OUTCOME>b</OUTCOME></VARIABLE>
        <VARIABLE TYPE="decision"><NAME>act</NAME><OUTCOME>fix</OUTCOME><OUTCOME>wait</OUTCOME>
        </VARIABLE><VARIABLE TYPE="utility"><NAME>cost</NAME></VARIABLE>
        <VARIABLE><NAME>leak</NAME><OUTCOME>yes</OUTCOME><OUTCOME>no</OUTCOME></VARIABLE>
        <DEFINITION><FOR>wear</FOR><TABLE>.75 .25</TABLE></DEFINITION>
        <DEFINITION><FOR>act</FOR><GIVEN>wear</GIVEN></DEFINITION>
        <DEFINITION><FOR>cost</FOR><GIVEN>leak</GIVEN><TABLE>-9 0</TABLE></DEFINITION>
        <DEFINITION><FOR>leak</FOR><GIVEN>wear</GIVEN><GIVEN>act</GIVEN>
        <TABLE>0 1 .1 .9 .2 .8 .5 .5</TABLE></DEFINITION></NETWORK></BIF>""",
}


@pytest.mark.parametrize("form", INFLUENCE_DIAGRAMS)
def test_utilities_are_left_out_and_a_decision_is_given_as_evidence(form):
    network = parse_network(INFLUENCE_DIAGRAMS[form], "plant")
    assert network.named == ["wear", "act", "leak"]
    assert posteriors(network, {"act": "wait"})["leak"]["yes"] == pytest.approx(0.075 + 0.125)
    assert "'act' is a decision" in " ".join(network.notes)
    assert "'cost' is left out" in " ".join(network.notes)


@pytest.mark.parametrize("style", [".2f", ".3f", ".3g", ".4g", ".6g"])
def test_rows_rounded_to_a_few_digits_are_scaled(style):
    for row in np.random.default_rng(1).dirichlet([0.3, 1, 5], 30):
        text = "variable a { type discrete [3] {x, y, z}; } probability (a) { table "
        text += ", ".join(format(value, style) for value in row) + "; }"
        table = parse_network(text, "n.bif").nodes["a"].table
        assert (table.sum(), table[0]) == (pytest.approx(1), pytest.approx(row, abs=0.015))
