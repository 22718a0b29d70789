"""Writes a roll-up as one flat table, with a row for each site, month and unit."""

from riskcore._text import spreadsheet_csv
from riskcore.results import Result, UnitResult
from riskcore.results.roll_up import RollUp, TableRow, UsedMonth
from riskcore.results.safety_functions import Indicators

IDENTIFIER = b"riskcore-roll-up"
"""Marks a PDF or a Parquet file as a roll-up."""
_TEXTS = ("site", "period", "unit", "site_name", "unit_name", "currency", "verdict", "site_verdict")
_FIGURES = ("annual_loss", "annual_loss_as_designed", "annual_fatalities", "expected_loss")
_INDICATORS = tuple(name for name in Indicators.model_fields if name != "month")
_MARKS = ("assessed", "draft", "approved", "outdated", "method_changed", "simulated")
COLUMN_TYPES = {
    **dict.fromkeys(_TEXTS, "string"),
    **dict.fromkeys([*_FIGURES, "coverage", "cost_12_months", "modelled_12_months"], "double"),
    **dict.fromkeys(_INDICATORS, "double"),
    **dict.fromkeys(["episodes", "actions_open", "actions_overdue", "method", "revision"], "int64"),
    **dict.fromkeys(_MARKS, "bool"),
    "manifest": "string",
}
"""Each column's Arrow type, which is the same whatever the archive holds."""


def table_rows(result: Result, month: UsedMonth) -> list[TableRow]:
    """Return a report's rows. A unit that was not assessed has one without figures."""
    common: TableRow = {
        "site": result.site,
        "period": result.period,
        "site_name": result.name,
        "currency": result.currency,
        "site_verdict": result.verdict,
        "method": result.method,
        "revision": result.revision.number,
        "draft": month.draft,
        "approved": month.approved,
        "outdated": month.outdated,
        "method_changed": month.point.method_changed,
        "simulated": result.simulated,
        "manifest": month.manifest,
    }
    rows = [common | _unit_row(result, unit) for unit in result.units]
    for lost in result.not_assessed:
        rows.append(common | {"unit": lost.id, "unit_name": lost.name, "assessed": False})
    return rows


def _unit_row(result: Result, unit: UnitResult) -> TableRow:
    row: TableRow = {"unit": unit.id, "unit_name": unit.name, "assessed": True}
    row |= {key: getattr(unit, key) for key in (*_FIGURES, "coverage", "verdict")}
    row["episodes"] = len(unit.episodes)
    if unit.incurred:
        row["cost_12_months"] = unit.incurred.actual
        row["modelled_12_months"] = unit.incurred.modelled
    if result.actions:
        statuses = [action.status for action in result.actions if action.unit_id == unit.id]
        row["actions_open"] = statuses.count("open")
        row["actions_overdue"] = statuses.count("overdue")
    for each in unit.indicators:
        if each.month == result.period:
            row |= {key: getattr(each, key) for key in _INDICATORS}
    return row


def render_csv(rolled: RollUp) -> bytes:
    """Render the table as CSV, in which an unknown figure is an empty cell."""
    rows = [list(map(row.get, COLUMN_TYPES)) for site in rolled.sites for row in site.rows]
    return spreadsheet_csv([list(COLUMN_TYPES), *rows])


def render_parquet(rolled: RollUp) -> bytes:
    """Render the table as Parquet."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = [(name, pa.type_for_alias(kind)) for name, kind in COLUMN_TYPES.items()]
    schema = pa.schema(columns, metadata={b"generator": IDENTIFIER})
    rows = [row for site in rolled.sites for row in site.rows]
    stream = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_pylist(rows, schema), stream)
    return bytes(stream.getvalue())
