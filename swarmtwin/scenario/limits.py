"""The limits that hold for a UAV, from all the keys that have a say in them."""

import math
from typing import NamedTuple

from swarmtwin.foundations.geometry import GRAVITY_MPS2
from swarmtwin.scenario.motion import Flight, Limits
from swarmtwin.scenario.onboard import Control

_TILT_RESERVE = 0.8  # the rest of the tilt is left for corrections


class MotionBounds(NamedTuple):
    """A number for each key of `flight.limits`. As a limit, it is infinite where there is none."""

    speed_mps: float
    acceleration_mps2: float
    jerk_mps3: float
    snap_mps4: float
    vertical_speed_mps: float
    vertical_acceleration_mps2: float
    vertical_jerk_mps3: float
    vertical_snap_mps4: float
    heading_rate_rps: float
    heading_acceleration_rps2: float

    @property
    def across(self) -> tuple[float, float, float, float]:
        return self[:4]

    @property
    def up(self) -> tuple[float, float, float, float]:
        return self[4:8]


def path_limits(limits: Limits | None) -> MotionBounds:
    """Those of a UAV that flies a path."""
    given = (limits or Limits()).model_dump()
    return MotionBounds(
        *(given[name] or given[name.removeprefix("vertical_")] or math.inf for name in MotionBounds._fields)
    )


def follower_limits(flight: Flight, control: Control) -> MotionBounds:
    """Those of a UAV that flies on commands: the least of `flight.limits`, `control.max_*` and what its tilt allows.

    The jerk is the one that the autopilot really uses, which under a limit of snap may be less than any key says. It
    then also averages its acceleration over 2 · jerk / snap seconds, and so answers later by half of that.
    """
    limits = path_limits(flight.limits)
    by_tilt_mps2 = _TILT_RESERVE * GRAVITY_MPS2 * math.tan(math.radians(flight.max_tilt_deg))

    def lessened(speed: float, acceleration: float, jerk: float, snap: float) -> tuple[float, float, float, float]:
        acceleration = min(acceleration, control.max_acceleration_mps2, by_tilt_mps2)
        # Full acceleration takes acceleration / jerk + 2 · jerk / snap to reach, which is least at this jerk.
        quickest_jerk = math.sqrt(acceleration * snap / 2)
        return min(speed, control.max_speed_mps), acceleration, min(jerk, control.max_jerk_mps3, quickest_jerk), snap

    heading_rate_rps = min(limits.heading_rate_rps, control.max_turn_rate_rps)
    return MotionBounds(
        *lessened(*limits.across), *lessened(*limits.up), heading_rate_rps, limits.heading_acceleration_rps2
    )
