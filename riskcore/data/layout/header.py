"""Decides which header row names the columns, which gives their units, and what the rest add."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import tzinfo

from riskcore.config.sources import clock_zone
from riskcore.data.formats.grid import Row
from riskcore.data.layout import headings
from riskcore.data.layout.body import Body
from riskcore.data.names import bare, split_unit
from riskcore.data.parsing.kinds import TIMES, cell_kind
from riskcore.data.parsing.time_zones import read_zone
from riskcore.data.parsing.units import is_unit

# Points for a header row as the one that names the columns. They are empirical, set so that the
# exports in the tests are read right.
_ALL_DISTINCT = 6
_TIME_HEADING = 2
_TAG_HEADING = 4
_LOOKS_LIKE_TAGS = 3
_VALUE_HEADING = 4
_LABELLED_AS_ASIDE = -4
_ALL_NUMBERS = -3

_ZONE_IN_HEADING = re.compile(  # not Windows's `(UTC+01:00) Berlin`, which has summer time
    r"(?<![a-z])(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?+(?![a-z]|(?<=\d)\) [a-z])", re.I
)
_ZONE_IN_PREAMBLE = re.compile(
    r"(?:time ?zone|zeitzone|fuseau horaire|times? (?:are )?in)\W+([\w/+:-]++)(?!\))", re.I
)
_ZONE_NAME = re.compile(
    r"(?<=[ _(\[,])(?:[A-Z]{2,4}[TZ](?:/[A-Z]{2,4}[TZ])?|[A-Z][a-z]+(?:/[A-Z][\w-]+)+"
    r"|(?<=[(\[])(?:[ECMPL]T|[+-]\d\d:?\d\d))(?=[)\]]|$)"
)
_TAG_IN_TITLE = re.compile(r"(?:tag ?(?:name)?|point|messstelle|signal)\s*[:=\t]\s*([^\t]+)", re.I)
_COUNT_OF_VALUES = "numberofvalues"


@dataclass(frozen=True)
class Header:
    """A table's column names and engineering units, and its other header rows."""

    names: Row
    units: Row
    others: list[Row]
    """The remaining header rows, the nearest to the data first."""
    remarks: list[str]
    """Every line above the data, with tabs between its cells."""

    def label(self, position: int) -> str:
        """Name a column for a message."""
        return f"'{self.names[position]}'" if self.names[position] else f"column {position + 1}"

    def aliases(self, position: int) -> list[str]:
        return [split_unit(self.names[position])[0], *(row[position] for row in self.others)]

    def unit(self, position: int) -> str:
        inside = split_unit(self.names[position])[1]
        given = self.units[position]
        given = given[1:-1] if given[:1] + given[-1:] in ("[]", "()") else given
        return given or (inside if is_unit(inside) or "[" in self.names[position] else "")

    def zone(self, position: int) -> tzinfo | None:
        """Return the time zone that a time column's headings or the preamble state."""
        for row in (self.names, self.units, *self.others):
            if match := _ZONE_IN_HEADING.search(row[position]):
                return clock_zone(match[0].upper())
        if "local" in self.names[position].lower():
            return None
        stated = (_ZONE_IN_PREAMBLE.search(line) for line in self.remarks)
        return next((clock_zone(match[1]) for match in stated if match), None)

    def zone_name(self, positions: tuple[int, ...]) -> str:
        """Return what looks like a zone's name in the time's headings or the preamble."""
        for row in (self.names, self.units, *self.others):
            for text in (row[n] for n in positions):
                match = _ZONE_NAME.search(text if row is self.names else f" {text}")
                # Outside brackets, only a known zone counts: DATE_START and Date/Time are none.
                if match and (read_zone(match[0]) or re.search(r"[(\[][A-Z/]+[)\]]", text)):
                    return match[0]
        if "local" in self.names[positions[-1]].lower():
            return ""
        stated = (match[1] for line in self.remarks if (match := _ZONE_IN_PREAMBLE.search(line)))
        return next((name for name in stated if re.fullmatch(r"[A-Z/]{1,8}[TZ]", name)), "")

    @property
    def titled_tag(self) -> str | None:
        """The tag that a title names, above a table whose heading is only `Value`."""
        for line in reversed(self.remarks):
            if match := _TAG_IN_TITLE.match(line.lstrip("# ")):
                return None if headings.is_time_heading(match[1]) else match[1].strip()
            if headings.is_tag_like(line) and cell_kind(line) == "text":
                return line
        return None


