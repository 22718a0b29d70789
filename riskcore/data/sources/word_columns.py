"""Watches the columns of a few words beside the values, which may name an asset or a quality.

The first rows cannot show what such a column is, since a second well or the first bad sample may
come much later. So it is judged from every row, by how it moves with the times and the values, and
not by its language.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from riskcore._text import first_few
from riskcore._typing import FloatArray
from riskcore.data.parsing.cells import Words
from riskcore.data.parsing.dates import is_calendar_word
from riskcore.data.parsing.status_codes import is_status
from riskcore.data.reading import Reading
from riskcore.data.sources.watched_columns import FEW_WORDS, Neighbour, WatchedColumn, are_states
from riskcore.data.time import Times
from riskcore.results.notices import MIXED_ASSETS, UNUSED_QUALITY

# Rules of thumb, which docs/data-sources.md states.
_USUAL_SHARE = 0.6  # of the rows have the commonest word, if the column is a quality
_ASSET_SHARE = 0.4  # two assets in turn change the word at every row, and repeat every other time

_MAX_WORDS = 1000
_IN_TURN = 0.8  # of the rows change the word, and to the one that usually comes next
_APART = 3  # a value steps this many times as far from asset to asset as within one
_MIN_HELD_ROWS = 3


@dataclass
class _ValuesByWord:
    """How one tag's values behave under each word of a column beside them."""

    counts: Counter[str] = field(default_factory=Counter)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    held: Counter[str] = field(default_factory=Counter)
    """The rows that have the word and the value of the row before."""
    moved: Counter[str] = field(default_factory=Counter)
    """The rows that have the word of the row before, and another value."""

    def add(self, words: Words, values: FloatArray) -> None:
        texts, codes = words
        codes, values = codes[~np.isnan(values)], values[~np.isnan(values)]
        stays, same = codes[1:] == codes[:-1], values[1:] == values[:-1]
        for code in np.flatnonzero(np.bincount(codes)):
            word, rows = texts[code], codes == code
            lowest, highest = self.ranges.get(word, (np.inf, -np.inf))
            self.ranges[word] = min(lowest, values[rows].min()), max(highest, values[rows].max())
            self.counts[word] += int(rows.sum())
            self.held[word] += int((rows[1:] & stays & same).sum())
            self.moved[word] += int((rows[1:] & stays & ~same).sum())

    def zero_by_word(self) -> bool:
        """Tell whether some words, but not all, always go with the value 0."""
        return 0 < list(self.ranges.values()).count((0, 0)) < len(self.ranges)

    def dead_by_word(self) -> bool:
        """Tell whether the value is frozen, a stand-in or nonsense under a word that is unusual."""
        if len(self.counts) < 2:
            return False
        (usual, _), *others = self.counts.most_common()
        lively = self.moved[usual] > 2 * self.held[usual]
        lowest, highest = self.ranges[usual]
        for word, count in others:
            low, high = self.ranges[word]
            apart = high < lowest or low > highest
            frozen = lively and not self.moved[word] and self.held[word] >= _MIN_HELD_ROWS
            # An alarm is set where the value is beyond its usual range. A quality is cleared.
            cleared = usual.lower() in ("1", "1.0", "true")
            wild = low < 2 * lowest - highest and high > 2 * highest - lowest
            stand_in = apart and low == high and (low == 0 or count > 1)
            if frozen or stand_in or (cleared and (apart or wild)):
                return True
        return False


@dataclass
class _Track:
    """How one tag's rows move through a column's words."""

    word: str
    time: int
    counts: Counter[str] = field(default_factory=Counter)
    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    steps: NDArray[np.int64] = field(default_factory=lambda: np.zeros((2, 3), np.int64))
    """Counts of steps from row to row: by whether the word changes, and back, still or forward."""
    rows_apart: int = 0
    """The rows in which numbers take turns, and the values show a series under each."""

    def names_assets(self) -> bool:
        """Tell whether each word has a run of time of its own, and the runs overlap."""
        kept, changed = self.steps
        if changed[1] >= _ASSET_SHARE * self.counts.total() and kept[1] <= 0.1 * changed[1]:
            return True
        against = 0 if kept[2] >= kept[0] else 2
        restarts = changed[against] + changed[1] >= _ASSET_SHARE * changed.sum()
        in_order = kept.any() and kept[against] <= 0.1 * kept.sum()
        return bool(changed[against] and restarts and in_order and self._overlap())

    def _overlap(self) -> bool:
        (start, end), *later = sorted(self.spans.values())
        for first, last in later:
            if min(end, last) - first >= 0.5 * min(end - start, last - first) > 0:
                return True
            start, end = (first, last) if last > end else (start, end)
        return False

    def never_returns(self) -> bool:
        """Tell whether each word has one unbroken run of rows."""
        return bool(self.steps[1].sum() < len(self.counts))

    def takes_turns(self) -> bool:
        """Tell whether a few words alternate from row to row."""
        rows = self.counts.total()
        return rows >= 2 * len(self.counts) and self.steps[1].sum() >= _IN_TURN * (rows - 1)

    def often_changes(self) -> bool:
        """Tell whether a few words change as often as those of assets that report in any order."""
        rows = self.counts.total()
        return rows >= 3 * len(self.counts) and self.steps[1].sum() >= _ASSET_SHARE * rows


