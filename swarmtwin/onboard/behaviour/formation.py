"""The `formation` behaviour: each neighbour says where this UAV's place is, and how fast that moves.

They are weighed by their covariances. Those upstream, nearer to a leader, count for far more, and only their velocity
is copied, so a leader's move spreads outwards and does not echo back.
"""

import math
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, IntArray, Record, Records, boxed, layout, record
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import (
    Vector,
    add,
    axes_in,
    dot,
    into,
    inverse,
    limited,
    norm,
    scale,
    store,
    subtract,
    turned,
    unit,
    vector,
    wrapped,
)
from swarmtwin.onboard.behaviour.clearance import (
    braking_speed,
    braking_within,
    keep_clear,
    range_doubt,
    range_rate_doubt_mps,
)
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup, Command
from swarmtwin.onboard.behaviour.shape import Shape, place_at
from swarmtwin.onboard.behaviour.stagger import staggered
from swarmtwin.onboard.behaviour.weights import along_and_across, isotropic, plus
from swarmtwin.onboard.estimation.protocols import Neighbours, Own, OwnState
from swarmtwin.scenario.values import Number, Section, key

# These constants were fitted to hold11, follow and drawn flights, on seeds below 1,000.
_LEADER, _UPSTREAM, _DOWNSTREAM, _IGNORED = range(4)
_OFF_PLACE_M = (0.2, 0.5, 3.0)  # how far from its own place each is taken to be,
_OFF_SPEED_MPS = (0.1, 0.5, 2.2)  # and from that place's velocity
_UNSEEN_MPS, _UNSEEN_MPS2 = 2.0, 2.0  # how fast both grow while it is not seen
_SURE_RANGE = 0.18  # a deviation of the range, as a share of it
_WHOLE_POSE_RAD = math.radians(8)  # only three markers give so sure a heading
_LONE_LIGHT_M = 0.3  # from the centre of its UAV
_LONE_LIGHT_MPS = 1.5  # the error of its speed across the ray
_OWN_PLACE_M = 4.0  # how far from its place this UAV expects to be
_OUTLIER_M, _OUTLIER_MPS = 2.0, 3.0
_DOWNSTREAM_SHARE, _MAX_DOWNSTREAM_M = 0.3, 1.0  # their pull keeps a chain from swinging wider at each link
_DOWNSTREAM_ALONE_M = (math.inf, math.inf, 1.0)
_MAX_CORRECTION_MPS = 2.0
_VELOCITY_NOISE_MPS, _FAR_M = 0.2, 9.0  # of a near neighbour. Its variance is twice that at this range.
_VELOCITY_DOUBT_MPS = 0.7  # a velocity that is less sure than this is followed ever more slowly
_SMOOTHING_S = 0.06
_FLOW_ACCELERATION_MPS2 = 3.0
_ECHO_SHARE = 0.8  # of a velocity that may only reflect this UAV's own, so that the two do not run away together
_COASTING_S = 2.0
_ALIGNING_S, _TURNING_S = 3.0, 0.7
_HEADING_SIGMAS, _UNSURE_HEADING_RAD = 2.0, 0.4
_PATIENCE_S = 0.4  # for a second marker, before it steps aside
_SIDESTEP_RPS, _MAX_SIDESTEP_RAD, _RETURN_S = 0.25, 0.6, 8.0


class FormationOptions(Section):
    gain: Number = key(0.6, "Speed towards the place for each metre off it, per second.", gt=0, le=10)
    clearance_m: Number = key(2.8, "No neighbour is approached closer than this, or 0.7 of the spacing.", ge=0, le=100)
    stagger: Number = key(0.1, "In a straight chain every other UAV flies higher by this share of a link.", ge=0, le=1)


