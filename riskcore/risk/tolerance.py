"""Judges the risk level against the company's tolerance: the ALARP bands and the profile limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy.special import betainc

from riskcore._money import money
from riskcore._text import first_few, hours_or_days, key_in_words, listed
from riskcore._typing import FloatArray, IntArray
from riskcore.barriers.bayesian.fading import HALF_FADED_AT
from riskcore.config import Site, Unit
from riskcore.config.decisions import Tolerance
from riskcore.results.decisions import BandEdges, BandProbabilities, Bands, ProfileLimit, Verdict
from riskcore.results.notices import FATALITIES_NOT_COUNTED, PROFILE_LIMIT
from riskcore.results.record import Notice
from riskcore.results.scenarios import TargetCheck
from riskcore.results.unit import LossFigures
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.function_results import short_of_sil
from riskcore.risk.incident_check import excess_incidents
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.month import Coverage
from riskcore.risk.profile import RiskProfile
from riskcore.risk.wording import barrier_title, scenario_title

MIN_VERDICT_COVERAGE = 0.8
"""Time without data is unknown, not safe. A convention."""


@dataclass(frozen=True)
class Judgement:
    """A verdict, and the bands by which it was given."""

    tolerance: Bands | None
    verdict: Verdict | None
    withheld: bool
    """Whether too much of the month is unknown to give one."""
    shortfalls: list[str]
    held: bool
    """Whether it would be acceptable but for those."""


def bands(tolerance: Tolerance | None) -> Bands | None:
    """Copy a tolerance's bands into the result."""
    if tolerance is None:
        return None
    lives = tolerance.fatalities
    return Bands(
        acceptable=tolerance.acceptable,
        tolerable=tolerance.tolerable,
        fatalities=BandEdges(**dict(lives)) if lives else None,
        basis=tolerance.basis,
    )


def judge(
    site: Site, unit: Unit, figures: LossFigures, coverage: Coverage, shortfalls: list[str]
) -> Judgement:
    """Give the verdict on a unit's risk level. With too little data, only a bad one is given.

    A unit without a tolerance for fatalities is held to the site's. If it has no tolerance at all,
    that can only condemn it.
    """
    tolerance = bands(unit.tolerance)
    of_site = bands(site.tolerance)
    if tolerance and of_site and not tolerance.fatalities:
        tolerance = tolerance.model_copy(update={"fatalities": of_site.fatalities})
    band = band_of(figures, tolerance)
    if tolerance is None and of_site:
        band = of_site.verdict_on_fatalities(figures.annual_fatalities)
        band = None if band == "acceptable" else band
    band = band if coverage.is_judged else None
    return conclude(
        tolerance, band, shortfalls, is_unknown=bool(band) and is_too_little_data(coverage.share)
    )


def conclude(
    tolerance: Bands | None, band: Verdict | None, shortfalls: list[str], *, is_unknown: bool
) -> Judgement:
    """Turn a band into a verdict: none if too much is unknown, and not green with shortfalls."""
    if is_unknown and band != "intolerable":
        return Judgement(tolerance, None, True, shortfalls, held=False)
    held = band == "acceptable" and bool(shortfalls)
    return Judgement(tolerance, "tolerable" if held else band, False, shortfalls, held)


def find_shortfalls(unit: Unit, targets: Mapping[str, TargetCheck], level: RiskLevel) -> list[str]:
    """Word what bars an acceptable verdict: missed targets and SILs, and uncounted failures."""
    barriers = level.barriers
    excess = excess_incidents(unit, level)
    missed = [
        scenario_title(s) for s in unit.all_scenarios if s.id in targets and not targets[s.id].met
    ]
    short = [barrier_title(unit, key) for key in short_of_sil(barriers)]
    uncounted = [key for key in barriers.updater.trips if _outweighs_failures(unit, barriers, key)]
    uncounted += [
        key
        for key, _ in barriers.model.tested_items
        if unit.barriers[key].network
        and any(
            entry.barrier == key and entry.result == "failed"
            for entry in barriers.updater.records.maintenance or ()
        )
    ]
    sentences = {
        "The target frequency is missed by {}.": missed,
        "The required SIL is not reached by {}.": short,
        "The incident record has far more of {} than the figures expect.": [excess.title]
        if excess
        else [],
        "The figures do not count the failures on record of {}.": [
            barrier_title(unit, key) for key in dict.fromkeys(uncounted)
        ],
    }
    return [text.format(first_few(names, 3)) for text, names in sentences.items() if names]


