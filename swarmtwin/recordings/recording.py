"""A recording of any kind: images or spots, frame by frame."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from swarmtwin.files.images import to_grey
from swarmtwin.foundations.arrays import FloatArray, IntArray, Records
from swarmtwin.foundations.errors import Warn as Warn
from swarmtwin.recordings.timeline import Timeline


class Footage(NamedTuple):
    """What a reader finds. `frames` may be called again, and gives pixels as they are stored, or else spots."""

    frames: Callable[[], Iterator[np.ndarray]]
    stamps_s: dict[str, FloatArray]  # the most trusted first, each under what to call it
    counter: FloatArray
    has_images: bool
    recorded_ids: Records | None = None  # of OUTPUT: what the lab's own receiver made of the spots
    recorded_frames: IntArray | None = None  # those that it gave an output for
    is_jpeg: bool = False


class Recording(NamedTuple):
    footage: Footage
    timeline: Timeline
    bit_depth: int

    def frames(self) -> Iterator[tuple[float, np.ndarray]]:
        """Each frame's time, and its 8-bit image or its spots."""
        for time_s, frame in zip(self.timeline.times_s.tolist(), self.footage.frames(), strict=True):
            yield time_s, to_grey(frame, self.bit_depth) if self.footage.has_images else frame
