"""The detector: small bright spots that stand out from their surroundings."""

import numpy as np

from swarmtwin.arrays import FloatArray, Image, IntArray
from swarmtwin.compiled import inlined, kernel, row_and_column, span, wide
from swarmtwin.receiver.protocols import Setup

_MAX_SPAN_PX = 20  # a wider summit is glare, not a marker
_SHARP_PX = 4  # a wider summit needs that much more contrast, which a smooth hump of glare lacks
_RING_PX = 2  # how far beyond the summit its surroundings are sampled
_SIDE = 2 * _MAX_SPAN_PX + 3


class ContrastDetector:
    """A spot is a peak above the threshold whose summit is small, and darker ground lies around it.

    The summit is what joins the peak, is above the threshold, and is less than `contrast` below it. So two markers
    stay two spots for as long as there is a dip of that depth between them.
    """

    def __init__(self, setup: Setup) -> None:
        self._threshold = setup.threshold
        self._contrast = setup.contrast

    def detect(self, image: Image) -> FloatArray:
        return self.detect_sparse(image, np.flatnonzero(image > self._threshold))

    def detect_sparse(self, image: Image, bright: IntArray) -> FloatArray:
        """The same, given the flat indices of the pixels above the threshold. It reads only within 2 px of them."""
        return _detect(image, bright, self._threshold, self._contrast)


@inlined
def _is_peak(image: Image, row: int, column: int) -> bool:
    """No neighbour is brighter, and none that comes earlier in reading order is as bright."""
    value = image[np.uint32(row), np.uint32(column)]
    beaten = False
    for r in span(max(row - 1, 0), min(row + 2, image.shape[0])):
        for c in span(max(column - 1, 0), min(column + 2, image.shape[1])):
            beaten |= image[r, c] + ((r < row) | ((r == row) & (c < column))) > value
    return not beaten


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
    a = image[max(pixels[top, 0] - _RING_PX, 0), pixels[top, 1]]
    b = image[min(pixels[bottom, 0] + _RING_PX, image.shape[0] - 1), pixels[bottom, 1]]
    c = image[pixels[left, 0], max(pixels[left, 1] - _RING_PX, 0)]
    d = image[pixels[right, 0], min(pixels[right, 1] + _RING_PX, image.shape[1] - 1)]
    return wide(min(max(min(a, b), min(c, d)), max(a, b), max(c, d))), min(height, width)


@kernel
def _detect(image: Image, bright: IntArray, threshold: int, contrast: int) -> FloatArray:
    pixels, seen = np.empty((_SIDE * _SIDE, 2), np.int64), np.zeros((_SIDE, _SIDE), np.uint8)
    spots, peaks = np.empty((len(bright), 2)), np.empty(len(bright), np.int64)
    found = 0
    for pixel in bright:
        row, column = row_and_column(pixel, image.shape[1])
        if not _is_peak(image, row, column):
            continue
        peak = wide(image[row, column])
        level = max(threshold, peak - contrast)
        count = _flood(image, row, column, level, pixels, seen)
        ground, width = _surroundings(image, pixels, count, level) if count else (255, 0)
        if peak - ground < contrast * max(1, width / _SHARP_PX):
            continue
        total = mean_row = mean_column = 0.0
        for index in range(count):
            weight = max(wide(image[pixels[index, 0], pixels[index, 1]]) - ground, 0)
            total += weight
            mean_row += weight * pixels[index, 0]
            mean_column += weight * pixels[index, 1]
        # Keep the spots in reading order, whatever the order of `bright`.
        place = found
        while place and peaks[place - 1] > pixel:
            peaks[place], spots[place, 0], spots[place, 1] = peaks[place - 1], spots[place - 1, 0], spots[place - 1, 1]
            place -= 1
        peaks[place], spots[place, 0], spots[place, 1] = pixel, mean_row / total, mean_column / total
        found += 1
    return spots[:found]
