"""Chooses what page 1 and the overview say. Every figure comes from the result as it stands."""

import re
from datetime import datetime
from typing import Literal, NamedTuple

from riskcore._ranking import ranked
from riskcore._text import hours_or_days, listed, name_or_label
from riskcore.period import YEAR
from riskcore.report import formats, scenarios
from riskcore.results import Result, UnitResult
from riskcore.results.decisions import BandProbabilities, Bands, Saving, Verdict
from riskcore.results.level import DISCIPLINE_CAUSES, DisciplineCost
from riskcore.results.notices import COVERAGE, rank_of
from riskcore.results.outlook import Outlook, TornadoBar
from riskcore.results.scenarios import RankedScenario
from riskcore.results.unit import Headline

_MAX_NAMES = 3
_MAX_WARNING_LENGTH = 420
_MIN_MERGED = 3  # warnings that differ only in their figures share a line from this many on
_MIN_SWING = 0.01  # of the widest bar of the tornado; a narrower one would not show


class WarningLine(NamedTuple):
    """A warning, and the units that it is about. If `abridged`, `all_warnings` says more."""

    about: str
    text: str
    abridged: bool = False


def partial_units(result: Result) -> list[UnitResult]:
    """Return the units that warn of low coverage, worst first."""
    return sorted(filter(is_partial, result.units), key=lambda unit: unit.coverage)


def is_partial(unit: UnitResult) -> bool:
    """Tell whether a unit warns of low data coverage."""
    return any(n.level == "warning" and n.code == COVERAGE.code for n in unit.notices)


def site_bands(result: Result) -> Bands | None:
    """Return the bands that apply to the site's figure: its own, or else those of its only unit."""
    if result.tolerance is None and len(result.units) == 1:
        return result.units[0].tolerance
    return result.tolerance


def band(annual_loss: float, bands: Bands | None) -> Verdict | None:
    """Return the band to mark.

    It differs from a site's verdict when a unit does worse than the site.
    """
    return bands.verdict_on(annual_loss) if bands else None


class BandStrip(NamedTuple):
    """The three bands of one tolerance, as page 1 shows them."""

    title: str
    value: str
    here: Verdict
    edges: tuple[str, str]
    probabilities: BandProbabilities | None


def band_strips(result: Result) -> list[BandStrip]:
    """Return the strips of the site's loss and of its fatalities, where they were judged."""
    bands = site_bands(result)
    if bands is None or result.verdict is None:
        return []
    drawn = (result if result.tolerance else result.units[0]).uncertainty
    strips = [
        BandStrip(
            "Loss",
            yearly(result, bands, result.currency),
            bands.verdict_on(result.annual_loss),
            (
                formats.money(bands.acceptable, result.currency, 9),
                formats.money(bands.tolerable, result.currency, 9),
            ),
            drawn.bands if drawn else None,
        )
    ]
    if bands.fatalities and (lives := result.annual_fatalities) is not None:
        edges = bands.fatalities.acceptable, bands.fatalities.tolerable
        strips.append(
            BandStrip(
                "Fatalities",
                formats.number(lives, formats.digits_apart(lives, *edges, least=2)),
                bands.fatalities.verdict_on(lives),
                (formats.number(edges[0], 9), formats.number(edges[1], 9)),
                drawn.fatality_bands if drawn else None,
            )
        )
    return strips


def verdict_cause(result: Result) -> Literal["loss", "fatalities", "unit"]:
    """Tell what sets the verdict: the site's loss, its fatalities, or a unit's own tolerance."""
    bands = site_bands(result)
    if bands and bands.verdict_on(result.annual_loss) == result.verdict:
        return "loss"
    on_fatalities = bands.verdict_on_fatalities(result.annual_fatalities) if bands else None
    if on_fatalities and on_fatalities == result.verdict:
        return "fatalities"
    return "unit"


def differs_from_design(figures: Headline) -> bool:
    """Tell whether the level as designed differs from the level by enough to show."""
    designed = figures.annual_loss_as_designed
    return designed is not None and abs(figures.annual_loss - designed) > _MIN_SWING * designed


def rests_on_assumption(result: Result) -> bool:
    """Tell whether the units have data, but no episode or near miss on which a level could rest."""
    levels = [unit.level for unit in result.units if unit.level]
    return bool(levels) and all(level.is_assumed for level in levels)


class MissedTrip(NamedTuple):
    """A barrier that did not act when its set point was passed, and the times of that."""

    unit: UnitResult
    barrier: str
    times: list[datetime]


