"""Turns a digital tag into the times at which a barrier was tripped, or bypassed."""

from dataclasses import dataclass, field

import numpy as np

from riskcore._text import first_few
from riskcore.config.safety_functions import Signal
from riskcore.data.cleaning import MAX_STATES
from riskcore.data.downtime import state_code
from riskcore.data.intervals import Intervals
from riskcore.data.resampling import HeldSamples
from riskcore.data.time import Times
from riskcore.errors import suggest
from riskcore.results.record import Notice


@dataclass(frozen=True)
class SignalHistory:
    """The times at which a barrier was tripped, or bypassed [µs since 1970]."""

    active: Intervals
    """While it was in one of its `states`."""
    known: Intervals
    """While it was either so or normal."""
    onsets: Times
    """Each change from normal into one of its `states`."""
    remark: str = ""
    """A doubt about how it was read, as a sentence."""
    notices: list[Notice] = field(default_factory=list)
    """Those on the journal that it was read from."""
    sampled: Times | None = None
    """When it was read, if it is read at intervals. None if every change is recorded."""


@dataclass(frozen=True)
class DigitalTag:
    """A tag's good samples, and the word that each value 0, 1, ... stands for, if any."""

    held: HeldSamples
    states: list[str]
    is_sampled: bool = False
    """Whether it is read at intervals, so that it may miss what happens between them."""


@dataclass(frozen=True)
class SignalTags:
    """The tags that barriers' signals name, and the planned downtime."""

    tags: dict[str, DigitalTag] = field(default_factory=dict)
    downtime: Intervals = field(default_factory=lambda: Intervals.of([], []))


def tag_history(signal: Signal, tag: DigitalTag) -> SignalHistory:
    """Read a signal from its tag.

    A state that never occurs may be misspelt, or may not have happened yet. It is refused if the
    tag changes between states that the site file does not account for, and otherwise remarked on.
    """
    held, values = tag.held, np.unique(tag.held.values).tolist()
    codes = {state: state_code(state, tag.states) for state in (*signal.states, *signal.normal)}
    active, normal = (
        np.isin(held.values, [code for state in states if (code := codes[state]) is not None])
        for states in (signal.states, signal.normal)
    )
    seen = [
        tag.states[int(value)] if tag.states else f"{value:g}" for value in values[: MAX_STATES + 1]
    ]
    never = [state for state in signal.states if codes[state] not in values]
    unexplained = not signal.normal or not (active | normal).all()
    in_words = not tag.states and all(codes[state] is None for state in signal.states)
    if values and not active.any() and (in_words or (unexplained and len(values) > 1)):
        raise signal.error(
            f"'{signal.tag}' is never in the state '{never[0]}'.",
            f"{suggest(never[0], seen)} If that has just not happened yet, list its other states "
            "under 'normal'.",
            "states",
        )
    if not tag.states and len(values) > MAX_STATES + 1:
        cause = f"'{signal.tag}' holds measurements, not states."
        raise signal.error(cause, "Name the digital tag of this barrier.", "tag")
    remark = ""
    if values and never and unexplained:
        remark = (
            f"'{signal.tag}' has never been '{never[0]}', only {first_few(seen, 5)}. Check the "
            f"spelling at {signal.place('states')}, then list its other states under 'normal'."
        )
    known = active | normal if signal.normal else np.ones(len(active), bool)
    begins = np.r_[False, active[known][1:] & ~active[known][:-1]][: known.sum()]
    return SignalHistory(
        held.where(active).spans,
        held.where(known).spans,
        held.times[known][begins],
        remark,
        sampled=held.times[known] if tag.is_sampled else None,
    )
