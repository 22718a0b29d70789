"""Reads how the barriers are really kept: how late their tests are, what those found, bypasses."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv

from riskcore._typing import FloatArray
from riskcore.barriers.proof_testing import JUST_BEFORE, ProofTestSchedule
from riskcore.config.barriers import BarrierKeys
from riskcore.deviation.episodes import merge, overlaps
from riskcore.period import HOUR_SECONDS, YEAR_SECONDS, Period
from riskcore.risk.barriers.findings import outage_spans
from riskcore.risk.barriers.model import BarrierModel, Clock, ProofTestKey, TestedItem
from riskcore.risk.barriers.operation import Operation, hours_within
from riskcore.risk.barriers.posterior import TestedRate
from riskcore.risk.barriers.timeline import BarrierTimeline

BYPASS_MONTHS = 12
"""The months whose bypasses are taken to recur. A whole year holds every season's maintenance."""
REMEMBERED_CYCLES = 3
"""The achieved cycle is that of the last so many stated intervals, or years if that is longer."""
_ROUND_OFF = 1e-9


class BypassState(NamedTuple):
    """A share of the running time, and the probability that each barrier is then bypassed."""

    share: float
    bypassed: dict[str, float]


@dataclass(frozen=True)
class Upkeep:
    """How the barriers are tested and bypassed. By default: on time, and never."""

    lateness: Mapping[Clock, float] = field(default_factory=dict)
    """The achieved test cycle over the stated one, where that is above 1."""
    bypasses: tuple[BypassState, ...] = (BypassState(1.0, {}),)
    bypass_counts: Mapping[str, float] = field(default_factory=dict)
    """The number of equally long bypasses that would show each barrier's share as precisely."""

    @property
    def bypassed_shares(self) -> dict[str, float]:
        """The share of the running time for which each barrier is bypassed."""
        shares: dict[str, float] = defaultdict(float)
        for state in self.bypasses:
            for key, probability in state.bypassed.items():
                shares[key] += state.share * probability
        return dict(shares)

    @property
    def uncertain_shares(self) -> dict[str, float]:
        """The `bypassed_shares` that another year may not repeat."""
        shares = self.bypassed_shares
        return {key: shares[key] for key in self.bypass_counts if 0 < shares[key] < 1 - _ROUND_OFF}

    def share_quantile(self, key: str, shares: Any) -> Any:
        """Return quantiles of a barrier's bypassed share, which few bypasses show only roughly."""
        count = self.bypass_counts[key]
        return betaincinv(count, count * (1 / self.bypassed_shares[key] - 1), shares)


def find_upkeep(
    unit: BarrierKeys, model: BarrierModel, operation: Mapping[str, Operation], period: Period
) -> Upkeep:
    """Read the achieved test cycles and the bypasses, as they stand at the period's end."""
    lateness = {clock: _lateness(model, clock, period) for clock in model.cycling_clocks}
    late = {clock: ratio for clock, ratio in lateness.items() if ratio > 1 + _ROUND_OFF}
    return replace(_bypasses(unit, operation, period), lateness=late)


def _stated(model: BarrierModel, clock: Clock) -> ProofTestSchedule:
    """Return the schedule with a clock's shortest interval."""
    schedules = (model.schedules[test_key] for test_key in clock)
    return min(schedules, key=lambda schedule: schedule.shifted(0, 1))


def _restorations(model: BarrierModel, clock: Clock) -> list[float]:
    """List the times between which the log shows that a clock's leaves went untested.

    A log may begin long after a barrier was new. So the time before its first test counts only if
    the log holds no second one, or has any entry from before that test fell due.
    """
    stated = _stated(model, clock)
    logged = {time for test_key in clock for time in model.schedules[test_key].logged or ()}
    tests = sorted(time for time in logged if time > stated.since)
    reaches_back = model.log_start <= stated.shifted(stated.since, 1)
    return [stated.since, *tests] if reaches_back or len(tests) < 2 else tests


def _lateness(model: BarrierModel, clock: Clock, period: Period) -> float:
    """Return the achieved test cycle over the stated one.

    Each interval counts for as long as it lasted, as it does in the mean PFD. While a test is
    overdue, the cycle is at least the time since the last one plus the lateness.
    """
    stated = _stated(model, clock)
    if stated.logged is None or stated.interval is None:
        return 1.0
    end = period.end.timestamp()
    start = end - REMEMBERED_CYCLES * max(stated.interval.total_seconds(), YEAR_SECONDS)
    times = _restorations(model, clock)

    def over_stated(tested: float, until: float) -> float:
        return (until - tested) / (stated.shifted(tested, 1) - tested)

    cycles = [(tested, until) for tested, until in pairwise(times) if until > start]
    lasted = [until - max(tested, start) for tested, until in cycles]
    achieved = np.average([over_stated(*each) for each in cycles], weights=lasted) if cycles else 1
    return max(float(achieved), 2 * over_stated(times[-1], end) - 1, 1.0)


def rates_from_tests(model: BarrierModel, month: Period) -> dict[ProofTestKey, TestedRate]:
    """Set the failures that each item's tests found, up to a month's end, against its rates."""
    rates = {
        key: _rate_from_tests(model, item, month.end.timestamp())
        for key, item in model.tested_items.items()
    }
    found = {key: rate for key, rate in rates.items() if rate}
    return {key: replace(rate, items=len(found)) for key, rate in found.items()}


