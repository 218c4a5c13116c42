"""Steering round obstacles, for a law that knows nothing of them.

The safety filter only brakes and slides, so it would hold a UAV for good between two close trunks. A detour turns the
wanted velocity to the nearest direction in which a corridor is free.
"""

import math

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Vector, cross, dot, turned, unit, vector
from swarmtwin.onboard.estimation.protocols import Neighbours, Own, OwnState
from swarmtwin.onboard.safety.obstacles import is_obstacle

_AHEAD_S = 2.0  # the corridor is as long as the way of so many seconds
_STEP_RAD, _STEPS = math.radians(5), 20  # to either side


@inlined
def _is_free(hits_m: FloatArray, own: Own, neighbours: Neighbours, way: Vector, clearance_m: float) -> bool:
    """Return whether no obstacle lies within `clearance_m` of a level way, or as far beyond its end."""
    ahead = unit(way)
    for index in range(len(hits_m)):
        hit = vector(hits_m[index])
        is_in_it = 0 < dot(hit, ahead) < dot(way, ahead) + clearance_m and abs(cross(ahead, hit)[2]) < clearance_m
        if is_in_it and is_obstacle(hit, own.height_m, neighbours, clearance_m):
            return False
    return True


@called
def detour(wanted: Vector, hits_m: FloatArray, owns: OwnState, neighbours: Neighbours, clearance_m: float) -> Vector:
    """Return `wanted` turned into a free corridor, if there is one. It favours the side that the UAV flies to."""
    own, way = owns[0], (_AHEAD_S * wanted[0], _AHEAD_S * wanted[1], 0.0)
    side = math.copysign(1.0, cross(way, vector(own.velocity_mps))[2])
    for step in range(2 * _STEPS + 1):
        for angle in (side * step * _STEP_RAD, -side * step * _STEP_RAD / 2):
            cosine, sine = math.cos(angle), math.sin(angle)
            is_allowed = abs(angle) <= _STEPS * _STEP_RAD
            if is_allowed and _is_free(hits_m, own, neighbours, turned(way, cosine, sine), clearance_m):
                return turned(wanted, cosine, sine)
    return wanted