# Vectors that last are along the shape's axes.
_STATE = layout(
    uav="i8",
    gain="f8",
    clearance_m="f8",
    spacing_m="f8",  # to the nearest place
    braking_mps2="f8",
    turns_with_leaders="?",
    time_s="f8",
    direction="f8",  # of the shape's x axis, from where the UAV's nose pointed at power-on
    velocity_mps=("f8", 3),  # of its place
    way_m=("f8", 3),  # to its place, as those upstream have it
    height_m="f8",  # that it keeps while nobody leads it
    unranged_s="f8",  # for how long those upstream have shown only lone lights
    side="f8",  # to which it steps: 1 or -1
    aside_m=("f8", 3),  # by how much it has
)
# What the shape says of each neighbour at hand, in the level frame.
_PLAN = layout(
    offset_m=("f8", 3), drift_mps=("f8", 3), rank="i8", is_peer="?", echoes="?", hops="f8", way_m=("f8", 3), trust="f8"
)


class _Tables(NamedTuple):
    states: Records  # one row of _STATE
    plans: Records
    yielding: BoolArray  # which of the neighbours at hand should give way
    shape: Shape
    leaders: IntArray


class FormationKeeping:
    Options = FormationOptions

    def __init__(self, setup: BehaviourSetup) -> None:
        options = FormationOptions(**setup.options)
        shape = staggered(setup.shape, setup.leaders, options.stagger)
        others = np.linalg.norm(np.delete(shape.stages_m - shape.stages_m[:, [setup.uav]], setup.uav, axis=1), axis=2)
        state = record(
            _STATE,
            uav=setup.uav,
            gain=options.gain,
            clearance_m=min(options.clearance_m, 0.7 * others.min(initial=np.inf)),
            spacing_m=others.min(initial=np.inf),
            braking_mps2=braking_within(setup.limits),
            turns_with_leaders=setup.turns_with_leaders,
            direction=-shape.headings_rad[setup.uav],
            height_m=math.nan,
            side=1.0,
        )
        self._tables = _Tables(
            boxed(state), np.zeros(0, _PLAN), np.zeros(0, bool), shape, np.array(setup.leaders, np.int64)
        )

    def command(self, time_s: float, own: OwnState, neighbours: Neighbours) -> Command:
        if len(neighbours) > len(self._tables.plans):
            room = 2 * len(neighbours)
            self._tables = self._tables._replace(plans=np.zeros(room, _PLAN), yielding=np.zeros(room, bool))
        return _command(float(time_s), own, neighbours, self._tables)


@inlined
def _remoteness(shape: Shape, leaders: IntArray, place: Vector, time_s: float) -> float:
    """How far a place is from the nearest leader's. Without leaders, UAV 0 stands in for one."""
    least = np.inf
    for index in range(max(len(leaders), 1)):
        least = min(least, norm(subtract(place_at(shape, leaders[index] if len(leaders) else 0, time_s)[0], place)))
    return least


@inlined
def _look_up_plans(tables: _Tables, neighbours: Neighbours, cosine: float, sine: float) -> None:
    state, shape = tables.states[0], tables.shape
    here = place_at(shape, state.uav, state.time_s)[0]
    remoteness = _remoteness(shape, tables.leaders, here, state.time_s)
    for index in range(len(neighbours)):
        plan, (there, drift) = tables.plans[index], place_at(shape, neighbours[index].uav, state.time_s)
        its_remoteness = _remoteness(shape, tables.leaders, there, state.time_s)
        plan.rank = _LEADER if its_remoteness == 0 else _UPSTREAM if its_remoteness < remoteness - 0.01 else _DOWNSTREAM
        tables.yielding[index] = its_remoteness > remoteness + 0.01
        plan.is_peer = its_remoteness < remoteness + state.spacing_m / 2
        plan.echoes = not neighbours[index].range_known
        plan.hops = max((remoteness - its_remoteness) / state.spacing_m, 1.0)
        store(plan.offset_m, turned(subtract(there, add(here, vector(state.aside_m))), cosine, sine))
        store(plan.drift_mps, turned(drift, cosine, sine))


