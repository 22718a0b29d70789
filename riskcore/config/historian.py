"""The site-file keys of a unit's historian data: tags, limits, windows and planned downtime."""

from datetime import datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import model_validator

from riskcore.config.dismissals import DismissalKeys
from riskcore.config.key_classes import ASSUMPTION
from riskcore.config.safety_functions import Signal
from riskcore.config.sources import Names, Source
from riskcore.config.types import Duration, Moment, Name, to_instant
from riskcore.yaml_schema import Invalid, Section
from riskcore.yaml_schema.parsing import Keys


class Running(Section):
    """The condition under which the unit runs. While the tag is unknown, it counts as running."""

    tag: Name
    """A tag in the source, or the name of a variable."""
    above: float | None = None
    """The unit runs while the tag is above this."""
    below: float | None = None
    """The unit runs while the tag is below this."""
    states: Names = []
    """The unit runs while the tag is in one of these states, such as RUN or 1."""
    start_up: Duration | None = None
    """How long after each restart is still excluded. An overshoot in that time, beyond the limit
    opposite to the stopped value, still counts."""

    @model_validator(mode="after")
    def _one_condition(self) -> Self:
        if bool(self.states) == (self.above is not None or self.below is not None):
            raise Invalid(
                "needs one kind of condition.", "Give 'states', or else 'above', 'below' or both."
            )
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise Invalid("the unit could never be running.", "Make 'above' less than 'below'.")
        return self


class Shutdown(Section):
    """A planned stop, in the site's time zone."""

    start: Moment
    """When it began."""
    end: Moment
    """When it was over. A bare date includes the whole of that day."""
    reason: str = ""
    """What the report calls it."""

    def span(self, timezone: str) -> tuple[datetime, datetime]:
        return to_instant(self.start, timezone), to_instant(self.end, timezone, end=True)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start, end = self.span("UTC")
        if end <= start:
            raise Invalid("the shutdown does not end after it starts.", "Correct it.", ("end",))
        return self


class Variable(Section):
    """A tag with a name of its own and, for a key variable, limits."""

    tag: Name
    """The column or tag in the source."""
    unit: str = ""
    """The engineering unit, for labels."""
    target: float | None = None
    """The set point, at which the loss is zero."""
    low: float | None = None
    """A good sample below this is an excursion."""
    high: float | None = None
    """A good sample above this is an excursion."""
    key: bool = False
    """Whether this variable's excursions are demands on the barriers."""
    valid_range: tuple[float, float] | None = None
    """The lowest and highest reading that the sensor can truly give. Others are dropped."""
    hold: Duration | None = None
    """The age up to which a value holds, if it differs from the source's."""
    stuck_after: Duration | None = None
    """How long the same value means a stuck sensor, whether or not the tag normally moves."""
    proposed: tuple[float | None, float | None] | None = None
    """The limits that `init` proposed. The report says so while `low` or `high` is the same."""

    def side_of(self, value: float) -> int:
        """Return 1 for a value above normal operation, -1 for one below it, and 0 if unclear."""
        if self.target is not None:
            return (value > self.target) - (value < self.target)
        if self.low is None or self.high is None:
            return 1 if self.low is None else -1
        return (value >= self.high) - (value <= self.low)

    @model_validator(mode="after")
    def _range_leaves_room_for_excursions(self) -> Self:
        if self.valid_range:
            lowest, highest = self.valid_range
            limits = [limit for limit in (self.low, self.high) if limit is not None]
            if lowest >= highest or any(not lowest < limit < highest for limit in limits):
                raise Invalid(
                    "the valid range must reach beyond the limits, or no excursion could be seen.",
                    "Give the sensor's whole range, as [lowest, highest].",
                    ("valid_range",),
                )
        return self

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise Invalid(
                f"the low limit {self.low:g} is not below the high limit {self.high:g}.",
                "Swap or correct 'low' and 'high'.",
                ("low",),
            )
        if self.key and self.low is None and self.high is None:
            raise Invalid("a key variable has no limit.", "Add 'low', 'high' or both.")
        if self.target is not None and (
            (self.low is not None and self.target < self.low)
            or (self.high is not None and self.target > self.high)
        ):
            raise Invalid(
                f"the target {self.target:g} is outside the limits.",
                "Correct 'target', 'low' or 'high'.",
                ("target",),
            )
        return self


class DataKeys(DismissalKeys):
    """The keys of a unit that describe its historian data."""

    source: Source = Source.model_construct()
    """Where the historian data is. Without it, a unit is priced from its scenarios' frequencies."""
    window: Annotated[Duration, ASSUMPTION] = timedelta(minutes=30)
    """The length of one step of the risk profile."""
    variables: Annotated[dict[Name, Variable], ASSUMPTION] = {}
    """The tags that have names and limits."""
    other_tags: Annotated[Literal["all"] | list[Name], ASSUMPTION] = []
    """Further tags used as evidence: a list, or `all`."""
    running: Annotated[Running | None, ASSUMPTION] = None
    """When the unit is running. Other time is excluded as planned downtime."""
    shutdowns: Annotated[list[Shutdown], ASSUMPTION] = []
    """Planned stops, which are excluded."""

    @property
    def has_source(self) -> bool:
        return "source" in self.model_fields_set

    @property
    def key_variables(self) -> dict[str, Variable]:
        return {name: variable for name, variable in self.variables.items() if variable.key}

    @property
    def signals(self) -> dict[Keys, Signal]:
        """The records of trips and bypasses, which only a unit with barriers has."""
        return {}
