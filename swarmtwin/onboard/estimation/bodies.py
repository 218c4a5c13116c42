"""A body that blinks one UAV's IDs: its bearing, its hypotheses, and the odds that it is that UAV.

A bearing is a hundred times as precise as a range, so it has one Kalman filter that all hypotheses share. Kept apart,
the filters cannot talk each other into a range that was never measured, as one Cartesian filter does.
"""

import math
from typing import Annotated

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import (
    Vector,
    add,
    dot,
    norm,
    scale,
    sight_axes,
    store,
    subtract,
    turned,
    unit,
    vector,
    wrapped,
)
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.estimation.hypotheses import (
    HYPOTHESIS,
    KNOWN_RANGE,
    SPEED_SIGMA_MPS,
    UNKNOWN_RANGE,
    Hypotheses,
    predict_hypothesis,
    range_variance,
)
from swarmtwin.onboard.estimation.kalman import Covariance, predict_covariance, update_covariance
from swarmtwin.onboard.estimation.protocols import Neighbour, Own

LOST_RAD = math.radians(7)  # a body whose bearing is this unsure is forgotten
_MAX_HYPOTHESES = 16
_BEARING_SIGMA_RAD = math.radians(0.18)  # of one measurement; mostly the jump from one camera's errors to another's
_MOST_ODDS = 6.0  # as a logarithm
_ODDS_PER_S = 4.0  # the logarithm of the odds gains this for each marker that is seen, and loses it if none is


class Body(Fields):
    uav: int
    odds: float  # the logarithm of the odds that it exists and is that UAV
    support: float  # the markers that speak for it in the estimate at hand
    seen_s: float
    camera: int
    signature: int  # stands for the set of tracks that it was last measured by
    direction: Vector3  # in the steady frame
    drift: Vector3  # the rate of that direction, per second
    bearing: Covariance  # of the direction and its rate, in radians; the same sideways and upwards
    offset_m2: float  # the variance of its centre's place among its markers, across the line of sight
    count: int
    hypotheses: Annotated[Hypotheses, HYPOTHESIS, _MAX_HYPOTHESES]  # the best first
    # The moments of their sum:
    range_m: float
    range_m2: float
    rate_mps: float


BODY = dtype_of(Body)
Bodies = Rows[Body]


@inlined
def start_body(body: Body, uav: int, direction: Vector, range_m: float) -> None:
    """Start it from one track's ray, at a guessed range."""
    body.uav, body.count = uav, 0
    body.odds, body.seen_s = -0.3, -math.inf
    body.camera = body.signature = -1
    store(body.direction, direction)
    store(body.drift, (0.0, 0.0, 0.0))
    body.bearing[0, 0], body.bearing[1, 1] = LOST_RAD**2, (SPEED_SIGMA_MPS / min(range_m, 5.0)) ** 2
    body.bearing[0, 1] = body.bearing[1, 0] = body.offset_m2 = body.rate_mps = 0.0
    body.range_m, body.range_m2 = range_m, (UNKNOWN_RANGE * range_m) ** 2


@inlined
def has_range(body: Body) -> bool:
    return body.range_m2 < (KNOWN_RANGE * body.range_m) ** 2


@inlined
def predict_body(body: Body, step_s: float, own_change_mps: Vector, noise: float) -> None:
    """Move it on at a constant velocity. `noise` is the density of its acceleration, in m²/s³."""
    outwards = vector(body.direction)
    velocity = subtract(add(scale(vector(body.drift), body.range_m), scale(outwards, body.rate_mps)), own_change_mps)
    position = add(scale(outwards, body.range_m), scale(velocity, step_s))
    outwards = unit(position)
    rate_mps = dot(velocity, outwards)
    store(body.direction, outwards)
    store(body.drift, scale(subtract(velocity, scale(outwards, rate_mps)), 1 / norm(position)))
    predict_covariance(body.bearing, step_s, noise / (body.range_m**2 / (1 + 12 * body.range_m2 / body.range_m**2)))
    for index in range(body.count):
        predict_hypothesis(body.hypotheses[index], step_s, rate_mps - body.rate_mps, noise)
    body.support = 0.0
    summarise(body)


@inlined
def summarise(body: Body) -> None:
    """Take the moments of the hypotheses.

    Their mean would lie between the likely range and the unlikely ones, where the neighbour cannot be. So the range is
    their mean by squared weights, which stays with the likeliest and yet moves smoothly. The variance is about that.
    """
    squares = range_m = rate_mps = variance = 0.0
    for index in range(body.count):
        hypothesis = body.hypotheses[index]
        squares += hypothesis.weight**2
        range_m += hypothesis.weight**2 * hypothesis.range_m
        rate_mps += hypothesis.weight**2 * hypothesis.rate_mps
    body.range_m, body.rate_mps = range_m / squares, rate_mps / squares
    for index in range(body.count):
        hypothesis = body.hypotheses[index]
        variance += hypothesis.weight * (range_variance(hypothesis) + (hypothesis.range_m - body.range_m) ** 2)
    body.range_m2 = min(variance, (UNKNOWN_RANGE * body.range_m) ** 2)


