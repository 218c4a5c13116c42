"""Stages that serve one camera, as plug-ins do, made to serve all of a UAV's: each camera gets one of its own."""

from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import IntArray
from swarmtwin.hardware.images import Images
from swarmtwin.onboard.receiver.buffers import Spots, TrackBank, blank_tracks
from swarmtwin.onboard.receiver.histories import HistoryBank
from swarmtwin.onboard.receiver.protocols import Setup


class EachDetector:
    def __init__(self, stage: Any, setup: Setup, cameras: int) -> None:
        self._detectors = [stage(setup) for _ in range(cameras)]

    def detect_all(self, images: Images, spots: Spots) -> Spots:
        for camera, detector in enumerate(self._detectors):
            found = detector.detect(images.image(camera)) if spots.delivered[camera] else np.zeros((0, 2))
            end = spots.ends[camera + 1] = spots.ends[camera] + len(found)
            spots = spots.with_room(end)
            spots.of(camera)[:] = found
        return spots


class EachTracker:
    def __init__(self, stage: Any, setup: Setup, cameras: int) -> None:
        self.trackers = [stage(setup) for _ in range(cameras)]
        self._bank = blank_tracks(cameras, setup.max_tracks)

    def update_all(self, time_s: float, spots: Spots) -> TrackBank:
        serials, positions, lits, counts = self._bank
        for camera, tracker in enumerate(self.trackers):
            if spots.delivered[camera]:
                serial, position, lit = tracker.update(time_s, spots.of(camera))
                count = counts[camera] = len(serial)
                serials[camera, :count], positions[camera, :count], lits[camera, :count] = serial, position, lit
        return self._bank

    def drop_from(self, camera: int, serials: IntArray) -> None:
        self.trackers[camera].drop(serials)


class EachClassifier:
    def __init__(self, stage: Any, setup: Setup, cameras: int) -> None:
        self._classifiers = [stage(setup) for _ in range(cameras)]

    def classify_all(self, bank: HistoryBank) -> None:
        for camera, classifier in enumerate(self._classifiers):
            if bank.delivered[camera]:
                bank.ids[camera, : bank.counts[camera]] = classifier.classify(bank.of(camera))


class WindowClassifier:
    """For a tracker that gives whole windows now and then.

    The classifier reads each window bit by bit, as a track of its own. Between windows its outputs hold.
    """

    def __init__(self, stage: Any, setup: Setup, trackers: list[Any]) -> None:
        self._pairs = [(tracker, stage(setup)) for tracker in trackers]
        self._window = setup.window

    def classify_all(self, bank: HistoryBank) -> None:
        bank.ids[:] = bank.now["id"]
        for camera, (tracker, classifier) in enumerate(self._pairs):
            if bank.delivered[camera] and (windows := tracker.windows) is not None and len(windows):
                replayed = bank.of(camera).copy()
                replayed["dropped"] = 0
                for age in range(1, self._window + 1):
                    replayed["bits"], replayed["age"] = windows >> (self._window - age), age
                    ids = classifier.classify(replayed)
                bank.ids[camera, : len(windows)] = np.where(windows > 0, ids, -1)
