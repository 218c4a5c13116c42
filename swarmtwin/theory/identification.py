"""The identification time T_d with ideal clocks, as the wait for `length` clean bits in a row."""

import numpy as np

from swarmtwin.foundations.arrays import FloatArray


def identification_time_distribution(length: int, bit_error: float, frames: int) -> FloatArray:
    """Pr(T_d = n) for n from 0 to `frames`."""
    clean = (1 - bit_error) ** length
    chances, waiting = np.zeros(frames + 1), np.ones(frames + 1)
    for frame in range(length, frames + 1):
        # Still waiting before the last error, then that error, then a clean run.
        chances[frame] = clean if frame == length else waiting[frame - length - 1] * bit_error * clean
        waiting[frame] = waiting[frame - 1] - chances[frame]
    return chances


def mean_identification_time(length: int, bit_error: float) -> float:
    """E[T_d] in frames."""
    clean = (1 - bit_error) ** length
    if clean in (0, 1):
        return float(length) if clean else np.inf
    return (1 - clean) / (bit_error * clean)
