"""The keys of the gates, leaves and network nodes in a unit's barrier model.

A key says what kind of node it names, so users' names cannot clash with the nodes that join them.
"""

from enum import StrEnum, auto
from typing import Self


class NodeKind(StrEnum):
    """What a node of the barrier model stands for. Each is true when something fails."""

    # A barrier, from the outside in: BARRIER = SCALED or BYPASSED; SCALED = MODEL and SCALE.
    BARRIER = auto()
    HOLDS = auto()  # not BARRIER
    BYPASSED = auto()
    SCALED = auto()
    SCALE = auto()  # a switch with which an option, or frequent demands, lower the PFD
    MODEL = auto()  # the barrier as stated, with what it learned and its `given` branches

    # A barrier that the site file states in numbers.
    NUMBER = auto()
    LIFETIME = auto()  # HIDDEN or WORN or DEMAND
    HIDDEN = auto()  # a constant rate of failures that only a proof test reveals
    WORN = auto()
    DEMAND = auto()  # a fixed probability of failure on demand

    # The contents of fault trees and networks.
    CAUSE = auto()  # a basic event or a root node, shared by all files that use its name
    EVENT = auto()  # a gate over one leaf, so that a finding can take its place
    GATE = auto()
    MEMBER = auto()  # of a common-cause group
    LINK = auto()
    LEAK = auto()
    NODE = auto()
    TIE = auto()  # a network's node is in a given state

    # A branch of `given`: EITHER = (IF and GIVEN) or (UNLESS and the next branch).
    GIVEN = auto()
    IF = auto()
    UNLESS = auto()
    THEN = auto()
    ELSE = auto()
    EITHER = auto()

    # A model that learns from incidents: LEARNED = (model and TRUSTED) or BEYOND.
    LEARNED = auto()
    BELIEVED = auto()  # the first of those two terms
    TRUSTED = auto()  # below 1 where the record is better than the model
    BEYOND = auto()  # above 0 where it is worse
    FOUND = auto()  # a gate with no failures but those that findings state
    COUNTED = auto()  # TRUSTED or FOUND
    GONE = auto()  # a learned number that an option has removed

    # A gate with a finding: gate = (USUAL and KEPT) or REVISED or DOWN.
    USUAL = auto()
    KEPT = auto()
    STILL = auto()  # the first of those three terms
    REVISED = auto()
    DOWN = auto()
    SEEN = auto()  # a finding puts a network's node in its failed state

    # A barrier as one scenario's episodes meet it: MET = (BARRIER and SPARED) or BEATEN.
    MET = auto()
    BEATEN = auto()  # the episode has already passed it
    SPARED = auto()  # below 1 where fewer episodes get past it than its PFD says
    UNSPARED = auto()  # the first of those two terms

    # The event tree.
    STEP = auto()
    PATH = auto()
    MODIFIER = auto()  # all of a scenario's conditional modifiers apply
    OUTCOME = auto()  # an end state, or a term of one, that they change


class NodeKey(str):
    """The key of one node. It is also a string, which is what the logic solver takes.

    >>> key = NodeKey(NodeKind.BARRIER, "trip")
    >>> key, key.kind.name, key.name
    ('barrier:trip', 'BARRIER', 'trip')
    """

    kind: NodeKind
    name: str

    def __new__(cls, kind: NodeKind, *names: str | int) -> Self:
        name = ":".join(map(str, names))
        key = super().__new__(cls, f"{kind}:{name}")
        key.kind = kind
        key.name = name
        return key

    def __getnewargs__(self) -> tuple[NodeKind, str]:  # type: ignore[override]
        return self.kind, self.name


def kind_of(key: str) -> NodeKind | None:
    """Return a node's kind, or None for one that the event tree made for itself."""
    return key.kind if isinstance(key, NodeKey) else None
