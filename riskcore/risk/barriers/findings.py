"""Adds findings to the barrier model, as switches in the logic and evidence on the network."""

from collections.abc import Mapping
from math import inf

from riskcore.barriers.fault_trees.expressions import Expression
from riskcore.barriers.logic import FALSE, Gate
from riskcore.config.barriers import BarrierKeys, Finding
from riskcore.config.types import to_instant
from riskcore.errors import suggest
from riskcore.period import Period
from riskcore.risk.barriers.keys import NodeKey, NodeKind, kind_of
from riskcore.risk.barriers.model import (
    ActiveFinding,
    BarrierModel,
    Cause,
    Leaf,
    Outage,
    stated_number,
)
from riskcore.risk.barriers.model_files import ModelFiles
from riskcore.risk.barriers.operation import Operation


def add_findings(unit: BarrierKeys, models: ModelFiles, period: Period | None) -> None:
    """Check each finding, and add those that apply in the period to the model."""
    model = models.model
    earlier: list[tuple[Finding, str, float, float]] = []
    for finding in unit.findings:
        start, end = _times(finding, models.timezone)
        target, subject = _target(unit, models, finding)
        for other, same, since, until in earlier:
            if same == target and start < until and since < end and _disagree(finding, other):
                cause = f"this finding contradicts the one at {other.place()} while both apply."
                raise finding.error(cause, "Give the earlier one an 'end'.")
        earlier.append((finding, target, start, end))
        if period and start >= period.end.timestamp():
            continue
        if unit.incidents and finding.start and _is_down(finding):
            _, _, down = _switches(model, target)
            model.outages.append(Outage(down, start, end))
        if period and end <= period.start.timestamp():
            continue
        text = f"{subject.name}: {_value(finding)}"
        if finding.node:
            state = finding.state or ""
            seen = [
                NodeKey(NodeKind.SEEN, key)
                for key, tie in model.ties.items()
                if tie == (target, state)
            ]
            model.leaves |= dict.fromkeys(seen, Leaf(0.0))
            active_finding = ActiveFinding(
                finding,
                text,
                start,
                end,
                dict.fromkeys(seen, 1.0),
                {target: state},
                subject.barriers[0],
            )
        else:
            active_finding = ActiveFinding(
                finding,
                text,
                start,
                end,
                _switch(model, finding, target, subject),
                {},
                subject.barriers[0],
            )
        model.findings.append(active_finding)
    for learned_pfd in model.learned_pfds.values():
        if learned_pfd.modelled:
            _overrule_trust(model, learned_pfd.barrier)


def add_bypasses(
    unit: BarrierKeys, model: BarrierModel, operation: Mapping[str, Operation], period: Period
) -> None:
    """Fail each barrier for as long as it was bypassed, as an outage does."""
    for key, barrier in unit.barriers.items():
        bypasses = operation[key].bypasses if key in operation else []
        if not bypasses and not outage_spans(unit, key, period.timezone):
            continue
        leaf = NodeKey(NodeKind.BYPASSED, key)
        gate = NodeKey(NodeKind.BARRIER, key)
        model.leaves[leaf] = Leaf(0.0)
        model.gates[gate] = Gate("or", (*model.gates[gate].inputs, leaf))
        if unit.incidents:
            model.outages += [Outage(leaf, start, end) for start, end in bypasses]
        finding = Finding(barrier=key, state="failed")
        text = f"{barrier.name or key} (bypassed)"
        for start, end in (span for span in bypasses if span[1] > period.start.timestamp()):
            model.causes[leaf] = Cause(f"{key} (bypassed)", text, tuple(barrier.tags), [key])
            model.findings.append(
                ActiveFinding(finding, text, start, end, {leaf: 1.0}, {}, key, True)
            )


def outage_spans(unit: BarrierKeys, key: str, timezone: str) -> list[tuple[float, float]]:
    """Return the Unix times between which the findings say that a whole barrier was down."""
    whole = (each for each in unit.findings if each.barrier == key and not each.event)
    return [_times(finding, timezone) for finding in whole if _is_down(finding)]


def _overrule_trust(model: BarrierModel, barrier: str) -> None:
    """Stop a good record from scaling down a failure that the findings alone make.

    A gate's FOUND node is that gate with no failure but those, and with no negation.
    """
    gates = model.gates
    top = model.own[barrier]
    under = model.under([top])
    by_findings = {key: key for key in under if kind_of(key) in (NodeKind.DOWN, NodeKind.REVISED)}
    by_findings |= {
        key: NodeKey(NodeKind.SEEN, key)
        for key in under
        if NodeKey(NodeKind.SEEN, key) in model.leaves
    }
    if not by_findings:
        return
    for key in under:
        gate = gates.get(key)
        leaf = model.leaves.get(key)
        if key in by_findings or (leaf and leaf.probability == 1):
            gate = Gate("or", (by_findings.get(key, key),))
        elif gate and gate.kind not in ("not", "xor"):
            gate = gate._replace(
                inputs=tuple(NodeKey(NodeKind.FOUND, each) for each in gate.inputs)
            )
        else:
            gate = FALSE
        gates[NodeKey(NodeKind.FOUND, key)] = gate
    gates[NodeKey(NodeKind.COUNTED, barrier)] = Gate(
        "or", (NodeKey(NodeKind.TRUSTED, barrier), NodeKey(NodeKind.FOUND, top))
    )
    gates[NodeKey(NodeKind.BELIEVED, barrier)] = Gate(
        "and", (top, NodeKey(NodeKind.COUNTED, barrier))
    )


