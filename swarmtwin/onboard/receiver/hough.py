"""The `hough` tracker: straight lines through the recent spots in (row, column, time).

A line through a new spot is fixed by its two speeds. Each recent spot nearby votes for the speeds whose line passes
through it. The line with most votes wins, and the new spot joins the track that most of its voters belong to.
Recent spots are sheared by the ego-motion, so that a turn of the observer leaves their lines straight.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, layout
from swarmtwin.foundations.buckets import places_near, sort_into_buckets
from swarmtwin.foundations.compiled import direct, inlined, kernel
from swarmtwin.onboard.receiver.buffers import Spots, TrackBank, report, spots_in
from swarmtwin.onboard.receiver.ego_motion import compensate_ego_motion, start_at_local_speed
from swarmtwin.onboard.receiver.pool import (
    MAX_GATE_PX,
    TRACK_FIELDS,
    Pool,
    PooledTracker,
    Pools,
    Track,
    TrackTable,
    WorkingSpace,
    begin_frame,
    give_birth,
    matching_for,
    set_gate,
)
from swarmtwin.onboard.receiver.protocols import Setup

_TRAIL = 10  # spots kept for each track
_LINE_WIDTH_PX = 1.2
_CELLS = 12  # on either side of the expected speed
_CELL_SPEED = 0.2  # pixels a frame

_TRACK = layout(**TRACK_FIELDS, rows=("f8", _TRAIL), columns=("f8", _TRAIL), ages=("f8", _TRAIL))


class HoughTracker(PooledTracker):
    def __init__(self, setup: Setup, cameras: int = 1) -> None:
        super().__init__(setup, cameras, _TRACK, _update_all)


@inlined
def _cells(speed: float, slack: float) -> tuple[int, int]:
    """The accumulator's cells within `slack` of a speed, which is relative to its centre. The end is exclusive."""
    low, high = (speed - slack) / _CELL_SPEED + _CELLS + 0.5, (speed + slack) / _CELL_SPEED + _CELLS + 0.5
    return max(math.floor(low), 0), min(math.floor(high) + 1, 2 * _CELLS + 1)


@inlined
def _cells_of_point(track: Track, point: int, guide: Track, row: float, column: float) -> tuple[int, int, int, int]:
    """The block of speeds, about those of `guide`, whose line through (row, column) meets one of a track's spots."""
    age = track.ages[point]
    top, bottom = _cells((row - track.rows[point]) / age - guide.row_speed, _LINE_WIDTH_PX / age)
    left, right = _cells((column - track.columns[point]) / age - guide.column_speed, _LINE_WIDTH_PX / age)
    return top, bottom, left, right


@kernel
def _elect(tracks: TrackTable, near: IntArray, row: float, column: float, votes: FloatArray) -> tuple[int, float]:
    """The track behind the best line through a spot, and the weight of its votes. `near[0]` is the nearest track."""
    guide = tracks[near[0]]
    votes[:] = 0.0
    for index in near:
        for point in range(min(tracks[index].sightings, _TRAIL)):
            top, bottom, left, right = _cells_of_point(tracks[index], point, guide, row, column)
            # A fresh spot counts for a little more, so that of two tracks on one marker the fresher wins.
            votes[top : max(top, bottom), left : max(left, right)] += 1 + 1 / tracks[index].ages[point]
    best_row = best_column = _CELLS
    best = 0.0
    for r in range(2 * _CELLS + 1):
        for c in range(2 * _CELLS + 1):
            # Among equal lines, the one nearest to the expected speed.
            score = votes[r, c] - 0.02 * ((r - _CELLS) ** 2 + (c - _CELLS) ** 2)
            if score > best:
                best_row, best_column, best = r, c, score
    winner, most = -1, 0.0
    for index in near:
        support = 0.0
        for point in range(min(tracks[index].sightings, _TRAIL)):
            top, bottom, left, right = _cells_of_point(tracks[index], point, guide, row, column)
            if top <= best_row < bottom and left <= best_column < right:
                support += 1 + 1 / tracks[index].ages[point]
        if support > most:
            winner, most = index, support
    return winner, most


