"""Takes the barriers' trips and bypasses from earlier reports, and joins them to a unit's own."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from riskcore.data.intervals import Intervals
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
    nothing = Intervals.of_seconds([])
    downtime = Intervals.of_seconds(shutdowns) & Intervals.of_seconds([whole])
    known = dict.fromkeys(signals, nothing)
    bypasses = nothing
    events: list[BarrierEvent] = []
    running = ~downtime
    for operation, recorded, (start, end) in parts:
        start = max(start, operation.since, whole[0])
        taken = Intervals.of_seconds([(start, end)])
        downtime |= taken & Intervals.of_seconds(operation.downtime)
        for signal in signals & recorded:
            known[signal] |= taken & ~Intervals.of_seconds(getattr(operation, _UNKNOWN[signal]))
        if "bypassed" in signals:
            bypasses |= taken & running & Intervals.of_seconds(operation.bypasses)
        if "tripped" in signals:
            own = [event for event in operation.events if start <= event.start < end]
            events = _joined_events(events, own, start)
    watched = Intervals.of_seconds([whole]) & ~downtime
    unknown = {signal: (watched & ~known[signal]).in_seconds() for signal in signals}
    return EarlierOperation(
        since=whole[0],
        until=whole[1],
        downtime=downtime.in_seconds(),
        bypasses=bypasses.in_seconds(),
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
    return records.with_barrier_operation(operation)


def _joined(earlier: EarlierOperation, own: Operation) -> Operation:
    seam = earlier.until
    later = [event for event in own.events if event.start >= seam]
    update = {"since": earlier.since, "events": _joined_events(earlier.events, later, seam)}
    before = Intervals.of_seconds([(earlier.since, seam)])
    # A journal that still reaches back there is the truth on bypasses.
    journalled = Intervals.of_seconds([(min(own.since, seam), seam)])
    journalled &= ~Intervals.of_seconds([*own.bypass_unknown, *earlier.downtime])
    for name in _SPANS:
        taken = before & ~journalled if name.startswith("bypass") else before
        from_reports = Intervals.of_seconds(getattr(earlier, name)) & taken
        from_own = Intervals.of_seconds(getattr(own, name)) & ~taken
        update[name] = (from_reports | from_own).in_seconds()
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
