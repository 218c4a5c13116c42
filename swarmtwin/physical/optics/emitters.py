"""Everything that shines, in one table: each UAV's markers, then the lights in the scene."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Records
from swarmtwin.foundations.records import Fields, Int32, Rows, Vector3, dtype_of
from swarmtwin.hardware.leds import DIRECTIONAL, OMNI, RADIATOR, radiator
from swarmtwin.hardware.markers import Marker
from swarmtwin.scenario.hardware import Camera

# Grey levels, summed over the spot, for each mW/sr at 1 m in 1 µs. It gives a 276 mW Lambertian LED 31,000 levels at
# 1 m in 500 µs, which meets the three measured facts in docs/model.md.
LEVELS_PER_EXPOSURE = 31_000 / (276 / math.pi) / 500


class Emitter(Fields):
    position: Vector3  # in its owner's frame, or else the world's
    owner: Int32  # a UAV, or -1
    marker: Int32
    id: Int32  # the sequence that it blinks, or -1
    first_led: Int32
    end_led: Int32
    failures: Int32  # faults that now keep it dark
    # What it did during the exposure at hand:
    on: float  # the share of that time for which it shone
    period: int  # the number of its clock's period at mid-exposure, or -1 before power-on
    bit: bool  # what it sent in that period


_EMITTER = dtype_of(Emitter)
EmitterTable = Rows[Emitter]


class Emitters(NamedTuple):
    table: Records  # of _EMITTER
    leds: Records
    first_of: IntArray  # (UAVs + 1,): where each UAV's markers start in the table; the lights start at the last


def levels_per_intensity(camera: Camera) -> float:
    """The grey levels in the spot of a light of 1 mW/sr at 1 m."""
    return LEVELS_PER_EXPOSURE * camera.exposure_us * camera.gain


def build_emitters(
    layouts: Sequence[list[Marker]],
    powers_mw: Sequence[float],
    ids: Sequence[Sequence[int]],
    light_positions_m: FloatArray,
    light_powers_mw: FloatArray,
) -> Emitters:
    leds: list[tuple[int, FloatArray, float]] = []
    led_starts: dict[tuple[int, float], int] = {}
    rows = []
    for uav, (markers, power_mw, own_ids) in enumerate(zip(layouts, powers_mw, ids, strict=True)):
        # UAVs of one build share their LEDs' entries.
        start = led_starts.setdefault((id(markers), power_mw), len(leds))
        if start == len(leds):
            leds += [radiator(led, power_mw) for marker in markers for led in marker]
        for index, marker in enumerate(markers):
            sequence = own_ids[marker[0].signal % len(own_ids)]
            rows.append((marker[0].position_m, uav, index, sequence, start, start + len(marker), 0, 0, -1, False))
            start += len(marker)
    for position, power_mw in zip(light_positions_m.tolist(), light_powers_mw.tolist(), strict=True):
        rows.append((position, -1, -1, -1, len(leds), len(leds) + 1, 0, 0, 0, False))
        leds.append((OMNI, np.zeros(3), power_mw / (4 * math.pi)))
    first_of = np.cumsum([0, *map(len, layouts)])
    return Emitters(np.array(rows, _EMITTER), np.array(leds, RADIATOR), first_of)


def brightest_marker(emitters: Emitters) -> float:
    """The highest intensity of any marker in any direction, in mW/sr, or a little more."""
    markers = emitters.table[: emitters.first_of[-1]]
    brightest = 0.0
    for first, end in set(markers[["first_led", "end_led"]].tolist()):
        leds = emitters.leds[first:end]
        beams = leds[leds["kind"] == DIRECTIONAL]
        # Two beams shine brightest along the sum of their axes, or along one of them. More get a plain bound.
        together = np.linalg.norm(beams["intensity"] @ beams["axis"]) if len(beams) <= 2 else beams["intensity"].sum()
        others = leds["intensity"].sum() - beams["intensity"].sum()
        brightest = max(brightest, max(float(together), beams["intensity"].max(initial=0)) + others)
    return brightest
