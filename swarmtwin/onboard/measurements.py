"""What a UAV's sensors hand to its navigator. A measurement does not say how it was made."""

from typing import NamedTuple

from swarmtwin.onboard.estimation.sightings import CameraTracks


class TrackedFrame(NamedTuple):
    """The receiver's tracks in all of a UAV's cameras, after one frame."""

    time_s: float  # the middle of the exposure
    frame: int
    tracks: CameraTracks


Measurement = TrackedFrame
