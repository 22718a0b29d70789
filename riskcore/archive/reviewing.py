"""Records the approval or the withdrawal of a published revision, which itself stays unchanged."""

import contextlib
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Literal

from riskcore.archive.commit import MAX_RACES, commit_review, recovered_ledger
from riskcore.archive.ledger_checks import check_revision, check_successor
from riskcore.archive.manifest import (
    MANIFEST,
    PERIOD,
    REVISION,
    SIGNATURE,
    DamagedError,
    LedgerEntry,
    Review,
    ReviewEntry,
)
from riskcore.archive.overview import read_overview
from riskcore.archive.report_checks import Fault, ReportChecks, Standing
from riskcore.archive.review_checks import belongs_to, is_excused
from riskcore.archive.site_ledger import SiteLedger
from riskcore.archive.store import Archive, entry_name
from riskcore.archive.verification import locate
from riskcore.errors import InputError, UnavailableError
from riskcore.storage import open_storage, translate_storage_errors

if TYPE_CHECKING:
    from riskcore.archive.signing import Signer

MAX_NAME_CHARACTERS = 200
MAX_TEXT_CHARACTERS = 2000


@dataclass(frozen=True)
class Recorded:
    """A review that is in the archive, and the site's ledger with it."""

    entry: ReviewEntry
    is_new: bool
    """False if the archive already held the same review."""
    ledger: SiteLedger
    is_draft: bool
    """Whether the report rests on placeholders."""


def approve(folder: str, by: str, comment: str = "", signer: "Signer | None" = None) -> Recorded:
    """Record that a person approves the revision in `folder`, which must be sound and in force."""
    by = _one_line("--by", by, MAX_NAME_CHARACTERS, "Give the name of whoever approves.")
    comment = _one_line("--comment", comment, MAX_TEXT_CHARACTERS)

    def draft(archive: Archive, ledger: SiteLedger, entry: LedgerEntry) -> Review:
        standing, faults = _check(archive, ledger, entry)
        if not standing.in_force:
            state = "withdrawn" if standing.withdrawals else "superseded"
            current = ledger.in_force(entry.period)
            fix = f"Approve {current.folder}." if current else "Run its month again first."
            raise InputError(folder, f"is {state}, so it cannot be approved.", fix)
        if faults:
            raise UnavailableError(
                f"{folder}: does not verify, so it was not approved ({faults[0]}).\n"
                "  Fix: Restore it from a backup, or withdraw it and run its month again."
            )
        for approval in standing.approvals:
            same_signer = approval.review.signer == (signer and signer.fingerprint)
            if (approval.review.by, approval.review.text) == (by, comment) and same_signer:
                return approval.review
        return _review("approval", ledger, entry, by, comment, signer, [])

    return _record(folder, draft, signer)


def withdraw(
    folder: str, reason: str, by: str | None = None, signer: "Signer | None" = None
) -> Recorded:
    """Take the revision in `folder` out of force, and record whatever damage it has by now."""
    reason = _one_line("--reason", reason, MAX_TEXT_CHARACTERS, "Say why it is withdrawn.")
    by = _one_line("--by", by or "", MAX_NAME_CHARACTERS) or None

    def draft(archive: Archive, ledger: SiteLedger, entry: LedgerEntry) -> Review:
        if ledger.is_signed():
            _require_issuer(archive, ledger, folder, signer)
        standing, faults = _check(archive, ledger, entry)
        names = {fault.name.removesuffix(f"/{MANIFEST}").rstrip("/") for fault in faults}
        for withdrawal in standing.withdrawals[-1:]:
            same_signer = withdrawal.review.signer == (signer and signer.fingerprint)
            if same_signer and not any(belongs_to(entry, name) for name in names):
                return withdrawal.review
        damage = sorted(name for name in names if belongs_to(entry, name) and name.isprintable())
        return _review("withdrawal", ledger, entry, by, reason, signer, damage)

    return _record(folder, draft, signer)


