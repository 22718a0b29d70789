"""Words the warnings and notes on a unit's risk level."""

from collections import Counter

import numpy as np

from riskcore._money import money
from riskcore._text import (
    first_few,
    hours_or_days,
    key_in_words,
    label,
    listed,
    month_in_words,
    time_in_words,
)
from riskcore.config import Unit
from riskcore.period import HOUR_SECONDS, YEAR, Period
from riskcore.results import UnitResult
from riskcore.results.level import LevelBasis, LevelChange
from riskcore.results.notices import (
    DISMISSED,
    LEVEL_CHANGE_LAPSED,
    LEVEL_CHANGED,
    LEVEL_SINCE,
    LONG_EPISODE,
    NO_PEAKS,
    PART_YEAR,
    PEAKS_CLAMPED,
    PRICED_AT_PEAK,
    RECORD_SHORTENED,
    SEASON,
    SHORT_RECORD,
    SUSPECTED_DEMAND,
    SUSPECTED_INSTRUMENT,
    UNCOUNTED_DEMANDS,
)
from riskcore.results.record import Notice
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.level.estimate import LONG_EPISODE_SECONDS
from riskcore.risk.level.rate import ASSUMED_RATE
from riskcore.risk.record import OperatingRecord
from riskcore.risk.wording import end_state_titles, from_to, rough_number

CHANGE_CODES = (LEVEL_CHANGED.code, LEVEL_SINCE.code)
# When to warn, by judgement. None of these moves a figure.
_NEW_FOR_MONTHS = 3
_FEW_YEARS = 0.25
_NOTICEABLE_SHARE = 0.2
_PEAK_PRICE_SHARE = 0.5
_PART_YEAR = 0.9
_FAULTS = {
    "spike": ("spike", "spikes"),
    "sweep": ("calibration sweep", "calibration sweeps"),
    "dead": ("stretch of days at one value", "stretches of days at one value"),
}
_SIGNS = {"margin": "the operating margin", "forecast": "the forecast", "counts": "the episodes"}


def change_notices(
    basis: LevelBasis, period: Period, reported: list[LevelChange] | None
) -> list[Notice]:
    """Warn of a change of level in the month in which it is noticed, and note it afterwards.

    `reported` holds the changes in the previous report. Without such a report, a change is new
    for its first months.
    """
    notices = []
    for change in basis.changes:
        since = Period.parse(change.since, period.timezone)
        if reported is None:
            is_new = since.shifted(_NEW_FOR_MONTHS) > period
        else:  # the month in which it began may be placed a little apart as the record grows
            same = [
                old.since
                for old in reported
                if (old.direction, old.scenario) == (change.direction, change.scenario)
            ]
            is_new = all(old <= str(since.shifted(-_NEW_FOR_MONTHS)) for old in same)
        evidence = listed([_SIGNS[sign] for sign in change.signs])
        whose = f" of '{label(change.scenario)}'" if change.scenario else ""
        text = (
            f"The risk level{whose} has {'risen' if change.direction == 'up' else 'fallen'} since "
            f"{month_in_words(change.since)}, going by {evidence}: "
            f"from {rough_number(change.earlier_demand_rate)} demands a year to about "
            f"{rough_number(change.demand_rate)}. {_what_moved(change)}"
        )
        if is_new:
            notices.append(LEVEL_CHANGED(text))
        else:
            notices.append(LEVEL_SINCE(text))
    return notices


def _what_moved(change: LevelChange) -> str:
    if not change.moved:
        return "No tag's median or spread moved clearly."
    phrases = []
    for each in change.moved:
        name = each.name if each.tag == each.name else f"{key_in_words(each.name)} ({each.tag})"
        subject = f"the spread of {name}" if each.statistic == "spread" else name
        digits = 2 if each.statistic == "spread" else 4
        phrases.append(f"{subject} {from_to(each.before, each.now, digits)}")
    return f"What moved: {'; '.join(phrases)}."


def lapse_notices(basis: LevelBasis, previous: LevelBasis) -> list[Notice]:
    """Warn where the level has moved because it pools other months than the previous report's."""
    notices = []
    moved = abs(basis.demand_rate / previous.demand_rate - 1) > _NOTICEABLE_SHARE
    if previous.changes and not basis.changes and moved:
        text = (
            f"The change of level since {month_in_words(previous.changes[0].since)} no longer "
            "stands out from the record, so all months count alike again: "
            f"{rough_number(basis.demand_rate)} demands a year, from "
            f"{rough_number(previous.demand_rate)}."
        )
        notices.append(LEVEL_CHANGE_LAPSED(text))
    if basis.observed_years < (1 - _NOTICEABLE_SHARE) * previous.observed_years:
        text = (
            f"The risk level pools data of {basis.months} months, where the previous report had "
            f"{previous.months}. Episodes in the time that was lost no longer count."
        )
        notices.append(RECORD_SHORTENED(text))
    return notices


def level_notices(unit: Unit, basis: LevelBasis, record: OperatingRecord) -> list[Notice]:
    """Qualify the level: suspected demands, a season, a part of the year and a thin record."""
    notices = [*_suspected(unit, basis), *_long_episode(record)]
    if basis.running_share < _PART_YEAR:
        text = (
            f"The unit runs for {basis.running_share:.0%} of the year, which the level allows for."
        )
        notices.append(PART_YEAR(text))
    if basis.in_season:
        text = (
            "This is a season: the unit runs at a higher risk than over the year, as it did at "
            "this time last year. The risk level keeps the whole year."
        )
        notices.append(SEASON(text))
    if basis.observed_years < _FEW_YEARS:
        hours = basis.observed_years * YEAR.total_seconds() / 3600
        text = f"The risk level rests on only {hours_or_days(hours)} of data."
        notices.append(SHORT_RECORD(text, warn=not basis.is_assumed))
    if unit.key_variables and not basis.episodes:
        notices.append(NO_PEAKS(_no_episode(unit, basis)))
    return notices


