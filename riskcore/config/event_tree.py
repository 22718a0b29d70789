"""The site-file keys of an event tree and its end states: where failed barriers lead."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from riskcore.config.types import Name
from riskcore.errors import suggest
from riskcore.yaml_schema import Invalid, Section
from riskcore.yaml_schema.parsing import Keys

Names = Annotated[
    list[Name],
    BeforeValidator(
        lambda names: [names] if isinstance(names, str) else names,
        json_schema_input_type=Name | list[Name],
    ),
]


class Condition(Section):
    """An outcome of some barriers: those that hold, and those that fail."""

    holds: Names = []
    """Barriers that hold."""
    fails: Names = []
    """Barriers that fail."""

    @property
    def answers(self) -> dict[str, bool]:
        """Whether each barrier fails."""
        return dict.fromkeys(self.holds, False) | dict.fromkeys(self.fails, True)

    def mentions(self, *at: str | int) -> Iterator[tuple[str, Keys]]:
        for barrier, fails in self.answers.items():
            yield barrier, (*at, "fails" if fails else "holds")

    @model_validator(mode="after")
    def _can_happen(self) -> Self:
        if not self.answers:
            raise Invalid("no barrier is named.", "Add 'holds' or 'fails'.")
        for barrier in self.holds:
            if barrier in self.fails:
                raise Invalid(f"'{barrier}' both holds and fails.", "List it once.", ("fails",))
        return self


class EventPath(Condition):
    """One path through the event tree. Barriers that it does not name make no difference."""

    end_state: Name
    """Where it ends."""


class EventTreeKeys(Section):
    """How failed barriers lead to end states."""

    kind: Literal["sequence", "count", "shipp", "paths"]
    """`sequence` stops at the first step that holds; `count` counts the failed steps; `shipp` is a
    sequence that a management failure worsens by one end state; `paths` is a table."""
    steps: list[Annotated[Names, Field(min_length=1)]] = []
    """Barriers in order. A list of barriers is one step, which fails when any of them does."""
    management: Name | None = None
    """For `shipp`: the management and organisational barrier."""
    human: Name | None = None
    """For `shipp`: the human-factor barrier, which counts once every step has failed."""
    paths: Annotated[list[EventPath], Field(max_length=1024)] = []
    """For `paths`: every combination of barriers must follow exactly one of these."""

    def mentions(self) -> Iterator[tuple[str, Keys]]:
        """Yield each barrier that the tree names, and where."""
        for position, step in enumerate(self.steps):
            yield from ((barrier, ("steps", position)) for barrier in step)
        for key in ("management", "human"):
            if barrier := getattr(self, key):
                yield barrier, (key,)
        for position, path in enumerate(self.paths):
            yield from path.mentions("paths", position)

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        needed = {"paths": ["paths"], "shipp": ["steps", "management", "human"]}.get(
            self.kind, ["steps"]
        )
        for key in ("steps", "management", "paths", "human"):
            without_ipl = self.kind == "sequence" and key in self.model_fields_set
            if key in needed and not getattr(self, key) and not without_ipl:
                raise Invalid(f"a tree of kind '{self.kind}' needs '{key}'.", f"Add '{key}'.")
            if key not in needed and getattr(self, key):
                cause = f"a tree of kind '{self.kind}' does not use '{key}'."
                raise Invalid(cause, "Remove it, or change the kind.", (key,))
        for position, step in enumerate(self.steps):
            for barrier in step:
                if step.count(barrier) > 1:
                    cause = f"'{barrier}' is listed twice in one step."
                    raise Invalid(cause, "List it once.", ("steps", position))
        return self


def _shape_of(value: Any) -> str:
    return "(keys)" if isinstance(value, dict | Section) else "(plain)"


class EndStateKeys(Section):
    """An end state that has a name, or says how far the upset goes."""

    name: str = ""
    """What the report calls it."""
    losses: list[Name]
    """The loss categories that it incurs."""
    reaches: (
        Annotated[
            Annotated[Literal["maximum"], Tag("(plain)")]
            | Annotated[dict[Name, float], Field(min_length=1), Tag("(keys)")],
            Discriminator(_shape_of),
        ]
        | None
    ) = None
    """`maximum`, or the value of each key variable named. By default the end state is priced at
    the demand's peak, which is only where the barriers stopped the upset."""

    @field_validator("reaches", mode="before")
    @classmethod
    def _names_the_variable(cls, value: Any) -> Any:
        if value not in (None, "maximum") and not isinstance(value, dict):
            fix = "Write 'maximum', or a key variable and its value, such as {temperature: 420}."
            raise Invalid(f"'{value}' does not say what is reached.", fix)
        return value


EndState = Annotated[
    Annotated[list[Name], Tag("(plain)")] | Annotated[EndStateKeys, Tag("(keys)")],
    Discriminator(_shape_of),
]
EndStateLosses = Annotated[dict[Name, EndState], Field(min_length=2)]
"""The end states, mildest first, each with the loss categories that it incurs."""


def end_state_keys(stated: list[str] | EndStateKeys) -> EndStateKeys:
    """Return an end state in its long form, in whichever form the site file has it."""
    return stated if isinstance(stated, EndStateKeys) else EndStateKeys(losses=stated)


def given_names(end_states: EndStateLosses) -> dict[str, str]:
    """Return the `name` of each end state that has one."""
    long = {key: each for key, each in end_states.items() if isinstance(each, EndStateKeys)}
    return {key: each.name for key, each in long.items() if each.name}


def check_end_states(tree: EventTreeKeys, end_states: EndStateLosses) -> None:
    """Refuse end states that do not fit the event tree."""
    for position, path in enumerate(tree.paths):
        if path.end_state not in end_states:
            raise Invalid(
                f"'{path.end_state}' is not one of the unit's end states.",
                suggest(path.end_state, end_states),
                ("event_tree", "paths", position, "end_state"),
            )
    kind, steps, given = tree.kind, len(tree.steps), len(end_states)
    if kind != "paths" and (given > steps + 1 or (kind != "count" and given <= steps)):
        most = "at most " if kind == "count" else ""
        raise Invalid(
            f"a tree of kind '{kind}' with {steps} steps has {most}{steps + 1} end states, but "
            f"{given} are listed.",
            "Change the steps or the end states so that they match. The safe state counts, "
            "and comes first.",
            ("end_states",),
        )