@inlined
def _align(tables: _Tables, own: Own, neighbours: Neighbours, step_s: float) -> None:
    """Turn the shape as the others' headings say that they have it, which absorbs the gyros' drift.

    Their positions would say so too, but a line that lags behind its leader looks just like one that has turned.
    A leader may point anywhere, unless the shape turns with it.
    """
    state, total, weights = tables.states[0], 0.0, 0.0
    for index in range(len(neighbours)):
        neighbour, rank = neighbours[index], tables.plans[index].rank
        planned = state.direction - own.turned_rad + tables.shape.headings_rad[neighbour.uav]
        residual = wrapped(neighbour.heading_rad - planned, neighbour.heading_ambiguity_rad)
        weight = 1 / (1 + (neighbour.heading_sigma_rad / _UNSURE_HEADING_RAD) ** 2)
        if state.turns_with_leaders:
            weight *= (_OFF_PLACE_M[_LEADER] / _OFF_PLACE_M[rank]) ** 2 * (rank != _DOWNSTREAM)
        else:
            weight *= rank != _LEADER
            residual = math.copysign(max(abs(residual) - _HEADING_SIGMAS * neighbour.heading_sigma_rad, 0.0), residual)
        total, weights = total + weight * residual, weights + weight
    if weights:
        state.direction += (
            min(step_s / (_TURNING_S if state.turns_with_leaders else _ALIGNING_S), 1.0) * total / weights
        )


@inlined
def _judge_neighbours(plans: Records, neighbours: Neighbours, way: Vector) -> None:
    """A neighbour that is far from where the last step's way to the place would have it is probably misjudged.

    If all those upstream are, it is this UAV that is off its place.
    """
    best = 0.0
    for index in range(len(neighbours)):
        position, expected = vector(neighbours[index].position_m), add(vector(plans[index].offset_m), way)
        if not neighbours[index].range_known:
            position = scale(unit(position), norm(expected))
        residual = subtract(position, expected)
        store(plans[index].way_m, subtract(position, vector(plans[index].offset_m)))
        plans[index].trust = 1 / (1 + dot(residual, residual) / _OUTLIER_M**2) ** 2
        if plans[index].rank < _DOWNSTREAM and range_doubt(neighbours[index]) < _SURE_RANGE:
            best = max(best, plans[index].trust)
    for index in range(len(neighbours) if best else 0):
        if plans[index].rank < _DOWNSTREAM:
            plans[index].trust = min(plans[index].trust / best, 1.0)


@inlined
def _misplacement(plans: Records, neighbours: Neighbours, off_place_m: Vector) -> Vector:
    """The way to this UAV's place by weighted least squares, if those of each rank are so far off their own.

    A lone light tells only the part across its ray.
    """
    information, total = isotropic(1 / _OWN_PLACE_M**2), (0.0, 0.0, 0.0)
    for index in range(len(neighbours)):
        neighbour, plan = neighbours[index], plans[index]
        if plan.rank != _IGNORED and off_place_m[plan.rank] < math.inf:
            slack_m2 = (off_place_m[plan.rank] / plan.hops) ** 2 + (_UNSEEN_MPS * neighbour.age_s) ** 2
            if neighbour.range_known:
                weight = inverse(plus(axes_in(neighbour.covariance_m2), isotropic(slack_m2), 1.0))
            else:
                weight = along_and_across(unit(vector(neighbour.position_m)), 0.0, 1 / (slack_m2 + _LONE_LIGHT_M**2))
            information = plus(information, weight, plan.trust)
            total = add(total, scale(into(weight, vector(plan.way_m)), plan.trust))
    return into(inverse(information), total)


@inlined
def _upstream(plans: Records, neighbours: Neighbours) -> tuple[bool, bool]:
    """Whether any UAV upstream is seen, and whether the range of any is sure."""
    is_seen = is_sure = False
    for index in range(len(neighbours)):
        is_seen |= plans[index].rank != _DOWNSTREAM
        is_sure |= plans[index].rank != _DOWNSTREAM and range_doubt(neighbours[index]) < _SURE_RANGE
    return is_seen, is_sure


