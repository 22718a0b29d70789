"""Ranks the causes of barrier failure: by expected loss, and by how likely given an end state."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from riskcore._ranking import largest, ranked
from riskcore._typing import FloatArray, IntArray
from riskcore.barriers.networks.hybrid import HybridModel
from riskcore.results.barriers import CauseResult, PosteriorCause, TagResult
from riskcore.risk.barriers.keys import NodeKind, kind_of
from riskcore.risk.barriers.model import BarrierModel, Cause
from riskcore.risk.barriers.timeline import BarrierTimeline

_LIKELIER = 1.001  # a cause that an end state raises by less is not listed for it

UNTAGGED = "untagged"
MAX_POSTERIOR_CAUSES = 5


class LeafMoments(NamedTuple):
    """What each leaf does to a sum over end states, given its probability p and the slope s."""

    removed: dict[str, float]
    """Σ p·s: by how much the sum falls if the leaf never occurs."""
    covariance: dict[str, float]
    """Σ p(1 − p)·s."""


def leaf_moments(
    solver: HybridModel,
    timeline: BarrierTimeline,
    probabilities: Mapping[str, Any],
    stakes: FloatArray,
    factors: FloatArray | None = None,
) -> LeafMoments:
    """Differentiate Σ stakes × P(end state) by each leaf. `factors` multiply each row's outputs."""
    diagram = solver.diagram
    weights = timeline.weights(solver)
    seeds = np.zeros((*weights.shape, len(diagram.roots)))
    seeds[..., timeline.model.columns("end_states")] = weights[..., None] * stakes[:, None]
    if factors is not None:
        seeds *= factors[:, None]
    removed = np.zeros(len(diagram.events))
    covariance = np.zeros(len(diagram.events))
    for given, slopes in diagram.slopes(solver.with_cases(probabilities), seeds):
        removed += (given * slopes).sum(axis=1)
        covariance += (given * (1 - given) * slopes).sum(axis=1)
    return LeafMoments(
        dict(zip(diagram.events.values(), removed.tolist(), strict=True)),
        dict(zip(diagram.events.values(), covariance.tolist(), strict=True)),
    )


