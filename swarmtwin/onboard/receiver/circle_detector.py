"""The `uvdar` detector: a pixel that outshines every pixel of a small circle around it."""

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Image, IntArray
from swarmtwin.foundations.compiled import direct, inlined, kernel, row_and_column, wide
from swarmtwin.hardware.images import Images, image_in, images_of
from swarmtwin.onboard.receiver.buffers import Spots, blank_spots
from swarmtwin.onboard.receiver.protocols import Setup, SparseNeeds

_SUN_LEVEL = 150
_SUN_RADIUS_PX = 25
_GROUP_PX = 5
MAX_SPOTS = 100


def circle_of(*octant: tuple[int, int]) -> IntArray:
    mirrored = {
        (a * down, b * right) for pair in octant for a, b in (pair, pair[::-1]) for down in (1, -1) for right in (1, -1)
    }
    return np.array(sorted(mirrored))


_INNER, _OUTER = circle_of((3, 0), (3, 1), (2, 2)), circle_of((4, 0), (4, 1), (3, 2), (3, 3))  # Bresenham's
_NEITHER, HIT, SUN = range(3)


class CircleDetector:
    """Spots come in whole pixels, and two markers within 5 px give one."""

    spot_sigma_px = 12**-0.5

    def __init__(self, setup: Setup, cameras: int = 1) -> None:
        self._threshold = setup.threshold

    @staticmethod
    def sparse_needs(threshold: int, contrast: int) -> SparseNeeds:
        return SparseNeeds(threshold - 1, int(_OUTER.max()), threshold // 2)

    def detect(self, image: Image) -> FloatArray:
        images = images_of(image, self._threshold)
        return self.detect_all(images, blank_spots(1, images.bright.size)).of(0)

    def detect_all(self, images: Images, spots: Spots) -> Spots:
        """`spots` has room for every bright pixel."""
        _detect_all(images, spots, self._threshold)
        return spots


@inlined
def try_circle(image: Image, row: int, column: int, circle: IntArray, margin: int, sun_level: int) -> int:
    """A hit stands at least `margin` above every pixel of the circle, and the sun above none."""
    radius, value = circle[-1, 0], wide(image[row, column])
    if not (radius <= row < image.shape[0] - radius and radius <= column < image.shape[1] - radius):
        return _NEITHER
    may_hit, may_be_sun = True, value >= sun_level
    for point in range(len(circle)):
        stands_out = value - image[row + circle[point, 0], column + circle[point, 1]] >= margin
        may_hit, may_be_sun = may_hit and stands_out, may_be_sun and not stands_out
        if not (may_hit or may_be_sun):
            return _NEITHER
    return HIT if may_hit else SUN


@inlined
def join_group(groups: FloatArray, count: int, row: int, column: int, weight: float) -> int:
    """Add a hit to the nearest group, which sums rows, columns and ones by weight. Returns the number of groups."""
    nearest, least = count, float(_GROUP_PX**2)
    for group in range(count):
        distance2 = (groups[group, 0] / groups[group, 2] - row) ** 2 + (
            groups[group, 1] / groups[group, 2] - column
        ) ** 2
        nearest, least = (group, distance2) if distance2 < least else (nearest, least)
    groups[nearest, 0] += weight * row
    groups[nearest, 1] += weight * column
    groups[nearest, 2] += weight
    return max(count, nearest + 1)


@kernel
def _detect(image: Image, bright: IntArray, threshold: int, spots: FloatArray) -> int:
    hits, suns = np.empty(len(bright), np.int64), np.empty((len(bright), 2), np.int64)
    hit_count = sun_count = 0
    for pixel in bright:
        row, column = row_and_column(pixel, image.shape[1])
        kind = try_circle(image, row, column, _INNER, threshold // 2, _SUN_LEVEL)
        kind = kind or try_circle(image, row, column, _OUTER, threshold // 2, _SUN_LEVEL)
        hits[hit_count], suns[sun_count, 0], suns[sun_count, 1] = pixel, row, column
        hit_count, sun_count = hit_count + (kind == HIT), sun_count + (kind == SUN)
    groups, count = np.zeros((hit_count, 3)), 0
    for pixel in np.sort(hits[:hit_count]):
        row, column = row_and_column(pixel, image.shape[1])
        count = join_group(groups, count, row, column, 1.0)
    found = 0
    for group in range(count):
        spots[found, 0], spots[found, 1] = groups[group, 0] // groups[group, 2], groups[group, 1] // groups[group, 2]
        clear = True
        for sun in range(sun_count):
            clear &= (suns[sun, 0] - spots[found, 0]) ** 2 + (suns[sun, 1] - spots[found, 1]) ** 2 >= _SUN_RADIUS_PX**2
        found += clear
    return found if found <= MAX_SPOTS else 0


@direct
def _detect_all(images: Images, spots: Spots, threshold: int) -> None:
    for camera in range(len(images.cameras)):
        bright, first = (
            images.bright[camera, : images.cameras[camera].bright * spots.delivered[camera]],
            spots.ends[camera],
        )
        spots.ends[camera + 1] = first + _detect(image_in(images, camera), bright, threshold, spots.positions[first:])
