"""The dictionary of blink sequences that a swarm shares."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.errors import InputError
from swarmtwin.signals.packed_bits import MAX_LENGTH, distances_to, longest_run, pack, rotations

_MANY = 3000


@dataclass(frozen=True, eq=False)
class Dictionary:
    """Blink sequences of one length. A sequence's row number is its ID."""

    bits: IntArray  # (size, length), each 0 or 1

    @classmethod
    def of(cls, sequences: Iterable[str]) -> "Dictionary":
        """From strings such as "0010111"."""
        rows = list(sequences)
        if len({len(row) for row in rows}) != 1 or set("".join(rows)) - {"0", "1"}:
            raise InputError("Sequences must be equally long strings of 0 and 1, such as 0010111.")
        return cls(np.array([[int(bit) for bit in row] for row in rows], dtype=np.uint8))

    def __len__(self) -> int:
        return len(self.bits)

    @property
    def length(self) -> int:
        return self.bits.shape[1]

    @property
    def sequences(self) -> list[str]:
        return ["".join(map(str, row)) for row in self.bits.tolist()]

    @cached_property
    def words(self) -> IntArray:
        return pack(self.bits)

    @cached_property
    def distance(self) -> int | None:
        """The least circular Hamming distance between two sequences, or None if there is only one."""
        if len(self) > _MANY:
            # Comparing all pairs would take minutes, and a dictionary so full nearly always has a close pair.
            if self.shifted_pairs():
                return 0
            for distance in (1, 2, 3):
                for flipped in combinations(range(self.length), distance):
                    owners = self.owners_of(self.words ^ sum(1 << bit for bit in flipped))
                    if ((owners >= 0) & (owners != np.arange(len(self)))).any():
                        return distance
        later = (distances_to(word, self.words[row + 1 :], self.length) for row, word in enumerate(self.words[:-1]))
        return min((int(distances.min()) for distances in later), default=None)

    def owners_of(self, windows: IntArray) -> IntArray:
        """For each word, the first row that it is a shift of, or -1."""
        shifts, rows = self._sorted_shifts
        places = np.searchsorted(shifts, windows).clip(max=len(shifts) - 1)
        return np.where(shifts[places] == windows, rows[places], -1)

    @cached_property
    def _sorted_shifts(self) -> tuple[IntArray, IntArray]:
        shifts, first = np.unique(rotations(self.words, self.length), return_index=True)
        return shifts, first // self.length

    def longest_run(self, bit: int) -> int:
        """The longest circular run of `bit` in any sequence."""
        words = self.words if bit else self.words ^ ((1 << self.length) - 1)
        return min(self.length, max(longest_run(word, self.length) for word in words))

    def shifted_pairs(self) -> list[tuple[int, int]]:
        """The rows that repeat an earlier row at some shift, as (earlier, later). No receiver can tell them apart."""
        first_row: dict[int, int] = {}
        smallest = rotations(self.words, self.length).min(axis=1).tolist()
        pairs = [(first_row.setdefault(word, row), row) for row, word in enumerate(smallest)]
        return [(earlier, later) for earlier, later in pairs if earlier != later]

    def on_air(self, line_code: str) -> "Dictionary":
        """What the LEDs show, one value for each clock period. Manchester sends 1 as 10 and 0 as 01."""
        if line_code.lower() == "nrz":
            return self
        if line_code.lower() != "manchester":
            raise InputError(f"{line_code} is not a line code. Choose nrz or manchester.")
        if 2 * self.length > MAX_LENGTH:
            raise InputError(
                f"In Manchester code, {self.length} bits last over the limit of {MAX_LENGTH} frames. Use fewer bits."
            )
        return Dictionary(np.stack([self.bits, 1 - self.bits], axis=2).reshape(len(self), -1))


def frequency_dictionary(length: int) -> Dictionary:
    """The older scheme of one blink frequency for each ID: ID k is a square wave of k + 1 cycles in `length` bits."""
    cycles = np.arange(1, length // 2 + 1)[:, None]
    return Dictionary((2 * cycles * np.arange(length) // length % 2 == 0).astype(np.uint8))
