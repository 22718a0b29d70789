"""Solves a fault tree exactly: top-event probability, importance measures and minimal cut sets."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import inf, prod

import numpy as np

from riskcore._logging import Stopwatch
from riskcore._ranking import ranked
from riskcore.barriers.bdd.compiler import MAX_NODES, compile_gates
from riskcore.barriers.bdd.cut_sets import CutSets, minimal_cut_sets
from riskcore.barriers.bdd.diagram import Bdd
from riskcore.barriers.fault_trees.expressions import TIME, subformulas
from riskcore.barriers.fault_trees.model import FaultTree
from riskcore.barriers.logic import FALSE, TRUE, TooLargeError
from riskcore.errors import InputError

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Importance:
    """A basic event's importance measures.

    P is the top event's probability, P₁ that given the event, and P₀ that without it.

    A ratio is None where it is 0/0.
    """

    probability: float
    """Of the event itself."""
    birnbaum: float
    """P₁ − P₀"""
    fussell_vesely: float | None
    """(P − P₀)/P"""
    raw: float | None
    """Risk achievement worth, P₁/P."""
    rrw: float | None
    """Risk reduction worth, P/P₀: infinite if the top event cannot occur without the event."""


@dataclass(frozen=True)
class Solution:
    """A solved fault tree, as `solve` returns it.

    Attributes
    ----------
    top : str
        The top event.
    hours : float
        The time at which it was solved [h].
    probability : float
        The exact probability of the top event at that time.
    probabilities : dict of str to float
        That of each event under it.
    """

    tree: FaultTree
    top: str
    hours: float
    probabilities: dict[str, float]
    diagram: Bdd
    most_nodes: int

    @property
    def chances(self) -> dict[str, float]:
        """The same as `probabilities`, under the name that release 0.1.0 gave it."""
        return self.probabilities

    @cached_property
    def probability(self) -> float:
        return float(self.diagram.probability(self.probabilities)[0])

    @property
    def depends_on_time(self) -> bool:
        return TIME in subformulas(
            self.tree.events[name].probability or 0.0 for name in self.probabilities
        )

    def bounds(self) -> tuple[float, float] | None:
        """Return the top event's probability without and with the leaks, lower first.

        These are the bounds of Adedigba (2017, chapter 4).

        None if the tree has no leak.
        """
        leaks = [name for name in self.probabilities if self.tree.events[name].role == "leak"]
        if not leaks:
            return None
        sealed = float(self.diagram.probability(self.probabilities | dict.fromkeys(leaks, 0.0))[0])
        return min(sealed, self.probability), max(sealed, self.probability)

    def importance(self) -> dict[str, Importance]:
        """Return the importance of every basic event and leak, by falling Fussell-Vesely."""
        _, slopes = next(self.diagram.slopes(self.probabilities, np.ones(1)))
        birnbaum = dict(zip(self.diagram.events.values(), slopes[:, 0].tolist(), strict=True))
        names = [
            name for name in self.probabilities if self.tree.events[name].role in ("cause", "leak")
        ]
        slope = {name: birnbaum.get(name, 0.0) for name in names}
        top, spared, certain = self.probability, self._given(slope, 0), self._given(slope, 1)
        measures = {
            name: Importance(
                self.probabilities[name],
                slope[name],
                min(self.probabilities[name] * slope[name] / top, 1.0) if top else None,
                _ratio(certain[name], top),
                _ratio(top, spared[name]),
            )
            for name in names
        }
        order = ranked(measures, lambda name: measures[name].fussell_vesely or 0)
        return {name: measures[name] for name in order}

    def _given(self, slopes: dict[str, float], state: int) -> dict[str, float]:
        """Return P with each event set to `state`: by its slope, or anew if digits cancel."""
        top = self.probability
        given = {name: top + (state - self.probabilities[name]) * slopes[name] for name in slopes}
        doubtful = [name for name, value in given.items() if value < 1e-6 * top]
        for start in range(0, len(doubtful), 256):
            batch = doubtful[start : start + 256]
            alone = np.eye(len(batch), dtype=bool)
            changed = {
                n: np.where(alone[i], state, self.probabilities[n]) for i, n in enumerate(batch)
            }
            exact = self.diagram.probability({**self.probabilities, **changed})[:, 0]
            given |= zip(batch, exact.tolist(), strict=True)
        return given

    @cached_property
    def _cut_sets(self) -> CutSets:
        with within_limits(self.tree.file):
            return minimal_cut_sets(self.diagram, self.most_nodes)

    def count_cut_sets(self) -> int:
        """Count the minimal cut sets, without listing them."""
        return self._cut_sets.count()

    def likeliest_cut_sets(self, most: int = 10) -> list[tuple[list[str], float]]:
        """Return the `most` likeliest minimal cut sets, each with its events' joint probability."""
        sets = islice(self._cut_sets.likeliest(self.probabilities), most)
        cut_sets = [(each, float(prod(self.probabilities[name] for name in each))) for each in sets]
        return ranked(cut_sets, lambda item: item[1], name=lambda item: "\n".join(item[0]))


