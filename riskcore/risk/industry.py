"""Sets a site's modelled deaths and large property losses beside its industry's record.

The record is the accidents that US facilities reported to the EPA's Risk Management Program from
2004 to 2019, as compiled by the Data Liberation Project (epa-rmp-spreadsheets, CC BY-SA 4.0).
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from riskcore._text import name_or_label
from riskcore.config import Site, Unit
from riskcore.config.losses import Loss
from riskcore.config.records import Industry
from riskcore.results import UnitResult
from riskcore.results.review import IndustryComparison, LargeLosses
from riskcore.risk.level.annual import RiskLevel

LARGE_LOSS_USD = 1e7
_MIN_EVENTS = 8  # fewer large losses support no rate
_MIN_DEATHS = 3  # under so few, a model that is far below the record may still be right
_RECORD_ERROR = 10  # the factor to which the record holds for one site
_PROPERTY = re.compile("asset|property|equipment", re.IGNORECASE)
_NOT_PROPERTY = re.compile(
    r"product|off.?spec|flar|downtime|interruption|business|health|people|injur|fatal|safety|environment"
    r"|clean.?up|reputation|(?<![a-z])fines?(?![a-z])",
    re.IGNORECASE,
)


class _Reported(NamedTuple):
    name: str
    facility_years: int
    deaths: int
    large_losses: int


_RECORDS: dict[Industry, _Reported] = {
    "refining": _Reported("refining", 2061, 32, 41),
    "petrochemicals": _Reported("petrochemicals", 1107, 3, 15),
    "gas_processing": _Reported("gas processing", 9763, 7, 11),
    "food_and_cold_storage": _Reported("food and cold storage", 35419, 10, 8),
    "nitrogen_fertiliser": _Reported("nitrogen fertiliser", 1243, 0, 2),
    "pulp_and_paper": _Reported("pulp and paper", 1247, 1, 0),
    "other_organic_chemicals": _Reported("other organic chemicals", 4058, 3, 0),
    "inorganic_chemicals_and_gases": _Reported("inorganic chemicals and gases", 4729, 1, 5),
    "plastics_and_resins": _Reported("plastics and resins", 3674, 6, 1),
    "other_chemicals": _Reported("other chemicals", 7207, 5, 0),
    "terminals_and_distribution": _Reported("terminals and distribution", 14378, 1, 2),
    "ethanol": _Reported("ethanol", 2346, 1, 0),
    "farm_ammonia_supply": _Reported("farm ammonia supply", 60202, 3, 0),
    "power": _Reported("power", 5209, 1, 0),
    "water_and_wastewater": _Reported("water and wastewater", 35540, 1, 0),
    "other": _Reported("other industries", 14929, 4, 2),
    "all": _Reported("all industries", 203112, 79, 87),
}


def _is_property(key: str, loss: Loss) -> bool:
    """Tell whether a loss is damage to property, by its formula or else by its id and name."""
    if loss.formula != "given":
        return loss.formula == "asset"
    words = f"{key} {loss.name}"
    return bool(_PROPERTY.search(words)) or not _NOT_PROPERTY.search(words)


def large_losses(site: Site, unit: Unit, level: RiskLevel) -> LargeLosses | None:
    """Calculate how often one event costs `LARGE_LOSS_USD` in property, if that can be told."""
    usd_rate = 1.0 if site.currency == "USD" else site.usd_rate
    if usd_rate is None:
        return None
    categories = [name for name, loss in unit.losses.items() if _is_property(name, loss)]
    frequency = 0.0
    for year in level.years:
        counted = [name in categories for name in year.losses.categories]
        damage_usd = usd_rate * year.point_losses[:, :, counted].sum(axis=2)
        is_large = damage_usd.round(2) >= LARGE_LOSS_USD
        probabilities = level.probabilities[year.losses.columns]
        frequency += float(year.posterior.demand_rates @ is_large @ probabilities)
    names = [name_or_label(key, unit.losses[key].name) for key in categories]
    return LargeLosses(frequency=frequency, categories=names)


def compare_with_industry(
    site: Site, units: Sequence[UnitResult], annual_fatalities: float | None
) -> IndustryComparison | None:
    """Return the record of the site's `industry` beside its own figures, if it names one."""
    if site.industry is None:
        return None
    record = _RECORDS[site.industry]
    death_rate = record.deaths / record.facility_years
    rate = None
    if record.large_losses >= _MIN_EVENTS:
        rate = record.large_losses / record.facility_years
    parts = [unit.large_losses for unit in units if unit.large_losses]
    modelled = sum(part.frequency for part in parts) if parts else None
    pairs = [(modelled, rate)]
    if record.deaths >= _MIN_DEATHS:
        pairs.append((annual_fatalities, death_rate))
    return IndustryComparison(
        **record._asdict(),
        death_rate=death_rate,
        large_loss_rate=rate,
        modelled_large_loss_rate=modelled,
        property_categories=list(dict.fromkeys(name for p in parts for name in p.categories)),
        usd_rate=site.usd_rate,
        far_below=any(
            ours is not None and theirs is not None and ours < theirs / _RECORD_ERROR
            for ours, theirs in pairs
        ),
    )
