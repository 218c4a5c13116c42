"""The `filter` estimator: it sorts tracks into bodies, fits each body's pose, and follows it over time."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import IntArray, boxed, record
from swarmtwin.foundations.compiled import called, direct_in_place, inlined
from swarmtwin.foundations.geometry import GRAVITY_MPS2, add, norm, scale, store, subtract, turned, vector
from swarmtwin.foundations.records import Fields, Rows, dtype_of
from swarmtwin.onboard.estimation.aspect import age_aspect, seen_turning_rps
from swarmtwin.onboard.estimation.candidates import (
    CANDIDATE,
    Candidate,
    Candidates,
    accepts,
    correct_aspect,
    correct_position,
    describe_candidate,
    start_candidate,
    weigh_fit,
)
from swarmtwin.onboard.estimation.constellation import MAX_MARKERS, Constellation, measure_constellation
from swarmtwin.onboard.estimation.expectations import expect_heading, expect_range, guess_range
from swarmtwin.onboard.estimation.gathering import (
    BODY_RAD,
    apparent_size,
    claim,
    drop_outlier,
    gather,
    has_nameless_light,
    votes_near,
)
from swarmtwin.onboard.estimation.hypotheses import PoseFit, PoseSummary
from swarmtwin.onboard.estimation.motion import predict_motion
from swarmtwin.onboard.estimation.observer_state import OBSERVER_STATE, ObserverState
from swarmtwin.onboard.estimation.pose_fit import fit_pose
from swarmtwin.onboard.estimation.protocols import (
    EXPECTED,
    NEIGHBOUR,
    OWN,
    SIGHTING,
    EstimatorSetup,
    Expected,
    Layouts,
    Neighbours,
    Own,
    OwnState,
    Sightings,
)
from swarmtwin.onboard.estimation.track_management import MEMORY_S, choose_believed
from swarmtwin.onboard.estimation.trails import TRAIL, Trail, Trails, is_settled, latest_ray, record_sighting
from swarmtwin.onboard.plugins import for_kernel, for_plugin


class _Work(Fields):
    constellation: Constellation
    fit: PoseFit
    pose: PoseSummary


_WORK = dtype_of(_Work)

# These constants were fitted to locate11, crossing, forest and agile on seeds 1 to 3, and to drawn flights.
_ACCELERATION_NOISE = 1.0  # m²/s³
_AGITATION_NOISE_S = 0.1  # more of it for each (m/s²)² of the observer's acceleration
_CALMING_S = 1.0
_TURN_RATE_RPS = 0.1  # by which the heading of an unseen neighbour grows unsure
_TILT_SIGMA_RAD = 0.1
_SURE_HEADING_RAD = math.radians(4)
_VOTES_TO_START = 6.0  # of all its tracks together
_WHOLE_MARKERS = 2.8  # a body that has shown so many of late lacks none
_FIRST_RANGE = 0.85  # a lone light has most likely just come into reach, so it is guessed at this share of that
_CANDIDATES_PER_UAV = 4  # room for the true body, and for spoofers and wrong IDs
_MAX_MEMBERS = 4 * MAX_MARKERS  # tracks on one body, in all cameras and with doubles
_MAX_DARK_FRAMES = 11
_NAMELESS_DARK_CHANCE = 0.9  # that a marker is missing from a body that has a nameless light beside it


class _Memory(NamedTuple):
    state: Rows[ObserverState]  # one
    work: Rows[_Work]  # one
    trails: Trails
    live: IntArray  # the first `state.live` are the trails that were lit lately
    owners: IntArray  # the UAV that blinks each ID, or -1
    candidates: Candidates
    expected: Rows[Expected]  # of each UAV, or empty


class _WorkingSpace(NamedTuple):
    """Kernels hold the interpreter's lock, so all estimators can share it."""

    fresh: IntArray
    order: IntArray  # the fresh trails in order of UAV,
    starts: IntArray  # and where each UAV's begin, then those of nobody, their end, and a spare for the sort
    members: IntArray  # of one body
    chosen: IntArray  # the believed candidate of each UAV


@cache
def _working_space(tracks: int, uavs: int) -> _WorkingSpace:
    return _WorkingSpace(*(np.zeros(size, np.int64) for size in (tracks, tracks, uavs + 3, _MAX_MEMBERS, uavs)))


