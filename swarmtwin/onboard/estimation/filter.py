"""The `filter` estimator: it sorts tracks into bodies, fits each body's pose, and follows it over time."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import IntArray, Records, boxed, layout, record
from swarmtwin.foundations.compiled import called, direct_in_place, inlined
from swarmtwin.foundations.geometry import add, norm, scale, store, subtract, turned, unit, vector
from swarmtwin.onboard.estimation.candidates import (
    CANDIDATE,
    Candidate,
    Candidates,
    accepts,
    age_candidate,
    correct_heading,
    correct_position,
    describe_candidate,
    start_candidate,
)
from swarmtwin.onboard.estimation.motion import direction_at, predict_motion
from swarmtwin.onboard.estimation.pose_fit import FIT, POSE_SUMMARY, fit_pose
from swarmtwin.onboard.estimation.protocols import (
    NEIGHBOUR,
    EstimatorSetup,
    Layouts,
    Neighbours,
    Own,
    OwnState,
    Sightings,
)
from swarmtwin.onboard.estimation.rivalry import LOST_RAD, MEMORY_S, choose_believed
from swarmtwin.onboard.estimation.trails import (
    CONSTELLATION,
    MAX_MARKERS,
    TRAIL,
    Trail,
    Trails,
    is_usable,
    latest_ray,
    measure_constellation,
    record_sighting,
)

_STATE = layout(
    uav="i8",
    slots="i8",  # in each camera
    aim_variance="f8",  # of a ray's direction in the body frame
    tilt_variance="f8",
    first_range_m="f8",  # the guess for a lone light
    time_s="f8",
    frame="i8",
    frame_s="f8",
    velocity_mps=("f8", 3),  # the observer's, in the steady frame
    agitation_mps2="f8",  # the observer's recent acceleration, which its neighbours' is taken to resemble
    turning_rps="f8",  # likewise its turn rate
    candidates="i8",
    live="i8",
)
_WORK = layout(constellation=CONSTELLATION, fit=FIT, pose=POSE_SUMMARY)

# These constants were fitted to locate11, crossing, forest and agile on seeds 1 to 3.
_ACCELERATION_NOISE = 0.4  # m²/s³
_AGITATION_NOISE_S = 0.1
_CALMING_S = 1.0
_TURN_RATE_RPS = 0.1
_TILT_SIGMA_RAD = 0.1
_BODY_RAD = math.radians(7)  # tracks this near a body may be its own, whatever its range seems to be
_NEAR_BODY_RAD = math.radians(35)  # and this near, if it has no other company
_SURE_HEADING_RAD = math.radians(4)
_VOTES_TO_JOIN = 2
_VOTES_TO_START = 8  # of all its tracks together
_MAX_DARK_FRAMES = 11


class _Memory(NamedTuple):
    state: Records
    work: Records
    trails: Trails
    live: IntArray  # the first `state.live` are the trails that were lit lately
    owners: IntArray  # the UAV that blinks each ID, or -1
    candidates: Candidates


class _WorkingSpace(NamedTuple):
    """Kernels hold the interpreter's lock, so all estimators can share it."""

    usable: IntArray
    order: IntArray  # the usable trails in order of UAV, the latest lit first,
    starts: IntArray  # and where each UAV's begin
    members: IntArray  # of one body
    chosen: IntArray  # the believed candidate of each UAV


@cache
def _working_space(tracks: int, uavs: int) -> _WorkingSpace:
    return _WorkingSpace(*(np.zeros(size, np.int64) for size in (tracks, tracks, uavs + 2, 4 * MAX_MARKERS, uavs)))


class FilterEstimator:
    def __init__(self, setup: EstimatorSetup) -> None:
        errors, layouts, tracks = setup.errors, setup.layouts, setup.cameras * setup.max_tracks
        others = layouts.markers[layouts.markers["uav"] != setup.uav][::-1]
        owners = np.full(layouts.markers["id"].max(initial=-1) + 1, -1, np.int32)
        owners[others["id"]] = others["uav"]
        state = record(
            _STATE,
            uav=setup.uav,
            slots=setup.max_tracks,
            aim_variance=math.radians(errors.mount_deg) ** 2 + (errors.lens_px * setup.pixel_rad) ** 2,
            tilt_variance=math.radians(errors.attitude_deg) ** 2,
            first_range_m=max(0.85 * math.sqrt(setup.sensitivity * layouts.leds["intensity"].max(initial=0)), 1.0),
            time_s=math.nan,
        )
        work = np.zeros(1, _WORK)
        work["fit"][["pixel_rad", "led_sigma_m", "sensitivity"]] = (
            setup.pixel_rad,
            errors.led_mm / 1000,
            setup.sensitivity,
        )
        work["fit"]["spot_sigma_px"] = setup.spot_sigma_px
        capacity = min(tracks, 4 * len(layouts.patterns))
        memory = _Memory(
            boxed(state),
            work,
            np.zeros(tracks, TRAIL),
            np.zeros(tracks, np.int64),
            owners,
            np.zeros(capacity, CANDIDATE),
        )
        self._neighbours = np.zeros(min(capacity, len(layouts.patterns)), NEIGHBOUR)
        self._tables = memory, layouts, _working_space(tracks, len(layouts.patterns)), self._neighbours

    def estimate(self, time_s: float, own: OwnState, sightings: Sightings) -> Neighbours:
        """The rows returned last until the next call."""
        return self._neighbours[: _estimate(float(time_s), own, sightings, self._tables)]


