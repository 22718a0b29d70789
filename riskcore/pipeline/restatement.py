"""Sets the units' results against earlier reports, and adds them up to the site's.

To tell what the plant did from what was edited, this month is restated: read and priced
again on the previous report's assumptions.
"""

from collections.abc import Iterator

from riskcore.config import Unit
from riskcore.config.site import ProcessKeys
from riskcore.errors import InputError
from riskcore.pipeline.job import Job
from riskcore.pipeline.read_ahead import pull_restated
from riskcore.pipeline.stages import one_thread, train
from riskcore.results import Result, UnitResult
from riskcore.results.change import IssuedReport, IssuedUnit
from riskcore.results.site import METHOD, NotAssessed
from riskcore.risk.actions import with_actions
from riskcore.risk.aggregation import assess_site
from riskcore.risk.assumptions import (
    baseline,
    comparable,
    demands_differ,
    restated,
)
from riskcore.risk.change.attribution import compare_unit, warn_of_relaxations
from riskcore.risk.change.level_change import moves_the_level
from riskcore.risk.change.restatement import Restatement
from riskcore.risk.inputs import UnitInputs


def load_previous_results(job: Job, earlier: dict[str, bytes]) -> None:
    """Take in earlier results by period, and restate the units that were edited since."""
    job.save_earlier(earlier)
    for versions, unit in _to_restate(job):
        folder = job.restated_inputs(unit.id)
        for process in versions:
            try:
                with one_thread():
                    pull_restated(job, process, unit, folder)
                break
            except InputError:  # the old tags are gone; if today's fail too, the report says so
                folder.remove()


def site_result(job: Job) -> Result:
    """Compare the units with the previous report, and add them up."""
    issued = _issued(job)
    earlier = _in_site_currency(job, issued)
    previous = {unit.id: unit for unit in earlier[-1].units} if earlier else {}
    last_seen = {unit.id: unit for report in issued for unit in report.units}
    units, draws, not_assessed = [], [], []
    with one_thread():
        for unit in job.site.units:
            if (reason := job.why_not_assessed(unit.id)) is not None:
                not_assessed.append(NotAssessed(id=unit.id, name=unit.title, reason=reason))
                continue
            result = job.load_result(unit.id)
            if old := previous.get(unit.id):
                again = _restatement(job, unit, result, earlier[-1], old)
                result = compare_unit(job.site, unit, job.period, result, earlier[-1], old, again)
            elif old := last_seen.get(unit.id):
                result = warn_of_relaxations(unit, job.period, result, old, job.site.currency)
            units.append(result)
            draws.append(job.load_draws(unit.id))
        total = assess_site(job.site, job.period, units, draws, not_assessed, earlier)
    return with_actions(total, job.load_actions(), earlier)


def _issued(job: Job) -> list[IssuedReport]:
    return [comparable(report, job.site) for report in job.load_earlier()]


def _in_site_currency(job: Job, issued: list[IssuedReport]) -> list[IssuedReport]:
    """Keep the reports in the site's currency, since other amounts cannot be compared."""
    return [report for report in issued if report.currency == job.site.currency]


def _to_restate(job: Job) -> Iterator[tuple[list[ProcessKeys], Unit]]:
    """Yield each assessed unit whose demands were redefined, after its earlier versions.

    The first version has the earlier tags, and the second has today's.
    """
    units = {unit.id: unit for unit in job.site.units}
    earlier = _in_site_currency(job, _issued(job))
    for old in earlier[-1].units if earlier else ():
        unit = units.get(old.id)
        if unit is None or not demands_differ(before := baseline(earlier[-1], old, unit), unit):
            continue
        versions = [restated(unit, before, new_tags=new) for new in (False, True)]
        if job.inputs(unit.id).has_data and any(versions):
            yield [version for version in versions if version], unit


def _restatement(
    job: Job, unit: Unit, result: UnitResult, report: IssuedReport, old: IssuedUnit
) -> Restatement | None:
    """Gather what is needed to tell edits, or a new method, from the plant's behaviour."""
    before = baseline(report, old, unit)
    if report.method == METHOD and not moves_the_level(before, unit, result):
        return None
    process = restated(unit, before)
    own = job.inputs(unit.id)
    folder = job.restated_inputs(unit.id) if demands_differ(before, unit) else own
    if process is None or not folder.has_data:
        return None
    inputs = own.load()
    if folder is own:
        return Restatement(process, inputs)
    data, records = folder.load_pulled()
    if any(variable.tag not in data.columns for variable in process.key_variables.values()):
        process = restated(unit, before, new_tags=True) or process  # as it was read
    records = records.model_copy(update={"barriers": inputs.records.barriers})  # with bypasses
    older = [*folder.load_older(), *(copy for copy in inputs.older if copy.supplies)]
    try:
        model = train(process, job.period, data, records)
    except InputError:
        return None
    return Restatement(process, UnitInputs(data, records, model, older))
