"""Calculates the distribution of a year's total loss, as a sum of compound Poisson-gamma units.

A scenario's episodes are Poisson with a gamma-distributed rate, so the generating function of its
demands is G(z) = (1 + (1 - H(z))/β)^-α, where H is that of the demands in one episode. The year's
total has the transform Π E[Π G(φ)], over units and within each over its scenarios, where φ is that
of one demand's loss and E averages over draws of the unit's uncertain inputs. It is inverted by FFT
with exponential tilting (Grübel and Hermesmeier, 1999), which reaches 1 in 10,000 years where plain
simulation would see almost nothing.

Losses span many decades, so the total is found on a ladder of grids, each eight times shorter than
the last. Cutting off the losses above a grid's end leaves the distribution below it exact.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from riskcore._typing import FloatArray

MIN_TAIL_PROBABILITY = 1e-6  # the longest grid reaches at least this far into the tail
_ON_THE_EDGE = 1e-6  # steps: a loss this near a step's edge is on it, however it was rounded
_RUNG = 8
_MAX_RUNGS = 9
_BLOCK_CELLS = 2**16  # draws × steps transformed at a time, which keeps them in the cache
_TILT = 24.0  # over the whole grid: wrap-around is damped by e⁻²⁴, and the half used gains e¹²


@dataclass(frozen=True)
class CompoundLoss:
    """One scenario's year. Rows are equally likely draws, and columns the outcomes of a demand."""

    shape: float
    """α of the episode rate's gamma distribution."""
    years: float
    """β: the years of observation behind it."""
    losses: FloatArray
    probabilities: FloatArray
    """Outcomes without loss may be left out, so a row may sum to less than 1."""
    episode_sizes: Mapping[int, float] = field(default_factory=lambda: {1: 1.0})
    """The share of episodes that have each number of demands."""

    @property
    def demand_rate(self) -> float:
        size = sum(demands * share for demands, share in self.episode_sizes.items())
        return self.shape / self.years * size

    @property
    def mean(self) -> float:
        return self.demand_rate * float((self.losses * self.probabilities).sum(axis=1).mean())

    def generating(self, one_minus_z: np.ndarray) -> np.ndarray:
        """Return G(z) for each draw, along the first axis."""
        return _power_of_one_plus(self._one_minus_h(one_minus_z) * (1 / self.years), -self.shape)

    def _one_minus_h(self, one_minus_z: np.ndarray) -> np.ndarray:
        if list(self.episode_sizes) == [1]:
            return one_minus_z
        z = 1 - one_minus_z
        total = np.zeros_like(one_minus_z)
        power = np.ones_like(z)
        exponent = 0
        for size, share in sorted(self.episode_sizes.items()):
            power *= z ** (size - exponent)
            total += share * (1 - power)
            exponent = size
        return total

    def transform(self, step: float, tilt: FloatArray, draws: slice) -> np.ndarray:
        """Return some draws' transforms of the year's total. `tilt` has a factor for each step."""
        probabilities = self.probabilities[draws]
        size = len(tilt)
        position = np.minimum(self.losses[draws] / step, size - 2)  # beyond the half that is used
        below = position.astype(int)
        share = position - below  # splitting between two neighbours keeps the mean
        steps = np.hstack([below, below + 1])
        tilted = np.hstack([probabilities * (1 - share), probabilities * share]) * tilt[steps]
        cells = steps + size * np.arange(len(steps))[:, None]
        mass = np.bincount(cells.ravel(), tilted.ravel(), len(steps) * size).reshape(-1, size)
        return self.generating(probabilities.sum(axis=1)[:, None] - np.fft.rfft(mass))


def _power_of_one_plus(x: np.ndarray, exponent: float) -> np.ndarray:
    """Return (1 + x)^exponent, for real or complex x with a real part above -1.

    numpy's real functions are several times faster than its complex ones, and one tangent of half
    the angle is faster than a sine and a cosine.

    >>> _power_of_one_plus(np.array([1j]), 2).round(12)
    array([0.+2.j])
    """
    if not np.iscomplexobj(x):
        return np.asarray(np.exp(exponent * np.log1p(x)))
    real = x.real
    imaginary = x.imag
    modulus = np.exp(exponent / 2 * np.log1p(real * (2 + real) + imaginary**2))
    tangent = np.tan(exponent / 2 * np.arctan(imaginary / (1 + real)))
    square = tangent**2
    modulus /= 1 + square
    power = np.empty_like(x)
    power.real = modulus * (1 - square)
    power.imag = 2 * modulus * tangent
    return power


