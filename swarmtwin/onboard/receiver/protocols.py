"""The three stages of a receiver. A plug-in is a plain class with one of these methods, built from a `Setup`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

from swarmtwin.foundations.arrays import BoolArray, FloatArray, Image, IntArray, Records
from swarmtwin.scenario.schema import Receiver
from swarmtwin.signals.dictionary import Dictionary

_KEYS = Receiver.model_fields


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a stage may know. The defaults and meanings are those of the scenario's `receiver` section."""

    dictionary: Dictionary  # as blinked: one value for each frame, so Manchester code is already applied
    frame_rate_hz: float = 60.0  # nominal
    threshold: int = _KEYS["threshold"].default
    contrast: int = _KEYS["contrast"].default
    max_errors: int | None = _KEYS["max_errors"].default
    max_tracks: int = _KEYS["max_tracks"].default
    max_dark_frames: int = _KEYS["max_dark_frames"].default
    patience_frames: int = _KEYS["patience_frames"].default
    options: Mapping[str, Any] = field(default_factory=dict)
    window_frames: int | None = None

    @property
    def window(self) -> int:
        """The frames that are read together: `window_frames`, but at least a sequence."""
        return max(self.window_frames or 0, self.dictionary.length)


class SparseNeeds(NamedTuple):
    """What a built-in detector reads of a sparse frame."""

    threshold: int  # a pixel above this is bright
    context_px: int  # how far around a bright pixel it reads
    contrast: int  # by how much a spot must stand out at least


class Tracks(NamedTuple):
    """The living tracks of one camera, lit or not."""

    serial: IntArray  # (n,): names a track for its life, and is never used again
    position: FloatArray  # (n, 2): row and column; a prediction while the track is dark
    lit: BoolArray  # (n,): whether the track has a spot in this frame


@runtime_checkable
class Detector(Protocol):
    """Finds the markers in an image."""

    def detect(self, image: Image) -> FloatArray:
        """`image` is (rows, columns) and lasts only for this call. Return (n, 2): row and column, in pixels."""


@runtime_checkable
class Tracker(Protocol):
    """Follows blinking spots from frame to frame in one camera.

    If it also has a method `drop(serials)`, that is called with the tracks that match no sequence.
    """

    def update(self, time_s: float, spots: FloatArray) -> Tracks:
        """Advance by one frame. `spots` is (n, 2): row and column, in pixels."""


@runtime_checkable
class Classifier(Protocol):
    """Names the sequence that each track blinks."""

    def classify(self, histories: Records) -> IntArray:
        """Called once a frame with a row for each track. Return an ID or -1 for each.

        `bits` holds a track's latest bits, the newest lowest, and `age` how many it has had. `serial` names it, and
        `slot`, which is under `max_tracks`, is a place for its state in an array. A slot is new when `age` is 1.
        `dropped` counts the frames that never came just before the newest bit; they have no place in `bits`.
        """