def missed_trips(units: list[UnitResult]) -> list[MissedTrip]:
    """Return the barriers that failed a demand this month, or missed one that is unexplained."""
    missed = []
    for unit in units:
        for key, barrier in unit.barriers.items():
            if function := barrier.function:
                failed = [each.time for each in function.events if "failure" in each.outcome]
                if times := sorted({*failed, *function.suspected_failures}):
                    missed.append(MissedTrip(unit, name_or_label(key, barrier.name), times))
    return sorted(missed, key=lambda each: -each.unit.annual_loss)


def is_in_doubt(units: list[UnitResult]) -> bool:
    """Tell whether a missed trip or a placeholder forbids showing a verdict in green."""
    return bool(missed_trips(units)) or any(unit.draft for unit in units)


class Forewarning(NamedTuple):
    """What the units' deviation models found in the month."""

    episodes: int
    warned: int
    lead_hours: list[float]
    """The least and the most of the units' median leads; empty if no episode was warned of."""
    peak: UnitResult | None
    """The unit whose risk profile went highest."""


def forewarning(result: Result) -> Forewarning:
    """Add up the episodes of the units whose model looks ahead, and find the profile's peak."""
    models = [u.model for u in result.units if u.model.warning_windows and u.model.kind != "joint"]
    leads = sorted(m.warning_lead_hours for m in models if m.warning_lead_hours is not None)
    peaked = [unit for unit in result.units if unit.timeline.peak_time and unit.timeline.peak_risk]
    return Forewarning(
        episodes=sum(model.episodes_begun or 0 for model in models),
        warned=sum(model.episodes_warned or 0 for model in models),
        lead_hours=sorted({*leads[:1], *leads[-1:]}),
        peak=max(peaked, key=lambda unit: unit.timeline.peak_risk, default=None),
    )


def discipline_cause(cost: DisciplineCost) -> str:
    """Word why a barrier adds to the level as designed."""
    return DISCIPLINE_CAUSES[cost.cause].capitalize()


def pooled_months(result: Result) -> str:
    """Word how many months the units' risk levels pool, or return nothing if none does."""
    months = sorted({unit.level.months for unit in result.units if unit.level})
    fewest = f"{months[0]} to " if len(months) > 1 else ""
    return fewest + formats.count(months[-1], "month") if months else ""


def observed(outlook: Outlook) -> str:
    """Word the time with data that the outlook rests on."""
    return hours_or_days(outlook.observed_years * YEAR.total_seconds() / 3600)


def yearly(figures: Headline, bands: Bands | None, currency: str) -> str:
    """Return the risk level, with enough digits to show which side of a band's edge it is on."""
    edges = (bands.acceptable, bands.tolerable) if bands else ()
    digits = formats.digits_apart(figures.annual_loss, *edges)
    return formats.money(figures.annual_loss, currency, digits)


def names(units: list[UnitResult]) -> str:
    """Name a few units, or the first of many. Names too long to list are counted, not cut."""
    if len(units) < 2:
        return "".join(formats.shorten(unit.name) for unit in units)
    choices = [listed([unit.name for unit in units])] if len(units) <= _MAX_NAMES else []
    choices.append(f"{units[0].name} and {formats.count(len(units) - 1, 'other unit')}")
    fitting = [text for text in choices if len(text) <= formats.MAX_NAME_LENGTH]
    return fitting[0] if fitting else formats.count(len(units), "unit")


class _Warning(NamedTuple):
    code: str
    text: str
    units: list[UnitResult]
    """All that have it. Empty for one of the site's own."""


def _ranked_warnings(result: Result) -> list[_Warning]:
    """Return each distinct warning: the gravest kind first, then by the risk level at stake."""
    alike: dict[tuple[str, str], list[UnitResult]] = {}
    for unit in result.units:
        for warning in _warned(unit):
            alike.setdefault(warning, []).append(unit)
    found = [_Warning(code, text, []) for code, text in _warned(result)]
    found += [_Warning(code, text, units) for (code, text), units in alike.items()]

    def at_stake(warning: _Warning) -> float:
        units = warning.units or result.units
        return sum(unit.annual_loss for unit in units)

    by_risk = ranked(found, at_stake, name=lambda each: each.text)
    return sorted(by_risk, key=lambda each: rank_of(each.code))


def all_warnings(result: Result) -> list[WarningLine]:
    """Return every warning in full, ranked. Units with the same warning share a line."""
    return [_line(result, warning) for warning in _ranked_warnings(result)]


