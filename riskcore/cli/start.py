"""The commands for getting started: `riskcore demo`, `example`, `init`, `check` and `schema`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from riskcore._text import first_few
from riskcore.cli.import_lopa import ColumnsOption, PerYearOption, read_with_options
from riskcore.cli.inspect import SettingsOption, ZoneOption, check_zone
from riskcore.cli.output import Verbose, differing, progress, say, write_missing
from riskcore.cli.run import ArchiveOption, Jobs, run_reports
from riskcore.errors import InputError, InputErrors
from riskcore.period import Period

_MAX_PLACES = 10


def demo(
    folder: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the site file and its data are written.")
    ] = Path("demo"),
    archive: ArchiveOption = "reports",
    until: Annotated[str, typer.Option(metavar="YYYY-MM", help="The last month.")] = "2025-12",
    months: Annotated[int, typer.Option(min=0, max=12, help="How many months to publish.")] = 3,
    jobs: Jobs = None,
    verbose: Verbose = False,
) -> None:
    """Simulate a small refinery and publish its reports."""
    with progress("demo") as on_step:
        on_step("simulating three units")
        from riskcore.config import load_site
        from riskcore.config.overrides import edited
        from riskcore.demo.refinery import BEFORE_THE_EDIT, TIMEZONE, refinery_files

        last = Period.parse(until, TIMEZONE)
        files = refinery_files(last)
    kept = differing(folder, files)
    for path in kept:
        say(f"Kept {path}, which differs from the demo's own. Delete it to start afresh.")
    write_missing(folder, files)
    site = load_site(folder / "site.yaml")
    before = site if kept else edited(site, BEFORE_THE_EDIT, "the demo's earlier months")
    periods = [Period.parse(until, site.timezone).shifted(n) for n in range(1 - months, 1)]
    say(f"The simulated site is {folder / 'site.yaml'}. One cost is edited before its last month.")
    raise typer.Exit(run_reports([(before, periods[:-1]), (site, periods[-1:])], archive, jobs))


def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")] = Path(),
    verbose: Verbose = False,
) -> None:
    """Write the tutorial's simulated export, LOPA worksheet and proof-test log."""
    from riskcore.starter import tutorial_files

    _write_new(folder, tutorial_files())


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to set up.")],
    export: Annotated[
        Path | None,
        typer.Option("--from", metavar="EXPORT", help="Draft the variables from this data."),
    ] = None,
    study: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draft the scenarios from this LOPA or Open-PHA study."),
    ] = None,
    matches: Annotated[
        list[str] | None,
        typer.Option("--match", metavar="IPL=TAG", help="An IPL's tag in the export."),
    ] = None,
    columns: ColumnsOption = None,
    per_year: PerYearOption = None,
    timezone: ZoneOption = None,
    settings: SettingsOption = None,
    study_settings: Annotated[
        list[str] | None,
        typer.Option(
            "--study-set", metavar="KEY=VALUE", help="As --set, for a study beside an export."
        ),
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Write a commented site file, its schema and the DAG files."""
    from riskcore.data.inspection import parse_settings
    from riskcore.starter import SCHEMA_LINE, example_files, support_files

    if matches and not (export and study):
        raise InputError("--match", "needs an export and a study.", "Give --from and --study.")
    if not study and (columns or per_year or study_settings):
        place = "--column, --per-year and --study-set"
        raise InputError(place, "only apply to a study.", "Add --study FILE, or leave them out.")
    check_zone(timezone)
    site = folder / "site.yaml"
    command = ["riskcore", "run", str(site), "--archive", str(folder / "trial")]
    if study:
        from riskcore.starter.joining import join
        from riskcore.starter.lopa.draft import draft_files, study_lines

        # The study's reader words its advice for import-lopa, where --set is the study's.
        option = "--study-set " if export else "--set "
        own = [*(study_settings or []), *([] if export else settings or [])]
        try:
            read = read_with_options(study, own, columns, per_year)
        except InputError as error:
            parts = (error.place, error.cause, error.fix)
            raise InputError(*(part.replace("--set ", option) for part in parts)) from None
        data = None
        proposals: list[str] = []
        if export:
            of_export = parse_settings(settings or [])
            data, proposals = join(
                read, export, folder, timezone or "UTC", of_export, matches or []
            )
        files = draft_files(read, site, timezone, data)
        files[site.name] = SCHEMA_LINE + files[site.name]
        advice = [line.replace("--set ", option) for line in study_lines(read)] + proposals
        command += ["--period", str(data.period)] if data else []
    elif export:
        from riskcore.starter.draft import draft_site

        draft = draft_site(export, folder, timezone, parse_settings(settings or []))
        files = {site.name: draft.text.encode()}
        advice = [*(f"Warning: {warning}" for warning in draft.warnings), *draft.summary]
        command += ["--period", str(draft.period)]
    elif timezone or settings:
        fix = "Add --from EXPORT or --study FILE, or leave them out."
        raise InputError("--timezone and --set", "only apply to an export or a study.", fix)
    else:
        files = example_files()
        advice = ["The data is simulated. Edit the site file to describe your own unit."]
    _write_new(folder, files | support_files())
    for line in advice:
        say(line)
    if export or study:
        say("The report is a draft while there are placeholders. 'riskcore check' lists them.")
    say("Published reports are never removed, so try the site file in an archive of its own.")
    say(f"Next: {shlex.join(command)}")


def _write_new(folder: Path, files: dict[str, bytes]) -> None:
    """Write all the files, or none if that would overwrite one."""
    if taken := differing(folder, files):
        raise InputError(
            str(taken[0]),
            "already exists, and would be overwritten. Nothing was written.",
            "Choose another folder, or move the file away.",
        )
    write_missing(folder, files)
    for name in files:
        say(f"Wrote {folder / name}")


def check(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    verbose: Verbose = False,
) -> None:
    """Validate a site file and its sources, and list its placeholders. Computes nothing."""
    from riskcore.config import load_site
    from riskcore.config.placeholders import next_steps
    from riskcore.data.records.actions import read_actions
    from riskcore.pipeline.validate import check_site, check_unit, signer_of

    loaded = load_site(site)
    check_site(loaded)
    lines, errors = [], []
    with progress(loaded.id) as on_step:
        for unit in loaded.units:
            on_step(f"checking {unit.id}")
            try:
                lines += [f"{unit.id}: {line}" for line in check_unit(loaded, unit)]
            except InputError as error:
                errors.append(error)
        if loaded.actions:
            on_step("checking the action list")
            try:
                read = read_actions(loaded, None)
                still_open = sum(action.closed is None for action in read.actions)
                lines.append(f"Actions: {len(read.actions):,} listed, {still_open:,} of them open.")
                lines += [f"Actions: {notice.text}" for notice in read.notices]
            except InputError as error:
                errors.append(error)
    if (signer := signer_of(loaded)) and (warning := signer.expiry_warning()):
        lines.append(f"Warning: {warning}")
    for line in lines:
        say(line)
    if errors:
        raise InputErrors(errors)
    say(f"{site} is valid.")
    steps = next_steps(loaded)
    say("Still to do, most important first:" if steps else "No placeholder is left.")
    for number, step in enumerate(steps, start=1):
        say(f"{number}. {step.advice}")
        say("     " + first_few(step.places, _MAX_PLACES, "\n     ", "\n     "))


def schema() -> None:
    """Print the site file's JSON Schema, which lets an editor complete and check it."""
    from riskcore.config.site import site_schema

    print(site_schema(), end="")
