"""Simulated plants whose true risk is known, from a long simulation that uses nothing of riskcore.

One key variable runs about 100 with a high limit of 110, and is sampled hourly. Upsets are smooth
bumps of random height, and most of them stay inside the limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, Self

import numpy as np
from scipy.signal import lfilter

TARGET, LIMIT, MAXIMUM_AT = 100.0, 110.0, 140.0
COOLING = 70.0
HOURS_PER_YEAR = 8766
HORIZON_HOURS, RENEW_AFTER_HOURS, LEAD_HOURS = 2, 8, 2


@dataclass(frozen=True)
class Plant:
    upsets_per_year: float = 40.0
    heights: Literal["exponential", "lognormal", "heavy", "tripped"] = "exponential"
    upset_hours: tuple[int, int] = (4, 10)
    cluster_size: float = 1.0
    """The mean number of upsets that one cause brings within a few days."""
    season: float = 0.0
    """The amplitude of the operating point over the year."""
    wander: float = 0.0
    """The standard deviation of an operating point that wanders over weeks."""
    offset: float = 0.0
    missing: float = 0.0
    """The share of the time without data."""
    leading_tag: bool = True
    size: float = 1.0
    """A factor on the heights of the upsets."""
    grades: tuple[float, ...] = ()
    """Offsets of the operating point, of which each campaign of about three weeks takes one."""
    batch: bool = False
    """Whether it is hot only for a daily hold, of 8 to 16 h, which changes about twice a year."""
    running_share: float = 1.0
    """Of each year. It is cold for the rest."""

    def with_rate(self, episodes_per_year: float) -> Self:
        """Return the plant with as many upsets as give about this rate of episodes."""
        trial = replace(self, upsets_per_year=60.0)
        return replace(self, upsets_per_year=60 * episodes_per_year / truth(trial, 200)[0])

    def drifted(self, factor: float) -> Self:
        """Return the plant at the operating point that multiplies its episodes by `factor`."""
        wanted, low, high = factor * truth(self, 100)[0], -8.0, 8.0
        for _ in range(8):
            middle = (low + high) / 2
            too_few = truth(replace(self, offset=middle), 100)[0] < wanted
            low, high = (middle, high) if too_few else (low, middle)
        return replace(self, offset=(low + high) / 2)


def unit_keys(deviation: dict[str, str]) -> dict[str, Any]:
    """Return the site file's keys for a unit whose every demand costs its `demand_loss`."""
    timing = {"horizon": f"{HORIZON_HOURS}h", "renew_after": f"{RENEW_AFTER_HOURS}h"}
    curve = {"kind": "capped_quadratic", "variable": "y", "high": {"at": MAXIMUM_AT}}
    return {
        "window": "1h",
        "variables": {"y": {"tag": "y", "target": TARGET, "high": LIMIT, "key": True}},
        "deviation": timing | deviation,
        "barriers": {"trip": {"probability": 1}},
        "event_tree": {"kind": "sequence", "steps": ["trip"]},
        "end_states": {"safe": [], "fire": ["asset"]},
        "losses": {"asset": {"maximum": 1, "curve": curve}},
    }


def demand_loss(peak: np.ndarray) -> np.ndarray:
    """Return the share of the maximum loss at each peak: a capped quadratic."""
    return np.minimum(((peak - TARGET) / (MAXIMUM_AT - TARGET)) ** 2, 1)


def simulate(plant: Plant, hours: int, random: np.random.Generator) -> dict[str, np.ndarray]:
    """Simulate the key variable `y`, and a tag `lead` that may foretell it."""
    upsets = _upsets(plant, hours + LEAD_HOURS, random)
    year = 2 * np.pi * np.arange(hours) / HOURS_PER_YEAR
    level = TARGET + plant.offset + plant.season * np.sin(year)
    if plant.wander:
        level += plant.wander * _noise(hours, 24 * 14, random)
    if plant.grades:
        level += _campaigns(plant.grades, 21 * 24, hours, random)
    if plant.batch:
        level -= COOLING * (np.arange(hours) % 24 >= _campaigns(range(8, 17), 4383, hours, random))
    if plant.running_share < 1:
        level -= COOLING * ~is_running(plant, hours)
    return {
        "y": level + _noise(hours, 3, random) + plant.size * upsets[:hours],
        "lead": random.standard_normal(hours) + plant.leading_tag * upsets[LEAD_HOURS:],
    }


def is_running(plant: Plant, hours: int) -> np.ndarray:
    """Tell for each hour whether it lies in the plant's season, with which each year ends."""
    return np.arange(hours) % HOURS_PER_YEAR >= (1 - plant.running_share) * HOURS_PER_YEAR


def with_gaps(plant: Plant, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Blank out stretches of a day on average, until `plant.missing` of the time has no data."""
    values = values.copy()
    count = random.poisson(-np.log1p(-plant.missing) * len(values) / 24)
    for start, length in zip(
        random.integers(len(values), size=count), random.geometric(1 / 24, count), strict=True
    ):
        values[start : start + length] = np.nan
    return values


@cache
def truth(plant: Plant, years: int) -> tuple[float, float]:
    """Return the episodes and the summed `demand_loss` per year, over a long simulation."""
    random, episodes, loss = np.random.default_rng(0), 0, 0.0
    for _ in range(years // 100):
        y = simulate(plant, 100 * HOURS_PER_YEAR, random)["y"]
        peaks: list[float] = []
        previous = began = -np.inf
        for hour in np.flatnonzero(y > LIMIT).tolist():
            new_episode = hour - (previous + 1) > HORIZON_HOURS
            if new_episode or hour - began >= RENEW_AFTER_HOURS:
                episodes, began = episodes + new_episode, hour
                peaks.append(y[hour])
            peaks[-1], previous = max(peaks[-1], y[hour]), hour
        loss += demand_loss(np.array(peaks)).sum()
    return episodes / years, loss / years


def _noise(hours: int, memory_hours: float, random: np.random.Generator) -> np.ndarray:
    memory = np.exp(-1 / memory_hours)
    shocks = random.standard_normal(hours) * np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks, zi=[memory * random.standard_normal()])[0]


def _campaigns(
    values: Sequence[float], mean_hours: int, hours: int, random: np.random.Generator
) -> np.ndarray:
    lengths = random.integers(mean_hours // 2, 3 * mean_hours // 2, 2 * hours // mean_hours + 1)
    return np.repeat(random.choice(values, len(lengths)), lengths)[:hours]


def _upsets(plant: Plant, hours: int, random: np.random.Generator) -> np.ndarray:
    causes = random.poisson(plant.upsets_per_year / plant.cluster_size * hours / HOURS_PER_YEAR)
    starts = np.repeat(
        random.integers(hours, size=causes), random.geometric(1 / plant.cluster_size, causes)
    )
    starts += random.integers(5 * 24, size=len(starts))
    heights = {
        "exponential": lambda n: 3 + random.exponential(3.5, n),
        "lognormal": lambda n: random.lognormal(np.log(8), 0.3, n),
        "heavy": lambda n: 3 + 2.5 * (random.random(n) ** -0.25 - 1) / 0.25,
        "tripped": lambda n: np.minimum(random.exponential(14, n), 16),
    }[plant.heights](len(starts))
    lengths = random.integers(*plant.upset_hours, len(starts), endpoint=True)
    upsets = np.zeros(hours + 5 * 24 + plant.upset_hours[1])
    for start, length, height in zip(starts, lengths, heights, strict=True):
        there = upsets[start : start + length]
        np.maximum(
            there, height * np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2, out=there
        )
    return upsets[:hours]
