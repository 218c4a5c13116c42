"""The constellation that a neighbour's tracks form in one camera.

Markers blink, so they are seldom all lit at once, and a dark track's position is only a prediction. But in any frame
in which two are lit, their offset is measured free of the motion that they share.
"""

import numpy as np

from swarmtwin.foundations.arrays import IntArray, Record, layout
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Axes, into, out_of, sight_axes, store, unit, vector
from swarmtwin.onboard.estimation.trails import TRAIL_FRAMES, Trail, Trails, latest_ray

MAX_MARKERS = 6  # of one neighbour in one camera

CONSTELLATION = layout(
    count="i8",
    unnamed="i8",  # how many of the tracks have no settled ID
    signature="i8",  # stands for the set of tracks
    ids=("i8", MAX_MARKERS),  # or -1
    offsets=("f8", (MAX_MARKERS, 2)),  # left and up of their mean, in radians
    scatter="f8",  # the variance of an offset's measurements
    direction=("f8", 3),  # of their mean
    origin_m=("f8", 3),
    time_s="f8",  # of the direction
    lag_frames="f8",  # the offsets are so much older
    # Working space: where the first marker was in each frame, as far as the markers so far tell.
    anchor=("f8", (TRAIL_FRAMES, 2)),
)
Constellation = Record

_WEIGHTS = 0.78 ** np.arange(TRAIL_FRAMES)  # by age in frames
_BRIDGED_WEIGHT = 0.01


@inlined
def _place(trail: Trail, frame: int, axes: Axes) -> tuple[float, float]:
    ahead, left, up = into(axes, vector(trail.rays[frame % TRAIL_FRAMES]))
    return left / ahead, up / ahead


@inlined
def _anchor_at(view: Constellation, known: int, age: int) -> tuple[float, float, float]:
    """The anchor so many frames ago, and its weight. A gap between frames in which it is `known` is bridged."""
    if known >> age & 1:
        return view.anchor[age, 0], view.anchor[age, 1], _WEIGHTS[age]
    newer, older = age, age
    while not known >> newer & 1:
        newer -= 1
    while not known >> older & 1:
        older += 1
    share = (age - newer) / (older - newer)
    left = view.anchor[newer, 0] + share * (view.anchor[older, 0] - view.anchor[newer, 0])
    up = view.anchor[newer, 1] + share * (view.anchor[older, 1] - view.anchor[newer, 1])
    return left, up, _BRIDGED_WEIGHT * _WEIGHTS[age]


@inlined
def _join(view: Constellation, trail: Trail, newest: int, known: int, axes: Axes) -> int:
    """Add a track's offset from the anchor, and return the frames in which the anchor is now known."""
    lit = trail.lit << min(newest - trail.frame, TRAIL_FRAMES) & (2**TRAIL_FRAMES - 1)
    total = left = up = squares = lag = 0.0
    for age in range(TRAIL_FRAMES):
        if lit >> age & 1 and known >> age and (known >> age & 1 or not lit & known):
            (y, z), (anchor_y, anchor_z, weight) = _place(trail, newest - age, axes), _anchor_at(view, known, age)
            y, z = y - anchor_y, z - anchor_z
            total, left, up = total + weight, left + weight * y, up + weight * z
            squares, lag = squares + weight * (y * y + z * z), lag + weight * age
    if total:
        left, up = left / total, up / total
        view.scatter = max(view.scatter, (squares / total - left * left - up * up) / 2)
        view.lag_frames += lag / total
    elif known:
        return known
    for age in range(TRAIL_FRAMES):
        if (lit & ~known) >> age & 1:
            y, z = _place(trail, newest - age, axes)
            view.anchor[age, 0], view.anchor[age, 1] = y - left, z - up
    view.offsets[view.count, 0], view.offsets[view.count, 1] = left, up
    view.ids[view.count] = trail.id if trail.owner >= 0 else -1
    view.count, view.unnamed = view.count + 1, view.unnamed + (trail.owner < 0)
    view.signature += ((trail.serial + 1) * (trail.camera + 7) % 100_003) ** 2
    return known | lit


@called
def measure_constellation(view: Constellation, trails: Trails, members: IntArray) -> None:
    """`members` index the tracks, the latest lit first."""
    first = trails[members[0]]
    axes, known = sight_axes(latest_ray(first)), 0
    view.count = view.unnamed = view.signature = 0
    view.scatter, view.lag_frames, view.time_s = 0.0, 0.0, first.time_s
    for member in members[:MAX_MARKERS]:
        known = _join(view, trails[member], first.frame, known, axes)
    view.lag_frames /= max(view.count - 1, 1)
    left = up = 0.0
    for each in range(view.count):
        left, up = left + view.offsets[each, 0] / view.count, up + view.offsets[each, 1] / view.count
    # Seen along their mean, the offsets are a little shorter than in the plane across the first marker.
    shrink = 1 / (1 + left * left + up * up)
    for each in range(view.count):
        view.offsets[each, 0] = (view.offsets[each, 0] - left) * shrink
        view.offsets[each, 1] = (view.offsets[each, 1] - up) * shrink
    store(view.direction, unit(out_of(axes, (1.0, left, up))))
    store(view.origin_m, vector(first.origin_m))
