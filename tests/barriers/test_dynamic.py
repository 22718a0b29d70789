import csv
import json
import math
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from riskcore.barriers import posteriors, read_fault_tree, read_network, solve
from riskcore.barriers.dynamic.time_slices import TimeSlices
from riskcore.barriers.fault_trees.expressions import evaluate
from riskcore.barriers.formats.files import parse_fault_tree
from riskcore.errors import InputError

TANK = Path(__file__).parents[2] / "examples/barriers/models/holdup_tank.yaml"
EVENTS = (
    "a lambda=0.9 dorm=0.2; b lambda=1.3 dorm=0.4; c lambda=0.6 dorm=0; d lambda=1.1 dorm=0.5; "
    "e lambda=0.4 dorm=1;"
)
# The unreliability at time 1, by Storm (stormpy 2.0.0).
STORM = {
    "T and G H; G wsp a c; H wsp b c;": 0.154343720,
    "T or G H; G wsp a c d; H wsp b d;": 0.497718925,
    "T wsp a G; G wsp b H; H or c d;": 0.226543314,
    "T wsp G H; G and a b; H pand c d;": 0.016341634,
    "T pand G H; G or a b; H or b c;": 0.649176394,
    "T por a G c; G and b d;": 0.396228221,
    "T wsp a b; F fdep e b;": 0.438497042,
    "T and G c; G wsp a b; F pdep=0.4 e a c;": 0.225247110,
    "T and a b; F fdep a b; R fdep b a;": 0.889196842,
    "T 2of3 a b c; S seq a b d;": 0.427916873,
    "T and G c; G or a b; M mutex a c;": 0.226059244,
    "T pand a b; F fdep a b;": 0.363762344,
    "T and G H; G wsp a b; H or b c;": 0.431701706,
    "T and a c; S seq G c; G and b d;": 0.064058610,
    "T wsp a p b; p prob=0.3 dorm=1;": 0.108689106,
    "T vot2 a b c F; F pdep=0.25 G a b; G and d e;": 0.658016171,
}


def galileo(text, events=EVENTS):
    return parse_fault_tree(f"toplevel T; {text} {events}".replace("; ", ";\n"), "t.dft")


def from_yaml(text):
    rates = ", ".join(f"{n}: {{rate_per_hour: {r}}}" for n, r in zip("abc", (1, 2, 3), strict=True))
    return parse_fault_tree(f"{text}\nevents: {{{rates}, half: 0.5}}", "t.yaml")


def at_one(tree):
    return solve(tree, hours=1).probability


def test_every_galileo_benchmark_matches_storm(shared):
    folder = shared / "data/fault-trees/galileo"
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(rows) == len(list(folder.glob("*.dft")))
    for row in rows:
        expected = pytest.approx(float(row["probability"]), rel=1e-9)
        assert at_one(read_fault_tree(folder / row["file"])) == expected, row["file"]


@pytest.mark.parametrize("text", STORM)
def test_interacting_gates_match_storm(text):
    assert at_one(galileo(text)) == pytest.approx(STORM[text], abs=1e-7)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_galileo_comment_stops_at_any_line_ending(end):
    lines = ["toplevel t;", "a prob=0.5;", "b prob=0.5;", "t or a // or else", "b;"]
    assert solve(parse_fault_tree(end.join(lines), "tree.txt")).probability == 0.75


def test_the_holdup_tank_gives_the_published_values(published):
    tank, tree = published["holdup_tank"], read_fault_tree(TANK)
    for top in ("pump_system", "dry_out"):
        found = [solve(tree, top=top, hours=hours).probability for hours in tank["hours"]]
        assert found == pytest.approx(tank[top], rel=1e-5)


def down(rate):
    return -math.expm1(-rate)


