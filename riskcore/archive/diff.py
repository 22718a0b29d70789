"""Finds where two versions of a result, a model or a profile differ by more than numerical error.

Another processor rounds differently, so each figure is compared within the error of the method
that gave it. Entries of a list are matched by id, because equal ones may be listed in any order.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

ROUND_OFF = 1e-6
"""Relative error allowed to any figure. Two kinds of processor were seen to differ by 2e-7."""
_FIT_ERROR = 1e-5
"""Relative error of a calibrated probability, whose optimiser stops at a cost of 1e-12."""
_FOUR_DIGITS = 2e-3
"""Relative error of a value that is stored with four significant digits."""
_FFT_NOISE = 1e-9
"""Absolute error of an exceedance probability: round-off, times the tilt of e¹²."""
_GRID_ERROR = 1e-2
"""Relative error of a loss that is read from the outlook's grid: a few steps."""

# These describe how the input was written and read, and their wording may change.
_DESCRIPTIONS = {"revision", "release", "notices", "assumptions", "edits", "loosened", "quality"}
_DESCRIPTIONS |= {"compared_keys"}
_FITTED = {"model", "calibration", "comparison", "timeline", "precursor_demands"}
_FITTED |= {"expected_loss_from_precursors", "profile.csv", "forecast_loss"}
_DIFFERENCES_OF_MONEY = {"change", "added_loss", "at_risk", "saving", "annual_loss_removed"}
_DIFFERENCES_OF_MONEY |= {"yearly_rate_removed", "present_benefit"}
_DIFFERENCES_OF_MONEY |= {"annual_harm_removed", "weighted_benefit", "level_change"}
_DIFFERENCES_OF_SHARES = {"share", "share_removed", "rise", "information", "skill", "brier_skill"}
_DIFFERENCES_OF_SHARES |= {"brier_skill_persistence", "annual_share"}
_ID_KEYS = ("unit_id", "kind", "id", "name", "tag")


@dataclass(frozen=True)
class Difference:
    """One value that differs between two versions, and the keys that lead to it."""

    path: tuple[str, ...]
    before: Any
    after: Any
    kind: Literal["value", "text", "dropped", "new"]
    """A `value` is a number, a flag, a verdict or the length of a list."""

    @property
    def is_figure(self) -> bool:
        return self.kind == "value" and not self.is_description

    @property
    def is_description(self) -> bool:
        path = self.path[2:] if self.path[:1] == ("units",) else self.path
        return bool(_DESCRIPTIONS & set(path[: 2 if path[:1] == ("change",) else 1]))

    def __str__(self) -> str:
        return f"{'.'.join(self.path)} was {_shown(self.before)} and is {_shown(self.after)}"


@dataclass(frozen=True)
class _Error:
    """The numerical error of the figures in one part of a document."""

    relative: float = ROUND_OFF
    absolute: float = 1e-12
    money: float = 0.0
    """The absolute error of the enclosing unit's or site's largest amount."""

    def allows(self, before: float, after: float) -> bool:
        size = max(abs(before), abs(after))
        return abs(before - after) <= max(self.relative * size, self.absolute)

    def widened(self, relative: float = 0.0, absolute: float = 0.0) -> "_Error":
        return _Error(max(self.relative, relative), max(self.absolute, absolute), self.money)


def compare(before: Any, after: Any, file: str = "") -> Iterator[Difference]:
    """Yield the differences between two JSON values, which are the content of `file`.

    >>> [str(d) for d in compare({"a": [1.0, 2.0]}, {"a": [1.0 + 1e-9, 2.5]})]
    ['a.1 was 2 and is 2.5']
    """
    fitted = file.rpartition("/")[2] in _FITTED
    return _compare(before, after, (), _Error(_FIT_ERROR if fitted else ROUND_OFF))


def _compare(before: Any, after: Any, path: tuple[str, ...], error: _Error) -> Iterator[Difference]:
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict):
        yield from _compare_records(before, after, path, error)
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for position, (old, new) in enumerate(zip(before, _matched(before, after), strict=True)):
            name = old.get("id", position) if isinstance(old, dict) else position
            yield from _compare(old, new, (*path, str(name)), error)
    elif isinstance(before, str) and isinstance(after, str):
        yield Difference(path, before, after, "value" if path[-1:] == ("verdict",) else "text")
    elif not (_is_number(before) and _is_number(after) and error.allows(before, after)):
        yield Difference(path, before, after, "value")


