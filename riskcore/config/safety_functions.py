"""The site-file keys of a safety instrumented function (SIF): its subsystems and its signals."""

import re
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from riskcore.config.records import Cells
from riskcore.config.types import Amount, Duration, Fraction, Moment, Name
from riskcore.period import YEAR
from riskcore.yaml_schema import Invalid, Section
from riskcore.yaml_schema.ranges import rangeable

MAX_CHANNELS = 16
MAX_BARE_RATE = 2e-4
"""A failure every seven months [1/h]. A higher rate is taken for one in another unit."""

_HOURS_A_YEAR = YEAR / timedelta(hours=1)
_PER_HOUR = {"fit": 1e-9, "/h": 1.0, "/y": 1 / _HOURS_A_YEAR}
_RATE = re.compile(r"([\d.]+(?:e[-+]?\d+)?) ?(?:(fit)|(?:/|per )(?:(h)(?:r|our)?|(y)(?:r|ear)?))?")


class Voting(NamedTuple):
    """K-out-of-N voting: the subsystem works while `needed` of its `channels` do."""

    needed: int
    channels: int

    def __str__(self) -> str:
        return f"{self.needed}oo{self.channels}"


def parse_voting(value: Any) -> Voting:
    """Parse a voting such as 2oo3.

    >>> parse_voting("2oo3")
    Voting(needed=2, channels=3)
    """
    fix = "Write KooN, such as 1oo1, 1oo2 or 2oo3: K of the N channels must work for it to act."
    text = str(value).strip().lower()
    if re.fullmatch(r"\d+oo\d+d", text):
        cause = f"'{value}' changes its voting on a detected failure, which is not modelled."
        raise Invalid(cause, "Give this barrier a 'fault_tree', or its maker's 'probability'.")
    if not (match := re.fullmatch(r"(\d{1,3})oo(\d{1,3})", text)):
        raise Invalid(f"'{value}' is not a voting.", fix)
    voting = Voting(int(match[1]), int(match[2]))
    if not 1 <= voting.needed <= voting.channels:
        raise Invalid(f"'{value}' needs {voting.needed} of {voting.channels} channels.", fix)
    if voting.channels > MAX_CHANNELS:
        cause = f"'{value}' has more than {MAX_CHANNELS} channels."
        raise Invalid(cause, "Give this barrier a 'fault_tree'.")
    return voting


def parse_failure_rate(value: Any) -> float:
    """Parse a failure rate [1/h]: a number per hour, or text with the unit FIT, /h or /y.

    >>> [f"{parse_failure_rate(rate):.3g}" for rate in (5e-7, "500 FIT", "0.004383/y")]
    ['5e-07', '5e-07', '5e-07']
    """
    match = _RATE.fullmatch(str(value).strip().lower())
    if not match or not re.fullmatch(r"(?:\d+\.?\d*|\.\d+)(?:e.*)?", match[1]):
        fix = "Give failures per hour, such as 5.0e-7, or add a unit: '500 FIT' or '0.0044/y'."
        raise Invalid(f"'{value}' is not a failure rate.", fix)
    number, unit = float(match[1]), match[2] or "".join(f"/{u}" for u in match.groups()[2:] if u)
    if not unit and number > MAX_BARE_RATE:
        likely = f"{number:g} FIT" if number >= 1 else f"{number:g}/y"
        raise Invalid(
            f"{number:g} is read per hour, which is a failure every {1 / number:,.3g} hours.",
            f"If it is per year or in FIT, add the unit, as in '{likely}'. If it is right, write "
            f"'{number:g}/h'.",
        )
    rate = number * _PER_HOUR[unit or "/h"]
    if rate > 1:
        raise Invalid(f"'{value}' is more than one failure an hour.", "Check its unit.")
    return rate


if TYPE_CHECKING:
    FailureRate = float
else:
    FailureRate = rangeable(
        Annotated[float, PlainValidator(parse_failure_rate, json_schema_input_type=float | str)]
    )


def _a_day_or_more(interval: timedelta) -> timedelta:
    if interval < timedelta(days=1):
        raise Invalid("the interval is under a day.", "Give a time such as 7d, 6 months or 1y.")
    return interval


TestInterval = Annotated[Duration, AfterValidator(_a_day_or_more)]


class Subsystem(Section):
    """Identical channels that vote: the sensors, the logic solver or the final elements."""

    name: str = ""
    """What the report calls it."""
    voting: Annotated[
        Voting,
        PlainValidator(parse_voting, json_schema_input_type=str),
        PlainSerializer(str, return_type=str),
    ]
    """KooN, such as 2oo3: K of the N channels must work."""
    lambda_du: FailureRate
    """One channel's rate of dangerous undetected failures, per hour or with a unit."""
    lambda_dd: FailureRate = 0.0
    """Its rate of dangerous failures that diagnostics detect."""
    beta: Fraction | None = None
    """The share of undetected failures that strike all channels. Needed if K is below N."""
    beta_d: Fraction | None = None
    """The same for detected failures. By default, `beta`."""
    repair_hours: Annotated[float, Field(ge=0, le=8766)] = 8.0
    """The mean time to restore a channel after a detected failure (MTTR)."""
    test_coverage: Annotated[Fraction, Field(gt=0)] = 1.0
    """The share of undetected failures that a proof test reveals."""
    mission_time: TestInterval = 10 * YEAR
    """The time between the overhauls that remove the rest."""
    test_interval: TestInterval | None = None
    """The time between its proof tests, if not its barrier's."""
    test_cost: Amount | None = None
    """The cost of one test. With it, the report compares intervals."""
    test_grace: Duration | None = None
    """How late a test may be before it is called overdue."""
    since: Moment | None = None
    """When it was new, if not with its barrier."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.beta is None and self.voting.needed < self.voting.channels:
            raise Invalid(
                f"{self.voting} is redundant, so common causes decide its PFD.",
                "Add 'beta', the share of failures that strike all channels, such as 0.1.",
            )
        for key in ("test_cost", "test_grace", "since"):
            if getattr(self, key) is not None and not self.test_interval:
                fix = "Give the subsystem one, or move this to its barrier."
                raise Invalid(f"'{key}' goes with 'test_interval'.", fix, (key,))
        return self


class Signal(Section):
    """Where the plant records that a barrier is tripped, or bypassed."""

    tag: Name | None = None
    """A digital tag in the unit's source."""
    event: Name | None = None
    """In place of `tag`: what the unit's `journal` calls it."""
    where: dict[Name, Annotated[Cells, Field(min_length=1)]] = {}
    """With `event`: keeps only its rows with one of these values in each column named."""
    states: Cells = []
    """The states that mean tripped, or bypassed. Optional if the journal's rows have an `end`."""
    normal: Cells = []
    """The states that mean it is not. By default, all others."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if bool(self.tag) == bool(self.event):
            raise Invalid("needs one origin.", "Give either 'tag' or, for a journal, 'event'.")
        if self.tag and self.where:
            raise Invalid("'where' goes with 'event'.", "Remove it.", ("where",))
        if self.tag and "" in (*self.states, *self.normal):
            raise Invalid("a tag has no blank state.", "Remove it.")
        if not self.states and (self.tag or self.normal):
            raise Invalid("'states' is missing.", "List those that mean tripped, or bypassed.")
        for state in set(map(str.casefold, self.states)) & set(map(str.casefold, self.normal)):
            cause = f"'{state}' is in both 'states' and 'normal'."
            raise Invalid(cause, "Remove it from one.", ("normal",))
        return self

    @property
    def origin(self) -> str:
        return self.tag or self.event or ""
