"""The sensors of a rig: sight lines in, 8-bit pixels out.

A sparse frame develops only the pixels that could pass the threshold, and those near any that do. The full image has
the same values there. All its other pixels lie under the threshold, or in glare that can hold no spot.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, Image, IntArray, Records, boxed, layout, record
from swarmtwin.foundations.compiled import direct_in_place, indices, inlined
from swarmtwin.foundations.geometry import store, vector
from swarmtwin.foundations.randomness import random_bits
from swarmtwin.hardware.images import Images, blank_images, image_in
from swarmtwin.hardware.rig import Rig
from swarmtwin.physical.optics.background import (
    WHITE_RADIUS_PX,
    background_of,
    glare_is_spotless,
    glare_level,
    glare_radius,
)
from swarmtwin.physical.optics.flicker import apply_flicker
from swarmtwin.physical.optics.frame_buffer import (
    SENSOR,
    FrameBuffer,
    Sensor,
    add_tail,
    area_above,
    develop,
    grown,
    list_bright,
    scenery_at,
    variances_of,
)
from swarmtwin.physical.optics.noise import next_in_tail, noise_of, noise_sigma, quantiles_below_tail
from swarmtwin.physical.optics.sight import SUN, Line, Lines, View
from swarmtwin.physical.optics.spread import Spread, add_spot, brightest_share, spot_radius, spread_of, window
from swarmtwin.scenario.surroundings import World

_BLUR_STEP_PX = 0.5
_MAX_BLUR_STEPS = 200


_TABLE_STARTS = layout(rays="i8", mask="i8")  # of a camera; -1 without a mask


class _Rig(NamedTuple):
    """All cameras' tables end to end, and the working space that they take turns with."""

    sensor: Records  # one row of SENSOR
    starts: Records  # of _TABLE_STARTS
    rays: FloatArray  # (pixels, 3), or empty where the background is even
    masks: Image
    quantiles: FloatArray
    light: FloatArray  # all zero between images
    listed: BoolArray  # as bright; all False between images


class Sensors:
    """Rigs with equal image sizes share their `buffers`, so a frame lasts only until any of them takes the next."""

    def __init__(self, rig: Rig, world: World, needs: tuple[int, int, int], buffers: dict[Any, Any]) -> None:
        """`needs` are the detector's: the threshold, the context in pixels, and the least contrast of a spot."""
        settings, (threshold, context_px, contrast) = rig.settings, needs
        background = background_of(world, settings)
        brightest = max(background["sky"], background["ground"])
        noise = noise_of(settings.read_noise, settings.electrons_per_level, brightest, threshold)
        sensor = record(SENSOR, noise=noise, background=background, spread=spread_of(settings), threshold=threshold)
        sensor["context_px"], sensor["skips_glare"] = (
            context_px,
            glare_is_spotless(background, noise, threshold, contrast),
        )

        shapes = tuple(lens.shape for lens in rig.lenses)
        if shapes not in buffers:
            images = blank_images(shapes)
            buffers[shapes] = (
                images,
                np.zeros(images.pixels.shape[1], np.float32),
                np.zeros(images.pixels.shape[1], bool),
            )
        self._images, light, listed = buffers[shapes]
        lenses = list(dict.fromkeys(rig.lenses)) if background["sky"] != background["ground"] else []
        tables = [lens.rays.reshape(-1, 3) for lens in lenses] or [np.zeros((0, 3), np.float32)]
        ray_starts = dict(zip(lenses, np.cumsum([0, *map(len, tables)]).tolist(), strict=False))
        starts = [
            (ray_starts.get(lens, 0), mask) for lens, mask in zip(rig.lenses, rig.mounted["mask_start"], strict=True)
        ]
        rays = np.ascontiguousarray(tables[0]) if len(tables) == 1 else np.concatenate(tables)
        quantiles = quantiles_below_tail(float(noise["tail_chance"]))
        self._rig = _Rig(boxed(sensor), np.array(starts, _TABLE_STARTS), rays, rig.flat_masks, quantiles, light, listed)

    def new_images(self) -> Images:
        """For one UAV: on the shared pixels, but with its own say in which cameras deliver."""
        return self._images._replace(cameras=self._images.cameras.copy())

    def expose(self, view: View, images: Images, keys: IntArray, frame: int) -> int:
        """Fill in `images`, and return how many pixels are above the threshold. `keys` name the cameras' noise."""
        return _expose(self._rig, view, images, keys, frame)


@inlined
def _shine(light: FloatArray, spread: Spread, line: Line) -> int:
    """Add a line's light along the way that it drifts, and return how far from its centre that reaches."""
    flux = line.flux * line.on
    drift: Any = math.hypot(line.drift_row, line.drift_column) if line.drift_row or line.drift_column else np.float32(0)
    steps = min(1 + int(drift / _BLUR_STEP_PX), _MAX_BLUR_STEPS)
    radius = spot_radius(spread, flux)
    for step in range(steps):
        along = (step + 0.5) / steps - 0.5
        row, column = line.row + along * line.drift_row, line.column + along * line.drift_column
        add_spot(light, spread, row, column, flux / steps, radius)
    # Blur shares the light out over about one more pixel for each pixel of drift beyond the first.
    line.peak = line.flux * brightest_share(spread, line.row, line.column) / max(1.0, 0.75 * drift)
    return radius if steps == 1 else radius + 1 + int(drift / 2)


