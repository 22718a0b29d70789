"""Checks one report's files, inputs and signatures, and collects the findings of a verification."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC
from functools import partial
from typing import TYPE_CHECKING, Literal

from riskcore.archive.manifest import (
    MANIFEST,
    PDF,
    SIGNATURE,
    DamagedError,
    LedgerEntry,
    Manifest,
    Review,
    digest,
    read_checksum,
)
from riskcore.archive.overview import read_overview
from riskcore.archive.store import Archive, input_name
from riskcore.storage import join

if TYPE_CHECKING:
    from riskcore.archive.signatures import Signature

FaultKind = Literal["altered", "added", "missing", "untrusted"]


@dataclass(frozen=True)
class Fault:
    """One file or folder that is altered, added, missing or not signed by a trusted certificate."""

    kind: FaultKind
    name: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.kind}: {self.name}" + (f" ({self.detail})" if self.detail else "")


@dataclass(frozen=True)
class CheckedReview:
    """An approval or a withdrawal that passed its checks, with its signature if it has one."""

    review: Review
    signature: "Signature | None"

    def __str__(self) -> str:
        review, signed = self.review, "not signed"
        if self.signature:
            signed = f"signed by {self.signature.signer}{', trusted' * self.signature.trusted}"
        done = "approved" if review.kind == "approval" else "withdrawn"
        by = f" by {review.by}" if review.by else ""
        when = f"{review.time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
        return f"{done}{by} on {when} ({signed})" + (f": {review.text}" if review.text else "")


@dataclass
class Standing:
    """Whether a revision is in force, and who has approved or withdrawn it."""

    approvals: list[CheckedReview] = field(default_factory=list)
    withdrawals: list[CheckedReview] = field(default_factory=list)
    superseded_by: int | None = None
    """The later revision that is in force."""
    changed_months: list[str] = field(default_factory=list)
    """For a report in force, the earlier months whose headline is no longer the one it used."""
    excused: list[Fault] = field(default_factory=list)
    """The faults that its withdrawal accounts for."""

    @property
    def in_force(self) -> bool:
        return not self.withdrawals and self.superseded_by is None


@dataclass
class VerificationFindings:
    """The faults that a verification found, and the things that it could not check."""

    faults: list[Fault] = field(default_factory=list)
    reports: dict[str, str | None] = field(default_factory=dict)
    """The folder of each report that was looked at, and the digest of its manifest."""
    identities: dict[str, str] = field(default_factory=dict)
    """For each of those that says so, its folder in the archive."""
    only: str | None = None
    """The one file that was asked about."""
    lone_pdf: str | None = None
    """Its digest, if a PDF was all that there was to look at."""
    signatures: dict[str, "Signature"] = field(default_factory=dict)
    """By the report's folder."""
    newest: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For each site whose chain was followed, the folder and manifest digest that end it."""
    newest_review: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The same for the review that ends a site's chain, if one does."""
    reviews: dict[str, str] = field(default_factory=dict)
    """The folder of each sound approval and withdrawal, and the digest of its review.json."""
    standing: dict[str, Standing] = field(default_factory=dict)
    """By the report's folder in the archive, wherever a ledger or a review was at hand."""
    drafts: list[str] = field(default_factory=list)
    """The reports that rest on placeholders, by their folder in the archive."""
    notes: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    def fault(self, kind: FaultKind, name: str, detail: str = "") -> None:
        self.faults.append(Fault(kind, name, detail))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def not_checked(self, text: str) -> None:
        if text not in self.unchecked:
            self.unchecked.append(text)


