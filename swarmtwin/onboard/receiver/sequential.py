"""The `sequential` classifier: a forward filter over (sequence, phase) that rides through clock slips.

From frame to frame a sequence moves on by one bit, or rarely by none or two. A steady light and random blinking are
two more hypotheses. With a small chance the track has become something else altogether, which is the forgetting.

Only the likeliest few hypotheses are kept. The rest are covered by a look-up: a sequence that began one window ago
and fits that window to within a bit enters with the weight that it would have earned. So the cost does not grow
with the dictionary.

A dropped frame moves each sequence on and says nothing about it.

While a locked track blinks as predicted, its steps are put off. Whole sequences of them leave the belief as it was, so
when a bit does differ, less than two sequences are left to catch up on.
"""

from typing import Annotated

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Records
from swarmtwin.foundations.compiled import count_ones, direct_in_place, inlined, row_and_column
from swarmtwin.foundations.records import Fields, Rows, dtype_of
from swarmtwin.onboard.receiver.codebook import Codebook, codebook_of, state_of
from swarmtwin.onboard.receiver.histories import BankClassifier, Histories, History, HistoryBank, fresh
from swarmtwin.onboard.receiver.protocols import Setup
from swarmtwin.signals.packed_bits import MAX_LENGTH

_BIT_ERROR = 0.02
_SLIP = 0.005  # each way
_FORGETTING = 1e-4
# The prior is as sceptical as it can be while one clean window still gives these odds against random blinking.
_ODDS_AFTER_A_WINDOW = 7.0
_PRIOR_STEADY = 0.05  # relative to random blinking
# A new track may have begun on a neighbour, so its forgetting starts high and falls.
_EARLY_FORGETTING = 0.3
_EARLY_DECAY = 0.7
_SETTLED_AGE = 24
_CONFIDENCE = 0.5
_BEAM = 24
_NEGLIGIBLE = 1e-7
_LOCKED = 0.9  # the weight of one hypothesis
_DROPPED = -1  # in place of a bit
_MOST_ERASURES = 6  # in a window that is looked up; each doubles the work


class _Belief(Fields):
    frames: int  # since the track began, dropped ones too
    window: int  # the bits of the latest of those, the newest lowest,
    erased: int  # and which of them were dropped
    locked: int  # the state that the newest bit bore out, or -1
    put_off: int  # steps
    count: int
    states: Annotated[IntArray, "i4", _BEAM]
    weights: Annotated[FloatArray, "f8", _BEAM]
    steady: float
    random: float
    unseen: float  # the sequences together, until a whole window is in
    evidence: Annotated[FloatArray, "f4", MAX_LENGTH]  # how likely each of the latest bits was, before it came


_BELIEF = dtype_of(_Belief)
_Beliefs = Rows[_Belief]


class SequentialClassifier(BankClassifier):
    bears_drops = True

    def __init__(self, setup: Setup, cameras: int = 1, puts_off: bool = True) -> None:
        self._puts_off = puts_off and 2 * setup.dictionary.length <= MAX_LENGTH  # a history must hold those bits
        self._codebook = codebook_of(setup.dictionary)
        self._length = setup.dictionary.length
        self._beliefs, self._spare = np.zeros((cameras, setup.max_tracks), _BELIEF), np.zeros(1, _BELIEF)

    def classify_all(self, bank: HistoryBank) -> None:
        _classify_all(bank, self._codebook, self._length, self._beliefs, self._spare, self._puts_off)


@inlined
def _add(belief: _Belief, state: int, weight: float) -> None:
    """Add weight to a hypothesis. A new one takes the place of the weakest if the beam is full."""
    weakest = 0
    for index in range(belief.count):
        if belief.states[index] == state:
            belief.weights[index] += weight
            return
        if belief.weights[index] < belief.weights[weakest]:
            weakest = index
    if belief.count < _BEAM:
        weakest = belief.count
        belief.count += 1
    elif belief.weights[weakest] > weight:
        return
    belief.states[weakest], belief.weights[weakest] = state, weight


@inlined
def _fresh_start(age: int) -> float:
    """The chance that a track becomes something new just before its bit number `age`."""
    if age == 0:
        return 1.0
    return _FORGETTING if age > _SETTLED_AGE else _FORGETTING + _EARLY_FORGETTING * _EARLY_DECAY**age


@inlined
def _likelihood(bit: int, sent: int) -> float:
    return 1.0 if bit == _DROPPED else 1 - _BIT_ERROR if bit == sent else _BIT_ERROR


@inlined
def _advance(belief: _Belief, before: _Belief, windows: IntArray, length: int, bit: int) -> None:
    belief.count = 0
    for index in range(before.count):
        phase = row_and_column(before.states[index], length)[1]
        first = before.states[index] - phase
        for step in range(3):
            state = first + (phase + step if phase + step < length else phase + step - length)
            weight = before.weights[index] * (1 - 2 * _SLIP if step == 1 else _SLIP)
            weight *= _likelihood(bit, windows[state] & 1)
            if weight > _NEGLIGIBLE:
                _add(belief, state, weight)


