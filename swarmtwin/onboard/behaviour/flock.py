"""The `flock` behaviour: near neighbours repel, far ones attract, and velocities are matched.

Those forces are level. In height each UAV stays in the layer that it was set out in, as the cameras are blind above
and below. Without leaders it keeps its measured height, as nothing else would hold the flock up or down.
"""

import math

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, boxed, record
from swarmtwin.foundations.compiled import direct_in_place
from swarmtwin.foundations.geometry import add, norm, scale, store, subtract, turned, unit, vector
from swarmtwin.foundations.records import Fields, Rows, Vector3, dtype_of
from swarmtwin.onboard.behaviour.built_in import BuiltInBehaviour
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup, Command
from swarmtwin.onboard.estimation.protocols import Neighbours, OwnState
from swarmtwin.onboard.safety.barriers import DISTANCE_M
from swarmtwin.scenario.values import Number, Section, key

# The gains are per second, and were fitted to flock30 on seeds 1 and 2.
_REPULSION_GAIN, _ATTRACTION_GAIN, _HEIGHT_GAIN = 0.5, 0.15, 0.5
_SMOOTHING_S = 0.3
_STILLNESS = 0.02  # the weight of the opinion that the flock is at rest, which stops a UAV that sees nobody
_LEADERLESS_SHARE = 0.5  # of its neighbours' velocity, that a UAV copies if that can only be their drift


class FlockOptions(Section):
    near_m: Number = key(4.0, "Nearer neighbours repel.", gt=0, le=100)
    far_m: Number = key(8.0, "Farther ones attract.", gt=0, le=100)
    leader_weight: Number = key(5.0, "A leader counts as so many others. At 1 it is not told from them.", ge=0, le=100)


class _State(Fields):
    near_m: float
    far_m: float
    has_leaders: bool
    time_s: float
    flow_mps: Vector3  # in the steady frame
    height_m: float  # at the start


class Flock(BuiltInBehaviour):
    """Flies with its neighbours, without a place of its own, behind the safety filter."""

    Options = FlockOptions
    uses_shape = False

    def __init__(self, setup: BehaviourSetup) -> None:
        options = self.Options(**self.own_options(setup.options))
        super().__init__(setup, safe_distance_m=DISTANCE_M * setup.size)
        near_m, has_leaders = setup.sized(options, "near_m"), len(setup.leaders) > 0
        state = record(dtype_of(_State), near_m=near_m, far_m=options.far_m, has_leaders=has_leaders, height_m=math.nan)
        layers_m = setup.shape.offsets_m(setup.uav, 0.0)[:, 2].copy()
        weights = np.where(np.isin(np.arange(len(layers_m)), setup.leaders), options.leader_weight, 1.0)
        self._tables = boxed(state), layers_m, weights

    def _steer(self, time_s: float, own: OwnState, neighbours: Neighbours) -> Command:
        return _command(time_s, own, neighbours, *self._tables)


Flocking = Flock  # its name in released versions


@direct_in_place
def _command(
    time_s: float, owns: OwnState, neighbours: Neighbours, states: Rows[_State], layers_m: FloatArray, ranks: FloatArray
) -> Command:
    """`layers_m` is each UAV's height above this one's at the start, and `ranks` what each counts for."""
    state, own, weights = states[0], owns[0], _STILLNESS
    flow, push, pull = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for index in range(len(neighbours)):
        neighbour, position = neighbours[index], vector(neighbours[index].position_m)
        distance_m, (x, y, _) = norm(position), unit(position)
        weight = ranks[neighbour.uav] * neighbour.range_known / (1 + (distance_m / state.far_m) ** 4)
        weights += weight
        flow = add(flow, scale(vector(neighbour.velocity_mps), weight))
        attraction = _ATTRACTION_GAIN * max(distance_m - state.far_m, 0.0)
        climb_mps = _HEIGHT_GAIN * (position[2] - layers_m[neighbour.uav])
        pull = add(pull, scale((x * attraction, y * attraction, climb_mps), weight))
        push = subtract(push, scale((x, y, 0.0), _REPULSION_GAIN * max(state.near_m - distance_m, 0.0)))
    cosine, sine = math.cos(own.turned_rad), math.sin(own.turned_rad)
    flow = scale(turned(flow, cosine, sine), (1.0 if state.has_leaders else _LEADERLESS_SHARE) / weights)
    share, state.time_s = min((time_s - state.time_s) / _SMOOTHING_S, 1.0), time_s
    store(state.flow_mps, add(scale(vector(state.flow_mps), 1 - share), scale(flow, share)))
    x, y, z = add(add(turned(vector(state.flow_mps), cosine, -sine), push), scale(pull, 1 / weights))
    state.height_m = own.height_m if math.isnan(state.height_m) else state.height_m
    return (x, y, z if state.has_leaders else _HEIGHT_GAIN * (state.height_m - own.height_m)), 0.0
