"""Reads a unit's history and period from its source, and cleans them into windows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskcore.config.deviation import DeviationKeys
from riskcore.data import downtime, quality, sources
from riskcore.data.cleaning import clean_samples
from riskcore.data.intervals import Intervals
from riskcore.data.parsing.status_codes import has_numbers
from riskcore.data.reading import Reading, Request
from riskcore.data.resampling import HeldSamples, prevailing_state, window_statistics
from riskcore.data.screening import ScreenedTag, TagScreener
from riskcore.data.signals import DigitalTag, SignalTags, tag_history
from riskcore.data.sources.kept_samples import SampleStore
from riskcore.data.tags import UsedTag, choose_columns, find_tags, named_tags, running_tag
from riskcore.data.time import (
    DAY,
    SECOND,
    as_index,
    format_local,
    microseconds,
    month_edges,
    window_edges,
)
from riskcore.data.unit_data import UnitData
from riskcore.period import Period

_LOOK_BACK = 7 * DAY  # for the values that still hold when the history starts
_MAX_WINDOW_CELLS = 100_000_000


def pull(unit: DeviationKeys, period: Period) -> UnitData:
    """Read and clean a unit's data, from the start of its history to the end of a period.

    Parameters
    ----------
    unit : Unit
        From `Site.units`.
    period : Period
        The month to report on, in the site's time zone.

    Returns
    -------
    UnitData
        Windows, the key variables' raw samples, and the account of what was dropped.

    Raises
    ------
    InputError
        If the source lacks a tag, or has no good data in the period.
    """
    return pull_month(unit, period, None)


def pull_month(unit: DeviationKeys, period: Period, store: SampleStore | None) -> UnitData:
    """Pull a unit's data, reading from a live source only what `store` does not have."""
    start = microseconds(unit.deviation.history_start(period))
    ages = [unit.source.hold, *(variable.hold for variable in unit.variables.values())]
    earliest = start - max([_LOOK_BACK, *(microseconds(age) for age in ages if age)])
    tags, everything = tuple(named_tags(unit)), unit.other_tags == "all"
    request = Request(period.timezone, tags, everything, max(earliest, 0), microseconds(period.end))
    with sources.read_month(unit.source, request, store) as reading:
        if not reading.latest_kept and reading.first is not None and not reading.tags.all:
            raise quality.no_data_error(unit, period, reading, None)
        return _assemble(unit, period, reading, start)


def _assemble(unit: DeviationKeys, period: Period, reading: Reading, start: int) -> UnitData:
    spellings = find_tags(unit, reading)
    columns = choose_columns(unit, reading, spellings)
    first = min(max(start, reading.first or 0), microseconds(period.end) - 1)
    _check_size(
        unit, microseconds(period.end) - min(first, microseconds(period.start)), len(columns)
    )
    edges = window_edges(first, period, unit.window)
    months = month_edges(min(reading.request.start, edges[0]), edges[-1] - 1, period.timezone)
    screen = TagScreener(reading, unit.source, months, Intervals.of([], []))
    causes, start_ups = _downtime(unit, period, screen, spellings)
    signals = _signal_tags(unit, screen, spellings)
    for spans, _ in causes:
        screen = replace(screen, excluded=screen.excluded | spans, start_ups=start_ups)

    tables = np.empty((3, len(columns), len(edges) - 1))
    covered, samples, states = ~screen.excluded, {}, {}
    record = quality.QualityRecorder(unit, period, reading, screen.excluded)
    for position, column in enumerate(columns):
        tag = screen(column)
        record.add(column, tag)
        _check_measured(unit, column, tag)
        held = _from(tag.held, start)
        tables[:, position] = window_statistics(held, edges)
        if tag.states:
            states[column.name] = tag.states
            tables[0, position] = prevailing_state(held, edges, len(tag.states))
        if column.required:
            covered &= held.spans
        if column.key:
            content = {"value": held.values, "until": as_index(held.until)}
            samples[column.name] = pd.DataFrame(content, as_index(held.times))

    index, names = as_index(edges[:-1]), [column.name for column in columns]
    lengths = {
        "length": np.diff(edges),
        "excluded": screen.excluded.per_window(edges),
        "covered": covered.per_window(edges),
    }
    mean, minimum, maximum = (pd.DataFrame(table.T, index, names, copy=False) for table in tables)
    column_of = {column.tag: column.name for column in reversed(columns)}
    return UnitData(
        windows=pd.DataFrame(lengths, index) / SECOND,
        mean=mean,
        minimum=minimum,
        maximum=maximum,
        samples=samples,
        columns={written: column_of[tag] for written, tag in spellings.items() if tag in column_of},
        states=states,
        quality=record.close(first, covered, causes),
        timezone=period.timezone,
        signals=SignalTags(signals, screen.excluded),
        has_older=unit.source.path is None or (reading.first or 0) < start,
    )


