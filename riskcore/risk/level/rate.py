"""Sets the prior of a rate of episodes: the study's frequency, and what near misses add to it."""

from dataclasses import dataclass

import numpy as np

from riskcore._typing import FloatArray
from riskcore.barriers.bayesian.fading import rate_prior_exposure
from riskcore.risk.pooling import MAX_POOLED_MONTHS
from riskcore.risk.record import OperatingRecord

ASSUMED_RATE = 0.1
"""Without a study: the usual LOPA figure for the failure of a control loop [1/year]."""
LEAVING_MONTHS = 12
FEW_EPISODES = 6
"""In a record of so few episodes, each fades out over its last `LEAVING_MONTHS`. Leaving at once,
one of five would take a fifth off the level, and an only one could take nine tenths."""
_MIN_EVENTS = 1e-6  # a prior of no weight at all could not be drawn from
_STANDING_EVENTS = 0.25  # half of its unfaded weight


@dataclass(frozen=True)
class RatePrior:
    """A gamma prior of the rate of episodes."""

    events: FloatArray
    """Its weight, by the limit at which they come."""
    years: float
    is_study: bool = False
    """Whether it is a study's, and still stands against the record."""


def fading_prior(
    record: OperatingRecord, study_rate: float | None, implied: FloatArray
) -> RatePrior:
    """Return the fading prior. `implied` is what near misses add at each limit [1/year]."""
    rates = (study_rate or ASSUMED_RATE) / len(implied) + implied
    rate = float(rates.sum())
    years = rate_prior_exposure(rate, len(record.episodes), calendar_years(record).sum())
    years = max(years, _MIN_EVENTS / rate)
    return RatePrior(rates * years, years, bool(study_rate) and rate * years > _STANDING_EVENTS)


def calendar_years(record: OperatingRecord) -> FloatArray:
    """Return the calendar time that each month's data stands for, with its share of downtime."""
    return record.years / record.running_share


def leaving(record: OperatingRecord, prior: RatePrior) -> tuple[float, FloatArray]:
    """Return the factor on the rate, and on each episode's peak, as old episodes fade out.

    The rate is at most the geometric mean of those of the last 25, 26, ... and 36 months.
    """
    months = record.month_of(record.episode_starts)
    ages = len(record.years) - 1 - months
    weights = np.minimum((MAX_POOLED_MONTHS - ages) / LEAVING_MONTHS, 1)
    if len(ages) > FEW_EPISODES or (weights == 1).all():
        return 1.0, np.ones(len(ages))
    stated = float(prior.events.sum()) / prior.years
    rates = []
    for length in range(MAX_POOLED_MONTHS - LEAVING_MONTHS + 1, MAX_POOLED_MONTHS + 1):
        count = int((ages < length).sum())
        years = float(calendar_years(record)[-length:].sum())
        prior_years = rate_prior_exposure(stated, count, years)
        rates.append((count + stated * prior_years) / (years + prior_years))
    return min(float(np.exp(np.mean(np.log(rates)))) / rates[-1], 1.0), weights
