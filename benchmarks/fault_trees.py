"""Time `riskcore fault-tree` beside SCRAM, and check it against each folder's expected.csv.

    python benchmarks/fault_trees.py DATA [--cut-sets]

DATA holds fault-trees/aralia and fault-trees/mef. Each tree is solved in a process of its own, and
again in this one to show the time without start-up. SCRAM is asked for the exact probability and,
to spare it the listing, for cut sets of order 1 only; riskcore also finds every importance measure.
Needs Linux or macOS.
"""

import argparse
import csv
import json
import math
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from riskcore.barriers import read_fault_tree, solve

SCRAM_SECONDS = 20


class Run(NamedTuple):
    finished: bool
    seconds: float
    """Of CPU time."""
    megabytes: float
    output: bytes


def run(command: list[str], most_seconds: int) -> Run:
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (most_seconds, most_seconds))

    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, preexec_fn=limit
        )
        _, child.returncode, used = os.wait4(child.pid, 0)
        output.seek(0)
        megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(child.returncode == 0, used.ru_utime + used.ru_stime, megabytes, output.read())


def solving_seconds(path: str) -> float:
    """Return the CPU time of reading and solving alone, in this process."""
    start = time.process_time()
    solve(read_fault_tree(path)).importance()
    return time.process_time() - start


def agrees(ours: Run, row: dict[str, str]) -> bool:
    if not ours.finished:
        return False
    found = json.loads(ours.output)
    counted = str(found.get("minimal_cut_sets", row["minimal_cut_sets"]))
    close = math.isclose(found["probability"], float(row["probability"]), rel_tol=1e-5)
    return close and row["minimal_cut_sets"] in ("", counted)


def compare(folder: Path, cut_sets: bool) -> bool:
    print(f"{folder.name:<22}{'riskcore s':>11}{'solving':>9}{'MB':>7}{'SCRAM s':>9}  result")
    totals, right = [0.0, 0.0, 0.0], True
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        path = str(folder / row["file"])
        options = ["--json", *(["--cut-sets"] if cut_sets else [])]
        ours = run([sys.executable, "-m", "riskcore", "fault-tree", path, *options], 600)
        scram = ["scram", "--bdd", "--probability", "1", "--ccf", "1", "--limit-order", "1", path]
        theirs = run(scram, SCRAM_SECONDS)
        solving = solving_seconds(path) if theirs.finished else math.nan
        if theirs.finished:
            totals = [totals[0] + ours.seconds, totals[1] + theirs.seconds, totals[2] + solving]
        right &= (agreed := agrees(ours, row))
        print(
            f"{row['file']:<22}{ours.seconds:>11.2f}{solving:>9.2f}{ours.megabytes:>7.0f}"
            f"{f'{theirs.seconds:.2f}' if theirs.finished else 'stopped':>9}  "
            f"{'agrees' if agreed else 'DIFFERS'}",
            flush=True,
        )
    print(f"{'where SCRAM finished':<22}{totals[0]:>11.2f}{totals[2]:>9.2f}{totals[1]:>16.2f}\n")
    return right


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--cut-sets", action="store_true", help="riskcore also counts cut sets")
    options = parser.parse_args()
    if not shutil.which("scram"):
        sys.exit("SCRAM is not installed. On Debian: apt install scram")
    folders = [options.data / "fault-trees" / name for name in ("mef", "aralia")]
    results = [compare(folder, options.cut_sets) for folder in folders]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
