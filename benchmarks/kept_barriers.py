"""Measures the risk level on simulated plants whose barriers are kept well or badly.

    python benchmarks/kept_barriers.py accuracy                # bias and coverage of the interval
    python benchmarks/kept_barriers.py tests --plants 1000     # what test results alone do to it

An alarm and a trip stand between an upset and a fire. One simulation of failures, tests, bypasses
and demands, which uses nothing of riskcore, gives both a plant's records and the true fires a year.
"""

import tempfile
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import levels
import numpy as np
import pandas as pd
from simulated_plants import HOURS_PER_YEAR, LIMIT, TARGET

MONTH = 35
END = levels.FIRST.shifted(MONTH).end
STATED_ALARM = 0.1
SET_POINT = 118.0
MISSION_YEARS = 10
TRUTH_FIRES = 1000
"""The truth is simulated until there are so many, and is then good to about 3%."""
ON_TIME = (1.0, 1.0)


@dataclass(frozen=True)
class Subsystem:
    """A part of the trip, which is stated to be tested yearly."""

    name: str = "valve"
    needed: int = 1
    channels: int = 1
    lambda_du: float = 3e-6
    """As stated [1/h]. The true rate is `worse` times that."""
    worse: float = 1.0
    beta: float = 0.0
    coverage: float = 1.0
    test_years: tuple[float, float] = ON_TIME
    """The range of the intervals that are achieved."""


@dataclass(frozen=True)
class Plant:
    subsystems: tuple[Subsystem, ...] = (Subsystem(),)
    episodes: float = 4.0
    """A year, as are `bypasses` and `leaks`."""
    alarm: float = STATED_ALARM
    misses: float = 0.0
    """The share of demands that the trip misses for a cause that no test finds."""
    watched: bool = False
    """Whether the trip's set point and its signal are on record."""
    bypasses: float = 0.0
    bypass_days: float = 0.0
    leaks: float = 0.0
    """The demands of a second scenario, which has only the trip and leaves no trace in the data."""


def voted(worse: float = 1.0, valve_test_years: tuple[float, float] = ON_TIME) -> Plant:
    sensors = Subsystem("sensors", 2, 3, 2e-6, worse, beta=0.1)
    valves = Subsystem("valves", 1, 2, 4e-6, worse, beta=0.1, test_years=valve_test_years)
    return Plant((sensors, valves))


KINDS = {
    "well kept": Plant(),
    "late tests": Plant((Subsystem(test_years=(1.5, 4)),)),
    "fails 3x": Plant((Subsystem(worse=3),)),
    "fails 10x": Plant((Subsystem(worse=10),)),
    "fails 30x": Plant((Subsystem(worse=30),)),
    "short bypasses": Plant(bypasses=12, bypass_days=2),
    "long bypasses": Plant(bypasses=2, bypass_days=20),
    "missed trips": Plant(episodes=24, misses=0.3, watched=True),
    "beaten alarm": Plant(alarm=0.7, watched=True),
    "voted": voted(),
    "voted, fails 8x": voted(worse=8),
    "voted, valves late": voted(valve_test_years=(2, 4)),
    "partial tests": Plant((Subsystem(coverage=0.7),)),
    "shared, late": Plant((Subsystem(test_years=(2, 3)),), leaks=0.5),
}
WELL_KEPT = {
    "1oo1": Plant(),
    "1oo1, frail": Plant((Subsystem(lambda_du=1.2e-5),)),
    "1oo2": Plant((Subsystem("valves", 1, 2, 4e-6, beta=0.05),)),
    "2oo3 and 1oo2": voted(),
    "three of 1oo1": Plant(tuple(Subsystem(name, lambda_du=2e-6) for name in "abc")),
}


@dataclass
class History:
    """What happened to a plant since it was new. Times are in years."""

    years: float
    episodes: np.ndarray
    past_alarm: np.ndarray
    bypasses: np.ndarray
    """Rows of start and end."""
    tests: dict[str, np.ndarray]
    found: set[tuple[str, int, float]] = field(default_factory=set)
    """The subsystem, the channel and the time of each failed test."""
    fires: list[float] = field(default_factory=list)


