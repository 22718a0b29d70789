"""Sets up the sandboxed Jinja environment, and everything that the templates are given."""

import re
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

from jinja2 import ChoiceLoader, DictLoader, Environment, FileSystemLoader, StrictUndefined
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup
from pydantic import BaseModel

from riskcore._resources import shipped
from riskcore.report import chapters, formats, indicators
from riskcore.report.assets import Assets
from riskcore.report.branding import Branding
from riskcore.report.names import Names
from riskcore.report.template_names import CHAPTERS, CHARTS, SCENARIOS, SUMMARY, amended
from riskcore.results import Result
from riskcore.results.decisions import VERDICT_NAMES

_PLAIN_PACKAGES = {"builtins", "datetime", "jinja2", "markupsafe", "riskcore", "types"}
_MAX_TEXT = 400  # characters: no real name is cut, and no table row outgrows its page
_OF_EVERY_MODEL = set(dir(BaseModel))


class _Sandbox(SandboxedEnvironment):
    """A sandbox that shows plain data only, since overrides run again on an auditor's machine."""

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        if isinstance(obj, BaseModel) and attr in _OF_EVERY_MODEL:
            return False
        plain = type(obj).__module__.partition(".")[0] in _PLAIN_PACKAGES
        return plain and super().is_safe_attribute(obj, attr, value)


def _headings(html: str) -> list[tuple[str, str, str]]:
    """Return the level, id and text of each chapter and section. Users' text is escaped by now."""
    headings = re.findall(r'<h([23]) id="([^"]+)"[^>]*>(.*?)</h\1>', html, re.DOTALL)
    return [(level, anchor, Markup(text).striptags()) for level, anchor, text in headings]


def environment(result: Result, assets: Assets, branding: Branding) -> Environment:
    """Build the environment for one report, with the site's overrides before the templates."""
    standard = FileSystemLoader(shipped("templates"))
    overrides = {name: amended(text) for name, text in branding.templates.items()}
    templates = _Sandbox(
        loader=ChoiceLoader([DictLoader(overrides), standard]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # each template is compiled for one use, which that would not repay
    )
    for name in (
        "number",
        "factor",
        "percent",
        "likelihood",
        "probability",
        "duration",
        "time_between",
        "frequency",
        "lives",
        "label",
        "period",
    ):
        templates.filters[name] = getattr(formats, name)
    for name in ("month", "day", "date", "moment"):
        templates.filters[name] = partial(getattr(formats, name), zone=result.timezone)
    templates.filters["setting"] = partial(formats.setting, currency=result.currency)
    templates.filters["shorten"] = lambda text, most=_MAX_TEXT: formats.shorten(text, most)
    templates.filters["counted"] = formats.count
    templates.filters["money"] = lambda x, digits=3: formats.money(x, result.currency, digits)
    files = dict.fromkeys([*standard.list_templates(), *branding.templates])  # additions last
    unit_names = {unit.id: Names([unit]) for unit in result.units}
    site_names = Names(result.units)
    templates.globals.update(
        result=result,
        assets=assets,
        charts=CHARTS,
        colours=assets.palette.colours,
        paper=branding.paper,
        plan=chapters.plan(result),
        charted=chapters.charted(result),
        detailed=chapters.is_detailed(result, branding.templates),
        overrides=list(branding.templates),
        names_in=lambda unit=None: unit_names[unit.id] if unit else site_names,
        chapters=CHAPTERS,
        summary=SUMMARY,
        scenarios=SCENARIOS,
        verdict_names=VERDICT_NAMES,
        level_chart=cache(lambda: CHARTS.level.trend(result, 92)),  # page 1 is laid out repeatedly
        indicators=SimpleNamespace(
            rows=indicators.rows, months=indicators.months, not_recorded=indicators.not_recorded
        ),
        tag_rows=chapters.tag_rows,
        headings=_headings,
        digits_apart=formats.digits_apart,
        stylesheets=[name for name in files if name.startswith("styles/")],
    )
    return templates
