"""Finds edits that lower the risk shown without making the plant any safer."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from math import prod
from typing import Any

import numpy as np

from riskcore._money import money
from riskcore._text import (
    date_in_words,
    first_few,
    key_in_words,
    listed,
    name_or_label,
    time_in_words,
)
from riskcore._typing import WrittenKeys
from riskcore.config import Unit
from riskcore.config.event_tree import EndStateKeys, end_state_keys
from riskcore.config.overrides import differences
from riskcore.config.site import ProcessKeys
from riskcore.config.types import format_duration, parse_duration, parse_moment, to_instant
from riskcore.loss.categories import LossCategory
from riskcore.period import Period
from riskcore.results import UnitResult
from riskcore.results.change import Change, IssuedUnit
from riskcore.risk.assumptions import BARRIERS, restated
from riskcore.risk.losses import build_losses, people_at_risk
from riskcore.risk.peaks import typical_value
from riskcore.risk.wording import (
    barrier_title,
    digits_to_differ,
    end_state_titles,
    from_to,
    loss_title,
    scenario_title,
)

_NOTICEABLE = 1e-6  # a smaller relative change is round-off
_NO_FIGURE = {"tolerance", "options"}
_DIGITS = 6  # of a number that the user wrote
_TEST_TIMES = {"test_interval": "proof-test interval", "test_grace": "grace for a proof test"}
_RECORDS = {
    "deviation.log": "log of abnormal periods",
    "incidents": "record of incidents",
    "precursors": "record of precursors",
    "maintenance": "maintenance log",
    "journal": "event journal",
}


def _amounts(before: float, after: float, currency: str) -> str:
    digits = digits_to_differ(before, after, 3)
    return f"from {money(before, currency, digits)} to {money(after, currency, digits)}"


def _keys(keys: list[str]) -> str:
    return listed([key_in_words(key) for key in keys])


def find_relaxations(
    unit: Unit,
    period: Period,
    before: IssuedUnit,
    after: UnitResult,
    change: Change | None,
    currency: str,
) -> list[str]:
    """Word each loosening edit. A general sentence covers a fall that no other explains."""
    earlier = restated(unit, before.assumptions)
    plant = list(_loosened_plant(earlier, unit, currency)) if earlier else []
    barriers = list(_loosened_barriers(before, after))
    rules = list(_loosened_rules(unit, before.assumptions, after.assumptions, period, currency))
    if change:
        keys = sorted({edit.key.partition(".")[0] for edit in change.edits} - _NO_FIGURE)
        noticeable = -_NOTICEABLE * max(change.previous_loss, after.expected_loss)
        for sentences, part, edited in (
            (plant, change.assumptions, [key for key in keys if key not in BARRIERS]),
            (barriers, change.barriers, [key for key in keys if key in BARRIERS]),
        ):
            if edited and not sentences and part < noticeable:
                sentences.append(
                    f"Edits to {_keys(edited)} lowered the expected loss by "
                    f"{money(-part, currency)}."
                )
        fall = -after.level_change.parts.assumptions if after.level_change else 0
        if keys and not (plant or barriers or rules) and fall > _NOTICEABLE * before.annual_loss:
            plant.append(
                f"With the edits to {_keys(keys)}, the risk level is {money(fall, currency)} a "
                "year lower."
            )
    return [*plant, *barriers, *rules]


def _loosened_plant(before: ProcessKeys, after: Unit, currency: str) -> Iterator[str]:
    yield from _limits(before, after)
    yield from _costs(before, after, currency)
    yield from _end_states(before, after)
    yield from _scenarios(before, after)
    was = before.deviation.renew_after
    now = after.deviation.renew_after
    if was != "never" and (now == "never" or now > was):
        shown = "never" if now == "never" else f"only after {format_duration(now)}"
        yield f"A demand is now renewed {shown}, not after {format_duration(was)}."
    if after.deviation.horizon > before.deviation.horizon:
        old, new = (format_duration(each.deviation.horizon) for each in (before, after))
        yield f"The horizon was lengthened from {old} to {new}, which merges more episodes."


def _end_states(before: ProcessKeys, after: Unit) -> Iterator[str]:
    earlier = before.all_end_states
    states = after.all_end_states
    for state, title in end_state_titles(before).items():
        old = end_state_keys(earlier[state])
        if state not in states:
            same_scenarios = before.scenarios.keys() == after.scenarios.keys()
            if same_scenarios and len(states) < len(earlier) and old.losses:
                yield f"The end state {title} was removed."
            continue
        new = end_state_keys(states[state])
        for name in old.losses:
            if name in after.losses and name not in new.losses:
                yield f"The end state {title} no longer incurs the {loss_title(after, name)}."
        if old.reaches and old.reaches != new.reaches and not _reaches_as_far(old, new, after):
            yield f"The end state {title} is no longer said to reach as far."


def _scenarios(before: ProcessKeys, after: Unit) -> Iterator[str]:
    now = {scenario.id: scenario for scenario in after.all_scenarios}
    for old in (scenario for scenario in before.all_scenarios if scenario.id):
        name = f"the scenario {scenario_title(old)}"
        if (new := now.get(old.id)) is None:
            yield f"The scenario {scenario_title(old)} was removed."
            continue
        if old.trigger and dict(old.trigger) != dict(new.trigger or {}):
            yield f"The trigger of {name} was {'changed' if new.trigger else 'removed'}."
        if old.study_rate and (new.study_rate or 0) < old.study_rate * (1 - _NOTICEABLE):
            moved = from_to(old.study_rate, new.study_rate or 0, _DIGITS, "a year")
            yield f"The frequency of {name} was lowered {moved}."
        if old.cause and not new.cause:
            yield f"The scenario {scenario_title(old)} no longer shares its cause with others."
        if old.consequence and old.consequence != new.consequence:
            yield f"The target of {name} no longer covers the same sum of causes."
        if prod(new.modifiers.values()) < prod(old.modifiers.values()) * (1 - _NOTICEABLE):
            yield f"The conditional modifiers of {name} now take more credit."
        if credited := [key for key in new.barriers if key not in old.barriers]:
            names = listed([barrier_title(after, key) for key in credited])
            yield f"The scenario {scenario_title(old)} now also credits {names}."
        if old.target_frequency and (new.target_frequency or np.inf) > old.target_frequency:
            how = "raised" if new.target_frequency else "removed"
            yield f"The target frequency of {name} was {how}."


def _reaches_as_far(old: EndStateKeys, new: EndStateKeys, unit: Unit) -> bool:
    """Compare what two versions of an end state reach, by today's loss curves."""
    reached = [keys.model_copy(update={"losses": new.losses}) for keys in (old, new)]
    losses = build_losses(unit, {"before": reached[0], "after": reached[1]})
    on_target = {name: np.array([typical_value(v)]) for name, v in unit.key_variables.items()}
    before, after = losses.by_end_state(on_target, 1)[0].sum(axis=1)
    return bool(after >= before * (1 - _NOTICEABLE))


