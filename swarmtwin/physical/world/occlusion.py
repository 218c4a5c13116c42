"""Whether something stands between a camera and a light.

PyBullet's rays decide. The tuned mode first spares it the rays whose answer is certain: a line that stays clear of
every solid by a margin is open, and one that passes deeper than that margin through a primitive is blocked. What is
left are the lines that graze an edge or meet the box around a mesh. Nothing is remembered between frames, so the
answers do not depend on which observers a process serves.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray, Records, layout
from swarmtwin.foundations.compiled import direct_in_place, inlined, wide
from swarmtwin.foundations.geometry import Pose, Vector, add, axes_of, dot, into, norm, scale, store, subtract, vector
from swarmtwin.foundations.records import Fields, Vector3, dtype_of
from swarmtwin.physical.world.airframes import Body
from swarmtwin.physical.world.flight import Flight
from swarmtwin.physical.world.solids import (
    GROUND,
    MESH,
    Bound,
    Bounds,
    Solid,
    bounds_of,
    clip_to_slab,
    distance_to_bound,
    pierces,
)

# PyBullet's rays may hit a solid that they pass within a millimetre. On another UAV so thin a rim is a negligible
# angle, and in a regular formation many lines graze one, so there the margin is finer.
_MARGIN_M = 1e-3
_FINE_MARGIN_M = 5e-5
_OPEN, _UNSURE, _BLOCKED = range(3)
_NOWHERE = (0.0, 0.0, 0.0)
_ROUNDING_M = 0.01  # far more than single precision loses within a UAV's reach


class _Hull(Fields):
    """A UAV's stretch of the airframes' parts, and the sphere and the box around them."""

    first: int
    end: int
    radius: float
    centre: Vector3
    extent: Vector3


_HULL = dtype_of(_Hull)


_SETUP = layout(reach_m="f8", plain="?")
_Lines = Records  # sight lines, of which only the ends, the owner and what blocks them matter here


class _Solids(NamedTuple):
    setup: Records  # one row of _SETUP
    poses: Records  # of the flight's latest step
    hulls: Records
    parts: Bounds
    fixed: Bounds


class _WorkingSpace(NamedTuple):
    spheres: FloatArray  # (4, UAVs): x, y, z and radius of those near, the observer last
    passed: BoolArray  # whether a bundle passes each of them
    hit: IntArray  # those that it does
    fixed_near: IntArray
    outcomes: IntArray  # of each line
    unsure: IntArray  # the lines left for a ray,
    rays: FloatArray  # and their starts and ends, (2, lines, 3)


def _working_space(uavs: int, fixed: int, lines: int) -> _WorkingSpace:
    lists = (np.empty(count, np.int64) for count in (uavs + 1, fixed, lines, lines))
    return _WorkingSpace(np.empty((4, uavs), np.float32), np.empty(uavs, np.bool_), *lists, np.empty((2, lines, 3)))  # type: ignore[call-arg, arg-type]


class Occlusion:
    def __init__(
        self, flight: Flight, bodies: Sequence[Body], obstacles: list[Solid], reach_m: float, plain: bool
    ) -> None:
        self._bullet = flight.bullet
        self._lines: Records = None
        hulls, all_parts = {}, bounds_of([])
        for body in dict.fromkeys(bodies):
            parts, first = bounds_of(body.solids), len(all_parts)
            low, high = (parts["centre"] - parts["extent"]).min(axis=0), (parts["centre"] + parts["extent"]).max(axis=0)
            hulls[body] = (first, first + len(parts), body.radius_m + _ROUNDING_M, (low + high) / 2, (high - low) / 2)
            all_parts = np.append(all_parts, parts)
        setup, each_hull = np.array([(reach_m, plain)], _SETUP), np.array([hulls[body] for body in bodies], _HULL)
        self._solids = _Solids(setup, flight.poses[1], each_hull, all_parts, bounds_of([*obstacles, GROUND]))

    def mark(self, observer: int, neighbours: IntArray, lines: _Lines, ends: IntArray) -> None:
        """Set `blocked` on an observer's first `ends[-1]` sight lines, as the flight's latest step has them."""
        if lines is not self._lines:
            self._lines, self._blocked, self._past_uavs = lines, lines["blocked"].data, lines["past_uavs"].data
            self._space = _working_space(len(self._solids.hulls), len(self._solids.fixed), len(lines))
        if count := _mark_certain(self._solids, lines, ends, observer, neighbours, self._space):
            unsure, (starts, targets) = self._space.unsure[:count].tolist(), self._space.rays[:, :count].tolist()
            for line, start, target, hit in zip(
                unsure, starts, targets, self._bullet.hits(starts, targets), strict=True
            ):
                self._blocked[line] = hit and (
                    not self._past_uavs[line] or self._bullet.hits([start], [target], True)[0]
                )


@inlined
def _past_solid(bound: Bound, start: Vector, step: Vector, margin: float) -> int:
    if not pierces(bound, start, step, margin):
        return _OPEN
    # PyBullet's rays pass out of a solid that they start in, so that case is left to it.
    if bound.shape == MESH or not pierces(bound, start, step, -margin) or pierces(bound, start, _NOWHERE, margin):
        return _UNSURE
    return _BLOCKED


@inlined
def _past_airframe(hull: _Hull, parts: Bounds, start: Vector, step: Vector) -> int:
    """In the airframe's own frame. Only the parts beside the stretch of line within its box are tried."""
    enter, leave = 0.0, 1.0
    for axis in (2, 1, 0):
        offset, half = start[axis] - hull.centre[axis], hull.extent[axis] + _ROUNDING_M / 5
        enter, leave = clip_to_slab(enter, leave, offset, step[axis], half)
        if enter > leave:
            return _OPEN
    middle, half_step = add(start, scale(step, (enter + leave) / 2)), scale(step, (leave - enter) / 2)
    margin = _MARGIN_M if norm(start) <= hull.radius else _FINE_MARGIN_M
    outcome = _OPEN
    for index in range(hull.first, hull.end):
        part, gap = parts[index], -np.inf
        for axis in range(3):
            gap = max(gap, abs(middle[axis] - part.centre[axis]) - abs(half_step[axis]) - part.extent[axis])
        if gap <= margin:
            outcome = max(outcome, _past_solid(part, start, step, margin))
            if outcome == _BLOCKED:
                break
    return outcome


