"""The records of result.json on uncertainty and the year ahead."""

from riskcore.results.decisions import BandProbabilities
from riskcore.results.record import Record


class Interval(Record):
    """The 5th and 95th percentiles."""

    low: float
    high: float


class TornadoBar(Record):
    """One bar of the tornado: a loss with one input at each of its ends."""

    unit_id: str
    name: str
    point: float
    low: float
    high: float
    loss_at_low: float
    loss_at_high: float


class Uncertainty(Record):
    """The 90% intervals, and the probability of each band."""

    expected_loss: Interval
    """From the inputs' ranges and the barriers' posteriors, given the period's demands."""
    annual_loss: Interval
    """From those, and from the rate and the severity of episodes."""
    draws: int
    tornado: list[TornadoBar]
    """Of the expected loss. Widest first, and empty when no input has a range or was learned."""
    annual_tornado: list[TornadoBar] = []
    """The same of the risk level, for which each demand rate is an input too."""
    annual_fatalities: Interval | None = None
    bands: BandProbabilities | None = None
    """Of `annual_loss`, against the bands in `tolerance`. `fatality_bands` is alike."""
    fatality_bands: BandProbabilities | None = None
    verdicts: BandProbabilities | None = None
    """Of the worst of all that the verdict takes in, which for a site includes its units."""


class ValueAtRisk(Record):
    """The year's total loss at one return period. Each error is numerical, and an estimate."""

    years: int
    value_at_risk: float
    """Exceeded once in `years` years at most."""
    value_at_risk_error: float
    tail_value_at_risk: float
    """The mean of the worst one in `years` years."""
    tail_value_at_risk_error: float


class Outlook(Record):
    """The next twelve months, if the plant goes on at its risk level."""

    annual_expected_loss: float
    """The risk level, with its `interval`."""
    interval: Interval
    annual_fatalities: float | None
    demands_per_year: float
    observed_episodes: int
    observed_years: float
    """Covered time; for a site, that of its least observed unit."""
    at_risk: list[ValueAtRisk]
    losses: list[float]
    total_exceeds: list[float]
    """The probability that the year's total is above each of `losses`."""
    largest_exceeds: list[float]
    """The same for the year's largest single event."""
