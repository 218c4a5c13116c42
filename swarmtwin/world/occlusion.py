"""Whether something stands between a camera and a light.

PyBullet's rays decide. The tuned mode first spares it the rays whose answer is certain: a line that stays clear of
every solid by a margin is open, and one that passes deeper than that margin through a primitive is blocked. What is
left are the lines that graze an edge or meet the box around a mesh. Nothing is remembered between frames, so the
answers do not depend on which observers a process serves.
"""

from collections.abc import Sequence

import numpy as np

from swarmtwin.arrays import FloatArray, IntArray, Record, Records, layout
from swarmtwin.compiled import kernel
from swarmtwin.geometry import Vector, axes_of, dot, into, norm, store, subtract, vector
from swarmtwin.world.airframes import Body
from swarmtwin.world.flight import Flight
from swarmtwin.world.solids import GROUND, MESH, Solid, bounds_of, distance_to_bound, pierces

_MARGIN_M = 0.002  # PyBullet rounds or pads its shapes by up to a millimetre
_OPEN, _UNSURE, _BLOCKED = range(3)
_NOWHERE = (0.0, 0.0, 0.0)
_HULL = layout(first="i8", end="i8", radius="f8")  # a UAV's stretch of the airframes' solids


class Occlusion:
    def __init__(
        self, flight: Flight, bodies: Sequence[Body], obstacles: list[Solid], reach_m: float, plain: bool
    ) -> None:
        self._flight = flight
        self._reach_m = reach_m
        self._plain = plain
        self._fixed = bounds_of([*obstacles, GROUND])
        solids: list[Solid] = []
        hulls = {}
        for body in dict.fromkeys(bodies):
            hulls[body] = (len(solids), len(solids) + len(body.solids), body.radius_m + _MARGIN_M)
            solids += body.solids
        self._parts = bounds_of(solids)
        self._hulls = np.array([hulls[body] for body in bodies], _HULL)
        self._poses = flight.poses[1]

    def mark(self, observer: int, neighbours: IntArray, lines: Records) -> None:
        """Set `blocked` on an observer's sight lines, whose ends are where the flight's latest step has them."""
        unsure = _mark_certain(
            lines, observer, neighbours, self._poses, self._hulls, self._parts, self._fixed, self._reach_m, self._plain
        )
        if len(unsure):
            lines["blocked"][unsure] = self._flight.bullet.hits(_rays(lines, unsure))


@kernel
def _rays(lines: Records, chosen: IntArray) -> FloatArray:
    rays = np.empty((len(chosen), 2, 3))
    for ray in range(len(chosen)):
        store(rays[ray, 0], vector(lines[chosen[ray]].start))
        store(rays[ray, 1], vector(lines[chosen[ray]].end))
    return rays


@kernel
def _verdict(bound: Record, start: Vector, step: Vector) -> int:
    if not pierces(bound, start, step, _MARGIN_M):
        return _OPEN
    # PyBullet's rays pass out of a solid that they start in, so that case is left to it.
    if bound.shape == MESH or not pierces(bound, start, step, -_MARGIN_M) or pierces(bound, start, _NOWHERE, _MARGIN_M):
        return _UNSURE
    return _BLOCKED


@kernel
def _passes_within(start: Vector, step: Vector, per_length2: float, centre: Vector, radius: float) -> bool:
    offset = subtract(centre, start)
    along = dot(offset, step)
    share = min(max(along * per_length2, 0.0), 1.0)
    return dot(offset, offset) - share * (2 * along - share / per_length2) <= radius * radius


@kernel
def _bundle(lines: Records, first: int) -> tuple[int, float]:
    """The end of the run of lines from one camera to one UAV, and how far their ends lie from the first line's."""
    end, spread = first + 1, 0.0
    while end < len(lines) and lines[end].owner == lines[first].owner >= 0 and lines[end].camera == lines[first].camera:
        spread = max(spread, norm(subtract(vector(lines[end].end), vector(lines[first].end))))
        end += 1
    return end, spread


@kernel
def _mark_certain(
    lines: Records,
    observer: int,
    neighbours: IntArray,
    poses: Records,
    hulls: Records,
    parts: Records,
    fixed: Records,
    reach_m: float,
    plain: bool,
) -> IntArray:
    """Mark the lines that are surely blocked, and return the indices of those that need a ray."""
    verdicts = np.full(len(lines), _UNSURE if plain else _OPEN)
    here = vector(poses[observer].position)
    fixed_near = np.empty(len(fixed), np.int64)
    fixed_count = 0
    for solid in range(len(fixed)):
        if distance_to_bound(fixed[solid], here) < reach_m:
            fixed_near[fixed_count] = solid
            fixed_count += 1

    first = 0
    while first < len(lines):
        end, spread = _bundle(lines, first)
        start = vector(lines[first].start)
        middle = subtract(vector(lines[first].end), start)
        far = norm(middle) > reach_m
        for near in range(len(fixed) if far else fixed_count):
            bound = fixed[near if far else fixed_near[near]]
            if pierces(bound, start, middle, spread + _MARGIN_M):
                # A camera inside an obstacle sees nothing, though a ray would pass out of it.
                buried = bound.shape != MESH and pierces(bound, start, _NOWHERE, 0.0)
                for line in range(first, end):
                    verdict = (
                        _BLOCKED
                        if buried
                        else _OPEN
                        if plain
                        else _verdict(bound, start, subtract(vector(lines[line].end), start))
                    )
                    verdicts[line] = max(verdicts[line], verdict)
        per_length2 = 1 / max(dot(middle, middle), 1e-12)
        for near in range(0 if plain else len(neighbours) + 1):
            uav = neighbours[near] if near < len(neighbours) else observer
            if _passes_within(start, middle, per_length2, vector(poses[uav].position), hulls[uav].radius + spread):
                _judge_airframe(lines, verdicts, first, end, poses[uav], hulls[uav], parts)
        first = end

    unsure = np.empty(len(lines), np.int64)
    count = 0
    for line in range(len(lines)):
        lines[line].blocked = verdicts[line] == _BLOCKED
        if verdicts[line] == _UNSURE:
            unsure[count] = line
            count += 1
    return unsure[:count]


@kernel
def _judge_airframe(
    lines: Records, verdicts: IntArray, first: int, end: int, pose: Record, hull: Record, parts: Records
) -> None:
    axes = axes_of(pose.attitude)
    start = into(axes, subtract(vector(lines[first].start), vector(pose.position)))
    for line in range(first, end):
        step = into(axes, subtract(vector(lines[line].end), vector(lines[line].start)))
        for part in range(hull.first, hull.end):
            if verdicts[line] == _BLOCKED:
                break
            verdicts[line] = max(verdicts[line], _verdict(parts[part], start, step))
