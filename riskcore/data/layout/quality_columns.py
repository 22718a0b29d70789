"""Finds the columns that say whether a sample is good, and the values that each speaks for."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from math import inf
from string import digits

from riskcore.config.sources import Source
from riskcore.data.layout import headings
from riskcore.data.layout.body import Body
from riskcore.data.layout.header import Header
from riskcore.data.layout.time_columns import named_columns
from riskcore.data.names import bare, fold
from riskcore.data.parsing.quality_codes import is_good_quality, quality_code
from riskcore.data.parsing.status_codes import is_status, switch_position

_MAX_CODES = 12
_OPC_GOOD = 192


@dataclass(frozen=True)
class QualityColumns:
    """Finds a table's quality columns, and matches them to its value columns."""

    source: Source
    body: Body
    header: Header

    def find(self, columns: list[int], long: bool) -> list[int]:
        """Return the quality columns among a block's. `long` says that each row names its tag."""
        if [name.lower() for name in self.source.quality_column] == ["none"]:
            return []
        if stated := self.source.quality_column:
            return self._stated(stated, columns)
        if len(columns) < 2:
            return []
        headed, certain = self._headed_as_quality(columns, long)
        qualities = []
        for position in columns:
            name = self.header.names[position]
            if not name:
                fits = self._is_unnamed_quality(position, columns, long)
            elif position in headed:
                fits = self._holds_qualities(name, self._cells(position), certain)
            else:
                fits = long and not headings.is_value_heading(name) and self._only_judges(position)
            if fits:
                qualities.append(position)
        return qualities

    def _cells(self, position: int) -> Counter[str]:
        return Counter(self.body.columns[position])

    def _headed_as_quality(self, columns: list[int], long: bool) -> tuple[list[int], bool]:
        """Return the columns headed like a quality, and whether none of them can be a tag."""
        names = {n: self.header.names[n] for n in columns}
        owners = {"", *map(_stem, names.values()), *map(bare, names.values())}
        headed = [n for n in columns if _owner(names[n]) in owners]
        others = [
            names[n]
            for n in columns
            if n not in headed and headings.key(names[n]) not in headings.ASIDES
        ]
        if long and any(map(headings.is_value_heading, others)):
            # No other column is a tag, so `Data Status` needs no owner.
            headed = [n for n in columns if _owner(names[n]) is not None]
        return headed, long or all(map(headings.is_value_heading, others))

    def _is_unnamed_quality(self, position: int, columns: list[int], long: bool) -> bool:
        """Tell whether a column without a heading holds qualities, by its cells and its place."""
        cells = self._cells(position)
        if _says_good(cells):
            return True
        if position == columns[0]:
            return False
        if _has_good_word(cells):
            return True
        codes = [quality_code(text) for text in cells]
        coded = None not in codes and (_OPC_GOOD in codes or codes == [0])
        return coded and long and len(columns) == 2

    def _only_judges(self, position: int) -> bool:
        """Tell whether every cell of a column is a known quality, and some say `Good`."""
        cells = self._cells(position)
        return _says_good(cells) and None not in map(is_good_quality, cells)

    def _stated(self, stated: list[str], columns: list[int]) -> list[int]:
        """Return a block's stated quality columns. A heading stands for each column that has it."""
        named = named_columns(self.source, "quality_column", stated, self.header)
        names, written = self.header.names, set(map(fold, stated))
        alike = [n for n in columns if fold(names[n]) in written]
        return sorted({*alike, *(n for n in named if n in columns or not self.body.columns[n])})

    def _holds_qualities(self, name: str, cells: Counter[str], certain: bool) -> bool:
        """Tell a sample's quality from a pump's Status or a product's Quality, by the cells."""
        if certain and _has_good_word(cells):
            return True
        if headings.key(name) in headings.FLAGS:
            return certain and all(map(_could_be_flag, cells))
        word = headings.split_quality(name)[1]
        vague = _is_vague(word) and not certain
        repeated = self._stems[name.rstrip(digits)] > 1
        if not cells:
            return repeated or not vague
        if None not in map(quality_code, cells):
            return certain or self._holds_quality_codes(name, cells)
        if _says_good(cells):
            return True
        if all(map(_is_known_quality, cells)):
            return not vague or repeated or bool(_owner(name)) or any(map(is_status, cells))
        return certain and _holds_unknown_qualities(word, cells)

    def _holds_quality_codes(self, name: str, cells: Counter[str]) -> bool:
        """Tell whether a column of codes, which might be a tag of its own, holds qualities."""
        if _OPC_GOOD in map(quality_code, cells) and len(cells) <= _MAX_CODES:
            return True
        word = headings.split_quality(name)[1]
        text, count = cells.most_common(1)[0]
        usual = quality_code(text) if count >= 0.75 * cells.total() else None
        if word.startswith("conf"):
            return usual == 100 and bool(_owner(name))
        if _is_vague(word):
            return self._zero_beside_each_tag
        return usual in (0, 1, 128)

    @cached_property
    def _stems(self) -> Counter[str]:
        return Counter(name.rstrip(digits) for name in self.header.names)

    @cached_property
    def _zero_beside_each_tag(self) -> bool:
        """Whether several tags each have a status that is mostly 0, as IP.21 exports them."""
        body, names = self.body, self.header.names
        numeric = [n for n in range(body.width) if body.kinds[n] == "number" and n != body.anchor]
        statuses = [body.columns[n] for n in numeric if _owner(names[n]) is not None]
        zero = all([*map(quality_code, cells)].count(0) >= 0.75 * len(cells) for cells in statuses)
        return zero and 4 <= len(numeric) == 2 * len(statuses)

    def judges(self, value: int, values: list[int], qualities: list[int]) -> tuple[int, ...]:
        """Find one value's quality columns: by name, else those beside it, else the row's only."""
        names = self.header.names
        owners = {n: _owner(names[n]) for n in qualities}
        own_names = {_stem(names[value]), bare(names[value])} - {""}
        if named := [n for n in qualities if owners[n] in own_names]:
            return self.preferred(named)
        unowned = [n for n in qualities if not owners[n] or self.source.quality_column]
        if self._stand_before_values(unowned, values):
            return self.preferred(_just_before(value, values, unowned))
        if self._judge_whole_row(unowned, values):
            return self.preferred(unowned)
        return self.preferred(_just_after(value, values, unowned))

    def _stand_before_values(self, qualities: list[int], values: list[int]) -> bool:
        """Tell whether each quality column stands before its value, and not after it."""
        if not qualities:
            return False
        measured = [n for n in values if self.body.kinds[n] != "text"] or values
        return qualities[0] < min(measured) < qualities[-1] < max(values)

    def _judge_whole_row(self, qualities: list[int], values: list[int]) -> bool:
        """Tell whether these quality columns speak for every value in the row."""
        words = {headings.split_quality(self.header.names[n])[1] for n in qualities}
        if len(words) < len(qualities):  # a heading recurs, so each has a value of its own
            return False
        among_values = any(min(values) < n < max(values) for n in qualities)
        return not among_values or (len(qualities) > 1 and not self.source.quality_column)

    def side_doubt(self, place: str, values: list[int], qualities: list[int]) -> str | None:
        """Word a warning if the quality columns could as well stand before their values."""
        plain = [n for n in qualities if not _owner(self.header.names[n])]
        measured = {n for n in values if self.body.kinds[n] == "number"}
        between = all({n - 1, n + 1} <= measured for n in plain)
        if self.source.quality_column or len(plain) < 2 or not between:
            return None
        quality, before, after = (self.header.label(plain[0] + step) for step in (0, -1, 1))
        return (
            f"In {place}, {quality} could be the quality of {before} or of {after}; it was used "
            f"for {before}, and the others likewise. State 'quality_column' in the source to "
            "confirm this, or put its tag in each one's heading."
        )

    def preferred(self, qualities: list[int]) -> tuple[int, ...]:
        """Keep all quality columns of flags or words, and the most telling of those of codes."""
        if self.source.quality_column:
            return tuple(qualities)
        words = {n: headings.split_quality(self.header.names[n])[1] for n in qualities}
        rank = {word: n for n, word in enumerate(headings.QUALITIES)}
        coded = [
            n
            for n in sorted(qualities, key=lambda n: (rank.get(words[n], 0), n))
            if words[n] not in headings.FLAGS
        ]
        needless = [
            n for n in coded[1:] if any(quality_code(t) is not None for t in self.body.columns[n])
        ]
        return tuple(n for n in qualities if n not in needless)


