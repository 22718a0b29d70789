"""Measures how often `costs_exceed_model` warns, on simulated plants whose true costs are known.

    python benchmarks/costs.py [--plants 4000]

A plant has one to three end states with costs, and each has 1 to 50 events in the year. Costs have
the model's mean, or a multiple of it, and one of several skewed shapes.
"""

import argparse
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from riskcore.risk.incurred import FALSE_WARNINGS, probability_of_ratio

Draw = Callable[[np.random.Generator, int], np.ndarray]
EVENTS = (1, 2, 3, 5, 10, 20, 50)
FACTORS = (1, 3, 10, 30)


def lognormal(sigma: float, random: np.random.Generator, size: int) -> np.ndarray:
    return random.lognormal(-(sigma**2) / 2, sigma, size)


SHAPES: dict[str, Draw] = {
    **{f"Lognormal, σ {sigma:g}": partial(lognormal, sigma) for sigma in (1, 1.5, 2, 2.5, 3.3)},
    "Gamma, shape 0.1": lambda random, size: random.gamma(0.1, 10, size),
    "Pareto, index 1.2": lambda random, size: random.pareto(1.2, size) * 0.2,
}
"""Each has a mean of 1. A σ of 3.3 is that of all the damage reported to the EPA."""


@cache
def warning_ratio(events: int, end_states: int) -> float:
    """Return the ratio of real to modelled cost from which riskcore warns."""
    allowed = FALSE_WARNINGS / end_states
    return float(brentq(lambda ratio: probability_of_ratio(ratio, events) - allowed, 1, 1e3))


def share_warned(draw: Draw, factor: float, plants: int) -> float:
    """Return the share of plants that are warned, when one end state costs `factor` times more."""
    random = np.random.default_rng(1)
    warned = 0
    for _ in range(plants):
        counts = random.choice(EVENTS, random.integers(1, 4))
        ratios = np.array([draw(random, count).mean() for count in counts])
        ratios[0] *= factor
        warned += any(ratios > [warning_ratio(count, len(counts)) for count in counts])
    return warned / plants


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=4000)
    plants = parser.parse_args().plants
    print(f"{'Real cost over modelled':24}", *(f"{factor:>7}" for factor in FACTORS))
    for name, draw in SHAPES.items():
        print(f"{name:24}", *(f"{share_warned(draw, factor, plants):7.1%}" for factor in FACTORS))
    print("Warns from:", ", ".join(f"{warning_ratio(n, 1):.1f} for {n} events" for n in EVENTS))


if __name__ == "__main__":
    main()
