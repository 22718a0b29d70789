"""`riskcore backtest`: shows how a site's figures would have behaved over past months."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskcore.cli.output import (
    AsJson,
    Verbose,
    export,
    export_ending,
    print_error,
    progress,
    say,
    say_json,
    say_table,
)
from riskcore.cli.run import ArchiveToRead, existing_archive
from riskcore.errors import InputError
from riskcore.period import Period

if TYPE_CHECKING:
    from riskcore.results.backtest import Backtest, BacktestMonth, BacktestSeries, NextMonthErrors

_BAR_WIDTH = 20
_COLUMNS = ["Month", "Episodes", "Expected loss", "Forecast loss", "Risk level", "90% interval"]


def backtest(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    period: Annotated[
        str, typer.Option(metavar="A..B", help="The months, such as 2025-01..2025-12.")
    ],
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw a chart, as .svg or .png.")
    ] = None,
    archive: ArchiveToRead = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Replay past months as 'run' would, and publish nothing."""
    from riskcore.config import load_site
    from riskcore.pipeline.backtest import backtest as replay

    loaded = load_site(site)
    periods = [month.ended() for month in Period.parse_range(period, loaded.timezone)]
    if chart:
        _check_chart(chart)
    with progress("backtest") as on_step:
        outcome = replay(loaded, periods, existing_archive(archive), on_step)
    if as_json:
        say_json(outcome.model_dump(mode="json"))
    else:
        for series in outcome.shown:
            _show(series, outcome.currency)
        say("Nothing was published.")
    if chart:
        _draw(outcome, chart)
    failed = [(key, m) for key, unit in outcome.units.items() for m in unit.months if m.error]
    for unit_id, month in failed:
        print_error(f"unit {unit_id} was not assessed for {month.period}. {month.error}")
    raise typer.Exit(1 if failed else 0)


def _check_chart(path: Path) -> None:
    """Refuse a chart's file before the long work, not after."""
    export_ending(path, [".svg", ".png"])
    if path.exists():
        raise InputError(str(path), "already exists.", "Choose another name, or remove that file.")
    if not os.access(path.absolute().parent, os.W_OK):
        raise InputError(str(path), "cannot be written.", "Choose a folder that you can write to.")


def _draw(outcome: "Backtest", path: Path) -> None:
    from riskcore.report.charts.level import backtest_chart

    export(path, backtest_chart(outcome, path.suffix.lower()[1:]))


def _show(series: "BacktestSeries", currency: str) -> None:
    highest = max(month.annual_loss or 0 for month in series.months)
    say(series.name)
    say_table(
        [*_COLUMNS, "Verdict", "Risk level, drawn"],
        [_row(month, currency, highest) for month in series.months],
    )
    say()
    if series.warning_skill is not None:
        say(f"Warning skill: {series.warning_skill:.2f} (0 is the base rate, and 1 is perfect)")
    say(_next_month(series.next_month, currency))
    months_by_code: dict[str, list[str]] = {}
    for month in series.months:
        for notice in month.warnings:
            if notice.code == "level_changed":
                say(f"{month.period}: {notice.text}")
            else:
                months_by_code.setdefault(notice.code, []).append(month.period)
    if months_by_code:
        counts = ", ".join(f"{code} ({len(set(m))})" for code, m in months_by_code.items())
        say(f"Months with other warnings, which --json gives in full: {counts}")
    say()


def _next_month(errors: "NextMonthErrors | None", currency: str) -> str:
    from riskcore.report.formats import money

    if errors is None or errors.level_error is None or errors.plain_mean_error is None:
        return (
            "Too few months to compare the risk level with a plain twelve-month mean: replay at "
            "least five in a row whose data covers half the month or more."
        )
    outcome = "better" if errors.level_error < errors.plain_mean_error else "no better"
    text = (
        f"The risk level foretold the next month's expected loss {outcome} than a plain "
        f"twelve-month mean. A twelfth of it was off by {money(errors.level_error, currency)}, and "
        f"the mean by {money(errors.plain_mean_error, currency)} (root mean square); it was the "
        f"closer in {errors.level_closer} of {errors.months} months."
    )
    if errors.short_means:
        text += f" For {errors.short_means} of them, under twelve months had been replayed."
    return text


def _row(month: "BacktestMonth", currency: str, highest: float) -> list[str | float | None]:
    from riskcore.report.formats import money

    if month.annual_loss is None or month.interval is None:
        return [month.period, *[None] * (len(_COLUMNS) - 1), "not assessed", ""]
    amounts = month.expected_loss or 0, month.forecast_loss or 0, month.annual_loss
    return [
        month.period,
        month.episodes,
        *(money(amount, currency) for amount in amounts),
        f"{money(month.interval.low, currency, 2)} to {money(month.interval.high, currency, 2)}",
        month.verdict,
        "#" * round(_BAR_WIDTH * month.annual_loss / highest) if highest else "",
    ]
