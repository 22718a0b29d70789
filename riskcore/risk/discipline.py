"""Splits the gap between the risk level as operated and as designed, by barrier and cause.

The causes are let in one at a time, so the parts add up. The ones that are easiest to remove come
last, and each of those is therefore what removing it would save.
"""

from collections.abc import Iterator
from dataclasses import replace

from riskcore._money import money
from riskcore._ranking import TIE_OF_LARGEST, ranked
from riskcore._text import first_few, listed
from riskcore.config import Unit
from riskcore.results.level import DISCIPLINE_CAUSES, DisciplineCause, DisciplineCost
from riskcore.results.notices import DISCIPLINE_COST
from riskcore.results.record import Notice
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.upkeep import BypassState, Upkeep
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.wording import barrier_title

_WARN_ABOVE_SHARE = 0.1  # of the risk level; by judgement

_Step = tuple[DisciplineCause, list[str], UnitBarriers]
"""A cause, the barriers at which it acts, and all the barriers once it is let in."""


def discipline_costs(unit: Unit, level: RiskLevel) -> list[DisciplineCost]:
    """List what each cause adds to the level as designed, largest first."""
    costs = []
    before = level.as_designed.annual_loss
    for cause, keys, barriers in _steps(level.barriers):
        after = level.on(barriers).annual_loss
        if abs(after - before) > TIE_OF_LARGEST * after:
            name = listed([barrier_title(unit, key) for key in keys])
            costs.append(
                DisciplineCost(
                    unit_id=unit.id,
                    barrier=keys[-1],
                    name=name,
                    cause=cause,
                    annual_loss=after - before,
                )
            )
            before = after
    return largest_first(costs)


def largest_first(costs: list[DisciplineCost]) -> list[DisciplineCost]:
    """Rank the costs of one unit or of several."""
    return ranked(
        costs, lambda each: each.annual_loss, name=lambda c: f"{c.unit_id} {c.name} {c.cause}"
    )


def _steps(kept: UnitBarriers) -> Iterator[_Step]:
    """Lead from the barriers as designed to the barriers as they are kept."""
    so_far = kept.as_designed()
    for let_in in (_beaten, _demand_record, _failed_tests, _late_tests, _findings, _bypasses):
        steps = list(let_in(kept, so_far))
        yield from steps
        if steps:
            _, _, so_far = steps[-1]


def _beaten(kept: UnitBarriers, start: UnitBarriers) -> Iterator[_Step]:
    by_barriers: dict[tuple[str, ...], list[tuple[str, str]]] = {}
    for steps in kept.model.early_steps:
        if steps.key in kept.beaten and kept.beaten[steps.key].episodes:
            by_barriers.setdefault(tuple(steps.barriers), []).append(steps.key)
    beaten = dict(start.beaten)
    for barriers, keys in by_barriers.items():
        beaten = beaten | {key: kept.beaten[key] for key in keys}
        yield "beaten", list(barriers), replace(start, beaten=beaten)


def _demand_record(kept: UnitBarriers, start: UnitBarriers) -> Iterator[_Step]:
    learned = replace(kept.posteriors, tested={})
    keys = [each.learned_pfd.barrier for each in learned.pfd_priors]
    keys += [key for name in learned.rates for key in kept.model.barriers_with(name)[:1]]
    included = []
    for key in dict.fromkeys(keys):
        included.append(key)
        record = kept.updater.trips.get(key)
        cause: DisciplineCause = "missed_trips" if record and record.failures else "demand_record"
        yield cause, [key], replace(start, posteriors=learned.of_barriers(included, kept.model))


def _failed_tests(kept: UnitBarriers, start: UnitBarriers) -> Iterator[_Step]:
    rates = kept.posteriors.tested
    included = []
    for key in dict.fromkeys(barrier for (barrier, _), rate in rates.items() if rate.mean != 1):
        included.append(key)
        tested = {item: rate for item, rate in rates.items() if item[0] in included}
        posteriors = replace(start.posteriors, tested=tested)
        yield "failed_tests", [key], replace(start, posteriors=posteriors)


def _late_tests(kept: UnitBarriers, start: UnitBarriers) -> Iterator[_Step]:
    owners = {clock: clock[0][0] for clock in kept.upkeep.lateness}
    included = []
    for key in dict.fromkeys(owners.values()):
        included.append(key)
        late = {c: ratio for c, ratio in kept.upkeep.lateness.items() if owners[c] in included}
        yield "late_tests", [key], replace(start, upkeep=replace(start.upkeep, lateness=late))


def _findings(kept: UnitBarriers, start: UnitBarriers) -> Iterator[_Step]:
    still_open = [each for each in kept.model.findings if each.end > kept.period.end.timestamp()]
    included = []
    for key in dict.fromkeys(each.barrier for each in still_open):
        included.append(key)
        findings = [each for each in still_open if each.barrier in included]
        yield "findings", [key], replace(start, model=replace(start.model, findings=findings))


def _bypasses(kept: UnitBarriers, start: UnitBarriers) -> Iterator[_Step]:
    included = []
    for key in kept.upkeep.bypassed_shares:
        included.append(key)
        states = tuple(
            BypassState(share, {k: p for k, p in bypassed.items() if k in included})
            for share, bypassed in kept.upkeep.bypasses
        )
        yield "bypasses", [key], replace(start, upkeep=replace(start.upkeep, bypasses=states))


def restored(kept: UnitBarriers, key: str) -> UnitBarriers:
    """Return the barriers with one of them as designed, and the others as they are kept."""
    others = [each for each in kept.unit.barriers if each != key]
    tested = {item: rate for item, rate in kept.posteriors.tested.items() if item[0] != key}
    posteriors = replace(kept.posteriors.of_barriers(others, kept.model), tested=tested)
    lateness = {clock: ratio for clock, ratio in kept.upkeep.lateness.items() if clock[0][0] != key}
    bypasses = tuple(
        BypassState(share, {k: p for k, p in bypassed.items() if k != key})
        for share, bypassed in kept.upkeep.bypasses
    )
    findings = [each for each in kept.model.findings if each.barrier != key]
    unbeaten = {
        steps.key: replace(kept.beaten[steps.key], episodes=0, passed=0)
        for steps in kept.model.early_steps
        if key in steps.barriers and steps.key in kept.beaten
    }
    return replace(
        kept,
        model=replace(kept.model, findings=findings),
        posteriors=posteriors,
        upkeep=Upkeep(lateness, bypasses),
        beaten={**kept.beaten, **unbeaten},
    )


def discipline_notices(
    costs: list[DisciplineCost], annual_loss: float, currency: str
) -> list[Notice]:
    """Warn where the way that the barriers are kept makes a noticeable part of the risk level."""
    added = [each for each in costs if each.annual_loss > 0]
    total = sum(each.annual_loss for each in costs)
    if not added or total < _WARN_ABOVE_SHARE * annual_loss:
        return []
    parts = [
        f"{each.name}, {DISCIPLINE_CAUSES[each.cause]} ({money(each.annual_loss, currency, 2)})"
        for each in added
    ]
    text = (
        f"As the barriers are kept, the risk level is {money(total, currency, 2)} a year above "
        f"its design: {first_few(parts, 3, '; ', '; ')}."
    )
    return [DISCIPLINE_COST(text)]