@inlined
def _test_airframe(bundle: _Lines, outcomes: IntArray, pose: Pose, hull: _Hull, parts: Bounds) -> bool:
    """Returns whether any line of the bundle is left unblocked."""
    axes, start = axes_of(pose.attitude), vector(bundle[0].start)
    local_start = into(axes, subtract(start, vector(pose.position)))
    any_left = False
    for line in range(len(bundle)):
        if outcomes[line] != _BLOCKED:
            step = into(axes, subtract(vector(bundle[line].end), start))
            outcomes[line] = max(outcomes[line], _past_airframe(hull, parts, local_start, step))
            any_left |= outcomes[line] != _BLOCKED
    return any_left


@inlined
def _test_fixed(bundle: _Lines, outcomes: IntArray, bound: Bound) -> None:
    start = vector(bundle[0].start)
    # A camera inside an obstacle sees nothing, though a ray would pass out of it.
    buried = bound.shape != MESH and pierces(bound, start, _NOWHERE, 0.0)
    for line in range(len(bundle)):
        outcome = (
            _BLOCKED if buried else _past_solid(bound, start, subtract(vector(bundle[line].end), start), _MARGIN_M)
        )
        outcomes[line] = max(outcomes[line], outcome)


@inlined
def _bundle_end(lines: _Lines, first: int) -> tuple[int, float]:
    """The end of the run of lines from one camera to one UAV, and how far their ends lie from the first line's."""
    end, spread2 = first + 1, 0.0
    while end < len(lines) and lines[end].owner == lines[first].owner >= 0 and lines[end].camera == lines[first].camera:
        apart = subtract(vector(lines[end].end), vector(lines[first].end))
        end, spread2 = end + 1, max(spread2, dot(apart, apart))
    return end, math.sqrt(spread2)


