"""What a UAV's sensors hand to its navigator. A measurement does not say how it was made."""

from typing import NamedTuple

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.onboard.estimation.sightings import CameraTracks


class TrackedFrame(NamedTuple):
    """The receiver's tracks in all of a UAV's cameras, after one frame."""

    time_s: float  # the middle of the exposure
    frame: int
    tracks: CameraTracks


class Scan(NamedTuple):
    time_s: float
    hits_m: FloatArray  # (n, 3), in the body frame


class Range(NamedTuple):
    """The distance to another UAV. Its fields are those of a row of `Vehicle.ranges`."""

    time_s: float
    uav: int
    range_m: float
    sigma_m: float
    bias_m: float


Measurement = TrackedFrame | Scan | Range
