"""Other coordinates as metres east, north and up."""

from typing import TypeVar

import numpy as np

from swarmtwin.foundations.arrays import FloatArray

Attitudes = TypeVar("Attitudes", bound=FloatArray | None)

MAX_COORDINATE_M = 50_000  # how far the flat world reaches

# Of WGS 84.
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def east_and_north_m(degrees: FloatArray, origin_deg: FloatArray) -> FloatArray:
    """(n, 2) latitudes and longitudes, seen in the plane that touches the ellipsoid at the origin."""
    latitude, longitude = np.radians(origin_deg)
    east = [-np.sin(longitude), np.cos(longitude), 0]
    north = [-np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude)]
    return (_from_earths_centre_m(degrees) - _from_earths_centre_m(origin_deg[None])) @ np.transpose([east, north])


def from_ned(position_m: FloatArray, attitude: Attitudes) -> tuple[FloatArray, Attitudes]:
    """Convert north-east-down and a forward-right-down body, as in PX4, to east-north-up and forward-left-up."""
    if attitude is not None:
        x, y, z, w = attitude.T
        attitude = np.column_stack([x + y, x - y, w - z, w + z]) / 2**0.5
    return position_m[:, [1, 0, 2]] * [1, 1, -1], attitude


def _from_earths_centre_m(degrees: FloatArray) -> FloatArray:
    latitude, longitude = np.radians(degrees).T
    normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis_m, along_axis_m = normal_m * np.cos(latitude), normal_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis_m * np.cos(longitude), from_axis_m * np.sin(longitude), along_axis_m])
