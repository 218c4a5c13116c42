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
from swarmtwin.engine.navigator import Navigator
from swarmtwin.engine.observer import FRAME, Observer
from swarmtwin.engine.scene import Scene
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
OBSERVER_TABLES = {
    "frames": FRAME,
    "links": SPAN,
    "tracks": TRACK,
    **ESTIMATE_TABLES,
    "commands": COMMAND,
    "records": RECORD,
}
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
        self.observers = {uav: Observer(uav, env, blueprint, self.scene, truth) for uav in observers}
        self.commands = CommandQueue(blueprint.settings, self.scene, exchange)
        self.commands.schedule(() if blueprint.commands is None else blueprint.commands.tolist())
        self.flight_judge = FlightJudge(
            blueprint.settings, blueprint.shape, blueprint.bodies, blueprint.software.uses_shape
        )
        for uav, observer in self.observers.items():
            if blueprint.software.estimator or blueprint.settings.control.closed_loop:
                observer.navigator = Navigator(uav, blueprint, self.scene, observer.judge, self.commands)
        env.process(self._run_world())
        for fault in blueprint.settings.faults:
            env.process(run_fault(env, fault, blueprint, self.scene.emitters, self.observers))
            if fault.kind == "power_loss":
                env.process(cut_motors(env, fault, self.scene.flight))
        self.clocks = np.array([self._start_clocks(uav) for uav in range(len(blueprint.ids))], CLOCK)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.scene.flight.bullet.close()

    def advance(self, until_s: float, final: bool = False) -> dict[str, Records]:
        """Run on to `until_s`, and return the new rows of each of the TABLES. `final` adds the tracks still alive."""
        if until_s > self._env.now:
            self._env.run(until_s)
        flight, observers = self.scene.flight, self.observers.values()
        navigators = [observer.navigator for observer in observers if observer.navigator]
        batch = {
            "frames": np.array([row for observer in observers for row in observer.take_frames()], FRAME),
            "links": joined((observer.judge.take_spans() for observer in observers), SPAN),
            "tracks": joined((observer.judge.take_tracks(final) for observer in observers), TRACK),
            "poses": self._take_poses(),
            "collisions": np.array(flight.collisions, COLLISION),
            "commands": self.commands.take(),
            "records": np.array([row for each in navigators for row in each.vehicle.take_records()], RECORD),
            "flight": self.flight_judge.take(),
        }
        flight.collisions = []
        estimated = [navigator.judge.take(final) for navigator in navigators if self._blueprint.software.estimator]
        return batch | {name: joined((each[name] for each in estimated), row) for name, row in ESTIMATE_TABLES.items()}

    def navigator_of(self, uav: int) -> Navigator:
        navigator = self.observers[uav].navigator
        assert navigator
        return navigator

    def _start_clocks(self, uav: int) -> tuple[int, int, float, float, float, float]:
        seed, settings = self._blueprint.settings.seed, self._blueprint.clocks[uav]
        delay_s = power_on_delay_s(self._blueprint.settings.faults, uav)
        blink = [partial(self.scene.transmitters.edge, uav)]
        shoot = [self.observers[uav].open_shutters] if uav in self.observers else []
        main = leds = Clock(settings, settings.rate_hz, seed, uav, "main", delay_s)
        if settings.led_hz is None:
            self._env.process(main.run(self._env, *blink, *shoot))
        else:
            leds = Clock(settings, settings.led_hz, seed, uav, "led", delay_s)
            self._env.process(leds.run(self._env, *blink))
            self._env.process(main.run(self._env, *shoot))
        return uav, self.scene.first_bits[uav], main.period_s, main.power_on_s, leds.period_s, leds.power_on_s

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
