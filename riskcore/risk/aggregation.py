"""Adds up the units' results into the site's."""

from collections.abc import Callable, Sequence
from importlib.metadata import version
from zoneinfo import ZoneInfo

import numpy as np

from riskcore._ranking import ranked
from riskcore.config import Site
from riskcore.period import Period
from riskcore.results import Result, UnitResult
from riskcore.results.change import IssuedReport
from riskcore.results.decisions import Bands, Verdict
from riskcore.results.notices import PRICED_AT_PEAK, SHORT_RECORD
from riskcore.results.outlook import TornadoBar, Uncertainty
from riskcore.results.scenarios import RankedScenario
from riskcore.results.site import METHOD, Largest, NotAssessed, RankedUnit, Share
from riskcore.results.unit import LossFigures
from riskcore.risk.assumptions import compared_keys, site_level_assumptions
from riskcore.risk.change.attribution import site_change, trend
from riskcore.risk.change.level_change import attribute_site_level
from riskcore.risk.coincidence import upset_together
from riskcore.risk.cost_benefit import appraise
from riskcore.risk.discipline import largest_first
from riskcore.risk.draws import UnitDraws, describe_uncertainty
from riskcore.risk.expected_loss import sum_figures
from riskcore.risk.industry import compare_with_industry
from riskcore.risk.outlook.forecast import describe_outlook
from riskcore.risk.priorities import site_assumptions, site_priorities
from riskcore.risk.site_notices import site_notices
from riskcore.risk.tolerance import (
    Judgement,
    band_of,
    bands,
    conclude,
    is_too_little_data,
    worst_verdict,
)
from riskcore.risk.unit_result import UnitSummary

_QUIET_SHARE = 0.1
_STANDING_WARNINGS = {SHORT_RECORD.code, PRICED_AT_PEAK.code}
"""These recur every month, and say nothing of what happened in one."""
_MAX_WORST_SCENARIOS = 10


def assess_site(
    site: Site,
    period: Period,
    units: list[UnitResult],
    draws: list[UnitDraws],
    not_assessed: list[NotAssessed],
    earlier: list[IssuedReport],
) -> Result:
    """Add up the site's result. `earlier` holds earlier months in its currency, oldest first."""
    zone = ZoneInfo(site.timezone)
    figures = sum_figures(units)
    change, loosened = site_change(site, units, earlier[-1]) if earlier else (None, [])
    judgement = judge_site(site, units, not_assessed)
    starts = [np.array(each.episode_starts) for each in draws]
    since = min(each.pooled_since for each in draws)
    groups = upset_together(starts, since, period.end.timestamp())
    uncertainty = _uncertainty(units, _in_step(draws, groups), judgement)
    years = [each.year for each in draws if each.year]
    savings = [saving for unit in units for saving in unit.savings]
    options = appraise(site, savings, *_intolerable(site, units, figures))
    result = Result(
        method=METHOD,
        release=version("riskcore"),
        site=site.id,
        name=site.title,
        period=str(period),
        period_start=period.start.astimezone(zone),
        period_end=period.end.astimezone(zone),
        timezone=site.timezone,
        currency=site.currency,
        simulated=site.simulated,
        **dict(figures),
        tolerance=judgement.tolerance,
        verdict=judgement.verdict,
        verdict_withheld=judgement.withheld,
        verdict_held=judgement.held,
        shortfalls=judgement.shortfalls,
        discipline_costs=largest_first([cost for unit in units for cost in unit.discipline_costs]),
        uncertainty=uncertainty,
        outlook=units[0].outlook
        if len(units) == 1
        else describe_outlook(years, uncertainty.annual_loss),
        change=change,
        level_change=attribute_site_level(site, units, earlier[-1]) if earlier else None,
        assumptions=site_level_assumptions(site),
        compared_keys=compared_keys(),
        notices=site_notices(
            site,
            period,
            units,
            figures=figures,
            not_assessed=not_assessed,
            earlier=earlier,
            loosened=loosened,
            together=[[units[n] for n in group] for group in groups],
        ),
        complete=not not_assessed,
        not_assessed=not_assessed,
        ranking=_ranking(units),
        trend=[],
        options=options,
        priorities=site_priorities(units, options),
        key_assumptions=site_assumptions(units, judgement.tolerance),
        episode_count=sum(len(unit.episodes) for unit in units),
        largest=_largest(units),
        units=units,
        worst_scenarios=_worst_scenarios(units, figures.annual_loss),
        industry=compare_with_industry(site, units, figures.annual_fatalities),
    )
    return result.model_copy(update={"trend": trend([*earlier, result])})


def judge_site(
    site: Site, units: Sequence[UnitResult | UnitSummary], not_assessed: Sequence[NotAssessed] = ()
) -> Judgement:
    """Give the worst of the site's band and its units' verdicts.

    It is withheld, unless intolerable, while a unit that bears on it has too little data or none.
    """
    tolerance = bands(site.tolerance)
    ran = any(unit.is_judged for unit in units)
    own = band_of(sum_figures(units), tolerance) if ran else None
    of_units = ("acceptable" if unit.verdict_held else unit.verdict for unit in units)
    unknown = [unit.id for unit in units if is_too_little_data(unit.coverage)]
    unknown += [unit.id for unit in not_assessed]
    matters = any(site.tolerance or site.unit(unit_id).tolerance for unit_id in unknown)
    shortfalls = [
        f"{unit.name}: {text}" if len(site.units) > 1 else text
        for unit in units
        for text in unit.shortfalls
    ]
    return conclude(tolerance, worst_verdict([own, *of_units]), shortfalls, is_unknown=matters)


