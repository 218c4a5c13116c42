"""Where a follower's place is and how fast it moves, by weighted least squares over its neighbours."""

import math

from swarmtwin.foundations.arrays import Record
from swarmtwin.foundations.compiled import inlined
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
    subtract,
    unit,
    vector,
)
from swarmtwin.onboard.behaviour.clearance import braking_speed
from swarmtwin.onboard.behaviour.doubt import range_doubt, range_rate_doubt_mps
from swarmtwin.onboard.behaviour.formation.trust import IGNORED, LEADER, SURE_RANGE, Plans
from swarmtwin.onboard.behaviour.weights import along_and_across, isotropic, plus
from swarmtwin.onboard.estimation.protocols import Neighbours

# These constants were fitted to hold11, follow and drawn flights, on seeds below 1,000.
OFF_PLACE_M = (0.2, 0.5, 3.0)  # how far from its own place a neighbour of each rank is taken to be,
_OFF_SPEED_MPS = (0.1, 0.5, 2.2)  # and from that place's velocity
_UNSEEN_MPS, _UNSEEN_MPS2 = 2.0, 2.0  # how fast both grow while it is not seen
_LONE_LIGHT_M = 0.3  # from the centre of its UAV
_LONE_LIGHT_MPS = 1.5  # the error of its speed across the ray
_OWN_PLACE_M = 4.0  # how far from its place this UAV expects to be
_DOWNSTREAM_ALONE_M = (math.inf, math.inf, 1.0)
_DOWNSTREAM_SHARE, _MAX_DOWNSTREAM_M = 0.3, 1.0
_MAX_CORRECTION_MPS = 2.0
_OUTLIER_MPS = 3.0
_VELOCITY_NOISE_MPS, _FAR_M = 0.2, 9.0  # of a near neighbour, across the ray. Its variance is twice that at this range.
_VELOCITY_DOUBT_MPS = 0.7  # a velocity that is less sure than this is followed ever more slowly
_SMOOTHING_S = 0.06
_FLOW_ACCELERATION_MPS2 = 3.0
_HURRY = 1.6  # both are so many times more for a UAV that has none but leaders about it, and so drives no chain
_ECHO_SHARE = 0.8  # of a velocity that may only reflect this UAV's own, so that the two do not run away together
_COASTING_S = 2.0
_MAX_RETREAT_MPS = 1.0
_WHOLE_POSE_RAD = math.radians(8)  # only three markers give so sure a heading


@inlined
def _misplacement(plans: Plans, neighbours: Neighbours, off_place_m: Vector) -> Vector:
    """The way to this UAV's place by weighted least squares, if those of each rank are so far off their own.

    A lone light tells only the part across its ray.
    """
    information, weighted_sum = isotropic(1 / _OWN_PLACE_M**2), (0.0, 0.0, 0.0)
    for index in range(len(neighbours)):
        neighbour, plan = neighbours[index], plans[index]
        if plan.rank != IGNORED and off_place_m[plan.rank] < math.inf:
            slack_m2 = (off_place_m[plan.rank] / plan.hops) ** 2 + (_UNSEEN_MPS * neighbour.age_s) ** 2
            if neighbour.range_known:
                weight = inverse(plus(axes_in(neighbour.covariance_m2), isotropic(slack_m2), 1.0))
            else:
                weight = along_and_across(unit(vector(neighbour.position_m)), 0.0, 1 / (slack_m2 + _LONE_LIGHT_M**2))
            information = plus(information, weight, plan.trust)
            weighted_sum = add(weighted_sum, scale(into(weight, vector(plan.way_m)), plan.trust))
    return into(inverse(information), weighted_sum)


@inlined
def way_to_place(plans: Plans, neighbours: Neighbours) -> Vector:
    return _misplacement(plans, neighbours, OFF_PLACE_M)


@inlined
def downstream_pull(plans: Plans, neighbours: Neighbours) -> Vector:
    """A little of the way to where those downstream would have it. A chain then swings less at each link."""
    return scale(limited(_misplacement(plans, neighbours, _DOWNSTREAM_ALONE_M), _MAX_DOWNSTREAM_M), _DOWNSTREAM_SHARE)


