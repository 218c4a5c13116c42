"""A folder of images as a recording."""

import re
from collections.abc import Iterator
from pathlib import Path

from swarmtwin.arrays import Image
from swarmtwin.errors import InputError
from swarmtwin.files.images import read_image
from swarmtwin.files.source import Source

_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".tif", ".tiff"}


def folder_frames(path: Path, rate_hz: float) -> Iterator[tuple[float, Image]]:
    """Times and images, in natural order: frame 9 comes before frame 10. A single image is a recording too."""
    files = [path]
    if path.is_dir():
        files = [file for file in path.glob("*") if file.suffix.lower() in _SUFFIXES and not file.name.startswith(".")]
    if not files:
        raise InputError(f"{path} holds no images. Name a folder of PNG or JPEG files, or a ROS bag.")
    for index, file in enumerate(sorted(files, key=_natural_order)):
        yield index / rate_hz, read_image(Source.read(file))


def _natural_order(path: Path) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", path.name.lower()))]
