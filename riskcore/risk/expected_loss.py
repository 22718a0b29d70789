"""Prices demands: count × end-state probability × loss, as expected loss and fatalities."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from riskcore._timeseries import moment, unix_seconds
from riskcore._typing import FloatArray
from riskcore.period import Period
from riskcore.results.unit import EpisodeResult, LossFigures
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.demands import Demands, Episode
from riskcore.risk.losses import UnitLosses


@dataclass(frozen=True)
class PricedDemands:
    """Expected loss, with a row for each demand: Σ_k P(k) Σ_{c in k} L_c(y), split two ways."""

    time: pd.DatetimeIndex
    by_end_state: FloatArray
    by_category: FloatArray

    @property
    def each(self) -> FloatArray:
        return np.asarray(self.by_end_state.sum(axis=1))

    @property
    def total(self) -> float:
        return float(self.by_end_state.sum())


def price(demands: Demands, barriers: UnitBarriers, losses: UnitLosses) -> PricedDemands:
    """Calculate each demand's expected loss, by end state and by category."""
    probabilities = barriers.end_states(demands.time)[:, losses.columns]
    losses_met = probabilities[:, :, None] * demands.amounts(losses.by_end_state)
    return PricedDemands(demands.time, losses_met.sum(axis=2), losses_met.sum(axis=1))


def expected_fatalities(
    parts: Iterable[Demands], barriers: UnitBarriers, losses: UnitLosses
) -> float | None:
    """Sum each end state's probability × its fatalities, or return None if none are counted."""
    if not losses.counts_people:
        return None
    return sum(
        float(
            np.einsum(
                "tk,tkc->",
                barriers.end_states(d.time)[:, losses.columns],
                d.amounts(losses.fatalities),
            )
        )
        for d in parts
    )


def total_fatalities(amounts: Iterable[float | None]) -> float | None:
    """Add up expected fatalities, or return None if none of the parts counts people."""
    counted = [amount for amount in amounts if amount is not None]
    return sum(counted) if counted else None


def sum_figures(parts: Sequence[LossFigures]) -> LossFigures:
    """Add up the scenarios of a unit, or the units of a site."""
    return LossFigures(
        expected_loss=sum(part.expected_loss for part in parts),
        expected_loss_from_excursions=sum(part.expected_loss_from_excursions for part in parts),
        expected_loss_from_precursors=sum(part.expected_loss_from_precursors for part in parts),
        expected_loss_from_carry_over=sum(part.expected_loss_from_carry_over for part in parts),
        expected_loss_from_study=sum(part.expected_loss_from_study for part in parts),
        expected_loss_by_category=_added(part.expected_loss_by_category for part in parts),
        expected_loss_by_end_state=_added(part.expected_loss_by_end_state for part in parts),
        annual_loss=sum(part.annual_loss for part in parts),
        annual_loss_as_designed=sum(part.annual_loss_as_designed or 0 for part in parts),
        annual_loss_by_category=_added(part.annual_loss_by_category for part in parts),
        annual_loss_by_end_state=_added(part.annual_loss_by_end_state for part in parts),
        forecast_loss=sum(part.forecast_loss or 0 for part in parts),
        expected_fatalities=total_fatalities(part.expected_fatalities for part in parts),
        annual_fatalities=total_fatalities(part.annual_fatalities for part in parts),
    )


def _added(parts: Iterable[dict[str, float]]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for part in parts:
        for name, amount in part.items():
            totals[name] += amount
    return dict(totals)


def describe_episodes(
    episodes: Sequence[Episode],
    counted: Sequence[PricedDemands],
    others: Sequence[PricedDemands],
    period: Period,
    horizon: timedelta,
) -> list[EpisodeResult]:
    """Describe each episode, with its peak and what it adds to the period, in local time.

    Demands go to the episode that they fell in. Those in `others` add to its loss but not to its
    count, since they began earlier or are another scenario's share of the same ones.
    """

    def local(time: datetime) -> datetime:
        return moment(time.timestamp(), period.timezone)

    starts = np.array([episode.start.timestamp() for episode in episodes])
    ends = np.array([-np.inf, *(episode.end.timestamp() for episode in episodes)])
    counts = np.zeros(len(episodes), dtype=int)
    losses = np.zeros(len(episodes))
    for parts, is_new in ((counted, 1), (others, 0)):
        for part in parts:
            times = unix_seconds(part.time)
            latest = np.searchsorted(starts, times + 1e-3)
            within = times <= ends[latest]
            np.add.at(counts, latest[within] - 1, is_new)
            np.add.at(losses, latest[within] - 1, part.each[within])
    return [
        EpisodeResult(
            start=local(episode.start),
            end=local(episode.end),
            hours=(episode.end - episode.start) / timedelta(hours=1),
            variable=episode.peak.variable,
            peak=episode.peak.value,
            peak_time=local(episode.peak.time),
            side=episode.peak.side,
            limit=episode.peak.limit,
            expected_loss=loss,
            ongoing=episode.end + horizon >= period.end,
            demands=count,
        )
        for episode, loss, count in zip(episodes, losses, counts.tolist(), strict=True)
    ]
