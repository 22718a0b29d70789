"""Reduces a dynamic fault tree to a static one, in which each dynamic module is one event.

A module is a gate or an event through which alone its parts bear on the rest of the tree.
"""

from dataclasses import dataclass, field, replace

from riskcore.barriers.dynamic.dependencies import Dependencies, reachable
from riskcore.barriers.dynamic.markov import MAX_STATES, build_chain
from riskcore.barriers.dynamic.states import Dependency, Factors, ModuleLayout, ModulePart, mask
from riskcore.barriers.fault_trees.expressions import (
    TIME,
    Expression,
    Formula,
    constant_rate,
    evaluate,
    subformulas,
)
from riskcore.barriers.fault_trees.model import Event, FaultTree, not_a_probability
from riskcore.barriers.logic import TooLargeError, inputs_first
from riskcore.errors import InputError

MIXED = "mixed"


def static_form(tree: FaultTree, top: str, max_states: int = MAX_STATES) -> FaultTree:
    """Return a static form of the tree under `top`, with the same probability at every time.

    A dependency outside every dynamic module needs no states: it becomes an OR gate.
    """
    dependency_graph = Dependencies(tree, top)
    modules = _modules(dependency_graph)
    static = replace(tree, gates={}, events={}, dynamic={}, rules={}, notes=list(tree.notes))
    static.places, static.helpers = dict(tree.places), set(tree.helpers)
    seen_as: dict[str, str] = {}
    for name in inputs_first([top], lambda n: () if n in modules else dependency_graph.needs(n)):
        seen_as[name] = name
        if name in modules:
            static.events[name] = _module_event(dependency_graph, name, max_states, static.notes)
        elif gate := tree.gates.get(name):
            static.gates[name] = gate._replace(inputs=tuple(map(seen_as.__getitem__, gate.inputs)))
        else:
            static.events[name] = tree.events[name]
            if forced := [
                _forcing(static, key, seen_as[rule.inputs[0]], rule.probability)
                for key, rule in tree.rules.items()
                if rule in dependency_graph.rules.get(name, ())
            ]:
                seen_as[name] = static.helper(name, "or", [name, *forced], tree.places[name])
    static.top = seen_as[top]
    return static


def _forcing(static: FaultTree, rule: str, trigger: str, probability: Expression) -> str:
    if probability == 1:
        return trigger
    static.events[rule] = Event(probability, role="link")
    return static.helper(rule, "and", (trigger, rule), static.places[rule])


def _modules(dependency_graph: Dependencies) -> set[str]:
    """Return the smallest module around each part whose order of failure matters."""
    tree, top = dependency_graph.tree, dependency_graph.top
    everything = dependency_graph.closure(top)
    needs = {name: dependency_graph.needs(name) for name in everything}
    users: dict[str, list[str]] = {name: [] for name in everything}
    for name in everything:
        for each in needs[name]:
            users[each].append(name)

    def is_dynamic(name: str) -> bool:
        if name not in tree.events:
            return name in tree.dynamic
        if any(rule.kind != "dependency" for rule in dependency_graph.rules.get(name, ())):
            return True
        return tree.events[name].phases > 1 or name in reachable(needs[name], needs.__getitem__)

    sizes: dict[str, int | None] = {top: len(everything) + 1}

    def size(name: str) -> int | None:
        """Count a module's gates and events, or return None if `name` is not a module."""
        if name not in sizes:
            inside = reachable([name], needs.__getitem__)
            sealed = all(u in inside for each in inside if each != name for u in users[each])
            sizes[name] = len(inside) if sealed and top not in inside else None
        return sizes[name]

    return {
        min(filter(size, reachable([name], users.__getitem__)), key=lambda each: size(each) or 0)
        for name in filter(is_dynamic, everything)
    }


def _module_event(
    dependency_graph: Dependencies, name: str, max_states: int, notes: list[str]
) -> Event:
    tree, builder = dependency_graph.tree, _LayoutBuilder(dependency_graph, name)
    layout = builder.layout()
    events = [each for each in builder.numbered if each in tree.events]
    try:
        chain = build_chain(layout, max_states)
    except TooLargeError as error:
        raise InputError(
            tree.places[name],
            f"the dynamic module '{name}', of {len(events):,} events, {error}.",
            "Split it: a module takes in every gate that shares an event, a spare or a trigger "
            "with it. Events under one OR gate can be merged by adding their rates.",
        ) from None
    if chain.order_matters:
        notes.append(
            f"Under '{name}', one trigger fails several events, and their order can matter. They "
            "are taken to fail in the order written."
        )
    spares = (
        head
        for gate in builder.numbered
        if dependency_graph.is_spare(gate)
        for head in tree.inputs(gate)[1:]
    )
    if running := [head for head in dict.fromkeys(spares) if head not in dependency_graph.heads]:
        notes.append(
            f"The spare '{running[0]}' is also used outside its spare gate, so it is never dormant."
        )
    causes = [tree.events[each] for each in events if tree.events[each].role in ("cause", "leak")]
    tags = list(dict.fromkeys(tag for each in causes for tag in each.tags))
    common = [tag for tag in tags if all(tag in each.tags for each in causes)]
    law = Formula("markov", (*builder.numbers, TIME), name, chain)
    return Event(law, tuple(common or [MIXED] * bool(tags)), inside=tuple(builder.numbered))


