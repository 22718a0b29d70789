"""Takes the barriers' trips and bypasses from earlier reports, and joins them to a unit's own."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from riskcore.data.intervals import Intervals
from riskcore.data.time import SECOND
from riskcore.risk.barriers.operation import CHATTER_SECONDS, TRIPS, BarrierEvent, Operation, Span
from riskcore.risk.inputs import UnitRecords

_UNKNOWN = {"tripped": "trip_unknown", "bypassed": "bypass_unknown"}
_SPANS = ("downtime", "bypasses", *_UNKNOWN.values())


class EarlierOperation(Operation):
    """A barrier's record from earlier reports, which stands in for its own up to `until`."""

    until: float


class ReportedOperation(NamedTuple):
    """One report's record of a barrier, the signals that it had then, and the time to take."""

    operation: Operation
    signals: set[str]
    span: Span


def earlier_operation(
    parts: Sequence[ReportedOperation], signals: set[str], whole: Span, shutdowns: list[Span]
) -> EarlierOperation:
    """Piece together a barrier's record over `whole`, from parts in order of time.

    Each of today's `signals` is unknown wherever no report recorded it. The `shutdowns` are
    today's, since one may have been entered after a report was issued.
    """
    nothing = _intervals([])
    downtime = _intervals(shutdowns) & _intervals([whole])
    known = dict.fromkeys(signals, nothing)
    bypasses = nothing
    events: list[BarrierEvent] = []
    running = ~downtime
    for operation, recorded, (start, end) in parts:
        start = max(start, operation.since, whole[0])
        taken = _intervals([(start, end)])
        downtime |= taken & _intervals(operation.downtime)
        for signal in signals & recorded:
            known[signal] |= taken & ~_intervals(getattr(operation, _UNKNOWN[signal]))
        if "bypassed" in signals:
            bypasses |= taken & running & _intervals(operation.bypasses)
        if "tripped" in signals:
            own = [event for event in operation.events if start <= event.start < end]
            events = _joined_events(events, own, start)
    watched = _intervals([whole]) & ~downtime
    unknown = {signal: _spans(watched & ~known[signal]) for signal in signals}
    return EarlierOperation(
        since=whole[0],
        until=whole[1],
        downtime=_spans(downtime),
        bypasses=_spans(bypasses),
        bypass_unknown=unknown.get("bypassed", []),
        trip_unknown=unknown.get("tripped", []),
        events=[event for event in events if not _is_within(event, shutdowns)],
    )


def with_earlier_operation(
    records: UnitRecords, earlier: Mapping[str, EarlierOperation]
) -> UnitRecords:
    """Put the earlier record in front of each barrier's own, also under the options."""
    if not earlier:
        return records
    operation = {
        key: _joined(earlier[key], own) if key in earlier else own
        for key, own in records.barriers.operation.items()
    }
    update = {"operation": operation}
    options = {key: each.model_copy(update=update) for key, each in records.options.items()}
    barriers = records.barriers.model_copy(update=update)
    return records.model_copy(update={"barriers": barriers, "options": options})


def _joined(earlier: EarlierOperation, own: Operation) -> Operation:
    seam = earlier.until
    later = [event for event in own.events if event.start >= seam]
    update = {"since": earlier.since, "events": _joined_events(earlier.events, later, seam)}
    before = _intervals([(earlier.since, seam)])
    # A journal that still reaches back there is the truth on bypasses.
    journalled = _intervals([(min(own.since, seam), seam)]) & ~_intervals(own.bypass_unknown)
    journalled &= ~_intervals(earlier.downtime)
    for name in _SPANS:
        taken = before & ~journalled if name.startswith("bypass") else before
        from_reports = _intervals(getattr(earlier, name)) & taken
        update[name] = _spans(from_reports | (_intervals(getattr(own, name)) & ~taken))
    return own.model_copy(update=update)


def _joined_events(
    before: list[BarrierEvent], after: list[BarrierEvent], seam: float
) -> list[BarrierEvent]:
    """Join two lists of events. A demand that runs across the seam is in both, and counts once."""
    if before and after and before[-1].outcome == after[0].outcome not in TRIPS:
        gaps = (seam - before[-1].end, after[0].start - seam)
        if max(gaps) <= CHATTER_SECONDS:
            return [*before[:-1], before[-1]._replace(end=after[0].end), *after[1:]]
    return [*before, *after]


def _is_within(event: BarrierEvent, shutdowns: list[Span]) -> bool:
    """Tell whether an event lies well inside a shutdown. One at its start may have caused it."""
    return any(start + CHATTER_SECONDS < event.start <= event.end < end for start, end in shutdowns)


def _intervals(spans: list[Span]) -> Intervals:
    edges = np.round(np.array(spans, float).reshape(-1, 2) * SECOND).astype(np.int64)
    return Intervals.of(edges[:, 0], edges[:, 1])


def _spans(intervals: Intervals) -> list[Span]:
    edges = np.column_stack([intervals.starts, intervals.ends]) / SECOND
    return [(start, end) for start, end in edges.tolist()]
