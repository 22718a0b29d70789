"""`riskcore run`: assesses and publishes the months of one or more sites."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskcore.cli.output import Verbose, print_error, progress, say
from riskcore.errors import InputError
from riskcore.period import Period

if TYPE_CHECKING:
    from riskcore.config import Site
    from riskcore.pipeline.publishing import Published

ArchiveOption = Annotated[str, typer.Option(metavar="DIR", help="Where reports are published.")]
ArchiveToRead = Annotated[
    str | None,
    typer.Option(
        metavar="DIR",
        help="Read from its reports the months that a source lacks. By default 'reports', if any.",
    ),
]
Jobs = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Processes to use; by default, one a core.")
]

_DEFAULT_ARCHIVE = "reports"
_MAX_WARNINGS = 6
VERDICTS = {
    "acceptable": "acceptable",
    "tolerable": "tolerable if reduced",
    "intolerable": "INTOLERABLE",
    None: "not judged against a tolerance",
}


def run(
    sites: Annotated[list[Path], typer.Argument(metavar="SITE...", help="One or more site files.")],
    period: Annotated[
        str | None,
        typer.Option(
            metavar="YYYY-MM",
            help="A month, or a range such as 2025-01..2025-06. By default, the last full month.",
        ),
    ] = None,
    archive: ArchiveOption = _DEFAULT_ARCHIVE,
    jobs: Jobs = None,
    allow_unsigned: Annotated[
        bool,
        typer.Option("--allow-unsigned", help="Let an unsigned report supersede a signed one."),
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Assess each site's month and publish its report."""
    from riskcore.config import load_site

    if period is not None:
        Period.parse_range(period, "UTC")
    loaded: dict[str, Site] = {}
    status = 0
    for path in dict.fromkeys(sites):
        try:
            site = load_site(path)
            if loaded.setdefault(site.id.casefold(), site) is not site:
                raise site.error(f"another site has the id '{site.id}'.", "Change one.", "id")
        except InputError as error:
            print_error(error)
            status = 2
    months = [(site, _months(period, site.timezone)) for site in loaded.values()]
    raise typer.Exit(max(status, run_reports(months, archive, jobs, allow_unsigned)))


def existing_archive(archive: str | None) -> str | None:
    """Return the archive to read: the one named, or else the one that `run` uses by default."""
    if archive is None:
        return _DEFAULT_ARCHIVE if Path(_DEFAULT_ARCHIVE, "_archive.json").is_file() else None
    if "://" not in archive and not Path(archive).is_dir():
        raise InputError(archive, "is not an archive.", "Give the folder that 'run' publishes to.")
    return archive


def _months(period: str | None, timezone: str) -> list[Period]:
    if period is None:
        return [Period.last_full(timezone)]
    return [month.ended() for month in Period.parse_range(period, timezone)]


def run_reports(
    sites: list[tuple["Site", list[Period]]],
    archive: str,
    jobs: int | None,
    allow_unsigned: bool = False,
) -> int:
    """Publish the reports, print a summary of each, and return the exit status."""
    from riskcore.pipeline.batch import run_batch

    status = 0
    with progress("riskcore") as on_step:
        for outcome in run_batch(
            sites, archive, processes=jobs, on_step=on_step, allow_unsigned=allow_unsigned
        ):
            if isinstance(outcome, Exception):
                print_error(outcome)
                status = max(status, 2 if isinstance(outcome, InputError) else 1)
                continue
            _summarise(outcome)
            for unit_id, failure in outcome.failures.items():
                print_error(f"unit {unit_id} was not assessed. {failure.error()}")
                status = max(status, 1)
    return status


def _summarise(published: "Published") -> None:
    from riskcore.archive.overview import DRAFT_MEANING
    from riskcore.report.formats import money

    result = published.result
    incomplete = "" if result.complete else " (incomplete)"
    say(f"{result.name}, {result.period}")
    if result.draft:
        say(f"  Draft          {DRAFT_MEANING}")
    currency, drawn = result.currency, result.uncertainty
    ends = (drawn.annual_loss.low, drawn.annual_loss.high) if drawn else ()
    likely = " to ".join(money(end, currency, 2) for end in ends)
    verdict = "withheld, for lack of data" if result.verdict_withheld else VERDICTS[result.verdict]
    say(f"  Risk level     {money(result.annual_loss, currency)} a year (likely {likely})")
    say(f"  Verdict        {verdict}{incomplete}")
    say(f"  Expected loss  {money(result.expected_loss, currency)}{incomplete}")
    say(f"  Forecast loss  {money(result.forecast_loss or 0, currency)}")
    say(f"  Episodes       {result.episode_count}")
    sources = [("", result.notices), *((f"{unit.id}: ", unit.notices) for unit in result.units)]
    warnings = [p + n.text for p, notices in sources for n in notices if n.level == "warning"]
    for text in warnings[:_MAX_WARNINGS]:
        say(f"  Warning        {text}")
    if len(warnings) > _MAX_WARNINGS:
        say(f"                 and {len(warnings) - _MAX_WARNINGS} more, in the report")
    unchanged = "" if published.is_new else " (already published; the input has not changed)"
    say(f"  Report         {published.folder}/report.pdf{unchanged}")
    for text in published.remarks:
        say(f"  Note           {text}")
