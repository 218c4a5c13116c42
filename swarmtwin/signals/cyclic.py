"""Cyclic codes as starting points for the search.

A cyclic code holds every shift of its words, so its ordinary distance is also its circular one. The same goes for a
coset that shifting maps to itself. The generator x + 1 gives the paper's parity construction: the even weights and
the odd ones.
"""

import numpy as np

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.signals.conflicts import ConflictGraph


def best_coset(graph: ConflictGraph, length: int) -> IntArray:
    """The largest set of vertices in one shift-invariant coset of a cyclic code that has the graph's distance."""
    best = np.empty(0, np.int64)
    useful: list[int] = []
    for generator in _divisors((1 << length) | 1):
        # A multiple of a useful generator only gives parts of that one's cosets.
        if any(_divide(generator, smaller)[1] == 0 for smaller in useful):
            continue
        if not (_remainders(graph.flips[:5000], generator).all() and _remainders(graph.flips, generator).all()):
            continue
        useful.append(generator)
        remainders = _remainders(graph.words, generator)
        invariant = remainders == _remainders(remainders << 1, generator)
        cosets, sizes = np.unique(remainders[invariant], return_counts=True)
        if len(sizes) and sizes.max() > len(best):
            best = np.flatnonzero(remainders == cosets[sizes.argmax()])
    return best


def _divide(dividend: int, divisor: int) -> tuple[int, int]:
    """Quotient and remainder of polynomials over GF(2), one coefficient a bit."""
    quotient = 0
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        quotient |= 1 << shift
        dividend ^= divisor << shift
    return quotient, dividend


def _divisors(polynomial: int) -> list[int]:
    divisors = set()
    for divisor in range(3, 2 << (polynomial.bit_length() // 2), 2):
        quotient, remainder = _divide(polynomial, divisor)
        if remainder == 0:
            divisors |= {divisor, quotient}
    return sorted(divisors - {1})


def _remainders(words: IntArray, generator: int) -> IntArray:
    """Division is linear, so a word's remainder is the sum of those of its bytes."""
    remainders = np.zeros(len(words), np.int64)
    for shift in range(0, int(words.max(initial=0)).bit_length(), 8):
        of_byte = np.array([_divide(byte << shift, generator)[1] for byte in range(256)])
        remainders ^= of_byte[(words >> shift) & 255]
    return remainders
