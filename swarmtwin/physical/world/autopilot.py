"""From velocity commands to goals for the controller.

Each commanded UAV chases a reference that moves at the commanded velocity, within limits of acceleration and jerk.
That is a velocity loop with an integrator, so a steady wind leaves no drift.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import Records
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import (
    Poses,
    Vector,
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
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.physical.world.flight_plan import Goal, Goals
from swarmtwin.scenario.limits import follower_limits
from swarmtwin.scenario.schema import Settings


class Setpoint(Fields):
    uav: int
    velocity_mps: Vector3
    turn_rate_rps: float
    heading: float
    max_acceleration: float
    max_jerk: float
    goal: Goal


SETPOINT = dtype_of(Setpoint)
Setpoints = Rows[Setpoint]

RESPONSE_S = 0.25
_LEASH_M = 1.5  # a UAV that is held back leaves its reference no farther ahead
_LEASH_RAD = 1.0


def setpoints_of(settings: Settings, start: Records) -> Records:
    """Each follower hovers at its `start` until its first command."""
    followers, limits = settings.followers, follower_limits(settings.flight, settings.control)
    setpoints = np.zeros(len(followers), SETPOINT)
    setpoints["uav"], setpoints["goal"] = followers, start[followers]
    setpoints["heading"] = 2 * np.arctan2(start["attitude"][followers, 2], start["attitude"][followers, 3])
    setpoints["max_acceleration"], setpoints["max_jerk"] = limits.acceleration_mps2, limits.jerk_mps3
    return setpoints


@inlined
def next_acceleration(
    lag: Vector, acceleration: Vector, max_acceleration: float, max_jerk: float, step_s: float, response_s: float
) -> Vector:
    """For a velocity that is `lag` short of the wanted one."""
    # No more acceleration than can be taken back by the time that the velocity is reached.
    most = min(max_acceleration, math.sqrt(max_jerk * norm(lag)))
    change = subtract(limited(scale(lag, 1 / response_s), most), acceleration)
    return add(acceleration, limited(change, max_jerk * step_s))


@inlined
def move_reference(
    setpoint: Setpoint, acceleration: Vector, turn_rate: float, position: Vector, heading: float, step_s: float
) -> None:
    """By one step. `position` and `heading` are the UAV's own."""
    goal = setpoint.goal
    store(goal.acceleration, acceleration)
    store(goal.velocity, add(vector(goal.velocity), scale(acceleration, step_s)))
    ahead = subtract(add(vector(goal.position), scale(vector(goal.velocity), step_s)), position)
    store(goal.position, add(position, limited(ahead, _LEASH_M)))
    turn = wrapped(setpoint.heading + turn_rate * step_s - heading, 2 * math.pi)
    setpoint.heading = heading + min(max(turn, -_LEASH_RAD), _LEASH_RAD)
    goal.attitude[0] = goal.attitude[1] = 0.0
    goal.attitude[2], goal.attitude[3] = math.sin(setpoint.heading / 2), math.cos(setpoint.heading / 2)


@direct_in_place
def follow_setpoints(setpoints: Setpoints, goals: Goals, poses: Poses, step_s: float) -> None:
    """Move the references on by a step, and put them in place of the flight plan's `goals`."""
    for index in range(len(setpoints)):
        setpoint, goal, pose = setpoints[index], setpoints[index].goal, poses[1, setpoints[index].uav]
        heading = heading_of(axes_of(pose.attitude))
        wanted = turned(vector(setpoint.velocity_mps), math.cos(heading), math.sin(heading))
        lag = subtract(wanted, vector(goal.velocity))
        acceleration = next_acceleration(
            lag, vector(goal.acceleration), setpoint.max_acceleration, setpoint.max_jerk, step_s, RESPONSE_S
        )
        move_reference(setpoint, acceleration, setpoint.turn_rate_rps, vector(pose.position), heading, step_s)
        goals[setpoint.uav] = goal
