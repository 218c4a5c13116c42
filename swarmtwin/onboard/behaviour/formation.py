"""The `formation` behaviour: each neighbour says where this UAV's place is, and how fast that moves.

Their opinions are weighed by their covariances. Those nearer to a leader count for far more, and only their velocity
is copied, so a leader's move spreads outwards and does not echo back.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import IntArray, Record, Records, boxed, layout, record
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import (
    Axes,
    add,
    axes_in,
    cross,
    dot,
    into,
    inverse,
    limited,
    norm,
    scale,
    store,
    subtract,
    turned,
    vector,
    wrapped,
)
from swarmtwin.onboard.behaviour.clearance import keep_clear
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup, Command
from swarmtwin.onboard.behaviour.shape import Shape, place_at
from swarmtwin.onboard.estimation.protocols import Neighbours, Own, OwnState
from swarmtwin.scenario.values import Number, Section, key

# These constants were fitted to hold11 and follow on seeds 1 to 3, and the clearance on seeds 1 to 40.
# How far from its own place a leader, a UAV nearer to one, and any other is taken to be.
_LEADER_M, _UPSTREAM_M, _DOWNSTREAM_M = 0.2, 0.5, 3.0
_MAX_CORRECTION_MPS = 3.0
_OUTLIER_M = 2.5
_SMOOTHING_S = 0.25
_FLOW_ACCELERATION_MPS2 = 5.0
_FLOW_DOUBT = 2.0  # opinions of less weight than this, in 1/m², change the velocity ever more slowly
_COASTING_S = 2.0
_ALIGNING_S = 8.0  # the shape's direction follows the neighbours this slowly, which would absorb a gyro's drift
_TURNING_S = 0.7


class FormationOptions(Section):
    gain: Number = key(0.6, "Speed towards the place for each metre off it, per second.", gt=0, le=10)
    clearance_m: Number = key(2.8, "No neighbour is approached closer than this, or 0.7 of the spacing.", ge=0, le=100)


_STATE = layout(
    uav="i8",
    gain="f8",
    clearance_m="f8",
    turns_with_leaders="?",
    time_s="f8",
    direction="f8",  # of the shape's x axis, from where the UAV's nose pointed at power-on
    velocity_mps=("f8", 3),  # of its place, along the shape's axes
)


class FormationKeeping:
    Options = FormationOptions

    def __init__(self, setup: BehaviourSetup) -> None:
        options, shape = FormationOptions(**setup.options), setup.shape
        others = np.linalg.norm(np.delete(shape.stages_m - shape.stages_m[:, [setup.uav]], setup.uav, axis=1), axis=2)
        state = record(
            _STATE,
            uav=setup.uav,
            gain=options.gain,
            clearance_m=min(options.clearance_m, 0.7 * others.min(initial=np.inf)),
            turns_with_leaders=setup.turns_with_leaders,
            direction=-shape.headings_rad[setup.uav],
        )
        self._tables = boxed(state), shape, np.array(setup.leaders, np.int64)

    def command(self, time_s: float, own: OwnState, neighbours: Neighbours) -> Command:
        return _command(float(time_s), own, neighbours, *self._tables)


@inlined
def _remoteness(shape: Shape, leaders: IntArray, uav: int, time_s: float) -> float:
    """How far a place is from the nearest leader's. Without leaders, UAV 0 stands in for one."""
    place, least = place_at(shape, uav, time_s)[0], np.inf
    for index in range(max(len(leaders), 1)):
        least = min(least, norm(subtract(place_at(shape, leaders[index] if len(leaders) else 0, time_s)[0], place)))
    return least


@inlined
def _plus(a: Axes, b: Axes, factor: float) -> Axes:
    return add(a[0], scale(b[0], factor)), add(a[1], scale(b[1], factor)), add(a[2], scale(b[2], factor))


_IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_NOTHING = ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))


