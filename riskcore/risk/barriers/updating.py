"""Updates the barriers from the plant's records, as they stood at the end of any month.

Demands that are known only by their month or day are taken to be spread evenly over it.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import expit

from riskcore._typing import FloatArray
from riskcore.barriers.bayesian.count_statistics import PriorConflict, prior_conflicts
from riskcore.barriers.bayesian.fading import pfd_prior_strength
from riskcore.barriers.bayesian.importance_sampling import Function, normal_points, to_logits
from riskcore.barriers.bayesian.incidents import Posterior, update_pfds, vague_strength
from riskcore.barriers.bayesian.precursors import RatePosterior, centred_priors
from riskcore.barriers.networks.hybrid import HybridModel
from riskcore.config.barriers import BarrierKeys
from riskcore.config.records import CountedRecord
from riskcore.config.scenario import Scenario
from riskcore.data.records.counts import IncidentCounts, PrecursorCounts, months_between
from riskcore.data.records.maintenance import MaintenanceEntry
from riskcore.period import MONTH, Period
from riskcore.results.record import Notice, StoredInput
from riskcore.risk.barriers.cycle import TestCycle
from riskcore.risk.barriers.model import BarrierModel, LearnedPfd, Outage
from riskcore.risk.barriers.operation import Operation
from riskcore.risk.barriers.posterior import BarrierPosteriors, LearnedRate, PfdPrior
from riskcore.risk.barriers.timeline import BarrierTimeline
from riskcore.risk.barriers.trip_counts import TripRecord, shown_by_end_states
from riskcore.risk.barriers.upkeep import rates_from_tests
from riskcore.yaml_schema.ranges import Ranged

_TREND_POINTS = 2048
_TIMES_A_MONTH = 61
_PRIOR_DRAWS = 8192
OutOfService = tuple[str, ...]
"""The leaves that outages set to 1."""

OutageShares = tuple[tuple[OutOfService, float], ...]
"""Each state of the plant in a span of time, with its share."""

IN_SERVICE: OutageShares = (((), 1.0),)


class BarrierRecords(StoredInput):
    """A copy of every outside input to a unit's barriers, with nothing dated after the period."""

    models: dict[str, str] = {}
    """The text of each fault tree and network, by its path as written."""
    incidents: IncidentCounts | None = None
    precursors: PrecursorCounts | None = None
    maintenance: list[MaintenanceEntry] | None = None
    notices: list[Notice] = []
    """Warnings on how the logs were read."""
    operation: dict[str, Operation] = {}
    """Of each barrier that has a `tripped` or a `bypassed` signal."""


def forgetting_weights(source: CountedRecord | None, months: list[str], now: str) -> FloatArray:
    """Weigh months: 1 for the present one, halving with each half-life before it, 0 after it."""
    ages = np.array([months_between(month, now) for month in months], float)
    half_life = source.half_life / MONTH if source and source.half_life else np.inf
    return np.where(ages < 0, 0, 0.5 ** (abs(ages) / half_life))


