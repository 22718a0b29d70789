"""Finds the figures in a drafted site file that nobody has edited yet.

`init --from` writes numbers that no engineer would choose, made of ones alone. Changing a number
is then all that it takes to make it real. A limit or a trigger that it proposes has the key
`proposed` beside it.
"""

from dataclasses import dataclass

from riskcore._text import first_few, key_in_words, listed, name_or_label
from riskcore.config.site import Site, Unit
from riskcore.results import notices as kinds
from riskcore.results.record import Notice

PLACEHOLDER_COSTS = {
    "production": 1_111_111,
    "environment": 111_111,
    "asset": 11_111_111,
    "health": 111_111_111,
}
PLACEHOLDER_PFDS = {"alarm": 0.1111, "trip": 0.01111, "relief": 0.01111}
PLACEHOLDER_NAME = "My site"


@dataclass(frozen=True)
class NextStep:
    """One kind of placeholder that a site file still has."""

    advice: str
    places: list[str]


def placeholder_losses(unit: Unit) -> list[str]:
    """Return the loss categories that still cost what the draft gave them."""
    return [
        name for name, loss in unit.losses.items() if loss.maximum in PLACEHOLDER_COSTS.values()
    ]


def _example_barriers(unit: Unit) -> list[str]:
    examples = PLACEHOLDER_PFDS.values()
    return [key for key, barrier in unit.barriers.items() if barrier.probability in examples]


def _proposed_triggers(unit: Unit) -> list[str]:
    return [key for key, each in unit.scenarios.items() if each.proposed and each.trigger]


def _guessed_limits(unit: Unit) -> list[tuple[str, str]]:
    """List the key variable and the side of each limit that is still the proposed one."""
    return [
        (name, side)
        for name, variable in unit.key_variables.items()
        for side, proposed in zip(("low", "high"), variable.proposed or (), strict=False)
        if proposed is not None and proposed == getattr(variable, side)
    ]


def draft_notices(unit: Unit) -> list[Notice]:
    """Return warnings for page 1, each of which goes once its figures are edited."""
    notices = []
    if costs := [key_in_words(name) for name in placeholder_losses(unit)]:
        text = (
            f"The costs of {listed(costs)} are placeholders, not this plant's own. The amounts "
            "in this report mean nothing until they are replaced in the site file."
        )
        notices.append(kinds.PLACEHOLDER_COSTS(text))
    doubts = []
    if barriers := [name_or_label(key, unit.barriers[key].name) for key in _example_barriers(unit)]:
        doubts.append(f"the failure probabilities of {listed(barriers)} are examples")
    if limits := list(dict.fromkeys(key_in_words(name) for name, _ in _guessed_limits(unit))):
        doubts.append(f"the limits of {listed(limits)} are placeholders, guessed from the data")
    if titles := [name_or_label(key, unit.scenarios[key].name) for key in _proposed_triggers(unit)]:
        doubts.append(f"nobody has confirmed the trigger proposed for {first_few(titles, 3, '; ')}")
    if doubts:
        text = f"The site file is still a draft: {', and '.join(doubts)}."
        notices.append(kinds.DRAFT(text))
    return notices


def next_steps(site: Site) -> list[NextStep]:
    """List what is still a placeholder, by how far it can move the figures, furthest first."""
    units = site.units
    has_tolerance = site.tolerance or all(unit.tolerance for unit in units)
    steps = [
        NextStep(
            "Data. Name the plant's own export as each 'source', and delete 'simulated'.",
            [site.place("simulated")] if site.simulated else [],
        ),
        NextStep(
            f"Costs. Set each 'maximum' to what the consequence would cost, in {site.currency}.",
            [unit.place("losses", key) for unit in units for key in placeholder_losses(unit)],
        ),
        NextStep(
            "PFDs. Set each 'probability' to that of the plant's own barrier.",
            [unit.place("barriers", key) for unit in units for key in _example_barriers(unit)],
        ),
        NextStep(
            "Triggers. Check each tag, side and set point, then delete the line 'proposed'.",
            [
                unit.place("scenarios", key, "proposed")
                for unit in units
                for key in _proposed_triggers(unit)
            ],
        ),
        NextStep(
            "Limits, guessed from the data. Set each to where the first barrier acts, as a rule "
            "the alarm, or delete 'proposed' to keep it.",
            [unit.place("variables", *keys) for unit in units for keys in _guessed_limits(unit)],
        ),
        NextStep(
            "Tolerance. For a verdict, add above 'units' the loss a year that the site may carry: "
            "'tolerance: {acceptable: 100000, tolerable: 1000000}'.",
            [] if has_tolerance else [site.place("tolerance")],
        ),
        NextStep(
            "Name. Give the site the name that its reports should carry.",
            [site.place("name")] if site.name == PLACEHOLDER_NAME else [],
        ),
    ]
    return [step for step in steps if step.places]
