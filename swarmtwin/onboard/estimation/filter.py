"""The `filter` estimator: it sorts tracks into bodies, and follows each body with a sum of Gaussians."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, boxed, record
from swarmtwin.foundations.compiled import called, direct_in_place, inlined
from swarmtwin.foundations.geometry import GRAVITY_MPS2, norm, store, subtract, turned, vector, wrapped
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.estimation.association import assign, choose_members
from swarmtwin.onboard.estimation.bodies import (
    BODY,
    LOST_RAD,
    Bodies,
    Body,
    correct_bearing,
    describe_body,
    predict_body,
    start_body,
    summarise,
    update_odds,
)
from swarmtwin.onboard.estimation.constellation import MAX_MARKERS, Constellation, measure_constellation
from swarmtwin.onboard.estimation.hypotheses import (
    Hypothesis,
    continue_best,
    correct_by_radio,
    cost_of,
    keep_likeliest,
    normalise,
)
from swarmtwin.onboard.estimation.pose_fit import PoseFit, fit_poses, sectors_around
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
from swarmtwin.onboard.estimation.trails import TRAIL, Trails, latest_ray, record_sighting
from swarmtwin.onboard.plugins import for_kernel, for_plugin
from swarmtwin.onboard.vehicle import MeasuredRanges

_ACCELERATION_NOISE = 0.6  # m²/s³, of a neighbour
_AGITATION_S = 0.1  # more of it for each (m/s²)² of the observer's own acceleration, which its neighbours' resembles
_TURN_NOISE = 0.03  # rad²/s, of a neighbour that may turn
_TILT_SIGMA_RAD = 0.1  # of a neighbour in calm flight
_POWER_SIGMA = 0.2  # of the logarithm of the LEDs' believed power, until it is learnt
_STRAY_COST, _NAMELESS_STRAY_COST = 3.0, 0.5  # of a track on a body that is not its marker: with its ID, and without
_NAMELESS_SUPPORT = 0.15
_NAMELESS_COST = 1.5  # of taking a track without the body's ID for one of its markers
_PLAN_SIGMA_RAD, _PLAN_SIGMA = math.radians(10), 0.3  # of a heading, and of a range's logarithm, about the shape's
_OFF_PLAN_CHANCE = 0.03
_MAX_DARK_FRAMES = 5.5  # a track that is dark for longer says too little about its marker now
_DARK = -2  # as the body of a track that has been dark for longer
_TRAIL_S = 1.5  # a track that is dark for so long is forgotten


class _Observer(Fields):
    """What the filter knows of its own UAV, and how much of its memory is in use."""

    slots: int  # in each camera
    aim_variance: float  # of a ray's direction in the body frame
    tilt_variance: float
    first_range_m: float  # the guess for a lone light
    first_heading_variance: float  # of its own heading at power-on
    turned_rad: float
    turn_rate_rps: float
    time_s: float
    step_s: float
    frame_s: float
    velocity_mps: Vector3  # in the steady frame
    agitation_mps2: float  # its recent acceleration
    bodies: int
    live: int
    constellation: Constellation
    fit: PoseFit


_OBSERVER = dtype_of(_Observer)


class _Memory(NamedTuple):
    state: Rows[_Observer]  # one
    trails: Trails
    live: IntArray  # the first `state.live` are the trails that were lit lately
    owners: IntArray  # the UAV that blinks each ID, or -1
    bodies: Bodies
    expected: Rows[Expected]  # of each UAV, or empty
    sizes_px: FloatArray


class _WorkingSpace(NamedTuple):
    """Kernels hold the interpreter's lock, so all estimators can share it."""

    members: IntArray  # the tracks of one body, in all cameras
    believed: IntArray  # the likeliest body of each UAV


@cache
def _working_space(uavs: int) -> _WorkingSpace:
    return _WorkingSpace(np.zeros(4 * MAX_MARKERS, np.int64), np.zeros(uavs, np.int64))