@inlined
def _align(state: Record, own: Own, neighbours: Neighbours, shape: Shape, leaders: IntArray, step_s: float) -> None:
    """Turn the shape towards how the neighbours stand, or how a leader points."""
    angle, here = state.direction - own.turned_rad, place_at(shape, state.uav, state.time_s)[0]
    along = across = 0.0
    for index in range(len(neighbours)):
        neighbour = neighbours[index]
        wanted = subtract(place_at(shape, neighbour.uav, state.time_s)[0], here)
        wanted, seen = turned(wanted, math.cos(angle), math.sin(angle)), vector(neighbour.position_m)
        along, across = along + wanted[0] * seen[0] + wanted[1] * seen[1], across + cross(wanted, seen)[2]
        if state.turns_with_leaders and _remoteness(shape, leaders, neighbour.uav, state.time_s) == 0:
            ahead = neighbour.heading_rad - shape.headings_rad[neighbour.uav] - angle
            trust = 1 / (1 + (neighbour.heading_sigma_rad / 0.4) ** 2)
            state.direction += min(step_s / _TURNING_S, 1.0) * trust * wrapped(ahead, neighbour.heading_ambiguity_rad)
    if len(neighbours) > 1:
        state.direction += min(step_s / _ALIGNING_S, 1.0) * math.atan2(across, along)


@direct_in_place
def _command(
    time_s: float, owns: OwnState, neighbours: Neighbours, states: Records, shape: Shape, leaders: IntArray
) -> Command:
    state, own = states[0], owns[0]
    step_s, state.time_s = time_s - state.time_s, time_s
    _align(state, own, neighbours, shape, leaders, step_s)
    cosine, sine = math.cos(state.direction - own.turned_rad), math.sin(state.direction - own.turned_rad)
    here, drift = place_at(shape, state.uav, time_s)
    remoteness = _remoteness(shape, leaders, state.uav, time_s)
    error, kept = (0.0, 0.0, 0.0), turned(vector(state.velocity_mps), cosine, sine)
    for second_pass in (False, True):  # the second discounts opinions far from the first's result
        information, flow_information = _plus(_NOTHING, _IDENTITY, 0.1), _plus(_NOTHING, _IDENTITY, _FLOW_DOUBT)
        pull, flow, led = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), False
        for index in range(len(neighbours)):
            neighbour = neighbours[index]
            there, its_drift = place_at(shape, neighbour.uav, time_s)
            its_remoteness = _remoteness(shape, leaders, neighbour.uav, time_s)
            upstream = its_remoteness < remoteness - 0.01
            slack_m = _LEADER_M if its_remoteness == 0 else _UPSTREAM_M if upstream else _DOWNSTREAM_M
            doubt = _plus(axes_in(neighbour.covariance_m2), _IDENTITY, slack_m**2 + (2 * neighbour.age_s) ** 2)
            opinion = subtract(vector(neighbour.position_m), turned(subtract(there, here), cosine, sine))
            weight, dissent = inverse(doubt), subtract(opinion, error)
            trust = 1 / (1 + second_pass * dot(dissent, dissent) / _OUTLIER_M**2)
            information, pull = _plus(information, weight, trust), add(pull, scale(into(weight, opinion), trust))
            if upstream and neighbour.range_known:
                surprise = subtract(subtract(vector(neighbour.velocity_mps), turned(its_drift, cosine, sine)), kept)
                trust *= (0.2 if neighbour.markers == 1 else 1.0) / (1 + dot(surprise, surprise) / 9)
                flow_information = _plus(flow_information, weight, trust)
                flow, led = add(flow, scale(into(weight, surprise), trust)), True
        error = into(inverse(information), pull)
    rate = scale(into(inverse(flow_information), flow), 1 / _SMOOTHING_S) if led else scale(kept, -1 / _COASTING_S)
    change = scale(limited(rate, _FLOW_ACCELERATION_MPS2), min(step_s, _SMOOTHING_S))
    store(state.velocity_mps, turned(add(kept, change), cosine, -sine))
    carried = turned(add(vector(state.velocity_mps), drift), cosine, sine)
    wanted = add(carried, limited(scale(error, state.gain), _MAX_CORRECTION_MPS))
    turn = wrapped(state.direction + shape.headings_rad[state.uav] - own.turned_rad, 2 * math.pi)
    return keep_clear(wanted, own, neighbours, state.clearance_m), state.gain * turn
