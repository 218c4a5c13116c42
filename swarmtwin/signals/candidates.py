"""The sequences that pass the paper's power, circularity and run tests: its set D."""

from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.compiled import count_ones, inlined, kernel
from swarmtwin.foundations.errors import InputError
from swarmtwin.signals.packed_bits import longest_run, rotate

MAX_DESIGN_LENGTH = 24


@dataclass(frozen=True)
class Constraints:
    """What Algorithm 1 asks of a dictionary."""

    min_power: float = 0.4  # the least share of ones
    max_ones: int = 7  # the longest circular run of ones
    max_zeros: int = 7
    distance: int = 3  # the least circular Hamming distance

    def for_line_code(self, line_code: str) -> "Constraints":
        """Manchester code sets power and runs by itself, so Algorithm 2 keeps only the distance."""
        return self if line_code == "nrz" else Constraints(0.0, MAX_DESIGN_LENGTH, MAX_DESIGN_LENGTH, self.distance)

    def min_weight(self, length: int) -> int:
        # Rounding first keeps 0.28 × 25 = 7.000000000000001 from asking for eight ones.
        return ceil(round(self.min_power * length, 9))


def candidates(length: int, constraints: Constraints) -> IntArray:
    """The smallest rotation of each admissible sequence, as words in rising order."""
    if not 2 <= length <= MAX_DESIGN_LENGTH:
        raise InputError(f"A designed sequence cannot have {length} bits. Choose from 2 to {MAX_DESIGN_LENGTH}.")
    return _admissible(length, constraints.min_weight(length), constraints.max_ones, constraints.max_zeros)


def explain_emptiness(length: int, constraints: Constraints) -> InputError:
    """The error for constraints that no sequence meets, naming the smallest change that admits one."""
    relaxations: dict[str, list[Any]] = {
        "min_power": [int(100 * ones / length) / 100 for ones in range(constraints.min_weight(length) - 1, 0, -1)],
        "max_ones": list(range(constraints.max_ones + 1, length)),
        "max_zeros": list(range(constraints.max_zeros + 1, length)),
    }
    cures = []
    for name, values in relaxations.items():
        for value in values:
            if len(candidates(length, replace(constraints, **{name: value}))):
                cures.append(f"{'lower' if name == 'min_power' else 'raise'} {name} to {value}")
                break
    cure = ", or ".join(cures) or "lower min_power and raise max_ones together"
    return InputError(
        f"No sequence of {length} bits has min_power {constraints.min_power:g}, max_ones {constraints.max_ones} "
        f"and max_zeros {constraints.max_zeros}. {cure[0].upper()}{cure[1:]}."
    )


@inlined
def _is_smallest_rotation(word: int, length: int) -> bool:
    turned = word
    for _ in range(length - 1):
        turned = rotate(turned, length)
        if turned < word:
            return False
    return True


@kernel
def _admissible(length: int, min_weight: int, max_ones: int, max_zeros: int) -> IntArray:
    full = (1 << length) - 1
    words = np.empty(2 * full // length + 2, np.int64)
    count = 0
    # The smallest rotation of a sequence that is not constant starts with 0 and ends with 1.
    for word in range(1, 1 << (length - 1), 2):
        if (
            count_ones(word) >= min_weight
            and _is_smallest_rotation(word, length)
            and longest_run(word, length) <= max_ones
            and longest_run(word ^ full, length) <= max_zeros
        ):
            words[count] = word
            count += 1
    return words[:count]
