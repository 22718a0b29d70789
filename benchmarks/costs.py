"""Measures how often `costs_exceed_model` warns, on simulated plants whose true costs are known.

    python benchmarks/costs.py [--plants 4000]

A plant has 1, 3 or 12 end states with costs, and each has 1 to 50 events in the year. Costs have
one of several skewed shapes, and the model's mean; or in one end state, a multiple of it.
"""

import argparse
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

from riskcore.risk.incurred import (
    FALSE_WARNINGS,
    MIN_RATIO,
    probability_of_ratio,
    probability_of_run,
)

Draw = Callable[[np.random.Generator, int], np.ndarray]
EVENTS = (1, 2, 3, 5, 10, 20, 50)
CASES = ((1, 1), (3, 1), (12, 1), (1, 3), (1, 10), (3, 10), (1, 30))
"""The number of end states, and the real cost of one over its modelled cost."""


def lognormal(sigma: float, random: np.random.Generator, size: int) -> np.ndarray:
    return random.lognormal(-(sigma**2) / 2, sigma, size)


SHAPES: dict[str, Draw] = {
    **{f"Lognormal, σ {sigma:g}": partial(lognormal, sigma) for sigma in (1, 1.5, 2, 2.5, 3.3)},
    "Gamma, shape 0.1": lambda random, size: random.gamma(0.1, 10, size),
    "All or nothing, 1 in 5": lambda random, size: 5.0 * (random.random(size) < 0.2),
    "Pareto, index 1.2": lambda random, size: random.pareto(1.2, size) * 0.2,
}
"""Each has a mean of 1. A σ of 3.3 is that of all the damage reported to the EPA."""


@cache
def warning_ratio(events: int, end_states: int) -> float:
    """Return the ratio of real to modelled cost from which the sum alone warns."""
    allowed = FALSE_WARNINGS / end_states
    return float(brentq(lambda ratio: probability_of_ratio(ratio, events) - allowed, 1, 1e3))


def is_warned(ratios: np.ndarray, end_states: int) -> bool:
    """Apply the rule of `describe_incurred` to one end state's costs, as multiples of the mean."""
    if ratios.mean() < MIN_RATIO:
        return False
    is_steady = probability_of_run(ratios) < FALSE_WARNINGS / end_states
    return is_steady or ratios.mean() > warning_ratio(len(ratios), end_states)


def share_warned(draw: Draw, end_states: int, factor: float, plants: int) -> float:
    """Return the share of plants that are warned, when one end state costs `factor` times more."""
    random = np.random.default_rng(1)
    warned = 0
    for _ in range(plants):
        counts = random.choice(EVENTS, end_states)
        costs = [draw(random, count) for count in counts]
        costs[0] *= factor
        warned += any(is_warned(each, end_states) for each in costs)
    return warned / plants


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=4000)
    plants = parser.parse_args().plants
    print(f"{'End states':24}", *(f"{end_states:7}" for end_states, _ in CASES))
    print(f"{'Real cost over modelled':24}", *(f"{factor:7}" for _, factor in CASES))
    for name, draw in SHAPES.items():
        print(f"{name:24}", *(f"{share_warned(draw, *case, plants):7.1%}" for case in CASES))
    print(
        "The sum warns from:",
        ", ".join(f"{warning_ratio(n, 1):.1f} for {n} events" for n in EVENTS),
    )


if __name__ == "__main__":
    main()
