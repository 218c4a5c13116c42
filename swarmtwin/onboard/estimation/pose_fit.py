"""The poses that explain one constellation.

Each is a sector of headings, and a way to match the tracks with the markers that blink their IDs. Within it the fit is
linear in tilt, scale and heading. A pose's evidence is its misfit, the chance that just these markers would be seen,
and how well their spots' sizes suit its range.

Vectors here are along the constellation's axes: away from the camera, left, and up.
"""

import math
from typing import Annotated

from swarmtwin.foundations.arrays import FloatArray, IntArray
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
)
from swarmtwin.foundations.records import Fields, Matrix3, Vector3
from swarmtwin.hardware.leds import radiance
from swarmtwin.onboard.estimation.constellation import MAX_MARKERS, Constellation
from swarmtwin.onboard.estimation.hypotheses import HYPOTHESIS, UNKNOWN_RANGE, Hypotheses, Pose
from swarmtwin.onboard.estimation.protocols import Layouts, Marker, Pattern

_ROLL, _PITCH, _SCALE, _HEADING, _UNKNOWNS = range(5)  # the order of the normal equations
_SECTOR_RAD = math.radians(15)
_MAX_POSES = 96
_MAX_MATCHINGS = 2000  # steps of the search in one sector
_MAX_EVIDENCE = 14.0  # a pose that is worse is no explanation
_DARK_CHANCE = 0.1  # that a marker which faces the camera has no track: it has failed, is hidden or is new
_MERGE_PX = 3.0  # two markers so near each other make one spot
_LEAST_DEPTH = 0.3  # of a marker, as a share of the body's range: perspective is not followed nearer
_LIGHT_SIGMA = 0.2  # of the logarithm of the brightness that the spots' sizes give, once the LEDs' power is known
_WIDE_SPOT_PX = 3.3  # a lone spot gives a range only if it is wider than this, and so from a marker that is near


class PoseFit(Fields):
    # Given once:
    pixel_rad: float
    spot_sigma_px: float
    led_sigma_m: float
    sensitivity: float
    power_error: float  # the logarithm of the LEDs' true power over the believed one, as learnt so far
    power_variance: float
    # Given for each body:
    range_m: float  # for a lone spot of unknown size
    up: Vector3  # the neighbour's z axis, as last found
    tilt_sigma: float
    # Found:
    count: int
    found: Annotated[Hypotheses, HYPOTHESIS, _MAX_POSES]  # of which only the poses are filled in
    # Working space:
    axes: Matrix3  # the constellation's, in the steady frame
    plane: Matrix3  # the neighbour's axes at a heading of 0
    tilt: Annotated[FloatArray, "f8", 2]  # of that plane, about its x and y axes
    matching: Annotated[IntArray, "i8", MAX_MARKERS]
    arms: Annotated[FloatArray, "f8", (MAX_MARKERS, 3)]  # where the matched markers are
    matrix: Annotated[FloatArray, "f8", (_UNKNOWNS, _UNKNOWNS)]  # of the normal equations
    vector: Annotated[FloatArray, "f8", _UNKNOWNS]


@inlined
def _intensity(layouts: Layouts, marker: Marker, body: Axes) -> float:
    """Return a marker's intensity towards the camera, in mW/sr."""
    intensity = 0.0
    for led in range(marker.first_led, marker.end_led):
        intensity += radiance(layouts.leds[led], (-body[0][0], -body[1][0], -body[2][0]))[0]
    return intensity


@inlined
def _matched_intensity(layouts: Layouts, marker: Marker, body: Axes) -> float:
    """The same for a marker that is seen. At the edge of its beam, it is brighter in a part of the sector."""
    return max(_intensity(layouts, marker, body), _SECTOR_RAD / 2 * layouts.leds[marker.first_led].intensity)


