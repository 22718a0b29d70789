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
    body, header = layout.body, layout.header
    series = {each.values[0]: each for each in block.series}
    few = [n for n in sorted((*block.spare, *series)) if _holds_words_or_codes(layout, n)]
    first_two = sorted((*block.spare, *series))[:2]
    flags = {n for n in few if _is_flag(body.columns[n])}
    measured = {n: s for n, s in series.items() if body.kinds[n] == "number" and not s.qualities}
    unflagged = {n: each for n, each in measured.items() if n not in flags}
    watched: list[WatchedColumn] = []
    for n in few:
        cells, name, key = body.columns[n], header.names[n], headings.key(header.names[n])
        numeric, spare = body.kinds[n] == "number", n in block.spare
        if not spare and (len(series) == 1 or _OWN_TAG.fullmatch(name)):
            continue
        neighbours: tuple[Neighbour, ...] = ()
        if not spare and n in flags:
            neighbours = _flag_neighbours(header.names, n, unflagged)
        elif not spare:
            neighbours = _word_neighbours(layout, n, measured)
        quality = (spare or bool(neighbours)) and not source.quality_column
        quality &= key not in _NO_QUALITY
        headed = bool(_ASSET.fullmatch(name_words(name)))
        if numeric:
            assets = spare or headed or n in first_two
        else:
            assets = bool(cells) and not are_states(set(cells))
        assets &= source.layout in (None, "long") and key not in _DATE_PARTS
        assets &= sum(each.could_name_assets for each in watched) < _MAX_ASSET_COLUMNS
        if quality or assets:
            named = could_name_tags(n, body, header) or key in headings.UNITS
            column = WatchedColumn(
                position=n,
                label=header.label(n),
                could_name_assets=assets,
                headed_as_asset=headed,
                splits=named and not numeric,
                could_be_quality=quality,
                numeric=numeric,
                flag=n in flags,
                leads=n < block.clock.position and not numeric and not block.tag_columns,
                own_series=None if spare else series[n].name,
                neighbours=neighbours if quality else (),
            )
            watched.append(column)
    return watched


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
