"""The whole swarm on one SimPy timeline.

Every clock is a process, and so is the world, which keeps one step ahead so that poses can be interpolated to any
instant. Events at one instant happen in the order in which they were scheduled; no result depends on that order.
Observers affect nothing but through their commands. So a simulation that is told the others' commands may serve only
some observers, and still give each exactly the same frames.
"""

from collections.abc import Generator, Iterable
from functools import partial
from typing import Self

import numpy as np
import simpy

from swarmtwin.engine.clock import Clock
from swarmtwin.engine.commands import COMMAND, CommandQueue, Exchange
from swarmtwin.engine.faults import cut_motors, power_on_delay_s, run_fault
from swarmtwin.engine.lidar import LOGGED_HIT, PlanarLidar
from swarmtwin.engine.navigator import Navigator
from swarmtwin.engine.observer import FRAME, Observer
from swarmtwin.engine.scene import Scene
from swarmtwin.engine.sensing import Sensor
from swarmtwin.engine.uwb import LOGGED_RANGE, UwbRadio
from swarmtwin.foundations.arrays import FloatArray, Records, joined, layout
from swarmtwin.onboard.vehicle import RECORD
from swarmtwin.physical.world.flight import COLLISION
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scoring.association import TRACK
from swarmtwin.scoring.estimates import ESTIMATE_TABLES
from swarmtwin.scoring.flight import FLIGHT, FLIGHT_CHECK_HZ, FlightJudge
from swarmtwin.scoring.judge import truth_of
from swarmtwin.scoring.spans import SPAN

_LOGGED_POSE = layout(time_s="f8", uav="i4", position_m=("f4", 3), attitude=("f4", 4))
CLOCK = layout(uav="i4", first_bit="i4", period_s="f8", power_on_s="f8", led_period_s="f8", led_power_on_s="f8")

# What a run hands out as it goes. Each process reports the rows of its own observers, and the lead those of the world.
_SENSED = {"frames": FRAME, "links": SPAN, "tracks": TRACK, "scans": LOGGED_HIT, "ranges": LOGGED_RANGE}
_TAKEN = _SENSED | ESTIMATE_TABLES
OBSERVER_TABLES = _TAKEN | {"commands": COMMAND, "records": RECORD}
TABLES = OBSERVER_TABLES | {"poses": _LOGGED_POSE, "collisions": COLLISION, "flight": FLIGHT}


