"""Words the warnings and notes on a unit's risk level."""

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
from riskcore.period import YEAR, Period
from riskcore.results.level import LevelBasis, LevelChange
from riskcore.results.notices import (
    LEVEL_CHANGE_LAPSED,
    LEVEL_CHANGED,
    LEVEL_SINCE,
    NO_PEAKS,
    PRICED_AT_PEAK,
    RECORD_SHORTENED,
    SEASON,
    SHORT_RECORD,
    SUSPECTED_DEMAND,
    UNCOUNTED_DEMANDS,
)
from riskcore.results.record import Notice
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.wording import end_state_titles, from_to, rough_number

CHANGE_CODES = (LEVEL_CHANGED.code, LEVEL_SINCE.code)
# When to warn, by judgement. None of these moves a figure.
_NEW_FOR_MONTHS = 3
_FEW_YEARS = 0.25
_NOTICEABLE_SHARE = 0.2
_PEAK_PRICE_SHARE = 0.5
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
        subject = name if each.statistic == "median" else f"the spread of {name}"
        digits = 4 if each.statistic == "median" else 2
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


def level_notices(unit: Unit, basis: LevelBasis) -> list[Notice]:
    """Qualify the level: suspected demands, a season and a thin record."""
    notices = _suspected(unit, basis)
    if basis.in_season:
        text = (
            "This is a season: the unit runs at a higher risk than over the year, as it did at "
            "this time last year. The risk level keeps the whole year."
        )
        notices.append(SEASON(text))
    if basis.observed_years < _FEW_YEARS:
        hours = basis.observed_years * YEAR.total_seconds() / 3600
        text = f"The risk level rests on only {hours_or_days(hours)} of data."
        notices.append(SHORT_RECORD(text))
    if unit.key_variables and not unit.scenarios and not basis.episodes:
        text = (
            "No episode has been seen, so the risk level allows for half of one in the time "
            "observed, with a peak somewhat beyond a limit. It falls as the quiet record grows."
        )
        notices.append(NO_PEAKS(text))
    return notices


def _suspected(unit: Unit, basis: LevelBasis) -> list[Notice]:
    share = basis.uncounted_demands / basis.observed_years / basis.episode_rate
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
