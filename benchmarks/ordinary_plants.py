"""Measures the risk level on simulated plants that seldom cross a limit, or have faulty readings.

    python benchmarks/ordinary_plants.py accuracy     # at 0.1 to 1 episode a year, without a study
    python benchmarks/ordinary_plants.py steadiness   # how far a month without an episode moves it
    python benchmarks/ordinary_plants.py clean        # warnings on sound instruments
    python benchmarks/ordinary_plants.py healthy      # warnings on units far from their limit
    python benchmarks/ordinary_plants.py faults       # faults found, and the level without them

The truth comes from a long simulation (simulated_plants.py), never from riskcore.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import levels
import numpy as np
import pandas as pd
import risk_level
import simulated_plants as plants
from levels import Level, hours_until
from simulated_plants import Plant

KINDS = {
    "quiet": Plant(),
    "near misses": Plant(),
    "batch": Plant(batch=True),
    "multi-grade": Plant(grades=(0, -3, -8)),
    "part-year": Plant(running_share=1 / 3),
}
CLEAN = KINDS | risk_level.KINDS | {"fast upsets": Plant(upset_hours=(1, 3))}
del CLEAN["quiet"], CLEAN["near misses"], CLEAN["no leading tag"]
FAULTS = ["spikes", "sweeps", "dead", "clamps"]
NEAR_MISS_SIZES = {0.1: 0.415, 0.3: 0.48, 1: 0.63}
"""Of 40 upsets a year, for about each rate of episodes. Other plants have fewer upsets instead."""
CLAMPED_AT = 115.0
MAX_MOVE = 0.25


def with_rate(kind: str, rate: float) -> tuple[Plant, float]:
    """Return a plant of about this rate of episodes, and its true level."""
    if kind == "near misses":
        plant = Plant(size=NEAR_MISS_SIZES[rate])
        return plant, plants.truth(plant, 100 * round(2 / rate))[1]
    plant = (KINDS | CLEAN)[kind]
    episodes, loss = plants.truth(replace(plant, upsets_per_year=60.0), 200)
    return plant.with_rate(rate), rate * loss / episodes


def history(plant: Plant, months: int, random: np.random.Generator) -> pd.DataFrame:
    frame = risk_level.history(plant, months, random)
    return frame.assign(running=1.0 * plants.is_running(plant, len(frame)))


def unit_keys(plant: Plant, deviation: dict[str, str] = levels.NO_FORECAST) -> dict[str, Any]:
    keys = plants.unit_keys(deviation)
    if plant.running_share < 1:
        keys["running"] = {"tag": "running", "above": 0.5}
    return keys


def level(plant: Plant, frame: pd.DataFrame, month: int) -> Level:
    return levels.level(unit_keys(plant), month, frame, quick=plant.running_share == 1)


def accuracy(kind: str, random: np.random.Generator, options: argparse.Namespace) -> Iterator[str]:
    """Assess plants with one, two or three years of data."""
    for rate in NEAR_MISS_SIZES:
        plant, truth = with_rate(kind, rate)
        months = [12 * (1 + number % 3) for number in range(options.plants)]
        found = [level(plant, history(plant, count, random), count - 1) for count in months]
        yield f"{rate} a year: {levels.score(found, truth)}"


def steadiness(
    kind: str, random: np.random.Generator, options: argparse.Namespace
) -> Iterator[str]:
    """Follow plants for six months each, after one to four years of data."""
    moves = []
    for number in range(options.plants):
        plant, _ = with_rate(kind, list(NEAR_MISS_SIZES)[number % 3])
        first = int(random.integers(11, 48))
        frame = history(plant, first + 7, random)
        reports = [level(plant, frame, first + n) for n in range(7)]
        for month, (before, now) in enumerate(pairwise(reports), first + 1):
            peak = frame["y"][hours_until(month) : hours_until(month + 1)].max()
            if peak <= plants.LIMIT and now.changed == before.changed:
                moves.append(now.mean / before.mean - 1)
    over = np.mean(np.abs(moves) > MAX_MOVE)
    yield f"{len(moves)} months, {over:.1%} over 25%, from {min(moves):+.0%} to {max(moves):+.0%}"


def clean(kind: str, random: np.random.Generator, options: argparse.Namespace) -> Iterator[str]:
    """Assess three years at 1, 4, 12 and 48 episodes a year, recorded to a tenth of a degree."""
    codes: Counter[str] = Counter()
    for number in range(options.plants):
        plant, _ = with_rate(kind, (1, 4, 12, 48)[number % 4])
        result = levels.assess(unit_keys(plant), 35, history(plant, 36, random).round(1))
        codes.update({notice.code for notice in result.notices})
    yield from (f"{code} {codes[code]}" for code in ("suspected_instrument", "peaks_clamped"))


def healthy(kind: str, random: np.random.Generator, options: argparse.Namespace) -> Iterator[str]:
    """Assess 2 to 36 months of small upsets, with the default deviation model."""
    plant = replace(KINDS[kind], size=0.25 if kind == "near misses" else 0.1)
    unit = unit_keys(plant, {})
    del unit["losses"]["asset"]["curve"]  # or it would be asked for `reaches`
    codes: Counter[str] = Counter()
    warned = 0
    for _ in range(options.plants):
        month = int(random.integers(11 if plant.running_share < 1 else 1, 36))
        result = levels.assess(unit, month, history(plant, month + 1, random))
        warnings = {notice.code for notice in result.notices if notice.level == "warning"}
        codes.update(warnings)
        warned += bool(warnings)
    yield f"{warned} of {options.plants} warned {dict(codes)}"


def fault(kind: str, full_scale: float, random: np.random.Generator) -> np.ndarray:
    """Return the readings of one fault, on a transmitter whose range lies about the target."""
    if kind == "spikes":
        return np.full(random.integers(1, 3), full_scale)
    if kind == "dead":
        return np.full(random.integers(30, 240), full_scale)
    steps = np.linspace(2 * plants.TARGET - full_scale, full_scale, random.choice([3, 5]))
    return np.r_[steps, steps[-2::-1]] if random.random() < 0.5 else steps


def faults(kind: str, random: np.random.Generator, options: argparse.Namespace) -> Iterator[str]:
    """Put one to six faults in three years at one episode a year, or clamp twelve a year."""
    plant, truth = with_rate("quiet", 12 if kind == "clamps" else 1)
    found = []
    ratios = []
    for _ in range(options.plants):
        frame = history(plant, 36, random)
        y = frame["y"].to_numpy().copy()
        starts = []
        if kind == "clamps":
            y = np.minimum(y, CLAMPED_AT)
        else:
            full_scale = random.choice([125, 150, 200])
            starts = 500 * random.choice(np.arange(1, 52), random.integers(1, 7), replace=False)
            for start in starts:
                readings = fault(kind, full_scale, random)
                y[start : start + len(readings)] = readings
        result = levels.assess(unit_keys(plant), 35, frame.assign(y=y))
        suspected = result.suspected_instruments
        times = pd.to_datetime(
            [each.start for each in suspected.faults] if suspected else [], utc=True
        )
        found += [any(abs(times - frame.index[start]) < pd.Timedelta("6h")) for start in starts]
        found += [bool(result.level.clamps)] if kind == "clamps" else []
        ratios.append((suspected.annual_loss_without if suspected else result.annual_loss) / truth)
    yield f"found {np.mean(found):.0%} of {len(found)}, then {np.mean(ratios):.2f} × truth"


def main() -> None:
    measures = {
        "accuracy": (accuracy, KINDS),
        "steadiness": (steadiness, KINDS),
        "clean": (clean, CLEAN),
        "healthy": (healthy, KINDS),
        "faults": (faults, FAULTS),
    }
    parser = levels.parser_for(__doc__, list(measures), [*(KINDS | CLEAN), *FAULTS], plants=30)
    options = parser.parse_args()
    measure, kinds = measures[options.measure]
    for name in (name for name in kinds if name in options.kinds):
        figures = measure(name, levels.generator(options.seed, name), options)
        print(f"{name:<16} {' | '.join(figures)}", flush=True)


if __name__ == "__main__":
    main()
