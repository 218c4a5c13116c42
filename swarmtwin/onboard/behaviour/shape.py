"""The shape that a swarm wants to keep."""

from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.foundations.compiled import inlined, kernel
from swarmtwin.foundations.geometry import Vector, add, rotation_matrix, scale, store, subtract, vector


class Shape(NamedTuple):
    """Only its places and headings relative to one another matter: it may stand anywhere and face any way."""

    stages_m: FloatArray  # (changes + 1, UAVs, 3): the places at the start, and after each change
    changes_s: FloatArray  # (changes, 2): when each begins, and how long it takes
    headings_rad: FloatArray  # (UAVs,)

    def places_m(self, time_s: float) -> FloatArray:
        """(UAVs, 3): everyone's place."""
        return _places(self, time_s)

    def spacing_m(self, uav: int) -> float:
        """Return the least distance from a UAV's place to another, at the start or after any change."""
        ways_m = np.delete(self.stages_m - self.stages_m[:, [uav]], uav, axis=1)
        return float(np.linalg.norm(ways_m, axis=2).min(initial=np.inf))

    def offsets_m(self, uav: int, time_s: float) -> FloatArray:
        """(UAVs, 3): where everyone should be in the level frame of `uav`."""
        places = self.places_m(time_s)
        return (places - places[uav]) @ rotation_matrix(0, 0, self.headings_rad[uav])


@inlined
def place_at(shape: Shape, uav: int, time_s: float) -> tuple[Vector, Vector]:
    """A UAV's place, and the velocity at which a change moves it."""
    place, velocity = vector(shape.stages_m[0, uav]), (0.0, 0.0, 0.0)
    for change in range(len(shape.changes_s)):
        duration_s = shape.changes_s[change, 1]
        share = min(max((time_s - shape.changes_s[change, 0]) / duration_s, 0.0), 1.0)
        way = subtract(vector(shape.stages_m[change + 1, uav]), vector(shape.stages_m[change, uav]))
        place = add(place, scale(way, share * share * (3 - 2 * share)))
        velocity = add(velocity, scale(way, 6 * share * (1 - share) / duration_s))
    return place, velocity


@kernel
def _places(shape: Shape, time_s: float) -> FloatArray:
    places = np.empty(shape.stages_m.shape[1:])
    for uav in range(len(places)):
        store(places[uav], place_at(shape, uav, time_s)[0])
    return places
