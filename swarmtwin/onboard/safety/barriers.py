"""The safety filter. Neighbours, obstacles and the ground allow only velocities from which the UAV can still brake.

    gap = range − safe distance − z · σ
    closing speed ≤ share · (√(2 · a · gap + (a · T)²) − a · T)

At that speed, flying on for the delay T and then braking at a uses up just the gap. The share is ½ towards a peer,
which does the same, and 1 towards a leader. It is ½ for the ground and for obstacles too, since neighbours may take up
the airframe's jerk just then.
"""

import math
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, boxed, record
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import Vector, add, dot, limited, norm, scale, store, subtract, turned, unit, vector
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup
from swarmtwin.onboard.estimation.protocols import Neighbour, Neighbours, Own, OwnState, range_variance_of
from swarmtwin.onboard.safety.obstacles import MAX_FACES, Faces, FreeSpace
from swarmtwin.onboard.safety.programme import HALF_SPACE, HalfSpaces, safest_velocity
from swarmtwin.onboard.safety.unseen import (
    FORGOTTEN_S,
    RANGED,
    Ranged,
    direction_of,
    is_fresh,
    predict_ranged,
    rate_of,
    see_ranged,
    take_range,
)
from swarmtwin.onboard.vehicle import MeasuredRanges
from swarmtwin.scenario.onboard import Safety

DISTANCE_M = 1.8  # between the centres of two default drones
OBSTACLE_M = DISTANCE_M / 2  # from its centre to an obstacle
_SPACING_SHARE = 0.6  # a distance that is not given is no more than this share of the way to the nearest place
_FLOOR_M = 1.0
_OBSTACLE_GIVE = 0.25  # when not all barriers can hold, a neighbour's gives way more, since the neighbour can too
_FINDING_S = 2.0  # in which a retreat shows where an unseen neighbour is, while that comes nearer
_FAINT = 0.05  # a direction that is shorter than this says nothing
_ESCAPE_MPS = 1.5  # how much faster than it wants, or than its neighbours fly, a UAV may be sent away
_UNSURE_MARGIN_M = 1.4  # with a margin this wide, a neighbour's rate counts half
_IN_SIGHT_S = 0.3  # a neighbour that is unseen for longer has left the view
_STRAYING_MPS = 0.3  # how fast the margin to it then grows,
_MEMORY_S = 5.0  # and for how long it is remembered
_REMEMBERED = 12  # the nearest so many
_OTHER_BARRIERS = 2 * _REMEMBERED + MAX_FACES + 1  # beside those of the neighbours in sight


class _State(Fields):
    distance_m: float
    obstacle_m: float
    z: float
    braking_mps2: float
    delay_s: float
    floor_m: float
    top_speed_mps: float
    time_s: float
    barriers: int
    avoids_neighbours: bool


class _LastSeen(Fields):
    """Vectors are in the steady frame."""

    uav: int
    position_m: Vector3
    velocity_mps: Vector3
    margin_m: float
    age_s: float


class _Tables(NamedTuple):
    state: Rows[_State]  # one
    memory: Rows[_LastSeen]
    ranged: Rows[Ranged]
    leads: BoolArray  # for each UAV
    spaces: HalfSpaces


def obstacle_clearance_m(setup: BehaviourSetup) -> float:
    return (setup.safety or Safety()).obstacle_m or OBSTACLE_M * setup.size