def _compare_records(
    before: dict[str, Any], after: dict[str, Any], path: tuple[str, ...], error: _Error
) -> Iterator[Difference]:
    if "outlook" in after and "expected_loss" in after:
        error = replace(error, money=ROUND_OFF * _largest_amount(after))
    for key in before | after:
        inner = (*path, key)
        if key not in before or key not in after:
            kind: Any = "dropped" if key in before else "new"
            yield Difference(inner, before.get(key), after.get(key), kind)
            continue
        if (old := before[key]) == (new := after[key]):
            continue
        if inner[-2:] in (("outlook", "total_exceeds"), ("outlook", "largest_exceeds")):
            moved = any(compare(before.get("losses"), after.get("losses")))
            yield from _compare_curves(old, new, inner, grid_moved=moved)
        elif inner[-2:] == ("pca", "loadings"):
            yield from _compare(_projection(old), _projection(new), inner, _Error(0, ROUND_OFF))
        elif key == "ratio_rank":  # it only orders the ratios, which are compared
            yield Difference(inner, old, new, "text")
        else:
            yield from _compare(old, new, inner, _error_of(inner, after, error))


def _error_of(path: tuple[str, ...], record: dict[str, Any], error: _Error) -> _Error:
    """Return the error of what `record` holds under the last key of `path`."""
    key, value = path[-1], record[path[-1]]
    if key in _FITTED:
        return error.widened(relative=_FIT_ERROR)
    if key.endswith(("value_at_risk", "value_at_risk_error")):  # the outlook states their error
        return error.widened(absolute=record.get(f"{key.removesuffix('_error')}_error", 0))
    if path[-2:] == ("outlook", "losses"):
        return error.widened(relative=_GRID_ERROR)
    if key == "ratio" and "statistics" in path:
        return error.widened(_FOUR_DIGITS, ROUND_OFF)
    if key in _DIFFERENCES_OF_MONEY and not isinstance(value, list):
        return error.widened(absolute=error.money)
    if key in _DIFFERENCES_OF_SHARES:
        return error.widened(absolute=ROUND_OFF)
    if key == "moves":
        return error.widened(absolute=ROUND_OFF * record.get("current", 0))
    if key in ("weights", "offset") and isinstance(value, list):
        return error.widened(absolute=ROUND_OFF * float(np.abs(value).max(initial=0)))
    return error


def _compare_curves(
    before: list[float], after: list[float], path: tuple[str, ...], *, grid_moved: bool
) -> Iterator[Difference]:
    """Compare two exceedance curves.

    A curve's ends lie on the edge of a grid step, and may be read on either side of it. So may
    every point if the losses moved by a step. Such a point need only be as near as its neighbour.
    """
    if len(before) != len(after):
        yield Difference(path, before, after, "value")
        return
    for at, (old, new) in enumerate(zip(before, after, strict=True)):
        noise = _FFT_NOISE
        if grid_moved or at in (0, len(before) - 1):
            around = slice(max(at - 1, 0), at + 2)
            noise += max(np.ptp(before[around]), np.ptp(after[around]))
        yield from _compare(old, new, (*path, str(at)), _Error(absolute=noise))


def _matched(before: list[Any], after: list[Any]) -> list[Any]:
    """Reorder `after` so that each entry stands where the one with its id does in `before`.

    Entries without a partner, as where a tie was cut off at a list's end, keep their order.
    """
    old, new = list(map(_id_of, before)), list(map(_id_of, after))
    if None in old or None in new or len(set(old)) < len(old) or len(set(new)) < len(new):
        return after
    by_id, known = dict(zip(new, after, strict=True)), set(old)
    spare = (entry for key, entry in by_id.items() if key not in known)
    return [by_id[key] if key in by_id else next(spare) for key in old]


def _id_of(entry: Any) -> tuple[str, ...] | None:
    if not isinstance(entry, dict):
        return None
    keys = [key for key in _ID_KEYS if key in entry and not (key == "name" and "id" in entry)]
    return tuple(str(entry[key]) for key in keys) or None


def _largest_amount(figures: dict[str, Any]) -> float:
    outlook = figures["outlook"] or {}
    amounts = [figures["expected_loss"], outlook.get("annual_expected_loss", 0)]
    return float(max(amount for amount in [0, *amounts] if _is_number(amount)))


def _projection(loadings: list[list[float]]) -> list[list[float]]:
    """Return L Lᵀ, which does not depend on the arbitrary sign of each principal component."""
    matrix = np.array(loadings, dtype=float)
    return list((matrix @ matrix.T).tolist())


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return "present"
    if isinstance(value, float):
        return f"{value:.9g}"
    return "absent" if value is None else repr(value)[:80]
