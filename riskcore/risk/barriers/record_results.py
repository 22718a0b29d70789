"""Describes the records of incidents and precursors for the result, and warns of conflicts."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from riskcore._ranking import largest
from riskcore._text import calendar_duration, key_in_words, month_in_words
from riskcore._typing import FloatArray
from riskcore.barriers.bayesian.count_statistics import (
    PriorConflict,
    monthly_indicator,
    predict_counts,
)
from riskcore.barriers.bayesian.importance_sampling import normal_points
from riskcore.config.scenario import Scenario
from riskcore.data.records.counts import months_between
from riskcore.results.barrier_health import (
    CountConflict,
    CountForecast,
    IncidentMonth,
    IncidentRecord,
    PrecursorResult,
)
from riskcore.results.notices import PRIOR_CONFLICT, RECORD, ROUGH_POSTERIOR
from riskcore.results.record import Notice
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.barriers.timeline import BarrierTimeline, even_times
from riskcore.risk.barriers.trends import TREND_MONTHS
from riskcore.risk.barriers.updating import BarrierUpdater
from riskcore.risk.wording import barrier_title, end_state_titles

_WARN_ABOVE_ERROR = 0.03
_DRAWS = 1024
_TIMES = 61


def conflicting_barriers(
    updater: BarrierUpdater, scenario: Scenario, conflict: PriorConflict
) -> list[str]:
    """Name the barriers behind a conflict: a sequence's step, or the one that moved furthest."""
    tree = scenario.event_tree
    known = updater.at(updater.period)
    prior = updater.prior
    if tree.kind == "sequence" or not known.pfd_priors:
        return tree.steps[conflict.state] if tree.kind == "sequence" else []
    spread = np.sqrt(prior.mean * (1 - prior.mean) / (prior.alpha + prior.beta + 1))
    moved = (known.posterior.mean - prior.mean) / spread
    upwards = conflict.worse > conflict.expected * conflict.reached
    return [known.pfd_priors[largest(moved if upwards else -moved)].learned_pfd.barrier]


def record_notices(updater: BarrierUpdater) -> list[Notice]:
    """Note gaps in the plant's records, and warn of conflicts with the stated PFDs."""
    unit = updater.unit
    now = str(updater.period)
    notes = []
    records = {"incidents": updater.months} if unit.incidents else {}
    for key, event in updater.model.precursor_events.items():
        records[f"precursors of '{event.name}'"] = list(updater.precursors[key])
    for what, months in records.items():
        if not months:
            notes.append(f"The record of {what} has nothing up to this month.")
        elif max(months) < now:
            notes.append(f"The record of {what} ends in {month_in_words(max(months))}.")
    if gaps := sum(months_between(*pair) - 1 for pair in pairwise(updater.months)):
        notes.append(
            f"The record of incidents lacks {gaps} of the months since "
            f"{month_in_words(updater.months[0])}. They are taken as not recorded, rather than as "
            "free of incidents."
        )
    if updater.months and not updater.safe_recorded:
        safe = key_in_words(next(iter(unit.all_scenarios[0].end_states)))
        notes.append(
            f"The incident record does not count demands that ended as '{safe}', so it shows only "
            "how far incidents went, not how often a demand becomes one."
        )
    notices = [RECORD(text) for text in notes]
    notices += updater.records.notices
    if updater.conflicts:
        notices.append(PRIOR_CONFLICT(_conflict(updater)))
    if (error := updater.at(updater.period).posterior.error) > _WARN_ABOVE_ERROR:
        text = f"The learned PFDs have a numerical error of up to about {error:.0%}."
        notices.append(ROUGH_POSTERIOR(text))
    return notices


def _conflict(updater: BarrierUpdater) -> str:
    unit = updater.unit
    scenario, first = updater.conflicts[0]
    keys = dict.fromkeys(
        key for each in updater.conflicts for key in conflicting_barriers(updater, *each)
    )
    names = ", ".join(barrier_title(unit, key) for key in keys) or "the barriers"
    state = list(end_state_titles(unit).values())[scenario.first_column + first.state]
    among = f"demands that got as far as {state}" if first.state else "demands"
    ended = "went further" if first.state else f"ended worse than {state}"
    text = (
        f"The incident record contradicts the stated PFDs of {names}: {first.worse:,} of "
        f"{first.reached:,} {among} {ended}, where about {first.expected * first.reached:,.1f} "
        "would be expected. "
    )
    if unit.incidents and unit.incidents.half_life:
        text += "Older months count for less here. "
    if updater.model.outages:
        text += "Demands that may have met an outage are left out here. "
    if not first.state and first.worse > first.expected * first.reached:
        return text + "If safe demands are not all logged, the risk is overstated."
    return text + "Review the PFDs and the record."


