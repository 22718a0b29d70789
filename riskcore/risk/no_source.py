"""Stands in for the data and the model of a unit that has no source."""

import numpy as np
import pandas as pd

from riskcore.data.unit_data import UnitData
from riskcore.period import Period
from riskcore.results.deviation import ModelResult
from riskcore.results.quality import DataQuality
from riskcore.risk.deviation import DeviationAssessment, TrainedDeviationModel

NO_MODEL = TrainedDeviationModel(model=None, base_rate=None, span=None, windows=0, episodes=0)


def no_data(period: Period) -> UnitData:
    """Return a month of hourly windows, none of which has data."""
    times = pd.date_range(period.start, period.end, freq="h", inclusive="left", name="time")
    seconds = (times[1:].append(pd.DatetimeIndex([period.end])) - times).total_seconds()
    windows = pd.DataFrame({"length": seconds.to_numpy(), "excluded": 0.0, "covered": 0.0}, times)
    quality = DataQuality(
        inputs=[],
        first=period.start,
        last=period.start,
        repeated_timestamps=0,
        gaps=[],
        gap_count=0,
        tags=[],
        notices=[],
    )
    empty = pd.DataFrame(index=times)
    return UnitData(windows, empty, empty, empty, {}, {}, {}, quality, period.timezone)


def no_deviation(data: UnitData) -> DeviationAssessment:
    """Return a probability of deviation that is unknown throughout."""
    result = ModelResult(
        kind="none",
        requested="none",
        reason="The unit has no source, so no model ran.",
        brier_skill=None,
        brier_skill_persistence=None,
        brier_score=None,
        base_rate=None,
        history_start=None,
        history_end=None,
        history_windows=0,
        history_episodes=0,
        scored_windows=0,
        network=[],
    )
    probability = pd.Series(np.nan, data.windows.index, name="probability")
    return DeviationAssessment(result.kind, None, probability, result, [])
