"""What each neighbour at hand says of this UAV's place, and how far it is trusted."""

from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, add, dot, norm, scale, store, subtract, unit, vector
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.behaviour.doubt import range_doubt
from swarmtwin.onboard.estimation.protocols import Neighbours

LEADER, UPSTREAM, DOWNSTREAM, IGNORED = range(4)


class Plan(Fields):
    """All in the level frame."""

    offset_m: Vector3  # of its place from this UAV's
    drift_mps: Vector3  # of its place, while the shape changes
    rank: int
    hops: float  # by how many links it is nearer to a leader, and at least 1
    is_peer: bool  # it is no farther from a leader than by half a link
    echoes: bool  # its velocity may only reflect this UAV's own
    way_m: Vector3  # to this UAV's place, if the neighbour is at its own
    trust: float


PLAN = dtype_of(Plan)
Plans = Rows[Plan]

SURE_RANGE, _FAIR_RANGE = 0.18, 0.33  # deviations of the range, as shares of it
_OUTLIER_M = 2.0


@inlined
def upstream_in_sight(plans: Plans, neighbours: Neighbours) -> tuple[bool, bool]:
    """Whether any UAV upstream is seen, and whether the range of any is sure."""
    is_seen = is_sure = False
    for index in range(len(neighbours)):
        is_seen |= plans[index].rank != DOWNSTREAM
        is_sure |= plans[index].rank != DOWNSTREAM and range_doubt(neighbours[index]) < SURE_RANGE
    return is_seen, is_sure


@inlined
def turn_to_peers(plans: Plans, neighbours: Neighbours) -> None:
    """Peers take the part of those upstream. The rest only copy this UAV back."""
    for index in range(len(neighbours)):
        if plans[index].rank == DOWNSTREAM and plans[index].is_peer:
            plans[index].rank, plans[index].echoes = UPSTREAM, True
        elif plans[index].rank == DOWNSTREAM:
            plans[index].rank = IGNORED


@inlined
def judge_neighbours(plans: Plans, neighbours: Neighbours, way: Vector) -> None:
    """A neighbour that is far from where the last step's way to the place would have it is probably misjudged.

    If all those upstream are, it is this UAV that is off its place.
    """
    best = 0.0
    for index in range(len(neighbours)):
        position, expected = vector(neighbours[index].position_m), add(vector(plans[index].offset_m), way)
        if not neighbours[index].range_known:
            position = scale(unit(position), norm(expected))
        residual = subtract(position, expected)
        store(plans[index].way_m, subtract(position, vector(plans[index].offset_m)))
        plans[index].trust = 1 / (1 + dot(residual, residual) / _OUTLIER_M**2) ** 2
        if plans[index].rank < DOWNSTREAM and range_doubt(neighbours[index]) < _FAIR_RANGE:
            best = max(best, plans[index].trust)
    for index in range(len(neighbours) if best else 0):
        if plans[index].rank < DOWNSTREAM:
            plans[index].trust = min(plans[index].trust / best, 1.0)
