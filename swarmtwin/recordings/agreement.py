"""How far two receivers agree on the same spots."""

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, IntArray, Records, layout

OUTPUT = layout(frame="i8", time_s="f8", serial="i8", id="i4", row="f8", column="f8", lit="?")
_PARTNER_PX = 3.0


def _nearest(outputs: Records, others: Records, *equal: str) -> IntArray:
    """For each output, the nearest of the `others` within 3 px that has the same `equal` fields, or -1."""
    from scipy.spatial import KDTree

    def places(rows: Records) -> FloatArray:
        return np.column_stack([rows["row"], rows["column"], *(10.0 * rows[name] for name in equal)])

    distances, nearest = KDTree(places(others)).query(places(outputs), distance_upper_bound=2 * _PARTNER_PX)
    return np.where(distances <= _PARTNER_PX, nearest, -1)


def have_partners(outputs: Records, others: Records) -> BoolArray:
    """For each output, whether one of the `others` is in the same frame, has the same ID and lies within 3 px."""
    return _nearest(outputs, others, "frame", "id") >= 0


def ids_beside(outputs: Records, others: Records) -> IntArray:
    """For each output, the ID that the `others` have at its place, or -1."""
    return np.append(others["id"], -1)[_nearest(outputs, others, "frame")]


def agreement_of(ours: Records, theirs: Records) -> float | None:
    """The share of the outputs of both sides that have a partner."""
    partnered = np.append(have_partners(ours, theirs), have_partners(theirs, ours))
    return float(partnered.mean()) if len(partnered) else None
