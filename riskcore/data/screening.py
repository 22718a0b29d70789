"""Screens a tag for stuck sensors, readings out of range and outliers, and accounts for them.

Nothing beyond a key variable's limits is dropped as stuck, and whatever else is dropped there is
put on page 1: it may be the very excursion that the report is about.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from riskcore._text import date_in_words
from riskcore._typing import BoolArray, FloatArray
from riskcore.config.sources import Source
from riskcore.data import downtime
from riskcore.data.cleaning import MAX_STATES, OrderedSamples, clean_samples
from riskcore.data.intervals import Intervals
from riskcore.data.parsing.status_codes import damaged_numbers, is_beyond_scale
from riskcore.data.parsing.units import MULTIPLIERS, conversion_factor, lowest_possible
from riskcore.data.reading import Reading
from riskcore.data.resampling import MAX_GUESSED_HOLD, HeldSamples, interpolated, zero_order_hold
from riskcore.data.tags import UsedTag
from riskcore.data.time import HOUR, Times, format_microseconds, microseconds, to_local
from riskcore.results.notices import (
    BEYOND_SCALE,
    CONFLICTS,
    DAMAGED_NUMBERS,
    FAR_OUT,
    FLAT,
    FLAT_BEYOND_LIMIT,
    NEVER_MOVES,
    STUCK_SENSOR,
    SUBSTITUTED,
    UNIT_DIFFERS,
)
from riskcore.results.quality import TagQuality

STUCK = "stuck"
OUT_OF_RANGE = "out of range"
_MAX_REASONS = 8

# Rules of thumb, which docs/data-sources.md states.
_LONG_REST = 24 * HOUR  # a key variable that is flat for this long is warned of
_MAX_CONFLICT_SHARE = 0.05
_MIN_SAMPLES = 20
_OUTLIER_SPREADS = 100  # from the median


@dataclass(frozen=True)
class ScreenedTag:
    """A tag's good samples, and the account of the rest."""

    held: HeldSamples
    states: list[str]
    repeats: Times
    quality: TagQuality


