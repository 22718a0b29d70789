"""Checks the risk level's end-state frequencies against the incidents on record.

Incidents teach the barriers' PFDs, but the demand rate comes from the data or the study. So a unit
can have had two fires, and a level that expects one in ten thousand years.
"""

from dataclasses import dataclass

import numpy as np

from riskcore._money import money
from riskcore.barriers.bayesian.fading import at_least
from riskcore.config import Unit
from riskcore.results.notices import INCIDENTS_EXCEED_LEVEL
from riskcore.results.record import Notice
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.pooling import MAX_POOLED_MONTHS
from riskcore.risk.wording import end_state_titles, rough_number

P_VALUE = 0.01
"""For the unit as a whole, so it is divided by the number of end states that cost something."""
MIN_FACTOR = 2.0
"""Incidents at the recorded rate must also multiply the level by this much. By judgement."""


@dataclass(frozen=True)
class ExcessIncidents:
    """An end state that came far more often than the risk level expects."""

    title: str
    seen: float
    expected: float
    months: int
    annual_loss: float
    """The unit's level, with this end state as frequent as on record."""


def excess_incidents(unit: Unit, level: RiskLevel) -> ExcessIncidents | None:
    """Find the costliest end state whose count in the pooled months contradicts the level."""
    first = str(level.barriers.period.shifted(1 - MAX_POOLED_MONTHS))
    recorded = level.barriers.updater.incidents.months
    counts = [each for month, each in recorded.items() if month >= first]
    if not counts or not level.exposure.any():
        return None
    years = len(counts) / 12
    seen = np.sum(counts, axis=0)
    rates = level.by_end_state(lambda year: year.demand_rate)
    expected = years * rates * level.probabilities
    costly = np.flatnonzero(level.exposure)
    titles = list(end_state_titles(unit).values())
    found = []
    for state in costly:
        loss = level.exposure[state] / rates[state]
        implied = level.annual_loss + loss * (seen[state] - expected[state]) / years
        is_unlikely = at_least(seen[state], expected[state]) < P_VALUE / len(costly)
        if is_unlikely and implied > MIN_FACTOR * level.annual_loss:
            found.append(
                ExcessIncidents(titles[state], seen[state], expected[state], len(counts), implied)
            )
    return max(found, key=lambda each: each.annual_loss, default=None)


def excess_incident_notices(excess: ExcessIncidents | None, currency: str) -> list[Notice]:
    """Warn that the incident record contradicts the level, and say what level it implies."""
    if excess is None:
        return []
    text = (
        f"The incident record has {excess.seen:,.0f} of {excess.title} in {excess.months} months, "
        f"where the risk level expects {rough_number(excess.expected)}. At the recorded rate the "
        f"level would be {money(excess.annual_loss, currency, 2)} a year. Look for a cause that "
        "the site file lacks, or a frequency or a PFD that is too low."
    )
    return [INCIDENTS_EXCEED_LEVEL(text)]
