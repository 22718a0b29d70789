"""Finds readings that look like an instrument's fault, and peaks that its range has clamped.

The thresholds are conventions, checked on benchmarks/ordinary_plants.py. Distances are in margins:
that from the variable's target, or else its median, to the limit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from riskcore._typing import FloatArray
from riskcore.config.historian import Variable
from riskcore.period import DAY_SECONDS, HOUR_SECONDS
from riskcore.risk.record import Limit, OperatingRecord

FaultKind = Literal["spike", "sweep", "dead"]

MAX_SPIKE_SAMPLES = 2
MAX_SHOULDER = 0.1
"""Of its height. A real upset, however fast, shows in the samples beside its peak."""
FAR_MARGINS = 2.0
"""A range's end lies at least this far out. A spike beyond the next needs no other sign."""
ABSURD_MARGINS = 5.0
SWEEP_REACH_SECONDS = 6 * HOUR_SECONDS
MIN_LAST_JUMP = 0.45
"""Of the way to the end of the range: the last of five test points lies at least halfway."""
MIN_STEP_RESOLUTIONS = 2.5
"""A coarse recorder turns any slow move into equal steps, of its resolution."""
MIN_DEAD_SECONDS = DAY_SECONDS
MIN_CLAMPED_PEAKS = 3
MIN_CLAMPED_SHARE = 0.1
SAME_VALUE_MARGINS = 0.01


@dataclass(frozen=True)
class SuspectedFault:
    """Readings beyond a limit that the process is unlikely to have made."""

    kind: FaultKind
    variable: str
    start: float
    end: float
    """The times of its first and its last sample [s since 1970]."""
    value: float


@dataclass(frozen=True)
class Clamp:
    """A value beyond a limit at which peaks pile up, with flat tops."""

    limit: Limit
    value: float
    tolerance: float
    starts: FloatArray
    """When each of those excursions began [s since 1970]."""


def suspected_faults(
    records: Sequence[OperatingRecord], variables: dict[str, Variable]
) -> list[SuspectedFault]:
    """List the suspected instrument faults of some triggers' records, in time order."""
    found = [
        fault
        for record in records
        for limit in record.each_limit
        for fault in _Side(record, limit, variables[limit.variable]).faults()
    ]
    distinct = {(fault.start, fault.variable): fault for fault in found}  # a sweep has two sides
    return [distinct[key] for key in sorted(distinct)]


def find_clamp(record: OperatingRecord, limit: Limit, variable: Variable) -> Clamp | None:
    """Find where the peaks beyond a limit are cut off, if they are."""
    return _Side(record, limit, variable).clamp()


