"""The behaviour itself: one step, from the neighbours to a command."""

import math
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, IntArray, Records, boxed, layout, record
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import Vector, add, norm, store, subtract, turned, vector, wrapped
from swarmtwin.onboard.behaviour.built_in import BuiltInBehaviour
from swarmtwin.onboard.behaviour.clearance import braking_within, keep_clear
from swarmtwin.onboard.behaviour.formation.place import (
    OFF_PLACE_M,
    copy_velocity,
    correction,
    downstream_pull,
    short_of_leaders,
    way_to_place,
)
from swarmtwin.onboard.behaviour.formation.sidestep import note_sidestep, sidestep_velocity
from swarmtwin.onboard.behaviour.formation.stagger import staggered
from swarmtwin.onboard.behaviour.formation.trust import (
    DOWNSTREAM,
    LEADER,
    PLAN,
    UPSTREAM,
    judge_neighbours,
    turn_to_peers,
    upstream_in_sight,
)
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup, Command
from swarmtwin.onboard.behaviour.shape import Shape, place_at
from swarmtwin.onboard.estimation.protocols import Neighbours, Own, OwnState
from swarmtwin.scenario.values import Number, Section, key

_SPACING_SHARE = 0.7  # the clearance is no more than this share of the way to the nearest place
_ALIGNING_S, _TURNING_S = 3.0, 0.7
_HEADING_SIGMAS, _UNSURE_HEADING_RAD = 2.0, 0.4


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


class _Tables(NamedTuple):
    states: Records  # one row of _STATE
    plans: Records
    yielding: BoolArray  # which of the neighbours at hand should give way
    shape: Shape
    leaders: IntArray


class Formation(BuiltInBehaviour):
    """Neighbours in; the velocity that keeps this UAV at its place in the shape out."""

    Options = FormationOptions
    keeps_shape = True

    def __init__(self, setup: BehaviourSetup) -> None:
        super().__init__(setup)
        options = self.Options(**self.own_options(setup.options))
        shape = staggered(setup.shape, setup.leaders, options.stagger)
        others = np.linalg.norm(np.delete(shape.stages_m - shape.stages_m[:, [setup.uav]], setup.uav, axis=1), axis=2)
        state = record(
            _STATE,
            uav=setup.uav,
            gain=options.gain,
            clearance_m=min(setup.sized(options, "clearance_m"), _SPACING_SHARE * others.min(initial=np.inf)),
            spacing_m=others.min(initial=np.inf),
            braking_mps2=braking_within(setup.limits),
            turns_with_leaders=setup.turns_with_leaders,
            direction=-shape.headings_rad[setup.uav],
            height_m=math.nan,
            side=1.0,
        )
        self._tables = _Tables(
            boxed(state), np.zeros(0, PLAN), np.zeros(0, bool), shape, np.array(setup.leaders, np.int64)
        )

    def _steer(self, time_s: float, own: OwnState, neighbours: Neighbours) -> Command:
        if len(neighbours) > len(self._tables.plans):
            room = 2 * len(neighbours)
            self._tables = self._tables._replace(plans=np.zeros(room, PLAN), yielding=np.zeros(room, bool))
        return _command(time_s, own, neighbours, self._tables)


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
        plan.rank = LEADER if its_remoteness == 0 else UPSTREAM if its_remoteness < remoteness - 0.01 else DOWNSTREAM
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
    state, weighted_sum, weights = tables.states[0], 0.0, 0.0
    for index in range(len(neighbours)):
        neighbour, rank = neighbours[index], tables.plans[index].rank
        planned = state.direction - own.turned_rad + tables.shape.headings_rad[neighbour.uav]
        residual = wrapped(neighbour.heading_rad - planned, neighbour.heading_ambiguity_rad)
        weight = 1 / (1 + (neighbour.heading_sigma_rad / _UNSURE_HEADING_RAD) ** 2)
        if state.turns_with_leaders:
            weight *= (OFF_PLACE_M[LEADER] / OFF_PLACE_M[rank]) ** 2 * (rank != DOWNSTREAM)
        else:
            weight *= rank != LEADER
            residual = math.copysign(max(abs(residual) - _HEADING_SIGMAS * neighbour.heading_sigma_rad, 0.0), residual)
        weighted_sum, weights = weighted_sum + weight * residual, weights + weight
    if weights:
        state.direction += (
            min(step_s / (_TURNING_S if state.turns_with_leaders else _ALIGNING_S), 1.0) * weighted_sum / weights
        )


@direct_in_place
def _command(time_s: float, owns: OwnState, neighbours: Neighbours, tables: _Tables) -> Command:
    state, own, plans, shape = tables.states[0], owns[0], tables.plans, tables.shape
    step_s, state.time_s = time_s - state.time_s, time_s
    cosine, sine = math.cos(state.direction - own.turned_rad), math.sin(state.direction - own.turned_rad)
    _look_up_plans(tables, neighbours, cosine, sine)
    sidestep = sidestep_velocity(state, plans, neighbours, step_s)
    note_sidestep(state, turned(sidestep, cosine, -sine), step_s)
    _align(tables, own, neighbours, step_s)
    sees_upstream, is_sure = upstream_in_sight(plans, neighbours)
    if not is_sure:
        turn_to_peers(plans, neighbours)
    judge_neighbours(plans, neighbours, turned(vector(state.way_m), cosine, sine))
    way = way_to_place(plans, neighbours)
    store(state.way_m, turned(way, cosine, -sine))
    way = add(way, downstream_pull(plans, neighbours))
    velocity = copy_velocity(plans, neighbours, turned(vector(state.velocity_mps), cosine, sine), is_sure, step_s)
    store(state.velocity_mps, turned(velocity, cosine, -sine))
    carried = add(add(velocity, sidestep), turned(place_at(shape, state.uav, time_s)[1], cosine, sine))
    wanted = add(carried, correction(way, state, plans, neighbours))
    # On its measured velocity alone, a UAV would sink or climb without end.
    is_adrift = not sees_upstream and not math.isnan(state.height_m)
    state.height_m = state.height_m + wanted[2] * step_s if is_adrift else own.height_m
    wanted = add(wanted, (0.0, 0.0, state.gain * (state.height_m - own.height_m)))
    turn = wrapped(state.direction + shape.headings_rad[state.uav] - own.turned_rad, 2 * math.pi)
    wanted = short_of_leaders(wanted, state, plans, neighbours)
    wanted = keep_clear(wanted, own, neighbours, state.clearance_m, state.braking_mps2, tables.yielding)
    return wanted, state.gain * turn
