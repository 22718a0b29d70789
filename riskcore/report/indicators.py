"""Adds up the units' process safety indicators for the page on which management reviews them."""

from typing import NamedTuple

from riskcore.results import Result

INDICATORS = {
    "tier_1_events": ("1", "Tier 1 events"),
    "tier_2_events": ("2", "Tier 2 events"),
    "excursions": ("3", "Excursions beyond safe operating limits"),
    "demands_on_safety_systems": ("3", "Demands on safety systems"),
    "failed_tests": ("3", "Failed tests"),
    "overdue_tests": ("4", "Overdue tests"),
    "hours_bypassed": ("4", "Hours bypassed"),
    "spurious_trips": ("", "Spurious trips"),
}


class IndicatorRow(NamedTuple):
    """One indicator over the months, for all the `units` that record it."""

    tier: str
    name: str
    values: list[float | None]
    highest: float
    total: float | None
    """None for a backlog, which does not add up over months."""
    units: int


def months(result: Result) -> list[str]:
    """List the months that the indicators cover."""
    return sorted({each.month for unit in result.units for each in unit.indicators})


def rows(result: Result) -> list[IndicatorRow]:
    """Return a row for each indicator that any unit records."""
    table = []
    for key, (tier, name) in INDICATORS.items():
        known = [
            (unit.id, each.month, value)
            for unit in result.units
            for each in unit.indicators
            if (value := getattr(each, key)) is not None
        ]
        sums: dict[str, float] = {}
        for _, month, value in known:
            sums[month] = sums.get(month, 0) + value
        if known:
            total = None if key == "overdue_tests" else sum(sums.values())
            values, units = list(map(sums.get, months(result))), len({each[0] for each in known})
            table.append(IndicatorRow(tier, name, values, max(sums.values()), total, units))
    return table


def not_recorded(shown: list[IndicatorRow]) -> list[str]:
    """Name the indicators that no unit records."""
    names = [name for _, name in INDICATORS.values() if name not in (row.name for row in shown)]
    return [name if name.startswith("Tier") else name.lower() for name in names]