def _record(
    folder: str,
    draft: Callable[[Archive, SiteLedger, LedgerEntry], Review],
    signer: "Signer | None",
) -> Recorded:
    """Commit the review that `draft` gives, drafting it again after each race that is lost."""
    with translate_storage_errors(open_storage(folder), "cannot be used", "Nothing was recorded."):
        place = locate(folder)
        if place.inside is None or not re.fullmatch(f"[^/]+/{PERIOD}/{REVISION}", place.inside):
            fix = "Give its folder in the archive itself, such as reports/north/2025-03/r1."
            raise InputError(folder, "is not a report's folder in an archive.", fix)
        archive, site = Archive(place.storage), place.inside.partition("/")[0]
        for _ in range(MAX_RACES):
            ledger = recovered_ledger(archive, site)
            if (entry := ledger.find(place.inside)) is None:
                fix = "Give a revision that 'riskcore verify' or the download page lists."
                raise InputError(folder, "is not in the archive's ledger.", fix)
            review = draft(archive, ledger, entry)
            overview = read_overview(archive, archive.manifest(entry), entry.folder)
            is_draft = overview is not None and overview.draft
            if isinstance(earlier := ledger.by_sequence.get(review.sequence), ReviewEntry):
                return Recorded(earlier, False, ledger, is_draft)
            signature = signer.sign(review.to_bytes()) if signer else None
            if recorded := commit_review(archive, review, signature):
                after = SiteLedger(ledger.by_sequence | {recorded.sequence: recorded})
                return Recorded(recorded, True, after, is_draft)
    raise UnavailableError(
        f"{folder}: other runs kept adding to the ledger first. Nothing was recorded.\n"
        "  Fix: Try again when they have finished."
    )


def _check(
    archive: Archive, ledger: SiteLedger, entry: LedgerEntry
) -> tuple[Standing, list[Fault]]:
    checks = ReportChecks(archive)
    check_revision(checks, entry, ledger, inputs=True)
    standing, name = checks.findings.standing[entry.folder], entry_name(entry.site, entry.sequence)
    if archive.sound_entry(entry.site, entry.sequence) is None:
        checks.findings.fault("altered", name)
    if not standing.withdrawals:
        check_successor(checks, entry, ledger)
    return standing, [f for f in checks.findings.faults if not is_excused(f, entry, standing)]


def _review(
    kind: Literal["approval", "withdrawal"],
    ledger: SiteLedger,
    entry: LedgerEntry,
    by: str | None,
    text: str,
    signer: "Signer | None",
    damage: list[str],
) -> Review:
    return Review(
        kind=kind,
        site=entry.site,
        sequence=ledger.next_sequence,
        previous=(ledger.last or entry).document[1],
        report=entry.link,
        report_sequence=entry.sequence,
        by=by,
        text=text,
        time=datetime.now(UTC).replace(microsecond=0),
        damage=damage,
        signer=signer.fingerprint if signer else None,
    )


def _require_issuer(
    archive: Archive, ledger: SiteLedger, folder: str, signer: "Signer | None"
) -> None:
    """Refuse a withdrawal without the issuer's certificate, or a renewal under the same name."""
    from riskcore.archive.signatures import detached_signature

    fix = "Give the site file with --site FILE, or the issuer's key with --certificate FILE."
    if signer is None:
        raise InputError(folder, "this site signs its reports, so a withdrawal is signed too.", fix)
    issuers = set()
    for entry in reversed(ledger.entries):
        manifest = archive.checked(f"{entry.folder}/{MANIFEST}", entry.manifest)
        signature = archive.checked(f"{entry.folder}/{SIGNATURE}", entry.signature)
        if manifest and signature:
            with contextlib.suppress(DamagedError):
                issuers.add(detached_signature(manifest, signature, ()).signer)
        if signer.name in issuers:
            return
    if issuers:  # none is left if every signed report is damaged
        cause = f"the reports are signed by {' or '.join(sorted(issuers))}, not by {signer.name}."
        raise InputError(folder, cause, fix)


def _one_line(option: str, text: str, max_characters: int, if_empty: str = "") -> str:
    """Return a user's text on one line. It is kept for good, so anything odd is refused."""
    text = " ".join(text.split())
    if not text and if_empty:
        raise InputError(option, "is empty.", if_empty)
    if len(text) > max_characters:
        cause = f"has {len(text):,} characters."
        raise InputError(option, cause, f"Shorten it to {max_characters:,}.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise InputError(option, "holds a control code or is not UTF-8.", "Type it again.")
    return text
