"""Takes dismissed readings out of a unit's data. The stored data keeps them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskcore.config.historian import DataKeys
from riskcore.data.downtime import outside
from riskcore.data.intervals import Intervals
from riskcore.data.resampling import HeldSamples, window_statistics
from riskcore.data.time import SECOND, Times, as_index
from riskcore.data.unit_data import UnitData


def dismissed_time(unit: DataKeys, timezone: str, variable: str | None = None) -> Intervals:
    """Return the time in which a variable's readings are dismissed, or else any variable's."""
    entries = [
        each for each in unit.dismissed if each.variable and variable in (None, each.variable)
    ]
    return Intervals.of_seconds([each.seconds(timezone) for each in entries])


def without_dismissed(unit: DataKeys, data: UnitData) -> UnitData:
    """Return the data with each dismissed stretch unknown, as a gap is."""
    for name, variable in unit.variables.items():
        spans = dismissed_time(unit, data.timezone, name)
        column = name if name in data.mean else data.columns.get(variable.tag)
        if len(spans) and column:  # an earlier report may have had another name for the tag
            data = _without(data, column, spans)
    return data


def _without(data: UnitData, column: str, spans: Intervals) -> UnitData:
    starts = _microseconds(data.windows.index)
    edges = np.r_[starts, starts[-1] + round(data.windows["length"].iloc[-1] * SECOND)]
    statistics = np.full((3, len(starts)), np.nan)
    lost = spans
    if (samples := data.samples.get(column)) is not None:
        until = _microseconds(samples["until"])
        held = HeldSamples(_microseconds(samples.index), until, samples["value"].to_numpy())
        kept = outside(held, spans)
        lost = held.spans & ~kept.spans
        statistics[:] = window_statistics(kept, edges)
        frame = pd.DataFrame(
            {"value": kept.values, "until": as_index(kept.until)}, as_index(kept.times)
        )
        covered = np.maximum(data.windows["covered"] - lost.per_window(edges) / SECOND, 0)
        windows = data.windows.assign(covered=covered)
        data = replace(data, samples=data.samples | {column: frame}, windows=windows)
    touched = lost.per_window(edges) > 0
    mean, minimum, maximum = (
        table.assign(**{column: np.where(touched, values, table[column])})
        for table, values in zip((data.mean, data.minimum, data.maximum), statistics, strict=True)
    )
    return replace(data, mean=mean, minimum=minimum, maximum=maximum)


def _microseconds(times: pd.Index | pd.Series) -> Times:
    return np.asarray(pd.DatetimeIndex(times).as_unit("us").asi8)
