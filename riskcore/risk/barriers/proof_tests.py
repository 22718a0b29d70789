"""Works out which proof tests restore which events, and gives each leaf that ages a clock."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from functools import cache
from math import inf

import numpy as np

from riskcore._text import name_or_label
from riskcore.barriers.fault_trees.expressions import Formula
from riskcore.barriers.proof_testing import JUST_BEFORE, ProofTestSchedule
from riskcore.config.barriers import Barrier, BarrierKeys, TestedComponent
from riskcore.config.safety_functions import Subsystem
from riskcore.config.types import to_instant
from riskcore.data.records.maintenance import MaintenanceEntry
from riskcore.errors import suggest
from riskcore.period import Period
from riskcore.risk.barriers.model import (
    BarrierModel,
    ProofTest,
    ProofTestKey,
    TestedItem,
    TestResult,
    has_own_test_interval,
)
from riskcore.risk.barriers.model_files import ModelFiles
from riskcore.risk.barriers.subsystems import COMMON, UNTESTED

_RESULTS = ("passed", "failed")

LoggedWork = dict[ProofTestKey, list[tuple[float, str]]]


def add_proof_tests(
    unit: BarrierKeys, models: ModelFiles, period: Period | None, log: list[MaintenanceEntry] | None
) -> None:
    """Give each ageing leaf the schedule of its smallest tested component, or of its barriers.

    Logged work on any part that holds it restores it too.
    """
    model = models.model
    work = _work(log)
    owners: dict[str, list[ProofTestKey]] = defaultdict(list)
    held: dict[ProofTestKey, list[str]] = {}
    for key, barrier in unit.barriers.items():
        for part in ("", *barrier.tested_parts) if barrier.since else ():
            keys = barrier.tested_parts[part] if part else barrier
            held[key, part] = _leaves(models, barrier, key, part)
            if keys.test_interval and not held[key, part]:
                raise keys.error(
                    "nothing here ages between tests, so the interval would have no effect.",
                    "Give an event a 'rate_per_hour' or 'weibull', with no interval of its own.",
                    "test_interval",
                )
            schedule = _schedule(barrier, keys, (key, part), models.timezone, period, work)
            model.schedules[key, part] = schedule
            if keys.test_interval:
                detail = part and f": {models.labels.get((key, part), part)}"
                model.proof_tests[key, part] = ProofTest(f"{barrier.name or key}{detail}", keys)
            for leaf in held[key, part]:
                owners[leaf].append((key, part))
    for leaf, test_keys in owners.items():
        if components := [test_key for test_key in test_keys if test_key[1]]:
            slowest = sorted(components, key=lambda t: -model.schedules[t].shifted(0, 1))
            owners[leaf] = [min(slowest, key=lambda test_key: len(held[test_key]))]
    clocks = {leaf: list(test_keys) for leaf, test_keys in owners.items()}
    for key, part in (test_key for test_key in work or () if test_key[1]):
        if (key, part) not in model.schedules:
            model.schedules[key, part] = _logged(ProofTestSchedule(-inf), (work or {})[key, part])
        for leaf in _tested_leaves(models, unit.barriers[key], key, part):
            if leaf in clocks and (key, part) not in clocks[leaf]:
                clocks[leaf].append((key, part))
    for leaf, test_keys in clocks.items():
        if any(test_key in model.proof_tests or test_key in (work or ()) for test_key in test_keys):
            model.leaves[leaf] = replace(model.leaves[leaf], clock=tuple(test_keys))
    for test_key, tested in model.proof_tests.items():
        own = tuple(tuple(clocks[leaf]) for leaf in owners if test_key in owners[leaf])
        model.proof_tests[test_key] = replace(tested, clocks=own)
        if period and work is not None:
            model.schedules[test_key] = schedule_at(model, test_key, period.end.timestamp())
    for key, barrier in unit.barriers.items():
        for part in barrier.subsystems:
            _add_overhauls(models, barrier, (key, part), period, work)


def add_test_results(
    unit: BarrierKeys, models: ModelFiles, log: list[MaintenanceEntry] | None
) -> None:
    """Gather the tests of each item that has a result in the log.

    A result on a channel is one on its subsystem, whose channels are alike. A failed test means
    that a failure was found in the item, and counts for no larger one.
    """
    model = models.model
    entries = [row for row in log or () if row.barrier in unit.barriers]
    model.log_start = min((_seconds(row) for row in entries), default=inf)

    def item_of(row: MaintenanceEntry) -> ProofTestKey:
        subsystems = unit.barriers[row.barrier].subsystems
        holding = (part for part in subsystems if row.part.startswith(f"{part}."))
        return row.barrier, next(holding, row.part)

    @cache
    def leaves_of(key: str, part: str) -> tuple[str, ...]:
        tested = _tested_leaves(models, unit.barriers[key], key, part)
        ageing = [k for k in tested if model.leaves[k].ages]
        top = models.events[key][part] if part else model.own[key]
        fixed = (k for k in model.under([top]) if k in model.leaves and k in model.causes)
        return tuple(ageing or fixed)

    for key, part in dict.fromkeys(item_of(row) for row in entries if row.result in _RESULTS):
        leaves = leaves_of(key, part)
        since = model.schedules[key, ""].since if (key, "") in model.schedules else -inf
        tests = []
        for row in entries:
            is_test = row.result in _RESULTS or (row.action == "test" and not row.result)
            if row.barrier == key and is_test and _seconds(row) > since:
                tested = tuple(k for k in leaves_of(key, row.part) if k in leaves)
                failed = row.result == "failed" and item_of(row) == (key, part)
                tests += [TestResult(_seconds(row), tested, failed)] if tested else []
        name = name_or_label(key, unit.barriers[key].name)
        name += part and f": {name_or_label(part, models.labels.get((key, part)))}"
        parameter = Formula("parameter", (1.0,), name)
        model.tested_items[key, part] = TestedItem(name, leaves, parameter, tuple(tests))


def _seconds(row: MaintenanceEntry) -> float:
    return datetime.fromisoformat(row.time).timestamp()


def _work(log: list[MaintenanceEntry] | None) -> LoggedWork | None:
    work: LoggedWork = {}
    for row in log or ():
        work.setdefault((row.barrier, row.part), []).append((_seconds(row), row.action))
    return None if log is None else work


def _leaves(models: ModelFiles, barrier: Barrier, key: str, part: str) -> list[str]:
    """Return the leaves under a barrier or part that age, and have no tests in their tree."""
    names = models.events.get(key, {})
    model = models.model
    if part and part not in names:
        if module := models.within.get(key, {}).get(part):
            cause = f"'{part}' lies inside the dynamic module '{module}', which is tested as one."
            raise barrier.error(cause, f"Name '{module}' here.", "components", part)
        cause = f"the fault tree has no gate or event '{part}'."
        raise barrier.error(cause, suggest(part, models.named(key)), "components", part)
    under = model.under([names[part] if part else model.own[key]])
    untested = _untested(models, key) if barrier.subsystems else {}
    leaves = {name: model.leaves[name] for name in under if name in model.leaves}
    return [
        name
        for name, leaf in leaves.items()
        if leaf.timed and not has_own_test_interval([leaf.probability]) and name not in untested
    ]


def _tested_leaves(models: ModelFiles, barrier: Barrier, key: str, part: str) -> list[str]:
    """Return the leaves that a logged test tries. That of a channel shows a common cause too."""
    subsystem, _, channel = part.rpartition(".")
    leaves = _leaves(models, barrier, key, part)
    common = subsystem + COMMON
    if subsystem in barrier.subsystems and channel.isdigit() and common in models.events[key]:
        leaves += _leaves(models, barrier, key, common)
    return leaves


def _untested(models: ModelFiles, key: str) -> dict[str, str]:
    """Return the leaves of a barrier's subsystems that no proof test reveals, with their names."""
    events = models.events[key].items()
    return {
        models.model.gates[at].inputs[0]: name for name, at in events if name.endswith(UNTESTED)
    }


