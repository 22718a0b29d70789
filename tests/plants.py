"""Simulated units with an alarm and a trip, whose yearly risk has a closed form."""

import numpy as np
import pandas as pd

import riskcore

TIMES = pd.date_range("2023-02-01", "2025-02-01", freq="30min", inclusive="left", name="time")
YEARS = 731 / 365.25
SHUTDOWN, FIRE = 1e5, 5e7
DEMAND = 0.1 * SHUTDOWN + 0.1 * 0.01 * FIRE
TREE = {
    "event_tree": {"kind": "sequence", "steps": ["alarm", "trip"]},
    "end_states": {"recovered": [], "shutdown": ["production"], "fire": ["production", "asset"]},
}
TRIPPED = {"tag": "XS", "states": ["TRIPPED"], "normal": ["OK"]}
BYPASSED = {"tag": "BYP", "states": ["ON"], "normal": ["OFF"]}


def rows(count, times=TIMES):
    """Rows for so many upsets, evenly spread, and none in the last month."""
    return ((np.arange(count) + 0.5) / count * (len(times) - 32 * 48)).astype(int)


def upset(at=(), heights=14.0, noise=0.3, seed=0, times=TIMES):
    """A variable about 100 with a limit of 110, whose upsets peak 2.5 h after these rows."""
    kicks = np.zeros(len(times))
    np.add.at(kicks, np.asarray(at, int), heights)
    shape = [0, 0.15, 0.4, 0.65, 0.85, 1, 0.95, 0.6, 0.25]
    wobble = np.random.default_rng(seed).normal(0, noise, len(times))
    return pd.DataFrame({"T": 100 + wobble + np.convolve(kicks, shape)[: len(times)]}, times)


def unit(**keys):
    stated = {
        "id": "u",
        "window": "2h",
        "variables": {"t": {"tag": "T", "target": 100, "high": 110, "key": True}},
        "barriers": {"alarm": 0.1, "trip": 0.01},
        "losses": {
            "production": {"maximum": SHUTDOWN},
            "asset": {"maximum": FIRE, "fatalities": 2},
        },
    }
    stated |= ({} if "scenarios" in keys else TREE) | keys
    return {key: value for key, value in stated.items() if value is not None}


def site(*units, **keys):
    return {"id": "s", "timezone": "UTC", "currency": "USD", "units": list(units)} | keys


def scenario(frequency=None, **keys):
    return {"trigger": {"variable": "t", "side": "high"}, "frequency": frequency, **TREE, **keys}


def assess(frame, period="2025-01", **keys):
    """The one unit's result. Without a frame it has no source."""
    if frame is None:
        return riskcore.assess(site(unit(variables=None, window=None, **keys)), period).units[0]
    return riskcore.assess(site(unit(**keys)), period, {"u": frame}).units[0]


def warnings(result):
    return {each.code: each.text for each in result.notices if each.level == "warning"}


def notes(result):
    return {each.code: each.text for each in result.notices if each.level == "note"}


def accidents(failures, demands, interval):
    """Accidents a year behind a tested barrier, which a demand also reveals. Rates are yearly."""
    either = failures + demands
    return failures * demands / either * (1 + np.expm1(-either * interval) / (either * interval))
