"""The stages of a monthly report, shared by the command line and the DAGs.

    prepare ─► for each unit: pull ─► learn ─► assess ─► publishing.publish

Only `prepare`, `pull` and `publish` look outside the workspace, and they leave in it whatever they
read. The others can therefore run anywhere, and again years later. Each imports what it needs.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from riskcore._logging import Stopwatch
from riskcore.config import Unit
from riskcore.config.site import ProcessKeys
from riskcore.period import Period
from riskcore.pipeline.job import Failure, InputFolder, Job
from riskcore.pipeline.sample_stores import (
    drop_stale_samples,
    may_use_kept_samples,
    sample_store,
    states_overlap,
)
from riskcore.pipeline.validate import check_settings, check_site
from riskcore.results.notices import NOT_READ_AGAIN

if TYPE_CHECKING:
    from riskcore.data.sources.kept_samples import SampleStore
    from riskcore.data.unit_data import UnitData
    from riskcore.pipeline.source_data import SourceData
    from riskcore.risk.deviation import TrainedDeviationModel
    from riskcore.risk.inputs import UnitRecords

    Pulled = tuple[SourceData, UnitRecords]

logger = logging.getLogger(__name__)


def prepare(job: Job) -> None:
    """Check the site file and store it, with the report's look.

    A fault in the site file stops the whole report here. One in a unit's own files does not.
    """
    for unit in job.site.units:
        check_settings(unit)
    job.save_site(check_site(job.site))
    drop_stale_samples(job)  # now, since the months of one run may be read side by side
    logger.info("%s: prepared; units: %d", job, len(job.site.units))


def pull(job: Job, unit_id: str) -> "Pulled":
    """Read and clean a unit's historian data, and read its model files and logs."""
    with _unit_stage(job, unit_id) as unit:
        job.unmark_not_assessed(unit_id)  # from before it was put right
        return pull_inputs(job, unit, unit, job.inputs(unit_id))


def learn(job: Job, unit_id: str, pulled: "Pulled | None" = None) -> None:
    """Fit a unit's deviation model to its history: as just `pulled`, or else as stored."""
    with _unit_stage(job, unit_id) as unit:
        watch = Stopwatch()
        folder = job.inputs(unit_id)
        data, records = (pulled[0].data, pulled[1]) if pulled else folder.load_pulled()
        trained = train(unit, job.period, data, records)
        folder.save_model(trained)
    if unit.has_source:
        logger.info(
            "%s %s: learned the '%s' model in %s; windows: %d, episodes: %d",
            *(job, unit_id, trained.model.kind if trained.model else "given", watch),
            *(trained.windows, trained.episodes),
        )


def assess(job: Job, unit_id: str, pulled: "Pulled | None" = None) -> None:
    """Calculate a unit's risk for the month from its inputs: as just `pulled`, or as stored."""
    from riskcore.risk.assessment import assess_unit
    from riskcore.risk.inputs import UnitInputs

    with _unit_stage(job, unit_id) as unit:
        watch = Stopwatch()
        folder = job.inputs(unit_id)
        if pulled:
            read, records = pulled
            inputs = UnitInputs(read.data, records, folder.load_model(), read.copies[1:])
        else:
            inputs = folder.load()
        assessment = assess_unit(job.site, unit, job.period, inputs)
        job.save_assessment(unit_id, assessment)
    result = assessment.result
    logger.info(
        "%s %s: assessed in %s; episodes: %d, coverage: %.1f%%, expected loss: %.6g %s",
        *(job, unit_id, watch, len(result.episodes), 100 * result.coverage),
        *(result.expected_loss, job.site.currency),
    )


UNIT_STAGES: dict[str, Callable[[Job, str], object]] = {
    "pull": pull,
    "learn": learn,
    "assess": assess,
}
"""In order, under the names that users' copies of the DAG file pass."""


def read_again_if_stale(job: Job) -> None:
    """Redo the units that used kept samples, if a revision or a withdrawal has come since."""
    if may_use_kept_samples(job):
        return
    for unit in filter(states_overlap, job.site.units):
        notices = job.load_result(unit.id).notices if job.has_result(unit.id) else []
        if any(notice.code == NOT_READ_AGAIN.code for notice in notices):
            drop_stale_samples(job)
            for stage in UNIT_STAGES.values():
                stage(job, unit.id)


def pull_inputs(job: Job, process: ProcessKeys, unit: Unit, folder: InputFolder) -> "Pulled":
    """Read data and records into `folder`. `process` is the unit, or an earlier version of it."""
    from riskcore.pipeline.source_data import pull_unit

    def store(part: str) -> "SampleStore | None":
        return sample_store(job, unit, part) if process is unit else None

    watch = Stopwatch()
    read, records = pull_unit(process, unit, job.period, store)
    data = read.data
    folder.save_pulled(data, records, read.older)
    logger.info(
        "%s %s: read and cleaned the data from %s to %s in %s; tags: %d, windows: %d",
        *(job, unit.id, data.quality.first.date(), data.quality.last.date(), watch),
        *(len(data.mean.columns), len(data.windows)),
    )
    return read, records


def train(
    unit: ProcessKeys, period: Period, data: "UnitData", records: "UnitRecords"
) -> "TrainedDeviationModel":
    """Fit the deviation model of a unit that has a source."""
    from riskcore.risk.deviation import learn_deviation
    from riskcore.risk.no_source import NO_MODEL

    if not unit.has_source:
        return NO_MODEL
    return learn_deviation(unit, period, data, records.deviation)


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
