"""The commands for getting started: `riskcore demo`, `init`, `check` and `schema`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from riskcore.cli.inspect import SettingsOption, ZoneOption, check_zone
from riskcore.cli.output import Verbose, differing, progress, say, write_missing
from riskcore.cli.run import ArchiveOption, Jobs, run_reports
from riskcore.errors import InputError, InputErrors
from riskcore.period import Period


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


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to set up.")],
    export: Annotated[
        Path | None,
        typer.Option("--from", metavar="EXPORT", help="Draft the variables from this data."),
    ] = None,
    timezone: ZoneOption = None,
    settings: SettingsOption = None,
    verbose: Verbose = False,
) -> None:
    """Write a commented site file, its schema and the DAG file."""
    from riskcore.starter import example_files, support_files

    command = ["riskcore", "run", str(folder / "site.yaml"), "--archive", str(folder / "trial")]
    if export:
        from riskcore.data.inspection import parse_settings
        from riskcore.starter.draft import draft_site

        check_zone(timezone)
        draft = draft_site(export, folder, timezone, parse_settings(settings or []))
        files = {"site.yaml": draft.text.encode()} | support_files()
        advice = [
            *(f"Warning: {warning}" for warning in draft.warnings),
            *draft.summary,
            "The limits and costs are placeholders, and the report says so until you edit them.",
        ]
        command += ["--period", str(draft.period)]
    elif timezone or settings:
        cause = "only apply to an export."
        raise InputError("--timezone and --set", cause, "Add --from EXPORT, or leave them out.")
    else:
        files = example_files() | support_files()
        advice = ["The data is simulated. Edit the site file to describe your own unit."]
    if taken := differing(folder, files):
        raise InputError(
            str(taken[0]),
            "already exists, and would be overwritten. Nothing was written.",
            "Choose another folder, or move the file away.",
        )
    write_missing(folder, files)
    for name in files:
        say(f"Wrote {folder / name}")
    for line in advice:
        say(line)
    say("Published reports are never removed, so try the site file in an archive of its own.")
    say(f"Next: {shlex.join(command)}")


def check(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    verbose: Verbose = False,
) -> None:
    """Validate a site file and its sources, and compute nothing."""
    from riskcore.config import load_site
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


def schema() -> None:
    """Print the site file's JSON Schema, which lets an editor complete and check it."""
    from riskcore.config.site import site_schema

    print(site_schema(), end="")
