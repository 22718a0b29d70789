"""Finds minimal cut sets, and holds them as a zero-suppressed BDD so that none need be listed.

A cut set is a set of events that causes the top event when they occur and no other does. It is
minimal if no smaller part of it does so. Under NOT and XOR gates, then, sets hold failures only.
"""

import heapq
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from oxidd.bcdd import BCDDManager
from oxidd.zbdd import ZBDDManager

from riskcore._typing import IntArray
from riskcore.barriers.bdd.compiler import MAX_NODES, new_manager
from riskcore.barriers.bdd.diagram import FALSE, TRUE, Bdd, Layer, dump, from_functions
from riskcore.barriers.logic import TooLargeError

_SCORE_STEPS = 2.0**30  # in one unit of a probability's logarithm
EMPTY, BASE = 0, 1


@dataclass(frozen=True, eq=False)
class CutSets:
    """Minimal cut sets as a ZBDD: a node's sets are `low`'s, and `high`'s with its variable."""

    high: IntArray
    low: IntArray
    levels: IntArray
    layers: list[Layer]
    base: int
    """The terminal that holds just the empty set."""
    root: int
    events: dict[int, str]
    modules: dict[int, int]

    def count(self) -> int:
        counts = np.zeros(len(self.high), object)  # Python's integers cannot overflow
        counts[self.base] = 1
        for level, nodes in self.layers:
            choices = counts[self.modules[level]] if level in self.modules else 1
            counts[nodes] = counts[self.high[nodes]] * choices + counts[self.low[nodes]]
        return counts[self.root]

    def likeliest(self, probabilities: Mapping[str, float]) -> Iterator[list[str]]:
        """Yield the cut sets from the likeliest down, leaving out those that cannot occur.

        The best set below each node is known, so following it costs no search. Each turn not taken
        waits in a heap under the exact score of the best set that it leads to.
        """
        with np.errstate(divide="ignore"):
            logs = {level: np.log(probabilities[name]) for level, name in self.events.items()}
        # Whole numbers add exactly, so equally likely sets come in the same order on any machine.
        scores = {level: np.round(log * _SCORE_STEPS) for level, log in logs.items()}
        best = np.full(len(self.high), -np.inf)
        best[self.base] = 0
        for level, nodes in self.layers:
            if level in self.modules:
                scores[level] = best[self.modules[level]]
            best[nodes] = np.maximum(scores[level] + best[self.high[nodes]], best[self.low[nodes]])

        tickets = count()
        heap: list[Any] = [(-best[self.root], next(tickets), (), (self.root,))]
        while heap and heap[0][0] < np.inf:
            cost, _, chosen, pending = heapq.heappop(heap)
            while pending:
                node, pending = pending[-1], pending[:-1]
                if node == self.base:
                    continue
                level, high, low = int(self.levels[node]), self.high[node], self.low[node]
                if level in self.modules:
                    taken = chosen, (*pending, high, self.modules[level])
                else:
                    taken = (*chosen, self.events[level]), (*pending, high)
                turns = [
                    (scores[level] + best[high], taken),
                    (best[low], (chosen, (*pending, low))),
                ]
                (worse, other), (_, (chosen, pending)) = sorted(turns, key=lambda turn: turn[0])
                heapq.heappush(heap, (cost + best[node] - worse, next(tickets), *other))
            yield sorted(chosen)


