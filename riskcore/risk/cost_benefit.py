"""Values risk-reduction options by cost-benefit analysis, on the risk level."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

from riskcore._ranking import TIE_OF_LARGEST, descending, ranked
from riskcore.config import Site, Unit
from riskcore.config.decisions import Appraisal, Option
from riskcore.config.overrides import edited
from riskcore.config.scenario import ScenarioListKeys
from riskcore.config.site import ProcessKeys
from riskcore.errors import suggest
from riskcore.period import YEAR
from riskcore.results.decisions import Appraised, Options, Saving
from riskcore.risk.barriers import build_barriers
from riskcore.risk.barriers.updating import BarrierRecords
from riskcore.risk.beaten import with_beaten
from riskcore.risk.level.annual import RiskLevel, ScenarioYear, YearlyAmounts
from riskcore.risk.level.posterior import study_posterior
from riskcore.risk.losses import build_losses
from riskcore.risk.scenarios import ScenarioMonth

_FIXED = {*ProcessKeys.model_fields, "tolerance", "options"} - {
    "losses",
    *ScenarioListKeys.model_fields,
}


def with_option(unit: Unit, option: Option) -> Unit:
    """Return the unit with the option's `set` applied."""
    for path in option.set:
        if (key := path.partition(".")[0]) in _FIXED:
            raise option.error(
                f"an option cannot change '{key}'.",
                "Change barriers, the event tree, end states or losses; or try 'riskcore what-if'.",
                "set",
                path,
            )
    changed = edited(unit, option.set, option.place("set")) if option.set else unit
    check_backups(changed, option)
    before = {each.id: (each.trigger, each.study_rate) for each in unit.all_scenarios}
    for each in (each for each in changed.all_scenarios if each.is_observed):
        trigger, rate = before.get(each.id, (None, 0))
        if (dict(trigger or {}), rate) != (dict(each.trigger or {}), each.study_rate):
            raise option.error(
                f"an option cannot change the demands of '{each.id}', which come from the record.",
                "Add a barrier against them; or try 'riskcore what-if'.",
                "set",
            )
    return changed


def check_backups(unit: Unit, option: Option) -> None:
    """Refuse an option that backs up a barrier which the unit does not have."""
    for barrier in option.backup:
        if barrier not in unit.barriers:
            fix = suggest(barrier, unit.barriers)
            raise option.error(f"'{barrier}' is not a barrier.", fix, "backup", barrier)


def value_options(
    unit: Unit,
    level: RiskLevel,
    records: dict[str, BarrierRecords],
    scenarios: Sequence[ScenarioMonth],
) -> list[Saving]:
    """Value each option over its life, from its `records`; or else halving each PFD."""
    if not level.years:
        return []
    if not unit.options:
        return [
            _saving(unit, "halving", key, barrier.name, level, _halved(level, key))
            for key, barrier in unit.barriers.items()
        ]
    savings = []
    for key, option in unit.options.items():
        changed = with_option(unit, option)
        new = level if changed is unit else _with_changes(level, changed, records[key], scenarios)
        life_years = option.life / YEAR
        now = level.on(replace(level.barriers, life_years=life_years))
        new = new.on(replace(new.barriers.scaled(option.backup), life_years=life_years))
        savings.append(_saving(unit, "option", key, option.name, now, new.amounts))
    return savings


def _halved(level: RiskLevel, key: str) -> YearlyAmounts:
    """Return the level with one barrier's PFD halved."""
    if not level.barriers.is_linear_in(key):
        return level.on(level.barriers.scaled({key: 0.5})).amounts
    parts = zip(level.amounts, level.parts_by_barrier[key], strict=True)
    return YearlyAmounts(*(amount - part / 2 for amount, part in parts))


def _with_changes(
    level: RiskLevel, changed: Unit, records: BarrierRecords, scenarios: Sequence[ScenarioMonth]
) -> RiskLevel:
    """Price the same record of demands on a changed unit, and its study as it now stands."""
    losses = build_losses(changed, changed.all_end_states)
    posteriors = {year.id: year.posterior for year in level.years}
    for each in changed.all_scenarios:
        if not each.is_observed and each.study_rate:
            posteriors[each.id] = study_posterior(each.study_rate)
    years = [
        ScenarioYear(each.id, posteriors[each.id], losses.of_scenario(each))
        for each in changed.all_scenarios
        if each.id in posteriors
    ]
    barriers = build_barriers(changed, level.barriers.period, records, level.barriers)
    return RiskLevel(years, with_beaten(changed, barriers, scenarios))


