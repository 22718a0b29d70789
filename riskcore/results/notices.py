"""Declares every kind of notice: its code, its level, its rank on page 1 and its meaning.

A notice is worded in full where it arises, with names for ids and with dates in words, because the
report prints it as written. The line under a declaration is its meaning in the manual, which
`make notices` refreshes. Each kind needs a test that raises it.
"""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Literal

from riskcore.results.record import Notice


class Rank(IntEnum):
    """The order of the warnings on page 1, gravest first."""

    PLACEHOLDERS = auto()
    """The amounts are not the plant's."""
    DRAFT = auto()
    """The PFDs or the limits are not the plant's."""
    INCOMPLETE = auto()
    """A unit is missing."""
    OVERDUE = auto()
    """An action is overdue. That is one line, which the units' many must not push off the page."""
    COVERAGE = auto()
    """Part of the month is missing."""
    BARRIER_WEAK = auto()
    """A barrier was weak or missing, or the plant is not as assumed."""
    COMPARISON = auto()
    """The comparison with the previous report may mislead."""
    DOUBTFUL = auto()
    """A figure may leave something out, or rest on a misreading."""
    CONTEXT = auto()
    """The figures are to be read with this in mind."""
    NONE = auto()  # a note, which is not on page 1


KINDS: dict[str, "NoticeKind"] = {}
"""Every kind by its code, in the order of declaration."""


@dataclass(frozen=True)
class NoticeKind:
    """A kind of notice. Calling it with a text returns the notice.

    A kind whose level is "either" is a warning or a note by circumstance, which `warn` tells.

    >>> SIL_NOT_MET("The trip must reach SIL 2.").level, HIGH_DEMAND("Often.", warn=False).level
    ('warning', 'note')
    """

    code: str
    level: Literal["warning", "note", "either"]
    rank: Rank

    def __post_init__(self) -> None:
        if KINDS.setdefault(self.code, self) is not self:
            raise ValueError(f"The notice '{self.code}' is declared twice.")

    def __call__(self, text: str, *, warn: bool | None = None) -> Notice:
        if (self.level == "either") != (warn is not None):
            raise TypeError(f"'{self.code}' takes 'warn' if, and only if, its level is 'either'.")
        is_warning = warn or self.level == "warning"
        return Notice(level="warning" if is_warning else "note", code=self.code, text=text)


def rank_of(code: str) -> Rank:
    """Return the rank of a warning. One from another release may matter, so it is not put last."""
    return KINDS[code].rank if code in KINDS else Rank.DOUBTFUL


# The site file

PLACEHOLDER_COSTS = NoticeKind("placeholder_costs", "warning", Rank.PLACEHOLDERS)
"""A loss still has the cost that `init` drafted."""
DRAFT = NoticeKind("draft", "warning", Rank.DRAFT)
"""A PFD, a limit or a trigger is still as `init` drafted it."""
UNUSED_LOSS = NoticeKind("unused_loss", "warning", Rank.DOUBTFUL)
"""No end state incurs a loss, so it is left out."""
MAXIMUM_NOT_REACHED = NoticeKind("maximum_not_reached", "warning", Rank.DOUBTFUL)
"""A loss curve is well short of its maximum at its `at`."""
BLANK_LIMIT = NoticeKind("blank_limit", "warning", Rank.DOUBTFUL)
"""A limit is blank, and so is not watched."""
LIMIT_ON_TARGET = NoticeKind("limit_on_target", "warning", Rank.DOUBTFUL)
"""A limit equals its target, where a loss curve costs nothing."""
PRICED_AT_PEAK = NoticeKind("priced_at_peak", "warning", Rank.CONTEXT)
"""The last end state is priced under half its maximum, with no `reaches`."""
LONG_WINDOW = NoticeKind("long_window", "warning", Rank.CONTEXT)
"""The window is longer than the forecast's horizon."""
DISPROPORTION_UNUSED = NoticeKind("disproportion_unused", "warning", Rank.CONTEXT)
"""A disproportion factor is stated, but no loss is harm to people."""

# Reading files and sources

