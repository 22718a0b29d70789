"""Drafts limits from the tails of a tag's own values. Times are in microseconds."""

from dataclasses import dataclass

import numpy as np

from riskcore._timeseries import merge_intervals
from riskcore.data.resampling import HeldSamples
from riskcore.data.time import DAY, Times
from riskcore.starter.export import quantiles, rounded

# All of these are judgement. They aim at a first report with a few episodes in it.
EPISODES_PER_MONTH = 1
MIN_EPISODES = 3
MAX_SHARE_BEYOND = 0.05
UPSET_REACH = 2.5
"""An upset lies this many times as far from the median as the 95th percentile: 4σ if normal."""
MAX_UPSETS_PER_MONTH = 8
MIN_TAIL = 0.05
"""A tail under this share of the spread is a ceiling or a floor, such as a control limit."""
NEAR_ZERO = 0.25
"""A low limit under this share of the median would only mark the natural floor at zero."""
UNMOVED_MARGIN = 0.1


@dataclass(frozen=True)
class Limit:
    """One drafted limit."""

    value: float
    starts: Times
    """When each of the export's episodes beyond it begins."""
    basis: str = ""
    """Whose set point it is. Empty if it was guessed from the data."""

    @property
    def episodes(self) -> int:
        return len(self.starts)

    @property
    def counted(self) -> str:
        """The number of episodes in words, such as "1 episode"."""
        return f"{self.episodes:,} episode{'s' * (self.episodes != 1)}"


@dataclass(frozen=True)
class DraftedLimits:
    """A tag's target, and a limit on one side or both."""

    target: float
    low: Limit | None
    high: Limit | None

    @property
    def guessed(self) -> list[float | None]:
        """The low and the high limit, each if it was guessed from the data."""
        return [each.value if each and not each.basis else None for each in (self.low, self.high)]


def draft_limits(held: HeldSamples, horizon: int, *, high_only: bool = False) -> DraftedLimits:
    """Return the median, and on each side a limit that the export crosses now and then.

    A side gets no limit where the tag only rests on a floor or a ceiling. A tag that never moves
    gets a high limit a tenth above its value, since a key variable needs one.
    """
    lowest, low, median, high = map(float, quantiles(held, [0.001, 0.05, 0.5, 0.95]))
    spread = high - low or float(np.ptp(held.values))
    if spread <= 1e-9 * abs(median):
        margin = UNMOVED_MARGIN * abs(median) or 1.0
        return DraftedLimits(median, None, Limit(rounded(median + margin, margin), held.times[:0]))
    upper = _high_limit(held, spread, horizon)
    mirrored = _high_limit(HeldSamples(held.times, held.until, -held.values), spread, horizon)
    lower = Limit(0.0 - mirrored.value, mirrored.starts) if mirrored else None
    never_negative = lowest >= -MIN_TAIL * spread and median >= 0
    if high_only or (lower and never_negative and lower.value <= NEAR_ZERO * median):
        lower = None
    if not lower and not upper:
        value = max(rounded(float(held.values.max()) - spread / 20, spread, down=True), median)
        upper = Limit(value, _episode_starts(held, value, horizon))
    target = rounded(median, spread)
    target = min(max(target, lower.value if lower else target), upper.value if upper else np.inf)
    return DraftedLimits(target, lower, upper)


def limit_at(held: HeldSamples, side: str, value: float, horizon: int, basis: str = "") -> Limit:
    """Return a given limit, with the export's episodes beyond it."""
    outwards = 1 if side == "high" else -1
    turned = HeldSamples(held.times, held.until, outwards * held.values)
    return Limit(value, _episode_starts(turned, outwards * value, horizon), basis)


def guessed_limit(held: HeldSamples, side: str, horizon: int) -> Limit:
    """Return the drafted limit on one side, or else one just beyond the furthest value there."""
    drafted = draft_limits(held, horizon)
    if limit := drafted.high if side == "high" else drafted.low:
        return limit
    margin = UNMOVED_MARGIN * (float(np.ptp(held.values)) or abs(drafted.target) or 1.0)
    value = held.values.max() + margin if side == "high" else held.values.min() - margin
    return limit_at(held, side, rounded(float(value), margin), horizon)


def _episode_starts(held: HeldSamples, high: float, horizon: int) -> Times:
    """Return when each episode above `high` begins. Excursions a horizon apart are one."""
    beyond = held.where(held.values > high)
    return merge_intervals(beyond.times, beyond.until, horizon)[0]


def _high_limit(held: HeldSamples, spread: float, horizon: int) -> Limit | None:
    """Return the highest round value with enough episodes, or one that sets the upsets apart."""
    median, usual = quantiles(held, [0.5, 1 - MAX_SHARE_BEYOND])
    tail = held.where(held.values > usual)
    if not len(tail.values) or tail.values.max() - usual < MIN_TAIL * spread:
        return None
    months = held.spans.total / (30 * DAY)

    def limit(value: float) -> Limit:
        value = rounded(value, spread, down=True)
        return Limit(value, _episode_starts(held, value, horizon))

    values = quantiles(tail, 1 - np.geomspace(1e-4, 1, 40)) - 1e-6 * spread
    candidates = [each for each in map(limit, values) if each.value > median]
    if not candidates:
        return None
    wanted = max(MIN_EPISODES, round(EPISODES_PER_MONTH * months))
    chosen = max(candidates, key=lambda each: (min(each.episodes, wanted), each.value))
    upset = limit(median + UPSET_REACH * max(usual - median, spread / 4))
    rare = upset.episodes <= max(MAX_UPSETS_PER_MONTH * months, wanted)
    return upset if upset.value < chosen.value and rare else chosen
