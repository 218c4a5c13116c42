"""The detector: small bright spots that stand out from their surroundings."""

import math
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Image, IntArray
from swarmtwin.foundations.compiled import direct_in_place, inlined, row_and_column, wide
from swarmtwin.hardware.images import Images, image_in, images_of
from swarmtwin.onboard.receiver.buffers import Spots, blank_spots
from swarmtwin.onboard.receiver.protocols import Setup, SparseNeeds

_MAX_SPAN_PX = 20  # a wider summit is glare, not a marker
_SHARP_PX = 4  # a wider summit needs that much more contrast, which a smooth hump of glare lacks
_RING_PX = 2  # how far beyond the summit its surroundings are sampled
_SIDE = 2 * _MAX_SPAN_PX + 3
# A summit's pixels, and which have been seen. Kernels hold the interpreter's lock, so all detectors can share them.
_WORKING_SPACE = np.zeros((_SIDE * _SIDE, 2), np.int64), np.zeros((_SIDE, _SIDE), np.uint8)


class ContrastDetector:
    """A spot is a peak above the threshold whose summit is small, and darker ground lies around it.

    The summit is what joins the peak, is above the threshold, and is less than `contrast` below it. So two markers
    stay two spots for as long as there is a dip of that depth between them.
    """

    def __init__(self, setup: Setup, cameras: int = 1) -> None:
        self._threshold = setup.threshold
        self._contrast = setup.contrast

    @staticmethod
    def sparse_needs(threshold: int, contrast: int) -> SparseNeeds:
        return SparseNeeds(threshold, _RING_PX, contrast)

    def detect(self, image: Image) -> FloatArray:
        images = images_of(image, self._threshold + 1)
        return self.detect_all(images, blank_spots(1, images.bright.size)).of(0)

    def detect_all(self, images: Images, spots: Spots) -> Spots:
        """`spots` has room for every bright pixel."""
        _detect_all(images, spots, self._threshold, self._contrast, _WORKING_SPACE)
        return spots


@inlined
def _at(image: Image, row: int, column: int) -> int:
    """Beyond the image, its edge goes on."""
    rows, columns = image.shape
    return wide(image[np.uint32(min(max(row, 0), rows - 1)), np.uint32(min(max(column, 0), columns - 1))])


@inlined
def _brightest_neighbours(image: Image, row: int, column: int) -> tuple[int, int]:
    """Of the four that come earlier in reading order, and of the four that come later."""
    earlier = later = 0
    if 0 < row < image.shape[0] - 1 and 0 < column < image.shape[1] - 1:
        up, here, down = np.uint32(row - 1), np.uint32(row), np.uint32(row + 1)
        left, middle, right = np.uint32(column - 1), np.uint32(column), np.uint32(column + 1)
        earlier = max(image[up, left], image[up, middle], image[up, right], image[here, left])
        return earlier, max(image[here, right], image[down, left], image[down, middle], image[down, right])
    for r in range(max(row - 1, 0), min(row + 2, image.shape[0])):
        for c in range(max(column - 1, 0), min(column + 2, image.shape[1])):
            earlier = max(earlier, image[r, c] * ((r, c) < (row, column)))
            later = max(later, image[r, c] * ((r, c) > (row, column)))
    return earlier, later


