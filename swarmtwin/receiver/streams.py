"""Each track's stream of bits, and what the classifier has made of it."""

import numpy as np

from swarmtwin.arrays import BoolArray, FloatArray, IntArray, Records, layout
from swarmtwin.compiled import inlined

STREAM = layout(
    serial="i8",
    bits="i8",  # the latest 63, the newest lowest
    age="i8",  # frames since birth, counting this one
    row="f8",
    column="f8",
    slot="i4",
    id="i4",  # the classifier's output in this frame, or -1
    held="i4",  # for how many frames in a row it has been that
    steadiest_id="i4",  # the ID that was held longest, or -1
    longest_held="i4",
    unmatched="i4",  # frames since an ID was last held for a whole sequence
    lit="?",
)
_HISTORY = 2**62 - 1


@inlined
def extend(
    before: Records, serial: IntArray, position: FloatArray, lit: BoolArray, taken: BoolArray, streams: Records
) -> None:
    """Fill this frame's `streams` from the last frame's and the tracks, in order of serial.

    `taken` marks slots in use.
    """
    earlier = 0
    for index in range(len(serial)):
        while earlier < len(before) and before[earlier].serial < serial[index]:
            taken[before[earlier].slot] = False
            earlier += 1
        if earlier < len(before) and before[earlier].serial == serial[index]:
            streams[index] = before[earlier]
            earlier += 1
        else:
            streams[index].age = 0
    for ended in range(earlier, len(before)):
        taken[before[ended].slot] = False

    free = 0
    for index in range(len(serial)):
        stream = streams[index]
        if stream.age == 0:
            while taken[free]:
                free += 1
            taken[free] = True
            stream.serial, stream.slot, stream.id, stream.steadiest_id = serial[index], free, -1, -1
            stream.bits = stream.held = stream.longest_held = stream.unmatched = 0
        stream.row, stream.column, stream.lit = position[index, 0], position[index, 1], lit[index]
        stream.bits = (stream.bits & _HISTORY) << 1 | np.int64(lit[index])
        stream.age += 1


@inlined
def conclude(streams: Records, ids: IntArray, ignored: IntArray, length: int, patience: int) -> bool:
    """Note the classifier's outputs. True if some track has gone unmatched for `patience` frames."""
    overdue = False
    for index in range(len(streams)):
        stream = streams[index]
        for each in ignored:
            ids[index] = -1 if ids[index] == each else ids[index]
        stream.held = 0 if ids[index] < 0 else stream.held + 1 if ids[index] == stream.id else 1
        stream.id = ids[index]
        if stream.held > stream.longest_held:
            stream.steadiest_id, stream.longest_held = stream.id, stream.held
        stream.unmatched = 0 if stream.held >= length else stream.unmatched + 1
        overdue |= stream.unmatched >= patience
    return overdue
