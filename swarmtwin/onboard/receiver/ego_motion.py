"""The motion that all spots share when the observer turns.

Lit tracks show by how much the predictions are off in this frame. That error, averaged over the tracks nearby,
corrects the position and speed of every track, the dark ones too. A fisheye lens moves different parts of the image
differently, which is why the average is local.
"""

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import called, inlined, summing
from swarmtwin.onboard.receiver.pool import Matching, TrackTable, match

_NEARBY_PX = 160.0
_STILL_PRIOR = 0.3  # the weight of the prior that nothing has moved
_AGREEMENT_PX = 1.5
_MAX_JUMP_PX = 40.0
_JUMP_TOLERANCE_PX = 2.5
_JUMP_SHARE = 0.6  # of the spots, that a jump must explain
_JUMP_SAMPLE = 12  # spots that are tried
# Markers that light up in turn look like one fast spot, but only until it has hopped off the end of their row. If
# such a track handed on its speed, each new track would repeat the mistake for ever.
_PROVEN_SIGHTINGS = 6


@inlined
def _nearness(down: float, right: float) -> float:
    closeness = _NEARBY_PX**2 / (_NEARBY_PX**2 + down * down + right * right)
    return closeness * closeness


@inlined
def _support(tracks: TrackTable, spots: FloatArray, stride: int, down: float, right: float) -> int:
    """How many of the sampled spots have a track, once the tracks are shifted."""
    count = 0
    for spot in range(0, len(spots), stride):
        for index in range(len(tracks)):
            off_row = spots[spot, 0] - tracks[index].row - down
            off_column = spots[spot, 1] - tracks[index].column - right
            if off_row * off_row + off_column * off_column < _JUMP_TOLERANCE_PX**2:
                count += 1
                break
    return count


@inlined
def _find_jump(tracks: TrackTable, spots: FloatArray) -> tuple[float, float]:
    """A shift, too large for the gates, that puts most spots on tracks; or none."""
    stride = 1 + len(spots) // _JUMP_SAMPLE
    sampled = len(range(0, len(spots), stride))
    # One spot is evidence enough only while no track has a speed of its own.
    needed = 1.0
    for index in range(len(tracks)):
        needed = 2.0 if tracks[index].sightings > 1 else needed
    unshifted = _support(tracks, spots, stride, 0.0, 0.0)
    best, best_score = (0.0, 0.0), max(needed, _JUMP_SHARE * sampled, 2 * unshifted + 1) - 1.0
    for spot in range(0, len(spots), 3 * stride if sampled > 6 else stride):
        for index in range(len(tracks)):
            down, right = spots[spot, 0] - tracks[index].row, spots[spot, 1] - tracks[index].column
            length2 = down * down + right * right
            if tracks[index].dark - tracks[index].dropped <= 1 and length2 < _MAX_JUMP_PX**2:
                # Markers are evenly spaced, so several shifts may fit: the smallest wins.
                score = _support(tracks, spots, stride, down, right) - 0.5 * length2 / _MAX_JUMP_PX**2
                if score > best_score:
                    best, best_score = (down, right), score
    return best


@inlined
def _fields(residuals: FloatArray) -> tuple[FloatArray, ...]:
    """Each field of the residuals is an array of its own, so that averaging them vectorises."""
    return residuals[0], residuals[1], residuals[2], residuals[3], residuals[4], residuals[5]


@inlined
def _collect_residuals(tracks: TrackTable, spots: FloatArray, residuals: FloatArray) -> int:
    """Note the residual of each lit track, and return their number. Sure tracks that agree with the rest weigh most."""
    rows, columns, downs, rights, weights, rates = _fields(residuals)
    count, weight_sum, mean_down, mean_right = 0, 1e-9, 0.0, 0.0
    for index in range(len(tracks)):
        track = tracks[index]
        if track.spot >= 0:
            down, right = spots[track.spot, 0] - track.row, spots[track.spot, 1] - track.column
            rows[count], columns[count], downs[count], rights[count] = track.row, track.column, down, right
            weights[count], rates[count] = 1 / ((1 + track.doubt) * track.dark), 1 / track.dark
            cautious = weights[count] / (1 + down * down + right * right)
            weight_sum, mean_down, mean_right = (
                weight_sum + cautious,
                mean_down + cautious * down,
                mean_right + cautious * right,
            )
            count += 1
    for each in range(count):
        deviation2 = (downs[each] - mean_down / weight_sum) ** 2 + (rights[each] - mean_right / weight_sum) ** 2
        weights[each] /= 1 + deviation2 / _AGREEMENT_PX**2
    return count


@summing
def _local_mean(residuals: FloatArray, count: int, row: float, column: float) -> tuple[float, float, float, float]:
    """The change of row, column and their speeds that the residuals near a pixel call for."""
    rows, columns, downs, rights, weights, rates = _fields(residuals)
    weight_sum, down, right, faster_down, faster_right = _STILL_PRIOR, 0.0, 0.0, 0.0, 0.0
    for each in range(count):
        weight = weights[each] * _nearness(rows[each] - row, columns[each] - column)
        weight_sum += weight
        down += weight * downs[each]
        right += weight * rights[each]
        faster_down += weight * rates[each] * downs[each]
        faster_right += weight * rates[each] * rights[each]
    return down / weight_sum, right / weight_sum, faster_down / weight_sum, faster_right / weight_sum


@called
def compensate_ego_motion(tracks: TrackTable, matching: Matching, frames: float, residuals: FloatArray) -> None:
    """Correct each track's prediction over `frames`, and note in it what changed. `residuals` is working space."""
    spots, matched = matching.spots, 0
    match(tracks, matching)
    for owner in matching.owners:
        matched += owner >= 0
    jump_row = jump_column = 0.0
    # A full pool leaves spots without tracks even when nothing moves.
    if 2 * matched < len(spots) and 0 < len(tracks) < 0.9 * residuals.shape[1]:
        jump_row, jump_column = _find_jump(tracks, spots)
        for index in range(len(tracks)):
            tracks[index].row += jump_row
            tracks[index].column += jump_column
        match(tracks, matching)

    count = _collect_residuals(tracks, spots, residuals)
    for index in range(len(tracks)):
        track = tracks[index]
        down, right, faster_down, faster_right = _local_mean(residuals, count, track.row, track.column)
        track.row += down
        track.column += right
        track.row_shift, track.column_shift = jump_row + down, jump_column + right
        track.row_push, track.column_push = jump_row / frames + faster_down, jump_column / frames + faster_right
        track.row_speed += track.row_push
        track.column_speed += track.column_push


@inlined
def start_at_local_speed(tracks: TrackTable, first_new: int) -> None:
    """Start each new track at the speed of the proven tracks around it."""
    for new in range(first_new, len(tracks)):
        weight_sum, row_speed, column_speed = 1e-9, 0.0, 0.0
        for index in range(first_new):
            other = tracks[index]
            if other.sightings >= _PROVEN_SIGHTINGS:
                weight = _nearness(other.row - tracks[new].row, other.column - tracks[new].column) / (1 + other.doubt)
                weight_sum += weight
                row_speed += weight * other.row_speed
                column_speed += weight * other.column_speed
        tracks[new].row_speed, tracks[new].column_speed = row_speed / weight_sum, column_speed / weight_sum
