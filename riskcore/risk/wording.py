"""Names and numbers as notices print them."""

import json
import re
from datetime import date, datetime

from riskcore._money import plain, rounded
from riskcore._text import key_in_words, name_or_label
from riskcore.config.barriers import BarrierKeys
from riskcore.config.dismissals import NAME_TO_FILL, REASON_TO_FILL
from riskcore.config.event_tree import end_state_keys
from riskcore.config.losses import LossKeys
from riskcore.config.scenario import Scenario, ScenarioListKeys
from riskcore.results.scenarios import ScenarioResult


def loss_title(unit: LossKeys, category: str) -> str:
    """Name a loss category in a sentence, after "the"."""
    if name := unit.losses[category].name:
        return f"loss '{name}'"
    words = key_in_words(category)
    return words if words.casefold().endswith(("loss", "losses")) else f"{words} loss"


def barrier_title(unit: BarrierKeys, key: str) -> str:
    """Name a barrier in a sentence, as the report's tables do."""
    return name_or_label(key, unit.barriers[key].name)


def scenario_title(scenario: Scenario | ScenarioResult) -> str:
    """Name a scenario in a sentence, in quotes."""
    return f"'{name_or_label(scenario.id, scenario.name)}'"


def end_state_titles(unit: ScenarioListKeys) -> dict[str, str]:
    """Return each end state as a sentence names it, in quotes and with its scenario's name."""
    several = len(unit.all_scenarios) > 1
    titles = [
        f"'{end_state_keys(stated).name or key_in_words(state)}'"
        + (f" of {scenario_title(scenario)}" if several else "")
        for scenario in unit.all_scenarios
        for state, stated in scenario.end_states.items()
    ]
    return dict(zip(unit.all_end_states, titles, strict=True))


def rough_number(value: float) -> str:
    """Write a number to two digits, or whole from 10 up, and never with an exponent.

    >>> rough_number(0.0000123), rough_number(1.34), rough_number(1234.5678)
    ('0.000012', '1.3', '1,235')
    """
    return f"{value:,.0f}" if value >= 10 else plain(rounded(value, 2))


def digits_to_differ(before: float, after: float, fewest: int) -> int:
    """Return the significant digits, from `fewest` up, that show two numbers to differ.

    >>> digits_to_differ(1000.2, 1000.4, 3)
    5
    """
    return next((n for n in range(fewest, 12) if rounded(before, n) != rounded(after, n)), 12)


def from_to(before: float, after: float, fewest_digits: int, unit: str = "") -> str:
    """Say how a number moved, with enough digits to show that it did.

    >>> from_to(1000.2, 1000.4, 3, "°C")
    'from 1,000.2 to 1,000.4 °C'
    """
    digits = digits_to_differ(before, after, fewest_digits)
    was, now = (plain(rounded(value, digits)) for value in (before, after))
    return f"from {was} to {now} {unit}".rstrip()


def dismissal_entry(subject: str, key: str, start: date, end: date) -> str:
    """Write an entry to paste under `dismissed`, once its reason and its name are filled in.

    >>> dismissal_entry("barrier", "trip", date(2025, 1, 4), date(2025, 1, 4))
    '- {barrier: trip, start: 2025-01-04, end: 2025-01-04, reason: WHAT WAS FOUND, by: WHO LOOKED}'
    """

    def written(day: date) -> str:
        if not isinstance(day, datetime):
            return day.isoformat()
        is_repeated = day.replace(fold=0).utcoffset() != day.replace(fold=1).utcoffset()
        time = day if is_repeated else day.replace(tzinfo=None)
        return time.isoformat(" ", "seconds" if day.second else "minutes")

    name = key if re.fullmatch(r"\w[\w.-]*", key) else json.dumps(key, ensure_ascii=False)
    return (
        f"- {{{subject}: {name}, start: {written(start)}, end: {written(end)}, "
        f"reason: {REASON_TO_FILL}, by: {NAME_TO_FILL}}}"
    )
