"""Describes the coming year's total loss, from the rate and the severity of the risk level."""

from collections.abc import Sequence

import numpy as np

from riskcore._typing import FloatArray
from riskcore.results.level import LevelBasis
from riskcore.results.outlook import Interval, Outlook, ValueAtRisk
from riskcore.results.record import Record
from riskcore.risk.expected_loss import total_fatalities
from riskcore.risk.level.annual import DrawnLevel, RiskLevel, ScenarioYear, by_pool
from riskcore.risk.outlook.aggregate_loss import (
    MIN_TAIL_PROBABILITY,
    AnnualTotal,
    CompoundLoss,
    largest_exceeds,
)

TAIL_DRAWS = 256
RETURN_YEARS = (10, 100, 1000, 10_000)
_ROUNDING_STEPS = 6  # each of a year's losses is rounded to the grid, and the errors add up
_OUTCOME_BINS = 96  # for each end state, evenly spaced in the logarithm of its loss
_PEAK_ROUNDING = 0.05  # the relative error of a loss, from those bins and the cells of the peaks
_MANY_A_YEAR = 3000
_CURVE_POINTS = 120
_CURVE_END = 1e-5


class Outcome(Record):
    """An end state, reached from peaks that cost about the same."""

    end_state: int
    share: float
    """Of the demands, which have such a peak."""
    losses: dict[int, float]
    """The mean of each category that it incurs, by position."""


class DemandStream(Record):
    """The demands of one trigger, or of all a unit's scenarios that leave no trace."""

    shape: float
    episode_rate: float
    episode_sizes: dict[int, float]
    outcomes: list[Outcome]


class AnnualLossModel(Record):
    """All that the distribution of a unit's year needs, as plain data, so units can be added."""

    episodes: int
    observed_years: float
    annual_loss: float
    annual_fatalities: float | None
    streams: list[DemandStream]
    probabilities: list[float]
    drawn_probabilities: list[list[float]]
    drawn_cost_factors: list[list[float]]

    def compound(self, draws: int) -> list[CompoundLoss]:
        """Build the year from the first `draws`, with each end state scaled to its exact mean.

        A rare end state's probability is skewed, and few draws would misjudge its mean, which is
        nearly all that the tail depends on.
        """
        probabilities = np.array(self.drawn_probabilities[:draws])
        mean = probabilities.mean(axis=0)
        probabilities *= np.array(self.probabilities) / np.where(mean > 0, mean, 1)
        factors = np.array(self.drawn_cost_factors[:draws])
        return [
            CompoundLoss(
                stream.shape,
                stream.shape / stream.episode_rate,
                np.column_stack(
                    [factors[:, list(o.losses)] @ list(o.losses.values()) for o in stream.outcomes]
                ),
                np.column_stack([probabilities[:, o.end_state] * o.share for o in stream.outcomes]),
                stream.episode_sizes,
            )
            for stream in self.streams
        ]


def annual_loss_model(
    level: RiskLevel, drawn: DrawnLevel, basis: LevelBasis | None
) -> AnnualLossModel:
    """Gather the level and the draws of the uncertain inputs into one unit's year."""
    peaked = by_pool([year for year in level.years if year.posterior.tails])
    plain = [year for year in level.years if not year.posterior.tails]
    return AnnualLossModel(
        episodes=basis.episodes if basis else 0,
        observed_years=basis.observed_years if basis else 0,
        annual_loss=level.annual_loss,
        annual_fatalities=level.annual_fatalities,
        streams=[_stream(years) for years in [*peaked, plain] if years],
        probabilities=level.probabilities.tolist(),
        drawn_probabilities=drawn.probabilities[:TAIL_DRAWS].tolist(),
        drawn_cost_factors=drawn.cost_factors[:TAIL_DRAWS].tolist(),
    )


def _stream(years: Sequence[ScenarioYear]) -> DemandStream:
    """Merge scenarios into one gamma rate with their mean and variance, which is exact for one.

    Hundreds of scenarios then need a single transform.
    """
    rate = sum(y.posterior.rate for y in years)
    demand_rate = sum(y.demand_rate for y in years)
    variance = sum(
        sum(year.posterior.rate for year in pool) ** 2 / pool[0].posterior.shape
        for pool in by_pool(years)
    )
    return DemandStream(
        shape=rate**2 / variance,
        episode_rate=rate,
        episode_sizes=years[0].posterior.episode_sizes(),
        outcomes=[
            outcome
            for year in years
            for state in range(len(year.losses.incurred))
            for outcome in _outcomes(year, state, year.posterior.demand_rates / demand_rate)
        ],
    )