FILE_LEFT_OUT = NoticeKind("file_left_out", "warning", Rank.DOUBTFUL)
"""A file that looks like data could not be read with the others."""
SHEET_LEFT_OUT = NoticeKind("sheet_left_out", "warning", Rank.DOUBTFUL)
"""A sheet of a log could not be read."""
FILTER_MATCHES_NOTHING = NoticeKind("filter_matches_nothing", "warning", Rank.DOUBTFUL)
"""A `where`, a `tag_filter` or a maintenance log's items match nothing."""
UNREADABLE_ROWS = NoticeKind("unreadable_rows", "warning", Rank.DOUBTFUL)
"""Rows of an export could not be read."""
UNNAMED_COLUMN = NoticeKind("unnamed_column", "warning", Rank.DOUBTFUL)
"""A column that has no heading and begins empty was not read."""
MORE_TAGS_THAN_ROWS = NoticeKind("more_tags_than_rows", "warning", Rank.DOUBTFUL)
"""The wrong column may have been taken to name the tags."""
MIXED_ASSETS = NoticeKind("mixed_assets", "warning", Rank.DOUBTFUL)
"""A column may tell apart assets whose values were read as one tag."""
DOUBTFUL_TIMES = NoticeKind("doubtful_times", "warning", Rank.DOUBTFUL)
"""The column or the zone of the times is uncertain."""
SKIPPED_HOUR = NoticeKind("skipped_hour", "warning", Rank.DOUBTFUL)
"""Times fall in the hour that summer time skips."""
DOUBTFUL_QUALITY = NoticeKind("doubtful_quality", "warning", Rank.DOUBTFUL)
"""It is uncertain which tag a quality column belongs to."""
UNUSED_QUALITY = NoticeKind("unused_quality", "either", Rank.DOUBTFUL)
"""An unused column may hold qualities. A note if the site file names none of its tags."""
UNITS_CONVERTED = NoticeKind("units_converted", "either", Rank.DOUBTFUL)
"""A tag changes its unit, and was converted. A note if the site file does not name it."""
TEXT_BESIDE_NUMBER = NoticeKind("text_beside_number", "either", Rank.DOUBTFUL)
"""Numbers with text beside them were left out. A note if the site file does not name the tag."""
OLDER_MONTHS_UNREADABLE = NoticeKind("older_months_unreadable", "warning", Rank.DOUBTFUL)
"""The source's older months could not be read, so the risk level lacks them."""
REPORTED_MONTHS_LOST = NoticeKind("reported_months_lost", "warning", Rank.DOUBTFUL)
"""A month that has a report now has no data, so the risk level lacks it."""
NOT_READ_AGAIN = NoticeKind("not_read_again", "warning", Rank.CONTEXT)
"""The source states an `overlap`, and the months before it were not read again."""

# Screening the samples

COVERAGE = NoticeKind("coverage", "warning", Rank.COVERAGE)
"""Data covers under 95% of the month."""
STUCK_SENSOR = NoticeKind("stuck", "warning", Rank.DOUBTFUL)
"""A key variable's sensor was stuck, and that time counts as unknown."""
STUCK_EVIDENCE = NoticeKind("stuck_evidence", "note", Rank.NONE)
"""Other tags were stuck, and the model did without them for that time."""
FLAT = NoticeKind("flat", "warning", Rank.DOUBTFUL)
"""A key variable rested at zero or at the end of its range, which counts as safe."""
FLAT_BEYOND_LIMIT = NoticeKind("flat_beyond_limit", "warning", Rank.DOUBTFUL)
"""A key variable kept one value beyond its limit, which counts as an excursion."""
NEVER_MOVES = NoticeKind("never_moves", "warning", Rank.DOUBTFUL)
"""A key variable kept one value all month."""
FAR_OUT = NoticeKind("far_out", "warning", Rank.DOUBTFUL)
"""A reading far outside anything usual counts as an excursion."""
BEYOND_SCALE = NoticeKind("beyond_scale", "warning", Rank.DOUBTFUL)
"""Readings of a key variable lay outside the sensor's range, and were not used."""
DAMAGED_NUMBERS = NoticeKind("damaged_numbers", "warning", Rank.DOUBTFUL)
"""Numbers were damaged in the export, and were not used."""
SUBSTITUTED = NoticeKind("substituted", "either", Rank.DOUBTFUL)
"""PI marks values as edited. A warning for a key variable, or a trip, bypass or `running` tag."""
UNIT_DIFFERS = NoticeKind("unit_differs", "warning", Rank.DOUBTFUL)
"""The source gives a variable in another unit than its limits."""
CONFLICTS = NoticeKind("conflicts", "warning", Rank.DOUBTFUL)
"""A tag has two different values at one time."""
REPEATS = NoticeKind("repeats", "note", Rank.NONE)
"""Timestamps occur more than once, and copies count once."""
DOWNTIME = NoticeKind("downtime", "note", Rank.NONE)
"""Time in which the unit was down is left out."""
RUNNING_UNKNOWN = NoticeKind("running_unknown", "note", Rank.NONE)
"""The `running` tag has no data for most of the month."""
RUNNING_BY_KEY_VARIABLE = NoticeKind("running_by_key_variable", "warning", Rank.DOUBTFUL)
"""The `running` tag is a key variable, so an upset may pass for a stop."""
NOT_RUNNING = NoticeKind("not_running", "either", Rank.DOUBTFUL)
"""The unit did not run this month, and is not judged. A note for one that runs only in season."""
NO_RECORD = NoticeKind("no_record", "warning", Rank.CONTEXT)
"""The unit has no data, and is priced from its study's frequencies."""