@dataclass(frozen=True)
class BarrierUpdater:
    """Learns a unit's PFDs and rates from its records, for the period or any month before it."""

    unit: BarrierKeys
    period: Period
    model: BarrierModel
    solver: HybridModel
    records: BarrierRecords
    _posteriors: dict[Period, BarrierPosteriors] = field(default_factory=dict)
    _monthly_means: dict[str, FloatArray] = field(default_factory=dict)

    @property
    def incidents(self) -> IncidentCounts:
        return self.records.incidents or IncidentCounts(months={}, safe_recorded=True)

    @property
    def precursors(self) -> PrecursorCounts:
        return self.records.precursors or {}

    @cached_property
    def months(self) -> list[str]:
        """The months that the record of incidents covers."""
        return sorted(self.incidents.months)

    @cached_property
    def counts(self) -> FloatArray:
        """The recorded counts, by month and end state."""
        rows = [self.incidents.months[month] for month in self.months]
        return np.array(rows, float).reshape(-1, len(self.model.outputs["end_states"]))

    @property
    def safe_recorded(self) -> bool:
        return self.incidents.safe_recorded

    def as_recorded(self, probabilities: FloatArray) -> FloatArray:
        """Return each end state's share among those of its scenario that the record counts."""
        if self.safe_recorded:
            return probabilities
        shares = np.zeros(probabilities.shape)
        for scenario in self.unit.all_scenarios:
            counted = slice(scenario.columns.start + 1, scenario.columns.stop)
            total = probabilities[..., counted].sum(axis=-1, keepdims=True)
            shares[..., counted] = probabilities[..., counted] / np.maximum(total, 1e-300)
        return shares

    def weights(self, month: Period) -> FloatArray:
        return forgetting_weights(self.unit.incidents, self.months, str(month))

    def at(self, month: Period) -> BarrierPosteriors:
        """Return the posteriors at a month's end. An earlier month starts from the next's."""
        if month not in self._posteriors:
            self._posteriors[month] = self._learn(month)
        return self._posteriors[month]

    def _learn(self, month: Period) -> BarrierPosteriors:
        rates = self.rates(month)
        tested = rates_from_tests(self.model, month)
        if not self.unit.incidents and not self.model.learned_pfds:
            return BarrierPosteriors(rates=rates, tested=tested)
        pfd_priors, end_states = self._likelihood(month)
        stated, _ = _priors(pfd_priors)
        groups = self._grouped(month, end_states, stated)
        if not pfd_priors:
            return BarrierPosteriors(rates=rates, tested=tested)
        pfd_priors = tuple(self._faded(each, month, groups[IN_SERVICE]) for each in pfd_priors)
        mean, strength = self._with_trips(pfd_priors, month)
        later = self.at(month.shifted(1)).posterior if month < self.period else None
        by_group = partial(probabilities_by_outage, end_states, list(groups))
        several = len(self.unit.all_scenarios) > 1
        posterior = update_pfds(
            end_states,
            mean,
            strength,
            np.array(list(groups.values())),
            safe_recorded=self.safe_recorded or several,
            points=_TREND_POINTS if later else None,
            start=later,
            groups=(lambda rows: self.as_recorded(by_group(rows))) if several else by_group,
        )
        return BarrierPosteriors(pfd_priors, posterior, rates, tested)

    @cached_property
    def trips(self) -> dict[str, TripRecord]:
        """The record of each barrier that has a signal or a confirmed failure."""
        return {
            key: TripRecord(
                key, self.unit, self.records.operation.get(key), self.incidents, self.period
            )
            for key, each in self.unit.barriers.items()
            if each.signals or each.confirmed_failures
        }

    def _trip_counts(self, barrier: str, now: Period) -> tuple[float, float]:
        """Return the failures and the successes on a barrier's own record, weighted by age."""
        record = self.trips.get(barrier)
        if record is None or record.barrier.given:
            return 0.0, 0.0
        failures, successes = (
            forgetting_weights(self.unit.incidents, list(counts), str(now))
            @ np.array(list(counts.values()), float)
            for counts in (record.failures, record.successes)
        )
        return failures, successes

    def _faded(self, prior: PfdPrior, now: Period, counts: FloatArray) -> PfdPrior:
        """Lighten a prior that the demands on record contradict, unless its strength is stated."""
        key = prior.learned_pfd.barrier
        if self.unit.barriers[key].strength or self.unit.barriers[key].given:
            return prior
        failures, successes = self._trip_counts(key, now)
        has_missed = failures > 0
        if counts.any():
            failed, held = shown_by_end_states(self.unit.all_scenarios, key)
            mildest = [scenario.first_column for scenario in self.unit.all_scenarios]
            if self.safe_recorded or not held[mildest].any():
                failures += float(counts @ failed)
                successes += float(counts @ held)
        strength = pfd_prior_strength(prior.stated, prior.strength, failures, failures + successes)
        alone = (failures, successes) if has_missed else None
        return replace(prior, faded_strength=strength, record_alone=alone)

    def _with_trips(
        self, pfd_priors: tuple[PfdPrior, ...], now: Period
    ) -> tuple[FloatArray, FloatArray]:
        """Return the faded priors' means and strengths, with the trips and missed trips added."""
        means = []
        strengths = []
        for prior in pfd_priors:
            failures, successes = self._trip_counts(prior.learned_pfd.barrier, now)
            strengths.append(prior.faded_strength + failures + successes)
            means.append((prior.stated * prior.faded_strength + failures) / strengths[-1])
        return np.array(means), np.array(strengths)

    @cached_property
    def _split(self) -> dict[tuple[str, OutageShares], FloatArray]:
        return counts_by_outage(self.incidents, self.model.outages, self.period.timezone)

    def _grouped(
        self, now: Period, end_states: Function, mean: FloatArray
    ) -> dict[OutageShares, Any]:
        """Return the weighted counts, by what was out of service.

        Counts that their outages make impossible are taken to have met none.
        """
        mixes = list(dict.fromkeys([IN_SERVICE, *(mix for _, mix in self._split)]))
        probabilities = dict(
            zip(
                mixes,
                probabilities_by_outage(end_states, mixes, (1 + mean[None]) / 2)[0],
                strict=True,
            )
        )
        groups = {IN_SERVICE: np.zeros(self.counts.shape[1])}
        weight = dict(zip(self.months, self.weights(now), strict=True))
        for (month, mix), recorded in self._split.items():
            counts = weight[month] * recorded
            key = mix if counts.any() and probabilities[mix][counts > 0].all() else IN_SERVICE
            groups[key] = groups.get(key, 0) + counts
        self._refuse_impossible(probabilities[IN_SERVICE], groups[IN_SERVICE])
        return groups

    def rates(self, month: Period) -> dict[str, LearnedRate]:
        rates = {}
        for name, precursor_event in self.model.precursor_events.items():
            assert self.unit.precursors
            series = self.precursors[name]
            keys = self.unit.precursors.events[name]
            months = sorted(series)
            rows = np.array([series[each] for each in months], float).reshape(-1, 2)
            count, time = forgetting_weights(self.unit.precursors, months, str(month)) @ rows
            if keys.alpha and keys.beta:
                priors = (keys.alpha.shape, keys.alpha.rate), (keys.beta.shape, keys.beta.rate)
            else:
                priors = centred_priors(precursor_event.monthly)
            rates[name] = LearnedRate(precursor_event, RatePosterior(*priors, count, time))
        return rates

    def _as_modelled(self, month: str) -> FloatArray:
        """Return the month's average of each leaf, and then of each barrier's own model."""
        if not self.model.ages and not self.model.precursor_events:
            month = str(self.period)
        if month not in self._monthly_means:
            period = Period.parse(month, self.period.timezone)
            timeline = BarrierTimeline.through(self.model, period, _TIMES_A_MONTH)
            self._monthly_means[month] = self._average(timeline, period)
        return self._monthly_means[month]

    @cached_property
    def _over_cycle(self) -> FloatArray:
        """The same over a whole test cycle as designed."""
        start = self.period.end.timestamp()
        timeline = BarrierTimeline.over_cycle(self.model, start, TestCycle.of())
        return self._average(timeline, self.period)

    def _average(self, timeline: BarrierTimeline, month: Period) -> FloatArray:
        rates = self.rates(month).values()
        probabilities = timeline.probabilities(
            {rate.precursor_event.parameter: rate.mean for rate in rates}
        )
        own = timeline.solve(self.solver, probabilities)[:, self.model.columns("own")]
        leaves = [np.mean(probabilities[key]) for key in self.model.leaves]
        return np.append(leaves, own.mean(axis=0))

    @cached_property
    def _tree(self) -> HybridModel:
        return self.model.compile(self.unit.place("barriers"), "end_states")

    def _likelihood(self, month: Period) -> tuple[tuple[PfdPrior, ...], Function]:
        """Return the priors and the end states' function. Ageing is averaged over the demands."""
        model = self.model
        demands = self.weights(month) * self.counts.sum(axis=1)
        shares = {m: n / demands.sum() for m, n in zip(self.months, demands, strict=True) if n}
        if not shares and self.trips and model.ages:  # so as not to follow the test cycle
            average = self._over_cycle
        else:
            rows = np.array([self._as_modelled(each) for each in shares or [str(month)]])
            average = rows[0] + np.array(list(shares.values()) or [1]) @ (rows - rows[0])
        probabilities = dict(zip(model.leaves, average, strict=False))
        own = dict(zip(model.own, average[len(probabilities) :], strict=True))
        cases = self.solver.weights({})
        outputs = (cases @ self.solver.by_case(probabilities))[model.columns("own")]
        around = dict(zip(model.own, outputs, strict=True))
        pfd_priors = tuple(
            PfdPrior(each, stated, strength := self._strength(each, stated), strength)
            for each in model.learned_pfds.values()
            if 1e-15 < (stated := own[each.barrier] if each.number is None else each.number) < 1
        )

        def end_states(values: FloatArray, down: OutOfService = ()) -> FloatArray:
            leaves = probabilities | dict.fromkeys(down, 1.0)
            for pfd_prior, column in zip(pfd_priors, values.T, strict=True):
                leaves |= pfd_prior.leaves(column, around[pfd_prior.learned_pfd.barrier])
            solved = cases @ self._tree.by_case(leaves)
            return np.broadcast_to(solved, (len(values), solved.shape[-1]))

        return pfd_priors, end_states

    def _strength(self, learned_pfd: LearnedPfd, mean: float) -> float:
        """Return a prior's strength: as stated, else that of a stated range's width, else weak."""
        if strength := self.unit.barriers[learned_pfd.barrier].strength:
            return strength
        if not isinstance(stated := learned_pfd.number, Ranged):
            return vague_strength(mean)
        return mean * (1 - mean) / stated.variance - 1

    def _refuse_impossible(self, probabilities: FloatArray, counts: FloatArray) -> None:
        for state, probability, count in zip(
            self.unit.all_end_states, probabilities, counts, strict=True
        ):
            if count and not probability and self.unit.incidents:
                raise self.unit.incidents.error(
                    f"the record has demands that ended in '{state}', which the barriers and the "
                    "event tree make impossible.",
                    "Correct the record, the event tree, or a probability of exactly 0 or 1.",
                )

    @cached_property
    def conflicts(self) -> list[tuple[Scenario, PriorConflict]]:
        """The end states at which the record of incidents contradicts the priors."""
        if not self.months:
            return []
        pfd_priors, end_states = self._likelihood(self.period)
        draws = np.empty((1, 0))
        if pfd_priors:
            prior = self.prior
            scores = normal_points(_PRIOR_DRAWS, len(pfd_priors))
            draws = expit(to_logits(prior.alpha, prior.beta, scores)[0])
        stated, _ = _priors(pfd_priors)
        counts = self._grouped(self.period, end_states, stated)[IN_SERVICE]
        drawn = end_states(draws)
        first = int(not self.safe_recorded)
        return [
            (scenario, conflict)
            for scenario in self.unit.all_scenarios
            for conflict in prior_conflicts(
                drawn[:, scenario.columns], counts[scenario.columns], first
            )
        ]

    @property
    def prior(self) -> Posterior:
        mean, strength = _priors(self.at(self.period).pfd_priors)
        return Posterior(mean * strength, (1 - mean) * strength, np.empty(0, int))


