"""What an estimator is given, and what it returns.

The level frame has its origin in the UAV, z up and x along its heading.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import axes_in, dot, into, unit, vector
from swarmtwin.foundations.records import Fields, Float32, Int32, Matrix3, Rows, Vector3, dtype_of
from swarmtwin.onboard.vehicle import Vehicle
from swarmtwin.scenario.onboard import BeliefErrors


class Own(Fields):
    """What a UAV measures of itself. It has no position and no compass."""

    velocity_mps: Vector3  # in the level frame
    turn_rate_rps: float
    turned_rad: float  # the turn rate's integral since power-on
    roll_rad: float
    pitch_rad: float
    height_m: float


OWN = dtype_of(Own)
OwnState = Rows[Own]  # one row of OWN


class Sighting(Fields):
    """One lit track in one frame."""

    time_s: float
    frame: int
    serial: int
    camera: Int32
    slot: Int32  # under `max_tracks`: a place for this camera's track in an array
    id: Int32  # or -1
    row: float
    column: float
    size_px: float  # its spot's light, counted in white pixels; 0 if the detector gives none
    ray: Vector3  # a unit vector in the body frame
    level_ray: Vector3  # the same in the level frame of the moment of the estimate
    level_origin_m: Vector3  # where the camera is in that frame


SIGHTING = dtype_of(Sighting)
Sightings = Rows[Sighting]


class Neighbour(Fields):
    uav: Int32
    markers: Int32  # how many its latest measurement had
    position_m: Vector3
    covariance_m2: Matrix3
    velocity_mps: Vector3  # its own over the ground, along the axes of the level frame
    heading_rad: float
    heading_sigma_rad: float
    heading_ambiguity_rad: float  # the heading may be off by any multiple of this; 2π if it is unambiguous
    age_s: float  # since it was last seen
    range_known: bool


NEIGHBOUR = dtype_of(Neighbour)
Neighbours = Rows[Neighbour]


@inlined
def range_variance_of(neighbour: Neighbour) -> float:
    """Return the variance of a neighbour's position along the sight line, in m²."""
    towards = unit(vector(neighbour.position_m))
    return dot(towards, into(axes_in(neighbour.covariance_m2), towards))


class Marker(Fields):
    position_m: Vector3
    uav: Int32
    id: Int32
    first_led: Int32
    end_led: Int32


MARKER = dtype_of(Marker)
Markers = Rows[Marker]


class Pattern(Fields):
    """One UAV's stretch of the markers. A turn by `ambiguity_rad` leaves their pattern as it is."""

    first: Int32
    end: Int32
    radius_m: float
    ambiguity_rad: float


PATTERN = dtype_of(Pattern)
Patterns = Rows[Pattern]


class Expected(Fields):
    """Where the shape would have a UAV, as this one sees it, and until when that may be expected."""

    range_m: Float32
    range_sigma_m: Float32  # from changes of the shape, and from starting off its place
    range_until_s: Float32
    heading_rad: Float32  # less the one that this UAV had at power-on,
    turns_with_observer: bool  # or has now
    heading_until_s: Float32


EXPECTED = dtype_of(Expected)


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
    # The `size_px` of a marker that is 1, 2, 4, … times as bright as one that is just detected.
    spot_sizes_px: FloatArray = field(default_factory=lambda: np.zeros(0))
    vehicle: Vehicle = field(default_factory=Vehicle)
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))  # from the seed and the UAV


@runtime_checkable
class Estimator(Protocol):
    """Turns one UAV's tracks into its neighbours."""

    def estimate(self, time_s: float, own: OwnState, sightings: Sightings) -> Neighbours:
        """`sightings` are those since the last call, in order of time. Return a row for each neighbour.

        A list of mappings will do. Each needs `uav`, `position_m` and `covariance_m2`.
        """