# Episodes and the forecast

CARRIED_OVER = NoticeKind("carried_over", "warning", Rank.CONTEXT)
"""An episode of the month before ran on into this one."""
ONGOING = NoticeKind("ongoing", "note", Rank.NONE)
"""The last episode may not have been over when the month ended."""
UNCOUNTED_EPISODE = NoticeKind("uncounted_episode", "warning", Rank.DOUBTFUL)
"""An episode began in a month that has no report."""
PROFILE_LIMIT = NoticeKind("profile_limit", "warning", Rank.BARRIER_WEAK)
"""The risk profile went above an end state's limit."""
FEW_EPISODES = NoticeKind("few_episodes", "note", Rank.NONE)
"""Too few episodes to learn from: the peak forecast, the monitor or the base rate stands in."""
NO_FORECAST = NoticeKind("no_forecast", "note", Rank.NONE)
"""The `joint` model does not look ahead."""
OUTSIDE_HISTORY = NoticeKind("outside_history", "either", Rank.CONTEXT)
"""An input is beyond its history's range, plus a tenth, for 10% of the time outside episodes;
or T² or Q is over its limit for 25%. A note for a model that only stands in."""
INPUTS_MISSING = NoticeKind("inputs_missing", "either", Rank.CONTEXT)
"""A tag that the model reads has no data for half of the time outside episodes. A note for a
model that only stands in."""
FORECAST_TOO_HIGH = NoticeKind("forecast_too_high", "warning", Rank.CONTEXT)
"""Under half of the forecast episodes came, with a Poisson probability below 1%."""
LONG_ALARM = NoticeKind("long_alarm", "warning", Rank.CONTEXT)
"""The probability of deviation was high for a long time, but no episode came."""
PRECURSORS_DOMINATE = NoticeKind("precursors_dominate", "warning", Rank.CONTEXT)
"""Far more episodes were forecast than the risk level gives, and they did not come."""

# The risk level

LEVEL_CHANGED = NoticeKind("level_changed", "warning", Rank.BARRIER_WEAK)
"""A change of the risk level was noticed this month."""
LEVEL_SINCE = NoticeKind("level_since", "note", Rank.NONE)
"""A change of the risk level that was noticed earlier still holds."""
SUSPECTED_DEMAND = NoticeKind("suspected_demand", "warning", Rank.BARRIER_WEAK)
"""The data broke off, or the unit stopped, near a limit this month."""
UNCOUNTED_DEMANDS = NoticeKind("uncounted_demands", "either", Rank.DOUBTFUL)
"""Earlier months had suspected demands. A note if they would add under 20% to the level."""
SEASON = NoticeKind("season", "warning", Rank.CONTEXT)
"""The unit runs at a higher risk than over the year, as it did a year ago."""
SHORT_RECORD = NoticeKind("short_record", "either", Rank.CONTEXT)
"""The risk level rests on under three months of data. A note if they hold no episode."""
NO_PEAKS = NoticeKind("no_peaks", "note", Rank.NONE)
"""No episode has been seen, so the risk level rests on near misses or on an assumption."""
NEAR_MISSES = NoticeKind("near_misses", "warning", Rank.BARRIER_WEAK)
"""Peaks inside a limit imply far more episodes than the study assumed."""
SUSPECTED_INSTRUMENT = NoticeKind("suspected_instrument", "warning", Rank.BARRIER_WEAK)
"""A spike, a calibration sweep or a dead transmitter is priced, until it is dismissed."""
PEAKS_CLAMPED = NoticeKind("peaks_clamped", "warning", Rank.DOUBTFUL)
"""Peaks pile up at one value beyond a limit, and count as at least that far out."""
LONG_EPISODE = NoticeKind("long_episode", "warning", Rank.DOUBTFUL)
"""One episode of a week or more makes most of the demands, and may be an undeclared stop."""
DISMISSED = NoticeKind("dismissed", "note", Rank.NONE)
"""Readings or suspected failures were dismissed, and do not count."""
PART_YEAR = NoticeKind("part_year", "note", Rank.NONE)
"""The unit runs for under nine tenths of the year, which the risk level allows for."""
LIMIT_ASSUMED = NoticeKind("limit_assumed", "note", Rank.NONE)
"""No set point or trip signal shows which barriers an episode has already passed."""
DISCIPLINE_COST = NoticeKind("discipline_cost", "warning", Rank.BARRIER_WEAK)
"""How the barriers are kept makes a tenth or more of the risk level."""

