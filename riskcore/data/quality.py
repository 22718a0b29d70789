"""Records the quality of a unit's data for the report: what was used, what was not, and why."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from riskcore._text import first_few, key_in_words, time_in_words
from riskcore.config.deviation import DeviationKeys
from riskcore.data import downtime
from riskcore.data.intervals import Intervals
from riskcore.data.reading import Reading
from riskcore.data.screening import STUCK, ScreenedTag, TagScreener
from riskcore.data.tags import UsedTag
from riskcore.data.time import (
    Times,
    format_local,
    format_microseconds,
    microseconds,
    to_datetime,
    to_local,
)
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.results.notices import (
    DOWNTIME,
    REPEATS,
    RUNNING_BY_KEY_VARIABLE,
    RUNNING_UNKNOWN,
    STUCK_EVIDENCE,
)
from riskcore.results.quality import DataQuality, IgnoredInput, TagQuality, TimeSpan

_MAX_LISTED = 10
_MAX_DECISIONS = 12

S = TypeVar("S", bound=TimeSpan)


class QualityRecorder:
    """Collects each tag's quality, and then the month's gaps and exclusions."""

    def __init__(self, unit: DeviationKeys, period: Period, reading: Reading, excluded: Intervals):
        self._unit, self._period, self._reading = unit, period, reading
        self._month = Intervals.of([microseconds(period.start)], [microseconds(period.end)])
        self._running = self._month & ~excluded
        self._tags: list[TagQuality] = []
        self._repeats: Times = np.empty(0, np.int64)

    def add(self, column: UsedTag, tag: ScreenedTag) -> None:
        """Record a tag. Raise `InputError` if the figures need it and it has no good data."""
        if column.required and not tag.quality.coverage and not tag.quality.good:
            raise no_data_error(self._unit, self._period, self._reading, tag)
        self._tags.append(tag.quality)
        if len(tag.repeats) and not np.array_equal(tag.repeats, self._repeats):
            self._repeats = np.union1d(self._repeats, tag.repeats)

    def close(
        self, first: int, covered: Intervals, causes: list[tuple[Intervals, str]]
    ) -> DataQuality:
        reading = self._reading
        if self._running.total and not (covered & self._running).total:
            cause = f"the key variables never have good data at the same time in {self._period}."
            fix = "If some are stored only on change or sampled by hand, give them 'hold'."
            raise self._unit.error(cause, fix, "variables")
        missing = self._running & ~covered
        pairs = zip(missing.starts, missing.ends, strict=True)
        gaps = [TimeSpan(start=to_datetime(start), end=to_datetime(end)) for start, end in pairs]
        exclusions = downtime.exclusions(causes, self._month)
        repeats = self._repeats[self._repeats >= first]
        self._write_notes(repeats)
        said = dict.fromkeys(line for lines in reading.decisions.values() for line in lines)
        return DataQuality(
            inputs=reading.inputs,
            first=to_datetime(first),
            last=to_datetime(max(reading.latest_kept, first)),
            repeated_timestamps=int(self._month.holds(repeats).sum()),
            gaps=_longest(gaps),
            gap_count=len(gaps),
            tags=self._tags,
            notices=reading.notices,
            exclusions=_longest(exclusions),
            exclusion_count=len(exclusions),
            decisions=list(said)[:_MAX_DECISIONS],
            ignored=_merged(list(reading.ignored)),
        )

    def _write_notes(self, repeats: Times) -> None:
        notice = self._reading.notice
        if len(repeats):
            count = (
                "One timestamp occurs"
                if len(repeats) == 1
                else f"{len(repeats):,} timestamps occur"
            )
            text = (
                f"{count} more than once in the month or its history, first at "
                f"{time_in_words(to_local(repeats[0], self._period.timezone))}. Copies count once; "
                "where the values differ, each can be an excursion."
            )
            notice(REPEATS(text))
        stuck = [
            tag.name if tag.name == tag.tag else key_in_words(tag.name)
            for tag in self._tags
            if STUCK in tag.reasons and not tag.key
        ]
        if stuck:
            text = f"Stuck readings of these tags were left out: {first_few(stuck, 5)}."
            notice(STUCK_EVIDENCE(text))
        if down := self._month.total - self._running.total:
            text = (
                f"Planned downtime of {format_microseconds(down)} is excluded, and is not "
                "missing data."
            )
            notice(DOWNTIME(text))


def _merged(ignored: list[IgnoredInput]) -> list[IgnoredInput]:
    """Join the entries that differ only in their place, as those of monthly files do."""
    places: dict[tuple[str, str], list[str]] = {}
    for each in ignored:
        places.setdefault((each.what, each.reason), []).append(each.place)
    return [
        IgnoredInput(place=first_few(where, 1), what=what, reason=reason)
        for (what, reason), where in places.items()
    ]


def _longest(spans: Sequence[S]) -> list[S]:
    longest = sorted(spans, key=lambda span: span.start - span.end)[:_MAX_LISTED]
    return sorted(longest, key=lambda span: span.start)


def note_running(
    unit: DeviationKeys,
    screen: TagScreener,
    tag: ScreenedTag,
    stopped: Intervals,
    spellings: dict[str, str],
) -> None:
    """Say where the running condition may have misled."""
    assert unit.running
    written = unit.running.tag
    name = key_in_words(written) if written in unit.variables else written
    if tag.quality.coverage < 0.5:
        text = (
            f"Whether the unit was running ({name}) is unknown for most of the month. "
            "Such time counts as running."
        )
        screen.reading.notice(RUNNING_UNKNOWN(text))
    month = Intervals.of([screen.months[-2]], [screen.months[-1]])
    keyed = tag.quality.tag in {spellings[variable.tag] for variable in unit.key_variables.values()}
    if keyed and (down := (stopped & month).total):
        text = (
            f"The unit counts as stopped for {format_microseconds(down)} going by {name}, which "
            "is also a key variable. An upset that took it that far is excluded with the stop."
        )
        screen.reading.notice(RUNNING_BY_KEY_VARIABLE(text))


def no_data_error(
    unit: DeviationKeys, period: Period, reading: Reading, tag: ScreenedTag | None
) -> InputError:
    """Make the error for a month without good data, naming the span that the source has."""
    zone, quality = period.timezone, tag.quality if tag else None
    cause = f"there is no good data{f' for {quality.tag!r}' if quality else ''} in {period}."
    if quality and quality.bad:
        reasons = ", ".join(f"{reason} ({count:,})" for reason, count in quality.reasons.items())
        cause += f" Its {quality.bad:,} samples are all unusable: {reasons}."
    if reading.first is None or reading.last is None:
        return unit.error(cause, "Check that this is the right source.", "source")
    cause += (
        f" The source runs from {format_local(reading.first, zone)} to "
        f"{format_local(reading.last, zone)}."
    )
    if tag and len(tag.held.times):
        usable = Period.containing(to_datetime(tag.held.times[-1]), zone)
    else:
        usable = Period.containing(to_datetime(reading.last), zone)
    fix = f"Add good data for {period} to the source"
    fix += f", or run with --period {usable}." if usable != period else "."
    return unit.error(cause, fix, "source")
