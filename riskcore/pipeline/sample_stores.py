"""Decides, from the ledger, whether the samples that were kept for an `overlap` may be used.

They serve only the month after the newest report, and only while nothing else has happened. A
withdrawal, a revision or a rerun is a sign that the source was corrected.
"""

from typing import TYPE_CHECKING

from riskcore.archive.manifest import Entry, LedgerEntry
from riskcore.archive.store import Archive
from riskcore.config import Unit
from riskcore.period import Period
from riskcore.pipeline.job import Job
from riskcore.pipeline.workspace import Workspace
from riskcore.storage import open_storage, translate_storage_errors

if TYPE_CHECKING:
    from riskcore.data.sources.kept_samples import SampleStore


def sample_store(job: Job, unit: Unit, part: str) -> "SampleStore | None":
    """Return the store for one of a unit's readings, or None if nothing is used or kept."""
    from riskcore.data.sources.kept_samples import SampleStore

    if job.archive is None or not states_overlap(unit):
        return None
    changes = _changes(job.archive, job.site.id)
    if _reports_from(changes, job.period):
        return None
    kept = Workspace.within(job.archive, f"_samples/{job.site.id}/{unit.id}/{part}")
    return SampleStore(open_storage(kept.root, durable=False), job.period, len(changes))


def may_use_kept_samples(job: Job) -> bool:
    """Tell whether the last thing to happen to the site was the first report on last month."""
    if job.archive is None or not any(map(states_overlap, job.site.units)):
        return False
    changes = _changes(job.archive, job.site.id)
    last_month = job.period.shifted(-1)
    recent = _reports_from(changes, last_month)
    return len(recent) == 1 and recent[0].period == str(last_month) and recent[0] == changes[-1]


def drop_stale_samples(job: Job) -> None:
    """Remove all that was kept for a site, unless this job may use it."""
    if job.archive is not None and not may_use_kept_samples(job):
        Workspace.within(job.archive, f"_samples/{job.site.id}").remove()


def states_overlap(unit: Unit) -> bool:
    """Tell whether a unit's source is one whose older samples are kept."""
    return unit.has_source and not unit.source.path and unit.source.overlap != "all"


def _reports_from(changes: list[Entry], month: Period) -> list[LedgerEntry]:
    return [e for e in changes if isinstance(e, LedgerEntry) and e.period >= str(month)]


def _changes(archive: str, site_id: str) -> list[Entry]:
    """List the site's reports and withdrawals, in the order of the ledger."""
    opened = Archive(archive)
    with translate_storage_errors(opened.storage, "cannot be read"):
        entries = sorted(opened.history(site_id).by_sequence.items())
    return [e for _, e in entries if isinstance(e, LedgerEntry) or e.kind == "withdrawal"]
