"""Keeps a scheduled job in its workspace, so that any worker can take up any of its tasks."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from riskcore._encoding import read_text
from riskcore.config import Site, Unit
from riskcore.errors import InputError, SignInError
from riskcore.period import Period
from riskcore.pipeline.job import Failure, Job
from riskcore.pipeline.workspace import Workspace
from riskcore.results.change import IssuedReport
from riskcore.results.record import Record
from riskcore.yaml_schema import parse_document
from riskcore.yaml_schema.validation import MAX_BYTES

RECORD = "run/site"


class PlannedMonth(Record):
    """One of the months that a run publishes for a site."""

    period: str
    work: str
    units: int


class JobRecord(Record):
    """A job as it was planned. Later tasks use this copy of the site file, whatever befalls it."""

    text: str
    file: str
    is_archived_copy: bool = False
    """Whether `text` is the JSON that an earlier report was made from."""
    purpose: Literal["due", "missed", "late data"] = "due"
    issued: IssuedReport | None = None
    """For late data, the report that was in force."""
    months: list[PlannedMonth] = []
    """All of the site's months in this run, oldest first."""
    archive: str | None = None
    run_work: str | None = None
    """The address of the workspace that the run's sites share."""

    @classmethod
    def of_file(cls, path: Path) -> "JobRecord":
        return cls(text=read_text(path, max_bytes=MAX_BYTES), file=str(path))

    def site(self) -> Site:
        folder = Path(self.file).parent
        if self.is_archived_copy:
            from riskcore.archive.revising import archived_site

            return archived_site(self.text.encode(), f"the archived copy of {self.file}", folder)
        return parse_document(self.text, Site, file=self.file, folder=folder)


@dataclass(frozen=True)
class OpenedJob:
    """A job, with the record of how it was planned."""

    job: Job
    record: JobRecord

    @property
    def months(self) -> list[PlannedMonth]:
        """The site's months in this run, oldest first."""
        job = self.job
        own = PlannedMonth(
            period=str(job.period), work=str(job.work.root), units=len(job.site.units)
        )
        return self.record.months or [own]

    @property
    def finished(self) -> Workspace:
        """Where the units of all those months note that they have finished."""
        return Workspace(f"{self.months[-1].work}/run/finished")


def open_month(work: str, period: str) -> OpenedJob:
    """Open a job from the address of its workspace."""
    if (stored := Workspace(work).get(RECORD)) is None:
        raise InputError(
            work,
            "this run's workspace is gone, or this worker cannot see it.",
            "Start a new run. Workers must share the archive: a common disk, or S3.",
        )
    record = JobRecord.model_validate(stored)
    site = record.site()
    job = Job(site, Period.parse(period, site.timezone), Workspace(work), record.archive)
    return OpenedJob(job, record)


@contextmanager
def signing_in_once(opened: OpenedJob, unit_id: str) -> Iterator[None]:
    """Once a server refuses an account, fail the run's other units that use it without a try.

    A unit that has already failed on bad input was cleared by hand, so it does try.
    """
    job, account = opened.job, _account(opened.job.site.unit(unit_id))
    shared = Workspace(opened.record.run_work or job.work.root)
    refused, earlier = shared.get(account), job.load_failure(unit_id)
    try:
        if refused and not (earlier and earlier.kind == "input"):
            raise SignInError(refused["place"], refused["reason"], refused["fix"])
        yield
    except SignInError as error:
        shared.put(account, Failure.of(error).model_dump())
        job.save_failure(unit_id, Failure.of(error))
        raise


def _account(unit: Unit) -> str:
    """Name a source's account by its keys as written, where a password is still `${NAME}`."""
    pi = unit.source.pi
    keys = (pi.url, pi.username, pi.password, pi.token) if pi else (unit.source.url or unit.id,)
    return f"refused/{hashlib.sha256(' '.join(map(str, keys)).encode()).hexdigest()[:16]}"
