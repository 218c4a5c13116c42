"""The `lloyd` behaviour: the rule-based Lloyd method of Boldrer and others (arXiv 2504.18840), at a fixed height.

The UAV keeps the part of a disc that is clear of neighbours and obstacles, and near enough to its assigned neighbours.
It flies to that cell's centroid, weighted towards the goal. When it is blocked, it sharpens the weight and turns the
goal clockwise. docs/missions.md lists the rules, and says where this code departs from them.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, boxed, record
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import Vector, dot, limited, norm, scale, store, subtract, turned, unit, vector
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.behaviour.built_in import BuiltInBehaviour
from swarmtwin.onboard.behaviour.cell import Cell, centroid_of, cut_beyond, cut_outside, depth_of, reset_cell
from swarmtwin.onboard.behaviour.detour import detour
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup, Command
from swarmtwin.onboard.behaviour.purpose import Companion, Companions, follow_companions, level, purposeful_place
from swarmtwin.onboard.estimation.protocols import Neighbours, OwnState
from swarmtwin.onboard.safety.barriers import DISTANCE_M, OBSTACLE_M, obstacle_clearance_m
from swarmtwin.onboard.safety.obstacles import Faces, FreeSpace
from swarmtwin.scenario.values import Number, Section, key

# From the lab's code. Lengths are for the default drone.
_PERIOD_S = 0.1
_SHARE = 0.95  # of the distance to a neighbour or a tree, beyond which the cell ends
_NEAR = 4.0  # times the clearance; within that, the cell ends at the clearance
_LEAST_SPREAD_M, _MOST_SPREAD_M = 1.0, 15.0
_DEPTH_M = 0.8  # how far inside the cell the centroid should be
_STILL_M, _HINDERED_M = 0.5, 1.0  # the UAV is blocked if the centroid is so near, and so far from the free one
# Our guesses.
_GAIN = 1.0  # per second, from the centroid to a velocity, and from an error of height
_WIDENING = 1.3  # of the spread, at each try
_TURN_RPS = 1.0  # of the goal while the UAV is blocked,
_RELAXING_RPS = 0.25  # and back afterwards
_ESCAPE_S = 4.0  # for so long a trapped UAV flies through the nearest free corridor, and not to its centroid


class LloydOptions(Section):
    speed_mps: Number = key(1.5, "The top speed.", gt=0, le=20)
    radius_m: Number = key(0.3, "The radius that a UAV, and a tree, is taken to have.", gt=0, le=10)
    cell_m: Number = key(6.0, "The radius of the disc that the cell is cut from.", gt=0, le=100)
    spread_m: Number = key(2.5, "The weight falls by e over this distance from the goal.", ge=0.1, le=100)
    tether_m: Number = key(
        12.0, "It stays this near to two assigned neighbours. Keep it over the spacing.", gt=0, le=1000
    )


class _State(Fields):
    speed_mps: float
    cell_m: float
    usual_spread_m: float
    tether_m: float
    size: float
    clearance_m: float  # of the safety filter, from an obstacle
    radius_m: float
    time_s: float
    height_m: float  # at the start
    spread_m: float
    turn_rad: float  # of the goal, clockwise
    escapes_until_s: float
    velocity_mps: Vector3
    cell: Cell


class _Tables(NamedTuple):
    state: Rows[_State]  # one
    is_assigned: BoolArray  # for each UAV
    companions: Companions  # likewise


class Lloyd(BuiltInBehaviour):
    """Flies to the mission's goal among trees, or follows those that seem to know it. It needs no leader."""

    Options = LloydOptions
    uses_shape = False
    seeks_goal = True
    reads_scan = True
    keeps_height = True

    def __init__(self, setup: BehaviourSetup) -> None:
        options = self.Options(**self.own_options(setup.options))
        super().__init__(setup, safe_distance_m=DISTANCE_M * setup.size)
        state = record(
            dtype_of(_State),
            speed_mps=options.speed_mps,
            cell_m=setup.sized(options, "cell_m"),
            usual_spread_m=setup.sized(options, "spread_m"),
            spread_m=setup.sized(options, "spread_m"),
            tether_m=setup.sized(options, "tether_m"),
            size=setup.size,
            clearance_m=obstacle_clearance_m(setup),
            radius_m=setup.sized(options, "radius_m"),
            height_m=math.nan,
        )
        companions = np.zeros(len(setup.shape.headings_rad), dtype_of(Companion))
        companions["unseen_s"] = math.inf
        self._tables = _Tables(boxed(state), _ring_neighbours(setup), companions)
        self._free_space = FreeSpace(OBSTACLE_M * setup.size)

    @classmethod
    def top_speed_mps(cls, options: Mapping[str, Any]) -> float:
        """Return a bound on the speed. The centroid of a whole disc lies within radius² / (4 · spread)."""
        own = cls.Options(**cls.own_options(options))
        return float(min(own.speed_mps, _GAIN * own.cell_m**2 / (4 * own.spread_m)))

    def _steer(self, time_s: float, own: OwnState, neighbours: Neighbours) -> Command:
        sensed = self._sensing.sensed
        faces = self._free_space.faces(sensed.hits_m, own, neighbours)
        goal = (math.nan, math.nan, math.nan) if sensed.goal_m is None else tuple(sensed.goal_m.tolist())
        return _command(time_s, own, neighbours, (sensed.hits_m, faces), goal, self._tables)


