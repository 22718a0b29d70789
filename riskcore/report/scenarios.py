"""Words a scenario and its LOPA line, for the tables, the bow-tie and the workbook alike."""

from math import isclose

from riskcore._text import listed, name_or_label
from riskcore.report.names import Names
from riskcore.results import UnitResult
from riskcore.results.level import DISCIPLINE_CAUSES
from riskcore.results.scenarios import Factor, ScenarioResult

_ALIKE = 0.005  # two PFDs this close, relatively, need no explanation
_MAX_VARIABLES = 2


def is_listed(unit: UnitResult, scenario: ScenarioResult) -> bool:
    """Tell a scenario of the site file from the one that stands for a unit's own event tree."""
    return bool(scenario.id != unit.id or scenario.frequency or scenario.trigger)


def title(unit: UnitResult, scenario: ScenarioResult) -> str:
    """Name a scenario. That of a unit which lists none is named after what demands it."""
    if is_listed(unit, scenario):
        return name_or_label(scenario.id, scenario.name)
    if not unit.variables:
        return "A process upset"
    if len(unit.variables) > _MAX_VARIABLES:
        return "A key variable beyond its limit"
    return " or ".join(map(Names([unit]).variable, unit.variables)) + " beyond its limit"


def end_states(scenario: ScenarioResult) -> list[tuple[str, float]]:
    """Return the name and the frequency [1/year] of each end state, mildest first."""
    return [
        (name_or_label(key, scenario.end_state_names.get(key)), frequency)
        for key, frequency in scenario.end_state_frequencies.items()
    ]


def upkeep(unit: UnitResult, barriers: list[str]) -> str:
    """Say why barriers are not as designed, the costliest cause first."""
    causes = [
        DISCIPLINE_CAUSES[cost.cause]
        for cost in unit.discipline_costs
        if cost.barrier in barriers and cost.cause != "beaten"
    ]
    return listed(list(dict.fromkeys(causes))).capitalize() if causes else ""


def why_used(unit: UnitResult, scenario: ScenarioResult, factor: Factor) -> str:
    """Say why a factor is used at another value than the stated one, or return nothing."""
    if factor.kind == "modifier":
        return "Conditional modifier"
    if factor.stated is not None and isclose(factor.factor, factor.stated, rel_tol=_ALIKE):
        return ""
    if factor.kind == "demands":
        if scenario.demands is None and not scenario.study:
            return "" if factor.stated is None else "For the time that the unit runs"
        return "From the record" if factor.stated is None else "The study, updated by the record"
    if factor.kind == "adjustment":
        return ""
    holding = 1.0
    for key in factor.barriers:
        holding *= 1 - (unit.barriers[key].as_operated or 0)
    operated = 1 - holding
    reasons = []
    if not isclose(operated, factor.stated or 0, rel_tol=_ALIKE):
        reasons.append(upkeep(unit, factor.barriers) or "As operated")
    if factor.factor > operated * (1 + _ALIKE):
        reasons.append("Higher than as operated, since episodes get past it")
    elif factor.factor < operated * (1 - _ALIKE):
        ageing = unit.health.barriers if unit.health else {}
        if any(key in ageing for key in factor.barriers):
            reasons.append("Lower than as operated, since demands reveal hidden failures")
        else:
            reasons.append("Lower than as operated, since few episodes get past it")
    return ". ".join(reasons)
