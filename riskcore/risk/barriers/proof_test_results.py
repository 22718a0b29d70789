"""Finds overdue proof tests, what they cost, and the test interval that is cheapest in total."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

import numpy as np

from riskcore._ranking import largest
from riskcore._text import calendar_duration, date_in_words, first_few, name_or_label
from riskcore._timeseries import moment
from riskcore._typing import FloatArray
from riskcore.barriers.bayesian.fading import MAX_UNLIKELY_PROBABILITY, at_least
from riskcore.barriers.proof_testing import JUST_BEFORE
from riskcore.period import MONTH, YEAR, Period
from riskcore.results.barrier_health import IntervalChoice, IntervalCost, ProofTestResult
from riskcore.results.notices import TEST_OVERDUE, TESTS_ASSUMED, TESTS_FAILED
from riskcore.results.record import Notice
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.model import BarrierModel, ProofTestKey
from riskcore.risk.barriers.proof_tests import schedule_at
from riskcore.risk.wording import rough_number

_SAME_INTERVAL = 0.05  # a candidate this near the present interval is not tried

_DAY = timedelta(days=1)
INTERVALS = [7 * _DAY, 14 * _DAY, *(n * MONTH for n in (1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 60))]


def _date(seconds: float, period: Period) -> str:
    return date_in_words(moment(seconds, period.timezone))


def overdue_days(model: BarrierModel, test_key: ProofTestKey, period: Period) -> int:
    """Count the days by which a proof test is overdue, with the day on which it fell due."""
    schedule = schedule_at(model, test_key, period.end.timestamp())
    if schedule.logged is None or schedule.due >= period.end.timestamp():
        return 0
    grace = model.proof_tests[test_key].keys.test_grace
    late = (
        moment(period.end.timestamp(), period.timezone).date()
        - moment(schedule.due, period.timezone).date()
    )
    return late.days if not grace or late > grace else 0


def proof_test_notices(model: BarrierModel, period: Period) -> list[Notice]:
    """Warn of overdue proof tests, and note those that no log covers."""
    late = []
    assumed = []
    notices = []
    for test_key, tested in model.proof_tests.items():
        schedule = model.schedules[test_key]
        barrier, colon, part = tested.name.partition(": ")
        name = name_or_label(test_key[0], barrier) + colon + part
        if days := overdue_days(model, test_key, period):
            count = f"{days:,} day{'s' * (days != 1)}"
            late.append((days, f"{name}, by {count} (due {_date(schedule.due, period)})"))
        elif schedule.logged is None or schedule.since > period.start.timestamp():
            assumed.append(name)
    if late:
        listed = first_few(
            [words for _, words in sorted(late, key=lambda each: -each[0])], 3, "; ", "; "
        )
        what = "A proof test was" if len(late) == 1 else f"{len(late)} proof tests were"
        text = f"{what} overdue at the end of the month: {listed}. "
        text += "The risk level takes the test cycle to be that much longer."
        notices.append(TEST_OVERDUE(text))
    if assumed:
        listed = first_few(assumed, 3, "; ", "; ")
        text = f"Proof tests that no log covers are taken to have been done on time: {listed}."
        notices.append(TESTS_ASSUMED(text))
    return notices


def proof_test_results(
    barriers: UnitBarriers, loss: Callable[[UnitBarriers], float], yearly: FloatArray | None
) -> list[ProofTestResult]:
    """Describe each proof test. `loss` prices the month; `yearly` is a year's loss by end state."""
    model = barriers.model
    period = barriers.period
    results = []
    for test_key, tested in model.proof_tests.items():
        schedule = model.schedules[test_key]
        added = 0.0
        if schedule.logged is not None and _was_overdue(barriers, test_key):
            changed = replace(model, schedules=model.schedules | {test_key: schedule.on_time()})
            added = max(loss(barriers) - loss(replace(barriers, model=changed)), 0)
        choice = None
        if yearly is not None and tested.keys.test_cost is not None:
            choice = _compare_intervals(barriers, test_key, yearly)
        results.append(
            ProofTestResult(
                barrier=test_key[0],
                component=test_key[1] or None,
                name=tested.name,
                interval=calendar_duration(schedule.interval or YEAR),
                logged=schedule.logged is not None,
                last=moment(schedule.latest, period.timezone),
                due=moment(schedule.due, period.timezone),
                overdue_days=overdue_days(model, test_key, period),
                added_loss=added,
                choice=choice,
            )
        )
    return sorted(results, key=lambda each: (-each.overdue_days, each.due))


