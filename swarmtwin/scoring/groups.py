"""The groups that a swarm's UAVs form, and its splits.

UAVs belong to one group if a chain of distances within the scoring range joins them. A split lasts for as long as there
is more than one group. It begins with a departure, and more departures may follow while it lasts.
"""

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray
from swarmtwin.foundations.compiled import inlined, kernel
from swarmtwin.foundations.geometry import dot, subtract, vector


@inlined
def root_of(parents: IntArray, uav: int) -> int:
    """Return the root of a UAV's tree in a disjoint-set forest."""
    while parents[uav] != uav:
        parents[uav] = parents[parents[uav]]
        uav = parents[uav]
    return uav


@inlined
def label_groups(positions_m: FloatArray, range_m: float, labels: IntArray) -> None:
    """Give each UAV the highest number in its group as its label."""
    for uav in range(len(labels)):
        labels[uav] = uav
        for other in range(uav):
            apart = subtract(vector(positions_m[uav]), vector(positions_m[other]))
            if dot(apart, apart) <= range_m**2:
                labels[root_of(labels, other)] = uav
    for uav in range(len(labels)):
        labels[uav] = root_of(labels, uav)


@kernel
def _labels(positions_m: FloatArray, range_m: float) -> IntArray:
    labels = np.empty(len(positions_m), np.int64)
    label_groups(positions_m, range_m, labels)
    return labels


def groups_of(positions_m: FloatArray, range_m: float) -> IntArray:
    """Return a label for each UAV, which it shares with its group. `positions_m` is (UAVs, 3)."""
    return _labels(np.array(positions_m, float), float(range_m))


def departures(counts: IntArray, count_before: int = 1) -> BoolArray:
    """Mark the moments at which a group came away, given the number of groups at each moment."""
    return np.diff(counts, prepend=count_before) > 0


def splits_begun(counts: IntArray, count_before: int = 1) -> BoolArray:
    """Mark the departures from a swarm that was whole until then."""
    return departures(np.minimum(counts, 2), min(count_before, 2))


def sides_of(before: IntArray, after: IntArray, stray: int) -> tuple[list[int], list[int]]:
    """Return the smallest group that came away between two labellings, and the rest of the group that it left.

    Of two equal groups, the one with the lowest UAV stays. Poses may be logged too seldom to show a short split. Then
    only the `stray` is known, which is one UAV of the smallest group.
    """
    parts = np.unique(np.column_stack([before, after]), axis=0, return_inverse=True)[1].ravel()
    sizes = np.bincount(parts)[parts]
    parted = np.flatnonzero(sizes < np.bincount(before)[before])
    if not len(parted):
        return [stray], [uav for uav in range(len(after)) if uav != stray]
    smallest = parted[sizes[parted] == sizes[parted].min()]
    firsts = smallest[np.unique(parts[smallest], return_index=True)[1]]
    side = parts == parts[firsts.max()]
    return np.flatnonzero(side).tolist(), np.flatnonzero(~side & (before == before[firsts.max()])).tolist()