@inlined
def _hurry(plans: Plans, neighbours: Neighbours) -> float:
    others = 0
    for index in range(len(neighbours)):
        others += plans[index].rank != LEADER
    return 1.0 if others else _HURRY


@inlined
def correction(way: Vector, state: Record, plans: Plans, neighbours: Neighbours) -> Vector:
    """The velocity along the way to the place, never so fast that it could not stop there."""
    stoppable_mps = math.sqrt(2 * state.braking_mps2 * norm(way))
    return limited(scale(way, state.gain), min(stoppable_mps, _hurry(plans, neighbours) * _MAX_CORRECTION_MPS))


@inlined
def copy_velocity(plans: Plans, neighbours: Neighbours, velocity: Vector, is_sure: bool, step_s: float) -> Vector:
    """The velocity of this UAV's place, moved on towards that of the places upstream. Unless one `is_sure`, it fades.

    A range may be in doubt and its rate still be sure, so these weights are not those of the positions.
    """
    information, weighted_sum = isotropic(1 / _VELOCITY_DOUBT_MPS**2), (0.0, 0.0, 0.0)
    for index in range(len(neighbours)):
        neighbour, plan, position = neighbours[index], plans[index], vector(neighbours[index].position_m)
        if plan.rank != IGNORED and (neighbour.range_known or not is_sure):
            slack = (_OFF_SPEED_MPS[plan.rank] / plan.hops) ** 2 + (_UNSEEN_MPS2 * neighbour.age_s) ** 2
            along = (neighbour.markers != 1) / (slack + range_rate_doubt_mps(neighbour) ** 2)
            across = 1 / (slack + _VELOCITY_NOISE_MPS**2 * (1 + dot(position, position) / _FAR_M**2))
            if not neighbour.range_known:
                along, across = 0.0, 1 / (slack + _LONE_LIGHT_MPS**2)
            weight = along_and_across(unit(position), along, across)
            copied = subtract(vector(neighbour.velocity_mps), vector(plan.drift_mps))
            residual = subtract(scale(copied, _ECHO_SHARE if plan.echoes else 1.0), velocity)
            trust = plan.trust / (1 + dot(residual, residual) / _OUTLIER_MPS**2)
            information, weighted_sum = (
                plus(information, weight, trust),
                add(weighted_sum, scale(into(weight, residual), trust)),
            )
    rate = scale(into(inverse(information), weighted_sum), 1 / _SMOOTHING_S)
    rate = subtract(rate, scale(velocity, (not is_sure) / _COASTING_S))
    rate = limited(rate, _hurry(plans, neighbours) * _FLOW_ACCELERATION_MPS2)
    return add(velocity, scale(rate, min(step_s, _SMOOTHING_S)))


@inlined
def short_of_leaders(velocity: Vector, state: Record, plans: Plans, neighbours: Neighbours) -> Vector:
    """The velocity, less whatever would close in too fast on a leader that is where the other neighbours have it.

    A leader may turn at any time. With a marker missing, it then seems to draw away, and its follower gives chase.
    """
    way, flow, witnesses = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0
    for index in range(len(neighbours)):
        if plans[index].is_peer and plans[index].rank != LEADER and range_doubt(neighbours[index]) < SURE_RANGE:
            way, flow = add(way, vector(plans[index].way_m)), add(flow, vector(neighbours[index].velocity_mps))
            witnesses += 1
    for index in range(len(neighbours) if witnesses else 0):
        if plans[index].rank == LEADER and neighbours[index].heading_sigma_rad > _WHOLE_POSE_RAD:
            towards = unit(vector(neighbours[index].position_m))
            range_m = dot(add(vector(plans[index].offset_m), scale(way, 1 / witnesses)), towards)
            closing = dot(subtract(velocity, scale(flow, 1 / witnesses)), towards)
            allowed = max(braking_speed(range_m - state.clearance_m, state.braking_mps2), -_MAX_RETREAT_MPS)
            velocity = subtract(velocity, scale(towards, max(closing - allowed, 0.0)))
    return velocity