@inlined
def _visibility(
    fit: PoseFit, constellation: Constellation, layouts: Layouts, pattern: Pattern, body: Axes, per_m: float
) -> tuple[float, float]:
    """Return the chance that the matched markers are seen and the others are not, and the intensity in their spots.

    The threshold is soft, as the LEDs' power is unsure: a marker at twice the threshold is seen 16 times in 17.
    """
    chance, in_spots = 1.0, 0.0
    for index in range(pattern.first, pattern.end):
        marker, matched, merged = layouts.markers[index], False, False
        _, y, z = out_of(body, vector(marker.position_m))
        for each in range(constellation.count):
            matched |= fit.matching[each] == index
            apart2 = (y - fit.arms[each, 1]) ** 2 + (z - fit.arms[each, 2]) ** 2
            merged |= apart2 * per_m**2 < (_MERGE_PX * fit.pixel_rad) ** 2
        intensity = _matched_intensity(layouts, marker, body) if matched else _intensity(layouts, marker, body)
        detected = 1 - 1 / (1 + (intensity * fit.sensitivity * per_m**2) ** 4)
        chance *= detected if matched else 1 - detected * (1 - _DARK_CHANCE * (1 + merged))
        in_spots += intensity * merged
    return chance, in_spots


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
    priors = 1 / fit.tilt_sigma**2, 1 / fit.tilt_sigma**2, 1.0, 1 / (0.55 * _SECTOR_RAD) ** 2
    for row in range(_UNKNOWNS):
        for column in range(_UNKNOWNS):
            normal[row, column] = priors[row] * (row == column)
        right_side[row] = -fit.tilt[row] * priors[row] if row < _SCALE else 0.0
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
        slopes, weight = (cross(plane[0], arm), cross(plane[1], arm), arm, cross(plane[2], arm)), size * precision
        misfit += (left * left + up * up) * precision
        for row in range(_UNKNOWNS):
            right_side[row] += weight * (slopes[row][1] * left + slopes[row][2] * up)
            for column in range(row, _UNKNOWNS):
                product = slopes[row][1] * slopes[column][1] + slopes[row][2] * slopes[column][2]
                normal[row, column] += weight * size * product
    return misfit


@inlined
def _add_pose(
    fit: PoseFit, constellation: Constellation, layouts: Layouts, pattern: Pattern, heading: float, body: Axes
) -> None:
    middle = (0.0, 0.0, 0.0)
    for each in range(constellation.count):
        middle = add(middle, scale(vector(fit.arms[each]), 1 / constellation.count))
    light = constellation.light * math.exp(-fit.power_error) / fit.sensitivity  # in mW/m²
    if constellation.count > 1:
        per_m = _nearness(fit, constellation, middle, _nearness(fit, constellation, middle, 0.0))
    elif light > 0:
        per_m = math.sqrt(light / _matched_intensity(layouts, layouts.markers[fit.matching[0]], body))
    else:
        per_m = 1 / fit.range_m
    chance, intensity = _visibility(fit, constellation, layouts, pattern, body, per_m)
    if (
        chance < math.exp(-_MAX_EVIDENCE / 2)
        or fit.count == _MAX_POSES
        or not 0 < per_m * pattern.radius_m < 1 - _LEAST_DEPTH
    ):
        return
    variance = (fit.spot_sigma_px * fit.pixel_rad) ** 2 + constellation.scatter + (per_m * fit.led_sigma_m) ** 2
    misfit = _linearise(fit, constellation, middle, per_m, variance)
    misfit -= solve_in_place(fit.matrix, fit.vector)[1]
    pose = fit.found[fit.count].pose
    _describe(pose, fit, constellation, middle, per_m)
    pose.heading_rad = heading + fit.vector[_HEADING]
    pose.light_error = math.log(light / intensity / per_m**2) if light > 0 else math.nan
    light_variance = _LIGHT_SIGMA**2 + fit.power_variance
    if constellation.count == 1:  # the range goes as the brightness to the power of -1/2
        pose.bias = light_variance / 2 if light > 0 and constellation.widest_px > _WIDE_SPOT_PX else UNKNOWN_RANGE**2
        pose.noise_m2 = (0.2 * pose.range_m) ** 2 if light > 0 else math.inf
    elif light > 0:
        misfit += 5 * math.log(1 + pose.light_error**2 / light_variance / 4)  # Student's t, since a spot may be spoilt
    pose.evidence = misfit / 2 - math.log(chance)
    fit.count += pose.evidence < _MAX_EVIDENCE


