"""Small sites whose figures can be worked out by hand."""

import contextlib
import copy
import io

import pandas as pd
import yaml
from scipy import stats

import riskcore
from riskcore import InputError
from riskcore.config import load_site
from riskcore.period import Period
from riskcore.pipeline import restatement
from riskcore.pipeline.in_memory import assess_units
from riskcore.pipeline.job import Job, raise_failures
from riskcore.pipeline.publishing import collect_failures
from riskcore.pipeline.stages import UNIT_STAGES
from riskcore.pipeline.workspace import Workspace

# A demand at y costs 0.1 × 1000 × ((y - 100) / 50)², and 4 at either limit.
UNIT = {
    "id": "u",
    "source": {"path": "data.csv"},
    "window": "30min",
    "variables": {"t": {"tag": "t", "target": 100, "low": 90, "high": 110, "key": True}},
    "deviation": {"model": "given", "tag": "p", "horizon": "1h"},
    "barriers": {"trip": {"probability": 0.1}},
    "event_tree": {"kind": "sequence", "steps": ["trip"]},
    "end_states": {"safe": [], "fire": ["asset"]},
    "losses": {
        "asset": {
            "maximum": 1000,
            "curve": {
                "kind": "capped_quadratic",
                "variable": "t",
                "low": {"at": 50},
                "high": {"at": 150},
            },
        }
    },
}


def cost(y):
    return 100 * min(((y - 100) / 50) ** 2, 1)


def faded(episodes, years, stated=0.1):
    """The fading prior's mean rate, as the mixture that defines it."""
    weight = 0.01 / (0.01 + stats.poisson(stated * years).sf(episodes - 1)) if episodes else 0
    return (1 - weight) * (episodes + 0.5) / (years + 0.5 / stated) + weight * episodes / years


def steady(start="2025-03-01", end="2025-04-01", step="10min", **columns):
    times = pd.date_range(start, end, freq=step, inclusive="left", name="time")
    return pd.DataFrame({"t": 100.0, "p": 0.0} | columns, index=times)


def unit(**changes):
    return copy.deepcopy(UNIT) | changes


def without_tree(**changes):
    """The unit, for `scenarios` to take the place of its event tree."""
    return {k: v for k, v in unit().items() if k not in ("event_tree", "end_states")} | changes


def write_site(folder, data=None, site=None, **unit_changes):
    folder.mkdir(parents=True, exist_ok=True)
    (steady() if data is None else data).to_csv(folder / "data.csv")
    document = {"id": "s", "timezone": "UTC", "currency": "EUR", "units": [unit(**unit_changes)]}
    path = folder / "site.yaml"
    text = yaml.safe_dump(document | (site or {}), sort_keys=False, allow_unicode=True)
    path.write_text(text, encoding="utf-8")
    return path


def assess(path, period):
    """The first unit's result, as result.json has it."""
    return riskcore.assess(path, period).units[0].model_dump(mode="json")


def assess_with_profile(path, period):
    """The first unit's result, and its profile.csv."""
    site = load_site(path)
    assessed, failures = assess_units(site, Period.parse(period, site.timezone))
    if failures:
        raise_failures(list(failures.values()))
    first = assessed[site.units[0].id]
    profile = pd.read_csv(io.BytesIO(first.files["profile.csv"]), index_col="time")
    return first.result.model_dump(mode="json"), profile


def summarise(path, period, earlier=()):
    """The whole site's result, compared with the `earlier` results, without rendering a PDF."""
    if not earlier:
        return riskcore.assess(path, period)
    site = load_site(path)  # an edit since then is restated, which takes a workspace
    job = Job(site, Period.parse(period, site.timezone), Workspace(path.parent / period))
    for each in site.units:
        with contextlib.suppress(InputError):
            for stage in UNIT_STAGES.values():
                stage(job, each.id)
    collect_failures(job)
    restatement.load_previous_results(job, {old.period: old.to_json() for old in earlier})
    return restatement.site_result(job)


def study_site(trip=0.01, **unit_changes):
    """A site without data. Its level is 495 from trips, and 505 from fires at a PFD of 0.01."""
    overfill = {
        "name": "Tank overfills",
        "frequency": 0.5,
        "event_tree": {"kind": "sequence", "steps": ["alarm", "trip"]},
        "end_states": {"safe": [], "tripped": ["outage"], "fire": ["outage", "asset"]},
    }
    keys = {
        "id": "u",
        "name": "Tank farm",
        "barriers": {"alarm": {"probability": 0.1}, "trip": {"probability": trip}},
        "losses": {
            "outage": {"downtime_hours": 10, "value_per_hour": 1000},
            "asset": {"maximum": 1.0e6, "fatalities": 0.1},
        },
        "scenarios": {"overfill": overfill},
        "options": {"second": {"name": "Second trip", "annual_cost": 100, "backup": {"trip": 0.1}}},
    }
    return {"id": "s", "timezone": "UTC", "currency": "EUR", "units": [keys | unit_changes]}
