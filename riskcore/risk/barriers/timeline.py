"""Solves a unit's barriers at a list of times, as they age and as findings come and go."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from riskcore._typing import EventProbabilities, FloatArray, IntArray
from riskcore.barriers.fault_trees.expressions import (
    TEST_INTERVAL_POSITION,
    TIME,
    Expression,
    Formula,
    evaluate,
    subformulas,
)
from riskcore.barriers.fault_trees.model import not_a_probability
from riskcore.barriers.networks.hybrid import HybridModel
from riskcore.barriers.networks.inference import Evidence, ImpossibleEvidenceError
from riskcore.barriers.proof_testing import weibull_pfd
from riskcore.period import HOUR_SECONDS, YEAR_SECONDS, Period
from riskcore.risk.barriers.cycle import TestCycle
from riskcore.risk.barriers.model import (
    ActiveFinding,
    AgeReference,
    BarrierModel,
    Clock,
)

_LATE_CYCLE = 20  # by which imperfect tests have settled


class _Ages(NamedTuple):
    """The ages of the leaves on one clock, in each row [h]."""

    since_test: FloatArray
    since_renewal: FloatArray


@dataclass(frozen=True)
class BarrierTimeline:
    """The barriers at some times. Times at which nothing differs share a row, solved once.

    Leaves that follow the calendar are taken at the middle of each hour.
    """

    model: BarrierModel
    findings: Sequence[ActiveFinding]
    rows: IntArray
    """The row of each time."""
    seconds: FloatArray
    """Each row's Unix time."""
    active: np.ndarray
    """Whether each finding (columns) applies in each row."""
    cycle: TestCycle | None = None
    """Where each row stands in the test cycles, in place of what the schedules say of its time."""
    lag_hours: Any = 0.0
    """Counts only the hidden failures that are older than this."""

    @classmethod
    def at(
        cls, model: BarrierModel, seconds: FloatArray, findings: Sequence[ActiveFinding]
    ) -> "BarrierTimeline":
        hours = np.floor(seconds / HOUR_SECONDS) * model.ages
        edges = np.unique([edge for each in findings for edge in (each.start, each.end)])
        keys = hours * (len(edges) + 1) + np.searchsorted(edges, seconds, "right")
        _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
        active = cls.each(model, seconds[first], findings).active
        return cls(model, findings, rows, (hours[first] + 0.5) * HOUR_SECONDS, active)

    @classmethod
    def each(
        cls, model: BarrierModel, seconds: FloatArray, findings: Sequence[ActiveFinding]
    ) -> "BarrierTimeline":
        """Make a timeline with a row at exactly each time."""
        starts = [each.start for each in findings]
        ends = [each.end for each in findings]
        active = (seconds[:, None] >= starts) & (seconds[:, None] < ends)
        return cls(model, findings, np.arange(len(seconds)), seconds, active)

    @classmethod
    def through(cls, model: BarrierModel, period: Period, count: int) -> "BarrierTimeline":
        """Make a timeline spread evenly over a period, without findings."""
        return cls.each(model, even_times(period, count if model.ages else 1), ())

    @classmethod
    def over_cycle(
        cls,
        model: BarrierModel,
        start: float,
        cycle: TestCycle,
        findings: Sequence[ActiveFinding] = (),
        years: float = 1.0,
    ) -> "BarrierTimeline":
        """Make a timeline whose mean is that over whole test cycles.

        What follows no test interval, such as wear and findings, is spread over the `years` from
        `start`. Its `rows` have equal weight.
        """
        seconds = start + cycle.spread * years * YEAR_SECONDS
        if not model.ages:
            return cls.at(model, seconds, findings)
        return replace(cls.each(model, seconds, findings), cycle=cycle)

    def take(self, rows: list[int]) -> "BarrierTimeline":
        """Return a timeline of some of the rows."""
        cycle = self.cycle and replace(self.cycle, points=self.cycle.points[rows])
        return replace(self, seconds=self.seconds[rows], active=self.active[rows], cycle=cycle)

    @property
    def shares(self) -> FloatArray:
        """Each row's share of the times."""
        return np.bincount(self.rows) / len(self.rows)

    def gather(self, values: FloatArray) -> FloatArray:
        """Add up values given for each time into the rows."""
        total = np.zeros((len(self.seconds), *values.shape[1:]))
        np.add.at(total, self.rows, values)
        return total

    def probabilities(
        self, given: Mapping[Formula, Any] | None = None, values: Mapping[str, Any] | None = None
    ) -> EventProbabilities:
        """Return each leaf's probability. Where it varies by row, the rows are its last axis.

        `given` replaces parameters, and `values` whole leaves.
        """
        leaves = self.model.leaves
        by_leaf: EventProbabilities = {}
        by_clock: dict[AgeReference, list[str]] = defaultdict(list)
        for key, leaf in leaves.items():
            by_clock[leaf.clock].append(key)
        for clock, keys in by_clock.items():
            laws = [leaves[key].probability for key in keys]
            known = dict(given or {})
            hours = self.hours(clock)
            if isinstance(clock, tuple):
                age = self._ages(clock).since_renewal
                for law in subformulas(laws):
                    if law.operator == "Weibull" and law.arguments[-1] is TIME:
                        scale, shape, start = evaluate(law.arguments[:-1], 0, given)
                        known[law] = weibull_pfd(
                            age, hours, scale_hours=scale, shape=shape, wear_start_hours=start
                        )
            elif isinstance(clock, datetime) and self.cycle:
                known |= _over_own_cycles(laws, self.cycle, clock, given)
            by_leaf |= zip(keys, evaluate(laws, hours, known), strict=True)
        for key, value in by_leaf.items():
            if not isinstance(value, float) and not (fits := (value >= 0) & (value <= 1)).all():
                raise not_a_probability(leaves[key].name, value[~fits][0], leaves[key].place)
        by_leaf |= values or {}
        return self._with_findings(by_leaf | self._as_tests_found(by_leaf, given or {}), given)

    def _as_tests_found(
        self, by_leaf: EventProbabilities, given: Mapping[Formula, Any]
    ) -> EventProbabilities:
        """Return the leaves whose failure rate test results have moved, by their worst item's."""
        factors: dict[str, Any] = {}
        for item in self.model.tested_items.values():
            for key in item.leaves if item.parameter in given else ():
                factors[key] = np.maximum(factors.get(key, 0), given[item.parameter])
        with np.errstate(divide="ignore"):
            return {key: -np.expm1(m * np.log1p(-by_leaf[key])) for key, m in factors.items()}

    def hours(self, clock: AgeReference) -> Any:
        """Return the hours for which the leaves on a clock have aged, in each row."""
        if isinstance(clock, datetime):
            return np.maximum((self.seconds - clock.timestamp()) / HOUR_SECONDS - self.lag_hours, 0)
        return self._ages(clock).since_test if isinstance(clock, tuple) else clock

    def _ages(self, clock: Clock) -> _Ages:
        schedules = self.model.schedules
        now = self.seconds
        if self.cycle and any(schedules[test_key].interval for test_key in clock):
            tests = [now - self.cycle.seconds_since_test(clock, schedules)]
        else:
            tests = [schedules[test_key].last_test(now) for test_key in clock]
        renewals = [schedules[test_key].last_renewal(now) for test_key in clock]
        hours, age = (
            np.maximum(now - np.max(each, axis=0), 0) / HOUR_SECONDS for each in (tests, renewals)
        )
        lag = np.minimum(self.lag_hours, hours)
        return _Ages(hours - lag, np.maximum(age, hours) - lag)

    def _with_findings(
        self, by_leaf: EventProbabilities, given: Mapping[Formula, Any] | None = None
    ) -> EventProbabilities:
        for each, active in zip(self.findings, self.active.T, strict=True):
            for key, value in zip(
                each.leaves,
                evaluate(each.leaves.values(), 0, given),
                strict=True,
            ):
                by_leaf[key] = np.where(active, value, by_leaf[key])
        return by_leaf

    def evidence(self) -> list[Evidence]:
        """Return the evidence on the network in each row."""
        return [
            {k: v for each in compress(self.findings, row) for k, v in each.evidence.items()}
            for row in self.active
        ]

    def weights(self, solver: HybridModel, fixed: Evidence | None = None) -> FloatArray:
        """Return the probability of each of the model's cases (columns) in each row."""
        weights = np.empty((len(self.seconds), 2 ** len(solver.ties)))
        if not any(each.evidence for each in self.findings):
            weights[:] = solver.weights({}, fixed)
            return weights
        for row, evidence in enumerate(self.evidence()):
            try:
                weights[row] = solver.weights(evidence, fixed)
            except ImpossibleEvidenceError:
                findings = [
                    each for each in compress(self.findings, self.active[row]) if each.evidence
                ]
                raise findings[-1].finding.error(
                    "the network makes these findings impossible: "
                    f"{'; '.join(each.text for each in findings)}.",
                    "Correct a finding or its dates, or the table that rules it out.",
                ) from None
        return weights

    def solve(
        self, solver: HybridModel, probabilities: Mapping[str, Any], fixed: Evidence | None = None
    ) -> FloatArray:
        """Solve all outputs, with the shape (..., rows, outputs)."""
        return (solver.by_case(probabilities) * self.weights(solver, fixed)[..., None]).sum(axis=-2)