def _series_in_turn(codes: NDArray[np.int32], values: Iterable[FloatArray]) -> bool:
    """Tell whether words come round in a fixed order, each with a series of its own in some tag."""
    changed = codes[1:] != codes[:-1]
    if len(codes) < 3 * len(set(codes[:_MAX_WORDS])) or changed.mean() < _IN_TURN:
        return False
    pairs = np.unique(np.c_[codes[:-1], codes[1:]][:_MAX_WORDS], axis=0, return_counts=True)
    usual_next = np.zeros(codes.max() + 1, int)
    np.maximum.at(usual_next, pairs[0][:, 0], pairs[1])
    if usual_next.sum() < _IN_TURN * pairs[1].sum():
        return False
    order = np.argsort(codes, kind="stable")
    same_word = np.diff(codes[order]) == 0
    for series in values:
        across, within = np.abs(np.diff(series)), np.abs(np.diff(series[order])[same_word])
        across, within = across[np.isfinite(across)], within[np.isfinite(within)]
        if within.any() and len(across) and np.median(across) > _APART * within.mean():
            return True
    return False


@dataclass
class WordColumn:
    """Follows the columns of one heading through all the tables of a source."""

    place: str
    column: WatchedColumn
    _tracks: dict[str, _Track] = field(default_factory=dict)
    _own_tags: set[str] = field(default_factory=set)
    _free_text: bool = False
    _values: dict[tuple[int, str], _ValuesByWord] = field(default_factory=dict)
    """By the column's position, and by each tag that would be wrong if it were a quality."""
    _presumed: set[str] = field(default_factory=set)
    _paired: set[str] = field(default_factory=set)

    def add(
        self,
        column: WatchedColumn,
        key: str,
        times: Times,
        words: Words,
        values: dict[str, FloatArray],
        tags: dict[str, str],
    ) -> None:
        """Follow the next rows of one tag or wide table. `tags` gives each series its tag."""
        texts, codes = words
        if self._free_text or not len(times):
            return
        track = self._tracks.setdefault(key, _Track(texts[codes[0]], int(times[0])))
        changed = np.r_[texts[codes[0]] != track.word, codes[1:] != codes[:-1]]
        kinds = 3 * changed + 1 + np.sign(np.diff(times, prepend=track.time))
        track.steps += np.bincount(kinds[not track.counts :], minlength=6).reshape(2, 3)
        track.word, track.time = texts[codes[-1]], int(times[-1])
        own_tag = None if column.own_series is None else tags.get(column.own_series)
        self._own_tags.update([own_tag] if own_tag else [])
        present = np.unique(np.r_[codes[0], codes[changed]])
        self._free_text = len(present) + len(track.counts) > 2 * _MAX_WORDS
        if self._free_text:
            return
        rows = np.searchsorted(present, codes)
        firsts, lasts = np.full(len(present), times.max()), np.full(len(present), times.min())
        np.minimum.at(firsts, rows, times)
        np.maximum.at(lasts, rows, times)
        counts = np.bincount(rows)
        for n, code in enumerate(present):
            word, first, last = texts[code], int(firsts[n]), int(lasts[n])
            earlier = track.spans.get(word, (first, last))
            track.spans[word] = min(earlier[0], first), max(earlier[1], last)
            track.counts[word] += int(counts[n])
        if column.numeric and column.could_name_assets:
            others = (series for tag, series in values.items() if tag != own_tag)
            track.rows_apart += len(codes) * _series_in_turn(codes, others)
        if column.could_be_quality and len(track.counts) <= FEW_WORDS:
            self._compare(column, words, values, tags)

    def _compare(
        self,
        column: WatchedColumn,
        words: Words,
        values: dict[str, FloatArray],
        tags: dict[str, str],
    ) -> None:
        """Note how the values that a column might judge behave under each of its words."""
        neighbours = column.neighbours
        if column.own_series is None:
            neighbours = tuple(Neighbour(series, presumed=True) for series in tags)
        for neighbour in neighbours:
            if (tag := tags.get(neighbour.series)) in values:
                by_word = self._values.setdefault((column.position, tag), _ValuesByWord())
                by_word.add(words, values[tag])
                self._presumed.update([tag] if neighbour.presumed else [])
                self._paired.update([tag] if neighbour.paired else [])

    @property
    def _varied(self) -> list[_Track]:
        return [] if self._free_text else [t for t in self._tracks.values() if len(t.counts) > 1]

    def names_assets(self) -> bool:
        """Tell whether the column tells apart the rows of different assets or sensors."""
        tracks = self._varied if self.column.could_name_assets else []
        return 2 * sum(track.names_assets() for track in tracks) > len(tracks)

    def _numbers_assets(self) -> bool:
        """Tell whether the column's numbers are those of assets that report at their own times."""
        column, tracks = self.column, self._varied
        if not (column.numeric and column.could_name_assets):
            return False
        for track in tracks:
            # A pump that starts and stops changes its 0 and 1 often, but not at every row.
            changing = track.takes_turns() if column.flag else track.often_changes()
            if (column.headed_as_asset and changing) or 2 * track.rows_apart > track.counts.total():
                return True
        return False

    def report(self, reading: Reading) -> None:
        """Warn if the column may change what the values beside it mean."""
        column, tracks = self.column, self._varied
        counts = sum((track.counts for track in tracks), Counter[str]())
        words = [word for word, _ in counts.most_common()]
        if not words or any(map(reading.is_named, self._own_tags)):
            return
        shown = first_few([f"'{word[:30]}'" if word else "nothing" for word in words], 4)
        start = f"In {self.place}, {column.label} holds {shown}."
        unexplained = len(words) <= _MAX_WORDS and not self._understood(words)
        in_turn = all(track.takes_turns() for track in tracks)
        in_runs = column.leads and all(track.never_returns() for track in tracks)
        like_names = column.could_name_assets and column.splits and (in_turn or in_runs)
        if self.names_assets() or (unexplained and like_names) or self._numbers_assets():
            text = (
                f"{start} If these are different assets or sensors, their values are mixed in one "
                "tag: list the column under 'tag_column' in the source. If not, state "
                "'layout: wide'."
            )
            reading.notice(MIXED_ASSETS(text))
        elif unexplained and (tags := self._doubtful_tags()):
            reading.doubt(
                tags,
                UNUSED_QUALITY,
                f"{start} If that is the quality of {first_few(sorted(tags), 3)}, bad samples are "
                "counted as good: state 'quality_column' and 'good_quality' in the source. If not, "
                "state 'quality_column: none'.",
            )

    def _understood(self, words: list[str]) -> bool:
        """Tell whether these are a tag's own states, or parts of the date."""
        if self.column.numeric or (self.column.flag and self.column.own_series is not None):
            return False
        filled = [word for word in words if word]
        if all(map(is_calendar_word, filled)):
            return True
        if self.column.own_series is None:
            return False
        numbers = any(word.lstrip("+-")[:1].isdecimal() for word in filled)
        dead = bool(words[0]) and all(map(is_status, filled))  # a tag that has only statuses
        return are_states(filled) or numbers or dead

    def _doubtful_tags(self) -> set[str]:
        """Return the tags whose quality the column may well be."""
        counts = sum((track.counts for track in self._varied), Counter[str]())
        if not 1 < len(counts) <= FEW_WORDS:
            return set()
        usual = max(counts.values()) >= _USUAL_SHARE * counts.total()
        unused_words = self.column.own_series is None and not self.column.numeric
        doubtful = self._paired | (self._presumed if usual or unused_words else set())
        for (_, tag), by_word in self._values.items():
            zeroed = tag in self._presumed and by_word.zero_by_word()
            if zeroed or (usual and by_word.dead_by_word()):
                doubtful.add(tag)
        # In a long table, the column says nothing of a tag under which it never changes.
        return {tag for (_, tag), each in self._values.items() if len(each.counts) > 1} & doubtful