def _no_episode(unit: Unit, basis: LevelBasis) -> str:
    has_study = all(each.study_rate for each in unit.all_scenarios if each.is_observed)
    assumption = (
        "the study's frequency"
        if has_study
        else f"{ASSUMED_RATE:g} episodes a year, the usual figure for a failed control loop"
    )
    if basis.is_assumed:
        return (
            "No episode has been seen, and no near miss that counts. The risk level rests on an "
            f"assumption alone: {assumption}. It falls as the quiet record grows."
        )
    return f"No episode has been seen. The risk level rests on near misses, and on {assumption}."


def _long_episode(record: OperatingRecord) -> list[Notice]:
    counts = np.bincount(record.demands.episode, minlength=1)
    if counts.max() <= counts.sum() / 2:
        return []
    start, end = record.episodes[counts.argmax()]
    if end - start < LONG_EPISODE_SECONDS or counts.max() == 1:
        return []
    text = (
        f"One episode of {hours_or_days((end - start) / HOUR_SECONDS)} makes {counts.max():,} of "
        f"the {counts.sum():,} demands on record, and so most of the risk level. If the unit was "
        "stopped then, list that under 'shutdowns' or give the unit a 'running' rule."
    )
    return [LONG_EPISODE(text)]


def instrument_notices(unit: Unit, result: UnitResult, currency: str) -> list[Notice]:
    """Warn of suspected instrument faults and of clamped peaks, and note what was dismissed."""
    notices = []
    if suspected := result.suspected_instruments:
        counts = Counter((each.variable, each.kind) for each in suspected.faults)
        found = [
            f"{count:,} {_FAULTS[kind][count > 1]} of {key_in_words(name)}"
            for (name, kind), count in counts.items()
        ]
        text = (
            f"Some demands look like an instrument's fault: {first_few(found, 3)}. They stay "
            "priced; without them the risk level is "
            f"{money(suspected.annual_loss_without, currency)} a year. Look into each, and list "
            f"it under 'dismissed', as for the latest: {suspected.faults[-1].entry}"
        )
        notices.append(SUSPECTED_INSTRUMENT(text))
    for clamp in result.level.clamps if result.level else ():
        value = f"{clamp.value:.5g} {unit.variables[clamp.variable].unit}".rstrip()
        text = (
            f"{clamp.peaks:,} peaks of {key_in_words(clamp.variable)} stop at {value}, as if the "
            "transmitter's range ended there. The risk level takes them to have gone further; the "
            "month's loss has them as read. Widen the range, or give the 'set_point' that "
            "explains it."
        )
        notices.append(PEAKS_CLAMPED(text))
    if result.dismissed:
        people = first_few(list(dict.fromkeys(each.by for each in result.dismissed)), 3)
        text = f"Dismissed entries, which do not count: {len(result.dismissed):,}, by {people}."
        notices.append(DISMISSED(text))
    return notices


def _suspected(unit: Unit, basis: LevelBasis) -> list[Notice]:
    share = (
        basis.uncounted_demands * basis.running_share / basis.observed_years / basis.episode_rate
    )
    left_out = (
        f"The risk level leaves out {basis.uncounted_demands:,} of these suspected demands, "
        f"which as episodes would raise it by about {max(share, 0.01):.0%}."
    )
    if basis.suspected_demands:
        cases = [
            f"{'the unit stopped' if each.cause == 'stop' else 'the data broke off'} on "
            f"{time_in_words(each.time)} with {key_in_words(each.variable)} at "
            + f"{each.value:.5g} {unit.variables[each.variable].unit}".rstrip()
            for each in basis.suspected_demands
        ]
        text = (
            f"A demand, or the peak of one, may have gone unseen: {first_few(cases, 2, '; ')}. "
            "The figures count only what was seen, and may be too low."
        )
        text += f" {left_out}" if basis.uncounted_demands else ""
        return [SUSPECTED_DEMAND(text)]
    if not basis.uncounted_demands:
        return []
    text = f"In earlier months the data broke off, or the unit stopped, near a limit. {left_out}"
    weighty = share >= _NOTICEABLE_SHARE
    return [UNCOUNTED_DEMANDS(text, warn=weighty)]


def pricing_notices(unit: Unit, level: RiskLevel) -> list[Notice]:
    """Warn where a last end state is priced under half its maximum, with no `reaches`."""
    names = list(end_state_titles(unit).values())
    cheap = []
    for year in level.years:
        losses = year.losses
        maximum = losses.incurred[-1] @ losses.maxima
        mean = year.exposure[-1] / year.demand_rate
        if len(losses.incurred) - 1 not in losses.reaches and mean < _PEAK_PRICE_SHARE * maximum:
            cheap.append(f"{names[losses.columns][-1]} at {rough_number(100 * mean / maximum)}%")
    text = (
        "The last end state is priced where the barriers stopped each upset: "
        f"{first_few(cheap, 3)} of its maximum loss. Had they all failed, the upset would have "
        "gone further. State how far with 'reaches' in the site file."
    )
    return [PRICED_AT_PEAK(text)] if cheap else []
