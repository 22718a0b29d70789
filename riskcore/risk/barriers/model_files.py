"""Reads the model files of a unit's barriers, and joins them by the causes that they share.

A basic event, or a node without parents, is the same cause in every file that uses its name.
Everything else, a gate's links and leak included, belongs to its own file.
"""

import posixpath
import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from hashlib import sha256
from pathlib import Path

import numpy as np

from riskcore._text import name_or_label
from riskcore.barriers.fault_trees.expressions import TIME, Formula, evaluate, subformulas
from riskcore.barriers.fault_trees.model import FaultTree
from riskcore.barriers.formats.files import (
    file_reader,
    is_xml,
    parse_fault_tree,
    parse_network,
    read_model,
)
from riskcore.barriers.formats.mef_files import MefFiles
from riskcore.barriers.logic import Gate
from riskcore.barriers.networks.hybrid import MAX_TIES
from riskcore.barriers.networks.model import YES_NO, Network, Node
from riskcore.barriers.solution import as_static
from riskcore.config.barriers import Barrier, BarrierKeys
from riskcore.config.records import Precursor, Precursors
from riskcore.config.types import to_instant
from riskcore.data.records.maintenance import PartNames
from riskcore.errors import InputError, suggest
from riskcore.period import MONTH
from riskcore.results.notices import FIXED_TIME, MODEL_READING
from riskcore.risk.barriers.keys import NodeKey, NodeKind
from riskcore.risk.barriers.model import (
    AgeReference,
    BarrierModel,
    Cause,
    Leaf,
    PrecursorEvent,
    has_own_test_interval,
)
from riskcore.risk.barriers.subsystems import subsystem_tree

_FAILED = ("failed", "fails", "fail", "failure")
_network = lru_cache(maxsize=32)(parse_network)
_RATE_AT = {"exponential": 0, "periodic-test": 0, "GLM": 1}


def read_models(unit: BarrierKeys) -> dict[str, str]:
    """Return the text of each model file and of those that it includes, by path as written."""
    texts = {}
    for barrier in unit.barriers.values():
        key = "fault_tree" if barrier.fault_tree else "network"
        if (file := barrier.fault_tree or barrier.network) and file.written not in texts:
            try:
                path = file.resolve(barrier.place(key))
                texts[file.written] = read_model(path)
            except InputError as error:
                if error.place == barrier.place(key):
                    raise
                raise barrier.error(f"'{file}' {error.cause}", error.fix, key) from None
            if barrier.fault_tree and is_xml(texts[file.written]):
                texts |= _included(texts[file.written], file.written, path.parent)
    return texts


def _included(text: str, written: str, folder: Path) -> dict[str, str]:
    """Return the files that an Open-PSA model includes, named as if the site file wrote them."""
    texts = {}
    read = file_reader()
    start = posixpath.dirname(written.replace("\\", "/")) or "."

    def keep(name: str) -> str:
        texts[name] = read(str(folder / posixpath.relpath(name, start)))
        return texts[name]

    MefFiles(keep).parse(text, written)
    return texts


@lru_cache(maxsize=32)
def _fault_tree(file: str, texts: tuple[tuple[str, str], ...]) -> FaultTree:
    """Parse a fault tree from the stored texts, so that no file is opened."""
    stored = dict(texts)
    return parse_fault_tree(stored[file], file, stored.__getitem__)


@dataclass(frozen=True)
class _InsideModule:
    module: str


