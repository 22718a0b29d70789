"""Adds a report to the archive, so that a crash or a rival run at any step leaves it sound.

1. The inputs are stored under their digests. Until a report refers to them they are harmless.
2. The report's folder is written under `.staging`.
3. The site's next ledger entry is created, which only one writer can do. This is the commit.
4. The folder is moved into place, by this writer or else by the site's next.

An approval or a withdrawal takes the same steps, without inputs.
"""

import uuid
from collections.abc import Mapping
from datetime import UTC, datetime

from riskcore.archive.manifest import (
    REVIEW_SIGNATURE,
    SIGNATURE,
    DamagedError,
    Entry,
    FormatMarker,
    LedgerEntry,
    Manifest,
    Review,
    ReviewEntry,
    digest,
)
from riskcore.archive.site_ledger import SiteLedger
from riskcore.archive.store import (
    MARKER,
    STAGING,
    Archive,
    entry_name,
    input_name,
    staging,
)
from riskcore.errors import InputError
from riskcore.storage import translate_storage_errors

MAX_RACES = 50
"""How often a writer tries again after another has taken its place in the ledger."""


def recovered_ledger(archive: Archive, site: str) -> SiteLedger:
    """Return the site's ledger, after finishing any publication that was cut short."""
    ledger = archive.history(site)
    if ledger.last:
        _install(archive, ledger.last)
    return ledger


def commit(
    archive: Archive,
    manifest: Manifest,
    files: Mapping[str, bytes],
    inputs: Mapping[str, bytes],
    signature: bytes | None = None,
) -> bool:
    """Add a report to the archive. Return False if another took its place in the ledger first."""
    content = manifest.to_bytes()
    entry = LedgerEntry.of(
        manifest,
        content,
        signature=digest(signature) if signature else None,
        published=datetime.now(UTC).replace(microsecond=0),
        staged=f"{manifest.sequence}-{uuid.uuid4().hex}",
    )
    staged = {**files, SIGNATURE: signature} if signature else files
    return _commit(archive, entry, content, staged, inputs)


def commit_review(archive: Archive, review: Review, signature: bytes | None) -> ReviewEntry | None:
    """Add a review to the archive. Return None if another took its place in the ledger first."""
    content = review.to_bytes()
    entry = ReviewEntry.of(
        review,
        content,
        signature=digest(signature) if signature else None,
        staged=f"{review.sequence}-{uuid.uuid4().hex}",
    )
    staged = {REVIEW_SIGNATURE: signature} if signature else {}
    return entry if _commit(archive, entry, content, staged, {}) else None


def _commit(
    archive: Archive,
    entry: Entry,
    document: bytes,
    staged: Mapping[str, bytes],
    inputs: Mapping[str, bytes],
) -> bool:
    storage = archive.storage
    folder, name = staging(entry), entry_name(entry.site, entry.sequence)
    scratch = f"{folder}-scratch"
    with translate_storage_errors(storage, "cannot be written", "Nothing was published."):
        try:
            _check_format(archive, scratch)
            keep_inputs(archive, inputs, scratch)
            storage.each(lambda n: storage.write(f"{folder}/{n}", staged[n], scratch), staged)
            storage.write(f"{folder}/{entry.document[0]}", document, scratch)
        except BaseException as error:
            storage.remove(folder)
            storage.remove(scratch)
            if isinstance(error, OSError) and storage.read(name) is not None:
                return False  # the winner swept the staging folder
            raise
    is_report = isinstance(entry, LedgerEntry)
    outcome = "The next run publishes the report." if is_report else "It may have been recorded."
    with translate_storage_errors(storage, "cannot be written", outcome):
        try:
            storage.create(name, entry.to_bytes(), scratch)
        except OSError:  # the entry may have been written though the answer was lost
            if storage.read(name) is None:
                raise
        finally:
            storage.remove(scratch)
        if storage.read(name) != entry.to_bytes():
            storage.remove(folder)
            return False
        _install(archive, entry)
    return True


def keep_inputs(
    archive: Archive,
    inputs: Mapping[str, bytes],
    scratch: str = STAGING,
    only: set[str] | None = None,
) -> None:
    """Store a report's inputs under their digests.

    A file that is already there is read, so that no report comes to rest on a damaged one.
    """
    names = {digest(content): name for name, content in inputs.items()}

    def keep(sha256: str) -> None:
        if archive.input(sha256) is None:
            archive.storage.write(input_name(sha256), inputs[names[sha256]], scratch)

    archive.storage.each(keep, names.keys() if only is None else names.keys() & only)


def _check_format(archive: Archive, scratch: str) -> None:
    """Write the format, or check it. Creating it twice proves that the storage can refuse."""
    storage, content = archive.storage, FormatMarker().to_bytes()
    storage.create(MARKER, content, scratch)
    stored, place = storage.read(MARKER) or b"", storage.address(MARKER)
    try:
        year = FormatMarker.parse(stored, place).year
    except DamagedError as damage:
        fix = "Restore it from a backup, or delete it and run again."
        raise InputError(place, f"is damaged: {damage}.", fix) from None
    if year is not None:
        raise InputError(storage.address(), "is an evidence bundle.", "Publish to the archive.")
    if storage.create(MARKER, stored, scratch):
        raise InputError(
            storage.address(),
            "this storage ignores conditional writes, so one run could overwrite another's report.",
            "Use a folder, or a server that honours If-None-Match.",
        )


def _install(archive: Archive, entry: Entry) -> None:
    storage, (document, sha256) = archive.storage, entry.document
    if archive.is_waiting(entry):
        try:
            storage.move(staging(entry), entry.folder, last=document)
        except OSError:  # another run may have moved it meanwhile
            if archive.checked(f"{entry.folder}/{document}", sha256) is None:
                raise
    for name in storage.children(f"{STAGING}/{entry.site}"):
        number = name.partition("-")[0]
        if number.isdecimal() and int(number) <= entry.sequence:
            storage.remove(f"{STAGING}/{entry.site}/{name}")
