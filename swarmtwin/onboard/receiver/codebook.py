"""Every shift of every sequence, in a hash table, so that a look-up costs the same for 20 sequences or 20,000."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.compiled import inlined, kernel, wide
from swarmtwin.signals.dictionary import Dictionary
from swarmtwin.signals.packed_bits import rotations


class Codebook(NamedTuple):
    """State `id * length + shift` has just sent `windows[state]`, whose lowest bit is the newest."""

    windows: IntArray  # (size * length,)
    table: IntArray  # states, or -1 where empty


@lru_cache(maxsize=8)
def codebook_of(dictionary: Dictionary) -> Codebook:
    windows = rotations(dictionary.words, dictionary.length).ravel()
    table = np.full(8 << len(windows).bit_length(), -1, np.int32)
    _fill(windows, table)
    return Codebook(windows, table)


@inlined
def _place(windows: IntArray, table: IntArray, window: int) -> int:
    """Where `window` is in the table, or where it would go."""
    place = wide((np.uint64(window) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)) & (len(table) - 1)
    while table[place] >= 0 and windows[table[place]] != window:
        place = (place + 1) & (len(table) - 1)
    return place


@kernel
def _fill(windows: IntArray, table: IntArray) -> None:
    for state in range(len(windows) - 1, -1, -1):
        table[_place(windows, table, windows[state])] = state


@inlined
def state_of(windows: IntArray, table: IntArray, window: int) -> int:
    """The lowest state that has just sent exactly `window`, or -1."""
    return wide(table[_place(windows, table, window)])
