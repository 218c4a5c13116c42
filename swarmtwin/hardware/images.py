"""One frame of all a UAV's cameras, as the sensor leaves it for the receiver."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import Image, IntArray, Records, layout
from swarmtwin.foundations.compiled import slicing

_CAMERA = layout(
    rows="i8",
    columns="i8",
    delivered="?",  # otherwise this frame is lost, and every stage passes the camera over
    full="?",  # otherwise only the bright pixels and their surroundings are developed
    bright="i8",  # how many
)


class Images(NamedTuple):
    cameras: Records  # of _CAMERA
    pixels: Image  # (cameras, pixels of the largest), each image row by row
    bright: IntArray  # the same shape: the flat indices of the pixels above the threshold

    def image(self, camera: int) -> Image:
        rows, columns, *_ = self.cameras[camera].item()
        return self.pixels[camera, : rows * columns].reshape(rows, columns)


def blank_images(shapes: Sequence[tuple[int, ...]]) -> Images:
    size = len(shapes), max((rows * columns for rows, columns in shapes), default=0)
    cameras = np.array([(*shape, True, False, 0) for shape in shapes], _CAMERA)
    return Images(cameras, np.zeros(size, np.uint8), np.zeros(size, np.int64))


def images_of(image: Image, least_bright: int) -> Images:
    """A full image as the frame of a UAV with one camera."""
    bright = np.flatnonzero(image >= least_bright)
    cameras = np.array([(*image.shape, True, True, len(bright))], _CAMERA)
    return Images(cameras, np.ascontiguousarray(image, np.uint8).reshape(1, -1), bright.astype(np.int64)[None])


@slicing
def image_in(images: Images, camera: int) -> Image:
    """`Images.image` for kernels."""
    rows, columns = images.cameras[camera].rows, images.cameras[camera].columns
    return images.pixels[camera, : rows * columns].reshape(rows, columns)
