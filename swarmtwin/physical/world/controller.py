"""A position and attitude controller for a multirotor, and the air's drag on it."""

import math

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.foundations.compiled import direct, inlined
from swarmtwin.foundations.geometry import (
    GRAVITY_MPS2,
    Axes,
    Poses,
    Vector,
    add,
    axes_of,
    cross,
    dot,
    into,
    limited,
    norm,
    out_of,
    scale,
    store,
    subtract,
    vector,
)
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.physical.world.flight_plan import Goal, Goals
from swarmtwin.physical.world.wind import wind_at


class Pilot(Fields):
    mass: float
    inertia: Vector3
    thrust_to_weight: float
    drag_per_m: float
    max_tilt: float
    # Bandwidths in rad/s. Each loop is critically damped.
    position_loop: float
    tilt_loop: float
    yaw_loop: float
    trim: Vector3  # the integral term, as an acceleration
    stopped: bool  # the motors


PILOT = dtype_of(Pilot)
Pilots = Rows[Pilot]

_TRIM_GAIN = 1.5  # per s³
_MAX_TRIM_MPS2 = 6.0
_MAX_ERROR_M = 3.0  # a far goal is approached at a steady speed


@inlined
def _wanted_thrust(pilot: Pilot, position: Vector, velocity: Vector, goal: Goal, step_s: float) -> Vector:
    """Thrust over mass, in the world frame, within the tilt limit."""
    error = limited(subtract(vector(goal.position), position), _MAX_ERROR_M)
    lag = subtract(vector(goal.velocity), velocity)
    trim = limited(add(vector(pilot.trim), scale(error, _TRIM_GAIN * step_s)), _MAX_TRIM_MPS2)
    store(pilot.trim, trim)
    feedback = add(scale(error, pilot.position_loop**2), scale(lag, 2 * pilot.position_loop))
    x, y, z = add(add(vector(goal.acceleration), feedback), trim)
    up = min(max(z + GRAVITY_MPS2, 0.2 * GRAVITY_MPS2), pilot.thrust_to_weight * GRAVITY_MPS2)
    x, y, _ = limited((x, y, 0.0), up * math.tan(pilot.max_tilt))
    return x, y, up


@inlined
def _torque(pilot: Pilot, body: Axes, spin: Vector, thrust: Vector, forward: Vector) -> Vector:
    """Tilt the body's z axis onto the thrust, and turn its nose towards `forward`. In the body frame."""
    up = scale(thrust, 1 / norm(thrust))
    tilt_error = into(body, cross(body[2], up))
    nose = into(body, cross(cross(up, forward), up))
    yaw_error = math.atan2(nose[1], nose[0])
    rate = into(body, spin)
    inertia = pilot.inertia
    wanted = (
        inertia[0] * pilot.tilt_loop * (pilot.tilt_loop * tilt_error[0] - 2 * rate[0]),
        inertia[1] * pilot.tilt_loop * (pilot.tilt_loop * tilt_error[1] - 2 * rate[1]),
        inertia[2] * pilot.yaw_loop * (pilot.yaw_loop * min(max(yaw_error, -1.0), 1.0) - 2 * rate[2]),
    )
    return add(wanted, cross(rate, (inertia[0] * rate[0], inertia[1] * rate[1], inertia[2] * rate[2])))


@direct
def steer(pilots: Pilots, poses: Poses, goals: Goals, wind: Records, time_s: float, step_s: float) -> FloatArray:
    """(UAVs, 3, 3): the force on each body, the point that it acts on, and the torque, in the world frame.

    Velocities are taken from the last two `poses`. With PyBullet's integrator that is exact, and quicker than asking.
    """
    wrenches = np.empty((len(pilots), 3, 3))
    for uav in range(len(pilots)):
        pilot, goal, position = pilots[uav], goals[uav], vector(poses[1, uav].position)
        before, body = axes_of(poses[0, uav].attitude), axes_of(poses[1, uav].attitude)
        velocity = scale(subtract(position, vector(poses[0, uav].position)), 1 / step_s)
        turn = add(add(cross(before[0], body[0]), cross(before[1], body[1])), cross(before[2], body[2]))
        wanted = _wanted_thrust(pilot, position, velocity, goal, step_s)
        thrust = min(max(dot(wanted, body[2]), 0.0), pilot.thrust_to_weight * GRAVITY_MPS2)
        air = subtract(wind_at(wind[0], position, time_s), velocity)
        drag = scale(air, pilot.drag_per_m * norm(air))
        torque = _torque(pilot, body, scale(turn, 0.5 / step_s), wanted, axes_of(goal.attitude)[0])
        if pilot.stopped:
            thrust, torque = 0.0, (0.0, 0.0, 0.0)
        store(wrenches[uav, 0], scale(add(scale(body[2], thrust), drag), pilot.mass))
        store(wrenches[uav, 1], position)
        store(wrenches[uav, 2], out_of(body, torque))
    return wrenches
