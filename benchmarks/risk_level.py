"""Measures the risk level on simulated plants whose true risk is known.

    python benchmarks/risk_level.py accuracy     # bias and coverage of the interval
    python benchmarks/risk_level.py stability    # changes of verdict, and false `level_changed`
    python benchmarks/risk_level.py changes      # how soon a change is noticed

The truth comes from a long simulation (simulated_plants.py), never from riskcore. With --tan, each
month learns its deviation model, so that the forecast is a sign too; that is several times slower.
With --quick, the data is not screened and no report is described, which gives the same figures.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import levels
import numpy as np
import pandas as pd
import simulated_plants as plants
from levels import Level, hours_until
from simulated_plants import Plant

KINDS = {
    "leading tag": Plant(),
    "no leading tag": Plant(heights="lognormal", leading_tag=False),
    "seasonal": Plant(season=2.5),
    "wandering": Plant(wander=1.2),
    "clustered": Plant(cluster_size=8),
    "heavy tail": Plant(heights="heavy"),
    "peaks at a trip": Plant(heights="tripped"),
    "long upsets": Plant(upset_hours=(6, 60)),
    "gaps": Plant(missing=0.15),
}
TRUTH_YEARS = {1: 3000, 4: 1000, 8: 500, 12: 400, 48: 200}


def history(plant: Plant, months: int, random: np.random.Generator) -> pd.DataFrame:
    frame = levels.hourly(plants.simulate(plant, hours_until(months), random))
    return frame.assign(y=plants.with_gaps(plant, frame["y"].to_numpy(), random))


def assess(frame: pd.DataFrame, month: int, options: argparse.Namespace) -> Level:
    """Return the level of the report on a month, counted from 0."""
    unit = plants.unit_keys({} if options.tan else levels.NO_FORECAST)
    if options.tan:
        unit["variables"]["lead"] = {"tag": "lead"}
    frame = frame[hours_until(max(month + 1 - options.months, 0)) :]
    return levels.level(unit, month, frame, quick=options.quick)


def accuracy(
    plant: Plant, random: np.random.Generator, options: argparse.Namespace
) -> Iterator[str]:
    for rate in (1, 4, 12, 48):
        tuned = plant.with_rate(rate)
        found = []
        for number in range(options.plants):
            month = 35 + number % 12
            frame = history(tuned, month + 1, random)  # always, so that --rates changes no plant
            if rate in options.rates:
                found.append(assess(frame, month, options))
        if found:
            truth = plants.truth(tuned, TRUTH_YEARS[rate])[1]
            yield f"{rate} a year: {levels.score(found, truth)}"


def stability(
    plant: Plant, random: np.random.Generator, options: argparse.Namespace
) -> Iterator[str]:
    """Follow each plant for a year of reports, which begins after one to three years of data."""
    for rate in options.rates:
        tuned = plant.with_rate(rate)
        edges = plants.truth(tuned, TRUTH_YEARS[rate])[1] * np.array([10**-0.5, 10**0.5])
        flips = []
        alarms = []
        for number in range(options.plants):
            first = 12 + number * 24 // options.plants
            frame = history(tuned, first + 13, random)
            reports = [assess(frame, first + n, options) for n in range(13)]
            flips += list(np.diff(np.searchsorted(edges, [each.mean for each in reports])) != 0)
            alarms += list(np.diff([int(each.changed) for each in reports]) > 0)
        yield f"{rate} a year: verdict changed {np.mean(flips):.1%}, warned {np.mean(alarms):.1%}"


def changes(
    plant: Plant, random: np.random.Generator, options: argparse.Namespace
) -> Iterator[str]:
    """Change a plant of eight episodes a year, after one to three years of data."""
    before = plant.with_rate(8)
    cases = {
        "drift towards the limit": (before.drifted(3), 2),
        "more upsets": (replace(before, upsets_per_year=3 * before.upsets_per_year), 2),
        "drift away": (before.drifted(1 / 3), 12),
    }
    for name, (after, months) in cases.items():
        truth = plants.truth(after, 300)[1]
        noticed = []
        close = []
        for number in range(options.plants):
            change = 12 + number * 24 // options.plants
            old, new = (history(each, change + months, random) for each in (before, after))
            frame = pd.concat([old[: hours_until(change)], new[hours_until(change) :]])
            last_two = [assess(frame, change + months - n, options) for n in (2, 1)]
            noticed.append(any(each.changed for each in last_two))
            close.append(0.5 <= last_two[-1].mean / truth <= 2)
        shares = f"noticed {np.mean(noticed):.0%}, within 2× {np.mean(close):.0%}"
        yield f"{name}, {months} months: {shares}"


def main() -> None:
    measures = {each.__name__: each for each in (accuracy, stability, changes)}
    parser = levels.parser_for(__doc__, list(measures), list(KINDS), plants=100)
    parser.add_argument("--rates", nargs="+", type=int, choices=TRUTH_YEARS, default=[1, 4, 12, 48])
    parser.add_argument("--months", type=int, default=36, help="of data, at most")
    parser.add_argument("--tan", action="store_true")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    for name in options.kinds:
        random = levels.generator(options.seed, name)
        figures = measures[options.measure](KINDS[name], random, options)
        print(f"{name:<16} {' | '.join(figures)}", flush=True)


if __name__ == "__main__":
    main()
