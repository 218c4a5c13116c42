"""The `polynomial` tracker: a parabola through each track's spots, with older ones weighing less."""

from swarmtwin.foundations.arrays import FloatArray, layout
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.onboard.receiver.buffers import Spots, TrackBank, report, spots_in
from swarmtwin.onboard.receiver.ego_motion import compensate_ego_motion, start_at_local_speed
from swarmtwin.onboard.receiver.pool import (
    TRACK_FIELDS,
    Matching,
    Pool,
    PooledTracker,
    Pools,
    Track,
    TrackTable,
    WorkingSpace,
    begin_frame,
    give_birth,
    match,
    matching_for,
    set_gate,
)
from swarmtwin.onboard.receiver.protocols import Setup

# The fit is kept by recursive least squares. `doubt` and these five are the symmetric covariance of position (p),
# speed (v) and acceleration (a), relative to a spot's variance.
_TRACK = layout(
    **TRACK_FIELDS, row_acceleration="f8", column_acceleration="f8", pv="f8", pa="f8", vv="f8", va="f8", aa="f8"
)
_FADING = 0.75  # a spot's weight falls by this factor with each frame
_ACCELERATION_GAIN = 0.1  # of the correction for ego-motion
_NEW_SPEED_DOUBT = 4.0
_NEW_ACCELERATION_DOUBT = 0.0005


class PolynomialTracker(PooledTracker):
    def __init__(self, setup: Setup, cameras: int = 1) -> None:
        super().__init__(setup, cameras, _TRACK, _update_all)


@inlined
def _predict(track: Track) -> None:
    """Move the fit on by one frame."""
    track.row += track.row_speed + track.row_acceleration / 2
    track.column += track.column_speed + track.column_acceleration / 2
    track.row_speed += track.row_acceleration
    track.column_speed += track.column_acceleration
    pp, pv, pa, vv, va, aa = track.doubt, track.pv, track.pa, track.vv, track.va, track.aa
    track.doubt = (pp + 2 * pv + pa + vv + va + aa / 4) / _FADING
    track.pv = (pv + pa + vv + 1.5 * va + aa / 2) / _FADING
    track.pa = (pa + va + aa / 2) / _FADING
    track.vv = (vv + 2 * va + aa) / _FADING
    track.va = (va + aa) / _FADING
    track.aa = aa / _FADING


@inlined
def _include(track: Track, row: float, column: float) -> None:
    """Add a spot to the fit."""
    pp, pv, pa = track.doubt, track.pv, track.pa
    down, right = (row - track.row) / (1 + pp), (column - track.column) / (1 + pp)
    track.row += pp * down
    track.column += pp * right
    track.row_speed += pv * down
    track.column_speed += pv * right
    track.row_acceleration += pa * down
    track.column_acceleration += pa * right
    track.doubt, track.pv, track.pa = pp / (1 + pp), pv / (1 + pp), pa / (1 + pp)
    track.vv -= pv * pv / (1 + pp)
    track.va -= pv * pa / (1 + pp)
    track.aa -= pa * pa / (1 + pp)
    track.dark = 0.0
    track.sightings += 1


@inlined
def _update(pool: Pool, tracks: TrackTable, time_s: float, matching: Matching, residuals: FloatArray) -> None:
    spots, owners = matching.spots, matching.owners
    frames = begin_frame(pool, tracks, time_s)
    alive = tracks[: pool.count]
    for index in range(len(alive)):
        for _ in range(int(frames)):
            _predict(alive[index])
        set_gate(alive[index])
    compensate_ego_motion(alive, matching, frames, residuals)
    for index in range(len(alive)):
        alive[index].row_acceleration += _ACCELERATION_GAIN * alive[index].row_push
        alive[index].column_acceleration += _ACCELERATION_GAIN * alive[index].column_push
    match(alive, matching)
    for spot in range(len(spots)):
        if owners[spot] >= 0:
            _include(alive[owners[spot]], spots[spot, 0], spots[spot, 1])

    first_new = give_birth(pool, tracks, spots, owners)
    start_at_local_speed(tracks[: pool.count], first_new)
    for index in range(first_new, pool.count):
        track = tracks[index]
        track.row_acceleration = track.column_acceleration = track.pv = track.pa = track.va = 0.0
        track.doubt, track.vv, track.aa = 1.0, _NEW_SPEED_DOUBT, _NEW_ACCELERATION_DOUBT


@direct_in_place
def _update_all(state: tuple[Pools, WorkingSpace], time_s: float, spots: Spots, bank: TrackBank) -> None:
    pools, space = state
    for camera in range(len(pools.pools)):
        if spots.delivered[camera]:
            pool, tracks = pools.pools[camera], pools.tracks[camera]
            _update(pool, tracks, time_s, matching_for(spots_in(spots, camera), space), space.residuals)
            report(tracks[: pool.count], bank, camera)
