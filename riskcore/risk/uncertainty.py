"""Propagates the inputs' ranges to the figures, by scrambled Sobol draws.

Inputs are taken as independent, and a loss curve is scaled with its category's maximum.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskcore._ranking import descending, ranked
from riskcore._typing import FloatArray
from riskcore.config import Unit
from riskcore.results.outlook import Interval, TornadoBar
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.demands import Demands, distinct_times
from riskcore.risk.losses import UnitLosses, maximum_loss, people_at_risk
from riskcore.risk.wording import loss_title
from riskcore.yaml_schema.parsing import Keys
from riskcore.yaml_schema.ranges import Ranged, UncertainInput
from riskcore.yaml_schema.section import walk

DRAWS = 1024
PricedParts = list[tuple[UnitLosses, Demands]]
"""Demands, each with the losses of its scenario."""
_MAX_TIMES = 24  # at which varied barriers are solved


def interval(draws: FloatArray) -> Interval:
    """Return the 5th and 95th percentiles of some draws."""
    low, high = np.quantile(draws, [0.05, 0.95])
    return Interval(low=low, high=high)


def uniforms(unit_id: str, columns: int) -> FloatArray:
    """Draw evenly spread uniform numbers, whose first half is evenly spread too."""
    from scipy.stats import qmc

    sobol = qmc.Sobol(columns, seed=zlib.crc32(unit_id.encode()))
    return np.asarray(sobol.random(DRAWS))


def shuffled(unit_id: str, draws: FloatArray) -> FloatArray:
    """Shuffle draws so that they can be added: Sobol sequences move together however scrambled."""
    return np.random.default_rng(zlib.crc32(unit_id.encode())).permutation(draws)


@dataclass(frozen=True)
class UncertainInputs:
    """One unit's uncertain inputs: the barriers' first, then the costs."""

    unit: Unit
    barriers: UnitBarriers

    @cached_property
    def _costs(self) -> dict[Keys, Ranged]:
        values = walk(self.unit.losses)
        return {k: v for k, v in values if isinstance(v, Ranged) and k[1] != "fatalities"}

    @cached_property
    def inputs(self) -> list[UncertainInput]:
        costs = [
            UncertainInput(_label(self.unit, keys), float(cost), cost.low, cost.high)
            for keys, cost in self._costs.items()
        ]
        return [*self.barriers.uncertain, *costs]

    @cached_property
    def draws(self) -> FloatArray:
        """A row of values for each draw; a single row of none if nothing is uncertain."""
        if not self.inputs:
            return np.zeros((1, 0))
        shares = uniforms(self.unit.id, len(self.inputs))
        first = len(self.barriers.uncertain)
        costs = [cost.quantile(shares[:, first + i]) for i, cost in enumerate(self._costs.values())]
        return np.column_stack([self.barriers.draw(shares[:, :first]), *costs])

    def cost_factors(self, values: FloatArray) -> FloatArray:
        """Return each category's maximum at `values`, as a multiple of its central one."""
        return self._factors(maximum_loss, self._cost_columns(values), len(values))

    def people_factors(self) -> FloatArray:
        """Return each category's people at risk in each draw, as a multiple of their mean."""
        columns = self._cost_columns(self.draws)
        for keys, value in walk(self.unit.losses):
            if isinstance(value, Ranged) and keys[1] == "fatalities":  # no money depends on these
                shares = shuffled(f"{self.unit.id}/{keys[0]}", (np.arange(DRAWS) + 0.5) / DRAWS)
                columns[keys] = value.quantile(shares)
        return self._factors(people_at_risk, columns, DRAWS)

    def _cost_columns(self, values: FloatArray) -> dict[Keys, FloatArray]:
        return dict(zip(self._costs, values[:, len(self.barriers.uncertain) :].T, strict=True))

    def _factors(
        self, amount: Callable[..., Any], columns: dict[Keys, FloatArray], rows: int
    ) -> FloatArray:
        factors = np.ones((rows, len(self.unit.losses)))
        for i, (name, loss) in enumerate(self.unit.losses.items()):
            varied = {keys[1:]: column for keys, column in columns.items() if keys[0] == name}
            if varied and (central := amount(loss)):
                factors[:, i] = amount(loss, varied) / central
        return factors

    def end_states(self, values: FloatArray, times: pd.DatetimeIndex) -> FloatArray:
        """Return the end-state probabilities, indexed by draw, time and end state."""
        if not self.barriers.uncertain:
            return np.tile(self.barriers.end_states(times), (len(values), 1, 1))
        return self.barriers.end_states_given(values[:, : len(self.barriers.uncertain)], times)

    def expected_loss(self, values: FloatArray, parts: PricedParts) -> FloatArray:
        """Calculate the expected loss of the demands at each row of `values`.

        The varied barriers are solved at a few times, and each demand's exact probabilities are
        scaled by the ratio at the nearest of those times before it.
        """
        times = distinct_times([part for _, part in parts])
        total = np.zeros(len(values))
        if not len(times):
            return total
        marks = self._marks(times, self.barriers.end_states(times))
        at_marks = self.barriers.end_states(marks)
        factors = self.cost_factors(values)
        ratio = self.end_states(values, marks) / np.where(at_marks > 0, at_marks, np.inf)
        ratio[:, at_marks == 0] = 1
        for losses, part in (pair for pair in parts if len(pair[1].time)):
            probabilities = self.barriers.end_states(part.time)[:, losses.columns]
            central = np.zeros((len(marks), *losses.incurred.shape))
            group = marks.searchsorted(part.time, side="right") - 1
            np.add.at(central, group, probabilities[:, :, None] * part.amounts(losses.by_end_state))
            own = ratio[:, :, losses.columns]
            total += np.einsum("tkc,ntk,nc->n", central, own, factors[:, losses.positions])
        return total

    @staticmethod
    def _marks(times: pd.DatetimeIndex, probabilities: FloatArray) -> pd.DatetimeIndex:
        """Return the first time, and those at which the probabilities moved the most."""
        order = times.argsort()
        moved = np.abs(np.diff(np.log(probabilities[order] + 1e-300), axis=0)).max(
            axis=1, initial=0
        )
        jumps = np.array(descending(moved)[: _MAX_TIMES // 2], dtype=int)
        even = np.linspace(
            0, len(times) - 1, _MAX_TIMES // 2 if (moved > 1e-12).any() else 1
        ).astype(int)
        return times[order][np.union1d(even, jumps[moved[jumps] > 1e-9] + 1)].unique()

    def tornado(self, loss_at: Callable[[FloatArray], FloatArray], loss: float) -> list[TornadoBar]:
        """Calculate a loss with each input in turn at its low and its high end.

        `loss_at` gives it for each row of values of the `inputs`.
        """
        count = len(self.inputs)
        if not count:
            return []
        values = np.tile([each.point for each in self.inputs], (2 * count + 1, 1))
        for i, each in enumerate(self.inputs):
            values[[2 * i, 2 * i + 1], i] = each.low, each.high
        losses = loss_at(values)
        losses *= loss / losses[-1] if losses[-1] else 1  # a model need not be linear
        return [
            TornadoBar(unit_id=self.unit.id, **vars(each), loss_at_low=low, loss_at_high=high)
            for each, (low, high) in zip(self.inputs, losses[:-1].reshape(-1, 2), strict=True)
        ]


def widest_first(bars: list[TornadoBar]) -> list[TornadoBar]:
    """Rank the bars of a tornado."""
    return ranked(
        bars,
        lambda bar: abs(bar.loss_at_high - bar.loss_at_low),
        name=lambda bar: f"{bar.name} {bar.unit_id}",
    )


def _label(unit: Unit, keys: Keys) -> str:
    detail = " ".join(map(str, keys[1:])).replace("_", " ").replace("m2", "m²")
    return f"{unit.losses[str(keys[0])].name or loss_title(unit, str(keys[0]))}: {detail}"