@dataclass(frozen=True)
class TagScreener:
    """Screens the tags of one unit, when called with each."""

    reading: Reading
    source: Source
    months: Times
    """Month boundaries around all samples. The last two are the period's."""
    excluded: Intervals
    start_ups: Intervals = field(default_factory=lambda: Intervals.of([], []))
    """The part of `excluded` that is only the time after a restart."""

    def __call__(self, column: UsedTag) -> ScreenedTag:
        raw, states = clean_samples(self.reading, column.tag, self.source)
        remarks: list[str] = []
        until = self._until(raw, column, bool(states), remarks)
        running = np.ones(len(raw.times), bool)
        if len(self.excluded):
            running = ~self.excluded.holds(raw.times)
        now = raw.times >= self.months[-2]
        if not states:
            self._drop_out_of_range(raw.values, column)
            if not column.literal:
                remarks += self._drop_stuck(raw, until, running, column)
                remarks += self._far_out(raw.values, running, now, column)
        held = HeldSamples(raw.times, until, raw.values)
        good = ~np.isnan(raw.values)
        held = held if good.all() else held.where(good)
        excluded = self.excluded
        if column.variable and column.key:
            excluded &= ~downtime.overshoots(held, column.variable, self.start_ups)
        held = downtime.outside(held, excluded)
        archiving = self.reading.archiving.get(column.tag)
        discrete = states or (column.switch and not np.any(held.values % 1))
        if archiving and archiving.interpolated and not discrete:
            held = interpolated(held)
        reasons = self.reading.buffer.status_codes.count(raw.values[now & running])
        self._warn_of_dropped(column, reasons)
        self._warn_of_conflicts(column, raw)
        self._warn_of_other_unit(column)
        self._warn_of_substituted(column)
        period = Intervals.of([self.months[-2]], [self.months[-1]]) & ~self.excluded
        quality = TagQuality(
            name=column.name,
            tag=column.tag,
            key=column.key,
            good=int(np.sum(good & now & running)),
            bad=sum(reasons.values()),
            reasons=_shortened(reasons),
            coverage=(held.spans & period).total / period.total if period.total else 1.0,
            excluded=int(np.sum(now & ~running)),
            states=states,
            remarks=remarks,
        )
        return ScreenedTag(held, states, raw.repeats, quality)

    def is_sampled(self, tag: ScreenedTag) -> bool:
        """Tell whether a digital tag is read at intervals, rather than stored on each change."""
        on_change = self.source.hold or tag.quality.tag in self.reading.archiving
        return not (on_change or _records_changes_only(tag.held.values, digital=True))

    def _until(
        self, raw: OrderedSamples, column: UsedTag, digital: bool, remarks: list[str]
    ) -> Times:
        if age := (column.variable and column.variable.hold) or self.source.hold:
            return zero_order_hold(raw.times, self.months, microseconds(age))[0]
        archiving = self.reading.archiving.get(column.tag)
        max_silence = archiving.max_silence if archiving else 0
        until, sampling = zero_order_hold(raw.times, self.months, max_silence=max_silence)
        if _records_changes_only(raw.values, digital or column.switch):
            ended = self.reading.latest_kept + 1  # no state is assumed after all data has ended
            to_the_end = self.months[-1] - ended <= MAX_GUESSED_HOLD
            return np.r_[raw.times[1:], self.months[-1] if to_the_end else ended]
        if not sampling.regular:
            remarks.append(
                f"unevenly sampled; a value holds for up to {format_microseconds(sampling.limit)}"
            )
        return until

    def _drop_out_of_range(self, values: FloatArray, column: UsedTag) -> None:
        variable = column.variable
        unit = (variable and variable.unit) or self.reading.tags.units[column.tag]
        lowest, highest = (variable and variable.valid_range) or (lowest_possible(unit), np.inf)
        if lowest is not None:
            outside = (values < lowest) | (values > highest)
            values[outside] = self.reading.buffer.status_codes.value(OUT_OF_RANGE)

    def _drop_stuck(
        self, raw: OrderedSamples, until: Times, running: BoolArray, column: UsedTag
    ) -> list[str]:
        stated = column.variable.stuck_after if column.variable else None
        length = microseconds(stated or self.source.stuck_after)
        rows = np.flatnonzero(running & ~np.isnan(raw.values))
        whole = len(rows) == len(running)
        times, values = (raw.times, raw.values) if whole else (raw.times[rows], raw.values[rows])
        stuck = find_stuck(times, values, self.months, length, stated=bool(stated))
        now = times >= self.months[-2]
        remarks = []
        if column.key:
            stuck &= ~column.beyond(values)
            remarks += self._flat_but_kept(
                times[now & ~stuck], values[now & ~stuck], length, column
            )
            if frozen := int((until[rows] - times)[stuck & now].sum()):
                text = (
                    f"The sensor for {column.title} was stuck at one value for "
                    f"{format_microseconds(frozen)}. "
                    "That time counts as unknown, not safe."
                )
                self.reading.notice(STUCK_SENSOR(text))
        elif now.sum() > 1 and not stuck[now].any() and np.ptp(values[now]) == 0:
            remarks.append("never moves")
        elif longest := longest_rest(times[now & ~stuck], values[now & ~stuck], length):
            remarks.append(f"flat for up to {format_microseconds(longest)}")
        raw.values[rows[stuck]] = self.reading.buffer.status_codes.value(STUCK)
        return remarks

    def _flat_but_kept(
        self, times: Times, values: FloatArray, length: int, column: UsedTag
    ) -> list[str]:
        firsts, lasts = flat_runs(times, values, length, _MIN_SAMPLES)
        beyond = column.beyond(values[firsts])
        if beyond.any():
            flat = int((times[lasts] - times[firsts])[beyond].sum())
            text = (
                f"{column.title} stayed at one value beyond its limit for "
                f"{format_microseconds(flat)}. This is "
                "counted as an excursion. If the sensor was at the end of its scale, the true "
                "peak was worse; if the unit was shut down, the time should be excluded."
            )
            self.reading.notice(FLAT_BEYOND_LIMIT(text))
            return [f"flat beyond its limit for {format_microseconds(flat)}"]
        if len(firsts) and np.ptp(values) == 0 and times[-1] - times[0] >= _LONG_REST:
            text = (
                f"{column.title} kept one value all month. If its sensor is dead, excursions "
                "went unseen."
            )
            self.reading.notice(NEVER_MOVES(text))
            return ["never moves"]
        longest = longest_rest(times, values, length)
        if longest >= _LONG_REST:
            text = (
                f"{column.title} normally moves, but rested at zero or at the end of its range "
                f"for {format_microseconds(longest)}. This counts as safe; if the sensor "
                "was dead, it is not."
            )
            self.reading.notice(FLAT(text))
        return [f"flat for up to {format_microseconds(longest)}"] if longest else []

    def _far_out(
        self, values: FloatArray, running: BoolArray, now: BoolArray, column: UsedTag
    ) -> list[str]:
        recent, usable = values[running & now], running & ~np.isnan(values)
        far = recent[find_outliers(recent, values if usable.all() else values[usable])]
        if not len(far) or (column.variable and column.variable.valid_range):
            return []
        example = far[np.abs(far).argmax()]
        if column.key and column.beyond(far).any():
            text = (
                f"{column.title} read {example:g}, far outside anything usual. This is counted as "
                "an excursion; if it was a sensor fault, the figure is too high."
            )
            self.reading.notice(FAR_OUT(text))
        return [f"{len(far):,} far outside the usual range, such as {example:g}"]

    def _warn_of_dropped(self, column: UsedTag, reasons: dict[str, int]) -> None:
        suspect = {
            reason: count
            for reason, count in reasons.items()
            if is_beyond_scale(reason) or re.fullmatch(r"sentinel: [1-9][\d.]*", reason)
        }
        if column.required and (damaged := damaged_numbers(reasons)):
            text = f"{column.title}: {damaged}. Any excursion there is missed; correct the export."
            self.reading.notice(DAMAGED_NUMBERS(text))
        if column.key and suspect:
            total = sum(suspect.values())
            text = (
                f"{total:,} {'reading' if total == 1 else 'readings'} of {column.title} lay "
                f"outside the sensor's range and could not be used ({', '.join(suspect)}). If the "
                "process really went that far, an excursion is missing from the figure."
            )
            self.reading.notice(BEYOND_SCALE(text))

    def _warn_of_substituted(self, column: UsedTag) -> None:
        times = self.reading.substituted.get(column.tag)
        if times and (column.required or column.switch):
            first = to_local(min(times), self.reading.request.timezone)
            text = (
                f"PI marks values of {column.title} as substituted: {len(times):,} since "
                f"{date_in_words(first)}, {sum(time >= self.months[-2] for time in times):,} of "
                "them this month. Someone edited them, so what they replaced, such as an "
                "excursion, is missing from the figures. Check PI's audit trail."
            )
            self.reading.notice(SUBSTITUTED(text, warn=True))

    def _warn_of_other_unit(self, column: UsedTag) -> None:
        stated, own = column.variable and column.variable.unit, self.reading.tags.units[column.tag]
        if not (column.key and stated and own):
            return
        factor = conversion_factor(own, stated)
        if factor not in (None, 1) or (factor is None and own in MULTIPLIERS):
            text = (
                f"The source gives {column.title} in '{own}', but its limits are in '{stated}'. "
                "Nothing was converted: give its 'unit' and limits as the source does."
            )
            self.reading.notice(UNIT_DIFFERS(text))

    def _warn_of_conflicts(self, column: UsedTag, raw: OrderedSamples) -> None:
        """Warn of different values at one time, if they are many or disagree on an excursion."""
        if not len(raw.conflicts):
            return
        recent = raw.conflicts[raw.conflicts >= self.months[-2]]
        many = len(recent) > max(_MAX_CONFLICT_SHARE * np.sum(raw.times >= self.months[-2]), 2)
        many |= len(raw.conflicts) > max(_MAX_CONFLICT_SHARE * len(raw.times), 2)
        disputed = False
        if column.key:
            rows = np.isin(raw.times, recent)
            times, beyond = raw.times[rows], column.beyond(raw.values[rows])
            disputed = bool(np.any((times[1:] == times[:-1]) & (beyond[1:] != beyond[:-1])))
        if (many or disputed) and (column.required or column.switch):
            count = "one time" if len(raw.conflicts) == 1 else f"{len(raw.conflicts):,} times"
            text = (
                f"{column.title} has two different values at {count}, as if different sensors or "
                "exports were mixed under one tag. All of them are counted. If a column or the "
                "files' names tell the sensors apart, state 'tag_column' or 'layout'."
            )
            self.reading.notice(CONFLICTS(text))


