"""Drafts a site file from a historian export, with limits proposed from the data."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np

from riskcore._text import Identifiers, listed
from riskcore.config.placeholders import PLACEHOLDER_COSTS, PLACEHOLDER_PFDS
from riskcore.data.inspection import SourceSettings, file_source, read_whole
from riskcore.data.intervals import Intervals
from riskcore.data.names import split_unit
from riskcore.data.screening import TagScreener
from riskcore.data.time import Times, month_edges
from riskcore.errors import InputError
from riskcore.period import Period
from riskcore.starter.export import Export
from riskcore.starter.key_variables import (
    choose_keys,
    choose_period,
    choose_window,
    measurements,
    only_high_matters,
)
from riskcore.starter.limits import DraftedLimits, draft_limits
from riskcore.starter.running import RunningRule, propose_running, with_start_up
from riskcore.starter.writing import duration, render, slug

_MAX_VARIABLES = 30
HORIZON_WINDOWS = 4  # as the defaults of 2 h and 30 min


@dataclass(frozen=True)
class Draft:
    """A drafted site file, and what to tell its user."""

    text: str
    period: Period
    """A month that the export covers."""
    summary: list[str]
    """Lines that give the running rule, and each key variable's limits with their episodes."""
    warnings: list[str]


@dataclass(frozen=True)
class DraftedVariable:
    """One entry of the draft's `variables`."""

    tag: str
    unit: str
    key: bool
    limits: DraftedLimits


@dataclass(frozen=True)
class DraftedData:
    """The keys of a unit that describe an export."""

    path: str
    settings: SourceSettings
    window: timedelta
    running: RunningRule | None
    period: Period
    """A month that the export covers."""
    by_node: dict[str, dict[str, DraftedVariable]]
    """The variables of each node of a study that has any. Without a study, the node has no name."""

    @property
    def horizon(self) -> timedelta:
        return HORIZON_WINDOWS * self.window


@contextmanager
def open_export(path: Path, zone: str, settings: SourceSettings) -> Iterator[Export]:
    """Read a whole export."""
    source = file_source(path, settings)
    with read_whole(source, zone) as reading:
        months = month_edges(reading.first or 0, reading.last or 0, zone)
        yield Export(TagScreener(reading, source, months, Intervals.of([], [])))


def draft_site(path: Path, folder: Path, timezone: str | None, settings: SourceSettings) -> Draft:
    """Read an export, choose its key variables, and write a site file around them."""
    zone = timezone or "UTC"
    with open_export(path, zone, settings) as whole:
        warnings = whole.warnings
        running = propose_running(whole)
        export = whole.without(running.stops) if running else whole
        tags = measurements(export, besides=running.condition.tag if running else None)
        if not tags:  # a flow that says when the unit runs may be all that there is
            running, export, tags = None, whole, measurements(whole)
        if not tags:
            cause = "has no tag with good numbers, so there is nothing to put limits on."
            raise InputError(str(path), cause, "See what it holds with 'riskcore inspect'.")
        chosen = choose_keys(tags)
        keys, window = [key.tag for key in chosen], choose_window(chosen)
        if running:
            running = with_start_up(whole, running, keys, window)
            export = whole.without(running.stops)
        others = [each.tag for each in tags if each.moves and each.tag not in keys]
        names = variable_names()
        drafted = _variables(export, keys, others, HORIZON_WINDOWS * window)
        variables = {names.of(variable.tag): variable for variable in drafted}
    period = choose_period(chosen, episode_starts(variables.values()), zone)
    length = timedelta(microseconds=window)

    text = render(
        "draft.yaml.j2",
        id=slug(folder.resolve().name).replace("_", "-") or "site",
        timezone=zone,
        zone_given=timezone is not None,
        data=DraftedData(
            path_from(folder, path), settings, length, running, period, {"": variables}
        ),
        costs=PLACEHOLDER_COSTS,
        probabilities=PLACEHOLDER_PFDS,
    )
    heading = "Key variables, with limits from the export's own tails, and its episodes at each:"
    return Draft(text, period, [running_line(running), heading, *limit_lines(variables)], warnings)


def _variables(
    export: Export, keys: list[str], others: list[str], horizon: int
) -> Iterator[DraftedVariable]:
    for tag in [*keys, *others][:_MAX_VARIABLES]:
        held = export.samples(tag).held
        if len(held.values):
            limits = draft_limits(held, horizon, high_only=only_high_matters(tag))
            yield DraftedVariable(tag, export.units[tag], tag in keys, limits)


def running_line(running: RunningRule | None) -> str:
    """Word when the unit is taken to run."""
    if running is None:
        return "No tag shows when the unit runs, so any stop counts as running. Add 'running'."
    rule = running.condition
    state = " or ".join(rule.states) or f"above {rule.above or 0:.12g}"
    start_up = f", after a start-up of {duration(rule.start_up)}" if rule.start_up else ""
    return (
        f"The unit is taken to run while '{rule.tag}' is {state}{start_up}. "
        f"That leaves out {running.stopped_share:.0%} of the export."
    )


def limit_lines(variables: dict[str, DraftedVariable]) -> Iterator[str]:
    """Word each key variable's limits, with the export's episodes at each."""
    for name, variable in variables.items():
        sides = {"low": variable.limits.low, "high": variable.limits.high}
        limits = [
            f"{side} {limit.value:.12g} ({'; '.join(filter(None, (limit.basis, limit.counted)))})"
            for side, limit in sides.items()
            if limit
        ]
        if variable.key:
            yield f"  {name}: {listed(limits)}"


def episode_starts(variables: Iterable[DraftedVariable]) -> Times:
    """Return when each of the key variables' episodes begins."""
    limits = (each for v in variables if v.key for each in (v.limits.low, v.limits.high) if each)
    return np.array([start for limit in limits for start in limit.starts])


def variable_names() -> Identifiers:
    """Return what names each variable after its tag."""
    return Identifiers(spelling=lambda tag: slug(split_unit(tag)[0]) or "variable")


def path_from(folder: Path, export: Path) -> str:
    """Return the export's path, relative if it is near the folder, so both can move together."""
    folder, export = folder.resolve(), export.resolve()
    near = export.is_relative_to(folder.parent)
    return (Path(os.path.relpath(export, folder)) if near else export).as_posix()