def solve(
    tree: FaultTree,
    *,
    top: str | None = None,
    hours: float | None = None,
    most_nodes: int = MAX_NODES,
    most_states: int | None = None,
    quick: bool = False,
) -> Solution:
    """Solve a fault tree exactly, with a binary decision diagram (BDD).

    Parameters
    ----------
    tree : FaultTree
        From `read_fault_tree`. A dynamic module is solved as a Markov chain, and then counts as
        one event.
    top : str, optional
        The gate to solve. By default the tree's top event.
    hours : float, optional
        The time at which to solve it [h]. By default the tree's mission time.
    most_nodes : int, optional
        The limit on the nodes of the BDD.
    most_states : int, optional
        The limit on the states of one dynamic module.
    quick : bool, optional
        Give up early on a tree that looks too large, although it might have been solved.

    Returns
    -------
    Solution
        With the probability, the importance measures and the minimal cut sets.

    Raises
    ------
    InputError
        If an event has no valid probability, or a limit is passed.
    """
    top = tree.find_top(top)
    hours = tree.mission_hours if hours is None else hours
    tree, root = as_static(tree, top, most_states)
    probabilities = tree.probabilities(root, hours)
    gates = {name: tree.gates[name] for name in tree.under(root) if name in tree.gates}
    for name, value in probabilities.items():
        if tree.events[name].role == "house":
            gates[name] = TRUE if value else FALSE
    watch = Stopwatch()
    with within_limits(tree.file):
        diagram = compile_gates(gates, [root], most_nodes, quick=quick)
    logger.info("Compiled %s to a BDD of %d nodes in %s", top, len(diagram.high) // 2, watch)
    return Solution(tree, top, hours, probabilities, diagram, most_nodes)


def as_static(tree: FaultTree, top: str, most_states: int | None = None) -> tuple[FaultTree, str]:
    """Return the tree with an event in place of each dynamic module, and its top there."""
    if not tree.is_dynamic:
        return tree, top
    from riskcore.barriers.dynamic.modules import MAX_STATES, static_form

    static = static_form(tree, top, most_states or MAX_STATES)
    return static, static.top or top


@contextmanager
def within_limits(place: str) -> Iterator[None]:
    """Turn a `TooLargeError` into an `InputError` that says how to make the model smaller."""
    try:
        yield
    except TooLargeError as error:
        raise InputError(
            place,
            f"the model is too large to solve exactly: {error}.",
            "Solve a part of it (see 'top'), or replace subtrees that share no event with the rest "
            "by their probabilities. `riskcore fault-tree` tries for longer with a higher "
            "--max-nodes, and without --quick.",
        ) from None


def _ratio(above: float, below: float) -> float | None:
    return above / below if below else inf if above else None
