"""Publishes a finished job to the archive, and fetches the earlier results that it needs."""

import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from riskcore._logging import Stopwatch
from riskcore._text import listed
from riskcore.archive.commit import MAX_RACES, commit, keep_inputs, recovered_ledger
from riskcore.archive.manifest import (
    PDF,
    RESULT,
    LedgerEntry,
    Manifest,
    ReportListing,
    ReviewEntry,
    digest,
    with_checksum,
)
from riskcore.archive.revising import UNIT_LOST, reasons_to_revise
from riskcore.archive.site_ledger import COMPARED_MONTHS, SiteLedger
from riskcore.archive.store import Archive
from riskcore.archive.versions import versions
from riskcore.errors import InputError, UnavailableError
from riskcore.period import Period
from riskcore.pipeline.job import Failure, Job, raise_failures
from riskcore.pipeline.stages import read_again_if_stale
from riskcore.pipeline.validate import signer_of
from riskcore.results import Result
from riskcore.results.change import IssuedReport
from riskcore.results.site import Revision, Superseded
from riskcore.storage import translate_storage_errors

if TYPE_CHECKING:
    from riskcore.archive.signing import Signer

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Published:
    """A report that is in the archive, and the units that it lacks."""

    folder: str
    is_new: bool
    """False if the archive already held this report."""
    result: Result
    failures: dict[str, Failure]
    superseded: IssuedReport | None = None
    """The result of the revision that this one replaces, if that can be read."""
    remarks: list[str] = field(default_factory=list)
    """What this report leaves to be done in the archive, such as later months to run again."""


@dataclass(frozen=True)
class Draft:
    """A site's result that is not yet in the archive, and the units that it lacks."""

    result: Result
    failures: dict[str, Failure]


def publish(job: Job, archive: str, *, allow_unsigned: bool = False) -> Published:
    """Add up the units, compare them with earlier months, and put the report in the archive."""
    return issue(job, draft_report(job, archive), archive, allow_unsigned=allow_unsigned)


def draft_report(job: Job, archive: str) -> Draft:
    """Add up the units, and compare them with the archive's earlier months."""
    from riskcore.data.records.actions import read_actions
    from riskcore.pipeline.published_months import pool_published_months
    from riskcore.pipeline.restatement import load_previous_results, site_result

    read_again_if_stale(job)
    failures = collect_failures(job)
    if job.site.actions:
        job.save_actions(read_actions(job.site, job.period))
    pool_published_months(job, archive)
    load_previous_results(job, earlier_results(archive, job.site.id, job.period, COMPARED_MONTHS))
    return Draft(site_result(job), failures)


def issue(job: Job, draft: Draft, archive: str, *, allow_unsigned: bool = False) -> Published:
    """Put a draft in the archive, unless the revision in force says the same."""
    watch, opened, failures = Stopwatch(), Archive(archive), draft.failures
    try:
        name, is_new = _store(job, draft.result, opened, allow_unsigned)
    except UnavailableError as error:
        others = (f"Unit {key}: {failure.error()}" for key, failure in failures.items())
        raise UnavailableError("\n".join([str(error), *others])) from error
    folder = opened.storage.address(name)
    outcome = "published" if is_new else "found nothing to revise in"
    logger.info("%s: %s %s in %s; units left out: %d", job, outcome, folder, watch, len(failures))
    with translate_storage_errors(opened.storage, "cannot be read", "The report is published."):
        history = opened.history(job.site.id)
        if (entry := history.find(name)) is None:
            raise FileNotFoundError(f"{name} is no longer in the ledger")
        revision = Revision.model_validate(json.loads(issued_result(opened, entry))["revision"])
        old = revision.supersedes
        replaced = history.find(f"{entry.site}/{entry.period}/r{old.number}") if old else None
        content = _stored_result(opened, replaced) if replaced else None
    return Published(
        folder,
        is_new,
        draft.result.model_copy(update={"revision": revision}),
        failures,
        IssuedReport.model_validate_json(content) if content else None,
        _remarks(history, entry, replaced),
    )


