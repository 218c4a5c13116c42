"""A neighbour's pose from one constellation, as a sum of Gaussians.

Each hypothesis is a sector of headings and a way to match the tracks with the markers that blink their IDs. Within it
the fit is linear in heading, tilt and the logarithm of the range. Its weight is its evidence, times the chance that
just these markers would be seen. So where range and heading trade off, the spread of the hypotheses says by how much.

Vectors here are along the constellation's axes: away from the camera, left, and up.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Record, layout
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import (
    Axes,
    Vector,
    add,
    axes_in,
    cross,
    dot,
    into,
    norm,
    out_of,
    scale,
    sight_axes,
    store,
    subtract,
    unit,
    vector,
    wrapped,
)
from swarmtwin.hardware.leds import radiance
from swarmtwin.onboard.estimation.protocols import Layouts
from swarmtwin.onboard.estimation.trails import MAX_MARKERS, Constellation

_SECTORS = 24
_SECTOR_RAD = 2 * math.pi / _SECTORS
_COSINES, _SINES = np.cos(_SECTOR_RAD * np.arange(_SECTORS)), np.sin(_SECTOR_RAD * np.arange(_SECTORS))
_SECTOR_SIGMA = 0.55 * _SECTOR_RAD
_NEAR_RAD = 1.5 * _SECTOR_RAD
_MAX_HYPOTHESES = 96
_MAX_MATCHINGS = 2000  # steps of the search in one sector
_MAX_MISFIT = 25.0  # χ²
_LEAST_CHANCE = 2e-3
_CLEAR_CHANCE = 0.985  # that a bright marker is neither hidden nor still without an ID
_MERGE_PX = 3.0

_FACING_SLACK = 0.1  # a marker at the sector's edge may be this share of its peak brighter than at the middle

_HYPOTHESIS = layout(
    weight="f8", centre_m=("f8", 3), variance_m2=("f8", 3), heading="f8", heading_variance="f8", tilt=("f8", 2)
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
    # Found:
    count="i8",
    hypotheses=(_HYPOTHESIS, _MAX_HYPOTHESES),
    # Working space:
    plane=("f8", (3, 3)),  # the neighbour's axes at a heading of 0, where its nose points away from the camera
    tilt=("f8", 2),  # of that plane, about its x and y axes
    matching=("i8", MAX_MARKERS),
    arms=("f8", (MAX_MARKERS, 3)),  # where the matched markers are
    normal=("f8", (4, 4)),  # the normal equations for two tilts, heading and scale
    right_side=("f8", 4),
)
POSE_SUMMARY = layout(centre_m=("f8", 3), variance_m2=("f8", 3), heading="f8", heading_variance="f8", up=("f8", 3))
Fit = Record
PoseSummary = Record


@inlined
def _intensity(layouts: Layouts, marker: Record, towards_camera: Vector, slack: float) -> float:
    intensity = 0.0
    for led in range(marker.first_led, marker.end_led):
        intensity += radiance(layouts.leds[led], towards_camera)[0]
    return intensity + slack * layouts.leds[marker.first_led].intensity


@inlined
def _chance_of_seeing(
    fit: Fit, view: Constellation, layouts: Layouts, pattern: Record, body: Axes, per_m: float
) -> float:
    """That the matched markers are seen and the others are not. The threshold is soft, as the LEDs' power is unsure."""
    chance, towards_camera = 1.0, (-body[0][0], -body[1][0], -body[2][0])
    for index in range(pattern.first, pattern.end):
        marker, matched, merged = layouts.markers[index], False, False
        _, y, z = out_of(body, vector(marker.position_m))
        for each in range(view.count):
            matched |= fit.matching[each] == index
            apart2 = (y - fit.arms[each, 1]) ** 2 + (z - fit.arms[each, 2]) ** 2
            merged |= apart2 * per_m**2 < (_MERGE_PX * fit.pixel_rad) ** 2
        excess = _intensity(layouts, marker, towards_camera, _FACING_SLACK * matched) * fit.sensitivity * per_m**2
        detected = 1 - 1 / (1 + excess**4)
        chance *= detected if matched else 1 - detected * _CLEAR_CHANCE * (0.9 if merged else 1.0)
        if chance < _LEAST_CHANCE:
            break
    return chance


