"""The site-file keys of a unit's loss categories: maximum losses and loss curves."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from riskcore.config.deviation import DeviationKeys
from riskcore.config.key_classes import ASSUMPTION
from riskcore.config.types import Amount, Estimate, Label, Name
from riskcore.errors import suggest
from riskcore.yaml_schema import Invalid, Section

CurveValue = Annotated[float, Field(ge=-1e18, le=1e18)]
CurveKind = Literal[
    "quadratic",
    "capped_quadratic",
    "quartic",
    "inverted_normal",
    "modified_inverted_normal",
    "inverted_beta",
    "inverted_gamma",
    "chain",
]

# The keys that may settle a side's shape; at most one of them is given.
_SHAPE_KEYS: dict[str, tuple[str, ...]] = {
    "quadratic": ("points",),
    "capped_quadratic": ("points",),
    "quartic": ("coefficients", "points"),
    "chain": ("points",),
}
Formula = Literal["given", "production", "asset", "health", "environment"]

_AREA = ("damage_area_m2", "fire_explosion_index")
_FORMULAS: dict[Formula, tuple[str, ...]] = {
    "given": ("maximum",),
    "production": ("downtime_hours", "value_per_hour"),
    "asset": ("value_per_m2",),
    "health": ("people_per_m2", "cost_per_person"),
    "environment": ("soil", "water", "air"),
}


class CurveSideKeys(Section):
    """The curve on one side of the target."""

    at: CurveValue | None = None
    """The value at which the maximum loss is reached."""
    maximum: Amount | None = None
    """This side's maximum loss, if it is below the category's."""
    shape: Annotated[float, Field(ge=1e-18, le=1e18)] | None = None
    """γ in the variable's unit for the inverted normals; α above 1 for beta and gamma."""
    coefficients: tuple[CurveValue, CurveValue, CurveValue] | None = None
    """k2, k3 and k4 of the quartic, applied to the signed deviation from the target."""
    points: Annotated[list[tuple[CurveValue, Amount]], Field(min_length=1)] | None = None
    """Known [value, loss] pairs. A chain passes through them; other kinds are fitted to them."""


class CurveKeys(Section):
    """A loss function of one key variable."""

    kind: CurveKind
    """The family of the loss function."""
    variable: Name
    """The key variable whose value sets the loss."""
    low: CurveSideKeys | None = None
    """The curve below the target. Needed if the variable has a low limit."""
    high: CurveSideKeys | None = None
    """The curve above the target. Needed if the variable has a high limit."""
    fit_tolerance: Annotated[float, Field(gt=0, le=10)] = 0.25
    """How far a fitted curve may miss any point, as a share of that point's loss."""

    @property
    def sides(self) -> dict[str, CurveSideKeys]:
        return {name: side for name, side in (("low", self.low), ("high", self.high)) if side}

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        if not self.sides:
            raise Invalid("the curve has no side.", "Add 'low', 'high' or both.")
        allowed = _SHAPE_KEYS.get(self.kind, ("shape", "points"))
        for name, side in self.sides.items():
            given = [key for key in ("shape", "coefficients", "points") if getattr(side, key)]
            for key in given:
                if key not in allowed:
                    cause = f"a curve of kind '{self.kind}' has no '{key}'."
                    raise Invalid(cause, "Remove it, or change 'kind'.", (name, key))
            if len(given) > 1:
                cause = f"both '{given[0]}' and '{given[1]}' set the shape."
                raise Invalid(cause, "Keep one of them.", (name,))
        return self


class CleanUp(Section):
    """The cost of cleaning one medium: quantity × cost per unit × NFPA rank."""

    quantity: Estimate
    """The mass or volume contaminated."""
    cost_per_unit: Estimate
    """The cost of cleaning one unit of it."""
    nfpa_rank: Annotated[float, Field(ge=0, le=4)]
    """The chemical's NFPA hazard rank, 0 to 4."""


def _medium_form(value: object) -> str:
    is_mapping = isinstance(value, dict) and not value.keys() & {"low", "high"}
    return "clean-up" if is_mapping or isinstance(value, CleanUp) else "cost"


Medium = Annotated[
    Annotated[Estimate, Tag("cost")] | Annotated[CleanUp, Tag("clean-up")],
    Discriminator(_medium_form),
]