@inlined
def _flood(image: Image, row: int, column: int, level: int, pixels: IntArray, seen: IntArray) -> int:
    """List the summit around a peak, and its rim, in `pixels`. Return 0 if it is too wide or has a better peak."""
    pixels[0, 0], pixels[0, 1] = row, column
    seen[_SIDE // 2, _SIDE // 2] = 1
    count, index, valid = 1, 0, True
    while valid and index < count:
        at_row, at_column = pixels[index, 0], pixels[index, 1]
        index += 1
        if image[at_row, at_column] <= level:
            continue
        valid = max(abs(at_row - row), abs(at_column - column)) <= _MAX_SPAN_PX
        for r in range(max(at_row - 1, 0), min(at_row + 2, image.shape[0]) * valid):
            for c in range(max(at_column - 1, 0), min(at_column + 2, image.shape[1])):
                if not seen[r - row + _SIDE // 2, c - column + _SIDE // 2]:
                    seen[r - row + _SIDE // 2, c - column + _SIDE // 2] = 1
                    pixels[count, 0], pixels[count, 1] = r, c
                    count += 1
                    valid &= image[r, c] + ((r, c) < (row, column)) <= image[row, column]
    for index in range(count):
        seen[pixels[index, 0] - row + _SIDE // 2, pixels[index, 1] - column + _SIDE // 2] = 0
    return count if valid else 0


@inlined
def _surroundings(image: Image, pixels: IntArray, count: int, level: int) -> tuple[int, int]:
    """The level around a summit, and the summit's width.

    The level is the second darkest of four samples beyond its ends, so that a neighbour or two do not count.
    """
    top = bottom = left = right = 0
    for index in range(count):
        if image[pixels[index, 0], pixels[index, 1]] > level:
            top = index if pixels[index, 0] < pixels[top, 0] else top
            bottom = index if pixels[index, 0] > pixels[bottom, 0] else bottom
            left = index if pixels[index, 1] < pixels[left, 1] else left
            right = index if pixels[index, 1] > pixels[right, 1] else right
    height, width = pixels[bottom, 0] - pixels[top, 0] + 1, pixels[right, 1] - pixels[left, 1] + 1
    if max(height, width) > _MAX_SPAN_PX:
        return 255, 0
    a, b = (
        _at(image, pixels[top, 0] - _RING_PX, pixels[top, 1]),
        _at(image, pixels[bottom, 0] + _RING_PX, pixels[bottom, 1]),
    )
    c, d = (
        _at(image, pixels[left, 0], pixels[left, 1] - _RING_PX),
        _at(image, pixels[right, 0], pixels[right, 1] + _RING_PX),
    )
    return _second_least(a, b, c, d), min(height, width)


@inlined
def _second_least(a: int, b: int, c: int, d: int) -> int:
    return min(max(min(a, b), min(c, d)), max(a, b), max(c, d))


@inlined
def _lone_spot(image: Image, row: int, column: int, contrast: int) -> tuple[float, float]:
    """`_spot` for the usual summit of one pixel, away from the image's edge."""
    above, below = _at(image, row - _RING_PX, column), _at(image, row + _RING_PX, column)
    ground = _second_least(above, below, _at(image, row, column - _RING_PX), _at(image, row, column + _RING_PX))
    brightness = rows = columns = 0
    for down in range(-1, 2):
        for right in range(-1, 2):
            weight = max(image[np.uint32(row + down), np.uint32(column + right)] - ground, 0)
            brightness, rows, columns = (
                brightness + weight,
                rows + weight * (row + down),
                columns + weight * (column + right),
            )
    return (rows / brightness, columns / brightness) if image[row, column] - ground >= contrast else (np.nan, np.nan)


@inlined
def _spot(image: Image, row: int, column: int, level: int, contrast: int, space: Any) -> tuple[float, float]:
    """The centre of the summit above `level` around a peak, or NaN if that is no spot."""
    pixels, seen = space
    count = _flood(image, row, column, level, pixels, seen)
    ground, width = _surroundings(image, pixels, count, level) if count else (255, 0)
    if image[row, column] - ground < contrast * max(1, width / _SHARP_PX):
        return np.nan, np.nan
    brightness = rows = columns = 0
    for index in range(count):
        weight = max(image[pixels[index, 0], pixels[index, 1]] - ground, 0)
        brightness, rows, columns = (
            brightness + weight,
            rows + weight * pixels[index, 0],
            columns + weight * pixels[index, 1],
        )
    return rows / brightness, columns / brightness


@inlined
def _detect(image: Image, bright: IntArray, spots: FloatArray, threshold: int, contrast: int, space: Any) -> int:
    """Returns the number of spots. `bright` is left with their peaks at its start."""
    found = 0
    for index in range(len(bright)):
        pixel = bright[index]
        row, column = row_and_column(pixel, image.shape[1])
        peak, (earlier, later) = _at(image, row, column), _brightest_neighbours(image, row, column)
        if earlier >= peak or later > peak:
            continue
        level = max(threshold, peak - contrast)
        if max(earlier, later) <= level and 0 < row < image.shape[0] - 1 and 0 < column < image.shape[1] - 1:
            centre = _lone_spot(image, row, column, contrast)
        else:
            centre = _spot(image, row, column, level, contrast, space)
        if math.isnan(centre[0]):
            continue
        # Keep the spots in reading order, whatever the order of `bright`.
        place = found
        while place and bright[place - 1] > pixel:
            bright[place], spots[place, 0], spots[place, 1] = (
                bright[place - 1],
                spots[place - 1, 0],
                spots[place - 1, 1],
            )
            place -= 1
        bright[place], spots[place, 0], spots[place, 1] = pixel, centre[0], centre[1]
        found += 1
    return found


@inlined
def spot_size(image: Image, row: int, column: int, threshold: int) -> float:
    """Return the light in the 5 by 5 pixels around a spot, above the darkest corner, counted in white pixels.

    It goes on growing after the spot's middle is white, so it tells how near a marker is.
    """
    ground, total = threshold, 0
    for r in range(row - _RING_PX, row + _RING_PX + 1):
        for c in range(column - _RING_PX, column + _RING_PX + 1):
            total += _at(image, r, c)
    for r in (row - _RING_PX, row + _RING_PX):
        ground = min(ground, _at(image, r, column - _RING_PX), _at(image, r, column + _RING_PX))
    return max(total - ground * (2 * _RING_PX + 1) ** 2, 1) / 255


@direct_in_place
def _detect_all(images: Images, spots: Spots, threshold: int, contrast: int, space: Any) -> None:
    for camera in range(len(images.cameras)):
        bright, first = (
            images.bright[camera, : images.cameras[camera].bright * spots.delivered[camera]],
            spots.ends[camera],
        )
        found = _detect(image_in(images, camera), bright, spots.positions[first:], threshold, contrast, space)
        spots.ends[camera + 1] = first + found
        for spot in range(first, first + found):
            row, column = int(spots.positions[spot, 0] + 0.5), int(spots.positions[spot, 1] + 0.5)
            spots.sizes_px[spot] = spot_size(image_in(images, camera), row, column, threshold)
