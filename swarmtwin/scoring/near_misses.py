"""When the propellers of two UAVs come close."""

import math
from collections.abc import Sequence

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.foundations.compiled import kernel
from swarmtwin.foundations.geometry import POSE
from swarmtwin.physical.world.airframes import Body

_NEAR_M = 0.3
_CLEAR_M = 0.5  # an approach lasts until the gap is this wide again, so that a pair which wavers counts once
# A URDF seldom has propellers. The X500's, of 10 inches, reach half as far again as its arms.
_PROPELLER_REACH = 1.5


class NearMisses:
    """A UAV's propellers are taken as one level disc about its centre."""

    def __init__(self, bodies: Sequence[Body]) -> None:
        self._radii_m = _radii_m(bodies)
        self._clear_beyond_m = 2 * self._radii_m.max(initial=0) + _CLEAR_M
        self._approaching: set[tuple[int, int]] = set()

    def begun(self, poses: Records, least_separation_m: float) -> int:
        """The number of approaches that have begun since the last call."""
        gaps_m = _narrow_gaps(poses, self._radii_m) if least_separation_m < self._clear_beyond_m else []
        before = self._approaching
        self._approaching = {(uav, other) for uav, other, gap_m in gaps_m if gap_m < _NEAR_M or (uav, other) in before}
        return len(self._approaching - before)


def near_misses_at(places_m: FloatArray, bodies: Sequence[Body]) -> list[tuple[int, int]]:
    """The pairs that would be in one at these places."""
    poses = np.zeros(len(places_m), POSE)
    poses["position"] = places_m
    return [(uav, other) for uav, other, gap_m in _narrow_gaps(poses, _radii_m(bodies)) if gap_m < _NEAR_M]


def _radii_m(bodies: Sequence[Body]) -> FloatArray:
    return _PROPELLER_REACH * np.array([body.level_radius_m for body in bodies])


@kernel
def _narrow_gaps(poses: Records, radii_m: FloatArray) -> list[tuple[int, int, float]]:
    gaps_m = []
    for other in range(len(radii_m)):
        for uav in range(other):
            a, b = poses[uav].position, poses[other].position
            across_m = max(math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2) - radii_m[uav] - radii_m[other], 0.0)
            gap_m = math.sqrt(across_m**2 + (a[2] - b[2]) ** 2)
            if gap_m < _CLEAR_M:
                gaps_m.append((uav, other, gap_m))
    return gaps_m