def warnings(result: Result) -> list[WarningLine]:
    """Return page 1's warnings, ranked. Many that differ only in their figures share a line."""
    found = _ranked_warnings(result)
    similar: dict[tuple[str, str], list[_Warning]] = {}
    for warning in found:
        similar.setdefault(_kind(warning), []).append(warning)
    lines = []
    for warning in found:
        group = similar[_kind(warning)]
        if len({unit.id for each in group for unit in each.units}) < _MIN_MERGED or len(group) == 1:
            lines.append(_abridged(_line(result, warning)))
        elif warning is group[0]:
            lines.append(_merged(result, group))
    return lines


def warnings_shown(room: int) -> int:
    """Return how many warnings page 1 shows, when its lists may have `room` rows."""
    return {0: 1, 1: 2, 2: 4, 3: 3}.get(room, room)


def caveat(result: Result) -> str:
    """Return what the verdict rests on, if that is less than it should be."""
    if any(category.drafted for unit in result.units for category in unit.losses.values()):
        return "placeholder costs"
    if result.draft:
        return "placeholders"
    return "partial data" if partial_units(result) or not result.complete else ""


def _warned(figures: Headline) -> list[tuple[str, str]]:
    """Return the code and the text of each distinct warning."""
    return list(dict.fromkeys((n.code, n.text) for n in figures.notices if n.level == "warning"))


def _kind(warning: _Warning) -> tuple[str, str]:
    """Return what is left of a warning without its figures. All on coverage are of one kind."""
    words = re.sub(r"(?<!\S)[\d.,]+%?", "", warning.text)
    return warning.code, "" if warning.code == COVERAGE.code else words


def _line(result: Result, warning: _Warning) -> WarningLine:
    about = names(warning.units) if warning.units and len(result.units) > 1 else ""
    return WarningLine(about, warning.text)


def _abridged(line: WarningLine) -> WarningLine:
    text = formats.shorten(line.text, _MAX_WARNING_LENGTH)
    return WarningLine(line.about, text, text != line.text)


def _merged(result: Result, group: list[_Warning]) -> WarningLine:
    """Sum up similar warnings by the worst coverage, or else by the first of them."""
    first, *rest = group
    if first.code == COVERAGE.code:
        low = partial_units(result)
        text = (
            f"Data covers only part of the month, at worst {formats.percent(low[0].coverage)} "
            f"for {formats.shorten(low[0].name)}. The rest is unknown, not safe."
        )
        return WarningLine(formats.count(len(low), "unit"), text, abridged=True)
    line = _abridged(_line(result, first))
    others = formats.count(len({unit.id for each in rest for unit in each.units}), "more unit")
    return WarningLine(line.about, f"{line.text} Likewise for {others}.", abridged=True)


def scenario_name(scenario: RankedScenario, result: Result | None = None) -> str:
    """Name a scenario. A unit that lists none has one under its own id, for all its demands."""
    for unit in result.units if result else []:
        for each in unit.scenarios:
            if (unit.id, each.id) == (scenario.unit_id, scenario.id):
                return scenarios.title(unit, each)
    return "A process upset" if scenario.id == scenario.unit_id else scenario.name


def saving_name(saving: Saving) -> str:
    """Name an option or a barrier, by its id in words if the site file gives no name."""
    return name_or_label(saving.id, saving.name)


def best_halving(result: Result) -> Saving | None:
    """Return the barrier whose PFD is most worth halving, for whatever sets the verdict."""
    useful = [each for each in result.options.halvings if each.annual_loss_removed > 0]
    if verdict_cause(result) == "fatalities":
        useful = ranked(
            useful,
            lambda each: each.annual_fatalities_removed or 0,
            lambda each: each.annual_loss_removed,
        )
    return useful[0] if useful else None


def widest_swings(result: Result, limit: int = 8, of_level: bool = False) -> list[TornadoBar]:
    """Return the bars of the month's tornado, or the level's, that are wide enough to see."""
    if result.uncertainty is None:
        return []
    swings = (result.uncertainty.annual_tornado if of_level else result.uncertainty.tornado)[:limit]
    widths = [abs(swing.loss_at_high - swing.loss_at_low) for swing in swings]
    least = _MIN_SWING * max(widths, default=0)
    return [swing for swing, width in zip(swings, widths, strict=True) if width > least]


def swing_labels(result: Result, swing: TornadoBar) -> list[str]:
    """Name the input of a tornado's bar, and then its unit if the site has several."""
    units = [unit for unit in result.units if unit.id == swing.unit_id]
    places = [unit.name for unit in units] if len(result.units) > 1 else []
    return [swing.name[:1].upper() + swing.name[1:], *places]


def swing_name(result: Result, swing: TornadoBar) -> str:
    """Label a bar of the tornado in one line."""
    return " · ".join(swing_labels(result, swing))
