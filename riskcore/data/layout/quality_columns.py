"""Finds the columns that say whether a sample is good, and the values that each speaks for."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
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


@dataclass(frozen=True)
class QualityColumns:
    """Finds a table's quality columns, and matches them to its value columns."""

    source: Source
    body: Body
    header: Header

    def find(self, columns: list[int], long: bool) -> list[int]:
        if [name.lower() for name in self.source.quality_column] == ["none"]:
            return []
        if stated := self.source.quality_column:
            return self._stated(stated, columns)
        names = self.header.names
        known = {_stem(names[n]) for n in columns} | {bare(names[n]) for n in columns} | {""}
        headed = [n for n in columns if _owner(names[n]) in known]
        plain = [
            n for n in columns if n not in headed and headings.key(names[n]) not in headings.ASIDES
        ]
        valued = [headings.is_value_heading(names[n]) for n in plain]
        certain = long or all(valued)
        if long and any(valued):  # no other column is a tag, so `Data Status` needs no owner
            headed = [n for n in columns if _owner(names[n]) is not None]
        qualities = []
        for position in columns:
            name = names[position]
            if name and position not in headed and not long:
                continue
            cells = Counter(self.body.columns[position])
            worded = any(is_good_quality(word) and len(word) > 1 for word in cells)
            if not name:
                codes = [quality_code(text) for text in cells]
                coded = long and None not in codes and (192 in codes or codes == [0])
                follows = position != columns[0] and (worded or (coded and len(columns) == 2))
                fits = follows or _says_good(cells)
            elif position in headed:
                fits = (worded and certain) or self._holds_qualities(name, cells, certain)
            else:
                judged = _says_good(cells) and None not in map(is_good_quality, cells)
                fits = judged and not headings.is_value_heading(name)
            if fits and len(columns) > 1:
                qualities.append(position)
        return qualities

    def _stated(self, stated: list[str], columns: list[int]) -> list[int]:
        """Return a block's stated quality columns. A heading stands for each column that has it."""
        named = named_columns(self.source, "quality_column", stated, self.header)
        names, written = self.header.names, set(map(fold, stated))
        alike = [n for n in columns if fold(names[n]) in written]
        return sorted({*alike, *(n for n in named if n in columns or not self.body.columns[n])})

    def _holds_qualities(self, name: str, cells: Counter[str], certain: bool) -> bool:
        """Tell a sample's quality from a pump's Status or a product's Quality, by the cells."""
        if headings.key(name) in headings.FLAGS:
            return certain and all(quality_code(t) in (0, 1, 2) or t.isalpha() for t in cells)
        word = headings.split_quality(name)[1]
        loose = bool(re.search(r"stat|flag", word))
        vague = (loose or word in ("q", "conf", "confidence")) and not certain
        codes = [quality_code(text) for text in cells]
        repeated = self._stems[name.rstrip(digits)] > 1
        if not cells:
            return repeated or not vague
        if None not in codes:
            text, count = cells.most_common(1)[0]
            usual = quality_code(text) if count >= 0.75 * cells.total() else None
            if certain or (192 in codes and len(codes) <= _MAX_CODES):
                return True
            if word.startswith("conf"):
                return usual == 100 and bool(_owner(name))
            return self._zero_beside_each_tag if vague else usual in (0, 1, 128)
        if _says_good(cells):
            return True
        if all(
            is_good_quality(text) is not None or quality_code(text) is not None for text in cells
        ):
            return not vague or repeated or bool(_owner(name)) or any(map(is_status, cells))
        if {"true", "false"}.issuperset(map(bare, cells)):
            return certain and not loose
        words = all(text[0].isalpha() and switch_position(text) is None for text in cells)
        return words and certain and not loose and len(word) > 3 and "conf" not in word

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
        owner = {n: _owner(names[n]) or "" for n in qualities}
        own = {_stem(names[value]), bare(names[value])}
        if named := [n for n in qualities if owner[n] and owner[n] in own]:
            return self.preferred(named)
        plain = [n for n in qualities if not owner[n] or self.source.quality_column]
        measured = [n for n in values if self.body.kinds[n] != "text"] or values
        if plain and plain[0] < min(measured) < plain[-1] < max(values):  # each before its value
            before = max((n for n in values if n < value), default=-1)
            return self.preferred([n for n in plain if before < n < value])
        unlike = len({headings.split_quality(names[n])[1] for n in plain}) == len(plain)
        among = len(plain) == 1 or bool(self.source.quality_column)
        if unlike and not (among and any(min(values) < n < max(values) for n in plain)):
            return self.preferred(plain)
        following = min((n for n in values if n > value), default=self.body.width)
        return self.preferred([n for n in plain if value < n < following])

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


def _says_good(cells: Counter[str]) -> bool:
    good = sum(
        count for text, count in cells.items() if bare(text).strip(digits).startswith("good")
    )
    return good > 0 and (2 * good > cells.total() or None not in map(is_good_quality, cells))


def _stem(heading: str) -> str:
    return re.sub(r"(?:value|wert|pv)$", "", headings.key(heading))
