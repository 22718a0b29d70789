"""Writes the result's tables as an Excel workbook.

After the contents and the readable sheets, the sheets follow from the result document itself, so
none of its tables can be left out: each list or mapping becomes a sheet, and each row begins with
the keys of what it belongs to.
"""

import io
from collections import defaultdict
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import xlsxwriter
from pydantic import BaseModel

from riskcore.config.overrides import flattened
from riskcore.report.readable_sheets import DRAFT, Formula, Row, readable_sheets
from riskcore.results import Result

_SITE = "(site)"
_DRAWN_ONLY = {"time", "probability", "risk", "risk_by_end_state", "excluded"}
_DRAWN_BY_VARIABLES = {"minimum", "mean", "maximum"}
_MAX_NAME, _MAX_TEXT = 31, 32_767  # Excel's limits

Tables = dict[str, list[Row]]


class _Link(str):
    """The name of a sheet, to be written as a link to it."""


def render_workbook(result: Result) -> bytes:
    """Render the result as an .xlsx file."""
    tables = _tables(result)
    names = _sheet_names(list(tables))
    readable = readable_sheets(result)
    title = f"{result.name}, {result.period}, revision {result.revision.number}"
    title += f", by riskcore {result.release}" if result.release else ""
    title += " (simulated data)" if result.simulated else ""
    title += f". Amounts are in {result.currency} and times in {result.timezone}."
    contents: list[Row] = [{"sheet": DRAFT}] if result.draft else []
    contents += [{"sheet": _Link(each.name), "holds": each.holds} for each in readable]
    contents += [{"sheet": _Link(names[path]), "place in result.json": path} for path in tables]
    contents += [{"sheet": title}, {"sheet": "Each unit's risk profile is in its profile.csv."}]
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties(
            {
                "title": f"{result.site} {result.period}",
                "created": result.period_end,
                "status": "Draft" if result.draft else "",
            }
        )
        writer = _SheetWriter(book, ZoneInfo(result.timezone), result.draft)
        writer.sheet("Contents", contents)
        for each in readable:
            writer.sheet(each.name, each.rows, f"{DRAFT} {title}" if result.draft else title)
        for path, rows in tables.items():
            writer.sheet(names[path], rows)
    return stream.getvalue()


def _tables(result: Result) -> Tables:
    """Flatten the result into tables. The site's and the units' of one name share a sheet."""
    tables: Tables = defaultdict(list, summary=[], units=[])
    site: Row = {}
    for name, value in result:
        if name != "units":
            _add(tables, value, name, name, site, {"unit id": _SITE})
    site["draft"] = result.draft
    tables["summary"] = [{"item": key, "value": value} for key, value in site.items()]
    for unit in result.units:
        keys = {"unit id": unit.id}
        row = dict(keys)
        for name, value in unit:
            if name == "assumptions":
                tables[name] += [keys | {"key": k, "value": v} for k, v in flattened(value)]
            elif name != "id":
                _add(tables, value, name, name, row, keys)
        tables["units"].append(row)
    return {name: rows for name, rows in tables.items() if rows}


def _add(tables: Tables, value: Any, path: str, column: str, row: Row, keys: Row) -> None:
    """Put `value` in `row` under `column` if it fits a cell, or else in the table at `path`."""
    if isinstance(value, BaseModel):
        _add_record(tables, value, path, f"{column}." if column else "", row, keys)
    elif not isinstance(value, dict | list | tuple):
        row[column or "value"] = value
    elif not isinstance(value, dict) and all(isinstance(item, str) for item in value):
        if value:
            row[column or "value"] = "; ".join(value)
    else:
        named = isinstance(value, dict)
        label = f"{path.rpartition('.')[2]} {'name' if named else 'no.'}"
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, start=1):
            inner_keys = keys | {label if label not in keys else f"{label} {len(keys)}": key}
            inner = dict(inner_keys)
            _add(tables, item, path, "", inner, inner_keys)
            if len(inner) > len(inner_keys):
                tables[path].append(inner)