class Filter:
    """Sightings in; each neighbour's position, velocity and heading out, with their uncertainty."""

    def __init__(self, setup: EstimatorSetup) -> None:
        errors, layouts, tracks = setup.errors, setup.layouts, setup.cameras * setup.max_tracks
        others = layouts.markers[layouts.markers["uav"] != setup.uav][::-1]
        owners = np.full(layouts.markers["id"].max(initial=-1) + 1, -1, np.int32)
        owners[others["id"]] = others["uav"]
        state = record(
            OBSERVER_STATE,
            uav=setup.uav,
            slots=setup.max_tracks,
            aim_variance=math.radians(errors.mount_deg) ** 2 + (errors.lens_px * setup.pixel_rad) ** 2,
            tilt_variance=math.radians(errors.attitude_deg) ** 2,
            first_range_m=max(
                _FIRST_RANGE * math.sqrt(setup.sensitivity * layouts.leds["intensity"].max(initial=0)), 1.0
            ),
            first_heading_variance=math.radians(errors.heading_deg) ** 2,
            time_s=math.nan,
        )
        work = np.zeros(1, _WORK)
        work["fit"][["pixel_rad", "led_sigma_m", "sensitivity"]] = (
            setup.pixel_rad,
            errors.led_mm / 1000,
            setup.sensitivity,
        )
        work["fit"]["spot_sigma_px"] = setup.spot_sigma_px
        capacity = min(tracks, _CANDIDATES_PER_UAV * len(layouts.patterns))
        memory = _Memory(
            boxed(state),
            work,
            np.zeros(tracks, TRAIL),
            np.zeros(tracks, np.int64),
            owners,
            np.zeros(capacity, CANDIDATE),
            np.zeros(0, EXPECTED) if setup.expected is None else setup.expected,
        )
        self._neighbours = np.zeros(min(capacity, len(layouts.patterns)), NEIGHBOUR)
        self._index_limits = {"camera": setup.cameras, "slot": setup.max_tracks}
        self._tables = memory, layouts, _working_space(tracks, len(layouts.patterns)), self._neighbours

    def estimate(self, time_s: float, own: OwnState, sightings: Sightings) -> Neighbours:
        """Return a row for each neighbour. `own` and `sightings` are as a plug-in gets them, and may be filtered."""
        rows = for_kernel(sightings, SIGHTING, self._index_limits)
        found = self._neighbours[: _estimate(float(time_s), for_kernel(own, OWN), rows, self._tables)]
        return found if rows is sightings else for_plugin(found)  # the engine keeps no rows, so it needs no copy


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
        candidate = memory.candidates[index]
        predict_motion(candidate.motion, step_s, change, noise)
        age_aspect(candidate.aspect, step_s, state.turning_rps)
        turning_rps = _TURN_RATE_RPS + state.turning_rps + abs(seen_turning_rps(candidate.aspect))
        candidate.heading_variance = (math.sqrt(candidate.heading_variance) + turning_rps * step_s) ** 2
    state.time_s, state.turned_rad = time_s, own.turned_rad
    store(state.velocity_mps, velocity)
    state.tilt = max(math.atan(state.agitation_mps2 / GRAVITY_MPS2), math.hypot(own.roll_rad, own.pitch_rad))
    return step_s


@called
def _sort_by_uav(memory: _Memory, space: _WorkingSpace) -> None:
    """The tracks without an owner come last, as if they were those of one more UAV."""
    state, (fresh, order, starts, _, _), count = memory.state[0], space, 0
    for uav in range(len(starts)):
        starts[uav] = 0
    nobody = len(starts) - 3
    for place in memory.live[: state.live]:
        trail = memory.trails[place]
        if state.time_s - trail.time_s <= _MAX_DARK_FRAMES * state.frame_s:
            trail.owner = memory.owners[trail.id] if is_settled(trail) and trail.id < len(memory.owners) else -1
            trail.last_owner = trail.owner if trail.owner >= 0 else trail.last_owner
            starts[(trail.owner if trail.owner >= 0 else nobody) + 2] += 1
            fresh[count], count = place, count + 1
    for uav in range(2, len(starts)):
        starts[uav] += starts[uav - 1]
    for place in fresh[:count]:
        following = (memory.trails[place].owner if memory.trails[place].owner >= 0 else nobody) + 1
        order[starts[following]] = place
        starts[following] += 1


