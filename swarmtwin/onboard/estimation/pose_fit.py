"""A neighbour's pose from one constellation, as a sum of Gaussians.

Each hypothesis is a sector of headings and a way to match the tracks with the markers that blink their IDs. Within it
the fit is linear in heading, tilt and the logarithm of the range. Its weight is its evidence, times the chance that
just these markers would be seen. So where range and heading trade off, the spread of the hypotheses says by how much.

Vectors here are along the constellation's axes: away from the camera, left, and up.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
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
from swarmtwin.onboard.estimation.constellation import Constellation
from swarmtwin.onboard.estimation.hypotheses import MAX_HYPOTHESES, PoseFit, in_plane
from swarmtwin.onboard.estimation.protocols import Layouts, Marker, Pattern

_ROLL, _PITCH, _HEADING, _SCALE, _UNKNOWNS = range(5)  # the order of the normal equations
# The rest are guesses, tried on locate11 and on drawn flights.
_SECTORS = 24
_SECTOR_RAD = 2 * math.pi / _SECTORS
_COSINES, _SINES = np.cos(_SECTOR_RAD * np.arange(_SECTORS)), np.sin(_SECTOR_RAD * np.arange(_SECTORS))
_SECTOR_SIGMA = 0.55 * _SECTOR_RAD
_NEAR_RAD = 1.5 * _SECTOR_RAD
_MAX_MATCHINGS = 2000  # steps of the search in one sector
_MAX_MISFIT = 25.0  # χ²
_LEAST_CHANCE = 2e-3
_MERGE_PX = 3.0
_MERGED_CHANCE = 0.1  # that two markers so near leave one track with an ID
_SURELY_SEEN = 0.8
_THRESHOLD_SHARPNESS = 4  # a marker at twice the threshold is seen 16 times in 17
_LEAST_DEPTH = 0.3  # of a marker, as a share of the body's range: perspective is not followed nearer
_LARGEST_RAD = 0.7  # a body whose radius would look larger is touching the camera
_FACING_SLACK = 0.1  # a marker at the sector's edge may be this share of its peak brighter than at the middle


@inlined
def _intensity(layouts: Layouts, marker: Marker, towards_camera: Vector, slack: float) -> float:
    intensity = 0.0
    for led in range(marker.first_led, marker.end_led):
        intensity += radiance(layouts.leds[led], towards_camera)[0]
    return intensity + slack * layouts.leds[marker.first_led].intensity


@inlined
def _chance_of_seeing(
    fit: PoseFit, constellation: Constellation, layouts: Layouts, pattern: Pattern, body: Axes, per_m: float
) -> tuple[float, bool]:
    """That the matched markers are seen and the others are not, and whether one must then be dark.

    The threshold is soft, as the LEDs' power is unsure.
    """
    chance, has_dark, towards_camera = 1.0, False, (-body[0][0], -body[1][0], -body[2][0])
    for index in range(pattern.first, pattern.end):
        marker, matched, merged = layouts.markers[index], False, False
        _, y, z = out_of(body, vector(marker.position_m))
        for each in range(constellation.count):
            matched |= fit.matching[each] == index
            apart2 = (y - fit.arms[each, 1]) ** 2 + (z - fit.arms[each, 2]) ** 2
            merged |= apart2 * per_m**2 < (_MERGE_PX * fit.pixel_rad) ** 2
        excess = _intensity(layouts, marker, towards_camera, _FACING_SLACK * matched) * fit.sensitivity * per_m**2
        detected = 1 - 1 / (1 + excess**_THRESHOLD_SHARPNESS)
        chance *= detected if matched else 1 - detected * (1 - fit.dark_chance) * (1 - _MERGED_CHANCE * merged)
        has_dark |= detected > _SURELY_SEEN and not matched and not merged
        if chance < _LEAST_CHANCE:
            break
    return chance, has_dark


@inlined
def solve_in_place(factors: FloatArray, solution: FloatArray) -> tuple[float, float]:
    """Solve N x = b. Returns det N, and bᵀ x, by which the fit lowers χ².

    `factors` comes with N's upper triangle, and leaves with N = L D Lᵀ: D on its diagonal and L below. `solution` comes
    with b, and leaves with x.
    """
    determinant, explained = 1.0, 0.0
    for pivot in range(_UNKNOWNS):
        determinant, per_pivot = determinant * factors[pivot, pivot], 1 / factors[pivot, pivot]
        for row in range(pivot + 1, _UNKNOWNS):
            factor = factors[pivot, row] * per_pivot
            for column in range(row, _UNKNOWNS):
                factors[row, column] -= factor * factors[pivot, column]
            factors[row, pivot] = factor
            solution[row] -= factor * solution[pivot]
        explained += solution[pivot] ** 2 * per_pivot
        solution[pivot] *= per_pivot
    for row in range(_UNKNOWNS - 1, -1, -1):
        for column in range(row + 1, _UNKNOWNS):
            solution[row] -= factors[column, row] * solution[column]
    return determinant, explained


@inlined
def _nearness(fit: PoseFit, constellation: Constellation, middle: Vector, guess: float) -> float:
    """One over the range at which the matched markers look as large as the constellation. `guess` sets perspective."""
    seen = modelled = 0.0
    for each in range(constellation.count):
        x, y, z = subtract(vector(fit.arms[each]), middle)
        seen += constellation.offsets[each, 0] ** 2 + constellation.offsets[each, 1] ** 2
        modelled += (y * y + z * z) / max(1 + guess * x, _LEAST_DEPTH) ** 2
    return math.sqrt(seen / max(modelled, 1e-12))


@inlined
def _linearise(fit: PoseFit, constellation: Constellation, middle: Vector, per_m: float, variance: float) -> float:
    """Fill the normal equations, N = Jᵀ J / R + P₀⁻¹ and b = Jᵀ r / R - P₀⁻¹ x₀. Returns χ² before the fit."""
    normal, right_side, plane, precision = fit.matrix, fit.vector, axes_in(fit.plane), 1 / variance
    priors = 1 / fit.tilt_sigma**2, 1 / fit.tilt_sigma**2, 1 / _SECTOR_SIGMA**2, 1.0
    for row in range(_UNKNOWNS):
        for column in range(_UNKNOWNS):
            normal[row, column] = priors[row] * (row == column)
        right_side[row] = -fit.tilt[row] * priors[row] if row < _HEADING else 0.0
    misfit = (fit.tilt[0] ** 2 + fit.tilt[1] ** 2) * priors[0]
    shift = (0.0, 0.0, 0.0)  # perspective moves the markers' mean off the image of their middle
    for each in range(constellation.count):
        arm = subtract(vector(fit.arms[each]), middle)
        shift = add(shift, scale(arm, per_m / (constellation.count * max(1 + per_m * arm[0], _LEAST_DEPTH))))
    for each in range(constellation.count if constellation.count > 1 else 0):
        arm = subtract(vector(fit.arms[each]), middle)
        size = per_m / max(1 + per_m * arm[0], _LEAST_DEPTH)
        left, up = (
            constellation.offsets[each, 0] - size * arm[1] + shift[1],
            constellation.offsets[each, 1] - size * arm[2] + shift[2],
        )
        slopes, weight = (cross(plane[0], arm), cross(plane[1], arm), cross(plane[2], arm), arm), size * precision
        misfit += (left * left + up * up) * precision
        for row in range(_UNKNOWNS):
            right_side[row] += weight * (slopes[row][1] * left + slopes[row][2] * up)
            for column in range(row, _UNKNOWNS):
                product = slopes[row][1] * slopes[column][1] + slopes[row][2] * slopes[column][2]
                normal[row, column] += weight * size * product
    return misfit


@inlined
def _add_hypothesis(
    fit: PoseFit, constellation: Constellation, layouts: Layouts, pattern: Pattern, sector: int, body: Axes
) -> None:
    middle = (0.0, 0.0, 0.0)
    for each in range(constellation.count):
        middle = add(middle, scale(vector(fit.arms[each]), 1 / constellation.count))
    per_m = (
        1 / fit.range_m
        if constellation.count == 1
        else _nearness(fit, constellation, middle, _nearness(fit, constellation, middle, 0.0))
    )
    weight, has_dark = _chance_of_seeing(fit, constellation, layouts, pattern, body, per_m)
    if weight < _LEAST_CHANCE or fit.count == MAX_HYPOTHESES or not 0 < per_m * pattern.radius_m < _LARGEST_RAD:
        return
    variance = (fit.spot_sigma_px * fit.pixel_rad) ** 2 + constellation.scatter + (per_m * fit.led_sigma_m) ** 2
    misfit = _linearise(fit, constellation, middle, per_m, variance)
    determinant, explained = solve_in_place(fit.matrix, fit.vector)
    if misfit - explained > _MAX_MISFIT:
        return
    hypothesis, change, factors = fit.hypotheses[fit.count], fit.vector, fit.matrix
    fit.count += 1
    hypothesis.weight = (
        weight * math.exp((explained - misfit) / 2) / math.sqrt(determinant) / variance ** (constellation.count - 1)
    )
    hypothesis.heading, hypothesis.has_dark = sector * _SECTOR_RAD + change[_HEADING], has_dark
    hypothesis.heading_variance = (
        1 / factors[_HEADING, _HEADING] + factors[_SCALE, _HEADING] ** 2 / factors[_SCALE, _SCALE]
    )
    hypothesis.tilt[0], hypothesis.tilt[1] = change[_ROLL], change[_PITCH]
    range_m, swing = (
        1 / (per_m * norm((1 + change[_SCALE], change[_HEADING], 0.0))),
        cross(vector(fit.plane[2]), middle),
    )
    store(hypothesis.centre_m, subtract((range_m, 0.0, 0.0), add(middle, scale(swing, change[_HEADING]))))
    hypothesis.variance_m2[0] = range_m**2 / factors[_SCALE, _SCALE]
    hypothesis.variance_m2[1] = swing[1] ** 2 * hypothesis.heading_variance + fit.led_sigma_m**2
    hypothesis.variance_m2[2] = (
        middle[0] ** 2 / factors[_PITCH, _PITCH] + middle[1] ** 2 / factors[_ROLL, _ROLL] + fit.led_sigma_m**2
    )


@inlined
def _fits_in(fit: PoseFit, constellation: Constellation, depth: int) -> bool:
    """Whether the latest marker is a new one, and lies on the same side of the earlier ones as its track does."""
    for each in range(depth):
        agreement = 0.0
        for axis in range(2):
            apart = fit.arms[depth, axis + 1] - fit.arms[each, axis + 1]
            agreement += apart * (constellation.offsets[depth, axis] - constellation.offsets[each, axis])
        if fit.matching[each] == fit.matching[depth] or agreement <= 0:
            return False
    return True


@inlined
def _search_sector(fit: PoseFit, constellation: Constellation, layouts: Layouts, pattern: Pattern, sector: int) -> None:
    """Try each way to match the tracks with markers that face the camera, and blink their IDs if they have any."""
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
        if 0 <= constellation.ids[depth] != marker.id or not _intensity(
            layouts, marker, (-nose[0], -body[1][0], -up[0]), 0.0
        ):
            continue
        store(fit.arms[depth], out_of(body, vector(marker.position_m)))
        if not _fits_in(fit, constellation, depth):
            continue
        if depth + 1 == constellation.count:
            _add_hypothesis(fit, constellation, layouts, pattern, sector, body)
        else:
            depth += 1
            fit.matching[depth] = pattern.first - 1


@called
def fit_pose(fit: PoseFit, constellation: Constellation, layouts: Layouts, uav: int) -> None:
    """List the hypotheses that explain a constellation. There may be none.

    Three markers leave one heading. So if one near the expected heading fits, the others are not tried.
    """
    axes, pattern = sight_axes(vector(constellation.direction)), layouts.patterns[uav]
    up, vertical = into(axes, vector(fit.up)), into(axes, (0.0, 0.0, 1.0))
    ahead = unit(cross((0.0, 1.0, 0.0), up))
    left = cross(up, ahead)
    for index, axis in enumerate((ahead, left, up)):
        store(fit.plane[index], axis)
    fit.tilt[0], fit.tilt[1], fit.count = dot(cross(vertical, up), ahead), dot(cross(vertical, up), left), 0
    expected = in_plane(fit, axes, fit.expected_heading) if constellation.count > 2 else math.nan
    for near in (True, False):
        for sector in range(0 if fit.count else math.ceil(pattern.ambiguity_rad / _SECTOR_RAD - 1e-6)):
            if near == (abs(wrapped(sector * _SECTOR_RAD - expected, pattern.ambiguity_rad)) < _NEAR_RAD):
                _search_sector(fit, constellation, layouts, pattern, sector)
