"""Checks a site's reports against its ledger and each other, and the rest of an archive."""

import re

from riskcore.archive.manifest import (
    MANIFEST,
    PERIOD,
    REVIEW,
    REVIEW_FOLDER,
    REVISION,
    DamagedError,
    Entry,
    FormatMarker,
    LedgerEntry,
    Manifest,
    ReportLink,
    ReviewEntry,
)
from riskcore.archive.report_checks import ReportChecks, Standing
from riskcore.archive.review_checks import (
    check_review_folder,
    check_standing,
    is_excused,
    note_standing,
    review_folders,
)
from riskcore.archive.site_ledger import SiteLedger
from riskcore.archive.store import (
    INPUTS,
    LEDGER,
    MARKER,
    STAGING,
    entry_name,
    entry_number,
    staging,
)
from riskcore.storage import join

# The default archive shares its folder with the project's sample, and a disk may be its own.
_NOT_OF_THE_ARCHIVE = ("sample.pdf", "sample.png", "lost+found")
_UNRECORDED = (STAGING, ".work", ".access")
GUIDE = "_README.txt"


def check_archive(checks: ReportChecks) -> None:
    """Check every site, ledger and stored input of an archive, and name what does not belong."""
    storage, year = checks.archive.storage, check_marker(checks)
    stored = [f"{INPUTS}/{name}" for name in storage.files(INPUTS)]
    own = {MARKER, LEDGER, INPUTS, *_UNRECORDED, *([GUIDE] if year else [])}
    names, ledgers = set(storage.children()) - own, set(storage.children(LEDGER))
    for name in sorted(names | ledgers):
        if name not in ledgers and (name in _NOT_OF_THE_ARCHIVE or name.startswith(".")):
            checks.findings.not_checked(f"{name}, which is not part of the archive.")
            continue
        if storage.read(f"{LEDGER}/{name}") is not None:
            checks.findings.fault("added", f"{LEDGER}/{name}")
        # A file, a link or an empty folder. The emptied folder of a site is missed by its ledger.
        if storage.read(name) is not None or not (name in ledgers or storage.children(name)):
            checks.findings.fault("added", name)
        check_site(checks, name, year)
    checks.other_inputs(stored)


def check_marker(checks: ReportChecks) -> int | None:
    """Check the format marker, and return the year if the archive is an evidence bundle."""
    storage = checks.archive.storage
    if (content := storage.read(MARKER)) is None:
        checks.findings.fault("missing", MARKER)
        return None
    try:
        year = FormatMarker.parse(content, storage.address(MARKER)).year
    except DamagedError as damage:
        checks.findings.fault("altered", MARKER, str(damage))
        return None
    if year is not None:
        checks.findings.not_checked(
            f"Reports of other years: this is the evidence bundle of {year}."
        )
    return year


def check_site(
    checks: ReportChecks, site: str, year: int | None, within: str = "", only: str | None = None
) -> None:
    """Check the site's reports, or those under `within`: a month's folder or a report's."""
    storage, findings, within = checks.archive.storage, checks.findings, within or site
    # Listed before the ledger is read: whatever is published meanwhile has its entry by then.
    present = [join(within, name) for name in storage.files(within, empty_folders=True)]
    ledger = _read_ledger(checks, site)
    recorded = {entry.folder for entry in ledger.by_sequence.values()}
    for entry in ledger.entries:
        wanted = year is None or entry.period.startswith(f"{year:04d}-")
        there = year is not None and any(name.startswith(f"{entry.folder}/") for name in present)
        if f"{entry.folder}/".startswith(f"{within}/") and (wanted or there):
            check_revision(checks, entry, ledger, only, inputs=only is None)
            if within != site or year is not None:
                check_successor(checks, entry, ledger)
    unrecorded: dict[str, list[str]] = {}
    for name in present:
        folder = "/".join(name.split("/")[:3])
        emptied = name.endswith("/") and any(each.startswith(name) for each in recorded)
        if folder not in recorded and not emptied:
            unrecorded.setdefault(folder, []).append(name)
    for folder, names in unrecorded.items():
        if f"{folder}/{MANIFEST}" in names:
            _check_unrecorded(checks, folder, only)
        elif f"{folder}/{REVIEW}" in names:
            _check_unrecorded_review(checks, folder)
        else:
            for name in names:
                findings.fault("added", name)
    reported = {entry.folder for entry in ledger.entries}
    for review in ledger.reviews:
        if review.report_folder not in reported and review.report_sequence in ledger.by_sequence:
            findings.fault("altered", review.folder, f"the ledger has no {review.report_folder}")
    if within in findings.standing:
        note_superseded(checks, within)
    if checked := [entry for entry in ledger.entries if entry.folder in findings.reports]:
        last = checked[-1]
        findings.newest[site] = last.folder, last.manifest
        for review in ledger.reviews:
            if review.sequence > last.sequence and review.folder in findings.reviews:
                findings.newest_review[site] = review.folder, review.review


