"""What the stages hand each other for all of a UAV's cameras at once, in arrays that are used again for each frame."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray, Records
from swarmtwin.foundations.compiled import called, inlined, slicing
from swarmtwin.onboard.receiver.protocols import Tracks


class Spots(NamedTuple):
    positions: FloatArray  # (room, 2): row and column, by camera
    ends: IntArray  # camera c has positions[ends[c] : ends[c + 1]]
    delivered: BoolArray  # whether each camera has a frame at all; the others' tracks stay as they are
    sizes_px: FloatArray  # (room,): each spot's light, counted in white pixels; 0 unless the detector gives it

    def of(self, camera: int) -> FloatArray:
        return self.positions[self.ends[camera] : self.ends[camera + 1]]

    def with_room(self, count: int) -> "Spots":
        if count <= len(self.positions):
            return self
        return self._replace(positions=np.resize(self.positions, (2 * count, 2)), sizes_px=np.zeros(2 * count))


class TrackBank(NamedTuple):
    """`Tracks` for each camera, of which the first `counts` are alive."""

    serial: IntArray  # (cameras, max_tracks)
    position: FloatArray
    lit: BoolArray
    counts: IntArray

    def of(self, camera: int) -> Tracks:
        count = self.counts[camera]
        return Tracks(self.serial[camera, :count], self.position[camera, :count], self.lit[camera, :count])


class BankTracker:
    """A tracker that serves all of a UAV's cameras in one call of a kernel. `update` and `drop` serve one."""

    def __init__(self, update: Callable[..., None], state: Any, bank: TrackBank) -> None:
        self._update, self._state, self._bank = update, state, bank

    def update_all(self, time_s: float, spots: Spots) -> TrackBank:
        self._update(self._state, float(time_s), spots, self._bank)
        return self._bank

    def drop_from(self, camera: int, serials: IntArray) -> None:
        """Unless a tracker says otherwise, it keeps the tracks that match nothing."""

    def update(self, time_s: float, spots: FloatArray) -> Tracks:
        """The arrays returned last until the next update."""
        return self.update_all(time_s, spots_of_one(spots)).of(0)

    def drop(self, serials: IntArray) -> None:
        self.drop_from(0, serials)


def blank_spots(cameras: int, room: int = 64) -> Spots:
    return Spots(np.zeros((room, 2)), np.zeros(cameras + 1, np.int64), np.ones(cameras, np.bool_), np.zeros(room))


def spots_of_one(positions: FloatArray) -> Spots:
    positions = np.array(positions, float, order="C").reshape(-1, 2)
    return Spots(positions, np.array([0, len(positions)], np.int64), np.ones(1, np.bool_), np.zeros(len(positions)))


def blank_tracks(cameras: int, capacity: int) -> TrackBank:
    size = cameras, capacity
    return TrackBank(
        np.zeros(size, np.int64), np.zeros((*size, 2)), np.zeros(size, np.bool_), np.zeros(cameras, np.int64)
    )


@slicing
def spots_in(spots: Spots, camera: int) -> FloatArray:
    """`Spots.of` for kernels."""
    return spots.positions[spots.ends[camera] : spots.ends[camera + 1]]


@inlined
def size_at(spots: Spots, camera: int, row: float, column: float) -> float:
    """Return the size of the camera's spot that is nearest to a lit track, as trackers do not say which is theirs."""
    size_px, least = 0.0, np.inf
    for spot in range(spots.ends[camera], spots.ends[camera + 1]):
        apart2 = (spots.positions[spot, 0] - row) ** 2 + (spots.positions[spot, 1] - column) ** 2
        if apart2 < least:
            size_px, least = spots.sizes_px[spot], apart2
    return size_px


@called
def report(tracks: Records, bank: TrackBank, camera: int) -> None:
    """Put a camera's living tracks in the bank. Each has a serial, a row, a column, and its spot or -1."""
    bank.counts[camera] = len(tracks)
    for index in range(len(tracks)):
        track = tracks[index]
        bank.serial[camera, index], bank.lit[camera, index] = track.serial, track.spot >= 0
        bank.position[camera, index, 0], bank.position[camera, index, 1] = track.row, track.column