@inlined
def _record(memory: _Memory, sightings: Sightings, own: Own) -> None:
    state, cosine, sine = memory.state[0], math.cos(own.turned_rad), math.sin(own.turned_rad)
    for index in range(len(sightings)):
        sighting = sightings[index]
        place = sighting.camera * state.slots + sighting.slot
        trail = memory.trails[place]
        if trail.lit == 0:
            memory.live[state.live] = place
            state.live += 1
        elif trail.serial == sighting.serial:
            state.frame_s = (sighting.time_s - trail.time_s) / (sighting.frame - trail.frame)
        record_sighting(trail, sighting, cosine, sine)
        state.frame = sighting.frame
    kept = 0
    for place in memory.live[: state.live]:
        trail = memory.trails[place]
        trail.claimed, memory.live[kept] = False, place
        if state.time_s - trail.time_s < MEMORY_S:
            kept += 1
        else:
            trail.lit = 0
    state.live = kept


@inlined
def _predict(memory: _Memory, time_s: float, own: Own) -> float:
    """Move everything on to `time_s`, and return the step."""
    state = memory.state[0]
    velocity = turned(vector(own.velocity_mps), math.cos(own.turned_rad), math.sin(own.turned_rad))
    step_s, change = time_s - state.time_s, subtract(velocity, vector(state.velocity_mps))
    if step_s > 0:
        calming = math.exp(-step_s / _CALMING_S)
        state.agitation_mps2 = max(calming * state.agitation_mps2, norm(change) / step_s)
        state.turning_rps = max(calming * state.turning_rps, abs(own.turn_rate_rps))
    noise = _ACCELERATION_NOISE + _AGITATION_NOISE_S * state.agitation_mps2**2
    for index in range(state.candidates):
        predict_motion(memory.candidates[index].motion, step_s, change, noise)
        age_candidate(memory.candidates[index], step_s, _TURN_RATE_RPS + state.turning_rps)
    state.time_s = time_s
    store(state.velocity_mps, velocity)
    tilt = math.atan(state.agitation_mps2 / 9.81)
    memory.work[0].fit.tilt_sigma = math.hypot(_TILT_SIGMA_RAD, max(tilt, math.hypot(own.roll_rad, own.pitch_rad)))
    return step_s


@called
def _sort_by_uav(memory: _Memory, space: _WorkingSpace) -> None:
    state, (usable, order, starts, _, _), count = memory.state[0], space, 0
    for uav in range(len(starts)):
        starts[uav] = 0
    for place in memory.live[: state.live]:
        trail = memory.trails[place]
        fresh = state.time_s - trail.time_s <= _MAX_DARK_FRAMES * state.frame_s and trail.votes >= _VOTES_TO_JOIN
        if fresh and is_usable(trail) and trail.id < len(memory.owners) and memory.owners[trail.id] >= 0:
            starts[memory.owners[trail.id] + 2] += 1
            at = count
            while at and memory.trails[usable[at - 1]].frame < trail.frame:
                usable[at], at = usable[at - 1], at - 1
            usable[at], count = place, count + 1
    for uav in range(2, len(starts)):
        starts[uav] += starts[uav - 1]
    for place in usable[:count]:
        following = memory.owners[memory.trails[place].id] + 1
        order[starts[following]] = place
        starts[following] += 1


@inlined
def _angle_off(candidate: Candidate, trail: Trail, time_s: float) -> float:
    position = scale(direction_at(candidate.motion, time_s - trail.time_s), norm(vector(candidate.motion.position_m)))
    return norm(subtract(unit(subtract(position, vector(trail.origin_m))), latest_ray(trail)))


@inlined
def _gather(memory: _Memory, candidate: Candidate, tracks: IntArray, gate: float, members: IntArray) -> int:
    """Claim the free tracks within `gate` of a body, and list those in the camera that has most. Returns how many."""
    found = 0
    for place in tracks:
        trail = memory.trails[place]
        if not trail.claimed and found < len(members) and _angle_off(candidate, trail, memory.state[0].time_s) < gate:
            members[found], found = place, found + 1
    camera, most = -1, 0.0
    for place in members[:found]:
        score = 0.5 * (memory.trails[place].camera == candidate.camera)
        for other in members[:found]:
            score += memory.trails[other].camera == memory.trails[place].camera
        camera, most = (memory.trails[place].camera, score) if score > most else (camera, most)
    count = 0
    for place in members[:found]:
        if memory.trails[place].camera == camera:
            members[count], count = place, count + 1
    return count


