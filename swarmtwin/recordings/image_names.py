"""What the names of a series of images say: a count of the frames, their times, or both."""

import re
from decimal import Decimal
from pathlib import Path

import numpy as np

from swarmtwin.files.headers import UNITS, epoch_unit
from swarmtwin.foundations.arrays import FloatArray

NUMBER = re.compile(r"(?:(?<=cam)|(?<=camera))[0-9]+|[0-9]+(?:\.[0-9]+)?")

_LABEL = "the stamps in the names"
_DAY_S = 86_400
_DATE = r"(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d[-_T ]{0,2}"
_CLOCK = re.compile(
    rf"(?<!\d)(?:{_DATE}|(?=\d\d[-:_]\d\d[-:_]\d\d\D))([0-2]\d)[-:_.]?([0-5]\d)[-:_.]?([0-5]\d)[-_.,]?(\d+)"
)


def numbers_in_names(files: list[Path]) -> tuple[FloatArray | None, dict[str, FloatArray]]:
    """A counter, if there is one, and the stamps. The files are in order."""
    if len({NUMBER.sub("*", file.name) for file in files}) > 1:
        return None, {}
    if (times_s := _times_of_day_s(files)) is not None:
        return None, {_LABEL: times_s}
    counter, stamps_s = None, {}
    for texts in _changing_numbers(files):
        first = Decimal(texts[0])
        values = np.array([float(Decimal(text) - first) for text in texts])
        unit = epoch_unit(float(first)) or ("s" if any("." in text for text in texts) else None)
        if (counts := _count_after_a_dot(texts)) is not None:
            counter = counts
        elif unit and (_LABEL not in stamps_s or (np.diff(values) > 0).all()):
            stamps_s[_LABEL] = values * UNITS["time"][unit]
        elif counter is None and (np.diff(values) > 0).all():
            counter = values
    return counter, stamps_s


def _changing_numbers(files: list[Path]) -> list[tuple[str, ...]]:
    """Seconds since 1970 that are followed by their nanoseconds are one number."""
    stems = [re.sub(r"(?<!\d)([1-3]\d{9})[-_](\d{9})(?!\d)", r"\1.\2", file.stem) for file in files]
    numbers = [NUMBER.findall(stem) for stem in stems]
    if len({*map(len, numbers)}) > 1:
        numbers = [NUMBER.findall(file.stem) for file in files]
    return [texts for texts in zip(*numbers, strict=True) if len(set(texts)) > 1]


def _count_after_a_dot(texts: tuple[str, ...]) -> FloatArray | None:
    """In `run2.0001`, `run2.0002` and so on, seconds would mean a camera of 1 kHz or more."""
    wholes, _, decimals = zip(*(text.partition(".") for text in texts), strict=True)
    if len({*wholes}) > 1 or min(map(len, decimals)) < 3 or len({*map(len, decimals)}) > 1:
        return None
    counts = np.array(decimals, float)
    return counts - counts[0] if np.median(np.diff(counts)) == 1 else None


def _times_of_day_s(files: list[Path]) -> FloatArray | None:
    found = [match.groups() for file in files if (match := _CLOCK.search(file.stem))]
    if len(found) < len(files) or len({each[:3] for each in found}) == 1 == len({each[3] for each in found}):
        return None
    hours, minutes, seconds, last = np.array(found, float).T
    if len(last) > 1 and np.median(np.diff(last)) == 1:  # a counter after the time, and no fraction of it
        return None
    digits = max(len(each[3]) for each in found)
    times_s = 3600 * hours + 60 * minutes + seconds + last / 10.0**digits
    return np.unwrap(times_s - times_s[0], period=_DAY_S)
