"""Time of `riskcore.assess` on one simulated unit: thirteen months in 30 min windows.

Usage: python benchmarks/tan_scale.py [--tags 50 500]. Importing the libraries is not counted.
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import riskcore


def simulate(tags: int) -> pd.DataFrame:
    index = pd.date_range("2024-01-01", "2025-02-01", freq="30min", inclusive="left", name="time")
    random = np.random.default_rng(0)
    causes = lfilter([0.3], [1, -0.95], random.normal(size=(len(index), 8)), axis=0)
    values = causes @ random.normal(size=(8, tags)) / 3 + random.normal(size=(len(index), tags)) / 4
    values[random.random(values.shape) < 0.001] = np.nan
    values[:, 0] = causes[:, 0]
    return pd.DataFrame(values, index).add_prefix("x")


def cpu_seconds(frame: pd.DataFrame, model: str) -> float:
    unit = {
        "id": "u",
        "variables": {"key": {"tag": "x0", "high": 2.5, "key": True}},
        "other_tags": "all",
        "deviation": {"model": model},
        "barriers": {"trip": {"probability": 0.1}},
        "event_tree": {"kind": "sequence", "steps": ["trip"]},
        "end_states": {"safe": [], "fire": ["asset"]},
        "losses": {"asset": {"maximum": 1000}},
    }
    site = {"id": "s", "timezone": "UTC", "currency": "EUR", "units": [unit]}
    start = time.process_time()
    riskcore.assess(site, "2025-01", {"u": frame})
    return time.process_time() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tags", type=int, nargs="+", default=[50, 500])
    counts = parser.parse_args().tags
    cpu_seconds(simulate(2), "auto")  # for the imports
    for count in counts:
        for kind in ("tan", "auto"):
            print(f"{count} tags, {kind}: {cpu_seconds(simulate(count), kind):.1f} s of CPU")
