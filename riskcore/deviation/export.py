"""Holds a learned TAN as a pgmpy network, checks it there, and exports it as BIF and XDSL.

Both formats allow only identifiers as names, so the network uses those. XDSL is written here:
pgmpy's writer places the nodes at random, so a report would not reproduce, and drops their titles.
"""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from riskcore._text import Identifiers
from riskcore._typing import FloatArray
from riskcore.deviation.classifier import TanClassifier
from riskcore.deviation.tan import Tan

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork

CLASS = "deviation"
CLASS_STATES = ["no", "yes"]
_BIF_WORDS = "(network|variable|probability|property|table|type|default|discrete)"
_CHECKED_CASES = 8
_LOG_ODDS_TOLERANCE = 1e-8


@dataclass(frozen=True)
class TanNode:
    """One node of an exported TAN, under a name that the file formats allow."""

    name: str
    title: str
    states: list[str]
    parents: list["TanNode"]
    table: FloatArray
    """One row for each combination of the parents' states, the last parent changing fastest."""


def nodes_of(classifier: TanClassifier) -> list[TanNode]:
    """Return a classifier's nodes, ready for export."""
    names = [each.name for each in classifier.attributes]
    return nodes(classifier.tan, names, [each.states for each in classifier.attributes])


def nodes(tan: Tan, titles: Sequence[str], states: Sequence[Sequence[str]]) -> list[TanNode]:
    """Return the class node, then each attribute after its parent."""
    root = TanNode(CLASS, "Deviation now or soon", CLASS_STATES, [], tan.prior[None])
    names = _identifiers([CLASS, *titles])[1:]
    made: dict[int, TanNode] = {}
    for at in tan.order():
        parent, table = tan.parents[at], tan.tables[at]
        parents = [root] if parent is None else [root, made[parent]]
        rows = table.reshape(-1, table.shape[2])
        made[at] = TanNode(names[at], titles[at], _identifiers(states[at]), parents, rows)
    return [root, *made.values()]


def to_pgmpy(nodes: list[TanNode]) -> "DiscreteBayesianNetwork":
    """Build a pgmpy network from the nodes."""
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    network = DiscreteBayesianNetwork([(p.name, node.name) for node in nodes for p in node.parents])
    for node in nodes:
        table = TabularCPD(
            node.name,
            len(node.states),
            node.table.T,
            evidence=[parent.name for parent in node.parents],
            evidence_card=[len(parent.states) for parent in node.parents],
            state_names={each.name: each.states for each in (node, *node.parents)},
        )
        network.add_cpds(table)
    network.name = "riskcore"
    return network


def load_pgmpy() -> None:
    """Import the parts of pgmpy that are used here."""
    # It imports a module that it has itself deprecated. `catch_warnings` is not safe in a thread.
    warnings.filterwarnings("ignore", r"`?pgmpy\.", FutureWarning)
    import pgmpy.inference
    import pgmpy.readwrite  # noqa: F401


def checked_network(classifier: TanClassifier) -> "DiscreteBayesianNetwork":
    """Return the TAN as a pgmpy network, once pgmpy accepts it and gives the same posteriors.

    The cases are fixed, and some have attributes missing.
    """
    load_pgmpy()
    from pgmpy.inference import VariableElimination

    tan, all_nodes = classifier.tan, nodes_of(classifier)
    network = to_pgmpy(all_nodes)
    network.check_model()
    inference = VariableElimination(network)
    sizes = np.array([[len(each.states)] for each in classifier.attributes])
    random = np.random.RandomState(0)  # this generator's stream is the same in every numpy
    codes = random.randint(-1, sizes, (len(sizes), _CHECKED_CASES))
    for case, expected in zip(codes[tan.order()].T, tan.log_odds(codes), strict=True):
        states = zip(all_nodes[1:], case, strict=True)
        evidence = {node.name: node.states[code] for node, code in states if code >= 0}
        no, yes = inference.query([CLASS], evidence, show_progress=False).values
        if not abs(np.log(yes / no) - expected) <= _LOG_ODDS_TOLERANCE:
            raise ArithmeticError(f"pgmpy gives the TAN another posterior for {evidence}.")
    return network


def to_bif(network: "DiscreteBayesianNetwork") -> str:
    """Write a network as BIF text, with every digit."""
    from pgmpy.readwrite import BIFWriter

    return str(BIFWriter(network))


def to_xdsl(nodes: list[TanNode]) -> str:
    """Write the nodes as XDSL text, laid out for GeNIe."""
    root = Element("smile", version="1.0", id="riskcore", numsamples="10000")
    tables = SubElement(root, "nodes")
    drawing = SubElement(
        SubElement(root, "extensions"), "genie", version="1.0", app="riskcore", name="Deviation"
    )
    depths: dict[str, int] = {}
    for node in nodes:
        table = SubElement(tables, "cpt", id=node.name)
        for state in node.states:
            SubElement(table, "state", id=state)
        if node.parents:
            SubElement(table, "parents").text = " ".join(parent.name for parent in node.parents)
        SubElement(table, "probabilities").text = " ".join(map(repr, node.table.ravel().tolist()))

        depth = depths[node.parents[-1].name] + 1 if node.parents else 0
        x, y = 40 + 180 * list(depths.values()).count(depth) + 60 * depth, 40 + 110 * depth
        depths[node.name] = depth
        box = SubElement(drawing, "node", id=node.name)
        SubElement(box, "name").text = "".join(filter(str.isprintable, node.title))
        SubElement(box, "interior", color="e5f6f7")
        SubElement(box, "outline", color="000080")
        SubElement(box, "font", color="000000", name="Arial", size="8")
        SubElement(box, "position").text = f"{x} {y} {x + 140} {y + 50}"
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _identifiers(names: Iterable[str]) -> list[str]:
    """Make distinct names of ASCII letters, digits and underscores that begin with a letter.

    >>> _identifiers(["TI-101 level", "TI.101 level", "21PC", "Kühler"])
    ['TI_101_level', 'TI_101_level_2', 'x_21PC', 'Kuhler']
    """
    given = Identifiers(spelling=_bif_spelling, ignore_case=True)
    return [given.of(name, key=position) for position, name in enumerate(names)]


def _bif_spelling(name: str) -> str:
    """Spell a name without accents, and without the keywords that pgmpy's BIF reader seeks."""
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9]+", "_", unaccented).strip("_")
    stem = re.sub(_BIF_WORDS, lambda word: word[0].upper(), stem)
    return stem if stem[:1].isalpha() else f"x_{stem}"
