"""Evaluates a unit's barriers in one period: end-state probabilities, with their uncertainty."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
import pandas as pd

from riskcore._text import listed
from riskcore._timeseries import unix_seconds
from riskcore._typing import EventProbabilities, FloatArray
from riskcore.barriers.networks.hybrid import HybridModel
from riskcore.config.barriers import BarrierKeys
from riskcore.period import Period
from riskcore.risk.barriers.cycle import COARSE, FINE, TestCycle
from riskcore.risk.barriers.early_steps import Beaten, failing_together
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
from riskcore.risk.barriers.upkeep import Upkeep
from riskcore.risk.wording import barrier_title
from riskcore.yaml_schema.ranges import UncertainInput

_CHUNK = 200_000  # samples × rows × cases solved at a time
_REACH_POINTS = 73  # of the test cycle, for the share of the demands that reach a barrier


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
    upkeep: Upkeep = field(default_factory=Upkeep)
    """How late tests and bypasses are taken to go on. Only the `steady` figures read it."""
    beaten: Mapping[tuple[str, str], Beaten] = field(default_factory=dict)
    """By the key of some early steps."""
    life_years: float = 1.0
    """The time from the period's end over which the `steady` figures average wear and findings."""

    @property
    def solver(self) -> HybridModel:
        return self.updater.solver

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
        if not (followed := self._followed):
            return barriers
        scenarios = self.unit.all_scenarios
        columns = [each.columns for each in scenarios]
        timeline = self.cycle_timeline(_REACH_POINTS)
        probabilities = barriers.probabilities(timeline) | self._mean_bypasses
        # A conditional modifier acts after the barriers, and spares none of them a demand.
        probabilities |= {NodeKey(NodeKind.MODIFIER, s.id): 1.0 for s in scenarios if s.modifiers}
        reached = {}
        for key in followed:
            shares = reach_probability(self.solver, timeline, probabilities, key, columns)
            by_event: dict[object, BarrierDemands] = {}
            for scenario, each, share in zip(scenarios, demands, shares, strict=True):
                event = scenario.cause or scenario.first_column  # which is one demand in all
                if key in scenario.barriers and (
                    event not in by_event or each.rate * share > by_event[event].rate
                ):
                    by_event[event] = each.reaching(share)
            reached[key] = reduce(operator.add, by_event.values())
            probabilities |= self._revealed(timeline, key, reached[key])
        return replace(self, demands=reached)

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

    def _switches_on(self, timeline: BarrierTimeline) -> EventProbabilities:
        """Return the `switches`, lowered for the hidden failures that demands have revealed."""
        switches: EventProbabilities = dict(self._fixed_switches)
        for key, demands in self.demands.items():
            switches |= self._revealed(timeline, key, demands)
        return switches

    def _revealed(
        self, timeline: BarrierTimeline, key: str, demands: BarrierDemands
    ) -> EventProbabilities:
        if not can_be_revealed(self.model, key) or self.unit.barriers[key].given:
            return {}
        given = self.posteriors.given(self.posteriors.means)
        share = unrevealed_share(self.solver, timeline, given, key, demands)
        # The plant's own failures were already those that no demand had revealed.
        share = 1 - (1 - share) * self.posteriors.prior_share(key)
        scale = NodeKey(NodeKind.SCALE, key)
        return {scale: self.switches.get(scale, 1.0) * share}

    @cached_property
    def _fixed_switches(self) -> EventProbabilities:
        return self.switches | self._beaten_leaves({})

    def _beaten_leaves(self, values: Mapping[tuple[str, str], Any]) -> EventProbabilities:
        """Return the leaves of the early steps, at their means but for these `values`."""
        leaves: EventProbabilities = {}
        for steps in self.model.early_steps:
            if beaten := self.beaten.get(steps.key):
                designed = failing_together(steps.steps, self.designed_pfds)
                kept = failing_together(steps.steps, self.steady_pfds)
                leaves |= beaten.leaves(steps, values.get(steps.key, beaten.mean), designed, kept)
        return leaves

    def as_designed(self) -> Self:
        """Return the barriers tested on time, never bypassed, and as reliable as stated."""
        return replace(
            self,
            model=replace(self.model, findings=[]),
            posteriors=BarrierPosteriors(),
            upkeep=Upkeep(),
            beaten={key: replace(each, episodes=0, passed=0) for key, each in self.beaten.items()},
        )

    def cycle_timeline(self, count: int = FINE, *, staggered: bool = True) -> BarrierTimeline:
        """Return a timeline over whole test cycles, as long as they are achieved."""
        cycle = TestCycle.of(count, self.upkeep.lateness, staggered=staggered)
        start = self.period.end.timestamp()
        findings = [each for each in self.model.findings if each.end > start]
        return BarrierTimeline.over_cycle(self.model, start, cycle, findings, self.life_years)

    def steady_outputs(self, timeline: BarrierTimeline) -> FloatArray:
        """Average all outputs over a `cycle_timeline`, and over the bypasses."""
        probabilities = self.probabilities(timeline)
        outputs = np.zeros((len(timeline.seconds), len(self.solver.diagram.roots)))
        for share, bypassed in self.upkeep.bypasses:
            outputs += share * timeline.solve(self.solver, probabilities | _bypass_leaves(bypassed))
        return np.asarray(timeline.shares @ (outputs * self._dependence_factor(timeline, outputs)))

    @cached_property
    def steady(self) -> FloatArray:
        """All outputs as the barriers are kept, from which the risk level takes its end states."""
        return self.steady_outputs(self.cycle_timeline())

    @property
    def steady_end_states(self) -> FloatArray:
        return self.steady[self.model.columns("end_states")]

    @cached_property
    def steady_pfds(self) -> dict[str, float]:
        """Each barrier's PFD as it is kept, by proof tests alone."""
        outputs = (
            replace(self, demands={}, beaten={}) if self.demands or self.beaten else self
        ).steady
        return {key: float(self.model.pfd(outputs, key)) for key in self.unit.barriers}

    @cached_property
    def designed_pfds(self) -> dict[str, float]:
        return self.as_designed().steady_pfds

    @property
    def _mean_bypasses(self) -> dict[str, float]:
        return _bypass_leaves(self.upkeep.bypassed_shares)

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
        """Every range that reaches the end states, all that was learned, early steps, bypasses."""
        stated = [
            UncertainInput(f.name[:1].upper() + f.name[1:], float(value), value.low, value.high)
            for f, value in self.model.ranges.items()
        ]
        early = [
            UncertainInput(
                f"Share of episodes past {name}", each.mean, *each.quantile([0.05, 0.95])
            )
            for name, each in self._uncertain_steps.values()
        ]
        bypassed = [
            UncertainInput(
                f"Share of the time that {barrier_title(self.unit, key)} is bypassed",
                share,
                *self.upkeep.share_quantile(key, [0.05, 0.95]),
            )
            for key, share in self.upkeep.uncertain_shares.items()
        ]
        return stated + self.posteriors.uncertain + early + bypassed

    @cached_property
    def _uncertain_steps(self) -> dict[tuple[str, str], tuple[str, Beaten]]:
        """The name and the record of the early steps that episodes have tried."""
        return {
            steps.key: (listed([barrier_title(self.unit, key) for key in steps.barriers]), beaten)
            for steps in self.model.early_steps
            if (beaten := self.beaten.get(steps.key)) and beaten.is_uncertain
        }

    def draw(self, uniforms: FloatArray) -> FloatArray:
        """Draw values of `uncertain` (columns), from uniform numbers of the same shape."""
        ranges = self.model.ranges.values()
        stated = [value.quantile(uniforms[:, column]) for column, value in enumerate(ranges)]
        end = len(ranges) + len(self.posteriors.means)
        learned = self.posteriors.draw(uniforms[:, len(ranges) : end])
        rest = iter(uniforms[:, end:].T)
        early = [beaten.quantile(next(rest)) for _, beaten in self._uncertain_steps.values()]
        upkeep = self.upkeep
        bypassed = [upkeep.share_quantile(key, next(rest)) for key in upkeep.uncertain_shares]
        return np.column_stack([*stated, learned, *early, *bypassed])

    def end_states_given(self, values: FloatArray, times: pd.DatetimeIndex) -> FloatArray:
        """Solve each row of values of `uncertain`, with the shape (rows, times, end states)."""
        timeline = BarrierTimeline.at(self.model, unix_seconds(times), self.model.findings)
        return self.outputs_given(values, timeline, "end_states")[:, timeline.rows]

    def steady_end_states_given(self, values: FloatArray) -> FloatArray:
        """Solve the steady end states (columns) for each row of values of `uncertain`.

        They are solved at a few points of the cycle, and scaled to the exact figure at the means.
        """
        exact = self.steady_end_states
        if not self.uncertain:
            return np.tile(exact, (len(values), 1))
        timeline = self.cycle_timeline(COARSE)
        bypasses = self._mean_bypasses
        outputs = timeline.solve(self.solver, self.probabilities(timeline) | bypasses)
        outputs *= self._dependence_factor(timeline, outputs)
        coarse = timeline.shares @ outputs[:, self.model.columns("end_states")]
        drawn = timeline.shares @ self.outputs_given(values, timeline, "end_states", steady=True)
        return np.where(coarse > 0, drawn * exact / np.where(coarse > 0, coarse, 1), exact)

    def outputs_given(
        self,
        values: FloatArray,
        timeline: BarrierTimeline,
        output: str,
        *,
        steady: bool = False,
    ) -> FloatArray:
        """Solve one kind of output for each row of values of `uncertain`.

        With `steady`, the barriers are bypassed for their share of the year.
        """
        ranges = self.model.ranges
        rows = len(timeline.seconds)
        solved = np.empty((len(values), rows, len(self.model.outputs[output])))
        step = max(_CHUNK // (max(rows, 1) << len(self.solver.ties)), 1)
        switches = self._switches_on(timeline) | (self._mean_bypasses if steady else {})
        end = len(ranges) + len(self.posteriors.means)
        for start in range(0, len(values), step):
            columns = values[start : start + step].T[..., None]
            learned = columns[len(ranges) : end]
            early = dict(zip(self._uncertain_steps, columns[end:], strict=False))
            if steady:
                shares = zip(self.upkeep.uncertain_shares, columns[end + len(early) :], strict=True)
                switches |= _bypass_leaves(dict(shares))
            given = dict(zip(ranges, columns, strict=False)) | self.posteriors.given(learned)
            probabilities = timeline.probabilities(
                given, self.posteriors.leaves(learned) | switches | self._beaten_leaves(early)
            )
            outputs = timeline.solve(self.solver, probabilities)
            solved[start : start + step] = outputs[..., self.model.columns(output)]
        return solved

    @cached_property
    def _dependence(self) -> PosteriorDependence:
        return PosteriorDependence(self.solver, self.posteriors, self._fixed_switches)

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

        It does not where it changes the demands on a barrier that ages or the episodes that get
        past early steps, nor among dependent posteriors or bypasses.
        """
        is_early = any(key in steps.barriers for steps in self.model.early_steps)
        is_mixed = self.posteriors.posterior.sample or self._mean_bypasses
        return not (is_early or is_mixed or key in self._beside_ageing)

    @cached_property
    def _beside_ageing(self) -> set[str]:
        ageing = {key for key in self.demands if self.model.ageing_leaves(key)}
        if any(barrier.given for barrier in self.unit.barriers.values()) and ageing:
            return set(self.unit.barriers)
        scenarios = (each.barriers for each in self.unit.all_scenarios)
        return {key for keys in scenarios if not ageing.isdisjoint(keys) for key in keys}

    def parts_by_barrier(self, amounts: FloatArray) -> dict[str, float]:
        """Return how far the steady Σ amount × P(end state) falls if a barrier is made perfect.

        One backward pass through the BDD gives it for all the barriers.
        """
        timeline = self.cycle_timeline()
        shares = timeline.shares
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
        return self._importance(timeline, {}, time, timeline.gather(money))

    def steady_importance(self, exposure: FloatArray) -> CauseImportance:
        """Prepare to rank causes by a year's `exposure`, on the barriers as they are kept."""
        timeline = self.cycle_timeline()
        shares = timeline.shares
        return self._importance(timeline, self._mean_bypasses, shares, np.outer(shares, exposure))

    def _importance(
        self,
        timeline: BarrierTimeline,
        leaves: Mapping[str, float],
        time: FloatArray,
        money: FloatArray,
    ) -> CauseImportance:
        importance = CauseImportance(
            self.solver,
            timeline,
            self.probabilities(timeline) | dict(leaves),
            time,
            money,
            np.concatenate([np.arange(len(each.end_states)) for each in self.unit.all_scenarios]),
        )
        if not self.posteriors.posterior.sample:
            return importance
        return replace(
            importance, dependence_factor=self._dependence_factor(timeline, importance.outputs)
        )


def _bypass_leaves(bypassed: Mapping[str, float]) -> dict[str, float]:
    return {NodeKey(NodeKind.BYPASSED, key): share for key, share in bypassed.items()}
