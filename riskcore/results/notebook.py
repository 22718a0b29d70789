"""Shows a result in a notebook: its headline, and its records as DataFrames."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, get_args, get_origin

from riskcore._money import money
from riskcore.errors import InputError, suggest
from riskcore.results.decisions import VERDICT_NAMES
from riskcore.results.record import Record
from riskcore.results.scenarios import ScenarioResult
from riskcore.results.unit import EpisodeResult, Headline, UnitResult

if TYPE_CHECKING:
    import pandas as pd

_TABLES: dict[str, type[Record]] = {
    "units": UnitResult,
    "scenarios": ScenarioResult,
    "episodes": EpisodeResult,
}
_MAX_WARNINGS = 10


def headline(site: Headline, units: Sequence[UnitResult], currency: str) -> list[tuple[str, str]]:
    """Return the label and the text of each line: the level, the verdict and the warnings."""
    level = f"{money(site.annual_loss, currency)} a year"
    if site.uncertainty:
        ends = site.uncertainty.annual_loss
        level += f" (90% interval {money(ends.low, currency)} to {money(ends.high, currency)})"
    verdict = "Withheld, for lack of data" if site.verdict_withheld else "Not judged"
    warnings = [each.text for each in site.notices if each.level == "warning"]
    for unit in units:
        warnings += [f"{unit.name}: {n.text}" for n in unit.notices if n.level == "warning"]
    if (more := len(warnings) - _MAX_WARNINGS) > 0:
        warnings[_MAX_WARNINGS:] = [f"{more:,} more, in the units' notices."]
    return [
        ("Risk level", level),
        ("Verdict", VERDICT_NAMES[site.verdict] if site.verdict else verdict),
        ("Expected loss this month", money(site.expected_loss, currency)),
        *(("Warning", text) for text in warnings),
    ]


def as_html(lines: Sequence[tuple[str, str]]) -> str:
    """Write labelled lines as a table, in which users' text stays text."""
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    rows = [f"<tr>{cell('th', label)}{cell('td', escape(text))}</tr>" for label, text in lines]
    # The classes stop Jupyter from reading the text between two dollar signs as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'


def as_dataframe(units: Sequence[UnitResult], table: str) -> "pd.DataFrame":
    """Return the single values of the units, or of their scenarios or episodes."""
    import pandas as pd

    if table not in _TABLES:
        raise InputError("to_dataframe", f"'{table}' is not a table.", suggest(table, _TABLES))
    keys = [key for key, each in _TABLES[table].model_fields.items() if _is_single(each.annotation)]
    rows = [
        [unit.id, *(getattr(record, key) for key in keys)]
        for unit in units
        for record in ([unit] if table == "units" else getattr(unit, table))
    ]
    frame = pd.DataFrame(rows, columns=["unit", *keys])
    return frame.drop(columns="id") if table == "units" else frame


def _is_single(annotation: object) -> bool:
    """Tell whether a key's type is neither a record nor a collection."""
    if get_origin(annotation) in (list, dict):
        return False
    if isinstance(annotation, type):
        return not issubclass(annotation, Record)
    return all(map(_is_single, get_args(annotation)))
