"""`riskcore approve` and `riskcore withdraw`: record a sign-off, or a withdrawal."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskcore._text import listed
from riskcore.cli.output import Verbose, say
from riskcore.errors import InputError

if TYPE_CHECKING:
    from riskcore.archive.reviewing import Recorded
    from riskcore.archive.signing import Signer

PASSWORD_VARIABLE = "RISKCORE_KEY_PASSWORD"

ReportFolder = Annotated[
    str, typer.Argument(help="A report's folder in the archive, such as reports/north/2025-03/r1.")
]
Certificate = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help=f"Sign with this PKCS #12 or PEM file. Its password is ${PASSWORD_VARIABLE}.",
    ),
]
Key = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The private key, if it is a file of its own.")
]
SiteFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Sign with the certificate of this site file.")
]


def approve(
    folder: ReportFolder,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves it.")],
    comment: Annotated[str, typer.Option(metavar="TEXT", help="Kept with the approval.")] = "",
    certificate: Certificate = None,
    key: Key = None,
    site: SiteFile = None,
    verbose: Verbose = False,
) -> None:
    """Record that a revision was reviewed and approved. The report stays unchanged."""
    from riskcore.archive import reviewing
    from riskcore.archive.overview import DRAFT_MEANING

    signer = _signer(certificate, key, site)
    recorded = reviewing.approve(folder, by, comment, signer)
    _print_review(f"Approved by {recorded.entry.by}", recorded, signer)
    if recorded.is_draft:
        say(f"  This report is a draft. {DRAFT_MEANING}")
    if signer is None:
        say("  Not signed: this shows that someone who can write to the archive gave that name,")
        say("  not that this person agreed. To sign, add --certificate FILE.")


def withdraw(
    folder: ReportFolder,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Shown wherever it is listed.")],
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who withdraws it.")] = None,
    certificate: Certificate = None,
    key: Key = None,
    site: SiteFile = None,
    verbose: Verbose = False,
) -> None:
    """Take a revision out of force, for good. Nothing is deleted."""
    from riskcore.archive import reviewing

    signer = _signer(certificate, key, site)
    recorded = reviewing.withdraw(folder, reason, by, signer)
    _print_review("Withdrawn", recorded, signer)
    for name in recorded.entry.damage:
        say(f"  Damage recorded: {name}")
    period = recorded.entry.report.period
    if current := recorded.ledger.in_force(period):
        say(f"  In force: {current.folder}")
    else:
        say(f"  {period} has no report in force. Publish one: riskcore run SITE --period {period}")
    if later := [entry.period for entry in recorded.ledger.outdated_by(period)]:
        say(f"  Outdated, since they compare themselves with it: {listed(later)}. Run them again.")


def _print_review(done: str, recorded: "Recorded", signer: "Signer | None") -> None:
    entry = recorded.entry
    say(f"{done}: {entry.report_folder}{'' if recorded.is_new else ' (already recorded)'}")
    if entry.text:
        say(f"  {'Comment' if entry.kind == 'approval' else 'Reason'}: {entry.text}")
    say(f"  Recorded in {entry.folder}, digest {entry.review}")
    if signer:
        say(f"  Signed by {signer.name}")


def _signer(certificate: Path | None, key: Path | None, site: Path | None) -> "Signer | None":
    """Load the key that the options name, if they name one."""
    if certificate and site:
        raise InputError("--certificate and --site", "both name a key.", "Give one of them.")
    if key and not certificate:
        raise InputError("--key", "needs its certificate.", "Add --certificate FILE.")
    if not (certificate or site):
        return None
    from riskcore.archive.signing import Signer
    from riskcore.config import load_site
    from riskcore.config.publishing import Signing

    if site:
        loaded = load_site(site)
        if loaded.signing is None:
            raise loaded.error("has no 'signing'.", "Add it, or give --certificate FILE.")
        return Signer(loaded.signing)
    password = f"${{{PASSWORD_VARIABLE}}}" if PASSWORD_VARIABLE in os.environ else None
    settings = {"certificate": certificate, "key": key, "password": password}
    try:
        return Signer(Signing.model_validate(settings))
    except InputError as error:
        fix = error.fix.replace("'password'", PASSWORD_VARIABLE).replace("'key'", "--key FILE")
        raise InputError("--certificate", error.cause, fix) from None
