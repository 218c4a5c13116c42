"""Sensor noise that a sparse frame and its full image agree on.

A pixel's noise depends only on the frame's key and the pixel's place, so pixels can be drawn in any order. The rare
draws large enough to lift the bare background over the threshold are made first, from the tail of the normal
distribution. All other pixels draw from below that tail.
"""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Record, record
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.randomness import random_bits, random_share
from swarmtwin.foundations.records import Fields, dtype_of


class Noise(Fields):
    read_variance: float
    variance_per_level: float
    tail_from: float  # in standard deviations
    tail_chance: float
    quiet_light: float  # a pixel outside the tail that gets less light than this stays under the threshold


NOISE = dtype_of(Noise)


_TABLE_BITS = 14  # the quantiles then reach 4σ
_MAX_TAIL_CHANCE = 0.01  # with more, sparseness gains nothing


def noise_of(read_noise: float, electrons_per_level: float, background: float, threshold: int) -> Record:
    """The noise of a sensor whose bare background is at most `background`."""
    noise = record(NOISE, read_variance=read_noise**2, variance_per_level=1 / electrons_per_level)
    headroom = threshold + 0.499 - background  # a level is rounded before it is compared
    tail_from = headroom / math.sqrt(read_noise**2 + background / electrons_per_level + 1e-12)
    chance = math.erfc(tail_from / 2**0.5) / 2
    if chance > _MAX_TAIL_CHANCE:
        noise["tail_from"], noise["quiet_light"] = math.inf, -1.0
    else:
        worst = min(tail_from, 4.01) * math.sqrt(read_noise**2 + (threshold + 1) / electrons_per_level)
        noise["tail_from"], noise["tail_chance"], noise["quiet_light"] = tail_from, chance, max(headroom - worst, 0.0)
    return noise


@cache
def quantiles_below_tail(tail_chance: float) -> FloatArray:
    shares = (np.arange(2**_TABLE_BITS) + 0.5) / 2**_TABLE_BITS * (1 - tail_chance)
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())), np.float32)


@inlined
def quantile_index(key: int, pixel: int) -> int:
    return random_bits(key, pixel) & (2**_TABLE_BITS - 1)


@inlined
def next_in_tail(noise: Noise, key: int, pixel: int) -> int:
    """The first pixel after `pixel` whose noise lies in the tail. It may be far beyond the image."""
    if noise.tail_chance < 1e-18:
        return 2**40
    return pixel + 1 + int(min(math.log(random_share(~key, pixel)) / math.log1p(-noise.tail_chance), 2.0**40))


@inlined
def tail_draw(noise: Noise, key: int, pixel: int) -> float:
    """A normal draw beyond `tail_from`, by Marsaglia's method."""
    own_key, attempt = random_bits(key, pixel), 0
    while True:
        draw = math.sqrt(noise.tail_from**2 - 2 * math.log(random_share(own_key, attempt)))
        if random_share(own_key, attempt + 1) * draw < noise.tail_from:
            return draw
        attempt += 2


@inlined
def noise_sigma(variances: tuple[float, float], mean: float) -> float:
    """`variances` are `read_variance` and `variance_per_level`."""
    return math.sqrt(variances[0] + variances[1] * mean)


@inlined
def digitise(variances: tuple[float, float], mean: float, draw: float) -> int:
    """A pixel's 8-bit value, with read and shot noise of `draw` standard deviations."""
    level = mean + draw * noise_sigma(variances, mean)
    return int(min(max(level + 0.5, 0.0), 255.0))
