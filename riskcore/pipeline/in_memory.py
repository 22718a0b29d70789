"""Assesses a site's month in memory, and writes nothing."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from riskcore.config import Site, Unit
from riskcore.data.records.actions import read_actions
from riskcore.period import Period
from riskcore.pipeline.frames import SiteLike, site_with_frames
from riskcore.pipeline.job import Failure, raise_failures
from riskcore.pipeline.published_months import PublishedData
from riskcore.pipeline.source_data import SourceData, pull_unit
from riskcore.pipeline.stages import one_thread, train
from riskcore.pipeline.supplied import with_supplied
from riskcore.pipeline.validate import check_settings
from riskcore.results import Result
from riskcore.results.change import IssuedReport
from riskcore.results.site import NotAssessed
from riskcore.risk.actions import with_actions
from riskcore.risk.aggregation import assess_site
from riskcore.risk.assessment import assess_unit
from riskcore.risk.change.attribution import compare_unit
from riskcore.risk.deviation import TrainedDeviationModel
from riskcore.risk.inputs import UnitInputs, UnitRecords
from riskcore.risk.unit_result import Assessment


def assess(
    site: SiteLike, period: str | Period, data: Mapping[str, pd.DataFrame] | None = None
) -> Result:
    """Calculate a site's risk for one month, and write nothing.

    Parameters
    ----------
    site : str, pathlib.Path, Site or dict
        A site file, or its keys. Paths in a dict start from the working directory.
    period : str or Period
        The month, as YYYY-MM. It is cut in the site's time zone.
    data : dict of pandas.DataFrame, optional
        By a unit's id, the samples that stand in for its `source`, which it may then leave out.
        Times are in the index or in a column, and are the site's if they state no zone. They are
        screened as those of a file are.

    Returns
    -------
    Result
        What `riskcore run` would publish in an empty archive. As there, a unit that cannot be
        assessed is listed in `not_assessed`, and the totals leave it out.

    Raises
    ------
    InputError
        If the site is not valid, or no unit can be assessed.
    """
    site = site_with_frames(site, {} if data is None else data)
    month = Period.parse(str(period), site.timezone)
    for unit in site.units:
        check_settings(unit)
    actions = read_actions(site, month)
    assessed, failures = assess_units(site, month)
    if not assessed:
        raise_failures(list(failures.values()))
    return with_actions(add_up(site, month, assessed, failures), actions)


def assess_units(
    site: Site,
    period: Period,
    archive: str | None = None,
    on_step: Callable[[str], None] = lambda step: None,
) -> tuple[dict[str, Assessment], dict[str, Failure]]:
    """Return each unit's assessment, or why it has none. An `archive` is only read."""
    published = PublishedData.open(archive, site.id, period)
    assessed = {}
    failures = {}
    for unit in site.units:
        on_step(f"{period} {unit.id}")
        try:
            with one_thread():
                inputs = learned_inputs(unit, period, *pull_unit(unit, unit, period), published)
                assessed[unit.id] = assess_unit(site, unit, period, inputs)
        except Exception as error:  # as in a run, one unit's fault does not stop the others
            failures[unit.id] = Failure.of(error)
    return assessed, failures


def learned_inputs(
    unit: Unit,
    period: Period,
    read: SourceData,
    records: UnitRecords,
    published: PublishedData | None,
    model: TrainedDeviationModel | None = None,
) -> UnitInputs:
    """Add to what was pulled its `model`, learned unless given, and what earlier reports supply."""
    model = model or train(unit, period, read.data, records)
    supplied = published.supply(unit, period, read.copies, records) if published else {}
    return with_supplied(UnitInputs(read.data, records, model, read.copies[1:]), supplied)


def add_up(
    site: Site,
    period: Period,
    assessed: Mapping[str, Assessment],
    failures: Mapping[str, Failure],
    earlier: Sequence[IssuedReport] = (),
) -> Result:
    """Add the units up to the site's result. `earlier` holds months of the same site file."""
    previous = {unit.id: unit for unit in earlier[-1].units} if earlier else {}
    results = []
    for unit_id, assessment in assessed.items():
        result = assessment.result
        if old := previous.get(unit_id):
            result = compare_unit(site, site.unit(unit_id), period, result, earlier[-1], old, None)
        results.append(result)
    draws = [each.draws for each in assessed.values()]
    not_assessed = [
        NotAssessed(id=unit_id, name=site.unit(unit_id).title, reason=failure.reason)
        for unit_id, failure in failures.items()
    ]
    with one_thread():
        return assess_site(site, period, results, draws, not_assessed, list(earlier))