def check_revision(
    checks: ReportChecks,
    entry: LedgerEntry,
    ledger: SiteLedger,
    only: str | None = None,
    *,
    inputs: bool = False,
) -> Manifest | None:
    """Check a report with its reviews. Faults that its withdrawal accounts for become notes."""
    findings, start = checks.findings, len(checks.findings.faults)
    standing = check_standing(checks, entry, ledger)
    recorded = {review.folder for review in ledger.reviews_of(entry)}
    for folder in review_folders(checks, entry):
        if folder not in recorded:
            _check_unrecorded_review(checks, folder)
    manifest = _check_report(checks, entry, ledger, only)
    if manifest and inputs:
        checks.inputs(manifest, withdrawn=bool(standing.withdrawals))
    faults = findings.faults[start:]
    standing.excused += [fault for fault in faults if is_excused(fault, entry, standing)]
    findings.faults[start:] = [fault for fault in faults if fault not in standing.excused]
    note_standing(checks, entry.folder, standing)
    return manifest


def _check_unrecorded(checks: ReportChecks, folder: str, only: str | None) -> None:
    """Report a folder without a ledger entry: either it was added, or its entry was removed."""
    checks.findings.fault("added", folder, "the ledger has no sound entry for it")
    manifest = checks.folder(folder, only=only)
    if manifest and manifest.folder == folder:
        name = entry_name(manifest.site, manifest.sequence)
        if checks.archive.storage.read(name) is None:
            checks.findings.fault("missing", name)


def _check_unrecorded_review(checks: ReportChecks, folder: str) -> None:
    """Report a review without a ledger entry, unless it was recorded during this verification."""
    archive = checks.archive
    if entry := archive.rebuilt_entry(folder):
        stored = archive.sound_entry(entry.site, entry.sequence)
        if stored and stored.document == entry.document and stored.folder == folder:
            return
        if archive.storage.read(name := entry_name(entry.site, entry.sequence)) is None:
            checks.findings.fault("missing", name)
    checks.findings.fault("added", folder, "the ledger has no sound entry for it")


def note_superseded(checks: ReportChecks, folder: str) -> None:
    """Add a note if a later revision has replaced the report in `folder`."""
    if revision := checks.findings.standing[folder].superseded_by:
        checks.findings.note(f"{folder} is superseded by {folder.rpartition('/')[0]}/r{revision}.")


def _read_ledger(checks: ReportChecks, site: str) -> SiteLedger:
    archive, findings = checks.archive, checks.findings
    numbers = set()
    for name in archive.storage.children(f"{LEDGER}/{site}"):
        if number := entry_number(name):
            numbers.add(number)
        else:
            findings.fault("added", f"{LEDGER}/{site}/{name}")

    def read(number: int) -> Entry | DamagedError:
        try:
            return archive.entry(site, number)
        except DamagedError as damage:
            return damage

    stored = dict(zip(numbers, archive.storage.each(read, numbers), strict=True))
    entries = {number: e for number, e in stored.items() if not isinstance(e, DamagedError)}
    entries = archive.entries_lost_before_withdrawal(entries.values()) | entries
    expected = 1
    for number in sorted(numbers | entries.keys()):
        if number > expected:
            detail = f"and the next {number - expected - 1}" if number > expected + 1 else ""
            findings.fault("missing", entry_name(site, expected), detail)
        if number not in entries:
            findings.fault("altered", entry_name(site, number), str(stored[number]))
        expected = number + 1
    return SiteLedger(entries)


def _check_report(
    checks: ReportChecks, entry: LedgerEntry, ledger: SiteLedger, only: str | None
) -> Manifest | None:
    """Check a report's folder, its ledger entry, and its links to the entries before it."""
    findings = checks.findings
    if checks.archive.is_waiting(entry):
        faults = len(findings.faults)
        manifest = checks.folder(staging(entry), entry, only)
        if checks.archive.is_waiting(entry):
            findings.note(
                f"{entry.folder} was published, but the run stopped before moving it out of "
                f"{staging(entry)}. The site's next run does that."
            )
        else:  # it was moved while being read
            del findings.faults[faults:]
            manifest = checks.folder(entry.folder, entry, only)
    else:
        manifest = checks.folder(entry.folder, entry, only)
    if manifest is None:
        return None
    if not entry.describes(manifest):
        findings.fault("altered", entry_name(entry.site, entry.sequence), "its manifest disagrees")
    before = ledger.by_sequence.get(entry.sequence - 1)
    review = before.review if isinstance(before, ReviewEntry) else None
    if before and review != manifest.previous_review:
        findings.fault("altered", before.folder, f"{manifest.folder} was chained to another")
    if manifest.previous:
        report = _neighbour(ledger, entry, -1)
        if report is None or report.link != manifest.previous:
            _check_link(checks, entry.site, manifest, manifest.previous, recorded=report)
    return manifest