def _saving(
    unit: Unit,
    kind: Literal["option", "halving"],
    key: str,
    name: str,
    now: RiskLevel,
    new: YearlyAmounts,
) -> Saving:
    removed = _fall(now.annual_loss, new.loss)
    lives = now.annual_fatalities
    return Saving(
        unit_id=unit.id,
        unit_name=unit.title,
        kind=kind,
        id=key,
        name=name or key,
        annual_loss_removed=removed,
        share_removed=removed / now.annual_loss if now.annual_loss else 0,
        yearly_rate_removed=removed,
        annual_fatalities_removed=None if lives is None else _fall(lives, new.fatalities),
        annual_harm_removed=_fall(now.amounts.harm, new.harm),
    )


def annuity(rate: float, years: float) -> float:
    """Calculate the annuity factor: the present value of 1 paid at the end of each year.

    Parameters
    ----------
    rate : float
        Discount rate r [1/year], such as 0.05.
    years : float
        The number of years n.

    Returns
    -------
    float
        (1 - (1 + r)^-n) / r [years], which is n when r is 0.

    Examples
    --------
    >>> round(annuity(0.05, 10), 4)
    7.7217
    """
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years


def appraise(
    site: Site, savings: list[Saving], intolerable: set[str], intolerable_to_people: set[str]
) -> Options:
    """Rank the savings, weigh each option against its cost, and pick the one to recommend.

    The two sets hold the units whose loss, and whose fatalities, must come down whatever it costs.
    """
    savings = ranked(savings, lambda saving: saving.annual_loss_removed, name=_title)
    listed = [
        _appraised(saving, site.unit(saving.unit_id).options[saving.id], site.appraisal)
        for saving in savings
        if saving.kind == "option"
    ]
    by_ratio = descending(map(_benefit_cost_ratio, listed))
    for rank, i in enumerate(by_ratio, start=1):
        listed[i] = listed[i].model_copy(update={"ratio_rank": rank})
    urgent = _most_helpful(
        savings, intolerable_to_people, lambda s: s.annual_fatalities_removed or 0
    )
    return Options(
        urgent=urgent or _most_helpful(savings, intolerable, lambda s: s.annual_loss_removed),
        **dict(site.appraisal),
        listed=listed,
        halvings=[saving for saving in savings if saving.kind == "halving"],
        recommended=next((listed[i] for i in by_ratio if listed[i].justified), None),
    )


def _most_helpful(
    savings: list[Saving], units: set[str], removed: Callable[[Saving], float]
) -> Saving | None:
    helpful = [saving for saving in savings if saving.unit_id in units and removed(saving) > 0]
    return next(iter(ranked(helpful, lambda s: s.kind == "option", removed, name=_title)), None)


def _benefit_cost_ratio(option: Appraised) -> float:
    if option.ratio is None:
        return math.inf if option.present_benefit > 0 else -math.inf
    return option.ratio


def _appraised(saving: Saving, option: Option, appraisal: Appraisal) -> Appraised:
    years = option.life / YEAR
    factor = annuity(appraisal.discount_rate, years)
    benefit = factor * saving.annual_loss_removed
    cost = option.cost + factor * option.annual_cost
    # Gross disproportion is owed to people's safety, not to production or assets.
    weighted = benefit + (appraisal.disproportion - 1) * factor * saving.annual_harm_removed
    return Appraised(
        **dict(saving),
        cost=option.cost,
        annual_cost=option.annual_cost,
        life_years=years,
        present_benefit=benefit,
        present_cost=cost,
        ratio=benefit / cost if cost else None,
        ratio_rank=0,
        justified=weighted > 0 and weighted >= cost,
        weighted_benefit=weighted,
    )


def _title(saving: Saving) -> str:
    return f"{saving.unit_name} {saving.name}"


def _fall(before: float, after: float) -> float:
    """Return by how much a figure falls, without the round-off that would pass for a benefit."""
    return 0.0 if math.isclose(before, after, rel_tol=TIE_OF_LARGEST) else before - after
