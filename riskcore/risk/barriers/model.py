"""The barrier model: all of a unit's barriers as gates, over leaves and a network's nodes."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, lru_cache
from math import inf, log1p
from typing import Any, NamedTuple

import numpy as np

from riskcore.barriers.bdd.compiler import compile_gates
from riskcore.barriers.bdd.diagram import Bdd
from riskcore.barriers.fault_trees.expressions import TIME, Expression, Formula, subformulas
from riskcore.barriers.logic import Gate, inputs_first
from riskcore.barriers.networks.hybrid import HybridModel
from riskcore.barriers.networks.model import Network
from riskcore.barriers.proof_testing import ProofTestSchedule
from riskcore.barriers.solution import within_limits
from riskcore.config.barriers import Barrier, Finding, TestedComponent
from riskcore.config.safety_functions import Subsystem
from riskcore.period import MONTH
from riskcore.results.record import Notice
from riskcore.yaml_schema.ranges import Ranged

ProofTestKey = tuple[str, str]
"""A barrier, and a part of its fault tree or "" for all of it."""
Clock = tuple[ProofTestKey, ...]
"""All the schedules whose tests restore a leaf."""
AgeReference = float | datetime | Clock
"""Fixed hours, the moment from which they are counted, or the schedules that restart them."""

_HOURS_A_MONTH = MONTH.total_seconds() / 3600


@dataclass(frozen=True)
class Leaf:
    """An event that is independent of all others."""

    probability: Expression
    clock: AgeReference = 0.0
    name: str = ""
    place: str = ""

    @property
    def timed(self) -> bool:
        return TIME in subformulas([self.probability])

    @property
    def ages(self) -> bool:
        return isinstance(self.clock, datetime | tuple) and self.timed


@dataclass(frozen=True)
class ProofTest:
    """A barrier or component that has a proof-test interval, and its keys in the site file."""

    name: str
    keys: Barrier | TestedComponent | Subsystem
    clocks: tuple[Clock, ...] = ()
    """For each leaf that it tests, all the schedules that restore that leaf."""


@dataclass(frozen=True)
class LearnedPfd:
    """A number of the site file, or a barrier's whole model, that learns from incidents."""

    barrier: str
    key: str
    name: str
    number: float | None

    @property
    def modelled(self) -> bool:
        return self.number is None


@dataclass(frozen=True)
class PrecursorEvent:
    """A basic event whose precursors are counted."""

    name: str
    parameter: Formula
    stated: float
    exposure: float | None
    """The months in which `stated` is a probability; None if it is a rate per hour."""

    @property
    def monthly(self) -> float:
        """The stated value as a rate per month."""
        if self.exposure is None:
            return self.stated * _HOURS_A_MONTH
        return -log1p(-self.stated) / self.exposure

    def from_monthly(self, rate: Any) -> Any:
        return rate / _HOURS_A_MONTH if self.exposure is None else -np.expm1(-rate * self.exposure)


@dataclass(frozen=True)
class TestedItem:
    """A barrier, or a part of one, whose proof tests have results in the log."""

    name: str
    leaves: tuple[str, ...]
    """Those whose failures its tests find."""
    parameter: Formula
    """Stands for the factor on their failure rates."""
    tests: tuple["TestResult", ...]


class TestResult(NamedTuple):
    """One logged test of some of an item's leaves."""

    time: float
    leaves: tuple[str, ...]
    failed: bool


@dataclass(frozen=True)
class EarlySteps:
    """Steps in a row of one scenario, which its episodes may already have passed."""

    scenario: str
    steps: tuple[tuple[str, ...], ...]
    witnesses: tuple[str, ...]
    """The barriers of the next step, whose set point or trip shows that an episode got past."""

    @property
    def key(self) -> tuple[str, str]:
        """What names it, even after an option has added a step to it."""
        return self.scenario, " ".join(self.witnesses or ("", *self.steps[0]))

    @property
    def barriers(self) -> list[str]:
        return [key for step in self.steps for key in step]


@dataclass
class Cause:
    """A leaf, or a node without parents, that the report ranks."""

    id: str
    name: str
    tags: tuple[str, ...] = ()
    barriers: list[str] = field(default_factory=list)
    leak: bool = False
    conditional: bool = False
    """Whether its probability applies only on some branches of the event tree."""


@dataclass(frozen=True)
class Outage:
    """A leaf that is 1 between two Unix times."""

    leaf: str
    start: float
    end: float


@dataclass(frozen=True)
class ActiveFinding:
    """A finding, from `start` up to `end` in Unix seconds, and what it changes meanwhile."""

    finding: Finding
    text: str
    start: float
    end: float
    leaves: dict[str, Expression]
    evidence: dict[str, str]
    barrier: str
    """The first barrier that it bears on."""
    bypass: bool = False
    """Whether it comes from a barrier's `bypassed` signal, and not from the site file."""


