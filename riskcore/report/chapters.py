"""Decides how much room each unit gets, so that the report's length follows the risk."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from riskcore._ranking import ranked
from riskcore.results import Result, UnitResult
from riskcore.results.quality import TagQuality
from riskcore.results.scenarios import ScenarioResult
from riskcore.results.unit import EpisodeResult

MAX_FULL = 5
MAX_CHARTED = 15
MAX_EPISODES = 10
_MIN_MERGED = 6


class Chapter(NamedTuple):
    """One unit's chapter, and how much of the unit it shows."""

    unit: UnitResult
    anchor: str
    depth: Literal["full", "brief", "quiet"]
    share: float


def plan(result: Result) -> list[Chapter]:
    """Order the chapters as ranked. Full ones go to the worst verdicts, and then to the largest."""
    units, full = {unit.id: unit for unit in result.units}, charted(result)[:MAX_FULL]
    return [
        Chapter(
            units[entry.id],
            f"unit-{rank}",
            "full" if entry.id in full else "quiet" if entry.quiet else "brief",
            entry.share,
        )
        for rank, entry in enumerate(result.ranking, start=1)
    ]


def charted(result: Result) -> list[str]:
    """Return the ids of the units whose month is drawn: the intolerable ones, then the largest."""
    verdicts = {unit.id: unit.verdict for unit in result.units}
    lively = [entry.id for entry in result.ranking if not entry.quiet] or [result.ranking[0].id]
    return sorted(lively, key=lambda key: verdicts[key] != "intolerable")[:MAX_CHARTED]


def is_detailed(result: Result, overrides: Collection[str]) -> bool:
    """Tell whether the appendix has the model's health and the barriers' detail.

    It does for a single unit, and where the site overrides such a section or one that links to it.
    """
    linked = ("_detail.html", "sections/model.html")
    return len(result.units) == 1 or any(name.endswith(linked) for name in overrides)


def costliest_scenarios(unit: UnitResult, most: int) -> list[ScenarioResult]:
    """Return the scenarios with the highest risk level."""
    return ranked(unit.scenarios, lambda each: each.annual_loss, name=lambda each: each.id)[:most]


def all_episodes(unit: UnitResult) -> list[EpisodeResult]:
    """Return a unit's episodes, starting with any that was carried over."""
    return [*filter(None, [unit.carried_over]), *unit.episodes]


def is_within_limits(episode: EpisodeResult) -> bool:
    """Tell whether an episode comes from the plant's log alone, with no excursion."""
    if episode.peak is None:
        return True
    return (
        episode.peak <= episode.limit if episode.side == "high" else episode.peak >= episode.limit
    )


def costliest(unit: UnitResult, most: int = MAX_EPISODES) -> list[EpisodeResult]:
    """Return a unit's costliest episodes, in time order."""
    ranked = sorted(all_episodes(unit), key=lambda episode: -episode.expected_loss)
    return sorted(ranked[:most], key=lambda episode: episode.start)


def tag_rows(tags: list[TagQuality]) -> list[list[TagQuality]]:
    """Group tags into table rows: key variables first, then the worst covered, like with like."""
    groups: dict[object, list[TagQuality]] = {}
    for tag in sorted(tags, key=lambda tag: (not tag.key, tag.coverage)):
        counts = (tag.good, tag.bad, round(tag.coverage, 6), tuple(sorted(tag.reasons.items())))
        alike = (counts, tag.excluded, tuple(tag.states), tuple(tag.remarks))
        groups.setdefault(tag.name if tag.key else alike, []).append(tag)
    rows = []
    for group in groups.values():
        rows += [group] if len(group) >= _MIN_MERGED else [[tag] for tag in group]
    return rows
