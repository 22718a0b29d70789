"""Words the warnings on a site as a whole."""

from riskcore._text import first_few
from riskcore.config import Site
from riskcore.period import Period
from riskcore.results import UnitResult
from riskcore.results.change import IssuedReport
from riskcore.results.notices import (
    DISPROPORTION_UNUSED,
    FATALITIES_PARTIAL,
    LOOSENED,
    NO_TOLERANCE,
    NOT_ASSESSED,
    UNCOUNTED_EPISODE,
    UPSET_TOGETHER,
)
from riskcore.results.record import Notice
from riskcore.results.site import NotAssessed
from riskcore.results.unit import LossFigures
from riskcore.risk.change.attribution import method_notices
from riskcore.risk.losses import is_harm
from riskcore.risk.tolerance import fatality_notices


def site_notices(
    site: Site,
    period: Period,
    units: list[UnitResult],
    *,
    figures: LossFigures,
    not_assessed: list[NotAssessed],
    earlier: list[IssuedReport],
    loosened: list[str],
    together: list[list[UnitResult]],
) -> list[Notice]:
    """Return the site's own warnings. `loosened` words the edits that belong to no unit.

    `together` holds each group of units whose episodes coincide.
    """
    return [
        *_incomplete(site, not_assessed),
        *(method_notices(earlier[-1]) if earlier else ()),
        *(LOOSENED(text) for text in loosened),
        *_lost_episodes(period, units, earlier),
        *map(_upset_together, together),
        *_unjudged(site, units),
        *_uncounted(units),
        *fatality_notices(site.tolerance, figures),
        *_no_harm_priced(site),
    ]


def _incomplete(site: Site, not_assessed: list[NotAssessed]) -> list[Notice]:
    if not not_assessed:
        return []
    names = first_few([unit.name for unit in not_assessed], 3)
    text = (
        f"The total is incomplete: {len(not_assessed)} of the {len(site.units)} units could not "
        f"be assessed ({names}). The true figure is higher, and the verdict may be worse."
    )
    return [NOT_ASSESSED(text)]


def _lost_episodes(
    period: Period, units: list[UnitResult], earlier: list[IssuedReport]
) -> list[Notice]:
    reported = {(report.period, unit.id) for report in earlier for unit in report.units}
    lost = [
        unit.name
        for unit in units
        if unit.carried_over
        and (str(Period.containing(unit.carried_over.start, period.timezone)), unit.id)
        not in reported
    ]
    if not lost:
        return []
    text = (
        f"An episode in {first_few(lost, 3)} began in a month that has no report, so no report "
        "counts it. Publish that month."
    )
    return [UNCOUNTED_EPISODE(text)]


def _upset_together(units: list[UnitResult]) -> Notice:
    return UPSET_TOGETHER(
        f"{first_few([unit.name for unit in units], 3)} have episodes at the same times, as from "
        "one utility. The site's interval allows for that. The outlook takes them as "
        "independent, so its worst years are too low."
    )


def _unjudged(site: Site, units: list[UnitResult]) -> list[Notice]:
    without = sum(unit.tolerance is None for unit in units)
    if site.tolerance is not None or without in (0, len(units)):
        return []
    text = f"The verdict leaves out {without} of the {len(units)} units, for want of a tolerance."
    return [NO_TOLERANCE(text)]


def _uncounted(units: list[UnitResult]) -> list[Notice]:
    without = sum(unit.expected_fatalities is None for unit in units)
    if without in (0, len(units)):
        return []
    text = (
        f"Expected fatalities leave out {without} of the {len(units)} units, which count no people."
    )
    return [FATALITIES_PARTIAL(text)]


def _no_harm_priced(site: Site) -> list[Notice]:
    weighed = [unit for unit in site.units if unit.options]
    if site.appraisal.disproportion == 1 or not weighed:
        return []
    if any(is_harm(name, loss) for unit in weighed for name, loss in unit.losses.items()):
        return []
    text = (
        "The disproportion factor applies to harm to people only, and no loss is marked as that. "
        "Give such a loss its 'fatalities', or name it 'health'."
    )
    return [DISPROPORTION_UNUSED(text)]
