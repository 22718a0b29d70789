"""Chooses the columns beside the values that may name an asset or a quality, by the first rows."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from riskcore.config.sources import Source
from riskcore.data.layout import headings
from riskcore.data.layout.blocks import Block, Layout
from riskcore.data.layout.tag_columns import TagSeries, could_name_tags
from riskcore.data.names import bare, name_words, split_unit, vocabulary
from riskcore.data.parsing.quality_codes import is_good_quality, quality_code
from riskcore.data.parsing.status_codes import switch_position

FEW_WORDS = 8  # a rule of thumb, which docs/data-sources.md states
_MAX_ASSET_COLUMNS = 8
_OWN_TAG = re.compile(r"\d{0,3}[-_]?[A-Z]{1,4}[-_ ]?\d{3,5}[A-Z]?(?:\.PV)?")  # such as XS-101
_OPC_GOOD = "192"
_MODES = vocabulary(
    "auto automatic man manual cas cascade remote local hand standby logged healthy tripped"
)
_DATE_PARTS = frozenset[str]().union(*headings.DATE_PARTS)
_NO_QUALITY = (headings.STATES - vocabulary("state status zustand état")) | _DATE_PARTS

# These match the words of a heading, as `name_words` gives them.
_ASSET = re.compile(
    r"(?:asset|well|unit|line|train|machine|device|station|turbine|pump|tank|reactor|inverter"
    r"|sensor|probe|meter|logger|channel|node|site|plant|anlage|maschine|linie|puits|pozo)"
    r"(?: ?(?:id|no|nr|num|number))?|id"
)
_SWITCH = re.compile(
    r"\b(?:pump|pomp|bomba|motor|fan|blower|compress|valve|ventil|heater|burner|mixer|agitat|door"
    r"|switch|relay|run|start|stop|open|close|trip|alarm|bypass|interlock|enable|auto|mode|betrieb"
    r"|marche|anomal|label|(?:on|off|hh?|ll?|hi|lo|high|low)\b|[a-z]{1,4} \d\d)|^[pmkv] \d$"
)
_THROUGHPUT = re.compile(
    r"\b(?:feed|flow|durchfluss|debit|caudal|rate|power|leistung|load|speed|rpm|drehzahl|current"
    r"|amps|[km]w)|\b[fsj](?:i|t|ic|c) \d"
)
_VALIDITY = re.compile(
    r"(?:(?:is|data|value|signal|sensor) ?)?(?:ok|good|bad|(?:in)?valid(?:ity)?|gultig|healthy?)"
)


@dataclass(frozen=True)
class Neighbour:
    """A series beside a watched column in a wide table, whose quality that might be."""

    series: str
    presumed: bool = False
    """Whether any column of a few words in this place is taken for its quality."""
    paired: bool = False
    """Whether the headings or the words show that the column speaks of it."""


@dataclass(frozen=True)
class WatchedColumn:
    """A column to watch, and what it could be."""

    position: int
    label: str
    could_name_assets: bool
    headed_as_asset: bool
    splits: bool
    """Whether rows that it tells apart are split by it, rather than warned of."""
    could_be_quality: bool
    numeric: bool
    flag: bool
    """Whether it holds only 0 and 1, or true and false."""
    leads: bool
    """Whether it stands before the time, as the name of an asset often does."""
    own_series: str | None
    """The series that it is read as. None for a spare column, which may judge its whole row."""
    neighbours: tuple[Neighbour, ...]


def columns_to_watch(layout: Layout, block: Block, source: Source) -> list[WatchedColumn]:
    """Choose the columns of a block that hold words or codes, or nothing as yet."""
    chooser = _Chooser(layout, block, source)
    watched = []
    asset_columns = 0
    for position in chooser.of_words_or_codes:
        if chooser.is_plainly_a_tag(position):
            continue
        column = chooser.describe(position, room_for_assets=asset_columns < _MAX_ASSET_COLUMNS)
        if column.could_be_quality or column.could_name_assets:
            watched.append(column)
        if column.could_name_assets:
            asset_columns += 1
    return watched


class _Chooser:
    """Judges what each of one block's columns could be."""

    def __init__(self, layout: Layout, block: Block, source: Source) -> None:
        body = layout.body
        self._layout = layout
        self._block = block
        self._source = source
        self._series = {each.values[0]: each for each in block.series}
        self._columns = sorted((*block.spare, *self._series))
        self.of_words_or_codes = [n for n in self._columns if _holds_words_or_codes(layout, n)]
        self._flags = {n for n in self.of_words_or_codes if _is_flag(body.columns[n])}
        self._measured = {
            n: each
            for n, each in self._series.items()
            if body.kinds[n] == "number" and not each.qualities
        }
        self._unflagged = {n: each for n, each in self._measured.items() if n not in self._flags}

    def is_plainly_a_tag(self, position: int) -> bool:
        """Tell whether a column is the block's only series, or is headed like an instrument."""
        if position in self._block.spare:
            return False
        name = self._layout.header.names[position]
        return len(self._series) == 1 or bool(_OWN_TAG.fullmatch(name))

    def describe(self, position: int, room_for_assets: bool) -> WatchedColumn:
        """Return what a column could be."""
        body = self._layout.body
        header = self._layout.header
        key = headings.key(header.names[position])
        numeric = body.kinds[position] == "number"
        spare = position in self._block.spare
        neighbours = () if spare else self._neighbours(position)
        ruled_out = bool(self._source.quality_column) or key in _NO_QUALITY
        could_be_quality = (spare or bool(neighbours)) and not ruled_out
        names_things = could_name_tags(position, body, header) or key in headings.UNITS
        before_time = position < self._block.clock.position
        return WatchedColumn(
            position=position,
            label=header.label(position),
            could_name_assets=room_for_assets and self._could_name_assets(position),
            headed_as_asset=_is_asset_heading(header.names[position]),
            splits=names_things and not numeric,
            could_be_quality=could_be_quality,
            numeric=numeric,
            flag=position in self._flags,
            leads=before_time and not numeric and not self._block.tag_columns,
            own_series=None if spare else self._series[position].name,
            neighbours=neighbours if could_be_quality else (),
        )

    def _neighbours(self, position: int) -> tuple[Neighbour, ...]:
        if position in self._flags:
            return _flag_neighbours(self._layout.header.names, position, self._unflagged)
        return _word_neighbours(self._layout, position, self._measured)

    def _could_name_assets(self, position: int) -> bool:
        body = self._layout.body
        name = self._layout.header.names[position]
        if self._source.layout not in (None, "long") or headings.key(name) in _DATE_PARTS:
            return False
        if body.kinds[position] == "number":
            comes_early = position in self._columns[:2]
            return position in self._block.spare or _is_asset_heading(name) or comes_early
        cells = body.columns[position]
        return bool(cells) and not are_states(set(cells))