def _outweighs_failures(unit: Unit, barriers: UnitBarriers, key: str) -> bool:
    """Tell whether a barrier's missed trips are left out of its PFD, or outweighed in it."""
    record = barriers.updater.trips[key]
    barrier = unit.barriers[key]
    if not (failures := record.failures.total()):
        return False
    if not unit.learns(key) or barrier.given:
        return True
    p_value = betainc(failures, record.successes.total() + 1, barriers.steady_pfds[key])
    return bool(barrier.strength and p_value < HALF_FADED_AT)


def band_of(figures: LossFigures, stated: Bands | None) -> Verdict | None:
    """Return the worse of the bands that the level's loss and its fatalities fall in."""
    if stated is None:
        return None
    lives = stated.verdict_on_fatalities(figures.annual_fatalities)
    return worst_verdict([stated.verdict_on(figures.annual_loss), lives])


def is_too_little_data(coverage: float) -> bool:
    """Tell whether so much of the month is unknown that only an intolerable risk can be judged."""
    return coverage < MIN_VERDICT_COVERAGE - 1e-9


def drawn_bands(draws: FloatArray, edges: BandEdges | None) -> IntArray | None:
    """Return the band of each draw, from 0 for acceptable to 2 for intolerable."""
    return np.searchsorted([edges.acceptable, edges.tolerable], draws) if edges else None


def band_probabilities(*drawn: IntArray | None) -> BandProbabilities | None:
    """Return the probability of each band, where each draw takes the worst of its bands."""
    judged = [each for each in drawn if each is not None]
    if not judged:
        return None
    shares = np.bincount(np.max(judged, axis=0), minlength=3) / len(judged[0])
    return BandProbabilities(**dict(zip(get_args(Verdict), shares, strict=True)))


def worst_verdict(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    """Return the worst of some verdicts, or None if there is none."""
    given = [verdict for verdict in verdicts if verdict is not None]
    return max(given, key=get_args(Verdict).index, default=None)


def fatality_notices(tolerance: Tolerance | None, figures: LossFigures) -> list[Notice]:
    """Warn if fatalities have a tolerance, but nothing counts them."""
    if not (tolerance and tolerance.fatalities) or figures.annual_fatalities is not None:
        return []
    text = (
        "Fatalities have a tolerance, but no loss counts people, so the verdict is on money alone. "
        "Give the losses that harm people their 'fatalities'."
    )
    return [FATALITIES_NOT_COUNTED(text)]


def profile_limits(unit: Unit, profile: RiskProfile, covered: FloatArray) -> list[ProfileLimit]:
    """Measure the covered time (seconds by window) that each end state spent over its limit.

    End states of one name in several scenarios are added up.
    """
    limits = unit.tolerance.profile if unit.tolerance else {}
    results = []
    by_end_state = np.nan_to_num(profile.by_end_state.to_numpy())
    for state in dict.fromkeys(profile.own_names):
        if state in limits:
            risk = by_end_state[:, np.array(profile.own_names) == state].sum(axis=1)
            above = covered[risk > limits[state]].sum()
            results.append(
                ProfileLimit(
                    end_state=state,
                    limit=limits[state],
                    peak=risk.max(),
                    hours_above=above / 3600,
                    share_above=above / covered.sum() if above else 0,
                )
            )
    return results


def limit_notices(limits: list[ProfileLimit], currency: str) -> list[Notice]:
    """Warn of each end state whose part of the risk profile went above its limit."""
    broken = [
        f"'{key_in_words(each.end_state)}' ({money(each.limit, currency)}) for "
        f"{hours_or_days(each.hours_above)}"
        for each in limits
        if each.hours_above
    ]
    if not broken:
        return []
    text = f"The risk profile was above the limit set for {listed(broken)}."
    return [PROFILE_LIMIT(text)]
