"""From velocity commands to goals for the controller.

Each commanded UAV chases a reference that moves at the commanded velocity, within limits of acceleration and jerk.
That is a velocity loop with an integrator, so a steady wind leaves no drift.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import Records, layout
from swarmtwin.foundations.compiled import direct_in_place
from swarmtwin.foundations.geometry import (
    Poses,
    add,
    axes_of,
    heading_of,
    limited,
    norm,
    scale,
    store,
    subtract,
    turned,
    vector,
    wrapped,
)
from swarmtwin.physical.world.controller import GRAVITY_MPS2
from swarmtwin.physical.world.flight_plan import GOAL, Goals
from swarmtwin.scenario.schema import Settings

SETPOINT = layout(
    uav="i8", velocity_mps=("f8", 3), turn_rate_rps="f8", heading="f8", max_acceleration="f8", max_jerk="f8", goal=GOAL
)
Setpoints = Records

_RESPONSE_S = 0.25
_LEASH_M = 1.5  # a UAV that is held back leaves its reference no farther ahead
_LEASH_RAD = 1.0
_TILT_RESERVE = 0.8  # the rest of the tilt is left for corrections


def setpoints_of(settings: Settings, start: Records) -> Records:
    """Each follower hovers at its `start` until its first command."""
    followers, control = settings.followers, settings.control
    setpoints = np.zeros(len(followers), SETPOINT)
    setpoints["uav"], setpoints["goal"] = followers, start[followers]
    setpoints["heading"] = 2 * np.arctan2(start["attitude"][followers, 2], start["attitude"][followers, 3])
    tilt_limit = _TILT_RESERVE * GRAVITY_MPS2 * math.tan(math.radians(settings.flight.max_tilt_deg))
    setpoints["max_acceleration"] = min(control.max_acceleration_mps2, tilt_limit)
    setpoints["max_jerk"] = control.max_jerk_mps3
    return setpoints


@direct_in_place
def follow_setpoints(setpoints: Setpoints, goals: Goals, poses: Poses, step_s: float) -> None:
    """Move the references on by a step, and put them in place of the flight plan's `goals`."""
    for index in range(len(setpoints)):
        setpoint, goal, pose = setpoints[index], setpoints[index].goal, poses[1, setpoints[index].uav]
        heading, position = heading_of(axes_of(pose.attitude)), vector(pose.position)
        wanted = turned(vector(setpoint.velocity_mps), math.cos(heading), math.sin(heading))
        lag = subtract(wanted, vector(goal.velocity))
        # No more acceleration than can be taken back by the time that the velocity is reached.
        most = min(setpoint.max_acceleration, math.sqrt(setpoint.max_jerk * norm(lag)))
        change = subtract(limited(scale(lag, 1 / _RESPONSE_S), most), vector(goal.acceleration))
        acceleration = add(vector(goal.acceleration), limited(change, setpoint.max_jerk * step_s))
        store(goal.acceleration, acceleration)
        store(goal.velocity, add(vector(goal.velocity), scale(acceleration, step_s)))
        ahead = subtract(add(vector(goal.position), scale(vector(goal.velocity), step_s)), position)
        store(goal.position, add(position, limited(ahead, _LEASH_M)))
        turn = wrapped(setpoint.heading + setpoint.turn_rate_rps * step_s - heading, 2 * math.pi)
        setpoint.heading = heading + min(max(turn, -_LEASH_RAD), _LEASH_RAD)
        goal.attitude[0] = goal.attitude[1] = 0.0
        goal.attitude[2], goal.attitude[3] = math.sin(setpoint.heading / 2), math.cos(setpoint.heading / 2)
        goals[setpoint.uav] = goal
