"""The `flock` behaviour: repulsion, attraction and matching of velocities, without a shape."""

import numpy as np

from swarmtwin.foundations.arrays import IntArray, Records, boxed, layout, record
from swarmtwin.foundations.compiled import direct_in_place
from swarmtwin.foundations.geometry import add, norm, scale, store, subtract, unit, vector
from swarmtwin.onboard.behaviour.built_in import BuiltInBehaviour
from swarmtwin.onboard.behaviour.clearance import NOBODY, braking_within, keep_clear
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup, Command
from swarmtwin.onboard.estimation.protocols import Neighbours, OwnState
from swarmtwin.scenario.values import Number, Section, key

# These constants were fitted to flock30 on seeds 1 and 2.
_REPULSION_GAIN = 0.5  # per second
_ATTRACTION_GAIN = 0.15
_LEVELLING_GAIN = 0.3
_SMOOTHING_S = 0.3
_STILLNESS = 0.02  # the weight of the opinion that the flock is at rest, which stops one that sees nobody


class FlockOptions(Section):
    near_m: Number = key(4.0, "Nearer neighbours repel.", gt=0, le=100)
    far_m: Number = key(8.0, "Farther ones attract.", gt=0, le=100)
    leader_weight: Number = key(5.0, "A leader counts as so many others. At 1 it is not told from them.", ge=0, le=100)


_STATE = layout(near_m="f8", far_m="f8", leader_weight="f8", braking_mps2="f8", time_s="f8", flow_mps=("f8", 3))


class Flock(BuiltInBehaviour):
    """Flies with its neighbours, without a place of its own."""

    Options = FlockOptions
    uses_shape = False

    def __init__(self, setup: BehaviourSetup) -> None:
        super().__init__(setup)
        options = self.Options(**self.own_options(setup.options))
        values = options.model_dump() | {"near_m": setup.sized(options, "near_m")}
        self._state = boxed(record(_STATE, braking_mps2=braking_within(setup.limits), **values))
        self._leaders = np.array(setup.leaders, np.int64)

    def _steer(self, time_s: float, own: OwnState, neighbours: Neighbours) -> Command:
        return _command(time_s, own, neighbours, self._state, self._leaders)


@direct_in_place
def _command(time_s: float, owns: OwnState, neighbours: Neighbours, states: Records, leaders: IntArray) -> Command:
    state, weights = states[0], _STILLNESS
    flow, push, pull = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for index in range(len(neighbours)):
        neighbour, position = neighbours[index], vector(neighbours[index].position_m)
        distance_m, towards = norm(position), unit(position)
        weight = neighbour.range_known / (1 + (distance_m / state.far_m) ** 4)
        for leader in leaders:
            weight *= state.leader_weight if leader == neighbour.uav else 1.0
        weights += weight
        flow = add(flow, scale(vector(neighbour.velocity_mps), weight))
        attraction = scale(towards, _ATTRACTION_GAIN * max(distance_m - state.far_m, 0.0))
        pull = add(pull, scale(add(attraction, (0.0, 0.0, _LEVELLING_GAIN * position[2])), weight))
        push = subtract(push, scale(towards, _REPULSION_GAIN * max(state.near_m - distance_m, 0.0)))
    share, state.time_s = min((time_s - state.time_s) / _SMOOTHING_S, 1.0), time_s
    store(state.flow_mps, add(scale(vector(state.flow_mps), 1 - share), scale(flow, share / weights)))
    wanted = add(add(vector(state.flow_mps), push), scale(pull, 1 / weights))
    return keep_clear(wanted, owns[0], neighbours, 0.6 * state.near_m, state.braking_mps2, NOBODY), 0.0
