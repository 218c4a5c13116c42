"""Which true light each track sits on, and whether its outputs are right."""

import math

import numpy as np

from swarmtwin.arrays import BoolArray, IntArray, Record, Records, layout
from swarmtwin.buckets import places_near
from swarmtwin.compiled import inlined

SEAT_PX = 3.0  # a track sits on a light that is this near

TRACK = layout(
    observer="i4",
    camera="i2",
    marker="i2",  # on the target
    serial="i8",
    birth_s="f8",
    identified_s="f8",  # the first correct output, or NaN
    death_s="f8",  # the first frame without it, or NaN if it outlived the run
    target="i4",  # the UAV that it first identified, or else last sat on; -1 for none
    id="i4",  # the output that it held longest, or -1
    outputs="i4",
    wrong_outputs="i4",
    unknown_outputs="i4",  # with an ID that no UAV blinks
)
SEAT = layout(track=TRACK, emitter="i8")


@inlined
def _line_of(lines: Records, emitter: int) -> int:
    low, high = 0, len(lines)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if lines[middle].emitter < emitter else (low, middle)
    return low if low < len(lines) and lines[low].emitter == emitter else -1


@inlined
def _distance2(line: Record, stream: Record) -> float:
    return (line.row - stream.row) ** 2 + (line.column - stream.column) ** 2


@inlined
def _names_its_uav(output: int, emitter: Record, emitters: Records, first_of: IntArray) -> bool:
    if emitter.owner >= 0:
        for other in range(first_of[emitter.owner], first_of[emitter.owner + 1]):
            if emitters[other].id == output:
                return True
    return False


@inlined
def take_seat(
    seat: Record, stream: Record, lines: Records, order: IntArray, starts: IntArray, emitters: Records
) -> int:
    """Find the light under a track, and return its line or -1. `order` and `starts` are the lines' buckets.

    Of several lights under it, a track sits on the one that it names, or else stays, or else takes the brightest.
    While dark it is only a prediction, and stays with its last light wherever that is.
    """
    best, best_score = -1, -np.inf
    for place in places_near(starts, stream.row, stream.column, SEAT_PX):
        line = lines[order[place]]
        if line.flux > 0 and not line.blocked and _distance2(line, stream) <= SEAT_PX**2:
            named, same = stream.id >= 0 and emitters[line.emitter].id == stream.id, line.emitter == seat.emitter
            score = 2e9 * named + 1e9 * same + min(line.flux * line.on, 1e8) - _distance2(line, stream)
            if (stream.lit or named or same) and score > best_score:
                best, best_score = order[place], score
    if best >= 0 or stream.lit:
        seat.emitter = lines[best].emitter if best >= 0 else -1
        return best
    return _line_of(lines, seat.emitter)


@inlined
def count_output(
    seat: Record, stream: Record, emitters: Records, first_of: IntArray, used: BoolArray, time_s: float, scored: bool
) -> bool:
    """Add a track's output to its record, and return whether it is its marker's ID.

    `used` marks the IDs that UAVs blink.
    """
    track = seat.track
    track.id = stream.steadiest_id
    if seat.emitter >= 0 and math.isnan(track.identified_s):
        track.target, track.marker = emitters[seat.emitter].owner, emitters[seat.emitter].marker
    if stream.id < 0:
        return False
    track.outputs += scored
    track.unknown_outputs += scored and not used[stream.id]
    if seat.emitter >= 0 and emitters[seat.emitter].id == stream.id:
        if math.isnan(track.identified_s):
            track.identified_s = time_s
        return True
    if used[stream.id] and not (
        seat.emitter >= 0 and _names_its_uav(stream.id, emitters[seat.emitter], emitters, first_of)
    ):
        track.wrong_outputs += scored
    return False


@inlined
def turn_over(seats: Records, before: Records, streams: Records, time_s: float, ended: Records) -> int:
    """Put the tracks that died in this frame into `ended` and return their number. Seat those that were born."""
    count = later = 0
    for index in range(len(before)):
        while later < len(streams) and streams[later].serial < before[index].serial:
            later += 1
        if later == len(streams) or streams[later].serial != before[index].serial:
            ended[count] = seats[before[index].slot].track
            ended[count].death_s = time_s
            count += 1
    for index in range(len(streams)):
        if streams[index].age == 1:
            seat = seats[streams[index].slot]
            track = seat.track
            seat.emitter = track.target = track.marker = -1
            track.serial, track.birth_s = streams[index].serial, time_s
            track.identified_s = track.death_s = np.nan
            track.outputs = track.wrong_outputs = track.unknown_outputs = 0
    return count
