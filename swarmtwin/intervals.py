"""95% confidence intervals."""

import math
from collections.abc import Sequence

import numpy as np

from swarmtwin.arrays import FloatArray

Interval = tuple[float, float]

_Z = 1.959964


def mean_interval(samples: Sequence[float] | FloatArray, most: float = math.inf) -> Interval | None:
    """Student's interval for the mean of independent samples that lie from 0 to `most`. One sample gives none."""
    from scipy.special import stdtrit

    if len(samples) < 2:
        return None
    mean = np.mean(samples)
    margin = stdtrit(len(samples) - 1, 0.975) * np.std(samples, ddof=1) / math.sqrt(len(samples))
    return max(float(mean - margin), 0.0), min(float(mean + margin), most)


def share_interval(hits: float, trials: int) -> Interval:
    """Wilson's interval for a proportion."""
    centre = (hits + _Z**2 / 2) / (trials + _Z**2)
    margin = _Z * math.sqrt(hits * (trials - hits) / trials + _Z**2 / 4) / (trials + _Z**2)
    return max(centre - margin, 0.0), min(centre + margin, 1.0)
