"""Attributes the change in the risk level since the previous report to its causes.

Four steps lead from the previous level to this one, so the parts add up exactly:

1. `method`: the previous month again, by today's method.
2. `demands`: this month's record, on the previous assumptions and the barriers as they were.
3. `barriers`: the same, on the barriers as they are now kept.
4. `assumptions`: the edits.

What cannot be told apart from an edit counts as one, and is never credited to the plant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import numpy as np

from riskcore._typing import FloatArray, WrittenKeys
from riskcore.config import Site, Unit
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.results import UnitResult
from riskcore.results.change import IssuedReport, IssuedUnit, LevelAttribution, LevelParts
from riskcore.results.site import METHOD
from riskcore.risk.assessment import calculate_risk, unit_risk
from riskcore.risk.assumptions import BARRIERS, differ, end_state_order, is_edited
from riskcore.risk.barriers import build_barriers
from riskcore.risk.barriers.updating import BarrierRecords
from riskcore.risk.change.restatement import Restatement
from riskcore.risk.deviation import DeviationForecast
from riskcore.risk.inputs import UnitInputs
from riskcore.risk.level.annual import RiskLevel
from riskcore.yaml_schema import rewrite

_ROUND_OFF = 1e-9
_RECORDS = ("incidents", "precursors", "maintenance", "journal")
_READ_WITH_THE_RECORDS = {"tripped", "bypassed", "fault_tree", "network", "components"}
"""A barrier's keys under which its records were read, and which cannot be put back afterwards."""


@dataclass(frozen=True)
class _Restated:
    """The unit on the previous assumptions, and the inputs that go with it."""

    unit: Unit
    inputs: UnitInputs
    has_own_barriers: bool
    """If not, its barriers are stand-ins, and only its demands and prices are of use."""

    def level(self, site: Site, period: Period) -> RiskLevel:
        barriers = build_barriers(self.unit, period, self.inputs.records.barriers)
        return unit_risk(site, self.unit, self.inputs, barriers).level

    def earlier_level(self, site: Site, period: Period) -> RiskLevel:
        """Return the level as it stood in an earlier month, for which there is no forecast."""
        records = self.inputs.records.barriers
        if log := records.maintenance:
            log = [each for each in log if datetime.fromisoformat(each.time) < period.end]
        barriers = build_barriers(
            self.unit, period, records.model_copy(update={"maintenance": log})
        )
        no_forecast = DeviationForecast("given", None)
        return calculate_risk(site, self.unit, self.inputs, no_forecast, barriers).level

    @classmethod
    def of(
        cls,
        unit: Unit,
        result: UnitResult,
        old: IssuedUnit,
        before: WrittenKeys,
        again: Restatement,
    ) -> Self | None:
        records = again.inputs.records
        has_own_barriers = _records_fit(before, result.assumptions)
        if has_own_barriers:
            keys = {key: before[key] for key in BARRIERS & {*Unit.model_fields} if key in before}
            keys |= {key: value for key, value in unit.written().items() if key in _RECORDS}
            of_barriers = _of_barriers(records.barriers, list(before["barriers"]))
        else:
            keys = {"barriers": _stand_ins(old)}
            of_barriers = BarrierRecords()
        try:
            earlier = rewrite(
                unit, again.process.written() | keys, Unit, file="the previous report"
            )
        except InputError:
            return None
        records = records.model_copy(update={"barriers": of_barriers})
        return cls(earlier, replace(again.inputs, records=records), has_own_barriers)


def moves_the_level(before: WrittenKeys, unit: Unit, result: UnitResult) -> bool:
    """Tell whether any edit bears on the risk level."""
    return is_edited(before, unit) or differ(before, result.assumptions, BARRIERS)


def attribute_level(
    site: Site,
    unit: Unit,
    period: Period,
    result: UnitResult,
    report: IssuedReport,
    old: IssuedUnit,
    before: WrittenKeys,
    again: Restatement | None,
) -> LevelAttribution:
    """Split the change in a unit's level. `before` holds the assumptions that `again` is on."""
    edited = moves_the_level(before, unit, result)
    restated = _Restated.of(unit, result, old, before, again) if again else None
    start = old.annual_loss
    old_probabilities = _issued_probabilities(old)

    can_go_back = report.method == METHOD
    last_month = Period.parse(report.period, period.timezone)
    if report.method != METHOD and restated and again and again.reaches(last_month):
        can_go_back = True
        earlier = restated.earlier_level(site, last_month)
        if restated.has_own_barriers:
            old_probabilities = earlier.probabilities
        start = float(earlier.exposure @ old_probabilities)

    if not edited:
        on_old_barriers = float(_exposure(result) @ old_probabilities)
        on_new_barriers = result.annual_loss
    elif restated:
        level = restated.level(site, period)
        on_old_barriers = float(level.exposure @ old_probabilities)
        on_new_barriers = level.annual_loss if restated.has_own_barriers else on_old_barriers
    else:
        on_old_barriers = on_new_barriers = start
    if not can_go_back:  # the plant's part cannot be told from the method's
        start = on_old_barriers = on_new_barriers

    steps = [old.annual_loss, start, on_old_barriers, on_new_barriers, result.annual_loss]
    method, demands, barriers, assumptions = np.diff(_without_round_off(steps)).tolist()
    parts = LevelParts(demands=demands, barriers=barriers, assumptions=assumptions, method=method)
    return LevelAttribution(previous_period=report.period, previous=old.annual_loss, parts=parts)


