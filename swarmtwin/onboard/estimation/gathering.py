"""Which tracks lie on a body."""

import math

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Vector, add, norm, scale, subtract, unit, vector
from swarmtwin.onboard.estimation.candidates import KNOWN_HEADING_RAD, Candidate, Candidates
from swarmtwin.onboard.estimation.track_management import LOST_RAD
from swarmtwin.onboard.estimation.trails import Trail, Trails, latest_ray

BODY_RAD = math.radians(7)  # tracks this near a body may be its own, whatever its range seems to be
_MARGIN = 1.3  # round the markers, for the error of the range
_NEAREST_RADII = 3.3  # a body is taken to be no nearer than so many of its radii, where it spans 35°
_MISJUDGED = 2.5  # a range from two markers may be so many times too long
_TOGETHER_S = 0.5  # the markers of one body get their tracks within this time
_LEAD_TO_WIDEN = 4.0  # votes, so that a wrong ID seldom brings a body near
_FAR_BODY_RAD = math.radians(1)
_SAME_MARKER = 0.2  # two tracks that are nearer than this share of a body's radius
_FRESH_FRAMES = 4
_BESIDE = 1.5  # a marker that a pair lacks may be so many times its apparent size away
_UNNAMED_S = 3.0  # a body is followed for so long by tracks without an ID


@inlined
def _offset(candidate: Candidate, trail: Trail, time_s: float) -> Vector:
    """Between the track's ray and the direction of the body, when the track was last lit."""
    motion = candidate.motion
    position = add(vector(motion.position_m), scale(vector(motion.velocity_mps), trail.time_s - time_s))
    return subtract(unit(subtract(position, vector(trail.origin_m))), latest_ray(trail))


@inlined
def angle_off(candidate: Candidate, trail: Trail, time_s: float) -> float:
    return norm(_offset(candidate, trail, time_s))


@inlined
def _double_of(
    trails: Trails, candidate: Candidate, trail: Trail, members: IntArray, radius_m: float, time_s: float
) -> int:
    """Which of the members sits on the same marker as `trail`, or -1. UVDAR's tracker often starts a second track."""
    found, offset = -1, _offset(candidate, trail, time_s)
    for index in range(len(members)):
        apart = norm(subtract(_offset(candidate, trails[members[index]], time_s), offset))
        found = index if apart * norm(vector(candidate.motion.position_m)) < _SAME_MARKER * radius_m else found
    return found


@inlined
def _one_for_each_marker(
    trails: Trails, candidate: Candidate, members: IntArray, radius_m: float, time_s: float
) -> int:
    """Keep those in the best camera, and of two on one marker the later lit or the named. Returns how many."""
    count = 0
    for place in members[: _in_best_camera(trails, candidate, members)]:
        double = _double_of(trails, candidate, trails[place], members[:count], radius_m, time_s)
        if double < 0:
            members[count], count = place, count + 1
        elif trails[members[double]].owner < 0 <= trails[place].owner:
            is_fresh = trails[members[double]].frame - trails[place].frame <= _FRESH_FRAMES
            members[double] = place if is_fresh else members[double]
    return _in_best_camera(trails, candidate, members[:count])


@inlined
def apparent_size(candidate: Candidate, radius_m: float) -> float:
    """The angle from its expected centre within which its markers should lie."""
    motion = candidate.motion
    doubt = 3 * math.sqrt(min(motion.across[0, 0], LOST_RAD**2)) if candidate.support else 0.0
    return _MARGIN * radius_m / norm(vector(motion.position_m)) + doubt


@inlined
def _in_best_camera(trails: Trails, candidate: Candidate, members: IntArray) -> int:
    """Keep those in the camera that has most, the latest lit first. Returns how many."""
    camera, most = -1, 0.0
    for place in members:
        score = 0.5 * (trails[place].camera == candidate.camera)
        for other in members:
            score += (trails[other].camera == trails[place].camera) * (1.0 if trails[other].owner >= 0 else 0.7)
        camera, most = (trails[place].camera, score) if score > most else (camera, most)
    count = 0
    for place in members:
        if trails[place].camera == camera:
            at = count
            while at and trails[members[at - 1]].frame < trails[place].frame:
                members[at], at = members[at - 1], at - 1
            members[at], count = place, count + 1
    return count


@inlined
def _wide_gate(candidate: Candidate, trail: Trail, radius_m: float, count: int) -> float:
    """How far off a further marker may be, if the `count` at hand have put the body much too far.

    A light that appears later beside a pair is more likely a spoofer than a marker that was hidden until then.
    """
    if trail.foreign or trail.lead < _LEAD_TO_WIDEN:
        return 0.0
    is_late = trail.born_s > candidate.born_s + _TOGETHER_S and (count > 1 or candidate.motion.range_known)
    nearest_m = norm(vector(candidate.motion.position_m)) / _MISJUDGED if is_late else 0.0
    return 2 * radius_m / max(nearest_m, _NEAREST_RADII * radius_m)