def _limits(before: ProcessKeys, after: Unit) -> Iterator[str]:
    for name, old in before.key_variables.items():
        new = after.key_variables.get(name)
        title = key_in_words(name)
        if new is None:
            yield f"The variable {title} is no longer a key variable."
            continue
        if new.tag != old.tag:
            yield f"The variable {title} is now read from the tag '{new.tag}', not '{old.tag}'."
        for side, outwards in (("low", -1), ("high", 1)):
            was = getattr(old, side)
            now = getattr(new, side)
            if was is not None and now is None:
                yield f"The {side} limit of {title} was removed."
            elif was is not None and (now - was) * outwards > 0:
                moved = from_to(was, now, _DIGITS, new.unit)
                yield f"The {side} limit of {title} was loosened {moved}."


def _costs(before: ProcessKeys, after: Unit, currency: str) -> Iterator[str]:
    now = build_losses(after, after.all_end_states).categories
    for name, old in build_losses(before, before.all_end_states).categories.items():
        title = loss_title(before, name)
        if name not in now:
            yield f"The {title} was removed."
            continue
        if now[name].maximum < old.maximum * (1 - _NOTICEABLE):
            moved = _amounts(old.maximum, now[name].maximum, currency)
            yield f"The maximum {title} was lowered {moved}."
        elif _lower_somewhere(old, now[name], before):
            yield f"The curve of the {title} was lowered."
        people, fewer = (people_at_risk(each.losses[name]) or 0 for each in (before, after))
        if fewer < people * (1 - _NOTICEABLE):
            yield f"The people at risk under the {title} were reduced {from_to(people, fewer, 3)}."


def _lower_somewhere(old: LossCategory, new: LossCategory, process: ProcessKeys) -> bool:
    """Compare the two from each limit outwards, which is where demands are priced."""
    for name, variable in process.key_variables.items():
        for limit, outwards in ((variable.low, -1), (variable.high, 1)):
            if limit is not None:
                margin = abs(limit - (variable.target or 0)) or 1
                values = {name: limit + outwards * margin * np.r_[0, np.geomspace(0.01, 30, 49)]}
                if (new(values, 50) < old(values, 50) * (1 - _NOTICEABLE)).any():
                    return True
    return False