def incident_record(barriers: UnitBarriers, prior: FloatArray) -> IncidentRecord | None:
    """Describe the record of incidents. `prior` is the end states' before any learning."""
    updater = barriers.updater
    source = barriers.unit.incidents
    if not source or not updater.months:
        return None
    first = int(not updater.safe_recorded)
    states = list(barriers.unit.all_end_states)
    totals = updater.counts.sum(axis=0)
    scenarios = barriers.unit.all_scenarios
    recorded = [each for each in scenarios if totals[each.columns].any()] or scenarios[:1]
    shown = [n for each in recorded for n in range(len(states))[each.columns][first:]]

    def named(values: FloatArray) -> dict[str, float]:
        return {states[column]: float(values[column]) for column in shown}

    def indicator(counts: FloatArray) -> FloatArray:
        shares = np.zeros(len(counts))
        for own in (each.columns for each in recorded if counts[each.columns].any()):
            shares[own] = monthly_indicator(prior[own], counts[own])
        return shares

    months = [
        IncidentMonth(
            month=month,
            counts=named(counts),
            indicator=named(indicator(counts)) if counts.any() else {},
        )
        for month, counts in list(zip(updater.months, updater.counts, strict=True))[-TREND_MONTHS:]
    ]
    return IncidentRecord(
        first_month=updater.months[0],
        last_month=updater.months[-1],
        month_count=len(updater.months),
        safe_recorded=updater.safe_recorded,
        half_life=source.half_life and calendar_duration(source.half_life),
        totals=named(totals),
        months=months,
        numerical_error=barriers.posteriors.posterior.error,
        conflicts=[
            CountConflict(
                end_state=states[scenario.first_column + each.state],
                reached=each.reached,
                worse=each.worse,
                expected_share=each.expected,
                p_value=each.p_value,
                barriers=conflicting_barriers(updater, scenario, each),
            )
            for scenario, each in updater.conflicts
        ],
        forecast=dict(
            zip((states[n] for n in shown), _forecast(barriers, recorded, first), strict=True)
        ),
    )


def _forecast(barriers: UnitBarriers, scenarios: list[Scenario], first: int) -> list[CountForecast]:
    def shares(probabilities: FloatArray) -> FloatArray:
        return probabilities[..., first:] / np.maximum(
            probabilities[..., first:].sum(-1, keepdims=True), 1e-300
        )

    updater = barriers.updater
    model = barriers.model
    month = barriers.period.shifted(1)
    times = even_times(month, _TIMES)
    mean = barriers.end_states_on(BarrierTimeline.each(model, times, model.findings)).mean(axis=0)
    drawn = mean[None]
    if count := len(barriers.uncertain):
        line = BarrierTimeline.each(model, times[5::10], model.findings)
        values = barriers.draw(ndtr(normal_points(_DRAWS, count)))
        drawn = barriers.outputs_given(values, line, "end_states").mean(axis=1)
    weights = np.maximum(updater.weights(barriers.period), 1e-9)
    return [
        CountForecast(**each._asdict())
        for own in (scenario.columns for scenario in scenarios)
        for each in predict_counts(
            updater.counts[:, own].sum(axis=1), weights, shares(mean[own]), shares(drawn[:, own])
        )
    ]


def precursor_results(barriers: UnitBarriers) -> list[PrecursorResult]:
    """Describe the learned rate of each basic event whose precursors are counted."""
    results = []
    for name, rate in barriers.posteriors.rates.items():
        series = barriers.updater.precursors[name]
        this_month = series.get(str(barriers.period))
        low, high = rate.posterior.quantile([0.05, 0.95]) * rate.factor
        results.append(
            PrecursorResult(
                id=name,
                name=rate.precursor_event.name,
                barriers=barriers.model.barriers_with(name),
                count=sum(count for count, _ in series.values()),
                months=sum(months for _, months in series.values()),
                count_this_month=this_month.events if this_month else None,
                prior_rate=replace(rate.posterior, count=0, months=0).mean(),
                rate=rate.posterior.mean() * rate.factor,
                low=low,
                high=high,
            )
        )
    return results
