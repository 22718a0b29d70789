"""Builds a unit's loss categories from its site file, and describes them for the result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from riskcore._text import key_in_words
from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.config import Unit
from riskcore.config.event_tree import EndStateLosses, end_state_keys
from riskcore.config.losses import CleanUp, CurveKeys, Loss
from riskcore.config.placeholders import placeholder_losses
from riskcore.config.scenario import Scenario
from riskcore.config.site import ProcessKeys
from riskcore.errors import InputError
from riskcore.loss.categories import FORMULAS, LossCategory, LossCurve, clean_up_cost, damage_area
from riskcore.loss.fitting import CurveSideSpec, build_side
from riskcore.results.notices import BLANK_LIMIT, LIMIT_ON_TARGET, MAXIMUM_NOT_REACHED, UNUSED_LOSS
from riskcore.results.record import Notice
from riskcore.results.unit import CategoryResult, CurveResult
from riskcore.risk.wording import loss_title
from riskcore.yaml_schema.parsing import Keys
from riskcore.yaml_schema.ranges import Ranged

_NEAR_MAXIMUM = 0.9  # a curve under this share of its maximum at `at` is warned of
_ROUNDED_MAXIMUM = 1.001  # a side's maximum may pass the category's by this much, as when rounded
_DRAWN_POINTS = 61  # on each side


@dataclass(frozen=True)
class UnitLosses:
    """A unit's loss categories, and which of them each end state incurs."""

    categories: dict[str, LossCategory]
    incurred: FloatArray
    """A row for each end state and a column for each category: 1 where it is incurred."""
    people: list[float | None]
    """The lives lost at each category's maximum, where the site file says."""
    harms_people: BoolArray
    """Whether each category is harm to people."""
    positions: IntArray
    """Where each category stands among the unit's, and in `columns` where the end states do."""
    columns: slice
    reaches: Mapping[int, Literal["maximum"] | Mapping[str, float]] = field(default_factory=dict)
    """What an end state reaches, by its position. Others are priced at the demand's peak."""

    def of_scenario(self, scenario: Scenario) -> "UnitLosses":
        """Keep one scenario's end states, and the categories that they incur.

        A scenario's demands show at most its trigger's peak. A category with no curve on that
        variable therefore costs what the end state `reaches`, or else its maximum.
        """
        if not scenario.id:
            return self
        columns = scenario.columns
        kept = np.flatnonzero(self.incurred[columns].any(axis=0))
        kept = kept if len(kept) else np.zeros(1, dtype=np.intp)
        names = list(self.categories)
        states = range(columns.start, columns.stop)
        return replace(
            self,
            categories={names[n]: self.categories[names[n]] for n in kept},
            incurred=self.incurred[columns][:, kept],
            people=[self.people[n] for n in kept],
            harms_people=self.harms_people[kept],
            positions=kept,
            columns=columns,
            reaches={n - columns.start: self.reaches[n] for n in states if n in self.reaches},
        )

    @property
    def maxima(self) -> FloatArray:
        return np.array([category.maximum for category in self.categories.values()])

    def at(self, values: Mapping[str, FloatArray], size: int) -> FloatArray:
        """Return the loss of each category (columns) at each of `size` points (rows)."""
        return np.column_stack([category(values, size) for category in self.categories.values()])

    def by_end_state(self, values: Mapping[str, FloatArray], size: int) -> FloatArray:
        """Return the loss by point, end state and category.

        An end state costs what it `reaches`, or what the point does if that is more.
        """
        at_peak = self.at(values, size)
        losses = np.repeat(self._or_maxima(at_peak, values)[:, None], len(self.incurred), axis=1)
        for state, reached in self.reaches.items():
            if reached == "maximum":
                further = self.maxima
            else:
                there = {**values, **{name: np.full(size, y) for name, y in reached.items()}}
                further = self._or_maxima(self.at(there, size), there)
            losses[:, state] = np.maximum(at_peak, further)
        return losses * self.incurred

    def _or_maxima(self, losses: FloatArray, values: Mapping[str, FloatArray]) -> FloatArray:
        """Put its maximum for each category whose curves are all on variables of unknown value."""
        known = [any(name in values for name in each.curves) for each in self.categories.values()]
        return np.where(known, losses, self.maxima)

    @property
    def counts_people(self) -> bool:
        return any(count is not None for count in self.people)

    def fatalities(self, values: Mapping[str, FloatArray], size: int) -> FloatArray:
        """Return the lives lost by point, end state and category.

        They are the people at risk times the share of its maximum that the loss reaches. Lives
        count in full where they have no price.
        """
        priced = self.maxima > 0
        shares = np.minimum(self.by_end_state(values, size) / np.where(priced, self.maxima, 1), 1)
        return np.where(priced, shares, self.incurred) * [count or 0 for count in self.people]


