"""The quadratic programme: the velocity nearest to a wanted one, within half-spaces.

    minimise |u − wanted|²  such that  normalᵢ · u ≤ limitᵢ

It is solved exactly, one half-space at a time. If the best velocity so far breaks the next one, the new best lies on
that one's boundary, which leaves the same problem with a dimension fewer (Seidel's method).
"""

import math

from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Vector, add, cross, dot, norm, scale, subtract, vector
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of


class HalfSpace(Fields):
    normal: Vector3  # of unit length
    limit_mps: float
    give: float  # its share of any relaxation; 0 if it must hold whatever else does


HALF_SPACE = dtype_of(HalfSpace)
HalfSpaces = Rows[HalfSpace]

_ROUNDING = 1e-9
_NOWHERE = math.nan, math.nan, math.nan
_HALVINGS = 20


@inlined
def _excess(space: HalfSpace, velocity: Vector, relaxation: float) -> float:
    return dot(vector(space.normal), velocity) - space.limit_mps - space.give * relaxation


@inlined
def _best_on_line(start: Vector, along: Vector, spaces: HalfSpaces, relaxation: float) -> Vector:
    """`start` is the line's best point without the `spaces`."""
    low, high = -math.inf, math.inf
    for index in range(len(spaces)):
        slope, excess = dot(vector(spaces[index].normal), along), _excess(spaces[index], start, relaxation)
        if slope > _ROUNDING:
            high = min(high, -excess / slope)
        elif slope < -_ROUNDING:
            low = max(low, -excess / slope)
        elif excess > _ROUNDING:
            return _NOWHERE
    return add(start, scale(along, min(max(0.0, low), high))) if low <= high + _ROUNDING else _NOWHERE


@inlined
def _best_on_plane(start: Vector, normal: Vector, spaces: HalfSpaces, relaxation: float) -> Vector:
    """`start` is the plane's best point without the `spaces`."""
    best = start
    for index in range(len(spaces)):
        if _excess(spaces[index], best, relaxation) > _ROUNDING:
            along = cross(normal, vector(spaces[index].normal))
            if norm(along) < _ROUNDING:
                return _NOWHERE
            way = scale(cross(along, normal), _excess(spaces[index], start, relaxation) / dot(along, along))
            best = _best_on_line(subtract(start, way), along, spaces[:index], relaxation)
    return best


@called
def nearest_within(wanted: Vector, spaces: HalfSpaces, relaxation: float) -> Vector:
    """Return the solution with the limits raised by `relaxation`, or NaN if no velocity lies in all the spaces."""
    best = wanted
    for index in range(len(spaces)):
        if _excess(spaces[index], best, relaxation) > _ROUNDING:
            normal = vector(spaces[index].normal)
            start = subtract(wanted, scale(normal, _excess(spaces[index], wanted, relaxation)))
            best = _best_on_plane(start, normal, spaces[:index], relaxation)
    return best


@inlined
def safest_velocity(wanted: Vector, spaces: HalfSpaces, top_speed_mps: float) -> Vector:
    """Return the solution. If there is none within the top speed, all limits give way alike, as little as they must."""
    best = nearest_within(wanted, spaces, 0.0)
    if norm(best) <= top_speed_mps:
        return best
    low = high = 0.0
    for index in range(len(spaces)):
        high = max(high, (_excess(spaces[index], wanted, 0.0) + top_speed_mps) / (spaces[index].give or 1.0))
    for _ in range(_HALVINGS):
        if norm(nearest_within(wanted, spaces, (low + high) / 2)) <= top_speed_mps:
            high = (low + high) / 2
        else:
            low = (low + high) / 2
    return nearest_within(wanted, spaces, high)
