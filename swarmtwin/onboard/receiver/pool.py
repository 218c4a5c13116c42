"""The bounded pool of tracks that the built-in trackers share: births, deaths, and matching tracks with spots."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Record, Records, boxed, record
from swarmtwin.foundations.buckets import Buckets, places_near, room_for_buckets, sort_into_buckets
from swarmtwin.foundations.compiled import called, inlined, slicing
from swarmtwin.foundations.records import Fields, dtype_of
from swarmtwin.onboard.receiver.buffers import BankTracker, Spots, TrackBank, blank_tracks
from swarmtwin.onboard.receiver.protocols import Setup

# Every tracker's own record starts with these. Speeds are in pixels a frame.
TRACK_FIELDS: dict[str, Any] = {
    "serial": "i8",
    "row": "f8",
    "column": "f8",
    "row_speed": "f8",
    "column_speed": "f8",
    "row_shift": "f8",  # what ego-motion added to the position in this frame,
    "column_shift": "f8",
    "row_push": "f8",  # and to the speed
    "column_push": "f8",
    "doubt": "f8",  # the variance of the prediction, relative to that of a spot's centre
    "gate": "f8",  # a spot farther than this from the prediction is not this track's
    "precision": "f8",  # a spot's cost is its squared distance times this,
    "handicap": "f8",  # plus this: together −2 ln of its likelihood
    "dark": "f8",  # frames since the last spot,
    "dropped": "f8",  # of which so many never came
    "sightings": "i8",
    "spot": "i8",  # in this frame, or -1
}
_SPOT_SIGMA_PX = 0.3


class Pool(Fields):
    count: int
    next_serial: int
    time_s: float
    frame_rate_hz: float
    max_dark: float
    turn: int


_POOL = dtype_of(Pool)
Track = Record  # it has the TRACK_FIELDS
TrackTable = Records
# These constants, and those of the ego-motion and the trackers, were fitted to still, dense, crossing and agile
# flights.
_GATE_PX = 4.0
_GATE_PX_PER_DARK_FRAME = 1.5
_GATE_SIGMAS = 2.0
MAX_GATE_PX = 25.0
_SPEED_ERROR = 0.15  # the share of a track's speed by which a prediction may be off
_LEAST_VARIANCE = 0.25
_VARIANCE_PER_DARK_FRAME = 0.05


class Pools(NamedTuple):
    """For each camera. The first `count` of its tracks are alive, in order of birth."""

    pools: Records  # of _POOL
    tracks: TrackTable  # (cameras, max_tracks)


class WorkingSpace(NamedTuple):
    """Kernels hold the interpreter's lock, so all trackers can share it."""

    buckets: IntArray
    owners: IntArray
    costs: FloatArray
    residuals: FloatArray  # (6, max_tracks), for the ego-motion


@cache
def _working_space(spots: int, tracks: int) -> WorkingSpace:
    return WorkingSpace(
        room_for_buckets(max(spots, tracks)), np.zeros(spots, np.int64), np.zeros(spots), np.zeros((6, tracks))
    )


class PooledTracker(BankTracker):
    def __init__(self, setup: Setup, cameras: int, track: np.dtype[np.void], update: Callable[..., None]) -> None:
        pool = record(_POOL, frame_rate_hz=setup.frame_rate_hz, max_dark=setup.max_dark_frames)
        self._pools = Pools(boxed(pool).repeat(cameras), np.zeros((cameras, setup.max_tracks), track))
        self._room, self._capacity = 0, setup.max_tracks
        super().__init__(update, None, blank_tracks(cameras, setup.max_tracks))

    def update_all(self, time_s: float, spots: Spots) -> TrackBank:
        if len(spots.positions) >= self._room:
            self._room = 2 ** len(spots.positions).bit_length()
            self._state = self._pools, _working_space(self._room, self._capacity)
        self._update(self._state, float(time_s), spots, self._bank)
        return self._bank

    def drop_from(self, camera: int, serials: IntArray) -> None:
        alive = self._pools.tracks[camera, : self._bank.counts[camera]]
        alive["dark"][np.searchsorted(alive["serial"], serials)] = math.inf


