"""Lists and checks reports for the download page, and writes a year's evidence bundle."""

import contextlib
import threading
import time
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import IO

from riskcore._resources import shipped
from riskcore._text import listed
from riskcore.archive.ledger_checks import GUIDE, check_revision, check_successor
from riskcore.archive.manifest import (
    MANIFEST,
    REVIEW,
    REVIEW_SIGNATURE,
    SIGNATURE,
    DamagedError,
    Entry,
    FormatMarker,
    LedgerEntry,
    Manifest,
)
from riskcore.archive.overview import Overview, read_overview
from riskcore.archive.report_checks import Fault, ReportChecks, Standing
from riskcore.archive.site_ledger import SiteLedger
from riskcore.archive.store import MARKER, Archive, entry_name, input_name, staging
from riskcore.period import Period
from riskcore.storage import Folder

_BUCKET_SECONDS = 60
_TREND_MONTHS = 12


@dataclass(frozen=True)
class SiteListing:
    """A site's ledger, as the download page lists it."""

    site: str
    ledger: SiteLedger
    damaged: bool
    """Whether an entry is missing or altered, so that a report may be left out."""

    def newest_first(self) -> list[LedgerEntry]:
        return sorted(self.ledger.entries, key=lambda e: (e.period, e.revision), reverse=True)

    def find(self, period: str, revision: str) -> LedgerEntry | None:
        return self.ledger.find(f"{self.site}/{period}/{revision}")

    def headline_report(self) -> LedgerEntry | None:
        """Return the newest month's revision in force, or its last one if all are withdrawn."""
        newest = next(iter(self.newest_first()), None)
        return newest and (self.ledger.in_force(newest.period) or newest)


@dataclass(frozen=True)
class ReportStatus:
    """The outcome of checking one report's files."""

    faults: tuple[Fault, ...]
    served: frozenset[str]
    """The files that no fault touches."""
    signed: bool
    standing: Standing
    overview: Overview | None


class Catalogue:
    """A cache of an archive's ledgers and of the checks on its reports."""

    def __init__(self, archive: Archive, trusted: tuple[bytes, ...] = ()) -> None:
        self.archive, self.trusted = archive, trusted
        self._entries: dict[str, dict[int, Entry]] = {}
        self._locks: dict[str, threading.Lock] = {}
        self._statuses: dict[str, tuple[object, ReportStatus]] = {}
        self._overviews: dict[str, Overview] = {}

    def listing(self, site: str) -> SiteListing:
        """Return a site's ledger. Each entry is read once, so one removed later is still listed."""
        with self._locks.setdefault(site, threading.Lock()):
            return self._read(site)

    def _read(self, site: str) -> SiteListing:
        known, numbers = self._entries.get(site, {}), self.archive.sequences(site)
        new = [number for number in numbers if number not in known]
        read = self.archive.storage.each(lambda n: self.archive.sound_entry(site, n), new)
        entries = known | {entry.sequence: entry for entry in read if entry}
        rebuilt = self.archive.entries_lost_before_withdrawal(entries.values())
        present, sound = {*numbers, *rebuilt}, {*entries, *rebuilt}
        damaged = not len(sound) == len(present) == max(present, default=0)
        last = entries[max(entries)] if new and entries else None
        if isinstance(last, LedgerEntry) and self.archive.is_waiting(last):
            del entries[last.sequence]
        self._entries[site] = entries
        return SiteListing(site, SiteLedger(rebuilt | entries), damaged)

    def status(self, listing: SiteListing, entry: LedgerEntry) -> ReportStatus:
        """Check the report's own files, again whenever one of them is touched."""
        stamp = self._stamp(listing, entry), len(listing.ledger.by_sequence)
        if (kept := self._statuses.get(entry.folder)) and kept[0] == stamp:
            return kept[1]
        manifest, faults, standing = self.check(listing, entry)
        names = list(manifest.files if manifest else ())
        if faults or standing.excused:
            names = [name for name in names if not self.file_faults(listing, entry, name)]
        signed = bool(manifest and manifest.signer)
        status = ReportStatus(
            tuple(faults), frozenset(names), signed, standing, self.overview(entry)
        )
        self._statuses[entry.folder] = stamp, status
        return status

    def overview(self, entry: LedgerEntry) -> Overview | None:
        """Return what a report's result says of its method and units, which never changes."""
        if entry.manifest not in self._overviews and (
            read := read_overview(self.archive, self.archive.manifest(entry), entry.folder)
        ):
            self._overviews[entry.manifest] = read
        return self._overviews.get(entry.manifest)

    def trend(self, listing: SiteListing) -> list[LedgerEntry]:
        """Return the reports in force whose levels compare with the newest's, oldest first.

        They are of its twelve months, back to any change of method or currency, or any draft.
        """
        entries = list(listing.ledger.latest().values())
        if not entries or entries[-1] != listing.headline_report():
            return []
        first = str(Period.parse(entries[-1].period).shifted(1 - _TREND_MONTHS))

        def basis(entry: LedgerEntry) -> object:
            overview = self.overview(entry)
            if entry.period < first or entry.headline.annual_loss is None or overview is None:
                return None
            return entry.headline.currency, overview.method, overview.draft

        newest = basis(entries[-1])
        alike = takewhile(lambda entry: newest and basis(entry) == newest, reversed(entries))
        return list(alike)[::-1]

    def check(
        self,
        listing: SiteListing,
        entry: LedgerEntry,
        only: str | None = None,
        *,
        inputs: bool = False,
    ) -> tuple[Manifest | None, list[Fault], Standing]:
        """Check a report, or one of its files, and its reviews."""
        checks = ReportChecks(self.archive, self.trusted)
        manifest = check_revision(checks, entry, listing.ledger, only, inputs=inputs)
        check_successor(checks, entry, listing.ledger)
        if checks.findings.faults:
            self._statuses.pop(entry.folder, None)
        return manifest, checks.findings.faults, checks.findings.standing[entry.folder]

    def file_faults(self, listing: SiteListing, entry: LedgerEntry, name: str) -> list[Fault]:
        """Return what stands against serving one file. A withdrawal does not make it sound."""
        _, faults, standing = self.check(listing, entry, name)
        return faults + [f for f in standing.excused if f.name.startswith(f"{entry.folder}/")]

    def content(self, entry: LedgerEntry, manifest: Manifest, name: str) -> bytes | None:
        """Return a file's content, or None if it fails its hash."""
        return self.archive.checked(f"{entry.folder}/{name}", digests(entry, manifest)[name])

    def _stamp(self, listing: SiteListing, entry: LedgerEntry) -> object:
        storage = self.archive.storage
        if not isinstance(storage, Folder):
            return time.monotonic() // _BUCKET_SECONDS
        names, stamps = [], []
        for each in listing.ledger.with_reviews(entry):
            names += [f"{each.folder}/{name}" for name in storage.files(each.folder)]
            names.append(entry_name(each.site, each.sequence))
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                facts = (storage.root / name).lstat()
                stamps.append((name, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns))
        return stamps


