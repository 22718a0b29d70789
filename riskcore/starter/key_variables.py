"""Chooses an export's key variables, its window and a month. Times are in microseconds."""

import re
from dataclasses import dataclass
from functools import reduce
from operator import and_

import numpy as np

from riskcore._typing import FloatArray
from riskcore.data.intervals import Intervals
from riskcore.data.names import name_words
from riskcore.data.time import DAY, HOUR, MINUTE, Times, microseconds, month_edges, to_datetime
from riskcore.period import Period
from riskcore.starter.export import Export, quantiles

MAX_KEYS = 3
MIN_DISTINCT_VALUES = 10
COPY_CORRELATION = 0.98
"""A tag that follows a key variable this closely would only count its episodes again."""
MAX_TAIL_LENGTH = 3.0
"""A longer tail is as likely a sensor fault as an upset, so it earns no more."""
_MIN_RECORDED = 0.85  # of the best-recorded tag or month
_MIN_SHARED = 0.95  # of the data must be left when a key variable joins
_PROBES = 2000
_WINDOWS = (MINUTE, 5 * MINUTE, 30 * MINUTE, *(HOUR * n for n in (1, 2, 3, 4, 6, 8, 12, 24)))

_LOWER_IS_BETTER = re.compile(r"vibr|accel|turbid|true?b|emission|\b(?:nox|co|so 2|h 2 s|lel)\b")
_HAZARD = re.compile(
    rf"{_LOWER_IS_BETTER.pattern}|temp|therm|press|druck|level|fullstand|niveau|nivel|chlor"
    r"|\b(?:[tpl](?:i|t|ic|c)? \d|[tp]\b|(?:tit|tat|egt|ot|cdp|dp|ph|cl)\b)"
)
_HAZARD_UNIT = re.compile(r"[°º] ?[cf]|^(?:deg ?)?[cfk]$|\b(?:m?bar|psi|[km]pa)", re.IGNORECASE)
_SURROUNDINGS = re.compile(
    r"\b(?:amb|outside|outdoor|aussen|exterieur|umgebung|weather|meteo|wetter|baro|atmos|humid"
    r"|wind\b|windspeed|rain|sun\b|solar|irradi|dew ?point|(?:wet|dry) ?bulb|(?:ghi|poa|oat|rh)\b)"
    r"|^(?:at|ap|ah|t ?amb|t ?out ?side|air temp\w*)$"
)
_HOUSEKEEPING = re.compile(
    r"\b(?:batt|gps|serial|count|totali[sz]|set ?point|sollwert|(?:sp|id|adc|rssi|class|label)\b)"
)


@dataclass(frozen=True)
class Measurement:
    """The properties of a measured tag by which key variables are chosen."""

    tag: str
    covered: Intervals
    step: int
    moves: bool
    """Whether it takes many values, and goes down as well as up, unlike a counter."""
    of_the_process: bool
    """False for the weather, a set point or the logger's own state."""
    hazard: bool
    """Whether it is named like a temperature, pressure, level, vibration or emission."""
    tail_length: float
    """How far its extremes lie from its median, in spreads. Upsets make it long."""
    probes: FloatArray
    """Its value at evenly spaced times, or NaN."""

    @property
    def merit(self) -> tuple[bool, bool, bool]:
        return self.moves, self.of_the_process, self.hazard


def measurements(export: Export, besides: str | None = None) -> list[Measurement]:
    """Describe each tag that has good numbers while the unit runs, and is not digital."""
    reading = export.screen.reading
    times = np.linspace(reading.first or 0, reading.last or 0, _PROBES).astype(np.int64)
    described = []
    for tag, unit in export.units.items():
        samples = export.samples(tag)
        held, words = samples.held, name_words(tag)
        if tag == besides or samples.states or not held.spans.total:
            continue
        lowest, low, median, high, highest = quantiles(held, [0.001, 0.05, 0.5, 0.95, 0.999])
        distinct = len(np.unique(held.values[:: len(held.values) // 5000 + 1]))
        probes = held.values[np.searchsorted(held.times, times, side="right") - 1]
        measurement = Measurement(
            tag=tag,
            covered=held.spans,
            step=int(np.median(held.until - held.times)),
            moves=distinct >= MIN_DISTINCT_VALUES and bool((np.diff(held.values) < 0).any()),
            of_the_process=not (_SURROUNDINGS.search(words) or _HOUSEKEEPING.search(words)),
            hazard=bool(_HAZARD.search(words) or _HAZARD_UNIT.search(unit)),
            tail_length=max(highest - median, median - lowest) / (high - low or np.inf),
            probes=np.where(held.spans.holds(times), probes, np.nan),
        )
        described.append(measurement)
    return described


def choose_keys(tags: list[Measurement]) -> list[Measurement]:
    """Return a few well-recorded tags of the process, those named like a hazard first."""
    suitable = [each for each in tags if each.moves and each.of_the_process]
    suitable = suitable or [each for each in tags if each.moves] or tags
    longest = max(each.covered.total for each in suitable)
    recorded = [each for each in suitable if each.covered.total >= _MIN_RECORDED * longest]
    first, *others = sorted(
        recorded,
        key=lambda each: (each.merit, min(round(each.tail_length, 1), MAX_TAIL_LENGTH)),
        reverse=True,
    )
    keys, covered = [first], first.covered
    for other in others:
        together = covered & other.covered
        if (
            len(keys) < MAX_KEYS
            and other.merit == first.merit == (True, True, True)
            and together.total >= _MIN_SHARED * first.covered.total
            and not any(_copies(key, other) for key in keys)
        ):
            keys, covered = [*keys, other], together
    return keys


def choose_period(keys: list[Measurement], episode_starts: Times, timezone: str) -> Period:
    """Return the last month that has ended, is well covered, and has a history and an episode.

    Each condition, from the last, is dropped if no month meets it.
    """
    covered = reduce(and_, (key.covered for key in keys))
    edges = month_edges(int(covered.starts[0]), int(covered.ends[-1]) - 1, timezone)
    share = covered.per_window(edges) / np.diff(edges)
    ended = edges[1:] <= microseconds(Period.last_full(timezone).end)
    if (share * ended).any():
        share *= ended
    months = np.flatnonzero(share >= _MIN_RECORDED * share.max())
    for wanted in (edges[:-1] > covered.starts[0], np.histogram(episode_starts, edges)[0] > 0):
        if wanted[months].any():
            months = months[wanted[months]]
    return Period.containing(to_datetime(edges[months[-1]]), timezone)


def only_high_matters(tag: str) -> bool:
    """Tell whether a tag is named like an emission, a vibration or a turbidity."""
    return bool(_LOWER_IS_BETTER.search(name_words(tag)))


def choose_window(keys: list[Measurement]) -> int:
    """Return 30 min, or less for a short export, but no less than the time between samples."""
    covered = keys[0].covered
    span = int(covered.ends[-1] - covered.starts[0])
    wanted = MINUTE if span < 6 * HOUR else 5 * MINUTE if span < 3 * DAY else 30 * MINUTE
    wanted = max(wanted, *(key.step for key in keys))
    return next((window for window in _WINDOWS if window >= 0.95 * wanted), DAY)


def _copies(one: Measurement, other: Measurement) -> bool:
    pairs = np.array([one.probes, other.probes])
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    if not pairs.size or not np.ptp(pairs, axis=1).all():
        return False
    return bool(abs(np.corrcoef(pairs)[0, 1]) >= COPY_CORRELATION)