class SafetyFilter:
    """Guards one UAV. Without UWB it is blind to a UAV that was never seen, and it cannot outrun a leader."""

    def __init__(self, setup: BehaviourSetup, distance_m: float | None = None, avoids_neighbours: bool = True) -> None:
        """`distance_m` is the behaviour's own wish, if it has one and `control.safety` gives none."""
        limits, safety, stages_m = setup.limits, setup.safety or Safety(), setup.shape.stages_m
        usual_m = min(
            DISTANCE_M * setup.size if distance_m is None else distance_m,
            _SPACING_SHARE * setup.shape.spacing_m(setup.uav),
        )
        braking_mps2 = min(limits.acceleration_mps2, limits.vertical_acceleration_mps2)
        delay_s = setup.delay_s + braking_mps2 / (2 * min(limits.jerk_mps3, limits.vertical_jerk_mps3))
        top_speed_mps = limits.speed_mps
        if setup.lidar:  # it must be able to stop for what is just out of the lidar's range
            gap_m = max(setup.lidar.range_m - obstacle_clearance_m(setup), 0.0)
            stoppable_mps = closing_limit_mps(gap_m, float(braking_mps2), delay_s + 1 / setup.lidar.rate_hz)
            top_speed_mps = min(top_speed_mps, stoppable_mps)
        state = record(
            dtype_of(_State),
            distance_m=safety.distance_m or usual_m,
            obstacle_m=obstacle_clearance_m(setup),
            avoids_neighbours=avoids_neighbours,
            z=safety.z,
            braking_mps2=braking_mps2,
            delay_s=delay_s,
            floor_m=min(_FLOOR_M * setup.size, max(stages_m[:, setup.uav, 2].min(), 0.0)),
            top_speed_mps=top_speed_mps,
        )
        memory = np.zeros(_REMEMBERED, dtype_of(_LastSeen))
        memory["uav"], memory["age_s"] = -1, _MEMORY_S
        leads = np.isin(np.arange(stages_m.shape[1]), setup.leaders)
        ranged = np.zeros(_REMEMBERED, RANGED)
        ranged["ranged_s"] = -math.inf
        self._tables = _Tables(boxed(state), memory, ranged, leads, np.zeros(0, HALF_SPACE))
        self._free_space = FreeSpace(OBSTACLE_M * setup.size)
        self._vehicle = setup.vehicle

    def filtered(self, time_s: float, own: OwnState, neighbours: Neighbours, wanted: Vector) -> Vector:
        """Return the safe velocity that is nearest to `wanted`, a tuple of floats. Call it for each estimate."""
        if len(neighbours) + _OTHER_BARRIERS > len(self._tables.spaces):
            self._tables = self._tables._replace(spaces=np.zeros(2 * len(neighbours) + _OTHER_BARRIERS, HALF_SPACE))
        vehicle, sensed = self._vehicle, self._vehicle.sensed
        faces = self._free_space.faces(sensed.hits_m, own, neighbours)
        velocity, change_mps = _filtered(time_s, own, neighbours, (faces, sensed.ranges), wanted, self._tables)
        vehicle.safety_change_mps = max(vehicle.safety_change_mps, change_mps)  # a command may pass two filters
        return velocity


@inlined
def closing_limit_mps(gap_m: float, braking_mps2: float, delay_s: float) -> float:
    """Return the fastest approach that can be stopped within the gap. In a gap below 0 it is a retreat."""
    lag_mps = braking_mps2 * delay_s
    return math.sqrt(max(2 * braking_mps2 * gap_m + lag_mps**2, 0.0)) - lag_mps


@inlined
def add_barrier(tables: _Tables, towards: Vector, gap_m: float, receding_mps: float, share: float) -> None:
    """Limit the approach to something in the direction `towards`, which moves that way at `receding_mps`."""
    state = tables.state[0]
    space = tables.spaces[state.barriers]
    store(space.normal, towards)
    space.limit_mps = receding_mps + share * closing_limit_mps(gap_m, state.braking_mps2, state.delay_s)
    space.give = 1.0
    state.barriers += 1


@inlined
def _avoid(tables: _Tables, own: Own, uav: int, position: Vector, velocity: Vector, margin_m: float) -> None:
    """Add a neighbour's barrier. The closing speed is counted from a velocity that both can agree on.

    That is the neighbour's own, but for two cases. If it draws away, it is only half believed, since following a false
    velocity would be a charge at it. A peer that comes nearer brakes too, so it is met halfway: were each to copy the
    other in full, they would push a wave through the swarm. The less sure the range, the less its rate counts.
    """
    towards, range_m, leads = unit(position), norm(position), tables.leads[uav]
    own_mps = dot(vector(own.velocity_mps), towards)
    its_mps = own_mps + (dot(velocity, towards) - own_mps) / (1 + (margin_m / _UNSURE_MARGIN_M) ** 2)
    receding_mps = min((its_mps + own_mps) / 2, its_mps if leads else max(its_mps, 0.0))
    gap_m = range_m - tables.state[0].distance_m - min(margin_m, range_m / 2)
    add_barrier(tables, towards, gap_m, receding_mps, 1.0 if leads else 0.5)


