"""A run's splits and collisions, each with the UAVs on its two sides."""

from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Record, Records
from swarmtwin.log.reader import Log


class Incident(NamedTuple):
    time_s: float
    one_side: list[int]
    other_side: list[int]  # empty for an obstacle or the ground
    collision: Record | None = None


def splits_of(log: Log) -> Records:
    """The rows of `flight` that have more groups than the row before."""
    rows = log.table("flight")
    return rows[np.diff(rows["groups"], prepend=1) > 0]


def collision_incident(row: Record) -> Incident:
    return Incident(float(row["time_s"]), [int(row["uav"])], [int(row["other"])] if row["other"] >= 0 else [], row)


def split_incident(row: Record, poses: Records, range_m: float) -> Incident:
    """The smallest group that came away, and the rest of the group that it left. `poses` are (times, UAVs)."""
    moment = min(int(np.searchsorted(poses["time_s"][:, 0], row["time_s"])), len(poses) - 1)
    after = _groups(poses["position_m"][moment], range_m)
    before = _groups(poses["position_m"][moment - 1], range_m) if moment else 0 * after
    parts = [(before == old) & (after == new) for old, new in np.unique(np.column_stack([before, after]), axis=0)]
    parted = [part for part in parts if part.sum() < (before == before[part][0]).sum()]
    # Poses may be logged too seldom to show a short split.
    side = min(parted, key=np.sum, default=np.arange(len(after)) == row["stray"])
    rest = ~side & (before == before[side][0]) if parted else ~side
    return Incident(float(row["time_s"]), np.flatnonzero(side).tolist(), np.flatnonzero(rest).tolist())


def _groups(positions_m: FloatArray, range_m: float) -> IntArray:
    from scipy.sparse.csgraph import connected_components  # slow to import

    return connected_components(np.linalg.norm(positions_m[:, None] - positions_m, axis=2) <= range_m)[1]
