"""The records of result.json for management review: actions, real costs and the industry."""

from typing import Literal

from pydantic import AwareDatetime

from riskcore.results.record import Record


class ListedAction(Record):
    """A row of the site's action list, as it stood at the month's end."""

    id: str
    action: str
    owner: str = ""
    due: AwareDatetime | None = None
    closed: AwareDatetime | None = None
    unit_id: str | None = None
    option: str | None = None
    scenarios: list[str] = []


class LevelSinceClosing(Record):
    """The risk level of an action's scenarios, or else of its unit, before it closed and now."""

    period: str
    """Of the last report before the month in which it was closed."""
    before: float
    now: float
    direction: Literal["down", "up", "unchanged"]
    """`unchanged` within 5%. Whatever else happened meanwhile moves the level too."""


class ActionResult(ListedAction):
    """An action, with the risk that waits on it."""

    status: Literal["open", "overdue", "closed"]
    annual_loss_at_stake: float | None
    """While it is open: what its option would take off the risk level, or else the level of its
    scenarios. Actions overlap, so these do not add."""
    tied_to: str = ""
    """The names of its unit, and of its option or scenarios."""
    lately_closed: bool = False
    """Whether it was closed in this month or the two before."""
    level: LevelSinceClosing | None = None
    """None without a report of this method from before it closed, among the last eleven."""


class EndStateCosts(Record):
    """What the events of one end state cost, beside what the model expects of as many."""

    end_state: str
    name: str
    """As a sentence names it, with its scenario."""
    events: int
    """Those with a cost on record."""
    actual: float
    modelled: float
    p_value: float
    """The probability of so high a cost, if the model's mean is right. 1 if it is no higher."""
    exceeds_model: bool
    losses: list[str]
    """The categories that the end state incurs, costliest first."""


class Incurred(Record):
    """The costs in the incident register over the last twelve months."""

    actual: float
    modelled: float
    """What the model expects of the events that have a cost."""
    events: int
    events_without_cost: int
    """Their cost is unknown, so they are in neither figure."""
    end_states: list[EndStateCosts]


class LargeLosses(Record):
    """How often a unit is modelled to lose US$10 million of property or more."""

    frequency: float
    """Per year."""
    categories: list[str]
    """The names of the losses that count as property."""


class IndustryComparison(Record):
    """What US plants of the site's industry reported to the EPA, beside the site's figures."""

    name: str
    facility_years: int
    deaths: int
    death_rate: float
    """Per facility-year, to set beside the site's `annual_fatalities`."""
    large_losses: int
    """Of property, of US$10 million or more in dollars of 2024."""
    large_loss_rate: float | None
    """Per facility-year. None where there were too few to give a rate."""
    modelled_large_loss_rate: float | None
    """Per year. None if the site's amounts cannot be put in US dollars."""
    property_categories: list[str]
    usd_rate: float | None
    far_below: bool
    """Whether a modelled figure is under a tenth of the record's, which is beyond its error."""