def minimal_cut_sets(diagram: Bdd, max_nodes: int = MAX_NODES) -> CutSets:
    """Find the minimal cut sets of the diagram's first root.

    Monotone logic needs only OxiDD's own operations. Other logic is first made monotone, unless
    that makes it swell; then supersets are removed in Python, which is slower for each node.
    """
    with suppress(MemoryError):
        if not diagram.monotone:
            diagram = _closure(diagram, min(500_000 + 3 * len(diagram.high), max_nodes))
    manager = _manager(ZBDDManager, diagram, max_nodes)
    tops = [diagram.roots[0], *diagram.modules.values()]
    try:
        if diagram.monotone:
            sets = _by_difference(manager, diagram, tops)
        else:
            sets = _by_removing_supersets(manager, diagram, tops, max_nodes // 2)
    except MemoryError:
        raise TooLargeError(f"its cut sets pass the limit of {max_nodes:,} nodes") from None
    dumped = dump(manager, [manager.base(), *sets])
    base, root, *below = (dumped.roots - 1).tolist()
    high, low, levels = (
        np.pad(each, (len(dumped.terminals), 0))
        for each in (dumped.high - 1, dumped.low - 1, dumped.levels)
    )
    modules = dict(zip(diagram.modules, below, strict=True))
    return CutSets(high, low, levels, dumped.layers(), base, root, diagram.events, modules)


def _used(diagram: Bdd) -> Iterator[tuple[int, Iterator[tuple[int, int, int]]]]:
    """Yield each level from the deepest up, with (node, high, low) of the nodes reached."""
    reached = diagram.reached([diagram.roots[0], *diagram.modules.values()])
    for level, nodes in diagram.layers:
        used = nodes.start + np.flatnonzero(reached[nodes])
        columns = (each.tolist() for each in (used, diagram.high[used], diagram.low[used]))
        yield level, zip(*columns, strict=True)


def _manager(kind: Any, diagram: Bdd, max_nodes: int) -> Any:
    return new_manager(kind, max_nodes, len(diagram.events) + len(diagram.modules))


def _closure(diagram: Bdd, max_nodes: int) -> Bdd:
    """Return the monotone function that has the same minimal cut sets."""
    manager = _manager(BCDDManager, diagram, max_nodes)
    closed: list[Any] = [None] * len(diagram.high)
    closed[TRUE], closed[FALSE] = manager.true(), manager.false()
    for level, nodes in _used(diagram):
        choose = manager.var(level).ite
        for node, high, low in nodes:
            closed[node] = choose(closed[high] | closed[low], closed[low])
        if manager.gc_count():
            raise MemoryError
    modules = {level: closed[node] for level, node in diagram.modules.items()}
    return from_functions(manager, [closed[diagram.roots[0]]], modules, diagram.events, True)


def _by_difference(manager: Any, diagram: Bdd, tops: list[int]) -> list[Any]:
    """Minimise a monotone f by min(f) = x·(min(f₁) minus min(f₀)) + min(f₀)."""
    sets: list[Any] = [None] * len(diagram.high)
    sets[TRUE], sets[FALSE] = manager.base(), manager.empty()
    for level, nodes in _used(diagram):
        join = manager.singleton(level).make_node
        for node, high, low in nodes:
            sets[node] = join(sets[high] - sets[low], sets[low])
    return [sets[node] for node in tops]


def _by_removing_supersets(
    manager: Any, diagram: Bdd, tops: list[int], max_steps: int
) -> list[Any]:
    """Minimise any f by min(f) = x·(min(f₁) without supersets of min(f₀)) + min(f₀)."""
    families, sets = SetFamilies(max_steps), {TRUE: BASE, FALSE: EMPTY}
    with room_to_recurse(len(diagram.layers)):
        for level, nodes in _used(diagram):
            for node, high, low in nodes:
                sets[node] = families.join(
                    level, families.without(sets[high], sets[low]), sets[low]
                )
    copies = [manager.empty(), manager.base()]
    for level, high, low in families.nodes[2:]:
        copies.append(manager.singleton(level).make_node(copies[high], copies[low]))
    return [copies[sets[node]] for node in tops]


class SetFamilies:
    """Zero-suppressed diagrams. `EMPTY` holds no set, and `BASE` holds just the empty set."""

    def __init__(self, max_steps: int) -> None:
        self.nodes = [(sys.maxsize, EMPTY, EMPTY), (sys.maxsize, EMPTY, EMPTY)]
        """(level, high, low), each after its children."""
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[int, int] = {}
        self._max_steps = max_steps

    def join(self, level: int, high: int, low: int) -> int:
        if high == EMPTY:
            return low
        number = self._numbers.setdefault(node := (level, high, low), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def without(self, family: int, others: int) -> int:
        """Return the sets of `family` that contain no set of `others`, which must be minimal."""
        if family == EMPTY or others in (BASE, family):
            return EMPTY
        if family == BASE or others == EMPTY:
            return family
        if (kept := self._known.get(key := family << 32 | others)) is not None:
            return kept
        if len(self._known) > self._max_steps:
            raise MemoryError
        (level, high, low), (other, other_high, other_low) = self.nodes[family], self.nodes[others]
        if level > other:
            kept = self.without(family, other_low)
        elif level < other:
            kept = self.join(level, self.without(high, others), self.without(low, others))
        else:
            high = self.without(self.without(high, other_high), other_low)
            kept = self.join(level, high, self.without(low, other_low))
        self._known[key] = kept
        return kept


@contextmanager
def room_to_recurse(levels: int) -> Iterator[None]:
    """Raise the recursion limit, since `without` goes up to two calls deep for each level."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + 2 * levels)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
