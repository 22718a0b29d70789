"""Event trees: which end state follows from which failed barriers."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from riskcore._typing import FloatArray
from riskcore.barriers.logic import TRUE, Gate

Step = str | Sequence[str]
"""A barrier, or several barriers that fail as one when any of them does."""


class Fork(NamedTuple):
    """A question about one barrier, and where each answer leads."""

    barrier: str
    holds: int
    fails: int


class PathError(ValueError):
    """Raised for a combination of barriers that follows no path, or the two at `positions`."""

    def __init__(self, case: Mapping[str, bool], positions: tuple[int, ...] = ()) -> None:
        parts = (f"{barrier} {'fails' if fails else 'holds'}" for barrier, fails in case.items())
        super().__init__(" and ".join(parts))
        self.positions = positions


@dataclass(frozen=True)
class EventTree:
    """An event tree: which end state follows from which failed barriers.

    Make one with `sequence`, `count`, `shipp` or `paths`.

    Attributes
    ----------
    size : int
        The number of end states. They are numbered from 0, mildest first.
    forks : tuple of Fork
        The questions about barriers. Node `size` + i is `forks[i]`.
    root : int
        The node at which a demand starts.

    Notes
    -----
    It is held as a decision diagram. A fork leads only to lower nodes, and no route asks about a
    barrier twice, so a barrier that stands in two steps is counted once.
    """

    size: int
    forks: tuple[Fork, ...]
    root: int

    @classmethod
    def sequence(cls, steps: Sequence[Step]) -> Self:
        """Make a tree that ends at the first step that holds, as protection layers do in LOPA.

        Parameters
        ----------
        steps : sequence of str or of sequence of str
            The barriers in the order in which they act. Several in one step fail as one when any
            of them does.

        Returns
        -------
        EventTree
            With one more end state than steps. The last is reached when no step holds.

        Examples
        --------
        >>> EventTree.sequence(["a", "b"]).probabilities({"a": 0.5, "b": 0.1}).tolist()
        [0.5, 0.45, 0.05]
        """
        return cls.unfold(len(steps) + 1, _groups(steps), _first_to_hold, _answer)

    @classmethod
    def count(cls, steps: Sequence[Step], size: int) -> Self:
        """Make a tree whose end state is the number of steps that fail.

        Parameters
        ----------
        steps : sequence of str or of sequence of str
            As for `sequence`.
        size : int
            The number of end states. The last also takes any higher count.

        Returns
        -------
        EventTree
        """

        def decide(state: tuple[int, Any]) -> int | str:
            failed, left = state
            return left[0][0] if left and failed < size - 1 else min(failed, size - 1)

        def answer(state: tuple[int, Any], barrier: str, fails: bool) -> Hashable:
            left = _answer(state[1], barrier, fails)
            return state[0] + left.count(True), tuple(s for s in left if s and s is not True)

        return cls.unfold(size, (0, _groups(steps)), decide, answer)

    @classmethod
    def shipp(cls, steps: Sequence[Step], management: str, human: str) -> Self:
        """Make a sequence in which a management failure worsens the outcome by one end state.

        Parameters
        ----------
        steps : sequence of str or of sequence of str
            As for `sequence`.
        management, human : str
            The management and the human-factor barrier.

        Returns
        -------
        EventTree

        Notes
        -----
        These are the 24 paths of the SHIPP model in Baksh (2013, Table 3.1). When every step
        fails, the last end state is reached if the management or the human barrier fails too, and
        otherwise the one before it.
        """
        last = len(steps)

        def decide(state: tuple[Any, ...]) -> int | str:
            managed, either, *left = state
            if isinstance(outcome := _first_to_hold(left), str):
                return outcome
            worse = managed if outcome < last else either
            if worse and worse is not True:
                return worse[0]
            return min(outcome, last - 1) + (worse is True)

        return cls.unfold(
            last + 1, _groups([management, (management, human), *steps]), decide, _answer
        )

    @classmethod
    def paths(cls, paths: Sequence[tuple[Mapping[str, bool], int]], size: int) -> Self:
        """Make a tree from a table of paths.

        Parameters
        ----------
        paths : sequence of (mapping, int)
            For each path: which barriers fail (True) or hold (False), and its end state.
        size : int
            The number of end states.

        Returns
        -------
        EventTree

        Raises
        ------
        PathError
            Unless every combination of barriers follows exactly one path.
        """
        for (first, (one, _)), (second, (other, _)) in combinations(enumerate(paths), 2):
            if all(other.get(barrier, fails) == fails for barrier, fails in one.items()):
                raise PathError({**one, **other}, (first, second))

        def decide(state: tuple[Any, ...]) -> int | str:
            answers, open_paths = dict(state[0]), [paths[position] for position in state[1]]
            if not open_paths:
                raise PathError(answers)
            asked = Counter(b for asks, _ in open_paths for b in asks if b not in answers)
            return asked.most_common(1)[0][0] if asked else open_paths[0][1]

        def answer(state: tuple[Any, ...], barrier: str, fails: bool) -> Hashable:
            left = tuple(i for i in state[1] if paths[i][0].get(barrier, fails) == fails)
            return (*state[0], (barrier, fails)), left

        return cls.unfold(size, ((), tuple(range(len(paths)))), decide, answer)

    @classmethod
    def unfold(
        cls,
        size: int,
        start: Hashable,
        decide: Callable[[Any], int | str],
        answer: Callable[[Any, str, bool], Hashable],
    ) -> Self:
        """Build a tree from a rule, starting at the state `start`.

        `decide(state)` gives an end state or the barrier to ask about, and
        `answer(state, barrier, fails)` the state that follows.
        """
        forks: dict[Fork, int] = {}
        nodes: dict[Hashable, int] = {}
        stack = [start]
        while stack:
            state = stack[-1]
            outcome = decide(state)
            if isinstance(outcome, str):
                after = [answer(state, outcome, fails) for fails in (False, True)]
                if waiting := [each for each in after if each not in nodes]:
                    stack += waiting
                    continue
                fork = Fork(outcome, nodes[after[0]], nodes[after[1]])
                same = fork.holds == fork.fails
                outcome = fork.holds if same else forks.setdefault(fork, size + len(forks))
            nodes[stack.pop()] = outcome
        return cls(size, tuple(forks), nodes[start])

    def probabilities(self, failure: Mapping[str, ArrayLike]) -> FloatArray:
        """Calculate the probability of each end state, when the barriers fail independently.

        Parameters
        ----------
        failure : mapping of str to array-like
            Each barrier's probability of failure on demand (PFD). They are broadcast together.

        Returns
        -------
        numpy.ndarray of shape (..., size)
            Probabilities per demand, which sum to 1 along the last axis.
        """
        shape = np.broadcast_shapes(*map(np.shape, failure.values()))
        reach = np.zeros((self.size + len(self.forks), *shape))
        reach[self.root] = 1
        for node, fork in reversed(list(enumerate(self.forks, self.size))):
            fails = np.asarray(failure[fork.barrier], dtype=float)
            reach[fork.fails] += reach[node] * fails
            reach[fork.holds] += reach[node] * (1 - fails)
        return np.moveaxis(reach[: self.size], 0, -1)

    def gates(
        self, failure: Callable[[str], str], prefix: str = ""
    ) -> tuple[dict[str, Gate], list[str]]:
        """Return the tree as gates, for barriers that are not independent, and each end state's.

        `failure(barrier)` names the gate or event that is true when the barrier fails. A `prefix`
        keeps the gates of several trees apart.
        """
        gates: dict[str, Gate] = {}
        ways: list[list[str]] = [[] for _ in range(self.size + len(self.forks))]
        for node, (barrier, holds, fails) in enumerate(self.forks, self.size):
            failed = failure(barrier)
            gates[f"not:{failed}"] = Gate("not", (failed,))
            for after, condition in ((holds, f"not:{failed}"), (fails, failed)):
                gates[f"{prefix}branch:{node}:{after}"] = Gate(
                    "and", (f"{prefix}node:{node}", condition)
                )
                ways[after].append(f"{prefix}branch:{node}:{after}")
        for node, inputs in enumerate(ways):
            gates[f"{prefix}node:{node}"] = TRUE if node == self.root else Gate("or", tuple(inputs))
        return gates, [f"{prefix}node:{state}" for state in range(self.size)]


def members(step: Step) -> tuple[str, ...]:
    """Return the barriers of one step of an event tree."""
    return (step,) if isinstance(step, str) else tuple(step)


def _groups(steps: Sequence[Step]) -> tuple[tuple[str, ...], ...]:
    return tuple(map(members, steps))


def _first_to_hold(steps: Sequence[Any]) -> int | str:
    for position, step in enumerate(steps):
        if step is not True:
            return step[0] if step else position
    return len(steps)


def _answer(steps: tuple[Any, ...], barrier: str, fails: bool) -> tuple[Any, ...]:
    """Apply one answer. A failed step is True; others list the barriers not yet asked."""

    def after(step: Any) -> Any:
        if step is True or barrier not in step:
            return step
        return fails or tuple(other for other in step if other != barrier)

    return tuple(map(after, steps))
