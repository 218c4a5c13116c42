"""A folder of images, a pattern of names, a TIFF stack or an animation as a recording."""

import glob
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.files.images import opened_image, pixels_of
from swarmtwin.files.source import Source
from swarmtwin.foundations.errors import InputError
from swarmtwin.recordings.image_names import NUMBER, numbers_in_names
from swarmtwin.recordings.recording import Footage, Warn

IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".tif", ".tiff"}
_LEAST_SERIES = 3  # fewer files with a name of their own are strays
_MOST_CAMERAS = 8
_GIF_TICK_MS = 10  # a GIF rounds its times to this, so one tick alone is no period
_MOST_REPEATS = 1000


def image_footage(path: Path, warn: Warn) -> Footage:
    """A single image is a recording too."""
    files = sorted(_one_series(path, _image_files(path), warn), key=_natural_order)
    pages, sizes = [], {}
    for file in files:
        with opened_image(file, str(file)) as image:
            pages.append(1 if image.format == "MPO" else getattr(image, "n_frames", 1))  # an MPO adds a preview
            sizes[file] = image.size
    usual = Counter(sizes.values()).most_common(1)[0][0]
    for file in (file for file in files if sizes[file] != usual):
        raise InputError(
            f"{file} is {sizes[file][0]}×{sizes[file][1]} pixels, but the other images are {usual[0]}×{usual[1]}. "
            "Move it away."
        )

    orders: list[Sequence[int]] = [range(count) for count in pages]
    counter, stamps_s = numbers_in_names(files) if sum(pages) == len(files) else (None, {})
    if len(files) == 1 < pages[0] and files[0].suffix.lower() not in (".tif", ".tiff"):
        orders[0], stamps_s = _animation(files[0])

    def frames() -> Iterator[np.ndarray]:
        for file, order in zip(files, orders, strict=True):
            with opened_image(file, str(file)) as image:
                for page in order:
                    image.seek(page)
                    yield pixels_of(image)

    counter = np.arange(sum(map(len, orders)), dtype=float) if counter is None else counter
    return Footage(frames, stamps_s, counter, True, is_jpeg=files[0].suffix.lower() in (".jpg", ".jpeg"))


def _animation(file: Path) -> tuple[list[int], dict[str, np.ndarray]]:
    """The page that each frame shows, and the frames' times. Equal frames are stored as one that is shown longer."""
    shown_ms = []
    with opened_image(file, str(file)) as image:
        for page in range(image.n_frames):  # type: ignore[attr-defined]
            image.seek(page)
            image.load()
            shown_ms.append(image.info.get("duration", 0))
    if not all(shown_ms):
        return list(range(len(shown_ms))), {}
    period_ms = min((each for each in shown_ms if each > _GIF_TICK_MS), default=_GIF_TICK_MS)
    repeats = np.rint(np.divide(shown_ms, period_ms)).clip(1, _MOST_REPEATS).astype(int)
    ends_s = np.repeat(shown_ms / repeats, repeats).cumsum() / 1000
    return np.repeat(range(len(repeats)), repeats).tolist(), {"the animation's times": np.append(0, ends_s[:-1])}


def _image_files(path: Path) -> list[Path]:
    if path.is_file() or not (path.is_dir() or glob.has_magic(path.name)):
        return [path] if path.is_file() else [Path(Source.read(path).name)]
    listed = path.glob("*") if path.is_dir() else path.parent.glob(path.name)
    files = [file for file in listed if file.suffix.lower() in IMAGE_SUFFIXES and not file.name.startswith(".")]
    if not files:
        raise InputError(f"{path} holds no images. Name a folder of PNG or JPEG files, a table of spots, or a ROS bag.")
    return files


def _one_series(path: Path, files: list[Path], warn: Warn) -> list[Path]:
    """The files whose names differ only in their numbers."""
    groups = defaultdict(list)
    for file in sorted(files):
        groups[NUMBER.sub("*", file.name)].append(file)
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
    numbers = [NUMBER.findall(file.name) for file in files]
    between = NUMBER.split(files[0].name)
    for place in range(len(numbers[0]) if len(numbers[0]) > 1 else 0):
        values = sorted({each[place] for each in numbers})
        others = {(*each[:place], *each[place + 1 :]) for each in numbers}
        few = 1 < len(values) <= min(_MOST_CAMERAS, len(others) - 1)
        named = re.search(r"(cam|camera)[_-]?$", between[place].lower())
        if few and (named or len(files) >= 0.9 * len(values) * len(others)):
            return ["*".join(between[: place + 1]) + value + "*".join(between[place + 1 :]) for value in values]
    return []


def _natural_order(path: Path) -> list[Any]:
    """Frame 9 comes before frame 10, and 0.0167 before 0.05."""
    parts = re.split(f"({NUMBER.pattern})", path.name.lower())
    return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)]
