"""The graph that joins two candidate sequences when they are too close to share a dictionary."""

from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.compiled import count_ones, inlined, kernel
from swarmtwin.signals.packed_bits import rotate


class ConflictGraph(NamedTuple):
    """Edges are not stored, since 24 bits give hundreds of millions. They are found by flipping bits."""

    words: IntArray  # (vertices,)
    vertex_of: IntArray  # (2**length,): the vertex that a word is a rotation of, or -1
    flips: IntArray  # every pattern of fewer flipped bits than the distance
    seen: IntArray  # (vertices,) scratch, all zero between calls


def conflict_graph(words: IntArray, length: int, distance: int) -> ConflictGraph:
    return ConflictGraph(words, _vertex_table(words, length), _flips(length, distance), np.zeros(len(words), np.uint8))


@inlined
def neighbours(graph: ConflictGraph, vertex: int, found: IntArray) -> int:
    """Put the vertices in conflict with `vertex` into `found`, each once, and return their number."""
    words, vertex_of, flips, seen = graph
    count = 0
    seen[vertex] = 1
    for flip in flips:
        other = vertex_of[words[vertex] ^ flip]
        if other >= 0 and not seen[other]:
            seen[other] = 1
            found[count] = other
            count += 1
    seen[vertex] = 0
    for index in range(count):
        seen[found[index]] = 0
    return count


@kernel
def _vertex_table(words: IntArray, length: int) -> IntArray:
    table = np.full(1 << length, -1, np.int32)
    for vertex in range(len(words)):
        word = words[vertex]
        for _ in range(length):
            table[word] = vertex
            word = rotate(word, length)
    return table


@kernel
def _flips(length: int, distance: int) -> IntArray:
    flips = np.empty(1 << length, np.int32)
    count = 0
    for flip in range(1, 1 << length):
        if count_ones(flip) < distance:
            flips[count] = flip
            count += 1
    return flips[:count].copy()
