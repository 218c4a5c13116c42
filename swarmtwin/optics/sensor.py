"""The sensor: sight lines in, 8-bit pixels out.

A sparse frame develops only the pixels that could pass the threshold, and those near any that do.
The full image has the same values there, and all its other pixels lie under the threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from swarmtwin.arrays import FloatArray, Image, IntArray, Record, Records, boxed, layout, record
from swarmtwin.compiled import inlined, kernel, row_and_column, span
from swarmtwin.geometry import store, vector
from swarmtwin.hardware.rig import Rig
from swarmtwin.optics.background import BACKGROUND, background_of, glare_level, glare_radius, scenery_level
from swarmtwin.optics.noise import (
    NOISE,
    digitise,
    next_in_tail,
    noise_of,
    noise_sigma,
    quantile_index,
    quantiles_below_tail,
    tail_draw,
)
from swarmtwin.optics.sight import SUN
from swarmtwin.optics.spread import SPREAD, Spread, add_spot, brightest_share, spot_radius, spread_of, window
from swarmtwin.randomness import random_bits
from swarmtwin.scenario.surroundings import World

_LAST_SHOT = 2**16 - 1

_BLUR_STEP_PX = 0.5
_MAX_BLUR_STEPS = 200

_SHOT = layout(
    noise=NOISE,
    background=BACKGROUND,
    threshold="i8",
    context_px="i8",
    up=("f8", 3),
    key="i8",
    number="u2",
    bright="i8",
    spread=SPREAD,
)


class _Plate(NamedTuple):
    light: FloatArray  # (rows, columns), all zero between frames
    image: Image
    developed: IntArray  # the number of the shot that last set each pixel
    bright: IntArray  # flat indices of the pixels above the threshold
    rays: FloatArray  # (rows, columns, 3), or empty where the background is even
    mask: Image  # or empty
    quantiles: FloatArray


class Canvas:
    """The pixel arrays that all cameras of one size take turns with, so that they stay in the processor's cache."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shots = 0
        self.light, self.image = np.zeros(shape, np.float32), np.zeros(shape, np.uint8)
        self.developed, self.bright = np.zeros(shape, np.uint16), np.zeros(math.prod(shape), np.int64)

    def next_shot(self) -> int:
        self.shots += 1
        if self.shots > _LAST_SHOT:
            self.shots, self.developed[:] = 1, 0
        return self.shots


class Sensor:
    """One camera of a rig. Its frame lasts until the next exposure on its canvas."""

    def __init__(self, rig: Rig, camera: int, world: World, threshold: int, context_px: int, canvas: Canvas) -> None:
        settings, lens, mask = rig.settings, rig.lenses[camera], rig.masks[camera]
        background = background_of(world, settings)
        brightest = max(background["sky"], background["ground"])
        noise = noise_of(settings.read_noise, settings.electrons_per_level, brightest, threshold)
        self._camera = camera
        self._canvas = canvas
        self._shot = boxed(
            record(
                _SHOT,
                spread=spread_of(settings),
                noise=noise,
                background=background,
                threshold=threshold,
                context_px=context_px,
            )
        )
        self._plate = _Plate(
            light=canvas.light,
            image=canvas.image,
            developed=canvas.developed,
            bright=canvas.bright,
            rays=lens.rays if background["sky"] != background["ground"] else np.zeros((0, 0, 3), np.float32),
            mask=np.zeros((0, 0), np.uint8) if mask is None else mask,
            quantiles=quantiles_below_tail(float(noise["tail_chance"])),
        )

    def expose(self, lines: Records, up: FloatArray, key: int, frame: int, full: bool) -> tuple[Image, IntArray]:
        """The image, and the flat indices of its pixels above the threshold. `key` names the camera's noise."""
        count = _expose(self._shot, *self._plate, lines, up, self._camera, key, frame, self._canvas.next_shot(), full)
        return self._plate.image, self._plate.bright[:count]


@inlined
def _scenery(shot: Record, rays: FloatArray, row: int, column: int) -> float:
    if not len(rays):
        return shot.background.ground
    rise = rays[row, column, 0] * shot.up[0] + rays[row, column, 1] * shot.up[1] + rays[row, column, 2] * shot.up[2]
    return scenery_level(shot.background, rise)


@inlined
def _develop(shot: Record, plate: _Plate, row: int, column: int, draw: float) -> None:
    mean = plate.light[row, column] + _scenery(shot, plate.rays, row, column)
    if shot.background.glare:
        mean += glare_level(shot.background, row, column)
    value = digitise(shot.noise, mean, draw) if not len(plate.mask) or plate.mask[row, column] else 0
    plate.image[row, column] = value
    plate.developed[row, column] = shot.number
    if value > shot.threshold:
        plate.bright[shot.bright] = row * plate.image.shape[1] + column
        shot.bright += 1


