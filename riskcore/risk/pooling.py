"""Gathers the key variables' data of up to 36 months, from the source and from published reports.

Raw samples are pooled, not the episodes of earlier reports, so every month is judged on today's
limits, horizon and method.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from riskcore._timeseries import unix_seconds
from riskcore._typing import FloatArray
from riskcore.config.deviation import DeviationKeys
from riskcore.data.unit_data import UnitData
from riskcore.deviation.episodes import merge, overlaps
from riskcore.period import Period
from riskcore.risk.record import OperatingRecord, VariableRecord, key_limits, running_share

MAX_POOLED_MONTHS = 36
"""Long enough for a steady level at one episode a year, and a whole number of years."""
MIN_GAIN = 0.05
"""The source's longer reading is used for a month only if it accounts for this much more of it."""
_MIN_OLDER_WINDOW = timedelta(minutes=10)  # older months need their windows only for coverage


@dataclass(frozen=True)
class PooledData:
    """The key variables' data over the pooled months. The last is the reported one."""

    months: list[Period]
    windows: pd.DataFrame
    """As in `UnitData`, and with the `probability` of a `given` model."""
    samples: dict[str, pd.DataFrame]
    logged: FloatArray
    """The plant's own abnormal periods while it ran, as rows of start and end [s since 1970]."""
    shutdowns: FloatArray
    """The planned shutdowns, alike."""
    dismissed: FloatArray = field(default_factory=lambda: np.empty((0, 2)))
    """The dismissed readings, alike."""

    @property
    def month_edges(self) -> FloatArray:
        starts = [month.start.timestamp() for month in self.months]
        return np.array([*starts, self.months[-1].end.timestamp()])

    def sum_by_month(self, amounts: pd.Series) -> FloatArray:
        """Add up amounts that are indexed by time. NaN counts as 0."""
        times = unix_seconds(amounts.index)
        edges = self.month_edges
        kept = (times >= edges[0]) & (times < edges[-1])
        month = np.searchsorted(edges, times[kept], side="right") - 1
        values = np.nan_to_num(amounts.to_numpy(dtype=float)[kept])
        return np.bincount(month, values, len(self.months)).astype(float)


def pooled_months(period: Period) -> list[Period]:
    """List the months that may be pooled, oldest first."""
    return [period.shifted(-back) for back in reversed(range(MAX_POOLED_MONTHS))]


def with_pooled_history(unit: DeviationKeys, period: Period) -> DeviationKeys:
    """Return the unit that reads all the pooled months, but only the tags that the level needs."""
    first = pooled_months(period)[0]
    running = unit.running.tag if unit.running else None
    train = unit.deviation.train.model_copy(update={"start": date(first.year, first.month, 1)})
    return unit.model_copy(
        update={
            "variables": {n: v for n, v in unit.variables.items() if v.key or n == running},
            "other_tags": [],
            "window": max(unit.window, _MIN_OLDER_WINDOW),
            "deviation": unit.deviation.model_copy(update={"train": train, "targets": None}),
        }
    )


def accounted_share(unit: DeviationKeys, data: UnitData, month: Period) -> float:
    """Return the share of a month that some data covers, or shows to be downtime."""
    if not any(_samples_of(unit, data, name) is not None for name in unit.key_variables) and (
        unit.key_variables or unit.deviation.tag not in data.columns
    ):
        return 0.0
    rows = _rows(data.windows, month.start, month.end)
    seconds = data.windows["covered"].to_numpy()[rows] + data.windows["excluded"].to_numpy()[rows]
    return float(seconds.sum()) / month.length.total_seconds()


def best_copy(unit: DeviationKeys, copies: Sequence[UnitData], month: Period) -> int:
    """Return the position of the reading of the source to use for a month."""
    best = 0
    share = accounted_share(unit, copies[0], month)
    for position, copy in enumerate(copies[1:], start=1):
        other = 0.0 if copy.supplies else accounted_share(unit, copy, month)
        if other >= share + MIN_GAIN or other > share == 0:
            best = position
            share = other
    return best


def pool_data(
    unit: DeviationKeys,
    period: Period,
    copies: Sequence[UnitData],
    logged: Sequence[tuple[float, float]] | None,
) -> PooledData:
    """Join the copies, from the first month that has data up to `period`.

    Parameters
    ----------
    unit : DeviationKeys
    period : Period
    copies : sequence of UnitData
        The first is the data that the report has just read. One from an earlier report is used
        for just the time that it `supplies`.
    logged : sequence of (start, end), or None
        The plant's log of abnormal periods [s since 1970]; None if it keeps none. No month is
        pooled from before both the log's first entry and the last twelve months, since the log
        may not have been kept then.

    Returns
    -------
    PooledData
    """
    months = pooled_months(period)
    if logged is not None:
        log_start = min([period.shifted(-12).start.timestamp(), *(start for start, _ in logged)])
        months = [month for month in months if month.end.timestamp() > log_start]
    stretches = _stretches(unit, copies, months)
    stops = [stop.span(period.timezone) for stop in unit.shutdowns]
    shutdowns = merge(np.array([(start.timestamp(), end.timestamp()) for start, end in stops]))

    windows = pd.concat([_windows(unit, stretch) for stretch in stretches])
    starts = unix_seconds(windows.index)
    ends = starts + windows["length"].to_numpy()
    # A shutdown may have been entered since a month was published.
    shut = overlaps(shutdowns, starts, starts + 1) & overlaps(shutdowns, ends - 1, ends)
    shut &= (windows["excluded"] == 0).to_numpy()
    windows.loc[shut, "excluded"] = windows["length"][shut]
    windows.loc[shut, "covered"] = 0.0
    running = np.column_stack([starts, ends])[(windows["excluded"] < windows["length"]).to_numpy()]
    log = np.array(logged or [], dtype=float).reshape(-1, 2)

    samples = {name: _joined(unit, stretches, name, shutdowns) for name in unit.key_variables}
    seen = [windows.index[windows["covered"] > 0], *(frame.index for frame in samples.values())]
    first = min([period.start, *(times[0] for times in seen if len(times))])
    return PooledData(
        months=[month for month in months if month.end > first],
        windows=windows,
        samples=samples,
        logged=log[overlaps(merge(running), log[:, 0], np.nextafter(log[:, 1], np.inf))],
        shutdowns=shutdowns,
    )


