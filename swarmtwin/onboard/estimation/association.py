"""Which tracks lie on which body."""

import math

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Vector, dot, norm, scale, subtract, unit, vector
from swarmtwin.onboard.estimation.bodies import LOST_RAD, Bodies, Body, direction_at, has_range
from swarmtwin.onboard.estimation.protocols import Patterns
from swarmtwin.onboard.estimation.trails import Trail, Trails, latest_ray

_WIDEST_RAD = math.radians(35)  # that the markers of one body span
_SAME_MARKER = 0.2  # two tracks that are nearer to each other than this share of a body's radius are on one marker


@inlined
def _offset(body: Body, trail: Trail, time_s: float) -> Vector:
    """Return the way from the track's ray to the body's direction, when the track was last lit."""
    position = scale(direction_at(body, time_s - trail.time_s), body.range_m)
    return subtract(unit(subtract(position, vector(trail.origin_m))), latest_ray(trail))


@inlined
def _gate(body: Body, radius_m: float, named: bool) -> float:
    """Return the angle around a body that holds its markers. With its ID, a track may also show that it is nearer."""
    unsure_rad = 3 * math.sqrt(min(body.bearing[0, 0], LOST_RAD**2))
    if not named:
        return 1.5 * radius_m / body.range_m + unsure_rad
    return min(4 * radius_m / body.range_m + unsure_rad, _WIDEST_RAD) if has_range(body) else _WIDEST_RAD


@inlined
def assign(trail: Trail, owner: int, bodies: Bodies, patterns: Patterns, time_s: float) -> None:
    """Put a track on the nearest body of the `owner` of its ID, or else on the nearest other body that it lies on."""
    trail.body, trail.named, least = -1, False, math.inf
    light = 0.0  # of all the bodies that it lies on
    for index in range(len(bodies)):
        body, named = bodies[index], bodies[index].uav == owner
        if named or dot(vector(body.direction), latest_ray(trail)) > math.cos(_WIDEST_RAD):
            share = norm(_offset(body, trail, time_s)) / _gate(body, patterns[body.uav].radius_m, named)
            light += (share < 1) / body.range_m**2
            if share < 1 and share + (not named) < least:
                trail.body, trail.named, least = index, named, share + (not named)
    trail.crowded = trail.body >= 0 and light * bodies[trail.body].range_m ** 2 > 1.5


@inlined
def _best_camera(trails: Trails, body: Body, members: IntArray) -> int:
    """Return the camera with most of the tracks, those with the body's ID first. At a tie the last one stays."""
    camera, most = -1, 0.0
    for place in members:
        score = 0.5 * (trails[place].camera == body.camera)
        for other in members:
            score += (trails[other].camera == trails[place].camera) * (1.0 if trails[other].named else 0.3)
        camera, most = (trails[place].camera, score) if score > most else (camera, most)
    return camera


@called
def choose_members(trails: Trails, body: Body, members: IntArray, radius_m: float, time_s: float) -> int:
    """Keep the tracks of one camera, and one for each marker. Return how many, which are in order of trust.

    UVDAR's tracker often starts a second track on a marker.
    """
    camera, count = _best_camera(trails, body, members), 0
    for index in range(len(members)):
        place, at = members[index], count
        if trails[place].camera == camera:
            while at and _mistrust(trails[members[at - 1]], body, time_s) > _mistrust(trails[place], body, time_s):
                members[at], at = members[at - 1], at - 1
            members[at], count = place, count + 1
    kept = 0
    for index in range(count):
        offset, double = _offset(body, trails[members[index]], time_s), -1
        for earlier in range(kept):
            apart = norm(subtract(_offset(body, trails[members[earlier]], time_s), offset))
            double = earlier if apart * body.range_m < _SAME_MARKER * radius_m else double
        if double < 0:
            members[kept], kept = members[index], kept + 1
        elif trails[members[index]].frame > trails[members[double]].frame + 4:
            members[double] = members[index]
    return kept


@inlined
def _mistrust(trail: Trail, body: Body, time_s: float) -> float:
    """Tracks with the body's ID come first, and then those that are nearer to where it should be."""
    return norm(_offset(body, trail, time_s)) + math.pi * (not trail.named)