@inlined
def _expect(fit: PoseFit, candidate: Candidate, least_tilt: float) -> None:
    """Tell the fit what is known of the body. It tilts to accelerate."""
    is_sure = candidate.markers > 2 and candidate.aspect.variance < _SURE_HEADING_RAD**2
    fit.expected_heading = candidate.aspect.heading if is_sure else math.nan
    fit.range_m, fit.dark_chance = norm(vector(candidate.motion.position_m)), candidate.aspect.dark_chance
    tilt = math.atan(norm(vector(candidate.motion.acceleration_mps2)) / GRAVITY_MPS2)
    fit.tilt_sigma = math.hypot(_TILT_SIGMA_RAD, max(tilt, least_tilt))
    store(fit.up, vector(candidate.up))


@called
def _measure(memory: _Memory, layouts: Layouts, candidate: Candidate, space: _WorkingSpace) -> None:
    """Correct a body by the tracks that lie on it."""
    (_, order, starts, members, _), state, trails, work = space, memory.state[0], memory.trails, memory.work[0]
    constellation, fit, pose, pattern = work.constellation, work.fit, work.pose, layouts.patterns[candidate.uav]
    named, unnamed = order[starts[candidate.uav] : starts[candidate.uav + 1]], order[starts[-3] : starts[-2]]
    gate = max(BODY_RAD, apparent_size(candidate, pattern.radius_m))
    bodies = memory.candidates[: state.candidates]
    count = gather(trails, candidate, bodies, (named, unnamed), pattern.radius_m, state.time_s, members)
    _expect(fit, candidate, state.tilt)
    if has_nameless_light(trails, candidate, unnamed, members[:count], pattern.radius_m, state.time_s):
        fit.dark_chance = _NAMELESS_DARK_CHANCE
    if len(memory.expected):
        expect_heading(candidate.aspect, memory.expected[candidate.uav], state, pattern.ambiguity_rad)
        guess_range(candidate.motion, memory.expected[candidate.uav], state.time_s)
    while count and trails[members[0]].time_s > candidate.seen_s:
        measure_constellation(constellation, trails, members[:count])
        fit_pose(fit, constellation, layouts, candidate.uav)
        if len(memory.expected):
            expect_range(fit, memory.expected[candidate.uav], state.time_s)
        if fit.count:
            weigh_fit(candidate, pose, fit, constellation, pattern.ambiguity_rad)
        if fit.count and accepts(candidate, pose, constellation, pattern.ambiguity_rad):
            candidate.camera = trails[members[0]].camera
            correct_aspect(candidate, pose, constellation, pattern.ambiguity_rad)
            correct_position(candidate, pose, constellation, state.time_s, state.frame_s)
            break
        drop_outlier(trails, candidate, members[:count], state.time_s)
        count -= 1
    for place in members[:count]:
        trails[place].claimed = True
    gate = max(gate, apparent_size(candidate, pattern.radius_m))
    claim(trails, candidate, named, gate, candidate.support > _WHOLE_MARKERS, state.time_s)


@inlined
def _start(memory: _Memory, trail: Trail) -> Candidate:
    state = memory.state[0]
    candidate = memory.candidates[state.candidates]
    state.candidates += 1
    position = add(vector(trail.origin_m), scale(latest_ray(trail), state.first_range_m))
    start_candidate(candidate, trail.owner, position, state.time_s)
    return candidate


@direct_in_place
def _estimate(
    time_s: float, owns: OwnState, sightings: Sightings, tables: tuple[_Memory, Layouts, _WorkingSpace, Neighbours]
) -> int:
    memory, layouts, space, neighbours = tables
    _, order, starts, _, chosen = space
    state, own, candidates = memory.state[0], owns[0], memory.candidates
    step_s = _predict(memory, time_s, own)
    _record(memory, sightings, own)
    _sort_by_uav(memory, space)
    for index in range(state.candidates):
        _measure(memory, layouts, candidates[index], space)
    for place in order[: starts[-3]]:
        trail = memory.trails[place]
        tracks, room = order[starts[trail.owner] : starts[trail.owner + 1]], state.candidates < len(candidates)
        if room and not trail.claimed and votes_near(memory.trails, trail, tracks) >= _VOTES_TO_START:
            _measure(memory, layouts, _start(memory, trail), space)
    count = 0
    state.candidates = choose_believed(candidates[: state.candidates], time_s, step_s, chosen)
    for uav in range(len(chosen)):
        if chosen[uav] >= 0:
            neighbours[count].heading_ambiguity_rad = layouts.patterns[uav].ambiguity_rad
            describe_candidate(neighbours[count], candidates[chosen[uav]], state, own)
            count += 1
    return count
