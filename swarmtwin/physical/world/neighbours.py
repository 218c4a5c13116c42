"""Which UAVs are near each other, so that work follows the neighbours and not the square of the swarm."""

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Records
from swarmtwin.foundations.compiled import kernel

_SLACK_M = 1.0  # the lists reach this much farther, and last until two UAVs may have closed in by as much
_SMALL_SWARM = 32  # up to here, everyone is everyone's neighbour


class NeighbourLists:
    """`of[uav]` holds, in rising order, every other UAV within `reach_m`, and perhaps some more."""

    def __init__(self, poses: Records, reach_m: float) -> None:
        self._reach_m = reach_m
        everyone = np.arange(len(poses))
        if len(poses) <= _SMALL_SWARM:
            self.of: list[IntArray] = [np.delete(everyone, uav) for uav in everyone]
        else:
            self._rebuild(poses)

    def follow(self, poses: Records) -> None:
        if len(poses) > _SMALL_SWARM and 2 * _farthest_drift(poses, self._built_at) > _SLACK_M:
            self._rebuild(poses)

    def _rebuild(self, poses: Records) -> None:
        from scipy.spatial import KDTree  # slow to import, and a small swarm does without

        self._built_at = poses["position"].copy()
        near = KDTree(self._built_at).query_ball_point(self._built_at, self._reach_m + _SLACK_M, return_sorted=True)
        self.of = [others[others != uav] for uav, others in enumerate(map(np.array, near))]


@kernel
def _farthest_drift(poses: Records, earlier: FloatArray) -> float:
    """How far any UAV has moved relative to the first. A formation that cruises does not drift."""
    farthest = 0.0
    for uav in range(len(poses)):
        squared = 0.0
        for axis in range(3):
            moved = poses[uav].position[axis] - earlier[uav, axis]
            squared += (moved - (poses[0].position[axis] - earlier[0, axis])) ** 2
        farthest = max(farthest, squared)
    return farthest**0.5
