"""Where a UAV takes itself to be, by adding up its measured velocity. That drifts, as the velocity's error wanders.

The odometry frame has its origin on the ground under the UAV at power-on, and the axes of its level frame then.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import direct, direct_in_place
from swarmtwin.foundations.geometry import add, axes_of_angles, out_of, store, subtract, turned, vector
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.estimation.protocols import OwnState


class _Fix(Fields):
    time_s: float
    position_m: Vector3
    velocity_mps: Vector3
    turned_rad: float


class Odometry:
    def __init__(self) -> None:
        self._fix = np.zeros(1, dtype_of(_Fix))

    def advance(self, time_s: float, own: OwnState) -> None:
        """Move on to `time_s`. The height is measured, and so it does not drift."""
        _advance(self._fix, time_s, own)

    def anchored(self, points_m: FloatArray, time_s: float, own: OwnState) -> FloatArray:
        """Return points (n, 3) of the body frame in the odometry frame. `own` has the attitude at their `time_s`."""
        return _anchored(self._fix, points_m, time_s, own)

    def in_level_frame(self, points_m: FloatArray) -> FloatArray:
        """Return points (n, 3) of the odometry frame in the level frame of the latest `advance`."""
        return _in_level_frame(self._fix, points_m)


@direct_in_place
def _advance(fixes: Rows[_Fix], time_s: float, owns: OwnState) -> None:
    fix, own = fixes[0], owns[0]
    velocity = turned(vector(own.velocity_mps), math.cos(own.turned_rad), math.sin(own.turned_rad))
    step_s = time_s - fix.time_s if fix.time_s else 0.0
    for axis in range(2):
        fix.position_m[axis] += step_s * (fix.velocity_mps[axis] + velocity[axis]) / 2
    fix.position_m[2] = own.height_m
    fix.time_s, fix.turned_rad = time_s, own.turned_rad
    store(fix.velocity_mps, velocity)


@direct
def _anchored(fixes: Rows[_Fix], points_m: FloatArray, time_s: float, owns: OwnState) -> FloatArray:
    fix, own, anchored_m = fixes[0], owns[0], np.empty_like(points_m)
    x, y, _ = vector(fix.position_m)
    here = (
        x + (time_s - fix.time_s) * fix.velocity_mps[0],
        y + (time_s - fix.time_s) * fix.velocity_mps[1],
        own.height_m,
    )
    body = axes_of_angles(own.roll_rad, own.pitch_rad, own.turned_rad)
    for index in range(len(points_m)):
        store(anchored_m[index], add(here, out_of(body, vector(points_m[index]))))
    return anchored_m


@direct
def _in_level_frame(fixes: Rows[_Fix], points_m: FloatArray) -> FloatArray:
    fix, level_m = fixes[0], np.empty_like(points_m)
    cosine, sine = math.cos(fix.turned_rad), -math.sin(fix.turned_rad)
    for index in range(len(points_m)):
        store(level_m[index], turned(subtract(vector(points_m[index]), vector(fix.position_m)), cosine, sine))
    return level_m
