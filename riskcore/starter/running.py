"""Proposes a `running` rule from an export's tags. Times are in microseconds."""

import re
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from riskcore.config.historian import Running
from riskcore.data.downtime import start_ups, stopped
from riskcore.data.intervals import Intervals
from riskcore.data.names import name_words
from riskcore.data.parsing.status_codes import switch_position
from riskcore.data.screening import ScreenedTag
from riskcore.data.time import DAY, HOUR
from riskcore.starter.export import Export, quantiles, rounded

# The shares and lengths are judgement. A draft prints what its rule leaves out.
MIN_RUNNING_SHARE = 0.05
MIN_THROUGHPUT_SHARE = 0.35
"""A flow that is off for longer is more likely an occasional one, such as a relief or a dosing."""
IDLE_SHARE = 0.05
"""A throughput counts as zero within this share of its 95th percentile."""
MIN_STOP = HOUR
_LASTING_SHARE = 0.8  # of the idle time must lie in stops that long
MAX_START_UP = DAY

_DIGITS = {"0": 0, "1": 1}
_RUNS = re.compile(r"\b(?:run|operat|in ?service|on ?line|on ?stream|produc|betrieb|lauf|marche)")
_STATUS = re.compile(r"\b(?:status|state|mode|on|zustand|etat|estado)\b")
_STOPS = re.compile(r"\b(?:stop|shut ?down|down\b|off ?line|idle|outage|out of|not\b|stillstand)")
_OTHER_SWITCH = re.compile(
    r"\b(?:alarm|trip|fault|fail|error|warn|bypass|valve|door|qual|comm|sensor|stand ?by|spare)"
)
_RUNNING_STATE = re.compile(rf"{_RUNS.pattern}|\b(?:normal|auto|manual|steady|load|generat)")
_THROUGHPUT = re.compile(
    r"\b(?:feed|flow|durchfluss|debit|caudal|throughput|production|power|leistung|load|speed|rpm"
    r"|drehzahl|current|amps|[km]w)\b|\b[fsj](?:i|t|ic|c) \d"
)
_SIDE_STREAM = re.compile(r"\b(?:wind|flare|relief|vent|purge|dos|drain|bypass|spare|rain|recyc)")
_MAIN_STREAM = re.compile(r"\b(?:feed|throughput|production|total|main|unit|plant)")


@dataclass(frozen=True)
class RunningRule:
    """A proposed condition, and the time that it leaves out of the export."""

    condition: Running
    stops: Intervals
    stopped_share: float
    """Of the time for which the tag has data."""


def propose_running(export: Export) -> RunningRule | None:
    """Return a rule from a run status, or else from a flow, power or speed that rests at zero."""
    ranked: list[tuple[tuple[int, bool, bool], RunningRule]] = []
    for tag, unit in export.units.items():
        words = name_words(tag)
        samples = export.samples(tag, as_switch=True)
        if not len(samples.held.values) or _OTHER_SWITCH.search(words):
            continue
        if samples.states or np.isin(samples.held.values, (0, 1)).all():
            rule = _from_status(tag, words, samples)
            certainty = 2 if _RUNS.search(words) or _STOPS.search(words) else 1
        elif _THROUGHPUT.search(f"{words} {name_words(unit)}") and not _SIDE_STREAM.search(words):
            rule, certainty = _from_throughput(tag, samples), 0
        else:
            continue
        if rule:
            ranked.append(
                ((certainty, len(rule.stops) > 0, bool(_MAIN_STREAM.search(words))), rule)
            )
    return max(ranked, key=lambda each: each[0])[1] if ranked else None


def _from_status(tag: str, words: str, samples: ScreenedTag) -> RunningRule | None:
    names = [state.split("/")[0] for state in samples.states] or ["0", "1"]
    states = [
        name
        for name in names
        if _RUNNING_STATE.search(name_words(name)) and not _STOPS.search(name_words(name))
    ]
    if not states and any(pattern.search(words) for pattern in (_RUNS, _STOPS, _STATUS)):
        position = 0 if _STOPS.search(words) else 1
        states = [name for name in names if position in (switch_position(name), _DIGITS.get(name))]
    if not states:
        return None
    rule = _rule(Running(tag=tag, states=states), samples)
    return rule if rule.stopped_share <= 1 - MIN_RUNNING_SHARE else None


def _from_throughput(tag: str, samples: ScreenedTag) -> RunningRule | None:
    lowest, full = quantiles(samples.held, [0.001, 0.95])
    if full <= 0 or abs(lowest) > IDLE_SHARE * full:
        return None
    rule = _rule(Running(tag=tag, above=rounded(IDLE_SHARE * full, full / 2)), samples)
    lengths = rule.stops.ends - rule.stops.starts
    lasting = lengths[lengths >= MIN_STOP].sum() > _LASTING_SHARE * lengths.sum()
    return rule if lasting and rule.stopped_share <= 1 - MIN_THROUGHPUT_SHARE else None


def _rule(condition: Running, samples: ScreenedTag) -> RunningRule:
    stops = stopped(condition, samples.held, samples.states)
    stops |= start_ups(condition, stops)
    known = samples.held.spans
    return RunningRule(condition, stops, (stops & known).total / max(known.total, 1))


def with_start_up(export: Export, rule: RunningRule, keys: list[str], window: int) -> RunningRule:
    """Return the rule with the time that the key variables need to settle after a restart.

    That is the longest that one takes to come between its 10th and 90th percentiles, at the
    median restart, and half as long again. It is dropped if it would halve the running time.
    """
    start_up = 0.0
    for tag in keys:
        held = export.without(rule.stops).samples(tag).held
        low, high = quantiles(held, [0.1, 0.9])
        settled = held.times[(held.values >= low) & (held.values <= high)]
        restarts = rule.stops.ends[rule.stops.ends <= settled[-1]]
        if len(restarts):
            waits = settled[np.searchsorted(settled, restarts)] - restarts
            start_up = max(start_up, 1.5 * float(np.median(waits)))
    if not start_up:
        return rule
    length = timedelta(microseconds=np.ceil(min(start_up, MAX_START_UP) / window) * window)
    condition = rule.condition.model_copy(update={"start_up": length})
    later = _rule(condition, export.samples(condition.tag, as_switch=True))
    return later if 1 - later.stopped_share >= (1 - rule.stopped_share) / 2 else rule