def operating_record(unit: DeviationKeys, pooled: PooledData) -> OperatingRecord:
    """Put the pooled data in the plain arrays from which demands are found."""
    renew_after = unit.deviation.renew_after
    return OperatingRecord(
        month_edges=pooled.month_edges,
        samples={name: VariableRecord.of(frame) for name, frame in pooled.samples.items()},
        limits=key_limits(unit),
        logged=pooled.logged,
        running_seconds=pooled.sum_by_month(pooled.windows["length"] - pooled.windows["excluded"]),
        horizon_seconds=unit.deviation.horizon.total_seconds(),
        renew_after_seconds=np.inf if renew_after == "never" else renew_after.total_seconds(),
        running_share=running_share(pooled.windows),
    )


@dataclass(frozen=True)
class _Stretch:
    """Time that is taken from one copy of the data."""

    data: UnitData
    start: datetime
    end: datetime

    def of(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.iloc[_rows(frame, self.start, self.end)]


def _stretches(
    unit: DeviationKeys, copies: Sequence[UnitData], months: list[Period]
) -> list[_Stretch]:
    """Cut the months into stretches: those that earlier reports supply, and the source's."""
    spans = {position: copy.supplies for position, copy in enumerate(copies) if copy.supplies}
    cuts = {time for span in spans.values() for time in span}
    parts = []
    for month in months:
        from_source = best_copy(unit, copies, month)
        inner = sorted(time for time in cuts if month.start < time < month.end)
        for start, end in pairwise([month.start, *inner, month.end]):
            supplying = (position for position, (a, b) in spans.items() if a <= start < b)
            parts.append((next(supplying, from_source), start, end))
    stretches = []
    for position, run in groupby(parts, lambda part: part[0]):
        _, starts, ends = zip(*run, strict=True)
        stretches.append(_Stretch(copies[position], starts[0], ends[-1]))
    return stretches


def _rows(frame: pd.DataFrame, start: datetime, end: datetime) -> slice:
    return slice(frame.index.searchsorted(start), frame.index.searchsorted(end))


def _samples_of(unit: DeviationKeys, data: UnitData, name: str) -> pd.DataFrame | None:
    """Find a key variable's samples by its tag, since an earlier report may have named it apart."""
    column = data.columns.get(unit.variables[name].tag)
    return None if column is None else data.samples.get(column, data.samples.get(name))


def _windows(unit: DeviationKeys, stretch: _Stretch) -> pd.DataFrame:
    """Return a stretch's windows. One that lies across its start or its end is cut there."""
    data = stretch.data
    starts = unix_seconds(data.windows.index)
    length = data.windows["length"].to_numpy()
    before = np.maximum(stretch.start.timestamp() - starts, 0)
    inside = np.minimum(stretch.end.timestamp() - starts, length) - before
    rows = inside > 1e-3
    windows = data.windows[rows].assign(length=inside[rows], probability=np.nan)
    windows["excluded"] = windows["excluded"].clip(upper=windows["length"])
    is_cut = inside[rows] < length[rows]
    running = windows["length"] - windows["excluded"]
    windows["covered"] = windows["covered"].clip(upper=running.where(is_cut))
    if column := data.columns.get(unit.deviation.tag or ""):
        given = data.mean[column][rows]
        windows["probability"] = given.where(given.between(0, 1) & (windows["covered"] > 0))
    return windows.set_axis(windows.index.where(windows.index >= stretch.start, stretch.start))


def _joined(
    unit: DeviationKeys, stretches: list[_Stretch], name: str, shutdowns: FloatArray
) -> pd.DataFrame:
    parts = []
    supplied_until = max((each.end for each in stretches if each.data.supplies), default=None)
    for stretch in stretches:
        if (frame := _samples_of(unit, stretch.data, name)) is None:
            continue
        if stretch.data.supplies:  # no old reading holds on into the source's time
            until = frame["until"]
            frame = frame.assign(until=until.where(until < supplied_until, supplied_until))
        start = stretch.start
        held = frame[(frame.index < start) & (frame["until"] > start)]  # into the first month
        parts += [held.set_axis(held.index.where(held.index >= start, start)), stretch.of(frame)]
    joined = pd.concat(parts)
    following = joined.index[1:].append(pd.DatetimeIndex([stretches[-1].end]).tz_convert("UTC"))
    if len(joined):
        joined["until"] = joined["until"].where(joined["until"].array < following, following.array)
    starts = unix_seconds(joined.index)
    return joined[~overlaps(shutdowns, starts, starts + 1e-3)]
