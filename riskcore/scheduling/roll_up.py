"""The task of the quarterly DAG: writes a roll-up of the whole fleet, and sends its notice."""

import logging
from datetime import datetime

from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.scheduling.credentials import LookUp
from riskcore.scheduling.fleet import Fleet, stated_id

logger = logging.getLogger(__name__)

__all__ = ["last_quarter", "publish_roll_up"]  # users' copies of the DAG file call these


def last_quarter(now: datetime) -> str:
    """Return the range of months of the last quarter that has ended, in UTC.

    >>> last_quarter(datetime.fromisoformat("2026-01-10T06:00Z"))
    '2025-10..2025-12'
    """
    return Period.containing(now, "UTC").shifted(-3).quarter


def publish_roll_up(
    fleet: Fleet, period: str, folder: str | None, run_id: str, look_up: LookUp
) -> str:
    """Write the roll-up as PDF, CSV and Parquet, and tell of it once for each content.

    Parameters
    ----------
    fleet : Fleet
    period : str
        A range of months, such as 2025-01..2025-03.
    folder : str or None
        Where the files go. By default `.work/roll-ups` in the archive.
    run_id : str
    look_up : callable
        Gives the Airflow connection with an id, or None.

    Returns
    -------
    str
        The faults, one a line, of which a notice is sent too; empty if there is none.
    """
    from riskcore.notify.messages import about_failure
    from riskcore.scheduling.notices import send

    try:
        faults = _write_and_announce(fleet, period, folder, look_up)
    except InputError as error:
        faults = str(error)
    if faults:
        send([about_failure(None, f"the roll-up of {period}", faults, run_id)], fleet, look_up)
    return faults


def _write_and_announce(fleet: Fleet, period: str, folder: str | None, look_up: LookUp) -> str:
    from riskcore.archive.manifest import digest
    from riskcore.archive.roll_up import roll_up
    from riskcore.archive.store import LEDGER, Archive
    from riskcore.notify.messages import about_roll_up
    from riskcore.pipeline.workspace import Workspace
    from riskcore.report.roll_up import SUFFIXES, render_roll_up
    from riskcore.scheduling.notices import send
    from riskcore.storage import open_storage

    archive = Archive(fleet.archive)
    current = set(filter(None, map(stated_id, fleet.site_files())))
    rolled = roll_up(archive, sorted(current | set(archive.storage.children(LEDGER))), period)
    # A site that has left the fleet is not missed, while one that never published is.
    rolled.sites[:] = [s for s in rolled.sites if s.id in current or s.used or s.faults]
    files = {rolled.file_stem + suffix: render_roll_up(rolled, suffix) for suffix in SUFFIXES}
    target = Workspace(folder) if folder else Workspace.within(fleet.archive, "roll-ups")
    target.write("", files)
    name = f"{rolled.file_stem}.pdf"
    address = open_storage(target.root).address(name)
    logger.info("Wrote %s", address)
    send([about_roll_up(rolled, address, digest(files[name]))], fleet, look_up)
    return "\n".join(fault for site in rolled.sites for fault in site.faults)
