"""The motion that all spots share when the observer turns.

Lit tracks show by how much the predictions are off in this frame. That error, averaged over the tracks nearby,
corrects the position and speed of every track, the dark ones too. A fisheye lens moves different parts of the image
differently, which is why the average is local.
"""

import numpy as np

from swarmtwin.arrays import FloatArray, IntArray, Records
from swarmtwin.compiled import inlined, kernel, summing
from swarmtwin.receiver.pool import match

_NEARBY_PX = 160.0
_RELUCTANCE = 0.3  # the weight of the opinion that nothing has moved
_AGREEMENT_PX = 1.5
_MAX_JOLT_PX = 40.0
_JOLT_TOLERANCE_PX = 2.5
_JOLT_SHARE = 0.6  # of the spots, that a jolt must explain
_JOLT_SAMPLE = 12  # spots that vote
# Markers that light up in turn look like one fast spot, but only until it has hopped off the end of their row. If
# such a track handed on its speed, each new track would repeat the mistake for ever.
_PROVEN_SIGHTINGS = 6


@inlined
def _nearness(down: float, right: float) -> float:
    closeness = _NEARBY_PX**2 / (_NEARBY_PX**2 + down * down + right * right)
    return closeness * closeness


@inlined
def _support(tracks: Records, spots: FloatArray, stride: int, down: float, right: float) -> int:
    """How many of the sampled spots have a track, once the tracks are shifted."""
    count = 0
    for spot in range(0, len(spots), stride):
        for index in range(len(tracks)):
            off_row = spots[spot, 0] - tracks[index].row - down
            off_column = spots[spot, 1] - tracks[index].column - right
            if off_row * off_row + off_column * off_column < _JOLT_TOLERANCE_PX**2:
                count += 1
                break
    return count


@inlined
def _find_jolt(tracks: Records, spots: FloatArray) -> tuple[float, float]:
    """A shift, too large for the gates, that puts most spots on tracks; or none."""
    stride = 1 + len(spots) // _JOLT_SAMPLE
    sampled = len(range(0, len(spots), stride))
    # One spot is evidence enough only while no track has a speed of its own.
    needed = 1.0
    for index in range(len(tracks)):
        needed = 2.0 if tracks[index].sightings > 1 else needed
    unshifted = _support(tracks, spots, stride, 0.0, 0.0)
    best, best_score = (0.0, 0.0), max(needed, _JOLT_SHARE * sampled, 2 * unshifted + 1) - 1.0
    for spot in range(0, len(spots), 3 * stride if sampled > 6 else stride):
        for index in range(len(tracks)):
            down, right = spots[spot, 0] - tracks[index].row, spots[spot, 1] - tracks[index].column
            length2 = down * down + right * right
            if tracks[index].dark <= 1 and length2 < _MAX_JOLT_PX**2:
                # Markers are evenly spaced, so several shifts may fit: the smallest wins.
                score = _support(tracks, spots, stride, down, right) - 0.5 * length2 / _MAX_JOLT_PX**2
                if score > best_score:
                    best, best_score = (down, right), score
    return best


@inlined
def _fields(ballots: FloatArray) -> tuple[FloatArray, ...]:
    """Each field of the ballots is an array of its own, so that polling them vectorises."""
    return ballots[0], ballots[1], ballots[2], ballots[3], ballots[4], ballots[5]


@inlined
def _cast_votes(tracks: Records, spots: FloatArray, ballots: FloatArray) -> int:
    """Fill in a ballot for each lit track, and return their number. Sure tracks that agree with the rest weigh most."""
    rows, columns, downs, rights, weights, rates = _fields(ballots)
    voters, total, mean_down, mean_right = 0, 1e-9, 0.0, 0.0
    for index in range(len(tracks)):
        track = tracks[index]
        if track.spot >= 0:
            down, right = spots[track.spot, 0] - track.row, spots[track.spot, 1] - track.column
            rows[voters], columns[voters], downs[voters], rights[voters] = track.row, track.column, down, right
            weights[voters], rates[voters] = 1 / ((1 + track.doubt) * track.dark), 1 / track.dark
            cautious = weights[voters] / (1 + down * down + right * right)
            total, mean_down, mean_right = total + cautious, mean_down + cautious * down, mean_right + cautious * right
            voters += 1
    for voter in range(voters):
        dissent2 = (downs[voter] - mean_down / total) ** 2 + (rights[voter] - mean_right / total) ** 2
        weights[voter] /= 1 + dissent2 / _AGREEMENT_PX**2
    return voters


@summing
def _poll(ballots: FloatArray, voters: int, row: float, column: float) -> tuple[float, float, float, float]:
    """The change of row, column and their speeds that the voters near a pixel ask for."""
    rows, columns, downs, rights, weights, rates = _fields(ballots)
    total, down, right, faster_down, faster_right = _RELUCTANCE, 0.0, 0.0, 0.0, 0.0
    for voter in range(voters):
        weight = weights[voter] * _nearness(rows[voter] - row, columns[voter] - column)
        total += weight
        down += weight * downs[voter]
        right += weight * rights[voter]
        faster_down += weight * rates[voter] * downs[voter]
        faster_right += weight * rates[voter] * rights[voter]
    return down / total, right / total, faster_down / total, faster_right / total


@kernel
def follow_crowd(tracks: Records, spots: FloatArray, order: IntArray, starts: IntArray, capacity: int) -> None:
    """Correct the predictions of `tracks`, and note in each what changed.

    `order` and `starts` are the spots' buckets.
    """
    matched = 0
    for owner in match(tracks, spots, order, starts):
        matched += owner >= 0
    jolt_row = jolt_column = 0.0
    # A full pool leaves spots without tracks even when nothing moves.
    if 2 * matched < len(spots) and 0 < len(tracks) < 0.9 * capacity:
        jolt_row, jolt_column = _find_jolt(tracks, spots)
        for index in range(len(tracks)):
            tracks[index].row += jolt_row
            tracks[index].column += jolt_column
        match(tracks, spots, order, starts)

    ballots = np.empty((6, len(tracks)))
    voters = _cast_votes(tracks, spots, ballots)
    for index in range(len(tracks)):
        track = tracks[index]
        down, right, faster_down, faster_right = _poll(ballots, voters, track.row, track.column)
        track.row += down
        track.column += right
        track.row_shift, track.column_shift = jolt_row + down, jolt_column + right
        track.row_push, track.column_push = jolt_row + faster_down, jolt_column + faster_right
        track.row_speed += track.row_push
        track.column_speed += track.column_push


@inlined
def join_crowd(tracks: Records, first_new: int) -> None:
    """Start each new track at the speed of the proven tracks around it."""
    for new in range(first_new, len(tracks)):
        total, row_speed, column_speed = 1e-9, 0.0, 0.0
        for index in range(first_new):
            other = tracks[index]
            if other.sightings >= _PROVEN_SIGHTINGS:
                weight = _nearness(other.row - tracks[new].row, other.column - tracks[new].column) / (1 + other.doubt)
                total += weight
                row_speed += weight * other.row_speed
                column_speed += weight * other.column_speed
        tracks[new].row_speed, tracks[new].column_speed = row_speed / total, column_speed / total
