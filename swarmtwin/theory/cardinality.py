"""How many sequences there are: the exact count and the paper's two estimates."""

from math import ceil, comb

from swarmtwin.signals.candidates import Constraints, candidates


def count_candidates(length: int, min_power: float, max_ones: int, max_zeros: int) -> int:
    """|D|: the sequences, distinct under shifts, that have the power and keep the run limits."""
    return len(candidates(length, Constraints(min_power, max_ones, max_zeros)))


def estimate_candidates(length: int, min_power: float, max_ones: int, max_zeros: int) -> int:
    """The paper's estimate of |D|, summed over the number of ones."""
    total = 0
    for ones in range(max(Constraints(min_power).min_weight(length), 1), length):
        long_ones = _choose(length - max_ones - 2, ones - max_ones - 1)
        long_zeros = _choose(length - max_zeros - 2, length - ones - max_zeros - 1)
        if max_ones < length - max_zeros and max_ones <= ones <= length - max_zeros:
            long_zeros = max(long_zeros - long_ones, 0)
        total += max(ceil(comb(length, ones) / length) - long_ones - long_zeros, 0)
    return total


def estimate_distance_3(length: int, min_power: float, max_ones: int, max_zeros: int) -> int:
    """The paper's sphere-packing estimate of the largest dictionary at distance 3."""
    return ceil(count_candidates(length, min_power, max_ones, max_zeros) / (length + 1))


def _choose(items: int, chosen: int) -> int:
    return comb(items, chosen) if 0 <= chosen <= items else 0
