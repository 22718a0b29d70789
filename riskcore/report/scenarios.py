"""Words a scenario and its LOPA line, for the tables, the bow-tie and the workbook alike."""

from math import isclose, prod

from riskcore._text import listed, name_or_label
from riskcore.report import formats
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
    costs = [c for c in unit.discipline_costs if c.barrier in barriers and c.cause != "beaten"]
    total = sum(cost.annual_loss for cost in costs)
    causes = [DISCIPLINE_CAUSES[cost.cause] for cost in costs if cost.annual_loss * total > 0]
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
    operated = 1 - prod(1 - (unit.barriers[key].as_operated or 0) for key in factor.barriers)
    causes = upkeep(unit, factor.barriers)
    if isclose(factor.factor, operated, rel_tol=_ALIKE):
        return f"As operated: {causes.lower()}" if causes else "As operated"
    ageing = [test.barrier for test in unit.health.inspections] if unit.health else []
    if factor.factor > operated:
        reason = "raised, since episodes on record get past it"
    elif any(key in ageing for key in factor.barriers):
        reason = "lowered, since demands reveal hidden failures"
    else:
        reason = "lowered by what the demands on record show"
    if isclose(operated, factor.stated or 0, rel_tol=_ALIKE):
        return reason.capitalize()
    because = f" ({causes.lower()})" if causes else ""
    return f"As operated {formats.factor(operated)}{because}; {reason}"
