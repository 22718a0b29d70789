"""Finds suspected demands: the data broke off, or the unit stopped, near or beyond a limit."""

from dataclasses import dataclass

import numpy as np

from riskcore._timeseries import unix_seconds
from riskcore._typing import BoolArray, FloatArray
from riskcore.deviation.episodes import merge, overlaps
from riskcore.risk.pooling import PooledData
from riskcore.risk.record import TIME_TOLERANCE_SECONDS, OperatingRecord

NEAR_SHARES = (0.5, 0.9)
"""A value is near a limit from halfway there, measured from its median. Where that is everyday
running, it is near from `EVERYDAY_QUARTILES`, but at the latest from nine tenths. A convention."""
EVERYDAY_QUARTILES = 4.0
"""Times the distance from the median to the quartile: 2.7 standard deviations, if normal."""


@dataclass(frozen=True)
class SuspectedDemand:
    """A break in a key variable's data that may hide a demand, or the peak of one."""

    time: float
    """When the break began [s since 1970]."""
    variable: str
    value: float
    """The last good value before the break, or the first after it."""
    stopped: bool
    """Whether the `running` rule caused the break. If not, it is a gap."""
    in_episode: bool
    """Whether it lies within a horizon of an episode, which is counted anyway."""


def suspected_demands(record: OperatingRecord, pooled: PooledData) -> list[SuspectedDemand]:
    """List the suspected demands in time order. Breaks within one horizon count once."""
    windows = pooled.windows
    starts = unix_seconds(windows.index)
    spans = np.column_stack([starts, starts + windows["length"].to_numpy()])
    downtime = merge(spans[windows["excluded"].to_numpy() > 0])
    horizon = record.horizon_seconds
    breaks = []
    for name, held in record.samples.items():
        resumes = np.r_[held.start[1:], record.month_edges[-1]][: len(held.start)]
        last = np.flatnonzero(resumes - held.until > TIME_TOLERANCE_SECONDS)
        begins = held.until[last]
        ends = resumes[last]
        stopped = overlaps(downtime, begins, begins + 1)
        before = held.value[last]
        after = np.r_[held.value, np.nan][last + 1]
        near_before, near_after = _is_near(record, name, np.stack([before, after]))
        # A fast upset is still far from the limit at its last sample, but one more step passes it.
        near_before |= record.limits[name].outside(2 * before - held.value[np.maximum(last - 1, 0)])
        near_after &= ~overlaps(downtime, ends - 1, ends)  # a start-up passes the limits anyway
        near_after &= ends <= record.month_edges[1:][record.month_of(begins)]
        explained = overlaps(
            merge(np.vstack([pooled.shutdowns, pooled.dismissed])), begins, begins + 1
        )
        in_episode = overlaps(record.episodes, begins - horizon, begins + horizon)
        in_episode |= near_after & overlaps(record.episodes, ends - horizon, ends + horizon)
        values = np.where(near_before, before, after)
        breaks += [
            SuspectedDemand(begins[i], name, values[i], bool(stopped[i]), bool(in_episode[i]))
            for i in np.flatnonzero((near_before | near_after) & ~explained)
        ]
    breaks.sort(key=lambda each: each.time)
    apart = np.diff([each.time for each in breaks], prepend=-np.inf) > horizon
    return [each for each, is_apart in zip(breaks, apart, strict=True) if is_apart]


def _is_near(record: OperatingRecord, name: str, values: FloatArray) -> BoolArray:
    limits = record.limits[name]
    everyday = record.samples[name].at(record.grid)
    everyday = everyday[~np.isnan(everyday)]
    near = limits.outside(values)
    if not values.size or not len(everyday):
        return near
    usual = np.median(everyday)
    for limit in (limits.low, limits.high):
        if limit is not None and limit != usual:
            quartile = np.quantile((everyday - usual) / (limit - usual), 0.75)
            near |= (values - usual) / (limit - usual) >= np.clip(
                EVERYDAY_QUARTILES * quartile, *NEAR_SHARES
            )
    return near
