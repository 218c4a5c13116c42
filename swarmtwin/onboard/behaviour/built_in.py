"""What the built-in behaviours share: options, detours, the safety filter, and the checks on a caller's arrays."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.onboard.behaviour.detour import detour
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup, Command
from swarmtwin.onboard.estimation.protocols import NEIGHBOUR, OWN, Neighbours, OwnState
from swarmtwin.onboard.plugins import for_kernel
from swarmtwin.onboard.safety.barriers import SafetyFilter, obstacle_clearance_m


class BuiltInBehaviour(ABC):
    Options: ClassVar[Any]  # a `Section` of the keys that it takes from `control.options`
    keeps_shape = False
    uses_shape = True
    seeks_goal = False
    reads_scan = False  # a law that does not is steered round obstacles

    def __init__(self, setup: BehaviourSetup, safe_distance_m: float | None = None) -> None:
        """With `safe_distance_m` it flies behind a safety filter of its own, unless `control.safety` says otherwise."""
        is_guarded = safe_distance_m is not None and setup.safety is None
        self._safety = SafetyFilter(setup, safe_distance_m) if is_guarded else None
        self._clearance_m = obstacle_clearance_m(setup) * (setup.safety is not False and not self.reads_scan)
        self._sensing = setup.vehicle
        self._uav_limits = {"uav": len(setup.shape.headings_rad)}

    @classmethod
    def own_options(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of `options` that the built-in law reads. Any others are for a subclass or a wrapper."""
        return {name: value for name, value in options.items() if name in cls.Options.model_fields}

    def command(self, time_s: float, own: Records, neighbours: Records) -> tuple[FloatArray, float]:
        """Return a velocity (3,) in the level frame in m/s, and a turn rate in rad/s.

        `own` and `neighbours` are as a plug-in gets them. The neighbours may be filtered or changed.
        """
        rows = for_kernel(neighbours, NEIGHBOUR, self._uav_limits)
        time_s, own = float(time_s), for_kernel(own, OWN)
        velocity, turn_rate = self._steer(time_s, own, rows)
        if self._clearance_m and len(hits_m := self._sensing.sensed.hits_m):
            velocity = detour(velocity, hits_m, own, rows, self._clearance_m)
        if self._safety:
            velocity = self._safety.filtered(time_s, own, rows, velocity)
        return (velocity if rows is neighbours else np.array(velocity)), turn_rate  # the engine needs no array

    @abstractmethod
    def _steer(self, time_s: float, own: OwnState, neighbours: Neighbours) -> Command: ...
