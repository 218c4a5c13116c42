"""The motion that all spots share when the observer turns.

Lit tracks show by how much the predictions are off in this frame. That error, averaged over the tracks nearby,
corrects the position and speed of every track, the dark ones too. A fisheye lens moves different parts of the image
differently, which is why the average is local.
"""

import numpy as np

from swarmtwin.arrays import FloatArray, Records
from swarmtwin.compiled import kernel
from swarmtwin.receiver.pool import match

_NEARBY_PX = 80.0
_SPEED_GAIN = 0.6
_RELUCTANCE = 0.15  # the weight of the opinion that nothing has moved
_AGREEMENT_PX = 1.5
_MAX_JOLT_PX = 40.0
_JOLT_TOLERANCE_PX = 2.5
_JOLT_SAMPLE = 12  # spots that vote


@kernel
def _nearness(down: float, right: float) -> float:
    closeness = _NEARBY_PX**2 / (_NEARBY_PX**2 + down * down + right * right)
    return closeness * closeness


@kernel
def _support(tracks: Records, spots: FloatArray, stride: int, down: float, right: float) -> int:
    """How many of the sampled spots have a track, once the tracks are shifted."""
    count = 0
    for spot in range(0, len(spots), stride):
        for index in range(len(tracks)):
            off_row, off_column = (
                spots[spot, 0] - tracks[index].row - down,
                spots[spot, 1] - tracks[index].column - right,
            )
            if off_row * off_row + off_column * off_column < _JOLT_TOLERANCE_PX**2:
                count += 1
                break
    return count


@kernel
def _find_jolt(tracks: Records, spots: FloatArray) -> tuple[float, float]:
    """A shift, too large for the gates, that puts most spots on tracks; or none."""
    stride = 1 + len(spots) // _JOLT_SAMPLE
    sampled = len(range(0, len(spots), stride))
    # One spot is evidence enough only while no track has a speed of its own.
    needed = 1
    for index in range(len(tracks)):
        needed = 2 if tracks[index].sightings > 1 else needed
    unshifted = _support(tracks, spots, stride, 0.0, 0.0)
    best, best_score = (0.0, 0.0), max(needed, 0.6 * sampled, 2 * unshifted + 1) - 1.0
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


@kernel
def follow_crowd(tracks: Records, spots: FloatArray, capacity: int) -> FloatArray:
    """Correct the predictions of `tracks`, and return (n, 4): each one's change of row, column and their speeds."""
    changes = np.zeros((len(tracks), 4))
    owners = match(tracks, spots)
    jolt_row = jolt_column = 0.0
    # A full pool leaves spots without tracks even when nothing moves.
    if 2 * np.sum(owners >= 0) < len(spots) and 0 < len(tracks) < 0.9 * capacity:
        jolt_row, jolt_column = _find_jolt(tracks, spots)
        if jolt_row or jolt_column:
            for index in range(len(tracks)):
                tracks[index].row += jolt_row
                tracks[index].column += jolt_column
            match(tracks, spots)

    rows, columns, downs, rights, weights, rates = np.empty((6, len(tracks)))
    voters, total, mean_down, mean_right = 0, 1e-9, 0.0, 0.0
    for index in range(len(tracks)):
        track = tracks[index]
        if track.spot >= 0:
            rows[voters], columns[voters] = track.row, track.column
            downs[voters], rights[voters] = spots[track.spot, 0] - track.row, spots[track.spot, 1] - track.column
            weights[voters], rates[voters] = 1 / ((1 + track.doubt) * track.dark), _SPEED_GAIN / track.dark
            cautious = weights[voters] / (1 + downs[voters] ** 2 + rights[voters] ** 2)
            total, mean_down, mean_right = (
                total + cautious,
                mean_down + cautious * downs[voters],
                mean_right + cautious * rights[voters],
            )
            voters += 1
    for voter in range(voters):
        dissent2 = (downs[voter] - mean_down / total) ** 2 + (rights[voter] - mean_right / total) ** 2
        weights[voter] /= 1 + dissent2 / _AGREEMENT_PX**2

    for index in range(len(tracks)):
        track = tracks[index]
        row, column = track.row, track.column
        total, down, right, faster_down, faster_right = _RELUCTANCE, 0.0, 0.0, 0.0, 0.0
        for voter in range(voters):
            weight = weights[voter] * _nearness(rows[voter] - row, columns[voter] - column)
            total += weight
            down += weight * downs[voter]
            right += weight * rights[voter]
            faster_down += weight * rates[voter] * downs[voter]
            faster_right += weight * rates[voter] * rights[voter]
        track.row += down / total
        track.column += right / total
        changes[index, 0], changes[index, 1] = jolt_row + down / total, jolt_column + right / total
        changes[index, 2], changes[index, 3] = jolt_row + faster_down / total, jolt_column + faster_right / total
        track.row_speed += changes[index, 2]
        track.column_speed += changes[index, 3]
    return changes


@kernel
def join_crowd(tracks: Records, first_new: int) -> None:
    """Start each new track at the speed of the older tracks around it."""
    for new in range(first_new, len(tracks)):
        total, row_speed, column_speed = 1e-9, 0.0, 0.0
        for index in range(first_new):
            other = tracks[index]
            if other.sightings > 1:
                weight = _nearness(other.row - tracks[new].row, other.column - tracks[new].column) / (1 + other.doubt)
                total += weight
                row_speed += weight * other.row_speed
                column_speed += weight * other.column_speed
        tracks[new].row_speed, tracks[new].column_speed = row_speed / total, column_speed / total
