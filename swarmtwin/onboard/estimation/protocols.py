"""What an estimator is given, and what it returns.

The level frame has its origin in the UAV, z up and x along its heading.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

from swarmtwin.foundations.arrays import Record, Records, layout
from swarmtwin.scenario.onboard import BeliefErrors

# What a UAV measures of itself. It has no position and no compass.
OWN = layout(
    velocity_mps=("f8", 3),  # in the level frame
    turn_rate_rps="f8",
    turned_rad="f8",  # the turn rate's integral since power-on
    roll_rad="f8",
    pitch_rad="f8",
    height_m="f8",
)
Own = Record
# One lit track in one frame.
SIGHTING = layout(
    time_s="f8",
    frame="i8",
    serial="i8",
    camera="i4",
    slot="i4",  # under `max_tracks`: a place for this camera's track in an array
    id="i4",  # or -1
    row="f8",
    column="f8",
    ray=("f8", 3),  # a unit vector in the body frame
    level_ray=("f8", 3),  # the same in the level frame of the moment of the estimate
    level_origin_m=("f8", 3),  # where the camera is in that frame
)
NEIGHBOUR = layout(
    uav="i4",
    markers="i4",  # how many its latest measurement had
    position_m=("f8", 3),
    covariance_m2=("f8", (3, 3)),
    velocity_mps=("f8", 3),  # its own over the ground, along the axes of the level frame
    heading_rad="f8",
    heading_sigma_rad="f8",
    heading_ambiguity_rad="f8",  # the heading may be off by any multiple of this; 2π if it is unambiguous
    age_s="f8",  # since it was last seen
    range_known="?",
)
Neighbour = Record
MARKER = layout(position_m=("f8", 3), uav="i4", id="i4", first_led="i4", end_led="i4")
# One UAV's stretch of the markers. A turn by `ambiguity_rad` leaves their pattern as it is.
PATTERN = layout(first="i4", end="i4", radius_m="f8", ambiguity_rad="f8")
# Where the shape would have a UAV, as this one sees it, and until when that may be expected.
EXPECTED = layout(
    range_m="f4",
    range_sigma_m="f4",  # from changes of the shape, and from starting off its place
    range_until_s="f4",
    heading_rad="f4",  # less the one that this UAV had at power-on,
    turns_with_observer="?",  # or has now
    heading_until_s="f4",
)

OwnState = Records  # one row of OWN
Sightings = Records
Neighbours = Records
Markers = Records
Patterns = Records


class Layouts(NamedTuple):
    """Who blinks which ID on which arm, as the swarm believes it."""

    markers: Markers
    patterns: Patterns  # one for each UAV
    leds: Records  # of RADIATOR


@dataclass(frozen=True, eq=False)
class EstimatorSetup:
    """All that an estimator may know."""

    uav: int
    layouts: Layouts
    cameras: int
    max_tracks: int  # in each camera
    pixel_rad: float  # the angle of a pixel on the optical axis
    spot_sigma_px: float  # the error of the detector's centres
    sensitivity: float  # a marker of I mW/sr is detected out to about √(I · this) metres
    errors: BeliefErrors  # their sizes, never their values
    options: Mapping[str, Any]
    expected: Records | None = None  # a row of EXPECTED for each UAV, where the swarm is set out in a shape


@runtime_checkable
class Estimator(Protocol):
    """Turns one UAV's tracks into its neighbours."""

    def estimate(self, time_s: float, own: OwnState, sightings: Sightings) -> Neighbours:
        """`sightings` are those since the last call, in order of time. Return a row for each neighbour.

        A list of mappings will do. Each needs `uav`, `position_m` and `covariance_m2`.
        """
