"""How hard a motion is: its greatest speed, acceleration and so on."""

import math
from collections.abc import Callable

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.geometry import headings_of
from swarmtwin.scenario.limits import MotionBounds

ORDERS = np.array([1, 2, 3, 4, 1, 2, 3, 4, 1, 2])  # of the derivative in each field of MotionBounds
_POSES_AT_ONCE = 100_000


def peaks_of(position_m: FloatArray, attitude: FloatArray, step_s: float) -> FloatArray:
    """(UAVs, fields of MotionBounds), by differences of positions (times, UAVs, 3) and attitudes (times, UAVs, 4)."""
    heading = np.unwrap(headings_of(attitude), axis=0)[..., None]
    parts = [position_m[..., :2]] * 4 + [position_m[..., 2:]] * 4 + [heading] * 2
    peaks = [
        np.linalg.norm(np.diff(part, order, axis=0), axis=2).max(axis=0, initial=0) / step_s**order
        for part, order in zip(parts, ORDERS.tolist(), strict=True)
    ]
    return np.column_stack(peaks)


def peaks_until(
    poses: Callable[[FloatArray], tuple[FloatArray, FloatArray]], end_s: float, step_s: float
) -> FloatArray:
    """The same for poses that are a function of time, from time 0 on."""
    uavs, steps = poses(np.zeros(1))[0].shape[1], math.ceil(end_s / step_s)
    peaks, stride = np.zeros((uavs, len(MotionBounds._fields))), min(max(_POSES_AT_ONCE // uavs, 16), 1024)
    for first in range(0, steps, stride):
        times_s = step_s * np.arange(first, min(first + stride, steps) + ORDERS.max())
        peaks = np.maximum(peaks, peaks_of(*poses(times_s), step_s))
    return peaks