@inlined
def begin_frame(pool: Pool, tracks: TrackTable, time_s: float) -> float:
    """Let the tracks that have been dark too long die, and return the frames since the last update.

    A dropped frame does not show a track to be dark, so up to `max_dark` of those are not held against it.
    """
    frames = max(np.rint((time_s - pool.time_s) * pool.frame_rate_hz), 1.0)
    pool.time_s = time_s
    alive = 0
    for index in range(pool.count):
        track = tracks[index]
        track.dropped = (track.dropped if track.dark else 0.0) + frames - 1
        if track.dark + frames - 1 - min(track.dropped, pool.max_dark) <= pool.max_dark:
            if alive < index:
                tracks[alive] = track
            tracks[alive].dark += frames
            alive += 1
    pool.count = alive
    return frames


@inlined
def set_gate(track: Track) -> None:
    variance = (
        _SPOT_SIGMA_PX**2 * track.doubt + _SPEED_ERROR**2 * (track.row_speed**2 + track.column_speed**2) * track.dark
    )
    widening = _GATE_PX_PER_DARK_FRAME * (track.dark - 1) + _GATE_SIGMAS * math.sqrt(variance)
    track.gate = min(_GATE_PX + widening, MAX_GATE_PX)
    variance += _LEAST_VARIANCE + _VARIANCE_PER_DARK_FRAME * track.dark
    track.precision, track.handicap = 1 / variance, 2 * math.log(variance)


class Matching(NamedTuple):
    """One camera's spots in one frame, and the tracks that have them."""

    spots: FloatArray
    buckets: Buckets
    owners: IntArray  # the track of each spot, or -1
    costs: FloatArray


@slicing
def matching_for(spots: FloatArray, space: WorkingSpace) -> Matching:
    buckets = sort_into_buckets(spots[:, 0], spots[:, 1], space.buckets)
    return Matching(spots, buckets, space.owners[: len(spots)], space.costs)


@called
def match(tracks: TrackTable, matching: Matching) -> None:
    """Give each track the nearest spot in its gate. The likeliest wins a contested spot, and the others try again."""
    spots, (order, starts), owners, costs = matching
    for spot in range(len(spots)):
        owners[spot], costs[spot] = -1, np.inf
    for index in range(len(tracks)):
        tracks[index].spot = -1
    for index in range(len(tracks)):
        claimant = index
        while claimant >= 0:
            track = tracks[claimant]
            best, best_cost = -1, np.inf
            for place in places_near(starts, track.row, track.column, track.gate):
                spot = order[place]
                distance2 = (spots[spot, 0] - track.row) ** 2 + (spots[spot, 1] - track.column) ** 2
                if distance2 <= track.gate**2:
                    cost = distance2 * track.precision + track.handicap
                    if cost < min(best_cost, costs[spot]):
                        best, best_cost = spot, cost
            track.spot = best
            if best < 0:
                break
            claimant, owners[best], costs[best] = owners[best], claimant, best_cost


@inlined
def give_birth(pool: Pool, tracks: TrackTable, spots: FloatArray, owners: IntArray) -> int:
    """Start tracks on the spots that have none, while there is room. Returns the index of the first new track."""
    first = pool.count
    # When there is not room for all, start from another place in the image each time.
    pool.turn += 1
    start = int(pool.turn * 0.618034 % 1 * len(spots)) if pool.count + len(spots) > len(tracks) else 0
    for offset in range(len(spots)):
        spot = (start + offset) % len(spots)
        if owners[spot] < 0 and pool.count < len(tracks):
            track = tracks[pool.count]
            track.serial, track.row, track.column = pool.next_serial, spots[spot, 0], spots[spot, 1]
            track.dark, track.sightings, track.spot = 0.0, 1, spot
            pool.next_serial += 1
            pool.count += 1
    return first
