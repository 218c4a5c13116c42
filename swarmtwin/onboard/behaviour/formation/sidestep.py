"""One marker gives no range. So a follower that sees no more moves round its neighbour until it does."""

import numpy as np

from swarmtwin.foundations.arrays import Record
from swarmtwin.foundations.compiled import inlined
from swarmtwin.foundations.geometry import Vector, add, dot, norm, scale, store, vector
from swarmtwin.onboard.behaviour.formation.trust import DOWNSTREAM, Plans
from swarmtwin.onboard.estimation.protocols import Neighbours

_PATIENCE_S, _PATIENCE_AMONG_PEERS_S = 0.4, 2.0  # for a second marker, before it steps aside
_SIDESTEP_RPS, _MAX_SIDESTEP_RAD = 0.25, 0.6  # the markers of a quadrotor are 1.6 rad apart
_RETURN_S = 8.0


@inlined
def sidestep_velocity(state: Record, plans: Plans, neighbours: Neighbours, step_s: float) -> Vector:
    """The velocity round the nearest UAV upstream, while those show one marker each."""
    nearest_m, sideways, patience_s = np.inf, (0.0, 0.0, 0.0), _PATIENCE_S
    for index in range(len(neighbours)):
        offset = vector(plans[index].offset_m)
        if plans[index].rank == DOWNSTREAM and plans[index].is_peer and neighbours[index].range_known:
            patience_s = _PATIENCE_AMONG_PEERS_S
        if plans[index].rank != DOWNSTREAM and neighbours[index].markers != 1 and neighbours[index].range_known:
            nearest_m = 0.0
        elif plans[index].rank != DOWNSTREAM and norm(offset) < nearest_m:
            nearest_m, sideways = norm(offset), (-offset[1], offset[0], 0.0)
    state.unranged_s = state.unranged_s + step_s if 0 < nearest_m < np.inf else 0.0
    return scale(sideways, state.side * _SIDESTEP_RPS * (state.unranged_s > patience_s))


@inlined
def note_sidestep(state: Record, velocity: Vector, step_s: float) -> None:
    """It turns back when it has gone far enough to one side, and drifts home once it has a range."""
    aside = add(scale(vector(state.aside_m), 1 - min(step_s / _RETURN_S, 1.0)), scale(velocity, step_s))
    if dot(aside, velocity) * _SIDESTEP_RPS > _MAX_SIDESTEP_RAD * dot(velocity, velocity):
        state.side = -state.side
    store(state.aside_m, aside)