def _in_step(draws: list[UnitDraws], groups: list[list[int]]) -> list[UnitDraws]:
    """Reorder the draws of units that are upset together, so that their levels rise together."""
    ordered = list(draws)
    for first, *others in groups:
        ranks = np.argsort(np.argsort(draws[first].drawn_annual_loss, kind="stable"))
        for position in others:
            own = draws[position]
            order = np.argsort(own.drawn_annual_loss, kind="stable")[ranks]
            update = {
                key: np.array(values)[order].tolist()
                for key in ("drawn_annual_loss", "drawn_annual_fatalities")
                if (values := getattr(own, key))
            }
            ordered[position] = own.model_copy(update=update)
    return ordered


def _uncertainty(
    units: list[UnitResult], draws: list[UnitDraws], judgement: Judgement
) -> Uncertainty:
    total = sum_figures(units)
    tornado = []
    annual_tornado = []
    for unit in units:
        if own := unit.uncertainty:
            tornado += _shifted(own.tornado, total.expected_loss - unit.expected_loss)
            annual_tornado += _shifted(own.annual_tornado, total.annual_loss - unit.annual_loss)
    lives = [each.drawn_annual_fatalities for each in draws if each.drawn_annual_fatalities]
    added = UnitDraws(
        drawn_loss=np.sum([each.drawn_loss for each in draws], axis=0).tolist(),
        drawn_annual_loss=np.sum([each.drawn_annual_loss for each in draws], axis=0).tolist(),
        drawn_annual_fatalities=np.sum(lives, axis=0).tolist() if lives else None,
        year=None,
    )
    unit_bands = [
        band
        for unit, each in zip(units, draws, strict=True)
        if unit.is_judged
        for band in each.bands(unit.tolerance)
    ]
    return describe_uncertainty(added, judgement, tornado, annual_tornado, unit_bands)


def _shifted(bars: list[TornadoBar], others: float) -> list[TornadoBar]:
    """Add the other units' loss to both ends of a unit's bars."""
    return [
        bar.model_copy(
            update={
                "loss_at_low": bar.loss_at_low + others,
                "loss_at_high": bar.loss_at_high + others,
            }
        )
        for bar in bars
    ]


def _ranking(units: list[UnitResult]) -> list[RankedUnit]:
    total = sum(u.expected_loss for u in units)
    level = sum(u.annual_loss for u in units)
    ranking = []
    for unit in ranked(
        units, lambda u: u.annual_loss, lambda u: u.expected_loss, name=lambda u: u.name
    ):
        share = unit.expected_loss / total if total else 0
        warned = {notice.code for notice in unit.notices if notice.level == "warning"}
        eventful = unit.episodes or warned - _STANDING_WARNINGS
        small = share < _QUIET_SHARE and unit.annual_loss <= _QUIET_SHARE * level
        quiet = not eventful and unit.verdict in (None, "acceptable") and small
        ranking.append(
            RankedUnit(
                id=unit.id,
                name=unit.name,
                expected_loss=unit.expected_loss,
                share=share,
                quiet=quiet,
                annual_loss=unit.annual_loss,
                annual_share=unit.annual_loss / level if level else 0,
            )
        )
    return ranking


def _worst_scenarios(units: list[UnitResult], annual_loss: float) -> list[RankedScenario]:
    scenarios = [
        RankedScenario(
            unit_id=unit.id,
            unit_name=unit.name,
            id=each.id,
            name=each.name,
            annual_loss=each.annual_loss,
            share=each.annual_loss / annual_loss if annual_loss else 0,
            exceeds_study=each.exceeds_study,
            meets_target=each.meets_target,
        )
        for unit in units
        for each in unit.scenarios
    ]
    order = ranked(scenarios, lambda each: each.annual_loss, name=lambda s: f"{s.unit_id} {s.id}")
    return order[:_MAX_WORST_SCENARIOS]


def _intolerable(
    site: Site, units: list[UnitResult], figures: LossFigures
) -> tuple[set[str], set[str]]:
    """Return the units whose loss must come down, and those whose fatalities must.

    That is all of them if only their sum is too high.
    """

    def by_loss(each: LossFigures, stated: Bands) -> Verdict | None:
        return stated.verdict_on(each.annual_loss)

    def by_fatalities(each: LossFigures, stated: Bands) -> Verdict | None:
        return stated.verdict_on_fatalities(each.annual_fatalities)

    def above(judge: Callable[[LossFigures, Bands], Verdict | None]) -> set[str]:
        ran = [unit for unit in units if unit.is_judged]
        stated = bands(site.tolerance)
        own = {u.id for u in ran if u.tolerance and judge(u, u.tolerance) == "intolerable"}
        together = stated is not None and judge(figures, stated) == "intolerable"
        return own or {unit.id for unit in ran if together}

    return above(by_loss), above(by_fatalities)


def _largest(units: list[UnitResult]) -> Largest | None:
    total = sum(unit.expected_loss for unit in units)
    if not total:
        return None
    unit = ranked(units, lambda u: u.expected_loss, lambda u: u.annual_loss, name=lambda u: u.name)[
        0
    ]

    def top(amounts: dict[str, float]) -> Share:
        name = ranked(amounts, amounts.__getitem__)[0]
        share = amounts[name] / unit.expected_loss
        return Share(name=name, expected_loss=amounts[name], share=share)

    return Largest(
        unit_id=unit.id,
        unit=Share(
            name=unit.name, expected_loss=unit.expected_loss, share=unit.expected_loss / total
        ),
        category=top(unit.expected_loss_by_category),
        end_state=top(unit.expected_loss_by_end_state),
    )