@dataclass
class ModelFiles(PartNames):
    """Adds fault trees and networks to a barrier model, and remembers the names in each file."""

    model: BarrierModel
    texts: dict[str, str]
    timezone: str
    precursors: Precursors | None = None
    nodes: dict[str, dict[str, str]] = field(default_factory=dict)
    """By barrier, then from a network node's name in its file to its key in the model."""
    _first: dict[str, tuple[str, object]] = field(default_factory=dict)
    """Where each shared name was first met, and what it was there."""

    def add_network(self, key: str, barrier: Barrier) -> str:
        """Add a barrier's network, and return the event that is true when the barrier fails."""
        file = str(barrier.network)
        scope = key if barrier.independent else ""
        network = _network(self.texts[file], file)
        own = _digest(self.texts[file], scope)
        keys = self.nodes[key] = {}
        for name, node in network.nodes.items():
            shared = node.role == "node" and not node.parents
            keys[name] = (
                NodeKey(NodeKind.CAUSE, scope, name)
                if shared
                else NodeKey(NodeKind.NODE, own, name)
            )
        for name, node in network.nodes.items():
            if node.role == "node":
                what = "gate" if node.parents else (node.states, node.table.round(12).tolist())
                self._check_same_cause(
                    barrier, NodeKey(NodeKind.CAUSE, scope, name), name, node.place, what
                )
            renamed = replace(node, parents=tuple(keys[each] for each in node.parents))
            self.model.network.nodes.setdefault(keys[name], renamed)
            if not node.parents:
                cause = Cause(name, node.label or name, node.tags, leak=node.role == "leak")
                self._add_cause(keys[name], cause)
        self._pass_on(file, network.notes)
        state = _failed_state(barrier, network)
        for name in network.ancestors([barrier.node or ""]):
            if network.nodes[name].decision:
                why = f"'{barrier.node}' depends on the decision '{name}' in {file}."
                fix = "Make that a chance node, with probability 1 for the plant's choice."
                raise barrier.error(why, fix, "node")
        return self._tie(barrier, keys[barrier.node or ""], state)

    def add_fault_tree(self, key: str, barrier: Barrier) -> str:
        """Add a barrier's fault tree after all networks, and return the gate of its failure."""
        file = str(barrier.fault_tree)
        if barrier.subsystems:
            scope = key
            own = _digest("", key)
            tree = subsystem_tree(key, barrier)
        else:
            scope = key if barrier.independent else ""
            tree = _fault_tree(file, tuple(self.texts.items()))
            # With includes, the same text in another folder is another tree.
            split = re.search(r"<(?:\w+:)?include\b", self.texts[file])
            own = _digest(self.texts[file] + (file if split else ""), scope)
        hours = tree.mission_hours if barrier.mission_hours is None else barrier.mission_hours
        clock: AgeReference = to_instant(barrier.since, self.timezone) if barrier.since else hours
        tree = with_precursor_events(tree, self.precursors, self.model)
        tree, top = as_static(tree, tree.find_top(barrier.top))
        tree.probabilities(top, hours)
        self.labels |= {(key, name): tree.labels.get(name, name) for name in tree.named}
        members = {name: group.members for group in tree.groups.values() for name in group.members}
        keys = self.events[key] = {}
        for name in tree.under(top):
            shared = NodeKey(NodeKind.CAUSE, scope, name)
            event = tree.events.get(name)
            if event is None:
                what = sorted(members.get(name, ())) or "gate"
                self._check_same_cause(barrier, shared, name, tree.places[name], what)
                inputs = tuple(keys[each] for each in tree.gates[name].inputs)
                keys[name] = (
                    NodeKey(NodeKind.MEMBER, scope, name)
                    if name in members
                    else NodeKey(NodeKind.GATE, own, name)
                )
                self.model.gates[keys[name]] = tree.gates[name]._replace(inputs=inputs)
                continue
            for part in (each for each in event.inside if each != name):
                self.within.setdefault(key, {})[part] = name
                self._check_same_cause(
                    barrier,
                    NodeKey(NodeKind.CAUSE, scope, part),
                    part,
                    tree.places[part],
                    _InsideModule(name),
                )
            if event.members:
                shared = NodeKey(NodeKind.CAUSE, scope, f"[{' '.join(sorted(event.members))}]")
            leaf_key = (
                NodeKey(NodeKind(event.role), own, name)
                if event.role in ("link", "leak")
                else shared
            )
            keys[name] = NodeKey(
                NodeKind.EVENT, leaf_key
            )  # a gate, so that a finding can take its place
            source = self._add_event(barrier, tree, name, leaf_key, clock)
            self.model.gates[keys[name]] = Gate("or", (source,))
        self._pass_on(file, tree.notes)
        self._note_fixed_time(key, barrier, tree, top, clock)
        return keys[top]

    def _add_event(
        self, barrier: Barrier, tree: FaultTree, name: str, key: str, clock: AgeReference
    ) -> str:
        event = tree.events[name]
        leaf = Leaf(event.probability or 0.0, clock, name, tree.places[name])
        if event.role in ("cause", "leak"):
            label = tree.labels.get(name, name)
            self._add_cause(key, Cause(name, label, event.tags, leak=event.role == "leak"))
        behaviour = _behaviour(leaf)
        if node := self.model.network.nodes.get(key):
            failed = node.failed or _failure_word(node) or _truth_word(node)
            if not failed or behaviour != _rounded([node.table[0, node.states.index(failed)]]):
                raise _conflict(barrier, name, node.place, leaf.place)
            return self._tie(barrier, key, failed)
        if leaf.timed and barrier.test_interval and not has_own_test_interval([leaf.probability]):
            behaviour = _behaviour(replace(leaf, clock=()))  # any barrier's test restores it
        self._check_same_cause(barrier, key, name, leaf.place, behaviour)
        self.model.leaves.setdefault(key, leaf)
        return key

    def _add_cause(self, key: str, cause: Cause) -> None:
        known = self.model.causes.setdefault(key, cause)
        known.tags = tuple(dict.fromkeys(known.tags + cause.tags))
        known.name = cause.name if known.name == known.id else known.name

    def _check_same_cause(
        self, barrier: Barrier, key: str, name: str, place: str, what: object
    ) -> None:
        first_place, first = self._first.setdefault(key, (place, what))
        inside = [each for each in (first, what) if isinstance(each, _InsideModule)]
        if first != what and inside:
            raise barrier.error(
                f"'{name}' lies inside the dynamic module '{inside[0].module}' of one barrier, and "
                f"another uses it outside that module ({first_place} and {place}).",
                "Barriers can share only a whole module. Take the shared cause out of it, or "
                "join the barriers in one fault tree.",
            )
        if first != what:
            raise _conflict(barrier, name, first_place, place)

    def _tie(self, barrier: Barrier, node: str, state: str) -> str:
        key = NodeKey(NodeKind.TIE, node, state)
        network = self.model.network
        table = np.array([[s == state, s != state] for s in network.nodes[node].states], float)
        network.nodes[key] = Node(YES_NO, (node,), table, role="helper")
        self.model.ties[key] = node, state
        if len(self.model.ties) > MAX_TIES:
            raise barrier.error(
                f"the unit uses more than the limit of {MAX_TIES} nodes of networks, as barriers "
                "or as events of fault trees.",
                "Join the barriers of one step in a single node, or use fault trees for some.",
            )
        return key

    def _pass_on(self, file: str, notes: list[str]) -> None:
        for note in notes:
            self.model.note(MODEL_READING(f"{file}: {note}"))

    def _note_fixed_time(
        self, key: str, barrier: Barrier, tree: FaultTree, top: str, clock: AgeReference
    ) -> None:
        values = [tree.events[n].probability or 0.0 for n in tree.under(top) if n in tree.events]
        if has_own_test_interval(values) and not isinstance(clock, datetime):
            name = name_or_label(key, barrier.name)
            text = (
                f"{name} is taken at one point of its test cycle, {clock:,g} hours "
                "from new. With 'since' in the site file it would follow the calendar."
            )
            self.model.note(FIXED_TIME(text))