def simulate(plant: Plant, years: float, random: np.random.Generator) -> History:
    """Play the events in order. A hidden failure lasts until a test or a fire reveals it."""

    def arrivals(rate: float) -> np.ndarray:
        return np.sort(random.uniform(0, years, random.poisson(rate * years)))

    episodes = arrivals(plant.episodes)
    starts = arrivals(plant.bypasses)
    ends = starts + random.exponential(plant.bypass_days / 365.25, len(starts))
    history = History(
        years,
        episodes,
        past_alarm=random.random(len(episodes)) < plant.alarm,
        bypasses=np.column_stack([starts, ends]),
        tests={
            part.name: np.cumsum(random.uniform(*part.test_years, int(years) + 2))
            for part in plant.subsystems
        },
    )
    demands = np.r_[episodes[history.past_alarm], arrivals(plant.leaks)]
    bypassed = np.r_[0, np.maximum.accumulate(ends)][starts.searchsorted(demands)] > demands
    is_out = bypassed | (random.random(len(demands)) < plant.misses)
    history.fires = demands[is_out].tolist()

    events: list[tuple[float, Any]] = [(time, None) for time in demands[~is_out].tolist()]
    for part in plant.subsystems:
        rate = part.worse * part.lambda_du * HOURS_PER_YEAR
        tests = history.tests[part.name]
        causes = [([channel], 1 - part.beta) for channel in range(part.channels)]
        for channels, share in [*causes, (range(part.channels), part.beta)]:
            for time in arrivals(share * rate).tolist():
                until = (time // MISSION_YEARS + 1) * MISSION_YEARS
                if is_testable := random.random() < part.coverage:
                    until = tests[tests.searchsorted(time)]
                events += [(time, (part.name, n, until, is_testable)) for n in channels]

    hidden: list[tuple[str, int, float, bool]] = []
    for time, failure in [*sorted(events, key=lambda event: event[0]), (years, None)]:
        history.found |= {each[:3] for each in hidden if each[2] <= time and each[3]}
        hidden = [each for each in hidden if each[2] > time]
        if failure:
            hidden.append(failure)
        elif hidden and time < years and _is_failed(plant, hidden):
            history.fires.append(time)
            hidden = []
    return history


def _is_failed(plant: Plant, hidden: list[tuple[str, int, float, bool]]) -> bool:
    down = Counter(name for name, _ in {each[:2] for each in hidden})
    return any(part.channels - down[part.name] < part.needed for part in plant.subsystems)


@cache
def truth(plant: Plant) -> float:
    """Return the fires a year."""
    random = np.random.default_rng(0)
    counts: list[int] = []
    while sum(counts) < TRUTH_FIRES:
        counts.append(len(simulate(plant, 10_000, random).fires))
    return np.mean(counts) / 10_000


def maintenance_log(plant: Plant, history: History) -> pd.DataFrame:
    rows = []
    for part in plant.subsystems:
        tests = history.tests[part.name]
        for time in tests[tests < history.years]:
            for channel in range(part.channels):
                item = f"{part.name}.{channel + 1}" if part.channels > 1 else part.name
                failed = (part.name, channel, time) in history.found
                rows.append((_date(history, time), item, "test", "fail" if failed else "pass"))
        if part.coverage < 1:
            overhauls = np.arange(MISSION_YEARS, history.years, MISSION_YEARS)
            rows += [(_date(history, time), part.name, "replace", "") for time in overhauls]
    return pd.DataFrame(rows, columns=["date", "item", "action", "result"])


def _date(history: History, time: float) -> str:
    return f"{END - pd.Timedelta(hours=(history.years - time) * HOURS_PER_YEAR):%Y-%m-%d}"


def historian(history: History, random: np.random.Generator) -> pd.DataFrame:
    """Return the last 36 months' samples. Only an upset that passes the alarm reaches the trip."""
    hours = levels.hours_until(MONTH + 1)

    def rows(times: Any) -> np.ndarray:
        return np.floor(hours - (history.years - np.array(times)) * HOURS_PER_YEAR).astype(int)

    recent = rows(history.episodes) >= 0
    peaks = rows(history.episodes[recent])
    heights = np.where(history.past_alarm[recent], 21, 12) + 4 * random.random(len(peaks))
    kicks = np.zeros(hours)
    np.maximum.at(kicks, peaks, heights)
    upsets = np.convolve(kicks, [0.2, 0.6, 1, 0.6, 0.2], "same")
    y = TARGET + random.normal(0, 0.3, hours) + upsets
    tripped = (y > SET_POINT) & ~np.isin(np.arange(hours), rows(history.fires))
    bypassed = np.zeros(hours, dtype=int)
    for first, stop in np.maximum(rows(history.bypasses), 0):
        bypassed[first:stop] = 1
    return levels.hourly({"y": y, "tripped": tripped.astype(int), "bypassed": bypassed})


def unit_keys(plant: Plant, history: History, log: Path) -> dict[str, Any]:
    """Write the maintenance log, and return a unit whose level is its fires a year."""
    maintenance_log(plant, history).to_csv(log, index=False)
    trip: dict[str, Any] = {"since": _date(history, 0), "test_interval": "1y", "subsystems": {}}
    for part in plant.subsystems:
        keys = {"voting": f"{part.needed}oo{part.channels}", "lambda_du": part.lambda_du}
        keys |= {"test_coverage": part.coverage} | ({"beta": part.beta} if part.beta else {})
        trip["subsystems"][part.name] = keys
    if plant.watched:
        trip |= {"set_point": {"y": SET_POINT}, "tripped": _signal("tripped")}
    if plant.bypasses:
        trip["bypassed"] = _signal("bypassed")
    unit: dict[str, Any] = {
        "barriers": {"trip": trip},
        "maintenance": {"path": str(log)},
        "losses": {"asset": {"maximum": 1}},
        "scenarios": {},
    }
    if plant.leaks:
        unit["scenarios"]["leak"] = {"frequency": plant.leaks, **_sequence("trip")}
    if plant.episodes:
        trigger = {"variable": "y", "side": "high"}
        unit["scenarios"]["hot"] = {"trigger": trigger, **_sequence("alarm", "trip")}
        unit["barriers"]["alarm"] = STATED_ALARM
        unit["variables"] = {"y": {"tag": "y", "target": TARGET, "high": LIMIT, "key": True}}
        unit |= {"window": "1h", "deviation": levels.NO_FORECAST}
    return unit


def _signal(tag: str) -> dict[str, Any]:
    return {"tag": tag, "states": [1], "normal": [0]}


def _sequence(*steps: str) -> dict[str, Any]:
    end_states = {f"stopped_by_{step}": [] for step in steps} | {"fire": ["asset"]}
    return {"event_tree": {"kind": "sequence", "steps": list(steps)}, "end_states": end_states}


def accuracy(plant: Plant, random: np.random.Generator, count: int, log: Path) -> str:
    """Assess plants of 6 to 16 years, each with its whole log and 36 months of samples."""
    found = []
    for _ in range(count):
        history = simulate(plant, random.uniform(6, 16), random)
        unit = unit_keys(plant, history, log)
        frame = historian(history, random)
        quick = not (plant.watched or plant.bypasses)
        signals = ["tripped"] * plant.watched + ["bypassed"] * bool(plant.bypasses)
        found.append(levels.level(unit, MONTH, frame[["y", *signals]], quick=quick))
    return levels.score(found, truth(plant))


def tests(plant: Plant, random: np.random.Generator, count: int, log: Path) -> str:
    """Assess ten yearly tests alone: the demand rate is known. Like logs are assessed once."""
    plant = Plant(plant.subsystems, episodes=0, leaks=0.4)
    by_results: dict[Any, float] = {}
    ratios = []
    for _ in range(count):
        history = simulate(plant, 10.5, random)
        failed = Counter((name, time) for name, _, time in history.found)
        results = tuple(sorted((name, channels) for (name, _), channels in failed.items()))
        if results not in by_results:
            by_results[results] = levels.assess(unit_keys(plant, history, log), MONTH).annual_loss
        ratios.append(by_results[results] / truth(plant))
    return f"{np.mean(ratios):.2f} × truth, over twice it in {np.mean(np.array(ratios) > 2):.1%}"


def main() -> None:
    failing = {name: plant for name, plant in KINDS.items() if name.startswith("fails")}
    measures = {"accuracy": (accuracy, KINDS), "tests": (tests, WELL_KEPT | failing)}
    parser = levels.parser_for(__doc__, list(measures), [*KINDS, *WELL_KEPT], plants=40)
    options = parser.parse_args()
    measure, kinds = measures[options.measure]
    with tempfile.TemporaryDirectory() as folder:
        for name in (name for name in kinds if name in options.kinds):
            random = levels.generator(options.seed, name)
            figures = measure(kinds[name], random, options.plants, Path(folder, "log.csv"))
            print(f"{name:<20} {figures}", flush=True)


if __name__ == "__main__":
    main()