class Filter:
    """Sightings in; each neighbour's position, velocity and heading out, with their uncertainty."""

    def __init__(self, setup: EstimatorSetup) -> None:
        errors, layouts, tracks = setup.errors, setup.layouts, setup.cameras * setup.max_tracks
        others = layouts.markers[layouts.markers["uav"] != setup.uav][::-1]
        owners = np.full(layouts.markers["id"].max(initial=-1) + 1, -1, np.int32)
        owners[others["id"]] = others["uav"]
        reach_m = math.sqrt(setup.sensitivity * layouts.leds["intensity"].max(initial=0))
        state = record(
            _OBSERVER,
            slots=setup.max_tracks,
            aim_variance=math.radians(errors.mount_deg) ** 2 + (errors.lens_px * setup.pixel_rad) ** 2,
            tilt_variance=math.radians(errors.attitude_deg) ** 2,
            first_range_m=max(0.85 * reach_m, 1.0),  # a lone light has most likely just come into reach
            first_heading_variance=math.radians(errors.heading_deg) ** 2,
            time_s=math.nan,
        )
        fit = state["fit"]
        fit["pixel_rad"], fit["spot_sigma_px"] = setup.pixel_rad, setup.spot_sigma_px
        fit["led_sigma_m"] = errors.led_mm / 1000
        fit["sensitivity"], fit["power_variance"] = setup.sensitivity, _POWER_SIGMA**2
        capacity = min(tracks, 4 * len(layouts.patterns))  # room for the true bodies, spoofers and wrong IDs
        self._memory = _Memory(
            boxed(state),
            np.zeros(tracks, TRAIL),
            np.zeros(tracks, np.int64),
            owners,
            np.zeros(capacity, BODY),
            np.zeros(0, EXPECTED) if setup.expected is None else setup.expected,
            np.array(setup.spot_sizes_px, float),
        )
        self._neighbours = np.zeros(min(capacity, len(layouts.patterns)), NEIGHBOUR)
        self._vehicle = setup.vehicle
        self._others = set(range(len(layouts.patterns))) - {setup.uav}
        self._index_limits = {"camera": setup.cameras, "slot": setup.max_tracks}
        self._tables = self._memory, layouts, _working_space(len(layouts.patterns)), self._neighbours

    def estimate(self, time_s: float, own: OwnState, sightings: Sightings) -> Neighbours:
        """Return a row for each neighbour. `own` and `sightings` are as a plug-in gets them, and may be filtered."""
        rows = for_kernel(sightings, SIGHTING, self._index_limits)
        ranges = self._vehicle.sensed.ranges
        found = self._neighbours[: _estimate(float(time_s), for_kernel(own, OWN), rows, ranges, self._tables)]
        return found if rows is sightings else for_plugin(found)  # the engine keeps no rows, so it needs no copy

    def measure_range(self, uav: int, range_m: float, sigma_m: float, bias_m: float = 0.0) -> None:
        """Take in a range to a UAV from another sensor, as of the latest estimate. It counts if that UAV is in sight.

        `sigma_m` is the standard deviation of its noise, and `bias_m` that of an error which does not average out.
        """
        if not (0 < range_m < math.inf and 0 < sigma_m < math.inf and 0 <= bias_m < math.inf):
            raise ValueError("a range and its sigma_m must be above 0, and its bias_m at least 0")
        if uav not in self._others:
            raise ValueError(f"{uav} is not the number of another UAV")
        _measure_range(self._memory, int(uav), float(range_m), 0.0, float(sigma_m), float(bias_m))


FilterEstimator = Filter  # its name in released versions


@called
def _measure_range(memory: _Memory, uav: int, range_m: float, age_s: float, sigma_m: float, bias_m: float) -> None:
    for index in range(memory.state[0].bodies):
        body = memory.bodies[index]
        if body.uav == uav and body.count:
            for each in range(body.count):
                correct_by_radio(body.hypotheses[each], range_m, age_s, sigma_m**2, (bias_m / range_m) ** 2)
            normalise(body.hypotheses[: body.count])
            summarise(body)


@inlined
def _predict(memory: _Memory, time_s: float, own: Own) -> None:
    state = memory.state[0]
    velocity = turned(vector(own.velocity_mps), math.cos(own.turned_rad), math.sin(own.turned_rad))
    step_s, change = time_s - state.time_s, subtract(velocity, vector(state.velocity_mps))
    state.step_s = step_s if step_s > 0 else 0.0
    if state.step_s:
        state.agitation_mps2 = max(state.agitation_mps2 / (1 + step_s), norm(change) / step_s)
    for index in range(state.bodies):
        predict_body(
            memory.bodies[index], state.step_s, change, _ACCELERATION_NOISE + _AGITATION_S * state.agitation_mps2**2
        )
    state.time_s, state.turned_rad, state.turn_rate_rps = time_s, own.turned_rad, own.turn_rate_rps
    store(state.velocity_mps, velocity)
    tilt = max(math.atan(state.agitation_mps2 / GRAVITY_MPS2), math.hypot(own.roll_rad, own.pitch_rad))
    state.fit.tilt_sigma = math.hypot(_TILT_SIGMA_RAD, tilt)


