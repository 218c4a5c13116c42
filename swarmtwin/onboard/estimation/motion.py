"""A neighbour's relative motion, by two small Kalman filters: one along the line of sight and one across it.

A bearing is a hundred times as precise as a range. Kept apart, the two filters cannot talk each other into a range
that was never measured, as one Cartesian filter does. Each has the state x = (value, rate) under white acceleration.
They know only of the errors that pass. Those that last for as long as the same markers are seen would be averaged
away here, so the candidate keeps them.
"""

from typing import Annotated

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, add, dot, norm, scale, store, subtract, unit, vector
from swarmtwin.foundations.records import Fields, Vector3, dtype_of


class Motion(Fields):
    position_m: Vector3  # in the steady frame
    velocity_mps: Vector3  # relative to the observer's
    acceleration_mps2: Vector3  # the neighbour's own: the velocity's recent corrections, for each second
    range_known: bool
    unranged_s: float  # since the range was last measured
    along: Annotated[FloatArray, "f8", (2, 2)]  # the covariance of the range and its rate
    across: Annotated[
        FloatArray, "f8", (2, 2)
    ]  # of the bearing and its rate, in radians; the same sideways and upwards


MOTION = dtype_of(Motion)

UNKNOWN_RANGE = 0.5  # the deviation of an unknown range, as a share of the guess
_LOST_RANGE = 0.3  # a range that has become this unsure is unknown
_LEAST_RANGE_M = 0.1
_SPEED_SIGMA_MPS = 2.0  # of a new neighbour, relative to the observer
_NEAR_M = 5.0  # a lone light's bearing is taken to move as if it were no farther than this
_UNRANGED_NOISE = 4.0  # and to swerve as if it were at half of its guessed range
_CLOSING_TIME_S = 2.0  # an unmeasured range rate fades in about this time
_MANOEUVRE_S = 0.4  # over which the acceleration is averaged


@inlined
def start_motion(motion: Motion, position: Vector, bearing_variance: float) -> None:
    store(motion.position_m, position)
    motion.velocity_mps[:], motion.acceleration_mps2[:], motion.across[:], motion.range_known = 0.0, 0.0, 0.0, False
    motion.across[0, 0] = bearing_variance
    motion.across[1, 1] = (_SPEED_SIGMA_MPS / min(norm(position), _NEAR_M)) ** 2


@inlined
def predict_covariance(covariance: FloatArray, step_s: float, noise: float) -> None:
    """P ← F P Fᵀ + Q, with F = [[1, t], [0, 1]] and Q = noise · [[t³/3, t²/2], [t²/2, t]]."""
    covariance[0, 0] += step_s * (2 * covariance[0, 1] + step_s * covariance[1, 1]) + noise * step_s**3 / 3
    covariance[0, 1] = covariance[1, 0] = covariance[0, 1] + step_s * covariance[1, 1] + noise * step_s**2 / 2
    covariance[1, 1] += noise * step_s


@inlined
def innovation_variance(covariance: FloatArray, age_s: float, measurement_variance: float) -> float:
    """S = H P Hᵀ + R. The measurement is `age_s` old, so H = [1, -age_s]."""
    return covariance[0, 0] - age_s * (2 * covariance[0, 1] - age_s * covariance[1, 1]) + measurement_variance


@inlined
def update_covariance(covariance: FloatArray, age_s: float, measurement_variance: float) -> tuple[float, float]:
    """K = P Hᵀ / S, and P ← P - K S Kᵀ. Returns the gain K."""
    variance = innovation_variance(covariance, age_s, measurement_variance)
    gain = (covariance[0, 0] - age_s * covariance[0, 1]) / variance
    rate_gain = (covariance[0, 1] - age_s * covariance[1, 1]) / variance
    covariance[0, 0] -= gain**2 * variance
    covariance[1, 1] -= rate_gain**2 * variance
    covariance[0, 1] = covariance[1, 0] = covariance[0, 1] - gain * rate_gain * variance
    return gain, rate_gain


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
    store(motion.acceleration_mps2, scale(vector(motion.acceleration_mps2), max(1 - step_s / _MANOEUVRE_S, 0.0)))
    predict_covariance(motion.across, step_s, noise / range_m**2 * (1 if motion.range_known else _UNRANGED_NOISE))
    if motion.range_known:
        predict_covariance(motion.along, step_s, noise)
        motion.range_known = motion.along[0, 0] < (_LOST_RANGE * range_m) ** 2


@inlined
def direction_at(motion: Motion, age_s: float) -> Vector:
    return unit(subtract(vector(motion.position_m), scale(vector(motion.velocity_mps), age_s)))


@inlined
def _correct_velocity(motion: Motion, change_mps: Vector) -> None:
    store(motion.velocity_mps, add(vector(motion.velocity_mps), change_mps))
    if motion.range_known:
        store(motion.acceleration_mps2, add(vector(motion.acceleration_mps2), scale(change_mps, 1 / _MANOEUVRE_S)))


@inlined
def correct_bearing(motion: Motion, direction: Vector, age_s: float, variance: float) -> None:
    position, range_m = vector(motion.position_m), norm(vector(motion.position_m))
    residual_m = scale(subtract(direction, direction_at(motion, age_s)), range_m)
    gain, rate_gain = update_covariance(motion.across, age_s, variance)
    store(motion.position_m, scale(unit(add(position, scale(residual_m, gain))), range_m))
    _correct_velocity(motion, scale(residual_m, rate_gain))


@inlined
def _set_range(motion: Motion, range_m: float, rate_mps: float) -> None:
    """The bearing's rate stays as it is."""
    position, velocity = vector(motion.position_m), vector(motion.velocity_mps)
    outwards, factor = unit(position), max(range_m, _LEAST_RANGE_M) / norm(position)
    sideways = subtract(velocity, scale(outwards, dot(velocity, outwards)))
    store(motion.position_m, scale(position, factor))
    store(motion.velocity_mps, add(scale(sideways, factor), scale(outwards, rate_mps)))


@inlined
def start_range(motion: Motion, range_m: float, variance_m2: float) -> None:
    _set_range(motion, range_m, 0.0)
    motion.along[:], motion.unranged_s, motion.range_known = 0.0, 0.0, True
    motion.along[0, 0], motion.along[1, 1] = variance_m2, _SPEED_SIGMA_MPS**2


@inlined
def range_residual(motion: Motion, range_m: float, age_s: float) -> float:
    position = vector(motion.position_m)
    return range_m - (norm(position) - age_s * dot(vector(motion.velocity_mps), unit(position)))


@inlined
def shift_range(motion: Motion, step_m: float) -> None:
    """The range was misjudged by `step_m`. That is no motion, so its rate stays."""
    position = vector(motion.position_m)
    _set_range(motion, norm(position) + step_m, dot(vector(motion.velocity_mps), unit(position)))


@inlined
def correct_range(motion: Motion, range_m: float, age_s: float, variance_m2: float) -> None:
    residual_m = range_residual(motion, range_m, age_s)
    gain, rate_gain = update_covariance(motion.along, age_s, variance_m2)
    shift_range(motion, gain * residual_m)
    _correct_velocity(motion, scale(unit(vector(motion.position_m)), rate_gain * residual_m))
    motion.unranged_s = 0.0
