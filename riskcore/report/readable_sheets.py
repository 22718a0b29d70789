"""Chooses the rows of the workbook's first sheets, which are made to be read."""

from collections.abc import Iterator
from math import prod
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name

from riskcore._ranking import TIE_RELATIVE
from riskcore._text import name_or_label
from riskcore.report import chapters, scenarios, summary
from riskcore.report.names import Names
from riskcore.results import Result, UnitResult
from riskcore.results.decisions import VERDICT_NAMES
from riskcore.results.scenarios import ScenarioResult
from riskcore.results.unit import Headline

Row = dict[str, Any]
FIRST_ROW = 3  # as Excel counts, after the title and the headings
DRAFT = "DRAFT: these figures rest on placeholders, and are not the plant's own."
_LOPA_COLUMNS = (
    "Unit",
    "Scenario",
    "Worst end state",
    "Frequency, a year",
    "Frequency as stated",
    "Consequence no.",
    "Frequency of all its causes",
    "Target, a year",
    "Target met",
    "Risk level, a year",
    "No. in the study",
    "Basis",
)


class Formula(NamedTuple):
    """A formula of riskcore's own, and its value for readers that do not calculate."""

    text: str
    value: float | str


class Sheet(NamedTuple):
    """A sheet, and what the contents say of it."""

    name: str
    holds: str
    rows: list[Row]


def readable_sheets(result: Result) -> list[Sheet]:
    """Return the summary, the scenarios, the barriers and the episodes, where there are any."""
    units = [chapter.unit for chapter in chapters.plan(result)]
    barriers = [row for unit in units for row in _barriers(unit)]
    sheets = [
        Sheet("Report summary", "The main figures, what to do and the warnings", _summary(result)),
        Sheet("LOPA scenarios", "Each scenario's LOPA line, as formulas", _lopa_lines(units)),
        Sheet("Barrier list", "Each barrier's PFD, as designed and as operated", barriers),
        Sheet("Episode list", "The month's episodes and their expected loss", _episodes(units)),
    ]
    return [sheet for sheet in sheets if sheet.rows]


def _summary(result: Result) -> list[Row]:
    rows = [_figures("Whole site" if result.complete else "Site, incomplete", result)]
    rows += [_figures(chapter.unit.name, chapter.unit) for chapter in chapters.plan(result)]
    rows += [{"Item": each.name, "Verdict": "Not assessed"} for each in result.not_assessed]
    if result.priorities:
        rows += [{}, {"Item": "What to do, and what it takes off the risk level"}]
    for each in result.priorities:
        text = f"{each.unit_name}: {each.text}"
        rows.append({"Item": text, "Risk level, a year": -each.annual_loss_removed})
    if warnings := summary.all_warnings(result):
        rows += [{}, {"Item": "Warnings"}]
    return rows + [{"Item": ": ".join(filter(None, [each.about, each.text]))} for each in warnings]


def _figures(name: str, figures: Headline) -> Row:
    interval = figures.uncertainty.annual_loss if figures.uncertainty else None
    return {
        "Item": name,
        "Risk level, a year": figures.annual_loss,
        "Verdict": VERDICT_NAMES[figures.verdict] if figures.verdict else "Not judged",
        "Likely from (5%)": interval.low if interval else None,
        "Likely to (95%)": interval.high if interval else None,
        "Risk level as designed": figures.annual_loss_as_designed,
        "Previous risk level": figures.level_change.previous if figures.level_change else None,
        "Fatalities, a year": figures.annual_fatalities,
        "Expected loss this month": figures.expected_loss,
    }


def _lopa_lines(units: list[UnitResult]) -> list[Row]:
    lines = [(unit, each) for unit in units for each in unit.scenarios if each.calculation]
    consequences: dict[tuple[str, object], int] = {}
    rows = []
    for row, (unit, scenario) in enumerate(lines, start=FIRST_ROW):
        is_sum = scenario.consequence and scenario.target
        key = (unit.id, scenario.consequence if is_sum else (scenario.id,))
        consequence = consequences.setdefault(key, len(consequences) + 1)
        rows.append(_lopa_line(unit, scenario, row, consequence))
    return rows


def _lopa_line(unit: UnitResult, scenario: ScenarioResult, row: int, consequence: int) -> Row:
    """Write one scenario in row `row`, with a name, a stated and a used value for each factor."""
    factors = scenario.calculation

    def product(offset: int, values: list[float]) -> Formula:
        columns = (len(_LOPA_COLUMNS) + 3 * position + offset for position in range(len(values)))
        return Formula("=" + "*".join(f"{xl_col_to_name(x)}{row}" for x in columns), prod(values))

    stated = [each.stated for each in factors if each.stated is not None]
    used = product(2, [each.factor for each in factors])
    cells = dict.fromkeys(_LOPA_COLUMNS) | {
        "Unit": unit.name,
        "Scenario": scenarios.title(unit, scenario),
        "Worst end state": scenarios.end_states(scenario)[-1][0],
        "Frequency, a year": used,
        "Frequency as stated": product(1, stated) if len(stated) == len(factors) else None,
        "Consequence no.": consequence,
        "Risk level, a year": scenario.annual_loss,
        "No. in the study": scenario.number or None,
        "Basis": scenario.basis or "No basis given",
    }
    if target := scenario.target:
        reached = used.value if target.reached is None else target.reached
        test = f'=IF(G{row}*(1-{TIE_RELATIVE:G})<=H{row},"Yes","No")'
        cells["Frequency of all its causes"] = Formula(f"=SUMIF(F:F,F{row},D:D)", reached)
        cells["Target, a year"] = target.frequency
        cells["Target met"] = Formula(test, "Yes" if target.met else "No")
    for number, each in enumerate(factors, start=1):
        cells[f"Factor {number}"] = each.name
        cells[f"Factor {number}, stated"] = each.stated
        cells[f"Factor {number}, as used"] = each.factor
    return cells


def _barriers(unit: UnitResult) -> Iterator[Row]:
    tests = unit.health.inspections if unit.health else []
    for key, barrier in unit.barriers.items():
        function = barrier.function
        overdue = [test.overdue_days for test in tests if test.barrier == key]
        costs = [cost.annual_loss for cost in unit.discipline_costs if cost.barrier == key]
        yield {
            "Unit": unit.name,
            "Barrier": name_or_label(key, barrier.name),
            "PFD as designed": barrier.as_designed,
            "PFD as operated": barrier.as_operated,
            "What makes the difference": scenarios.upkeep(unit, [key]) or None,
            "Adds to the risk level as designed": sum(costs) if costs else None,
            "PFD this month": barrier.posterior,
            "Required SIL": function.required_sil if function else None,
            "SIL as designed": function.as_designed.sil if function else None,
            "SIL as operated": function.as_operated.sil if function else None,
            "Days its test is overdue": max(overdue, default=None),
            "Hours bypassed this month": barrier.bypassed_hours,
            "Unexplained missed trips": len(function.suspected_failures) if function else None,
            "Basis": barrier.basis or "No basis given",
        }


def _episodes(units: list[UnitResult]) -> list[Row]:
    names = {unit.id: Names([unit]) for unit in units}
    return [
        {
            "Unit": unit.name,
            "Start": episode.start,
            "End": episode.end,
            "Hours": episode.hours,
            "Variable": names[unit.id].variable(episode.variable),
            "Peak": episode.peak,
            "Limit": episode.limit,
            "Side": episode.side,
            "Demands": episode.demands,
            "Expected loss": episode.expected_loss,
        }
        for unit in units
        for episode in chapters.all_episodes(unit)
    ]
