"""The fading prior: a stated value that yields, without a jump, as a record contradicts it.

A study's frequency, a failure rate or a PFD is the mean of a conjugate prior. When the record is
much worse, such a prior is too slow to yield, so it is mixed with the record alone:

    posterior mean = (1 - w) · updated prior + w · events / exposure,    w = 0.01 / (0.01 + p)

Here p is the probability of so many events or more at the stated value. With no event w is 0, so a
quiet record never raises a rare value. That mean is the conjugate one of a lighter prior, whose
weight these functions return.
"""

from typing import Any

import numpy as np
from scipy.special import betainc, gammainc, gammaincc

from riskcore.barriers.bayesian.incidents import JEFFREYS

HALF_FADED_AT = 0.01
"""The probability of the record at which it and the prior count equally. A convention."""
MAX_UNLIKELY_PROBABILITY = 0.02
"""Proof-test results that are likelier than this may be chance. It is the share of well-kept
barriers whose failure rate may be doubled by bad luck."""
MAX_ITEMS = 3
"""A safety function's subsystems. With more, a large unit could put any record down to chance."""
HANDBOOK_FAILURES = 5.0
"""What a stated failure rate is worth against results that may be chance. With it, they raise the
rate by under 1.7 times, however many tests there are."""


def record_share(events: float, p_value: float) -> float:
    """Return w, the share of the posterior mean that is the record's alone."""
    return HALF_FADED_AT / (HALF_FADED_AT + p_value) if events > 0 else 0.0


def at_least(events: float, expected: float) -> float:
    """Return the Poisson probability of so many events or more. `events` need not be whole."""
    return float(gammainc(events, expected)) if events > 0 else 1.0


def rate_prior_exposure(rate: float, events: float, exposure: float) -> float:
    """Calculate what a stated rate is still worth against a record, as a length of time.

    Parameters
    ----------
    rate : float
        As stated, above 0 [1/time].
    events : float
        The count on record.
    exposure : float
        The time over which they were counted [time].

    Returns
    -------
    float
        b [time], for the posterior Gamma(events + rate · b, exposure + b). Unfaded, it is the time
        in which half an event is expected.

    Examples
    --------
    One event in a year, against 0.01 a year:

    >>> years = rate_prior_exposure(0.01, 1, 1)
    >>> round((1 + 0.01 * years) / (1 + years), 2)
    0.52
    """
    share = record_share(events, at_least(events, rate * exposure))
    return _lightened(JEFFREYS / rate, exposure, share)


def pfd_prior_strength(pfd: float, strength: float, failures: float, demands: float) -> float:
    """Calculate what a stated PFD is still worth against a record, in demands.

    Parameters
    ----------
    pfd : float
        As stated [-].
    strength : float
        What it is worth before the record is seen [demands].
    failures, demands : float
        The counts on record.

    Returns
    -------
    float
        s [demands], for the posterior mean (failures + pfd · s) / (demands + s). It stays worth
        one demand, so that a few failures do not make failure certain.

    Examples
    --------
    >>> pfd_prior_strength(0.01, 50, 0, 6), pfd_prior_strength(0.01, 50, 6, 6)
    (50.0, 1.0)
    """
    if failures <= 0:
        return float(strength)
    share = record_share(failures, float(betainc(failures, demands - failures + 1, pfd)))
    return max(_lightened(strength, demands, share), min(strength, 1.0))


def faded_factor(failures: float, expected: float, while_working: float) -> float:
    """Return the posterior mean of the factor on a stated failure rate, by the fading prior.

    `expected` is the count of failures at the stated rate. `while_working` is the same over the
    time before each failure, after which no other could be counted.
    """
    share = record_share(failures, at_least(failures, expected))
    weight = _lightened(JEFFREYS, while_working, share)
    return (failures + weight) / (while_working + weight)


def failure_rate_factor(
    failures: float, expected: float, while_working: float, items: int = 1
) -> float:
    """Calculate the factor by which proof-test results move a stated failure rate.

    Parameters
    ----------
    failures : float
        The failures that the tests found.
    expected, while_working : float
        As for `faded_factor`.
    items : int, default 1
        How many items are tested, any of which could have had the bad luck. The probability of
        the results is multiplied by it, or by `MAX_ITEMS` if that is less.

    Returns
    -------
    float
        That of the fading prior if the results are unlikely at the stated rate, either way. If they
        may be chance, the stated rate is worth `HANDBOOK_FAILURES` and is not lowered. Between a
        probability of 2% and one of 1%, the first takes over from the second.

    Notes
    -----
    By the fading prior alone, one failure in nine yearly tests of a channel with 2e-6 failures an
    hour gives 2.5, and one well-kept channel in seven has such a record.

    Examples
    --------
    >>> [round(failure_rate_factor(count, 0.158, 0.158), 1) for count in (0, 1, 2, 5)]
    [1.0, 1.2, 7.1, 31.6]
    """
    by_chance = max((failures + HANDBOOK_FAILURES) / (while_working + HANDBOOK_FAILURES), 1.0)
    p_value = min(at_least(failures, expected), float(gammaincc(failures + 1, expected)))
    p_value *= min(items, MAX_ITEMS)
    share = float(np.interp(p_value, [HALF_FADED_AT, MAX_UNLIKELY_PROBABILITY], [1, 0]))
    return share * faded_factor(failures, expected, while_working) + (1 - share) * by_chance


def with_upper_end(quantiles: Any, record_alone: Any, shares: Any) -> Any:
    """Raise the upper quantiles of a posterior to those that the record alone gives.

    A prior that is wrong must not narrow the interval on the unsafe side. The median stays, and
    from the 95th percentile on the higher of the two holds.
    """
    return quantiles + np.maximum(record_alone - quantiles, 0) * np.interp(
        shares, [0.5, 0.95], [0, 1]
    )


def _lightened(weight: float, exposure: float, share: float) -> float:
    """Return the prior's weight with which the record alone has this `share` of the mean."""
    if not share:
        return weight
    return exposure * (1 - share) * weight / (exposure + share * weight)
