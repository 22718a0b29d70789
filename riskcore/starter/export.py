"""Reads an export's tags as a report would, and describes their values and names."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskcore._typing import FloatArray
from riskcore.data.intervals import Intervals
from riskcore.data.resampling import HeldSamples
from riskcore.data.screening import ScreenedTag, TagScreener
from riskcore.data.tags import UsedTag

_MAX_QUANTILE_SAMPLES = 100_000


@dataclass(frozen=True)
class Export:
    """An export that has been read whole. Times are in microseconds."""

    screen: TagScreener

    @property
    def units(self) -> dict[str, str]:
        """Each tag's engineering unit, which may be empty."""
        return self.screen.reading.tags.units

    @property
    def warnings(self) -> list[str]:
        return [notice.text for notice in self.screen.reading.notices]

    def samples(self, tag: str, *, as_switch: bool = False) -> ScreenedTag:
        """Return a tag's good samples outside the stops."""
        return self.screen(UsedTag(tag, tag, literal=as_switch, switch=as_switch))

    def without(self, stops: Intervals) -> Self:
        """Return the export with these stops left out."""
        return replace(self, screen=replace(self.screen, excluded=stops))


def quantiles(held: HeldSamples, shares: FloatArray | list[float]) -> FloatArray:
    """Return the values under which a tag stays for these shares of the time."""
    thinned = held.where(slice(None, None, len(held.times) // _MAX_QUANTILE_SAMPLES + 1))
    durations = (thinned.until - thinned.times) + 1.0
    return np.quantile(thinned.values, shares, weights=durations, method="inverted_cdf")


def rounded(value: float, spread: float, *, down: bool = False) -> float:
    """Return a value with the digits that matter beside a tag's spread.

    >>> rounded(351.267, 12), rounded(351.267, 3, down=True)
    (351.3, 351.2)
    """
    digits = -int(np.floor(np.log10(spread / 20)))
    step = 10.0**-digits
    return round(float(np.floor(value / step) * step if down else value), digits) + 0.0