def _outcomes(year: ScenarioYear, state: int, shares: FloatArray) -> list[Outcome]:
    """Merge the points at which an end state costs about the same, keeping the mean."""
    losses = year.point_losses[:, state]
    totals = losses.sum(axis=1)
    logs = np.log(np.maximum(totals, totals[totals > 0].min() if totals.any() else 1))
    scaled = (logs - logs.min()) / max(np.ptp(logs), 1e-6)
    bins = np.where(totals > 0, np.round(scaled * (_OUTCOME_BINS - 1)), -1)
    outcomes = []
    for number in np.unique(bins[shares > 0]):
        weights = shares * (bins == number)
        means = zip(year.losses.positions.tolist(), weights / weights.sum() @ losses, strict=True)
        column = year.losses.columns.start + state
        outcomes.append(Outcome(end_state=column, share=weights.sum(), losses=dict(means)))
    return outcomes


def describe_outlook(years: Sequence[AnnualLossModel], interval: Interval) -> Outlook | None:
    """Describe the year ahead for one or more units. `interval` is that of their risk level.

    The stated error is a few grid steps, plus the change when grid and draws are halved, plus
    the rounding of the peaks where a loss depends on them.
    """
    if not years:
        return None
    size = 2**13 if any(len(year.drawn_probabilities) > 1 for year in years) else 2**15
    units = [year.compound(TAIL_DRAWS) for year in years]
    demand_rate = sum(each.demand_rate for unit in units for each in unit)
    if demand_rate > _MANY_A_YEAR:
        size *= 16  # or each loss would be smaller than a step
    fine = AnnualTotal(units, size)
    coarse = AnnualTotal([year.compound(TAIL_DRAWS // 2) for year in years], size // 2)
    peaks_matter = any(
        sum(len(s.outcomes) for s in year.streams) > len(year.probabilities) for year in years
    )
    rounding = _PEAK_ROUNDING if peaks_matter else 0
    losses = _curve_losses(fine)
    largest = [largest_exceeds(fine.units, loss) for loss in losses]
    return Outlook(
        annual_expected_loss=sum(year.annual_loss for year in years),
        interval=interval,
        annual_fatalities=total_fatalities(year.annual_fatalities for year in years),
        demands_per_year=demand_rate,
        observed_episodes=sum(year.episodes for year in years),
        observed_years=min((y.observed_years for y in years if y.observed_years), default=0),
        at_risk=[_at_risk(fine, coarse, period, rounding) for period in RETURN_YEARS],
        losses=losses,
        total_exceeds=np.maximum([fine.exceeds(loss) for loss in losses], largest).tolist(),
        largest_exceeds=largest,
    )


def _at_risk(fine: AnnualTotal, coarse: AnnualTotal, years: int, rounding: float) -> ValueAtRisk:
    value, tail, step = fine.at_risk(1 / years)
    rough_value, rough_tail, _ = coarse.at_risk(1 / years)
    return ValueAtRisk(
        years=years,
        value_at_risk=value,
        value_at_risk_error=abs(value - rough_value) + _ROUNDING_STEPS * step + rounding * value,
        tail_value_at_risk=tail,
        tail_value_at_risk_error=abs(tail - rough_tail) + _ROUNDING_STEPS * step + rounding * value,
    )


def _curve_losses(total: AnnualTotal) -> list[float]:
    """Choose the curve's losses, from where it starts to fall to where it passes 1 in 100,000."""
    if not total.any_loss:
        return []
    start = total.at_risk(0.98 * total.any_loss)[0]
    end = total.at_risk(max(min(_CURVE_END, total.any_loss / 10), MIN_TAIL_PROBABILITY))[0]
    end = end or total.end
    return list(np.geomspace(min(max(start / 2, end / 1e7), end / 10), 1.5 * end, _CURVE_POINTS))
