"""The `formation` behaviour: each neighbour says where this UAV's place is, and how fast that moves.

    command = v + gain · (e − h · v)

The way e to the place, and the velocity v of the place, are means over the neighbours by weighted least squares. Those
upstream, nearer to a leader, count for far more, so a leader's move spreads outwards and does not echo back.

The time headway h lets a UAV fall behind by h · v. Without it, each link of a chain overshoots the one before. With a
total delay T, no swing grows if h · (2 − gain · h) ≥ 2 · T. It costs accuracy, so the first links do without it.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from swarmtwin.foundations.arrays import IntArray, boxed, record
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import (
    Vector,
    add,
    dot,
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
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.behaviour.built_in import BuiltInBehaviour
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup, Command
from swarmtwin.onboard.behaviour.shape import Shape, place_at
from swarmtwin.onboard.behaviour.stagger import staggered
from swarmtwin.onboard.behaviour.weights import along_and_across, counted_in, mean_of, no_opinion
from swarmtwin.onboard.estimation.protocols import Neighbour, Neighbours, Own, OwnState, range_variance_of
from swarmtwin.scenario.values import Number, Section, key

# How far a neighbour is taken to be off its own place, in m, and off that place's velocity, in m/s. These and the
# weights below were fitted to `any_flight` and `hold11`, on seeds below 1,000.
_LEADER_SIGMA, _UPSTREAM_SIGMA, _PEER_SIGMA, _DOWNSTREAM_SIGMA = 0.2, 1.0, 1.8, 3.6
_UNSEEN_PER_S = 2.0  # how fast both grow while it is not seen
_OWN_SIGMA_M, _OWN_SIGMA_MPS = 5.0, 1.3  # how far this UAV expects to be off its place, and off its last velocity
_OUTLIER_M = 3.0  # a neighbour that disagrees with the last step by this much counts half
_ECHO_SHARE = 0.8  # of a velocity that may only reflect this UAV's own, so that the two do not run away together
_FREE_LINKS = 2.5  # neighbours that are no farther than this from a leader are followed without headway
_SMOOTHING_S = 0.07
_COASTING_S = 2.0  # in which a UAV that nobody leads comes to rest
_MAX_FLOW_MPS2 = 4.0  # a velocity that changes faster is an error of the estimate
_MAX_CORRECTION_MPS = 2.0
_ALIGNING_S, _TURNING_S = 3.0, 0.7  # in which the shape is turned to the others' headings, or to a leader that turns it
_UNSURE_HEADING_RAD = 0.4


class FormationOptions(Section):
    gain: Number = key(0.6, "Speed towards the place for each metre off it, per second.", gt=0, le=10)
    clearance_m: Number = key(1.8, "The safety filter's distance, or 0.6 of the spacing if that is less.", ge=0, le=100)
    stagger: Number = key(0.1, "In a straight chain every other UAV flies higher by this share of a link.", ge=0, le=1)
    headway_s: Annotated[Number, Field(ge=0, le=10)] | None = key(None, "Default: twice the total delay.")


class _State(Fields):
    """Vectors that last are along the shape's axes."""

    uav: int
    gain: float
    chain_share: float  # 1 − gain · h
    spacing_m: float  # to the nearest place
    acceleration_mps2: float
    turns_with_leaders: bool
    time_s: float
    direction: float  # of the shape's x axis, from where the UAV's nose pointed at power-on
    velocity_mps: Vector3  # of its place
    way_m: Vector3  # to its place
    height_m: float  # that it keeps while nobody leads it


class _Tables(NamedTuple):
    state: Rows[_State]  # one
    shape: Shape
    leaders: IntArray


class Formation(BuiltInBehaviour):
    """Keeps this UAV at its place in the shape, behind the safety filter."""

    Options = FormationOptions
    keeps_shape = True

    def __init__(self, setup: BehaviourSetup) -> None:
        options = self.Options(**self.own_options(setup.options))
        super().__init__(setup, safe_distance_m=setup.sized(options, "clearance_m"))
        shape = staggered(setup.shape, setup.leaders, options.stagger)
        headway_s = 2 * setup.delay_s if options.headway_s is None else options.headway_s
        state = record(
            dtype_of(_State),
            uav=setup.uav,
            gain=options.gain,
            chain_share=max(1 - options.gain * headway_s, 0.0),
            spacing_m=max(shape.spacing_m(setup.uav), 1e-3),
            acceleration_mps2=setup.limits.acceleration_mps2,
            turns_with_leaders=setup.turns_with_leaders,
            direction=-shape.headings_rad[setup.uav],
            height_m=math.nan,
        )
        self._tables = _Tables(boxed(state), shape, np.array(setup.leaders or [0], np.int64))

    def _steer(self, time_s: float, own: OwnState, neighbours: Neighbours) -> Command:
        return _command(time_s, own, neighbours, self._tables)


FormationKeeping = Formation  # its name in released versions


@inlined
def _links_from_leader(tables: _Tables, place: Vector) -> float:
    """Return how far a place is from the nearest leader's, in spacings. Without leaders, UAV 0 stands in for one."""
    state, least_m = tables.state[0], math.inf
    for leader in tables.leaders:
        least_m = min(least_m, norm(subtract(place_at(tables.shape, leader, state.time_s)[0], place)))
    return least_m / state.spacing_m


@inlined
def _rank(links: float, own_links: float) -> tuple[bool, float]:
    """Return whether a neighbour is upstream, and the variance of its straying. Skipping links skips their errors."""
    if links < own_links - 0.01:
        return True, _LEADER_SIGMA**2 + min(links, 1.0) * (_UPSTREAM_SIGMA / max(own_links - links, 1.0)) ** 2
    return False, (_PEER_SIGMA if links < own_links + 0.5 else _DOWNSTREAM_SIGMA) ** 2


