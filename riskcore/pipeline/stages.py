"""The stages of a monthly report, shared by the command line and the DAGs.

    prepare ─► for each unit: pull ─► learn ─► assess ─► publishing.publish

Only `prepare`, `pull` and `publish` look outside the workspace, and they leave in it whatever they
read. The others can therefore run anywhere, and again years later. Each imports what it needs.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from riskcore._logging import Stopwatch
from riskcore.config import Unit
from riskcore.config.site import ProcessKeys
from riskcore.pipeline.job import Failure, InputFolder, Job
from riskcore.pipeline.validate import check_settings, check_site
from riskcore.pipeline.workspace import Workspace
from riskcore.storage import open_storage

logger = logging.getLogger(__name__)


def prepare(job: Job) -> None:
    """Check the site file and store it, with the report's look.

    A fault in the site file stops the whole report here. One in a unit's own files does not.
    """
    for unit in job.site.units:
        check_settings(unit)
    job.save_site(check_site(job.site))
    logger.info("%s: prepared; units: %d", job, len(job.site.units))


def pull(job: Job, unit_id: str) -> None:
    """Read and clean a unit's historian data, and read its model files and logs."""
    with _unit_stage(job, unit_id) as unit:
        job.unmark_not_assessed(unit_id)  # from before it was put right
        pull_inputs(job, unit, unit, job.inputs(unit_id))


def learn(job: Job, unit_id: str) -> None:
    """Fit a unit's deviation model to its history."""
    with _unit_stage(job, unit_id) as unit:
        learn_model(job, unit, job.inputs(unit_id))


def assess(job: Job, unit_id: str) -> None:
    """Calculate a unit's risk for the month from its stored inputs."""
    from riskcore.risk.assessment import assess_unit

    with _unit_stage(job, unit_id) as unit:
        watch = Stopwatch()
        assessment = assess_unit(
            unit, job.period, job.inputs(unit_id).load(), currency=job.site.currency
        )
        job.save_assessment(unit_id, assessment)
    result = assessment.result
    logger.info(
        "%s %s: assessed in %s; episodes: %d, coverage: %.1f%%, expected loss: %.6g %s",
        *(job, unit_id, watch, len(result.episodes), 100 * result.coverage),
        *(result.expected_loss, job.site.currency),
    )


UNIT_STAGES: dict[str, Callable[[Job, str], None]] = {
    "pull": pull,
    "learn": learn,
    "assess": assess,
}
"""In order, under the names that users' copies of the DAG file pass."""


def pull_inputs(job: Job, process: ProcessKeys, unit: Unit, folder: InputFolder) -> None:
    """Read data and records into `folder`. `process` is the unit, or an earlier version of it."""
    from riskcore.data.sources.kept_samples import SampleStore
    from riskcore.pipeline.source_data import read_source
    from riskcore.risk.inputs import pull_records

    def store(part: str) -> SampleStore | None:
        if job.archive is None or process is not unit or not unit.has_source or unit.source.path:
            return None
        kept = Workspace.within(job.archive, f"_samples/{job.site.id}/{unit.id}/{part}")
        return SampleStore(open_storage(kept.root, durable=False), job.period)

    watch = Stopwatch()
    records = pull_records(unit, process, job.period)
    read = read_source(process, job.period, store)
    data = read.data
    records = read.completed(records, unit if process is unit else None, job.period)
    folder.save_pulled(data, records, read.older)
    logger.info(
        "%s %s: read and cleaned the data from %s to %s in %s; tags: %d, windows: %d",
        *(job, unit.id, data.quality.first.date(), data.quality.last.date(), watch),
        *(len(data.mean.columns), len(data.windows)),
    )


def learn_model(job: Job, process: ProcessKeys, folder: InputFolder) -> None:
    """Fit the deviation model to the data in `folder`, and leave it there."""
    from riskcore.risk.deviation import learn_deviation
    from riskcore.risk.no_source import NO_MODEL

    if not process.has_source:
        folder.save_model(NO_MODEL)
        return
    watch = Stopwatch()
    data, records = folder.load_pulled()
    trained = learn_deviation(process, job.period, data, records.deviation)
    folder.save_model(trained)
    logger.info(
        "%s %s: learned the '%s' model in %s; windows: %d, episodes: %d",
        *(job, process.id, trained.model.kind if trained.model else "given", watch),
        *(trained.windows, trained.episodes),
    )


def one_thread() -> Any:
    """Limit BLAS to one thread, since sums split over threads round differently."""
    import scipy.linalg  # noqa: F401  (only a loaded library can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")


@contextmanager
def _unit_stage(job: Job, unit_id: str) -> Iterator[Unit]:
    """Run one stage of one unit. An error is noted in the workspace on its way out."""
    try:
        with one_thread():
            yield job.site.unit(unit_id)
    except Exception as error:
        failure = Failure.of(error)
        job.save_failure(unit_id, failure)
        logger.info("%s %s: failed (%s)", job, unit_id, failure.kind)
        raise