def _add_record(
    tables: Tables, record: BaseModel, path: str, prefix: str, row: Row, keys: Row
) -> None:
    """Add a record's fields. Its lists of numbers of one length are columns of one table."""
    skipped = {"timeline": _DRAWN_ONLY, "variables": _DRAWN_BY_VARIABLES}.get(path, set())
    series: dict[int, dict[str, list[Any]]] = defaultdict(dict)
    for name, value in record:
        if name in skipped:
            continue
        if isinstance(value, list) and value and all(map(_is_reading, value)):
            series[len(value)][name] = value
        else:
            _add(tables, value, f"{path}.{name}", prefix + name, row, keys)
    for columns in series.values():
        rows = (
            dict(zip(columns, each, strict=True)) for each in zip(*columns.values(), strict=True)
        )
        tables[f"{path}.{next(iter(columns))}"] += [keys | each for each in rows]


def _is_reading(value: Any) -> bool:
    return value is None or isinstance(value, int | float | datetime)


def _sheet_names(paths: list[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for path in paths:
        words = path.replace("expected_loss_", "loss_").replace("_", " ").replace(".", ", ")
        name = words.capitalize()[:_MAX_NAME]
        if name.casefold() in {"contents", "history", *map(str.casefold, names.values())}:
            name = f"{name[: _MAX_NAME - 4]} {len(names)}"
        names[path] = name
    return names


class _SheetWriter:
    """Writes every cell by its type, so that text can never become a formula, number or link."""

    def __init__(self, book: Any, zone: ZoneInfo, is_draft: bool) -> None:
        self.book = book
        self.zone = zone
        self.is_draft = is_draft
        self.heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True})
        self.large = book.add_format({"num_format": "#,##0"})
        self.time = book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        self.text = book.add_format({"quote_prefix": True})  # and stays text when it is edited
        self.wrapped = book.add_format({"quote_prefix": True, "text_wrap": True})
        self.title = book.add_format(
            {"quote_prefix": True, "bold": True, "font_color": "red" if is_draft else "black"}
        )

    def sheet(self, name: str, rows: list[Row], title: str = "") -> None:
        """Write a table under its headings. One with a `title` above them wraps its text."""
        sheet = self.book.add_worksheet(name)
        top = 1 if title else 0
        if title:
            self._cell(sheet, 0, 0, title, self.title)
        columns = list(dict.fromkeys(key for row in rows for key in row))
        for x, column in enumerate(columns):
            words = column if title else column.replace("_", " ").replace(".", " ").strip()
            sheet.write_string(top, x, words, self.heading)
            texts = [len(row[column]) for row in rows if isinstance(row.get(column), str)]
            sheet.set_column(x, x, min(max([17, *texts]) + 1, 70))
            for y, row in enumerate(rows, start=top + 1):
                self._cell(sheet, y, x, row.get(column), self.wrapped if title else self.text)
        sheet.freeze_panes(top + 1, 0)
        sheet.autofilter(top, 0, top + len(rows), len(columns) - 1)
        if self.is_draft:
            sheet.set_header(f"&C{DRAFT}")
            sheet.set_tab_color("red")

    def _cell(self, sheet: Any, y: int, x: int, value: Any, text_format: Any) -> None:
        if isinstance(value, Formula):
            sheet.write_formula(y, x, value.text, None, value.value)
        elif isinstance(value, _Link):
            sheet.write_url(y, x, f"internal:'{value}'!A1", string=str(value))
        elif isinstance(value, bool):
            sheet.write_boolean(y, x, value)
        elif isinstance(value, int | float):
            sheet.write_number(y, x, value, self.large if abs(value) >= 1000 else None)
        elif isinstance(value, datetime):
            sheet.write_datetime(y, x, value.astimezone(self.zone).replace(tzinfo=None), self.time)
        elif value is not None:
            text = str(value)[:_MAX_TEXT]
            # XlsxWriter takes text of this form for its own rich-text XML, and does not escape it.
            text += " " if text.startswith("<r>") and text.endswith("</r>") else ""
            sheet.write_string(y, x, text, text_format)