@inlined
def _record(memory: _Memory, sightings: Sightings) -> None:
    state = memory.state[0]
    cosine, sine = math.cos(state.turned_rad), math.sin(state.turned_rad)
    for index in range(len(sightings)):
        sighting = sightings[index]
        place = sighting.camera * state.slots + sighting.slot
        trail = memory.trails[place]
        if trail.lit == 0:
            memory.live[state.live] = place
            state.live += 1
        elif trail.serial == sighting.serial and sighting.frame > trail.frame:
            state.frame_s = (sighting.time_s - trail.time_s) / (sighting.frame - trail.frame)
        record_sighting(trail, sighting, cosine, sine)
    kept = 0
    for place in memory.live[: state.live]:
        memory.live[kept] = place
        if state.time_s - memory.trails[place].time_s < _TRAIL_S:
            kept += 1
        else:
            memory.trails[place].lit = 0
    state.live = kept


@inlined
def _plan_cost(hypothesis: Hypothesis, expected: Expected, state: _Observer, ambiguity: float) -> float:
    """Return how ill a pose suits the shape. That chooses between poses, and never makes a range known."""
    chance = 1.0
    if state.time_s < expected.heading_until_s:
        planned = expected.heading_rad + state.turned_rad * expected.turns_with_observer
        variance = _PLAN_SIGMA_RAD**2 + state.first_heading_variance + state.turn_rate_rps**2  # of a second's lag
        chance *= _OFF_PLAN_CHANCE + math.exp(
            -(wrapped(hypothesis.heading_rad - planned, ambiguity) ** 2) / (2 * variance)
        )
    if state.time_s < expected.range_until_s:
        variance = _PLAN_SIGMA**2 + (expected.range_sigma_m / expected.range_m) ** 2
        chance *= _OFF_PLAN_CHANCE + math.exp(-(math.log(hypothesis.range_m / expected.range_m) ** 2) / (2 * variance))
    return -math.log(chance)


@called
def _explain(memory: _Memory, layouts: Layouts, body: Body, sectors: int, stray_cost: float) -> float:
    """Add the hypotheses that explain the constellation at hand within these sectors, and return their least cost."""
    state, ambiguity = memory.state[0], layouts.patterns[body.uav].ambiguity_rad
    fit, first, least = state.fit, state.fit.count, math.inf
    holds_heading = len(memory.expected) > 0 and state.time_s < memory.expected[body.uav].heading_until_s
    fit_poses(fit, state.constellation, layouts, body.uav, sectors)
    for index in range(first, fit.count):
        child = fit.found[index]
        continue_best(child, body.hypotheses[: body.count], ambiguity, _TURN_NOISE * state.step_s * (not holds_heading))
        child.pose.evidence += stray_cost
        if len(memory.expected):
            child.pose.evidence += _plan_cost(child, memory.expected[body.uav], state, ambiguity)
        least = min(least, cost_of(child))
    return least


@called
def _measure(memory: _Memory, layouts: Layouts, index: int, members: IntArray) -> None:
    """Correct a body by the tracks that lie on it.

    If they fit badly, all headings are tried, and then the least trusted track is taken to be a stray light.
    """
    state, trails, body = memory.state[0], memory.trails, memory.bodies[index]
    fit, constellation, pattern = state.fit, state.constellation, layouts.patterns[body.uav]
    count = 0
    for place in memory.live[: state.live]:
        if trails[place].body == index and count < len(members):
            members[count], count = place, count + 1
    count = min(choose_members(trails, body, members[:count], pattern.radius_m, state.time_s), MAX_MARKERS)
    fit.count, fit.range_m = 0, body.range_m
    store(fit.up, vector(body.hypotheses[0].pose.up) if body.count else (0.0, 0.0, 1.0))
    near = sectors_around(body.hypotheses[: body.count], pattern)
    least, stray_cost = math.inf, 0.0
    used, signature, seen_s = 0, 0, 0.0
    for tried in range(count, 0, -1):
        measure_constellation(constellation, trails, members[:tried], memory.sizes_px)
        constellation.age_s = state.time_s - constellation.time_s + constellation.lag_frames * state.frame_s
        if constellation.count == constellation.unnamed == 1:
            break
        extra = stray_cost + constellation.unnamed * _NAMELESS_COST
        cost = _explain(memory, layouts, body, near, extra)
        if cost > extra + _STRAY_COST + 1:
            cost = min(cost, _explain(memory, layouts, body, ~near, extra))
        if cost < least:
            least, used = cost, tried
            signature, seen_s = constellation.signature, constellation.time_s
        stray_cost += _STRAY_COST if trails[members[tried - 1]].named else _NAMELESS_STRAY_COST
        if least < stray_cost + 1:
            break
    named = 0
    for place in members[:used]:
        named += trails[place].named
    body.support = named + _NAMELESS_SUPPORT * (used - named)
    for place in members[used if named else 0 : count]:  # these are not surely its own, and may start another body
        trails[place].body = index if trails[place].named else -1
    if used and seen_s > body.seen_s:
        body.count = keep_likeliest(fit.found[: fit.count], body.hypotheses)
        normalise(body.hypotheses[: body.count])
        summarise(body)
        correct_bearing(body, state.time_s - seen_s, signature)
        body.seen_s, body.camera = seen_s, trails[members[0]].camera
        _learn_power(fit, body, state.step_s)