class Simulation:
    """A blueprint and the UAVs to serve in; rows of the TABLES out, as far as it is told to `advance`."""

    def __init__(self, blueprint: Blueprint, observers: Iterable[int], exchange: Exchange = list) -> None:
        self._blueprint = blueprint
        self._env = env = simpy.Environment()
        self._pose_times_s: list[float] = []
        self._poses: list[FloatArray] = []  # each (UAVs, 7): position and attitude
        self.scene = Scene(blueprint)
        emitters, stages = self.scene.emitters, blueprint.software.stages
        cameras = len(self.scene.sight.view.up)
        truth = truth_of(blueprint.settings, blueprint.on_air, emitters, cameras, blueprint.window, stages)
        clocks = [self._clocks_of(uav) for uav in range(len(blueprint.ids))]
        self.observers = {uav: Observer(uav, env, blueprint, self.scene, clocks[uav][0], truth) for uav in observers}
        self.commands = CommandQueue(blueprint.settings, self.scene, exchange)
        self.commands.schedule(() if blueprint.commands is None else blueprint.commands.tolist())
        self.flight_judge = FlightJudge(
            blueprint.settings, blueprint.shape, blueprint.bodies, blueprint.software.uses_shape
        )
        self.navigators: dict[int, Navigator] = {}
        self._sensors: list[Sensor] = []
        for uav, observer in self.observers.items():
            self._equip(uav, observer, clocks[uav][0])
        env.process(self._run_world())
        for fault in blueprint.settings.faults:
            env.process(run_fault(env, fault, blueprint, self.scene.emitters, self.observers))
            if fault.kind == "power_loss":
                env.process(cut_motors(env, fault, self.scene.flight))
        self.clocks = np.zeros(len(clocks), CLOCK)
        for uav, (main, leds) in enumerate(clocks):
            for clock in dict.fromkeys([leds, main]):
                env.process(clock.run(env))
            timing = main.period_s, main.power_on_s, leds.period_s, leds.power_on_s
            self.clocks[uav] = uav, self.scene.first_bits[uav], *timing

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.scene.flight.bullet.close()

    def advance(self, until_s: float, final: bool = False) -> dict[str, Records]:
        """Run on to `until_s`, and return the new rows of each of the TABLES. `final` adds the tracks still alive."""
        if until_s > self._env.now:
            self._env.run(until_s)
        flight, navigators = self.scene.flight, self.navigators.values()
        taken = [sensor.take(final) for sensor in self._sensors]
        taken += [navigator.judge.take(final) for navigator in navigators if self._blueprint.software.estimator]
        batch = {name: joined((each[name] for each in taken if name in each), row) for name, row in _TAKEN.items()}
        batch |= {
            "poses": self._take_poses(),
            "collisions": np.array(flight.collisions, COLLISION),
            "commands": self.commands.take(),
            "records": np.array([row for each in navigators for row in each.vehicle.take_records()], RECORD),
            "flight": self.flight_judge.take(),
        }
        flight.collisions = []
        return batch

    def _clocks_of(self, uav: int) -> tuple[Clock, Clock]:
        """Return a UAV's main clock, and the one that drives its LEDs, which may be the same."""
        seed, settings = self._blueprint.settings.seed, self._blueprint.clocks[uav]
        delay_s = power_on_delay_s(self._blueprint.settings.faults, uav)
        main = Clock(settings, settings.rate_hz, seed, uav, "main", delay_s)
        leds = main if settings.led_hz is None else Clock(settings, settings.led_hz, seed, uav, "led", delay_s)
        leds.listeners.append(partial(self.scene.transmitters.edge, uav))
        return main, leds

    def _equip(self, uav: int, observer: Observer, clock: Clock) -> None:
        """Start a UAV's sensors, and the navigator that takes their measurements if it needs one."""
        blueprint, settings, navigator = self._blueprint, self._blueprint.settings, None
        if blueprint.software.estimator or settings.control.closed_loop:
            navigator = self.navigators[uav] = Navigator(uav, blueprint, self.scene, observer.judge, self.commands)
        sensors: list[Sensor] = [observer]
        if settings.lidar:
            sensors.append(PlanarLidar(uav, self._env, settings, self.scene, settings.lidar))
        if settings.uwb:
            sensors.append(UwbRadio(uav, self._env, settings, self.scene, settings.uwb))
        for sensor in sensors:
            sensor.start(navigator.take if navigator else lambda _: None)
        self._sensors += sensors
        if navigator:
            navigator.start(self._env, clock)

    def _run_world(self) -> Generator[simpy.Event, None, None]:
        flight, settings = self.scene.flight, self._blueprint.settings
        steps_between_poses = max(1, round(settings.flight.rate_hz / settings.log.pose_rate_hz))
        steps_between_checks = max(1, round(settings.flight.rate_hz / FLIGHT_CHECK_HZ))
        while True:
            if flight.steps % steps_between_poses == 0:
                self._pose_times_s.append(flight.time_s)
                self._poses.append(flight.numbers[1].astype(np.float32))
            if flight.steps % steps_between_checks == 0:
                self.flight_judge.watch(flight.time_s, flight.poses, flight.goal)
            if len(flight.setpoints):
                self.commands.deliver()
            self.scene.step()
            yield self._env.timeout(flight.time_s - self._env.now)

    def _take_poses(self) -> Records:
        poses = np.zeros((len(self._poses), len(self.clocks)), _LOGGED_POSE)
        poses["time_s"], poses["uav"] = np.reshape(self._pose_times_s, (-1, 1)), np.arange(len(self.clocks))
        poses["position_m"], poses["attitude"] = np.split(np.reshape(self._poses, (*poses.shape, 7)), [3], axis=2)
        self._pose_times_s, self._poses = [], []
        return poses.ravel()