def digests(entry: LedgerEntry, manifest: Manifest) -> dict[str, str]:
    """Return the digest of every file in the report's folder."""
    signature = {SIGNATURE: entry.signature} if entry.signature else {}
    return manifest.files | signature | {MANIFEST: entry.manifest}


def write_bundle(catalogue: Catalogue, listing: SiteListing, year: int, file: IO[bytes]) -> None:
    """Write a year's evidence bundle as ZIP. Raise `DamagedError` at the first altered file."""
    with zipfile.ZipFile(file, "w") as bundle:
        for name, content in _contents(catalogue, listing, year):
            if content is None:
                raise DamagedError(f"{name} is missing or altered")
            packed = content.startswith((b"PAR1", b"PK", b"%PDF"))
            member = zipfile.ZipInfo(name)  # undated, so that the same reports give the same bytes
            member.external_attr = 0o100644 << 16
            bundle.writestr(member, content, zipfile.ZIP_STORED if packed else zipfile.ZIP_DEFLATED)


def _contents(
    catalogue: Catalogue, listing: SiteListing, year: int
) -> Iterator[tuple[str, bytes | None]]:
    if listing.damaged:
        raise DamagedError("an entry of the site's ledger is missing or altered")
    yield MARKER, FormatMarker(year=year).to_bytes()
    archive, ledger = catalogue.archive, listing.ledger
    for number, recorded in sorted(ledger.by_sequence.items()):
        yield entry_name(listing.site, number), recorded.to_bytes()
    needed: set[str] = set()
    withdrawn_inputs: set[str] = set()
    standings = {}
    for entry in ledger.entries:
        if not entry.period.startswith(f"{year:04d}-"):
            continue
        withdrawn = bool(ledger.withdrawals(entry))
        manifest, faults, standing = catalogue.check(listing, entry, inputs=withdrawn)
        if faults:
            raise DamagedError(str(faults[0]))
        standings[entry.period, entry.revision] = _standing_lines(entry, standing)
        for name, content in _report_files(catalogue, listing, entry, manifest):
            if content is not None or not standing.withdrawals:  # else its withdrawal says so
                yield name, content
        if manifest:
            (withdrawn_inputs if standing.withdrawals else needed).update(manifest.inputs.values())
    for sha256 in sorted(needed | withdrawn_inputs):
        if (content := archive.input(sha256)) is not None or sha256 in needed:
            yield input_name(sha256), content
    guide = (shipped("templates") / "web" / "bundle.txt").read_text(encoding="utf-8")
    lines = [line for key in sorted(standings) for line in standings[key]]
    yield GUIDE, "\n".join([guide, *lines, ""]).encode()


def _report_files(
    catalogue: Catalogue, listing: SiteListing, entry: LedgerEntry, manifest: Manifest | None
) -> Iterator[tuple[str, bytes | None]]:
    """Yield the files of a report and of its reviews, with None for one that fails its hash."""
    archive = catalogue.archive
    if manifest:
        for name in digests(entry, manifest):
            yield f"{entry.folder}/{name}", catalogue.content(entry, manifest, name)
    for review in listing.ledger.reviews_of(entry):
        folder = staging(review) if archive.is_waiting(review) else review.folder
        for name, sha256 in ((REVIEW, review.review), (REVIEW_SIGNATURE, review.signature)):
            if sha256:
                yield f"{review.folder}/{name}", archive.checked(f"{folder}/{name}", sha256)


def _standing_lines(entry: LedgerEntry, standing: Standing) -> list[str]:
    state = "in force" if standing.in_force else f"superseded by r{standing.superseded_by}"
    lines = [str(review) for review in (*standing.withdrawals, *standing.approvals)]
    if not standing.approvals:
        lines.append("nobody has approved it")
    if standing.changed_months:
        lines.append(f"outdated: the report on {listed(standing.changed_months)} has changed since")
    heading = f"{entry.folder}: {'WITHDRAWN' if standing.withdrawals else state}"
    return [heading, *(f"    {line}" for line in lines)]
