"""A quick index of image points, to find those near a pixel without looking at all of them.

Points are sorted into diagonal stripes. A swarm's lights lie along the horizon, which runs along a row or a column
of the image, so diagonal stripes share them out in both cases.
"""

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.foundations.compiled import inlined, slicing

_STRIPE_PX = 16.0
_STRIPES = 100  # the last one takes whatever lies beyond


Buckets = tuple[IntArray, IntArray]  # the points' indices in stripe order, and where in that order each stripe starts


@inlined
def _stripe(diagonal: float) -> int:
    return int(min(max(diagonal / _STRIPE_PX, 0.0), _STRIPES - 1.0))


def room_for_buckets(points: int) -> IntArray:
    return np.zeros(_STRIPES + 2 + points, np.int32)


@slicing
def sort_into_buckets(rows: FloatArray, columns: FloatArray, room: IntArray) -> Buckets:
    """They are parts of `room`."""
    starts, order = room[: _STRIPES + 2], room[_STRIPES + 2 :]
    for stripe in range(_STRIPES + 2):
        starts[stripe] = 0
    for point in range(len(rows)):
        starts[_stripe(rows[point] + columns[point]) + 2] += 1
    for stripe in range(2, len(starts)):
        starts[stripe] += starts[stripe - 1]

    for point in range(len(rows)):
        following = _stripe(rows[point] + columns[point]) + 1
        order[starts[following]] = point
        starts[following] += 1
    return order, starts


@inlined
def places_near(starts: IntArray, row: float, column: float, radius: float) -> range:
    """The places in stripe order that hold every point within `radius` of a pixel, and some others."""
    reach = radius * 2**0.5
    return range(starts[_stripe(row + column - reach)], starts[_stripe(row + column + reach) + 1])
