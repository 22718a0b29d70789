"""Reads the plant's own log of abnormal periods."""

import math
from datetime import timedelta

from riskcore.config.deviation import DeviationKeys

_START = ("start", "start time", "started", "from", "begin", "start date", "from date")
_END = ("end", "end time", "ended", "to", "until", "finish", "end date", "to date")
_HOUR = timedelta(hours=1)  # the repeated hour of a clock change, as against a bare date's day


def abnormal_periods(unit: DeviationKeys, timezone: str) -> list[tuple[float, float]]:
    """Return each period's (start, end) in Unix seconds. The latest may be open, and never end.

    A log with only one time in each row lists instants, such as trips. If that time is headed as a
    start, its end may have been lost, so the site file must name the column.
    """
    source = unit.deviation.log
    if source is None:
        return []
    from riskcore.data.parsing.kinds import TIMES, column_kind
    from riskcore.data.records.table import is_duration, read_record_table

    log = read_record_table(source, timezone)
    log.refuse_left_out_sheets()

    def columns(given: str | None, usual: tuple[str, ...]) -> tuple[str, str | None]:
        day, clock = log.find(f"{usual[0]} date"), log.find(f"{usual[0]} time")
        if day and clock and given in (None, day):
            return day, clock
        column = log.column(given) if given else log.column(*usual)
        return column, log.clock_after(column)

    dated = [name for name in log.columns if name and column_kind(log.text(name)) in TIMES]
    if not (source.end or log.find(*_END)) and len(dated) == 1:
        clocks = [name for name in log.columns if name and column_kind(log.text(name)) == "clock"]
        lasting = any(map(is_duration, log.columns))
        end_missing = not source.start and log.find(*_START)
        if len(clocks) < 2 and not lasting and not end_missing:
            column, clock = source.start or dated[0], next(iter(clocks), None)
            starts, ends = (log.times(column, clock=clock, end=end) for end in (False, True))
            return sorted(
                (start.timestamp(), (end if end - start > _HOUR else start).timestamp())
                for start, end in zip(starts, ends, strict=True)
            )
    column, clock = columns(source.start, _START)
    starts = log.times(column, clock=clock)
    column, clock = columns(source.end, _END)
    ends = log.times(column, clock=clock, end=True, blank=True)
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if end is None and start < max(starts):
            cause = "the period has no end, yet later ones follow."
            raise log.error(row, cause, f"Fill in '{column}'. Only the latest period may be open.")
        if end is not None and end < start:
            raise log.error(row, "the period ends before it starts.", "Correct one of its times.")
    return sorted(
        (start.timestamp(), end.timestamp() if end else math.inf)
        for start, end in zip(starts, ends, strict=True)
    )
