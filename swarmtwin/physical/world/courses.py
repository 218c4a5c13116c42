"""What all kinds of route have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.scenario.motion import Path

PEAK_TURN_RATE = np.pi / 2  # rad/s, when a UAV that faces forward turns a corner
_SHORTEST_LEG_M = 1e-6


class Course(NamedTuple):
    """A path at some times."""

    position_m: FloatArray  # (times, 3)
    heading: FloatArray  # (times,) radians
    attitude: FloatArray | None = None  # (times, 4), when a recorded one is replayed


Route = Callable[[FloatArray], Course]


@dataclass(frozen=True)
class LimitedRoute:
    """A route that was laid out within limits, and that may be slowed further."""

    route: Route
    settled_s: float  # from then on it stands still or repeats itself
    lap_s: float = 0.0

    def __call__(self, time_s: FloatArray) -> Course:
        return self.route(time_s)


def hovering(points: FloatArray, headings: FloatArray | None) -> Route:
    """Stay at points that all lie in one place."""
    heading = 0.0 if headings is None else headings[-1]
    return lambda time_s: Course(np.tile(points[0], (len(time_s), 1)), np.full(len(time_s), heading))


def legs_between(points: FloatArray, loop: bool) -> FloatArray:
    """(legs, 3), without those of no length."""
    legs = np.diff(np.vstack([points, points[:1]]) if loop else points, axis=0)
    return legs[np.linalg.norm(legs, axis=1) > _SHORTEST_LEG_M]


def headings_at_corners(points: FloatArray, own: FloatArray | None, path: Path, laps: int) -> FloatArray:
    """Return the unwrapped heading after each corner, from the start to the end. The points may have their `own`."""
    if own is None or path.face_forward:
        headings = np.tile(_directions_of(legs_between(points, path.loop)) * path.face_forward, laps)
        return np.unwrap(np.append(headings, headings[-1]))
    starts_a_leg = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1) > _SHORTEST_LEG_M
    starts_a_leg[-1] &= path.loop
    return np.unwrap(np.append(np.tile(own[starts_a_leg], laps), own[-1]))


def _directions_of(legs: FloatArray) -> FloatArray:
    """A vertical leg has no direction of its own and keeps the one before."""
    level = np.hypot(legs[:, 0], legs[:, 1]) > 1e-6
    return np.arctan2(legs[:, 1], legs[:, 0])[np.maximum.accumulate(np.arange(len(legs)) * level)]