# Scenarios and their study

EXCEEDS_STUDY = NoticeKind("exceeds_study", "either", Rank.BARRIER_WEAK)
"""Far more episodes came than a study assumed. A note after the three costliest scenarios."""
BELOW_STUDY = NoticeKind("below_study", "warning", Rank.DOUBTFUL)
"""Far fewer episodes came than a study assumed."""
TARGET_MISSED = NoticeKind("target_missed", "warning", Rank.BARRIER_WEAK)
"""A scenario misses its `target_frequency`."""
SHARED_TRIGGER = NoticeKind("shared_trigger", "note", Rank.NONE)
"""Scenarios share a trigger, and its episodes are shared out among them."""
CREDITED_TWICE = NoticeKind("credited_twice", "warning", Rank.DOUBTFUL)
"""A scenario credits one barrier twice, and it counts once."""
NOT_INDEPENDENT = NoticeKind("not_independent", "warning", Rank.CONTEXT)
"""IPLs of one scenario share a basic event."""
LIMIT_WITHOUT_SCENARIO = NoticeKind("limit_without_scenario", "warning", Rank.DOUBTFUL)
"""A limit triggers no scenario."""
EPISODE_WITHOUT_SCENARIO = NoticeKind("episode_without_scenario", "warning", Rank.DOUBTFUL)
"""Episodes met no scenario's trigger, and are not priced."""

# Barriers and their records

UNUSED_BARRIER = NoticeKind("unused_barrier", "note", Rank.NONE)
"""No end state depends on a barrier."""
SHARED_CAUSES = NoticeKind("shared_causes", "note", Rank.NONE)
"""Barriers share causes, so the end states are not products of their PFDs."""
MODEL_READING = NoticeKind("model_reading", "note", Rank.NONE)
"""Part of a fault tree's or a network's file was left out, or read in one of several ways."""
FIXED_TIME = NoticeKind("fixed_time", "note", Rank.NONE)
"""A fault tree is solved at one point of its test cycle, for want of `since`."""
RECORD = NoticeKind("record", "note", Rank.NONE)
"""A record of incidents or precursors is empty, ends early, has gaps or lacks safe demands."""
PRIOR_CONFLICT = NoticeKind("prior_conflict", "warning", Rank.BARRIER_WEAK)
"""The incident record contradicts the stated PFDs."""
INCIDENTS_EXCEED_LEVEL = NoticeKind("incidents_exceed_level", "warning", Rank.BARRIER_WEAK)
"""An end state came far more often than the risk level expects. It bars an acceptable verdict."""
ROUGH_POSTERIOR = NoticeKind("rough_posterior", "warning", Rank.DOUBTFUL)
"""The learned PFDs have a noticeable numerical error."""
TEST_OVERDUE = NoticeKind("test_overdue", "warning", Rank.BARRIER_WEAK)
"""A proof test was overdue at the end of the month."""
TESTS_FAILED = NoticeKind("tests_failed", "either", Rank.BARRIER_WEAK)
"""Proof tests found failures. A note if they are from earlier months and may be chance."""
TESTS_ASSUMED = NoticeKind("tests_assumed", "note", Rank.NONE)
"""Proof tests that no log covers are taken to have been done on time."""
DOUBTFUL_WORK = NoticeKind("doubtful_work", "either", Rank.DOUBTFUL)
"""The maintenance log leaves in doubt whether work was done, or a failure mended. A note for
unknown words in a second column of statuses, once `columns` names the first."""
TEST_RESULTS_UNCLEAR = NoticeKind("test_results_unclear", "warning", Rank.DOUBTFUL)
"""Results in the maintenance log are neither `pass` nor `fail`."""

# Safety functions

