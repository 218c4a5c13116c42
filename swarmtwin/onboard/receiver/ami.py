"""The `ami` tracker, after the one that UVDAR deploys. A track waits at its last lit pixel, in a gate of ±3 px."""

import math
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, Records, boxed, record
from swarmtwin.foundations.compiled import direct, inlined, kernel
from swarmtwin.foundations.records import Fields, Float32, Rows, dtype_of
from swarmtwin.onboard.receiver.buffers import BankTracker, Spots, TrackBank, blank_tracks, report, spots_in
from swarmtwin.onboard.receiver.protocols import Setup

_GATE_PX = 3.0
_WIDEST_GATE_PX = 6.0
_STUDENT_75 = np.array([0, 2.41, 1.60, 1.42, 1.34, 1.30, 1.27, 1.25, 1.24, 1.23, 1.17])  # by degrees of freedom
_TERMS = 5  # a polynomial of order 4
_MEMORY_SEQUENCES = 20
_DECAY_PER_S = 0.1
_REACH_PX = 40  # a prediction is not worked out for a spot this far off, which saves most of them


class _Track(Fields):
    serial: int
    row: float
    column: float
    dark: int
    spot: int
    sightings: int
    trail: int


_TRACK = dtype_of(_Track)
_Tracks = Rows[_Track]


class _Sample(Fields):
    time_s: float
    row: Float32
    column: Float32


_SAMPLE = dtype_of(_Sample)
_Samples = Rows[_Sample]


class _State(Fields):
    count: int
    next_serial: int
    max_dark: int
    memory_s: float


_STATE = dtype_of(_State)


class _Memory(NamedTuple):
    """For each camera."""

    states: Records  # of _STATE
    tracks: Records  # (cameras, max_tracks) of _TRACK
    trails: Records  # (cameras, max_tracks, frames): each track's lit samples, round and round


class AmiTracker(BankTracker):
    def __init__(self, setup: Setup, cameras: int = 1) -> None:
        frames, size = _MEMORY_SEQUENCES * setup.dictionary.length, (cameras, setup.max_tracks)
        state = record(_STATE, max_dark=setup.max_dark_frames, memory_s=(frames - 0.5) / setup.frame_rate_hz)
        memory = _Memory(boxed(state).repeat(cameras), np.zeros(size, _TRACK), np.zeros((*size, frames), _SAMPLE))
        memory.tracks["trail"] = np.arange(setup.max_tracks)
        super().__init__(_update_all, memory, blank_tracks(*size))


class RoundingAmiTracker(AmiTracker):
    """`ami_ros2`: UVDAR's ROS 2 rewrite rounds each spot to a whole pixel before AMI gets it."""

    def update_all(self, time_s: float, spots: Spots) -> TrackBank:
        return super().update_all(time_s, spots._replace(positions=np.floor(spots.positions + 0.5)))


@inlined
def _nearest_free(track: _Track, spots: FloatArray, taken: BoolArray) -> int:
    nearest, least = -1, np.inf
    for spot in range(len(spots)):
        distance2 = (spots[spot, 0] - track.row) ** 2 + (spots[spot, 1] - track.column) ** 2
        if distance2 < least and not taken[spot]:
            nearest, least = spot, distance2
    return nearest


@inlined
def _within(spots: FloatArray, spot: int, row: float, column: float, gate_px: float) -> bool:
    return spot >= 0 and abs(spots[spot, 0] - row) <= gate_px and abs(spots[spot, 1] - column) <= gate_px


@inlined
def _terms(samples: int) -> int:
    return max(samples - 1, 1) if samples < _TERMS - 1 else min(samples, _TERMS)


