"""Averages a barrier's PFD over time: as designed, and as it was operated."""

from collections.abc import Sequence
from dataclasses import replace
from math import lcm

import numpy as np

from riskcore._typing import FloatArray
from riskcore.deviation.episodes import merge, overlaps
from riskcore.period import HOUR_SECONDS, YEAR
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.findings import outage_spans
from riskcore.risk.barriers.operation import Operation, Span
from riskcore.risk.barriers.timeline import GOLDEN_RATIO, BarrierTimeline

OPERATED_MONTHS = 12
_NODES = 6  # for each stretch between two tests
_MIN_TIMES = 720
_MAX_CYCLES = 20  # of the longest interval, where the intervals have no short common multiple
_MAX_TESTS = 4000
_STEP_SECONDS = 6 * HOUR_SECONDS


def as_designed(barriers: UnitBarriers, key: str) -> FloatArray:
    """Average all outputs over a barrier's whole test cycle, with every test on time.

    All its tests fall together at the start. What does not follow a test interval, such as wear,
    is taken over the coming year. Nothing learned is applied.
    """
    model = barriers.model
    clocks = (leaf.clock for leaf in model.ageing_leaves(key).values())
    intervals = {
        test_key: round(interval.total_seconds())
        for clock in clocks
        for test_key in (clock if isinstance(clock, tuple) else ())
        if (interval := model.schedules[test_key].interval)
    }
    times, weights = _cycle(list(intervals.values()) or [1])
    year: FloatArray = (np.arange(len(times), dtype=float) * GOLDEN_RATIO + 0.5) % 1
    year *= YEAR.total_seconds()
    timeline = BarrierTimeline.each(model, barriers.period.end.timestamp() + year, ())
    timeline = replace(
        timeline, ages={k: times % each / HOUR_SECONDS for k, each in intervals.items()}
    )
    return np.asarray(weights @ _as_stated(barriers, timeline))


def _cycle(intervals: Sequence[int]) -> tuple[FloatArray, FloatArray]:
    """Return Gauss-Legendre times [s] and weights, over a common multiple of test intervals."""
    longest = max(intervals)
    shortest = min(intervals)
    cycles = np.clip(_MAX_TESTS * shortest // longest, 1, _MAX_CYCLES)
    length = min(lcm(*intervals), int(cycles) * longest)
    tests = np.unique(np.concatenate([[length], *(np.arange(0, length, n) for n in intervals)]))
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    gaps = np.diff(tests)[:, None]
    times = (tests[:-1, None] + gaps * (nodes + 1) / 2).ravel()
    shares = (gaps * weights).ravel()
    repeats = -(-_MIN_TIMES // len(times))
    return np.repeat(times, repeats), np.repeat(shares, repeats) / shares.sum() / repeats


def operated_since(barriers: UnitBarriers, key: str) -> float:
    """Return when the time as operated begins: a year ago, or with the barrier or its record."""
    period = barriers.period
    operation = barriers.updater.records.operation.get(key)
    starts = [period.shifted(1 - OPERATED_MONTHS).start.timestamp()]
    starts += [operation.since] if operation else []
    starts += [schedule.since] if (schedule := barriers.model.schedules.get((key, ""))) else []
    return min(max(starts), period.start.timestamp())


def as_operated(barriers: UnitBarriers, key: str) -> float:
    """Average a barrier's PFD over its unit's running time, with the real tests and bypasses.

    Time for which a bypass is unknown counts as not bypassed.
    """
    model = barriers.model
    period = barriers.period
    operation = barriers.updater.records.operation.get(key) or Operation(since=0)
    failed: list[Span] = [*operation.bypasses, *outage_spans(barriers.unit, key, period.timezone)]
    down = merge(np.array(failed))
    stopped = merge(np.array(operation.downtime))
    start = operated_since(barriers, key)
    end = period.end.timestamp()
    tests = [time for each in model.schedules.values() for time in each.logged or ()]
    edges = np.r_[np.arange(start, end, _STEP_SECONDS), end, tests, down.ravel(), stopped.ravel()]
    cuts = np.unique(np.clip(edges, start, end))
    middles = (cuts[:-1] + cuts[1:]) / 2
    lengths = np.diff(cuts)
    own = _as_stated(barriers, BarrierTimeline.each(model, middles, ()))
    pfd = np.where(overlaps(down, middles, middles), 1, model.own_pfd(own, key))
    running = lengths * ~overlaps(stopped, middles, middles)
    return float(np.average(pfd, weights=running if running.any() else lengths))


def _as_stated(barriers: UnitBarriers, timeline: BarrierTimeline) -> FloatArray:
    return timeline.solve(barriers.solver, timeline.probabilities())
