"""Proof-test schedules, and the PFD of a component that wears out between proof tests."""

from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import ceil, floor, inf
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from riskcore._typing import FloatArray
from riskcore.period import MONTH

JUST_BEFORE = 1e-3
"""Taken off a moment to leave out a test that is done exactly then [s]."""


@dataclass(frozen=True)
class ProofTestSchedule:
    """A component's proof tests: by the log up to `end`, and by the interval elsewhere.

    Times are Unix seconds.

    A test that is overdue at `end` is done then. An interval of whole months follows the calendar.

    >>> day = 86400.0
    >>> weekly = ProofTestSchedule(0, timedelta(days=7), logged=(5 * day,), end=20 * day)
    >>> (weekly.last_test(np.array([3, 19, 21, 28]) * day) / day).tolist()
    [0.0, 5.0, 20.0, 27.0]
    """

    since: float
    """When it was new."""
    interval: timedelta | None = None
    logged: tuple[float, ...] | None = None
    """Tests and replacements, in order. None if there is no log."""
    renewals: tuple[float, ...] = ()
    end: float = inf
    timezone: str = "UTC"
    covered: float = -inf
    """A time since which all its parts have been tested, one by one."""

    def shifted(self, start: float, intervals: int) -> float:
        """Return the time that lies so many test intervals after `start`; infinite without one."""
        if self.interval is None:
            return inf
        if self.interval % MONTH:
            return start + intervals * self.interval.total_seconds()
        local = datetime.fromtimestamp(start, ZoneInfo(self.timezone))
        months = local.year * 12 + local.month - 1 + intervals * (self.interval // MONTH)
        year, month = months // 12, months % 12 + 1
        return local.replace(year, month, min(local.day, monthrange(year, month)[1])).timestamp()

    @property
    def latest(self) -> float:
        """The last test before `end`."""
        return max(float(self.last_test(np.array([self.end - JUST_BEFORE]))[0]), self.covered)

    @property
    def due(self) -> float:
        return self.shifted(self.latest, 1)

    def last_test(self, times: FloatArray) -> FloatArray:
        """Return the time of the last proof test at or before each of `times`."""
        if self.logged is None:
            return self._regular(self.since, times)
        tests = _last((self.since, *self.logged), times)
        if (early := np.isinf(tests)).any():
            tests[early] = self._regular(min((self.since, *self.logged)), times[early])
        if self.interval and times.max(initial=-inf) >= self.end:
            ahead = times >= (first := max(self.due, self.end))
            tests[ahead] = self._regular(first, times[ahead])
        return tests

    def last_renewal(self, times: FloatArray) -> FloatArray:
        renewals = _last((self.since, *self.renewals), times)
        return np.where(np.isinf(renewals), self.since, renewals)

    def on_time(self) -> Self:
        """Return the schedule as it would be if no proof test had been late."""
        tests = sorted((self.since, *(self.logged or ())))
        for done, following in zip(list(tests), [*tests[1:], self.end], strict=True):
            count = 1
            while (due := self.shifted(done, count)) < following:
                tests.append(due)
                count += 1
        return replace(self, logged=tuple(sorted(tests)))

    def _regular(self, start: float, times: FloatArray) -> FloatArray:
        if self.interval is None or not len(times):
            return np.full(len(times), start)
        cycles = (times - start) / self.interval.total_seconds()
        near = range(floor(cycles.min()) - 1, ceil(cycles.max()) + 2)
        return _last([self.shifted(start, count) for count in near], times)


def _last(moments: Any, times: FloatArray) -> FloatArray:
    moments = np.sort([-inf, *moments])
    return np.asarray(moments[moments.searchsorted(times, "right") - 1])


def weibull_pfd(
    age_hours: ArrayLike,
    hours_since_test: ArrayLike,
    *,
    scale_hours: float,
    shape: float,
    wear_start_hours: float = 0.0,
) -> FloatArray:
    """Calculate the probability of failure on demand (PFD) of a component that wears out.

    A proof test reveals and repairs a hidden failure, but does not remove wear
    (minimal repair, "as bad as old").

    Parameters
    ----------
    age_hours : array-like
        Time since the component was new or last replaced [h].
    hours_since_test : array-like
        Time since the last proof test [h]. At most `age_hours`.
    scale_hours : float
        Weibull characteristic life [h].
    shape : float
        Weibull shape [-]. 1 is a constant failure rate; above 1 is wear-out.
    wear_start_hours : float, default 0
        Age before which the component cannot fail [h].

    Returns
    -------
    numpy.ndarray
        PFD at that instant, from 0 to 1. It is not the average over the test interval (PFDavg).

    Notes
    -----
    PFD = 1 - exp(H(age - hours_since_test) - H(age)), with the cumulative hazard
    H(t) = ((t - wear_start) / scale) ** shape.

    Examples
    --------
    With shape 1 this is 1 - exp(-λτ), here for λ = 2e-6 per hour and τ = 1 year:

    >>> round(float(weibull_pfd(30_000, 8760, scale_hours=1 / 2e-6, shape=1)), 5)
    0.01737
    """

    def cumulative_hazard(hours: FloatArray) -> FloatArray:
        return (np.maximum(hours - wear_start_hours, 0) / scale_hours) ** shape

    age = np.asarray(age_hours, dtype=float)
    age_at_test = age - np.asarray(hours_since_test, dtype=float)
    return -np.expm1(cumulative_hazard(age_at_test) - cumulative_hazard(age))
