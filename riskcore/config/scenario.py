"""The site-file keys of a unit's scenarios: what demands each, and where it leads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from riskcore.config.event_tree import EndState, EndStateLosses, EventTreeKeys, check_end_states
from riskcore.config.key_classes import ASSUMPTION
from riskcore.config.types import Fraction, Label, Name
from riskcore.yaml_schema import Invalid, Section
from riskcore.yaml_schema.parsing import Keys

MIN_FREQUENCY, MAX_FREQUENCY = 1e-15, 1e6  # per year
Frequency = Annotated[float, Field(ge=MIN_FREQUENCY, le=MAX_FREQUENCY)]


class Trigger(Section):
    """The excursions that are a scenario's demands."""

    variable: Name
    """A key variable."""
    side: Literal["low", "high"] | None = None
    """By default, each side on which the variable has a limit."""
    limit: float | None = None
    """In place of the variable's own limit on that side."""

    @model_validator(mode="after")
    def _a_limit_has_a_side(self) -> Self:
        if self.limit is not None and self.side is None:
            raise Invalid("the limit has no side.", "Add 'side: high' or 'side: low'.", ("limit",))
        return self


class ScenarioKeys(Section):
    """One scenario of a LOPA study: an initiating event, its IPLs and its end states."""

    name: str = ""
    """What the report calls it."""
    number: Label = ""
    """Its number in the study."""
    basis: Label = ""
    """Where its frequency and its modifiers come from."""
    cause: Name | None = None
    """Scenarios with the same cause are one initiating event with several consequences. They
    state the same `frequency` and `trigger`."""
    consequence: Name | None = None
    """Scenarios with the same consequence are its causes. They state the same `target_frequency`,
    which is for the sum of their last end states."""
    trigger: Trigger | None = None
    """How its demands show in the data."""
    proposed: Label = ""
    """Why `init` proposed the trigger and its barriers' set points. The report is a draft until
    this is deleted."""
    frequency: Frequency | None = None
    """Of the initiating event, per year, as the study assumed."""
    enabling: dict[Name, Annotated[Fraction, Field(gt=0)]] = {}
    """The probability of each enabling condition. They multiply `frequency`, not the record."""
    modifiers: dict[Name, Fraction] = {}
    """The probability of each conditional modifier, such as ignition. The last end state needs
    them all; otherwise the demand ends in the one before it."""
    target_frequency: Frequency | None = None
    """The most often that the last end state may come, per year."""
    severity: Label = ""
    """Of the consequence, in the study's own words or rank."""
    required_sil: Annotated[int, Field(ge=1, le=4)] | None = None
    """The SIL that the study asks of a SIF for this scenario."""
    recommendations: list[str] = []
    """What the study recommends."""
    event_tree: EventTreeKeys
    """How failed barriers lead to end states."""
    end_states: Annotated[dict[Name, EndState], Field(min_length=1)]
    """The end states, mildest first, each with the loss categories that it incurs."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.trigger is None and self.frequency is None:
            fix = "Add a 'trigger' in the data, a 'frequency' from the study, or both."
            raise Invalid("nothing says how often the scenario is demanded.", fix)
        if self.enabling and self.frequency is None:
            cause = "enabling conditions multiply a 'frequency', and there is none."
            raise Invalid(cause, "Remove them: the demands on record have met them.", ("enabling",))
        check_end_states(self.event_tree, self.end_states)
        return self


@dataclass(frozen=True)
class Scenario:
    """One way from a demand to a loss: an event tree over the unit's barriers, and end states."""

    event_tree: EventTreeKeys
    end_states: EndStateLosses
    id: str = ""
    """Empty for the scenario that a unit's own `event_tree` states, which any episode demands."""
    name: str = ""
    trigger: Trigger | None = None
    frequency: float | None = None
    enabling: dict[str, float] = field(default_factory=dict)
    modifiers: dict[str, float] = field(default_factory=dict)
    target_frequency: float | None = None
    proposed: str = ""
    first_column: int = 0
    """Where its end states begin among those of all the unit's scenarios."""
    number: str = ""
    basis: str = ""
    cause: str | None = None
    consequence: str | None = None
    severity: str = ""
    required_sil: int | None = None
    recommendations: list[str] = field(default_factory=list)

    @property
    def columns(self) -> slice:
        return slice(self.first_column, self.first_column + len(self.end_states))

    @property
    def at(self) -> Keys:
        """Where the unit states it."""
        return ("scenarios", self.id) if self.id else ()

    @property
    def title(self) -> str:
        return self.name or self.id

    @property
    def is_observed(self) -> bool:
        """Whether its demands show in the data."""
        return not self.id or self.trigger is not None

    @property
    def study_rate(self) -> float | None:
        """The demands a year that the study assumed."""
        return self.frequency and self.frequency * prod(self.enabling.values())

    @cached_property
    def barriers(self) -> list[str]:
        return list(dict.fromkeys(key for key, _ in self.event_tree.mentions()))

    @cached_property
    def ordered_steps(self) -> list[tuple[str, ...]]:
        """Its steps in the order in which they act, as far as the event tree tells.

        In a table of paths, a barrier comes after those that fail in every path that names it.
        """
        paths = self.event_tree.paths
        if not paths:
            return [tuple(step) for step in self.event_tree.steps]
        earlier = {
            key: set.intersection(*({*path.fails} for path in paths if key in path.answers)) - {key}
            for key in self.barriers
        }
        chain: list[str] = []
        for key in sorted(earlier, key=lambda key: len(earlier[key])):
            if earlier[key].issuperset(chain):
                chain.append(key)
        return [(key,) for key in chain]


