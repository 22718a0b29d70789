"""Time as whole microseconds since 1970, and the edges of months and windows."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskcore._text import rough_duration
from riskcore.period import Period

Times = NDArray[np.int64]

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
NO_TIME = np.iinfo(np.int64).min

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)


def microseconds(value: datetime | timedelta) -> int:
    """Return an instant or a length of time, in microseconds."""
    return (value - _EPOCH if isinstance(value, datetime) else value) // _TICK


def to_datetime(time: int | np.integer) -> datetime:
    """Convert microseconds since 1970 to a datetime in UTC."""
    return _EPOCH + int(time) * _TICK


def format_local(time: int | np.integer, timezone: str) -> str:
    """Format an instant in local time for a message, such as `2025-03-01 14:30`."""
    return f"{to_local(time, timezone):%Y-%m-%d %H:%M}"


def to_local(time: int | np.integer, timezone: str) -> datetime:
    """Return an instant in local time."""
    return to_datetime(time).astimezone(ZoneInfo(timezone))


def format_microseconds(microseconds: float) -> str:
    """Word a length of time for a message."""
    return rough_duration(microseconds / SECOND)


def as_index(times: Times) -> pd.DatetimeIndex:
    """Convert microseconds since 1970 to a pandas index in UTC."""
    return pd.DatetimeIndex(times.view("datetime64[us]"), name="time").tz_localize(UTC)


def months(first: int, last: int, timezone: str) -> list[Period]:
    """Return the months that hold any instant from `first` to `last`."""
    start, end = (Period.containing(to_datetime(time), timezone) for time in (first, last))
    count = (end.year - start.year) * 12 + end.month - start.month
    return [start.shifted(offset) for offset in range(count + 1)]


def month_edges(first: int, last: int, timezone: str) -> Times:
    """Return the boundaries of the months that hold any instant from `first` to `last`."""
    spanned = months(first, last, timezone)
    return np.array(
        [*(microseconds(month.start) for month in spanned), microseconds(spanned[-1].end)]
    )


def window_edges(first: int, period: Period, window: timedelta) -> Times:
    """Return the windows' boundaries, from the one at or before `first` to the period's end."""
    bounds = month_edges(
        min(first, microseconds(period.start)), microseconds(period.start), period.timezone
    )
    parts = [
        np.arange(bounds[i], bounds[i + 1], microseconds(window)) for i in range(len(bounds) - 1)
    ]
    edges = np.concatenate([*parts, bounds[-1:]])
    return edges[np.searchsorted(edges, min(first, bounds[-2]), "right") - 1 :]
