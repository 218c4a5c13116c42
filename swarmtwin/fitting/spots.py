"""The shape of spots, by least squares on their pixels. The spots share a shape; each has a place, flux and floor."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import least_squares
from scipy.special import ndtr

from swarmtwin.fitting.measurement import Measured
from swarmtwin.foundations.arrays import BoolArray, FloatArray, Image
from swarmtwin.physical.optics.spread import spot_radius, spread_of
from swarmtwin.scenario.hardware import MAX_SPOT_SIGMA_PX, Camera

RADIUS_PX = 7
_OFFSETS = np.arange(-RADIUS_PX, RADIUS_PX + 1.0)
_DISTANCE_PX = np.maximum(*np.abs(np.meshgrid(_OFFSETS, _OFFSETS)))
_CORE = _DISTANCE_PX <= 1
_KEYS = ("spot_sigma_px", "halo_share", "halo_width_px")
_LIMITS = [0.1, 0.0, 1.0], [MAX_SPOT_SIGMA_PX, 0.95, 50.0]
# Dim spots show no halo, and could give it any shape. So it leans a little towards the default.
_PRIOR_SIGMAS = np.array([np.inf, 0.25, 2.0])
_MODEL_ERROR = 0.02  # of the light in a pixel or its neighbour


class Crop(NamedTuple):
    pixels: FloatArray  # a square about the spot's nearest pixel
    own: BoolArray  # those of them that no other spot is near
    track: int


class SpotFit(NamedTuple):
    shape: dict[str, Measured]  # by camera key
    spots: FloatArray  # (n, 4): row and column from the crop's centre, flux, floor


def crops_of(image: Image, spots: FloatArray, tracks: Sequence[int]) -> Iterator[Crop]:
    for index, (row, column) in enumerate(np.rint(spots).astype(int).tolist()):
        others = np.delete(spots, index, axis=0) - (row, column)
        others = others[np.abs(others).max(axis=1) < 3 * RADIUS_PX]
        pixels = image[
            max(row - RADIUS_PX, 0) : row + RADIUS_PX + 1, max(column - RADIUS_PX, 0) : column + RADIUS_PX + 1
        ]
        apart = np.hypot(_OFFSETS[:, None, None] - others[:, 0], _OFFSETS[:, None] - others[:, 1]).min(
            axis=2, initial=99
        )
        own = apart > 2 * _DISTANCE_PX
        # Beside a brighter spot, a small one may be only the ringing of a compressed image.
        if pixels.shape == own.shape and own[_CORE].all() and 2.0 * pixels[_CORE].max() > pixels.max():
            yield Crop(pixels.astype(float), own, tracks[index])


def light_of(shape: Sequence[float] | FloatArray, spots: FloatArray) -> FloatArray:
    """(n, side, side): the twin's spots without noise or floor. The halo ends where the sensor stops drawing it."""
    sigma, share, width = shape
    down, right = (_OFFSETS - spots[:, [axis]] for axis in (0, 1))
    in_rows, in_columns = (ndtr((each + 0.5) / sigma) - ndtr((each - 0.5) / sigma) for each in (down, right))
    halo = share / (np.pi * width**2) / (1 + (down[:, :, None] ** 2 + right[:, None] ** 2) / width**2) ** 2
    return spots[:, 2, None, None] * ((1 - share) * in_rows[:, :, None] * in_columns[:, None] + halo)


def fit_spots(crops: Sequence[Crop], floor: float, sigma: float) -> SpotFit:
    """`floor` and `sigma` are roughly the background's level and noise."""
    pixels, own = np.array([crop.pixels for crop in crops]), np.array([crop.own for crop in crops])
    rims = np.array([np.median(crop.pixels[_DISTANCE_PX == RADIUS_PX]) for crop in crops])
    floors = np.where(np.abs(rims - floor) > 3 + sigma, rims, floor)
    flux = 1.3 * np.maximum(((pixels - floors[:, None, None]) * (_DISTANCE_PX <= 2)).sum(axis=(1, 2)), 10)
    default = np.array([Camera.model_fields[name].default for name in _KEYS])
    noise = np.sqrt(max(sigma, 0.5) ** 2 + pixels / 10 + (_MODEL_ERROR * maximum_filter(pixels, (1, 3, 3))) ** 2)

    def spots_of(guess: FloatArray) -> FloatArray:
        rows, columns, log_flux = guess[3:].reshape(-1, 3).T
        return np.column_stack([rows, columns, np.exp(log_flux), floors])

    def residuals(guess: FloatArray, used: BoolArray) -> FloatArray:
        model = np.minimum(
            light_of(guess[:3], spots_of(guess)) + floors[:, None, None], np.where(pixels < 255, np.inf, 255)
        )
        return np.append((guess[:3] - default) / _PRIOR_SIGMAS, (model - pixels) / noise * used)

    def jacobian(guess: FloatArray, used: BoolArray) -> FloatArray:
        """A spot's own values touch only its own pixels, so all spots can be nudged at once."""
        here, slopes = residuals(guess, used), np.zeros((3 + pixels.size, len(guess)))
        every = np.arange(3, 3 + pixels.size)
        for value in range(3):
            nudge = np.zeros((2, len(guess)))
            nudge[0, value] = nudge[1, 3 + value :: 3] = 1e-6
            shared, separate = ((residuals(guess + each, used) - here) / 1e-6 for each in nudge)
            slopes[:, value] = shared
            slopes[every, 3 + value + 3 * ((every - 3) // _DISTANCE_PX.size)] = separate[3:]
        return slopes

    core = pixels * _CORE
    centres = [core.sum(axis=axis) @ _OFFSETS / core.sum(axis=(1, 2)) for axis in (2, 1)]
    guess = np.append(default, np.column_stack([*centres, np.log(flux)]))
    bounds = [*_LIMITS[0], *[-2, -2, 0] * len(crops)], [*_LIMITS[1], *[2, 2, 20] * len(crops)]
    used = own & (_DISTANCE_PX <= 3)
    for _ in range(2):
        solved = least_squares(
            residuals, guess, jacobian, bounds, loss="soft_l1", f_scale=3, max_nfev=40, x_scale="jac", args=(used,)
        )
        guess, count = solved.x, used.sum()
        spread = spread_of(Camera.model_validate(dict(zip(_KEYS, guess[:3].tolist(), strict=True))))
        radii = np.array([max(spot_radius(spread, flux), 3) for flux in spots_of(guess)[:, 2]])
        used = own & (radii[:, None, None] >= _DISTANCE_PX)
    misfit = max(solved.fun @ solved.fun / max(count - len(guess), 1), 1.0)
    deviations = np.sqrt(np.diag(np.linalg.pinv(solved.jac.T @ solved.jac))[:3] * misfit)
    doubts = 2 * deviations + _MODEL_ERROR * guess[:3]
    return SpotFit(dict(zip(_KEYS, map(Measured, guess.tolist(), doubts.tolist()), strict=False)), spots_of(guess))
