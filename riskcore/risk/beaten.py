"""Finds which barriers a scenario's episodes have already beaten, by set points and trips.

An episode is no fresh demand on the first barrier. If the operator turns nine upsets in ten before
the limit, those that cross it are the tenth.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskcore._text import first_few
from riskcore._typing import BoolArray, FloatArray
from riskcore.barriers.bayesian.incidents import JEFFREYS
from riskcore.config import Unit
from riskcore.config.scenario import Scenario
from riskcore.deviation.episodes import merge, overlaps
from riskcore.results.notices import LIMIT_ASSUMED
from riskcore.results.record import Notice
from riskcore.risk.barriers.early_steps import Beaten, failing_together
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.model import EarlySteps
from riskcore.risk.record import Limit, OperatingRecord
from riskcore.risk.scenarios import ScenarioMonth
from riskcore.risk.wording import barrier_title


def with_beaten(
    unit: Unit, barriers: UnitBarriers, scenarios: Sequence[ScenarioMonth]
) -> UnitBarriers:
    """Add to the barriers what the episodes show of each scenario's early steps, if not known."""
    records = {each.scenario.id: each.observed.record for each in scenarios if each.observed}
    beaten = dict(barriers.beaten)
    for scenario in unit.all_scenarios if barriers.model.early_steps else ():
        if (record := records.get(scenario.id)) and record.samples:
            beaten = _Evidence(unit, scenario, record, barriers).beaten() | beaten
    return replace(barriers, beaten=beaten) if beaten else barriers


def crossing_share(unit: Unit, barriers: UnitBarriers, month: ScenarioMonth) -> float:
    """Return the share of a study's initiating events that get as far as the trigger's limit."""
    if month.observed is None or not barriers.model.early_steps:
        return 1.0
    evidence = _Evidence(unit, month.scenario, month.observed.record, barriers)
    shares = [
        failing_together(evidence.passed_at(limit), barriers.designed_pfds)
        for limit in evidence.limits
    ]
    return float(evidence.limit_shares @ shares) if shares else 1.0


def limit_assumed_notices(unit: Unit, barriers: UnitBarriers) -> list[Notice]:
    """Note the scenarios whose first barrier earns its whole credit, for want of any evidence."""
    settled = {
        (steps.scenario, key) for steps in barriers.model.early_steps for key in steps.barriers
    }
    unsettled = [
        s
        for s in unit.all_scenarios
        if s.is_observed and s.barriers and (s.id, s.barriers[0]) not in settled
    ]
    if not unsettled or not unit.key_variables:
        return []
    first = dict.fromkeys(barrier_title(unit, each.barriers[0]) for each in unsettled)
    text = (
        "The risk level assumes that no barrier has acted by the time that a limit is crossed, so "
        f"{first_few(list(first), 3)} keeps its whole credit on each episode. If a barrier acts "
        "inside the limit, the level is too low by as much as that credit: give each its "
        "'set_point'."
    )
    return [LIMIT_ASSUMED(text)]