@inlined
def _flow(own: Own, neighbours: Neighbours) -> Vector:
    """Return the mean velocity of the neighbours, the near ones first, or this UAV's own if it sees none."""
    total, weights = scale(vector(own.velocity_mps), 1e-3), 1e-3
    for index in range(len(neighbours)):
        weight = neighbours[index].range_known / (1 + norm(vector(neighbours[index].position_m)) ** 2)
        total, weights = add(total, scale(vector(neighbours[index].velocity_mps), weight)), weights + weight
    return scale(total, 1 / weights)


@inlined
def _remember(memory: Rows[_LastSeen], neighbour: Neighbour, margin_m: float, cosine: float, sine: float) -> None:
    """It takes its own place in the memory, or else that of a farther or a forgotten one."""
    place, farthest_m = -1, norm(vector(neighbour.position_m))
    for index in range(len(memory)):
        range_m = norm(vector(memory[index].position_m)) if memory[index].age_s < _MEMORY_S else 1e9
        range_m = math.inf if memory[index].uav == neighbour.uav else range_m
        if range_m > farthest_m:
            place, farthest_m = index, range_m
    if place >= 0:
        last = memory[place]
        last.uav, last.margin_m, last.age_s = neighbour.uav, margin_m, neighbour.age_s
        store(last.position_m, turned(vector(neighbour.position_m), cosine, sine))
        store(last.velocity_mps, turned(vector(neighbour.velocity_mps), cosine, sine))


@inlined
def _coast(memory: Rows[_LastSeen], own_mps: Vector, flow_mps: Vector, step_s: float) -> None:
    """Move the remembered neighbours on. Within about a second, each is taken to fly as those in sight do."""
    for index in range(len(memory)):
        last = memory[index]
        velocity = scale(add(vector(last.velocity_mps), scale(flow_mps, step_s)), 1 / (1 + step_s))
        store(last.velocity_mps, velocity)
        store(last.position_m, add(vector(last.position_m), scale(subtract(velocity, own_mps), step_s)))
        last.margin_m += _STRAYING_MPS * step_s
        last.age_s += step_s


@inlined
def _follow_ranges(
    tracks: Rows[Ranged], ranges: MeasuredRanges, own: Own, neighbours: Neighbours, time_s: float, step_s: float
) -> None:
    cosine, sine = math.cos(own.turned_rad), math.sin(own.turned_rad)
    own_mps = turned(vector(own.velocity_mps), cosine, sine)
    for index in range(len(tracks)):
        if time_s - tracks[index].ranged_s < FORGOTTEN_S:
            predict_ranged(tracks[index], own_mps, step_s)
    for index in range(len(ranges)):
        take_range(tracks, ranges[index], own_mps, time_s)
    for index in range(len(tracks)):
        track = tracks[index]
        track.is_seen = False
        for each in range(len(neighbours) * (time_s - track.ranged_s < FORGOTTEN_S)):
            neighbour = neighbours[each]
            if neighbour.uav == track.uav and neighbour.age_s < _IN_SIGHT_S:
                see_ranged(track, turned(unit(vector(neighbour.position_m)), cosine, sine), own_mps)


