"""Joins a unit's barriers, their model files and its event trees into one barrier model."""

from collections import Counter
from collections.abc import Mapping
from math import prod

from riskcore._text import first_few, name_or_label
from riskcore.barriers.event_tree import EventTree, PathError
from riskcore.barriers.fault_trees.expressions import TIME, Formula
from riskcore.barriers.logic import CycleError, Gate, inputs_first
from riskcore.config.barriers import Barrier, BarrierKeys
from riskcore.config.event_tree import Condition
from riskcore.config.scenario import Scenario
from riskcore.config.types import to_instant
from riskcore.data.records.maintenance import MaintenanceEntry
from riskcore.period import Period
from riskcore.results.notices import SHARED_CAUSES, UNUSED_BARRIER
from riskcore.risk.barriers.early_steps import add_early_steps
from riskcore.risk.barriers.findings import add_bypasses, add_findings
from riskcore.risk.barriers.keys import NodeKey, NodeKind
from riskcore.risk.barriers.model import BarrierModel, Cause, Leaf, LearnedPfd, stated_number
from riskcore.risk.barriers.model_files import ModelFiles, check_precursor_events
from riskcore.risk.barriers.operation import Operation
from riskcore.risk.barriers.proof_tests import add_proof_tests, add_test_results


def build_model(
    unit: BarrierKeys,
    timezone: str,
    texts: dict[str, str],
    period: Period | None = None,
    maintenance: list[MaintenanceEntry] | None = None,
    operation: Mapping[str, Operation] = {},
) -> ModelFiles:
    """Build and validate the barrier model. Findings outside `period` are checked, then left out.

    A barrier's MODEL node is true when its own model fails, and its BARRIER node when the barrier
    does. The findings and the SCALE switch lie between the two.
    """
    model = BarrierModel()
    models = ModelFiles(model, texts, timezone, unit.precursors)
    _check_dependence(unit)
    tops = {key: models.add_network(key, b) for key, b in unit.barriers.items() if b.network}
    for key, barrier in unit.barriers.items():
        if barrier.has_tree:
            tops[key] = models.add_fault_tree(key, barrier)
        elif barrier.has_lifetime:
            tops[key] = _add_lifetime(model, key, barrier, timezone)
        elif barrier.probability is not None:
            tops[key] = _add_number(
                model, unit, NodeKey(NodeKind.NUMBER, key), key, barrier.probability
            )
        top = model.own[key] = tops[key]
        if unit.learns(key) and top not in model.learned_pfds:
            top = _add_learning(model, key, barrier, top)
        own = [top, *_add_branches(model, unit, key, top)]
        model.leaves[NodeKey(NodeKind.SCALE, key)] = Leaf(1.0)
        model.gates[NodeKey(NodeKind.SCALED, key)] = Gate(
            "and", (NodeKey(NodeKind.MODEL, key), NodeKey(NodeKind.SCALE, key))
        )
        model.gates[NodeKey(NodeKind.BARRIER, key)] = Gate("or", (NodeKey(NodeKind.SCALED, key),))
        for each in model.under(own):
            if cause := model.causes.get(each):
                cause.barriers.append(key)
    for cause in model.causes.values():
        inherited = (tag for key in cause.barriers for tag in unit.barriers[key].tags)
        cause.tags = cause.tags or tuple(dict.fromkeys(inherited))
    check_precursor_events(unit.precursors, model, [n for key in tops for n in models.named(key)])
    add_proof_tests(unit, models, period, maintenance)
    add_test_results(unit, models, maintenance)
    if period:
        add_bypasses(unit, model, operation, period)
    add_findings(unit, models, period)
    _add_event_trees(model, unit)
    model.outputs["subsystems"] = [
        models.events[key][part] for key, each in unit.barriers.items() for part in each.subsystems
    ]
    used = set(model.under(model.outputs["end_states"]))
    model.causes = {key: cause for key, cause in model.causes.items() if key in used}
    model.learned_pfds = {key: each for key, each in model.learned_pfds.items() if key in used}
    _disambiguate(unit, list(model.causes.values()))
    _add_notices(model, unit, used)
    return models


def event_tree(scenario: Scenario) -> EventTree:
    """Build the scenario's event tree alone, over barrier ids."""
    keys = scenario.event_tree
    states = list(scenario.end_states)
    if keys.kind == "sequence":
        return EventTree.sequence(keys.steps)
    if keys.kind == "count":
        return EventTree.count(keys.steps, len(states))
    if keys.kind == "shipp":
        return EventTree.shipp(keys.steps, keys.management or "", keys.human or "")
    table = [(path.answers, states.index(path.end_state)) for path in keys.paths]
    try:
        return EventTree.paths(table, len(states))
    except PathError as error:
        if not error.positions:
            cause = f"no path covers the case in which {error}."
            raise keys.error(cause, "Add a path for it.", "paths") from None
        first, second = error.positions
        cause = f"paths {first + 1} and {second + 1} both cover the case in which {error}."
        fix = "Name a barrier that holds in one of them and fails in the other."
        raise keys.error(cause, fix, "paths", second) from None


