"""Prices the episodes of a year: the risk level, and the draws that give its interval."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from riskcore._text import first_few
from riskcore._typing import FloatArray
from riskcore.results.outlook import TornadoBar
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.high_demand import BarrierDemands
from riskcore.risk.level.posterior import EpisodePosterior
from riskcore.risk.losses import UnitLosses
from riskcore.risk.uncertainty import DRAWS, UncertainInputs
from riskcore.risk.wording import scenario_title


class YearlyAmounts(NamedTuple):
    """What a risk level expects in a year."""

    loss: float
    harm: float
    """The part of the loss that is harm to people."""
    fatalities: float


@dataclass(frozen=True)
class ScenarioYear:
    """A scenario's episodes in a year, and what is at stake in them whatever the barriers do."""

    id: str
    posterior: EpisodePosterior
    losses: UnitLosses
    pool: str = ""
    """Names the rate that it has a share of. Scenarios of one pool take the same draws of it."""

    @cached_property
    def demand_rate(self) -> float:
        """Demands a year."""
        return float(self.posterior.demand_rates.sum())

    @cached_property
    def point_losses(self) -> FloatArray:
        """The loss by point, end state and category."""
        return self.losses.by_end_state(self.posterior.values, len(self.posterior.demand_rates))

    @cached_property
    def point_fatalities(self) -> FloatArray:
        """The lives lost by point, end state and category."""
        return self.losses.fatalities(self.posterior.values, len(self.posterior.demand_rates))

    @cached_property
    def exposure(self) -> FloatArray:
        """The loss a year by end state, if every demand reached it."""
        return self.posterior.demand_rates @ self.point_losses.sum(axis=2)

    @cached_property
    def category_exposure(self) -> FloatArray:
        """The same by end state and category."""
        return np.asarray(np.tensordot(self.posterior.demand_rates, self.point_losses, axes=1))

    @cached_property
    def harm_exposure(self) -> FloatArray:
        return self.posterior.demand_rates @ (self.point_losses @ self.losses.harms_people)

    @cached_property
    def fatality_exposure(self) -> FloatArray:
        return self.posterior.demand_rates @ self.point_fatalities.sum(axis=2)


@dataclass(frozen=True)
class RiskLevel:
    """A unit's scenarios over a year, carried through the barriers as they are kept, and priced.

    The level is Σ_s Σ_y rate_s(y) Σ_k P_s(k) Σ_c L_kc(y), over the scenarios s, the points y at
    which a demand may peak, the end states k and the loss categories c.
    """

    years: Sequence[ScenarioYear]
    """A scenario with neither data nor a frequency is left out."""
    barriers: UnitBarriers

    @property
    def probabilities(self) -> FloatArray:
        """The probability per demand of each end state of every scenario."""
        return self.barriers.steady_end_states

    def on(self, barriers: UnitBarriers) -> Self:
        """Return the level of the same demands on other barriers, whose failures they reveal."""
        rates = {year.id: year.demand_rate for year in self.years}
        demands = [BarrierDemands(rates.get(each.id, 0)) for each in barriers.unit.all_scenarios]
        return replace(self, barriers=barriers.demanded(demands))

    @cached_property
    def as_designed(self) -> Self:
        return self.on(self.barriers.as_designed())

    def by_end_state(self, amounts: Callable[[ScenarioYear], FloatArray | float]) -> FloatArray:
        """Lay the scenarios' amounts side by side, as `probabilities` are."""
        joint = np.zeros(len(self.barriers.model.outputs["end_states"]))
        for year in self.years:
            joint[year.losses.columns] = amounts(year)
        return joint

    @cached_property
    def exposure(self) -> FloatArray:
        """The loss a year by end state, if every demand of its scenario reached it."""
        return self.by_end_state(lambda year: year.exposure)

    @cached_property
    def _exposures(self) -> list[FloatArray]:
        """The same for each of the `YearlyAmounts`."""
        harm = self.by_end_state(lambda year: year.harm_exposure)
        return [self.exposure, harm, self.by_end_state(lambda year: year.fatality_exposure)]

    @cached_property
    def amounts(self) -> YearlyAmounts:
        return YearlyAmounts(*(float(self.probabilities @ each) for each in self._exposures))

    @cached_property
    def parts_by_barrier(self) -> dict[str, YearlyAmounts]:
        """How far the amounts fall if each barrier is made perfect."""
        parts = [self.barriers.parts_by_barrier(each) for each in self._exposures]
        return {key: YearlyAmounts(*(each[key] for each in parts)) for key in parts[0]}

    @property
    def annual_loss(self) -> float:
        return self.amounts.loss

    @cached_property
    def annual_fatalities(self) -> float | None:
        counts_people = any(year.losses.counts_people for year in self.years)
        return self.amounts.fatalities if counts_people else None