@dataclass
class _LayoutBuilder:
    dependency_graph: Dependencies
    top: str
    numbers: list[Expression] = field(default_factory=list)
    at_start: list[Dependency] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.tree = self.dependency_graph.tree
        order = inputs_first(self.dependency_graph.closure(self.top), self.tree.inputs)
        self.numbered = {name: number for number, name in enumerate(order)}

    def layout(self) -> ModuleLayout:
        parts = tuple(map(self._part, self.numbered))
        dependencies = list(self.at_start)
        orders: dict[str, list[tuple[int, ...]]] = {"sequence": [], "exclusion": []}
        for name, rule in self.tree.rules.items():
            if rule.kind != "dependency":
                if all(each in self.numbered for each in rule.inputs):
                    orders[rule.kind].append(self._each(rule.inputs))
            elif (dependents := self._each(rule.inputs[1:])) and rule.probability != 0:
                probability = self._probability(name, rule.probability)
                dependencies.append(
                    Dependency(self.numbered[rule.inputs[0]], dependents, probability)
                )
        running = mask(
            self._each([n for n in self.numbered if n not in self.dependency_graph.heads])
        )
        sequences, exclusions = map(tuple, orders.values())
        top = self.numbered[self.top]
        return ModuleLayout(parts, top, running, tuple(dependencies), sequences, exclusions)

    def _each(self, names: list[str] | tuple[str, ...]) -> tuple[int, ...]:
        return tuple(self.numbered[name] for name in names if name in self.numbered)

    def _number(self, value: Expression) -> int:
        self.numbers.append(value)
        return len(self.numbers) - 1

    def _probability(self, name: str, value: Expression) -> int | None:
        if not 0 <= (stated := float(evaluate([value], 0)[0])) <= 1:
            raise not_a_probability(name, stated, self.tree.places[name])
        return None if value == 1 else self._number(value)

    def _part(self, name: str) -> ModulePart:
        dependency_graph = self.dependency_graph
        claimers = dependency_graph.claimers.get(name, [])
        unit = (
            [each for each, heads in dependency_graph.heads.items() if name in heads]
            if claimers
            else []
        )
        inputs = self._each(self.tree.inputs(name))
        needs, rivals, woken = (
            mask(self._each(e)) for e in (dependency_graph.needs(name), claimers, unit)
        )
        part = ModulePart("event", inputs, needs, rivals, woken)
        if ordered := self.tree.dynamic.get(name):
            return part._replace(kind=ordered.kind, strict=ordered.strict)
        if name in self.tree.events:
            return self._event(name, part)
        gate = self.tree.gates[name]
        if gate.kind in ("not", "xor") or not inputs:
            raise self._refusal(name, "a NOT, XOR or constant gate")
        least = {"and": len(set(inputs)), "or": 1}.get(gate.kind, gate.least)
        return part._replace(kind="atleast", least=least)

    def _event(self, name: str, part: ModulePart) -> ModulePart:
        event = self.tree.events[name]
        law = event.probability or 0.0
        if (rate := constant_rate(law)) is None:
            if TIME in subformulas([law]):
                what = "an event with wear-out, repair, its own tests or a common cause"
                raise self._refusal(name, what)
            if law != 0:
                self.at_start.append(
                    Dependency(None, self._each([name]), self._probability(name, law))
                )
            return part
        if rate == 0:
            return part
        running: Factors = (self._number(rate),)
        dormant: Factors | None = running
        if name in self.dependency_graph.heads and event.dormancy != 1:
            dormant = None if event.dormancy == 0 else (*running, self._number(event.dormancy))
        return part._replace(running=running, dormant=dormant, phases=event.phases)

    def _refusal(self, name: str, what: str) -> InputError:
        return InputError(
            self.tree.places[name],
            f"'{name}' is {what}, which the dynamic module '{self.top}' cannot hold.",
            "Within a dynamic module, use constant failure rates or fixed probabilities, and no "
            "negation. Move this outside the module, so that they share no event.",
        )
