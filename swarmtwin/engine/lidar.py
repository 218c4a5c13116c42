"""One UAV's lidar."""

import itertools
from collections.abc import Generator

import numpy as np
import simpy

from swarmtwin.engine.faults import powered_between_s
from swarmtwin.engine.scene import Scene
from swarmtwin.engine.sensing import Deliver
from swarmtwin.foundations.arrays import Records, joined, layout
from swarmtwin.foundations.randomness import stream
from swarmtwin.onboard.measurements import Scan
from swarmtwin.scenario.missions import Lidar
from swarmtwin.scenario.schema import Settings

LOGGED_HIT = layout(time_s="f8", uav="i4", position_m=("f4", 3))  # as measured, in the world frame


def scan_log_stride(settings: Settings) -> int:
    """Return n, where every nth scan is logged."""
    return max(1, int(settings.lidar.rate_hz / settings.log.scan_rate_hz)) if settings.lidar else 1


class PlanarLidar:
    """The sensor that scans the plane of the body. All rays of a scan are cast at one step of the world."""

    def __init__(self, uav: int, env: simpy.Environment, settings: Settings, scene: Scene, lidar: Lidar) -> None:
        self._uav, self._env, self._scene, self._lidar = uav, env, scene, lidar
        self._rng = stream(settings.seed, "lidar", uav)
        self._on_s, self._off_s = powered_between_s(settings.faults, uav)
        self._log_stride = scan_log_stride(settings)
        self._rows: list[Records] = []

    def start(self, deliver: Deliver) -> None:
        self._env.process(self._run(deliver))

    def take(self, final: bool) -> dict[str, Records]:
        rows, self._rows = self._rows, []
        return {"scans": joined(rows, LOGGED_HIT)}

    def _run(self, deliver: Deliver) -> Generator[simpy.Event, None, None]:
        env, phase = self._env, self._rng.random()
        for number in itertools.count():
            yield env.timeout(max(self._on_s + (number + phase) / self._lidar.rate_hz - env.now, 0.0))
            if env.now >= self._off_s:
                return
            scan = self._scan(is_logged=number % self._log_stride == 0)
            yield env.timeout(max(scan.time_s - env.now, 0.0))  # the world keeps one step ahead
            deliver(scan)

    def _scan(self, is_logged: bool) -> Scan:
        flight, scanner = self._scene.flight, self._scene.scanner
        ranges_m = scanner.ranges_m(self._uav)
        hits = np.flatnonzero(np.isfinite(ranges_m))
        measured_m = np.abs(ranges_m[hits] + self._lidar.noise_m * self._rng.normal(size=len(hits)))[:, None]
        if is_logged:
            rows = np.zeros(len(hits), LOGGED_HIT)
            rows["time_s"], rows["uav"] = flight.time_s, self._uav
            rows["position_m"] = flight.poses["position"][1, self._uav] + measured_m * scanner.world_directions[hits]
            self._rows.append(rows)
        return Scan(flight.time_s, measured_m * scanner.directions[hits])