def read_header(body: Body, *, first_row_names: bool) -> Header:
    """Pick the names and the units out of the rows above the data."""
    blank = [""] * body.width
    data = [n for n, what in enumerate(body.kinds) if what not in (*TIMES, "clock")]
    data = [n for n in data if n != body.anchor and body.columns[n]] or data
    rows = [row for row in body.above if _COUNT_OF_VALUES not in map(bare, row)]
    remarks = ["\t".join(filter(None, row)) for row in (*body.preamble, *rows)]
    if not first_row_names:
        rows = [row for row in rows if not _is_remark(row, body, data)]
    if not rows:
        return Header(blank, blank, [], remarks)
    units = next((r for r in reversed(rows[1:]) if _is_units(r, body.anchor, data, rows)), blank)
    rows = [row for row in rows if row is not units]
    # Above a table of two columns, lines of `key,value` look as much like a header as it does.
    keyed = len(data) == 1 and len(rows) > 2 and all(row[body.anchor] for row in rows)
    ranked = rows[::-1] if keyed else rows
    names = rows[0] if first_row_names else max(ranked, key=lambda r: _score(r, body.anchor, data))
    return Header(names, units, [row for row in reversed(rows) if row is not names], remarks)


def _is_remark(row: Row, body: Body, data: list[int]) -> bool:
    filled = [text for text in row if text]
    if any(cell_kind(text) in TIMES for text in filled):
        return True
    if len(filled) == 2 and _ZONE_IN_PREAMBLE.match("\t".join(filled)):
        return True
    if filled and filled[0].startswith(("#", "//")):  # a comment is a header only if it fits
        shifted = not bare(row[0]) and body.anchor == 0
        numbered = any(cell_kind(text) == "number" for text in filled)
        if shifted or (numbered and not headings.is_time_heading(row[body.anchor].lstrip("#/ "))):
            return True
    blocks = sum(what in TIMES for what in body.kinds) > 1
    return len(filled) == 1 and not any(row[n] for n in data) and not blocks


def _is_units(row: Row, anchor: int, data: list[int], rows: list[Row]) -> bool:
    if headings.key(row[anchor]) in headings.UNITS or bare(row[0]) in headings.UNITS:
        return True
    cells = [row[n] for n in data if row[n]]
    above = rows[: rows.index(row)]
    named_above = any(all(other[n] for n in data if row[n]) for other in above)
    return named_above and bool(cells) and 2 * sum(map(is_unit, cells)) >= len(cells)


def _score(row: Row, anchor: int, data: list[int]) -> float:
    cells = [row[n] for n in data]
    filled = [text for text in cells if text]
    if not filled:
        return -1
    generic = any(map(headings.is_value_heading, filled))
    distinct = len(filled if generic else Counter(filled)) / len(cells)
    label = row[anchor]
    foreign = label and not headings.is_tag_heading(label) and not headings.is_time_heading(label)
    tag_like = not foreign and all(map(headings.is_tag_like, filled))
    return (
        _ALL_DISTINCT * distinct
        + _TIME_HEADING * headings.is_time_heading(label)
        + _TAG_HEADING
        * (headings.is_tag_heading(label) and not generic and (len(data) > 1 or tag_like))
        + _LOOKS_LIKE_TAGS * tag_like
        + _VALUE_HEADING * generic
        + _LABELLED_AS_ASIDE * (label.endswith(":") and not headings.is_tag_heading(label))
        + _LABELLED_AS_ASIDE * (headings.key(label) in headings.ASIDES)
        + _ALL_NUMBERS * all(cell_kind(text) == "number" for text in filled)
    )