def build_losses(unit: ProcessKeys, end_states: EndStateLosses) -> UnitLosses:
    """Work out every maximum and fit every curve."""
    categories = {name: _category(unit, loss) for name, loss in unit.losses.items()}
    states = [end_state_keys(stated) for stated in end_states.values()]
    columns = {name: column for column, name in enumerate(categories)}
    incurred = np.zeros((len(states), len(categories)))
    for row, state in enumerate(states):
        incurred[row, [columns[name] for name in state.losses]] = 1
    return UnitLosses(
        categories,
        incurred=incurred,
        people=[people_at_risk(loss) for loss in unit.losses.values()],
        harms_people=np.array([is_harm(name, loss) for name, loss in unit.losses.items()]),
        positions=np.arange(len(categories)),
        columns=slice(0, len(states)),
        reaches={position: s.reaches for position, s in enumerate(states) if s.reaches},
    )


def loss_notices(unit: ProcessKeys, losses: UnitLosses) -> list[Notice]:
    """Warn of parts of the site file that are allowed, but are unlikely to be what was meant."""
    return list(_doubts(unit, losses))


def _doubts(unit: ProcessKeys, losses: UnitLosses) -> Iterator[Notice]:
    for (name, category), incurred in zip(
        losses.categories.items(), losses.incurred.T, strict=True
    ):
        if not incurred.any():
            yield UNUSED_LOSS(
                f"No end state incurs the {loss_title(unit, name)}, so it is left out."
            )
        for text in _short_curves(loss_title(unit, name), unit.losses[name], category):
            yield MAXIMUM_NOT_REACHED(text)
    for name, variable in unit.key_variables.items():
        has_curve = any(name in category.curves for category in losses.categories.values())
        for side in ("low", "high"):
            limit = getattr(variable, side)
            subject = f"The {side} limit of {key_in_words(name)}"
            if limit is None and side in variable.model_fields_set:
                yield BLANK_LIMIT(f"{subject} is blank, and so is not watched.")
            elif has_curve and limit is not None and limit == variable.target:
                yield LIMIT_ON_TARGET(f"{subject} is its target, where a curve costs nothing.")


def _short_curves(title: str, loss: Loss, category: LossCategory) -> Iterator[str]:
    """Yield a sentence for each side of a curve that is well short of its maximum at `at`."""
    for curve in loss.all_curves:
        for side, stated in curve.sides.items():
            if stated.at is None:
                continue
            built = category.curves[curve.variable].sides[side]
            reached = built.loss(np.array([stated.at]))[0]
            maximum = built.parameters["maximum"]
            if reached < _NEAR_MAXIMUM * maximum:
                yield (
                    f"The curve of the {title} gives {reached / maximum:.0%} of its maximum at "
                    f"{stated.at:g}, where the site file says that it is reached."
                )


def _inputs(loss: Loss, varied: Mapping[Keys, Any] = {}) -> dict[str, float]:
    """Return the arguments of the category's formula."""
    inputs = {}
    for key, value in loss:
        if isinstance(value, CleanUp):
            inputs[key] = clean_up_cost(**{k: varied.get((key, k), v) for k, v in value})
        elif isinstance(value, float) and key != "fatalities":
            inputs[key] = varied.get((key,), float(value))
    if (index := loss.fire_explosion_index) is not None:
        inputs["damage_area_m2"] = damage_area(inputs.pop("fire_explosion_index"))
        if isinstance(index, Ranged) and not varied:  # the mean of a square adds the variance
            inputs["damage_area_m2"] += damage_area(index.variance**0.5)
    return inputs


def maximum_loss(loss: Loss, varied: Mapping[Keys, FloatArray] = {}) -> Any:
    """Return the category's maximum; an array if `varied` puts arrays for some inputs."""
    inputs = _inputs(loss, varied)
    if loss.formula == "given":
        return inputs["maximum"]
    return FORMULAS[loss.formula](**inputs)