def end_state_names(scenarios: Sequence[Scenario]) -> list[str]:
    """Name the end states of all of a unit's scenarios; with several, each after its scenario."""
    several = len(scenarios) > 1
    return [f"{s.id}: {name}" if several else name for s in scenarios for name in s.end_states]


class ScenarioListKeys(Section):
    """The keys of a unit that state its scenarios: one event tree, or a list of them."""

    event_tree: Annotated[EventTreeKeys, ASSUMPTION] = EventTreeKeys(kind="sequence", steps=[])
    """How failed barriers lead to end states, for a unit without `scenarios`."""
    end_states: Annotated[EndStateLosses, ASSUMPTION] = {}
    """The end states, mildest first, each with the loss categories that it incurs."""
    scenarios: Annotated[dict[Name, ScenarioKeys], ASSUMPTION] = {}
    """In place of those two: the unit's scenarios, by id."""

    @property
    def all_scenarios(self) -> list[Scenario]:
        """The unit's scenarios. The keys `event_tree` and `end_states` state one."""
        return self._all_scenarios

    @cached_property
    def _all_scenarios(self) -> list[Scenario]:  # under a public name, it would pass for a key
        if not self.scenarios:
            return [Scenario(self.event_tree, self.end_states)]
        scenarios, column = [], 0
        for key, keys in self.scenarios.items():
            scenarios.append(Scenario(id=key, first_column=column, **dict(keys)))
            column += len(keys.end_states)
        return scenarios

    @property
    def all_end_states(self) -> EndStateLosses:
        """The end states of all the scenarios, under the names that the result gives them."""
        stated = (each for scenario in self.all_scenarios for each in scenario.end_states.values())
        return dict(zip(self.end_state_names, stated, strict=True))

    @property
    def end_state_names(self) -> list[str]:
        """The names that the result gives the end states of all the scenarios."""
        return self._end_state_names

    @cached_property
    def _end_state_names(self) -> list[str]:
        return end_state_names(self.all_scenarios)

    def check_scenarios(self) -> None:
        """Refuse a unit that states its scenarios in both ways, in neither, or at odds."""
        for key in ("event_tree", "end_states"):
            if self.scenarios and key in self.model_fields_set:
                cause = f"a unit with 'scenarios' has no '{key}' of its own."
                raise Invalid(cause, "Move it into a scenario.", (key,))
            if not self.scenarios and key not in self.model_fields_set:
                raise Invalid(f"'{key}' is missing.", f"Add the key '{key}', or 'scenarios'.")
        if not self.scenarios:
            check_end_states(self.event_tree, self.end_states)
        self._check_shared("cause", "frequency")
        self._check_shared("cause", "trigger")
        self._check_shared("consequence", "target_frequency")

    def _check_shared(self, link: str, key: str) -> None:
        """Refuse scenarios that have the same `link` and differ in `key`."""
        first_with: dict[str, str] = {}
        for name, scenario in self.scenarios.items():
            if (shared := getattr(scenario, link)) is None:
                continue
            first = first_with.setdefault(shared, name)
            if getattr(scenario, key) != getattr(self.scenarios[first], key):
                raise Invalid(
                    f"'{name}' and '{first}' share the {link} '{shared}', but not its '{key}'.",
                    f"Give both the same '{key}', or each a '{link}' of its own.",
                    ("scenarios", name, link),
                )
