"""In a straight line each UAV hides the next, and a chain that sees only its next links swings ever wider."""

from collections.abc import Sequence

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.onboard.behaviour.shape import Shape

_LIFT = 0.06  # of the spacing, or 3.4°: enough to see over a neighbour's body, and to tell its lights from the next's
_RISING_S = 0.8
_SHORTEST_CHAIN = 4


def staggered(shape: Shape, leaders: Sequence[int]) -> Shape:
    """The shape with every other UAV of a level line a little higher, from just after the start."""
    lifts = np.array([_lifts(places, leaders) for places in shape.stages_m])
    if not lifts.any():
        return shape
    stages = np.concatenate([shape.stages_m[:1], shape.stages_m + lifts[..., None] * [0, 0, 1]])
    return Shape(stages, np.vstack([[0, _RISING_S], shape.changes_s]), shape.headings_rad)


def _lifts(places: FloatArray, leaders: Sequence[int]) -> FloatArray:
    centred, lifts = places - places.mean(axis=0), np.zeros(len(places))
    if len(places) < _SHORTEST_CHAIN:
        return lifts
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along = centred @ direction
    lift_m = _LIFT * np.median(np.diff(np.sort(along)))
    if np.linalg.norm(centred - np.outer(along, direction), axis=1).max() < lift_m:
        ranks = along.argsort().argsort()
        lifts = lift_m * ((ranks - ranks[leaders[0] if leaders else 0]) % 2)
        lifts[list(leaders)] = 0
    return lifts
