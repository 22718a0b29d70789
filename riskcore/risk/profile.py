"""The risk profile R(t) = p(t) × C(y(t)): the expected loss if that window were one demand."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isnan

import numpy as np
import pandas as pd

from riskcore._ranking import largest
from riskcore._typing import FloatArray
from riskcore.config import Unit
from riskcore.data.unit_data import UnitData
from riskcore.period import Period
from riskcore.results.unit import Timeline, VariableResult
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.demands import Demands, extremes
from riskcore.risk.expected_loss import price
from riskcore.risk.peaks import during, held, overshoot
from riskcore.risk.scenarios import ScenarioMonth

MAX_POINTS = 750  # over the stretch that has data; more than a printed chart can show


@dataclass(frozen=True)
class RiskProfile:
    """The risk in each window (rows), of the scenarios that show in the data. NaN without data."""

    by_end_state: pd.DataFrame
    by_category: pd.DataFrame
    own_names: list[str]
    """Each end state's name within its scenario."""

    @property
    def risk(self) -> FloatArray:
        return np.asarray(self.by_end_state.to_numpy().sum(axis=1))


def risk_profile(
    unit: Unit,
    data: UnitData,
    scenarios: Sequence[tuple[ScenarioMonth, pd.Series]],
    barriers: UnitBarriers,
    times: pd.Index,
) -> RiskProfile:
    """Price each window as one demand on each scenario, times that scenario's probability."""
    names = list(unit.all_end_states)
    own_names = []
    by_end_state: dict[str, FloatArray] = {}
    by_category = np.zeros((len(times), len(unit.losses)))
    for month, probability in scenarios:
        assert month.observed
        severity = month.observed.severity
        losses = month.losses
        worst = severity.worst(*extremes(data, times, severity))
        demands = Demands(times, probability.to_numpy(dtype=float), worst)
        priced = price(demands, barriers, replace(losses, reaches={}))  # as in the paper
        by_end_state |= dict(zip(names[losses.columns], priced.by_end_state.T, strict=True))
        by_category[:, losses.positions] += priced.by_category
        own_names += list(month.scenario.end_states)
    categories = pd.DataFrame(by_category, times, list(unit.losses))
    return RiskProfile(
        pd.DataFrame(by_end_state, times), categories if scenarios else categories[[]], own_names
    )


def profile_csv(period: Period, probability: pd.Series, profile: RiskProfile) -> bytes:
    """Write profile.csv. The prefixes keep a user's name from starting a spreadsheet formula."""
    numbers = {
        "probability": probability.to_numpy(),
        "risk": np.where(probability.isna(), np.nan, profile.risk),
        **{f"end_state:{name}": risk.to_numpy() for name, risk in profile.by_end_state.items()},
        **{f"category:{name}": risk.to_numpy() for name, risk in profile.by_category.items()},
    }
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(["time", *numbers])
    times = probability.index.tz_convert(period.timezone).to_pydatetime()
    cells = ",%.12g" * len(numbers)
    for time, row in zip(times, np.column_stack(list(numbers.values())).tolist(), strict=True):
        text.write(f"{time.isoformat()}{(cells % tuple(row)).replace('nan', '')}\n")
    return text.getvalue().encode()


@dataclass(frozen=True)
class ChartSeries:
    """The period's windows, merged into few enough points to draw."""

    data: UnitData
    period: Period
    probability: pd.Series

    @cached_property
    def _point(self) -> np.ndarray:
        size = len(self.probability)
        seen = np.flatnonzero(self.probability.notna())
        stretch = max(seen[-1] - seen[0] + 1 if len(seen) else size, size // 4)
        return np.arange(size) // -(-stretch // MAX_POINTS)

    def _merged(self, values: FloatArray | pd.Series, how: str) -> list[float | None]:
        merged = pd.Series(np.asarray(values, dtype=float)).groupby(self._point).agg(how)
        return [None if isnan(value) else float(f"{value:.7g}") for value in merged.tolist()]

    def timeline(self, profile: RiskProfile) -> Timeline:
        local = self.probability.index.tz_convert(self.period.timezone)
        windows = self.data.windows.loc[self.probability.index]
        risk = np.where(self.probability.isna(), np.nan, profile.risk)
        peak = None if np.isnan(risk).all() else largest(risk)
        idle = self._merged(windows["excluded"] / windows["length"], "mean")
        return Timeline(
            time=list(local[np.unique(self._point, return_index=True)[1]].to_pydatetime()),
            probability=self._merged(self.probability, "max"),
            risk=self._merged(risk, "max"),
            risk_by_end_state={
                name: self._merged(column, "max") for name, column in profile.by_end_state.items()
            },
            excluded=[(share or 0) > 0.5 for share in idle],
            peak_risk=0 if peak is None else risk[peak],
            peak_time=None if peak is None else local[peak].to_pydatetime(),
        )

    def variable(self, unit: Unit, name: str) -> VariableResult:
        variable = unit.variables[name]
        times = self.probability.index
        samples = during(self.data.samples[name], self.period.start, self.period.end)
        outside = samples[overshoot(variable, samples["value"].to_numpy(dtype=float)) > 0]
        return VariableResult(
            tag=variable.tag,
            unit=variable.unit,
            target=variable.target,
            low=variable.low,
            high=variable.high,
            lowest=samples["value"].min() if len(samples) else None,
            highest=samples["value"].max() if len(samples) else None,
            hours_outside=held(outside, self.period.start, self.period.end).total_seconds() / 3600,
            minimum=self._merged(self.data.minimum.loc[times, name], "min"),
            mean=self._merged(self.data.mean.loc[times, name], "mean"),
            maximum=self._merged(self.data.maximum.loc[times, name], "max"),
        )
