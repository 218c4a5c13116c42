"""The hypotheses that explain one constellation: how they are weighed by what was known before, and summed up."""

import math

from swarmtwin.foundations.arrays import Record, layout
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Axes, axes_in, into, out_of, sight_axes, store, unit, vector, wrapped
from swarmtwin.onboard.estimation.constellation import MAX_MARKERS, Constellation

MAX_HYPOTHESES = 96
_WRONG_RANGE = 1e-3  # an earlier range may be wrong, so it rules no hypothesis out
_NOISE_GAIN = 2.0  # the spots' noise counts twice: the heading takes its share, and one spot serves several estimates

_HYPOTHESIS = layout(
    weight="f8",
    centre_m=("f8", 3),
    variance_m2=("f8", 3),
    heading="f8",
    heading_variance="f8",
    tilt=("f8", 2),
    has_dark="?",  # a marker that should be seen is not
)
FIT = layout(
    # Given:
    pixel_rad="f8",
    spot_sigma_px="f8",
    led_sigma_m="f8",
    sensitivity="f8",
    range_m="f8",  # used only when there is one marker
    up=("f8", 3),  # the neighbour's z axis, as last found
    tilt_sigma="f8",
    expected_heading="f8",  # or NaN
    dark_chance="f8",
    # Found:
    count="i8",
    hypotheses=(_HYPOTHESIS, MAX_HYPOTHESES),
    # Working space:
    plane=("f8", (3, 3)),  # the neighbour's axes at a heading of 0, where its nose points away from the camera
    tilt=("f8", 2),  # of that plane, about its x and y axes
    matching=("i8", MAX_MARKERS),
    arms=("f8", (MAX_MARKERS, 3)),  # where the matched markers are
    normal=("f8", (4, 4)),  # the normal equations for two tilts, heading and scale
    right_side=("f8", 4),
)
POSE_SUMMARY = layout(
    centre_m=("f8", 3),  # along the constellation's axes. The rest is in the steady frame.
    variance_m2=("f8", 3),
    passing_variance_m2="f8",  # the part of the range's that comes from the spots' noise
    heading="f8",
    heading_variance="f8",
    up=("f8", 3),
    dark_share="f8",  # the chance that a marker is missing
    own_heading="f8",  # as the constellation alone has it
    own_heading_variance="f8",
)
Fit = Record
PoseSummary = Record


@inlined
def in_plane(fit: Fit, axes: Axes, heading: float) -> float:
    """A heading in the steady frame, as the fit counts it."""
    nose = into(axes_in(fit.plane), into(axes, (math.cos(heading), math.sin(heading), 0.0)))
    return math.atan2(nose[1], nose[0])


@inlined
def _in_steady_frame(fit: Fit, axes: Axes, heading: float) -> float:
    nose = out_of(axes, out_of(axes_in(fit.plane), (math.cos(heading), math.sin(heading), 0.0)))
    return math.atan2(nose[1], nose[0])


@inlined
def prefer_heading(
    fit: Fit, view: Constellation, heading: float, variance: float, wrong_chance: float, ambiguity: float
) -> None:
    expected = in_plane(fit, sight_axes(vector(view.direction)), heading)
    for index in range(fit.count):
        hypothesis = fit.hypotheses[index]
        residual = wrapped(hypothesis.heading - expected, ambiguity)
        hypothesis.weight *= wrong_chance + math.exp(-(residual**2) / (2 * (variance + hypothesis.heading_variance)))


@inlined
def prefer_range(fit: Fit, range_m: float, variance_m2: float) -> None:
    for index in range(fit.count):
        hypothesis = fit.hypotheses[index]
        residual = hypothesis.centre_m[0] - range_m
        hypothesis.weight *= _WRONG_RANGE + math.exp(-(residual**2) / (2 * (variance_m2 + hypothesis.variance_m2[0])))


@inlined
def _passing_variance(fit: Fit, view: Constellation, range_m: float) -> float:
    """The range is inversely as the constellation's size, so they are off by the same share."""
    size2 = 1e-12
    for each in range(view.count):
        size2 += view.offsets[each, 0] ** 2 + view.offsets[each, 1] ** 2
    return _NOISE_GAIN**2 * ((fit.spot_sigma_px * fit.pixel_rad) ** 2 + view.scatter / 2) / size2 * range_m**2


@called
def summarise_fit(pose: PoseSummary, fit: Fit, view: Constellation, ambiguity: float) -> None:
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
    axes = sight_axes(vector(view.direction))
    pose.heading = _in_steady_frame(fit, axes, heading + turn)
    pose.passing_variance_m2 = _passing_variance(fit, view, pose.centre_m[0])
    store(pose.up, unit(out_of(axes, out_of(axes_in(fit.plane), (pitch, -roll, 1.0)))))