@inlined
def _list_flagged(flags: BoolArray, listed: IntArray) -> int:
    """Without a branch, which would be guessed wrong at every flag."""
    count = np.uint32(0)
    for index in range(len(flags)):
        listed[count] = index
        count = np.uint32(count + flags[index])
    return wide(count)


@inlined
def _flag_spheres(spheres: FloatArray, start: Vector, step: Vector, spread: float, flags: BoolArray) -> None:
    """Flag the spheres that a segment passes within `spread` of. The loop vectorises."""
    length = norm(step)
    x, y, z = np.float32(start[0]), np.float32(start[1]), np.float32(start[2])
    dx, dy, dz = np.float32(step[0] / length), np.float32(step[1] / length), np.float32(step[2] / length)
    for index in range(len(flags)):
        a, b, c = spheres[0, index] - x, spheres[1, index] - y, spheres[2, index] - z
        along = min(max(a * dx + b * dy + c * dz, np.float32(0)), np.float32(length))
        a, b, c, reach = a - along * dx, b - along * dy, c - along * dz, spheres[3, index] + np.float32(spread)
        flags[index] = a * a + b * b + c * c <= reach * reach


@direct_in_place
def _mark_certain(
    solids: _Solids, room: _Lines, ends: IntArray, observer: int, neighbours: IntArray, space: _WorkingSpace
) -> int:
    """Mark the lines that are surely blocked. List those that are left for a ray, and return their number."""
    (setups, poses, hulls, parts, fixed), (spheres, flags, hit, fixed_near, outcomes, unsure, rays) = solids, space
    lines, passed, reach_m, plain = room[: ends[-1]], flags[: len(neighbours) + 1], setups[0].reach_m, setups[0].plain
    here = vector(poses[observer].position)
    for near in range(len(passed)):
        uav = neighbours[near] if near < len(neighbours) else observer
        spheres[0, near], spheres[1, near], spheres[2, near] = subtract(vector(poses[uav].position), here)
        spheres[3, near] = hulls[uav].radius
    fixed_count = 0
    for solid in range(len(fixed)):
        fixed_near[fixed_count] = solid
        fixed_count += distance_to_bound(fixed[solid], here) < reach_m

    for line in range(len(lines)):
        outcomes[line] = _UNSURE if plain else _OPEN
    first = 0
    while first < len(lines):
        end, spread = _bundle_end(lines, first)
        bundle, its_outcomes, start = lines[first:end], outcomes[first:end], vector(lines[first].start)
        step = subtract(vector(lines[first].end), start)
        far = norm(step) > reach_m
        for near in range(len(fixed) if far else fixed_count):
            bound = fixed[near if far else fixed_near[near]]
            # The plain mode only asks whether the camera is buried.
            if pierces(bound, start, _NOWHERE if plain else step, 0.0 if plain else spread + _MARGIN_M):
                _test_fixed(bundle, its_outcomes, bound)
        if not (plain or lines[first].past_uavs):
            _flag_spheres(spheres, subtract(start, here), step, spread, passed)
            for each in range(_list_flagged(passed, hit)):
                uav = neighbours[hit[each]] if hit[each] < len(neighbours) else observer
                if not _test_airframe(bundle, its_outcomes, poses[uav], hulls[uav], parts):
                    break
        first = end

    count = 0
    for line in range(len(lines)):
        lines[line].blocked = outcomes[line] == _BLOCKED
        if outcomes[line] == _UNSURE:
            unsure[count] = line
            store(rays[0, count], vector(lines[line].start))
            store(rays[1, count], vector(lines[line].end))
            count += 1
    return count
