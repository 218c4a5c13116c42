"""Keeping clear of neighbours and of the ground."""

import math

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, add, dot, limited, norm, scale, subtract, unit, vector
from swarmtwin.onboard.estimation.protocols import Neighbour, Neighbours, Own

_BRAKING_MPS2 = 1.5
_BRAKING_GAIN = 1.5  # per second; near the limit the curve is a line of this slope, which does not chatter
_FLOOR_M = 1.0
_ONRUSH_MPS = 2.0
_LOOKAHEAD_S = 2.5
_MAX_SWERVE_MPS = 1.5  # one wrong estimate must not start a stampede


@inlined
def braking_speed(gap_m: float) -> float:
    """The fastest approach that can still be stopped within `gap_m`. In a gap below 0 it is a retreat."""
    if gap_m * _BRAKING_GAIN**2 < _BRAKING_MPS2:
        return _BRAKING_GAIN * gap_m
    return math.sqrt(2 * _BRAKING_MPS2 * gap_m - (_BRAKING_MPS2 / _BRAKING_GAIN) ** 2)


@inlined
def _dodge(own: Own, neighbour: Neighbour, clearance_m: float) -> Vector:
    """A sidestep from a neighbour that comes on too fast to brake for."""
    position, relative = (
        vector(neighbour.position_m),
        subtract(vector(neighbour.velocity_mps), vector(own.velocity_mps)),
    )
    until_s = -dot(position, relative) / max(dot(relative, relative), 1e-9)
    miss = add(position, scale(relative, until_s))
    if not (neighbour.range_known and norm(relative) > _ONRUSH_MPS and 0 < until_s < _LOOKAHEAD_S):
        return 0.0, 0.0, 0.0
    return scale(unit(miss), -max(clearance_m - norm(miss), 0.0) / max(until_s, 0.5))


@inlined
def keep_clear(velocity: Vector, own: Own, neighbours: Neighbours, clearance_m: float) -> Vector:
    """The velocity, less whatever would close in on a neighbour faster than the braking curve allows."""
    wanted = velocity
    for _ in range(2):  # giving way to one may lead towards another
        for index in range(len(neighbours)):
            position = vector(neighbours[index].position_m)
            towards = unit(position)
            closing = dot(subtract(velocity, vector(neighbours[index].velocity_mps)), towards)
            excess = closing - braking_speed(norm(position) - clearance_m)
            excess /= 1 + (neighbours[index].age_s / 0.3) ** 2
            if excess > 0 and neighbours[index].range_known:
                velocity = subtract(velocity, scale(towards, excess))
    dodge = (0.0, 0.0, 0.0)
    for index in range(len(neighbours)):
        dodge = add(dodge, _dodge(own, neighbours[index], clearance_m))
    velocity = add(wanted, add(limited(subtract(velocity, wanted), _MAX_SWERVE_MPS), limited(dodge, _MAX_SWERVE_MPS)))
    return velocity[0], velocity[1], max(velocity[2], min(-braking_speed(own.height_m - _FLOOR_M), 0.0))