@inlined
def _gate_px(samples: _Samples, time_s: float, memory_s: float) -> float:
    """AMI's 75% interval of a prediction, less its small term for the residuals. It is wide only for a young track."""
    count, total_s, squares = 0, 0.0, 0.0
    for index in range(len(samples)):
        age_s = time_s - samples[index].time_s
        if age_s <= memory_s:
            count, total_s, squares = count + 1, total_s + age_s, squares + age_s**2
    if count <= _terms(count):
        return _GATE_PX
    student = _STUDENT_75[min(count - _terms(count), len(_STUDENT_75) - 1)]
    return min(max(student * math.sqrt(1 + total_s / (count * squares - total_s**2)), _GATE_PX), _WIDEST_GATE_PX)


@kernel
def _predict(samples: _Samples, time_s: float, memory_s: float) -> tuple[float, float]:
    """The weighted least-squares polynomial through the samples, at `time_s`."""
    system, used, span_s = np.zeros((_TERMS, _TERMS + 2)), 0, min(time_s - samples.time_s.min(), memory_s)
    powers = np.ones(_TERMS)
    for index in range(len(samples)):
        age_s = time_s - samples[index].time_s
        if age_s <= memory_s:
            used, weight = used + 1, math.exp(-_DECAY_PER_S * age_s)
            for term in range(_TERMS - 2, -1, -1):  # the constant comes last, so elimination alone finds it
                powers[term] = powers[term + 1] * age_s / span_s
            for row in range(_TERMS):
                for column in range(_TERMS):
                    system[row, column] += weight * powers[row] * powers[column]
                system[row, _TERMS] += weight * powers[row] * samples[index].row
                system[row, _TERMS + 1] += weight * powers[row] * samples[index].column
    for pivot in range(_TERMS - _terms(used), _TERMS - 1):
        for row in range(pivot + 1, _TERMS):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(_TERMS + 2):
                system[row, column] -= factor * system[pivot, column]
    return system[-1, -2] / system[-1, -3], system[-1, -1] / system[-1, -3]


@kernel
def _update(state: _State, tracks: _Tracks, trails: _Samples, time_s: float, spots: FloatArray) -> None:
    taken = np.zeros(len(spots), np.bool_)
    for by_prediction in (False, True):
        for index in range(state.count):
            track = tracks[index]
            if by_prediction and (track.spot >= 0 or track.sightings < 2):
                continue
            spot, row, column, gate_px = _nearest_free(track, spots, taken), track.row, track.column, _GATE_PX
            if by_prediction and _within(spots, spot, row, column, _REACH_PX):
                samples = trails[track.trail, : track.sightings]
                row, column = _predict(samples, time_s, state.memory_s)
                gate_px = _gate_px(samples, time_s, state.memory_s)
            track.spot = spot if _within(spots, spot, row, column, gate_px) else -1
            if track.spot >= 0:
                taken[spot] = True
    alive = 0
    for index in range(state.count):
        tracks[index].dark = 0 if tracks[index].spot >= 0 else tracks[index].dark + 1
        if tracks[index].dark <= state.max_dark:
            spare_trail = tracks[alive].trail
            tracks[alive] = tracks[index]
            tracks[index].trail, alive = spare_trail, alive + 1
    for spot in range(len(spots)):
        if not taken[spot] and alive < len(tracks):
            track = tracks[alive]
            track.serial, track.spot, track.dark, track.sightings = state.next_serial, spot, 0, 0
            state.next_serial, alive = state.next_serial + 1, alive + 1
    state.count = alive
    for index in range(alive):
        track = tracks[index]
        if track.spot >= 0:
            sample = trails[track.trail, track.sightings % trails.shape[1]]
            track.row, track.column, track.sightings = spots[track.spot, 0], spots[track.spot, 1], track.sightings + 1
            sample.time_s, sample.row, sample.column = time_s, track.row, track.column


@direct
def _update_all(memory: _Memory, time_s: float, spots: Spots, bank: TrackBank) -> None:
    for camera in range(len(memory.states)):
        if spots.delivered[camera]:
            state, tracks = memory.states[camera], memory.tracks[camera]
            _update(state, tracks, memory.trails[camera], time_s, spots_in(spots, camera))
            report(tracks[: state.count], bank, camera)
