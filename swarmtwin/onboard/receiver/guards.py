"""Wrappers that check what a user's stage returns, since compiled code follows that would trust it blindly."""

from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Image, IntArray
from swarmtwin.onboard.plugins import blaming, build
from swarmtwin.onboard.receiver.histories import Histories
from swarmtwin.onboard.receiver.protocols import Setup, Tracks


class _Guard:
    def __init__(self, name: str, stage: type, setup: Setup) -> None:
        self._name = name
        self._setup = setup
        with blaming(name, stage.__init__):  # type: ignore[misc]
            self._stage: Any = build(stage, setup)


def _points(values: Any) -> FloatArray:
    points = np.array(values, dtype=float, order="C")
    if points.size and (points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all()):
        raise ValueError("positions must be finite rows and columns of shape (n, 2)")
    return points.reshape(-1, 2)


class GuardedDetector(_Guard):
    def detect(self, image: Image) -> FloatArray:
        with blaming(self._name, self._stage.detect):
            return _points(self._stage.detect(image.copy()))


class GuardedTracker(_Guard):
    def update(self, time_s: float, spots: FloatArray) -> Tracks:
        with blaming(self._name, self._stage.update):
            serial, position, lit = self._stage.update(time_s, spots.copy())
            serial, position, lit = np.array(serial, dtype=np.int64), _points(position), np.array(lit, dtype=np.bool_)
            if not serial.shape == lit.shape == position.shape[:1] or len(np.unique(serial)) != len(serial):
                raise ValueError("update must return one distinct serial, one position and one lit for each track")
        # The pool's bound holds for every tracker: the oldest tracks have the places.
        kept = np.argsort(serial)[: self._setup.max_tracks]
        return Tracks(serial[kept], position[kept], lit[kept])

    def drop(self, serials: IntArray) -> None:
        if hasattr(self._stage, "drop"):
            with blaming(self._name, self._stage.drop):
                self._stage.drop(serials.copy())


class GuardedClassifier(_Guard):
    def classify(self, histories: Histories) -> IntArray:
        with blaming(self._name, self._stage.classify):
            ids = np.array(self._stage.classify(histories.copy()), dtype=np.int64)
            if ids.shape != histories.shape or ((ids < -1) | (ids >= len(self._setup.dictionary))).any():
                raise ValueError("classify must return a row of the dictionary, or -1, for each track")
        return ids