def _rate_from_tests(model: BarrierModel, item: TestedItem, end: float) -> TestedRate | None:
    tests = [test for test in item.tests if test.time < end]
    if not tests:
        return None
    times = np.unique([test.time for test in tests])
    before_test = BarrierTimeline.each(model, times - JUST_BEFORE, ()).probabilities()
    hazards = {key: _hazards(model, key, times, before_test[key]) for key in item.leaves}

    def hazard(failed_only: bool) -> float:
        chosen = [test for test in tests if test.failed or not failed_only]
        tested = sorted({(test.time, key) for test in chosen for key in test.leaves})
        return sum(float(hazards[key][times.searchsorted(time)]) for time, key in tested)

    expected = hazard(failed_only=False)
    if expected < _ROUND_OFF:
        return None
    while_working = expected - hazard(failed_only=True) / 2  # a failure comes halfway, on average
    return TestedRate(item, sum(test.failed for test in tests), expected, while_working)


def _hazards(model: BarrierModel, key: str, times: FloatArray, pfd: FloatArray) -> FloatArray:
    """Return the failures of a leaf that each test should find, from its PFD just before."""
    hazards = np.broadcast_to(-np.log1p(-np.minimum(pfd, 1 - _ROUND_OFF)), times.shape).copy()
    clock = model.leaves[key].clock
    if isinstance(clock, tuple) and (first := _restorations(model, clock)[0]) in times:
        stated = _stated(model, clock)
        if first > stated.since:  # the log does not show how long the leaf had gone untested
            due = min(stated.shifted(stated.since, 1), first)
            hazards[times == first] *= (due - stated.since) / (first - stated.since)
    return hazards


def _bypasses(unit: BarrierKeys, operation: Mapping[str, Operation], period: Period) -> Upkeep:
    """Split the last twelve months' running time by which barriers were bypassed together.

    A finding that took a whole barrier out counts as a bypass. Time for which a signal is unknown
    is taken to be like the rest.
    """
    end = period.end.timestamp()
    start = period.shifted(1 - BYPASS_MONTHS).start.timestamp()
    downtime = merge(np.array([span for each in operation.values() for span in each.downtime]))
    clock = _RunningClock(start, end, downtime)
    if clock.total <= 0:
        return Upkeep()
    spans = {}
    unknown_share = {}
    for key in unit.barriers:
        own = operation.get(key) or Operation(since=start)
        bypassed = _again(clock.spans(own.bypasses), clock.total)
        outages = clock.spans(outage_spans(unit, key, period.timezone))
        if len(both := merge(np.vstack([bypassed, outages]))):
            spans[key] = both
            unknown_share[key] = _share_while_unknown(own, clock, bypassed, period)
    cuts = np.unique([0, clock.total, *(edge for each in spans.values() for edge in each.ravel())])
    middles = (cuts[:-1] + cuts[1:]) / 2
    is_bypassed = {key: overlaps(each, middles, middles) for key, each in spans.items()}
    shares: dict[tuple[str, ...], float] = defaultdict(float)
    for row, seconds in enumerate(np.diff(cuts)):
        shares[tuple(key for key in spans if is_bypassed[key][row])] += seconds / clock.total
    states = tuple(
        BypassState(share, unknown_share | dict.fromkeys(keys, 1.0))
        for keys, share in shares.items()
    )
    lengths = {key: np.diff(each) for key, each in spans.items()}
    counts = {key: float(each.sum() ** 2 / (each**2).sum()) for key, each in lengths.items()}
    return Upkeep(bypasses=states, bypass_counts=counts)


@dataclass(frozen=True)
class _RunningClock:
    """Counts the seconds that a unit has run since `start`, up to `end`."""

    start: float
    end: float
    downtime: FloatArray

    def at(self, time: float) -> float:
        time = min(max(time, self.start), self.end)
        return time - self.start - float(np.diff(np.clip(self.downtime, self.start, time)).sum())

    @property
    def total(self) -> float:
        return self.at(self.end)

    def spans(self, spans: list[tuple[float, float]]) -> FloatArray:
        """Return spans on this clock, on which those that only a stop parts are one."""
        merged = merge(np.array([[self.at(a), self.at(b)] for a, b in spans]), JUST_BEFORE)
        return merged[merged[:, 1] > merged[:, 0]]


def _again(spans: FloatArray, total: float) -> FloatArray:
    """Let a bypass that is still in place last as long again, into the next such year."""
    if not len(spans) or spans[-1, 1] < total - JUST_BEFORE:
        return spans
    return merge(np.vstack([spans, [0, total - spans[-1, 0]]]))


def _share_while_unknown(
    own: Operation, clock: _RunningClock, bypassed: FloatArray, period: Period
) -> float:
    """Return the share of the other time that makes the year's share that of the known time."""
    unknown = clock.at(own.since) + HOUR_SECONDS * hours_within(
        own.bypass_unknown, max(own.since, clock.start), clock.end
    )
    month = clock.total - clock.at(period.start.timestamp())
    known = max(clock.total - unknown, month, HOUR_SECONDS)  # a journal may begin with the bypass
    seconds = float(np.diff(bypassed).sum())
    share = seconds / clock.total
    return (min(seconds / known, 1) - share) / (1 - share) if share < 1 else 0.0
