"""`riskcore import-lopa`: drafts a site file from a LOPA worksheet or an Open-PHA study."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskcore.cli.inspect import SettingsOption, ZoneOption, check_zone
from riskcore.cli.output import Verbose, differing, say, write_missing
from riskcore.errors import InputError

if TYPE_CHECKING:
    from riskcore.starter.lopa.study import Study

ColumnsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADING",
        help="What a study's column holds, such as 'frequency=How often' or 'ipl=G'.",
    ),
]
PerYearOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="UNIT=N", help="How many of a frequency's unit come a year, such as 'batch=250'."
    ),
]


def import_lopa(
    file: Annotated[Path, typer.Argument(help="A worksheet in CSV or Excel, or an .opha file.")],
    output: Annotated[
        Path,
        typer.Option(metavar="SITE", help="The site file to write."),
    ] = Path("site.yaml"),
    columns: ColumnsOption = None,
    per_year: PerYearOption = None,
    timezone: ZoneOption = None,
    settings: SettingsOption = None,
    verbose: Verbose = False,
) -> None:
    """Draft a site file from a LOPA study, and list whatever was not imported."""
    from riskcore.starter.lopa.draft import draft_files, study_lines

    check_zone(timezone)
    if output.exists() or output.is_symlink():
        raise InputError(str(output), "already exists. Nothing was written.", "Name a new file.")
    study = read_with_options(file, settings, columns, per_year)
    files = draft_files(study, output, timezone)
    if taken := differing(output.parent, files):
        cause = "already exists. Nothing was written."
        raise InputError(str(taken[0]), cause, "Move it away, or name another site file.")
    write_missing(output.parent, files)

    for line in study_lines(study):
        say(line)
    count = len(study.scenarios)
    say(f"Wrote {output}, with {count:,} scenario{'s' * (count != 1)}.")
    for name in files.keys() - {output.name}:
        say(f"Wrote {output.parent / name}. Give each recommendation an owner and a due date.")
    say("The costs are placeholders, and the report says so until you edit them.")
    trial = shlex.quote(str(output.parent / "trial"))
    say(f"Next: riskcore run {shlex.quote(str(output))} --archive {trial}")


def read_with_options(
    file: Path, settings: list[str] | None, columns: list[str] | None, per_year: list[str] | None
) -> "Study":
    """Read a study as the options `--set`, `--column` and `--per-year` say."""
    from riskcore.data.inspection import parse_settings
    from riskcore.starter.lopa.draft import read_study
    from riskcore.starter.lopa.frequency import parse_counts
    from riskcore.starter.lopa.roles import parse_roles

    roles = parse_roles(columns or [])
    return read_study(file, parse_settings(settings or []), roles, parse_counts(per_year or []))
