"""`riskcore verify`: checks that published reports are as they were issued."""

import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskcore._text import first_few
from riskcore.cli.output import Verbose, say
from riskcore.errors import InputError

if TYPE_CHECKING:
    from riskcore.archive.report_checks import VerificationFindings

_MAX_NAMED = 24

Trust = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Require a signature that this certificate vouches for."),
]
OriginalArchive = Annotated[
    str | None, typer.Option(metavar="DIR", help="The archive from which it was copied.")
]


def verify(
    path: Annotated[str, typer.Argument(help="A PDF, a report's folder, an archive or a bundle.")],
    archive: OriginalArchive = None,
    trust: Trust = None,
    expect: Annotated[
        list[str] | None,
        typer.Option(metavar="DIGEST", help="A digest, noted earlier, that must be found."),
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Check that published reports are as they were issued."""
    from riskcore.archive import verification

    expected = tuple(each.strip().lower() for each in expect or ())
    for each in expected:
        if not re.fullmatch("[0-9a-f]{64}", each):
            raise InputError("--expect", f"'{each}' is not a SHA-256.", "Give all 64 digits.")
    findings = verification.verify(
        path, archive=archive, trusted=trusted_certificates(trust), expected=expected
    )
    print_findings(findings)
    raise typer.Exit(1 if findings.faults else 0)


def trusted_certificates(paths: list[Path] | None) -> tuple[bytes, ...]:
    """Read the certificates that `--trust` names, as DER."""
    if not paths:
        return ()
    from riskcore.archive.signatures import read_trusted

    return read_trusted(paths)


def print_findings(findings: "VerificationFindings") -> None:
    """Print the outcome of a verification, and what it could not check."""
    from riskcore.archive.overview import DRAFT_MEANING

    count = len(findings.reports)
    what = f"{count:,} report{'s' * (count != 1)}"
    if count == 1:
        what = next(iter([*findings.identities.values(), *findings.standing]), what)
    if withdrawn := sum(bool(standing.withdrawals) for standing in findings.standing.values()):
        what += ", which is WITHDRAWN" if count == 1 else f", {withdrawn:,} of them withdrawn"
    if findings.faults:
        say(f"FAILED: {len(findings.faults):,} fault{'s' * (len(findings.faults) > 1)} in {what}")
    else:
        say(f"Verified: {f'{findings.only} of ' if findings.only else ''}{what}")
    lines = [str(fault) for fault in findings.faults]
    for signature, number in Counter(findings.signatures.values()).items():
        share = f" ({number:,} of {count:,})" if count > 1 else ""
        whom = f"{signature.signer}{', trusted' if signature.trusted else ''}"
        lines += [f"Signed{share} by {whom}", f"  certificate {signature.fingerprint}"]
    if findings.drafts:
        drafts = first_few(sorted(set(findings.drafts)), _MAX_NAMED)
        lines.append(f"Draft: {drafts}. {DRAFT_MEANING}")
    lines += approval_lines(findings)
    for site, (folder, sha256) in findings.newest.items():
        lines.append(f"Newest: {folder}, manifest {sha256}")
        if site in findings.newest_review:
            lines.append("Newest review: {}, digest {}".format(*findings.newest_review[site]))
    if count == 1 and not findings.newest:
        lines += [f"Manifest: {sha256}" for sha256 in findings.reports.values() if sha256]
    lines += [f"Note: {text}" for text in findings.notes]
    lines += [f"Not checked: {text}" for text in findings.unchecked]
    for line in lines:
        say("  " + line.encode(errors="backslashreplace").decode().replace("\n", "\\n"))


def approval_lines(findings: "VerificationFindings") -> list[str]:
    """Say who approved which revision, and which of those that matter nobody has approved."""
    lines, unapproved = [], []
    for folder, standing in sorted(findings.standing.items()):
        state = "" if standing.in_force else " (no longer in force)"
        lines += [f"Approval: {folder}{state} was {approval}" for approval in standing.approvals]
        if not standing.approvals and (standing.in_force or len(findings.standing) == 1):
            unapproved.append(folder)
    if unapproved:
        lines.append(f"Approval: nobody has approved {first_few(unapproved, _MAX_NAMED)}")
    return lines
