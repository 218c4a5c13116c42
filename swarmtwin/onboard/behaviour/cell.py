"""The part of a disc around the UAV that it may fly to, and that part's weighted centroid.

The cell is convex, so each of a fan of level rays crosses it in one stretch. Half-planes and discs cut those stretches.
"""

import math
from typing import Annotated

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import called, inlined
from swarmtwin.foundations.geometry import Vector, dot, norm
from swarmtwin.foundations.records import Fields

_RAYS = 72
_SAMPLES = 8  # along each stretch
NOWHERE = math.nan, math.nan, 0.0


class Cell(Fields):
    rays: Annotated[FloatArray, "f8", (_RAYS, 2)]  # unit vectors
    near_m: Annotated[FloatArray, "f8", _RAYS]  # where each ray enters the cell,
    far_m: Annotated[FloatArray, "f8", _RAYS]  # and where it leaves


@inlined
def _ray(cell: Cell, index: int) -> Vector:
    return cell.rays[index, 0], cell.rays[index, 1], 0.0


@inlined
def reset_cell(cell: Cell, radius_m: float) -> None:
    for index in range(_RAYS):
        angle = 2 * math.pi * index / _RAYS
        cell.rays[index, 0], cell.rays[index, 1] = math.cos(angle), math.sin(angle)
        cell.near_m[index], cell.far_m[index] = 0.0, radius_m


@inlined
def cut_beyond(cell: Cell, towards: Vector, limit_m: float) -> None:
    """Drop what lies farther than `limit_m` in the direction `towards`. The limit may be below 0."""
    for index in range(_RAYS):
        slope = dot(_ray(cell, index), towards)
        if slope >= 0:
            cell.far_m[index] = min(cell.far_m[index], limit_m / max(slope, 1e-9))
        else:
            cell.near_m[index] = max(cell.near_m[index], limit_m / slope)


@inlined
def cut_outside(cell: Cell, centre: Vector, radius_m: float) -> None:
    """Drop what is farther than `radius_m` from a level point."""
    for index in range(_RAYS):
        middle_m = dot(_ray(cell, index), centre)
        half_m = math.sqrt(max(radius_m**2 - dot(centre, centre) + middle_m**2, 0.0))
        cell.near_m[index] = max(cell.near_m[index], middle_m - half_m)
        cell.far_m[index] = min(cell.far_m[index], middle_m + half_m)


@called
def centroid_of(cell: Cell, goal: Vector, spread_m: float) -> Vector:
    """Return the centroid under the weight e^(−distance to the goal / spread), or NOWHERE if the cell is empty."""
    x = y = total = 0.0
    for index in range(_RAYS):
        step_m = (cell.far_m[index] - cell.near_m[index]) / _SAMPLES
        for sample in range(_SAMPLES if step_m > 0 else 0):
            range_m = cell.near_m[index] + (sample + 0.5) * step_m
            place_x, place_y = range_m * cell.rays[index, 0], range_m * cell.rays[index, 1]
            gain_m = norm(goal) - math.sqrt((place_x - goal[0]) ** 2 + (place_y - goal[1]) ** 2)
            weight = range_m * step_m * math.exp(gain_m / spread_m)
            x, y, total = x + weight * place_x, y + weight * place_y, total + weight
    return (x / total, y / total, 0.0) if total > 0 else NOWHERE


@inlined
def depth_of(cell: Cell, point: Vector) -> float:
    """Return how far a point within the cell is from its edge."""
    least_m2 = math.inf
    for index in range(_RAYS):
        for range_m in (cell.near_m[index], cell.far_m[index]):
            if range_m > 0 and cell.near_m[index] < cell.far_m[index]:
                apart_m2 = range_m**2 - 2 * range_m * dot(_ray(cell, index), point) + dot(point, point)
                least_m2 = min(least_m2, apart_m2)
    return math.sqrt(max(least_m2, 0.0))