def _over_own_cycles(
    laws: list[Expression], cycle: TestCycle, since: datetime, given: Mapping[Formula, Any] | None
) -> dict[Formula, Any]:
    """Evaluate the laws that have a test interval of their own, in a late cycle of it."""
    values = {}
    for law in subformulas(laws):
        if law.operator == "periodic-test" and law.arguments[-1] is TIME:
            at = TEST_INTERVAL_POSITION[len(law.arguments)]
            interval, first = map(float, evaluate(law.arguments[at : at + 2], 0))
            phase = cycle.phase(interval * HOUR_SECONDS, since.timestamp() + first * HOUR_SECONDS)
            (values[law],) = evaluate([law], first + interval * (_LATE_CYCLE + phase), given)
    return values


def even_times(period: Period, count: int) -> FloatArray:
    """Return the middles of `count` equal parts of the period."""
    offsets = (np.arange(count) + 0.5) / count * period.length.total_seconds()
    return np.asarray(period.start.timestamp() + offsets, float)


def stretches(period: Period, findings: Sequence[ActiveFinding]) -> tuple[FloatArray, FloatArray]:
    """Cut the period at every hour and finding; return each piece's start and its share."""
    start = period.start.timestamp()
    end = period.end.timestamp()
    hours = np.arange(start // HOUR_SECONDS, end // HOUR_SECONDS + 2) * HOUR_SECONDS
    edges = [edge for each in findings for edge in (each.start, each.end)]
    cuts = np.unique(np.clip(np.append(hours, edges), start, end))
    return cuts[:-1], np.diff(cuts) / (end - start)
