"""Sets each scenario's study beside its record, and warns of the usual errors of a study."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from riskcore._money import money
from riskcore._ranking import ranked
from riskcore._text import first_few, key_in_words, listed
from riskcore.barriers.sil import MAX_SIL, sil_band
from riskcore.config import Unit
from riskcore.config.scenario import Scenario
from riskcore.deviation.episodes import merge, overlaps
from riskcore.results.notices import (
    BELOW_STUDY,
    CREDITED_TWICE,
    EPISODE_WITHOUT_SCENARIO,
    EXCEEDS_STUDY,
    LIMIT_WITHOUT_SCENARIO,
    NEAR_MISSES,
    NOT_INDEPENDENT,
    SHARED_TRIGGER,
    TARGET_MISSED,
)
from riskcore.results.record import Notice
from riskcore.results.scenarios import ScenarioResult, StudyCheck, TargetCheck
from riskcore.risk.barriers.model import BarrierModel, Cause
from riskcore.risk.level.estimate import CONTRADICTION_PROBABILITY, LevelEstimate, poisson_tails
from riskcore.risk.level.near_misses import FADES_BELOW
from riskcore.risk.record import OperatingRecord
from riskcore.risk.scenarios import ScenarioMonth, one_for_each_trigger
from riskcore.risk.wording import barrier_title, rough_number, scenario_title

UNUSUAL_PROBABILITY = 0.05
"""A count in a Poisson tail this small contradicts a study only if it doubles the rate."""
_FAR_ABOVE = 2.0
_MAX_WARNED = 3  # scenarios with a warning of their own; the table has them all


def check_study(
    month: ScenarioMonth, estimate: LevelEstimate, annual_loss: float
) -> StudyCheck | None:
    """Compare the episodes that a study assumed of a trigger with those seen, if it has both."""
    rate = month.study_episodes
    if not (rate and month.scenario.study_rate and month.observed and estimate.years.any()):
        return None
    years = float(estimate.years.sum()) / estimate.running_share
    seen = len(month.observed.record.episodes)
    at_least, at_most = poisson_tails(seen, rate * years)
    is_far_above = estimate.posterior.rate > _FAR_ABOVE * rate
    implied = sum(each.rate for each in estimate.near_misses)
    return StudyCheck(
        years=years,
        assumed=rate * years,
        seen=seen,
        p_value=at_least,
        exceeded=at_least < (UNUSUAL_PROBABILITY if is_far_above else CONTRADICTION_PROBABILITY),
        overstated=at_most < CONTRADICTION_PROBABILITY,
        consistent=min(at_least, at_most) >= UNUSUAL_PROBABILITY,
        annual_loss_above_study=annual_loss * (1 - rate / estimate.posterior.rate),
        implied_by_near_misses=implied * years,
        near_misses_exceed=is_far_above and implied > max(_FAR_ABOVE * rate, FADES_BELOW),
        pool=month.pool,
    )


def check_target(frequency: float, target: float) -> TargetCheck:
    """Work out the risk reduction that the last end state still needs to meet its target.

    Parameters
    ----------
    frequency : float
        Of the last end state, with all the IPLs and conditional modifiers [1/year].
    target : float
        The most that it may be [1/year].

    Returns
    -------
    TargetCheck
        A further safety function needs a PFDavg of at most target / frequency. Its SIL is the
        band that holds that PFD.

    Examples
    --------
    >>> check = check_target(2e-3, 1e-5)
    >>> check.met, round(check.risk_reduction_needed), check.sil_needed
    (False, 200, 2)
    """
    needed = float(f"{frequency / target:.9g}")  # a study's round figures often land on a decade
    met = needed <= 1
    return TargetCheck(
        frequency=target,
        reached=frequency,
        met=met,
        risk_reduction_needed=1.0 if met else needed,
        sil_needed=0 if met else sil_band(1 / needed),
        beyond_any_sil=needed > 10.0 ** (MAX_SIL + 1),
    )


def shared_upsets(months: Sequence[ScenarioMonth], horizon_seconds: float) -> int:
    """Count the upsets of the pooled months that fired more than one trigger."""
    episodes = [month.record.episodes for month in one_for_each_trigger(months)]
    upsets = merge(np.vstack([np.empty((0, 2)), *episodes]), horizon_seconds)
    fired = np.zeros(len(upsets))
    for each in episodes:
        fired += overlaps(each, upsets[:, 0], upsets[:, 1])
    return int((fired > 1).sum())


def study_notices(results: Sequence[ScenarioResult], currency: str) -> list[Notice]:
    """Warn of each study that the record contradicts, and of the targets that are missed."""
    by_cost = ranked(results, lambda each: each.annual_loss, name=lambda each: each.id)
    pools: dict[str, list[ScenarioResult]] = {}
    for each in by_cost:
        if each.study:
            pools.setdefault(each.study.pool, []).append(each)
    notices: list[Notice] = []
    for causes in pools.values():
        warned = sum(each.code == EXCEEDS_STUDY.code for each in notices)
        notices += _pool_notices(causes, currency, warn=warned < _MAX_WARNED)
    if fewer := [scenario_title(each) for each in by_cost if each.study and each.study.overstated]:
        text = (
            f"Far fewer episodes came than the study assumed for {first_few(fewer, _MAX_WARNED)}. "
            "The record prevails, so check that the trigger would show them."
        )
        notices.append(BELOW_STUDY(text))
    if missed := [scenario_title(each) for each in by_cost if each.meets_target is False]:
        text = f"The target frequency is missed by {first_few(missed, _MAX_WARNED)}."
        notices.append(TARGET_MISSED(text))
    return notices


def _pool_notices(causes: list[ScenarioResult], currency: str, *, warn: bool) -> Iterator[Notice]:
    """Word how a trigger's episodes were shared out, and what they say of the study."""
    studies = [each.study for each in causes if each.study]
    study = studies[0]
    names = first_few([scenario_title(each) for each in causes], _MAX_WARNED)
    added = money(sum(each.annual_loss_above_study for each in studies), currency)
    if study.exceeded:
        text = (
            f"The record contradicts the study of {names}: {study.seen:,} "
            f"episode{'s' * (study.seen != 1)} came where it assumed "
            f"{rough_number(study.assumed)}. Allowing for the record adds {added} a year to the "
            "risk level."
        )
        yield EXCEEDS_STUDY(text, warn=warn)
    elif study.near_misses_exceed:
        yield NEAR_MISSES(
            f"Near misses contradict the study of {names}: peaks inside the limit imply "
            f"{rough_number(study.implied_by_near_misses / study.years)} episodes a year, where it "
            f"assumed {rough_number(study.assumed / study.years)}. That adds {added} a year."
        )
    if len(causes) > 1:
        shares = [f"{scenario_title(each)} {each.episode_share or 0:.0%}" for each in causes]
        yield SHARED_TRIGGER(
            "Scenarios share a trigger, so they take its episodes in proportion to their "
            f"frequencies: {first_few(shares, 6)}. Scenarios with the same 'cause' are one event "
            "with several consequences, and each takes that event's whole share."
        )