A_THEN_B = 1 - 2 * math.exp(-1) + math.exp(-2)  # the sum of lifetimes with rates 1 and 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("gates: {T: {spare: [a, b], dormancy: cold}}", A_THEN_B),
        ("gates: {T: {spare: [a, b], dormancy: hot}}", down(1) * down(2)),
        ("gates: {T: {spare: [a, b], dormancy: 0.25}}", down(1) - 2 * (down(2) - down(1.5))),
        ("gates: {T: {sequence: [a, b]}}", A_THEN_B),
        ("gates: {T: {or: [b]}}\nsequences: {s: [a, b]}", A_THEN_B),
        ("gates: {T: {priority_and: [a, b]}}", down(2) - 2 / 3 * down(3)),
        ("gates: {T: {priority_or: [a, b]}}", down(3) / 3),
        ("gates: {T: {or: [a]}}\nexclusions: {x: [a, b]}", down(3) / 3),
        ("gates: {T: {priority_or: [a, G]}, G: {or: [a, b]}}", down(3) / 3),
        ("gates: {T: {priority_or: [a, G], strict: true}, G: {or: [a, b]}}", 0),
        ("gates: {T: {priority_and: [a, G], strict: true}, G: {or: [a, b]}}", 0),
        ("gates: {T: {priority_and: [half, a]}}", down(1) / 2),
        ("top: a\ngates: {}\ndependencies: {d: {trigger: b, fails: [a]}}", down(3)),
        (
            "gates: {T: {and: [a, b]}}\n"
            "dependencies: {d: {trigger: c, fails: [a, b], probability: 0.5}}",
            down(3) / 2 + (1 - down(3) / 2) * down(1) * down(2),
        ),
    ],
)
def test_yaml_gates_give_their_closed_forms(text, expected):
    assert at_one(from_yaml(text)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("lambda = 3 phases=4", stats.gamma(4, scale=1 / 3).cdf(1)),
        ("rate=2 shape=3", stats.weibull_min(3, scale=2).cdf(1)),
        ("mean=-0.5 stddev=2", stats.lognorm(2, scale=math.exp(-0.5)).cdf(1)),
        ('prob="1/4" cov=1', 0.25),
        ("lambda=0 prob=0.25", 0.25),
        ("lambda=1 prob=0", 1 - math.exp(-1)),
    ],
)
def test_galileo_lifetimes_comments_and_quoting(law, expected):
    text = f'/* a; b */ toplevel "the top"; // "x\n"the top" OR\n "a//b";\n"a//b" {law}'
    assert at_one(parse_fault_tree(text, "tree.txt")) == pytest.approx(expected)


@pytest.mark.parametrize(("rate", "hours"), [(1e-9, 1), (1, 900), (1e3, 1e4)])
def test_tiny_and_stiff_chains_keep_their_digits(rate, hours):
    tree = galileo("T csp a b;", f"a lambda={rate} dorm=0; b lambda=1e-7 dorm=0;")
    late = [-math.expm1(-each * hours) for each in (rate, 1e-7)]
    expected = (rate * late[1] - 1e-7 * late[0]) / (rate - 1e-7)
    assert solve(tree, hours=hours).probability == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_module_broadcasts_over_its_ranges_and_times():
    text = "gates: {T: {spare: [a, b], dormancy: {low: 0, high: 1}}}"
    law = solve(from_yaml(text)).tree.events["T"].probability
    dormancy = next(each for each in law.arguments if getattr(each, "name", "") == "dormancy of T")
    found = evaluate([law], np.array([0, 1]), {dormancy: np.array([[1.0], [0.0]])})[0]
    assert found == pytest.approx(np.array([[0, down(1) * down(2)], [0, A_THEN_B]]))


def test_independent_modules_are_solved_apart():
    spares = " ".join(f"G{i} csp a{i} b{i}; F{i} fdep power x{i};" for i in range(60))
    events = " ".join(f"a{i} lambda=1; b{i} lambda=2 dorm=0; x{i} prob=0;" for i in range(60))
    top = f"T vot30 {' '.join(f'G{i}' for i in range(60))};"
    tree = galileo(f"{top} {spares}", f"{events} power lambda=1;")
    found = solve(tree, hours=1, most_states=10).probability
    assert found == pytest.approx(stats.binom(60, A_THEN_B).sf(29))


@pytest.mark.parametrize("text", [each for each in STORM if "seq G" not in each])
def test_time_slices_converge_to_the_exact_answer(text):
    def error(steps):
        network = TimeSlices(galileo(text), "T", 1 / steps).unrolled(steps)
        return forward(network, steps) - STORM[text]

    coarse, fine = error(16), error(64)
    assert abs(fine) < max(0.3 * abs(coarse), 1e-7)
    assert abs(fine - (coarse - fine) / 3) < 1e-3  # first order, so it extrapolates


def forward(network, steps):
    """P(the top has failed) in the last slice, by enumerating the states slice by slice."""
    names = [n[:-3] for n in network.ancestors(network.nodes) if n.endswith("_t1")]
    states = {(): 1.0}
    for at in range(steps + 1):
        for name in names:
            node, grown = network.nodes[f"{name}_t{at}"], {}
            parents = [parent.rpartition("_t") for parent in node.parents]
            places = [names.index(p) + len(names) * (0 < at == int(t)) for p, _, t in parents]
            table = node.table.reshape(*(len(network.nodes[p].states) for p in node.parents), -1)
            for state, chance in states.items():
                for value, p in enumerate(table[tuple(state[i] for i in places)].tolist()):
                    grown |= {(*state, value): chance * p} if p else {}
            states = grown
        merged = {}
        for state, chance in states.items():
            merged[state[-len(names) :]] = merged.get(state[-len(names) :], 0) + chance
        states = merged
    return sum(chance for state, chance in states.items() if state[names.index("T")] == 0)