def collect_failures(job: Job) -> dict[str, Failure]:
    """Return why each unit without a result has none, and mark it as not assessed.

    If no unit has a result there is nothing to publish, and their errors are raised.
    """
    stopped = Failure(kind="unavailable", reason="its assessment did not finish.")
    failed = [unit.id for unit in job.site.units if not job.has_result(unit.id)]
    failures = {unit_id: job.load_failure(unit_id) or stopped for unit_id in failed}
    if len(failures) == len(job.site.units):
        raise_failures(list(failures.values()))
    for unit_id, failure in failures.items():
        job.mark_not_assessed(unit_id, failure.reason)
    return failures


def earlier_results(archive: str, site_id: str, period: Period, most: int) -> dict[str, bytes]:
    """Return result.json of the last `most` months before `period`, as they are in force."""
    opened = Archive(archive)
    with translate_storage_errors(opened.storage, "cannot be used", "Nothing was published."):
        latest = recovered_ledger(opened, site_id).latest()
        months = [month for month in latest if month < str(period)][-most:]
        return {month: issued_result(opened, latest[month]) for month in months}


def _store(job: Job, result: Result, opened: Archive, allow_unsigned: bool) -> tuple[str, bool]:
    """Render the report and publish it. Returns its folder's name, and whether that is new."""
    job.save_build()
    inputs, signer = job.all_inputs(), signer_of(job.site)
    for _ in range(MAX_RACES):
        with translate_storage_errors(opened.storage, "cannot be used", "Nothing was published."):
            history = recovered_ledger(opened, job.site.id)
            latest = history.in_force(result.period)
            reasons = _reasons(opened, latest, job, inputs, result) if latest else []
        if latest and not reasons:
            return latest.folder, False
        if latest and all(reason.endswith(UNIT_LOST) for reason in reasons):
            raise UnavailableError(
                f"{opened.storage.address(latest.folder)} stays in force, since this run differs "
                "only in lacking a unit that it has."
            )
        old = _superseded(history, result.period)
        if old and old.signature and not signer:
            if not allow_unsigned:
                raise InputError(
                    opened.storage.address(old.folder),
                    "is signed, and this run would supersede it with an unsigned report. "
                    "Nothing was published.",
                    "Add 'signing' to the site file, send a trial to another --archive, or ask "
                    "for this with 'riskcore run --allow-unsigned'.",
                )
            reasons.append("The report is no longer signed.")
        reasons = _withdrawals_since(history, result.period, latest) + reasons
        revision = _revision(history.next_revision(result.period), old, reasons)
        revised = result.model_copy(update={"revision": revision})
        files = report_files(job, revised)
        unsigned = files[PDF]
        if signer:
            files[PDF] = signer.sign_pdf(unsigned)
        manifest = _manifest(revised, history, files, inputs, unsigned, signer)
        signature = signer.sign(manifest.to_bytes()) if signer else None
        if commit(opened, manifest, files, inputs, signature):
            return manifest.folder, True
    raise UnavailableError(
        f"{opened.storage.address()}: other runs kept publishing {job.site.id} first. "
        "Nothing was published.\n  Fix: Run again when they have finished."
    )


def report_files(job: Job, result: Result) -> dict[str, bytes]:
    """Return all that the report's folder holds, unsigned and without the manifest."""
    from riskcore.report import render_files

    files = render_files(result, job.load_branding())
    folder = f"{result.site}/{result.period}/r{result.revision.number}"
    files[PDF] = with_checksum(files[PDF], folder)
    for unit in result.units:
        for name, content in job.load_unit_files(unit.id).items():
            files[f"units/{unit.id}/{name}"] = content
    return files


def _stored_result(archive: Archive, entry: LedgerEntry) -> bytes | None:
    if (manifest := archive.manifest(entry)) is None:
        return None
    return archive.file(manifest, RESULT) or archive.input(manifest.files[RESULT])