def attribute_site_level(
    site: Site, units: Sequence[UnitResult], report: IssuedReport
) -> LevelAttribution:
    """Add up the units' parts. Adding or removing a unit is an edited assumption."""
    parts = dict.fromkeys(LevelParts.model_fields, 0.0)
    skipped = {unit.id for unit in report.not_assessed}
    for unit in units:
        if unit.level_change:
            for name, amount in unit.level_change.parts:
                parts[name] += amount
        else:
            parts["not_comparable" if unit.id in skipped else "assumptions"] += unit.annual_loss
    assessed = {unit.id for unit in units}
    listed = {unit.id for unit in site.units}
    for old in report.units:
        if old.id not in assessed:
            parts["not_comparable" if old.id in listed else "assumptions"] -= old.annual_loss
    return LevelAttribution(
        previous_period=report.period, previous=report.annual_loss, parts=LevelParts(**parts)
    )


def _without_round_off(steps: list[float]) -> list[float]:
    """Let each inner step equal its neighbour if it differs only by round-off."""
    steps = list(steps)
    inner = range(1, len(steps) - 1)
    for this, other in [*((n, n - 1) for n in inner), *((n, n + 1) for n in reversed(inner))]:
        is_settled = other > this and steps[this] == steps[0]
        if not is_settled and math.isclose(steps[this], steps[other], rel_tol=_ROUND_OFF):
            steps[this] = steps[other]
    return steps


def _issued_probabilities(old: IssuedUnit) -> FloatArray:
    """Return the end-state probabilities of an earlier level, or else those of its month."""
    probabilities = np.array(list(old.end_states.values()))
    first = 0
    for scenario in old.scenarios:
        frequencies = np.array(list(scenario.end_state_frequencies.values()))
        if scenario.demand_rate:
            probabilities[first : first + len(frequencies)] = frequencies / scenario.demand_rate
        first += len(frequencies)
    return probabilities


def _exposure(result: UnitResult) -> FloatArray:
    """Return the loss a year by end state, if every demand of its scenario reached it."""
    rates = [each.demand_rate for each in result.scenarios for _ in each.end_state_frequencies]
    losses = {point.end_state: point.loss for point in result.matrix}
    return np.array(rates) * np.array([losses.get(state, 0.0) for state in result.end_states])


def _records_fit(before: WrittenKeys, now: WrittenKeys) -> bool:
    """Tell whether the barriers' records, as read today, also serve the previous barriers."""
    if differ(before, now, {"records", "learning"}):
        return False
    if before.get("models", {}).items() - now.get("models", {}).items():
        return False
    used = before.get("records", {})
    if "incidents" in used and end_state_order(before) != end_state_order(now):
        return False
    for key, stated in before["barriers"].items():
        old, new = (
            each if isinstance(each, dict) else {} for each in (stated, now["barriers"].get(key))
        )
        read_with = _READ_WITH_THE_RECORDS | ({"set_point"} if old.get("tripped") else set())
        has_other_parts = key not in now["barriers"] or {*old.get("subsystems", ())} != {
            *new.get("subsystems", ())
        }
        if differ(old, new, read_with) or ("maintenance" in used and has_other_parts):
            return False
    return True


def _of_barriers(records: BarrierRecords, keys: list[str]) -> BarrierRecords:
    """Leave out the records of barriers that have been added since."""
    log = records.maintenance and [each for each in records.maintenance if each.barrier in keys]
    operation = {key: each for key, each in records.operation.items() if key in keys}
    return records.model_copy(update={"maintenance": log, "operation": operation})


def _stand_ins(old: IssuedUnit) -> WrittenKeys:
    """Return each earlier barrier as its PFD and its set point, which need no record."""
    stand_ins = {}
    for key, barrier in old.barriers.items():
        stated = old.assumptions["barriers"][key]
        set_point = stated.get("set_point", {}) if isinstance(stated, dict) else {}
        stand_ins[key] = {"probability": barrier.prior, "set_point": set_point}
    return stand_ins