@dataclass(frozen=True)
class _Evidence:
    """One scenario's episodes, beside its barriers' set points and trips."""

    unit: Unit
    scenario: Scenario
    record: OperatingRecord
    barriers: UnitBarriers

    @cached_property
    def limits(self) -> list[Limit]:
        return self.record.each_limit

    @cached_property
    def _furthest(self) -> dict[Limit, FloatArray]:
        """Each episode's furthest value on the side of each limit, negated for a low one."""
        furthest = {}
        for limit in self.limits:
            lowest, highest = self.record.samples[limit.variable].extremes(*self.record.episodes.T)
            furthest[limit] = highest if limit.outwards > 0 else -lowest
        return furthest

    def _crossed(self, limit: Limit) -> BoolArray:
        return self._furthest[limit] > limit.outwards * limit.value

    @cached_property
    def limit_shares(self) -> FloatArray:
        """The share of the episodes that come at each limit."""
        counts = np.array([self._crossed(each).sum() + JEFFREYS for each in self.limits])
        return counts / counts.sum()

    def _set_point(self, key: str, limit: Limit) -> float | None:
        """Return how far beyond a limit a barrier acts; None if it does not act on that side."""
        value = self.unit.barriers[key].set_point.get(limit.variable)
        if value is None or self.unit.variables[limit.variable].side_of(value) != limit.outwards:
            return None
        return limit.outwards * (value - limit.value)

    def passed_at(self, limit: Limit) -> list[tuple[str, ...]]:
        """List the steps that an upset has passed by the time that it crosses a limit.

        They are those before a set point that lies at or inside it, and a barrier whose own set
        point lies inside it, unless its trip signal shows whether it acted.
        """
        ordered = self.scenario.ordered_steps
        others = [(key,) for key in self.scenario.barriers if not any(key in s for s in ordered)]
        steps = [*ordered, *others]
        passed: dict[tuple[str, ...], None] = {}
        for position, step in enumerate(steps):
            for key in step:
                beyond = self._set_point(key, limit)
                if beyond is not None and beyond <= 0 and position < len(ordered):
                    passed |= dict.fromkeys(steps[:position])
                if beyond is not None and beyond < 0 and not self.unit.barriers[key].tripped:
                    passed[step] = None
        return list(passed)

    def _witnessed(self, key: str) -> tuple[BoolArray, BoolArray]:
        """Tell which episodes reached a barrier, and which are known to have stopped short."""
        starts, ends = self.record.episodes.T
        slack = self.unit.window.total_seconds()

        def meet(spans: Sequence[tuple[float, float]]) -> BoolArray:
            return overlaps(merge(np.array(spans)), starts - slack, ends + slack)

        barrier = self.unit.barriers[key]
        trips = self.barriers.updater.trips.get(key)
        events = trips.events if trips else []
        reached = meet([(e.start, e.end) for e in events if e.outcome == "on_demand"])
        watched = np.zeros(len(starts), dtype=bool)
        for limit in self.limits:
            if (beyond := self._set_point(key, limit)) is not None:
                watched |= self._crossed(limit)
                reached |= self._furthest[limit] > limit.outwards * limit.value + max(beyond, 0)
        if barrier.tripped and not barrier.set_point and trips and (own := trips.operation):
            blind = [*own.trip_unknown, *own.bypasses, *own.downtime, (-np.inf, own.since)]
            watched = ~meet(blind)
        return reached, watched & ~reached

    def beaten(self) -> dict[tuple[str, str], Beaten]:
        """Count, for each run of early steps, the episodes that came to it and that got past."""
        own = [
            each for each in self.barriers.model.early_steps if each.scenario == self.scenario.id
        ]
        nothing = np.zeros(len(self.record.episodes), dtype=bool)
        reached = {}
        short = {}
        further = nothing
        for steps in reversed(own):  # an episode that reached a later step passed the earlier ones
            seen = [self._witnessed(key) for key in steps.witnesses]
            further = np.any([further, *(yes for yes, _ in seen)], axis=0)
            reached[steps] = further
            short[steps] = np.any([nothing, *(no for _, no in seen)], axis=0) & ~further
        found = {}
        came = ~nothing
        for steps in own:
            stated = failing_together(steps.steps, self.barriers.designed_pfds)
            if stated > 0:
                passed = int(reached[steps].sum()) if steps.witnesses else 0
                found[steps.key] = Beaten(
                    episodes=passed + int((came & short[steps]).sum()),
                    passed=passed,
                    stated=stated,
                    by_set_points=self._by_set_points(steps, self.barriers.designed_pfds),
                    may_spare=self._may_spare(steps),
                )
            came = reached[steps]
        return found

    def _by_set_points(self, steps: EarlySteps, pfds: Mapping[str, float]) -> float:
        probabilities = []
        for limit in self.limits:
            passed = {key for step in self.passed_at(limit) for key in step}
            left = [step for step in steps.steps if passed.isdisjoint(step)]
            probabilities.append(failing_together(left, pfds))
        # Written so, it is exactly the probability that all the limits have, if they agree.
        least = min(probabilities)
        return least + float(self.limit_shares @ (np.array(probabilities) - least))

    def _may_spare(self, steps: EarlySteps) -> bool:
        """Tell whether steps are plain numbers without a record, and every episode tells on them.

        Only then may episodes that stop short lower their PFD: otherwise a bypass would be scaled
        down too, a success would count twice, or episodes at another limit would gain by it.
        """
        with_findings = {finding.barrier for finding in self.unit.findings}
        for key in steps.barriers:
            barrier = self.unit.barriers[key]
            is_number = barrier.probability is not None and not barrier.has_lifetime
            has_record = barrier.signals or self.unit.learns(key) or key in with_findings
            is_tested = (key, "") in self.barriers.model.tested_items
            if not is_number or has_record or is_tested or not barrier.learns:
                return False
        return len(self.limits) == 1 or all(
            any(self._set_point(key, limit) is not None for key in steps.witnesses)
            for limit in self.limits
        )
