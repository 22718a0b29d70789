"""Renders a roll-up for management review, and ranks what it sets side by side.

Amounts are ranked and added only within one currency, and a level is never added over months.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from babel.numbers import format_compact_currency
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from riskcore._money import LOCALE, rounded
from riskcore._ranking import ranked
from riskcore._resources import shipped
from riskcore.report import formats
from riskcore.report.assets import Assets
from riskcore.report.branding import Branding
from riskcore.report.charts import level
from riskcore.report.indicators import INDICATORS
from riskcore.report.pdf import render_pages
from riskcore.report.roll_up_table import IDENTIFIER, render_csv, render_parquet
from riskcore.results import Result
from riskcore.results.decisions import VERDICT_NAMES
from riskcore.results.level import DISCIPLINE_CAUSES
from riskcore.results.roll_up import RolledSite, RollUp

SUFFIXES = (".pdf", ".csv", ".parquet")
_MAX_LISTED = 10


class Listed(NamedTuple):
    """A scenario, an option or an action, with the site whose latest report lists it."""

    site: RolledSite
    result: Result
    item: Any


class Total(NamedTuple):
    """The sum of some sites' levels in the last month."""

    currency: str
    annual_loss: float
    sites: int


def render_roll_up(rolled: RollUp, suffix: str) -> bytes:
    """Render a roll-up as `.pdf`, `.csv` or `.parquet`. One archive gives the same bytes."""
    return {".pdf": _render_pdf, ".csv": render_csv, ".parquet": render_parquet}[suffix](rolled)


def is_roll_up(content: bytes) -> bool:
    """Tell whether a file is one that `render_roll_up` wrote, and so may be written over."""
    return IDENTIFIER in content or b"site,period,unit,site_name," in content[:40]


def totals(rolled: RollUp) -> list[Total]:
    """Add up the last month's levels by currency, without drafts and without older methods."""
    last = str(rolled.periods[-1])
    months = [site.used[last] for site in rolled.sites if last in site.used]
    newest = max([2, *(month.point.method for month in months)])  # method 1 had no level
    levels = defaultdict(list)
    for month in months:
        if month.point.method == newest and not month.draft:
            levels[month.currency].append(month.point.annual_loss)
    return [Total(key, sum(each), len(each)) for key, each in sorted(levels.items()) if each[1:]]


def _listed(rolled: RollUp, items: Callable[[Result], Iterable[Any]]) -> list[Listed]:
    return [Listed(s, s.latest, each) for s in rolled.sites if s.latest for each in items(s.latest)]


def _by_currency(listed: list[Listed], amount: Callable[[Any], float]) -> list[Listed]:
    """Return the largest few in each currency. A draft's amounts come after all real ones."""
    chosen = []
    currencies = sorted({each.result.currency for each in listed})
    for currency in currencies:
        own = ranked(
            [each for each in listed if each.result.currency == currency],
            lambda each: float(not each.site.used[each.result.period].draft),
            lambda each: amount(each.item),
            name=lambda each: each.site.id,
        )
        chosen += own[: max(_MAX_LISTED // len(currencies), 3)]
    return chosen


def worst_scenarios(rolled: RollUp) -> list[Listed]:
    """Rank the scenarios by their level. Method 1 had neither."""
    listed = _listed(rolled, lambda result: [s for s in result.worst_scenarios if s.annual_loss])
    return _by_currency(listed, lambda scenario: scenario.annual_loss)


def best_options(rolled: RollUp) -> list[Listed]:
    """Rank the options that lower a level: the justified first, then by benefit to cost."""
    listed = _listed(rolled, lambda result: result.options.listed if result.method > 1 else ())
    return ranked(
        [each for each in listed if each.item.annual_loss_removed > 0],
        lambda each: float(not each.site.used[each.result.period].draft),
        lambda each: float(each.item.justified),
        lambda each: float("inf") if each.item.ratio is None else each.item.ratio,
        name=lambda each: each.site.id,
    )[:_MAX_LISTED]


def indicator_totals(rolled: RollUp, site: RolledSite) -> list[float | None]:
    """Add up each indicator over the units and months. Overdue tests are those at the end."""
    months = [str(period) for period in rolled.periods]
    found = []
    for key in INDICATORS:
        known = [
            (month, value)
            for (month, _), each in site.indicators.items()
            if month in months and (value := getattr(each, key)) is not None
        ]
        since = max(known)[0] if known and key == "overdue_tests" else ""
        found.append(sum(value for month, value in known if month >= since) if known else None)
    return found


def closed_within(rolled: RollUp, result: Result) -> int:
    """Count a report's actions that were closed in the roll-up's months."""
    first = str(rolled.periods[0])
    return sum(f"{each.closed:%Y-%m}" >= first for each in result.actions if each.closed)


def _trend(site: RolledSite) -> str:
    """Draw the level over the months that are in the latest report's currency."""
    assert site.latest
    points = [m.point for m in site.used.values() if m.currency == site.latest.currency]
    return level.trend(site.latest.model_copy(update={"trend": points}), 120)


def _compact_money(amount: float, currency: str) -> str:
    """Format an amount for a narrow column.

    >>> _compact_money(2_170_000, "USD"), _compact_money(123_456, "EUR")
    ('US$2.17M', '€123K')
    """
    return format_compact_currency(rounded(amount, 3), currency, locale=LOCALE, fraction_digits=2)


def _render_pdf(rolled: RollUp) -> bytes:
    branding = Branding.from_files({})
    texts = [[site.id, site.name, *site.faults] for site in rolled.sites]
    results = [site.latest.model_dump_json() for site in rolled.sites if site.latest]
    assets = Assets(branding, "".join([json.dumps(texts, ensure_ascii=False), *results]))
    indicators = {site.id: indicator_totals(rolled, site) for site in rolled.sites}
    templates = Environment(
        loader=FileSystemLoader(shipped("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("money", "number", "lives", "label", "shorten", "period", "date"):
        templates.filters[name] = getattr(formats, name)
    templates.filters.update(counted=formats.count, compact=_compact_money)
    templates.globals.update(
        assets=assets,
        colours=assets.palette.colours,
        paper=branding.paper,
        stylesheets=["styles/base.css", "styles/summary.css", "roll_up/style.css"],
        digits_apart=formats.digits_apart,
        VERDICT_NAMES=VERDICT_NAMES,
        DISCIPLINE_CAUSES=DISCIPLINE_CAUSES,
        INDICATORS=INDICATORS,
        rolled=rolled,
        periods=[str(period) for period in rolled.periods],
        reported=[site for site in rolled.sites if site.latest],
        points=[month.point for site in rolled.sites for month in site.used.values()],
        totals=totals(rolled),
        scenarios=worst_scenarios(rolled),
        options=best_options(rolled),
        indicators={key: row for key, row in indicators.items() if set(row) != {None}},
        closed_within=closed_within,
        trend=_trend,
    )
    html = templates.get_template("roll_up/roll_up.html").render()
    return render_pages(html, templates.get_template("styles.css").render(), assets, IDENTIFIER)