@inlined
def _consensus(
    tables: _Tables, own: Own, neighbours: Neighbours, cosine: float, sine: float
) -> tuple[Vector, Vector, bool]:
    """Return the way to this UAV's place, the change that its velocity needs, and whether anyone upstream leads it."""
    state, shape = tables.state[0], tables.shape
    here = place_at(shape, state.uav, state.time_s)[0]
    own_links, is_led = _links_from_leader(tables, here), False
    last_way, last_velocity = (
        turned(vector(state.way_m), cosine, sine),
        turned(vector(state.velocity_mps), cosine, sine),
    )
    ways, changes = no_opinion(_OWN_SIGMA_M), no_opinion(_OWN_SIGMA_MPS)
    for index in range(len(neighbours)):
        neighbour = neighbours[index]
        there, drift = place_at(shape, neighbour.uav, state.time_s)
        links = _links_from_leader(tables, there)
        is_upstream, straying = _rank(links, own_links)
        straying += (_UNSEEN_PER_S * neighbour.age_s) ** 2
        is_led |= is_upstream and neighbour.range_known

        position, range_m2 = vector(neighbour.position_m), range_variance_of(neighbour)
        way = subtract(position, turned(subtract(there, here), cosine, sine))
        surprise = subtract(way, last_way)
        trust = 1 / (1 + dot(surprise, surprise) / (_OUTLIER_M**2 + range_m2))
        across = trust / (straying + range_m2 / 10)  # an error of range also scales what is seen across the sight line
        ways = counted_in(ways, way, along_and_across(unit(position), trust / (straying + range_m2), across))

        share = _ECHO_SHARE if not is_upstream else state.chain_share if links > _FREE_LINKS else 1.0
        velocity = scale(subtract(vector(neighbour.velocity_mps), turned(drift, cosine, sine)), share)
        weight = along_and_across(unit(position), trust / (straying + range_m2 / 2), across)
        changes = counted_in(changes, subtract(velocity, last_velocity), weight)
    return mean_of(ways), mean_of(changes), is_led


@inlined
def _turn_shown_by(tables: _Tables, own: Own, neighbour: Neighbour, own_links: float) -> tuple[float, float]:
    """Return by how much a neighbour's heading says that the shape has turned, and the weight of that.

    A leader may point anywhere, unless the shape turns with it.
    """
    state, sigma = tables.state[0], neighbour.heading_sigma_rad
    links = _links_from_leader(tables, place_at(tables.shape, neighbour.uav, state.time_s)[0])
    planned = state.direction - own.turned_rad + tables.shape.headings_rad[neighbour.uav]
    turn = wrapped(neighbour.heading_rad - planned, neighbour.heading_ambiguity_rad)
    weight = 1 / (1 + (sigma / _UNSURE_HEADING_RAD) ** 2)
    if state.turns_with_leaders:
        is_upstream, straying = _rank(links, own_links)
        return turn, weight * is_upstream / straying
    return math.copysign(max(abs(turn) - 2 * sigma, 0.0), turn), weight * (links > 0)


@inlined
def _align(tables: _Tables, own: Own, neighbours: Neighbours, step_s: float) -> None:
    """Turn the shape as the others' headings say that they have it, which absorbs the gyros' drift.

    Their positions would say so too, but a line that lags behind its leader looks just like one that has turned.
    """
    state, weighted_sum, weights = tables.state[0], 0.0, 1e-12
    own_links = _links_from_leader(tables, place_at(tables.shape, state.uav, state.time_s)[0])
    for index in range(len(neighbours)):
        turn, weight = _turn_shown_by(tables, own, neighbours[index], own_links)
        weighted_sum, weights = weighted_sum + weight * turn, weights + weight
    time_s = _TURNING_S if state.turns_with_leaders else _ALIGNING_S
    state.direction += min(step_s / time_s, 1.0) * weighted_sum / weights


@direct_in_place
def _command(time_s: float, owns: OwnState, neighbours: Neighbours, tables: _Tables) -> Command:
    state, own, shape = tables.state[0], owns[0], tables.shape
    step_s, state.time_s = time_s - state.time_s, time_s
    cosine, sine = math.cos(state.direction - own.turned_rad), math.sin(state.direction - own.turned_rad)
    way, change, is_led = _consensus(tables, own, neighbours, cosine, sine)
    _align(tables, own, neighbours, step_s)

    velocity = turned(vector(state.velocity_mps), cosine, sine)
    rate = subtract(scale(change, 1 / _SMOOTHING_S), scale(velocity, (not is_led) / _COASTING_S))
    velocity = add(velocity, scale(limited(rate, _MAX_FLOW_MPS2), min(step_s, _SMOOTHING_S)))
    store(state.velocity_mps, turned(velocity, cosine, -sine))
    store(state.way_m, turned(way, cosine, -sine))
    stoppable_mps = math.sqrt(state.acceleration_mps2 * norm(way))  # with half of its acceleration
    wanted = add(velocity, limited(scale(way, state.gain), min(stoppable_mps, _MAX_CORRECTION_MPS)))
    wanted = add(wanted, turned(place_at(shape, state.uav, time_s)[1], cosine, sine))

    # On its measured velocity alone, a UAV would sink or climb without end.
    is_adrift = not is_led and not math.isnan(state.height_m)
    state.height_m = state.height_m + wanted[2] * step_s if is_adrift else own.height_m
    wanted = add(wanted, (0.0, 0.0, state.gain * (state.height_m - own.height_m)))
    return wanted, state.gain * wrapped(state.direction + shape.headings_rad[state.uav] - own.turned_rad, 2 * math.pi)