@inlined
def _describe(pose: Pose, fit: PoseFit, constellation: Constellation, middle: Vector, per_m: float) -> None:
    """Fill in a pose from the solved normal equations."""
    change, factors, axes = fit.vector, fit.matrix, axes_in(fit.axes)
    distance_m = 1 / (per_m * norm((1 + change[_SCALE], change[_HEADING], 0.0)))  # to the markers' middle
    swing = cross(vector(fit.plane[2]), middle)
    centre = subtract((distance_m, 0.0, 0.0), add(middle, scale(swing, change[_HEADING])))
    centre = add(vector(constellation.origin_m), out_of(axes, centre))
    store(pose.direction, unit(centre))
    store(pose.up, unit(out_of(axes, out_of(axes_in(fit.plane), (change[_PITCH], -change[_ROLL], 1.0)))))
    pose.range_m, pose.age_s, pose.markers = norm(centre), constellation.age_s, constellation.count
    pose.heading_variance = 1 / factors[_HEADING, _HEADING]
    pose.slope_m = distance_m * factors[_HEADING, _SCALE] - swing[0]
    pose.bias = 1 / factors[_SCALE, _SCALE]
    pose.noise_m2 = pose.bias * pose.range_m**2
    pose.offset_m2 = (swing[1] ** 2 * pose.heading_variance + middle[0] ** 2 / factors[_PITCH, _PITCH]) / 2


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
def _search_sector(
    fit: PoseFit, constellation: Constellation, layouts: Layouts, pattern: Pattern, heading: float
) -> None:
    """Try each way to match the tracks with markers that face the camera, and blink their IDs if they have any."""
    ahead, left, up = axes_in(fit.plane)
    nose = add(scale(ahead, math.cos(heading)), scale(left, math.sin(heading)))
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
        if 0 <= constellation.ids[depth] != marker.id or not _intensity(layouts, marker, body):
            continue
        store(fit.arms[depth], out_of(body, vector(marker.position_m)))
        if not _fits_in(fit, constellation, depth):
            continue
        if depth + 1 == constellation.count:
            _add_pose(fit, constellation, layouts, pattern, heading, body)
        else:
            depth += 1
            fit.matching[depth] = pattern.first - 1


@inlined
def _sector_count(pattern: Pattern) -> int:
    return math.ceil(pattern.ambiguity_rad / _SECTOR_RAD - 1e-6)


@inlined
def sectors_around(hypotheses: Hypotheses, pattern: Pattern) -> int:
    """Return a bit for each sector that holds one of their headings, or lies next to one."""
    sectors, count = 0, _sector_count(pattern)
    for index in range(len(hypotheses)):
        sector = math.floor(hypotheses[index].heading_rad / pattern.ambiguity_rad * count + 0.5)
        for beside in range(-1, 2):
            sectors |= 1 << (sector + beside) % count
    return sectors


@called
def fit_poses(fit: PoseFit, constellation: Constellation, layouts: Layouts, uav: int, sectors: int) -> None:
    """Add the poses that explain a constellation to `fit.found`. `sectors` has a bit for each that is to be tried."""
    axes, pattern = sight_axes(vector(constellation.direction)), layouts.patterns[uav]
    up, vertical = into(axes, vector(fit.up)), into(axes, (0.0, 0.0, 1.0))
    ahead = unit(cross(into(axes, (0.0, 1.0, 0.0)), up))
    left = cross(up, ahead)
    for index, axis in enumerate((ahead, left, up)):
        store(fit.plane[index], axis)
        store(fit.axes[index], axes[index])
    fit.tilt[0], fit.tilt[1] = dot(cross(vertical, up), ahead), dot(cross(vertical, up), left)
    count = _sector_count(pattern)
    for sector in range(count):
        if sectors >> sector & 1:
            _search_sector(fit, constellation, layouts, pattern, sector * pattern.ambiguity_rad / count)