@inlined
def _solve(normal: FloatArray, right_side: FloatArray) -> tuple[float, float]:
    """Factorise as L·D·Lᵀ and solve, both in place. Returns the determinant, and by how much the fit lowers χ²."""
    determinant, gain = 1.0, 0.0
    for pivot in range(4):
        determinant, per_pivot = determinant * normal[pivot, pivot], 1 / normal[pivot, pivot]
        for row in range(pivot + 1, 4):
            factor = normal[pivot, row] * per_pivot
            for column in range(row, 4):
                normal[row, column] -= factor * normal[pivot, column]
            normal[row, pivot] = factor
            right_side[row] -= factor * right_side[pivot]
        gain += right_side[pivot] ** 2 * per_pivot
        right_side[pivot] *= per_pivot
    for row in range(3, -1, -1):
        for column in range(row + 1, 4):
            right_side[row] -= normal[column, row] * right_side[column]
    return determinant, gain


@inlined
def _nearness(fit: Fit, view: Constellation, middle: Vector, guess: float) -> float:
    """One over the range at which the matched markers look as large as the constellation. `guess` sets perspective."""
    seen = modelled = 0.0
    for each in range(view.count):
        x, y, z = subtract(vector(fit.arms[each]), middle)
        seen += view.offsets[each, 0] ** 2 + view.offsets[each, 1] ** 2
        modelled += (y * y + z * z) / max(1 + guess * x, 0.3) ** 2
    return math.sqrt(seen / max(modelled, 1e-12))


@inlined
def _linearise(fit: Fit, view: Constellation, middle: Vector, per_m: float, variance: float) -> float:
    """Fill the normal equations, and return χ² before the fit."""
    normal, right_side, plane, precision = fit.normal, fit.right_side, axes_in(fit.plane), 1 / variance
    priors = 1 / fit.tilt_sigma**2, 1 / fit.tilt_sigma**2, 1 / _SECTOR_SIGMA**2, 1.0
    for row in range(4):
        for column in range(4):
            normal[row, column] = priors[row] * (row == column)
        right_side[row] = -fit.tilt[row] * priors[row] if row < 2 else 0.0
    misfit = (fit.tilt[0] ** 2 + fit.tilt[1] ** 2) * priors[0]
    shift = (0.0, 0.0, 0.0)  # perspective moves the markers' mean off the image of their middle
    for each in range(view.count):
        arm = subtract(vector(fit.arms[each]), middle)
        shift = add(shift, scale(arm, per_m / (view.count * max(1 + per_m * arm[0], 0.3))))
    for each in range(view.count if view.count > 1 else 0):
        arm = subtract(vector(fit.arms[each]), middle)
        size = per_m / max(1 + per_m * arm[0], 0.3)
        left, up = view.offsets[each, 0] - size * arm[1] + shift[1], view.offsets[each, 1] - size * arm[2] + shift[2]
        slopes, weight = (cross(plane[0], arm), cross(plane[1], arm), cross(plane[2], arm), arm), size * precision
        misfit += (left * left + up * up) * precision
        for row in range(4):
            right_side[row] += weight * (slopes[row][1] * left + slopes[row][2] * up)
            for column in range(row, 4):
                product = slopes[row][1] * slopes[column][1] + slopes[row][2] * slopes[column][2]
                normal[row, column] += weight * size * product
    return misfit


