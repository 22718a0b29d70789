"""Checks a report of an earlier method as far as today's code can.

The old methods are not kept. Figures whose method is unchanged are recomputed and compared, and the
others must at least add up.
"""

import math
from collections.abc import Iterator
from typing import Any

from riskcore.archive.diff import ROUND_OFF, compare

CHECKED = "coverage, episodes and their peaks, barriers, end states and maximum losses"
NOT_CHECKED = (
    "the expected loss, the yearly loss and the verdict, fatalities, what barriers now learn "
    "otherwise, the probability of deviation and the profile, the outlook, the options and the "
    "change, and the PDF and workbook"
)

Document = dict[str, Any]
"""result.json as it was issued, which today's records may no longer describe."""

_OF_A_UNIT = ("id", "coverage", "covered_hours", "excluded_hours")
_OF_ITS_LOSSES = ("maximum_loss", "end_state_maximum_loss")
_OF_AN_EPISODE = ("start", "end", "hours", "variable", "peak", "peak_time", "side", "limit")
_OF_A_VARIABLE = ("low", "high", "lowest", "highest", "hours_outside")
_OF_THE_RECORD = ("beaten", "demand_record", "missed_trips", "failed_tests")
_PARTS = ("expected_loss_by_category", "expected_loss_by_end_state")


def method_of(result: Document) -> int:
    """Return the version of a result's method. Release 0.1.0 recorded none."""
    return int(result.get("method", 1))


def mismatches(issued: Document, recomputed: Document) -> list[str]:
    """List the unchanged figures that differ, and the sums that the issued report gets wrong."""
    relearned = {unit["id"] for unit in recomputed["units"] if _learns_otherwise(unit)}
    differences = compare(_unchanged(issued, relearned), _unchanged(recomputed, relearned))
    return [*map(str, differences), *_wrong_sums(issued)]


def _learns_otherwise(unit: Document) -> bool:
    """Tell whether method 3 reads more from a unit's record than the earlier ones did."""
    causes = {cost["cause"] for cost in unit["discipline_costs"]}
    barriers = unit["assumptions"]["barriers"].values()
    has_set_point = any(isinstance(keys, dict) and "set_point" in keys for keys in barriers)
    return has_set_point or not causes.isdisjoint(_OF_THE_RECORD)


def _unchanged(result: Document, relearned: set[str]) -> Document:
    """Keep the figures that every method so far computes alike."""

    def only(record: Document, keys: tuple[str, ...]) -> Document:
        return {key: record[key] for key in keys}

    units = []
    for unit in result["units"]:
        is_alike = unit["id"] not in relearned
        of_a_barrier = ("prior", "posterior") if is_alike else ("prior",)
        units.append(
            only(unit, _OF_A_UNIT + _OF_ITS_LOSSES + ("end_states",) * is_alike)
            | {
                "episodes": [only(episode, _OF_AN_EPISODE) for episode in unit["episodes"]],
                "variables": {
                    name: only(v, _OF_A_VARIABLE) for name, v in unit["variables"].items()
                },
                "barriers": {key: only(b, of_a_barrier) for key, b in unit["barriers"].items()},
            }
        )
    return only(result, ("site", "period", "currency", "complete", "episode_count")) | {
        "units": units
    }


def _wrong_sums(result: Document) -> Iterator[str]:
    units = result["units"]
    sums = [
        (key, result[key], "its units'", [unit[key] for unit in units])
        for key in ("expected_loss", "annual_loss")
    ]
    for unit in units:
        name, total = f"units.{unit['id']}.expected_loss", unit["expected_loss"]
        sums += [(name, total, key, list(unit[key].values())) for key in _PARTS]
    for name, total, what, parts in sums:
        if not math.isclose(total, sum(parts), rel_tol=ROUND_OFF):
            yield f"{name} is {total:.9g}, but {what} add up to {sum(parts):.9g}"