def people_at_risk(loss: Loss, varied: Mapping[Keys, FloatArray] = {}) -> Any:
    """Return the lives lost at the category's maximum, or None; `varied` is as for the maximum."""
    if loss.formula != "health":
        return varied.get(("fatalities",), loss.fatalities)
    inputs = _inputs(loss, varied)
    return inputs["damage_area_m2"] * inputs["people_per_m2"]


def is_harm(name: str, loss: Loss) -> bool:
    """Tell whether a category is harm to people: it counts them, or is named `health`."""
    return bool(people_at_risk(loss)) or name.casefold() == "health"


def _category(unit: ProcessKeys, loss: Loss) -> LossCategory:
    maximum = maximum_loss(loss)
    multivariate = loss.combine == "multivariate"
    built = {
        curve.variable: _curve(unit, curve, maximum, multivariate) for curve in loss.all_curves
    }
    category = LossCategory(maximum, built, multivariate, loss.correlation)
    try:
        category({}, 1)
    except InputError as error:
        raise loss.error(error.cause, error.fix, error.place) from None
    return category


def _curve(unit: ProcessKeys, curve: CurveKeys, maximum: float, multivariate: bool) -> LossCurve:
    target = unit.variables[curve.variable].target
    assert target is not None  # the site file's validation sees to this
    ends = (curve.low.at if curve.low else None, curve.high.at if curve.high else None)
    sides = {}
    for name, side in curve.sides.items():
        if side.maximum and side.maximum > maximum * _ROUNDED_MAXIMUM:
            cause = f"{side.maximum:,.0f} is above the category's maximum, {maximum:,.0f}."
            raise side.error(cause, "Lower it, or raise the category's.", "maximum")
        if side.maximum and multivariate:
            cause = "the multivariate form has one maximum for all sides."
            raise side.error(cause, "Remove this one, or combine by 'largest'.", "maximum")
        known = CurveSideSpec(
            place=side.place(),
            target=target,
            sign=1 if name == "high" else -1,
            maximum=maximum if side.maximum is None else side.maximum,
            at=side.at,
            shape=side.shape,
            coefficients=side.coefficients,
            points=side.points or (),
            ends=ends,
        )
        sides[name] = build_side(curve.kind, known, fit_tolerance=curve.fit_tolerance)
    return LossCurve(target, sides)


def describe_losses(unit: Unit, losses: UnitLosses) -> dict[str, CategoryResult]:
    """Describe each category's maximum and curves."""
    described = {}
    drafted = set(placeholder_losses(unit))
    for name, loss in unit.losses.items():
        index = loss.fire_explosion_index
        described[name] = CategoryResult(
            formula=loss.formula,
            inputs=_inputs(loss) | ({} if index is None else {"fire_explosion_index": index}),
            drafted=name in drafted,
            combine=loss.combine,
            curves=[_describe(unit, curve, losses.categories[name]) for curve in loss.all_curves],
            name=loss.name,
            basis=loss.basis,
        )
    return described


def _describe(unit: ProcessKeys, stated: CurveKeys, category: LossCategory) -> CurveResult:
    curve = category.curves[stated.variable]
    variable = unit.variables[stated.variable]
    points = sorted(point for side in stated.sides.values() for point in side.points or ())
    marks = [curve.target, variable.low, variable.high, *(value for value, _ in points)]
    for name, side in curve.sides.items():
        marks += [stated.sides[name].at, side.parameters.get("at")]
        if stated.kind == "inverted_normal" and "shape" in side.parameters:
            marks.append(curve.target + (4 if name == "high" else -4) * side.parameters["shape"])
        elif stated.kind == "inverted_gamma" and "origin" in side.parameters:
            origin = side.parameters["origin"]
            marks.append(origin if name == "low" else 3 * curve.target - 2 * origin)
    known = np.array([mark for mark in marks if mark is not None])
    ends = curve.target + 1.1 * (np.array([known.min(), known.max()]) - curve.target)
    values = np.union1d(np.linspace(curve.target, ends, _DRAWN_POINTS), known)
    fits = [side.worst_miss for side in curve.sides.values() if side.worst_miss is not None]
    return CurveResult(
        variable=stated.variable,
        kind=stated.kind,
        parameters={name: side.parameters for name, side in curve.sides.items()},
        points=points,
        worst_miss=max(fits, default=None),
        values=values.tolist(),
        losses=category({stated.variable: values}, len(values)).tolist(),
    )
