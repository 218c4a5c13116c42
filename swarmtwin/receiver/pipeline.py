"""One camera's receiver: detector, tracker and classifier in a row."""

from typing import Any, NamedTuple

import numpy as np

from swarmtwin.arrays import FloatArray, Image, IntArray, Records
from swarmtwin.receiver.protocols import Setup
from swarmtwin.receiver.streams import STREAM, conclude, extend
from swarmtwin.scenario.schema import Receiver as ReceiverSettings
from swarmtwin.signals.dictionary import Dictionary

_MIN_PATIENCE = 4  # sequences


class Stages(NamedTuple):
    """What builds each stage from a `Setup`."""

    detector: Any
    tracker: Any
    classifier: Any


def setup_of(settings: ReceiverSettings, on_air: Dictionary, frame_rate_hz: float) -> Setup:
    return Setup(on_air, frame_rate_hz, **settings.model_dump(exclude=set(Stages._fields)))


class Receiver:
    def __init__(self, stages: Stages, setup: Setup) -> None:
        self._detector, self._tracker, self._classifier = (stage(setup) for stage in stages)
        self.needs_full_image = not hasattr(self._detector, "detect_sparse")
        self._length = setup.dictionary.length
        self._patience = max(setup.patience_frames, _MIN_PATIENCE * self._length)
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
            self.spots = self._detector.detect(image)
        else:
            self.spots = self._detector.detect_sparse(image, bright)
        serial, position, lit = self._tracker.update(time_s, self.spots)
        streams = self._spare[: len(serial)]
        extend(self.streams, serial, position, lit, self._taken, streams)
        self.streams, self._current, self._spare = streams, self._spare, self._current
        if conclude(streams, self._classifier.classify(streams), self._length, self._patience):
            self._tracker.drop(streams["serial"][streams["unmatched"] >= self._patience])
