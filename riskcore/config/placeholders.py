"""Finds the figures in a drafted site file that nobody has edited yet.

`init --from` writes numbers that no engineer would choose, made of ones alone. Changing a number
is then all that it takes to make it real.
"""

from riskcore._text import key_in_words, listed, name_or_label
from riskcore.config.historian import Variable
from riskcore.config.site import Unit
from riskcore.results import notices as kinds
from riskcore.results.record import Notice

PLACEHOLDER_COSTS = {
    "production": 1_111_111,
    "environment": 111_111,
    "asset": 11_111_111,
    "health": 111_111_111,
}
PLACEHOLDER_PFDS = {"alarm": 0.1111, "trip": 0.01111, "relief": 0.01111}


def placeholder_losses(unit: Unit) -> list[str]:
    """Return the loss categories that still cost what the draft gave them."""
    return [
        name for name, loss in unit.losses.items() if loss.maximum in PLACEHOLDER_COSTS.values()
    ]


def draft_notices(unit: Unit) -> list[Notice]:
    """Return warnings for page 1, each of which goes once its figures are edited."""
    barriers = [
        name_or_label(key, barrier.name)
        for key, barrier in unit.barriers.items()
        if barrier.probability in PLACEHOLDER_PFDS.values()
    ]
    limits = [
        key_in_words(name)
        for name, variable in unit.key_variables.items()
        if _has_drafted_limit(variable)
    ]
    notices = []
    if costs := [key_in_words(name) for name in placeholder_losses(unit)]:
        text = (
            f"The costs of {listed(costs)} are placeholders, not this plant's own. The amounts "
            "in this report mean nothing until they are replaced in the site file."
        )
        notices.append(kinds.PLACEHOLDER_COSTS(text))
    doubts = [f"the failure probabilities of {listed(barriers)} are examples"] if barriers else []
    doubts += (
        [f"the limits of {listed(limits)} are placeholders, guessed from the data"]
        if limits
        else []
    )
    if doubts:
        text = f"The site file is still a draft: {', and '.join(doubts)}."
        notices.append(kinds.DRAFT(text))
    return notices


def _has_drafted_limit(variable: Variable) -> bool:
    pairs = zip(variable.proposed or (None, None), (variable.low, variable.high), strict=True)
    return any(limit is not None and limit == proposed for proposed, limit in pairs)
