"""Following a neighbour by its ranges alone, while no camera sees it.

    ṙ = b − n · v

Here r is the range, n the direction to the neighbour, b the neighbour's own velocity along n, and v this UAV's
velocity. That is linear in (r, b, n), so one Kalman filter follows all three. A camera sets n while it can. After that,
each change of v shows in the ranges, and tells where the neighbour is. The less is known, the shorter n becomes.
"""

from typing import Annotated

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, dot
from swarmtwin.foundations.records import Fields, Rows, dtype_of
from swarmtwin.onboard.vehicle import MeasuredRange

_STATES = 5  # r, b and the three parts of n, which is in the steady frame
_RANGE, _AWAY, _DIRECTION = 0, 1, 2
_ACCELERATION_NOISE = 0.6  # m²/s³, of a neighbour
_CIRCLING_M2PS = 2.0  # how fast the variance of its place across the sight line grows
_SPEED_SIGMA_MPS = 2.0  # of a neighbour that is new
_DIRECTION_VARIANCES = 0.45, 0.45, 0.1  # of a direction that is unknown; a swarm is wider than it is tall
_SEEN_VARIANCE = 1e-3
_GATE = 3.0  # standard deviations; a longer residual is a path that has just become blocked or free
_GRACE_S = 0.3
FORGOTTEN_S = 5.0


class Ranged(Fields):
    uav: int
    ranged_s: float  # the time of its latest range
    interval_s: float  # between its latest two
    bias_m: float
    is_seen: bool  # by a camera, in the estimate at hand
    state: Annotated[FloatArray, "f8", _STATES]
    covariance: Annotated[FloatArray, "f8", (_STATES, _STATES)]
    row: Annotated[FloatArray, "f8", _STATES]  # working space


RANGED = dtype_of(Ranged)


@inlined
def is_fresh(track: Ranged, time_s: float) -> bool:
    """Return whether its ranges still come. A rate that is carried on without them would soon be a false alarm."""
    return time_s - track.ranged_s < 2 * track.interval_s + _GRACE_S


@inlined
def direction_of(track: Ranged) -> Vector:
    return track.state[_DIRECTION], track.state[_DIRECTION + 1], track.state[_DIRECTION + 2]


@inlined
def rate_of(track: Ranged, own_mps: Vector) -> float:
    return track.state[_AWAY] - dot(direction_of(track), own_mps)


@inlined
def _range_after(values: FloatArray, own_mps: Vector, step_s: float) -> float:
    """Return H · values, for the H that gives the range `step_s` later."""
    direction = values[_DIRECTION], values[_DIRECTION + 1], values[_DIRECTION + 2]
    return values[_RANGE] + step_s * (values[_AWAY] - dot(direction, own_mps))


@inlined
def predict_ranged(track: Ranged, own_mps: Vector, step_s: float) -> None:
    covariance = track.covariance
    track.state[_RANGE] = max(_range_after(track.state, own_mps, step_s), 0.1)
    for index in range(_STATES):
        covariance[index, _RANGE] = _range_after(covariance[index], own_mps, step_s)
    for index in range(_STATES):
        covariance[_RANGE, index] = _range_after(covariance[:, index], own_mps, step_s)
    covariance[_AWAY, _AWAY] += _ACCELERATION_NOISE * step_s
    # The direction is slowly forgotten. The range rate is not, so b makes up for it.
    kept = 1 / (1 + step_s * _CIRCLING_M2PS / (2 * track.state[_RANGE] ** 2))
    track.state[_AWAY] -= (1 - kept) * dot(direction_of(track), own_mps)
    for axis in range(3):
        track.state[_DIRECTION + axis] *= kept
        for index in range(_STATES):
            covariance[index, _DIRECTION + axis] *= kept
            covariance[_DIRECTION + axis, index] *= kept
        covariance[_DIRECTION + axis, _DIRECTION + axis] += (1 - kept**2) * _DIRECTION_VARIANCES[axis]


@inlined
def see_ranged(track: Ranged, direction: Vector, own_mps: Vector) -> None:
    """Set the direction from a camera, and keep the range rate."""
    track.is_seen = True
    track.state[_AWAY] = rate_of(track, own_mps) + dot(direction, own_mps)
    for axis in range(3):
        track.state[_DIRECTION + axis] = direction[axis]
        for index in range(_STATES):
            track.covariance[index, _DIRECTION + axis] = track.covariance[_DIRECTION + axis, index] = 0.0
        track.covariance[_DIRECTION + axis, _DIRECTION + axis] = _SEEN_VARIANCE


@inlined
def _start(track: Ranged, measured: MeasuredRange) -> None:
    track.uav, track.interval_s = measured.uav, 0.0
    for index in range(_STATES):
        track.state[index] = 0.0
        for other in range(_STATES):
            track.covariance[index, other] = 0.0
    track.state[_RANGE] = measured.range_m
    track.covariance[_RANGE, _RANGE], track.covariance[_AWAY, _AWAY] = measured.sigma_m**2, _SPEED_SIGMA_MPS**2
    for axis in range(3):
        track.covariance[_DIRECTION + axis, _DIRECTION + axis] = _DIRECTION_VARIANCES[axis]


@inlined
def _correct(track: Ranged, measured: MeasuredRange, own_mps: Vector, age_s: float) -> None:
    covariance, row = track.covariance, track.row
    residual_m = measured.range_m - _range_after(track.state, own_mps, -age_s)
    for index in range(_STATES):
        row[index] = _range_after(covariance[index], own_mps, -age_s)
    variance = _range_after(row, own_mps, -age_s) + measured.sigma_m**2
    if residual_m**2 > _GATE**2 * variance:  # a step, which says nothing of any velocity
        covariance[_RANGE, _RANGE] += residual_m**2
        row[_RANGE] += residual_m**2
        variance += residual_m**2
    for index in range(_STATES):
        track.state[index] += row[index] * residual_m / variance
        for other in range(_STATES):
            covariance[index, other] -= row[index] * row[other] / variance


@inlined
def take_range(tracks: Rows[Ranged], measured: MeasuredRange, own_mps: Vector, time_s: float) -> None:
    """Correct the UAV's own track, or else start one in the place of a forgotten or a farther one."""
    place, farthest_m = -1, measured.range_m
    for index in range(len(tracks)):
        track = tracks[index]
        is_forgotten = time_s - track.ranged_s > FORGOTTEN_S
        if track.uav == measured.uav and not is_forgotten:
            if measured.time_s > track.ranged_s:
                _correct(track, measured, own_mps, time_s - measured.time_s)
                track.interval_s, track.ranged_s = measured.time_s - track.ranged_s, measured.time_s
            return
        if (range_m := 1e9 if is_forgotten else track.state[_RANGE]) > farthest_m:
            place, farthest_m = index, range_m
    if place >= 0:
        _start(tracks[place], measured)
        tracks[place].ranged_s, tracks[place].bias_m = measured.time_s, measured.bias_m