def design_notices(unit: Unit, model: BarrierModel) -> list[Notice]:
    """Warn of credit that a study should not take, and of a limit that triggers no scenario."""
    if not unit.scenarios:
        return []
    shared = model.shared_causes
    faults = {
        CREDITED_TWICE: (
            [text for s in unit.all_scenarios for text in _credited_twice(unit, s)],
            "A barrier is credited twice: {}. It counts once here, so the study claims too much.",
        ),
        NOT_INDEPENDENT: (
            [text for s in unit.all_scenarios for text in _shared_causes(unit, s, shared)],
            "IPLs share a basic event, and so are not independent: {}. The figures allow for that.",
        ),
        LIMIT_WITHOUT_SCENARIO: (
            list(_unused_limits(unit)),
            "No scenario is triggered by {}, so such an excursion is not priced.",
        ),
    }
    return [
        kind(text.format(first_few(cases, _MAX_WARNED, "; ")))
        for kind, (cases, text) in faults.items()
        if cases
    ]


def unpriced_notices(record: OperatingRecord, months: Sequence[ScenarioMonth]) -> list[Notice]:
    """Warn of the month's episodes that were a demand on no scenario."""
    episodes = record.episodes[record.episodes[:, 0] >= record.month_edges[-2]]
    fired = merge(
        np.vstack([episodes[:0], *(m.observed.record.episodes for m in months if m.observed)])
    )
    priced = overlaps(fired, episodes[:, 0], np.nextafter(episodes[:, 1], np.inf))
    if priced.all():
        return []
    text = (
        f"Episodes that met no scenario's trigger, and so are not priced: {(~priced).sum():,} of "
        f"this month's {len(episodes):,}."
    )
    return [EPISODE_WITHOUT_SCENARIO(text)]


def _credited_twice(unit: Unit, scenario: Scenario) -> Iterator[str]:
    credits = Counter(key for step in scenario.event_tree.steps for key in step)
    for key in (key for key, count in credits.items() if count > 1):
        yield f"{barrier_title(unit, key)} in {scenario_title(scenario)}"


def _shared_causes(unit: Unit, scenario: Scenario, shared: list[Cause]) -> Iterator[str]:
    own = set(scenario.barriers)
    seen = set()
    for cause in shared:
        sharing = tuple(key for key in cause.barriers if key in own)
        if len(sharing) > 1 and sharing not in seen:
            seen.add(sharing)
            names = listed([barrier_title(unit, key) for key in sharing])
            yield f"{names} in {scenario_title(scenario)} ({cause.name})"


def _unused_limits(unit: Unit) -> Iterator[str]:
    triggers = [scenario.trigger for scenario in unit.all_scenarios if scenario.trigger]
    for name, variable in unit.key_variables.items():
        for side in ("low", "high"):
            used = any(t.variable == name and t.side in (side, None) for t in triggers)
            if getattr(variable, side) is not None and not used:
                yield f"the {side} limit of {key_in_words(name)}"
