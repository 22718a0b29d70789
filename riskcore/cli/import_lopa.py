"""`riskcore import-lopa`: drafts a site file from a LOPA worksheet or an Open-PHA study."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from riskcore.cli.inspect import SettingsOption, ZoneOption, check_zone
from riskcore.cli.output import Verbose, differing, say, write_missing
from riskcore.errors import InputError


def import_lopa(
    file: Annotated[Path, typer.Argument(help="A worksheet in CSV or Excel, or an .opha file.")],
    output: Annotated[
        Path,
        typer.Option(metavar="SITE", help="The site file to write."),
    ] = Path("site.yaml"),
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="ROLE=HEADING",
            help="What a column holds, such as 'frequency=How often' or 'ipl=G'.",
        ),
    ] = None,
    per_year: Annotated[
        list[str] | None,
        typer.Option(
            metavar="UNIT=N",
            help="How many of a frequency's unit come a year, such as 'batch=250'.",
        ),
    ] = None,
    timezone: ZoneOption = None,
    settings: SettingsOption = None,
    verbose: Verbose = False,
) -> None:
    """Draft a site file from a LOPA study, and list whatever was not imported."""
    from riskcore.data.inspection import parse_settings
    from riskcore.starter.lopa.draft import calculations, draft_actions, draft_site, read_study
    from riskcore.starter.lopa.frequency import parse_counts
    from riskcore.starter.lopa.roles import parse_roles
    from riskcore.starter.writing import slug

    check_zone(timezone)
    if output.exists() or output.is_symlink():
        raise InputError(str(output), "already exists. Nothing was written.", "Name a new file.")
    roles = parse_roles(columns or [])
    study = read_study(file, parse_settings(settings or []), roles, parse_counts(per_year or []))
    files = {}
    if actions := draft_actions(study):
        files[f"{slug(output.stem) or 'site'}-actions.csv"] = actions
    if taken := differing(output.parent, files):
        cause = "already exists. Nothing was written."
        raise InputError(str(taken[0]), cause, "Move it away, or name another site file.")
    listed = next(iter(files), "")
    files[output.name] = draft_site(study, output, timezone, listed).encode()
    write_missing(output.parent, files)

    for line in study.decisions + calculations(study):
        say(line)
    for place, why in study.not_imported:
        say(f"Not imported: {place}: {why}.")
    for warning in study.warnings:
        say(f"Warning: {warning}")
    count = len(study.scenarios)
    say(f"Wrote {output}, with {count:,} scenario{'s' * (count != 1)}.")
    if listed:
        say(f"Wrote {output.parent / listed}. Give each recommendation an owner and a due date.")
    say("The costs are placeholders, and the report says so until you edit them.")
    trial = shlex.quote(str(output.parent / "trial"))
    say(f"Next: riskcore run {shlex.quote(str(output))} --archive {trial}")
