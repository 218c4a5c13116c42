"""The `restrained` behaviour: the formation law of Walter, Vrba, Bonilla Licea and Saska.

It is a gradient law on the relative poses. Each of its four terms is first shrunk towards zero by z of its own
standard deviation, so that noise seldom makes it overshoot. Unlike theirs, it is not drawn towards a neighbour of
unknown range.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import (
    Axes,
    Vector,
    add,
    axes_in,
    cross,
    dot,
    into,
    inverse,
    limited,
    norm,
    scale,
    subtract,
    turned,
    unit,
    vector,
    wrapped,
)
from swarmtwin.onboard.behaviour.built_in import BuiltInBehaviour
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup, Command
from swarmtwin.onboard.behaviour.shape import Shape, place_at
from swarmtwin.onboard.estimation.protocols import Neighbours, OwnState
from swarmtwin.scenario.values import Number, Section, key

_MAX_SPEED_MPS = 5.0
_MAX_TURN_RATE_RPS = 1.5


class RestrainedOptions(Section):
    gain: Number = key(0.06, "k, per second.", gt=0, le=10)
    z: Number = key(0.524, "The default overshoots with probability 0.3, and 0 is the plain law.", ge=0, le=10)


class Restrained(BuiltInBehaviour):
    """Keeps the relative poses of the shape by the law of the paper's lab."""

    Options = RestrainedOptions

    def __init__(self, setup: BehaviourSetup) -> None:
        super().__init__(setup)
        options = self.Options(**self.own_options(setup.options))
        self._constants = setup.shape, setup.uav, options.gain, options.z

    @classmethod
    def lag_s(cls, options: Mapping[str, Any]) -> float:
        """Return how far it trails a leader, in m for each m/s. The law has two terms of position."""
        return 1 / (2 * cls.Options(**cls.own_options(options)).gain)

    def _steer(self, time_s: float, own: OwnState, neighbours: Neighbours) -> Command:
        return _command(time_s, neighbours, *self._constants)


RestrainedLaw = Restrained  # its name in released versions


@inlined
def _shrunk(error: Vector, share: float) -> Vector:
    return scale(error, 1 - share if share < 1 else 0.0)


@inlined
def _position_term(position: Vector, covariance: Axes, wanted: Vector, z: float) -> Vector:
    error = subtract(position, wanted)
    return _shrunk(error, z / math.sqrt(dot(error, into(inverse(covariance), error)) + 1e-300))


@inlined
def _turned_position_term(position: Vector, covariance: Axes, goal: Vector, heading_sigma: float, z: float) -> Vector:
    """`goal` is the wanted position as the neighbour's heading has it, and so is unsure along an arc."""
    arc = min(heading_sigma, math.pi / 2) if z else 0.0
    level = (goal[0], goal[1], 0.0)
    error = subtract(position, subtract(goal, scale(level, 1 - math.cos(arc))))
    along = unit(error)
    variance = dot(along, into(covariance, along))
    variance += (dot(along, level) * (1 - math.cos(arc))) ** 2 + (cross(along, level)[2] * math.sin(arc)) ** 2
    return _shrunk(error, z * math.sqrt(variance) / max(norm(error), 1e-12))


@inlined
def _bearing_term(position: Vector, covariance: Axes, wanted: Vector, turn: float, z: float) -> float:
    sideways = scale((-position[1], position[0], 0.0), 1 / max(position[0] ** 2 + position[1] ** 2, 1e-12))
    angle = np.sign(turn) * z * math.sqrt(dot(sideways, into(covariance, sideways)))
    plain, restrained = cross(wanted, position)[2], cross(wanted, turned(position, math.cos(angle), math.sin(angle)))[2]
    return restrained if min(plain, 0.0) <= restrained <= max(plain, 0.0) else 0.0


@direct_in_place
def _command(time_s: float, neighbours: Neighbours, shape: Shape, uav: int, gain: float, z: float) -> Command:
    velocity, turn_rate = (0.0, 0.0, 0.0), 0.0
    for index in range(len(neighbours)):
        neighbour = neighbours[index]
        position, covariance = vector(neighbour.position_m), axes_in(neighbour.covariance_m2)
        offset = subtract(place_at(shape, neighbour.uav, time_s)[0], place_at(shape, uav, time_s)[0])
        wanted = turned(offset, math.cos(shape.headings_rad[uav]), -math.sin(shape.headings_rad[uav]))
        wanted_heading = shape.headings_rad[neighbour.uav] - shape.headings_rad[uav]
        turn = wrapped(neighbour.heading_rad - wanted_heading, neighbour.heading_ambiguity_rad)
        goal = turned(wanted, math.cos(turn), math.sin(turn))
        pull = _position_term(position, covariance, wanted, z)
        pull = add(pull, _turned_position_term(position, covariance, goal, neighbour.heading_sigma_rad, z))
        closing = 0.0 if neighbour.range_known else max(dot(pull, unit(position)), 0.0)
        velocity = add(velocity, subtract(pull, scale(unit(position), closing)))
        turn_rate += _bearing_term(position, covariance, wanted, turn, z)
        turn_rate += 2 * math.copysign(max(abs(turn) - z * neighbour.heading_sigma_rad, 0.0), turn)
    turn_rate = min(max(gain * turn_rate, -_MAX_TURN_RATE_RPS), _MAX_TURN_RATE_RPS)
    return limited(scale(velocity, gain), _MAX_SPEED_MPS), turn_rate