@inlined
def _drop_outlier(memory: _Memory, candidate: Candidate, members: IntArray) -> None:
    """Move the track that is farthest from where the body should be to the end."""
    worst, farthest = 0, 0.0
    for index in range(len(members)):
        angle = _angle_off(candidate, memory.trails[members[index]], memory.state[0].time_s)
        worst, farthest = (index, angle) if angle > farthest else (worst, farthest)
    for index in range(worst, len(members) - 1):
        members[index], members[index + 1] = members[index + 1], members[index]


@called
def _measure(memory: _Memory, layouts: Layouts, candidate: Candidate, tracks: IntArray, members: IntArray) -> None:
    """Correct a body by those of its UAV's `tracks` that lie on it."""
    state, motion, pattern = memory.state[0], candidate.motion, layouts.patterns[candidate.uav]
    view, fit, pose = memory.work[0].constellation, memory.work[0].fit, memory.work[0].pose
    range_m = norm(vector(motion.position_m))
    size = 1.3 * pattern.radius_m / range_m + 3 * math.sqrt(min(motion.across[0, 0], LOST_RAD**2))
    gate = max(_BODY_RAD, size) if candidate.support else _BODY_RAD
    count = _gather(memory, candidate, tracks, gate, members)
    if count == 1 and not motion.range_known:
        count = _gather(memory, candidate, tracks, _NEAR_BODY_RAD, members)
    if not count or memory.trails[members[0]].time_s <= candidate.seen_s:
        fit.count = 0
    else:
        is_sure = candidate.markers > 2 and candidate.heading_variance < _SURE_HEADING_RAD**2
        fit.range_m, fit.expected_heading = range_m, candidate.heading if is_sure else math.nan
        store(fit.up, vector(candidate.up))
        while count:
            measure_constellation(view, memory.trails, members[:count])
            fit_pose(fit, view, layouts, candidate.uav)
            if fit.count and accepts(candidate, pose, fit, view, pattern.ambiguity_rad):
                break
            _drop_outlier(memory, candidate, members[:count])
            count -= 1
    if fit.count:
        candidate.camera = memory.trails[members[0]].camera
        correct_heading(candidate, pose, fit, view, pattern.ambiguity_rad)
        correct_position(candidate, pose, view, state.time_s, state.frame_s)
    size = 1.3 * pattern.radius_m / norm(vector(motion.position_m))
    for place in tracks:
        memory.trails[place].claimed |= _angle_off(candidate, memory.trails[place], state.time_s) < max(gate, size)


@inlined
def _votes_near(trails: Trails, trail: Trail, tracks: IntArray) -> int:
    votes = 0
    for place in tracks:
        near = norm(subtract(latest_ray(trails[place]), latest_ray(trail))) < _BODY_RAD
        votes += trails[place].votes * (near and not trails[place].claimed)
    return votes


@direct_in_place
def _estimate(
    time_s: float, owns: OwnState, sightings: Sightings, tables: tuple[_Memory, Layouts, _WorkingSpace, Neighbours]
) -> int:
    memory, layouts, space, neighbours = tables
    _, order, starts, members, chosen = space
    state, own, candidates = memory.state[0], owns[0], memory.candidates
    step_s = _predict(memory, time_s, own)
    _record(memory, sightings, own)
    _sort_by_uav(memory, space)
    for index in range(state.candidates):
        uav = candidates[index].uav
        _measure(memory, layouts, candidates[index], order[starts[uav] : starts[uav + 1]], members)
    for place in order[: starts[-1]]:
        trail, uav = memory.trails[place], memory.owners[memory.trails[place].id]
        tracks, room = order[starts[uav] : starts[uav + 1]], state.candidates < len(candidates)
        if room and not trail.claimed and _votes_near(memory.trails, trail, tracks) >= _VOTES_TO_START:
            position = add(vector(trail.origin_m), scale(latest_ray(trail), state.first_range_m))
            start_candidate(candidates[state.candidates], uav, position, time_s)
            _measure(memory, layouts, candidates[state.candidates], tracks, members)
            state.candidates += 1
    count = 0
    state.candidates = choose_believed(candidates[: state.candidates], time_s, step_s, chosen)
    for uav in range(len(chosen)):
        if chosen[uav] >= 0:
            neighbours[count].heading_ambiguity_rad = layouts.patterns[uav].ambiguity_rad
            describe_candidate(neighbours[count], candidates[chosen[uav]], state, own)
            count += 1
    return count
