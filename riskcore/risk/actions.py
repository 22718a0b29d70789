"""Follows up the site's actions: which are overdue, what waits on them, and what they changed."""

from collections.abc import Sequence
from typing import Literal

from riskcore._money import money
from riskcore._ranking import ranked
from riskcore._text import date_in_words, first_few, name_or_label
from riskcore.data.records.actions import ActionRecords
from riskcore.period import Period
from riskcore.results import Result, UnitResult
from riskcore.results.change import IssuedReport, IssuedUnit
from riskcore.results.notices import ACTION_OVERDUE
from riskcore.results.record import Notice
from riskcore.results.review import ActionResult, LevelSinceClosing, ListedAction

LATELY_MONTHS = 3  # a quarter, so that a quarterly meeting sees every closing
_UNCHANGED = 0.05  # a level drifts by about this much as its record grows. By judgement.
_MAX_NAMED = 3
_MAX_WORDS = 8


def with_actions(
    result: Result, records: ActionRecords, earlier: Sequence[IssuedReport] = ()
) -> Result:
    """Add the actions to a site's result: overdue, open, then closed, and most at stake first."""
    actions = [_follow_up(each, result, earlier) for each in records.actions]
    waiting = ranked(
        [each for each in actions if each.status != "closed"],
        lambda each: float(each.status == "overdue"),
        lambda each: each.annual_loss_at_stake or 0,
        name=lambda each: str(each.due or "none"),
    )
    closed = [each for each in actions if each.closed]
    closed.sort(key=lambda each: each.closed or result.period_end, reverse=True)
    notices = [*result.notices, *_overdue_notices(waiting, result.currency), *records.notices]
    return result.model_copy(update={"actions": waiting + closed, "notices": notices})


def _follow_up(
    action: ListedAction, result: Result, earlier: Sequence[IssuedReport]
) -> ActionResult:
    unit = next((each for each in result.units if each.id == action.unit_id), None)
    listed = {**dict(action), "tied_to": _tied_to(action, unit) if unit else ""}
    if action.closed is None:
        is_overdue = action.due is not None and action.due < result.period_end
        return ActionResult(
            **listed,
            status="overdue" if is_overdue else "open",
            annual_loss_at_stake=_at_stake(action, unit) if unit else None,
        )
    month = str(Period.containing(action.closed, result.timezone))
    before = [each for each in earlier if each.period < month and each.method == result.method]
    return ActionResult(
        **listed,
        status="closed",
        annual_loss_at_stake=None,
        lately_closed=month > str(Period.parse(result.period).shifted(-LATELY_MONTHS)),
        level=_level_since(action, unit, before[-1]) if unit and before else None,
    )


def _tied_to(action: ListedAction, unit: UnitResult) -> str:
    options = [s for s in unit.savings if (s.kind, s.id) == ("option", action.option)]
    names = [name_or_label(each.id, each.name) for each in options]
    names = names or [each.name for each in unit.scenarios if each.id in action.scenarios]
    return f"{unit.name}: {first_few(names, 1)}" if names and names != [unit.name] else unit.name


def _at_stake(action: ListedAction, unit: UnitResult) -> float | None:
    for saving in unit.savings:
        if (saving.kind, saving.id) == ("option", action.option):
            return saving.annual_loss_removed
    return _level_of(action, unit) if action.scenarios else None


def _level_of(action: ListedAction, unit: UnitResult | IssuedUnit) -> float | None:
    """Return the risk level of an action's scenarios, or of its unit if it names none."""
    if not action.scenarios:
        return unit.annual_loss
    levels = [each.annual_loss for each in unit.scenarios if each.id in action.scenarios]
    return sum(levels) if len(levels) == len(action.scenarios) else None


def _level_since(
    action: ListedAction, unit: UnitResult, report: IssuedReport
) -> LevelSinceClosing | None:
    old = next((each for each in report.units if each.id == unit.id), None)
    before = _level_of(action, old) if old else None
    now = _level_of(action, unit)
    if before is None or now is None:
        return None
    direction: Literal["down", "up", "unchanged"] = "down" if now < before else "up"
    if abs(now - before) <= _UNCHANGED * before:
        direction = "unchanged"
    return LevelSinceClosing(period=report.period, before=before, now=now, direction=direction)


def _overdue_notices(actions: list[ActionResult], currency: str) -> list[Notice]:
    overdue = [_in_words(each, currency) for each in actions if each.status == "overdue"]
    if not overdue:
        return []
    count = f"{len(overdue):,} actions are" if len(overdue) > 1 else "An action is"
    return [ACTION_OVERDUE(f"{count} overdue: {first_few(overdue, _MAX_NAMED, '; ', '; ')}.")]


def _in_words(action: ActionResult, currency: str) -> str:
    words = action.action.rstrip(".").split()
    text = " ".join(words[:_MAX_WORDS]) + "…" * (len(words) > _MAX_WORDS)
    facts = [action.owner or "no owner"]
    if action.due:
        facts.append(f"due {date_in_words(action.due)}")
    if action.annual_loss_at_stake:
        facts.append(f"{money(action.annual_loss_at_stake, currency)} a year at stake")
    return f"{', '.join(filter(None, [action.id, text]))} ({', '.join(facts)})"
