"""The lights that are no markers. There may be thousands, so their blinking is a formula and not a process."""

import math
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Record, Records, layout
from swarmtwin.foundations.compiled import inlined, kernel
from swarmtwin.foundations.randomness import random_bits, random_share, stream
from swarmtwin.physical.optics.emitters import EmitterTable
from swarmtwin.physical.world.solids import scattered_positions
from swarmtwin.scenario.schema import Settings

_KINDS = ("steady", "flicker", "flash", "spoof")
_STEADY, _FLICKER, _FLASH, _SPOOF = range(4)
_PATTERN = layout(kind="i8", id="i8", key="i8", rate_hz="f8", phase="f8", start_s="f8", end_s="f8")


class Lights(NamedTuple):
    position_m: FloatArray  # (n, 3)
    power_mw: FloatArray
    patterns: Records


def place_lights(settings: Settings) -> Lights:
    groups = [Lights(np.empty((0, 3)), np.empty(0), np.empty(0, _PATTERN))]
    for index, light in enumerate(settings.world.lights):
        rng = stream(settings.seed, f"lights {index}")
        patterns = np.zeros(light.count, _PATTERN)
        patterns["kind"], patterns["id"] = _KINDS.index(light.kind), light.id or 0
        patterns["rate_hz"] = light.rate_hz or settings.clock.rate_hz
        patterns["start_s"], patterns["end_s"] = light.start_s, light.end_s or math.inf
        patterns["key"], patterns["phase"] = rng.integers(2**62, size=light.count), rng.uniform(0, 1000, light.count)
        groups.append(Lights(scattered_positions(light, rng), np.full(light.count, light.power_mw), patterns))
    return Lights(*(np.concatenate(parts) for parts in zip(*groups, strict=True)))


@inlined
def _level(pattern: Record, bits: IntArray, period: int) -> float:
    if pattern.kind == _FLICKER:
        return random_share(pattern.key, period)
    if pattern.kind == _FLASH:
        return float(random_bits(pattern.key, period) & 1)
    return float(bits[pattern.id, period % bits.shape[1]]) if pattern.kind == _SPOOF else 1.0


@kernel
def integrate_lights(emitters: EmitterTable, patterns: Records, bits: IntArray, start_s: float, end_s: float) -> None:
    """Set what each light did during an exposure. `emitters` are the lights' own rows."""
    for light in range(len(patterns)):
        pattern = patterns[light]
        since = max(start_s, pattern.start_s) * pattern.rate_hz + pattern.phase
        until = min(end_s, pattern.end_s) * pattern.rate_hz + pattern.phase
        total = 0.0
        while since < until:
            period = math.floor(since)
            total += _level(pattern, bits, period) * (min(period + 1, until) - since)
            since = period + 1.0
        emitters[light].on = total / ((end_s - start_s) * pattern.rate_hz)
