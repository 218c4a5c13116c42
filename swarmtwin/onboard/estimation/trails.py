"""Each track's recent rays and its settled ID, and the constellation that a neighbour's tracks form.

Markers blink, so they are seldom all lit at once, and a dark track's position is only a prediction. But in any frame
in which two are lit, their offset is measured free of the motion that they share.

Directions here are in the steady frame: the level frame as it was at power-on.
"""

import numpy as np

from swarmtwin.foundations.arrays import IntArray, Record, Records, layout
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Axes, Vector, into, out_of, sight_axes, store, turned, unit, vector

TRAIL_FRAMES = 16
MAX_MARKERS = 6  # of one neighbour in one camera

TRAIL = layout(
    serial="i8",
    frame="i8",  # when it was last lit
    time_s="f8",
    lit="i8",  # a bit for each of the frames before that, the newest lowest
    camera="i4",
    id="i4",  # the ID that has most votes, or -1
    votes="i4",
    silence="i4",  # lit frames since it last had that ID
    disputed="?",  # it now has another
    claimed="?",  # by a neighbour, for the estimate at hand
    origin_m=("f4", 3),
    rays=("f4", (TRAIL_FRAMES, 3)),  # by frame number, round and round
)
# The markers of one neighbour in one camera.
CONSTELLATION = layout(
    count="i8",
    trails=("i8", MAX_MARKERS),
    ids=("i8", MAX_MARKERS),
    offsets=("f8", (MAX_MARKERS, 2)),  # left and up of their mean, in radians
    scatter="f8",  # the variance of an offset's measurements
    direction=("f8", 3),  # of their mean
    origin_m=("f8", 3),
    time_s="f8",  # of the direction
    lag_frames="f8",  # the offsets are so much older
    # Working space: where the first marker was in each frame, as far as the markers so far tell.
    anchor=("f8", (TRAIL_FRAMES, 2)),
)
Trail = Record
Constellation = Record
Trails = Records

_MAX_VOTES = 12  # a slip gives a wrong ID for up to a sequence, about half of it lit
_MAX_SILENCE = 16
_WEIGHTS = 0.78 ** np.arange(TRAIL_FRAMES)  # by age in frames
_BRIDGED_WEIGHT = 0.01


@inlined
def record_sighting(trail: Trail, sighting: Record, cosine: float, sine: float) -> None:
    """`cosine` and `sine` are of the turn from the level frame to the steady one."""
    if trail.serial != sighting.serial or trail.lit == 0:
        trail.serial, trail.camera, trail.lit, trail.id, trail.votes = sighting.serial, sighting.camera, 0, -1, 0
    trail.lit = (trail.lit << min(max(sighting.frame - trail.frame, 0), TRAIL_FRAMES) | 1) & (2**TRAIL_FRAMES - 1)
    trail.frame, trail.time_s = sighting.frame, sighting.time_s
    store(trail.rays[sighting.frame % TRAIL_FRAMES], turned(vector(sighting.level_ray), cosine, sine))
    store(trail.origin_m, turned(vector(sighting.level_origin_m), cosine, sine))
    trail.silence += 1
    trail.disputed = sighting.id >= 0 and sighting.id != trail.id
    trail.votes -= trail.disputed
    if trail.disputed and trail.votes <= 0:
        trail.id, trail.votes, trail.disputed = sighting.id, 0, False
    if sighting.id == trail.id >= 0:
        trail.votes, trail.silence = min(trail.votes + 1, _MAX_VOTES), 0


@inlined
def is_usable(trail: Trail) -> bool:
    return trail.id >= 0 and not trail.disputed and trail.silence <= _MAX_SILENCE


@inlined
def latest_ray(trail: Trail) -> Vector:
    ray = trail.rays[trail.frame % TRAIL_FRAMES]
    return float(ray[0]), float(ray[1]), float(ray[2])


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
    view.offsets[view.count, 0], view.offsets[view.count, 1], view.ids[view.count] = left, up, trail.id
    view.count += 1
    return known | lit


@called
def measure_constellation(view: Constellation, trails: Trails, members: IntArray) -> None:
    """`members` index the tracks, the latest lit first."""
    first = trails[members[0]]
    axes, known = sight_axes(latest_ray(first)), 0
    view.count, view.scatter, view.lag_frames, view.time_s = 0, 0.0, 0.0, first.time_s
    for member in members[:MAX_MARKERS]:
        view.trails[view.count] = member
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
