"""How well the swarm flies: against its paths, against its shape, and among itself."""

import math
from collections.abc import Sequence

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Record, Records, layout
from swarmtwin.foundations.compiled import direct, direct_in_place, inlined
from swarmtwin.foundations.geometry import (
    Poses,
    add,
    axes_of,
    cross,
    dot,
    heading_of,
    norm,
    scale,
    store,
    subtract,
    turned,
    vector,
)
from swarmtwin.onboard.behaviour.shape import Shape
from swarmtwin.physical.world.airframes import Body
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.groups import label_groups
from swarmtwin.scoring.near_misses import NearMisses

FLIGHT_CHECK_HZ = 30
FLIGHT = layout(
    time_s="f8",
    path_error_m="f4",  # RMS over the UAVs that fly a path, or NaN
    worst_path_error_m="f4",
    worst_uav="i4",
    formation_error_m="f4",  # RMS after the best shift and turn, or NaN without a shape
    separation_m="f4",  # of the closest pair
    uav="i4",
    other="i4",
    groups="i4",  # of UAVs that are linked by distances within the scoring range
    stray="i4",  # a UAV of the smallest group, or -1 if there is only one
    stray_position_m=("f4", 3),
    leader_error_m="f4",  # RMS over the followers, with the shape pinned to the leaders, or NaN
    near_misses="i4",  # that began since the row before
    arrived="f4",  # the share of the UAVs with power that are within the mission's radius, or 0
    last_uav="i4",  # the one of them that is farthest from the goal,
    last_distance_m="f4",  # and its distance
    survivor_error_m="f4",  # `formation_error_m` and `groups` among the UAVs that have power
    survivor_groups="i4",
)


class FlightJudge:
    def __init__(self, settings: Settings, shape: Shape, bodies: Sequence[Body] = (), uses_shape: bool = True) -> None:
        """A swarm that `uses_shape` is judged against its places, and any other only against its leaders."""
        self._range_m = float(settings.scoring.range_m)
        self._on_paths = np.setdiff1d(np.arange(settings.swarm.count), settings.followers)
        self._shape = shape if settings.control.closed_loop else None
        self._has_shape = uses_shape and settings.swarm.count > 1
        self._followers = np.array(settings.followers, np.int64)
        self._turns_with_path = settings.swarm.formation.turn_with_path
        self._near_misses = NearMisses(bodies)
        self._losses_s = np.array(settings.power_losses_s)
        self._first_loss_s = self._losses_s.min()
        self._mission = settings.mission
        self._row = np.zeros(1, FLIGHT)
        self._rows = bytearray()
        self.misplacements_m = np.zeros(settings.swarm.count)  # each UAV's distance from its place in the shape

    def watch(self, time_s: float, poses: Records, goals: Records) -> None:
        planned = goals["position"].copy()
        wanted = self._shape.places_m(time_s) if self._shape else planned
        self._row["time_s"] = time_s
        _measure_paths(self._row, poses, planned, self._on_paths)
        _measure_swarm(self._row, poses, wanted, self._range_m, self.misplacements_m)
        if not self._has_shape:
            self._row["formation_error_m"] = np.nan
        self._row["leader_error_m"] = self._leader_error_m(poses, goals, wanted)
        self._row["near_misses"] = self._near_misses.begun(poses[1], self._row["separation_m"][0])
        self._judge_survivors(time_s, poses, wanted)
        self._rows += self._row.tobytes()

    def _judge_survivors(self, time_s: float, poses: Records, wanted: FloatArray) -> None:
        row = among_survivors = self._row
        if time_s >= self._first_loss_s:
            alive, among_survivors = time_s < self._losses_s, np.zeros(1, FLIGHT)
            poses = np.ascontiguousarray(poses[:, alive])
            if alive.any():
                _measure_swarm(among_survivors, poses, wanted[alive], self._range_m, np.zeros(alive.sum()))
        has_shape = self._has_shape and poses.size
        row["survivor_error_m"] = among_survivors["formation_error_m"] if has_shape else np.nan
        row["survivor_groups"] = among_survivors["groups"]
        if self._mission and poses.size:
            distances_m = np.linalg.norm(poses["position"][1] - self._mission.goal_m, axis=1)
            row["arrived"], row["last_distance_m"] = (distances_m <= self._mission.radius_m).mean(), distances_m.max()
            row["last_uav"] = np.flatnonzero(time_s < self._losses_s)[distances_m.argmax()]

    def _leader_error_m(self, poses: Records, goals: Records, wanted: FloatArray) -> float:
        if not (self._shape and len(self._followers) and len(self._on_paths)):
            return math.nan
        if not self._has_shape:
            positions = poses["position"][1]
            return math.dist(positions[self._followers].mean(axis=0), positions[self._on_paths].mean(axis=0))
        leader, turn = self._on_paths[0], 0.0
        if self._turns_with_path:
            turn = heading_of(axes_of(goals["attitude"][leader])) - self._shape.headings_rad[leader]
        return _pinned_error_m(poses, wanted, float(turn), self._on_paths, self._followers)

    def take(self) -> Records:
        rows, self._rows = self._rows, bytearray()
        return np.frombuffer(rows, FLIGHT)


