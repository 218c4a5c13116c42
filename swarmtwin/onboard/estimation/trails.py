"""Each track's recent rays, its spot's size, and the ID that it has settled on.

Directions here are in the steady frame: the level frame as it was at power-on.
"""

from typing import Annotated

from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, store, turned, vector
from swarmtwin.foundations.records import Fields, Float32, Int32, Rows, dtype_of
from swarmtwin.onboard.estimation.protocols import Sighting

TRAIL_FRAMES = 16
_BALLOT = 4  # IDs whose votes are kept
_FADING = 0.87  # of the votes, at each sighting
_SIZE_GAIN = 0.25  # the spot's size is a moving average over about four sightings
_LEAD_TO_SETTLE = 2.5  # votes. A slip of the clocks gives a wrong ID for a few sightings.


class Trail(Fields):
    serial: int
    frame: int  # when it was last lit
    time_s: float
    lit: int  # a bit for each of the frames before that, the newest lowest
    camera: Int32
    id: Int32  # the ID that leads the vote clearly, or -1
    body: Int32  # the body that it lies on in the estimate at hand, or -1
    named: bool  # its ID is one of that body's
    crowded: bool  # it lies on another body too, whose light may run into its spot
    size_px: Float32  # or 0, if the detector gives none
    ballot: Annotated[IntArray, "i4", _BALLOT]
    votes: Annotated[FloatArray, "f4", _BALLOT]
    origin_m: Annotated[FloatArray, "f4", 3]
    rays: Annotated[FloatArray, "f4", (TRAIL_FRAMES, 3)]  # a ring buffer, by frame number


TRAIL = dtype_of(Trail)
Trails = Rows[Trail]


@inlined
def _vote(trail: Trail, output: int) -> None:
    """Dropped frames can make most outputs wrong, but those scatter over many IDs. So a plurality decides."""
    place = 0
    for each in range(_BALLOT):
        trail.votes[each] *= _FADING
        if trail.ballot[place] != output and (trail.ballot[each] == output or trail.votes[each] < trail.votes[place]):
            place = each
    if output >= 0:
        trail.votes[place] = 1 + trail.votes[place] * (trail.ballot[place] == output)
        trail.ballot[place] = output
    leader, first, second = -1, 0.0, 0.0
    for each in range(_BALLOT):
        second = max(second, min(first, trail.votes[each]))
        if trail.votes[each] > first:
            first, leader = trail.votes[each], trail.ballot[each]
    trail.id = leader if first - second >= _LEAD_TO_SETTLE else -1


@inlined
def record_sighting(trail: Trail, sighting: Sighting, cosine: float, sine: float) -> None:
    """`cosine` and `sine` are of the turn from the level frame to the steady one."""
    if trail.serial != sighting.serial or trail.lit == 0:
        trail.serial, trail.camera = sighting.serial, sighting.camera
        trail.lit, trail.size_px = 0, sighting.size_px
        for each in range(_BALLOT):
            trail.ballot[each], trail.votes[each] = -1, 0.0
    trail.lit = (trail.lit << min(max(sighting.frame - trail.frame, 0), TRAIL_FRAMES) | 1) & (2**TRAIL_FRAMES - 1)
    trail.frame, trail.time_s = sighting.frame, sighting.time_s
    trail.size_px += _SIZE_GAIN * (sighting.size_px - trail.size_px)
    store(trail.rays[sighting.frame % TRAIL_FRAMES], turned(vector(sighting.level_ray), cosine, sine))
    store(trail.origin_m, turned(vector(sighting.level_origin_m), cosine, sine))
    _vote(trail, sighting.id)


@inlined
def latest_ray(trail: Trail) -> Vector:
    ray = trail.rays[trail.frame % TRAIL_FRAMES]
    return float(ray[0]), float(ray[1]), float(ray[2])