def _records_changes_only(values: FloatArray, digital: bool) -> bool:
    """Tell whether a digital tag is stored on change: most samples differ from the one before."""
    if not digital or not len(values) or len(np.unique(values)) > MAX_STATES + 1:
        return False
    return 2 * int(np.sum(values[1:] != values[:-1])) >= len(values) - 1


def _shortened(reasons: dict[str, int]) -> dict[str, int]:
    listed = dict(list(reasons.items())[:_MAX_REASONS])
    rest = sum(reasons.values()) - sum(listed.values())
    return listed | {"other causes": rest} if rest else listed


def flat_runs(times: Times, values: FloatArray, length: int, min_rows: int) -> tuple[Times, Times]:
    """Find the first and last row of each flat run that lasts `length` and has `min_rows` rows."""
    same = np.r_[False, values[1:] == values[:-1], False]
    changes = np.flatnonzero(same[1:] != same[:-1])
    firsts, lasts = changes[::2], changes[1::2]
    long = (lasts - firsts + 1 >= min_rows) & (times[lasts] - times[firsts] >= length)
    return firsts[long], lasts[long]


def find_stuck(
    times: Times, values: FloatArray, months: Times, length: int, *, stated: bool
) -> BoolArray:
    """Return the good samples that only repeat a frozen value.

    A month is judged without later ones.

    Unless the `length` is `stated` for this tag, it must otherwise change at most samples, and a
    run is left alone if it is at zero, or at an end of the range seen so far that is 100 or is
    reached at other times too: that is a stopped flow, a full tank or a valve at its stop.
    """
    stuck = np.zeros(len(times), bool)
    min_rows = 2 if stated else _MIN_SAMPLES
    firsts, lasts = flat_runs(times, values, length, min_rows)
    if not len(firsts):
        return stuck
    changed = np.r_[False, values[1:] != values[:-1]]
    cuts = np.searchsorted(times, months)
    for start, stop in pairwise(cuts):
        begun = firsts < stop
        runs = [
            (first, last)
            for first, last in zip(firsts[begun], np.minimum(lasts[begun], stop - 1), strict=True)
            if times[last] - times[first] >= length and last - first + 1 >= min_rows
        ]
        if not runs or runs[-1][1] < start:
            continue
        free = stop - sum(last - first + 1 for first, last in runs)
        lively = free >= _MIN_SAMPLES and changed[:stop].sum() - len(runs) >= free / 2
        ends = (values[:stop].min(), values[:stop].max())
        visits = [
            np.sum((values[:stop] == end) & changed[:stop]) + (values[0] == end) for end in ends
        ]
        resting = [0, *(end for end, n in zip(ends, visits, strict=True) if n > 1 or end == 100)]
        for first, last in runs:
            if stated or (lively and values[first] not in resting):
                stuck[max(first + 1, start) : last + 1] = True
    return stuck


def longest_rest(times: Times, values: FloatArray, length: int) -> int:
    """Return the longest flat run of a tag that otherwise moves, or 0 if there is none."""
    firsts, lasts = flat_runs(times, values, length, _MIN_SAMPLES)
    free = len(values) - int((lasts - firsts + 1).sum())
    changes = int(np.sum(values[1:] != values[:-1])) - len(firsts)
    lively = free >= _MIN_SAMPLES and changes >= free / 2
    return int((times[lasts] - times[firsts]).max(initial=0)) if lively else 0


def find_outliers(values: FloatArray, usual: FloatArray) -> BoolArray:
    """Mark the values that lie over a hundred times the usual spread from the median."""
    if len(usual) < _MIN_SAMPLES:
        return np.zeros(len(values), bool)
    low, middle, high = np.quantile(usual[:: len(usual) // 5000 + 1], [0.05, 0.5, 0.95])
    spread = max(high - low, 0.05 * abs(middle))
    return np.abs(values - middle) > (_OUTLIER_SPREADS * spread if spread else np.inf)