def issued_result(archive: Archive, entry: LedgerEntry) -> bytes:
    """Read a report's result.json, or the copy that a later month's inputs hold."""
    if kept := _stored_result(archive, entry):
        return kept
    raise UnavailableError(
        f"{archive.storage.address(entry.folder)}: is missing or altered, so the report cannot "
        "compare itself with it. Nothing was published.\n"
        "  Fix: Restore the folder from a backup, withdraw it, or first run with "
        f"--period {entry.period}."
    )


def _reasons(
    archive: Archive, latest: LedgerEntry, job: Job, inputs: Mapping[str, bytes], result: Result
) -> list[str]:
    if manifest := archive.manifest(latest):  # put back any of its inputs that were lost
        keep_inputs(archive, inputs, only=set(manifest.inputs.values()))
    return reasons_to_revise(archive, latest, job.site, inputs, result.to_json())


def _superseded(history: SiteLedger, period: str) -> LedgerEntry | None:
    """Return the revision that a new one replaces: that in force, or else the last withdrawn."""
    return history.in_force(period) or next(reversed(history.revisions(period)), None)


def _withdrawals_since(history: SiteLedger, period: str, in_force: LedgerEntry | None) -> list[str]:
    return [
        f"Revision {entry.revision} was withdrawn: {withdrawal.text}"
        for entry in history.revisions(period)
        if in_force is None or entry.revision > in_force.revision
        for withdrawal in history.withdrawals(entry)[:1]
    ]


def _remarks(history: SiteLedger, entry: LedgerEntry, replaced: LedgerEntry | None) -> list[str]:
    def is_approved(report: LedgerEntry) -> bool:
        return any(review.kind == "approval" for review in history.reviews_of(report))

    remarks = []
    if replaced and is_approved(replaced) and not is_approved(entry):
        remarks.append(f"Revision {replaced.revision} was approved. This one needs a new approval.")
    if later := [report.period for report in history.outdated_by(entry.period)]:
        remarks.append(
            f"These later reports used other figures for this month, and are marked as outdated "
            f"until they are run again: {listed(later)}."
        )
    before = str(Period.parse(entry.period).shifted(-1))
    if history.in_force(before) is None and any(e.period <= before for e in history.entries):
        remarks.append(f"The month before, {before}, has no report in force.")
    return remarks


def _revision(number: int, latest: LedgerEntry | None, reasons: list[str]) -> Revision:
    if latest is None:
        return Revision(number=number)
    old = latest.headline.model_dump() | {"number": latest.revision, "manifest": latest.manifest}
    return Revision(number=number, supersedes=Superseded.model_validate(old), differences=reasons)


def _manifest(
    result: Result,
    history: SiteLedger,
    files: Mapping[str, bytes],
    inputs: Mapping[str, bytes],
    unsigned_pdf: bytes,
    signer: "Signer | None",
) -> Manifest:
    superseded, last = _superseded(history, result.period), history.last
    return Manifest(
        site=result.site,
        period=result.period,
        revision=result.revision.number,
        sequence=history.next_sequence,
        headline=_headline(result),
        previous=history.entries[-1].link if history.entries else None,
        supersedes=superseded.link if superseded else None,
        files={name: digest(files[name]) for name in sorted(files)},
        inputs={name: digest(inputs[name]) for name in sorted(inputs)},
        versions=versions(),
        signer=signer.fingerprint if signer else None,
        unsigned_pdf=digest(unsigned_pdf),
        previous_review=last.review if isinstance(last, ReviewEntry) else None,
    )


def _headline(result: Result) -> ReportListing:
    notices = [*result.notices, *(notice for unit in result.units for notice in unit.notices)]
    copied = result.model_dump(include=set(ReportListing.model_fields))
    return ReportListing(**copied, warnings=sum(notice.level == "warning" for notice in notices))
