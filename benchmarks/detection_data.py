"""The public detection sets, cut by their protocols into what is learned and what is scored.

Every other run of each set, starting with the first, is a development run: the defaults were
chosen on those. The rest are held out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm


@dataclass(frozen=True)
class Run:
    name: str
    history: pd.DataFrame
    frame: pd.DataFrame
    faulty: np.ndarray


def tennessee_frame(folder: Path, name: str) -> pd.DataFrame:
    values = np.loadtxt(folder / "tep" / f"{name}.dat.gz")
    values = values.T if name == "d00" else values
    start = "2000-01-01" if not name.endswith("_te") else "2000-02-01"
    index = pd.date_range(start, periods=len(values), freq="3min")
    return pd.DataFrame(values, index).add_prefix("x")


def tennessee(folder: Path) -> Iterator[Run]:
    history = tennessee_frame(folder, "d00")
    for fault in range(1, 22):
        frame = tennessee_frame(folder, f"d{fault:02d}_te")
        yield Run(f"fault {fault}", history, frame, np.arange(len(frame)) >= 160)


def skab(folder: Path) -> Iterator[Run]:
    paths = sorted((folder / "skab").glob("*/*.csv"), key=lambda p: (p.parent.name, int(p.stem)))
    for path in paths:
        table = pd.read_csv(path, sep=";", index_col=0, parse_dates=True)
        frame = table.drop(columns=["anomaly", "changepoint"])
        faulty = table["anomaly"].to_numpy()[400:] > 0
        yield Run(f"{path.parent.name}/{path.stem}", frame[:400], frame[400:], faulty)


def wells(folder: Path) -> Iterator[Run]:
    for path in sorted((folder / "wells").glob("*/*.csv.gz")):
        table = pd.read_csv(path, index_col=0, parse_dates=True).dropna(subset="class")[::10]
        frame, faulty = table.drop(columns="class"), table["class"].to_numpy() > 0
        learned = int(0.6 * faulty.argmax())
        if learned >= 100:
            name = f"{path.parent.name}/{path.name.split('.')[0]}"
            yield Run(name, frame[:learned], frame[learned:], faulty[learned:])


def known_probabilities(rows: int) -> tuple[pd.DataFrame, np.ndarray]:
    """A simulated AR(1) level beside five irrelevant tags, every 30 min.

    Also gives the exact probability that the level passes 2.5 within four rows, by quadrature.
    """
    noise = np.random.default_rng(0).normal(size=(rows, 6))
    spread = np.sqrt(1 - 0.9**2)
    values = lfilter([spread], [1, -0.9], noise, axis=0)
    edges = np.linspace(-7, 2.5, 951)
    grid = (edges[1:] + edges[:-1]) / 2
    step = np.diff(norm.cdf(edges, 0.9 * grid[:, None], spread), axis=1)
    stays = np.linalg.matrix_power(step, 4).sum(axis=1)
    index = pd.date_range("2020-01-01", periods=rows, freq="30min")
    frame = pd.DataFrame(values, index, ["level", *"abcde"])
    return frame, 1 - np.interp(values[:, 0], grid, stays)