SIL_NOT_MET = NoticeKind("sil_not_met", "warning", Rank.BARRIER_WEAK)
"""A safety function misses its `required_sil`, as designed or as operated."""
HIGH_DEMAND = NoticeKind("high_demand", "either", Rank.DOUBTFUL)
"""A safety function is demanded more than once a year. A note for another ageing barrier."""
SUSPECTED_FAILURE = NoticeKind("suspected_failure", "warning", Rank.BARRIER_WEAK)
"""A set point was passed with no trip, in any pooled month. It counts until it is dismissed."""
CONFIRMED_FAILURE = NoticeKind("confirmed_failure", "warning", Rank.BARRIER_WEAK)
"""A barrier failed on a demand."""
DEMAND_DURING_BYPASS = NoticeKind("demand_during_bypass", "warning", Rank.BARRIER_WEAK)
"""A demand came while a barrier was bypassed."""
BYPASS_RISK = NoticeKind("bypass_risk", "warning", Rank.BARRIER_WEAK)
"""A barrier's bypasses added at least a twelfth of the yearly risk level as designed."""
STILL_BYPASSED = NoticeKind("still_bypassed", "warning", Rank.BARRIER_WEAK)
"""A barrier was still bypassed at the end of the month."""
BYPASSED_UNKNOWN = NoticeKind("bypassed_unknown", "either", Rank.DOUBTFUL)
"""A bypass signal has no good data. A note for up to 24 hours."""
TRIPPED_UNKNOWN = NoticeKind("tripped_unknown", "either", Rank.DOUBTFUL)
"""A trip signal has no good data. A note for up to 24 hours in which no set point was passed."""
SIGNAL = NoticeKind("signal", "note", Rank.NONE)
"""A trip or bypass signal may not be read as it was meant."""
DOUBTFUL_JOURNAL = NoticeKind("doubtful_journal", "warning", Rank.DOUBTFUL)
"""A journal's event seems to mix several alarms, or the ends of its bypasses to be misread."""
JOURNAL_ENDS_EARLY = NoticeKind("journal_ends_early", "note", Rank.NONE)
"""The journal's rows stop well before the end of the month."""

# Management review

ACTION_OVERDUE = NoticeKind("action_overdue", "warning", Rank.OVERDUE)
"""An action was past its due date, and still open, at the end of the month."""
DOUBTFUL_ACTIONS = NoticeKind("doubtful_actions", "warning", Rank.DOUBTFUL)
"""An action's status says that it has ended, but it has no date of closing and counts as open."""
COSTS_EXCEED_MODEL = NoticeKind("costs_exceed_model", "warning", Rank.BARRIER_WEAK)
"""The events of an end state cost more in twelve months than the model and chance explain."""
COSTS_UNREAD = NoticeKind("costs_unread", "warning", Rank.DOUBTFUL)
"""A cost in the incident register is not one amount in the site's currency, so it is unknown."""

# The comparison with the previous report

METHOD_CHANGED = NoticeKind("method_changed", "warning", Rank.COMPARISON)
"""The previous report was computed by another version of the method."""
LOOSENED = NoticeKind("loosened", "warning", Rank.COMPARISON)
"""An edit of the site file lowers the risk shown, or eases the verdict."""
NOT_RESTATED = NoticeKind("not_restated", "warning", Rank.COMPARISON)
"""This month cannot be assessed on the previous report's assumptions."""
COVERAGE_SHIFT = NoticeKind("coverage_shift", "warning", Rank.COMPARISON)
"""Data covers much more, or much less, than of the previous report's month."""
RECORD_SHORTENED = NoticeKind("record_shortened", "warning", Rank.COMPARISON)
"""The risk level pools much less data than the previous report's."""
LEVEL_CHANGE_LAPSED = NoticeKind("level_change_lapsed", "warning", Rank.COMPARISON)
"""A change of the risk level no longer stands out from the record."""

# The site as a whole

NOT_ASSESSED = NoticeKind("not_assessed", "warning", Rank.INCOMPLETE)
"""A unit could not be assessed, so the total is incomplete."""
UPSET_TOGETHER = NoticeKind("upset_together", "warning", Rank.DOUBTFUL)
"""Units have episodes at the same times, so the outlook's worst years are too low."""
NO_TOLERANCE = NoticeKind("no_tolerance", "warning", Rank.DOUBTFUL)
"""The verdict leaves out units that have no tolerance."""
FATALITIES_PARTIAL = NoticeKind("fatalities_partial", "warning", Rank.DOUBTFUL)
"""Expected fatalities leave out units that count no people."""
FATALITIES_NOT_COUNTED = NoticeKind("fatalities_not_counted", "warning", Rank.DOUBTFUL)
"""Fatalities have a tolerance, but no loss counts people."""


def marks_a_draft(notice: Notice) -> bool:
    """Tell whether a notice says that the figures rest on placeholders."""
    return notice.code in (DRAFT.code, PLACEHOLDER_COSTS.code)
