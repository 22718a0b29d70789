"""`riskcore roll-up`: reviews some months of one or many sites, from the archive alone."""

from pathlib import Path
from typing import Annotated

import typer

from riskcore.cli.output import Verbose, export_ending, print_error, say, write_whole
from riskcore.cli.token import sites_of
from riskcore.cli.verify import Trust, trusted_certificates
from riskcore.errors import InputError, suggest


def roll_up(
    archive: Annotated[str, typer.Argument(help="Where the reports are published.")],
    period: Annotated[
        str, typer.Option(metavar="A..B", help="The months, such as 2025-01..2025-12.")
    ],
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="A .pdf, or a flat table as .csv or .parquet.")
    ],
    site: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A site to include. By default, all.")
    ] = None,
    trust: Trust = None,
    verbose: Verbose = False,
) -> None:
    """Make one review of some months and sites, from their verified reports."""
    from riskcore.archive import roll_up as gathering
    from riskcore.archive.store import Archive
    from riskcore.report.roll_up import SUFFIXES, render_roll_up

    suffix = export_ending(output, SUFFIXES)
    known = sites_of(archive)
    for unknown in sorted(set(site or ()) - set(known)):
        raise InputError("--site", f"the archive has no '{unknown}'.", suggest(unknown, known))
    _check_output(output, archive)
    chosen = list(dict.fromkeys(site or known))
    rolled = gathering.roll_up(Archive(archive), chosen, period, trusted_certificates(trust))
    if not any(each.used or each.faults for each in rolled.sites):
        cause = f"has no report in force on {rolled.span}. Nothing was written."
        raise InputError(archive, cause, "Give other months, or publish these first.")
    write_whole(output, render_roll_up(rolled, suffix))
    for each in rolled.sites:
        say(f"{each.name} ({each.id}): {len(each.used)} of {len(rolled.periods)} months used")
        for matter, months in each.caveats().items():
            say(f"  {matter}: {months}")
        for fault in each.faults:
            print_error(fault)
    say(f"Wrote {output}")
    raise typer.Exit(1 if any(each.faults for each in rolled.sites) else 0)


def _check_output(output: Path, archive: str) -> None:
    """Refuse to write into the archive, or over anything but an earlier roll-up."""
    from riskcore.report.roll_up import is_roll_up

    if output.resolve().is_relative_to(Path(archive).resolve()):
        cause = "is inside the archive, which would then fail its check."
        raise InputError(str(output), cause, "Name a file outside it.")
    try:
        is_free = not output.exists() or is_roll_up(output.read_bytes())
    except OSError:
        is_free = False
    if not is_free:
        cause = "already exists, and is not a roll-up. Nothing was written."
        raise InputError(str(output), cause, "Choose another name, or remove that file.")
