"""Random streams keyed by seed, UAV and purpose, so that no stage's draws depend on another's."""

import zlib

import numpy as np

from swarmtwin.foundations.compiled import inlined, wide


def stream(seed: int, purpose: str, uav: int = -1) -> np.random.Generator:
    """The generator for one purpose of one UAV; `uav` is -1 for what belongs to the whole scene."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(uav + 1, zlib.crc32(purpose.encode()))))


@inlined
def random_bits(key: int, counter: int) -> int:
    """Draw number `counter` of the stream `key`, as 63 bits (SplitMix64). Draws can be taken in any order."""
    state = np.uint64(key) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return wide((state ^ (state >> np.uint64(31))) >> np.uint64(1))


@inlined
def random_share(key: int, counter: int) -> float:
    """The same draw as a number strictly between 0 and 1."""
    return ((random_bits(key, counter) >> 11) + 0.5) / 2.0**52