def _ring_neighbours(setup: BehaviourSetup) -> BoolArray:
    """Mark the two UAVs that start on either side of this one, as seen from the swarm's middle."""
    x, y, _ = (setup.shape.stages_m[0] - setup.shape.stages_m[0].mean(axis=0)).T
    ring = np.argsort(np.arctan2(y, x), kind="stable")
    place = int(np.flatnonzero(ring == setup.uav)[0])
    return np.isin(np.arange(len(ring)), ring.take([place - 1, place + 1], mode="wrap"))


@inlined
def _keep_clear(cell: Cell, towards: Vector, distance_m: float, clearance_m: float) -> None:
    is_near = distance_m < _NEAR * clearance_m
    cut_beyond(cell, towards, distance_m - clearance_m if is_near else _SHARE * distance_m)


@inlined
def _cut_cell(tables: _Tables, neighbours: Neighbours, faces: Faces) -> None:
    state = tables.state[0]
    for index in range(len(faces)):  # a tree's centre is taken to lie one radius behind its face
        _keep_clear(
            state.cell, vector(faces[index].towards), faces[index].distance_m + state.radius_m, 2 * state.radius_m
        )
    for index in range(len(neighbours)):
        position = level(vector(neighbours[index].position_m))
        _keep_clear(state.cell, unit(position), norm(position), 2 * state.radius_m)
        if tables.is_assigned[neighbours[index].uav] and neighbours[index].range_known:
            cut_outside(state.cell, position, state.tether_m)


@inlined
def _deep_centroid(state: _State, goal: Vector) -> Vector:
    """Return the centroid under the least spread that keeps it well inside the cell."""
    spread_m, centroid = state.spread_m, centroid_of(state.cell, goal, state.spread_m)
    while spread_m < _MOST_SPREAD_M * state.size and depth_of(state.cell, centroid) < _DEPTH_M * state.size:
        spread_m = min(_WIDENING * spread_m, _MOST_SPREAD_M * state.size)
        centroid = centroid_of(state.cell, goal, spread_m)
    return centroid


@inlined
def _plan(tables: _Tables, neighbours: Neighbours, faces: Faces, goal: Vector, step_s: float) -> Vector:
    state = tables.state[0]
    reset_cell(state.cell, state.cell_m)
    free = centroid_of(state.cell, goal, state.spread_m)
    _cut_cell(tables, neighbours, faces)
    centroid = _deep_centroid(state, turned(goal, math.cos(state.turn_rad), -math.sin(state.turn_rad)))
    if not norm(centroid) > 1e-6:  # the cell is empty, or the UAV is at its centroid
        return 0.0, 0.0, 0.0
    is_blocked = norm(centroid) < _STILL_M * state.size and norm(subtract(centroid, free)) > _HINDERED_M * state.size
    wanted_spread_m = min(_LEAST_SPREAD_M * state.size, state.usual_spread_m) if is_blocked else state.usual_spread_m
    state.spread_m += (wanted_spread_m - state.spread_m) * min(step_s, 1.0)
    turn_rad = state.turn_rad + step_s * (_TURN_RPS if is_blocked else -_RELAXING_RPS)
    state.turn_rad = min(max(turn_rad, 0.0), math.pi / 2)
    return limited(scale(centroid, _GAIN), state.speed_mps)


@inlined
def _is_trapped(tables: _Tables, neighbours: Neighbours, goal: Vector) -> bool:
    """Return whether the goal's whole turn has not freed it, though it is neither there nor waiting for a straggler."""
    state = tables.state[0]
    for index in range(len(neighbours)):
        position = level(vector(neighbours[index].position_m))
        is_behind = dot(position, goal) < 0 and norm(position) > state.tether_m - state.cell_m / 2
        if tables.is_assigned[neighbours[index].uav] and is_behind:
            return False
    return state.turn_rad >= math.pi / 2 and norm(goal) > state.cell_m


@direct_in_place
def _command(
    time_s: float, owns: OwnState, neighbours: Neighbours, scan: tuple[FloatArray, Faces], goal: Vector, tables: _Tables
) -> Command:
    """`goal` is NaN for a UAV that is not told it."""
    state, own = tables.state[0], owns[0]
    if math.isnan(state.height_m):
        state.height_m, state.time_s = own.height_m, time_s
    step_s = time_s - state.time_s
    if step_s > 0.9 * _PERIOD_S:  # estimates come at whole frames, and so never quite on time
        if math.isnan(goal[0]):
            follow_companions(tables.companions, own, neighbours, min(step_s, 1.0))
            goal = purposeful_place(tables.companions, own, DISTANCE_M * state.size)
        hits_m, faces = scan
        velocity = _plan(tables, neighbours, faces, level(goal), step_s)
        if _is_trapped(tables, neighbours, level(goal)):
            state.escapes_until_s, state.turn_rad = time_s + _ESCAPE_S, 0.0
        if time_s < state.escapes_until_s:
            velocity = detour(limited(level(goal), state.speed_mps), hits_m, owns, neighbours, state.clearance_m)
        store(state.velocity_mps, velocity)
        state.time_s = time_s
    return (state.velocity_mps[0], state.velocity_mps[1], _GAIN * (state.height_m - own.height_m)), 0.0