def _digest(text: str, scope: str) -> str:
    return sha256(f"{scope}\n{text}".encode()).hexdigest()[:16]


def _rounded(values: object) -> list[str]:
    return [f"{value:.9g}" for value in np.ravel(values)]  # type: ignore[call-overload]


def _behaviour(leaf: Leaf) -> object:
    """Return enough of a leaf's values to tell whether two files mean the same event."""
    if not leaf.timed:
        return _rounded(evaluate([leaf.probability], 0))
    return leaf.clock, _rounded(evaluate([leaf.probability], np.geomspace(1, 1e6, 12)))


def _conflict(barrier: Barrier, name: str, first: str, second: str) -> InputError:
    where = f"differs between {first} and {second}"
    if first == second:
        where = f"({first}) is solved at different times for two barriers"
    return barrier.error(
        f"'{name}' {where}, and barriers share any cause of the same name.",
        "If it is one cause, define it alike and use the same time. If not, rename one, or give "
        "this barrier 'independent: true'.",
    )


def _failure_word(node: Node) -> str | None:
    named = [state for state in node.states if state.casefold() in _FAILED]
    return named[0] if len(named) == 1 else None


def _truth_word(node: Node) -> str | None:
    return next((state for state in node.states if state.casefold() in ("yes", "true")), None)


