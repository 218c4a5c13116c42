"""The hypotheses that explain one constellation: how they are weighed by what was known before, and summed up."""

import math
from typing import Annotated

from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Axes, axes_in, into, out_of, sight_axes, store, unit, vector, wrapped
from swarmtwin.foundations.records import Fields, Matrix3, Rows, Vector3, dtype_of
from swarmtwin.onboard.estimation.constellation import MAX_MARKERS, Constellation

MAX_HYPOTHESES = 96
_WRONG_RANGE = 1e-3  # an earlier range may be wrong, so it rules no hypothesis out
_NOISE_GAIN = 2.0  # the spots' noise counts twice: the heading takes its share, and one spot serves several estimates


class _Hypothesis(Fields):
    weight: float
    centre_m: Vector3
    variance_m2: Vector3
    heading: float
    heading_variance: float
    tilt: Annotated[FloatArray, "f8", 2]
    has_dark: bool  # a marker that should be seen is not


_HYPOTHESIS = dtype_of(_Hypothesis)


class PoseFit(Fields):
    # Given:
    pixel_rad: float
    spot_sigma_px: float
    led_sigma_m: float
    sensitivity: float
    range_m: float  # used only when there is one marker
    up: Vector3  # the neighbour's z axis, as last found
    tilt_sigma: float
    expected_heading: float  # or NaN
    dark_chance: float
    # Found:
    count: int
    hypotheses: Annotated[Rows[_Hypothesis], _HYPOTHESIS, MAX_HYPOTHESES]
    # Working space:
    plane: Matrix3  # the neighbour's axes at a heading of 0, where its nose points away from the camera
    tilt: Annotated[FloatArray, "f8", 2]  # of that plane, about its x and y axes
    matching: Annotated[IntArray, "i8", MAX_MARKERS]
    arms: Annotated[FloatArray, "f8", (MAX_MARKERS, 3)]  # where the matched markers are
    matrix: Annotated[FloatArray, "f8", (4, 4)]  # of the normal equations for two tilts, heading and scale
    vector: Annotated[FloatArray, "f8", 4]


class PoseSummary(Fields):
    centre_m: Vector3  # along the constellation's axes. The rest is in the steady frame.
    variance_m2: Vector3
    passing_variance_m2: float  # the part of the range's that comes from the spots' noise
    heading: float
    heading_variance: float
    up: Vector3
    dark_share: float  # the chance that a marker is missing
    own_heading: float  # as the constellation alone has it
    own_heading_variance: float


POSE_SUMMARY = dtype_of(PoseSummary)


@inlined
def in_plane(fit: PoseFit, axes: Axes, heading: float) -> float:
    """A heading in the steady frame, as the fit counts it."""
    nose = into(axes_in(fit.plane), into(axes, (math.cos(heading), math.sin(heading), 0.0)))
    return math.atan2(nose[1], nose[0])


@inlined
def _in_steady_frame(fit: PoseFit, axes: Axes, heading: float) -> float:
    nose = out_of(axes, out_of(axes_in(fit.plane), (math.cos(heading), math.sin(heading), 0.0)))
    return math.atan2(nose[1], nose[0])


@inlined
def prefer_heading(
    fit: PoseFit, constellation: Constellation, heading: float, variance: float, wrong_chance: float, ambiguity: float
) -> None:
    expected = in_plane(fit, sight_axes(vector(constellation.direction)), heading)
    for index in range(fit.count):
        hypothesis = fit.hypotheses[index]
        residual = wrapped(hypothesis.heading - expected, ambiguity)
        hypothesis.weight *= wrong_chance + math.exp(-(residual**2) / (2 * (variance + hypothesis.heading_variance)))


@inlined
def prefer_range(fit: PoseFit, range_m: float, variance_m2: float) -> None:
    for index in range(fit.count):
        hypothesis = fit.hypotheses[index]
        residual = hypothesis.centre_m[0] - range_m
        hypothesis.weight *= _WRONG_RANGE + math.exp(-(residual**2) / (2 * (variance_m2 + hypothesis.variance_m2[0])))


@inlined
def _passing_variance(fit: PoseFit, constellation: Constellation, range_m: float) -> float:
    """The range is inversely as the constellation's size, so they are off by the same share."""
    size2 = 1e-12
    for each in range(constellation.count):
        size2 += constellation.offsets[each, 0] ** 2 + constellation.offsets[each, 1] ** 2
    return _NOISE_GAIN**2 * ((fit.spot_sigma_px * fit.pixel_rad) ** 2 + constellation.scatter / 2) / size2 * range_m**2


@called
def summarise_fit(pose: PoseSummary, fit: PoseFit, constellation: Constellation, ambiguity: float) -> None:
    """One pose, with the variance of all the hypotheses about it.

    Their mean would lie between the likely pose and the unlikely ones, where the neighbour cannot be. So the pose is
    their mean by squared weights: that stays with the likeliest, and yet moves smoothly.
    """
    best, weights, squares = 0, 0.0, 0.0
    for index in range(fit.count):
        best = index if fit.hypotheses[index].weight > fit.hypotheses[best].weight else best
        weights += fit.hypotheses[index].weight
    for index in range(fit.count):
        squares += (fit.hypotheses[index].weight / weights) ** 2
    heading = fit.hypotheses[best].heading
    turn = roll = pitch = pose.heading_variance = pose.dark_share = 0.0
    store(pose.centre_m, (0.0, 0.0, 0.0))
    store(pose.variance_m2, (0.0, 0.0, 0.0))
    for index in range(fit.count):
        hypothesis = fit.hypotheses[index]
        share = (hypothesis.weight / weights) ** 2 / squares
        turn += share * wrapped(hypothesis.heading - heading, ambiguity)
        roll, pitch = roll + share * hypothesis.tilt[0], pitch + share * hypothesis.tilt[1]
        for axis in range(3):
            pose.centre_m[axis] += share * hypothesis.centre_m[axis]
    for index in range(fit.count):
        hypothesis = fit.hypotheses[index]
        share, apart = hypothesis.weight / weights, wrapped(hypothesis.heading - heading - turn, ambiguity)
        pose.heading_variance += share * (apart**2 + hypothesis.heading_variance)
        pose.dark_share += share * hypothesis.has_dark
        for axis in range(3):
            apart_m = hypothesis.centre_m[axis] - pose.centre_m[axis]
            pose.variance_m2[axis] += share * (apart_m**2 + hypothesis.variance_m2[axis])
    axes = sight_axes(vector(constellation.direction))
    pose.heading = _in_steady_frame(fit, axes, heading + turn)
    pose.passing_variance_m2 = _passing_variance(fit, constellation, pose.centre_m[0])
    store(pose.up, unit(out_of(axes, out_of(axes_in(fit.plane), (pitch, -roll, 1.0)))))