def steps(unit: BarrierKeys, scenario: Scenario) -> list[list[str]]:
    """Return the barriers of each step. In a table of paths, each barrier is a step."""
    named = scenario.barriers
    return scenario.event_tree.steps or [[key] for key in unit.barriers if key in named]


def _check_dependence(unit: BarrierKeys) -> None:
    def earlier(key: str) -> list[str]:
        return [each for branch in unit.barriers[key].given for each in branch.answers]

    try:
        inputs_first(unit.barriers, earlier)
    except CycleError as cycle:
        raise unit.barriers[cycle.names[0]].error(
            f"the barriers depend on each other in a cycle: {cycle}.",
            "Let each depend on earlier barriers only.",
            "given",
        ) from None


def _add_number(
    model: BarrierModel, unit: BarrierKeys, leaf: str, key: str, value: float, case: str = ""
) -> str:
    """Add a stated PFD as a leaf. If it learns, its range gives way to its posterior."""
    barrier = unit.barriers[key]
    name = f"{barrier.name or key}{case}"
    model.leaves[leaf] = Leaf(stated_number(value, f"PFD of {name}"))
    if unit.learns(key):
        model.leaves[leaf] = Leaf(float(value))
        model.learned_pfds[leaf] = LearnedPfd(key, leaf, name, value)
    model.causes[leaf] = Cause(
        f"{key}{case}", f"Failure of {name}", conditional=bool(barrier.given)
    )
    return leaf


def _add_lifetime(model: BarrierModel, key: str, barrier: Barrier, timezone: str) -> str:
    assert barrier.since
    name = barrier.name or key
    inputs = []
    laws = {}
    if barrier.rate_per_hour is not None:
        rate = stated_number(barrier.rate_per_hour, f"Failure rate of {name}")
        laws[NodeKind.HIDDEN] = Formula("exponential", (rate, TIME)), "Hidden failure"
    if wear := barrier.weibull:
        laws[NodeKind.WORN] = (
            Formula("Weibull", (wear.scale_hours, wear.shape, 0.0, TIME)),
            "Wear-out",
        )
    for kind, (law, words) in laws.items():
        inputs.append(leaf := NodeKey(kind, key))
        model.leaves[leaf] = Leaf(law, to_instant(barrier.since, timezone), name, barrier.place())
        model.causes[leaf] = Cause(f"{key} ({kind})", f"{words} of {name}")
    if barrier.probability is not None:
        inputs.append(leaf := NodeKey(NodeKind.DEMAND, key))
        model.leaves[leaf] = Leaf(stated_number(barrier.probability, f"PFD of {name}"))
        model.causes[leaf] = Cause(key, f"Failure of {name} on demand")
    model.gates[NodeKey(NodeKind.LIFETIME, key)] = Gate("or", tuple(inputs))
    return NodeKey(NodeKind.LIFETIME, key)


def _add_learning(model: BarrierModel, key: str, barrier: Barrier, top: str) -> str:
    """Wrap a model as (model AND trusted) OR beyond, so that a record can move it either way."""
    name = barrier.name or key
    learned = NodeKey(NodeKind.LEARNED, key)
    trusted = NodeKey(NodeKind.TRUSTED, key)
    beyond = NodeKey(NodeKind.BEYOND, key)
    model.leaves |= {trusted: Leaf(1.0), beyond: Leaf(0.0)}
    model.gates[NodeKey(NodeKind.BELIEVED, key)] = Gate("and", (top, trusted))
    model.gates[learned] = Gate("or", (NodeKey(NodeKind.BELIEVED, key), beyond))
    words = f"{name}: failures on record beyond its model"
    model.causes[beyond] = Cause(f"{key} (beyond its model)", words)
    model.learned_pfds[learned] = LearnedPfd(key, learned, name, None)
    return learned


def _add_condition(model: BarrierModel, key: str, condition: Condition) -> str:
    for each in condition.holds:
        model.gates[NodeKey(NodeKind.HOLDS, each)] = Gate("not", (NodeKey(NodeKind.BARRIER, each),))
    inputs = [
        NodeKey(NodeKind.BARRIER if fails else NodeKind.HOLDS, b)
        for b, fails in condition.answers.items()
    ]
    model.gates[key] = Gate("and", tuple(inputs))
    return key


