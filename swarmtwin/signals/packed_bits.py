"""Bit sequences packed into integers, first bit highest, and their circular properties."""

import numpy as np

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.compiled import count_ones, inlined, kernel

MAX_LENGTH = 62  # frames in one period of a sequence; it has to fit a signed 64-bit word


def pack(bits: IntArray) -> IntArray:
    """(n, length) bits as (n,) words."""
    return bits.astype(np.int64) @ (1 << np.arange(bits.shape[1], dtype=np.int64)[::-1])


def unpack(words: IntArray, length: int) -> IntArray:
    return ((words[:, None] >> np.arange(length)[::-1]) & 1).astype(np.uint8)


def rotations(words: IntArray, length: int) -> IntArray:
    """(n, length): column k holds each word with its first k bits moved to the end."""
    shifts = np.arange(length)
    words = words.astype(np.int64)[:, None]
    return ((words & ((1 << (length - shifts)) - 1)) << shifts) | (words >> (length - shifts))


@inlined
def rotate(word: int, length: int) -> int:
    """Move the first bit to the end."""
    return ((word << 1) & ((1 << length) - 1)) | (word >> (length - 1))


@kernel
def longest_run(word: int, length: int) -> int:
    """The longest circular run of ones. The endless run of a word without zeros counts as `length + 1`."""
    run = 0
    while word and run <= length:
        word &= rotate(word, length)
        run += 1
    return run


@kernel
def distances_to(word: int, words: IntArray, length: int) -> IntArray:
    """The circular Hamming distance from `word` to each of `words`."""
    distances = np.full(len(words), length)
    for _ in range(length):
        for index in range(len(words)):
            distances[index] = min(distances[index], count_ones(word ^ words[index]))
        word = rotate(word, length)
    return distances
