"""Reading image files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import PIL.Image

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import Image
from swarmtwin.foundations.errors import InputError

MAX_SIDE_PX = 8192


@contextmanager
def opened_image(file: Path | io.BytesIO, name: str) -> Iterator[PIL.Image.Image]:
    try:
        with warnings.catch_warnings(action="ignore"):
            image = PIL.Image.open(file)
        with image:
            if max(image.size) > MAX_SIDE_PX:
                raise InputError(f"{name} is over the limit of {MAX_SIDE_PX} pixels a side. Scale it down.")
            yield image
    except (OSError, ValueError, SyntaxError, EOFError, PIL.Image.DecompressionBombError):
        raise InputError(f"{name} is not a readable image. Save it again as PNG or JPEG.") from None


def pixels_of(image: PIL.Image.Image) -> np.ndarray:
    """(rows, columns) for a grey image, in its own depth, and (rows, columns, 3) for any other."""
    with warnings.catch_warnings(action="ignore"):
        return np.array(image if image.mode in ("L", "F") or image.mode.startswith("I") else image.convert("RGB"))


def read_pixels(source: Source) -> np.ndarray:
    with opened_image(io.BytesIO(source.data), source.name) as image:
        return pixels_of(image)


def to_grey(pixels: np.ndarray, bits: int) -> Image:
    """Colour becomes the mean of its channels. Of pixels wider than a byte, the upper 8 of `bits` are kept."""
    if pixels.dtype.itemsize > 1:
        pixels = (pixels >> bits - 8).clip(0, 255)
    if pixels.ndim == 3:
        pixels = pixels[..., :3].mean(axis=2).round()
    return np.array(pixels, dtype=np.uint8, order="C")


def read_mask(source: Source) -> Image:
    """1 where the image has any value but 0. A JPEG of black and white rings at its edges, and is cut halfway."""
    levels = np.atleast_3d(read_pixels(source))
    if source.data.startswith(b"\xff\xd8"):
        shares = levels.max(axis=2) / max(levels.max(), 1)
        if (np.minimum(shares, 1 - shares) < 0.15).mean() > 0.9:
            return np.asarray(shares > 0.5, np.uint8)
    return np.asarray(levels.any(axis=2), np.uint8)