def _priors(pfd_priors: tuple[PfdPrior, ...]) -> tuple[FloatArray, FloatArray]:
    stated = [b.stated for b in pfd_priors]
    strength = [b.strength for b in pfd_priors]
    return np.array(stated, float), np.array(strength, float)


def counts_by_outage(
    record: IncidentCounts, outages: Sequence[Outage], timezone: str
) -> dict[tuple[str, OutageShares], FloatArray]:
    """Return the count of each end state, by month and mix."""
    grouped: dict[tuple[str, OutageShares], FloatArray] = {}
    for month, start, end, state, count in record.events:
        empty = np.zeros(len(record.months[month]))
        grouped.setdefault((month, _outage_shares(outages, start, end)), empty)[state] += count
    for month, counts in () if grouped else sorted(record.months.items()):
        period = Period.parse(month, timezone)
        mix = _outage_shares(outages, period.start.timestamp(), period.end.timestamp())
        grouped[month, mix] = np.array(counts, float)
    return grouped


def _outage_shares(outages: Sequence[Outage], start: float, end: float) -> OutageShares:
    """Return each set of outages that held between two times, with its share of the time.

    >>> _outage_shares([Outage("trip", 80, 120)], 0, 100)
    (((), 0.8), (('trip',), 0.2))
    """
    edges = {edge for each in outages for edge in (each.start, each.end) if start < edge < end}
    seconds: dict[OutOfService, float] = defaultdict(float)
    for since, until in pairwise([start, *sorted(edges), end]):
        down = {each.leaf for each in outages if each.start <= since < each.end}
        seconds[tuple(sorted(down))] += until - since
    return tuple((down, length / (end - start)) for down, length in sorted(seconds.items()))


def probabilities_by_outage(
    end_states: Callable[..., FloatArray], mixes: list[OutageShares], rows: FloatArray
) -> FloatArray:
    """Return the probabilities per demand, with the shape (rows, mixes, end states)."""
    solved = {down: end_states(rows, down) for down in {down for mix in mixes for down, _ in mix}}
    return np.stack([sum(share * solved[down] for down, share in mix) for mix in mixes], axis=1)
