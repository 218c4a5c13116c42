"""The classifiers that look only at a track's latest bits: `nearest`, the paper's `correlation`, and `exact`."""

import numpy as np

from swarmtwin.arrays import IntArray, Records, layout
from swarmtwin.compiled import count_ones, inlined, kernel
from swarmtwin.receiver.codebook import codebook_of, state_of
from swarmtwin.receiver.protocols import Setup

_MANNER = layout(lit_run="i4", steady_for="i4", has_blinked="?")


class NearestClassifier:
    """The nearest sequence over all shifts, the lowest ID at a tie. It never rejects a full window."""

    def __init__(self, setup: Setup) -> None:
        self._codebook = codebook_of(setup.dictionary)
        self._length = setup.dictionary.length
        self._max_errors = self._length

    def classify(self, streams: Records) -> IntArray:
        return _nearest_ids(streams, *self._codebook, self._length, self._max_errors)


class CorrelationClassifier(NearestClassifier):
    """The nearest sequence, if it is within `max_errors` bits and the light has shown that it blinks."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        correctable = max((setup.dictionary.distance or 1) - 1, 0) // 2
        self._max_errors = correctable if setup.max_errors is None else setup.max_errors
        self._manners = np.zeros(setup.max_tracks, _MANNER)

    def classify(self, streams: Records) -> IntArray:
        return _blinking_ids(streams, *self._codebook, self._length, self._max_errors, self._manners)


class ExactClassifier:
    """UVDAR's: the first sequence with a shift that fits the whole window, repeated as needed, with no wrong bit."""

    def __init__(self, setup: Setup) -> None:
        self._constants = *codebook_of(setup.dictionary), setup.dictionary.length, setup.window

    def classify(self, streams: Records) -> IntArray:
        return _exact_ids(streams, *self._constants)


@kernel
def _exact_ids(streams: Records, windows: IntArray, table: IntArray, length: int, window: int) -> IntArray:
    ids = np.full(len(streams), -1)
    for index in range(len(streams)):
        bits = streams[index].bits
        if streams[index].age >= window and not (bits ^ bits >> length) & ((1 << window - length) - 1):
            ids[index] = state_of(windows, table, bits & ((1 << length) - 1)) // length
    return ids


@inlined
def _nearest_state(windows: IntArray, table: IntArray, length: int, window: int, max_errors: int) -> int:
    state = state_of(windows, table, window)
    if state >= 0 or max_errors == 0:
        return state
    for bit in range(length):
        other = state_of(windows, table, window ^ (1 << bit))
        if other >= 0 and (state < 0 or other < state):
            state = other
    if state >= 0 or max_errors == 1:
        return state
    # The errors go in the high bits and the state in the low ones, so the least has the lowest ID at a tie.
    best = (max_errors + 1) << 32
    for other in range(len(windows)):
        best = min(best, count_ones(window ^ windows[other]) << 32 | other)
    return best & 0xFFFFFFFF if best >> 32 <= max_errors else -1


@kernel
def _nearest_ids(streams: Records, windows: IntArray, table: IntArray, length: int, max_errors: int) -> IntArray:
    ids = np.full(len(streams), -1)
    for index in range(len(streams)):
        if streams[index].age >= length:
            window = streams[index].bits & ((1 << length) - 1)
            ids[index] = _nearest_state(windows, table, length, window, max_errors) // length
    return ids


@kernel
def _blinking_ids(
    streams: Records, windows: IntArray, table: IntArray, length: int, max_errors: int, manners: Records
) -> IntArray:
    """A reflection that leaves the view, or is hidden for a moment, can spell 1111111000000. It gets no ID."""
    ids = _nearest_ids(streams, windows, table, length, max_errors)
    full = (1 << length) - 1
    for index in range(len(streams)):
        bits, age, manner = streams[index].bits, streams[index].age, manners[streams[index].slot]
        if age == 1:
            manner.lit_run, manner.steady_for, manner.has_blinked = 0, 0, False
        manner.has_blinked |= age > 1 and bits & 3 == 1
        manner.lit_run = manner.lit_run + 1 if bits & 1 else 0
        manner.steady_for = 2 * length if manner.lit_run >= 2 * length else max(manner.steady_for - 1, 0)
        if manner.steady_for or not manner.has_blinked or bits & full == 0 or bits & full == full:
            ids[index] = -1
    return ids