@dataclass(frozen=True)
class DrawnLevel:
    """Equally likely values of a risk level, with the draws of the inputs behind them."""

    annual_loss: FloatArray
    annual_fatalities: FloatArray
    probabilities: FloatArray
    """By draw and end state. It and the next have a single row if no input is uncertain."""
    cost_factors: FloatArray
    """By draw and category."""


def draw_level(level: RiskLevel, uncertain: UncertainInputs) -> DrawnLevel:
    """Draw the rates, the severities, the barriers and the costs together.

    A barrier or a cost that scenarios share takes the same draw in each.
    """
    of_barriers = uncertain.draws[:, : len(level.barriers.uncertain)]
    probabilities = level.barriers.steady_end_states_given(of_barriers)
    cost_factors = uncertain.cost_factors(uncertain.draws)
    people = uncertain.people_factors()

    def yearly(year: ScenarioYear, per_demand: FloatArray, factors: FloatArray) -> FloatArray:
        states, categories = np.nonzero(per_demand.any(axis=0))
        if not len(states):
            return np.zeros(DRAWS)
        # One seed for both, so that a draw's loss and its fatalities belong together.
        seed = zlib.crc32(f"{uncertain.unit.id}/level{year.pool or year.id}".encode())
        totals = year.posterior.draw_yearly(per_demand[:, states, categories], DRAWS, seed)
        totals *= probabilities[:, year.losses.columns][:, states]
        return np.asarray((totals * factors[:, year.losses.positions[categories]]).sum(axis=1))

    losses = np.zeros(DRAWS)
    lives = np.zeros(DRAWS)
    for year in level.years:
        losses += yearly(year, year.point_losses, cost_factors)
        lives += yearly(year, year.point_fatalities, people)
    return DrawnLevel(losses, lives, probabilities, cost_factors)


def by_pool(years: Sequence[ScenarioYear]) -> list[list[ScenarioYear]]:
    """Group the scenarios that share out one uncertain rate."""
    pools: dict[str, list[ScenarioYear]] = {}
    for year in years:
        pools.setdefault(year.pool or year.id, []).append(year)
    return list(pools.values())


def level_tornado(level: RiskLevel, uncertain: UncertainInputs) -> list[TornadoBar]:
    """Calculate the level with each input, and each demand rate, at the ends of its 90% range."""

    def level_at(values: FloatArray) -> FloatArray:
        of_barriers = values[:, : len(level.barriers.uncertain)]
        probabilities = level.barriers.steady_end_states_given(of_barriers)
        factors = uncertain.cost_factors(values)
        total = np.zeros(len(values))
        for year in level.years:
            by_category = probabilities[:, year.losses.columns] @ year.category_exposure
            total += (by_category * factors[:, year.losses.positions]).sum(axis=1)
        return total

    titles = {each.id: scenario_title(each) for each in uncertain.unit.all_scenarios if each.id}
    bars = uncertain.tornado(level_at, level.annual_loss)
    for years in by_pool(level.years):
        posterior = years[0].posterior
        part = sum(float(level.probabilities[y.losses.columns] @ y.exposure) for y in years)
        if not (part and posterior.rate):
            continue
        low, high = posterior.rate_quantiles(np.array([0.05, 0.95])) / posterior.rate
        rate = years[0].demand_rate
        names = first_few([titles[year.id] for year in years if year.id], 1)
        bars.append(
            TornadoBar(
                unit_id=uncertain.unit.id,
                name=f"Demands a year of {names}" if names else "Demands a year",
                point=rate,
                low=rate * low,
                high=rate * high,
                loss_at_low=level.annual_loss + part * (low - 1),
                loss_at_high=level.annual_loss + part * (high - 1),
            )
        )
    return bars
