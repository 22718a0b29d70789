"""Assesses a unit as it is and with a change, in memory, and publishes nothing."""

from collections.abc import Callable

from riskcore.config import Site, Unit
from riskcore.config.deviation import DeviationKeys
from riskcore.data.unit_data import unpack
from riskcore.period import Period
from riskcore.pipeline.published_months import PublishedData
from riskcore.pipeline.source_data import read_source
from riskcore.pipeline.stages import one_thread
from riskcore.risk.aggregation import UnitSummary
from riskcore.risk.assessment import summarise_unit
from riskcore.risk.barriers import build_barriers
from riskcore.risk.deviation import learn_deviation
from riskcore.risk.inputs import UnitInputs, pull_records
from riskcore.risk.no_source import NO_MODEL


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
    results, barriers = [], None
    published = PublishedData.open(archive, site.id, period)
    is_same_data = _data_settings(units[0]) == _data_settings(units[1])
    with one_thread():
        for step, stated in zip(("as it is", "with the change"), units, strict=True):
            on_step(step)
            unit, changed = stated.model_copy(update={"options": {}}), barriers is not None
            records = pull_records(unit, unit, period)
            if not (changed and is_same_data):
                read, model = read_source(unit, period), NO_MODEL
                if unit.has_source:
                    model = learn_deviation(unit, period, read.data, records.deviation)
                months = published.better_months(unit, period, read.copies) if published else {}
                older = [*read.copies[1:], *map(unpack, months.values())]
            inputs = UnitInputs(read.data, read.completed(records, unit, period), model, older)
            barriers = build_barriers(unit, period, inputs.records.barriers, barriers)
            tried = barriers.scaled(backups) if changed else barriers
            results.append(summarise_unit(unit, period, inputs, barriers=tried))
    return results


def _data_settings(unit: Unit) -> list[object]:
    """Return every setting on which the cleaned data and the deviation model depend."""
    keys = unit.model_dump(include=set(DeviationKeys.model_fields), warnings=False)
    return [keys, unit.has_source, [signal.tag for signal in unit.signals.values()]]
