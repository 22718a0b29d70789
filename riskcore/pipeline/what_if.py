"""Assesses a unit as it is and with a change, in memory, and publishes nothing."""

from collections.abc import Callable

from riskcore.config import Site, Unit
from riskcore.config.deviation import DeviationKeys
from riskcore.period import Period
from riskcore.pipeline.in_memory import learned_inputs
from riskcore.pipeline.published_months import PublishedData
from riskcore.pipeline.source_data import pull_unit
from riskcore.pipeline.stages import one_thread
from riskcore.risk.assessment import unit_risk
from riskcore.risk.barriers import build_barriers
from riskcore.risk.inputs import pull_records
from riskcore.risk.unit_result import UnitSummary, summarise


def assess_change(
    site: Site,
    period: Period,
    units: tuple[Unit, Unit],
    backups: dict[str, float],
    on_step: Callable[[str], None],
    archive: str | None = None,
) -> list[UnitSummary]:
    """Return the unit's figures before and after. `backups` adds a barrier behind each named.

    What the barriers learned from the plant's record is carried over to the changed ones. An
    `archive` is only read, for the months that the source lacks. The source is read and the model
    learned a second time only if the change concerns them.
    """
    published = PublishedData.open(archive, site.id, period)
    before, after = (unit.model_copy(update={"options": {}}) for unit in units)
    with one_thread():
        on_step("as it is")
        read, records = pull_unit(before, before, period)
        inputs = learned_inputs(before, period, read, records, published)
        barriers = build_barriers(before, period, inputs.records.barriers)
        as_it_is = unit_risk(site, before, inputs, barriers)

        on_step("with the change")
        if _data_settings(before) == _data_settings(after):
            records = read.completed(pull_records(after, after, period), after, period)
            inputs = learned_inputs(after, period, read, records, published, inputs.deviation_model)
            barriers = as_it_is.level.barriers  # with what the episodes showed of them
        else:
            inputs = learned_inputs(after, period, *pull_unit(after, after, period), published)
        barriers = build_barriers(after, period, inputs.records.barriers, barriers)
        changed = unit_risk(site, after, inputs, barriers.scaled(backups))
    return [summarise(before, as_it_is), summarise(after, changed)]


def _data_settings(unit: Unit) -> list[object]:
    """Return every setting on which the cleaned data and the deviation model depend."""
    keys = unit.model_dump(include=set(DeviationKeys.model_fields), warnings=False)
    return [keys, unit.has_source, [signal.tag for signal in unit.signals.values()]]
