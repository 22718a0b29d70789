"""The request made of a source, and the reading that comes back, for every kind of source."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riskcore._typing import FloatArray
from riskcore.data.names import TagNames, fold
from riskcore.data.sample_buffer import SampleBuffer
from riskcore.data.time import DAY, Times
from riskcore.results.notices import NoticeKind
from riskcore.results.quality import IgnoredInput, InputDigest
from riskcore.results.record import Notice

LAST_TIME = 84_000 * DAY  # the year 2199


@dataclass(frozen=True)
class Request:
    """The tags and the span of time [µs] that are wanted from a source."""

    timezone: str
    tags: tuple[str, ...] = ()
    everything: bool = True
    """Whether to keep the tags that are not named, too."""
    start: int = 0
    end: int = LAST_TIME
    glance: bool = False
    """Whether a live source need only show its span, its tags and its latest day."""

    @cached_property
    def _folded(self) -> set[str]:
        return set(map(fold, self.tags))

    def names(self, tag: str, aliases: Iterable[str] = ()) -> bool:
        """Tell whether the site file names this tag."""
        return any(fold(name) in self._folded for name in (tag, *aliases))

    def wants(self, tag: str, aliases: Iterable[str] = ()) -> bool:
        return self.everything or self.names(tag, aliases)


@dataclass(frozen=True)
class Archiving:
    """How a historian that stores only changes says that it stores a tag."""

    max_silence: int
    """The longest time between two samples of a working tag [µs]."""
    interpolated: bool
    """Whether the value runs straight from one sample to the next, rather than in steps."""


@dataclass
class Reading:
    """The samples within the request, and what was learned about the source on the way."""

    request: Request
    buffer: SampleBuffer
    tags: TagNames = field(default_factory=TagNames)
    """Every tag seen, kept or not."""
    first: int | None = None
    """The earliest time seen, inside the request or not."""
    last: int | None = None
    latest_kept: int = 0
    zoned: bool = False
    """Whether any time came with its zone."""
    archiving: dict[str, Archiving] = field(default_factory=dict)
    """By tag, where the source tells."""
    substituted: dict[str, list[int]] = field(default_factory=dict)
    """By tag, the times of the values that the source marks as edited."""
    inputs: list[InputDigest] = field(default_factory=list)
    decisions: dict[str, list[str]] = field(default_factory=dict)
    """How each table was read, in words."""
    notices: list[Notice] = field(default_factory=list)
    ignored: dict[IgnoredInput, None] = field(default_factory=dict)
    """What was not used, in the order in which it was met."""

    def saw(self, times: Times) -> None:
        if len(times):
            first, last = int(times.min()), int(times.max())
            self.first = first if self.first is None else min(first, self.first)
            self.last = last if self.last is None else max(last, self.last)

    def inside(self, times: Times) -> np.ndarray:
        return (times >= self.request.start) & (times < self.request.end)

    def add(self, times: Times, columns: dict[str, FloatArray]) -> None:
        self.saw(times)
        if not (inside := self.inside(times)).all():
            times, columns = times[inside], {tag: v[inside] for tag, v in columns.items()}
        if columns:
            self.latest_kept = int(times.max(initial=self.latest_kept))
            self.buffer.add(times, columns)

    def notice(self, notice: Notice) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def ignore(self, place: str, what: str, reason: str) -> None:
        self.ignored[IgnoredInput(place=place, what=what, reason=reason)] = None

    def is_named(self, tag: str) -> bool:
        """Tell whether the site file names a tag, in any of its spellings."""
        return any(tag in self.tags.matches(written) for written in self.request.tags)

    def doubt(self, tags: Iterable[str], kind: NoticeKind, text: str) -> None:
        """Warn of a doubtful reading. It is only a note if a site file names none of the tags."""
        matters = not self.request.tags or any(map(self.is_named, tags))
        self.notice(kind(text, warn=matters))


def digest_samples(name: str, reading: Reading) -> InputDigest:
    """Hash a reading's samples, to the same digest in whatever order they came."""
    digest = hashlib.sha256()
    for tag in sorted(reading.tags.all):
        times, values = reading.buffer.series(tag)
        if len(times):
            order = np.lexsort((values, times))
            digest.update(f"{len(tag)}:{tag}{len(times)}:".encode())
            digest.update(times[order].astype("<i8").tobytes())
            numbers = np.where(np.isnan(values), np.nan, values)
            digest.update(numbers[order].astype("<f8").tobytes())
            digest.update(repr(reading.buffer.status_codes.count(values)).encode())
    return InputDigest(name=name, sha256=digest.hexdigest())