def _times(finding: Finding, timezone: str) -> tuple[float, float]:
    start = to_instant(finding.start, timezone).timestamp() if finding.start else -inf
    end = to_instant(finding.end, timezone, end=True).timestamp() if finding.end else inf
    if end <= start:
        raise finding.error("the finding ends before it starts.", "Correct one of them.", "end")
    return start, end


def _value(finding: Finding) -> str:
    if finding.probability is not None:
        return f"probability of failure {finding.probability:.3g}"
    return (finding.state or "").replace("_", " ")


def _is_down(finding: Finding) -> bool:
    return not finding.node and finding.state in ("out_of_service", "failed")


def _disagree(one: Finding, other: Finding) -> bool:
    """Tell whether two findings contradict. An outage may overlap, and override, a PFD."""
    if _is_down(one) or _is_down(other):
        return "working" in (one.state, other.state)
    return (one.state, one.probability) != (other.state, other.probability)


def _target(unit: BarrierKeys, models: ModelFiles, finding: Finding) -> tuple[str, Cause]:
    """Return the gate or node that a finding is about, and how to describe it."""
    model = models.model
    if not (name := finding.node or finding.event):
        key = finding.barrier or ""
        barrier = unit.barriers[key]
        own_gate = (
            NodeKey(NodeKind.BARRIER, key) if _is_down(finding) else NodeKey(NodeKind.MODEL, key)
        )
        return own_gate, Cause(key, barrier.name or key, tuple(barrier.tags), [key])
    kind, known = ("node", models.nodes) if finding.node else ("event", models.events)
    known = {key: names for key, names in known.items() if finding.barrier in (None, key)}
    targets = {key: names[name] for key, names in known.items() if name in names}
    if not targets and finding.event:
        for module in (inside[name] for inside in models.within.values() if name in inside):
            cause = f"'{name}' lies inside the dynamic module '{module}', which is solved as one."
            raise finding.error(cause, f"Give '{module}' the probability that it then has.", kind)
    if not targets:
        files = "networks" if finding.node else "fault trees"
        owner = f"'{finding.barrier}'" if finding.barrier else "this unit"
        names = dict.fromkeys(each for names in known.values() for each in names)
        cause = f"the {files} of {owner} use no {kind} '{name}'."
        raise finding.error(cause, suggest(name, names), kind)
    if len(set(targets.values())) > 1:
        cause = f"'{name}' means different things in the models of {', '.join(targets)}."
        raise finding.error(cause, "Add 'barrier' to say which is meant.", kind)
    target = next(iter(targets.values()))
    if finding.node:
        node = model.network.nodes[target]
        if finding.state not in node.states:
            cause = f"'{finding.state}' is not a state of '{name}'."
            raise finding.error(cause, suggest(finding.state or "", node.states), "state")
        return target, Cause(name, node.label or name, barriers=list(targets))
    leaf = target.name if isinstance(target, NodeKey) and target.kind is NodeKind.EVENT else target
    if leaf in model.network.nodes:
        cause = f"'{name}' is also a node of a network, which must learn of the finding too."
        raise finding.error(cause, f"Write 'node: {name}' with one of that node's states.", kind)
    label = models.labels.get((next(iter(targets)), name), name)
    own = model.causes.get(leaf, Cause(name, label))
    users = [key for key, names in models.events.items() if names.get(name) == target]
    return target, Cause(name, own.name, own.tags, users)


def _switches(model: BarrierModel, target: str) -> tuple[str, str, str]:
    """Rewrite `target` as (itself AND kept) OR revised OR down, and name those three leaves."""
    kept, revised, down = (
        NodeKey(kind, target) for kind in (NodeKind.KEPT, NodeKind.REVISED, NodeKind.DOWN)
    )
    if kept not in model.leaves:
        model.leaves |= {kept: Leaf(1.0), revised: Leaf(0.0), down: Leaf(0.0)}
        model.gates[NodeKey(NodeKind.USUAL, target)] = model.gates[target]
        model.gates[NodeKey(NodeKind.STILL, target)] = Gate(
            "and", (NodeKey(NodeKind.USUAL, target), kept)
        )
        model.gates[target] = Gate("or", (NodeKey(NodeKind.STILL, target), revised, down))
    return kept, revised, down


def _switch(
    model: BarrierModel, finding: Finding, target: str, subject: Cause
) -> dict[str, Expression]:
    """Return the leaf values that a finding sets, and list it as a cause with its own cost."""
    kept, revised, down = _switches(model, target)
    if finding.state == "working":
        return {kept: 0.0}
    leaf, words = (down, _value(finding)) if _is_down(finding) else (revised, "as found")
    name = f"{subject.name} ({words})"
    model.causes[leaf] = Cause(f"{subject.id} ({words})", name, subject.tags, subject.barriers)
    if finding.probability is None:
        return {down: 1.0}
    return {
        kept: 0.0,
        revised: stated_number(finding.probability, f"Failure probability of {name}"),
    }
