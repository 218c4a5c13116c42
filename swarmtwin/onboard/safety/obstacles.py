"""From a scan to a few upright faces that enclose the free space around the UAV.

The nearest hit gives a face across the way to it, and that face covers every hit behind it. The nearest hit that is
left gives the next. So a trunk or a wall is one face, along which the UAV can slide. A planar scan does not show how
far an obstacle reaches up or down, so each face is taken to be upright and without end.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import direct, inlined
from swarmtwin.foundations.geometry import Vector, add, dot, norm, store, subtract, unit, vector
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.estimation.protocols import Neighbours, OwnState

MAX_FACES = 16
_ROUGHNESS_M = 0.1  # hits that lie this little before a face belong to it; about three times a lidar's noise


class Face(Fields):
    towards: Vector3  # level, and of unit length
    distance_m: float


FACE = dtype_of(Face)
Faces = Rows[Face]


@inlined
def is_obstacle(hit: Vector, height_m: float, neighbours: Neighbours, size_m: float) -> bool:
    """Return False for a hit on the ground, which a tilted scan meets, or on a neighbour, which has an estimate."""
    for index in range(len(neighbours)):
        if neighbours[index].range_known and norm(subtract(hit, vector(neighbours[index].position_m))) < size_m:
            return False
    return hit[2] > -height_m / 2


@direct
def _carve(faces: Faces, hits_m: FloatArray, own: OwnState, neighbours: Neighbours, size_m: float) -> int:
    ranges_m = np.full(len(hits_m), np.inf)  # of the hits that no face covers yet
    for index in range(len(hits_m)):
        if is_obstacle(vector(hits_m[index]), own[0].height_m, neighbours, size_m):
            ranges_m[index] = math.hypot(hits_m[index, 0], hits_m[index, 1])
    for count in range(len(faces)):
        nearest = ranges_m.argmin()
        if ranges_m[nearest] == np.inf:
            return count
        # On a wall, noise decides which hit is the nearest. The mean of those as near as it lies straight ahead.
        total = 0.0, 0.0, 0.0
        for index in range(len(hits_m)):
            is_beside = norm(subtract(vector(hits_m[index]), vector(hits_m[nearest]))) < size_m
            if is_beside and ranges_m[index] < ranges_m[nearest] + _ROUGHNESS_M:
                total = add(total, (hits_m[index, 0], hits_m[index, 1], 0.0))
        face = faces[count]
        store(face.towards, unit(total))
        face.distance_m = dot(unit(total), vector(hits_m[nearest]))
        for index in range(len(hits_m)):
            if dot(unit(total), vector(hits_m[index])) > face.distance_m - _ROUGHNESS_M:
                ranges_m[index] = np.inf
    return len(faces)


class FreeSpace:
    """Finds the faces of one scan after another. `size_m` is how far from a neighbour's centre a hit may be on it."""

    def __init__(self, size_m: float) -> None:
        self._size_m = float(size_m)
        self._faces = np.zeros(MAX_FACES, FACE)
        self._none = self._faces[:0]

    def faces(self, hits_m: FloatArray, own: OwnState, neighbours: Neighbours) -> Faces:
        """Return the faces, the nearest first. They last until the next call."""
        return self._faces[: _carve(self._faces, hits_m, own, neighbours, self._size_m)] if len(hits_m) else self._none
