"""The background and its noise, from the parts of images that hold no light."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from swarmtwin.fitting.measurement import Measured
from swarmtwin.foundations.arrays import FloatArray, Image

_TILE_PX = 16
_STRAY_SIGMAS = 6.0
_LEAST_TILES = 8
_LEVELS = np.arange(256)


class Patch(NamedTuple):
    """An even part of the background, as it was before its pixels were rounded and clipped."""

    level: Measured
    sigma: Measured | None  # None where the pixels are too alike to show it


def backgrounds_of(images: Sequence[Image]) -> list[Patch]:
    """One level, or the ground's and the sky's. None of either if no part of the images is even."""
    rows, columns = (side // _TILE_PX for side in images[0].shape)
    tiles = np.array([image[: rows * _TILE_PX, : columns * _TILE_PX] for image in images], np.float32)
    tiles = tiles.reshape(len(images), rows, _TILE_PX, columns, _TILE_PX).swapaxes(2, 3).reshape(-1, _TILE_PX, _TILE_PX)
    # Differences between neighbours see the noise, but not a slope in the light.
    means, variances = tiles.mean(axis=(1, 2)), np.square(np.diff(tiles)).mean(axis=(1, 2)) / 2
    live = variances > 0 if (variances > 0).sum() > len(tiles) / 2 else means < 255  # a mask's pixels are all 0
    if live.sum() < _LEAST_TILES:
        return []
    typical = np.sqrt(np.percentile(variances[live], 75))
    even = live & (tiles.max(axis=(1, 2)) - means < _STRAY_SIGMAS * typical + 2)
    if even.sum() < _LEAST_TILES:
        return []
    dark, bright = np.percentile(means[even], [10, 90])
    if bright - dark < max(3, typical):
        return [_patch(means[even], variances[even])]
    parts = [even & (means < (dark + bright) / 2), even & (means >= (dark + bright) / 2)]
    return [_patch(means[part], variances[part]) for part in parts]


def _patch(means: FloatArray, variances: FloatArray) -> Patch:
    level, variance = float(np.median(means)), float(np.median(variances))
    low, high = np.percentile(means, [16, 84])
    unevenness = max(float(high - low) ** 2 / 4 - variance / _TILE_PX**2, 0.0)
    level_doubt = 2 * math.sqrt(unevenness + variance / _TILE_PX**2 / len(means) + 1e-4)
    if variance < 0.02 or level < 0.05:
        return Patch(Measured(level, max(level_doubt, 0.5)), None)
    solved = least_squares(
        lambda guess: _moments(*guess) - [level, math.sqrt(variance)],
        [level, 0.3 + variance**0.5],
        bounds=([-50, 0.05], 300),
    )
    mean, sigma = solved.x.tolist()
    sigma_doubt = sigma * (0.01 + float(np.std(variances)) / variance / len(means) ** 0.5) + max(-mean, 0.0) / 2
    return Patch(Measured(max(mean, 0.0), level_doubt), Measured(sigma, sigma_doubt))


def _moments(mean: float, sigma: float) -> FloatArray:
    """The mean and standard deviation of a normal distribution, once it is rounded and clipped to 8 bits."""
    shares = np.diff(ndtr((_LEVELS[:-1] + 0.5 - mean) / sigma), prepend=0, append=1)
    middle = shares @ _LEVELS
    return np.array([middle, math.sqrt(shares @ (_LEVELS - middle) ** 2)])
