"""Time and memory of a whole report on simulated data, and how they grow.

    python benchmarks/monthly.py SCRATCH [report rows tags units what-if] [--against CHECKOUT]

Each case is a `riskcore` command in one process of its own. `report` is 13 months of 50 tags
by the minute, beside pgmpy's search for the TAN structure of one such month. `--against` also
runs another checkout, such as an earlier release, on the same libraries.
"""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml
from pyarrow import csv

from riskcore.demo.simulation import Process, Tag, simulate

PERIOD = "2025-12"
CASES = ["report", "rows", "tags", "units", "what-if"]
CHECKOUT = Path(__file__).resolve().parent.parent


def simulated(tags: int, seconds: int) -> pd.DataFrame:
    """Simulated every five minutes, with noise in between."""
    random = np.random.default_rng(1)
    others = [
        Tag(f"T{n}", 100, 1, throughput=random.normal(), upset=8 * (n < 5)) for n in range(1, tags)
    ]
    key = Tag("TI101", 360, 1.2, throughput=0.6, upset=13, lag_hours=1.5)
    times = pd.date_range("2024-12-01", "2026-01-01", freq="5min", inclusive="left")
    coarse = simulate(Process(1, (key, *others), upsets_per_month=4), times)
    index = pd.date_range(times[0], "2026-01-01", freq=f"{seconds}s", inclusive="left", name="time")
    values = coarse.reindex(index, method="ffill")
    return (values + 0.2 * random.standard_normal(values.shape)).round(3)


def make_site(scratch: Path, tags: int, seconds: int, units: int) -> Path:
    data = scratch / f"{tags}-tags-{seconds}-s.csv"
    if not data.exists():
        table = simulated(tags, seconds).reset_index().astype({"time": "datetime64[s]"})
        csv.write_csv(pa.Table.from_pandas(table), data)
    site = yaml.safe_load((files("riskcore.starter") / "site.yaml").read_text("utf-8"))
    unit = site["units"][0] | {"source": {"path": data.name}}
    site["units"] = [unit | {"id": f"u{n}", "name": f"Unit {n}"} for n in range(units)]
    path = scratch / "site.yaml"
    path.write_text(yaml.safe_dump(site, sort_keys=False), "utf-8")
    return path


def measure(
    scratch: Path,
    tags: int = 50,
    seconds: int = 60,
    units: int = 1,
    *,
    command: tuple[str, ...] = ("run", "--jobs", "1", "--archive", "reports"),
    checkout: Path = CHECKOUT,
) -> dict[str, float]:
    # The data is made in another process, since a child starts with its parent's peak memory.
    make = [sys.executable, __file__, "--make", *map(str, (scratch, tags, seconds, units))]
    subprocess.run(make, check=True)
    shutil.rmtree(scratch / "reports", ignore_errors=True)
    compileall.compile_dir(checkout / "riskcore", quiet=1)  # as an installation has it
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "riskcore", *command, "site.yaml", "--period", PERIOD],
        cwd=scratch,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {process.args}")
    found = {
        "seconds": round(time.perf_counter() - start, 1),
        "cpu": round(usage.ru_utime + usage.ru_stime, 1),
        "MB": usage.ru_maxrss // 1024,
    }
    case = f"{checkout.name} {command[0]}, {tags} tags, every {seconds} s, {units} units"
    print(f"{case}: {json.dumps(found)}", flush=True)
    return found


def pgmpy_seconds() -> float:
    from pgmpy.estimators import TreeSearch

    month = simulated(50, 60).loc[PERIOD]
    states = month.apply(lambda tag: pd.qcut(tag, [0, 0.1, 0.9, 1], labels=False))
    states["class"] = (month["TI101"] > 365).astype(int)
    start = time.perf_counter()
    search = TreeSearch(states, root_node="TI101", n_jobs=1)
    search.estimate("tan", class_node="class", show_progress=False)
    return time.perf_counter() - start


def main(scratch: Path, cases: list[str], against: Path | None) -> None:
    scratch.mkdir(parents=True, exist_ok=True)
    for case, small, large in (("rows", {"seconds": 600}, {}), ("tags", {}, {"tags": 500})):
        if case in cases:
            one, ten = measure(scratch, **small), measure(scratch, **large)
            print(f"Ten times the {case}: {ten['cpu'] / one['cpu']:.1f} times the CPU time")
    for checkout in filter(None, (CHECKOUT, against)):
        if "units" in cases:
            few, many = (measure(scratch, 50, 600, n, checkout=checkout) for n in (10, 100))
            cpu, memory = ((many[key] - few[key]) / 90 for key in ("cpu", "MB"))
            print(f"Each further unit: {cpu:.2f} s of CPU and {memory:.1f} MB")
        if "what-if" in cases:
            change = ("what-if", "--set", "barriers.trip.probability=0.005")
            measure(scratch, command=change, checkout=checkout)
    if "report" in cases:
        if against:
            measure(scratch, checkout=against)
        ours, theirs = measure(scratch)["seconds"], pgmpy_seconds()
        print(f"pgmpy, one month: {theirs:.1f} s; the report takes {ours / theirs:.2f} of that")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--make"]:
        make_site(Path(sys.argv[2]), *map(int, sys.argv[3:]))
    else:
        parser = argparse.ArgumentParser(usage=__doc__)
        parser.add_argument("scratch", type=Path)
        parser.add_argument("cases", nargs="*", default=CASES)
        parser.add_argument("--against", type=lambda folder: Path(folder).resolve())
        given = parser.parse_args()
        main(given.scratch, given.cases, given.against)