def _loosened_barriers(before: IssuedUnit, after: UnitResult) -> Iterator[str]:
    old = before.assumptions
    new = after.assumptions
    for key, barrier in after.barriers.items():
        edited = any(differences(old.get("barriers", {}).get(key), new["barriers"].get(key)))
        if edited and key in before.barriers and barrier.prior < before.barriers[key].prior:
            moved = from_to(before.barriers[key].prior, barrier.prior, 3)
            name = name_or_label(key, barrier.name)
            yield f"{name} is now said to fail less often: its PFD went {moved}."


def _loosened_rules(
    unit: Unit, old: WrittenKeys, new: WrittenKeys, period: Period, currency: str
) -> Iterator[str]:
    if any(differences(old.get("running"), new.get("running"))) and new.get("running"):
        yield "The rule for when the unit counts as running was changed."
    for key in unit.barriers:
        versions = (each.get("barriers", {}).get(key) for each in (old, new))
        for edit in differences(*versions):
            yield from _loosened_upkeep(barrier_title(unit, key), *edit)
    for record in sorted(old.get("records", {}).keys() - new.get("records", {})):
        yield f"The plant's {_RECORDS.get(record, record)} is no longer used."
    for stop in new.get("shutdowns") or ():
        start, end = (_moment(stop[key], period, key == "end") for key in ("start", "end"))
        if stop not in (old.get("shutdowns") or ()) and start < period.end and end > period.start:
            yield (
                f"Planned downtime was entered from {_as_entered(stop['start'])} to "
                f"{_as_entered(stop['end'])}. Whatever happened then is left out."
            )
    if added := [
        each for each in new.get("dismissed") or () if each not in (old.get("dismissed") or ())
    ]:
        entries = [
            f"{key_in_words(each.get('variable') or each['barrier'])} on "
            f"{_as_entered(each['start'])} ({each['reason']}; {each['by']})"
            for each in added
        ]
        yield f"Readings or suspected failures were dismissed: {first_few(entries, 2, '; ', '; ')}."
    yield from loosened_tolerance(old.get("tolerance"), new.get("tolerance"), currency)


def _loosened_upkeep(name: str, path: str, was: Any, now: Any) -> Iterator[str]:
    """Word an edit that eases how a barrier is tested or watched. `path` lies within its keys."""
    within, _, key = path.rpartition(".")
    if key in _TEST_TIMES and _longer(was, now):
        part = f" ({key_in_words(within.partition('.')[2])})" if within else ""
        yield (
            f"The {_TEST_TIMES[key]} of {name}{part} was lengthened from {was} to {now}, which "
            "can hide an overdue test."
        )
    elif path == "learns" and str(now).lower() in ("false", "no", "off"):
        yield f"{name} no longer learns from incidents."
    elif path.startswith("set_point") and was is not None:
        yield f"The set point of {name} was {'removed' if now is None else 'changed'}."
    elif now is None and (signal := re.fullmatch(r"(tripped|bypassed)(\.states.*)?", path)):
        yield f"It is no longer read when {name} was {signal[1]}."


def _longer(was: Any, now: Any) -> bool:
    if isinstance(was, str) and isinstance(now, str):
        with suppress(ValueError):
            return parse_duration(now) > parse_duration(was)
    return False


def _moment(text: str, period: Period, is_end: bool) -> datetime:
    return to_instant(parse_moment(text), period.timezone, end=is_end)


def _as_entered(text: str) -> str:
    """Word a date of the site file, with its time of day and its offset if it has them."""
    entered = parse_moment(text)
    if isinstance(entered, datetime):
        return f"{time_in_words(entered)} {entered:%Z}".rstrip()
    return date_in_words(entered)


def loosened_tolerance(before: Any, after: Any, currency: str) -> Iterator[str]:
    """Yield a sentence for each limit of a tolerance that was raised or removed."""
    for key, was, now in differences(before or {}, after or {}):
        group, _, name = key.partition(".")
        if group == "basis":
            continue
        if group == "profile":
            what = (
                f"limit on the risk profile of '{key_in_words(name)}'"
                if name
                else "limit on the risk profile"
            )
        elif group == "fatalities":
            what = f"{name} limit on fatalities".lstrip()
        else:
            what = f"{key} limit"
        if was is not None and now is None:
            yield f"The tolerance's {what} was removed."
        elif was is not None and float(now) > float(was):
            if group == "fatalities":
                moved = from_to(float(was), float(now), _DIGITS, "a year")
            else:
                moved = _amounts(float(was), float(now), currency)
            yield f"The tolerance's {what} was raised {moved}."