@inlined
def _avoid_ranged(tables: _Tables, own: Own, track: Ranged, wanted: Vector) -> None:
    """Add the barrier of a neighbour that only UWB follows. While its direction is unknown, it is taken to be ahead."""
    cosine, sine = math.cos(own.turned_rad), math.sin(own.turned_rad)
    own_mps = vector(own.velocity_mps)
    ahead = unit(add((wanted[0], wanted[1], 0.0), (_FAINT, 0.0, 0.0)))
    towards = unit(add(turned(direction_of(track), cosine, -sine), scale(ahead, _FAINT)))
    rate_mps = rate_of(track, turned(own_mps, cosine, sine))
    lost_m = _FINDING_S * max(-rate_mps, 0.0) * max(1 - norm(direction_of(track)), 0.0)
    margin_m = tables.state[0].z * math.sqrt(track.covariance[0, 0] + track.bias_m**2)
    position = scale(towards, max(track.state[0] - lost_m, track.state[0] / 4))
    _avoid(tables, own, track.uav, position, scale(towards, dot(towards, own_mps) + rate_mps), margin_m)


@inlined
def _avoid_neighbours(tables: _Tables, own: Own, neighbours: Neighbours, wanted: Vector) -> None:
    """Add a barrier for each neighbour: by its estimate, or else by its ranges, or else by where it was last seen."""
    state, memory, ranged = tables.state[0], tables.memory, tables.ranged
    cosine, sine = math.cos(own.turned_rad), math.sin(own.turned_rad)
    for index in range(len(neighbours)):
        neighbour = neighbours[index]
        margin_m = state.z * math.sqrt(range_variance_of(neighbour))
        _avoid(tables, own, neighbour.uav, vector(neighbour.position_m), vector(neighbour.velocity_mps), margin_m)
        if neighbour.range_known and neighbour.age_s < _IN_SIGHT_S:
            _remember(memory, neighbour, margin_m, cosine, sine)
    for index in range(len(ranged)):
        if is_fresh(ranged[index], state.time_s) and not ranged[index].is_seen:
            _avoid_ranged(tables, own, ranged[index], wanted)
            for each in range(len(memory)):
                if memory[each].uav == ranged[index].uav:
                    memory[each].age_s = _MEMORY_S
    for index in range(len(memory)):
        last = memory[index]
        if _IN_SIGHT_S < last.age_s < _MEMORY_S:
            position = turned(vector(last.position_m), cosine, -sine)
            velocity = turned(vector(last.velocity_mps), cosine, -sine)
            _avoid(tables, own, last.uav, position, velocity, last.margin_m)


@direct_in_place
def _filtered(
    time_s: float,
    owns: OwnState,
    neighbours: Neighbours,
    sensed: tuple[Faces, MeasuredRanges],
    wanted: Vector,
    tables: _Tables,
) -> tuple[Vector, float]:
    """Return the safe velocity, and by how much it differs from the wanted one."""
    state, own, step_s = tables.state[0], owns[0], time_s - tables.state[0].time_s
    faces, ranges = sensed
    cosine, sine = math.cos(own.turned_rad), math.sin(own.turned_rad)
    wanted = limited(wanted, state.top_speed_mps)
    flow = _flow(own, neighbours)
    _coast(tables.memory, turned(vector(own.velocity_mps), cosine, sine), turned(flow, cosine, sine), step_s)
    _follow_ranges(tables.ranged, ranges, own, neighbours, time_s, step_s)
    state.time_s, state.barriers = time_s, 0

    add_barrier(tables, (0.0, 0.0, -1.0), own.height_m - state.floor_m, 0.0, 0.5)
    tables.spaces[0].give = 0.0
    for index in range(len(faces)):
        add_barrier(tables, vector(faces[index].towards), faces[index].distance_m - state.obstacle_m, 0.0, 0.5)
        tables.spaces[state.barriers - 1].give = _OBSTACLE_GIVE
    if state.avoids_neighbours:
        _avoid_neighbours(tables, own, neighbours, wanted)
    top_speed_mps = min(max(norm(wanted), norm(flow)) + _ESCAPE_MPS, state.top_speed_mps + 1e-6)
    safe = safest_velocity(wanted, tables.spaces[: state.barriers], top_speed_mps)
    return safe, norm(subtract(safe, wanted))