def _add_branches(model: BarrierModel, unit: BarrierKeys, key: str, otherwise: str) -> list[str]:
    """Define a barrier's MODEL node by the first branch that applies, and return their leaves."""
    barrier = unit.barriers[key]
    gates = model.gates
    leaves = []
    for position, branch in reversed(list(enumerate(barrier.given))):
        own = f"{position}:{key}"
        words = (
            f"{unit.barriers[each].name or each} {'fails' if fails else 'holds'}"
            for each, fails in branch.answers.items()
        )
        case = f", when {' and '.join(words)}"
        leaves.append(
            _add_number(model, unit, NodeKey(NodeKind.GIVEN, own), key, branch.probability, case)
        )
        applies = _add_condition(model, NodeKey(NodeKind.IF, own), branch)
        gates[NodeKey(NodeKind.UNLESS, own)] = Gate("not", (applies,))
        gates[NodeKey(NodeKind.THEN, own)] = Gate("and", (applies, leaves[-1]))
        gates[NodeKey(NodeKind.ELSE, own)] = Gate("and", (NodeKey(NodeKind.UNLESS, own), otherwise))
        gates[otherwise := NodeKey(NodeKind.EITHER, own)] = Gate(
            "or", (NodeKey(NodeKind.THEN, own), NodeKey(NodeKind.ELSE, own))
        )
    gates[NodeKey(NodeKind.MODEL, key)] = Gate("or", (otherwise,))
    return leaves


def _add_event_trees(model: BarrierModel, unit: BarrierKeys) -> None:
    """Add every scenario's tree over the same barriers. Their outputs stand side by side."""
    model.outputs = {
        "end_states": [],
        "barriers": [NodeKey(NodeKind.BARRIER, key) for key in unit.barriers],
        "own": list(model.own.values()),
        "steps": [],
        "paths": [],
    }
    for number, scenario in enumerate(unit.all_scenarios):
        prefix = f"{number}/" if number else ""
        failure = add_early_steps(model, unit, scenario)
        gates, states = event_tree(scenario).gates(failure.__getitem__, prefix)
        model.gates |= gates
        model.outputs["end_states"] += _with_modifiers(model, scenario, states)
        for step in steps(unit, scenario):
            key = NodeKey(NodeKind.STEP, len(model.outputs["steps"]))
            model.gates[key] = Gate("or", tuple(failure[each] for each in step))
            model.outputs["steps"].append(key)
        for path in scenario.event_tree.paths:
            key = NodeKey(NodeKind.PATH, len(model.outputs["paths"]))
            model.outputs["paths"].append(_add_condition(model, key, path))


def _with_modifiers(model: BarrierModel, scenario: Scenario, states: list[str]) -> list[str]:
    """Let the last end state need the conditional modifiers. The one before takes the rest."""
    if not scenario.modifiers:
        return states
    applies = NodeKey(NodeKind.MODIFIER, scenario.id)
    model.leaves[applies] = Leaf(prod(scenario.modifiers.values()))
    worst, spared, escaped, milder = (NodeKey(NodeKind.OUTCOME, n, scenario.id) for n in range(4))
    model.gates[worst] = Gate("and", (states[-1], applies))
    if len(states) == 1:
        return [worst]
    model.gates[spared] = Gate("not", (applies,))
    model.gates[escaped] = Gate("and", (states[-1], spared))
    model.gates[milder] = Gate("or", (states[-2], escaped))
    return [*states[:-2], milder, worst]


def _disambiguate(unit: BarrierKeys, causes: list[Cause]) -> None:
    """Add their barriers to the names of separate causes that share one, as in model copies."""
    ids = Counter(each.id for each in causes)
    names = Counter(each.name for each in causes)
    for cause in causes:
        if ids[cause.id] > 1:
            cause.id += f" ({', '.join(cause.barriers)})"
        if names[cause.name] > 1:
            cause.name += f" ({', '.join(unit.barriers[k].name or k for k in cause.barriers)})"


def _add_notices(model: BarrierModel, unit: BarrierKeys, used: set[str]) -> None:
    for key, barrier in unit.barriers.items():
        if NodeKey(NodeKind.BARRIER, key) not in used:
            name = name_or_label(key, barrier.name)
            text = f"No end state depends on the barrier '{name}', so it has no effect on the risk."
            model.note(UNUSED_BARRIER(text))
    if shared := [cause.name for cause in model.shared_causes]:
        text = (
            f"Some barriers share causes ({first_few(shared, 3, '; ')}). The end states allow for "
            "that, so they are not simple products of the barriers' PFDs."
        )
        model.note(SHARED_CAUSES(text))
