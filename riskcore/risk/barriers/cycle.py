"""Spreads points over whole proof-test cycles, so that a steady design has a steady mean."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from riskcore._typing import FloatArray, IntArray
from riskcore.barriers.proof_testing import ProofTestSchedule
from riskcore.risk.barriers.model import Clock, ProofTestKey

FINE = 367
COARSE = 13
"""Counts of points, which must be prime. The second is for each draw of the uncertain inputs."""
_GOLDEN_RATIO = 0.618034


@dataclass(frozen=True)
class TestCycle:
    """Points that lie evenly in every test cycle at once: a rank-1 lattice.

    Each interval has its points at the middles of `count` equal parts. They are visited in steps of
    1/interval modulo `count`, so intervals in a simple ratio stay in step, as they do in time.
    """

    count: int
    points: IntArray
    lateness: Mapping[Clock, float] = field(default_factory=dict)
    """The achieved cycle over the stated one, for each clock whose tests are late."""
    staggered: bool = True
    """Whether cycles keep the offsets of their `since`. If not, all tests fall together."""

    @classmethod
    def of(
        cls, count: int = FINE, lateness: Mapping[Clock, float] = {}, *, staggered: bool = True
    ) -> Self:
        return cls(count, np.arange(count), lateness, staggered)

    @property
    def spread(self) -> FloatArray:
        """Each point's share of a stretch of calendar time, out of step with the cycles."""
        step = round(_GOLDEN_RATIO * self.count)
        return (self.points * step % self.count + 0.5) / self.count

    def phase(self, interval_seconds: float, tested: float) -> FloatArray:
        """Return each point's share of the way through a cycle that had a test at a Unix time."""
        step = pow(round(interval_seconds) % self.count or 1, -1, self.count)
        offset = round(self.count * tested / interval_seconds) if self.staggered else 0
        return ((self.points * step - offset) % self.count + 0.5) / self.count

    def seconds_since_test(
        self, clock: Clock, schedules: Mapping[ProofTestKey, ProofTestSchedule]
    ) -> FloatArray:
        """Return the time since any of a clock's tests, at each point."""
        ages = []
        for schedule in (schedules[test_key] for test_key in clock):
            if schedule.interval:
                seconds = schedule.interval.total_seconds()
                ages.append(seconds * self.phase(seconds, schedule.since))
        return np.asarray(np.min(ages, axis=0) * self.lateness.get(clock, 1.0))