def _owner(heading: str) -> str | None:
    return headings.split_quality(heading)[0]


def _just_before(value: int, values: list[int], qualities: list[int]) -> list[int]:
    """Return the quality columns between a value and the value before it."""
    previous = max((n for n in values if n < value), default=-1)
    return [n for n in qualities if previous < n < value]


def _just_after(value: int, values: list[int], qualities: list[int]) -> list[int]:
    """Return the quality columns between a value and the next value."""
    following = min((n for n in values if n > value), default=inf)
    return [n for n in qualities if value < n < following]


def _is_status_heading(word: str) -> bool:
    return "stat" in word or "flag" in word


def _is_vague(word: str) -> bool:
    """Tell whether a heading's word for quality may as well head a tag, as `Status` does."""
    return _is_status_heading(word) or word in ("q", "conf", "confidence")


def _could_be_flag(text: str) -> bool:
    return quality_code(text) in (0, 1, 2) or text.isalpha()


def _is_known_quality(text: str) -> bool:
    return is_good_quality(text) is not None or quality_code(text) is not None


def _holds_unknown_qualities(word: str, cells: Counter[str]) -> bool:
    """Tell whether a heading's word is plain enough to make qualities of words not known."""
    if _is_status_heading(word):
        return False
    if {"true", "false"}.issuperset(map(bare, cells)):
        return True
    are_words = all(text[0].isalpha() and switch_position(text) is None for text in cells)
    return are_words and len(word) > 3 and "conf" not in word


def _has_good_word(cells: Counter[str]) -> bool:
    return any(is_good_quality(text) and len(text) > 1 for text in cells)


def _says_good(cells: Counter[str]) -> bool:
    good = sum(
        count for text, count in cells.items() if bare(text).strip(digits).startswith("good")
    )
    return good > 0 and (2 * good > cells.total() or None not in map(is_good_quality, cells))


def _stem(heading: str) -> str:
    return re.sub(r"(?:value|wert|pv)$", "", headings.key(heading))
