"""Flicker: a marker's brightness differs from frame to frame, by a log-normal factor whose median is 1.

A draw depends only on the observer's key, the frame and the marker. So all of an observer's cameras see the same
factor, whichever pixels are developed and whoever else is simulated.
"""

import math

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.randomness import random_bits, random_share
from swarmtwin.physical.optics.sight import Lines


@inlined
def _normal_draw(key: int, counter: int) -> float:
    """By Box and Muller's method."""
    radius = math.sqrt(-2 * math.log(random_share(key, 2 * counter)))
    return radius * math.cos(2 * math.pi * random_share(key, 2 * counter + 1))


@inlined
def apply_flicker(lines: Lines, key: int, frame: int) -> None:
    for index in range(len(lines)):
        line = lines[index]
        line.flicker = 1.0
        if line.flicker_sigma:
            line.flicker = math.exp(line.flicker_sigma * _normal_draw(random_bits(key, frame), line.emitter))
            line.flux *= line.flicker
