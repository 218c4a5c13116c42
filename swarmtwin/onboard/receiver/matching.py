"""The classifiers that look only at a track's latest bits: `nearest`, the paper's `correlation`, and `exact`."""

import numpy as np

from swarmtwin.foundations.arrays import IntArray, Record, Records, layout
from swarmtwin.foundations.compiled import count_ones, direct_in_place, inlined, row_and_column
from swarmtwin.onboard.receiver.codebook import Codebook, codebook_of, state_of
from swarmtwin.onboard.receiver.histories import BankClassifier, History, HistoryBank, fresh
from swarmtwin.onboard.receiver.protocols import Setup

_BLINKING = layout(lit_run="i4", steady_for="i4", has_blinked="?")


class NearestClassifier(BankClassifier):
    """The nearest sequence over all shifts, the lowest ID at a tie. It never rejects a full window."""

    def __init__(self, setup: Setup, cameras: int = 1) -> None:
        self._codebook = codebook_of(setup.dictionary)
        self._length = self._max_errors = setup.dictionary.length
        self._blinking = np.zeros((0, 0), _BLINKING)

    def classify_all(self, bank: HistoryBank) -> None:
        _nearest_ids(bank, self._codebook, self._length, self._max_errors, self._blinking)


class CorrelationClassifier(NearestClassifier):
    """The nearest sequence, if it is within `max_errors` bits and the light has shown that it blinks."""

    takes_max_errors = True

    def __init__(self, setup: Setup, cameras: int = 1) -> None:
        super().__init__(setup)
        correctable = max((setup.dictionary.distance or 1) - 1, 0) // 2
        self._max_errors = correctable if setup.max_errors is None else setup.max_errors
        self._blinking = np.zeros((cameras, setup.max_tracks), _BLINKING)


class ExactClassifier(BankClassifier):
    """UVDAR's: the first sequence with a shift that fits the whole window, repeated as needed, with no wrong bit."""

    needs_exact_bits = True

    def __init__(self, setup: Setup, cameras: int = 1) -> None:
        self._constants = codebook_of(setup.dictionary), setup.dictionary.length, setup.window

    def classify_all(self, bank: HistoryBank) -> None:
        _exact_ids(bank, *self._constants)


@direct_in_place
def _exact_ids(bank: HistoryBank, codebook: Codebook, length: int, window: int) -> None:
    for camera in range(len(bank.counts)):
        histories = fresh(bank, camera)
        for index in range(len(histories)):
            bits = histories[index].bits
            repeats = histories[index].age >= window and not (bits ^ bits >> length) & ((1 << window - length) - 1)
            state = state_of(codebook.windows, codebook.table, bits & ((1 << length) - 1)) if repeats else -1
            bank.ids[camera, index] = state // length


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


@inlined
def _blinks(state: Record, history: History, length: int) -> bool:
    """A reflection that leaves the view, or is hidden for a moment, can spell 1111111000000. It gets no ID."""
    bits, full = history.bits, (1 << length) - 1
    if history.age == 1:
        state.lit_run, state.steady_for, state.has_blinked = 0, 0, False
    state.has_blinked |= (history.age > 1) & (bits & 3 == 1)
    state.lit_run = (state.lit_run + 1) * (bits & 1)
    state.steady_for = 2 * length if state.lit_run >= 2 * length else max(state.steady_for - 1, 0)
    return state.has_blinked and not state.steady_for and 0 < bits & full < full


@direct_in_place
def _nearest_ids(bank: HistoryBank, codebook: Codebook, length: int, max_errors: int, blinking: Records) -> None:
    """`blinking` is by camera and slot. If it is empty, a light need not blink."""
    for camera in range(len(bank.counts)):
        histories = fresh(bank, camera)
        for index in range(len(histories)):
            history, state = histories[index], -1
            if (
                not len(blinking) or _blinks(blinking[camera, history.slot], history, length)
            ) and history.age >= length:
                window = history.bits & ((1 << length) - 1)
                state = _nearest_state(codebook.windows, codebook.table, length, window, max_errors)
            bank.ids[camera, index] = row_and_column(state, length)[0] if state >= 0 else -1
