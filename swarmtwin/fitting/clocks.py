"""The LED clock against the camera's, from where a track's bits slip.

In frame k a track shows bit ⌊phase + ratio · k⌋ of its sequence. The ratios and phases that explain it best are found
on a grid, and the spread of those that do equally well is the uncertainty.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from swarmtwin.fitting.measurement import Measured
from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray
from swarmtwin.signals.dictionary import Dictionary

_RATIOS = 0.45, 1.55  # of the LEDs' rate to the camera's
_MOST_FRAMES = 1200  # over more, the clocks' jitter adds up to a good part of a bit
_LEAST_SEQUENCES = 5
_LEAST_AGREEMENT = 0.9
_CANDIDATES = 32
_MOST_STRETCHES = 40


@dataclass
class Blinks:
    """One track's history."""

    slots: list[int] = field(default_factory=list)  # the frames' numbers
    lit: list[bool] = field(default_factory=list)
    outputs: Counter[int] = field(default_factory=Counter)


def ratios_by_id(tracks: Iterable[Blinks], on_air: Dictionary) -> dict[int, Measured]:
    """For each ID that some track follows, its clock's rate over the camera's."""
    stretches = [stretch for track in tracks for stretch in _stretches(track, on_air)]
    found: dict[int, list[Measured]] = {}
    for slots, lit, ids in sorted(stretches, key=lambda stretch: -len(stretch[0]))[:_MOST_STRETCHES]:
        if fitted := _fit(slots, lit, on_air.bits[ids]):
            found.setdefault(ids[fitted[0]], []).append(fitted[1])
    return {each: pooled(ratios) for each, ratios in sorted(found.items())}


def pooled(ratios: list[Measured]) -> Measured:
    """The tracks of one clock share their errors, so together they are no surer than the best."""
    values, uncertainties = np.array(ratios).T
    return Measured(float(np.average(values, weights=uncertainties**-2)), float(uncertainties.min()))


def _stretches(track: Blinks, on_air: Dictionary) -> Iterator[tuple[IntArray, BoolArray, list[int]]]:
    end = len(track.lit) - track.lit[::-1].index(True) if any(track.lit) else 0
    likeliest = [each for each, _ in track.outputs.most_common(_CANDIDATES)]
    ids = likeliest if len(on_air) > _CANDIDATES else list(range(len(on_air)))
    for part in np.array_split(np.arange(end), 1 + end // _MOST_FRAMES):
        slots, lit = np.array(track.slots)[part], np.array(track.lit)[part]
        if ids and len(part) >= _LEAST_SEQUENCES * on_air.length and 0.05 < lit.mean() < 0.95:
            yield slots - slots[0], lit, ids


def _wrong_bits(slots: IntArray, lit: BoolArray, sequences: IntArray, ratios: FloatArray, steps: int) -> FloatArray:
    """(sequences, ratios): the fewest over all phases, which are tried in `steps` to a bit."""
    bins = sequences.shape[1] * steps
    places = np.floor(ratios[:, None] * slots * steps).astype(np.int64) % bins + bins * np.arange(len(ratios))[:, None]
    folded = np.bincount(places.ravel(), np.tile(2.0 * lit - 1, len(ratios)), bins * len(ratios)).reshape(-1, bins)
    spectrum = np.fft.rfft(folded).conj()
    waves = np.fft.rfft(np.repeat(2.0 * sequences - 1, steps, axis=1))
    return np.rint([(len(slots) - np.fft.irfft(spectrum * wave, bins).max(axis=1)) / 2 for wave in waves])


def _fit(slots: IntArray, lit: BoolArray, sequences: IntArray) -> tuple[int, Measured] | None:
    one_slip = 1 / slots[-1]
    coarse = 1 + np.arange(*np.rint((np.array(_RATIOS) - 1) / one_slip * 4)) * one_slip / 4
    wrong = _wrong_bits(slots, lit, sequences, coarse, 4) + np.abs(coarse - 1)  # at a tie, the clocks are alike
    sequence, nearest = np.unravel_index(wrong.argmin(), wrong.shape)
    fine = coarse[nearest] + np.arange(-256, 257) * one_slip / 128
    (wrong,) = _wrong_bits(slots, lit, sequences[[sequence]], fine, 256)
    if wrong.min() > (1 - _LEAST_AGREEMENT) * len(slots):
        return None
    low, high = fine[wrong <= wrong.min() + 1 + 2 * np.sqrt(wrong.min())][[0, -1]]
    return int(sequence), Measured(float(low + high) / 2, float(high - low + one_slip / 64) / 2)