@inlined
def _turn_to_peers(plans: Records, neighbours: Neighbours) -> None:
    """Without a sure range upstream, those about as near to a leader take its part. The rest only copy this UAV back."""
    for index in range(len(neighbours)):
        if plans[index].rank == _DOWNSTREAM and plans[index].is_peer:
            plans[index].rank, plans[index].echoes = _UPSTREAM, True
        elif plans[index].rank == _DOWNSTREAM:
            plans[index].rank = _IGNORED


@inlined
def _copy_velocity(plans: Records, neighbours: Neighbours, velocity: Vector, is_sure: bool, step_s: float) -> Vector:
    """The velocity of this UAV's place, moved on towards that of the places upstream. Unless one `is_sure`, it fades.

    A range may be in doubt and its rate still be sure, so these weights are not those of the positions.
    """
    information, total = isotropic(1 / _VELOCITY_DOUBT_MPS**2), (0.0, 0.0, 0.0)
    for index in range(len(neighbours)):
        neighbour, plan, position = neighbours[index], plans[index], vector(neighbours[index].position_m)
        if plan.rank != _IGNORED and (neighbour.range_known or not is_sure):
            slack = (_OFF_SPEED_MPS[plan.rank] / plan.hops) ** 2 + (_UNSEEN_MPS2 * neighbour.age_s) ** 2
            along = (neighbour.markers != 1) / (slack + range_rate_doubt_mps(neighbour) ** 2)
            across = 1 / (slack + _VELOCITY_NOISE_MPS**2 * (1 + dot(position, position) / _FAR_M**2))
            if not neighbour.range_known:
                along, across = 0.0, 1 / (slack + _LONE_LIGHT_MPS**2)
            weight = along_and_across(unit(position), along, across)
            copied = subtract(vector(neighbour.velocity_mps), vector(plan.drift_mps))
            residual = subtract(scale(copied, _ECHO_SHARE if plan.echoes else 1.0), velocity)
            trust = plan.trust / (1 + dot(residual, residual) / _OUTLIER_MPS**2)
            information, total = plus(information, weight, trust), add(total, scale(into(weight, residual), trust))
    rate = scale(into(inverse(information), total), 1 / _SMOOTHING_S)
    rate = subtract(rate, scale(velocity, (not is_sure) / _COASTING_S))
    return add(velocity, scale(limited(rate, _FLOW_ACCELERATION_MPS2), min(step_s, _SMOOTHING_S)))


@inlined
def _sidestep(state: Record, plans: Records, neighbours: Neighbours, step_s: float) -> Vector:
    """The velocity round the nearest UAV upstream, while those show one marker each."""
    nearest_m, sideways = np.inf, (0.0, 0.0, 0.0)
    for index in range(len(neighbours)):
        offset = vector(plans[index].offset_m)
        if plans[index].rank != _DOWNSTREAM and neighbours[index].markers != 1 and neighbours[index].range_known:
            nearest_m = 0.0
        elif plans[index].rank != _DOWNSTREAM and norm(offset) < nearest_m:
            nearest_m, sideways = norm(offset), (-offset[1], offset[0], 0.0)
    state.unranged_s = state.unranged_s + step_s if 0 < nearest_m < np.inf else 0.0
    return scale(sideways, state.side * _SIDESTEP_RPS * (state.unranged_s > _PATIENCE_S))


@inlined
def _note_sidestep(state: Record, velocity: Vector, step_s: float) -> None:
    """It turns back when it has gone far enough to one side, and drifts home once it has a range."""
    aside = add(scale(vector(state.aside_m), 1 - min(step_s / _RETURN_S, 1.0)), scale(velocity, step_s))
    if dot(aside, velocity) * _SIDESTEP_RPS > _MAX_SIDESTEP_RAD * dot(velocity, velocity):
        state.side = -state.side
    store(state.aside_m, aside)