@inlined
def _fit_shape(poses: Records, wanted: FloatArray, misplacements_m: FloatArray) -> float:
    """The RMS distance from the shape, once that is shifted and turned about the vertical to fit best."""
    middle, wanted_middle, count = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), len(wanted)
    for uav in range(count):
        middle = add(middle, scale(vector(poses[uav].position), 1 / count))
        wanted_middle = add(wanted_middle, scale(vector(wanted[uav]), 1 / count))
    along = across = squares = 0.0
    for uav in range(count):
        a, b = subtract(vector(wanted[uav]), wanted_middle), subtract(vector(poses[uav].position), middle)
        along, across = along + a[0] * b[0] + a[1] * b[1], across + cross(a, b)[2]
    angle = math.atan2(across, along)
    for uav in range(count):
        place = turned(subtract(vector(wanted[uav]), wanted_middle), math.cos(angle), math.sin(angle))
        misplacements_m[uav] = norm(subtract(subtract(vector(poses[uav].position), middle), place))
        squares += misplacements_m[uav] ** 2
    return math.sqrt(squares / count)


@inlined
def _find_closest(row: Record, poses: Records) -> None:
    least = np.inf
    for uav in range(len(poses)):
        for other in range(uav):
            apart = subtract(vector(poses[uav].position), vector(poses[other].position))
            if dot(apart, apart) < least:
                least, row.uav, row.other = dot(apart, apart), other, uav
    row.separation_m = math.sqrt(least)


@inlined
def _count_groups(row: Record, poses: Records, labels: IntArray, sizes: IntArray) -> None:
    for label in labels:
        sizes[label] += 1
    row.groups, stray = 0, len(poses) - 1
    for uav in range(len(poses)):
        row.groups += sizes[uav] > 0
        stray = uav if 0 < sizes[uav] < sizes[stray] else stray
    row.stray = stray if row.groups > 1 else -1
    store(row.stray_position_m, scale(vector(poses[stray].position), row.groups > 1))


@direct_in_place
def _measure_paths(rows: Records, poses: Poses, planned: FloatArray, on_paths: IntArray) -> None:
    row, squares = rows[0], 0.0
    row.worst_path_error_m, row.worst_uav = 0.0, -1
    for uav in on_paths:
        error_m = norm(subtract(vector(poses[1, uav].position), vector(planned[uav])))
        squares += error_m**2
        if error_m > row.worst_path_error_m:
            row.worst_path_error_m, row.worst_uav = error_m, uav
    row.path_error_m = math.sqrt(squares / len(on_paths))


@direct
def _measure_swarm(
    rows: Records, poses: Poses, wanted: FloatArray, range_m: float, misplacements_m: FloatArray
) -> None:
    row = rows[0]
    row.formation_error_m = _fit_shape(poses[1], wanted, misplacements_m)
    _find_closest(row, poses[1])
    labels = np.empty(len(wanted), np.int64)
    label_groups(poses[1]["position"], range_m, labels)
    _count_groups(row, poses[1], labels, np.zeros(len(wanted), np.int64))


@direct_in_place
def _pinned_error_m(poses: Poses, wanted: FloatArray, turn: float, leaders: IntArray, followers: IntArray) -> float:
    """The followers' RMS distance from the shape, once that is turned by `turn` and shifted onto the leaders."""
    cosine, sine, shift, squares = math.cos(turn), math.sin(turn), (0.0, 0.0, 0.0), 0.0
    for uav in leaders:
        off = subtract(vector(poses[1, uav].position), turned(vector(wanted[uav]), cosine, sine))
        shift = add(shift, scale(off, 1 / len(leaders)))
    for uav in followers:
        off = subtract(vector(poses[1, uav].position), turned(vector(wanted[uav]), cosine, sine))
        squares += norm(subtract(off, shift)) ** 2
    return math.sqrt(squares / len(followers))
