"""What every estimator shares: storage as plain JSON data, never a pickle, and its evidence."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from riskcore._typing import FloatArray


def _finite(value: object) -> FloatArray:
    array = np.array(value, dtype=float, order="C")
    if not np.isfinite(array).all():
        raise ValueError("holds a number that is not finite")
    return array


StoredArray = Annotated[FloatArray, PlainValidator(_finite), PlainSerializer(np.ndarray.tolist)]


class StoredModel(BaseModel):
    """A frozen part of a model, which `model_dump` turns into plain data without loss."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Extremes:
    """The lowest and highest raw sample of each key variable in each row."""

    lowest: pd.DataFrame
    highest: pd.DataFrame


@dataclass(frozen=True)
class Evidence:
    """The rows that an estimator predicts from, in time order."""

    frame: pd.DataFrame
    ratio: FloatArray
    """The monitor's statistic over its control limit; NaN without a monitor."""
    shares: pd.DataFrame
    """Each tag's share in `ratio`."""
    beyond: pd.DataFrame
    """The share of each row's time that each key variable spent outside its limits."""
    forecast: FloatArray
    """The peak forecast's probability; NaN without a peak forecast."""
    forecast_shares: pd.DataFrame
    """Each tag's share in `forecast`."""
