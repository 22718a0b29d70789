import csv
import math
import random
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from riskcore.barriers import posteriors, read_fault_tree, solve, to_network
from riskcore.barriers.bdd import cut_sets, diagram
from riskcore.barriers.fault_trees.model import Event, FaultTree
from riskcore.barriers.formats.files import parse_fault_tree
from riskcore.barriers.formats.mef_writer import write_mef
from riskcore.barriers.logic import Gate
from riskcore.errors import InputError

MODELS = Path(__file__).parents[2] / "examples/barriers/models"
SLOW = ("das9701", "cea9601", "edfpa14", "edf9204")  # the benchmark checks these


def solved(text, **options):
    return solve(parse_fault_tree(text, "tree.yaml"), **options)


def random_tree(seed):
    draw, tree = random.Random(seed), FaultTree()
    for n in range(draw.randint(2, 8)):
        chance = draw.choice([0.0, 1.0, *(draw.random() for _ in range(12))])
        tree.add(f"e{n}", Event(chance), "")
    kinds = ["and", "or", "or", "and", "atleast", *(["not", "xor"] if seed % 2 else [])]
    for n in range(draw.randint(1, 10)):
        kind, known = draw.choice(kinds), list(tree.places)
        inputs = draw.sample(known, 1 if kind == "not" else draw.randint(2, min(4, len(known))))
        least = draw.randint(1, len(inputs)) if kind == "atleast" else 0
        tree.top = tree.add(f"g{n}", Gate(kind, tuple(inputs), least), "")
    return tree


def occurs(tree, name, failed):
    if name in tree.events:
        return name in failed
    kind, inputs, least = tree.gates[name]
    true = sum(occurs(tree, each, failed) for each in inputs)
    rules = {"and": true == len(inputs), "or": true > 0, "not": not true, "xor": true % 2 == 1}
    return rules.get(kind, true >= least)


def failing_sets(tree):
    cases = product([False, True], repeat=len(tree.events))
    sets = (frozenset(e for e, on in zip(tree.events, case, strict=True) if on) for case in cases)
    return [failed for failed in sets if occurs(tree, tree.top, failed)]


def enumerated(tree, failing, **changes):
    chances = {name: event.probability for name, event in tree.events.items()} | changes
    return sum(math.prod(p if e in s else 1 - p for e, p in chances.items()) for s in failing)


@pytest.mark.parametrize("seed", range(150))
def test_random_trees_agree_with_brute_force(seed, monkeypatch):
    tree = random_tree(seed)
    failing, solution = failing_sets(tree), solve(tree)
    top = enumerated(tree, failing)
    assert solution.probability == pytest.approx(top, abs=1e-14)
    for name, found in solution.importance().items():
        given, spared = (enumerated(tree, failing, **{name: state}) for state in (1, 0))
        assert found.birnbaum == pytest.approx(given - spared, abs=1e-12)
        if top:
            assert found.fussell_vesely == pytest.approx(1 - spared / top, abs=1e-9)
            assert found.raw == pytest.approx(given / top)
            assert found.rrw == pytest.approx(top / spared if spared else math.inf)

    if seed % 4 == 1:  # as when the monotone closure swells

        def swells(*_):
            raise MemoryError

        monkeypatch.setattr(cut_sets, "_closure", swells)
    minimal = {s for s in failing if not any(other < s for other in failing)}
    assert solution.count_cut_sets() == len(minimal)
    chances = {s: math.prod(tree.events[e].probability for e in s) for s in minimal}
    listed = solution.likeliest_cut_sets(4)
    assert all(frozenset(events) in minimal for events, _ in listed)
    best = sorted(filter(None, chances.values()), reverse=True)[:4]
    assert [chance for _, chance in listed] == pytest.approx(best)


@pytest.mark.parametrize("seed", range(30))
def test_exports_keep_the_probability(seed):
    tree = random_tree(seed)
    expected = pytest.approx(enumerated(tree, failing_sets(tree)), abs=1e-12)
    assert solved(write_mef(tree, tree.top)).probability == expected
    network = to_network(tree)
    assert network.to_pgmpy().check_model()
    assert posteriors(network, nodes=[tree.top])[tree.top]["yes"] == expected


@pytest.mark.parametrize("folder", ["mef", "aralia"])
def test_public_trees_match_their_reference_results(shared, folder):
    folder = shared / "data/fault-trees" / folder
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        if not row["file"].startswith(SLOW):
            solution = solve(read_fault_tree(folder / row["file"]))
            assert solution.probability == pytest.approx(float(row["probability"]), 1e-5, 0), row
            assert row["minimal_cut_sets"] in ("", str(solution.count_cut_sets())), row