UnitLoss = Sequence[CompoundLoss]
"""One unit's scenarios, which share their draws."""


def _unit_transform(unit: UnitLoss, step: float, tilt: FloatArray) -> np.ndarray:
    """Return the transform of one unit's total, averaged over its draws."""
    count = len(unit[0].losses)
    block = max(_BLOCK_CELLS // len(tilt), 1)
    total = np.zeros(len(tilt) // 2 + 1, dtype=complex)
    for start in range(0, count, block):
        draws = slice(start, start + block)
        total += reduce(np.multiply, (each.transform(step, tilt, draws) for each in unit)).sum(0)
    return total / count


def largest_exceeds(units: Sequence[UnitLoss], loss: float) -> float:
    """Calculate the probability that some single event in the year costs more than `loss`."""
    none = 1.0
    for unit in units:
        by_draw = [s.generating((s.probabilities * (s.losses > loss)).sum(axis=1)) for s in unit]
        none *= np.prod(by_draw, axis=0).mean()
    return float(1 - none)


@dataclass(frozen=True)
class _Grid:
    step: float
    exceeds: FloatArray
    """The probability that the total is above 0, step, 2 step, ..."""

    @property
    def end(self) -> float:
        return self.step * (len(self.exceeds) - 1)


@dataclass(frozen=True)
class AnnualTotal:
    """The distribution of a year's total loss over some units, on grids of `size` steps."""

    units: Sequence[UnitLoss]
    size: int

    @cached_property
    def mean(self) -> float:
        return sum(each.mean for unit in self.units for each in unit)

    @cached_property
    def any_loss(self) -> float:
        return largest_exceeds(self.units, 0)

    @cached_property
    def _grids(self) -> list[_Grid]:
        """The grids, from the shortest to the longest."""
        losses = np.concatenate(
            [s.losses[s.probabilities > 0] for unit in self.units for s in unit]
        )
        losses = losses[losses > 0]
        if not len(losses):
            return [_Grid(1.0, np.zeros(2))]
        grids = [self._grid(2 * max(losses.max(), 2 * self.mean))]
        while grids[0].exceeds[-1] > MIN_TAIL_PROBABILITY:
            grids = [self._grid(4 * grids[0].end)]
        while len(grids) < _MAX_RUNGS and self._has_detail(grids[0], losses.min()):
            grids.insert(0, self._grid(grids[0].end / _RUNG))
        return grids

    def _has_detail(self, grid: _Grid, smallest: float) -> bool:
        """Tell whether a noticeable share of years falls where a shorter grid would see better."""
        beyond = grid.exceeds[len(grid.exceeds) // _RUNG]
        return bool(grid.end / _RUNG > smallest and beyond < 0.99 * self.any_loss)

    def _grid(self, end: float) -> _Grid:
        used = self.size // 2
        step = end / used
        tilt = np.exp(-_TILT * np.arange(self.size) / self.size)
        transform = np.ones(used + 1, dtype=complex)
        for unit in self.units:
            transform *= _unit_transform(unit, step, tilt)
        mass = np.fft.irfft(transform)[: used + 1] / tilt[: used + 1]
        return _Grid(step, np.minimum.accumulate(np.clip(1 - np.cumsum(mass), 0, 1)))

    @property
    def end(self) -> float:
        return self._grids[-1].end

    def exceeds(self, loss: float) -> float:
        grid = next((grid for grid in self._grids if grid.end >= loss), self._grids[-1])
        return float(grid.exceeds[min(int(loss / grid.step + _ON_THE_EDGE), len(grid.exceeds) - 1)])

    def at_risk(self, probability: float) -> tuple[float, float, float]:
        """Return value at risk (VaR), tail VaR, and the step of the grid that they were read from.

        The first is the least loss exceeded with at most `probability`. The second is the mean of
        the worst `probability` of years: VaR + E[(S - VaR)⁺] / probability.
        """
        if self.any_loss <= probability:
            return 0.0, self.mean / probability, 0.0
        grid = next(grid for grid in self._grids if grid.exceeds[-1] <= probability)
        steps = int(np.argmax(grid.exceeds <= probability))
        excess = max(self.mean - grid.step * float(grid.exceeds[:steps].sum()), 0)
        return steps * grid.step, steps * grid.step + excess / probability, grid.step
