"""Reads networks in Hugin's NET language.

pgmpy's own reader cannot say on which line a fault is.
"""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from riskcore._typing import FloatArray
from riskcore.barriers.formats.tokens import Tokens, split_words
from riskcore.barriers.formats.xml_tree import number
from riskcore.barriers.networks.model import Network, Node
from riskcore.errors import InputError, suggest

_TOKEN = re.compile(
    r'(?P<comment>%[^\r\n]*)|"(?:[^"\\]++|\\.)*+"|(?P<open>")|[^\s{}();,|="%]+|\S', re.S
)
_KINDS = ("node", "decision", "utility", "function")
_ROUNDING = 1e-4

Attributes = dict[str, list[str]]
"""Each value's words, without brackets, commas and quotes."""


@dataclass(frozen=True)
class _Block:
    """A node's declaration, or its potential."""

    place: str
    attributes: Attributes
    kind: str = ""
    parents: tuple[str, ...] = ()


def read_hugin(text: str, file: str) -> Network:
    """Read a network from the text of a Hugin .net file."""
    tokens, network = split_words(text, file, _TOKEN), Network(file)
    nodes: dict[str, _Block] = {}
    potentials: dict[str, _Block] = {}
    if tokens.words[:1] == ["class"]:  # one class without instances is an ordinary network
        network.name = " ".join(tokens.until("{")[1:])
        if tokens.words.pop() != "}":
            raise InputError(file, "ends inside its class.", "Check the braces and semicolons.")
    while tokens.position < len(tokens.words):
        word, place = tokens.take(), tokens.place
        word = tokens.take() if word == "discrete" else word
        if word == "net":
            tokens.until("{")
            network.name = " ".join(_attributes(tokens).get("name", []))
        elif word in _KINDS:
            name = " ".join(tokens.until("{"))
            _define(nodes, name, _Block(place, _attributes(tokens), word))
        elif word == "potential":
            name, *parents = _family(tokens)
            _define(potentials, name, _Block(place, _attributes(tokens), parents=tuple(parents)))
        elif word in ("continuous", "instance", "temporal", "class"):
            fix = "Save a flat network of discrete nodes: in Hugin, its run-time domain."
            raise InputError(place, f"'{word}' is not supported.", fix)
        elif tokens.words[tokens.position : tokens.position + 1] == ["="]:
            tokens.until(";")  # an attribute of the class
        else:
            raise tokens.unknown(word, ["net", "potential", *_KINDS])
    for name, potential in potentials.items():
        if name not in nodes:
            cause = f"the node '{name}' is not defined."
            raise InputError(potential.place, cause, suggest(name, nodes))
    for name, block in nodes.items():
        _add(network, name, block, potentials.get(name))
    return network


def _define(known: dict[str, _Block], name: str, block: _Block) -> None:
    if name in known:
        cause = f"'{name}' is already defined at {known[name].place}."
        raise InputError(block.place, cause, "Remove one of the two.")
    known[name] = block


def _attributes(tokens: Tokens) -> Attributes:
    attributes: Attributes = {}
    for name in iter(tokens.take, "}"):
        if tokens.take() != "=" or name in attributes:
            cause = f"'{name[:40]}' is repeated, or has no '=' after it."
            raise InputError(tokens.place, cause, "Write each attribute once, as name = value;")
        words = tokens.until(";")
        if "}" in words:
            raise InputError(tokens.place, f"'{name[:40]}' has no end.", "Add a semicolon.")
        attributes[name] = [word.strip('"') for word in words if word not in ("(", ")", ",")]
    return attributes


def _family(tokens: Tokens) -> list[str]:
    """Read `(child | parent parent)`."""
    words = [word for word in tokens.until("{") if word not in ("(", ")", ",")]
    if not words or words[1:2] not in ([], ["|"]):
        cause = "a potential must be that of one node."
        raise InputError(tokens.place, cause, "Write it as potential (child | parent parent).")
    return [words[0], *words[2:]]


def _states(attributes: Attributes) -> tuple[str, ...]:
    """Return a node's states. Numbered and interval nodes may leave their labels empty."""
    labels, values = attributes.get("states", []), attributes.get("state_values", [])
    subtype = "".join(attributes.get("subtype", []))
    if subtype == "interval":
        values = [f"{low} - {high}" for low, high in pairwise(values)]
    elif subtype == "boolean":
        values = ["false", "true"]
    if len(values) != len(labels):
        values = [str(n) for n in range(len(labels))]
    return tuple(label or value for label, value in zip(labels, values, strict=True))


def _add(network: Network, name: str, block: _Block, potential: _Block | None) -> None:
    label, states = " ".join(block.attributes.get("label", [])), _states(block.attributes)
    if block.kind == "utility" or (block.kind == "function" and not states):
        network.leave_out(name, block.kind)
    elif block.kind == "decision":
        network.add_decision(name, Node(states, (), np.empty(0), label, place=block.place))
    elif potential is None or "data" not in potential.attributes:
        fix = "Give its potential 'data'. If it has an expression, generate the table in Hugin."
        raise InputError((potential or block).place, f"'{name}' has no table.", fix)
    else:
        if potential.attributes.get("model_data"):
            network.notes.append(f"'{name}' has an expression; the table saved with it is used.")
        table = np.array([number(word, potential.place) for word in potential.attributes["data"]])
        table = _normalised(table, len(states), name, network)
        network.add(name, Node(states, potential.parents, table, label, place=potential.place))


def _normalised(table: FloatArray, states: int, name: str, network: Network) -> FloatArray:
    """Scale each row of weights to a sum of 1. A table that has no such rows is left to fail."""
    if not states or not table.size or table.size % states or (table < 0).any():
        return table
    rows = table.reshape(-1, states)
    sums = rows.sum(axis=1, keepdims=True)
    furthest = sums.flat[abs(sums - 1).argmax()]
    if sums.min() == 0 or not _ROUNDING < abs(furthest - 1) < np.inf:
        return table
    network.notes.append(
        f"A row of '{name}' sums to {furthest:g}, so each is read as weights, and scaled to 1."
    )
    return (rows / sums).ravel()
