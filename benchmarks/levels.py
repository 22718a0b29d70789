"""Gets a simulated unit's risk level from riskcore, and scores levels against their truths."""

import argparse
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import riskcore
from riskcore.data.unit_data import UnitData
from riskcore.period import Period
from riskcore.pipeline.frames import site_with_frames
from riskcore.results import UnitResult
from riskcore.results.quality import DataQuality
from riskcore.risk.assessment import unit_risk
from riskcore.risk.barriers import build_barriers
from riskcore.risk.deviation import learn_deviation
from riskcore.risk.inputs import UnitInputs, pull_records
from riskcore.risk.level.annual import draw_level
from riskcore.risk.pooling import pooled_months
from riskcore.risk.uncertainty import UncertainInputs, interval

Keys = Mapping[str, Any]
NO_FORECAST = {"model": "given", "tag": "zero"}
"""For `deviation`, to learn no model. The tag is added to each frame."""
FIRST = Period(2020, 1)


class Level(NamedTuple):
    """A risk level, its 90% interval, and whether it rests on a change of level."""

    mean: float
    low: float
    high: float
    changed: bool

    @classmethod
    def of(cls, result: UnitResult) -> "Level":
        ends = result.uncertainty.annual_loss
        changed = bool(result.level and result.level.changes)
        return cls(result.annual_loss, ends.low, ends.high, changed)


def hours_until(month: int) -> int:
    """Return the hours from the start of `FIRST` to that of a month, counted from 0."""
    return int((FIRST.shifted(month).start - FIRST.start).total_seconds() // 3600)


def hourly(columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Return hourly samples as a frame that begins with `FIRST`."""
    frame = pd.DataFrame(columns)
    return frame.set_index(pd.date_range(FIRST.start, periods=len(frame), freq="h", name="time"))


def assess(unit: Keys, month: int, frame: pd.DataFrame | None = None) -> UnitResult:
    """Return a unit's result for a month, counted from 0."""
    data = None if frame is None else {"u": frame.assign(zero=0.0)}
    return riskcore.assess(_site(unit), FIRST.shifted(month), data).units[0]


def level(unit: Keys, month: int, frame: pd.DataFrame, *, quick: bool = False) -> Level:
    """Return a unit's level. `quick` skips the screening of the data and the rest of the report.

    That suits only clean hourly samples whose tags are named as their variables, without signals
    or a `running` rule.
    """
    if not quick:
        return Level.of(assess(unit, month, frame))
    period = FIRST.shifted(month)
    site = site_with_frames(_site(unit), {"u": frame[:1]})
    (own,) = site.units
    frame = frame.assign(zero=0.0) if own.deviation.tag else frame
    recent = _as_cleaned(frame, period.shifted(-12), period)
    pooled = _as_cleaned(frame, pooled_months(period)[0], period)
    records = pull_records(own, own, period)
    model = learn_deviation(own, period, recent, records.deviation)
    inputs = UnitInputs(recent, records, model, [pooled])
    risk = unit_risk(site, own, inputs, build_barriers(own, period, records.barriers))
    ends = interval(draw_level(risk.level, UncertainInputs(own, risk.level.barriers)).annual_loss)
    changed = any(each.estimate and each.estimate.shifts for each in risk.scenarios)
    return Level(risk.figures.annual_loss, ends.low, ends.high, changed)


def _site(unit: Keys) -> Keys:
    return {"id": "s", "timezone": "UTC", "currency": "USD", "units": [{"id": "u", **unit}]}


def _as_cleaned(frame: pd.DataFrame, first: Period, last: Period) -> UnitData:
    frame = frame[(frame.index >= first.start) & (frame.index < last.end)]
    good = frame["y"].dropna()
    covered = 3600.0 * frame["y"].notna()
    return UnitData(
        windows=pd.DataFrame({"length": 3600.0, "excluded": 0.0, "covered": covered}),
        mean=frame,
        minimum=frame,
        maximum=frame,
        samples={"y": pd.DataFrame({"value": good, "until": good.index + pd.Timedelta(hours=1)})},
        columns={tag: tag for tag in frame},
        states={},
        quality=DataQuality.model_construct(),
    )


def score(levels: Sequence[Level], truths: Sequence[float] | float) -> str:
    """Give the mean level over the mean truth, and the share of intervals that cover theirs."""
    mean, low, high, _ = np.array(levels, dtype=float).T
    covered = np.mean((low <= truths) & (truths <= high))
    return f"{mean.mean() / np.mean(truths):.2f} × truth, covered {covered:.0%}"


def parser_for(
    description: str, measures: Sequence[str], kinds: Sequence[str], plants: int
) -> argparse.ArgumentParser:
    """Return a parser with the arguments that the benchmarks of the level share."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--plants", type=int, default=plants, help="for each figure")
    parser.add_argument("--kinds", nargs="+", choices=kinds, default=kinds)
    parser.add_argument("--seed", type=int, default=2026)
    return parser


def generator(seed: int, kind: str) -> np.random.Generator:
    """Return a kind's own random numbers, which do not depend on the other kinds that are run."""
    return np.random.default_rng([seed, zlib.crc32(kind.encode())])
