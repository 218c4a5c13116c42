"""The gain, from how bright a UAV's markers are at a known distance.

That depends on which way the UAV faces, and how its second brightest marker compares with the brightest tells that.
"""

from collections.abc import Sequence

import numpy as np

from swarmtwin.fitting.measurement import Measured
from swarmtwin.foundations.errors import InputError
from swarmtwin.hardware.leds import RADIATOR, radiance, radiator
from swarmtwin.hardware.markers import Marker
from swarmtwin.physical.optics.emitters import levels_per_intensity
from swarmtwin.scenario.hardware import Camera

_HEADINGS = np.radians(np.arange(360))
_RATIO_DOUBT = 0.06
_FLUX_DOUBT = 0.04


def gain_of(
    fluxes: Sequence[float], markers: list[Marker], power_mw: float, camera: Camera, distance_m: float
) -> Measured:
    """`fluxes` has one for each marker that was seen, or one alone. The UAV is taken to be level with the camera."""
    eyes = distance_m * np.column_stack([np.cos(_HEADINGS), np.sin(_HEADINGS), 0 * _HEADINGS])
    expected = np.zeros((len(eyes), max(len(markers), 2)))
    for index, marker in enumerate(markers):
        leds = np.array([radiator(led, power_mw) for led in marker], RADIATOR)
        for heading, towards in enumerate(eyes - marker[0].position_m):
            length = max(float(np.linalg.norm(towards)), 0.01)
            intensity = sum(radiance(led, tuple(towards / length))[0] for led in leds)
            expected[heading, index] = intensity * levels_per_intensity(camera) / length**2
    second, first = np.sort(expected[expected.any(axis=1)])[:, -2:].T
    if not len(first):
        raise InputError("None of these LEDs shines sideways, so the gain cannot be found. Leave out --distance-m.")
    seen = sorted(fluxes)
    mismatch = np.abs(second / first - seen[-2] / seen[-1]) if len(seen) > 1 else 0 * first
    gains = seen[-1] / first[mismatch <= mismatch.min() + _RATIO_DOUBT]
    middle = float(gains.max() + gains.min()) / 2
    return Measured(middle, float(np.ptp(gains)) / 2 + _FLUX_DOUBT * middle)