def _failed_state(barrier: Barrier, network: Network) -> str:
    name = barrier.node or ""
    if name not in network.nodes:
        cause = f"'{name}' is not a node of {network.file}."
        raise barrier.error(cause, suggest(name, network.named), "node")
    node = network.nodes[name]
    if not (state := barrier.state or node.failed or _failure_word(node)):
        raise barrier.error(
            f"it is not clear in which state of '{name}' the barrier has failed.",
            f"Add 'state' with one of: {', '.join(node.states)}.",
        )
    network.state(name, state, barrier.place("state"))
    return state


def with_precursor_events(
    tree: FaultTree, source: Precursors | None, model: BarrierModel
) -> FaultTree:
    """Copy a tree, making the rate or probability of each counted event a parameter."""
    events = dict(tree.events)
    for name, keys in source.events.items() if source else ():
        event = events.get(name)
        if event is None or event.role != "cause" or (law := event.probability) is None:
            continue
        label = tree.labels.get(name, name)
        if TIME not in subformulas([law]):
            exposure = (keys.exposure or MONTH) / MONTH
            law = _parameter(model, name, label, float(evaluate([law], 0)[0]), exposure, keys)
        elif isinstance(law, Formula) and law.operator in _RATE_AT and not keys.exposure:
            arguments = list(law.arguments)
            at = _RATE_AT[law.operator]
            rate = float(evaluate([arguments[at]], 0)[0])
            arguments[at] = _parameter(model, name, label, rate, None, keys)
            law = replace(law, arguments=tuple(arguments))
        elif keys.exposure:
            cause = f"'{name}' follows its fault tree's clock, so it has no 'exposure'."
            raise keys.error(cause, "Remove it.", "exposure")
        else:
            cause = f"'{name}' has no constant rate for precursors to update."
            raise keys.error(cause, "Give it a 'probability' or a 'rate_per_hour'.")
        events[name] = replace(event, probability=law)
    return replace(tree, events=events)


def _parameter(
    model: BarrierModel, name: str, label: str, stated: float, months: float | None, keys: Precursor
) -> Formula:
    new = PrecursorEvent(label, Formula("parameter", (stated,), label), stated, months)
    known = model.precursor_events.setdefault(name, new)
    if (known.stated, known.exposure) != (stated, months):
        cause = f"'{name}' is defined differently in two fault trees."
        raise keys.error(cause, "Rename the one that the log does not count.")
    if not keys.alpha and not 1e-12 < stated < 1:
        cause = f"the fault tree gives '{name}' the value {stated:g}, which cannot centre a prior."
        raise keys.error(cause, "State a value between 0 and 1 there, or give 'alpha' and 'beta'.")
    return known.parameter


def check_precursor_events(
    source: Precursors | None, model: BarrierModel, names: list[str]
) -> None:
    """Refuse any counted event that is not a basic event of the unit's fault trees."""
    used = set(subformulas(leaf.probability for leaf in model.leaves.values()))
    for name in source.events if source else ():
        if source and (
            name not in model.precursor_events or model.precursor_events[name].parameter not in used
        ):
            raise source.error(
                f"'{name}' is not a basic event of this unit's fault trees alone.",
                f"{suggest(name, names)} A gate, a member of a common-cause group and a node of a "
                "network cannot learn from precursors.",
                "events",
                name,
            )
