"""Writes each scenario as a LOPA line, whose factors multiply to its last end state's frequency."""

from collections import Counter
from math import isclose, prod

from riskcore._text import key_in_words, listed
from riskcore.config.scenario import Scenario
from riskcore.results.scenarios import Factor
from riskcore.risk.barriers.build import steps
from riskcore.risk.barriers.early_steps import failing_together
from riskcore.risk.barriers.evaluate import UnitBarriers
from riskcore.risk.level.annual import RiskLevel
from riskcore.risk.wording import barrier_title

_ROUND_OFF = 1e-10


def lopa_lines(level: RiskLevel) -> list[list[Factor]]:
    """Return the factors of each of the unit's scenarios."""
    barriers = level.barriers
    rates = {year.id: year.demand_rate for year in level.years}
    used = iter(barriers.steady[barriers.model.columns("steps")].clip(0, 1).tolist())
    lines = []
    for scenario in barriers.unit.all_scenarios:
        rate = rates.get(scenario.id, 0.0)
        demands = Factor(
            name="Demands a year", factor=rate, kind="demands", stated=scenario.study_rate
        )
        factors = [_step(barriers, step, next(used)) for step in steps(barriers.unit, scenario)]
        factors += [
            Factor(name=key_in_words(name), factor=value, kind="modifier", stated=value)
            for name, value in scenario.modifiers.items()
        ]
        exact = float(level.probabilities[scenario.columns][-1])
        lines.append([demands, *_adjusted(factors, exact, barriers, scenario)])
    return lines


def _step(barriers: UnitBarriers, keys: list[str], used: float) -> Factor:
    """Describe one step, which fails when any of its barriers does."""
    return Factor(
        name=" or ".join(barrier_title(barriers.unit, key) for key in keys),
        factor=used,
        kind="step",
        stated=failing_together([keys], barriers.designed_pfds),
        barriers=keys,
    )


def _adjusted(
    factors: list[Factor], exact: float, barriers: UnitBarriers, scenario: Scenario
) -> list[Factor]:
    """Add the factor that leads from the plain product to the `exact` probability."""
    if exact:  # in a tree that is no sequence, a step that never fails need not bar the way
        factors = [each for each in factors if each.factor]
    product = prod(each.factor for each in factors)
    if isclose(product, exact, rel_tol=_ROUND_OFF):
        return factors
    name = f"Adjustment for {listed(_reasons(barriers, scenario))}"
    return [*factors, Factor(name=name, factor=exact / product, kind="adjustment")]


def _reasons(barriers: UnitBarriers, scenario: Scenario) -> list[str]:
    """Say why a scenario's last end state is not the product of its steps."""
    model = barriers.model
    own = set(scenario.barriers)
    credits = Counter(key for step in scenario.event_tree.steps for key in step)
    timed = [key for key in own if model.ages and model.ageing_leaves(key)]
    early = [each for each in model.early_steps if each.scenario == scenario.id]
    holds = {
        "an event tree that is not a plain sequence": scenario.event_tree.kind != "sequence",
        "a barrier that is credited twice": any(count > 1 for count in credits.values()),
        "shared causes": any(len(own & set(c.barriers)) > 1 for c in model.shared_causes),
        "barriers that depend on others": any(barriers.unit.barriers[key].given for key in own),
        "test cycles that run in step": len(timed) > 1,
        "bypasses at the same time": len(own & barriers.upkeep.bypassed_shares.keys()) > 1,
        "episodes that pass several steps": any(len(each.steps) > 1 for each in early),
    }
    return [reason for reason, is_so in holds.items() if is_so] or ["PFDs that are not independent"]
