"""Sets the costs in a unit's incident register beside what the model expects of those events."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from riskcore._money import money
from riskcore._ranking import ranked
from riskcore._text import first_few
from riskcore.config import Site, Unit
from riskcore.data.records.costs import is_written_as
from riskcore.data.records.counts import IncidentCost, read_incidents
from riskcore.results.notices import COSTS_EXCEED_MODEL, COSTS_UNREAD
from riskcore.results.record import Notice
from riskcore.results.review import EndStateCosts, Incurred
from riskcore.risk.scenario_risk import UnitRisk
from riskcore.risk.wording import end_state_titles, loss_title

COST_SIGMA = 2.0
"""Of the logarithm of one event's cost, so that the median is a seventh of the mean. It is near
the spread that most often puts a few events far above their mean; see benchmarks/costs.py."""
FALSE_WARNINGS = 0.025
"""The share of sites that are warned by chance, at that spread. It is half of the 5% allowed, to
leave room for costs of other shapes."""
_MIN_UNPRICED_SHARE = 0.01  # of the risk level: less in an end state without losses is petty
_DRAWS = 4000
_MAX_EVENTS = 250  # more are tested as this many, which warns less readily


def probability_of_ratio(ratio: float, events: int) -> float:
    """Calculate the probability that lognormal costs sum to `ratio` times their mean, or more.

    With S and M the sum and the largest of all costs but one, and F̄ the survival function,
    P(sum > x) = n E[F̄(max(M, x − S))] (Asmussen and Kroese 2006), which stays precise far out.

    >>> round(probability_of_ratio(10, 1), 4)
    0.0157
    """
    events = min(events, _MAX_EVENTS)
    normal = np.random.default_rng(0).standard_normal((_DRAWS, events - 1))
    others = np.exp(COST_SIGMA * normal - COST_SIGMA**2 / 2)
    needed = np.maximum(others.max(axis=1, initial=0), ratio * events - others.sum(axis=1))
    survival = ndtr(-np.log(needed) / COST_SIGMA - COST_SIGMA / 2)
    return min(events * float(survival.mean()), 1.0)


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
        events = round(sum(count for count, _ in rows))
        actual = sum(amount for _, amount in rows)
        losses = _mean_losses(risk, position)
        modelled = events * sum(losses.values())
        p_value = 1.0
        if actual > modelled:
            p_value = probability_of_ratio(actual / modelled, events) if modelled else 0.0
        is_petty = not modelled and actual < _MIN_UNPRICED_SHARE * risk.figures.annual_loss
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
