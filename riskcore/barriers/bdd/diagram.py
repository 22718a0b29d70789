"""Holds a binary decision diagram (BDD) as arrays, to evaluate many probabilities at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskcore._typing import FloatArray, IntArray

TRUE, FALSE = 0, 1
_CHUNK = 4_000_000  # numbers held at a time
_MAX_WIDTH = 2048  # sets of probabilities solved at a time, so that a small BDD stays in the cache


class Layer(NamedTuple):
    """The nodes that test one variable."""

    level: int
    nodes: slice


@dataclass(frozen=True, eq=False)
class Bdd:
    """A binary decision diagram with one or more roots.

    Node n ^ 1 is the negation of node n, so a probability near 1 keeps its small complement.

    Layers run from the deepest up. A variable is an event or a module, and a module's own nodes
    lie deeper than its variable, so that one pass solves them all.
    """

    high: IntArray
    low: IntArray
    layers: list[Layer]
    roots: list[int]
    events: dict[int, str]
    """By level."""
    modules: dict[int, int]
    """By level, the node that gives the variable's value. It is false when no event occurs."""
    monotone: bool

    def probability(self, probabilities: Mapping[str, ArrayLike]) -> FloatArray:
        """Return each root's probability, on the last axis. The events' are broadcast together."""
        shape = self.shape(probabilities)
        if len(self.high) * prod(shape) > _CHUNK and prod(shape) > 8:
            folded, probabilities = self._folded(probabilities)
            return folded._solve(probabilities, shape)
        return self._solve(probabilities, shape)

    def _folded(self, probabilities: Mapping[str, ArrayLike]) -> tuple["Bdd", dict[str, ArrayLike]]:
        """Replace each module in which nothing varies by an event, solved once."""
        first = [[np.ravel(probabilities[name])[0]] for name in self.events.values()]
        values = self._values(np.array(first, float).reshape(-1, 1))[:, 0]
        varies = np.zeros(len(self.high), bool)
        events, modules, known = dict(self.events), {}, dict(probabilities)
        for level, nodes in self.layers:
            if level not in self.modules:
                own = np.size(probabilities[events[level]]) > 1
            elif own := varies[top := self.modules[level]] or values[top] > 0.999:  # keep 1 − p
                modules[level] = top
            else:
                events[level] = f"module:{level}"
                known[events[level]] = values[top]
            varies[nodes] = own | varies[self.high[nodes]] | varies[self.low[nodes]]
        kept = self.reached([TRUE, *self.roots, *modules.values()]).reshape(-1, 2).any(axis=1)
        kept = kept.repeat(2)
        number = np.append(0, np.cumsum(kept))
        layers = [Layer(level, slice(number[n.start], number[n.stop])) for level, n in self.layers]
        layers = [layer for layer in layers if layer.nodes.start < layer.nodes.stop]
        return Bdd(
            number[self.high[kept]],
            number[self.low[kept]],
            layers,
            number[self.roots].tolist(),
            {level: events[level] for level, _ in layers if level in events},
            {level: number[top] for level, top in modules.items()},
            self.monotone,
        ), known

    def reached(self, tops: list[int]) -> np.ndarray:
        """Tell whether each node lies below one of `tops`, without entering modules."""
        reached = np.zeros(len(self.high), bool)
        reached[tops] = True
        for _, nodes in reversed(self.layers):
            reached[self.high[nodes][reached[nodes]]] = True
            reached[self.low[nodes][reached[nodes]]] = True
        return reached

    def _solve(self, probabilities: Mapping[str, ArrayLike], shape: tuple[int, ...]) -> FloatArray:
        solved = np.empty((prod(shape), len(self.roots)))
        for part, given in self._chunks(probabilities, shape):
            solved[part] = self._values(given)[self.roots].T
        return np.minimum(solved, 1).reshape(*shape, len(self.roots))

    def slopes(
        self, probabilities: Mapping[str, ArrayLike], weights: FloatArray
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Differentiate Σ weight × P(root) by each event's probability, in one backward pass.

        `weights` has the roots on its last axis, and is broadcast with `probabilities`. Yields the
        events' probabilities and the derivatives in chunks, each with a row per event.
        """
        shape = np.broadcast_shapes(self.shape(probabilities), weights.shape[:-1])
        seeds = np.broadcast_to(weights, (*shape, len(self.roots))).reshape(-1, len(self.roots))
        rows = {level: row for row, level in enumerate(self.events)}
        for part, given in self._chunks(probabilities, shape):
            values = self._values(given)
            flow, slopes = np.zeros_like(values), np.zeros_like(given)
            np.add.at(flow, self.roots, seeds[part].T)
            for level, nodes in reversed(self.layers):
                arriving = flow[nodes]
                if not arriving.any():  # no weighted root depends on this layer
                    continue
                high = self.high[nodes]
                low = self.low[nodes]
                rise = values[high[::2]] - values[low[::2]]
                fall = values[low[1::2]] - values[high[1::2]]  # the same, but precise near 1
                step = np.where(values[nodes][::2] > 0.5, fall, rise)
                slope = ((arriving[::2] - arriving[1::2]) * step).sum(axis=0)
                if level in rows:
                    slopes[rows[level]] = slope
                    occurs, spared = given[rows[level]], 1 - given[rows[level]]
                else:
                    flow[self.modules[level]] += slope
                    occurs, spared = values[self.modules[level]], values[self.modules[level] ^ 1]
                _spread(flow, high, arriving * occurs)
                _spread(flow, low, arriving * spared)
            yield given, slopes

    def shape(self, probabilities: Mapping[str, ArrayLike]) -> tuple[int, ...]:
        return np.broadcast_shapes(*{np.shape(each) for each in probabilities.values()})

    def _chunks(
        self, probabilities: Mapping[str, ArrayLike], shape: tuple[int, ...]
    ) -> Iterator[tuple[slice, FloatArray]]:
        count, step = prod(shape), max(_CHUNK // (len(self.high) + len(self.events)), 1)
        step = min(step, _MAX_WIDTH)
        for start in range(0, count, step):
            part = slice(start, min(start + step, count))
            given = np.empty((len(self.events), part.stop - start))
            for row, name in enumerate(self.events.values()):
                value = np.asarray(probabilities[name])
                varies = value.size > 1
                given[row] = np.broadcast_to(value, shape).flat[part] if varies else value.item()
            yield part, given

    def _values(self, given: FloatArray) -> FloatArray:
        values = np.zeros((len(self.high), given.shape[1]))
        values[TRUE] = 1
        by_level = dict(zip(self.events, given, strict=True))
        for level, nodes in self.layers:
            if level in by_level:
                occurs, spared = by_level[level], 1 - by_level[level]
            else:
                occurs, spared = values[self.modules[level]], values[self.modules[level] ^ 1]
            values[nodes] = occurs * values[self.high[nodes]] + spared * values[self.low[nodes]]
        return values


def _spread(flow: FloatArray, nodes: IntArray, amounts: FloatArray) -> None:
    """Do `flow[nodes] += amounts` where nodes repeat, in one dimension, which is far quicker."""
    width = flow.shape[1]
    np.add.at(
        flow.reshape(-1), (nodes[:, None] * width + np.arange(width)).ravel(), amounts.ravel()
    )


class BddDump(NamedTuple):
    """An OxiDD diagram. Nodes count from 1, terminals first; a negative number is a negation."""

    terminals: list[str]
    levels: IntArray
    high: IntArray
    low: IntArray
    """These three leave out the terminals."""
    roots: IntArray

    def layers(self, width: int = 1) -> list[Layer]:
        """Return the layers, counting nodes from 0, with `width` places for each."""
        starts = np.flatnonzero(np.diff(self.levels, prepend=-1))
        ends = (np.append(starts, len(self.levels)) + len(self.terminals)) * width
        levels = self.levels[starts].tolist()
        return list(map(Layer, levels, map(slice, ends[:-1].tolist(), ends[1:].tolist())))


def dump(manager: Any, functions: Sequence[Any]) -> BddDump:
    """Read a diagram out of OxiDD through a DDDMP file, which beats visiting nodes from Python."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        manager.export_dddmp(path, functions, ascii=True)
        head, _, body = path.read_bytes().partition(b".nodes\n")
    fields = {line.split()[0]: line.split()[1:] for line in head.decode().splitlines()}
    terminals, start = [], 0
    while (words := body[start : (end := body.index(b"\n", start))].split())[-2:] == [b"0", b"0"]:
        terminals.append(words[1].decode())
        start = end + 1
    table = np.fromstring(body[start : body.rindex(b".end")], np.int64, sep=" ").reshape(-1, 4)
    levels = np.array(fields.get(".permids", []), np.int64)[table[:, 1]]
    return BddDump(
        terminals, levels, table[:, 2], table[:, 3], np.array(fields[".rootids"], np.int64)
    )


def from_functions(
    manager: Any,
    roots: Sequence[Any],
    modules: Mapping[int, Any],
    events: dict[int, str],
    monotone: bool,
) -> Bdd:
    """Build a `Bdd` from OxiDD functions with complement edges."""

    def node(signed: IntArray) -> IntArray:
        return 2 * (abs(signed) - 1) + (signed < 0)

    def both_signs(signed: IntArray) -> IntArray:
        return np.append([TRUE, FALSE], node(signed)[:, None] ^ [0, 1])

    dumped = dump(manager, [*roots, *modules.values()])
    tops = node(dumped.roots).tolist()
    high, low = both_signs(dumped.high), both_signs(dumped.low)
    by_level = dict(zip(modules, tops[len(roots) :], strict=True))
    return Bdd(high, low, dumped.layers(2), tops[: len(roots)], events, by_level, monotone)
