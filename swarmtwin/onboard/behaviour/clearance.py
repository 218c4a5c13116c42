"""Keeping clear of neighbours and of the ground."""

import math

import numpy as np

from swarmtwin.foundations.arrays import BoolArray
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, add, axes_in, dot, into, limited, norm, scale, subtract, unit, vector
from swarmtwin.onboard.estimation.protocols import Neighbour, Neighbours, Own
from swarmtwin.scenario.limits import MotionBounds

_BRAKING_MPS2 = 1.5  # unless the UAV's limits allow less
_BRAKING_SHARE = 0.5  # of its limit. The rest is for the time that it takes to start, and for following the others.
_BRAKING_GAIN = 1.5  # per second; near the limit the curve is a line of this slope, which does not chatter
_RIGHT_OF_WAY = 0.7  # the share of the clearance that is kept from a neighbour that should give way
_FLOOR_M = 1.0
_ONRUSH_MPS = 2.0
_LOOKAHEAD_S = 2.5
_SOONEST_S = 0.5
_MAX_SWERVE_MPS = 1.5  # one wrong estimate must not start a stampede
_STALE_S = 0.3  # a neighbour that is unseen for this long counts half
_WILD_RANGE = 0.35  # and so does one whose range is this unsure
_ARMS_LENGTH_M = 2.0  # nearer than this, a range is urgent however unsure
_WILD_MPS = 1.0  # and a speed that is this unsure
_OWN_DOUBT = 4.0  # in the flow, a sure neighbour counts as so many of this UAV
_GRAVE_DOUBT, _MOST_NEARER = 0.12, 0.45  # shares of the range
# Measured on drawn flights: the error of a range's rate, the range at which that is doubled, and the usual doubt of a
# range from three markers and from two.
_RATE_NOISE_MPS, _RATE_DOUBLING_M = 0.15, 10.0
_USUAL_DOUBT, _USUAL_PAIR_DOUBT = 0.07, 0.15
NOBODY = np.zeros(0, bool)  # as those that yield


def braking_within(limits: MotionBounds) -> float:
    """The deceleration that a UAV may count on, in m/s²."""
    return min(_BRAKING_MPS2, _BRAKING_SHARE * limits.acceleration_mps2)


@inlined
def braking_speed(gap_m: float, braking_mps2: float) -> float:
    """The fastest approach that can still be stopped within `gap_m`. In a gap below 0 it is a retreat."""
    if gap_m * _BRAKING_GAIN**2 < braking_mps2:
        return _BRAKING_GAIN * gap_m
    return math.sqrt(2 * braking_mps2 * gap_m - (braking_mps2 / _BRAKING_GAIN) ** 2)


@inlined
def range_doubt(neighbour: Neighbour) -> float:
    """The deviation of its range, as a share of the range."""
    position = vector(neighbour.position_m)
    return math.sqrt(dot(position, into(axes_in(neighbour.covariance_m2), position))) / dot(position, position)


@inlined
def range_rate_doubt_mps(neighbour: Neighbour) -> float:
    """The deviation of its speed along the line of sight. A range in more doubt than usual has a poor rate too."""
    position = vector(neighbour.position_m)
    trouble = range_doubt(neighbour) / (_USUAL_PAIR_DOUBT if neighbour.markers == 2 else _USUAL_DOUBT)
    return _RATE_NOISE_MPS * (1 + dot(position, position) / _RATE_DOUBLING_M**2) * (1 + trouble**3)


@inlined
def _nearer_by(doubt: float) -> float:
    """The share by which it is taken to be nearer. A grave doubt comes from missing markers, which make it look far."""
    return min(doubt + 2 * max(doubt - _GRAVE_DOUBT, 0.0), _MOST_NEARER)


@inlined
def _credence(neighbour: Neighbour) -> float:
    """Stray lights can put a far UAV near for a moment. Such an estimate is unsure or stale, and counts for less."""
    doubt = range_doubt(neighbour) * min(norm(vector(neighbour.position_m)) / _ARMS_LENGTH_M, 1.0)
    return 1 / (1 + (neighbour.age_s / _STALE_S) ** 2 + (doubt / _WILD_RANGE) ** 4)


@inlined
def _sureness(neighbour: Neighbour) -> float:
    """Of its velocity."""
    return 1 / (1 + (range_rate_doubt_mps(neighbour) / _WILD_MPS) ** 2)