@inlined
def _develop_window(shot: Record, plate: _Plate, area: tuple[int, int, int, int], least_light: float) -> None:
    """Develop the pixels of `area` that have more than `least_light` and are not developed yet."""
    top, bottom, left, right = area
    for row in span(top, bottom):
        for column in span(left, right):
            if plate.light[row, column] > least_light and plate.developed[row, column] != shot.number:
                draw = plate.quantiles[quantile_index(shot.key, row * plate.image.shape[1] + column)]
                _develop(shot, plate, row, column, draw)


@inlined
def _shine(light: FloatArray, spread: Spread, line: Record) -> int:
    """Add a line's light along the way that it drifts, and return how far from its centre that reaches."""
    flux = line.flux * line.on
    drift = math.hypot(line.drift_row, line.drift_column)
    steps = min(1 + int(drift / _BLUR_STEP_PX), _MAX_BLUR_STEPS)
    radius = spot_radius(spread, flux)
    for step in range(steps):
        along = (step + 0.5) / steps - 0.5
        add_spot(
            light,
            spread,
            line.row + along * line.drift_row,
            line.column + along * line.drift_column,
            flux / steps,
            radius,
        )
    # Blur shares the light out over about one more pixel for each pixel of drift beyond the first.
    line.peak = line.flux * brightest_share(spread, line.row, line.column) / max(1.0, 0.75 * drift)
    return radius if steps == 1 else radius + 1 + int(drift / 2)


@inlined
def _is_bright(shot: Record, plate: _Plate, row: int, column: int) -> bool:
    return plate.developed[row, column] == shot.number and plate.image[row, column] > shot.threshold


@inlined
def _develop_context(shot: Record, plate: _Plate) -> None:
    rows, columns = plate.image.shape
    for index in range(shot.bright):
        row, column = row_and_column(plate.bright[index], columns)
        # A pixel between four bright ones has its context developed with theirs.
        if not (
            0 < row < rows - 1
            and 0 < column < columns - 1
            and _is_bright(shot, plate, row - 1, column)
            and _is_bright(shot, plate, row + 1, column)
            and _is_bright(shot, plate, row, column - 1)
            and _is_bright(shot, plate, row, column + 1)
        ):
            _develop_window(shot, plate, window((rows, columns), float(row), float(column), shot.context_px), -1.0)


@kernel
def _expose(
    shots: Records,
    light: FloatArray,
    image: Image,
    developed: IntArray,
    bright: IntArray,
    rays: FloatArray,
    mask: Image,
    quantiles: FloatArray,
    lines: Records,
    up: FloatArray,
    camera: int,
    key: int,
    frame: int,
    number: int,
    full: bool,
) -> int:
    shot = shots[0]
    plate, background = _Plate(light, image, developed, bright, rays, mask, quantiles), shot.background
    shot.key, shot.number, shot.bright = random_bits(key, frame), number, 0
    store(shot.up, vector(up[camera]))
    background.glare = 0.0
    if len(lines) and lines[-1].emitter == SUN and not lines[-1].blocked:
        background.glare, background.sun_row, background.sun_column = background.sun, lines[-1].row, lines[-1].column

    reaches = np.zeros(len(lines), np.int64)
    for index in range(len(lines)):
        line = lines[index]
        if line.on > 0 and not line.blocked:
            reaches[index] = _shine(light, shot.spread, line)
        if line.in_range and not line.blocked:
            line.glare = glare_level(background, line.row, line.column)
            line.background = line.glare + _scenery(shot, rays, int(line.row + 0.5), int(line.column + 0.5))
            line.noise = noise_sigma(shot.noise, line.background + line.peak * line.on)

    pixel = next_in_tail(shot.noise, shot.key, -1)
    while pixel < image.size:
        _develop(shot, plate, pixel // image.shape[1], pixel % image.shape[1], tail_draw(shot.noise, shot.key, pixel))
        pixel = next_in_tail(shot.noise, shot.key, pixel)

    quiet = shot.noise.quiet_light
    if full or quiet < 0:
        _develop_window(shot, plate, (0, image.shape[0], 0, image.shape[1]), -1.0)
    else:
        if background.glare:
            # Outside this window, glare takes up to nine tenths of the headroom and lights may have the rest.
            radius = glare_radius(background, 0.9 * quiet)
            _develop_window(shot, plate, window(image.shape, background.sun_row, background.sun_column, radius), -1.0)
            quiet *= 0.1
        for index in range(len(lines)):
            if reaches[index]:
                _develop_window(
                    shot, plate, window(image.shape, lines[index].row, lines[index].column, reaches[index]), quiet
                )
        _develop_context(shot, plate)

    for index in range(len(lines)):
        if reaches[index]:
            top, bottom, left, right = window(image.shape, lines[index].row, lines[index].column, reaches[index])
            for row in span(top, bottom):
                for column in span(left, right):
                    light[row, column] = 0.0
    return shot.bright