@dataclass(frozen=True)
class _Side:
    """A variable's samples as one limit sees them: in margins, so 0 is usual and 1 the limit."""

    record: OperatingRecord
    limit: Limit
    variable: Variable

    @cached_property
    def times(self) -> FloatArray:
        return self.record.samples[self.limit.variable].start

    @cached_property
    def readings(self) -> FloatArray:
        return self.record.samples[self.limit.variable].value

    @cached_property
    def margin(self) -> float:
        target = self.variable.target
        usual = np.median(self.readings) if target is None else target
        return float(abs(self.limit.value - usual)) or abs(self.limit.value) / 10 or 1.0

    @cached_property
    def height(self) -> FloatArray:
        return 1 + self.limit.outwards * (self.readings - self.limit.value) / self.margin

    @cached_property
    def runs(self) -> list[slice]:
        """The samples of each excursion."""
        beyond = self.limit.outwards * (self.readings - self.limit.value) > 0
        edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False))
        return [slice(first, stop) for first, stop in edges.reshape(-1, 2).tolist()]

    @cached_property
    def peaks(self) -> FloatArray:
        return np.array([self.height[run].max() for run in self.runs])

    @cached_property
    def usual_step(self) -> float:
        """The mean change from one sample to the next inside the limit, less the largest tenth."""
        steps = np.sort(np.abs(np.diff(self.height[self.height <= 1])))
        return float(steps[: len(steps) * 9 // 10 + 1].mean()) if len(steps) else 0.0

    @cached_property
    def same(self) -> float:
        """The difference up to which two readings are one value."""
        return min(SAME_VALUE_MARGINS, self.usual_step / 4)

    @cached_property
    def resolution(self) -> float:
        """The usual gap between the values that are recorded."""
        gaps = np.diff(np.unique(self.height))
        return float(np.median(gaps)) if len(gaps) else 0.0

    @cached_property
    def usual_lowest(self) -> float:
        return float(np.quantile(self.height, 0.01))

    def faults(self) -> Iterator[SuspectedFault]:
        covered = 0
        for run, peak in zip(self.runs, self.peaks, strict=True):
            if run.start < covered:
                continue
            kind: FaultKind
            if self._is_dead(run):
                kind = "dead"
            elif sweep := self._sweep(run, peak):
                kind = "sweep"
                run = sweep
            elif self._is_spike(run, peak):
                kind = "spike"
            else:
                continue
            covered = run.stop
            value = float(self.readings[run][self.height[run].argmax()])
            times = self.times[run]
            yield SuspectedFault(kind, self.limit.variable, times[0], times[-1], value)

    def _is_dead(self, run: slice) -> bool:
        """Tell whether a variable that moves stayed at one value for days."""
        times = self.times[run]
        if times[-1] - times[0] < MIN_DEAD_SECONDS or not self.usual_step:
            return False
        low, high = np.quantile(self.height[run], [0.05, 0.95])
        return bool(high - low <= self.usual_step / 2)

    def _is_spike(self, run: slice, peak: float) -> bool:
        """Tell whether the variable jumped to the end of its range and straight back."""
        before = self.height[max(run.start - 3, 0) : run.start]
        around = np.r_[before, self.height[run.stop : run.stop + 3]]
        if run.stop - run.start > MAX_SPIKE_SAMPLES or not len(around):
            return False
        if np.ptp(around) > max(MAX_SHOULDER * (peak - around.min()), 4 * self.usual_step):
            return False
        ends = self.limit.outwards * (np.array(self.variable.valid_range or ()) - self.limit.value)
        if peak >= min([ABSURD_MARGINS, *(1 + 0.99 * ends[ends > 0] / self.margin)]):
            return True
        is_furthest = peak >= max(self.peaks.max() - SAME_VALUE_MARGINS, FAR_MARGINS)
        is_repeated = (np.abs(self.peaks - peak) <= self.same).sum() > 1
        is_zero = self.readings[run][self.height[run].argmax()] == 0
        return bool(is_furthest and (is_repeated or is_zero))

    def _sweep(self, run: slice, peak: float) -> slice | None:
        """Return the samples of a calibration: across the range, or in equal steps, and back."""
        if peak < FAR_MARGINS:
            return None
        reach = [
            self.times[run.start] - SWEEP_REACH_SECONDS,
            self.times[run.stop - 1] + SWEEP_REACH_SECONDS,
        ]
        first, stop = np.searchsorted(self.times, reach)
        height = self.height[first:stop]
        away = np.flatnonzero(np.abs(height - height[0]) > 0.5)
        if not len(away) or away[-1] == len(height) - 1:
            return None
        swept = height[away[0] : away[-1] + 1]
        is_across = swept.min() < min(-FAR_MARGINS, self.usual_lowest - 1)
        is_across = is_across and _is_made(swept - height[0], self.resolution)
        if is_across or (
            peak >= self.peaks.max() - SAME_VALUE_MARGINS and _is_staircase(swept, self.resolution)
        ):
            return slice(first + away[0], first + away[-1] + 1)
        return None

    def clamp(self) -> Clamp | None:
        faulty = [(fault.start, fault.end) for fault in self.faults()]
        runs = [
            run for run in self.runs if not any(a <= self.times[run.start] <= b for a, b in faulty)
        ]
        peaks = np.array([self.height[run].max() for run in runs])
        if len(peaks) < MIN_CLAMPED_PEAKS or (top := peaks.max()) < 1.1:
            return None
        piled = [run for run, peak in zip(runs, peaks, strict=True) if peak >= top - self.same]
        just_under = (peaks >= top - 3 * max(self.same, self.resolution)).sum() - len(piled)
        if len(piled) < max(MIN_CLAMPED_PEAKS, MIN_CLAMPED_SHARE * len(peaks), 2 * just_under):
            return None
        tops = [run.start + np.flatnonzero(self.height[run] >= top - self.same) for run in piled]
        approaches = self.height[[max(rows[0] - 1, 0) for rows in tops]]
        is_flat = np.median([len(rows) for rows in tops]) > 1
        is_approached = np.median(approaches) > 0.5 and np.ptp(approaches) > self.same
        if not (is_flat and is_approached):
            return None
        value = self.limit.value + self.limit.outwards * (top - 1) * self.margin
        tolerance = (self.same + 1e-9) * self.margin
        if abs(value) <= tolerance and self._ends_at_zero:
            return None
        return Clamp(self.limit, float(value), tolerance, self.times[[run.start for run in piled]])

    @property
    def _ends_at_zero(self) -> bool:
        """Whether zero is the process's own floor, as it is of a flow that stops."""
        lowest, _ = self.variable.valid_range or (0, 0)
        return self.limit.outwards < 0 and lowest >= 0


def _is_made(departure: FloatArray, resolution: float) -> bool:
    """Tell whether samples end with a jump back from far out, or move at one speed throughout.

    An upset and the trip that follows it cross the range too, but the process recovers gradually.
    """
    last = departure[-1]
    if abs(last) >= MIN_LAST_JUMP * (np.sign(last) * departure).max():
        return True
    steps = np.abs(np.diff(departure))
    speed = np.median(steps)
    is_even = np.isclose(steps, speed, rtol=0.02).mean() >= 2 / 3
    return bool(is_even and speed > MIN_STEP_RESOLUTIONS * resolution)


def _is_staircase(height: FloatArray, resolution: float) -> bool:
    """Tell whether the samples rest on three or more equally spaced levels."""
    span = np.ptp(height)
    is_held = np.abs(np.diff(height)) <= 0.005 * span
    held = np.sort(height[1:][is_held])
    levels = held[np.diff(held, prepend=-np.inf) > 0.02 * span]
    if len(levels) < 3 or is_held.mean() < 0.4:
        return False
    steps = np.diff(levels)
    return bool(
        np.ptp(steps) <= 0.05 * steps.mean() and steps.min() > MIN_STEP_RESOLUTIONS * resolution
    )
