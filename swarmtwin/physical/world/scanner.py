"""The rays of a planar scanner, which is fixed to a UAV's body and tilts with it."""

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, Records
from swarmtwin.foundations.compiled import direct_in_place
from swarmtwin.foundations.geometry import add, axes_of, dot, norm, out_of, scale, store, subtract, vector
from swarmtwin.physical.world.flight import Flight
from swarmtwin.physical.world.solids import Bounds, distance_to_bound, pierces

_PADDING_M = 0.05  # more than PyBullet adds to any shape


class Scanner:
    """PyBullet casts only the rays that come near some body, unless the scanner is `plain`."""

    def __init__(self, flight: Flight, radii_m: FloatArray, rays: int, range_m: float, plain: bool) -> None:
        angles = 2 * np.pi * np.arange(rays) / rays
        self.directions = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(rays)])  # in the body frame
        self.world_directions = np.zeros((rays, 3))  # those of the latest scan
        self._flight, self._radii_m, self._range_m, self._plain = flight, radii_m, float(range_m), plain

    def ranges_m(self, uav: int) -> FloatArray:
        """Return each ray's true range at the flight's latest step, or infinity where it hits nothing."""
        flight, least_m = self._flight, min(self._radii_m[uav], self._range_m / 2)
        may_hit = np.full(len(self.directions), self._plain)
        bodies = flight.poses[1], self._radii_m, flight.fixed
        _aim(uav, bodies, self._range_m, self.directions, self.world_directions, may_hit)
        centre_m, directions = flight.poses["position"][1, uav], self.world_directions[may_hit]
        shares = flight.bullet.shares_until_hit(centre_m + least_m * directions, centre_m + self._range_m * directions)
        ranges_m = np.full(len(may_hit), np.inf)
        ranges_m[may_hit] = least_m + shares * (self._range_m - least_m)
        return ranges_m


@direct_in_place
def _aim(
    uav: int,
    bodies: tuple[Records, FloatArray, Bounds],
    range_m: float,
    directions: FloatArray,
    world_directions: FloatArray,
    may_hit: BoolArray,
) -> None:
    """Turn the rays into the world frame, and mark those that meet a fixed solid or the sphere around a UAV."""
    poses, radii_m, fixed = bodies
    centre, axes = vector(poses[uav].position), axes_of(poses[uav].attitude)
    for ray in range(len(directions)):
        store(world_directions[ray], out_of(axes, vector(directions[ray])))
    for solid in range(len(fixed)):
        if distance_to_bound(fixed[solid], centre) < range_m + _PADDING_M:
            for ray in range(len(directions)):
                way = scale(vector(world_directions[ray]), range_m)
                may_hit[ray] = may_hit[ray] or pierces(fixed[solid], centre, way, _PADDING_M)
    for other in range(len(poses)):
        back, radius_m = subtract(centre, vector(poses[other].position)), radii_m[other] + _PADDING_M
        if other != uav and norm(back) < range_m + radius_m:
            for ray in range(len(directions)):
                direction = vector(world_directions[ray])
                may_hit[ray] |= norm(add(back, scale(direction, max(-dot(back, direction), 0.0)))) < radius_m