def test_published_gates(published):
    gates = published["gates"]

    def of(gate, causes):
        events = ", ".join(f"e{n}: {p}" for n, p in enumerate(causes))
        names = ", ".join(f"e{n}" for n in range(len(causes)))
        return solved(f"gates: {{top: {{{gate.replace('ALL', names)}}}}}\nevents: {{{events}}}")

    assert of("or: [ALL]", gates["causes"]).probability == pytest.approx(gates["or"], 1e-4)
    for kind, case in (("or", gates["design_barrier_or"]), ("and", gates["and"])):
        found = of(f"{kind}: [ALL]", case["causes"]).probability
        assert found == pytest.approx(case["expected"], 2e-4)
    for noisy, leaky in (gates["noisy_or"][:2], gates["noisy_or"][2:]):
        links = ", ".join(f"e{n}: {link}" for n, link in enumerate(leaky["links"]))
        bounds = of(f"noisy_or: {{{links}}}, leak: {leaky['leak']}", gates["causes"]).bounds()
        assert bounds == pytest.approx((noisy["expected"], leaky["expected"]), 1e-4)
    example = solve(read_fault_tree(MODELS / "gates.yaml"))
    assert example.probability == pytest.approx(gates["noisy_or"][1]["expected"], 1e-4)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ("{rate_per_hour: rate}", 1 - math.exp(-0.25)),
        ("{rate_per_hour: 1e-3, repair_hours: 100}", (1 - math.exp(-0.011 * 250)) / 11),
        ("{rate_per_hour: rate, test_interval_hours: 100}", 1 - math.exp(-0.05)),
        ("{rate_per_hour: rate, test_interval_hours: 125}", 1 - math.exp(-0.125)),
        ("{rate_per_hour: rate, test_interval_hours: 99, first_test_hours: 240}", 0.00995016625),
        ("{weibull: {scale_hours: 400, shape: 2, start_hours: 50}}", 1 - math.exp(-0.25)),
        ("{house: true}", 1),
        ("{low: 0.1, high: 0.3}", 0.2),
    ],
)
def test_kinds_of_event(event, expected):
    text = f"parameters: {{rate: 1e-3}}\ngates: {{top: {{or: [a]}}}}\nevents: {{a: {event}}}"
    assert solved(text, hours=250).probability == pytest.approx(expected)


def test_beta_factor_group():
    group = "{members: [a, b], model: beta, factors: [0.1], probability: 0.2}"
    found = solved(f"gates: {{top: {{and: [a, b]}}}}\ncommon_causes: {{pumps: {group}}}")
    assert found.probability == pytest.approx(0.02 + 0.98 * 0.18**2)


def test_tiny_probabilities_survive_negation():
    text = "gates: {top: {not: g}, g: {or: [x, y]}, x: {not: a}, y: {not: b}}\n"
    found = solved(text + "events: {a: 1e-15, b: 1e-12}")
    assert found.probability == pytest.approx(1e-27, 1e-12, 0)
    assert found.importance()["a"].birnbaum == pytest.approx(1e-12, 1e-9, 0)


def test_a_deep_chain_of_shared_events_needs_no_recursion():
    tree, size = FaultTree(), 3000
    for n in range(size):
        tree.add(f"e{n}", Event(0.001), "")
        tree.add(f"g{n}", Gate("xor", (f"e{n}", *([f"g{n - 1}"] if n else []))), "")
    tree.add("all", Gate("and", tuple(tree.events)), "")
    tree.add("top", Gate("or", (f"g{size - 1}", "all")), "")
    solution = solve(tree)
    assert solution.probability == pytest.approx((1 - 0.998**size) / 2)
    assert solution.count_cut_sets() == size


def test_one_compiled_tree_takes_arrays():
    found = solved("gates: {top: {and: [a, b]}}\nevents: {a: 0.1, b: 0.1}")
    a, b = np.array([[0.1], [0.5]]), np.array([0.2, 0.4, 0.6])
    assert found.diagram.probability({"a": a, "b": b})[..., 0] == pytest.approx(a * b)


@pytest.mark.parametrize("seed", range(40))
def test_large_batches_solve_their_constant_modules_once(seed, monkeypatch):
    monkeypatch.setattr(diagram, "_CHUNK", 10)
    tree, values = random_tree(seed), np.linspace(0, 1, 9)
    solution, failing = solve(tree), failing_sets(tree)
    found = solution.diagram.probability(solution.chances | {"e0": values})[:, 0]
    assert found == pytest.approx([enumerated(tree, failing, e0=value) for value in values])


def test_one_gate_may_use_all_the_nodes_and_no_more(monkeypatch):
    monkeypatch.setattr("riskcore.barriers.bdd.compiler._TRIAL_NODES", 1000)
    tree = FaultTree()
    for n in range(200):
        tree.add(f"e{n}", Event(0.5), "")
    tree.add("top", Gate("atleast", tuple(tree.events), 100), "")  # builds 15,050 nodes
    expected = sum(math.comb(200, k) for k in range(100, 201)) / 2**200
    assert solve(tree, most_nodes=20_000).probability == pytest.approx(expected)
    with pytest.raises(InputError, match="limit of 2,000 nodes"):
        solve(tree, most_nodes=2000)


@pytest.mark.parametrize(
    ("gates", "event", "message"),
    [
        ("t: {or: [g]}, g: {or: [h]}, h: {and: [a, g]}", "0.1", "cycle: g → h → g"),
        ("t: {or: [a, pomp]}", "0.1", "'pomp' is used by 't' but is not defined"),
        ("t: {or: [a]}, u: {not: a}", "0.1", "2 top events: t, u"),
        ("t: {or: [a], and: [a]}", "0.1", "exactly one kind"),
        ("t: {at_least: 2, of: [a]}", "0.1", "at least 2 of 1"),
        ("t: {xor: [a, a]}", "0.1", "counts 'a' twice"),
        ("t: {noisy_or: {a: 65}}", "0.1", "link from a to t is 65"),
        ("t: {or: [a]}, a: {or: [t]}", "0.1", "'a' is already defined"),
        ("t: {or: [a]}", "1.5", r"line 2 \(events.a\): the probability of a is 1.5"),
        ("t: {or: [a]}", "{rate_per_hour: lam}", "'lam' is neither a number nor a parameter"),
        ("t: {or: [a]}", "{rate: 0.1}", "'rate' is not a known key"),
        ("t: {or: [a]}", "{rate_per_hour: 1, test_interval_hours: 0}", "'a' is undefined"),
    ],
)
def test_faults_are_refused_by_name(gates, event, message):
    with pytest.raises(InputError, match=message):
        solved(f"gates: {{{gates}}}\nevents: {{a: {event}}}")
