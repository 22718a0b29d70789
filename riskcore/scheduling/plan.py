"""Plans a run: from a folder of site files to one small reference for each unit and month."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from riskcore.errors import InputError, UnavailableError
from riskcore.period import Period
from riskcore.scheduling.credentials import LookUp, credentials
from riskcore.scheduling.fleet import Fleet, stated_id

if TYPE_CHECKING:
    from riskcore.config import Site
    from riskcore.notify.messages import Message
    from riskcore.pipeline.workspace import Workspace
    from riskcore.scheduling.jobs import JobRecord, OpenedJob

logger = logging.getLogger(__name__)

__all__ = ["month_of_run", "months_ended_by", "plan"]  # users' copies of the DAG files call these


class UnitReference(TypedDict):
    """All that a task needs to find one unit's job. It is small enough for Airflow's XCom."""

    site: str
    unit: str
    period: str
    work: str
    """The address of the workspace of the site's month."""


class Plan(TypedDict):
    """The units of a run, and the site files that were refused."""

    units: list[UnitReference]
    refused: dict[str, str]
    """The error of each site file that cannot be used, by the file's name."""


@dataclass(frozen=True)
class RunMonth:
    """A run's month in each time zone, for a run that also takes up earlier months."""

    in_zone: Callable[[str], Period]
    is_due: bool = True
    """False if this month too is run only when it was missed or is incomplete."""

    def __call__(self, timezone: str) -> Period:
        return self.in_zone(timezone)


def plan(
    fleet: Fleet, run_id: str, month: Callable[[str], Period], look_up: LookUp, only: list[str]
) -> Plan:
    """Check each site file and prepare its workspaces. A bad one does not stop the others.

    Unless the month was asked for, by name or by a backfill, a site's missed months and its recent
    incomplete ones are planned with it, as far as Airflow's limit on mapped tasks allows. Notices
    of bad files, and warnings, are sent at once.

    Parameters
    ----------
    fleet : Fleet
    run_id : str
        The scheduler's name for this run, which keeps its workspaces apart from any other's.
    month : callable
        Gives the period for a time zone, as `month_of_run` or `months_ended_by` returns it.
    look_up : callable
        Gives the Airflow connection with an id, or None.
    only : list of str
        The ids of the sites to run; empty for all.

    Returns
    -------
    Plan
        Plain data: a reference for each unit and month, and the error of each refused site file.
    """
    from riskcore.notify.messages import about_failure
    from riskcore.scheduling.jobs import JobRecord
    from riskcore.scheduling.map_limit import fit_to_limit, max_map_length
    from riskcore.scheduling.notices import try_to_send

    planned = Plan(units=[], refused={})
    prepared = []
    warnings = []
    wanted = {site_id.casefold() for site_id in only}
    seen: dict[str, Path] = {}
    unreadable: dict[Path, str] = {}
    for path in fleet.site_files():
        try:
            record = JobRecord.of_file(path)
            site = record.site()
        except Exception as error:  # even a bug that one file meets must not stop the others
            unreadable[path] = str(error) or repr(error)
            continue
        if wanted and site.id.casefold() not in wanted:
            continue
        try:
            if (other := seen.setdefault(site.id.casefold(), path)) != path:
                raise site.error(f"{other.name} has the id '{site.id}' too.", "Change one.", "id")
            with credentials(record.text, look_up):
                months, site_warnings = _plan_site(fleet, run_id, month, site, record)
        except UnavailableError:  # the archive is out of reach for every site; retry
            raise
        except Exception as error:
            planned["refused"][str(path)] = str(error) or repr(error)
        else:
            prepared += months
            warnings += site_warnings
    fitted = fit_to_limit(prepared, max_map_length())
    for _, of_site in groupby(fitted.months, lambda each: each.job.site.id):
        planned["units"] += _record_site(fleet, run_id, list(of_site))
    planned["refused"] |= fitted.refused
    warnings += fitted.warnings
    absent = wanted - seen.keys()
    for path, cause in unreadable.items():
        stated = (stated_id(path) or "").casefold()
        if not wanted or stated in absent or (absent and not stated):
            planned["refused"][str(path)] = cause
        else:
            logger.info("%s is faulty, but this run is limited to other sites", path)
    planned["refused"] = dict(sorted(planned["refused"].items()))
    for site_id in only:
        if site_id.casefold() in absent:
            planned["refused"][site_id] = f"No usable site file has the id '{site_id}'."
    failures = [
        about_failure(stated_id(Path(name)), name, cause, run_id)
        for name, cause in planned["refused"].items()
    ]
    try_to_send(failures + warnings, fleet, look_up)
    return planned


