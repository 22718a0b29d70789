"""Lists what to do first, and the assumptions on which most of the risk level hangs."""

from collections.abc import Iterable, Iterator, Sequence

from riskcore._ranking import ranked
from riskcore._text import listed, name_or_label
from riskcore.config import Unit
from riskcore.results import UnitResult
from riskcore.results.decisions import Bands, KeyAssumption, Options, Priority
from riskcore.results.level import DisciplineCause, DisciplineCost
from riskcore.results.scenarios import ScenarioResult
from riskcore.risk.barriers.function_results import short_of_sil
from riskcore.risk.discipline import restored
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.scenario_risk import UnitRisk, check_targets
from riskcore.risk.wording import barrier_title, rough_number, scenario_title

_MAX_PRIORITIES = 3
_MAX_KEY_ASSUMPTIONS = 8
_ORDER = ("restore", "target", "option")
_REMEDIES: dict[DisciplineCause, str] = {
    "late_tests": "test it on time",
    "bypasses": "end its bypasses",
    "findings": "close its open findings",
    "missed_trips": "find out why it missed trips",
    "failed_tests": "remove the cause of its failed proof tests",
    "demand_record": "find out why it fails more often than stated",
    "beaten": "find out why episodes get past it",
}
_ALWAYS_LISTED: set[DisciplineCause] = {"late_tests", "findings", "missed_trips"}
_MIN_SHARE = 0.05  # of the unit's level, for the other causes, which every plant has a little of


def unit_priorities(unit: Unit, risk: UnitRisk, result: UnitResult) -> list[Priority]:
    """List what restores the unit's design, and then the targets that it would still miss."""
    restorations = list(_restorations(unit, risk.level, result.discipline_costs))
    level = risk.level.as_designed if restorations else risk.level
    checks = check_targets(risk.scenarios, level)
    missed = [s for s in result.scenarios if s.id in checks and not checks[s.id].met]
    targets = [*_missed_targets(unit, result, missed), *_missed_sils(unit, risk.level, level)]
    return _foremost([*restorations, *targets])


def site_priorities(units: Sequence[UnitResult], options: Options) -> list[Priority]:
    """List the foremost of the units' priorities, and then the best option."""
    priorities = [each for unit in units for each in unit.priorities]
    if best := options.urgent or options.recommended:
        is_option = best.kind == "option"
        name = name_or_label(best.id, best.name)
        priorities.append(
            Priority(
                unit_id=best.unit_id,
                unit_name=best.unit_name,
                kind="option",
                id=best.id,
                text=f"{name.rstrip('.')}." if is_option else f"Halve the PFD of {name}.",
                annual_loss_removed=best.annual_loss_removed,
            )
        )
    return _foremost(priorities)


def _foremost(priorities: list[Priority]) -> list[Priority]:
    return ranked(
        priorities,
        lambda each: -_ORDER.index(each.kind),
        lambda each: each.annual_loss_removed,
        name=lambda each: f"{each.unit_id} {each.id}",
    )[:_MAX_PRIORITIES]


def _restorations(unit: Unit, level: RiskLevel, costs: list[DisciplineCost]) -> Iterator[Priority]:
    causes: dict[str, list[DisciplineCause]] = {}
    for cost in costs:
        least = 0 if cost.cause in _ALWAYS_LISTED else _MIN_SHARE * level.annual_loss
        if cost.annual_loss > least:
            causes.setdefault(cost.barrier, []).append(cost.cause)
    for key, own in list(causes.items())[:_MAX_PRIORITIES]:  # the costs come largest first
        removed = level.annual_loss - level.on(restored(level.barriers, key)).annual_loss
        remedies = listed([_REMEDIES[cause] for cause in own])
        if removed > 0:
            yield Priority(
                unit_id=unit.id,
                unit_name=unit.title,
                kind="restore",
                id=key,
                text=f"Restore {barrier_title(unit, key)} to its design: {remedies}.",
                annual_loss_removed=removed,
            )


