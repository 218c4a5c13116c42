"""What a behaviour is given, and what it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, runtime_checkable

import numpy as np

from swarmtwin.foundations.arrays import Records
from swarmtwin.foundations.geometry import Vector
from swarmtwin.onboard.behaviour.shape import Shape
from swarmtwin.onboard.vehicle import Vehicle
from swarmtwin.scenario.limits import MotionBounds, follower_limits
from swarmtwin.scenario.missions import Lidar
from swarmtwin.scenario.motion import Flight
from swarmtwin.scenario.onboard import Control, Safety
from swarmtwin.scenario.values import Section

Command = tuple[Vector, float]  # a velocity in the level frame in m/s, and a turn rate in rad/s
_DEFAULT_LIMITS = follower_limits(Flight(), Control())


@dataclass(frozen=True, eq=False)
class BehaviourSetup:
    """All that a behaviour may know."""

    uav: int
    shape: Shape
    leaders: Sequence[int]
    turns_with_leaders: bool  # the whole shape should turn when the leaders do
    options: Mapping[str, Any]
    limits: MotionBounds = _DEFAULT_LIMITS  # within which its autopilot follows a command
    size: float = 1.0  # its `airframe.arm_m`, as a multiple of the default drone's
    delay_s: float = 0.425  # from a neighbour's move until this UAV's velocity follows a command that answers it
    safety: Safety | Literal[False] | None = None  # as `control.safety` has it
    vehicle: Vehicle = field(default_factory=Vehicle)
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))  # from the seed and the UAV
    lidar: Lidar | None = None  # its keys, if it has one

    def sized(self, options: Section, name: str) -> float:
        """A distance among the `options`: as it was given, or else its default in proportion to the drone."""
        return float(getattr(options, name)) * (1.0 if name in self.options else self.size)


@runtime_checkable
class Behaviour(Protocol):
    """Steers one UAV.

    Its class may state `keeps_shape = True`, so that the estimator expects the shape all through the flight. It may
    state `uses_shape = False` if it has no places at all, so that no formation error is scored.
    """

    def command(self, time_s: float, own: Records, neighbours: Records) -> Command:
        """Called after each estimate, with what the UAV measures of itself and a row for each neighbour."""
