"""Builds the fault tree of a safety instrumented function (SIF) from its subsystems."""

from riskcore.barriers.fault_trees.expressions import TIME, Expression, Formula
from riskcore.barriers.fault_trees.model import Event, FaultTree
from riskcore.barriers.logic import Gate
from riskcore.config.barriers import Barrier
from riskcore.config.safety_functions import Subsystem
from riskcore.risk.barriers.model import stated_number

COMMON = ".common"
UNTESTED = ".untested"
"""Ends the name of each event that a proof test does not reveal."""


def subsystem_tree(key: str, barrier: Barrier) -> FaultTree:
    """Build the tree whose top event is the failure of any of a barrier's subsystems.

    Notes
    -----
    A KooN subsystem fails when N - K + 1 of its channels have, or by a common cause. With K = N
    any failure fails it, and beta is not applied (as in IEC 61508-6, Annex B). Each channel,
    and the common cause, has up to three events:

    - `.undetected`, at the rate c λ_DU, which builds up until the next proof test;
    - `.untested`, at (1 - c) λ_DU, which builds up until the next overhaul;
    - `.detected`, with the steady probability λ_DD MTTR / (1 + λ_DD MTTR).

    A channel has the share 1 - β of each rate, and the common cause has β.
    """
    tree = FaultTree(file=barrier.place("subsystems"))
    name = barrier.name or key
    for part, subsystem in barrier.subsystems.items():
        _add_subsystem(tree, part, subsystem, name)
    tree.top = tree.helper(key, "or", list(barrier.subsystems), tree.file)
    return tree


def _add_subsystem(tree: FaultTree, part: str, keys: Subsystem, function: str) -> None:
    label = keys.name or part
    place = keys.place()
    needed, channels = keys.voting
    title = f"{function}: {label}"
    undetected = stated_number(keys.lambda_du, f"Undetected failure rate of {title}")
    detected = stated_number(keys.lambda_dd, f"Detected failure rate of {title}")

    def add_failures(name: str, what: str, share: float, detected_share: float) -> str:
        laws: dict[str, tuple[Expression, str]] = {}
        if share:
            laws[".undetected"] = _hidden(undetected, share * keys.test_coverage), "undetected"
        if missed := share * (1 - keys.test_coverage):
            laws[UNTESTED] = _hidden(undetected, missed), "missed by proof tests"
        if detected_share and keys.lambda_dd:
            down = Formula("mul", (detected, detected_share * keys.repair_hours))
            laws[".detected"] = Formula("div", (down, Formula("add", (1.0, down)))), "under repair"
        events = [
            tree.add(name + ending, Event(law), place, f"{title}{what}, {words}")
            for ending, (law, words) in laws.items()
        ]
        return tree.add(name, Gate("or", tuple(events)), place) if events else ""

    beta = (keys.beta or 0.0) * (needed < channels)
    beta_d = (beta if keys.beta_d is None else keys.beta_d) * (needed < channels)
    each = [
        add_failures(f"{part}.{n}", f", channel {n}" * (channels > 1), 1 - beta, 1 - beta_d)
        for n in range(1, channels + 1)
    ]
    voted = each[0] and tree.helper(part, "atleast", each, place, channels - needed + 1)
    common = add_failures(part + COMMON, ", common cause", beta, beta_d)
    tree.add(part, Gate("or", tuple(filter(None, [voted, common]))), place, label)


def _hidden(rate: Expression, share: float) -> Formula:
    return Formula("exponential", (Formula("mul", (rate, share)), TIME))