class Loss(Section):
    """One category of loss. Its maximum is given, or comes from the keys of one formula."""

    name: str = ""
    """What the report calls it."""
    basis: Label = ""
    """Where its figures come from, such as an insurer's survey."""
    maximum: Estimate | None = None
    """The maximum loss, given directly."""
    downtime_hours: Estimate | None = None
    """Production: the hours lost."""
    value_per_hour: Estimate | None = None
    """Production: the value of one hour."""
    value_per_m2: Estimate | None = None
    """Asset: the value of the equipment on one square metre."""
    people_per_m2: Estimate | None = None
    """Health: the people present on one square metre."""
    cost_per_person: Estimate | None = None
    """Health: the cost put on one fatality."""
    damage_area_m2: Estimate | None = None
    """Asset and health: the area damaged."""
    fire_explosion_index: Estimate | None = None
    """Asset and health: Dow's index, from which the area follows."""
    soil: Medium | None = None
    """Environment: the cost of cleaning the soil."""
    water: Medium | None = None
    """Environment: the cost of cleaning the water."""
    air: Medium | None = None
    """Environment: the cost of cleaning or diluting the air."""
    fatalities: Estimate | None = None
    """The lives lost at the maximum loss, where the health formula does not give them."""
    curve: CurveKeys | None = None
    """How the loss grows with a key variable. Without a curve, the category costs its maximum."""
    curves: list[CurveKeys] = []
    """One curve for each of several key variables."""
    combine: Literal["largest", "multivariate"] = "largest"
    """Take the largest of the curves' losses, or join inverted normals into one."""
    correlation: list[list[float]] | None = None
    """The correlation matrix of the multivariate form, in the order of `curves`."""

    @property
    def formula(self) -> Formula:
        return self._formulas_used()[0]

    @property
    def all_curves(self) -> list[CurveKeys]:
        return [self.curve] if self.curve else self.curves

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def _formulas_used(self) -> list[Formula]:
        return [formula for formula, keys in _FORMULAS.items() if self._given(keys)]

    @model_validator(mode="after")
    def _one_whole_formula(self) -> Self:
        used = self._formulas_used()
        if not used:
            raise Invalid(
                "the maximum loss is not stated.",
                "Give 'maximum'; or 'downtime_hours' and 'value_per_hour'; or 'value_per_m2'; or "
                "'people_per_m2' and 'cost_per_person'; or 'soil', 'water' and 'air'.",
            )
        if len(used) > 1:
            first, second = (self._given(_FORMULAS[formula])[0] for formula in used[:2])
            raise Invalid(
                f"'{first}' and '{second}' are two ways to state the maximum loss.",
                "Keep one, or make them separate categories.",
                (second,),
            )
        absent = [key for key in _FORMULAS[used[0]] if getattr(self, key) is None]
        if absent and used[0] != "environment":
            raise Invalid(f"'{absent[0]}' is missing.", f"Add the key '{absent[0]}'.")
        if used[0] == "health" and self.fatalities is not None:
            raise Invalid("the health formula gives the fatalities.", "Remove it.", ("fatalities",))
        areas = self._given(_AREA)
        if used[0] in ("asset", "health") and len(areas) != 1:
            raise Invalid(
                "the damage area must be stated once.",
                "Give either 'damage_area_m2' or 'fire_explosion_index'.",
            )
        if used[0] not in ("asset", "health") and areas:
            raise Invalid(f"this formula does not use '{areas[0]}'.", "Remove it.", (areas[0],))
        return self

    @model_validator(mode="after")
    def _curves_agree(self) -> Self:
        if self.curve and self.curves:
            raise Invalid("both 'curve' and 'curves' are given.", "List them all under 'curves'.")
        variables = [curve.variable for curve in self.curves]
        if len(set(variables)) < len(variables):
            raise Invalid("a variable has two curves.", "Keep one for each.", ("curves",))
        if self.combine == "multivariate":
            if not self.curves or any(c.kind != "inverted_normal" for c in self.curves):
                raise Invalid(
                    "the multivariate form joins inverted normal curves only.",
                    "List them under 'curves' with 'kind: inverted_normal', or combine by "
                    "'largest'.",
                    ("combine",),
                )
        elif self.correlation is not None:
            raise Invalid(
                "only the multivariate form uses 'correlation'.",
                "Add 'combine: multivariate', or remove it.",
                ("correlation",),
            )
        return self


class LossKeys(DeviationKeys):
    """The keys of a unit that describe its data, its deviation model and its losses."""

    losses: Annotated[dict[Name, Loss], Field(min_length=1), ASSUMPTION]
    """The categories of loss, under names of your choice."""

    @model_validator(mode="after")
    def _curves_cover_the_limits(self) -> Self:
        for category, loss in self.losses.items():
            for position, curve in enumerate(loss.all_curves):
                where = ("curve",) if loss.curve else ("curves", position)
                self._check_curve(curve, ("losses", category, *where))
        return self

    def _check_curve(self, curve: CurveKeys, at: tuple[str | int, ...]) -> None:
        variable = self.key_variables.get(curve.variable)
        if variable is None:
            fix = suggest(curve.variable, self.key_variables)
            if curve.variable in self.variables:
                fix = "Give it limits and 'key: true'."
            raise Invalid(f"'{curve.variable}' is not a key variable.", fix, (*at, "variable"))
        if variable.target is None:
            raise Invalid(
                f"'{curve.variable}' has a loss curve but no target.",
                "Add 'target', the value at which the loss is zero.",
                ("variables", curve.variable),
            )
        for side in ("low", "high"):
            if getattr(variable, side) is not None and side not in curve.sides:
                raise Invalid(
                    f"'{curve.variable}' has a {side} limit, but this curve has no '{side}' side.",
                    f"Add '{side}: {{at: ...}}', or '{side}: {{maximum: 0}}' if such an excursion "
                    "costs nothing in this category.",
                    at,
                )
