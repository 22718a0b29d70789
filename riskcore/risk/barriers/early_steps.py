"""Models the early steps of an event tree, which a recorded episode may already have passed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from scipy.special import betaincinv

from riskcore.barriers.bayesian.fading import pfd_prior_strength
from riskcore.barriers.bayesian.incidents import JEFFREYS
from riskcore.barriers.logic import Gate
from riskcore.config.barriers import BarrierKeys
from riskcore.config.scenario import Scenario
from riskcore.risk.barriers.keys import NodeKey, NodeKind
from riskcore.risk.barriers.model import BarrierModel, EarlySteps, Leaf


def early_steps(unit: BarrierKeys, scenario: Scenario) -> list[EarlySteps]:
    """Cut a scenario's steps before each one that has a set point or a trip signal.

    A barrier with a set point and no such step after it stands alone: its set point may lie inside
    the limit.
    """
    if not scenario.is_observed:
        return []
    found = []
    pending: list[tuple[str, ...]] = []
    for step in scenario.ordered_steps:
        witnesses = tuple(key for key in step if _shows_demands(unit, scenario, key))
        if witnesses and pending:
            found.append(EarlySteps(scenario.id, tuple(pending), witnesses))
            pending = []
        pending.append(step)
    witnessed = {key for steps in found for key in steps.barriers}
    unwitnessed = [key for key in scenario.barriers if key not in witnessed]
    alone = (key for key in unwitnessed if unit.barriers[key].set_point)
    return [*found, *(EarlySteps(scenario.id, ((key,),), ()) for key in alone)]


def _shows_demands(unit: BarrierKeys, scenario: Scenario, key: str) -> bool:
    barrier = unit.barriers[key]
    if barrier.set_point and scenario.trigger:
        return scenario.trigger.variable in barrier.set_point
    return bool(barrier.set_point or barrier.tripped)


def add_early_steps(model: BarrierModel, unit: BarrierKeys, scenario: Scenario) -> dict[str, str]:
    """Return the node that is true when each of a scenario's barriers fails on its demands."""
    failure: dict[str, str] = {key: NodeKey(NodeKind.BARRIER, key) for key in scenario.barriers}
    for steps in early_steps(unit, scenario):
        model.early_steps.append(steps)
        beaten = NodeKey(NodeKind.BEATEN, *steps.key)
        spared = NodeKey(NodeKind.SPARED, *steps.key)
        model.leaves |= {beaten: Leaf(0.0), spared: Leaf(1.0)}
        for key in dict.fromkeys(steps.barriers):
            fails = failure[key]
            if key in steps.steps[-1]:
                fails = NodeKey(NodeKind.UNSPARED, *steps.key, key)
                model.gates[fails] = Gate("and", (failure[key], spared))
            failure[key] = NodeKey(NodeKind.MET, *steps.key, key)
            model.gates[failure[key]] = Gate("or", (fails, beaten))
    return failure


def failing_together(steps: Sequence[Sequence[str]], pfds: Mapping[str, float]) -> float:
    """Return the probability that every step fails, taking its barriers as independent."""
    return prod(1 - prod(1 - pfds[key] for key in step) for step in steps)


@dataclass(frozen=True)
class Beaten:
    """What a scenario's episodes show of how often they get past some early steps."""

    episodes: int
    passed: int
    """Of the episodes for which a set point or a trip tells, those that reached the next step."""
    stated: float
    """The probability of getting past, by the steps' PFDs as designed."""
    by_set_points: float
    """The same with no credit for a step that an episode has passed when it crosses the limit."""
    may_spare: bool
    """Whether episodes that stop short may earn the steps more credit than their PFDs."""

    @cached_property
    def _beta(self) -> tuple[float, float]:
        prior = self.by_set_points
        strength = pfd_prior_strength(prior, JEFFREYS / prior, self.passed, self.episodes)
        return prior * strength + self.passed, (1 - prior) * strength + self.episodes - self.passed

    @property
    def mean(self) -> float:
        """The probability of getting past, by the fading prior."""
        failures, successes = self._beta
        return failures / (failures + successes)

    @property
    def is_uncertain(self) -> bool:
        return bool(self.episodes) and self.mean < 1

    def quantile(self, shares: Any) -> Any:
        return betaincinv(*self._beta, shares)

    def leaves(self, steps: EarlySteps, value: Any, designed: float, kept: float) -> dict[str, Any]:
        """Return the leaves that make `value` the probability of getting past.

        `designed` and `kept` are that probability by the steps' own PFDs, as they now are. An
        option that lowers the first lowers `value` in proportion.
        """
        factor = value / self.stated
        beaten = 0.0
        if kept < 1 and (self.passed or self.by_set_points > self.stated):
            beaten = np.clip((factor * designed - kept) / (1 - kept), 0, 1)
        return {
            NodeKey(NodeKind.BEATEN, *steps.key): beaten,
            NodeKey(NodeKind.SPARED, *steps.key): np.minimum(factor, 1) if self.may_spare else 1.0,
        }
