"""Finds planned downtime, from the list of shutdowns and from the running condition."""

import numpy as np

from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.config.historian import DataKeys, Running, Variable
from riskcore.data.intervals import Intervals
from riskcore.data.names import bare
from riskcore.data.parsing.status_codes import has_numbers, switch_position
from riskcore.data.resampling import MAX_GUESSED_HOLD, HeldSamples
from riskcore.data.time import microseconds, to_datetime
from riskcore.errors import suggest
from riskcore.results.quality import Exclusion


def stopped(condition: Running, held: HeldSamples, states: list[str]) -> Intervals:
    """Return the times when the tag shows the unit stopped."""
    running = _running(condition, held.values, states)
    until = held.until.copy()
    unbroken = ~running[:-1] & ~running[1:] & (held.times[1:] - until[:-1] <= MAX_GUESSED_HOLD)
    until[:-1][unbroken] = held.times[1:][unbroken]  # a bad sample does not restart the unit
    return HeldSamples(held.times, until, held.values).where(~running).spans


def start_ups(condition: Running, stops: Intervals) -> Intervals:
    """Return the time after each stop that `start_up` excuses."""
    length = microseconds(condition.start_up) if condition.start_up else 0
    return Intervals.of(stops.ends, stops.ends + length) & ~stops


def overshoots(held: HeldSamples, variable: Variable, start_ups: Intervals) -> Intervals:
    """Return the parts of start-ups in which a key variable's samples count all the same.

    A start-up excuses only the side on which the stopped value lies. From when the variable is
    halfway to its limit on any other side, its samples count, but for those on the excused side.
    """
    found = Intervals.of([], [])
    for start, end in zip(start_ups.starts, start_ups.ends, strict=True):
        first, stop = np.searchsorted(held.times, [start, end])
        if stop == first:
            continue
        held_until_start = first and held.until[first - 1] >= start
        stopped_side = _side(variable, held.values[first - 1 if held_until_start else first])
        during = held.where(slice(first, stop))
        sides = _side(variable, during.values)
        is_excused = (sides == stopped_side) & (sides != 0)
        has_overshot = np.logical_or.accumulate((sides != 0) & ~is_excused)
        found |= during.where(has_overshot & ~is_excused).spans
    return found & start_ups


def _side(variable: Variable, values: FloatArray) -> IntArray:
    """Return 1 or -1 for a value that is over halfway to the high or the low limit, or else 0."""
    sides = np.zeros(np.shape(values), dtype=np.intp)
    for outwards, limit in ((-1, variable.low), (1, variable.high)):
        if limit is not None:
            halfway = limit if variable.target is None else (limit + variable.target) / 2
            sides += outwards * (outwards * (values - halfway) > 0)
    return sides


def _running(condition: Running, values: FloatArray, states: list[str]) -> BoolArray:
    if condition.states:
        return np.isin(values, _codes(condition, states))
    if not has_numbers(states):
        fix = f"Use 'states' with those in which the unit runs: {', '.join(states)}."
        raise condition.error(f"'{condition.tag}' holds states, not numbers.", fix)
    above = -np.inf if condition.above is None else condition.above
    below = np.inf if condition.below is None else condition.below
    return (values > above) & (values < below)


def state_code(written: str, states: list[str]) -> float | None:
    """Return the value that stands for a state, in a tag with these states or else with numbers."""
    known = {bare(word): n for n, state in enumerate(states) for word in (state, *state.split("/"))}
    if bare(written) in known:
        return known[bare(written)]
    if not has_numbers(states):
        return None
    if (position := switch_position(written)) is not None:
        return position
    return float(written) if written.lstrip("-").replace(".", "", 1).isdecimal() else None


def _codes(condition: Running, states: list[str]) -> list[float]:
    """Return the values that mean running. Refuse states that never occur, as misspelt."""
    codes = [code for each in condition.states if (code := state_code(each, states)) is not None]
    if not codes:
        fix = suggest(condition.states[0], states) if states else "Use numbers, or 'above'."
        cause = f"'{condition.tag}' is never in the state '{condition.states[0]}'."
        raise condition.error(cause, fix, "states")
    return codes


def planned(unit: DataKeys, timezone: str) -> list[tuple[Intervals, str]]:
    """Return each listed shutdown, with its reason."""
    spans = (map(microseconds, shutdown.span(timezone)) for shutdown in unit.shutdowns)
    return [
        (Intervals.of([start], [end]), shutdown.reason or "Planned shutdown")
        for (start, end), shutdown in zip(spans, unit.shutdowns, strict=True)
    ]


def exclusions(causes: list[tuple[Intervals, str]], month: Intervals) -> list[Exclusion]:
    """List the month's excluded stretches in order, each under the first cause to cover it."""
    excluded, free = [], month
    for spans, reason in causes:
        own, free = spans & free, free & ~spans
        pairs = zip(own.starts, own.ends, strict=True)
        excluded += [
            Exclusion(start=to_datetime(a), end=to_datetime(b), reason=reason) for a, b in pairs
        ]
    return sorted(excluded, key=lambda exclusion: exclusion.start)


def outside(held: HeldSamples, excluded: Intervals) -> HeldSamples:
    """Return the samples taken while running, none of them holding into the downtime."""
    if not len(excluded):
        return held
    kept = held.where(~excluded.holds(held.times))
    return HeldSamples(
        kept.times, np.minimum(kept.until, excluded.next_start(kept.times)), kept.values
    )
