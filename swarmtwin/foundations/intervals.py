"""95% confidence intervals."""

import math
from collections.abc import Sequence

import numpy as np

from swarmtwin.foundations.arrays import FloatArray

Interval = tuple[float, float]

_Z = 1.959964


def student_interval(samples: Sequence[float] | FloatArray, risk: float = 0.05) -> Interval | None:
    """For the mean of independent samples, which it misses with the chance `risk`. One sample gives none."""
    from scipy.special import stdtrit

    if len(samples) < 2:
        return None
    mean = np.mean(samples)
    margin = stdtrit(len(samples) - 1, 1 - risk / 2) * np.std(samples, ddof=1) / math.sqrt(len(samples))
    return float(mean - margin), float(mean + margin)


def mean_interval(samples: Sequence[float] | FloatArray, most: float = math.inf) -> Interval | None:
    """The same for samples that lie from 0 to `most`."""
    interval = student_interval(samples)
    return interval and (max(interval[0], 0.0), min(interval[1], most))


def paired_share_interval(gained: int, lost: int, pairs: int, risk: float = 0.05) -> Interval:
    """For the change of a share between paired trials, of which `gained` became hits and `lost` became misses.

    It is Bonett and Price's: Wald's interval after one pair is added to each of the two counts.
    """
    from scipy.special import ndtri

    up, down = (gained + 1) / (pairs + 2), (lost + 1) / (pairs + 2)
    margin = float(ndtri(1 - risk / 2)) * math.sqrt((up + down - (up - down) ** 2) / (pairs + 2))
    return max(up - down - margin, -1.0), min(up - down + margin, 1.0)


def share_interval(hits: float, trials: int) -> Interval:
    """Wilson's interval for a proportion."""
    centre = (hits + _Z**2 / 2) / (trials + _Z**2)
    margin = _Z * math.sqrt(hits * (trials - hits) / trials + _Z**2 / 4) / (trials + _Z**2)
    return (centre - margin if hits else 0.0), (centre + margin if hits < trials else 1.0)