@dataclass
class BarrierModel:
    """One unit's barriers and event tree as a single piece of logic, keyed by `NodeKey`."""

    gates: dict[str, Gate] = field(default_factory=dict)
    leaves: dict[str, Leaf] = field(default_factory=dict)
    network: Network = field(default_factory=lambda: Network("the barriers' networks"))
    ties: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Events that are true when a node is in a state."""
    causes: dict[str, Cause] = field(default_factory=dict)
    findings: list[ActiveFinding] = field(default_factory=list)
    outages: list[Outage] = field(default_factory=list)
    """Up to the period's end, for the record of incidents."""
    outputs: dict[str, list[str]] = field(default_factory=dict)
    """The gates to solve for: `end_states`, `barriers`, `own`, `steps`, `paths`, `subsystems`."""
    own: dict[str, str] = field(default_factory=dict)
    """For each barrier, what is true when its stated model fails."""
    schedules: dict[ProofTestKey, ProofTestSchedule] = field(default_factory=dict)
    proof_tests: dict[ProofTestKey, ProofTest] = field(default_factory=dict)
    """The schedules that have a test interval."""
    learned_pfds: dict[str, LearnedPfd] = field(default_factory=dict)
    precursor_events: dict[str, PrecursorEvent] = field(default_factory=dict)
    tested_items: dict[ProofTestKey, TestedItem] = field(default_factory=dict)
    log_start: float = inf
    """The time of the maintenance log's first entry."""
    early_steps: list[EarlySteps] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def note(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def under(self, keys: list[str]) -> list[str]:
        """Return the gates, leaves and nodes that `keys` depend on."""

        def inputs(key: str) -> tuple[str, ...]:
            if key in self.gates:
                return self.gates[key].inputs
            return self.network.nodes[key].parents if key in self.network.nodes else ()

        return inputs_first(keys, inputs)

    @property
    def shared_causes(self) -> list[Cause]:
        return [cause for cause in self.causes.values() if len(cause.barriers) > 1]

    def ageing_leaves(self, barrier: str) -> dict[str, Leaf]:
        """Return the leaves of a barrier's own model that follow the calendar."""
        under = (key for key in self.under([self.own[barrier]]) if key in self.leaves)
        return {key: self.leaves[key] for key in under if self.leaves[key].ages}

    def columns(self, output: str) -> slice:
        sizes = [len(keys) for keys in self.outputs.values()]
        start = sum(sizes[: list(self.outputs).index(output)])
        return slice(start, start + len(self.outputs[output]))

    @cached_property
    def cycling_clocks(self) -> list[Clock]:
        """The clocks of the leaves that are tested at an interval."""
        clocks = (leaf.clock for leaf in self.leaves.values() if isinstance(leaf.clock, tuple))
        return [c for c in dict.fromkeys(clocks) if any(self.schedules[key].interval for key in c)]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {key: position for position, key in enumerate(self.own)}

    def pfd(self, outputs: Any, barrier: str) -> Any:
        """Pick a barrier's PFD from solved outputs, which are on the last axis."""
        return outputs[..., self.columns("barriers").start + self._positions[barrier]]

    @cached_property
    def ages(self) -> bool:
        """Whether any leaf follows the calendar."""
        return any(each.ages for each in self.leaves.values())

    def barriers_with(self, name: str) -> list[str]:
        """Return the barriers that a watched event is part of."""

        def holds(top: str) -> bool:
            laws = [self.leaves[key].probability for key in self.under([top]) if key in self.leaves]
            return self.precursor_events[name].parameter in subformulas(laws)

        return [key for key, top in self.own.items() if holds(top)]

    @cached_property
    def ranges(self) -> dict[Formula, Ranged]:
        """The uncertain numbers that reach the end states."""
        used = dict.fromkeys(self.under(self.outputs["end_states"]))
        values = [self.leaves[key].probability for key in used if key in self.leaves]
        values += [
            v for finding in self.findings for key, v in finding.leaves.items() if key in used
        ]
        stated = ((f, f.arguments[0]) for f in subformulas(values) if f.operator == "parameter")
        return {formula: value for formula, value in stated if isinstance(value, Ranged)}

    def compile(self, place: str, only: str | None = None) -> HybridModel:
        """Compile the BDD of all outputs, or `only` one kind. The same logic is compiled once."""
        wanted = [self.outputs[only]] if only else self.outputs.values()
        roots = tuple(key for keys in wanted for key in keys)
        with within_limits(place):
            diagram = _diagram(tuple(self.gates.items()), roots)
        return HybridModel(diagram, self.network, tuple(self.ties))


def has_own_test_interval(laws: list[Expression]) -> bool:
    """Tell whether a fault tree gives the event a test interval of its own."""
    return any(each.operator == "periodic-test" for each in subformulas(laws))


def stated_number(value: float, name: str) -> Expression:
    """Turn a number of the site file into an expression. A range becomes a parameter."""
    return Formula("parameter", (value,), name) if isinstance(value, Ranged) else value


@lru_cache(maxsize=16)
def _diagram(gates: tuple[tuple[str, Gate], ...], roots: tuple[str, ...]) -> Bdd:
    return compile_gates(dict(gates), roots)
