"""`riskcore what-if`: shows what a change to one unit would do to its figures."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskcore.cli.output import AsJson, Verbose, progress, say
from riskcore.cli.run import VERDICTS, ArchiveToRead, existing_archive
from riskcore.errors import InputError, suggest
from riskcore.period import Period

if TYPE_CHECKING:
    from riskcore.config import Site, Unit
    from riskcore.risk.unit_result import UnitSummary

_LABELS = {
    "expected_loss": "Expected loss",
    "forecast_loss": "Forecast loss",
    "annual_loss": "Risk level, a year",
    "annual_fatalities": "Fatalities, a year",
    "expected_fatalities": "Expected fatalities",
    "episodes": "Episodes",
    "verdict": "Verdict",
}


def what_if(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Such as barriers.trip.probability=0.005. Repeatable.",
        ),
    ] = None,
    options: Annotated[
        list[str] | None,
        typer.Option("--option", metavar="ID", help="One of the unit's options. Repeatable."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="ID", help="Needed if the site has several units.")
    ] = None,
    period: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="By default, the last full month.")
    ] = None,
    archive: ArchiveToRead = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Show what a change to one unit would do to its figures, and publish nothing."""
    from riskcore.config import load_site
    from riskcore.config.overrides import edited
    from riskcore.pipeline.what_if import assess_change
    from riskcore.risk.cost_benefit import check_backups, with_option

    loaded = load_site(site)
    zone = loaded.timezone
    month = Period.last_full(zone) if period is None else Period.parse(period, zone)
    if not changes and not options:
        raise InputError("what-if", "no change is given.", "Add --set KEY=VALUE or --option ID.")
    before = after = _only_unit(loaded, unit)
    backups: dict[str, float] = {}
    for key in dict.fromkeys(options or ()):
        if key not in before.options:
            raise InputError("--option", f"'{key}' is not an option.", suggest(key, before.options))
        after = with_option(after, before.options[key])
        for barrier, probability in before.options[key].backup.items():
            backups[barrier] = backups.get(barrier, 1) * probability
    after = edited(after, dict(map(_parse_change, changes or ())), "--set")
    for key in options or ():
        check_backups(after, before.options[key])
    with progress("what-if") as on_step:
        results = assess_change(
            loaded, month, (before, after), backups, on_step, existing_archive(archive)
        )
    figures = {"before": _figures(results[0], loaded), "after": _figures(results[1], loaded)}
    heading = {"site": loaded.id, "unit": before.id, "period": str(month)}
    if as_json:
        print(json.dumps(heading | {"currency": loaded.currency} | figures, indent=2))
        return
    say(f"{f'{before.title}, {month}':<22}  {'As it is':>22}  {'With the change':>22}")
    for key, label in _LABELS.items():
        was, now = (_shown(key, figures[when][key], loaded.currency) for when in figures)
        say(f"{label:<22}  {was:>22}  {now:>22}")
    say("Nothing was published.")


def _only_unit(site: "Site", unit_id: str | None) -> "Unit":
    if unit_id is None and len(site.units) > 1:
        ids = ", ".join(unit.id for unit in site.units)
        raise InputError(
            "what-if", "the site has several units.", f"Add --unit, with one of: {ids}."
        )
    return site.unit(unit_id or site.units[0].id)


def _parse_change(text: str) -> tuple[str, Any]:
    from riskcore.yaml_schema.parsing import parse_tree

    key, _, value = text.partition("=")
    if not key.strip() or not value.strip():
        fix = "Write KEY=VALUE, such as variables.temperature.high=380; KEY=null removes a key."
        raise InputError("--set", f"'{text}' is not a change.", fix)
    return key.strip(), parse_tree(value, f"--set {key}").tree


def _figures(result: "UnitSummary", site: "Site") -> dict[str, Any]:
    from riskcore.risk.aggregation import judge_site

    verdict = judge_site(site, [result]).verdict if len(site.units) == 1 else result.verdict
    return {
        "expected_loss": result.expected_loss,
        "forecast_loss": result.forecast_loss,
        "annual_loss": result.annual_loss,
        "annual_fatalities": result.annual_fatalities,
        "annual_expected_loss": result.annual_loss if result.has_level else None,
        "expected_fatalities": result.expected_fatalities,
        "episodes": result.episode_count,
        "verdict": verdict,
    }


def _shown(key: str, value: Any, currency: str) -> str:
    from riskcore.report.formats import money

    if value is None:
        return "-"
    if key == "verdict":
        return VERDICTS[value]
    return money(value, currency) if key.endswith("loss") else f"{value:.3g}"
