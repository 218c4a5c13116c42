"""One camera's receiver: detector, tracker and classifier in a row."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.arrays import FloatArray, Image, IntArray, Records
from swarmtwin.receiver.protocols import Setup, SparseNeeds
from swarmtwin.receiver.streams import STREAM, conclude, extend
from swarmtwin.scenario.schema import Receiver as ReceiverSettings
from swarmtwin.signals.dictionary import Dictionary

_MIN_PATIENCE = 4  # sequences


class Stages(NamedTuple):
    """What builds each stage from a `Setup`."""

    detector: Any
    tracker: Any
    classifier: Any

    @property
    def sparse_needs(self) -> SparseNeeds:
        return getattr(self.detector, "sparse_needs", SparseNeeds())

    @property
    def gives_windows(self) -> bool:
        """Whether the tracker now and then gives whole windows of bits, in place of a bit in each frame."""
        return getattr(self.tracker, "gives_windows", False)


def setup_of(settings: ReceiverSettings, on_air: Dictionary, frame_rate_hz: float) -> Setup:
    return Setup(on_air, frame_rate_hz, **settings.model_dump(exclude={*Stages._fields, "preset", "ignore_own_ids"}))


class Receiver:
    def __init__(self, stages: Stages, setup: Setup, ignored_ids: Sequence[int] = ()) -> None:
        self._detector, self._tracker, self._classifier = (stage(setup) for stage in stages)
        self.needs_full_image = not hasattr(self._detector, "detect_sparse")
        self._classify = self._classify_windows if stages.gives_windows else self._classifier.classify
        self._length, self._window = setup.dictionary.length, setup.window
        self._patience = max(setup.patience_frames, _MIN_PATIENCE * self._length)
        self._ignored = np.array(ignored_ids, np.int64)
        self._taken = np.zeros(setup.max_tracks, np.bool_)
        # Arrays of records that a kernel returns are slow to hand to the next, so these two take turns.
        self._current, self._spare = np.zeros((2, setup.max_tracks), STREAM)
        self.spots: FloatArray = np.empty((0, 2))
        self.streams: Records = np.empty(0, STREAM)

    def receive(self, time_s: float, image: Image, bright: IntArray | None = None) -> None:
        """Take one frame, and leave the outcome in `spots` and `streams`, which last until the next but one.

        With `bright`, the flat indices of the pixels above the threshold, the image may be sparse.
        """
        if bright is None or self.needs_full_image:
            self.follow(time_s, self._detector.detect(image))
        else:
            self.follow(time_s, self._detector.detect_sparse(image, bright))

    def follow(self, time_s: float, spots: FloatArray) -> None:
        """The same for a frame whose spots are already known."""
        self.spots = spots
        serial, position, lit = self._tracker.update(time_s, spots)
        streams = self._spare[: len(serial)]
        extend(self.streams, serial, position, lit, self._taken, streams)
        self.streams, self._current, self._spare = streams, self._spare, self._current
        if conclude(streams, self._classify(streams), self._ignored, self._length, self._patience):
            self._tracker.drop(streams["serial"][streams["unmatched"] >= self._patience])

    def _classify_windows(self, streams: Records) -> IntArray:
        """The classifier reads each window bit by bit, as a track of its own. Between windows its outputs hold."""
        windows = self._tracker.windows
        if windows is None or not len(windows):
            return streams["id"].astype(np.int64)
        replayed = streams.copy()
        for age in range(1, self._window + 1):
            replayed["bits"], replayed["age"] = windows >> (self._window - age), age
            ids = self._classifier.classify(replayed)
        return np.where(windows > 0, ids, -1)
