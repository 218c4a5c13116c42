"""What all kinds of route have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray

PEAK_TURN_RATE = np.pi / 2  # rad/s, when a UAV that faces forward turns a corner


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


def legs_between(points: FloatArray, loop: bool) -> FloatArray:
    """(legs, 3), without those of no length."""
    legs = np.diff(np.vstack([points, points[:1]]) if loop else points, axis=0)
    return legs[np.linalg.norm(legs, axis=1) > 1e-6]


def directions_of(legs: FloatArray) -> FloatArray:
    """A vertical leg has no direction of its own and keeps the one before."""
    level = np.hypot(legs[:, 0], legs[:, 1]) > 1e-6
    return np.arctan2(legs[:, 1], legs[:, 0])[np.maximum.accumulate(np.arange(len(legs)) * level)]
