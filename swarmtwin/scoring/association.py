"""Which true light each track sits on, and whether its outputs are right."""

import math

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, IntArray, Records
from swarmtwin.foundations.buckets import Buckets, places_near
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.records import Fields, Int16, Int32, Rows, dtype_of
from swarmtwin.onboard.receiver.histories import Histories, History
from swarmtwin.physical.optics.emitters import Emitter
from swarmtwin.physical.optics.sight import Line, Lines

ASSOCIATION_PX = 3.0  # a track sits on a light that is this near


class TrackRecord(Fields):
    observer: Int32
    camera: Int16
    marker: Int16  # on the target
    serial: int
    birth_s: float
    identified_s: float  # the first correct output, or NaN
    death_s: float  # the first frame without it, or NaN if it outlived the run
    target: Int32  # the UAV that it first identified, or else last sat on; -1 for none
    id: Int32  # the output that it held longest, or -1
    outputs: Int32
    wrong_outputs: Int32
    unknown_outputs: Int32  # with an ID that no UAV blinks


TRACK = dtype_of(TrackRecord)


class Association(Fields):
    """A living track's record, and the light that it last sat on."""

    track: TrackRecord
    emitter: int


ASSOCIATION = dtype_of(Association)
Associations = Rows[Association]


@inlined
def _line_of(lines: Lines, emitter: int) -> int:
    low, high = 0, len(lines)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if lines[middle].emitter < emitter else (low, middle)
    return low if low < len(lines) and lines[low].emitter == emitter else -1


@inlined
def _distance2(line: Line, history: History) -> float:
    return (line.row - history.row) ** 2 + (line.column - history.column) ** 2


@inlined
def _names_its_uav(output: int, emitter: Emitter, emitters: Records, first_of: IntArray) -> bool:
    if emitter.owner >= 0:
        for other in range(first_of[emitter.owner], first_of[emitter.owner + 1]):
            if emitters[other].id == output:
                return True
    return False


@inlined
def associate(association: Association, history: History, lines: Lines, buckets: Buckets, emitters: Records) -> int:
    """Find the light under a track, and return its line or -1. `buckets` are the lines'.

    Of several lights under it, a track sits on the one that it names, or else stays, or else takes the brightest.
    While dark it is only a prediction, and stays with its last light wherever that is.
    """
    (order, starts), best, best_score = buckets, -1, -np.inf
    for place in places_near(starts, history.row, history.column, ASSOCIATION_PX):
        line = lines[order[place]]
        if line.flux > 0 and not line.blocked and _distance2(line, history) <= ASSOCIATION_PX**2:
            named, same = (
                history.id >= 0 and emitters[line.emitter].id == history.id,
                line.emitter == association.emitter,
            )
            score = 2e9 * named + 1e9 * same + min(line.flux * line.on, 1e8) - _distance2(line, history)
            if (history.lit or named or same) and score > best_score:
                best, best_score = order[place], score
    if best >= 0 or history.lit:
        association.emitter = lines[best].emitter if best >= 0 else -1
        return best
    return _line_of(lines, association.emitter)


@inlined
def count_output(
    association: Association,
    history: History,
    emitters: Records,
    first_of: IntArray,
    used: BoolArray,
    time_s: float,
    scored: bool,
) -> bool:
    """Add a track's output to its record, and return whether it is its marker's ID.

    `used` marks the IDs that UAVs blink.
    """
    track = association.track
    track.id = history.steadiest_id
    if association.emitter >= 0 and math.isnan(track.identified_s):
        track.target, track.marker = emitters[association.emitter].owner, emitters[association.emitter].marker
    if history.id < 0:
        return False
    track.outputs += scored
    track.unknown_outputs += scored and not used[history.id]
    if association.emitter >= 0 and emitters[association.emitter].id == history.id:
        if math.isnan(track.identified_s):
            track.identified_s = time_s
        return True
    if used[history.id] and not (
        association.emitter >= 0 and _names_its_uav(history.id, emitters[association.emitter], emitters, first_of)
    ):
        track.wrong_outputs += scored
    return False


@inlined
def note_births_and_deaths(
    associations: Associations, before: Histories, histories: Histories, time_s: float, ended: Records
) -> int:
    """Put the tracks that died in this frame into `ended` and return their number. Start a record for those that were
    born.
    """
    count = later = 0
    for index in range(len(before)):
        while later < len(histories) and histories[later].serial < before[index].serial:
            later += 1
        if later == len(histories) or histories[later].serial != before[index].serial:
            ended[count] = associations[before[index].slot].track
            ended[count].death_s = time_s
            count += 1
    for index in range(len(histories)):
        if histories[index].age == 1:
            association = associations[histories[index].slot]
            track = association.track
            association.emitter = track.target = track.marker = -1
            track.serial, track.birth_s = histories[index].serial, time_s
            track.identified_s = track.death_s = np.nan
            track.outputs = track.wrong_outputs = track.unknown_outputs = 0
    return count
