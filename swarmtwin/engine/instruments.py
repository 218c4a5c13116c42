"""What a UAV measures of its own motion. The errors of tilt and velocity wander slowly."""

import math

import numpy as np

from swarmtwin.foundations.arrays import Record, Records, layout
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import (
    Poses,
    Vector,
    add,
    axes_of,
    between,
    heading_of,
    scale,
    store,
    subtract,
    turned,
    vector,
    wrapped,
)
from swarmtwin.foundations.randomness import stream
from swarmtwin.onboard.estimation.protocols import OwnState
from swarmtwin.scenario.schema import Settings

_WAVES = 6
_SHORTEST_S, _LONGEST_S = 8.0, 80.0  # of their periods
# Roll and pitch, then the velocity along the axes of the level frame.
_INSTRUMENTS = layout(
    amplitude=("f8", 5), frequency=("f8", (5, _WAVES)), phase=("f8", (5, _WAVES)), heading="f8", started="?"
)
Instruments = Records


def instruments_of(settings: Settings) -> Instruments:
    errors, instruments = settings.estimation.errors, np.zeros(settings.swarm.count, _INSTRUMENTS)
    sigmas = np.array([math.radians(errors.attitude_deg)] * 2 + [errors.velocity_mps] * 3)
    instruments["amplitude"] = sigmas * math.sqrt(2 / _WAVES)
    for uav, own in enumerate(instruments):
        rng = stream(settings.seed, "instruments", uav)
        own["frequency"] = 2 * np.pi / np.exp(rng.uniform(math.log(_SHORTEST_S), math.log(_LONGEST_S), (5, _WAVES)))
        own["phase"] = rng.uniform(0, 2 * np.pi, (5, _WAVES))
    return instruments


@inlined
def _error(instruments: Record, channel: int, time_s: float) -> float:
    total = 0.0
    for wave in range(_WAVES):
        total += math.sin(instruments.frequency[channel, wave] * time_s + instruments.phase[channel, wave])
    return instruments.amplitude[channel] * total


@inlined
def velocity_error(instruments: Record, time_s: float) -> Vector:
    return _error(instruments, 2, time_s), _error(instruments, 3, time_s), _error(instruments, 4, time_s)


@direct_in_place
def read_attitude(owns: OwnState, everyones: Instruments, uav: int, poses: Poses, share: float, time_s: float) -> None:
    """Fill in what `uav` measures at `time_s`, which is `share` of the way from `poses[0]` to `poses[1]`."""
    own, instruments, (position, body) = owns[0], everyones[uav], between(poses[0, uav], poses[1, uav], share)
    heading = heading_of(body)
    own.turned_rad += wrapped(heading - instruments.heading, 2 * math.pi) * instruments.started
    instruments.heading, instruments.started = heading, True

    own.roll_rad = math.atan2(body[1][2], body[2][2]) + _error(instruments, 0, time_s)
    own.pitch_rad = math.asin(min(max(-body[0][2], -1.0), 1.0)) + _error(instruments, 1, time_s)
    own.height_m = position[2]


@direct_in_place
def read_motion(owns: OwnState, everyones: Instruments, uav: int, poses: Poses, step_s: float, time_s: float) -> None:
    """The rest, which only an estimate needs. The attitude must have been read first."""
    own, instruments, before, after = owns[0], everyones[uav], poses[0, uav], poses[1, uav]
    turn = heading_of(axes_of(after.attitude)) - heading_of(axes_of(before.attitude))
    own.turn_rate_rps = wrapped(turn, 2 * math.pi) / step_s
    velocity = scale(subtract(vector(after.position), vector(before.position)), 1 / step_s)
    level = turned(velocity, math.cos(instruments.heading), -math.sin(instruments.heading))
    store(own.velocity_mps, add(level, velocity_error(instruments, time_s)))
