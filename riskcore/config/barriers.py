"""The site-file keys of a unit's barriers (IPLs): PFDs, proof tests, and findings on them."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from riskcore.config.dismissals import DismissalKeys
from riskcore.config.event_tree import Condition
from riskcore.config.key_classes import ASSUMPTION
from riskcore.config.records import IGNORE, Incidents, Journal, Maintenance, Precursors
from riskcore.config.safety_functions import Signal, Subsystem, TestInterval
from riskcore.config.scenario import ScenarioListKeys
from riskcore.config.types import (
    Amount,
    Duration,
    Estimate,
    Label,
    Moment,
    Name,
    Positive,
    Probability,
    SitePath,
)
from riskcore.errors import suggest
from riskcore.yaml_schema import Invalid, Section
from riskcore.yaml_schema.parsing import Keys

_FINDING_STATES = ("out_of_service", "failed", "working")
_NEEDS = {
    "top": "fault_tree",
    "mission_hours": "fault_tree",
    "components": "fault_tree",
    "test_cost": "test_interval",
    "test_grace": "test_interval",
    "node": "network",
    "state": "network",
}


class Finding(Section):
    """An audit result or outage, about a barrier, a fault tree's event or a network's node."""

    barrier: Name | None = None
    """The barrier concerned. With `event` or `node`, it only says whose model is meant."""
    event: Name | None = None
    """A basic event, house event or gate of a fault tree."""
    node: Name | None = None
    """A node of a network."""
    state: Name | None = None
    """`out_of_service` or `failed`; for an event also `working`; for a node, one of its states."""
    probability: Probability | None = None
    """In place of `state`: the probability of failure of the barrier or event, as found."""
    start: Moment | None = None
    """When it began to apply. Without this, it always has."""
    end: Moment | None = None
    """When it ceased to apply; a date includes that day. Without this, it still applies."""
    note: str = ""
    """What the report says about it, such as the audit's reference."""

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if (self.event and self.node) or not (self.barrier or self.event or self.node):
            raise Invalid("a finding is about one thing.", "Give 'barrier', 'event' or 'node'.")
        if self.node and (self.state is None or self.probability is not None):
            raise Invalid("a finding on a node gives its state.", "Give 'state' alone.")
        if (self.state is None) == (self.probability is None):
            raise Invalid("a finding gives one value.", "Give either 'state' or 'probability'.")
        if self.state and not self.node and self.state not in _FINDING_STATES:
            cause = f"'{self.state}' is not a state of a barrier or an event."
            raise Invalid(cause, suggest(self.state, _FINDING_STATES), ("state",))
        if self.state == "working" and not self.event:
            cause = "a barrier that works can still fail on demand."
            raise Invalid(cause, "Give the 'probability' that was found, or end the outage.")
        return self


class Branch(Condition):
    """A barrier's conditional PFD, given certain outcomes of other barriers."""

    probability: Probability
    """The probability that it then fails."""


class TestedComponent(Section):
    """A gate or an event of a fault tree that is proof-tested on a schedule of its own."""

    test_interval: TestInterval
    """The time between its tests."""
    test_cost: Amount | None = None
    """The cost of one test. With it, the report compares intervals."""
    test_grace: Duration | None = None
    """How late a test may be before it is called overdue."""
    since: Moment | None = None
    """When it was new, if not with its barrier."""


class WearOut(Section):
    """A Weibull lifetime. A proof test reveals a failure; only a replacement removes the wear."""

    scale_hours: Positive
    """The age by which 63% have failed."""
    shape: Annotated[float, Field(gt=0, le=50)]
    """Above 1, the failure rate rises with age."""


