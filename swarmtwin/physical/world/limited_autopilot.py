"""The autopilot under `flight.limits`, which keeps them across and up apart.

A draft of the velocity chases the command within the limits of speed, acceleration and jerk. The reference is the
draft's moving average, which keeps those limits, and whose snap is at most 2 · jerk / the average's length.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records, layout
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
)
from swarmtwin.physical.world.autopilot import RESPONSE_S, Setpoints, move_reference, next_acceleration
from swarmtwin.physical.world.flight_plan import Goals
from swarmtwin.scenario.limits import MotionBounds

_DRAFT = layout(velocity=("f8", 3), acceleration=("f8", 3), turn_rate="f8")
_QUICKEST_RESPONSE_S = 0.1


class LimitedAutopilot:
    def __init__(self, limits: MotionBounds, followers: int, step_s: float) -> None:
        self._limits, self._step_s = np.array(limits), step_s
        average_s = max(2 * jerk / snap for _, _, jerk, snap in (limits.across, limits.up))
        # The average delays the answer by half its length, which the draft makes up for as far as it can.
        self._response_s = max(RESPONSE_S - average_s / 2, _QUICKEST_RESPONSE_S)
        self._drafts = np.zeros(followers, _DRAFT)
        self._accelerations = np.zeros((max(1, math.ceil(average_s / step_s)), followers, 3))  # round and round

    def follow(self, setpoints: Setpoints, goals: Goals, poses: Poses, step: int) -> None:
        """Move the references on by a step, and put them in place of the flight plan's `goals`."""
        length = len(self._accelerations)
        timing = self._step_s, self._response_s, 1 / length
        _follow(setpoints, self._drafts, self._accelerations[step % length], self._limits, goals, poses, timing)


@inlined
def _next_within(
    wanted: Vector, velocity: Vector, acceleration: Vector, limits: FloatArray, step_s: float, response_s: float
) -> Vector:
    """The next acceleration. `limits` are the speed, the acceleration and the jerk."""
    speed, jerk = limits[0], limits[2]
    lag = subtract(limited(wanted, speed), velocity)
    chasing = next_acceleration(lag, acceleration, limits[1], jerk, step_s, response_s)
    reached = add(velocity, scale(chasing, step_s))
    # While its acceleration is taken back, the velocity still gains acceleration² / (2 · jerk).
    settled = add(reached, scale(chasing, norm(chasing) / (2 * jerk)))
    if max(norm(reached), norm(settled)) <= speed:
        return chasing
    return subtract(acceleration, limited(acceleration, jerk * step_s))


@direct_in_place
def _follow(
    setpoints: Setpoints,
    drafts: Records,
    oldest: FloatArray,
    limits: FloatArray,
    goals: Goals,
    poses: Poses,
    timing: tuple[float, float, float],
) -> None:
    """`oldest` (followers, 3) holds the accelerations that now leave the average, and `limits` a MotionBounds."""
    step_s, response_s, weight = timing
    most_rate, most_rate_change = limits[8], limits[9] * step_s
    for index in range(len(setpoints)):
        setpoint, draft, pose = setpoints[index], drafts[index], poses[1, setpoints[index].uav]
        heading = heading_of(axes_of(pose.attitude))
        x, y, z = turned(vector(setpoint.velocity_mps), math.cos(heading), math.sin(heading))
        (vx, vy, vz), (ax, ay, az) = vector(draft.velocity), vector(draft.acceleration)
        across = _next_within((x, y, 0.0), (vx, vy, 0.0), (ax, ay, 0.0), limits[:4], step_s, response_s)
        up = _next_within((0.0, 0.0, z), (0.0, 0.0, vz), (0.0, 0.0, az), limits[4:8], step_s, response_s)
        newest = add(across, up)
        store(draft.acceleration, newest)
        store(draft.velocity, add((vx, vy, vz), scale(newest, step_s)))
        average = add(vector(setpoint.goal.acceleration), scale(subtract(newest, vector(oldest[index])), weight))
        store(oldest[index], newest)
        rate_lag = min(max(setpoint.turn_rate_rps, -most_rate), most_rate) - draft.turn_rate
        draft.turn_rate += min(max(rate_lag, -most_rate_change), most_rate_change)
        move_reference(setpoint, average, draft.turn_rate, vector(pose.position), heading, step_s)
        goals[setpoint.uav] = setpoint.goal
