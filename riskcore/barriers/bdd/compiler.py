"""Compiles gates to a binary decision diagram (BDD), with OxiDD.

Each order is a depth-first walk, which keeps related events close together. A module is a variable
of the gates that use it, and comes directly before its own variables.
"""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from oxidd.bcdd import BCDDManager

from riskcore.barriers.bdd.circuit import Circuit, make_circuit
from riskcore.barriers.bdd.diagram import Bdd, from_functions
from riskcore.barriers.logic import Gate, TooLargeError

logger = logging.getLogger(__name__)

MAX_NODES = 30_000_000  # lowering it would refuse site files and archives that a release has solved
_QUICK_NODES = 12_000_000  # Aralia's hardest solvable tree, das9701, builds 10.2 million
_GATE_SHARE = 0.4  # of that limit, for one gate; the largest gate of das9701 builds 2.6 million
MAX_EVENTS = 20_000
_TRIAL_NODES = 1_000_000
_SMALL_NODES = 50_000
_MAX_RESORTED = 64  # a wider gate's inputs are ranked once, and not again after each is placed


def compile_gates(
    gates: Mapping[str, Gate],
    roots: Sequence[str],
    max_nodes: int = MAX_NODES,
    *,
    quick: bool = False,
) -> Bdd:
    """Compile one BDD for all of `roots`.

    Each variable order gets a short trial. If none finishes, the two that got furthest may build
    up to `max_nodes`. With `quick` only the first may, and to a lower limit. Limits count nodes,
    never time, so the outcome is the same on any machine.
    """
    circuit = make_circuit(gates, roots)
    if len(circuit.events) > MAX_EVENTS:
        raise TooLargeError(f"it has more than the limit of {MAX_EVENTS:,} events")
    modules = circuit.modules()
    monotone = all(gate.kind not in ("not", "xor") for gate in gates.values())
    trials: list[_Attempt] = []
    for order in variable_orders(circuit, modules):
        attempt = _Attempt(circuit, modules, order, monotone)
        budgets = [_TRIAL_NODES] if trials else [_SMALL_NODES, _TRIAL_NODES]
        for budget in budgets:
            if diagram := attempt.run(min(budget, max_nodes)):
                return diagram
        if not trials and not quick and max_nodes > _TRIAL_NODES:
            logger.warning("A fault tree is large. Solving or refusing it may take over a minute.")
        trials.append(attempt)
    trials.sort(key=lambda each: -each.progress)
    if quick:
        max_nodes = min(max_nodes, _QUICK_NODES)
        if diagram := trials[0].run_while_hopeful(max_nodes):
            return diagram
    elif max_nodes > _TRIAL_NODES:
        for attempt in trials[:2]:
            if diagram := attempt.run(max_nodes):
                return diagram
    grows = "looks set to grow" if quick else "grows"
    raise TooLargeError(f"its decision diagram {grows} beyond the limit of {max_nodes:,} nodes")


