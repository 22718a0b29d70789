"""Joins a study to an export: drafts the variables of its triggers, and words each proposal."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

from riskcore.data.inspection import SourceSettings
from riskcore.errors import InputError, suggest
from riskcore.starter import draft
from riskcore.starter.export import Export, quantiles
from riskcore.starter.key_variables import choose_period, choose_window, measurements
from riskcore.starter.limits import DraftedLimits, draft_limits, guessed_limit, limit_at
from riskcore.starter.lopa.study import Study
from riskcore.starter.running import propose_running, with_start_up
from riskcore.starter.triggers import Link, Matcher, is_named


def join(
    study: Study,
    path: Path,
    folder: Path,
    zone: str,
    settings: SourceSettings,
    matches: Sequence[str] = (),
) -> tuple[draft.DraftedData | None, list[str]]:
    """Give a study's scenarios their triggers. Returns their data, if any, and what to print.

    `matches` are the `--match IPL=TAG` options.
    """
    with draft.open_export(path, zone, settings) as whole:
        lines = [f"Warning: {warning}" for warning in whole.warnings]
        running = propose_running(whole)
        export = whole.without(running.stops) if running else whole
        measured = {each.tag: each for each in measurements(export)}
        stated = _parse_matches(matches, study, export, list(measured))
        names = draft.variable_names()
        matcher = Matcher(study.scenarios, export, measured, stated, names)
        matcher.propose()
        lines += _proposal_lines(study)
        tags = list(dict.fromkeys(link.tag for links in matcher.links.values() for link in links))
        if not tags:
            return None, [*lines, f"Warning: no scenario has a trigger, so {path} is not used."]
        keys = [measured[tag] for tag in tags]
        window = choose_window(keys)
        if running:
            later = with_start_up(whole, running, tags, window)
            if all(whole.without(later.stops).samples(tag).held.spans.total for tag in tags):
                running = later
            export = whole.without(running.stops)
        by_node = {
            node: {
                names.of(tag): _variable(export, tag, links, draft.HORIZON_WINDOWS * window)
                for tag in dict.fromkeys(link.tag for link in links)
            }
            for node, links in matcher.links.items()
        }
    variables = [each for named in by_node.values() for each in named.values()]
    best_recorded = max(keys, key=lambda key: key.covered.total)
    period = choose_period([best_recorded], draft.episode_starts(variables), zone)
    lines.append("Limits, each at the first set point or else guessed, and the export's episodes:")
    lines += [line for named in by_node.values() for line in draft.limit_lines(named)]
    lines.append(draft.running_line(running))
    if running and running.condition.tag in tags:
        lines.append("Warning: that tag is also a trigger, and a fall to zero counts as a stop.")
    length = timedelta(microseconds=window)
    source = draft.path_from(folder, path)
    return draft.DraftedData(source, settings, length, running, period, by_node), lines


def _parse_matches(
    written: Sequence[str], study: Study, export: Export, measured: list[str]
) -> dict[str, str]:
    """Parse `--match IPL=TAG` options into tags, by the words that name the IPL."""
    ipls = [ipl for scenario in study.scenarios for ipl in scenario.ipls]
    stated = {}
    for text in written:
        words, _, name = (part.strip() for part in text.partition("="))
        place = f"--match {text}"
        if not words or not name:
            raise InputError(place, "does not give an IPL its tag.", "Write it as IPL=TAG.")
        if not any(is_named(ipl, words) for ipl in ipls):
            fix = suggest(words, dict.fromkeys(ipl.name for ipl in ipls))
            raise InputError(place, f"no credited IPL has '{words}' in its name.", fix)
        tags = export.screen.reading.tags.matches(name)
        if len(tags) != 1 or tags[0] not in measured:
            cause = f"'{name}' is not one measured tag of the export."
            raise InputError(place, cause, suggest(name, tags if len(tags) > 1 else measured))
        stated[words] = tags[0]
    return stated


def _variable(export: Export, tag: str, links: list[Link], horizon: int) -> draft.DraftedVariable:
    """Draft a key variable, with the innermost set point as its limit on each triggered side."""
    held = export.samples(tag).held
    limits = {}
    for side in {link.side for link in links if link.tag == tag}:
        own = [link for link in links if (link.tag, link.side) == (tag, side)]
        known = {x.set_point: x.ipl.name for x in reversed(own) if x.set_point is not None}
        if known:
            value = min(known) if side == "high" else max(known)
            limits[side] = limit_at(held, side, value, horizon, f"set point of {known[value]}")
        else:
            limits[side] = guessed_limit(held, side, horizon)
    low = limits.get("low")
    high = limits.get("high")
    target = draft_limits(held, horizon).target
    if (low and target <= low.value) or (high and target >= high.value):  # by its rounding
        target = float(quantiles(held, [0.5])[0])
    return draft.DraftedVariable(tag, export.units[tag], True, DraftedLimits(target, low, high))


def _proposal_lines(study: Study) -> Iterator[str]:
    for scenario in study.scenarios:
        yield f"{scenario.place}: {scenario.cause or scenario.outcome}"
        if trigger := scenario.trigger:
            yield f"  Proposed trigger: {trigger.variable} {trigger.side}, since {trigger.reason}."
            steps = [
                ipl.name + (f" [{trigger.set_points[ipl]:g}]" if ipl in trigger.set_points else "")
                for ipl in scenario.ipls
            ]
            yield f"  IPLs as they act [set point]: {'; '.join(steps) or 'none'}"
            if trigger.set_points and steps and scenario.ipls[0] not in trigger.set_points:
                yield "  One before the first set point earns credit only if episodes stop short."
        else:
            yield f"  No match, so it keeps its frequency of {scenario.frequency:.3g} a year."
        yield from (f"  In doubt: {doubt}" for doubt in scenario.doubts)
    if not all(scenario.trigger for scenario in study.scenarios):
        yield "To make a match yourself, delete the draft and add --match IPL=TAG: PAH-101=PT101A."
