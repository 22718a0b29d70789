"""Verifies whatever a path leads to: a PDF, a report, a month, a site, an archive or a bundle."""

import logging
import os
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from riskcore._logging import Stopwatch
from riskcore.archive.ledger_checks import (
    check_archive,
    check_copies,
    check_marker,
    check_site,
    note_superseded,
)
from riskcore.archive.manifest import MANIFEST, PDF, PERIOD, RESULT, REVISION
from riskcore.archive.report_checks import ReportChecks, VerificationFindings
from riskcore.archive.review_checks import check_standing, note_standing
from riskcore.archive.store import INPUTS, LEDGER, MARKER, STAGING, Archive
from riskcore.errors import InputError
from riskcore.storage import Bucket, Storage, is_url, open_storage, translate_storage_errors

logger = logging.getLogger(__name__)

_IN_ARCHIVE = re.compile(rf"[^/._][^/]*(/{PERIOD}(/{REVISION}(/.+)?)?)?")
_MAX_DEPTH = 6  # site/period/revision/units/unit/file
_CONTENTS = {PDF, RESULT, "report.xlsx", "units"}
"""Any two of these make a folder a report, even without its manifest."""
_FIX = "Give a report's PDF or folder, an archive, or an evidence bundle."


@dataclass(frozen=True)
class ArchiveLocation:
    """The archive that a path lies in, and the path within it."""

    storage: Storage
    """The archive around the path or, if there is none, the path itself."""
    inside: str | None
    """The path within the archive; None if it is in none."""


def locate(path: str) -> ArchiveLocation:
    """Find the archive that holds `path`, if there is one."""
    parts = _resolved(path).rstrip("/").split("/")
    for depth in range(min(_MAX_DEPTH + 1, len(parts) - (2 if is_url(path) else 0))):
        root, inside = "/".join(parts[: len(parts) - depth]), "/".join(parts[len(parts) - depth :])
        if depth and not _IN_ARCHIVE.fullmatch(inside):
            continue
        storage = open_storage(root or "/")
        if _is_archive(storage) and (depth != 1 or _is_site(storage, inside)):
            return ArchiveLocation(storage, inside)
    return ArchiveLocation(open_storage(path), None)


def _resolved(path: str) -> str:
    return path if is_url(path) else Path(os.path.realpath(path)).as_posix()


def _is_archive(storage: Storage) -> bool:
    try:
        return bool(storage.read(MARKER) or storage.children(LEDGER) or storage.children(INPUTS))
    except PermissionError:  # above the folder or the prefix that this user was given
        return False


def _is_site(storage: Storage, name: str) -> bool:
    return bool(storage.children(f"{LEDGER}/{name}") or _report_folders(storage.files(name), 2))


def _report_folders(names: list[str], depth: int) -> list[str]:
    pattern = "/".join(["[^/]+", PERIOD, REVISION][-depth:])
    return sorted({match[1] for name in names if (match := re.match(f"({pattern})/", name))})


def verify(
    path: str,
    *,
    archive: str | None = None,
    trusted: tuple[bytes, ...] = (),
    expected: tuple[str, ...] = (),
) -> VerificationFindings:
    """Verify the hashes, chain and signatures of whatever `path` leads to.

    A copy is also compared with `archive`, if given. `expected` are the digests of manifests or
    reviews that must be present, and `trusted` are certificates in DER.
    """
    watch = Stopwatch()
    with translate_storage_errors(open_storage(path), "cannot be read"):
        place = _open_bundle(path) or locate(path)
        checks = ReportChecks(Archive(place.storage), trusted)
        if place.inside is None:
            _verify_copy(checks, path)
        else:
            _verify_in_archive(checks, path, place.inside)
    findings = checks.findings
    if archive is not None:
        _compare_with(findings, archive, trusted)
    elif place.inside is None:
        findings.not_checked(
            "Whether the archive holds this very report, its inputs, a later revision, an "
            "approval or a withdrawal. Give the archive with --archive DIR."
        )
    for sha256 in expected:
        if sha256 not in (*findings.reports.values(), *findings.reviews.values()):
            findings.fault("missing", f"the report or the review whose digest is {sha256}")
    findings.faults = list(dict.fromkeys(findings.faults))
    counts = len(findings.reports), len(findings.faults)
    logger.info("Verified %s in %s; reports: %d, faults: %d", path, watch, *counts)
    return findings