@dataclass(frozen=True)
class CauseImportance:
    """A period's barriers, with its time and its money spread over the timeline's rows."""

    solver: HybridModel
    timeline: BarrierTimeline
    probabilities: Mapping[str, Any]
    time: FloatArray
    """Each row's share of the period."""
    money: FloatArray
    """What each row would lose if each end state (columns) were certain."""
    ranks: IntArray
    """Each end state's position within its scenario, from 0 for the mildest."""
    fixed: Mapping[str, str] = field(default_factory=dict)
    dependence_factor: Any = 1.0
    """The factor on each row's outputs for dependence between learned barriers."""

    @property
    def model(self) -> BarrierModel:
        return self.timeline.model

    @cached_property
    def outputs(self) -> FloatArray:
        return (
            self.timeline.solve(self.solver, self.probabilities, self.fixed)
            * self.dependence_factor
        )

    @property
    def end_states(self) -> FloatArray:
        return self.outputs[:, self.model.columns("end_states")]

    @property
    def loss(self) -> float:
        return float((self.money * self.end_states).sum())

    def mean(self) -> dict[str, list[float]]:
        """Return each output's average over the period. A constant comes back unchanged."""
        mean = self.outputs[0] + self.time @ (self.outputs - self.outputs[0])
        mean = np.clip(mean, 0, 1)
        return {name: mean[self.model.columns(name)].tolist() for name in self.model.outputs}

    def without(self, keys: list[str]) -> Self:
        """Return the same barriers as if these causes never occurred."""
        leaves = {key: 0.0 for key in keys if key in self.model.leaves}
        nodes = {key: self._harmless[key] for key in keys if key not in leaves}
        return replace(self, probabilities={**self.probabilities, **leaves}, fixed=nodes)

    def causes(self) -> list[CauseResult]:
        """List the causes, costliest first; equal ones by effect on severity, then by name."""
        money = self._removed(self.money)
        severity = self._removed(self._severity)
        loss = self.loss
        causes = self.model.causes
        return [
            CauseResult(
                id=causes[key].id,
                name=self._name(key),
                tags=list(causes[key].tags),
                barriers=causes[key].barriers,
                probability=float(self.time @ self._present[key]),
                at_risk=money[key],
                share=money[key] / loss if loss else 0.0,
            )
            for key in ranked(
                self._listed, money.__getitem__, severity.__getitem__, name=self._name
            )
        ]

    def tags(self) -> list[TagResult]:
        by_tag: dict[str, list[str]] = {}
        for key, cause in self._listed.items():
            for tag in cause.tags or (UNTAGGED,):
                by_tag.setdefault(tag, []).append(key)
        by_kind = []
        loss = self.loss
        for tag, keys in by_tag.items() if set(by_tag) != {UNTAGGED} else ():
            saved = loss - self.without(keys).loss
            share = saved / loss if loss else 0.0
            by_kind.append(TagResult(tag=tag, causes=len(keys), at_risk=saved, share=share))
        return ranked(by_kind, lambda each: each.at_risk, name=lambda each: each.tag)

    def posterior_causes(self, state: int) -> list[PosteriorCause]:
        """List the causes by P(cause | end state), for a demand at a random time of the period.

        For a leaf with probability p, P(cause and end state) = p·P + p(1 − p)·∂P/∂p.
        """
        reached = self.time * self.end_states[:, state]
        if not reached.sum():
            return []
        stakes = np.outer(self.time, np.arange(self.money.shape[1]) == state)
        extra = self._moments(stakes).covariance
        likelier = []
        for key, cause in self.model.causes.items():
            if key in self.model.leaves:
                both = reached @ self._present[key] + extra.get(key, 0.0)
            else:
                both = (self._present_by_case[key] * self._value_by_case(stakes)).sum()
            prior = self.time @ self._present[key]
            posterior = min(both / reached.sum(), 1.0)
            if posterior > prior * _LIKELIER and not cause.conditional:
                name = self._name(key)
                likelier.append(
                    PosteriorCause(id=cause.id, name=name, prior=prior, posterior=posterior)
                )
        return ranked(likelier, lambda each: each.posterior, name=lambda each: each.name)[
            :MAX_POSTERIOR_CAUSES
        ]

    @cached_property
    def _listed(self) -> dict[str, Cause]:
        """The causes, less any kept for failures beyond a model that the record does not show."""
        causes = self.model.causes.items()
        return {
            k: c for k, c in causes if kind_of(k) is not NodeKind.BEYOND or self._present[k].any()
        }

    @property
    def _severity(self) -> FloatArray:
        return np.outer(self.time, self.ranks)

    def _removed(self, stakes: FloatArray) -> dict[str, float]:
        """Return the fall in Σ stakes × P(end state) without each cause: p·∂/∂p for a leaf."""
        removed = dict.fromkeys(self.model.causes, 0.0) | self._moments(stakes).removed
        for key, state in self._harmless.items():
            removed[key] = self._worth(stakes, {}) - self._worth(stakes, {key: state})
        return removed

    def _moments(self, stakes: FloatArray) -> LeafMoments:
        return leaf_moments(
            self.solver, self.timeline, self.probabilities, stakes, self._dependence_factors
        )

    @cached_property
    def _by_case(self) -> FloatArray:
        outputs = self.solver.by_case(self.probabilities) * self._dependence_factors[:, None]
        return outputs[..., self.model.columns("end_states")]

    @property
    def _dependence_factors(self) -> FloatArray:
        return np.broadcast_to(self.dependence_factor, self.outputs.shape)

    def _value_by_case(self, stakes: FloatArray) -> FloatArray:
        return np.asarray((self._by_case * stakes[:, None]).sum(axis=-1))

    def _worth(self, stakes: FloatArray, fixed: Mapping[str, str]) -> float:
        return float(
            (self.timeline.weights(self.solver, fixed) * self._value_by_case(stakes)).sum()
        )

    @cached_property
    def _harmless(self) -> dict[str, str]:
        """For each cause in a network, the state that leads to the mildest end states."""
        harmless = {}
        for key, cause in self.model.causes.items():
            if node := self.solver.network.nodes.get(key):
                states = node.states[-1:] if cause.leak else node.states[::-1]
                mildness = (-self._worth(self._severity, {key: state}) for state in states)
                harmless[key] = states[largest(mildness)]
        return harmless

    @cached_property
    def _present_by_case(self) -> dict[str, FloatArray]:
        """P(the node is in another state than that, case), by row."""
        present = {}
        rows = [tuple(each.items()) for each in self.timeline.evidence()]
        for key, harmless in self._harmless.items():
            harmful = np.array(self.solver.network.nodes[key].states) != harmless
            known = {row: self.solver.weights_with(key, dict(row)) for row in dict.fromkeys(rows)}
            present[key] = np.array([known[row][harmful].sum(axis=0) for row in rows])
        return present

    @cached_property
    def _present(self) -> dict[str, FloatArray]:
        """Each cause's probability, by row."""
        nodes = {key: value.sum(axis=1) for key, value in self._present_by_case.items()}
        values = {**self.probabilities, **nodes}
        return {key: np.broadcast_to(values[key], self.time.shape) for key in self.model.causes}

    def _name(self, key: str) -> str:
        cause = self.model.causes[key]
        if key not in self._harmless or cause.leak:
            return cause.name
        harmful = [s for s in self.solver.network.nodes[key].states if s != self._harmless[key]]
        words = " or ".join(harmful)
        return cause.name if words.casefold() in ("yes", "true") else f"{cause.name}: {words}"
