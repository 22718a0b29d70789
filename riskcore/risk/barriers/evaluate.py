"""Evaluates a unit's barriers in one period: end-state probabilities, with their uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore._typing import EventProbabilities, FloatArray
from riskcore.barriers.networks.hybrid import HybridModel
from riskcore.config.barriers import BarrierKeys
from riskcore.period import YEAR, Period
from riskcore.risk.barriers.high_demand import (
    BarrierDemands,
    can_be_revealed,
    reach_probability,
    unrevealed_share,
)
from riskcore.risk.barriers.importance import CauseImportance, leaf_moments
from riskcore.risk.barriers.keys import NodeKey, NodeKind
from riskcore.risk.barriers.model import ActiveFinding, BarrierModel
from riskcore.risk.barriers.posterior import BarrierPosteriors, PosteriorDependence
from riskcore.risk.barriers.timeline import BarrierTimeline, stretches
from riskcore.risk.barriers.updating import BarrierUpdater
from riskcore.yaml_schema.ranges import UncertainInput

_CHUNK = 200_000  # samples × rows × cases solved at a time
_TIMES = 73  # at which the coming year is sampled, five days apart


@dataclass(frozen=True)
class UnitBarriers:
    """A unit's barrier model in one period, with what it has learned from the plant's records."""

    unit: BarrierKeys
    period: Period
    model: BarrierModel
    updater: BarrierUpdater
    posteriors: BarrierPosteriors
    switches: dict[str, float] = field(default_factory=dict)
    """Leaves whose probability is set from outside."""
    demands: Mapping[str, BarrierDemands] = field(default_factory=dict)
    """Those that reach each barrier. Without them, only proof tests reveal a hidden failure."""
    seen_demands: Sequence[float] = ()
    """When the period's demands on record came, as against expected ones [s since 1970]."""

    @property
    def solver(self) -> HybridModel:
        return self.updater.solver

    @property
    def varies_in_time(self) -> bool:
        return self.model.ages or bool(self.model.findings)

    @property
    def finding_edges(self) -> list[float]:
        """When each finding or bypass begins and ends [s since 1970]."""
        return [edge for each in self.model.findings for edge in (each.start, each.end)]

    def scaled(self, factors: Mapping[str, float]) -> Self:
        """Return the barriers with each one's PFD multiplied by a factor from 0 to 1.

        The barrier fails only if an independent switch does too, which is exact under shared
        causes. One that is out of service stays so.
        """
        switches = dict(self.switches)
        for key, factor in factors.items():
            if key not in self.unit.barriers or not 0 <= factor <= 1:
                raise ValueError(f"cannot scale the barrier '{key}' by {factor}")
            switches[NodeKey(NodeKind.SCALE, key)] = (
                switches.get(NodeKey(NodeKind.SCALE, key), 1.0) * factor
            )
        return replace(self, switches=switches)

    def demanded(self, demands: Sequence[BarrierDemands]) -> Self:
        """Return the barriers as each scenario's `demands` leave them, which reveal failures.

        A barrier that scenarios share gets the demands that reach it in all of them.
        """
        barriers = replace(self, demands={})
        scenarios = self.unit.all_scenarios
        for key in self._followed:
            shares = barriers.reach_probabilities(key)
            reaching = [
                each.reaching(share)
                for scenario, each, share in zip(scenarios, demands, shares, strict=True)
                if key in scenario.barriers
            ]
            total = sum(reaching[1:], reaching[0])
            barriers = replace(barriers, demands={**barriers.demands, key: total})
        return barriers

    def with_seen_demands(self, seconds: Sequence[float]) -> Self:
        """Return the barriers with the times of the period's demands on record [s since 1970]."""
        return replace(self, seen_demands=seconds)

    @property
    def _followed(self) -> list[str]:
        """The barriers whose demands matter, in the order in which they act."""
        keys = dict.fromkeys(key for each in self.unit.all_scenarios for key in each.barriers)
        ages = self.model.ages
        return [
            k
            for k in keys
            if self.unit.barriers[k].is_function or (ages and self.model.ageing_leaves(k))
        ]

    def reach_probabilities(self, key: str) -> list[float]:
        """Return the probability that each scenario's demand gets to a barrier, over a year."""
        year = (np.arange(_TIMES) + 0.5) / _TIMES * YEAR.total_seconds()
        timeline = BarrierTimeline.each(self.model, self.period.end.timestamp() + year, ())
        return reach_probability(
            self.solver,
            timeline,
            self.probabilities(timeline),
            key,
            [each.columns for each in self.unit.all_scenarios],
        )

    def _switches_on(self, timeline: BarrierTimeline) -> EventProbabilities:
        """Return the `switches`, lowered for the hidden failures that demands have revealed."""
        given = self.posteriors.given(self.posteriors.means)
        switches: EventProbabilities = dict(self.switches)
        for key, demands in self.demands.items():
            if can_be_revealed(self.model, key) and not self.unit.barriers[key].given:
                scale = NodeKey(NodeKind.SCALE, key)
                share = unrevealed_share(self.solver, timeline, given, key, demands)
                # The plant's own failures were already those that no demand had revealed.
                share = 1 - (1 - share) * self.posteriors.prior_share(key)
                switches[scale] = switches.get(scale, 1.0) * share
        return switches

    def end_states(self, times: pd.DatetimeIndex) -> FloatArray:
        """Return the probability per demand of each end state (columns) at each UTC time (rows).

        The scenarios' stand side by side. Where barriers learn, it is the posterior mean.
        """
        seconds = unix_seconds(times)
        if (key := seconds.tobytes()) not in self._solved:
            timeline = BarrierTimeline.at(self.model, seconds, self.model.findings)
            self._solved[key] = self.end_states_on(timeline)[timeline.rows]
            self._solved[key].flags.writeable = False
        return self._solved[key]

    @cached_property
    def _solved(self) -> dict[bytes, FloatArray]:
        """End states by their times, which a unit's scenarios mostly have in common."""
        return {}

    def end_states_on(self, timeline: BarrierTimeline) -> FloatArray:
        outputs = timeline.solve(self.solver, self.probabilities(timeline))
        return (outputs * self._dependence_factor(timeline, outputs))[
            :, self.model.columns("end_states")
        ]

    def probabilities(
        self, timeline: BarrierTimeline, posteriors: BarrierPosteriors | None = None
    ) -> EventProbabilities:
        """Return each leaf's probability, with what was learned at its mean."""
        known = posteriors or self.posteriors
        means = known.means
        switches = self._switches_on(timeline)
        return timeline.probabilities(known.given(means), known.leaves(means) | switches)

    @cached_property
    def uncertain(self) -> list[UncertainInput]:
        """Every range that reaches the end states, and then all that was learned."""
        stated = [
            UncertainInput(f.name[:1].upper() + f.name[1:], float(value), value.low, value.high)
            for f, value in self.model.ranges.items()
        ]
        return stated + self.posteriors.uncertain

    def draw(self, uniforms: FloatArray) -> FloatArray:
        """Draw values of `uncertain` (columns), from uniform numbers of the same shape."""
        ranges = self.model.ranges.values()
        stated = [value.quantile(uniforms[:, column]) for column, value in enumerate(ranges)]
        return np.column_stack([*stated, self.posteriors.draw(uniforms[:, len(ranges) :])])

    def end_states_given(self, values: FloatArray, times: pd.DatetimeIndex) -> FloatArray:
        """Solve each row of values of `uncertain`, with the shape (rows, times, end states)."""
        timeline = BarrierTimeline.at(self.model, unix_seconds(times), self.model.findings)
        return self.outputs_given(values, timeline, "end_states")[:, timeline.rows]

    def outputs_given(
        self, values: FloatArray, timeline: BarrierTimeline, output: str
    ) -> FloatArray:
        ranges = self.model.ranges
        rows = len(timeline.seconds)
        solved = np.empty((len(values), rows, len(self.model.outputs[output])))
        step = max(_CHUNK // (max(rows, 1) << len(self.solver.ties)), 1)
        switches = self._switches_on(timeline)
        for start in range(0, len(values), step):
            columns = values[start : start + step].T[..., None]
            learned = columns[len(ranges) :]
            given = dict(zip(ranges, columns, strict=False)) | self.posteriors.given(learned)
            probabilities = timeline.probabilities(
                given, self.posteriors.leaves(learned) | switches
            )
            outputs = timeline.solve(self.solver, probabilities)
            solved[start : start + step] = outputs[..., self.model.columns(output)]
        return solved

    @cached_property
    def _dependence(self) -> PosteriorDependence:
        return PosteriorDependence(self.solver, self.posteriors, self.switches)

    def _dependence_factor(self, timeline: BarrierTimeline, outputs: FloatArray) -> Any:
        """Return the factor from outputs at the posterior means to their posterior means."""
        if not self.posteriors.posterior.sample:
            return 1.0
        dependence_factor = self._dependence.ratios(timeline)
        for own in (each.columns for each in self.unit.all_scenarios if len(each.end_states) > 1):
            total = (dependence_factor[:, own] * outputs[:, own]).sum(axis=1, keepdims=True)
            dependence_factor[:, own] /= total
        return dependence_factor

    def is_linear_in(self, key: str) -> bool:
        """Tell whether scaling a barrier's PFD moves the end states in proportion.

        It does not where it changes the demands on a barrier that ages, or on dependent posteriors.
        """
        return not self.posteriors.posterior.sample and key not in self._beside_ageing

    @cached_property
    def _beside_ageing(self) -> set[str]:
        ageing = {key for key in self.demands if self.model.ageing_leaves(key)}
        if any(barrier.given for barrier in self.unit.barriers.values()) and ageing:
            return set(self.unit.barriers)
        scenarios = (each.barriers for each in self.unit.all_scenarios)
        return {key for keys in scenarios if not ageing.isdisjoint(keys) for key in keys}

    def parts_by_barrier(self, times: pd.DatetimeIndex, amounts: FloatArray) -> dict[str, float]:
        """Return how far the mean of Σ amount × P(end state) falls if a barrier is made perfect.

        One backward pass through the BDD gives it for all the barriers.
        """
        timeline = BarrierTimeline.at(self.model, unix_seconds(times), self.model.findings)
        shares = timeline.gather(np.full(len(times), 1 / len(times)))
        by_leaf = leaf_moments(
            self.solver, timeline, self.probabilities(timeline), np.outer(shares, amounts)
        ).removed
        return {key: by_leaf.get(NodeKey(NodeKind.SCALE, key), 0.0) for key in self.unit.barriers}

    def importance(
        self, exposure: pd.DataFrame, findings: Sequence[ActiveFinding] | None = None
    ) -> CauseImportance:
        """Prepare to rank causes by `exposure`, under the given findings or else all of them."""
        findings = self.model.findings if findings is None else findings
        starts, shares = stretches(self.period, findings)
        timeline = BarrierTimeline.at(
            self.model, np.append(starts, unix_seconds(exposure.index)), findings
        )
        money = np.pad(exposure.to_numpy(float), ((len(starts), 0), (0, 0)))
        time = timeline.gather(np.pad(shares, (0, len(exposure))))
        importance = CauseImportance(
            self.solver,
            timeline,
            self.probabilities(timeline),
            time,
            timeline.gather(money),
            np.concatenate([np.arange(len(each.end_states)) for each in self.unit.all_scenarios]),
        )
        if not self.posteriors.posterior.sample:
            return importance
        return replace(
            importance, dependence_factor=self._dependence_factor(timeline, importance.outputs)
        )
