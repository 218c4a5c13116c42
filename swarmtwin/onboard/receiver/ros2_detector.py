"""The `uvdar_ros2` detector, written from the sources of UVDAR's ROS 2 rewrite and not checked against its outputs."""

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Image, IntArray
from swarmtwin.foundations.compiled import direct, kernel, row_and_column
from swarmtwin.hardware.images import Images, image_in, images_of
from swarmtwin.onboard.receiver.buffers import Spots, blank_spots
from swarmtwin.onboard.receiver.circle_detector import HIT, MAX_SPOTS, SUN, circle_of, join_group, try_circle
from swarmtwin.onboard.receiver.protocols import Setup, SparseNeeds

# From its config/default_bluefox.yaml. The circles are as it draws them for the radii 3 and 5.
_SUN_LEVEL = 240
_SUN_RADIUS_PX = 20
_INNER, _OUTER = circle_of((3, 0), (3, 1), (2, 2)), circle_of((5, 0), (5, 1), (4, 2), (3, 3))


class Ros2Detector:
    """A pixel is a hit once for each circle that it outshines by more than `contrast`.

    Hits near the sun are dropped before they are grouped, and a spot is its group's mean, weighted by brightness.
    """

    spot_sigma_px = 12**-0.5  # a far marker is a single pixel

    def __init__(self, setup: Setup, cameras: int = 1) -> None:
        self._threshold, self._contrast = setup.threshold, setup.contrast

    @staticmethod
    def sparse_needs(threshold: int, contrast: int) -> SparseNeeds:
        return SparseNeeds(threshold, int(_OUTER.max()), contrast)

    def detect(self, image: Image) -> FloatArray:
        images = images_of(image, self._threshold + 1)
        return self.detect_all(images, blank_spots(1, images.bright.size)).of(0)

    def detect_all(self, images: Images, spots: Spots) -> Spots:
        """`spots` has room for every bright pixel."""
        _detect_all(images, spots, self._contrast)
        return spots


@kernel
def _detect(image: Image, bright: IntArray, contrast: int, spots: FloatArray) -> int:
    pixels = np.sort(bright)
    hits, suns, sun_count = np.zeros(len(pixels), np.int64), np.empty((len(pixels), 2), np.int64), 0
    for index in range(len(pixels)):
        row, column = row_and_column(pixels[index], image.shape[1])
        inner = try_circle(image, row, column, _INNER, contrast + 1, _SUN_LEVEL)
        outer = try_circle(image, row, column, _OUTER, contrast + 1, _SUN_LEVEL)
        hits[index], suns[sun_count, 0], suns[sun_count, 1] = int(inner == HIT) + int(outer == HIT), row, column
        sun_count += inner == SUN or outer == SUN
    groups, count = np.zeros((len(pixels), 3)), 0
    for index in range(len(pixels)):
        row, column = row_and_column(pixels[index], image.shape[1])
        clear = hits[index] > 0
        for sun in range(sun_count if clear else 0):
            clear &= (suns[sun, 0] - row) ** 2 + (suns[sun, 1] - column) ** 2 >= _SUN_RADIUS_PX**2
        if clear:
            count = join_group(groups, count, row, column, hits[index] * float(image[row, column]))
    for group in range(count):
        spots[group, 0], spots[group, 1] = groups[group, 0] / groups[group, 2], groups[group, 1] / groups[group, 2]
    return count if count <= MAX_SPOTS else 0


@direct
def _detect_all(images: Images, spots: Spots, contrast: int) -> None:
    for camera in range(len(images.cameras)):
        bright = images.bright[camera, : images.cameras[camera].bright * spots.delivered[camera]]
        first = spots.ends[camera]
        spots.ends[camera + 1] = first + _detect(image_in(images, camera), bright, contrast, spots.positions[first:])
