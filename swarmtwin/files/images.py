"""Reading an image file as 8-bit grey."""

import io
import warnings

import numpy as np
import PIL.Image

from swarmtwin.arrays import Image
from swarmtwin.errors import InputError
from swarmtwin.files.source import Source

MAX_SIDE_PX = 8192


def _pixels(source: Source) -> np.ndarray:
    """(rows, columns) for a grey image, and (rows, columns, 3) for any other."""
    try:
        with warnings.catch_warnings(action="ignore"), PIL.Image.open(io.BytesIO(source.data)) as image:
            if max(image.size) > MAX_SIDE_PX:
                raise InputError(f"{source.name} is over the limit of {MAX_SIDE_PX} pixels a side. Scale it down.")
            return np.array(image if image.mode == "L" or image.mode.startswith("I") else image.convert("RGB"))
    except (OSError, ValueError, SyntaxError, PIL.Image.DecompressionBombError):
        raise InputError(f"{source.name} is not a readable image. Save it again as PNG or JPEG.") from None


def to_grey(pixels: np.ndarray) -> Image:
    """Colour becomes the mean of its channels, and 16 bits become the upper 8."""
    if pixels.dtype.itemsize > 1:
        pixels = pixels >> 8
    if pixels.ndim == 3:
        pixels = pixels[..., :3].mean(axis=2).round()
    return np.array(pixels, dtype=np.uint8, order="C")


def read_image(source: Source) -> Image:
    return to_grey(_pixels(source))


def read_mask(source: Source) -> Image:
    """1 where the image has any value but 0."""
    return np.asarray(np.atleast_3d(_pixels(source)).any(axis=2), np.uint8)