def _neighbour(ledger: SiteLedger, entry: LedgerEntry, step: int) -> LedgerEntry | None:
    """Return the report before (-1) or after (1) this one, or None if its entry is not there."""
    sequence = entry.sequence + step
    while isinstance(other := ledger.by_sequence.get(sequence), ReviewEntry):
        sequence += step
    return other


def check_successor(checks: ReportChecks, entry: LedgerEntry, ledger: SiteLedger) -> None:
    """Check the links to a report and its reviews, which give away one replaced with its entry."""
    for own in ledger.with_reviews(entry):
        after = ledger.by_sequence.get(own.sequence + 1)
        link: str | None = own.document[1]
        if isinstance(after, ReviewEntry):
            link = after.previous
        elif after and own is not entry and (manifest := checks.archive.manifest(after)):
            link = manifest.previous_review
        if after and link != own.document[1]:
            checks.findings.fault("altered", own.folder, f"{after.folder} was chained to another")
    report = _neighbour(ledger, entry, 1)
    manifest = checks.archive.manifest(report) if report else None
    if manifest and manifest.previous != entry.link:
        checks.findings.fault("altered", entry.folder, f"{manifest.folder} was chained to another")


def _check_link(
    checks: ReportChecks,
    site: str,
    manifest: Manifest,
    link: ReportLink,
    recorded: LedgerEntry | None,
) -> None:
    """Report that the ledger lacks the report that a manifest says came before it."""
    folder = f"{site}/{link.period}/r{link.revision}"
    if recorded or not checks.archive.checked(f"{folder}/{MANIFEST}", link.manifest):
        there = checks.archive.storage.files(folder)
        detail = f"{manifest.folder} was chained to {'another' if there else 'it'}"
        checks.findings.fault("altered" if there else "missing", folder, detail)


def check_copies(checks: ReportChecks, folders: list[str]) -> None:
    """Check report folders that were copied out of their archive: a site's, a month's or one."""
    findings, manifests = checks.findings, {}
    for folder in folders:
        if manifest := checks.folder(folder):
            manifests[folder] = manifest
            if not f"/{manifest.folder}".endswith(f"/{folder}") and folder:
                findings.fault("altered", folder, f"it holds {manifest.folder}")
    names = checks.archive.storage.files() if folders != [""] else []
    matches = (re.match(f"({PERIOD}/)?{REVIEW_FOLDER}(?=/)", name) for name in names)
    reviews = sorted({match[0] for match in matches if match})
    for name in names:
        if not any(name.startswith(f"{folder}/") for folder in (*folders, *reviews)):
            findings.fault("added", name)
    _check_copied_reviews(checks, reviews, manifests)
    for folder, manifest in manifests.items():
        of_site = re.fullmatch(f"{PERIOD}/{REVISION}", folder)
        link = manifest.previous if of_site else manifest.supersedes if folder else None
        if link:
            other = join(link.period if of_site else "", f"r{link.revision}")
            if other not in folders:
                findings.fault("missing", other, f"{folder} was chained to it")
            elif findings.reports[other] not in (None, link.manifest):
                findings.fault("altered", other, f"{folder} was chained to another")


def _check_copied_reviews(
    checks: ReportChecks, folders: list[str], manifests: dict[str, Manifest]
) -> None:
    """Check reviews that were copied with their reports. Without a ledger they excuse no fault."""
    findings = checks.findings
    reports = {findings.reports[label]: manifest for label, manifest in manifests.items()}
    for folder in folders:
        if (checked := check_review_folder(checks, folder)) is None:
            continue
        review, signature = checked.review, checked.signature
        if (manifest := reports.get(review.report.manifest)) is None:
            findings.fault("missing", review.report_folder, f"{folder} is about it")
            continue
        standing = findings.standing.setdefault(manifest.folder, Standing())
        if review.kind == "approval":
            standing.approvals.append(checked)
        elif (manifest.signer and not signature) or (
            checks.trusted and not (signature and signature.trusted)
        ):
            findings.fault("untrusted", f"{folder}/{REVIEW}", "the issuer has not signed it")
        else:
            standing.withdrawals.append(checked)
        note_standing(checks, manifest.folder, standing)
