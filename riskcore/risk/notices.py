"""Words the warnings and notes on the data behind a unit's figures."""

from datetime import timedelta

import pandas as pd

from riskcore._text import hours_or_days
from riskcore.config import Unit
from riskcore.period import YEAR, Period
from riskcore.results.level import LevelBasis
from riskcore.results.notices import (
    CARRIED_OVER,
    COVERAGE,
    LONG_ALARM,
    LONG_WINDOW,
    NO_RECORD,
    NOT_RUNNING,
    ONGOING,
    PRECURSORS_DOMINATE,
)
from riskcore.results.record import Notice
from riskcore.results.unit import EpisodeResult
from riskcore.risk.month import Coverage, UnitMonth
from riskcore.risk.tolerance import MIN_VERDICT_COVERAGE, is_too_little_data

# When to warn, by judgement. None of these moves a figure.
WARN_BELOW_COVERAGE = 0.95
_ALARM_PROBABILITY = 0.5  # at which an episode is likelier than not
_LONG_ALARM_HOURS = 24
_FAR_MORE = 5
_SEASONAL_SHARE = 0.75  # of the year: a unit that runs less is expected to stand for whole months


def coverage_notices(coverage: Coverage, running_share: float) -> list[Notice]:
    """Warn if a unit that runs most of the year did not, or if data covers too little."""
    if not coverage.needs_data:
        text = "No record supports this unit's figures: it is priced from its study's frequencies."
        return [NO_RECORD(text)]
    if not coverage.covered:
        text = "The unit did not run this month, so it is not judged."
        return [NOT_RUNNING(text, warn=running_share > _SEASONAL_SHARE)]
    if coverage.share >= WARN_BELOW_COVERAGE:
        return []
    percent = round(100 * coverage.share, 1)
    shown = f"only {percent:g}%" if percent else "under 0.1%"
    text = (
        f"Data covers {shown} of the month. The rest is unknown, not safe: the month's figure "
        "counts only what was seen, and the risk level assumes that the rest was alike."
    )
    if is_too_little_data(coverage.share):
        text += f" Under {MIN_VERDICT_COVERAGE:.0%}, no verdict is given but an intolerable one."
    return [COVERAGE(text)]


def boundary_notices(
    episodes: list[EpisodeResult], carried: list[EpisodeResult], period: Period
) -> list[Notice]:
    """Warn of an episode that runs over the start or the end of the month."""
    notices = []
    if carried:
        lasted = hours_or_days((carried[0].end - period.start) / timedelta(hours=1))
        text = (
            f"An episode that began before this month ran on for {lasted} of it. The month's "
            "figure counts the demands that it renewed, and any worsening of the one under way."
        )
        notices.append(CARRIED_OVER(text))
    if any(episode.ongoing for episode in episodes):
        text = (
            "The last episode may not have been over when the month ended. If it goes on, "
            "the next report counts the rest."
        )
        notices.append(ONGOING(text))
    return notices


def precursor_notices(
    unit: Unit, month: UnitMonth, precursors: pd.DataFrame, basis: LevelBasis, model: str
) -> list[Notice]:
    """Warn of much that was foretold and did not come, and of a window longer than the horizon.

    `precursors` holds the period's windows that lie neither in an episode nor before one.
    """
    notices = []
    horizon = unit.deviation.horizon
    alarmed = precursors["probability"] >= _ALARM_PROBABILITY
    hours = float(precursors["covered"][alarmed].sum()) / 3600
    usual = basis.episode_rate / basis.running_share * month.coverage.covered / YEAR.total_seconds()
    reads_signs = bool(unit.key_variables) and model != "base_rate"
    if reads_signs and hours > max(_LONG_ALARM_HOURS, 4 * horizon / timedelta(hours=1)):
        text = (
            f"For {hours_or_days(hours)} the data pointed to an episode that did not come. That "
            "is no demand, and adds only to the forecast loss."
        )
        notices.append(LONG_ALARM(text))
    elif reads_signs and precursors["precursors"].sum() > max(_FAR_MORE * usual, 1):
        text = (
            "The warning signs pointed to far more episodes than the risk level gives for a month, "
            "and they did not come. The unit ran close to trouble, or the model errs."
        )
        notices.append(PRECURSORS_DOMINATE(text))
    if unit.window > horizon:
        text = (
            "The window is longer than the horizon, which blurs the warning signs and makes the "
            "forecast depend on the window. Shorten 'window' in the site file."
        )
        notices.append(LONG_WINDOW(text))
    return notices
