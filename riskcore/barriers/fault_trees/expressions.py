"""Evaluates a basic event's probability, given as a formula of parameters and time."""

import operator
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from riskcore.barriers.fault_trees import lifetimes
from riskcore.barriers.logic import inputs_first


@dataclass(frozen=True, eq=False)
class Formula:
    """An operator of the Open-PSA Model Exchange Format. A `parameter` names its one argument."""

    operator: str
    arguments: tuple["Expression", ...] = ()
    name: str = ""
    function: Callable[..., Any] | None = None
    """For an operator that the format lacks: its value, from its arguments."""


Expression = float | Formula

TIME = Formula("system-mission-time")

_MANY = range(1, 10**6)


def _fold(function: Callable[[Any, Any], Any]) -> tuple[Container[int], Callable[..., Any]]:
    return _MANY, lambda *values: reduce(function, values)


def _lognormal_mean(*values: Any) -> Any:
    """Return the mean, from (mean, error factor, confidence) or from the logarithm's (μ, σ)."""
    return values[0] if len(values) == 3 else np.exp(values[0] + values[1] ** 2 / 2)


def _switch(*values: Any) -> Any:
    """Select a value, from each case's condition and value and then the default."""
    return np.select([np.not_equal(each, 0) for each in values[:-1:2]], values[1::2], values[-1])


_UNARY = {name: getattr(np, name) for name in ("abs", "acos", "asin", "atan", "ceil", "floor")}
_UNARY |= {name: getattr(np, name) for name in ("cos", "cosh", "sin", "sinh", "tan", "tanh")}
_UNARY |= {name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt")}
_UNARY |= {"neg": np.negative, "not": np.logical_not, "parameter": np.asarray}
_BINARY = {"pow": np.power, "mod": np.fmod, "eq": np.equal, "df": np.not_equal, "lt": np.less}
_BINARY |= {"gt": np.greater, "leq": np.less_equal, "geq": np.greater_equal}

OPERATORS: dict[str, tuple[Container[int], Callable[..., Any]]] = {
    **{name: ((1,), function) for name, function in _UNARY.items()},
    **{name: ((2,), function) for name, function in _BINARY.items()},
    "pi": ((0,), lambda: np.pi),
    "add": _fold(operator.add),
    "sub": _fold(operator.sub),
    "mul": _fold(operator.mul),
    "div": _fold(operator.truediv),
    "min": _fold(np.minimum),
    "max": _fold(np.maximum),
    "and": _fold(np.logical_and),
    "or": _fold(np.logical_or),
    "mean": (_MANY, lambda *values: sum(values) / len(values)),
    "ite": ((3,), np.where),
    "switch": (_MANY[2::2], _switch),
    "exponential": ((2,), lifetimes.exponential),
    "Weibull": ((4,), lifetimes.weibull),
    "GLM": ((4,), lifetimes.repairable),
    "periodic-test": ((4, 5, 11), lifetimes.periodic_test),
    "uniform-deviate": ((2,), lambda low, high: (low + high) / 2),
    "normal-deviate": ((2,), lambda mean, _: mean),
    "lognormal-deviate": ((2, 3), _lognormal_mean),
    "gamma-deviate": ((2,), operator.mul),
    "beta-deviate": ((2,), lambda alpha, beta: alpha / (alpha + beta)),
}
"""By name: how many arguments each takes, and its value. A distribution stands for its mean."""

TEST_INTERVAL_POSITION = {4: 1, 5: 2, 11: 3}
"""Among a periodic test's arguments, by their number. The time of the first test follows it."""

_LIFETIMES = ("exponential", "Weibull", "GLM", "periodic-test")


def subformulas(expressions: Iterable[Expression]) -> list[Formula]:
    """Return every formula within the expressions, each once and after its arguments."""

    def formulas(among: Iterable[Expression]) -> list[Formula]:
        return [each for each in among if isinstance(each, Formula)]

    return inputs_first(formulas(expressions), lambda formula: formulas(formula.arguments))


def constant_rate(law: Expression | None) -> Expression | None:
    """Return the failure rate λ [1/h] if the law is 1 − exp(−λt), and otherwise None."""
    if isinstance(law, Formula) and law.operator == "exponential" and law.arguments[1] is TIME:
        return None if TIME in subformulas(law.arguments[:1]) else law.arguments[0]
    return None


def evaluate(
    expressions: Iterable[Expression], hours: Any, given: Mapping[Formula, Any] | None = None
) -> list[Any]:
    """Evaluate expressions at `hours`, which may be an array. `given` overrides parameters.

    A value is NaN where it is undefined, as for a negative rate.

    >>> [float(p) for p in evaluate([0.5, Formula("mul", (1e-3, TIME))], 250)]
    [0.5, 0.25]
    """
    expressions = list(expressions)
    known: dict[Any, Any] = {TIME: np.asarray(hours, float), **(given or {})}
    with np.errstate(all="ignore"):
        for formula in subformulas(expressions):
            if formula not in known:
                values = [np.asarray(known.get(each, each), float) for each in formula.arguments]
                known[formula] = _apply(formula, values)
    return [known.get(each, each) for each in expressions]


def _apply(formula: Formula, values: list[Any]) -> Any:
    if formula.function:
        return formula.function(*values)
    if (name := formula.operator) not in _LIFETIMES:
        return np.asarray(OPERATORS[name][1](*values), float)
    valid = reduce(np.logical_and, (np.isfinite(each) & (each >= 0) for each in values))
    if name == "Weibull":
        valid = valid & (values[0] > 0) & (values[1] > 0)
    elif name == "GLM":
        valid = valid & (values[0] <= 1)
    elif name == "periodic-test":
        interval = values[TEST_INTERVAL_POSITION[len(values)]]
        valid = valid & (interval > 1e-9)
        if len(values) == 11:
            shares = np.maximum(values[5], np.maximum(values[8], values[9]))
            valid = valid & (values[6] <= interval) & (shares <= 1)
    safe = [np.where(valid, each, 1.0) for each in values]
    return np.where(valid, OPERATORS[name][1](*safe), np.nan)
