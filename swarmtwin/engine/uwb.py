"""One UAV's UWB radio. All pairs of the swarm share one channel, and range each other in turn."""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np
import simpy

from swarmtwin.engine.faults import powered_between_s
from swarmtwin.engine.scene import Scene
from swarmtwin.engine.sensing import Deliver
from swarmtwin.foundations.arrays import Records, layout
from swarmtwin.foundations.compiled import direct_in_place
from swarmtwin.foundations.geometry import Poses, Vector, between, into, scale, subtract
from swarmtwin.onboard.measurements import Range
from swarmtwin.physical.uwb_channel import UwbChannel, bias_sigma_m
from swarmtwin.scenario.missions import Uwb
from swarmtwin.scenario.schema import Settings

LOGGED_RANGE = layout(time_s="f8", observer="i4", target="i4", range_m="f4", true_range_m="f4", blocked="?")
_LEAST_M = 0.01


def slots_of(uav: int, uavs: int) -> Iterator[tuple[int, int]]:
    """Yield the slots in which a UAV ranges, in order and without end, each with the other UAV.

    A round serves each pair once: first every UAV with the next, then with the one after that, and so on.
    """
    pairs = uavs * (uavs - 1) // 2
    for first in itertools.count(0, pairs) if pairs else ():
        for apart in range(1, uavs // 2 + 1):
            earlier, later = (uav - apart) % uavs, (uav + apart) % uavs
            for asker, other in sorted([(uav, later), (earlier, earlier)]):
                if (slot := (apart - 1) * uavs + asker) < pairs:  # opposite UAVs meet only once
                    yield first + slot, other


class UwbRadio:
    """The sensor that measures a range to each other UAV. Both ends of a pair get the same range."""

    def __init__(self, uav: int, env: simpy.Environment, settings: Settings, scene: Scene, uwb: Uwb) -> None:
        self._uav, self._env, self._settings, self._flight, self._uwb = uav, env, settings, scene.flight, uwb
        self._channel = UwbChannel(uwb, settings.seed, settings.swarm.count)
        self._rows: list[tuple[float, int, int, float, float, bool]] = []

    def start(self, deliver: Deliver) -> None:
        self._env.process(self._run(deliver))

    def take(self, final: bool) -> dict[str, Records]:
        rows, self._rows = self._rows, []
        return {"ranges": np.array(rows, LOGGED_RANGE)}

    def _run(self, deliver: Deliver) -> Generator[simpy.Event, None, None]:
        uwb, env = self._uwb, self._env
        for slot, other in slots_of(self._uav, self._settings.swarm.count):
            time_s = (slot + 0.5) / uwb.rate_hz
            yield env.timeout(time_s - env.now)
            if (range_m := self._measure(other, slot, time_s)) is not None:
                deliver(Range(time_s, other, range_m, max(uwb.noise_m, _LEAST_M), bias_sigma_m(uwb)))

    def _measure(self, other: int, slot: int, time_s: float) -> float | None:
        flight, pair = self._flight, (min(self._uav, other), max(self._uav, other))
        for uav in pair:
            on_s, off_s = powered_between_s(self._settings.faults, uav)
            if not on_s <= time_s < off_s:
                return None
        here, there, bearings_rad = _geometry(flight.poses, flight.share_at(time_s), *pair)
        distance_m = math.dist(here, there)
        if not self._channel.answers(pair, slot, time_s, distance_m):
            return None
        (blocked,) = flight.bullet.hits([here], [there], past_uavs=True)
        range_m = distance_m + self._channel.error_m(pair, slot, bearings_rad)
        range_m = max(range_m + (self._channel.excess_m(pair, time_s) if blocked else 0.0), _LEAST_M)
        self._rows.append((time_s, self._uav, other, range_m, distance_m, blocked))
        return range_m


@direct_in_place
def _geometry(poses: Poses, share: float, one: int, other: int) -> tuple[Vector, Vector, tuple[float, float]]:
    """Return both positions, and the bearing at which each UAV has the other in its body frame."""
    here, body = between(poses[0, one], poses[1, one], share)
    there, its_body = between(poses[0, other], poses[1, other], share)
    way = subtract(there, here)
    seen, seen_back = into(body, way), into(its_body, scale(way, -1.0))
    return here, there, (math.atan2(seen[1], seen[0]), math.atan2(seen_back[1], seen_back[0]))
