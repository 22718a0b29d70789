"""Sets the costs in a unit's incident register beside what the model expects of those events."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc, ndtr

from riskcore._money import money
from riskcore._ranking import ranked
from riskcore._text import first_few
from riskcore._typing import FloatArray
from riskcore.config import Site, Unit
from riskcore.data.records.costs import is_written_as
from riskcore.data.records.counts import IncidentCost, read_incidents
from riskcore.results.notices import COSTS_EXCEED_MODEL, COSTS_UNREAD
from riskcore.results.record import Notice
from riskcore.results.review import EndStateCosts, Incurred
from riskcore.risk.scenario_risk import UnitRisk
from riskcore.risk.wording import end_state_titles, loss_title

COST_SIGMAS = (2.0, 2.5, 3.0)
"""Spreads of the logarithm of one event's cost. Nobody knows a plant's own, so a gap must be
unlikely at each. Narrower and wider ones less often put a sum far above its mean."""
FALSE_WARNINGS = 0.03
"""The most that is warned by chance, as a share of sites. It is under the 5% allowed, to leave room
for costs of other shapes. Measured in benchmarks/costs.py."""
MIN_RATIO = 2.0  # a smaller gap is within the error of any estimate of a loss. By judgement.
_MIN_UNPRICED_SHARE = 0.01  # of the risk level: less in an end state without losses is petty
_DRAWS = 4000
_MAX_EVENTS = 250  # more are tested as this many, which warns less readily


def probability_of_ratio(ratio: float, events: int) -> float:
    """Calculate the probability that lognormal costs sum to `ratio` times their mean, or more.

    With S and M the sum and the largest of all costs but one, and F̄ the survival function,
    P(sum > x) = n E[F̄(max(M, x − S))] (Asmussen and Kroese 2006), which stays precise far out.
    The result is the highest over `COST_SIGMAS`.

    >>> round(probability_of_ratio(10, 1), 4)
    0.0157
    """
    events = min(events, _MAX_EVENTS)
    normal = np.random.default_rng(0).standard_normal((_DRAWS, events - 1))
    probabilities = []
    for sigma in COST_SIGMAS:
        others = np.exp(sigma * normal - sigma**2 / 2)
        needed = np.maximum(others.max(axis=1, initial=0), ratio * events - others.sum(axis=1))
        survival = ndtr(-np.log(needed) / sigma - sigma / 2)
        probabilities.append(events * float(survival.mean()))
    return min(max(probabilities), 1.0)


def probability_of_run(ratios: FloatArray) -> float:
    """Bound the probability that so many costs each lie so far above their mean.

    Whatever their shape, at most 1/k of costs reach k times the mean (Markov's inequality). This
    finds a steady gap, which a sum of skewed costs cannot tell from one unlucky event.

    >>> round(probability_of_run(np.array([10.0, 10.0, 10.0])), 6)
    0.001
    """
    shares = 1 / np.maximum(np.sort(ratios)[::-1], 1)
    return float(bdtrc(np.arange(len(ratios)), len(ratios), shares).min())


def describe_incurred(site: Site, unit: Unit, risk: UnitRisk) -> Incurred | None:
    """Compare the costs by end state. Return None if no event has one in the site's currency."""
    costs = risk.level.barriers.updater.incidents.costs
    by_state = defaultdict(list)
    for cost in costs:
        if cost.amount is not None and is_written_as(site.currency, cost.currency):
            by_state[cost.end_state].append((cost.events, cost.amount))
    if not by_state:
        return None
    comparisons = len(by_state) * sum(each.incidents is not None for each in site.units)
    titles = list(end_state_titles(unit).values())
    states = []
    for position, rows in sorted(by_state.items()):
        counts, amounts = np.array(rows).T
        events = round(counts.sum())
        actual = float(amounts.sum())
        losses = _mean_losses(risk, position)
        modelled = events * sum(losses.values())
        p_value = 0.0 if actual > modelled else 1.0
        if actual > modelled > 0:
            p_value = min(
                probability_of_ratio(actual / modelled, events),
                probability_of_run(amounts / counts / (modelled / events)),
            )
        is_petty = actual < (MIN_RATIO * modelled or _MIN_UNPRICED_SHARE * risk.figures.annual_loss)
        states.append(
            EndStateCosts(
                end_state=unit.end_state_names[position],
                name=titles[position],
                events=events,
                actual=actual,
                modelled=modelled,
                p_value=p_value,
                exceeds_model=p_value < FALSE_WARNINGS / comparisons and not is_petty,
                losses=ranked(losses, losses.__getitem__),
            )
        )
    costed = sum(each.events for each in states)
    return Incurred(
        actual=sum(each.actual for each in states),
        modelled=sum(each.modelled for each in states),
        events=costed,
        events_without_cost=round(sum(cost.events for cost in costs)) - costed,
        end_states=states,
    )


def _mean_losses(risk: UnitRisk, position: int) -> dict[str, float]:
    """Return the mean loss of one event of an end state, in each category that it incurs."""
    scenario = next(each for each in risk.scenarios if position < each.month.scenario.columns.stop)
    losses = scenario.month.losses
    state = position - scenario.month.scenario.columns.start
    means = losses.maxima
    if (year := scenario.year) and year.demand_rate:
        means = year.posterior.demand_rates @ year.point_losses[:, state] / year.demand_rate
    each_loss = zip(losses.categories, means.tolist(), losses.incurred[state], strict=True)
    return {name: mean for name, mean, is_incurred in each_loss if is_incurred}


def check_costs(unit: Unit, site: Site) -> list[Notice]:
    """Read every cost of a unit's register, and warn of those in another currency."""
    if unit.incidents is None:
        return []
    states = {scenario.id: list(scenario.end_states) for scenario in unit.all_scenarios}
    costs = read_incidents(unit.incidents, states, site.timezone, None).costs
    return currency_notices(costs, site.currency)


def currency_notices(costs: Sequence[IncidentCost], currency: str) -> list[Notice]:
    """Warn of costs that are marked with another currency than the site's."""
    marks = sorted({f"'{c.currency}'" for c in costs if not is_written_as(currency, c.currency)})
    if not marks:
        return []
    text = (
        f"Costs that the incident register marks with {first_few(marks, 4)} count as unknown. "
        f"Write them in {currency}."
    )
    return [COSTS_UNREAD(text)]


def incurred_notices(unit: Unit, incurred: Incurred | None, currency: str) -> list[Notice]:
    """Warn of each end state that cost more than chance explains, and name the loss to check."""
    notices = []
    for state in incurred.end_states if incurred else ():
        if not state.exceeds_model:
            continue
        advice = "The site file gives that end state no loss, so add one."
        if state.losses:
            titles = first_few([loss_title(unit, name) for name in state.losses], 3, ", then the ")
            advice = f"Look at the {titles}: chance would seldom give such a gap."
        text = (
            f"In twelve months, {state.events:,} event{'s' * (state.events != 1)} that ended in "
            f"{state.name} cost {money(state.actual, currency)}, "
            f"where the model expects {money(state.modelled, currency)}. {advice}"
        )
        notices.append(COSTS_EXCEED_MODEL(text))
    return notices