@inlined
def _lies_on_another(trail: Trail, bodies: Candidates, radius_m: float, time_s: float) -> bool:
    """Two markers that run together can spell the ID of a UAV that is elsewhere."""
    for index in range(len(bodies)):
        body = bodies[index]
        is_rival = body.uav != trail.owner and body.motion.range_known
        if is_rival and angle_off(body, trail, time_s) < apparent_size(body, radius_m):
            return norm(vector(body.motion.position_m)) < radius_m / _FAR_BODY_RAD
    return False


@called
def gather(
    trails: Trails,
    candidate: Candidate,
    bodies: Candidates,
    tracks: tuple[IntArray, IntArray],
    radius_m: float,
    time_s: float,
    members: IntArray,
) -> int:
    """List the free tracks that may be a body's in `members`, all in one camera, and return how many.

    `tracks` are those with its UAV's IDs, and those with none. Fewer than three markers leave the range in doubt, and
    with it the body's size in the image. So more are then looked for farther off, and among the tracks without an ID.
    """
    (named, unnamed), size, found = tracks, apparent_size(candidate, radius_m), 0
    gate = max(BODY_RAD, size)
    for place in named:
        if not trails[place].claimed and found < len(members) and angle_off(candidate, trails[place], time_s) < gate:
            members[found], found = place, found + 1
    count = _one_for_each_marker(trails, candidate, members[:found], radius_m, time_s)
    if count > 2:
        return count
    found = count
    for place in named if count else named[:0]:
        trail = trails[place]
        if not trail.claimed and found < len(members) and trail.camera == trails[members[0]].camera:
            off = angle_off(candidate, trail, time_s)
            is_near = gate <= off < _wide_gate(candidate, trail, radius_m, count)
            if is_near and not _lies_on_another(trail, bodies, radius_m, time_s):
                members[found], found = place, found + 1
    may_borrow = candidate.motion.range_known and (count or time_s - candidate.named_s < _UNNAMED_S)
    needs_more = count < 2 or candidate.aspect.variance > KNOWN_HEADING_RAD**2
    reach = _BESIDE * size if count == 2 and needs_more else size
    for place in unnamed if may_borrow and found < 3 else unnamed[:0]:
        trail = trails[place]
        is_wanted = trail.last_owner == candidate.uav or (needs_more and trail.last_owner < 0)
        if is_wanted and not trail.claimed and found < len(members) and angle_off(candidate, trail, time_s) < reach:
            members[found], found = place, found + 1
    return _one_for_each_marker(trails, candidate, members[:found], radius_m, time_s)


@inlined
def has_nameless_light(
    trails: Trails, candidate: Candidate, unnamed: IntArray, members: IntArray, radius_m: float, time_s: float
) -> bool:
    """Whether a track without an ID lies beside the body's members. It may be a marker that the body seems to lack."""
    found, gate = False, _BESIDE * apparent_size(candidate, radius_m)
    for place in unnamed:
        if not trails[place].claimed and angle_off(candidate, trails[place], time_s) < gate:
            found |= _double_of(trails, candidate, trails[place], members, radius_m, time_s) < 0
    return found


@inlined
def drop_outlier(trails: Trails, candidate: Candidate, members: IntArray, time_s: float) -> None:
    """Move the track that is farthest from where the body should be to the end. Those without an ID go first."""
    worst, farthest = 0, 0.0
    for index in range(len(members)):
        angle = angle_off(candidate, trails[members[index]], time_s) + math.pi * (trails[members[index]].owner < 0)
        worst, farthest = (index, angle) if angle > farthest else (worst, farthest)
    for index in range(worst, len(members) - 1):
        members[index], members[index + 1] = members[index + 1], members[index]


@inlined
def claim(trails: Trails, candidate: Candidate, named: IntArray, gate: float, is_whole: bool, time_s: float) -> None:
    """No other body may have the tracks within `gate`. Beside a body that `is_whole`, the rest are not its markers."""
    for place in named:
        trail = trails[place]
        trail.claimed |= angle_off(candidate, trail, time_s) < gate
        trail.foreign |= is_whole and not trail.claimed


@inlined
def votes_near(trails: Trails, trail: Trail, tracks: IntArray) -> float:
    votes = 0.0
    for place in tracks:
        near = norm(subtract(latest_ray(trails[place]), latest_ray(trail))) < BODY_RAD
        votes += trails[place].lead * (near and not trails[place].claimed)
    return votes