@inlined
def _admit(belief: _Belief, codebook: Codebook, length: int, start: float) -> None:
    """Let in the sequences that began one window ago, with the chance `start`. An erased bit may have been either."""
    (windows, table), erasures = codebook, count_ones(belief.erased)
    weight = start / len(windows)
    for index in range(length):
        weight *= (1 if belief.erased >> index & 1 else 1 - _BIT_ERROR) / belief.evidence[index]
    near_weight, filling = weight * _BIT_ERROR / (1 - _BIT_ERROR), 0
    for _ in range(1 << erasures if erasures <= _MOST_ERASURES else 0):
        # Flipping bit number -1 stands for flipping none.
        for bit in range(-1, length if near_weight > _NEGLIGIBLE and erasures < 2 else 0):
            flip = 0 if bit < 0 else 1 << bit
            state = -1 if flip & belief.erased else state_of(windows, table, (belief.window | filling) ^ flip)
            if state >= 0:
                _add(belief, state, near_weight if flip else weight)
        filling = (filling - belief.erased) & belief.erased  # the next subset of the erased bits


@inlined
def _likeliest(belief: _Belief) -> int:
    best = 0
    for index in range(belief.count):
        best = index if belief.weights[index] > belief.weights[best] else best
    return best


@inlined
def _lock(belief: _Belief, best: int, windows: IntArray, length: int) -> None:
    is_sure = belief.count > 0 and belief.weights[best] > _LOCKED and belief.frames > _SETTLED_AGE + length
    is_clean = is_sure and not belief.erased and belief.window == windows[belief.states[best]]
    belief.locked, belief.put_off = belief.states[best] if is_clean else -1, 0


@inlined
def _puts_off(belief: _Belief, history: History, windows: IntArray, length: int) -> bool:
    """Whether the track is locked and its newest bit is the predicted one."""
    if belief.locked < 0 or history.dropped:
        return False
    following = belief.locked + 1 - length * (row_and_column(belief.locked + 1, length)[1] == 0)
    if (windows[following] ^ history.bits) & 1:
        return False
    belief.locked, belief.put_off = following, belief.put_off + 1 - length * (belief.put_off + 1 == 2 * length)
    return True


@inlined
def _decide(belief: _Belief, best: int, length: int) -> int:
    """The ID of the likeliest hypothesis, if that sequence is likelier than not."""
    sequence, total = belief.states[best] // length, 0.0
    for index in range(belief.count):
        if 0 <= belief.states[index] - sequence * length < length:
            total += belief.weights[index]
    return sequence if total > _CONFIDENCE else -1


@inlined
def _step(belief: _Belief, before: _Belief, codebook: Codebook, length: int, bit: int, odds: float) -> None:
    """Take in one frame's bit, or `_DROPPED`. `odds` are those of all sequences against random blinking, at first."""
    other = 1 / (1 + _PRIOR_STEADY + odds)
    belief.frames += 1
    belief.window = (belief.window << 1 | (bit == 1)) & ((1 << length) - 1)
    belief.erased = (belief.erased << 1 | (bit == _DROPPED)) & ((1 << length) - 1)
    before.count = belief.count
    for each in range(belief.count):
        before.states[each], before.weights[each] = belief.states[each], belief.weights[each]
    _advance(belief, before, codebook.windows, length, bit)
    by_chance = 1.0 if bit == _DROPPED else 0.5
    belief.steady = (belief.steady + _FORGETTING * _PRIOR_STEADY * other) * _likelihood(bit, 1)
    belief.random = (belief.random + _FORGETTING * other) * by_chance
    belief.unseen = belief.unseen * by_chance if belief.frames < length else 0.0
    belief.evidence[belief.frames % length] = 1.0
    if belief.frames >= length:
        _admit(belief, codebook, length, odds * other * _fresh_start(belief.frames - length))

    total = belief.steady + belief.random + belief.unseen
    for each in range(belief.count):
        total += belief.weights[each]
    belief.evidence[belief.frames % length] = total
    belief.steady /= total
    belief.random /= total
    belief.unseen /= total
    for each in range(belief.count):
        belief.weights[each] /= total


@inlined
def _classify(
    histories: Histories,
    codebook: Codebook,
    length: int,
    beliefs: _Beliefs,
    before: _Belief,
    ids: IntArray,
    puts_off: bool,
) -> None:
    odds = _ODDS_AFTER_A_WINDOW * len(codebook.windows) / (2 * (1 - _BIT_ERROR)) ** length
    other = 1 / (1 + _PRIOR_STEADY + odds)
    for index in range(len(histories)):
        history, belief = histories[index], beliefs[histories[index].slot]
        if history.age == 1:
            belief.count = belief.frames = belief.window = belief.erased = belief.put_off = 0
            belief.locked = -1
            belief.steady, belief.random, belief.unseen = _PRIOR_STEADY * other, other, odds * other
        if puts_off and _puts_off(belief, history, codebook.windows, length):
            ids[index] = row_and_column(belief.locked, length)[0]
            continue
        for to_come in range(belief.put_off + history.dropped, -1, -1):
            bit = _DROPPED if 0 < to_come <= history.dropped else history.bits >> max(to_come - history.dropped, 0) & 1
            _step(belief, before, codebook, length, bit, odds)
        best = _likeliest(belief)
        ids[index] = _decide(belief, best, length)
        _lock(belief, best, codebook.windows, length)


@direct_in_place
def _classify_all(
    bank: HistoryBank, codebook: Codebook, length: int, beliefs: Records, spare: _Beliefs, puts_off: bool
) -> None:
    for camera in range(len(bank.counts)):
        _classify(fresh(bank, camera), codebook, length, beliefs[camera], spare[0], bank.ids[camera], puts_off)
