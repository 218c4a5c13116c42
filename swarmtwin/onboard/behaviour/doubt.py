"""How far a behaviour can rely on an estimate."""

import math

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, add, axes_in, dot, into, norm, scale, unit, vector
from swarmtwin.onboard.estimation.protocols import Neighbour, Neighbours, Own

_STALE_S = 0.3  # a neighbour that is unseen for this long counts half,
_WILD_RANGE = 0.35  # and so does one whose range is this unsure,
_WILD_MPS = 1.0  # and a speed that is this unsure
_ARMS_LENGTH_M = 2.0  # nearer than this, a range is urgent however unsure
_OWN_DOUBT = 4.0  # in the flow, a sure neighbour counts as so many of this UAV
_GRAVE_DOUBT, _MOST_NEARER = 0.12, 0.45  # shares of the range
# Fitted to drawn flights: the error of a range's rate, the range at which that is doubled, and the doubt of a range
# from three markers and from two at which it is doubled again.
_RATE_NOISE_MPS, _RATE_DOUBLING_M = 0.15, 10.0
_USUAL_DOUBT, _USUAL_PAIR_DOUBT = 0.07, 0.15


@inlined
def range_doubt(neighbour: Neighbour) -> float:
    """The deviation of its range, as a share of the range."""
    position = vector(neighbour.position_m)
    return math.sqrt(dot(position, into(axes_in(neighbour.covariance_m2), position))) / dot(position, position)


@inlined
def range_rate_doubt_mps(neighbour: Neighbour) -> float:
    """The deviation of its speed along the line of sight. A range in more doubt than usual has a poor rate too."""
    position = vector(neighbour.position_m)
    trouble = range_doubt(neighbour) / (_USUAL_PAIR_DOUBT if neighbour.markers == 2 else _USUAL_DOUBT)
    return _RATE_NOISE_MPS * (1 + dot(position, position) / _RATE_DOUBLING_M**2) * (1 + trouble**3)


@inlined
def cautious_range_m(neighbour: Neighbour) -> float:
    """Its range less its doubt. A grave doubt counts thrice: it comes from missing markers, which make it look far."""
    doubt = range_doubt(neighbour)
    return norm(vector(neighbour.position_m)) * (1 - min(doubt + 2 * max(doubt - _GRAVE_DOUBT, 0.0), _MOST_NEARER))


@inlined
def credence(neighbour: Neighbour) -> float:
    """Stray lights can put a far UAV near for a moment. Such an estimate is unsure or stale, and counts for less."""
    doubt = range_doubt(neighbour) * min(norm(vector(neighbour.position_m)) / _ARMS_LENGTH_M, 1.0)
    return 1 / (1 + (neighbour.age_s / _STALE_S) ** 2 + (doubt / _WILD_RANGE) ** 4)


@inlined
def sureness(neighbour: Neighbour) -> float:
    """Of its velocity."""
    return 1 / (1 + (range_rate_doubt_mps(neighbour) / _WILD_MPS) ** 2)


@inlined
def local_flow(own: Own, neighbours: Neighbours) -> Vector:
    """How the swarm moves hereabouts: the mean velocity of the neighbours, each by how sure it is."""
    weights = 1 / _WILD_MPS**2 / _OWN_DOUBT
    weighted_sum = scale(vector(own.velocity_mps), weights)
    for index in range(len(neighbours)):
        if neighbours[index].range_known:
            weight = 1 / (range_rate_doubt_mps(neighbours[index]) ** 2 + _WILD_MPS**2)
            weighted_sum, weights = (
                add(weighted_sum, scale(vector(neighbours[index].velocity_mps), weight)),
                weights + weight,
            )
    return scale(weighted_sum, 1 / weights)


@inlined
def receding_mps(neighbour: Neighbour, flow: Vector) -> float:
    """Its speed along the line of sight. In doubt, it is taken to move with the flow."""
    share = sureness(neighbour)
    velocity = add(scale(vector(neighbour.velocity_mps), share), scale(flow, 1 - share))
    return dot(velocity, unit(vector(neighbour.position_m)))
