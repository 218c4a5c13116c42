"""In a straight chain each UAV hides the next, and a chain that sees only its next links swings ever wider."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from swarmtwin.foundations.arrays import FloatArray
from swarmtwin.onboard.behaviour.shape import Shape

_RISING_S = 0.8
_SHORTEST_CHAIN = 3  # links from a leader
_BESIDE = 1.45  # a UAV upstream within so many times the nearest's distance is a second link, as in a grid


def staggered(shape: Shape, leaders: Sequence[int], lift: float) -> Shape:
    """The shape with every other UAV of a straight chain higher by `lift` of a link, from just after the start."""
    lifts = np.array(
        [_lifts(places.astype(float).tobytes(), tuple(leaders) or (0,), lift) for places in shape.stages_m]
    )
    if not lifts.any():
        return shape
    stages = np.concatenate([shape.stages_m[:1], shape.stages_m + lifts[..., None] * [0, 0, 1]])
    return Shape(stages, np.vstack([[0, _RISING_S], shape.changes_s]), shape.headings_rad)


@lru_cache(maxsize=16)
def _lifts(packed_places: bytes, leaders: tuple[int, ...], lift: float) -> FloatArray:
    """Every follower asks the same."""
    places = np.frombuffer(packed_places).reshape(-1, 3)
    distances = np.linalg.norm(places - places[:, None], axis=2)
    remoteness = distances[list(leaders)].min(axis=0)
    upstream = np.where(remoteness < remoteness[:, None] - 0.01, distances, np.inf)
    ahead, link_m = upstream.argmin(axis=1), upstream.min(axis=1)
    is_chained = (upstream < _BESIDE * link_m[:, None]).sum(axis=1) == 1
    depth, lifts = np.zeros(len(places), int), np.zeros(len(places))
    for uav in np.argsort(remoteness):
        depth[uav] = depth[ahead[uav]] + 1 if np.isfinite(link_m[uav]) else 0
    for uav in np.flatnonzero(is_chained & (depth >= 2)):
        middle, front = ahead[uav], ahead[ahead[uav]]
        sight = (places[front] - places[uav]) / distances[front, uav]
        if np.linalg.norm(np.cross(places[middle] - places[uav], sight)) < lift * link_m[uav]:
            lifts[[front, middle, uav]] = lift * link_m[uav]
    return lifts * (depth % 2) * (depth[lifts > 0].max(initial=0) >= _SHORTEST_CHAIN)
