"""Each track's history of bits, and what the classifier has made of it."""

from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray, Records
from swarmtwin.foundations.compiled import direct_in_place, inlined, slicing, wide
from swarmtwin.foundations.records import Byte, Fields, Int32, Rows, dtype_of
from swarmtwin.onboard.receiver.buffers import TrackBank


class History(Fields):
    serial: int
    bits: int  # the latest 63, the newest lowest
    age: int  # frames since birth, counting this one
    row: float
    column: float
    slot: Int32
    id: Int32  # the classifier's output in this frame, or -1
    held: Int32  # for how many frames in a row it has been that
    steadiest_id: Int32  # the ID that was held longest, or -1
    longest_held: Int32
    unmatched: Int32  # frames since an ID was last held for a whole sequence
    lit: bool
    dropped: Byte  # by the frame times, so many frames never came between the newest bit and the one before


HISTORY = dtype_of(History)
Histories = Rows[History]
_KEPT_BITS = 2**62 - 1
_MOST_DROPPED = 255


class HistoryBank(NamedTuple):
    """The histories of each camera's tracks, in order of serial. All but the counts are (cameras, max_tracks)."""

    now: Records  # of HISTORY
    counts: IntArray
    delivered: BoolArray  # the other cameras' histories stay as they are
    ids: IntArray  # the classifier's outputs
    before: Records  # in the camera's last frame
    counts_before: IntArray
    taken: BoolArray  # the slots in use
    times_s: FloatArray  # of each camera's last frame

    def of(self, camera: int) -> Histories:
        return self.now[camera, : self.counts[camera]]


def blank_histories(delivered: BoolArray, capacity: int) -> HistoryBank:
    size, (counts, counts_before) = (len(delivered), capacity), np.zeros((2, len(delivered)), np.int64)
    now, before = np.zeros((2, *size), HISTORY)
    ids, taken = np.zeros(size, np.int64), np.zeros(size, np.bool_)
    return HistoryBank(now, counts, delivered, ids, before, counts_before, taken, np.zeros(len(delivered)))


class BankClassifier:
    """A built-in classifier, which serves all of a UAV's cameras in one call. `classify` serves one."""

    def classify_all(self, bank: HistoryBank) -> None:
        """Fill in `bank.ids`."""
        raise NotImplementedError

    def classify(self, histories: Histories) -> IntArray:
        bank = blank_histories(np.ones(1, np.bool_), len(histories))
        bank.now[0], bank.counts[0] = histories, len(histories)
        self.classify_all(bank)
        return bank.ids[0]


@slicing
def fresh(bank: HistoryBank, camera: int) -> Histories:
    """A camera's histories, or none if it has delivered no frame."""
    return bank.now[camera, : bank.counts[camera] * bank.delivered[camera]]


@inlined
def extend(
    before: Histories, serial: IntArray, position: FloatArray, lit: BoolArray, taken: BoolArray, histories: Histories
) -> None:
    """Fill this frame's `histories` from the last frame's and the tracks, in order of serial.

    `taken` marks slots in use.
    """
    earlier = 0
    for index in range(len(serial)):
        while earlier < len(before) and before[earlier].serial < serial[index]:
            taken[before[earlier].slot] = False
            earlier += 1
        if earlier < len(before) and before[earlier].serial == serial[index]:
            histories[index] = before[earlier]
            earlier += 1
        else:
            histories[index].age = 0
    for ended in range(earlier, len(before)):
        taken[before[ended].slot] = False

    free = 0
    for index in range(len(serial)):
        history = histories[index]
        if history.age == 0:
            while taken[free]:
                free += 1
            taken[free] = True
            history.serial, history.slot, history.id, history.steadiest_id = serial[index], free, -1, -1
            history.bits = history.held = history.longest_held = history.unmatched = 0
        history.row, history.column, history.lit = position[index, 0], position[index, 1], lit[index]
        history.bits = (history.bits & _KEPT_BITS) << 1 | wide(lit[index])
        history.age += 1


@direct_in_place
def extend_all(bank: HistoryBank, tracks: TrackBank, time_s: float, frame_rate_hz: float) -> None:
    for camera in range(len(bank.counts)):
        if bank.delivered[camera]:
            before, count = bank.before[camera, : bank.counts[camera]], tracks.counts[camera]
            for index in range(len(before)):
                before[index] = bank.now[camera, index]
            bank.counts_before[camera], bank.counts[camera] = len(before), count
            serial, position, lit = tracks.serial[camera, :count], tracks.position[camera], tracks.lit[camera]
            extend(before, serial, position, lit, bank.taken[camera], bank.now[camera])
            frames, bank.times_s[camera] = np.rint((time_s - bank.times_s[camera]) * frame_rate_hz), time_s
            dropped = int(min(max(frames - 1, 0.0), _MOST_DROPPED))
            for index in range(count):
                bank.now[camera, index].dropped = dropped if bank.now[camera, index].age > 1 else 0


@direct_in_place
def conclude(bank: HistoryBank, ignored: IntArray, length: int, patience: int) -> bool:
    """Note the classifier's outputs. True if some track has gone unmatched for `patience` frames."""
    overdue = False
    for camera in range(len(bank.counts)):
        histories = fresh(bank, camera)
        for index in range(len(histories)):
            history, output = histories[index], bank.ids[camera, index]
            for each in ignored:
                output = -1 if output == each else output
            history.held = 0 if output < 0 else history.held + 1 if output == history.id else 1
            history.id = output
            if history.held > history.longest_held:
                history.steadiest_id, history.longest_held = history.id, history.held
            history.unmatched = 0 if history.held >= length else history.unmatched + 1
            overdue |= history.unmatched >= patience
    return overdue