def _plan_site(
    fleet: Fleet, run_id: str, month: Callable[[str], Period], site: "Site", record: "JobRecord"
) -> tuple[list["OpenedJob"], list["Message"]]:
    """Prepare a workspace for each of a site's months. Returns them in order, and any warnings."""
    from riskcore.notify.messages import about_warning
    from riskcore.pipeline.job import Job
    from riskcore.pipeline.stages import prepare
    from riskcore.pipeline.validate import signer_of
    from riskcore.pipeline.workspace import Workspace
    from riskcore.scheduling.jobs import OpenedJob

    warnings = []
    if (signer := signer_of(site)) and (text := signer.expiry_warning()):
        occasion = f"{signer.fingerprint} {datetime.now(UTC):%Y-%m}"
        warnings.append(about_warning(site.id, f"{site.id}'s certificate expires", text, occasion))
    due = month(site.timezone)
    records = {due: record}
    if isinstance(month, RunMonth) and not run_id.startswith("backfill__"):
        last = due.shifted(-1) if month.is_due else due
        earlier, texts = _earlier_months(fleet, site, record, last)
        records = earlier | (records if month.is_due else {})
        warnings += [about_warning(site.id, what, text) for what, text in texts.items()]
    prepared = []
    for period, own in sorted(records.items()):
        work = Workspace.within(fleet.archive, f"{site.id}-{period}-{_short(run_id)}")
        work.remove()
        job = Job(own.site(), period, work, fleet.archive)
        prepare(job)
        prepared.append(OpenedJob(job, own))
    return prepared, warnings


def _record_site(fleet: Fleet, run_id: str, prepared: list["OpenedJob"]) -> list[UnitReference]:
    """Note in the workspace of each of a site's months how it is to be run. Returns their units."""
    from riskcore.scheduling.jobs import RECORD, PlannedMonth

    jobs = [each.job for each in prepared]
    months = [
        PlannedMonth(period=str(job.period), work=str(job.work.root), units=len(job.site.units))
        for job in jobs
    ]
    shared = {
        "months": months,
        "archive": fleet.archive,
        "run_work": str(run_workspace(fleet, run_id).root),
    }
    for each in prepared:
        each.job.work.put(RECORD, each.record.model_copy(update=shared).model_dump(mode="json"))
        logger.info("%s: planned (%s)", each.job, each.record.purpose)
    return [
        UnitReference(
            site=job.site.id, unit=unit.id, period=str(job.period), work=str(job.work.root)
        )
        for job in jobs
        for unit in job.site.units
    ]


def _earlier_months(
    fleet: Fleet, site: "Site", record: "JobRecord", last: Period
) -> tuple[dict[Period, "JobRecord"], dict[str, str]]:
    """Return a record for each missed or incomplete month up to `last`, and the warnings."""
    from riskcore.pipeline.validate import check_settings
    from riskcore.scheduling.catch_up import find_backlog

    backlog = find_backlog(fleet.archive, site, last)
    records = {period: record.model_copy(update={"purpose": "missed"}) for period in backlog.missed}
    for month in backlog.incomplete:
        today = record.model_copy(update={"purpose": "late data", "issued": month.issued})
        own = today.model_copy(update={"text": month.site_json or "", "is_archived_copy": True})
        try:
            then = own.site()
            for unit in then.units:
                check_settings(unit)
        except InputError:
            logger.info(
                "%s %s: its own site file cannot be used; using today's", site.id, month.period
            )
            own, then = today, site
        records[Period.parse(str(month.period), then.timezone)] = own
    return records, backlog.warnings


def month_of_run(
    asked: str | None, interval_start: datetime | None, now: datetime
) -> Callable[[str], Period]:
    """Choose a run's month: the one asked for, a scheduled run's own, or the last full one.

    Parameters
    ----------
    asked : str or None
        YYYY-MM, from the run's parameters.
    interval_start : datetime or None
        The start of a scheduled run's data interval.
    now : datetime
        The time of the run.

    Returns
    -------
    callable
        Gives the `Period` for a site's time zone.
    """
    if asked:
        return lambda zone: Period.parse(asked, zone).ended()
    if interval_start:  # it waits until the month has ended
        return RunMonth(lambda zone: Period(interval_start.year, interval_start.month, zone))
    return RunMonth(lambda zone: Period.last_full(zone, now))


def months_ended_by(moment: datetime) -> Callable[[str], Period]:
    """Choose no month of a run's own, but only missed and incomplete ones.

    Parameters
    ----------
    moment : datetime
        A month that ends after this is left to the monthly run, which may still be waiting.

    Returns
    -------
    callable
        Gives the last `Period` to look at, for a site's time zone.
    """
    return RunMonth(lambda zone: Period.last_full(zone, moment), is_due=False)


def run_workspace(fleet: Fleet, run_id: str) -> "Workspace":
    """Return the workspace that a run's sites share."""
    from riskcore.pipeline.workspace import Workspace

    return Workspace.within(fleet.archive, f"_run-{_short(run_id)}")


def open_job(reference: UnitReference) -> "OpenedJob":
    """Open the job that a unit belongs to, from its workspace."""
    from riskcore.scheduling.jobs import open_month

    return open_month(reference["work"], reference["period"])


def _short(run_id: str) -> str:
    return hashlib.sha256(run_id.encode()).hexdigest()[:12]
