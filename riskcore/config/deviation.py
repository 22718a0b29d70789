"""The site-file keys that choose a unit's deviation model and its training history."""

import re
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from riskcore.config.historian import DataKeys
from riskcore.config.key_classes import ASSUMPTION
from riskcore.config.sources import LogSource
from riskcore.config.types import (
    Duration,
    Moment,
    Name,
    format_duration,
    parse_duration,
    to_instant,
)
from riskcore.period import Period
from riskcore.yaml_schema import Invalid, Section


class Training(Section):
    """The stretch of history to learn from. It always ends before the reported period."""

    start: Moment | None = None
    """By default, twelve months before the period."""
    end: Moment | None = None
    """By default, the start of the period."""


class AbnormalLog(LogSource):
    """A table with a row for each period that the plant judged abnormal."""

    start: Annotated[Name | None, ASSUMPTION] = None
    """The column with each period's start, unless it is called `start` or `from`."""
    end: Annotated[Name | None, ASSUMPTION] = None
    """The column with each period's end, unless it is called `end` or `to`."""


def _together(value: Any) -> Any:
    if value in ("all", "any"):
        return value
    if not re.fullmatch("[1-9][0-9]{0,5}", str(value)):
        raise Invalid(f"'{value}' is not a count.", "Write all, any or a whole number from 1.")
    return int(value)


JointCount = Annotated[Literal["all", "any"] | int, BeforeValidator(_together)]


_MIN_RENEW_AFTER = timedelta(minutes=5)


def _renew_after(value: Any) -> timedelta | Literal["never"]:
    if str(value).strip().lower() == "never":
        return "never"
    try:
        length = parse_duration(value)
    except Invalid as error:
        raise Invalid(error.cause, "Write a time such as 8h or 1d, or 'never'.") from None
    if length < _MIN_RENEW_AFTER:
        cause = f"'{value}' is too short for the barriers to answer one demand and meet the next."
        raise Invalid(cause, "Give at least 5min. One shift, 8h, is usual.")
    return length


RenewAfter = Annotated[
    timedelta | Literal["never"],
    PlainValidator(_renew_after, json_schema_input_type=str),
    PlainSerializer(lambda v: v if v == "never" else format_duration(v), return_type=str),
]


class Deviation(Section):
    """How the probability of deviation is found."""

    model: Annotated[Literal["tan", "auto", "monitor", "neural", "joint", "given"], ASSUMPTION] = (
        "tan"
    )
    """`tan`, `neural` and `monitor` learn from history, and `auto` takes the best of the three.
    `joint` is the probability that key variables are outside together. `given` reads `tag`."""
    horizon: Annotated[Duration, ASSUMPTION] = timedelta(hours=2)
    """How far ahead the probability looks, and the longest lull within one episode."""
    renew_after: Annotated[RenewAfter, ASSUMPTION] = timedelta(hours=8)
    """The longest that one demand lasts, by convention one shift. If a key variable is then still
    or again beyond its limit, another demand begins. With `never`, an episode is one demand."""
    tag: Annotated[Name | None, ASSUMPTION] = None
    """The column that holds the probability, for the `given` model."""
    targets: Annotated[Name | None, ASSUMPTION] = None
    """A column of past probabilities for the `neural` model to learn, in place of episodes."""
    together: Annotated[JointCount | None, ASSUMPTION] = None
    """How many key variables must deviate at once, for the `joint` model. By default `all`."""
    log: AbnormalLog | None = None
    """The plant's own log of abnormal periods. Each counts as an episode."""
    near_episode: Annotated[float, Field(gt=0, le=1), ASSUMPTION] = 0.2
    """The report explains every stretch in which the probability reached this."""
    train: Annotated[Training, ASSUMPTION] = Training()
    """The stretch of history to learn from."""

    @model_validator(mode="after")
    def _keys_suit_the_model(self) -> Self:
        if self.model == "given" and self.tag is None:
            raise Invalid("the 'given' model has no column.", "Add 'tag' with the column's name.")
        for key, model in (("tag", "given"), ("targets", "neural"), ("together", "joint")):
            if self.model != model and getattr(self, key) is not None:
                fix = f"Remove it, or set 'model: {model}'."
                raise Invalid(f"only the '{model}' model reads '{key}'.", fix, (key,))
        return self

    @property
    def tags(self) -> list[str]:
        """The tags that the model needs beyond the unit's variables and other tags."""
        return [tag for tag in (self.tag, self.targets) if tag]

    def history_start(self, period: Period) -> datetime:
        """Return from when data is needed: far enough back to see an episode under way."""
        start = self.train.start
        wanted = to_instant(start, period.timezone) if start else period.shifted(-12).start
        return min(wanted, period.start - 2 * self.horizon)


class DeviationKeys(DataKeys):
    """The keys of a unit that describe its data and its deviation model."""

    deviation: Deviation = Deviation()
    """How the probability of deviation is found."""

    @model_validator(mode="after")
    def _something_to_predict(self) -> Self:
        deviation, keys = self.deviation, len(self.key_variables)
        if self.has_source and (deviation.model != "given" or deviation.log) and not keys:
            raise Invalid(
                "no variable is a key variable, so there is no deviation to predict.",
                "Give at least one variable limits and 'key: true'.",
                ("variables",),
            )
        if isinstance(deviation.together, int) and deviation.together > keys:
            cause = (
                f"{deviation.together} key variables cannot deviate together: the unit has {keys}."
            )
            raise Invalid(cause, "Ask for fewer, or add key variables.", ("deviation", "together"))
        if any(variable.tag == deviation.targets for variable in self.key_variables.values()):
            cause = f"'{deviation.targets}' is a key variable, so it cannot hold the targets."
            raise Invalid(cause, "Name a column of probabilities.", ("deviation", "targets"))
        return self