@inlined
def _add_hypothesis(fit: Fit, view: Constellation, layouts: Layouts, pattern: Record, sector: int, body: Axes) -> None:
    middle = (0.0, 0.0, 0.0)
    for each in range(view.count):
        middle = add(middle, scale(vector(fit.arms[each]), 1 / view.count))
    per_m = 1 / fit.range_m if view.count == 1 else _nearness(fit, view, middle, _nearness(fit, view, middle, 0.0))
    weight = _chance_of_seeing(
        fit, view, layouts, pattern, body, max(per_m, 1 / fit.range_m) if view.count == 1 else per_m
    )
    if weight < _LEAST_CHANCE or fit.count == _MAX_HYPOTHESES or not 0 < per_m * pattern.radius_m < 0.7:
        return
    variance = (fit.spot_sigma_px * fit.pixel_rad) ** 2 + view.scatter + (per_m * fit.led_sigma_m) ** 2
    misfit = _linearise(fit, view, middle, per_m, variance)
    determinant, gain = _solve(fit.normal, fit.right_side)
    if misfit - gain > _MAX_MISFIT:
        return
    hypothesis, change, normal = fit.hypotheses[fit.count], fit.right_side, fit.normal
    fit.count += 1
    hypothesis.weight = weight * math.exp((gain - misfit) / 2) / math.sqrt(determinant) / variance ** (view.count - 1)
    hypothesis.heading = sector * _SECTOR_RAD + change[2]
    hypothesis.heading_variance = 1 / normal[2, 2] + normal[3, 2] ** 2 / normal[3, 3]
    hypothesis.tilt[0], hypothesis.tilt[1] = change[0], change[1]
    range_m, swing = 1 / (per_m * norm((1 + change[3], change[2], 0.0))), cross(vector(fit.plane[2]), middle)
    store(hypothesis.centre_m, subtract((range_m, 0.0, 0.0), add(middle, scale(swing, change[2]))))
    hypothesis.variance_m2[0] = range_m**2 / normal[3, 3]
    hypothesis.variance_m2[1] = swing[1] ** 2 * hypothesis.heading_variance + fit.led_sigma_m**2
    hypothesis.variance_m2[2] = middle[0] ** 2 / normal[1, 1] + middle[1] ** 2 / normal[0, 0] + fit.led_sigma_m**2


@inlined
def _fits_in(fit: Fit, view: Constellation, depth: int) -> bool:
    """Whether the latest marker is a new one, and lies on the same side of the earlier ones as its track does."""
    for each in range(depth):
        agreement = 0.0
        for axis in range(2):
            apart = fit.arms[depth, axis + 1] - fit.arms[each, axis + 1]
            agreement += apart * (view.offsets[depth, axis] - view.offsets[each, axis])
        if fit.matching[each] == fit.matching[depth] or agreement <= 0:
            return False
    return True


@inlined
def _search_sector(fit: Fit, view: Constellation, layouts: Layouts, pattern: Record, sector: int) -> None:
    """Try each way to match the tracks with markers that blink their IDs and face the camera."""
    ahead, left, up = axes_in(fit.plane)
    nose = add(scale(ahead, _COSINES[sector]), scale(left, _SINES[sector]))
    body = nose, cross(up, nose), up
    depth, fit.matching[0] = 0, pattern.first - 1
    for _ in range(_MAX_MATCHINGS):
        fit.matching[depth] += 1
        if fit.matching[depth] == pattern.end:
            depth -= 1
            if depth < 0:
                break
            continue
        marker = layouts.markers[fit.matching[depth]]
        if marker.id != view.ids[depth] or not _intensity(layouts, marker, (-nose[0], -body[1][0], -up[0]), 0.0):
            continue
        store(fit.arms[depth], out_of(body, vector(marker.position_m)))
        if not _fits_in(fit, view, depth):
            continue
        if depth + 1 == view.count:
            _add_hypothesis(fit, view, layouts, pattern, sector, body)
        else:
            depth += 1
            fit.matching[depth] = pattern.first - 1


@inlined
def _in_plane(fit: Fit, axes: Axes, heading: float) -> float:
    """A heading in the steady frame, as the fit counts it."""
    nose = into(axes_in(fit.plane), into(axes, (math.cos(heading), math.sin(heading), 0.0)))
    return math.atan2(nose[1], nose[0])


