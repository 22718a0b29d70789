"""Writes a fault tree in the Open-PSA Model Exchange Format (MEF)."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from riskcore._text import Identifiers
from riskcore.barriers.fault_trees.common_cause import CommonCauseGroup
from riskcore.barriers.fault_trees.expressions import Expression, Formula, subformulas
from riskcore.barriers.fault_trees.model import FaultTree
from riskcore.barriers.formats.mef_reader import MODELS
from riskcore.errors import InputError


def write_mef(tree: FaultTree, top: str) -> str:
    """Write the tree under `top` as MEF. Noisy gates become the plain gates they stand for.

    A name that MEF does not allow is changed, and kept as the label. A range becomes its mean.
    """
    names = tree.under(top)[::-1]
    groups = {key: g for key, g in tree.groups.items() if set(g.members) & set(names)}
    members = {member for group in groups.values() for member in group.members}
    events = {n: tree.events[n] for n in names if n in tree.events and not tree.events[n].members}
    values = [event.probability for event in events.values() if event.probability is not None]
    values += [each for group in groups.values() for each in (group.total, *group.factors)]
    parameters = [each for each in subformulas(values) if each.operator == "parameter"]
    if tree.is_dynamic or any(each.function for each in subformulas(values)):
        cause = "has dynamic gates or lifetimes that the Open-PSA format cannot hold."
        raise InputError(tree.file, cause, "Export it as a network: .bif, .xmlbif or .xdsl.")
    writer = _MefWriter(tree, members, Identifiers(names), Identifiers())

    root = Element("opsa-mef")
    body = SubElement(root, "define-fault-tree", name=Identifiers().of(tree.name or top))
    for name in names:
        if name in tree.gates and name not in members:
            writer.gate(body, name)
    for name, group in groups.items():
        writer.group(root, name, group)
    data = SubElement(root, "model-data")
    for name, event in events.items():
        if event.role == "house":
            house = writer.define(data, "house-event", name)
            SubElement(house, "constant", value=str(bool(event.probability)).lower())
        else:
            role = "" if event.role == "cause" else event.role
            element = writer.define(data, "basic-event", name, ", ".join(event.tags), role)
            if event.probability is not None:
                writer.value(element, event.probability)
    for each in parameters:
        element = SubElement(data, "define-parameter", name=writer.parameter(each))
        writer.value(element, each.arguments[0])
    indent(root)
    text = re.sub(r"[\x00-\x08\x0b-\x1f]", " ", tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


@dataclass
class _MefWriter:
    tree: FaultTree
    members: set[str]
    names: Identifiers
    parameters: Identifiers

    def parameter(self, formula: Formula) -> str:
        return self.parameters.of(formula.name, key=formula)

    def define(
        self, parent: Element, kind: str, name: str, tags: str = "", role: str = ""
    ) -> Element:
        element = SubElement(parent, f"define-{kind}", name=self.names.of(name))
        if label := self.tree.labels.get(name, name if name != self.names.of(name) else ""):
            SubElement(element, "label").text = label
        if pairs := [(key, value) for key, value in (("tags", tags), ("noisy-or", role)) if value]:
            block = SubElement(element, "attributes")
            block.extend([Element("attribute", name=key, value=value) for key, value in pairs])
        return element

    def gate(self, parent: Element, name: str) -> None:
        kind, inputs, least = self.tree.gates[name]
        element, inputs = self.define(parent, "gate", name), tuple(dict.fromkeys(inputs))
        if kind == "atleast" and least in (1, len(inputs)):
            kind = "or" if least == 1 else "and"
        if not inputs:
            SubElement(element, "constant", value=str(kind == "and").lower())
        elif len(inputs) > 1 or kind == "not":
            element = SubElement(element, kind, {"min": str(least)} if kind == "atleast" else {})
        if kind == "xor" and len(inputs) > 2:  # other programs allow it two inputs only
            chain = [self.names.of(f"{name} #{i}", key=(name, i)) for i in range(len(inputs) - 2)]
            for each, rest in zip(inputs, chain, strict=False):
                self.refer(element, each)
                SubElement(element, "gate", name=rest)
                element = SubElement(SubElement(parent, "define-gate", name=rest), "xor")
            inputs = inputs[-2:]
        for each in inputs:
            self.refer(element, each)

    def refer(self, parent: Element, name: str) -> None:
        kind = "basic-event"
        if name in self.tree.gates and name not in self.members:
            kind = "gate"
        elif name in self.tree.events and self.tree.events[name].role == "house":
            kind = "house-event"
        SubElement(parent, kind, name=self.names.of(name))

    def group(self, parent: Element, name: str, group: CommonCauseGroup) -> None:
        element = self.define(parent, "CCF-group", name, ", ".join(group.tags))
        element.set("model", next(key for key, model in MODELS.items() if model == group.model))
        members = SubElement(element, "members")
        for member in group.members:
            self.refer(members, member)
        self.value(SubElement(element, "distribution"), group.total)
        factors = SubElement(element, "factors")
        for level, factor in zip(group.sizes[-len(group.factors) :], group.factors, strict=True):
            self.value(SubElement(factors, "factor", level=str(level)), factor)

    def value(self, parent: Element, value: Expression) -> None:
        if not isinstance(value, Formula):
            SubElement(parent, "float", value=repr(float(value)))
        elif value.operator == "parameter":
            SubElement(parent, "parameter", name=self.parameter(value))
        else:
            element, rest = SubElement(parent, value.operator), list(value.arguments)
            while value.operator == "switch" and len(rest) > 1:
                pair = SubElement(element, "case")
                self.value(pair, rest.pop(0))
                self.value(pair, rest.pop(0))
            for each in rest:
                self.value(element, each)
