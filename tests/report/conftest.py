"""Results of small simulated sites, made by the real stages."""

from dataclasses import replace

import pandas as pd
import pytest
from markupsafe import Markup

from riskcore.report.assets import Assets
from riskcore.report.branding import Branding
from riskcore.report.template_context import environment
from tests.sites import steady, summarise, unit, write_site


def html_of(result, room=6, templates=()):
    """The whole report as HTML, which is quicker to make than the PDF."""
    branding = replace(Branding.from_files({}), templates=dict(templates))
    template = environment(result, Assets(branding, ""), branding).get_template("report.html")
    return template.render(room=room, whole=True)


def text_of(html):
    return Markup(html.replace("</td>", " </td>")).striptags()


def eventful(word="Heat", episodes=2, tags=0, **changes):
    """A unit whose names all hold `word`, and its data, which ends on 21 March."""
    data = steady(start="2025-02-01", end="2025-03-21", p=0.001)
    others = {f"TI{n:03}": data.index.minute * (n + 1.0) for n in range(tags)}
    data = data.join(pd.DataFrame(others, data.index))
    data.iloc[[500, 1500, 2500, 3500], 0] = 125
    data.iloc[[4200 + 12 * n for n in range(episodes)], 0] = 110.0004
    base, state, category = unit(), f"{word} state", f"{word} loss"
    loss = {"maximum": 3.84e6, "curve": base["losses"]["asset"]["curve"] | {"variable": word}}
    keys = {
        "variables": {word: base["variables"]["t"] | {"unit": "°C"}},
        "other_tags": "all" if tags else [],
        "barriers": {"A": {"name": f"{word} trip", "probability": 0.1}, "B": {"probability": 0.02}},
        "event_tree": {"kind": "sequence", "steps": ["A", "B"]},
        "end_states": {"safe": [], "near_miss": ["quality"], state: [category, "health"]},
        "losses": {
            category: loss,
            "quality": {"maximum": 50_000},
            "health": {"maximum": 1e6, "fatalities": 0.5},
        },
        "tolerance": {"acceptable": 10_000, "tolerable": 250_000_000},
    }
    return unit(**keys | changes), data


@pytest.fixture(scope="session")
def make_result(tmp_path_factory):
    def make(name="Works", units=1, site=None, earlier=(), period="2025-03", **changes):
        folder = tmp_path_factory.mktemp("site")
        one, data = eventful(**changes)
        listed = [one | {"id": f"u{n}", "name": f"{name} unit {n}"} for n in range(units)]
        keys = {"name": name, "currency": "USD", "simulated": True, "units": listed}
        return summarise(write_site(folder, data, site=keys | (site or {})), period, earlier)

    return make


@pytest.fixture(scope="session")
def result(make_result):
    return make_result()