def test_the_two_slice_network_in_pgmpy_converges():
    from pgmpy.factors import factor_product

    def error(steps):
        model = TimeSlices(galileo("T wsp a b;"), "T", 1 / steps).to_pgmpy()
        assert model.check_model()
        first, later = (
            factor_product(*(cpd.to_factor() for cpd in model.cpds if cpd.variable[1] == at))
            for at in (0, 1)
        )
        names = [name for name, _ in first.variables]
        order = [later.variables.index((name, at)) for at in (0, 1) for name in names]
        step = later.values.transpose(order).reshape(first.values.size, -1)
        last = (first.values.ravel() @ np.linalg.matrix_power(step, steps)).reshape(
            first.cardinality
        )
        return last.take(0, names.index("T")).sum() - at_one(galileo("T wsp a b;"))

    assert error(10) / error(100) == pytest.approx(10, rel=0.1)
    assert abs(error(10_000)) < 1e-5


def test_the_command_solves_and_exports(in_process, tmp_path, published):
    done = in_process("fault-tree", TANK, "--time", 8640, "--json", "--export", tmp_path / "t.bif")
    document, expected = json.loads(done.stdout), published["holdup_tank"]["dry_out"][4]
    assert document["probability"] == pytest.approx(expected, 1e-5)
    assert "standby_pump" in document["dynamic_modules"]["pumps"]
    sliced = posteriors(read_network(tmp_path / "t.bif"))["dry_out_t10"]["failed"]
    assert sliced == pytest.approx(expected, 0.05)
    refused = in_process("fault-tree", TANK, "--export", tmp_path / "t.xml")
    assert (refused.returncode, "dynamic gates" in refused.stderr) == (2, True)


def test_a_state_space_past_the_limit_is_refused():
    names = [f"x{i}" for i in range(30)]
    text = f"T pand G a; G and {' '.join(names)};"
    tree = galileo(text, "a lambda=1; " + " ".join(f"{name} lambda=1;" for name in names))
    with pytest.raises(InputError, match="module 'T', of 31 events, passes the limit of 2,000 sta"):
        solve(tree, most_states=2000)


def test_doubtful_models_get_a_note():
    notes = solve(galileo("T csp a b;", "a lambda=1; b lambda=1 dorm=0.5;")).tree.notes
    assert "not all of its spares have dorm=0" in notes[0]
    assert "order written" in solve(galileo("T pand a b; F fdep c a b;")).tree.notes[0]
    assert "never dormant" in solve(galileo("T and G b; G wsp a b;")).tree.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T nand a b;", "line 2: 'nand' is not a kind of gate"),
        ("T 2of4 a b c;", "2of4, but has 3 inputs"),
        ("T and a zz;", "'zz' is used by 'T' but is not defined"),
        ("T pand a G; G or T b;", "cycle"),
        ("T wsp a a;", "counts 'a' twice"),
        ("T and a M; M mutex a b;", "has no output"),
        ("T and a G; G or b c; F fdep d G;", "fails 'G', which is not a basic event"),
        ("T and a b; F pdep=1.5 a b;", "'1.5' is not a value for 'pdep'"),
        ("T lambda=-1;", "'-1' is not a value for 'lambda'"),
        ("T lambda=1 repair=2;", "'repair' on the event 'T' is not supported"),
        ("T lambda=1 transient;", "'transient' is not supported"),
        ("T lambda=1 prob=0.5;", "has lambda and prob"),
        ("param x; T lambda=x;", "the parameter 'x' has no value"),
        ("T pand a w; w rate=1 shape=2;", "'w' is an event with wear-out"),
        ('T and "a b;', "not closed"),
    ],
)
def test_bad_galileo_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        at_one(galileo(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gates: {T: {spare: [a, b]}}", "how fast 'b' fails while it waits"),
        (
            "gates: {T: {and: [G, H]}, G: {spare: [a, c], dormancy: 0}, "
            "H: {spare: [b, c], dormancy: 1}}",
            "how fast 'c' fails",
        ),
        ("gates: {T: {spare: [a, b], dormancy: 2}}", "dormancy of T is 2"),
        ("gates: {T: {or: [a, b], dormancy: 0}}", "only a 'spare' gate"),
        ("gates: {T: {priority_and: [a, N]}, N: {not: b}}", "'N' is a NOT"),
    ],
)
def test_bad_yaml_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        at_one(from_yaml(text))


@pytest.mark.parametrize("gates", ["T csp a b;", "T csp a G; G or b;"])
def test_a_cold_spare_needs_no_dormancy(gates):
    assert at_one(galileo(gates, "a lambda=1; b lambda=1;")) == pytest.approx(1 - 2 / math.e)


def test_a_stiff_chain_of_many_states():
    fast = [f"x{i}" for i in range(7)]
    events = " ".join(f"{name} lambda={i + 1};" for i, name in enumerate(fast))
    tree = galileo(f"T pand G a; G and {' '.join(fast)};", f"a lambda=1e-4; {events}")
    sets = (each for size in range(8) for each in combinations(range(1, 8), size))
    expected = sum(
        (-1) ** len(each) * 1e-4 / (rate := 1e-4 + sum(each)) * -math.expm1(-rate * 8760)
        for each in sets
    )
    assert solve(tree).probability == pytest.approx(expected, rel=1e-6)
