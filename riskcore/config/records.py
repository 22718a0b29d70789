"""The site-file keys of the plant's records: its registers, logs, journal and action list."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from riskcore.config.key_classes import ASSUMPTION
from riskcore.config.sources import LogSource
from riskcore.config.types import Duration, Name
from riskcore.yaml_schema import Invalid, Section

IGNORE = "ignore"

Industry = Literal[
    "refining",
    "petrochemicals",
    "gas_processing",
    "food_and_cold_storage",
    "nitrogen_fertiliser",
    "pulp_and_paper",
    "other_organic_chemicals",
    "inorganic_chemicals_and_gases",
    "plastics_and_resins",
    "other_chemicals",
    "terminals_and_distribution",
    "ethanol",
    "farm_ammonia_supply",
    "power",
    "water_and_wastewater",
    "other",
    "all",
]
ActionColumn = Literal[
    "id", "action", "owner", "due", "closed", "opened", "status", "unit", "option", "scenario"
]


def _month(value: Any) -> str:
    if not (match := re.fullmatch(r"((?:19|2[01])\d\d-(?:0[1-9]|1[0-2]))(?:-01)?", str(value))):
        raise Invalid(f"'{value}' is not a month.", "Write it as YYYY-MM, such as 2025-03.")
    return match[1]


def _cells(value: Any) -> Any:
    if isinstance(value, list):
        return ["" if cell is None else cell for cell in value]
    return [] if value is None else [value]


Month = Annotated[str, PlainValidator(_month, json_schema_input_type=str)]
Cells = Annotated[list[str], BeforeValidator(_cells, json_schema_input_type=str | list[str])]
"""What one or more cells of a log hold. An empty text stands for a blank cell."""


class PlantRecord(LogSource):
    """A table of the plant's own records, and the rows of it that belong to the unit."""

    where: Annotated[dict[Name, Cells], ASSUMPTION] = {}
    """Keeps only the rows with one of these values in each column named, such as this unit's."""


class CountedRecord(PlantRecord):
    """A record whose events are counted by month."""

    since: Annotated[Month | None, ASSUMPTION] = None
    """The first month to learn from. By default, that of the first row."""
    half_life: Annotated[Duration | None, ASSUMPTION] = None
    """Forgetting: a month this long ago counts half. By default nothing is forgotten."""


class Incidents(CountedRecord):
    """Monthly counts with a column for each end state, or a register with a row for each event."""

    columns: Annotated[
        dict[Literal["date", "severity", "count", "tier", "scenario", "cost"], Name], ASSUMPTION
    ] = {}
    """The headings of these columns, where they are not recognised."""
    severities: Annotated[dict[Name, Name], ASSUMPTION] = {}
    """The end state that each of the plant's own severity names stands for, or `ignore`."""
    safe_recorded: Annotated[bool | None, ASSUMPTION] = None
    """Whether demands that ended in the first end state are counted. By default, if the record
    has a column or a row for them."""


class GammaPrior(Section):
    """A gamma distribution, which may be written `[shape, rate]`."""

    shape: Annotated[float, Field(ge=0.5, le=1000)]
    """From 0.5 to 1000. The larger, the surer."""
    rate: Annotated[float, Field(ge=1e-9, le=1e6)]
    """The mean is shape / rate."""

    @model_validator(mode="before")
    @classmethod
    def _pair(cls, value: Any) -> Any:
        listed = isinstance(value, list) and len(value) == 2
        return dict(zip(("shape", "rate"), value, strict=True)) if listed else value


_Gamma = Annotated[
    GammaPrior, BeforeValidator(lambda v: v, json_schema_input_type=GammaPrior | list[float])
]


class Precursor(Section):
    """A basic event whose monthly rate has a gamma(α, β) prior, and α and β priors of their own."""

    column: Name | None = None
    """What the log calls it, if not by the event's own name."""
    alpha: _Gamma | None = None
    """The prior of α. By default, a weak one."""
    beta: _Gamma | None = None
    """The prior of β, in months. By default, one centred on the fault tree's own figure."""
    exposure: Duration | None = None
    """For an event with a plain probability: the time that this refers to. By default a month."""

    @model_validator(mode="after")
    def _both_priors(self) -> Self:
        if (self.alpha is None) != (self.beta is None):
            raise Invalid("only one of 'alpha' and 'beta' is given.", "Give both, or neither.")
        if self.beta and self.beta.shape < 2:
            cause = "with a shape below 2, the rate has no useful mean."
            raise Invalid(cause, "Give 'beta' a shape of 2 or more.", ("beta",))
        return self


def _bare_events(value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        return {name: {} for name in value}
    return {name: each or {} for name, each in value.items()} if isinstance(value, dict) else value


class Precursors(CountedRecord):
    """Monthly counts with a column for each basic event, or a register with a row for each."""

    columns: Annotated[dict[Literal["date", "event", "count"], Name], ASSUMPTION] = {}
    """The headings of these columns, where they are not recognised."""
    cumulative: Annotated[bool, ASSUMPTION] = False
    """Whether each count is the total so far."""
    events: Annotated[
        dict[Name, Precursor],
        Field(min_length=1),
        BeforeValidator(_bare_events, json_schema_input_type=dict[Name, Precursor] | list[Name]),
        ASSUMPTION,
    ]
    """The basic events that are counted, as a list of names or each with its prior."""


class Maintenance(PlantRecord):
    """The maintenance log: a row for each proof test or replacement of a barrier or its parts."""

    columns: Annotated[
        dict[Literal["date", "barrier", "item", "action", "status", "result"], Name], ASSUMPTION
    ] = {}
    """The headings of these columns, where they are not recognised."""
    items: Annotated[dict[Name, Name], ASSUMPTION] = {}
    """The barrier or part that each of the log's own names stands for, or `ignore`."""
    actions: Annotated[dict[Name, Literal["test", "replace", "ignore"]], ASSUMPTION] = {}
    """What each of the log's own kinds of work counts as."""
    statuses: Annotated[dict[str, Literal["done", "ignore"]], ASSUMPTION] = {}
    """Whether each of the log's own statuses, or a word of one, means that the work was done."""
    results: Annotated[dict[Name, Literal["pass", "fail"]], ASSUMPTION] = {}
    """What each of the log's own results of a test means."""
    other_items: Annotated[Literal["refuse", "ignore"], ASSUMPTION] = "refuse"
    """What to do with rows about equipment that the barriers do not name."""


class Journal(PlantRecord):
    """The control system's event journal: a row for each change of state, or each interval."""

    columns: Annotated[dict[Literal["time", "end", "event", "state"], Name], ASSUMPTION] = {}
    """The headings of these columns, where they are not recognised. `end` must always be named."""


class ActionList(PlantRecord):
    """The site's own list of actions: a row for each, with its owner and its dates."""

    columns: dict[ActionColumn, Name] = {}
    """The headings of these columns, where they are not recognised."""