class Barrier(Section):
    """One barrier (IPL). Its PFD is a number, or comes from rates, a fault tree or a network."""

    name: str = ""
    """What the report calls it."""
    basis: Label = ""
    """Where its figures come from, such as a study's sheet or a vendor's certificate."""
    probability: Probability | None = None
    """The probability that it fails on demand."""
    strength: Annotated[float, Field(ge=0.01, le=1e9)] | None = None
    """If it learns: how many demands the stated probability is worth. By default, few."""
    mitigates: bool = False
    """Whether it acts after the top event, and so stands on the right of the bow-tie."""
    learns: bool = True
    """False keeps it as stated, whatever the `incidents` and its trips say."""
    rate_per_hour: Estimate | None = None
    """The rate of failures that stay hidden until a test. It may go with `probability`."""
    weibull: WearOut | None = None
    """Beside or in place of those, for a barrier that wears out."""
    subsystems: dict[Name, Subsystem] = {}
    """For a safety instrumented function: its subsystems, all of which must work."""
    fault_tree: SitePath | None = None
    """A fault tree in YAML, Open-PSA MEF or Galileo, whose top event is the barrier's failure."""
    top: Name | None = None
    """The gate of that tree to use, if it has several top events."""
    mission_hours: Annotated[float, Field(ge=0)] | None = None
    """The time at which the tree is solved. By default its own, or 8760."""
    since: Moment | None = None
    """In place of `mission_hours`: when it was new, so that it ages with the calendar."""
    test_interval: TestInterval | None = None
    """The time between the tests that restore it."""
    test_cost: Amount | None = None
    """The cost of one test. With it, the report compares intervals."""
    test_grace: Duration | None = None
    """How late a test may be before it is called overdue."""
    components: dict[Name, TestedComponent] = {}
    """Gates or events of its fault tree that have their own test intervals."""
    network: SitePath | None = None
    """A Bayesian network in YAML, BIF, XMLBIF or XDSL."""
    node: Name | None = None
    """The node of that network that stands for the barrier."""
    state: Name | None = None
    """The state of that node in which the barrier has failed."""
    independent: bool = False
    """Gives the barrier its own copy of its model, sharing no cause with other barriers."""
    tags: list[Name] = []
    """Kinds of cause, such as human or natural, for those of its causes that have none."""
    given: list[Branch] = []
    """Probabilities that depend on earlier barriers. The first that applies is used."""
    required_sil: Annotated[int, Field(ge=1, le=4)] | None = None
    """The safety integrity level that its PFDavg must reach."""
    tripped: Signal | None = None
    """Where the plant records that it acted."""
    bypassed: Signal | None = None
    """Where the plant records that it was bypassed. It counts as failed meanwhile."""
    set_point: dict[Name, float] = {}
    """By key variable, the value beyond which it acts. It shows which barriers an episode has
    already passed and, with `tripped`, when a trip was missed."""
    confirmed_failures: list[Moment] = []
    """The day of each demand on which it is known to have failed."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        numbers = self.has_lifetime or self.probability is not None
        if numbers + bool(self.subsystems) + bool(self.fault_tree) + bool(self.network) != 1:
            raise Invalid(
                "the probability of failure must be stated in exactly one way.",
                "Give one of 'probability', 'rate_per_hour', 'weibull', 'subsystems', 'fault_tree' "
                "or 'network'.",
            )
        for key, needs in _NEEDS.items():
            if getattr(self, key) not in (None, {}) and getattr(self, needs) is None:
                raise Invalid(f"'{key}' goes with '{needs}'.", "Remove it.", (key,))
        if self.network and not self.node:
            raise Invalid("'node' is missing.", "Name the node that stands for this barrier.")
        if self.since and self.mission_hours is not None:
            raise Invalid("both 'since' and 'mission_hours' set the time.", "Keep one.", ("since",))
        if self.strength and not self.learns:
            raise Invalid("a barrier that does not learn has no 'strength'.", "Remove one of them.")
        return self

    @model_validator(mode="after")
    def _can_age(self) -> Self:
        for key in ("test_interval", "since"):
            if getattr(self, key) and not (self.has_lifetime or self.has_tree):
                fix = "Give it a 'rate_per_hour', 'weibull' or 'fault_tree', or remove this."
                raise Invalid(f"a barrier that does not age has no '{key}'.", fix, (key,))
        if (self.has_lifetime or self.test_interval or self.tested_parts) and not self.since:
            fix = "Add the date when it was new, or of a test from which the schedule runs."
            raise Invalid("a barrier that ages needs 'since'.", fix)
        return self

    @model_validator(mode="after")
    def _subsystems_are_tested(self) -> Self:
        for key, subsystem in self.subsystems.items():
            if not (interval := subsystem.test_interval or self.test_interval):
                fix = "Give it, or the whole barrier, a 'test_interval'."
                raise Invalid("the subsystem is never proof-tested.", fix, ("subsystems", key))
            if subsystem.test_coverage < 1 and subsystem.mission_time < interval:
                cause = "the mission time is shorter than the test interval."
                raise Invalid(cause, "Correct one of them.", ("subsystems", key, "mission_time"))
        return self

    @property
    def is_function(self) -> bool:
        """Whether it is reported as a safety function, with a PFDavg and a SIL band."""
        return bool(self.subsystems or self.required_sil or self.signals or self.confirmed_failures)

    @property
    def has_tree(self) -> bool:
        return bool(self.fault_tree or self.subsystems)

    @property
    def tested_parts(self) -> dict[str, TestedComponent | Subsystem]:
        """The components or subsystems that have test intervals of their own."""
        own = {key: each for key, each in self.subsystems.items() if each.test_interval}
        return {**self.components, **own}

    @property
    def signals(self) -> dict[str, Signal]:
        stated = {"tripped": self.tripped, "bypassed": self.bypassed}
        return {key: signal for key, signal in stated.items() if signal}

    @property
    def has_lifetime(self) -> bool:
        return self.rate_per_hour is not None or self.weibull is not None


def _bare_probability(value: Any) -> Any:
    keyed = isinstance(value, Barrier) or (isinstance(value, dict) and "low" not in value)
    return value if keyed else {"probability": value}


_BARE = BeforeValidator(_bare_probability, json_schema_input_type=Barrier | Probability)


class BarrierKeys(ScenarioListKeys, DismissalKeys):
    """The keys of a unit that describe its barriers, its event tree and its records."""

    barriers: Annotated[dict[Name, Annotated[Barrier, _BARE]], ASSUMPTION]
    """The safety barriers, by id."""
    findings: Annotated[list[Finding], ASSUMPTION] = []
    """Audit results and outages, which change the barriers while they apply."""
    incidents: Incidents | None = None
    """The plant's record of how its demands ended, from which the barriers learn."""
    precursors: Precursors | None = None
    """The plant's counts of basic events, from which those learn."""
    maintenance: Maintenance | None = None
    """The plant's log of tests and replacements. Without it, tests are taken to be on time."""
    journal: Journal | None = None
    """The control system's event journal, for barriers whose trips or bypasses it records."""

    @property
    def signals(self) -> dict[Keys, Signal]:
        """Each barrier's `tripped` and `bypassed`, by the keys that lead to it."""
        return {
            ("barriers", key, kind): signal
            for key, barrier in self.barriers.items()
            for kind, signal in barrier.signals.items()
        }

    def learns(self, key: str) -> bool:
        """Tell whether a barrier is updated from the incidents, or from its own trips."""
        barrier = self.barriers[key]
        own = (barrier.tripped or barrier.confirmed_failures) and not barrier.given
        return barrier.learns and bool(self.incidents or own)

    @model_validator(mode="after")
    def _events_have_a_journal(self) -> Self:
        for at, signal in self.signals.items():
            if signal.event and not self.journal:
                fix = "Give the unit a 'journal', or name a 'tag'."
                raise Invalid("the unit has no journal to find this event in.", fix, (*at, "event"))
            if not signal.event or (self.journal and "end" in self.journal.columns):
                continue
            by_interval = "If each row has its own end, name 'end' in the journal's 'columns'."
            if not signal.states:
                fix = f"List those that mean {at[-1]}. {by_interval}"
                raise Invalid("'states' is missing.", fix, at)
            if at[-1] == "bypassed" and not signal.normal:
                fix = "Add 'normal' with the journal's word for that, such as [NORMAL]."
                raise Invalid("nothing says which rows end a bypass.", f"{fix} {by_interval}", at)
        return self

    def _mentions(self) -> Iterator[tuple[str, Keys]]:
        for scenario in self.all_scenarios:
            for barrier, at in scenario.event_tree.mentions():
                yield barrier, (*scenario.at, "event_tree", *at)
        for key, keys in self.barriers.items():
            for position, branch in enumerate(keys.given):
                yield from branch.mentions("barriers", key, "given", position)
        for position, finding in enumerate(self.findings):
            if finding.barrier:
                yield finding.barrier, ("findings", position, "barrier")
        for position, dismissal in enumerate(self.dismissed):
            if dismissal.barrier:
                yield dismissal.barrier, ("dismissed", position, "barrier")

    @model_validator(mode="after")
    def _names_are_barriers(self) -> Self:
        for barrier, at in self._mentions():
            if barrier not in self.barriers:
                cause = f"'{barrier}' is not one of the unit's barriers."
                raise Invalid(cause, suggest(barrier, self.barriers), at)
        return self

    @model_validator(mode="after")
    def _records_fit(self) -> Self:
        states = [name for scenario in self.all_scenarios for name in scenario.end_states]
        for word, state in self.incidents.severities.items() if self.incidents else ():
            if state not in (*states, IGNORE):
                cause = f"'{state}' is not one of the unit's end states."
                fix = suggest(state, [*states, IGNORE])
                raise Invalid(cause, fix, ("incidents", "severities", word))
        return self

    @model_validator(mode="after")
    def _end_states_fit_the_tree(self) -> Self:
        self.check_scenarios()
        return self
