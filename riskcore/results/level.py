"""The records of result.json on what a unit's risk level rests on."""

from typing import Literal

from pydantic import AwareDatetime

from riskcore.results.record import Record


class MovedTag(Record):
    """A tag that has behaved differently since a change of level."""

    name: str
    tag: str
    statistic: Literal["median", "spread", "plateau"]
    """Of each month. The spread is the standard deviation of its windows, and a key variable's
    plateau is its 90th percentile on the side of the limit."""
    before: float
    now: float


class LevelChange(Record):
    """A change of level that the record shows."""

    since: str
    """The first month at the new level."""
    direction: Literal["up", "down"]
    signs: list[Literal["margin", "forecast", "counts"]]
    """What shows it. With the margin, earlier months are replayed; without, they count little."""
    earlier_demand_rate: float
    """Demands a year before it."""
    demand_rate: float
    """And now."""
    moved: list[MovedTag]
    scenario: str = ""
    """The name of the scenario whose level it is, for a unit that lists scenarios."""


class SuspectedDemandResult(Record):
    """A gap in the data, or a stop, next to a value that is near or beyond a limit."""

    time: AwareDatetime
    variable: str
    value: float
    cause: Literal["gap", "stop"]
    in_episode: bool
    """If so, the demand is counted, and only its peak is in doubt."""


class Approach(Record):
    """A peak that stayed inside its limit."""

    time: AwareDatetime
    value: float


class NearMissResult(Record):
    """The closest approaches to one limit, closest first, and the crossings that they imply."""

    variable: str
    side: Literal["low", "high"]
    limit: float
    closest: list[Approach]
    implied_rate: float
    """Added to the study's frequency, or to the assumed one [1/year]."""


class ClampResult(Record):
    """A value beyond a limit at which peaks pile up. They count as at least that far out."""

    variable: str
    value: float
    peaks: int


class SuspectedInstrument(Record):
    """Readings beyond a limit that look like an instrument's fault."""

    kind: Literal["spike", "sweep", "dead"]
    variable: str
    start: AwareDatetime
    end: AwareDatetime
    value: float
    entry: str
    """What to paste under `dismissed`, once it has been looked into."""


class SuspectedInstruments(Record):
    """The suspected instrument faults of the pooled months. They stay priced until dismissed."""

    faults: list[SuspectedInstrument]
    annual_loss_without: float
    """The unit's risk level if they were all dismissed."""


class Dismissed(Record):
    """Readings of a variable, or suspected failures of a barrier, that do not count."""

    variable: str | None
    barrier: str | None
    start: AwareDatetime
    end: AwareDatetime
    reason: str
    by: str


DisciplineCause = Literal[
    "beaten", "demand_record", "missed_trips", "failed_tests", "late_tests", "findings", "bypasses"
]
DISCIPLINE_CAUSES: dict[DisciplineCause, str] = {
    "beaten": "episodes that get past",
    "demand_record": "the record of demands",
    "missed_trips": "missed trips",
    "failed_tests": "the results of proof tests",
    "late_tests": "late proof tests",
    "findings": "open findings",
    "bypasses": "bypasses",
}
"""Each in words, in the order in which they are added to the level as designed."""


class DisciplineCost(Record):
    """What one cause at one barrier adds to the risk level. A good record takes some off."""

    unit_id: str
    barrier: str
    name: str
    cause: DisciplineCause
    annual_loss: float


class LevelBasis(Record):
    """The record that a unit's risk level pools. Rates are of the scenarios that it shows."""

    months: int
    """How many have data, the reported one included."""
    first_period: str
    observed_years: float
    episodes: int
    episode_rate: float
    """Expected a year, as the unit runs now. `demand_rate` counts renewed demands too."""
    demand_rate: float
    dispersion: float
    """Variance over mean of the count of episodes. Above 1, clusters widen the interval."""
    changes: list[LevelChange]
    in_season: bool
    """Whether this month is riskier than the year, as it was a year before."""
    suspected_demands: list[SuspectedDemandResult]
    """This month's."""
    uncounted_demands: int
    """The suspected demands of all the pooled months that belong to no episode."""
    running_share: float = 1.0
    """Of the year, for which the rates allow. It is 1 with under twelve months of record."""
    near_misses: list[NearMissResult] = []
    clamps: list[ClampResult] = []
    is_assumed: bool = False
    """Whether the record has neither an episode nor near misses that count, so that the rate rests
    on the study, or on an assumed frequency."""