def _open_bundle(path: str) -> ArchiveLocation | None:
    if is_url(path) or not path.lower().endswith(".zip") or not Path(path).is_file():
        return None
    from fsspec.implementations.zip import ZipFileSystem

    try:
        with zipfile.ZipFile(path) as bundle:
            names = bundle.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise OSError(f"it is not a whole ZIP file: {error}") from None
    if len(set(names)) < len(names):
        raise OSError("it holds two files of the same name")
    storage = Bucket(ZipFileSystem(path, skip_instance_cache=True), "", path, at_once=1)
    if not _is_archive(storage):
        raise InputError(path, "is not an evidence bundle.", "Unpack it, and give what it holds.")
    return ArchiveLocation(storage, "")


def _verify_in_archive(checks: ReportChecks, path: str, inside: str) -> None:
    if not inside:
        check_archive(checks)
    else:
        site, *rest = inside.split("/")
        only = "/".join(rest[2:]) or None
        if only and checks.archive.storage.children(inside):
            only = None
        check_site(checks, site, check_marker(checks), "/".join([site, *rest[:2]]), only)
        if only:
            checks.findings.not_checked("The report's other files. Give its folder.")
        absent = only and checks.archive.storage.read(inside) is None
        if not any(f.name in inside or inside in f.name for f in checks.findings.faults) and (
            absent or not checks.findings.reports
        ):
            raise InputError(path, "is not in the archive.", _FIX)
    if inside.count("/") == 0:
        checks.findings.not_checked(
            "Whether the newest reports or reviews were removed together with their ledger "
            "entries. Keep the last digest above, and give it next time with --expect."
        )
    else:
        checks.findings.newest.clear()
        checks.findings.newest_review.clear()


def _verify_copy(checks: ReportChecks, path: str) -> None:
    storage = checks.archive.storage
    parent, _, name = _resolved(path).rpartition("/")
    beside = open_storage(parent or "/")
    if (content := beside.read(name) if name else None) is not None:
        _verify_file(checks, path, Archive(beside), name, content)
        return
    children, names = storage.children(), storage.files()
    folders = _report_folders(names, 2) or _report_folders(names, 1)
    if MANIFEST in children or (len(_CONTENTS & set(children)) > 1 and not folders):
        check_copies(checks, [""])
        _check_name(checks, parent.rpartition("/")[2], name)
        return
    if _report_folders(names, 3):
        check_archive(checks)
    elif folders:
        check_copies(checks, folders)
    elif {STAGING, ".work"} & set(children) and all(name[0] == "." for name in children):
        checks.findings.note("Nothing has been published here yet.")
    else:
        there = is_url(path) or Path(path).exists()
        raise InputError(path, "holds no report." if there else "does not exist.", _FIX)


def _check_name(checks: ReportChecks, month: str, name: str) -> None:
    """Check that a copied folder does not carry the name of another report."""
    for folder in checks.findings.identities.values():
        named = re.fullmatch(f"{PERIOD}/{REVISION}", f"{month}/{name}")
        if named and not folder.endswith(f"/{month}/{name}"):
            checks.findings.fault("altered", f"{month}/{name}", f"it holds {folder}")


def _verify_file(
    checks: ReportChecks, path: str, beside: Archive, name: str, content: bytes
) -> None:
    if name in (*_CONTENTS, MANIFEST) and beside.storage.read(MANIFEST) is not None:
        checks.archive = beside
        checks.folder("", only=name)
        checks.findings.not_checked("The report's other files. Give its folder.")
    elif name.lower().endswith(".pdf") or content.startswith(b"%PDF"):
        checks.pdf(name, content)
    else:
        raise InputError(path, "is not a PDF.", _FIX)


def _compare_with(
    findings: VerificationFindings, location: str, trusted: tuple[bytes, ...]
) -> None:
    """Check that the archive holds the same reports as the copy."""
    archive = Archive(location)
    with translate_storage_errors(archive.storage, "cannot be read"):
        if not _is_archive(archive.storage):
            raise InputError(location, "is not an archive.", "Give the folder with _archive.json.")
        checks = ReportChecks(archive, trusted, findings)
        for label, folder in list(findings.identities.items()):
            ledger = archive.history(folder.partition("/")[0])
            if entry := ledger.find(folder):
                note_standing(checks, folder, check_standing(checks, entry, ledger))
            manifest = archive.manifest(entry) if entry else None
            if entry is None or manifest is None:
                findings.fault("missing", archive.storage.address(folder), "the archive's own copy")
            elif findings.lone_pdf and findings.lone_pdf != manifest.files[PDF]:
                findings.fault("altered", label, f"it is not the archive's PDF of {folder}")
            elif not findings.lone_pdf and findings.reports[label] != entry.manifest:
                findings.fault("altered", label or folder, f"it is not the archive's {folder}")
            else:
                findings.reports[label] = entry.manifest
                checks.inputs(manifest)
                note_superseded(checks, folder)