def new_manager(kind: Any, nodes: int, variables: int) -> Any:
    """Make an OxiDD manager with room for so many nodes and variables."""
    manager = kind(nodes + 2 * variables, min(max(nodes // 4, 1024), 2**22), 1)
    manager.add_vars(variables)
    return manager


@dataclass
class _Attempt:
    """One attempt to build the BDD, in one variable order."""

    circuit: Circuit
    modules: set[int]
    order: list[int]
    monotone: bool
    progress: int = 0
    """The number of gates' inputs that were joined before the budget ran out."""

    def run(self, budget: int, per_gate: int | None = None) -> Bdd | None:
        self.progress = 0
        try:
            manager = new_manager(BCDDManager, budget, len(self.order))
            return self._build(manager, per_gate or budget)
        except MemoryError:
            return None

    def run_while_hopeful(self, max_nodes: int) -> Bdd | None:
        """Run again, with fewer nodes if the trial ended early, and stop at a gate that swells."""
        inputs = sum(len(self.circuit.inputs[node]) for node in self.circuit.nodes())
        share = min(_GATE_SHARE + self.progress / inputs, 1)
        return self.run(int(share * max_nodes), per_gate=int(_GATE_SHARE * max_nodes))

    def _build(self, manager: Any, per_gate: int) -> Bdd:
        circuit, levels = self.circuit, {node: level for level, node in enumerate(self.order)}
        functions, at_rest, modules = {0: manager.false()}, {0: False}, {}

        def function(literal: int) -> Any:
            return ~functions[literal >> 1] if literal & 1 else functions[literal >> 1]

        for node in circuit.nodes():
            kind, inputs, least = circuit.kinds[node], circuit.inputs[node], circuit.least[node]
            if kind == "event":
                functions[node], at_rest[node] = manager.var(levels[node]), False
                continue
            true = sum(at_rest[each >> 1] ^ (each & 1) for each in inputs)
            at_rest[node] = true % 2 == 1 if kind == "xor" else true >= (least or len(inputs))
            limit = manager.approx_num_inner_nodes() + per_gate
            built = self._join(manager, kind, [function(each) for each in inputs], least, limit)
            if node in self.modules:
                modules[levels[node]] = ~built if at_rest[node] else built
                built = (manager.not_var if at_rest[node] else manager.var)(levels[node])
            functions[node] = built
        events = {level: circuit.events[n] for n, level in levels.items() if n in circuit.events}
        roots = [function(root) for root in circuit.roots]
        return from_functions(manager, roots, modules, events, self.monotone)

    def _join(self, manager: Any, kind: str, inputs: list[Any], least: int, limit: int) -> Any:
        """Build one gate, input by input. Raise `MemoryError` once there are `limit` nodes."""
        inputs.sort(key=lambda each: -(each.node_level() or 0))  # from the bottom up is cheapest
        reached = [manager.true()] + [manager.false()] * least
        built = manager.false() if kind == "xor" else manager.true()
        for each in inputs:
            if kind == "atleast":
                reached[1:] = map(each.ite, reached[:-1], reached[1:])
                built = reached[least]
            else:
                built = built & each if kind == "and" else built ^ each
            # A manager that is nearly full sweeps in another thread, which would blur the count.
            if manager.gc_count() or manager.approx_num_inner_nodes() > limit:
                raise MemoryError
            self.progress += 1
        return built


def variable_orders(circuit: Circuit, modules: set[int]) -> Iterator[list[int]]:
    """Yield different orders of the modules and events, the most often successful first."""
    uses, nodes = circuit.uses(), circuit.nodes()
    support: dict[int, int] = {}  # the variables below a node, as bits
    leaves: dict[int, int] = {}  # their number, counting repeats
    depth: dict[int, int] = {}
    for position, node in enumerate(nodes):
        support[node], leaves[node], depth[node] = 1 << position, 1, 0
        if node not in modules:
            below, support[node] = circuit.below(node), 0
            for each in below:
                support[node] |= support[each]
            leaves[node] = sum(leaves[each] for each in below)
            depth[node] = 1 + max(depth[each] for each in below)

    def walk(rank: Callable[[int, int], object]) -> list[int]:
        order, seen, placed = [], set(), 0
        stack = [[root >> 1 for root in reversed(circuit.roots) if root > 1]]
        fresh = True
        while stack:
            if not (waiting := stack[-1]):
                stack.pop()
                fresh = False
                continue
            if fresh or len(waiting) <= _MAX_RESORTED:
                waiting.sort(key=lambda node: rank(node, placed), reverse=True)  # type: ignore[arg-type,return-value]
            node = waiting.pop()
            if fresh := node not in seen:
                seen.add(node)
                stack.append(circuit.below(node)[::-1])
                if node in modules:
                    order.append(node)
                    placed |= support[node]
        return order

    yield walk(lambda node, placed: (support[node] & ~placed).bit_count())
    yield walk(lambda node, _: (node not in modules or uses[node] > 1, -leaves[node]))
    yield walk(lambda node, _: -depth[node])
    yield walk(lambda *_: 0)
