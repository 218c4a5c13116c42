"""How the lens spreads a point of light: a Gaussian core, and a quarter of the energy in a heavy-tailed halo."""

import math

import numpy as np

from swarmtwin.arrays import FloatArray
from swarmtwin.compiled import inlined, span

_CORE_SIGMA_PX = 0.45
_HALO_SHARE = 0.25
_HALO_WIDTH_PX = 2.5  # the halo falls as (1 + r²/width²)⁻²
_HALO_PEAK = _HALO_SHARE / (math.pi * _HALO_WIDTH_PX**2)
_FAINTEST_HALO = 1.0  # in grey levels; the halo is drawn out to here
_CORE_PX = 2  # the core is drawn this far from the nearest pixel, which is over 4σ from the light

# The share of the core that falls in a row of pixels, against that row's distance from the light.
_STEPS_PER_PX = 256
_CORE = np.array(
    [
        (math.erf((d + 0.5) / _CORE_SIGMA_PX / 2**0.5) - math.erf((d - 0.5) / _CORE_SIGMA_PX / 2**0.5)) / 2
        for d in np.arange((_CORE_PX + 1) * _STEPS_PER_PX) / _STEPS_PER_PX
    ]
)

# The share of a spot's light in the pixel that it is centred on.
PEAK_SHARE = float((1 - _HALO_SHARE) * _CORE[0] ** 2 + _HALO_PEAK)


@inlined
def _core(distance: float) -> float:
    return _CORE[np.uint32(abs(distance) * _STEPS_PER_PX + 0.5)]


@inlined
def spot_radius(flux: float) -> int:
    """How many pixels from its centre a spot of `flux` grey levels is drawn."""
    halo = _HALO_WIDTH_PX * math.sqrt(max(math.sqrt(flux * _HALO_PEAK / _FAINTEST_HALO) - 1, 0.0))
    return max(_CORE_PX, int(min(halo, 1e4) + 0.5))


@inlined
def window(shape: tuple[int, int], row: float, column: float, radius: int) -> tuple[int, int, int, int]:
    """Top, bottom, left and right of the square around a point, within the image. The ends are exclusive."""
    r, c = math.floor(row + 0.5), math.floor(column + 0.5)
    return max(r - radius, 0), min(r + radius + 1, shape[0]), max(c - radius, 0), min(c + radius + 1, shape[1])


@inlined
def brightest_share(row: float, column: float) -> float:
    """The share of a sharp spot's light in its brightest pixel."""
    down, right = row - math.floor(row + 0.5), column - math.floor(column + 0.5)
    halo = _HALO_PEAK / (1 + (down * down + right * right) / _HALO_WIDTH_PX**2) ** 2
    return (1 - _HALO_SHARE) * _core(down) * _core(right) + halo


@inlined
def add_spot(light: FloatArray, row: float, column: float, flux: float, radius: int) -> None:
    top, bottom, left, right = window(light.shape, row, column, radius)
    height = np.float32(flux * _HALO_PEAK * _HALO_WIDTH_PX**4)
    for r in span(top, bottom):
        base, offset = np.float32(_HALO_WIDTH_PX**2 + (r - row) ** 2), np.float32(left - column)
        for c in span(left, right):
            spread = base + offset * offset
            light[r, c] += height / (spread * spread)
            offset += np.float32(1)
    top, bottom, left, right = window(light.shape, row, column, _CORE_PX)
    for r in span(top, bottom):
        in_row = (1 - _HALO_SHARE) * flux * _core(r - row)
        for c in span(left, right):
            light[r, c] += in_row * _core(c - column)