@inlined
def _short_of_leaders(velocity: Vector, state: Record, plans: Records, neighbours: Neighbours) -> Vector:
    """The velocity, less whatever would close in too fast on a leader that is where the other neighbours have it.

    A leader may turn at any time. With a marker missing, it then seems to draw away, and its follower gives chase.
    """
    way, flow, witnesses = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0
    for index in range(len(neighbours)):
        if plans[index].is_peer and plans[index].rank != _LEADER and range_doubt(neighbours[index]) < _SURE_RANGE:
            way, flow = add(way, vector(plans[index].way_m)), add(flow, vector(neighbours[index].velocity_mps))
            witnesses += 1
    for index in range(len(neighbours) if witnesses else 0):
        if plans[index].rank == _LEADER and neighbours[index].heading_sigma_rad > _WHOLE_POSE_RAD:
            towards = unit(vector(neighbours[index].position_m))
            range_m = dot(add(vector(plans[index].offset_m), scale(way, 1 / witnesses)), towards)
            closing = dot(subtract(velocity, scale(flow, 1 / witnesses)), towards)
            excess = closing - braking_speed(range_m - state.clearance_m, state.braking_mps2)
            velocity = subtract(velocity, scale(towards, min(max(excess, 0.0), _MAX_CORRECTION_MPS)))
    return velocity


@inlined
def _approach_speed(distance_m: float, state: Record) -> float:
    """Never so fast that it could not stop at its place."""
    return min(state.gain * distance_m, math.sqrt(2 * state.braking_mps2 * distance_m), _MAX_CORRECTION_MPS)


@direct_in_place
def _command(time_s: float, owns: OwnState, neighbours: Neighbours, tables: _Tables) -> Command:
    state, own, plans, shape = tables.states[0], owns[0], tables.plans, tables.shape
    step_s, state.time_s = time_s - state.time_s, time_s
    cosine, sine = math.cos(state.direction - own.turned_rad), math.sin(state.direction - own.turned_rad)
    _look_up_plans(tables, neighbours, cosine, sine)
    sidestep = _sidestep(state, plans, neighbours, step_s)
    _note_sidestep(state, turned(sidestep, cosine, -sine), step_s)
    _align(tables, own, neighbours, step_s)
    sees_upstream, is_sure = _upstream(plans, neighbours)
    if sees_upstream and not is_sure:
        _turn_to_peers(plans, neighbours)
    _judge_neighbours(plans, neighbours, turned(vector(state.way_m), cosine, sine))
    way = _misplacement(plans, neighbours, _OFF_PLACE_M)
    store(state.way_m, turned(way, cosine, -sine))
    pull = limited(_misplacement(plans, neighbours, _DOWNSTREAM_ALONE_M), _MAX_DOWNSTREAM_M)
    way = add(way, scale(pull, _DOWNSTREAM_SHARE))
    heeded = neighbours if sees_upstream else neighbours[:0]
    velocity = _copy_velocity(plans, heeded, turned(vector(state.velocity_mps), cosine, sine), is_sure, step_s)
    store(state.velocity_mps, turned(velocity, cosine, -sine))
    carried = add(add(velocity, sidestep), turned(place_at(shape, state.uav, time_s)[1], cosine, sine))
    wanted = add(carried, scale(unit(way), _approach_speed(norm(way), state)))
    # On its measured velocity alone, a UAV would sink or climb without end.
    state.height_m = (
        own.height_m if sees_upstream or math.isnan(state.height_m) else state.height_m + wanted[2] * step_s
    )
    wanted = add(wanted, (0.0, 0.0, state.gain * (state.height_m - own.height_m)))
    turn = wrapped(state.direction + shape.headings_rad[state.uav] - own.turned_rad, 2 * math.pi)
    wanted = _short_of_leaders(wanted, state, plans, neighbours)
    wanted = keep_clear(wanted, own, neighbours, state.clearance_m, state.braking_mps2, tables.yielding)
    return wanted, state.gain * turn
