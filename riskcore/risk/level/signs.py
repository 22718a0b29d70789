"""Statistical tests of the later months of a record against the earlier ones.

`split` is the position of the first later month. A p-value is one-sided, and is 1 where there is
too little to judge from.
"""

import numpy as np
from scipy.special import betainc, stdtr

from riskcore._ranking import largest
from riskcore._typing import FloatArray

MIN_EARLIER_MONTHS = 6
"""Fewer months say too little about how much one month differs from the next."""
SEASON_SHARE = 0.5
"""A change is a season if the same months of earlier years had this share of it. A convention."""
MIN_MONTHS_FOR_SINE = 15
"""In a shorter record, a yearly sine cannot be told from a step."""
CLUSTER_SECONDS = 7 * 86400.0
"""Episodes this close may have one cause. A convention."""


def cluster_dispersion(starts: FloatArray) -> float:
    """Estimate the variance over the mean of a count of episodes that may come in clusters.

    Parameters
    ----------
    starts : ndarray of shape (n_episodes,)
        When each episode began, sorted [s].

    Returns
    -------
    float
        1 + 2 × (excess of close pairs) / episodes, or 1 if the excess is within its standard
        error. Pairs within `CLUSTER_SECONDS` are set against those up to three times as far
        apart, so that a season or a trend is not taken for clustering.
    """
    later = np.arange(1, len(starts) + 1)
    close, within_three = (
        float((np.searchsorted(starts, starts + reach * CLUSTER_SECONDS) - later).sum())
        for reach in (1, 3)
    )
    expected = (within_three - close) / 2
    if close - expected <= np.sqrt(1.5 * max(expected, 1)):
        return 1.0
    return 1 + 2 * (close - expected) / len(starts)


def rate_ratio(amounts: FloatArray, years: FloatArray, split: int) -> float:
    """Return the later rate over the earlier one, which is given Jeffreys' half count."""
    earlier = (amounts[:split].sum() + 0.5) / years[:split].sum()
    return float(amounts[split:].sum() / years[split:].sum() / earlier)


def count_p_value(
    counts: FloatArray, years: FloatArray, split: int, direction: int, dispersion: float = 1.0
) -> float:
    """Test whether episodes came more (`direction` 1) or less often (-1) in the later months.

    Counts are first divided by their dispersion: the larger of `dispersion` and Pearson's
    statistic of the earlier months.
    """
    seen = years[:split] > 0
    if seen.sum() < MIN_EARLIER_MONTHS or not years[split:].sum():
        return 1.0
    earlier = counts[:split].sum()
    later = counts[split:].sum()
    if earlier:
        expected = earlier * years[:split][seen] / years[:split].sum()
        pearson = ((counts[:split][seen] - expected) ** 2 / expected).sum() / (seen.sum() - 1)
        dispersion = max(dispersion, pearson)
    share = years[split:].sum() / years.sum()
    higher = poisson_p_value(earlier / dispersion, later / dispersion, share)
    return higher if direction > 0 else 1 - higher


def poisson_p_value(earlier: float, later: float, later_share: float) -> float:
    """Return the probability that the later Poisson rate is not the higher, under Jeffreys' priors.

    `later_share` is the later count's share of all the time.
    """
    return float(betainc(later + 0.5, earlier + 0.5, later_share))


def shift_p_value(earlier: FloatArray, later: float) -> float:
    """Test whether a value lies outside the scatter of earlier monthly values (Student's t).

    `later` may be a mean over months, but counts as one: an operating point that wanders slowly
    makes neighbouring months alike.
    """
    earlier = earlier[~np.isnan(earlier)]
    if len(earlier) < MIN_EARLIER_MONTHS or np.isnan(later):
        return 1.0
    round_off = 1e-9 * max(np.abs(earlier).max(), abs(later)) + np.finfo(float).tiny
    spread = max(earlier.std(ddof=1), round_off) * np.sqrt(1 + 1 / len(earlier))
    return float(stdtr(len(earlier) - 1, -abs(later - earlier.mean()) / spread))


def forecast_p_value(forecast: FloatArray, years: FloatArray, split: int) -> float:
    """Test whether the later months' forecast of episodes is above that of the earlier ones.

    Monthly forecasts are taken as gamma distributed, whose cube root is close to normal (Wilson
    and Hilferty).
    """
    seen = years > 0
    roots = np.cbrt(np.divide(forecast, years, out=np.full(len(years), np.nan), where=seen))
    earlier = roots[:split][seen[:split]]
    later = roots[split:][seen[split:]]
    if len(earlier) < MIN_EARLIER_MONTHS or not len(later) or later.mean() <= earlier.mean():
        return 1.0
    spread = max(earlier.std(ddof=1), 1e-9 * later.mean())
    spread *= np.sqrt(1 / len(later) + 1 / len(earlier))
    return float(stdtr(len(earlier) - 1, (earlier.mean() - later.mean()) / spread))


def combined_p_value(first: float, second: float) -> float:
    """Combine two independent p-values by Fisher's method.

    >>> round(combined_p_value(0.05, 0.05), 4)
    0.0175
    """
    product = max(first * second, np.finfo(float).tiny)
    return float(product * (1 - np.log(product)))


def is_seasonal(values: FloatArray, split: int) -> bool:
    """Tell whether a change in monthly values vanishes when like months are compared.

    Each later month is set against the same month of the years before `split`, and then against
    its two neighbours, since a season may come a month sooner or later.
    """
    known = ~np.isnan(values)
    earlier = np.flatnonzero(known[:split])
    later = split + np.flatnonzero(known[split:])
    if not len(earlier) or not len(later):
        return False
    change = values[later].mean() - values[earlier].mean()
    lags = later[:, None] - earlier
    for lateness in (0, -1, 1):
        alike = (lags >= 11) & (lags % 12 == lateness % 12)
        if alike.any():
            like_for_like = (values[later][:, None] - values[earlier])[alike].mean()
            if like_for_like * change < (1 - SEASON_SHARE) * change**2:
                return True
    return False


def best_step(values: FloatArray, splits: list[int]) -> tuple[int, FloatArray]:
    """Fit one step to monthly values by least squares, with a yearly sine if that halves the error.

    Returns
    -------
    split : int
        The best of `splits`.
    values : ndarray
        The values less the sine.
    """
    known = ~np.isnan(values)
    months = np.arange(len(values))
    phase = 2 * np.pi * months / 12
    centred = values[known] - values[known].mean()

    def fit(seasons: FloatArray) -> tuple[float, int, FloatArray]:
        fits = []
        for split in splits:
            design = np.column_stack([months < split, months >= split, seasons])[known]
            coefficients = np.linalg.lstsq(design, centred)[0]
            error = float(((centred - design @ coefficients) ** 2).sum())
            fits.append((error, split, values - seasons @ coefficients[2:]))
        return fits[largest(-error for error, _, _ in fits)]

    best = fit(np.empty((len(values), 0)))
    if known.sum() >= MIN_MONTHS_FOR_SINE:
        seasonal = fit(np.column_stack([np.sin(phase), np.cos(phase)]))
        best = seasonal if seasonal[0] < best[0] / 2 else best
    return best[1], best[2]
