"""Cleans one tag's raw samples: their order, repeats, sentinel values and digital states."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from riskcore._typing import FloatArray
from riskcore.config.sources import Source
from riskcore.data.names import bare
from riskcore.data.parsing.numbers import decimal_readings
from riskcore.data.parsing.status_codes import (
    STATE,
    StatusCodes,
    is_empty,
    is_equipment_state,
    is_status,
    switch_position,
)
from riskcore.data.reading import Reading
from riskcore.data.time import Times

# Rules of thumb, which docs/data-sources.md states.
_SENTINEL_NEAR = 0.2  # a well-known stand-in is a reading if the tag has others within this share
_SPARSE_SHARE = 0.4  # a tag with more empty cells is sampled less often than the table's rows

_HUGE = 1e20
_SENTINELS = (
    *(-(10**whole - 10.0**-places) for whole in range(3, 10) for places in range(4)),
    *(10**whole - 10.0**-places for whole in range(4, 10) for places in range(4)),
    *(-999.25, -6999, -7999, -8888, -9998, -32768, -32767, 32767, 65535),
    *(-(2**31), 2**31 - 1, 2**32 - 1),
    # The ends of a 16-bit register that holds tenths or hundredths.
    *(end / scale for end in (-32768, -32767, 32767, 65535) for scale in (10, 100)),
)
_SENTINEL_VALUES = np.unique(np.r_[_SENTINELS, np.array(_SENTINELS, np.float32)].round(3))
"""Also as a historian that stores single precision gives them back."""
MAX_STATES = 32


@dataclass(frozen=True)
class OrderedSamples:
    """A tag's samples in time order, and the times that occurred more than once."""

    times: Times
    values: FloatArray
    repeats: Times
    """The time of each sample that had the same time as another."""
    conflicts: Times
    """Those of the repeats that had a different good value."""


def put_in_order(times: Times, values: FloatArray) -> OrderedSamples:
    """Sort by time and resolve repeated timestamps.

    A copy of a sample is dropped, and so is a bad sample beside a good one. Good values that differ
    are all kept, so that no excursion is lost; the one read last is the one that holds.
    """
    if np.all(times[1:] > times[:-1]):
        return OrderedSamples(times, values, times[:0], times[:0])
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    same = times[1:] == times[:-1]
    shared = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    rows = shared[np.lexsort((-shared, values[shared], times[shared]))]  # NaN sorts last
    time, value = times[rows], values[rows]
    needless = (time[1:] == time[:-1]) & ((value[1:] == value[:-1]) | np.isnan(value[1:]))
    keep = np.ones(len(times), bool)
    keep[rows[1:][needless]] = False
    repeats, times = times[1:][same], times[keep]
    return OrderedSamples(times, values[keep], repeats, times[1:][times[1:] == times[:-1]])


def drop_sentinels(values: FloatArray, status_codes: StatusCodes, source: Source) -> None:
    """Replace the numbers that stand for no value with a word that says so.

    A well-known one, such as -9999, is kept if the tag has other values within a fifth of it.
    """
    lowest, highest = (
        np.fmin.reduce(values, initial=np.inf),
        np.fmax.reduce(values, initial=-np.inf),
    )
    stated = [decimal_readings(text).get(".") for text in source.missing]
    sentinels = [number for number in stated if number is not None]
    if max(highest, -lowest) >= _HUGE:
        endless = np.abs(values) >= _HUGE if source.sentinels else np.isinf(values)
        values[endless] = status_codes.value("sentinel: 1e30 or the like")
    within = _SENTINEL_VALUES[(lowest - 1 < _SENTINEL_VALUES) & (highest + 1 > _SENTINEL_VALUES)]
    if source.sentinels and len(within):
        large = values[np.abs(values) >= (1 - _SENTINEL_NEAR) * np.abs(within).min()]
        standing = np.isin(large.round(3), within) & (large % 10 != 0)
        others = large[~standing]
        for number in np.unique(large[standing]):
            if not np.any(np.abs(others - number) < _SENTINEL_NEAR * abs(number)):
                sentinels.append(number)
    for number in sentinels:
        values[values == number] = status_codes.value(f"sentinel: {number:.10g}")


def decode_states(values: FloatArray, status_codes: StatusCodes, source: Source) -> list[str]:
    """Replace a digital tag's words with 0, 1, ... and return what those stand for.

    OFF and its kin are 0, and RUN and its kin 1. States of any other kind are numbered in
    alphabetical order. In a tag that has measured values, every word is a missing sample. Among
    other states, so is a status word, unless it can describe equipment, as `Out of Service` does.
    """
    missing = np.isnan(values)
    numbers = values[~missing]
    if not missing.any() or not np.all((numbers == 0) | (numbers == 1)):
        return []
    has_numbers = len(numbers) > 0
    words = _state_words(status_codes.count(values), source, has_numbers)
    if not words or len(words) > MAX_STATES:
        return []
    words.sort(key=lambda word: _state_name(word).casefold())
    positions = _switch_positions([_state_name(word) for word in words])
    if None not in positions:
        codes = {word: position or 0 for word, position in zip(words, positions, strict=True)}
        names = [_names_of(0, codes) or "off", _names_of(1, codes) or "on"]
    elif has_numbers:
        return []
    else:
        words.sort(key=_off_then_on)
        codes = {word: code for code, word in enumerate(words)}
        names = [_state_name(word) for word in words]
    for word, code in codes.items():
        values[status_codes.where(values, word)] = code
    return names


def _state_words(found: Iterable[str], source: Source, has_numbers: bool) -> list[str]:
    """Return those of a tag's words that are states, and do not stand for a missing sample."""
    no_value = set(map(bare, source.missing))
    words = [word for word in found if bare(word) not in no_value]
    states = [word for word in words if _could_be_state(word)]
    if not states:
        return []
    if 0 not in map(switch_position, states):
        states += [word for word in words if bare(word) == "shutdown"]  # a mode, not PI's status
    if not has_numbers:
        states += filter(is_equipment_state, words)
    return states


def _could_be_state(word: str) -> bool:
    if word.startswith(STATE):
        return True
    digits = sum(map(str.isdecimal, word))
    return not is_status(word) and digits <= 3


def _state_name(word: str) -> str:
    return word.removeprefix(STATE)


def _names_of(code: int, codes: dict[str, int]) -> str:
    """Join the names of the states that share a code."""
    return "/".join(_state_name(word) for word in codes if codes[word] == code)


def _off_then_on(word: str) -> int:
    """Rank a state: OFF and its kin, then RUN and its kin, then the rest."""
    position = switch_position(_state_name(word))
    return 2 if position is None else position


def _switch_positions(states: list[str]) -> list[int | None]:
    """Return 0, 1 or None for each state. A failed machine is off; a failed valve is not shut."""
    valve = any(bare(state).startswith(("open", "close")) for state in states)
    return [0 if is_equipment_state(s) and not valve else switch_position(s) for s in states]


def clean_samples(reading: Reading, tag: str, source: Source) -> tuple[OrderedSamples, list[str]]:
    """Return a tag's samples in order, only good ones as numbers, and any digital states."""
    times, values = reading.buffer.series(tag)
    empty = is_empty(values)
    sparse = empty.sum() > max(_SPARSE_SHARE * len(empty), 2) or (source.hold and empty.any())
    if sparse and not empty.all():
        times, values = times[~empty], values[~empty]  # the rows are there for other tags' sake
    drop_sentinels(values, reading.buffer.status_codes, source)
    states = decode_states(values, reading.buffer.status_codes, source)
    return put_in_order(times, values), states