@inlined
def direction_at(body: Body, age_s: float) -> Vector:
    return subtract(vector(body.direction), scale(vector(body.drift), age_s))


@inlined
def correct_bearing(body: Body, age_s: float, signature: int) -> None:
    """Update by the centres of its hypotheses' poses. Other tracks show the centre elsewhere, which is no motion."""
    measured, offset_m2 = (0.0, 0.0, 0.0), 0.0
    for index in range(body.count):
        measured = add(measured, scale(vector(body.hypotheses[index].pose.direction), body.hypotheses[index].weight))
    measured = unit(measured)
    for index in range(body.count):
        pose = body.hypotheses[index].pose
        apart = subtract(vector(pose.direction), measured)
        offset_m2 += body.hypotheses[index].weight * (pose.offset_m2 + dot(apart, apart) * body.range_m**2)
    body.bearing[0, 0] += (signature != body.signature) * (offset_m2 + body.offset_m2) / body.range_m**2
    body.offset_m2, body.signature = offset_m2, signature
    residual = subtract(measured, unit(direction_at(body, age_s)))
    gain, rate_gain = update_covariance(body.bearing, age_s, _BEARING_SIGMA_RAD**2 + offset_m2 / 2 / body.range_m**2)
    store(body.direction, unit(add(vector(body.direction), scale(residual, gain))))
    store(body.drift, add(vector(body.drift), scale(residual, rate_gain)))


@inlined
def update_odds(body: Body, rival_support: float, step_s: float) -> None:
    """A UAV is in one place only, so the markers of another body with its IDs speak against this one."""
    gain = (body.support - 0.5 if body.support else -1.0) - max(rival_support - 0.5, 0.0)
    body.odds = min(max(body.odds + _ODDS_PER_S * gain * step_s, -_MOST_ODDS), _MOST_ODDS)


@inlined
def describe_body(neighbour: Neighbour, body: Body, own: Own, time_s: float, errors: tuple[float, float]) -> None:
    """Fill in a NEIGHBOUR. `errors` are the variances of a ray's aim and of the tilt, which never average out."""
    aim_variance, tilt_variance = errors
    cosine, sine = math.cos(own.turned_rad), -math.sin(own.turned_rad)
    axes = sight_axes(turned(vector(body.direction), cosine, sine))
    range2, age_s = body.range_m**2 + body.range_m2, time_s - body.seen_s
    # As an unseen neighbour sweeps past, the error of its range turns into an error of its bearing.
    swept_m2 = body.range_m2 * min(norm(vector(body.drift)) * age_s, 1.0) ** 2
    across = max(range2 * body.bearing[0, 0], range2 * aim_variance + body.offset_m2) + swept_m2
    variances = body.range_m2, across + range2 * axes[0][2] ** 2 * tilt_variance, across + range2 * tilt_variance
    for row in range(3):
        for column in range(3):
            neighbour.covariance_m2[row, column] = 0.0
            for axis in range(3):
                neighbour.covariance_m2[row, column] += variances[axis] * axes[axis][row] * axes[axis][column]
    relative = add(turned(scale(vector(body.drift), body.range_m), cosine, sine), scale(axes[0], body.rate_mps))
    store(neighbour.position_m, scale(axes[0], body.range_m))
    store(neighbour.velocity_mps, add(relative, vector(own.velocity_mps)))
    heading, variance = _heading(body, neighbour.heading_ambiguity_rad)
    neighbour.heading_rad = wrapped(heading - own.turned_rad, neighbour.heading_ambiguity_rad)
    neighbour.heading_sigma_rad = min(math.sqrt(variance), neighbour.heading_ambiguity_rad / math.sqrt(12))
    neighbour.uav, neighbour.markers = body.uav, body.hypotheses[0].pose.markers
    neighbour.age_s, neighbour.range_known = age_s, has_range(body)


@inlined
def _heading(body: Body, ambiguity: float) -> tuple[float, float]:
    """Return the mean and the variance of the hypotheses' headings."""
    likeliest, mean, squares = body.hypotheses[0].heading_rad, 0.0, 0.0
    for index in range(body.count):
        hypothesis = body.hypotheses[index]
        apart = wrapped(hypothesis.heading_rad - likeliest, ambiguity)
        mean += hypothesis.weight * apart
        squares += hypothesis.weight * (apart**2 + hypothesis.heading_variance)
    return likeliest + mean, squares - mean**2