@dataclass
class ReportChecks:
    """The checks on single reports. Each adds to `findings`."""

    archive: Archive
    trusted: tuple[bytes, ...] = ()
    """Certificates in DER. With any, a report that none of them vouches for is a fault."""
    findings: VerificationFindings = field(default_factory=VerificationFindings)
    _inputs_seen: set[str] = field(default_factory=set)
    _withdrawn_inputs: set[str] = field(default_factory=set)

    def folder(
        self, folder: str, entry: LedgerEntry | None = None, only: str | None = None
    ) -> Manifest | None:
        """Check every file, or the manifest and `only`. Returns the manifest if it is sound."""
        storage, name = self.archive.storage, join(folder, MANIFEST)
        label = entry.folder if entry else folder
        self.findings.reports[label], self.findings.only = None, only
        present = storage.files(folder, empty_folders=True)
        if (content := storage.read(name)) is None:
            whole = not any(not each.endswith("/") for each in present)
            self.findings.fault("missing", *((folder, "the whole report") if whole else (name, "")))
            return None
        try:
            manifest = Manifest.parse(content, storage.address(name))
        except DamagedError as damage:
            self.findings.fault("altered", name, f"{damage}, so the other files cannot be checked")
            return None
        if entry and digest(content) != entry.manifest:
            moved = manifest.folder != entry.folder
            detail = f"it holds {manifest.folder}" if moved else "the ledger records another"
            self.findings.fault("altered", folder if moved else name, detail)
            return None
        self.findings.reports[label] = digest(content)
        self.findings.identities[label] = manifest.folder
        self._files(folder, manifest, present, only)
        self._manifest_signature(folder, label, manifest, content, entry)
        if (overview := read_overview(self.archive, manifest, folder)) and overview.draft:
            self.findings.drafts.append(manifest.folder)
        return manifest

    def inputs(self, manifest: Manifest, *, withdrawn: bool = False) -> None:
        """Check the report's stored inputs. One that reports share is read and named once.

        A withdrawal may excuse a fault, so the reports in force that share the input name it too.
        """
        names = {sha: name for name, sha in manifest.inputs.items() if sha not in self._inputs_seen}
        (self._withdrawn_inputs if withdrawn else self._inputs_seen).update(names)
        digests = self.archive.storage.each(lambda sha: self._digest(input_name(sha)), names)
        for (sha256, name), actual in zip(names.items(), digests, strict=True):
            if actual != sha256:
                kind: FaultKind = "altered" if actual else "missing"
                self.findings.fault(kind, input_name(sha256), f"{name} of {manifest.folder}")

    def other_inputs(self, names: list[str]) -> None:
        """Check that stored inputs which no report lists still match their names."""
        others = sorted(
            set(names) - set(map(input_name, self._inputs_seen | self._withdrawn_inputs))
        )
        digests = self.archive.storage.each(self._digest, others)
        stray = [
            n for n, sha in zip(others, digests, strict=True) if not sha or input_name(sha) != n
        ]
        for name in stray:
            self.findings.fault(
                "added", name, "no report lists it, and it is not what its name says"
            )
        if spare := len(others) - len(stray):
            self.findings.note(f"Stored input files that no sound report lists: {spare}.")

    def pdf(self, name: str, pdf: bytes) -> None:
        """Check a PDF by itself."""
        self.findings.reports[name], self.findings.lone_pdf = None, digest(pdf)
        self.findings.only = PDF
        folder, unsigned = read_checksum(pdf) or (None, None)
        if folder is None:
            detail = "it has no checksum, so it was saved again or is not a riskcore report"
            self.findings.fault("altered", name, detail)
            return
        if unsigned is None:
            self.findings.fault("altered", name, "it does not match its own checksum")
            return
        self.findings.identities[name] = folder
        if unsigned == pdf:
            self._unsigned(name)
        else:
            from riskcore.archive.signatures import pdf_signature

            self._signed(name, name, partial(pdf_signature, pdf, self.trusted))

    def _digest(self, name: str) -> str | None:
        content = self.archive.storage.read(name)
        return None if content is None else digest(content)

    def _files(self, folder: str, manifest: Manifest, present: list[str], only: str | None) -> None:
        names = [name for name in manifest.files if only in (None, name)]
        digests = self.archive.storage.each(lambda name: self._digest(join(folder, name)), names)
        for name, actual in zip(names, digests, strict=True):
            if actual != manifest.files[name]:
                self.findings.fault("altered" if name in present else "missing", join(folder, name))
        listed = {*manifest.files, MANIFEST, *([SIGNATURE] if manifest.signer else [])}
        for name in present:
            emptied = name.endswith("/") and any(each.startswith(name) for each in listed)
            if name not in listed and not emptied and only in (None, name):
                self.findings.fault("added", join(folder, name))

    def _manifest_signature(
        self, folder: str, label: str, manifest: Manifest, content: bytes, entry: LedgerEntry | None
    ) -> None:
        if not manifest.signer:
            self._unsigned(join(folder, MANIFEST))
            return
        from riskcore.archive.signatures import detached_signature, pdf_signature

        name = join(folder, SIGNATURE)
        if (signature := self.archive.storage.read(name)) is None:
            self.findings.fault("missing", name)
        elif entry and entry.signature and digest(signature) != entry.signature:
            self.findings.fault("altered", name, "the ledger records another")
        else:
            check = partial(detached_signature, content, signature, self.trusted)
            self._signed(name, label, check, manifest.signer)
        if pdf := self.archive.checked(join(folder, PDF), manifest.files.get(PDF)):
            check = partial(pdf_signature, pdf, self.trusted)
            self._signed(join(folder, PDF), None, check, manifest.signer)

    def _signed(
        self, name: str, report: str | None, check: Callable[[], "Signature"], signer: str = ""
    ) -> None:
        try:
            signature = check()
        except DamagedError as damage:
            self.findings.fault("altered", name, str(damage))
            return
        if signer and signature.fingerprint != signer:
            self.findings.fault("altered", name, "the manifest names another certificate")
        elif self.trusted and not signature.trusted:
            self.findings.fault("untrusted", name, f"it is signed by {signature.signer}")
        elif report is not None:
            self.findings.signatures[report] = signature
        if not self.trusted:
            self.findings.not_checked(
                "Whose certificate that is. Give the issuer's with --trust FILE."
            )
        self.findings.not_checked("Whether the certificate was revoked, and the time of signing.")

    def _unsigned(self, name: str) -> None:
        if self.trusted:
            self.findings.fault("untrusted", name, "it is not signed")
        else:
            self.findings.not_checked(
                "Who issued an unsigned report. Hashes show damage and careless edits, but "
                "whoever can rewrite the files can rewrite the hashes too."
            )
