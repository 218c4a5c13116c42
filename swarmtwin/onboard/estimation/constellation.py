"""The constellation that a neighbour's tracks form in one camera.

Markers blink, so they are seldom all lit at once, and a dark track's position is only a prediction. But in any frame
in which two are lit, their offset is measured free of the motion that they share.
"""

import math
from typing import Annotated

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Axes, into, out_of, sight_axes, store, unit, vector
from swarmtwin.foundations.records import Fields, Vector3
from swarmtwin.onboard.estimation.trails import TRAIL_FRAMES, Trail, Trails, latest_ray

MAX_MARKERS = 6  # of one neighbour in one camera


class Constellation(Fields):
    count: int
    unnamed: int  # how many of the tracks have no settled ID
    signature: int  # stands for the set of tracks
    ids: Annotated[IntArray, "i8", MAX_MARKERS]  # or -1
    offsets: Annotated[FloatArray, "f8", (MAX_MARKERS, 2)]  # left and up of their mean, in radians
    scatter: float  # the variance of an offset's measurements
    direction: Vector3  # of their mean
    origin_m: Vector3
    time_s: float  # of the direction
    age_s: float  # of the offsets, at the time of the estimate
    lag_frames: float  # the offsets are so much older than the direction
    light: float  # of all its spots, as a multiple of what is just detected; NaN or 0 if their sizes do not tell
    widest_px: float
    # Working space: where the first marker was in each frame, as far as the markers so far tell.
    anchor: Annotated[FloatArray, "f8", (TRAIL_FRAMES, 2)]


_WEIGHTS = 0.78 ** np.arange(TRAIL_FRAMES)  # by age in frames
_BRIDGED_WEIGHT = 0.01


@inlined
def _light_of(size_px: float, sizes_px: FloatArray) -> float:
    """Return a spot's brightness as a multiple of what is just detected, or 0 if it has no size."""
    if not size_px or not len(sizes_px):
        return 0.0
    step = 0
    while step < len(sizes_px) - 2 and sizes_px[step + 1] < size_px:
        step += 1
    return 2 ** (step + min((size_px - sizes_px[step]) / (sizes_px[step + 1] - sizes_px[step]), 1.0))


@inlined
def _place(trail: Trail, frame: int, axes: Axes) -> tuple[float, float]:
    ahead, left, up = into(axes, vector(trail.rays[frame % TRAIL_FRAMES]))
    return left / ahead, up / ahead


@inlined
def _anchor_at(constellation: Constellation, known: int, age: int) -> tuple[float, float, float]:
    """The anchor so many frames ago, and its weight. A gap between frames in which it is `known` is bridged."""
    if known >> age & 1:
        return constellation.anchor[age, 0], constellation.anchor[age, 1], _WEIGHTS[age]
    newer, older = age, age
    while not known >> newer & 1:
        newer -= 1
    while not known >> older & 1:
        older += 1
    share = (age - newer) / (older - newer)
    left = constellation.anchor[newer, 0] + share * (constellation.anchor[older, 0] - constellation.anchor[newer, 0])
    up = constellation.anchor[newer, 1] + share * (constellation.anchor[older, 1] - constellation.anchor[newer, 1])
    return left, up, _BRIDGED_WEIGHT * _WEIGHTS[age]


@inlined
def _join(constellation: Constellation, trail: Trail, newest: int, known: int, axes: Axes, sizes_px: FloatArray) -> int:
    """Add a track's offset from the anchor, and return the frames in which the anchor is now known."""
    lit = trail.lit << min(newest - trail.frame, TRAIL_FRAMES) & (2**TRAIL_FRAMES - 1)
    weights = left = up = squares = lag = 0.0
    for age in range(TRAIL_FRAMES):
        if lit >> age & 1 and known >> age and (known >> age & 1 or not lit & known):
            (y, z), (anchor_y, anchor_z, weight) = (
                _place(trail, newest - age, axes),
                _anchor_at(constellation, known, age),
            )
            y, z = y - anchor_y, z - anchor_z
            weights, left, up = weights + weight, left + weight * y, up + weight * z
            squares, lag = squares + weight * (y * y + z * z), lag + weight * age
    if weights:
        left, up = left / weights, up / weights
        constellation.scatter = max(constellation.scatter, (squares / weights - left * left - up * up) / 2)
        constellation.lag_frames += lag / weights
    elif known:
        return known
    for age in range(TRAIL_FRAMES):
        if (lit & ~known) >> age & 1:
            y, z = _place(trail, newest - age, axes)
            constellation.anchor[age, 0], constellation.anchor[age, 1] = y - left, z - up
    constellation.offsets[constellation.count, 0], constellation.offsets[constellation.count, 1] = left, up
    constellation.ids[constellation.count] = trail.id if trail.named else -1
    constellation.count, constellation.unnamed = constellation.count + 1, constellation.unnamed + (not trail.named)
    constellation.light += math.nan if trail.crowded else _light_of(trail.size_px, sizes_px)
    constellation.widest_px = max(constellation.widest_px, trail.size_px)
    constellation.signature += ((trail.serial + 1) * (trail.camera + 7) % 100_003) ** 2
    return known | lit


@called
def measure_constellation(
    constellation: Constellation, trails: Trails, members: IntArray, sizes_px: FloatArray
) -> None:
    """`members` index the tracks. `sizes_px` are the setup's `spot_sizes_px`."""
    first = trails[members[0]]
    for member in members:
        first = trails[member] if trails[member].frame > first.frame else first
    axes, known = sight_axes(latest_ray(first)), 0
    constellation.count = constellation.unnamed = constellation.signature = 0
    constellation.scatter, constellation.lag_frames, constellation.time_s = 0.0, 0.0, first.time_s
    constellation.light = constellation.widest_px = 0.0
    for latest in (True, False):  # the latest lit track anchors the others
        for member in members:
            if (trails[member].frame == first.frame) == latest:
                known = _join(constellation, trails[member], first.frame, known, axes, sizes_px)
    constellation.lag_frames /= max(constellation.count - 1, 1)
    left = up = 0.0
    for each in range(constellation.count):
        left, up = (
            left + constellation.offsets[each, 0] / constellation.count,
            up + constellation.offsets[each, 1] / constellation.count,
        )
    # Seen along their mean, the offsets are a little shorter than in the plane across the first marker.
    shrink = 1 / (1 + left * left + up * up)
    for each in range(constellation.count):
        constellation.offsets[each, 0] = (constellation.offsets[each, 0] - left) * shrink
        constellation.offsets[each, 1] = (constellation.offsets[each, 1] - up) * shrink
    store(constellation.direction, unit(out_of(axes, (1.0, left, up))))
    store(constellation.origin_m, vector(first.origin_m))
