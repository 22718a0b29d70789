"""Reads how a barrier really performed: its bypasses, and its trips matched to demands."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from riskcore._typing import BoolArray, FloatArray
from riskcore.config.barriers import Barrier
from riskcore.config.historian import Variable
from riskcore.data.intervals import Intervals
from riskcore.data.signals import SignalHistory
from riskcore.data.time import SECOND
from riskcore.deviation.episodes import merge, overlaps
from riskcore.results.record import Notice, StoredInput
from riskcore.risk.record import TIME_TOLERANCE_SECONDS, OperatingRecord

CHATTER_SECONDS = 300.0
"""Trips this close together are one. A convention."""

Span = tuple[float, float]
Outcome = Literal["on_demand", "spurious", "unmatched", "no_trip", "bypassed", "unknown"]
TRIPS: tuple[Outcome, ...] = ("on_demand", "spurious", "unmatched")


class BarrierEvent(NamedTuple):
    """A trip, or a demand beyond the set point that no trip answered [s since 1970].

    A trip is `on_demand`, `spurious`, or `unmatched` if the key variables had no data. A demand
    met `no_trip`, or a barrier that was `bypassed`, or a trip signal that was `unknown`: it had no
    good data, or was not sampled meanwhile.
    """

    start: float
    end: float
    outcome: Outcome


class Operation(StoredInput):
    """One barrier's record while its unit ran, up to the period's end [s since 1970]."""

    since: float
    downtime: list[Span] = []
    bypasses: list[Span] = []
    bypass_unknown: list[Span] = []
    trip_unknown: list[Span] = []
    events: list[BarrierEvent] = []
    remarks: list[str] = []
    notices: list[Notice] = []


@dataclass(frozen=True)
class ProcessRecord:
    """What the process did, against which a barrier's signals are read."""

    record: OperatingRecord
    variables: Mapping[str, Variable]
    downtime: Intervals
    slack_seconds: float
    """How far apart a demand and its trip may be recorded."""
    pooled_since: float
    """The start of the pooled months, which the data need not reach [s since 1970]."""


def operation_of(
    barrier: Barrier, signals: Mapping[str, SignalHistory], process: ProcessRecord
) -> Operation:
    """Work out a barrier's record from its `tripped` and `bypassed` signals."""
    data_since, end = process.record.month_edges[[0, -1]]
    since = data_since
    if barrier.bypassed and barrier.bypassed.event and len(known := signals["bypassed"].known):
        # A journal's bypasses count as far as it reaches back, whether the data does or not.
        since = min(max(known.starts[0] / SECOND, process.pooled_since), data_since)
    whole = Intervals.of_seconds([(since, end)])
    running = whole & ~process.downtime
    watched = running & Intervals.of_seconds([(data_since, end)])
    unknown = {}
    for kind, signal in signals.items():
        known = signal.known & watched if kind == "tripped" else signal.known
        unknown[kind] = (running & ~known).in_seconds()
    bypasses = (signals["bypassed"].active & running).in_seconds() if "bypassed" in signals else []
    events = []
    if tripped := signals.get("tripped"):
        times = tripped.onsets / SECOND
        times = merge(np.column_stack([times, times]), CHATTER_SECONDS)[:, 0]
        # A trip may itself stop the unit. One in the midst of downtime is a test.
        ran = overlaps(_array(watched.in_seconds()), times - process.slack_seconds, times + 1)
        times = times[ran & (times < end)]
        beyond = _beyond_set_point(barrier, process)
        events = _trips(barrier, times, beyond, process)
        shown = merge(
            np.vstack([_array(tripped.active.in_seconds()), np.column_stack([times, times])])
        )
        unseen = overlaps(_array(unknown["tripped"]), *beyond.T) | _between_samples(beyond, tripped)
        events += _unanswered(beyond, shown, bypasses, unseen, process)
    return Operation(
        since=since,
        downtime=(whole & process.downtime).in_seconds(),
        bypasses=bypasses,
        bypass_unknown=unknown.get("bypassed", []),
        trip_unknown=unknown.get("tripped", []),
        events=sorted(events),
        remarks=[signal.remark for signal in signals.values() if signal.remark],
        notices=[notice for signal in signals.values() for notice in signal.notices],
    )


def _beyond_set_point(barrier: Barrier, process: ProcessRecord) -> FloatArray:
    """Return the stretches in which any variable was beyond the barrier's set point."""
    spans = [np.empty((0, 2))]
    for name, value in barrier.set_point.items():
        held = process.record.samples[name]
        passed = process.variables[name].side_of(value) * (held.value - value) > 0
        spans.append(np.column_stack([held.start[passed], held.until[passed]]))
    return merge(np.vstack(spans), process.slack_seconds)


def _trips(
    barrier: Barrier, times: FloatArray, beyond: FloatArray, process: ProcessRecord
) -> list[BarrierEvent]:
    """Tell each trip on demand from a spurious one.

    Any episode will do as the demand, since a trip can cut a peak short between two samples.
    """
    record = process.record
    slack = process.slack_seconds
    demands = merge(np.vstack([record.episodes, beyond]))
    demanded = overlaps(demands, times - slack, times + slack)
    watched = [record.samples[name] for name in barrier.set_point or record.samples]
    seen = np.full(len(times), bool(watched))
    for held in watched:
        seen &= ~np.isnan(held.at(times)) | ~np.isnan(held.at(times - 1))
    return [
        BarrierEvent(time, time, "on_demand" if real else "spurious" if visible else "unmatched")
        for time, real, visible in zip(times.tolist(), demanded, seen, strict=True)
    ]


def _between_samples(spans: FloatArray, signal: SignalHistory) -> BoolArray:
    """Tell which spans hold no sample of a signal, which could therefore not have shown a trip."""
    if signal.sampled is None:
        return np.zeros(len(spans), dtype=bool)
    first, stop = np.searchsorted(signal.sampled / SECOND, spans.T - TIME_TOLERANCE_SECONDS)
    return np.asarray(first == stop)


def _unanswered(
    beyond: FloatArray,
    tripped: FloatArray,
    bypasses: list[Span],
    unseen: BoolArray,
    process: ProcessRecord,
) -> list[BarrierEvent]:
    """List the demands beyond the set point around which the barrier was never seen tripped."""
    slack = process.slack_seconds

    def meets(spans: FloatArray, margin: float) -> BoolArray:
        return overlaps(spans, beyond[:, 0] - margin, beyond[:, 1] + margin)

    causes = [meets(_array(bypasses), 0), unseen]
    outcomes = np.select(causes, ["bypassed", "unknown"], "no_trip").tolist()
    rows = zip(beyond.tolist(), outcomes, meets(tripped, slack), strict=True)
    return [BarrierEvent(a, b, outcome) for (a, b), outcome, answered in rows if not answered]


def _array(spans: list[Span]) -> FloatArray:
    return np.array(spans, float).reshape(-1, 2)


def hours_within(spans: list[Span], start: float, end: float) -> float:
    """Add up the hours of disjoint spans that lie between two Unix times."""
    return float(np.diff(np.clip(_array(spans), start, end)).sum()) / 3600
