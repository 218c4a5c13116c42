"""Which sequences each UAV blinks: the paper's assignment matrices A_j."""

from collections.abc import Sequence

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.signals.dictionary import Dictionary
from swarmtwin.signals.packed_bits import distances_to

_MAX_TRIES = 64  # first sequences tried for the spread assignment
_TRY_BUDGET = 2000  # fewer are tried on a large dictionary


def assign(
    dictionary: Dictionary, listed: Sequence[Sequence[int] | None], per_uav: int, spread: bool = False
) -> list[list[int]]:
    """The IDs of each UAV: those `listed` for it, or `per_uav` of the rest. The dictionary must hold enough."""
    if spread:
        tries = max(1, min(_MAX_TRIES, len(dictionary), _TRY_BUDGET // len(listed)))
        options = [_spread(dictionary, listed, per_uav, first) for first in range(tries)]
        options.append(assign(dictionary, listed, per_uav))
        return max(options, key=lambda ids: _separation(dictionary, ids))
    taken = {each for ids in listed for each in ids or ()}
    free = (each for each in range(len(dictionary)) if each not in taken)
    return [list(ids) if ids else [next(free) for _ in range(per_uav)] for ids in listed]


def _separation(dictionary: Dictionary, ids: list[list[int]]) -> tuple[int, int]:
    """The least distance between sequences of different UAVs, and minus the number of pairs that are so close."""
    words = dictionary.words[np.concatenate(ids)]
    pairs = np.zeros(dictionary.length + 1, np.int64)
    for own, end in zip(ids, np.cumsum([len(own) for own in ids]), strict=True):
        for each in own:
            pairs += np.bincount(
                distances_to(dictionary.words[each], words[end:], dictionary.length), minlength=len(pairs)
            )
    least = int(np.argmax(pairs > 0))
    return least, -int(pairs[least])


def _spread(
    dictionary: Dictionary, listed: Sequence[Sequence[int] | None], per_uav: int, first: int
) -> list[list[int]]:
    """Greedily give each UAV sequences far from other UAVs' and, at a tie, near its own, which is harmless."""

    def closeness(each: int) -> FloatArray:
        # One pair at some distance outweighs a thousand that are a bit farther apart.
        return 1000.0 ** -distances_to(dictionary.words[each], dictionary.words, dictionary.length)

    crowding = np.zeros(len(dictionary))
    for each in {each for ids in listed for each in ids or ()}:
        crowding += closeness(each)
        crowding[each] = np.inf
    result = []
    for ids in listed:
        own, own_closeness = list(ids or ()), np.zeros(len(dictionary))
        while not ids and len(own) < per_uav:
            preference = np.roll(crowding - own_closeness, -first)
            own.append((int(preference.argmin()) + first) % len(dictionary))
            own_closeness += closeness(own[-1])
            crowding[own[-1]] = np.inf
        crowding += own_closeness
        result.append(own)
    return result
