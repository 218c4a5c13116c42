"""What a dictionary is really like, whatever its file is called."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmtwin.signals.dictionary import Dictionary
from swarmtwin.signals.packed_bits import distances_to, rotations

Pairs = list[tuple[int, int]]


def inspect(
    dictionary: Dictionary, pairs: bool = True, progress: Callable[[float], None] = lambda _: None
) -> dict[str, Any]:
    """The facts that `swarmtwin dict check` prints. A large dictionary has millions of `pairs`."""
    power = dictionary.bits.mean(axis=1)
    distance, closest = closest_pairs(dictionary, progress) if pairs else (dictionary.distance, [])
    found: dict[str, Any] = {
        "size": len(dictionary),
        "length": dictionary.length,
        "distance": distance,
        "min_power": float(power.min()),
        "max_power": float(power.max()),
        "max_ones": dictionary.longest_run(1),
        "max_zeros": dictionary.longest_run(0),
    }
    if pairs:
        found |= {
            "closest_pairs": closest,
            "shifted_pairs": dictionary.shifted_pairs(),
            "slip_pairs": slip_pairs(dictionary),
        }
    return found


def closest_pairs(dictionary: Dictionary, progress: Callable[[float], None]) -> tuple[int | None, Pairs]:
    """The least distance, and the pairs that have it. `progress` is told the share that is done."""
    words, least = dictionary.words, None
    pairs: Pairs = []
    for row, word in enumerate(words[:-1]):
        distances = distances_to(word, words[row + 1 :], dictionary.length)
        if least is None or distances.min() < least:
            least, pairs = int(distances.min()), []
        pairs += [(row, row + 1 + offset) for offset in np.flatnonzero(distances == least).tolist()]
        progress(1 - (1 - row / len(words)) ** 2)
    return least, pairs


def slip_pairs(dictionary: Dictionary) -> Pairs:
    """The pairs (sent, read) for which one skipped or repeated bit makes a window of `sent` exactly `read`."""
    length = dictionary.length
    shifts = rotations(dictionary.words, length)
    sent = np.repeat(np.arange(len(dictionary)), length)
    pairs: set[tuple[int, int]] = set()
    for after_slip in range(1, length):
        tail = (1 << after_slip) - 1
        for slip in (-1, 1):
            windows = ((shifts & ~tail) | (np.roll(shifts, slip, axis=1) & tail)).ravel()
            read = dictionary.owners_of(windows)
            confused = (read >= 0) & (read != sent)
            pairs.update(zip(sent[confused].tolist(), read[confused].tolist(), strict=True))
    return sorted(pairs)
