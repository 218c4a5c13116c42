"""A UAV's receiver: detector, tracker and classifier in a row, for all its cameras at once."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Image
from swarmtwin.hardware.images import Images, images_of
from swarmtwin.onboard.plugins import class_of
from swarmtwin.onboard.receiver.buffers import blank_spots, spots_of_one
from swarmtwin.onboard.receiver.each_camera import EachClassifier, EachDetector, EachTracker, WindowClassifier
from swarmtwin.onboard.receiver.histories import blank_histories, conclude, extend_all
from swarmtwin.onboard.receiver.protocols import Setup, SparseNeeds
from swarmtwin.scenario.schema import Receiver as ReceiverSettings
from swarmtwin.signals.dictionary import Dictionary

_MIN_PATIENCE = 4  # sequences


class Stages(NamedTuple):
    """What builds each stage from a `Setup`."""

    detector: Any
    tracker: Any
    classifier: Any

    @property
    def gives_windows(self) -> bool:
        """Whether the tracker now and then gives whole windows of bits, in place of a bit in each frame."""
        return getattr(self.tracker, "gives_windows", False)

    def classifier_declares(self, quality: Literal["bears_drops", "takes_max_errors", "needs_exact_bits"]) -> bool:
        """Whether the classifier's class states this. Scoring needs it to say which flaw in the bits is to blame."""
        return bool(getattr(class_of(self.classifier), quality, False))


def setup_of(settings: ReceiverSettings, on_air: Dictionary, frame_rate_hz: float) -> Setup:
    return Setup(on_air, frame_rate_hz, **settings.model_dump(exclude={*Stages._fields, "preset", "ignore_own_ids"}))


def sparse_needs_of(detector: Any, threshold: int, contrast: int) -> SparseNeeds:
    """A plug-in is given full images, so it needs nothing."""
    if hasattr(detector, "sparse_needs"):
        return detector.sparse_needs(threshold, contrast)
    return SparseNeeds(threshold, 0, 0)


def patience_of(asked_frames: int, length: int) -> int:
    """The frames after which a track without an ID is freed."""
    return max(asked_frames, _MIN_PATIENCE * length)


class Receiver:
    """The cameras share no tracks. What it makes of a frame lasts in `spots` and `histories` until the next."""

    def __init__(self, stages: Stages, setup: Setup, cameras: int = 1, ignored_ids: Sequence[int] = ()) -> None:
        def for_all(stage: Any, method: str, each: type) -> Any:
            return stage(setup, cameras) if hasattr(stage, method) else each(stage, setup, cameras)

        self.needs_full_images = not hasattr(stages.detector, "detect_all")
        self._least_bright = sparse_needs_of(stages.detector, setup.threshold, setup.contrast).threshold + 1
        self._detector = for_all(stages.detector, "detect_all", EachDetector)
        self._tracker = for_all(stages.tracker, "update_all", EachTracker)
        if stages.gives_windows:
            self._classifier: Any = WindowClassifier(stages.classifier, setup, self._tracker.trackers)
        else:
            self._classifier = for_all(stages.classifier, "classify_all", EachClassifier)
        self._length, self._ignored = setup.dictionary.length, np.array(ignored_ids, np.int64)
        self._patience = patience_of(setup.patience_frames, self._length)
        self._frame_rate_hz = float(setup.frame_rate_hz)
        self.spots = blank_spots(cameras)
        self.histories = blank_histories(self.spots.delivered, setup.max_tracks)

    def receive(self, time_s: float, images: Images, bright: int) -> None:
        """Take a frame of each camera that `spots.delivered` marks. They have `bright` pixels above the threshold."""
        self.spots = self._detector.detect_all(images, self.spots.with_room(bright))
        self._follow(time_s)

    def receive_image(self, time_s: float, image: Image) -> None:
        """The same for a receiver of one camera, and a full image."""
        images = images_of(image, self._least_bright)
        self.receive(time_s, images, images.bright.size)

    def receive_spots(self, time_s: float, spots: FloatArray) -> None:
        """And for a frame whose spots are already known."""
        self.spots = spots_of_one(spots)
        self._follow(time_s)

    def _follow(self, time_s: float) -> None:
        histories = self.histories
        extend_all(histories, self._tracker.update_all(time_s, self.spots), float(time_s), self._frame_rate_hz)
        self._classifier.classify_all(histories)
        if conclude(histories, self._ignored, self._length, self._patience):
            self._drop_unmatched()

    def _drop_unmatched(self) -> None:
        for camera in self.spots.delivered.nonzero()[0].tolist():
            histories = self.histories.of(camera)
            if len(serials := histories["serial"][histories["unmatched"] >= self._patience]):
                self._tracker.drop_from(camera, serials)