def _was_overdue(barriers: UnitBarriers, test_key: ProofTestKey) -> bool:
    """Tell whether the test was past its date at any time in the period."""
    schedule = barriers.model.schedules[test_key]
    period = barriers.period
    start = period.start.timestamp()
    end = period.end.timestamp()
    moments = (
        np.array([t for t in (*(schedule.logged or ()), end) if start < t <= end]) - JUST_BEFORE
    )
    done = schedule.last_test(moments)
    done = np.where(schedule.covered < moments, np.maximum(done, schedule.covered), done)
    return any(schedule.shifted(last, 1) < now for last, now in zip(done, moments, strict=True))


def _compare_intervals(
    barriers: UnitBarriers, test_key: ProofTestKey, yearly: FloatArray
) -> IntervalChoice:
    """Cost each interval, averaging the loss over a whole test cycle in the coming year."""
    keys = barriers.model.proof_tests[test_key].keys
    cost = keys.test_cost or 0.0
    present = keys.test_interval or YEAR
    others = [each for each in INTERVALS if abs(each / present - 1) > _SAME_INTERVAL]
    lengths = sorted([*others, present])
    tried = []
    for length in lengths:
        loss = float(_tested_every(barriers, test_key, length).steady_end_states @ yearly)
        paid = cost * (YEAR / length)
        interval = calendar_duration(length)
        tried.append(IntervalCost(interval=interval, testing=paid, loss=loss, total=paid + loss))
    now = tried[lengths.index(present)]
    choices = [now, *tried]
    best = choices[largest(-each.total for each in choices)]
    return IntervalChoice(
        test_cost=cost,
        present=now,
        cheapest=best,
        saving=now.total - best.total,
        at_limit=best in (tried[0], tried[-1]),
        tried=tried,
    )


def _tested_every(
    barriers: UnitBarriers, test_key: ProofTestKey, length: timedelta
) -> UnitBarriers:
    """Return the barriers with another interval for one test, which is done on time."""
    model = barriers.model
    schedule = replace(model.schedules[test_key], interval=length)
    lateness = {c: ratio for c, ratio in barriers.upkeep.lateness.items() if test_key not in c}
    return replace(
        barriers,
        model=replace(model, schedules=model.schedules | {test_key: schedule}),
        upkeep=replace(barriers.upkeep, lateness=lateness),
    )


def failed_test_notices(barriers: UnitBarriers) -> list[Notice]:
    """Say what the failures that proof tests found do to each item's failure rate."""
    notices = []
    for rate in barriers.posteriors.tested.values():
        if not rate.failures:
            continue
        tests = rate.item.tests
        latest = max(test.time for test in tests if test.failed)
        text = (
            f"{rate.item.name} failed {rate.failures:,} of {len({t.time for t in tests}):,} proof "
            f"tests, last on {_date(latest, barriers.period)}, where "
            f"{rough_number(rate.expected)} failures would be expected. Its failure rate is taken "
            f"as {rough_number(rate.mean)} times that stated."
        )
        is_unlikely = at_least(rate.failures, rate.expected) < MAX_UNLIKELY_PROBABILITY
        notices.append(
            TESTS_FAILED(text, warn=is_unlikely or latest >= barriers.period.start.timestamp())
        )
    return notices