def _add_overhauls(
    models: ModelFiles,
    barrier: Barrier,
    subsystem: ProofTestKey,
    period: Period | None,
    work: LoggedWork | None,
) -> None:
    """Let what a subsystem's tests miss build up until a replacement, or else its mission time."""
    model = models.model
    key, part = subsystem
    keys = barrier.subsystems[subsystem[1]]
    untested = _untested(models, key)
    for leaf in (leaf for leaf in model.under([models.events[key][part]]) if leaf in untested):
        schedule = _schedule(barrier, keys, subsystem, models.timezone, period, None)
        schedule = replace(schedule, interval=keys.mission_time)
        if work is not None:
            channel = untested[leaf].removesuffix(UNTESTED)
            items = ["", part, channel]
            if channel == part + COMMON:
                items += [f"{part}.{n + 1}" for n in range(keys.voting[1])]
            rows = [row for each in items for row in work.get((key, each), ())]
            schedule = _logged(schedule, [row for row in rows if row[1] == "replace"])
        model.schedules[key, untested[leaf]] = schedule
        model.leaves[leaf] = replace(model.leaves[leaf], clock=((key, untested[leaf]),))


def _schedule(
    barrier: Barrier,
    keys: Barrier | TestedComponent | Subsystem,
    test_key: ProofTestKey,
    timezone: str,
    period: Period | None,
    work: LoggedWork | None,
) -> ProofTestSchedule:
    assert barrier.since
    since = to_instant(keys.since or barrier.since, timezone).timestamp()
    end = period.end.timestamp() if period else inf
    schedule = ProofTestSchedule(since, keys.test_interval, end=end, timezone=timezone)
    if work is None:
        return schedule
    renewed = [each for each in work.get((test_key[0], ""), ()) if each[1] == "replace"]
    return _logged(schedule, [*work.get(test_key, ()), *renewed])


def _logged(schedule: ProofTestSchedule, rows: list[tuple[float, str]]) -> ProofTestSchedule:
    renewals = tuple(sorted({time for time, action in rows if action == "replace"}))
    return replace(schedule, logged=tuple(sorted({time for time, _ in rows})), renewals=renewals)


def schedule_at(model: BarrierModel, test_key: ProofTestKey, end: float) -> ProofTestSchedule:
    """Return a logged schedule as it stood at a Unix time.

    Tests of all a barrier's parts, one by one, count as a test of the whole.
    """
    schedules = model.schedules
    before = np.array([end - JUST_BEFORE])
    clocks = model.proof_tests[test_key].clocks
    latest = [max(schedules[each].last_test(before)[0] for each in clock) for clock in clocks]
    return replace(schedules[test_key], end=end, covered=float(min(latest, default=-inf)))
