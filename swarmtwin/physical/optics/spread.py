"""How the lens spreads a point of light: a Gaussian core, and a heavy-tailed halo that falls as (1 + r²/width²)⁻²."""

import math
from functools import cache
from typing import Annotated

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, record
from swarmtwin.foundations.compiled import indices, inlined
from swarmtwin.foundations.records import Fields, dtype_of
from swarmtwin.scenario.hardware import MAX_SPOT_SIGMA_PX, Camera

_FAINTEST_HALO = 1.0  # in grey levels; the halo is drawn out to here
_CORE_SIGMAS = 4
_STEPS_PER_PX = 256


class Spread(Fields):
    core_share: float
    core_px: int  # the core is drawn this far from the nearest pixel
    halo_peak: float  # the share of the light that the halo puts in the central pixel
    halo_width: float
    # The share of the core that falls in a row of pixels, against that row's distance from the light.
    core: Annotated[FloatArray, "f8", (_CORE_SIGMAS * MAX_SPOT_SIGMA_PX + 1) * _STEPS_PER_PX]


SPREAD = dtype_of(Spread)


def spread_of(camera: Camera) -> Spread:
    return _spread(camera.spot_sigma_px, camera.halo_share, camera.halo_width_px)


@cache
def _spread(sigma_px: float, halo_share: float, halo_width_px: float) -> Spread:
    core_px = max(2, math.ceil(_CORE_SIGMAS * sigma_px))
    halo_peak = halo_share / (math.pi * halo_width_px**2)
    spread = record(SPREAD, core_share=1 - halo_share, core_px=core_px, halo_peak=halo_peak, halo_width=halo_width_px)
    distances = np.arange((core_px + 1) * _STEPS_PER_PX) / _STEPS_PER_PX
    spread["core"][: len(distances)] = [
        (math.erf((d + 0.5) / sigma_px / 2**0.5) - math.erf((d - 0.5) / sigma_px / 2**0.5)) / 2 for d in distances
    ]
    return spread


def peak_share(camera: Camera) -> float:
    """The share of a spot's light in the pixel that it is centred on."""
    spread = spread_of(camera)
    return float(spread["core_share"] * spread["core"][0] ** 2 + spread["halo_peak"])


@inlined
def _core(spread: Spread, distance: float) -> float:
    return spread.core[np.uint32(abs(distance) * _STEPS_PER_PX + 0.5)]


@inlined
def spot_radius(spread: Spread, flux: float) -> int:
    """How many pixels from its centre a spot of `flux` grey levels is drawn."""
    halo = spread.halo_width * math.sqrt(max(math.sqrt(flux * spread.halo_peak / _FAINTEST_HALO) - 1, 0.0))
    return max(spread.core_px, int(min(halo, 1e4) + 0.5))


@inlined
def window(shape: tuple[int, int], row: float, column: float, radius: int) -> tuple[int, int, int, int]:
    """Top, bottom, left and right of the square around a point, within the image. The ends are exclusive."""
    r, c = math.floor(row + 0.5), math.floor(column + 0.5)
    return max(r - radius, 0), min(r + radius + 1, shape[0]), max(c - radius, 0), min(c + radius + 1, shape[1])


@inlined
def brightest_share(spread: Spread, row: float, column: float) -> float:
    """The share of a sharp spot's light in its brightest pixel."""
    down, right = row - math.floor(row + 0.5), column - math.floor(column + 0.5)
    halo = spread.halo_peak / (1 + (down * down + right * right) / spread.halo_width**2) ** 2
    return spread.core_share * _core(spread, down) * _core(spread, right) + halo


@inlined
def add_spot(light: FloatArray, spread: Spread, row: float, column: float, flux: float, radius: int) -> None:
    top, bottom, left, right = window(light.shape, row, column, radius)
    height = np.float32(flux * spread.halo_peak * spread.halo_width**4)
    for r in indices(top, bottom):
        base, offset = np.float32(spread.halo_width**2 + (r - row) ** 2), np.float32(left - column)
        for c in indices(left, right):
            falloff = base + offset * offset
            light[r, c] += height / (falloff * falloff)
            offset += np.float32(1)
    top, bottom, left, right = window(light.shape, row, column, spread.core_px)
    for r in indices(top, bottom):
        in_row = spread.core_share * flux * _core(spread, r - row)
        for c in indices(left, right):
            light[r, c] += in_row * _core(spread, c - column)
