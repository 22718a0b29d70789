"""The site-file keys for decisions: risk tolerance, options, and their cost-benefit appraisal."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from riskcore.config.types import Amount, Duration, Fraction, Label, Name
from riskcore.period import YEAR
from riskcore.yaml_schema import Invalid, Section


class ToleranceBands(Section):
    """The ALARP bands, as an expected amount per year."""

    acceptable: Amount
    """Up to this, the risk is acceptable."""
    tolerable: Amount
    """Up to this, it is tolerable if reduced where practicable. Above, it is intolerable."""

    @model_validator(mode="after")
    def _bands_in_order(self) -> Self:
        if self.acceptable > self.tolerable:
            raise Invalid("'acceptable' is above 'tolerable'.", "Swap or correct the two amounts.")
        return self


class Tolerance(ToleranceBands):
    """The ALARP bands, as expected loss per year."""

    fatalities: ToleranceBands | None = None
    """The bands of expected fatalities per year. The verdict is the worse of the two."""
    basis: Label = ""
    """Where the bands come from, such as the company's risk standard."""


class UnitTolerance(Tolerance):
    """A unit's ALARP bands, as expected loss per year, and limits on its risk profile."""

    profile: dict[Name, Amount] = {}
    """For an end state, the most that its part of the risk profile should reach."""


class Option(Section):
    """A possible risk-reduction measure. All its changes are made together."""

    name: str = ""
    """What the report calls it."""
    cost: Amount = 0
    """Paid once, at the start."""
    annual_cost: Amount = 0
    """Paid at the end of each year of its life."""
    life: Duration = YEAR
    """How long it lasts."""
    backup: dict[Name, Fraction] = {}
    """An extra, independent barrier behind each barrier named, with its failure probability."""
    set: dict[Name, Any] = {}
    """New values for the unit's keys, such as `barriers.trip.probability: 0.005`."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.backup and not self.set:
            raise Invalid("the option changes nothing.", "Add 'set' or 'backup'.")
        if not self.model_fields_set & {"cost", "annual_cost"}:
            raise Invalid("the option has no cost.", "Add 'cost' or 'annual_cost'; 0 is allowed.")
        if self.cost and "life" not in self.model_fields_set:
            raise Invalid("a one-off cost needs a life.", "Add 'life', such as 10y.")
        return self


class Appraisal(Section):
    """The cost-benefit settings by which an option is judged reasonably practicable."""

    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.05
    """Per year, such as 0.05."""
    disproportion: Annotated[float, Field(ge=1)] = 1
    """The factor on an option's benefit to people, when it is weighed against its cost."""
