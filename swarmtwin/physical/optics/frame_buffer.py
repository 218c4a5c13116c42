"""Developing a frame buffer: from the light on its pixels to their 8-bit values, area by area."""

from typing import Any, NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, Image, IntArray
from swarmtwin.foundations.compiled import called, indices, inlined, row_and_column, wide
from swarmtwin.foundations.geometry import dot, vector
from swarmtwin.foundations.records import Fields, Vector3, dtype_of
from swarmtwin.physical.optics.background import Background, glare_level, scenery_level
from swarmtwin.physical.optics.noise import Noise, digitise, next_in_tail, quantile_index, tail_draw
from swarmtwin.physical.optics.spread import Spread


class Sensor(Fields):
    noise: Noise
    background: Background
    threshold: int
    context_px: int
    skips_glare: bool
    # For the image at hand:
    up: Vector3
    key: int
    bright: int
    spread: Spread


SENSOR = dtype_of(Sensor)
Area = tuple[int, int, int, int]  # top, bottom, left and right; the ends are exclusive


class FrameBuffer(NamedTuple):
    """One camera's part of it. All but `light` and `image` are by flat index."""

    light: FloatArray
    image: Image
    bright: IntArray
    listed: BoolArray
    rays: FloatArray
    mask: Image
    quantiles: FloatArray


@inlined
def scenery_at(sensor: Sensor, rays: FloatArray, pixel: int) -> float:
    if not len(rays):
        return sensor.background.ground
    at = np.uint32(pixel)
    return scenery_level(sensor.background, dot((rays[at, 0], rays[at, 1], rays[at, 2]), vector(sensor.up)))


@inlined
def _mean(sensor: Sensor, buffer: FrameBuffer, row: int, column: int) -> float:
    mean = buffer.light[row, column] + scenery_at(sensor, buffer.rays, row * buffer.image.shape[1] + column)
    return mean + glare_level(sensor.background, row, column) if sensor.background.glare else mean


@inlined
def variances_of(sensor: Sensor) -> tuple[float, float]:
    return sensor.noise.read_variance, sensor.noise.variance_per_level


@called
def develop(sensor: Sensor, buffer: FrameBuffer, area: Area) -> None:
    """A pixel gets the same value however often it is developed, which is cheaper than asking whether it has been."""
    (top, bottom, left, right), key, variances = area, sensor.key, variances_of(sensor)
    ground, plain = sensor.background.ground, not (len(buffer.rays) or len(buffer.mask) or sensor.background.glare)
    for row in indices(top, bottom):
        for column in indices(left, right):
            pixel = row * buffer.image.shape[1] + column
            draw = buffer.quantiles[np.uint32(quantile_index(key, pixel))]
            if plain:
                buffer.image[row, column] = digitise(variances, buffer.light[row, column] + ground, draw)
            elif len(buffer.mask) and not buffer.mask[pixel]:
                buffer.image[row, column] = 0
            else:
                buffer.image[row, column] = digitise(variances, _mean(sensor, buffer, row, column), draw)


@inlined
def grown(area: Area, by: int, shape: tuple[int, int]) -> Area:
    return max(area[0] - by, 0), min(area[1] + by, shape[0]), max(area[2] - by, 0), min(area[3] + by, shape[1])


@inlined
def area_above(values: Any, area: Area, level: float) -> Area:
    """The least area that holds all of another's values above `level`. If none are, its top is not above its end."""
    top, bottom, left, right = area[1], area[0], area[3], area[2]
    for row in indices(area[0], area[1]):
        for column in indices(area[2], area[3]):
            if values[row, column] > level:
                top, bottom = min(top, wide(row)), wide(row) + 1
                left, right = min(left, wide(column)), max(right, wide(column) + 1)
    return top, bottom, left, right


@called
def list_bright(sensor: Sensor, buffer: FrameBuffer, area: Area) -> None:
    count, threshold = sensor.bright, sensor.threshold
    for row in indices(area[0], area[1]):
        for column in indices(area[2], area[3]):
            pixel = np.uint32(row * buffer.image.shape[1] + column)
            if buffer.image[row, column] > threshold and not buffer.listed[pixel]:
                buffer.bright[count], buffer.listed[pixel] = pixel, True
                count += 1
    sensor.bright = count


@inlined
def add_tail(sensor: Sensor, buffer: FrameBuffer, with_context: bool) -> None:
    """The rare pixels whose noise alone may pass the threshold. They come last, so that nothing develops them again."""
    shape = buffer.image.shape
    for is_context in range(with_context, -1, -1):
        pixel = next_in_tail(sensor.noise, sensor.key, -1)
        while pixel < buffer.image.size:
            row, column = row_and_column(pixel, shape[1])
            if is_context:
                develop(sensor, buffer, grown((row, row + 1, column, column + 1), sensor.context_px, shape))
            elif not len(buffer.mask) or buffer.mask[pixel]:
                draw = tail_draw(sensor.noise, sensor.key, pixel)
                buffer.image[row, column] = digitise(variances_of(sensor), _mean(sensor, buffer, row, column), draw)
                list_bright(sensor, buffer, (row, row + 1, column, column + 1))
            pixel = next_in_tail(sensor.noise, sensor.key, pixel)
