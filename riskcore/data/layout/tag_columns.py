"""Finds the column that names each row's tag in a long table, and names a wide table's series."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from riskcore.config.sources import Source
from riskcore.data.layout import headings
from riskcore.data.layout.body import Body
from riskcore.data.layout.header import Header
from riskcore.data.layout.time_columns import TimeColumns, named_columns
from riskcore.data.names import bare, split_unit
from riskcore.data.parsing.quality_codes import is_good_quality
from riskcore.data.parsing.status_codes import switch_position


def find_tag_columns(
    source: Source, body: Body, header: Header, clock: TimeColumns, columns: list[int]
) -> tuple[int, ...]:
    """Return the tag's column, after any that tells like-named tags apart; none if it is wide."""
    if source.layout in ("wide", "file_per_tag"):
        return ()
    if source.tag_column:
        return named_columns(source, "tag_column", source.tag_column, header)
    if len(columns) < 2:
        return ()
    candidates = [n for n in columns if could_name_tags(n, body, header)]
    tag = _by_heading(body, header, columns, candidates)
    if tag is None:
        tag = _by_content(body, header, clock, columns, candidates, source.layout == "long")
    if tag is None:
        return ()
    groups = [n for n in candidates if _tells_apart(n, (*clock.columns, tag), body)]
    if header.names[tag] == "_field":  # InfluxDB writes series by series, so few are in sight
        groups += [n for n in candidates if n != tag and _names_instruments(n, body)]
    return next(((group, tag) for group in groups), (tag,))


def could_name_tags(position: int, body: Body, header: Header) -> bool:
    """Tell whether a column holds names, and not states, qualities or remarks."""
    key, words = headings.key(header.names[position]), set(body.columns[position])
    if body.kinds[position] != "text":
        return key == "id" and all(map(str.isdecimal, words))
    judged = all(is_good_quality(word) is not None and len(word) > 1 for word in words)
    switched = all(switch_position(word) is not None for word in words)
    other = key in headings.ASIDES or key in headings.STATES or key in headings.VALUES
    state = bool(re.search(r"(?:mode|state|status)\d*$", key))
    return not (other or state or judged or switched or set(map(bare, words)) == {"value"})


def _names_instruments(position: int, body: Body) -> bool:
    return all(map(headings.is_instrument, set(body.columns[position])))


def _tells_apart(position: int, others: tuple[int, ...], body: Body) -> bool:
    """Tell whether many rows that agree in the other columns differ in this one."""
    without = {tuple(row[n] for n in others) for row in body.rows}
    with_it = {tuple(row[n] for n in (*others, position)) for row in body.rows}
    return len(with_it) >= 1.5 * len(without)


def _by_heading(
    body: Body, header: Header, columns: list[int], candidates: list[int]
) -> int | None:
    names = header.names
    valued = any(headings.is_value_heading(names[n]) for n in columns)
    headed = [n for n in columns if headings.is_tag_heading(names[n])]

    def doubts(n: int) -> tuple[bool, ...]:
        name = bare(names[n])
        origin = name in ("source", "datasource", "measurement")
        telling = "tag" in name or name == "field"
        return n not in candidates, not telling, not _names_instruments(n, body), origin

    for position in sorted(headed, key=doubts):
        cells = body.columns[position]
        numbered = all(map(str.isdecimal, cells)) and 0 < 2 * len(set(cells)) <= len(cells)
        identifier = numbered or bare(names[position]).endswith(("id", "index", "tag", "name"))
        if (position in candidates and (valued or len(columns) <= 4)) or (valued and identifier):
            return position
    return None


def _by_content(
    body: Body,
    header: Header,
    clock: TimeColumns,
    columns: list[int],
    candidates: list[int],
    sure: bool,
) -> int | None:
    values = [n for n in columns if headings.is_value_heading(header.names[n])]
    for position in candidates:
        if _tells_apart(position, clock.columns, body):
            return position
    for position in (n for n in candidates if body.kinds[n] == "text"):
        tag_like = all(map(headings.is_tag_like, body.columns[position]))
        leads_the_value = values and (tag_like or (position < values[0] and len(columns) <= 4))
        lone = len(columns) == 2 and _names_instruments(position, body)
        if sure or lone or leads_the_value or (not any(header.names) and len(columns) <= 4):
            return position
    return None


@dataclass(frozen=True)
class TagSeries:
    """The columns that hold one tag's values and their quality."""

    values: tuple[int, ...]
    """The column of values. Where there are several, the first that is filled counts."""
    qualities: tuple[int, ...]
    name: str = ""
    """The tag; in the long layout, what follows the row's tag if it has several values."""
    unit: str = ""
    aliases: tuple[str, ...] = ()
    unit_column: int | None = None
    """In the wide layout, the column that gives each value's unit."""


def name_series(
    columns: list[tuple[TimeColumns, TagSeries]], header: Header, title: str | None
) -> list[TagSeries]:
    """Name each series so that no two are alike. `title` is the file's, if it names the tag."""
    names = [_name(clock, series.values[0], header, len(columns) == 1) for clock, series in columns]
    if title:
        names = [title] if len(columns) == 1 else [f"{title}.{name}" for name in names]
    positions = [series.values[0] for _, series in columns]
    for qualifier in (_group, _unit, _position):
        counts = Counter(names)
        names = [
            qualifier(name, position, header) if counts[name] > 1 else name
            for name, position in zip(names, positions, strict=True)
        ]
    return [
        replace(series, name=name, unit=header.unit(n), aliases=tuple(header.aliases(n)))
        for (_, series), name, n in zip(columns, names, positions, strict=True)
    ]


def _name(clock: TimeColumns, position: int, header: Header, alone: bool) -> str:
    name = header.names[position]
    if name and not headings.is_value_heading(name):
        return re.sub(r" ValueY$", "", name)
    if alone and header.titled_tag:
        return header.titled_tag
    if not (alone and name):
        for row in (*header.others, header.names):
            for above in (row[position], row[clock.position]):
                if above and not (
                    headings.is_value_heading(above) or headings.is_time_heading(above)
                ):
                    return split_unit(above)[0] if row is header.names else above
    return name or f"column {position + 1}"


def _group(name: str, position: int, header: Header) -> str:
    """Prefix a name with its group's, which merged cells leave over the first column only."""
    for row in header.others:
        if len(set(filter(None, row[1:]))) > 1 and any(row[: position + 1]):
            return f"{next(filter(None, row[position::-1]))} {name}"
    return name


def _unit(name: str, position: int, header: Header) -> str:
    return f"{name} [{header.unit(position)}]" if header.units[position] else name


def _position(name: str, position: int, header: Header) -> str:
    return f"{name} (column {position + 1})"
