"""Finds units that are upset together, as by one utility."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from riskcore._typing import FloatArray
from riskcore.barriers.bayesian.fading import at_least
from riskcore.period import DAY_SECONDS, HOUR_SECONDS

TOGETHER_SECONDS = 6 * HOUR_SECONDS
"""Episodes that begin this close may have one cause. A convention."""
SHIFTS_IN_DAYS = (-3, -2, -1, 1, 2, 3)
"""Chance is measured by moving one unit's episodes by these, which keeps shifts and seasons."""
MIN_TOGETHER = 2
MIN_SHARE = 0.2
"""Of the episodes of the unit that has fewer. A smaller share hardly moves the tail."""
P_VALUE = 0.01
"""For a site as a whole, so it is divided by the number of pairs of units."""


def upset_together(starts: Sequence[FloatArray], since: float, until: float) -> list[list[int]]:
    """Group the units whose episodes coincide more often than chance would have it.

    Parameters
    ----------
    starts : sequence of ndarray
        When each unit's episodes began, sorted [s].
    since, until : float
        The span of the record [s].

    Returns
    -------
    list of list of int
        The positions of the units in each group of two or more.
    """
    pairs = list(combinations([n for n, each in enumerate(starts) if len(each)], 2))
    linked = np.zeros((len(starts), len(starts)), dtype=bool)
    for one, other in pairs:
        fewer, more = sorted((starts[one], starts[other]), key=len)
        together = _coinciding(fewer, more)
        if together < max(MIN_TOGETHER, MIN_SHARE * len(fewer)):
            continue
        shifted = np.mean(
            [_coinciding(fewer + days * DAY_SECONDS, more) for days in SHIFTS_IN_DAYS]
        )
        evenly = len(fewer) * len(more) * 2 * TOGETHER_SECONDS / (until - since)
        linked[one, other] = at_least(together, max(float(shifted), evenly)) < P_VALUE / len(pairs)
    count, labels = connected_components(linked, directed=False)
    groups = (np.flatnonzero(labels == label).tolist() for label in range(count))
    return [group for group in groups if len(group) > 1]


def _coinciding(some: FloatArray, others: FloatArray) -> int:
    first, stop = np.searchsorted(others, [some - TOGETHER_SECONDS, some + TOGETHER_SECONDS])
    return int((stop > first).sum())