@inlined
def _gather_light(sensor: Sensor, buffer: FrameBuffer, lines: Lines) -> None:
    background = sensor.background
    background.glare = 0.0
    if len(lines) and lines[-1].emitter == SUN and not lines[-1].blocked:
        background.glare, background.sun_row, background.sun_column = background.sun, lines[-1].row, lines[-1].column
    for index in range(len(lines)):
        line = lines[index]
        line.reach_px = _shine(buffer.light, sensor.spread, line) if line.on > 0 and not line.blocked else 0
        if line.in_range and not line.blocked:
            pixel = int(line.row + 0.5) * buffer.image.shape[1] + int(line.column + 0.5)
            line.glare = glare_level(background, line.row, line.column) if background.glare else 0.0
            line.background = line.glare + scenery_at(sensor, buffer.rays, pixel)
            line.noise = noise_sigma(variances_of(sensor), line.background + line.peak * line.on)


@inlined
def _glare_matters(sensor: Sensor, buffer: FrameBuffer, lines: Lines, radius: int) -> bool:
    """The glare alone holds no spot, but with an edge of the image, a mask, the horizon or a light in it, it may."""
    row, column, (rows, columns) = sensor.background.sun_row, sensor.background.sun_column, buffer.image.shape
    inside = min(row, rows - 1 - row), min(column, columns - 1 - column)
    if not sensor.skips_glare or min(inside) < 0 or max(inside) < WHITE_RADIUS_PX:
        return True
    for index in range(len(lines)):
        apart = max(abs(lines[index].row - row), abs(lines[index].column - column))
        if lines[index].reach_px and apart <= radius + lines[index].reach_px + 2 * sensor.context_px:
            return True
    top, bottom, left, right = window((rows, columns), row, column, radius + sensor.context_px)
    for r in (top, (top + bottom) // 2, bottom - 1):
        for c in (left, (left + right) // 2, right - 1):
            if scenery_at(sensor, buffer.rays, r * columns + c) != sensor.background.sky:
                return True
    for r in indices(top, bottom if len(buffer.mask) else top):
        for c in indices(left, right):
            if not buffer.mask[r * columns + c]:
                return True
    return next_in_tail(sensor.noise, sensor.key, -1) < rows * columns


@inlined
def _develop_sparsely(sensor: Sensor, buffer: FrameBuffer, lines: Lines) -> None:
    background, shape, quiet = sensor.background, buffer.image.shape, sensor.noise.quiet_light
    if background.glare:
        # Outside this window, glare takes up to nine tenths of the headroom and lights may have the rest.
        radius, quiet = glare_radius(background, 0.9 * quiet), 0.1 * quiet
        if _glare_matters(sensor, buffer, lines, radius):
            area = window(shape, background.sun_row, background.sun_column, radius)
            develop(sensor, buffer, grown(area, sensor.context_px, shape))
            list_bright(sensor, buffer, area)
    for index in range(len(lines)):
        line = lines[index]
        if line.reach_px:
            lit = area_above(buffer.light, window(shape, line.row, line.column, line.reach_px), quiet)
            if lit[0] < lit[1]:
                develop(sensor, buffer, lit)
                bright = area_above(buffer.image, lit, sensor.threshold)
                if bright[0] < bright[1]:
                    develop(sensor, buffer, grown(bright, sensor.context_px, shape))
                    list_bright(sensor, buffer, bright)


@inlined
def _clear(sensor: Sensor, buffer: FrameBuffer, lines: Lines) -> None:
    for index in range(len(lines)):
        if lines[index].reach_px:
            top, bottom, left, right = window(
                buffer.image.shape, lines[index].row, lines[index].column, lines[index].reach_px
            )
            for row in indices(top, bottom):
                for column in indices(left, right):
                    buffer.light[row, column] = 0.0
    for index in range(sensor.bright):
        buffer.listed[buffer.bright[index]] = False


@direct_in_place
def _expose(rig: _Rig, view: View, images: Images, keys: IntArray, frame: int) -> int:
    sensor, total = rig.sensor[0], 0
    for index in range(len(images.cameras)):
        camera, start = images.cameras[index], rig.starts[index]
        if not camera.delivered:
            continue
        lines, size = view.lines[view.ends[index] : view.ends[index + 1]], camera.rows * camera.columns
        buffer = FrameBuffer(
            rig.light[:size].reshape(camera.rows, camera.columns),
            image_in(images, index),
            images.bright[index],
            rig.listed,
            rig.rays[start.rays :],
            rig.masks[max(start.mask, 0) : start.mask + size if start.mask >= 0 else 0],
            rig.quantiles,
        )
        sensor.key, sensor.bright = random_bits(keys[index], frame), 0
        store(sensor.up, vector(view.up[index]))
        apply_flicker(lines, ~keys[0], frame)  # a stream of the observer's own, apart from its pixels'
        _gather_light(sensor, buffer, lines)
        full = camera.full or sensor.noise.quiet_light < 0
        if full:
            develop(sensor, buffer, (0, camera.rows, 0, camera.columns))
            list_bright(sensor, buffer, (0, camera.rows, 0, camera.columns))
        else:
            _develop_sparsely(sensor, buffer, lines)
        add_tail(sensor, buffer, not full)
        _clear(sensor, buffer, lines)
        camera.bright = sensor.bright
        total += sensor.bright
    return total