def _missed_targets(
    unit: Unit, result: UnitResult, missed: list[ScenarioResult]
) -> Iterator[Priority]:
    """Value each target as if the last end state came no more often than it allows."""
    losses = list(result.annual_loss_by_end_state.values())
    last_losses = {each.id: losses[each.columns.stop - 1] for each in unit.all_scenarios}
    by_consequence: dict[object, list[ScenarioResult]] = {}
    for scenario in missed:
        by_consequence.setdefault(scenario.consequence or (scenario.id,), []).append(scenario)
    for causes in by_consequence.values():
        worst = max(causes, key=lambda each: last_losses[each.id])
        if worst.target is None or worst.target.met:
            continue
        needed = worst.target.risk_reduction_needed
        yield Priority(
            unit_id=unit.id,
            unit_name=unit.title,
            kind="target",
            id=worst.id,
            text=(
                f"Bring {scenario_title(worst)} within its target frequency, which needs a further "
                f"risk reduction of {rough_number(needed)}."
            ),
            annual_loss_removed=sum(last_losses[each.id] for each in causes) * (1 - 1 / needed),
        )


def _missed_sils(unit: Unit, kept: RiskLevel, after_restoring: RiskLevel) -> Iterator[Priority]:
    short = short_of_sil(after_restoring.barriers)
    for key in ranked(short, lambda key: kept.parts_by_barrier[key].loss)[:_MAX_PRIORITIES]:
        sil = unit.barriers[key].required_sil or 0
        factor = min(10.0**-sil / kept.barriers.steady_pfds[key], 1.0)
        better = kept.on(kept.barriers.scaled({key: factor}))
        yield Priority(
            unit_id=unit.id,
            unit_name=unit.title,
            kind="target",
            id=key,
            text=f"Bring {barrier_title(unit, key)} up to its required SIL {sil}.",
            annual_loss_removed=max(kept.annual_loss - better.annual_loss, 0),
        )


def unit_assumptions(unit: Unit, level: RiskLevel, result: UnitResult) -> list[KeyAssumption]:
    """List the barriers, losses and scenarios that the level hangs on most, then the tolerance."""
    own = {"unit_id": unit.id, "unit_name": unit.title}
    barriers = [
        KeyAssumption(
            **own,
            kind="barrier",
            id=key,
            name=barrier_title(unit, key),
            value=result.barriers[key].as_designed,
            basis=barrier.basis,
            annual_loss=level.parts_by_barrier[key].loss,
        )
        for key, barrier in unit.barriers.items()
    ]
    losses = [
        KeyAssumption(
            **own,
            kind="loss",
            id=key,
            name=name_or_label(key, loss.name),
            value=result.maximum_loss[key],
            basis=loss.basis,
            annual_loss=result.annual_loss_by_category[key],
        )
        for key, loss in unit.losses.items()
    ]
    scenarios = [
        KeyAssumption(
            **own,
            kind="scenario",
            id=each.id,
            name=name_or_label(each.id, each.name),
            value=each.frequency,
            basis=each.basis,
            annual_loss=each.annual_loss,
        )
        for each in result.scenarios
        if each.frequency or each.modifiers
    ]
    weightiest = _weightiest([*barriers, *losses, *scenarios])
    return [*weightiest, *_tolerance(result.tolerance, unit.id, unit.title)]


def site_assumptions(units: Sequence[UnitResult], tolerance: Bands | None) -> list[KeyAssumption]:
    """List the weightiest of the units' assumptions, and the tolerances that judge them."""
    stated = [each for unit in units for each in unit.key_assumptions]
    weightiest = _weightiest(stated)
    named = {each.unit_id for each in weightiest}
    of_units = [each for each in stated if each.kind == "tolerance" and each.unit_id in named]
    return [*weightiest, *_tolerance(tolerance, None, None), *of_units]


def _weightiest(assumptions: Iterable[KeyAssumption]) -> list[KeyAssumption]:
    return ranked(
        [each for each in assumptions if each.annual_loss],
        lambda each: each.annual_loss or 0,
        name=lambda each: f"{each.unit_id} {each.kind} {each.id}",
    )[:_MAX_KEY_ASSUMPTIONS]


def _tolerance(
    bands: Bands | None, unit_id: str | None, unit_name: str | None
) -> list[KeyAssumption]:
    if bands is None:
        return []
    return [
        KeyAssumption(
            unit_id=unit_id,
            unit_name=unit_name,
            kind="tolerance",
            id="tolerance",
            name="Tolerance",
            value=bands.tolerable,
            basis=bands.basis,
            annual_loss=None,
        )
    ]
