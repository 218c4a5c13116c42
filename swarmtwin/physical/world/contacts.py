"""Whether any two bodies may touch. In most steps none can, and PyBullet need not be asked."""

import math

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import direct_in_place
from swarmtwin.foundations.geometry import Poses, dot, subtract, vector
from swarmtwin.physical.world.solids import Bounds, distance_to_bound

_PADDING_M = 0.1  # more than PyBullet's own


def contact_reach_m(radius_m: float) -> float:
    """PyBullet pairs bodies whose boxes overlap, and a box's corner lies beyond the sphere within it."""
    return math.sqrt(3) * (radius_m + _PADDING_M)


@direct_in_place
def all_clear(poses: Poses, reaches_m: FloatArray, fixed: Bounds) -> bool:
    for uav in range(len(reaches_m)):
        here = vector(poses[1, uav].position)
        for solid in range(len(fixed)):
            if not distance_to_bound(fixed[solid], here) > reaches_m[uav]:
                return False
        for other in range(uav):
            apart = subtract(here, vector(poses[1, other].position))
            if not dot(apart, apart) > (reaches_m[uav] + reaches_m[other]) ** 2:
                return False
    return True