def _is_asset_heading(name: str) -> bool:
    return bool(_ASSET.fullmatch(name_words(name)))


def are_states(words: Iterable[str]) -> bool:
    """Tell whether any of these words is a known state of equipment or of a controller."""
    return any(switch_position(word) is not None or bare(word) in _MODES for word in words)


def _holds_words_or_codes(layout: Layout, position: int) -> bool:
    cells, kind = layout.body.columns[position], layout.body.kinds[position]
    if kind != "number":
        return kind in ("text", "empty")
    different = set(cells)
    repeating = len(different) <= max(FEW_WORDS, len(cells) / 4)
    return repeating and (all(map(str.isdecimal, different)) or _is_flag(different))


def _is_flag(cells: Iterable[str]) -> bool:
    words = set(cells)
    coded = all(quality_code(word) in (0, 1) for word in words)
    return bool(words) and (coded or {"true", "false"}.issuperset(map(bare, words)))


def _word_neighbours(
    layout: Layout, position: int, measured: dict[int, TagSeries]
) -> tuple[Neighbour, ...]:
    """Return the measured series beside a column of words, whose quality it might be."""
    cells = layout.body.columns[position]
    usual = Counter(cells).most_common(1)[0][0] if cells else ""
    if layout.body.kinds[position] == "number" and usual != _OPC_GOOD:
        return ()
    # Words more often follow their value. Before it, they are as likely a batch or a place.
    says_good = usual == _OPC_GOOD or (len(usual) > 1 and bool(is_good_quality(usual)))
    leading = position - 1 not in measured
    return tuple(
        Neighbour(measured[n].name, presumed=n < position, paired=says_good and leading)
        for n in (position - 1, position + 1)
        if n in measured
    )


def _flag_neighbours(
    names: list[str], position: int, measured: dict[int, TagSeries]
) -> tuple[Neighbour, ...]:
    """Return the neighbours of a column of 0 and 1, unless it is named like a switch or an alarm.

    A flow or a speed is left out where only its values could tell, since it stops with its pump.
    """
    words = name_words(names[position])
    twins = [_without_count(names[n]) for n in (position - 2, position + 2) if 0 <= n < len(names)]
    repeated = bool(words) and _without_count(names[position]) in twins  # `a, Code, b, Code.1`
    neighbours = []
    for n in (n for n in (position - 1, position + 1) if n in measured):
        tag = split_unit(names[n])[0]
        own = name_words(tag)
        rest = f" {words} ".replace(f" {own} ", " ", 1).strip()
        # `TI101 Status` speaks of a sensor, and `Pump Status` or `TI101 HH` of the plant.
        of_a_sensor = rest != words and headings.is_instrument(tag)
        if _SWITCH.search(rest if of_a_sensor else words):
            continue
        paired = of_a_sensor or repeated or bool(_VALIDITY.fullmatch(rest))
        if paired or not _THROUGHPUT.search(own):
            neighbours.append(Neighbour(measured[n].name, paired=paired))
    return tuple(neighbours)


def _without_count(heading: str) -> str:
    """Drop the number with which pandas tells apart columns of one name."""
    return re.sub(r"\.\d+$", "", heading)