def _downtime(
    unit: DeviationKeys, period: Period, screen: TagScreener, spellings: dict[str, str]
) -> tuple[list[tuple[Intervals, str]], Intervals]:
    """Return the excluded time by its reason, and the part of it that is only a start-up."""
    causes = downtime.planned(unit, period.timezone)
    start_ups = Intervals.of([], [])
    if unit.running and (written := running_tag(unit)):
        variable = unit.variables.get(unit.running.tag)
        plain = variable.model_copy(update={"key": False}) if variable else None
        tag = screen(UsedTag(written, spellings[written], (), plain, literal=True, switch=True))
        stops = downtime.stopped(unit.running, tag.held, tag.states)
        start_ups = downtime.start_ups(unit.running, stops)
        spans = stops | start_ups
        for shutdown, _ in causes:
            start_ups &= ~shutdown
        causes.append((spans, f"Not running, by {unit.running.tag}"))
        quality.note_running(unit, screen, tag, spans, spellings)
    return causes, start_ups


def _signal_tags(
    unit: DeviationKeys, screen: TagScreener, spellings: dict[str, str]
) -> dict[str, DigitalTag]:
    names = [signal.tag for signal in unit.signals.values() if signal.tag]
    tags = {
        name: screen(UsedTag(name, spellings[name], literal=True, switch=True)) for name in names
    }
    return {
        name: DigitalTag(tag.held, tag.states, screen.is_sampled(tag)) for name, tag in tags.items()
    }


def _from(held: HeldSamples, start: int) -> HeldSamples:
    """Return the samples from `start` on, with the one that holds at that moment moved up to it."""
    first = int(np.searchsorted(held.times, start))
    first -= bool(first and held.until[first - 1] > start)
    kept = held.where(slice(first, None))
    return replace(kept, times=np.maximum(kept.times, start))


def _check_size(unit: DeviationKeys, length: int, columns: int) -> None:
    windows = length // microseconds(unit.window)
    if windows * max(columns, 10) > _MAX_WINDOW_CELLS:
        cause = f"{windows:,} windows of {columns:,} tags are more than can be held."
        raise unit.error(cause, "Use a longer window, fewer tags or less history.", "window")


def _check_measured(unit: DeviationKeys, column: UsedTag, tag: ScreenedTag) -> None:
    if column.key and not has_numbers(tag.states):
        cause = f"'{column.tag}' holds words ({', '.join(tag.states[:5])}), so it has no limits."
        fix = "Choose a measured tag. If the words mean no value, list them in 'source.missing'."
        raise unit.error(cause, fix, *column.at)


def check(unit: DeviationKeys, timezone: str) -> list[str]:
    """Describe the source in a few lines. Raise `InputError` if it cannot serve the unit."""
    everything = unit.other_tags == "all" and unit.source.pi is not None
    request = Request(timezone, tuple(named_tags(unit)), everything, glance=True)
    with sources.read(unit.source, request) as reading:
        spellings = find_tags(unit, reading)
        if reading.first is None or reading.last is None:
            raise unit.source.error("holds no samples.", "Check that this is the right source.")
        columns = choose_columns(unit, reading, spellings)
        used = len(reading.tags.all) if unit.other_tags == "all" else len(set(spellings.values()))
        span = f"{format_local(reading.first, timezone)} to {format_local(reading.last, timezone)}"
        lines = [f"Data from {span}; tags used: {used} of {len(reading.tags.all)} seen."]
        lines += [f"'{a}' is read from '{b}'." for a, b in spellings.items() if a != b]
        lines += [line for column in columns for line in _doubts(unit, reading, column)]
        if unit.running and (tag := spellings[running_tag(unit) or ""]) in reading.buffer:
            raw, states = clean_samples(reading, tag, unit.source)
            if unit.source.path:  # a live source's latest day need not show every state
                downtime.stopped(
                    unit.running, HeldSamples(raw.times, raw.times, raw.values), states
                )
        if unit.source.path:
            lines += _signal_remarks(unit, reading, spellings)
        return lines + [notice.text for notice in reading.notices]


def _signal_remarks(unit: DeviationKeys, reading: Reading, spellings: dict[str, str]) -> list[str]:
    remarks = []
    for signal in unit.signals.values():
        if signal.tag and spellings[signal.tag] in reading.buffer:
            raw, states = clean_samples(reading, spellings[signal.tag], unit.source)
            held = HeldSamples(raw.times, raw.times, raw.values).where(~np.isnan(raw.values))
            remarks.append(tag_history(signal, DigitalTag(held, states)).remark)
    return list(filter(None, remarks))


def _doubts(unit: DeviationKeys, reading: Reading, column: UsedTag) -> list[str]:
    if not column.required or column.tag not in reading.buffer:
        return []
    raw, _ = clean_samples(reading, column.tag, unit.source)
    good = raw.values[~np.isnan(raw.values)]
    lines = []
    if reasons := reading.buffer.status_codes.count(raw.values):
        lines.append(
            f"{column.name}: {len(raw.values) - len(good):,} of {len(raw.values):,} samples are "
            f"unusable ({', '.join(list(reasons)[:4])})."
        )
    if len(raw.repeats):
        lines.append(f"{column.name}: repeated timestamps: {len(raw.repeats):,}.")
    if column.key and len(good) and (share := column.beyond(good).mean()) > 0.25:
        lines.append(
            f"{column.name}: {share:.0%} of its samples are beyond its limits. Check the limits "
            "and their unit, and exclude shutdowns with 'running' or 'shutdowns'."
        )
    return lines