@inlined
def _flow(own: Own, neighbours: Neighbours) -> Vector:
    """How the swarm moves hereabouts: the mean velocity of the neighbours, each by how sure it is."""
    weights = 1 / _WILD_MPS**2 / _OWN_DOUBT
    total = scale(vector(own.velocity_mps), weights)
    for index in range(len(neighbours)):
        if neighbours[index].range_known:
            weight = 1 / (range_rate_doubt_mps(neighbours[index]) ** 2 + _WILD_MPS**2)
            total, weights = add(total, scale(vector(neighbours[index].velocity_mps), weight)), weights + weight
    return scale(total, 1 / weights)


@inlined
def _receding_mps(neighbour: Neighbour, flow: Vector) -> float:
    """Its speed along the line of sight. In doubt, it is taken to move with the flow."""
    sureness = _sureness(neighbour)
    velocity = add(scale(vector(neighbour.velocity_mps), sureness), scale(flow, 1 - sureness))
    return dot(velocity, unit(vector(neighbour.position_m)))


@inlined
def _dodge(own: Own, neighbour: Neighbour, clearance_m: float) -> Vector:
    """A sidestep from a neighbour that comes on too fast to brake for."""
    position = vector(neighbour.position_m)
    relative = subtract(vector(neighbour.velocity_mps), vector(own.velocity_mps))
    until_s = -dot(position, relative) / max(dot(relative, relative), 1e-9)
    miss = add(position, scale(relative, until_s))
    if not (neighbour.range_known and norm(relative) > _ONRUSH_MPS and 0 < until_s < _LOOKAHEAD_S):
        return 0.0, 0.0, 0.0
    urgency = _credence(neighbour) * _sureness(neighbour) / max(until_s, _SOONEST_S)
    return scale(unit(miss), -max(clearance_m - norm(miss), 0.0) * urgency)


@inlined
def _gives_way(yielding: BoolArray, index: int) -> bool:
    return index < len(yielding) and yielding[index]


@inlined
def short_of_lone_lights(velocity: Vector, neighbours: Neighbours, near_m: float, yielding: BoolArray) -> Vector:
    """The velocity, less whatever would close in on a neighbour of unknown range.

    Such a neighbour is taken to move with those whose range is known, unless they are `yielding` and so move with this
    UAV. Among those it is nearly always a far one, and then counts only if it is guessed to be within `near_m`.
    """
    flow, ranged = (0.0, 0.0, 0.0), 0
    for index in range(len(neighbours)):
        if neighbours[index].range_known and not _gives_way(yielding, index):
            flow, ranged = add(flow, vector(neighbours[index].velocity_mps)), ranged + 1
    flow = scale(flow, 1 / max(ranged, 1))
    for index in range(len(neighbours)):
        position = vector(neighbours[index].position_m)
        if not neighbours[index].range_known and (not ranged or norm(position) < near_m):
            closing = dot(velocity, unit(position)) - max(dot(flow, unit(position)), 0.0)
            velocity = subtract(velocity, scale(unit(position), max(closing, 0.0)))
    return velocity


@inlined
def keep_clear(
    velocity: Vector, own: Own, neighbours: Neighbours, clearance_m: float, braking_mps2: float, yielding: BoolArray
) -> Vector:
    """The velocity, less whatever would close in on a neighbour faster than the braking curve allows.

    Those that are `yielding` should keep clear of this UAV, and are let nearer. Were both to give way, the one that
    follows would copy the other's flight from it, and drive it on.
    """
    flow = _flow(own, neighbours)
    wanted = velocity = short_of_lone_lights(velocity, neighbours, 2 * clearance_m, yielding)
    for last_pass in (False, True):  # giving way to one may lead towards another
        for index in range(len(neighbours)):
            neighbour, gives_way = neighbours[index], _gives_way(yielding, index)
            towards = unit(vector(neighbour.position_m))
            closing = dot(velocity, towards) - _receding_mps(neighbour, flow)
            range_m = norm(vector(neighbour.position_m)) * (1 - _nearer_by(range_doubt(neighbour)))
            if gives_way:
                excess = closing - braking_speed(range_m - _RIGHT_OF_WAY * clearance_m, 2 * braking_mps2)
            else:
                excess = closing - braking_speed(range_m - clearance_m, braking_mps2)
            if excess > 0 and neighbour.range_known:
                share = _credence(neighbour) * (0.5 if gives_way and last_pass else 1.0)
                velocity = subtract(velocity, scale(towards, excess * share))
    dodge = (0.0, 0.0, 0.0)
    for index in range(len(neighbours)):
        dodge = add(dodge, _dodge(own, neighbours[index], clearance_m))
    velocity = add(wanted, add(limited(subtract(velocity, wanted), _MAX_SWERVE_MPS), limited(dodge, _MAX_SWERVE_MPS)))
    return velocity[0], velocity[1], max(velocity[2], min(-braking_speed(own.height_m - _FLOOR_M, braking_mps2), 0.0))
