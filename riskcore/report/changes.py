"""Lays out the change since the last report, in parts that add up as printed."""

from typing import NamedTuple

from riskcore.report import formats
from riskcore.results import Result, UnitResult
from riskcore.results.change import Change, LevelAttribution


class ChangePart(NamedTuple):
    """One cause of a change, exact and as printed."""

    name: str
    amount: float
    text: str


def change_parts(change: Change, currency: str, with_method: bool = False) -> list[ChangePart]:
    """Return the parts of a change, rounded together so that they also add up as printed."""
    parts = {
        **({"Method": change.method} if change.method or with_method else {}),
        "Plant behaviour": change.plant,
        "Barriers": change.barriers,
        "Edited assumptions": change.assumptions,
        **({"Units not assessed": change.not_comparable} if change.not_comparable else {}),
    }
    return _as_printed(parts, currency)


def level_parts(
    change: LevelAttribution, currency: str, like: LevelAttribution | None = None
) -> list[ChangePart]:
    """Return the parts of a change in the risk level, rounded so that they add up as printed.

    For a table's row, the parts are those that the site's change, `like`, has, each rounded alone.
    """
    own = change.parts
    model = (like or change).parts
    parts = {
        **({"Method": own.method} if model.method else {}),
        "Process upsets": own.demands,
        "Barriers": own.barriers,
        "Edited assumptions": own.assumptions,
        **({"Units not assessed": own.not_comparable} if model.not_comparable else {}),
    }
    if like is None:
        return _as_printed(parts, currency)
    return [part for name in parts for part in _as_printed({name: parts[name]}, currency)]


def _as_printed(parts: dict[str, float], currency: str) -> list[ChangePart]:
    shown = formats.rounded_together(list(parts.values()))
    return [
        ChangePart(name, amount, formats.signed_money(rounded, currency, small=bool(amount)))
        for (name, amount), rounded in zip(parts.items(), shown, strict=True)
    ]


def printed_sum(parts: list[ChangePart]) -> float:
    """Return the sum of a change's parts as they are printed."""
    return sum(formats.rounded_together([part.amount for part in parts]))


def change_total(change: Change, currency: str) -> str:
    """Return the size of the change in expected loss: the sum of its parts as printed."""
    return formats.money(abs(printed_sum(change_parts(change, currency))), currency, 6)


def most_moved(result: Result, most: int = 8, of_level: bool = False) -> list[UnitResult]:
    """Return the units whose expected loss, or risk level, changed most since the last report."""
    if of_level:
        moves = [
            (u.annual_loss - u.level_change.previous, u) for u in result.units if u.level_change
        ]
    else:
        moves = [(unit.change.total, unit) for unit in result.units if unit.change]
    return [unit for _, unit in sorted(moves, key=lambda pair: -abs(pair[0]))[:most]]