@called
def fit_pose(fit: Fit, view: Constellation, layouts: Layouts, uav: int) -> None:
    """List the hypotheses that explain a constellation. There may be none.

    Three markers leave one heading. So if one near the expected heading fits, the others are not tried.
    """
    axes, pattern = sight_axes(vector(view.direction)), layouts.patterns[uav]
    up, vertical = into(axes, vector(fit.up)), into(axes, (0.0, 0.0, 1.0))
    ahead = unit(cross((0.0, 1.0, 0.0), up))
    left = cross(up, ahead)
    for index, axis in enumerate((ahead, left, up)):
        store(fit.plane[index], axis)
    fit.tilt[0], fit.tilt[1], fit.count = dot(cross(vertical, up), ahead), dot(cross(vertical, up), left), 0
    expected = _in_plane(fit, axes, fit.expected_heading) if view.count > 2 else math.nan
    for near in (True, False):
        for sector in range(0 if fit.count else math.ceil(pattern.ambiguity_rad / _SECTOR_RAD - 1e-6)):
            if near == (abs(wrapped(sector * _SECTOR_RAD - expected, pattern.ambiguity_rad)) < _NEAR_RAD):
                _search_sector(fit, view, layouts, pattern, sector)


@inlined
def prefer_heading(fit: Fit, view: Constellation, heading: float, variance: float, ambiguity: float) -> None:
    """Weigh the hypotheses by an earlier heading. It may be wrong, so it rules none out."""
    expected = _in_plane(fit, sight_axes(vector(view.direction)), heading)
    for index in range(fit.count):
        hypothesis = fit.hypotheses[index]
        apart = wrapped(hypothesis.heading - expected, ambiguity)
        hypothesis.weight *= 0.02 + math.exp(-(apart**2) / (2 * (variance + hypothesis.heading_variance)))


@inlined
def prefer_range(fit: Fit, range_m: float) -> None:
    """Weigh the hypotheses by an earlier range. Two close markers may be a near UAV seen askew, or a far one."""
    for index in range(fit.count):
        hypothesis = fit.hypotheses[index]
        variance = hypothesis.variance_m2[0] + (0.2 * range_m) ** 2
        hypothesis.weight *= 1e-4 + math.exp(-((hypothesis.centre_m[0] - range_m) ** 2) / (2 * variance))


@called
def summarise_fit(pose: PoseSummary, fit: Fit, view: Constellation, ambiguity: float) -> None:
    """The mean and variance of the hypotheses. The centre is along the constellation's axes, the rest is steady."""
    best, total = 0, 0.0
    for index in range(fit.count):
        best = index if fit.hypotheses[index].weight > fit.hypotheses[best].weight else best
        total += fit.hypotheses[index].weight
    turn = turn2 = roll = pitch = 0.0
    store(pose.centre_m, (0.0, 0.0, 0.0))
    store(pose.variance_m2, (0.0, 0.0, 0.0))
    for index in range(fit.count):
        hypothesis = fit.hypotheses[index]
        share, apart = hypothesis.weight / total, wrapped(hypothesis.heading - fit.hypotheses[best].heading, ambiguity)
        turn, turn2 = turn + share * apart, turn2 + share * (apart**2 + hypothesis.heading_variance)
        roll, pitch = roll + share * hypothesis.tilt[0], pitch + share * hypothesis.tilt[1]
        for axis in range(3):
            pose.centre_m[axis] += share * hypothesis.centre_m[axis]
            pose.variance_m2[axis] += share * (hypothesis.centre_m[axis] ** 2 + hypothesis.variance_m2[axis])
    for axis in range(3):
        pose.variance_m2[axis] = max(pose.variance_m2[axis] - pose.centre_m[axis] ** 2, 1e-8)
    axes, plane, heading = sight_axes(vector(view.direction)), axes_in(fit.plane), fit.hypotheses[best].heading + turn
    nose = out_of(axes, out_of(plane, (math.cos(heading), math.sin(heading), 0.0)))
    pose.heading, pose.heading_variance = math.atan2(nose[1], nose[0]), turn2 - turn**2
    store(pose.up, unit(out_of(axes, out_of(plane, (pitch, -roll, 1.0)))))
