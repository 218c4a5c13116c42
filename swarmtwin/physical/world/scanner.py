"""The rays of a planar scanner, which is fixed to a UAV's body and tilts with it."""

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, Records
from swarmtwin.foundations.compiled import direct_in_place
from swarmtwin.foundations.geometry import add, axes_of, dot, norm, out_of, scale, store, subtract, vector
from swarmtwin.physical.world.flight import Flight
from swarmtwin.physical.world.solids import MESH, Bounds, distance_to_bound, pierces, stretch_within

_PADDING_M = 0.05  # more than PyBullet adds to any shape


class Scanner:
    """PyBullet casts the rays that come near a mesh or a UAV, or all if the scanner is `plain`.

    Any other ray can meet only boxes, cylinders and spheres, and a formula gives that hit a hundred times as fast.
    """

    def __init__(self, flight: Flight, radii_m: FloatArray, rays: int, range_m: float, plain: bool) -> None:
        angles = 2 * np.pi * np.arange(rays) / rays
        self.directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(rays)])  # in the body frame
        self.world_directions = np.zeros((rays, 3))  # those of the latest scan
        self._flight, self._radii_m, self._range_m, self._plain = flight, radii_m, float(range_m), plain

    def ranges_m(self, uav: int) -> FloatArray:
        """Return each ray's true range at the flight's latest step, or infinity where it hits nothing."""
        flight, least_m = self._flight, min(self._radii_m[uav], self._range_m / 2)
        ranges_m, is_cast = np.full(len(self.directions), np.inf), np.full(len(self.directions), self._plain)
        rays = self.directions, self.world_directions, ranges_m, is_cast
        _trace(uav, (flight.poses[1], self._radii_m, flight.fixed), least_m, self._range_m, rays)
        if len(directions := self.world_directions[is_cast]):
            centre_m = flight.poses["position"][1, uav]
            ends_m = centre_m + least_m * directions, centre_m + self._range_m * directions
            ranges_m[is_cast] = least_m + flight.bullet.shares_until_hit(*ends_m) * (self._range_m - least_m)
        return ranges_m


@direct_in_place
def _trace(
    uav: int,
    bodies: tuple[Records, FloatArray, Bounds],
    least_m: float,
    range_m: float,
    rays: tuple[FloatArray, FloatArray, FloatArray, BoolArray],
) -> None:
    """Turn the rays into the world frame, find their hits on primitives, and mark those that PyBullet must cast."""
    poses, radii_m, fixed = bodies
    directions, world_directions, ranges_m, is_cast = rays
    centre, axes = vector(poses[uav].position), axes_of(poses[uav].attitude)
    for ray in range(len(directions)):
        store(world_directions[ray], out_of(axes, vector(directions[ray])))
    for solid in range(len(fixed)):
        bound = fixed[solid]
        for ray in range(len(directions) * (distance_to_bound(bound, centre) < range_m + _PADDING_M)):
            way = scale(vector(world_directions[ray]), range_m)
            if bound.shape == MESH:
                is_cast[ray] |= pierces(bound, centre, way, _PADDING_M)
            else:
                enter, leave = stretch_within(bound, centre, way, 0.0)
                if least_m / range_m <= enter <= leave:
                    ranges_m[ray] = min(ranges_m[ray], enter * range_m)
    for other in range(len(poses)):
        back, radius_m = subtract(centre, vector(poses[other].position)), radii_m[other] + _PADDING_M
        for ray in range(len(directions) * (other != uav and norm(back) < range_m + radius_m)):
            direction = vector(world_directions[ray])
            nearest_m = min(max(-dot(back, direction), 0.0), ranges_m[ray])
            is_cast[ray] |= norm(add(back, scale(direction, nearest_m))) < radius_m
