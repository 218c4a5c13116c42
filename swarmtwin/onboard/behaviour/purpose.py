"""Where a UAV should go that is not told the goal: after those that move with purpose.

A UAV that follows flies towards the others, and one that knows where to go flies away from them. So a neighbour's
purpose is the way that it has lately made away from the middle of the swarm. The target is the neighbours' mean place,
weighted by purpose, and a little back along their way, which leaves them room. It never lies ahead of them, so a swarm
in which nobody knows a goal does not run away.
"""

import math

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, add, dot, limited, scale, store, subtract, turned, unit, vector
from swarmtwin.foundations.records import Fields, Rows, Vector3
from swarmtwin.onboard.estimation.protocols import Neighbours, Own

_PURPOSE_S = 20.0  # in which a neighbour's way is forgotten
_CLEAR_LEAD_M = 1.0  # a neighbour that has made so much more way than another counts e times as much
_VELOCITY_S = 2.0  # over which a neighbour's velocity is smoothed
_COASTING_S = 5.0  # in which a neighbour that is out of sight is taken to stop, and its weight fades


class Companion(Fields):
    """Vectors are level, and in the steady frame."""

    position_m: Vector3
    velocity_mps: Vector3
    way_m: Vector3  # that it has lately flown
    purpose_m: float
    unseen_s: float  # infinite if it was never seen


Companions = Rows[Companion]


@inlined
def level(a: Vector) -> Vector:
    return a[0], a[1], 0.0


@inlined
def follow_companions(companions: Companions, own: Own, neighbours: Neighbours, step_s: float) -> None:
    cosine, sine = math.cos(own.turned_rad), math.sin(own.turned_rad)
    own_mps, middle = turned(level(vector(own.velocity_mps)), cosine, sine), (0.0, 0.0, 0.0)
    for index in range(len(companions)):
        companion = companions[index]
        moved = scale(subtract(vector(companion.velocity_mps), own_mps), step_s)
        store(companion.position_m, add(vector(companion.position_m), moved))
        store(companion.velocity_mps, scale(vector(companion.velocity_mps), 1 - step_s / _COASTING_S))
        companion.purpose_m *= 1 - step_s / _PURPOSE_S
        way = add(vector(companion.way_m), scale(vector(companion.velocity_mps), step_s))
        store(companion.way_m, scale(way, 1 - step_s / _PURPOSE_S))
        companion.unseen_s += step_s
    for index in range(len(neighbours)):
        middle = add(middle, scale(level(vector(neighbours[index].position_m)), 1 / (len(neighbours) + 1)))
    for index in range(len(neighbours)):
        neighbour, companion = neighbours[index], companions[neighbours[index].uav]
        position, velocity = level(vector(neighbour.position_m)), level(vector(neighbour.velocity_mps))
        store(companion.position_m, turned(position, cosine, sine))
        companion.unseen_s = 0.0
        if neighbour.range_known:
            change = subtract(turned(velocity, cosine, sine), vector(companion.velocity_mps))
            store(companion.velocity_mps, add(vector(companion.velocity_mps), scale(change, step_s / _VELOCITY_S)))
            companion.purpose_m += step_s * dot(velocity, unit(subtract(position, middle)))


@inlined
def _log_weight(companion: Companion) -> float:
    return companion.purpose_m / _CLEAR_LEAD_M - companion.unseen_s / _COASTING_S


@inlined
def purposeful_place(companions: Companions, own: Own, room_m: float) -> Vector:
    """Return the target in the level frame. A UAV that is within `room_m` of it, or has seen nobody, stays."""
    greatest, total, place = -math.inf, 1e-9, (0.0, 0.0, 0.0)
    for index in range(len(companions)):
        greatest = max(greatest, _log_weight(companions[index]))
    for index in range(len(companions) if greatest > -math.inf else 0):
        weight = math.exp(_log_weight(companions[index]) - greatest)
        behind = subtract(vector(companions[index].position_m), limited(vector(companions[index].way_m), room_m))
        total, place = total + weight, add(place, scale(behind, weight))
    place = scale(place, 1 / total)
    return turned(subtract(place, limited(place, room_m)), math.cos(own.turned_rad), -math.sin(own.turned_rad))
