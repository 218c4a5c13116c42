"""A neighbour's relative motion, by two small Kalman filters: one along the line of sight and one across it.

A bearing is a hundred times as precise as a range. Kept apart, the two filters cannot talk each other into a range
that was never measured, as one Cartesian filter does. The range's error lasts for as long as the same markers are
seen, so it is a state of its own and is not averaged away.
"""

import math

from swarmtwin.foundations.arrays import FloatArray, Record, layout
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, add, axes_in, dot, into, norm, scale, store, subtract, unit, vector

MOTION = layout(
    position_m=("f8", 3),  # in the steady frame
    velocity_mps=("f8", 3),  # relative to the observer's
    range_known="?",
    unranged_s="f8",  # since the range was last measured
    bias="f8",  # of the measured range, in its standard deviations
    along=("f8", (3, 3)),  # the covariance of range, range rate and bias
    across=("f8", (2, 2)),  # of the bearing and its rate, in radians; the same sideways and upwards
)
Motion = Record

UNKNOWN_RANGE = 0.5  # the deviation of an unknown range, as a share of the guess
_LOST_RANGE = 0.3  # a range that has become this unsure is unknown
_SPEED_SIGMA_MPS = 2.0  # of a new neighbour, relative to the observer
_CLOSING_TIME_S = 2.0  # an unmeasured range rate fades in about this time
_BIAS_TIME_S = 2.0


@inlined
def start_motion(motion: Motion, position: Vector, bearing_variance: float) -> None:
    store(motion.position_m, position)
    motion.velocity_mps[:], motion.across[:], motion.range_known = 0.0, 0.0, False
    motion.across[0, 0], motion.across[1, 1] = (
        bearing_variance,
        _SPEED_SIGMA_MPS**2 / min(dot(position, position), 25.0),
    )


@inlined
def _drift(covariance: FloatArray, step_s: float, noise: float) -> None:
    """Move the first two states, a value and its rate, on under white acceleration."""
    for other in range(len(covariance)):
        covariance[0, other] += step_s * covariance[1, other]
    for other in range(len(covariance)):
        covariance[other, 0] += step_s * covariance[other, 1]
    covariance[0, 0] += noise * step_s**3 / 3
    covariance[0, 1] += noise * step_s**2 / 2
    covariance[1, 0] += noise * step_s**2 / 2
    covariance[1, 1] += noise * step_s


@inlined
def forget_bias(motion: Motion, kept: float) -> None:
    motion.bias *= kept
    for other in range(3):
        motion.along[2, other] *= kept
        motion.along[other, 2] *= kept
    motion.along[2, 2] += 1 - kept**2


@inlined
def predict_motion(motion: Motion, step_s: float, own_change_mps: Vector, noise: float) -> None:
    """`noise` is the density of the neighbour's acceleration, in m²/s³."""
    position, velocity = vector(motion.position_m), subtract(vector(motion.velocity_mps), own_change_mps)
    outwards, range_m = unit(position), norm(position)
    motion.unranged_s += step_s
    fading = min(step_s * min(motion.unranged_s, 1.0) ** 2 / _CLOSING_TIME_S, 1.0) if motion.range_known else 1.0
    velocity = subtract(velocity, scale(outwards, fading * dot(velocity, outwards)))
    position = add(position, scale(velocity, step_s))
    store(motion.position_m, position if motion.range_known else scale(unit(position), range_m))
    store(motion.velocity_mps, velocity)
    _drift(motion.across, step_s, noise / range_m**2 * (1 if motion.range_known else 4))
    if motion.range_known:
        _drift(motion.along, step_s, noise)
        forget_bias(motion, math.exp(-step_s / _BIAS_TIME_S))
        motion.range_known = motion.along[0, 0] < (_LOST_RANGE * range_m) ** 2


@inlined
def direction_at(motion: Motion, age_s: float) -> Vector:
    return unit(subtract(vector(motion.position_m), scale(vector(motion.velocity_mps), age_s)))


@inlined
def correct_bearing(motion: Motion, direction: Vector, age_s: float, variance: float) -> None:
    across, range_m = motion.across, norm(vector(motion.position_m))
    with_bearing, with_rate = across[0, 0] - age_s * across[0, 1], across[0, 1] - age_s * across[1, 1]
    total = with_bearing - age_s * with_rate + variance
    surprise = scale(subtract(direction, direction_at(motion, age_s)), range_m / total)
    store(motion.position_m, scale(unit(add(vector(motion.position_m), scale(surprise, with_bearing))), range_m))
    store(motion.velocity_mps, add(vector(motion.velocity_mps), scale(surprise, with_rate)))
    across[0, 0] -= with_bearing**2 / total
    across[1, 1] -= with_rate**2 / total
    across[0, 1] = across[1, 0] = across[0, 1] - with_bearing * with_rate / total


@inlined
def _set_range(motion: Motion, range_m: float, rate_mps: float) -> None:
    """The bearing's rate stays as it is."""
    position, velocity = vector(motion.position_m), vector(motion.velocity_mps)
    outwards, factor = unit(position), max(range_m, 0.1) / norm(position)
    sideways = subtract(velocity, scale(outwards, dot(velocity, outwards)))
    store(motion.position_m, scale(position, factor))
    store(motion.velocity_mps, add(scale(sideways, factor), scale(outwards, rate_mps)))


@inlined
def start_range(motion: Motion, range_m: float, lasting_m: float) -> None:
    _set_range(motion, range_m, 0.0)
    along = motion.along
    along[:], motion.bias, motion.unranged_s, motion.range_known = 0.0, 0.0, 0.0, True
    along[0, 0], along[1, 1], along[2, 2] = 1.5 * lasting_m**2, _SPEED_SIGMA_MPS**2, 1.0
    along[0, 2] = along[2, 0] = -lasting_m


@inlined
def correct_range(motion: Motion, range_m: float, age_s: float, lasting_m: float, passing_m: float) -> None:
    """`lasting_m` and `passing_m` are the deviations of the measurement's two errors."""
    position, along, slopes = vector(motion.position_m), motion.along, (1.0, -age_s, lasting_m)
    state = norm(position), dot(vector(motion.velocity_mps), unit(position)), motion.bias
    shared = into(axes_in(along), slopes)
    total = dot(shared, slopes) + passing_m**2
    # A surprise is as likely a swapped track as a manoeuvre, so beyond two deviations it counts for less.
    total *= max((range_m - dot(state, slopes)) ** 2 / (4 * total), 1.0)
    corrected, rate, motion.bias = add(state, scale(shared, (range_m - dot(state, slopes)) / total))
    _set_range(motion, corrected, rate)
    motion.unranged_s = 0.0
    for row in range(3):
        for column in range(3):
            along[row, column] -= shared[row] * shared[column] / total
