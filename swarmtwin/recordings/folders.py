"""A folder of images, a pattern of names or a TIFF stack as a recording."""

import glob
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.files.headers import UNITS, epoch_unit
from swarmtwin.files.images import opened_image, pixels_of
from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.errors import InputError
from swarmtwin.recordings.recording import Footage, Warn

_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".tif", ".tiff"}
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_LEAST_SERIES = 3  # fewer files with a name of their own are strays
_MOST_CAMERAS = 8


def image_footage(path: Path, warn: Warn) -> Footage:
    """A single image is a recording too."""
    files = sorted(_one_series(path, _image_files(path), warn), key=_natural_order)
    pages, sizes = [], {}
    for file in files:
        with opened_image(file, str(file)) as image:
            pages.append(image.n_frames if image.format == "TIFF" else 1)  # type: ignore[attr-defined]
            sizes[file] = image.size
    usual = Counter(sizes.values()).most_common(1)[0][0]
    for file in (file for file in files if sizes[file] != usual):
        raise InputError(
            f"{file} is {sizes[file][0]}×{sizes[file][1]} pixels, but the other images are {usual[0]}×{usual[1]}. "
            "Move it away."
        )

    def frames() -> Iterator[np.ndarray]:
        for file, count in zip(files, pages, strict=True):
            with opened_image(file, str(file)) as image:
                for page in range(count):
                    image.seek(page)
                    yield pixels_of(image)

    counter, stamps_s = _numbers_in_names(files) if sum(pages) == len(files) else (None, {})
    counter = np.arange(sum(pages), dtype=float) if counter is None else counter
    return Footage(frames, stamps_s, counter, True, is_jpeg=files[0].suffix.lower() in (".jpg", ".jpeg"))


def _image_files(path: Path) -> list[Path]:
    if path.is_file() or not (path.is_dir() or glob.has_magic(path.name)):
        return [path] if path.is_file() else [Path(Source.read(path).name)]
    listed = path.glob("*") if path.is_dir() else path.parent.glob(path.name)
    files = [file for file in listed if file.suffix.lower() in _SUFFIXES and not file.name.startswith(".")]
    if not files:
        raise InputError(f"{path} holds no images. Name a folder of PNG or JPEG files, a table of spots, or a ROS bag.")
    return files


def _one_series(path: Path, files: list[Path], warn: Warn) -> list[Path]:
    """The files whose names differ only in their numbers."""
    groups = defaultdict(list)
    for file in sorted(files):
        groups[_NUMBER.sub("*", file.name)].append(file)
    series = {pattern: group for pattern, group in groups.items() if len(group) >= _LEAST_SERIES}
    if not series:
        return files
    patterns = list(series) if len(series) > 1 else _cameras_among(*series.values())
    if len(patterns) > 1:
        raise InputError(
            f"{path} holds {len(patterns)} series of images, such as {patterns[0]} and {patterns[1]}. "
            f"Name one, in quotes: '{files[0].parent / patterns[0]}'"
        )
    (kept,) = series.values()
    if strays := sorted({*files} - {*kept}):
        more = f" and {len(strays) - 1} more" if len(strays) > 1 else ""
        warn(f"{path}: left out {strays[0].name}{more}, since the frames are named {next(iter(series))}.")
    return kept


def _cameras_among(files: list[Path]) -> list[str]:
    """A number in the names that takes a few values, with the same frames under each, counts cameras."""
    numbers = [_NUMBER.findall(file.name) for file in files]
    between = _NUMBER.split(files[0].name)
    for place in range(len(numbers[0]) if len(numbers[0]) > 1 else 0):
        values = sorted({each[place] for each in numbers})
        others = {(*each[:place], *each[place + 1 :]) for each in numbers}
        few = 1 < len(values) <= min(_MOST_CAMERAS, len(others) - 1)
        named = re.search(r"(cam|camera)[_-]?$", between[place].lower())
        if few and (named or len(files) >= 0.9 * len(values) * len(others)):
            return ["*".join(between[: place + 1]) + value + "*".join(between[place + 1 :]) for value in values]
    return []


def _numbers_in_names(files: list[Path]) -> tuple[FloatArray | None, dict[str, FloatArray]]:
    """The one number that changes from name to name: a counter, or a stamp if it has decimals or is a date."""
    numbers = [_NUMBER.findall(file.stem) for file in files]
    if len({_NUMBER.sub("*", file.name) for file in files}) > 1:
        return None, {}
    changing = [texts for texts in zip(*numbers, strict=True) if len(set(texts)) > 1]
    if len(changing) != 1:
        return None, {}
    first = Decimal(changing[0][0])
    values = np.array([float(Decimal(text) - first) for text in changing[0]])
    unit = epoch_unit(float(first)) or ("s" if any("." in text for text in changing[0]) else None)
    return (None, {"the stamps in the names": values * UNITS["time"][unit]}) if unit else (values, {})


def _natural_order(path: Path) -> list[Any]:
    """Frame 9 comes before frame 10, and 0.0167 before 0.05."""
    parts = re.split(f"({_NUMBER.pattern})", path.name.lower())
    return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)]
