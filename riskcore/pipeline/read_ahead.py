"""Reads a unit's data on the previous report's assumptions before the report is published.

Restating an edited unit goes to the historian a second time. A scheduler limits such reads to the
tasks in a pool, so it has `pull` do this one, and publishing then finds it in the workspace.
"""

from riskcore.archive.manifest import digest
from riskcore.config import Unit
from riskcore.config.site import ProcessKeys
from riskcore.errors import InputError
from riskcore.pipeline.job import Failure, InputFolder, Job
from riskcore.pipeline.stages import one_thread, pull_inputs
from riskcore.results.change import IssuedReport
from riskcore.results.record import compact_json
from riskcore.risk.assumptions import baseline, comparable, demands_differ, restated


def read_ahead(job: Job, unit_id: str, previous: IssuedReport) -> None:
    """Read what restating a unit against `previous` would read, if its demands were redefined."""
    unit = job.site.unit(unit_id)
    job.work.remove(f"ahead/{unit_id}")
    previous = comparable(previous, job.site)
    old = next((each for each in previous.units if each.id == unit_id), None)
    if old is None or not demands_differ(before := baseline(previous, old, unit), unit):
        return
    for new_tags in (False, True):
        if process := restated(unit, before, new_tags=new_tags):
            path = _path(unit, process)
            try:
                with one_thread():
                    pull_inputs(job, process, unit, InputFolder(job.work, path))
                return
            except InputError as error:
                job.work.put(f"{path}/failure", Failure.of(error).model_dump())


def pull_restated(job: Job, process: ProcessKeys, unit: Unit, folder: InputFolder) -> None:
    """Fill `folder` as `pull_inputs` does, from what was read ahead if there is any."""
    path = _path(unit, process)
    if failure := job.work.get(f"{path}/failure"):
        raise Failure.model_validate(failure).error()
    if job.work.exists(f"{path}/pulled"):  # which is written last
        folder.remove()
        job.work.write(folder.path, job.work.view(path))
    else:
        pull_inputs(job, process, unit, folder)


def _path(unit: Unit, process: ProcessKeys) -> str:
    return f"ahead/{unit.id}/{digest(compact_json(process.written()))[:16]}"
