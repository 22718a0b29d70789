"""Proposes each scenario's trigger, where an IPL and a historian tag share a loop."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from riskcore._text import Identifiers, listed
from riskcore.data.names import name_words
from riskcore.starter.export import Export, quantiles
from riskcore.starter.key_variables import Measurement
from riskcore.starter.loops import DoubtError, LoopTag, historian_tag, loop_tags
from riskcore.starter.lopa.study import Ipl, ProposedTrigger, StudyScenario
from riskcore.starter.set_points import check_set_point, stated_set_point

_SIDES = {
    "high": r"\b(?:high|hi|hh|hoch|max)\b|\bover(?:p|t|f|sp)",
    "low": r"\b(?:low|lo|ll|min)\b",
}
# The layers in the order in which they act, each by the words for it. The last that fits decides.
_LAYERS = (
    r"\b(?:bpcs|dcs|control\w*|[a-z]d?[ir]?c \d)",
    r"\b(?:alarm|operator|[a-z]d?i?a[hl]+ \d)",
    r"\b(?:trip|interlock|shut ?down|si[fs]\b|esd|[a-z]d?[szai]*(?:[sz][hl]|hh|ll)+[hl]? \d)",
    r"\b(?:relie[fv]|safety valve|[pt][sr]v|pse|rupture|bursting|d[iy]ke|bund|design|flare)",
)


@dataclass(frozen=True)
class Link:
    """An IPL that acts on one side of a historian tag."""

    ipl: Ipl
    tag: str
    side: str
    reason: str
    is_stated: bool
    """Whether the user made the match."""
    is_relief: bool
    set_point: float | None = None


@dataclass
class Matcher:
    """Gives the scenarios of a study their triggers and their doubts."""

    scenarios: Sequence[StudyScenario]
    export: Export
    measured: Mapping[str, Measurement]
    stated: Mapping[str, str]
    """The tags that the user gave, by words in an IPL's name."""
    names: Identifiers
    links: dict[str, list[Link]] = field(default_factory=lambda: defaultdict(list))
    """Those that the triggers rest on, by node."""

    @cached_property
    def _sensors(self) -> dict[str, LoopTag]:
        return {name: tag for name in self.measured for tag in loop_tags(name) if tag.is_sensor}

    @cached_property
    def _prefixes(self) -> set[str]:
        names = {ipl.name for scenario in self.scenarios for ipl in scenario.ipls}
        return {tag.prefix for name in names for tag in loop_tags(name)}

    def propose(self) -> None:
        """Give one trigger to all the consequences of an initiating event."""
        events = defaultdict(list)
        for n, scenario in enumerate(self.scenarios):
            events[scenario.node, scenario.event or n].append(scenario)
        for scenarios in events.values():
            doubts: list[str] = []
            links = self._links(scenarios, doubts)
            links = [self._with_set_point(link, scenarios[0], doubts) for link in links]
            set_points = {x.ipl: x.set_point for x in links if x.set_point is not None}
            for scenario in scenarios:
                scenario.doubts += dict.fromkeys(doubts)
                if links:
                    first = links[0]
                    variable = self.names.of(first.tag)
                    scenario.trigger = ProposedTrigger(
                        variable, first.side, first.reason, set_points
                    )
                    scenario.ipls = _in_order(scenario.ipls, set_points, first.side)
            if links:
                self.links[scenarios[0].node] += links

    def _links(self, scenarios: list[StudyScenario], doubts: list[str]) -> list[Link]:
        """Return the links to the one tag and side that an event's IPLs point to, if any."""
        links = []
        for ipl in dict.fromkeys(ipl for scenario in scenarios for ipl in scenario.ipls):
            try:
                links += self._links_of(ipl, scenarios[0].decimal_mark)
            except DoubtError as doubt:
                doubts.append(f"{doubt}.")
        leading = [x for x in links if x.is_stated] or [x for x in links if not x.is_relief]
        choices = list(dict.fromkeys((link.tag, link.side) for link in leading))
        if len(choices) == 1:
            return list(dict.fromkeys(x for x in leading + links if (x.tag, x.side) in choices))
        if choices:
            doubts.append(f"its IPLs point to {listed([' '.join(each) for each in choices])}.")
        elif links:
            doubts.append(f"{links[0].reason}, but relief devices are often numbered apart.")
        return []

    def _links_of(self, ipl: Ipl, decimal_mark: str | None) -> list[Link]:
        tags = loop_tags(ipl.name)
        tags = [tag for tag in tags if tag.side] or tags  # the others may be what it acts on
        links = []
        for words, name in self.stated.items():
            if is_named(ipl, words):
                side = self._side(ipl, loop_tags(words) + tags, name, decimal_mark)
                links.append(Link(ipl, name, side, f"--match gives {words} to {name}", True, False))
        for own in () if links else tags:
            if found := historian_tag(own, self._sensors, self._prefixes):
                if not self.measured[found].moves:
                    raise DoubtError(f"{own.written} may be {found}, which hardly ever moves")
                side = self._side(ipl, [own], found, decimal_mark)
                reason = f"{own.written} and {found} share the loop {own.loop}"
                links.append(Link(ipl, found, side, reason, False, own.is_relief))
        return links

    def _side(self, ipl: Ipl, tags: list[LoopTag], name: str, decimal_mark: str | None) -> str:
        """Return an IPL's side: by its tag's letters, or else its words, or else its set point."""
        if lettered := [tag.side for tag in tags if tag.side]:
            return lettered[0]
        worded = [side for side, words in _SIDES.items() if re.search(words, name_words(ipl.name))]
        if len(worded) == 1:
            return worded[0]
        if stated := stated_set_point(ipl, decimal_mark):
            held = self.export.samples(name).held
            side = "high" if stated[0] > quantiles(held, [0.5])[0] else "low"
            check_set_point(*stated, side, self.export.units[name], held)
            return side
        raise DoubtError(f"'{ipl.name}' may act on {name}, but nothing says on which side")

    def _with_set_point(self, link: Link, scenario: StudyScenario, doubts: list[str]) -> Link:
        """Add the set point on which all the mentions of an IPL in its node agree."""
        mentions = [
            (ipl, each.decimal_mark)
            for each in self.scenarios
            for ipl in each.ipls
            if each.node == scenario.node and ipl.identity == link.ipl.identity
            if ipl.identity or ipl is link.ipl
        ]
        held = self.export.samples(link.tag).held
        try:
            stated = list(filter(None, {stated_set_point(*mention) for mention in mentions}))
            values = sorted({value for value, _ in stated})
            if len(values) > 1:
                raise DoubtError(f"the study gives {listed([f'{each:g}' for each in values])}")
            for value, unit in sorted(stated):
                check_set_point(value, unit, link.side, self.export.units[link.tag], held)
        except DoubtError as doubt:
            doubts.append(f"the set point of '{link.ipl.name}' is left out: {doubt}.")
            return link
        return replace(link, set_point=values[0] if values else None)


def is_named(ipl: Ipl, words: str) -> bool:
    """Tell whether an IPL's name holds these words, however they are spaced."""
    return f" {name_words(words)} " in f" {name_words(ipl.name)} "


def _in_order(ipls: list[Ipl], set_points: Mapping[Ipl, float], side: str) -> list[Ipl]:
    """Order IPLs as they act, since an episode at a set point has passed every step before it.

    They go by kind, and those with set points then by these. One of no known kind stays behind
    the IPL that it follows in the study.
    """
    layers: dict[Ipl, int] = {}
    layer = 0
    for ipl in ipls:
        fitting = [n for n, words in enumerate(_LAYERS) if re.search(words, name_words(ipl.name))]
        layer = max(fitting + [2] * ipl.is_sif, default=layer)
        layers[ipl] = layer
    by_kind = sorted(ipls, key=layers.__getitem__)
    known = [ipl for ipl in by_kind if ipl in set_points]
    by_value = iter(sorted(known, key=set_points.__getitem__, reverse=side == "low"))
    return [next(by_value) if ipl in set_points else ipl for ipl in by_kind]
