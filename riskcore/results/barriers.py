"""The records of result.json on the barriers, the event tree and the causes behind them."""

from typing import Literal

from pydantic import AwareDatetime

from riskcore.results.barrier_health import Health
from riskcore.results.record import Record
from riskcore.results.safety_functions import SafetyFunction


class BarrierResult(Record):
    """One barrier's PFD, before and after the plant's own record.

    Like every probability here, they are averages over the period.
    """

    name: str
    prior: float
    posterior: float
    model: Literal["number", "lifetime", "subsystems", "fault_tree", "network"] = "number"
    mitigates: bool = False
    file: str | None = None
    without_leaks: float | None = None
    """The posterior with noisy gates in place of leaky ones. None if the unit has no leak."""
    cause_count: int = 0
    main_causes: list[str] = []
    """The names of up to three of its causes, costliest first."""
    function: SafetyFunction | None = None
    pfd_average: float | None = None
    """As designed. It and `sil` repeat those of `function`."""
    sil: int | None = None
    trips: int | None = None
    """In the period. None without a `tripped` signal."""
    bypassed_hours: float | None = None
    as_designed: float | None = None
    """Its mean PFD over a test cycle as stated, and in `as_operated` as it is really kept. The risk
    level rests on the second. Both are None in a report of method 1 or 2."""
    as_operated: float | None = None
    basis: str = ""


class StepResult(Record):
    """One step of the event tree."""

    barriers: list[str]
    probability: float
    """That the step fails."""


class PathResult(Record):
    """One path through an event tree that is given as a table."""

    holds: list[str]
    fails: list[str]
    end_state: str
    probability: float


class EventTreeResult(Record):
    """The event tree, with the probability of each step or path."""

    kind: str
    steps: list[StepResult]
    """For a table of paths, each barrier is a step."""
    management: str | None = None
    human: str | None = None
    paths: list[PathResult] = []


class CauseResult(Record):
    """One cause of barrier failure, and the expected loss that hangs on it."""

    id: str
    name: str
    tags: list[str]
    barriers: list[str]
    probability: float
    at_risk: float
    """The expected loss that would go if this cause never occurred. Causes overlap."""
    share: float
    """Of the unit's expected loss."""
    annual_loss: float | None = None
    """The same two of the risk level, by which the causes are ranked."""
    annual_share: float | None = None


class TagResult(Record):
    """One kind of cause, such as human error, and the expected loss that hangs on it."""

    tag: str
    causes: int
    at_risk: float
    """The expected loss that would go if no cause with this tag ever occurred. Tags overlap."""
    share: float
    annual_loss: float | None = None
    """The same two of the risk level, by which the tags are ranked."""
    annual_share: float | None = None


class PosteriorCause(Record):
    """A cause's probability on any demand, and on a demand that ends in a certain end state."""

    id: str
    name: str
    prior: float
    posterior: float


class FindingResult(Record):
    """One audit result or outage, and what it added to the expected loss."""

    text: str
    note: str
    start: AwareDatetime
    end: AwareDatetime
    """Both are cut to the period."""
    added_loss: float
    """The expected loss with this finding, less that without it."""


class LeakBounds(Record):
    """The figures with noisy gates in place of leaky ones. The unit's own are the other bound."""

    expected_loss: float
    end_states: dict[str, float]


class BarrierResults(Record):
    """The part of a unit's result that comes from its barriers."""

    end_states: dict[str, float]
    """Probability per demand, mildest first. With several scenarios, each is named `scenario: end
    state`, here and throughout the unit."""
    barriers: dict[str, BarrierResult]
    event_tree: EventTreeResult
    """That of the first scenario."""
    cause_count: int = 0
    causes: list[CauseResult] = []
    """Up to 200, costliest first."""
    cause_tags: list[TagResult] = []
    """Empty when no cause has a tag."""
    likeliest_causes: dict[str, list[PosteriorCause]] = {}
    """For each end state but the first: up to five causes that it makes likelier. With several
    scenarios, for the last end state of each of the first 24."""
    findings: list[FindingResult] = []
    without_leaks: LeakBounds | None = None
    health: Health | None = None
    """None if no barrier learns or ages."""