@inlined
def _learn_power(fit: PoseFit, body: Body, step_s: float) -> None:
    """Three markers give a range, and so show how bright the LEDs truly are. A second of that is one measurement."""
    pose = body.hypotheses[0].pose
    if pose.markers > 2 and abs(pose.light_error) < 3 * _POWER_SIGMA:
        gain = fit.power_variance / (fit.power_variance + _POWER_SIGMA**2 / max(step_s, 1e-3))
        fit.power_error += gain * pose.light_error
        fit.power_variance *= 1 - gain


@inlined
def _owner_of(memory: _Memory, place: int) -> int:
    identity = memory.trails[place].id
    return memory.owners[identity] if 0 <= identity < len(memory.owners) else -1


@inlined
def _start_bodies(memory: _Memory, layouts: Layouts, members: IntArray) -> None:
    state = memory.state[0]
    for place in memory.live[: state.live]:
        owner = _owner_of(memory, place)
        if memory.trails[place].body == -1 and owner >= 0 and state.bodies < len(memory.bodies):
            range_m = state.first_range_m
            if len(memory.expected) and state.time_s < memory.expected[owner].range_until_s:
                range_m = min(range_m, memory.expected[owner].range_m)
            start_body(memory.bodies[state.bodies], owner, latest_ray(memory.trails[place]), range_m)
            memory.bodies[state.bodies].support = 0.0
            state.bodies += 1
            for other in memory.live[: state.live]:
                trail = memory.trails[other]
                if trail.body == -1 and _owner_of(memory, other) == owner:
                    assign(trail, owner, memory.bodies[state.bodies - 1 : state.bodies], layouts.patterns, state.time_s)
                    trail.body = state.bodies - 1 if trail.body == 0 else -1
            _measure(memory, layouts, state.bodies - 1, members)


@inlined
def _choose_believed(memory: _Memory, believed: IntArray) -> None:
    """Update the odds, forget the bodies that are gone, and set `believed` to each UAV's likeliest, or to -1."""
    state, bodies, kept = memory.state[0], memory.bodies, 0
    for index in range(state.bodies):
        rival_support = 0.0
        for other in range(state.bodies):
            if other != index and bodies[other].uav == bodies[index].uav:
                rival_support = max(rival_support, bodies[other].support)
        update_odds(
            bodies[index],
            rival_support * (rival_support > bodies[index].support or bodies[index].odds < 0),
            state.step_s,
        )
    for uav in range(len(believed)):
        believed[uav] = -1
    for index in range(state.bodies):
        body = bodies[index]
        if body.count and (body.odds > 0 or body.support) and body.bearing[0, 0] < LOST_RAD**2:
            holder = believed[body.uav]
            if body.odds > (bodies[holder].odds if holder >= 0 else 0.0):
                believed[body.uav] = kept
            if kept < index:
                bodies[kept] = body
            kept += 1
    state.bodies = kept


@direct_in_place
def _estimate(
    time_s: float,
    owns: OwnState,
    sightings: Sightings,
    ranges: MeasuredRanges,
    tables: tuple[_Memory, Layouts, _WorkingSpace, Neighbours],
) -> int:
    memory, layouts, (members, believed), neighbours = tables
    state, own = memory.state[0], owns[0]
    _predict(memory, time_s, own)
    _record(memory, sightings)
    for place in memory.live[: state.live]:
        trail = memory.trails[place]
        trail.body = _DARK
        if time_s - trail.time_s <= _MAX_DARK_FRAMES * state.frame_s:
            assign(trail, _owner_of(memory, place), memory.bodies[: state.bodies], layouts.patterns, time_s)
    for index in range(state.bodies):
        _measure(memory, layouts, index, members)
    _start_bodies(memory, layouts, members)
    for index in range(len(ranges)):
        measured = ranges[index]
        _measure_range(
            memory, measured.uav, measured.range_m, time_s - measured.time_s, measured.sigma_m, measured.bias_m
        )
    _choose_believed(memory, believed)
    count = 0
    for uav in range(len(believed)):
        if believed[uav] >= 0:
            neighbours[count].heading_ambiguity_rad = layouts.patterns[uav].ambiguity_rad
            describe_body(
                neighbours[count], memory.bodies[believed[uav]], own, time_s, (state.aim_variance, state.tilt_variance)
            )
            count += 1
    return count
