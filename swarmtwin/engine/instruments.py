"""What a UAV measures of its own motion. The errors of tilt, velocity, turn rate and height wander slowly."""

import math
from typing import Annotated

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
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
from swarmtwin.foundations.records import Fields, Rows, dtype_of
from swarmtwin.onboard.estimation.protocols import OwnState
from swarmtwin.scenario.schema import Settings

_WAVES = 6
_SHORTEST_S, _LONGEST_S = 8.0, 80.0  # of their periods
_ROLL, _PITCH, _FORWARD, _LEFT, _UP, _TURN_RATE, _HEIGHT, _CHANNELS = range(8)


class _InstrumentErrors(Fields):
    amplitude: Annotated[FloatArray, "f8", _CHANNELS]
    frequency: Annotated[FloatArray, "f8", (_CHANNELS, _WAVES)]
    phase: Annotated[FloatArray, "f8", (_CHANNELS, _WAVES)]
    first_heading_error: float
    heading: float  # the true one at the last reading,
    time_s: float  # and its time, or NaN before the first


_INSTRUMENTS = dtype_of(_InstrumentErrors)
Instruments = Rows[_InstrumentErrors]


def instruments_of(settings: Settings) -> Instruments:
    errors, instruments = settings.estimation.true_errors, np.zeros(settings.swarm.count, _INSTRUMENTS)
    tilt, turn_rate = math.radians(errors.attitude_deg), math.radians(errors.gyro_dps)
    sigmas = np.array([tilt, tilt, *[errors.velocity_mps] * 3, turn_rate, errors.height_m])
    instruments["amplitude"], instruments["time_s"] = sigmas * math.sqrt(2 / _WAVES), np.nan
    for uav, own in enumerate(instruments):
        rng = stream(settings.seed, "instruments", uav)
        # Stored flights are replayed with these draws, so a new channel draws after the others.
        for channels in (slice(_TURN_RATE), slice(_TURN_RATE, _CHANNELS)):
            size = own["phase"][channels].shape
            periods_s = np.exp(rng.uniform(math.log(_SHORTEST_S), math.log(_LONGEST_S), size))
            own["frequency"][channels], own["phase"][channels] = 2 * np.pi / periods_s, rng.uniform(0, 2 * np.pi, size)
        own["first_heading_error"] = math.radians(errors.heading_deg) * rng.normal()
    return instruments


@inlined
def _error(instruments: _InstrumentErrors, channel: int, time_s: float) -> float:
    total = 0.0
    for wave in range(_WAVES if instruments.amplitude[channel] else 0):
        total += math.sin(instruments.frequency[channel, wave] * time_s + instruments.phase[channel, wave])
    return instruments.amplitude[channel] * total


@inlined
def velocity_error(instruments: _InstrumentErrors, time_s: float) -> Vector:
    return _error(instruments, _FORWARD, time_s), _error(instruments, _LEFT, time_s), _error(instruments, _UP, time_s)


@inlined
def turn_rate_error(instruments: _InstrumentErrors, time_s: float) -> float:
    return _error(instruments, _TURN_RATE, time_s)


@direct_in_place
def read_attitude(owns: OwnState, everyones: Instruments, uav: int, poses: Poses, share: float, time_s: float) -> None:
    """Fill in what `uav` measures at `time_s`, which is `share` of the way from `poses[0]` to `poses[1]`."""
    own, instruments, (position, body) = owns[0], everyones[uav], between(poses[0, uav], poses[1, uav], share)
    heading = heading_of(body)
    if math.isnan(instruments.time_s):
        own.turned_rad = instruments.first_heading_error
    else:
        drift = turn_rate_error(instruments, time_s) * (time_s - instruments.time_s)
        own.turned_rad += wrapped(heading - instruments.heading, 2 * math.pi) + drift
    instruments.heading, instruments.time_s = heading, time_s

    own.roll_rad = math.atan2(body[1][2], body[2][2]) + _error(instruments, _ROLL, time_s)
    own.pitch_rad = math.asin(min(max(-body[0][2], -1.0), 1.0)) + _error(instruments, _PITCH, time_s)
    own.height_m = position[2] + _error(instruments, _HEIGHT, time_s)


@direct_in_place
def read_motion(owns: OwnState, everyones: Instruments, uav: int, poses: Poses, step_s: float, time_s: float) -> None:
    """The rest, which only an estimate needs. The attitude must have been read first."""
    own, instruments, before, after = owns[0], everyones[uav], poses[0, uav], poses[1, uav]
    turn = heading_of(axes_of(after.attitude)) - heading_of(axes_of(before.attitude))
    own.turn_rate_rps = wrapped(turn, 2 * math.pi) / step_s + turn_rate_error(instruments, time_s)
    velocity = scale(subtract(vector(after.position), vector(before.position)), 1 / step_s)
    level = turned(velocity, math.cos(instruments.heading), -math.sin(instruments.heading))
    store(own.velocity_mps, add(level, velocity_error(instruments, time_s)))