@kernel
def _assign(tracks: TrackTable, spots: FloatArray, room: IntArray) -> IntArray:
    """The track of each spot, or -1."""
    order, starts = sort_into_buckets(tracks.row, tracks.column, room)
    owners, claims = np.full(len(spots), -1), np.zeros(len(tracks))
    near, votes = np.empty(len(tracks), np.int64), np.empty((2 * _CELLS + 1, 2 * _CELLS + 1))
    for index in range(len(tracks)):
        tracks[index].spot = -1
    for spot in range(len(spots)):
        row, column = spots[spot, 0], spots[spot, 1]
        count, nearest = 0, np.inf
        for place in places_near(starts, row, column, MAX_GATE_PX):
            index = order[place]
            distance = math.hypot(tracks[index].row - row, tracks[index].column - column)
            if distance <= tracks[index].gate:
                near[count] = index
                if distance < nearest:
                    near[count], near[0], nearest = near[0], index, distance
                count += 1
        winner, support = _elect(tracks, near[:count], row, column, votes) if count else (-1, 0.0)
        if winner >= 0 and support > claims[winner]:
            if tracks[winner].spot >= 0:
                owners[tracks[winner].spot] = -1
            owners[spot], tracks[winner].spot, claims[winner] = winner, spot, support
    return owners


@inlined
def _extend(track: Track, row: float, column: float) -> None:
    """Add a spot to a track's trail, and fit the line through the trail. Its old speed counts as a weak opinion."""
    newest = (track.sightings - 1) % _TRAIL
    track.rows[newest], track.columns[newest], track.ages[newest], track.dark = row, column, 0.0, 0.0
    count = min(track.sightings, _TRAIL)
    age = mean_row = mean_column = 0.0
    for point in range(count):
        age += track.ages[point] / count
        mean_row += track.rows[point] / count
        mean_column += track.columns[point] / count
    spread, down, right = 0.5, 0.5 * track.row_speed, 0.5 * track.column_speed
    for point in range(count):
        spread += (track.ages[point] - age) ** 2
        down += (age - track.ages[point]) * (track.rows[point] - mean_row)
        right += (age - track.ages[point]) * (track.columns[point] - mean_column)
    track.row, track.column, track.row_speed, track.column_speed = row, column, down / spread, right / spread


@kernel
def _update(pool: Pool, tracks: TrackTable, time_s: float, spots: FloatArray, space: WorkingSpace) -> None:
    frames = begin_frame(pool, tracks, time_s)
    alive = tracks[: pool.count]
    for index in range(len(alive)):
        track = alive[index]
        track.row += frames * track.row_speed
        track.column += frames * track.column_speed
        # The error of a line's prediction: that of its last point, and that of its slope over the dark frames.
        track.doubt = 1 + track.dark**2 * 4 / min(track.sightings, _TRAIL) ** 2
        set_gate(track)
    compensate_ego_motion(alive, matching_for(spots, space), frames, space.residuals)
    for index in range(len(alive)):
        track = alive[index]
        for point in range(min(track.sightings, _TRAIL)):
            track.ages[point] += frames
            track.rows[point] += track.row_shift - track.row_push * track.ages[point]
            track.columns[point] += track.column_shift - track.column_push * track.ages[point]

    owners = _assign(alive, spots, space.buckets)
    for index in range(len(alive)):
        alive[index].sightings += alive[index].spot >= 0
    first_new = give_birth(pool, tracks, spots, owners)
    start_at_local_speed(tracks[: pool.count], first_new)
    for index in range(pool.count):
        if tracks[index].spot >= 0:
            _extend(tracks[index], spots[tracks[index].spot, 0], spots[tracks[index].spot, 1])


@direct
def _update_all(state: tuple[Pools, WorkingSpace], time_s: float, spots: Spots, bank: TrackBank) -> None:
    pools, space = state
    for camera in range(len(pools.pools)):
        if spots.delivered[camera]:
            pool, tracks = pools.pools[camera], pools.tracks[camera]
            _update(pool, tracks, time_s, spots_in(spots, camera), space)
            report(tracks[: pool.count], bank, camera)
