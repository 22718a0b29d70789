"""Loss categories: the formulas for their maximum loss, and the curves that scale them.

The formulas are those of Adedigba (2017), equations 8.12-8.20.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from riskcore._typing import FloatArray
from riskcore.loss.fitting import CurveSide
from riskcore.loss.functions import multivariate_inverted_normal

METRES_PER_INDEX_POINT = 0.256  # Dow's radius of exposure, 0.84 ft for each point of the F&EI


def damage_area(fire_explosion_index: float) -> float:
    """Calculate the area of exposure from Dow's fire and explosion index (F&EI).

    Parameters
    ----------
    fire_explosion_index : float
        The unit's F&EI [-].

    Returns
    -------
    float
        πR² [m²], with the radius R = 0.256 m × F&EI.

    Examples
    --------
    >>> round(damage_area(98))
    1977
    """
    return math.pi * (METRES_PER_INDEX_POINT * fire_explosion_index) ** 2


def production_loss(*, downtime_hours: float, value_per_hour: float) -> float:
    """Calculate the maximum production loss: downtime [h] × value [currency/h]."""
    return downtime_hours * value_per_hour


def asset_loss(*, value_per_m2: float, damage_area_m2: float) -> float:
    """Calculate the maximum asset loss: equipment value [currency/m²] × damage area [m²]."""
    return value_per_m2 * damage_area_m2


def health_loss(*, damage_area_m2: float, people_per_m2: float, cost_per_person: float) -> float:
    """Calculate the maximum health loss: area [m²] × people [1/m²] × cost of a fatality."""
    return damage_area_m2 * people_per_m2 * cost_per_person


def clean_up_cost(*, quantity: float, cost_per_unit: float, nfpa_rank: float) -> float:
    """Calculate the cost of cleaning one medium: quantity × cost per unit × NFPA rank (0 to 4)."""
    return quantity * cost_per_unit * nfpa_rank


def environment_loss(*, soil: float = 0.0, water: float = 0.0, air: float = 0.0) -> float:
    """Calculate the maximum environmental loss: the clean-up of soil, water and air [currency]."""
    return soil + water + air


FORMULAS: dict[str, Callable[..., float]] = {
    "production": production_loss,
    "asset": asset_loss,
    "health": health_loss,
    "environment": environment_loss,
}
"""The formula of each standard category's maximum loss."""


@dataclass(frozen=True)
class LossCurve:
    """A two-sided loss function. A side that is left out costs nothing."""

    target: float
    sides: Mapping[str, CurveSide]

    def __call__(self, y: FloatArray) -> FloatArray:
        loss = np.zeros(y.shape)
        for side, there in self._split(y):
            loss[there] = side.loss(y[there])
        return loss

    def scaled(self, y: FloatArray) -> FloatArray:
        """Return the deviation from the target, in units of each side's shape."""
        z = np.zeros(y.shape)
        for side, there in self._split(y):
            z[there] = (y[there] - self.target) / side.parameters.get("shape", np.inf)
        return z

    def _split(self, y: FloatArray) -> list[tuple[CurveSide, np.ndarray]]:
        there = {"low": y < self.target, "high": y > self.target}
        return [(side, there[name]) for name, side in self.sides.items()]


@dataclass(frozen=True)
class LossCategory:
    """One category of loss: its maximum, the largest of its curves, or their multivariate form."""

    maximum: float
    curves: Mapping[str, LossCurve] = field(default_factory=dict)
    multivariate: bool = False
    correlation: Sequence[Sequence[float]] | None = None

    def __call__(self, values: Mapping[str, FloatArray], size: int) -> FloatArray:
        """Return the loss at each of `size` points. A variable not in `values` is on target."""
        if not self.curves:
            return np.full(size, self.maximum)
        pairs = [
            (curve, values[name] if name in values else np.full(size, curve.target))
            for name, curve in self.curves.items()
        ]
        if self.multivariate:
            z = np.column_stack([curve.scaled(y) for curve, y in pairs])
            return multivariate_inverted_normal(
                z, maximum=self.maximum, correlation=self.correlation
            )
        return np.asarray(np.max([curve(y) for curve, y in pairs], axis=0))
