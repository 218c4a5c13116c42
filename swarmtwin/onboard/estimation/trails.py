"""Each track's recent rays, and the ID that it has settled on.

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


class Trail(Fields):
    serial: int
    frame: int  # when it was last lit
    time_s: float
    born_s: float
    lit: int  # a bit for each of the frames before that, the newest lowest
    camera: Int32
    id: Int32  # the ID that has most votes, or -1
    lead: Float32  # by how many
    silence: Int32  # lit frames since it last had that ID
    disputed: Int32  # outputs since then that were another
    owner: Int32  # the UAV whose ID it has settled on, or -1
    last_owner: Int32
    claimed: bool  # by a neighbour, for the estimate at hand
    foreign: bool  # it has been seen apart from the whole body of its owner
    ballot: Annotated[IntArray, "i4", _BALLOT]
    votes: Annotated[FloatArray, "f4", _BALLOT]
    origin_m: Annotated[FloatArray, "f4", 3]
    rays: Annotated[FloatArray, "f4", (TRAIL_FRAMES, 3)]  # by frame number, round and round


TRAIL = dtype_of(Trail)
Trails = Rows[Trail]

_FADING = 0.93  # of the votes at each output. A slip gives a wrong ID for up to a sequence, about half of it lit.
_LEAD_TO_SETTLE = 1.5
_MAX_SILENCE = 16
_MAX_DISPUTED = 2


@inlined
def _vote(trail: Trail, output: int) -> None:
    """Dropped frames can make most outputs wrong, but those scatter over many IDs. So a plurality decides."""
    place = 0
    for each in range(_BALLOT):
        trail.votes[each] *= _FADING
        if trail.ballot[place] != output and (trail.ballot[each] == output or trail.votes[each] < trail.votes[place]):
            place = each
    trail.votes[place] = 1 + trail.votes[place] * (trail.ballot[place] == output)
    trail.ballot[place] = output
    first = second = 0.0
    for each in range(_BALLOT):
        if trail.votes[each] > first:
            first, second, trail.id = trail.votes[each], first, trail.ballot[each]
        else:
            second = max(second, trail.votes[each])
    trail.lead = first - second
    trail.silence, trail.disputed = (0, 0) if output == trail.id else (trail.silence, trail.disputed + 1)


@inlined
def record_sighting(trail: Trail, sighting: Sighting, cosine: float, sine: float) -> None:
    """`cosine` and `sine` are of the turn from the level frame to the steady one."""
    if trail.serial != sighting.serial or trail.lit == 0:
        trail.serial, trail.camera, trail.born_s, trail.foreign = (
            sighting.serial,
            sighting.camera,
            sighting.time_s,
            False,
        )
        trail.lit, trail.id, trail.last_owner, trail.lead = 0, -1, -1, 0.0
        for each in range(_BALLOT):
            trail.ballot[each], trail.votes[each] = -1, 0.0
    trail.lit = (trail.lit << min(max(sighting.frame - trail.frame, 0), TRAIL_FRAMES) | 1) & (2**TRAIL_FRAMES - 1)
    trail.frame, trail.time_s = sighting.frame, sighting.time_s
    store(trail.rays[sighting.frame % TRAIL_FRAMES], turned(vector(sighting.level_ray), cosine, sine))
    store(trail.origin_m, turned(vector(sighting.level_origin_m), cosine, sine))
    trail.silence += 1
    if sighting.id >= 0:
        _vote(trail, sighting.id)


@inlined
def is_settled(trail: Trail) -> bool:
    return trail.lead >= _LEAD_TO_SETTLE and trail.disputed <= _MAX_DISPUTED and trail.silence <= _MAX_SILENCE


@inlined
def latest_ray(trail: Trail) -> Vector:
    ray = trail.rays[trail.frame % TRAIL_FRAMES]
    return float(ray[0]), float(ray[1]), float(ray[2])
