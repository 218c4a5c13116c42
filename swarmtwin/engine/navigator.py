"""One UAV from its measurements on: instruments, estimator and behaviour."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import simpy

from swarmtwin.engine.beliefs import behaviour_setup, believed_calibration, believed_goal_m, estimator_setup
from swarmtwin.engine.clock import Clock
from swarmtwin.engine.commands import CommandQueue
from swarmtwin.engine.instruments import read_attitude, read_motion
from swarmtwin.engine.scene import Scene
from swarmtwin.foundations.arrays import FloatArray, IntArray
from swarmtwin.foundations.compiled import direct_in_place
from swarmtwin.foundations.geometry import Poses, between, heading_of, norm, scale, store, subtract, turned, vector
from swarmtwin.onboard.behaviour.protocols import Command
from swarmtwin.onboard.estimation.protocols import NEIGHBOUR, OWN, Neighbours, OwnState
from swarmtwin.onboard.estimation.sightings import SightingBuffer
from swarmtwin.onboard.measurements import Measurement, Range, Scan
from swarmtwin.onboard.odometry import Odometry
from swarmtwin.onboard.safety.barriers import SafetyFilter
from swarmtwin.onboard.vehicle import MEASURED_RANGE, UNFILTERED, Sensed, Vehicle
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scoring.estimates import EstimateJudge, relative_pose
from swarmtwin.scoring.judge import Judge

_EXACT_SIGMA = 1e-3  # in metres and radians; a covariance of 0 could not be inverted


class Navigator:
    """Takes measurements as they come. Every few edges of its UAV's clock, it gives `neighbours` and a command."""

    def __init__(self, uav: int, blueprint: Blueprint, scene: Scene, links: Judge, commands: CommandQueue) -> None:
        settings, software, frame_rate_hz = blueprint.settings, blueprint.software, blueprint.clocks[uav].rate_hz
        self._uav = uav
        self._scene = scene
        self._commands = commands
        self._exposure_s = blueprint.rigs[uav].settings.exposure_us * 1e-6
        self._stride = max(1, round(frame_rate_hz / settings.estimation.rate_hz))
        self._log_stride = self._stride * max(1, int(frame_rate_hz / self._stride / settings.log.estimate_rate_hz))
        self._true_within_m = settings.scoring.range_m * (settings.control.sensing == "truth")
        self.vehicle = Vehicle(uav)
        self._senses_more = bool(settings.lidar or settings.uwb or settings.mission)
        self._odometry = Odometry()
        self._goal_m = believed_goal_m(blueprint, uav)  # (1, 3). It and the hits are in the odometry frame.
        self._hits_m: FloatArray = np.zeros((0, 3))
        self._ranges: list[Range] = []
        self._estimator = None
        if software.estimator:
            self._estimator = software.estimator(estimator_setup(blueprint, uav, scene.layouts, self.vehicle))
            self._sightings = SightingBuffer(believed_calibration(blueprint, uav), blueprint.rigs[uav].lenses)
        self._behaviour = self._safety = None
        if settings.control.closed_loop and uav not in settings.control.leaders:
            setup = behaviour_setup(blueprint, uav, self.vehicle)
            if setup.safety or (settings.lidar and setup.safety is None):
                self._safety = SafetyFilter(setup, avoids_neighbours=bool(setup.safety))
            self._behaviour = software.behaviour and software.behaviour(setup)
        self.judge = EstimateJudge(uav, links)
        self.own = np.zeros(1, OWN)
        self.neighbours: Neighbours = np.zeros(0, NEIGHBOUR)
        self._listener: Callable[[float, float], None] | None = None

    @property
    def is_guarded(self) -> bool:
        return self._safety is not None

    def hand_over(self, listener: Callable[[float, float], None]) -> None:
        """Run no behaviour. After each estimate, tell `listener` when its last exposure began and ended."""
        self._behaviour, self._listener = None, listener

    def made_safe(self, time_s: float, own: OwnState, neighbours: Neighbours, wanted: Command) -> tuple[Command, float]:
        """Return the command after this UAV's safety filter, and by how much any filter has changed its velocity."""
        velocity, turn_rate = wanted
        if self._safety:
            velocity = self._safety.filtered(time_s, own, neighbours, velocity)
        change_mps, self.vehicle.safety_change_mps = self.vehicle.safety_change_mps, UNFILTERED
        return (velocity, turn_rate), change_mps

    def start(self, env: simpy.Environment, clock: Clock) -> None:
        """Start it after its sensors, so that each estimate comes just after the read-out of its last frame."""
        edges = itertools.count(1)

        def on_edge(time_s: float) -> None:
            if (edge := next(edges)) % self._stride == 0:
                timer = env.timeout(self._exposure_s, (time_s, time_s + self._exposure_s, edge % self._log_stride == 0))
                timer.callbacks.append(self._step)

        clock.listeners.append(on_edge)

    def take(self, measurement: Measurement) -> None:
        if isinstance(measurement, Range):
            self._ranges.append(measurement)
            return
        self._read_attitude(measurement.time_s)
        if isinstance(measurement, Scan):
            self._hits_m = self._odometry.anchored(measurement.hits_m, measurement.time_s, self.own)
        elif self._estimator:
            self._sightings.add(measurement.frame, measurement.time_s, measurement.tracks, self.own)

    def _sensed(self, time_s: float) -> Sensed:
        odometry = self._odometry
        odometry.advance(time_s, self.own)
        goal_m = None if self._goal_m is None else odometry.in_level_frame(self._goal_m)[0]
        ranges, self._ranges = np.array(self._ranges, MEASURED_RANGE), []
        return Sensed(odometry.in_level_frame(self._hits_m), goal_m, ranges)

    def _read_attitude(self, time_s: float) -> None:
        flight = self._scene.flight
        read_attitude(self.own, self._scene.instruments, self._uav, flight.poses, flight.share_at(time_s), time_s)

    def _step(self, timer: Any) -> None:
        start_s, end_s, is_logged = timer.value
        scene, flight, own, time_s = self._scene, self._scene.flight, self.own, (start_s + end_s) / 2
        share = flight.share_at(time_s)
        self._read_attitude(time_s)
        self.vehicle.begin_step(time_s)
        read_motion(own, scene.instruments, self._uav, flight.poses, flight.step_s, time_s)
        if self._senses_more:
            self.vehicle.sensed = self._sensed(time_s)
        if self._estimator:
            self.neighbours = self._estimator.estimate(time_s, own, self._sightings.take(own))
            self.judge.compare(time_s, self.neighbours, flight.poses, share, is_logged)
        if self._true_within_m:
            near = scene.neighbours.of[self._uav]
            rows = np.zeros(len(near), NEIGHBOUR)
            found = _true_neighbours(rows, self._uav, near, flight.poses, share, flight.step_s, self._true_within_m)
            self.neighbours = rows[:found]
        if self._behaviour:
            wanted = self._behaviour.command(time_s, own, self.neighbours)
            self._commands.issue(self._uav, end_s, *self.made_safe(time_s, own, self.neighbours, wanted))
        if self._listener:
            self._listener(start_s, end_s)


@direct_in_place
def _true_neighbours(
    rows: Neighbours, uav: int, near: IntArray, poses: Poses, share: float, step_s: float, range_m: float
) -> int:
    heading, count = heading_of(between(poses[0, uav], poses[1, uav], share)[1]), 0
    for other in near:
        row = rows[count]
        position, row.heading_rad = relative_pose(poses, share, uav, other)
        travel = subtract(vector(poses[1, other].position), vector(poses[0, other].position))
        store(row.position_m, position)
        store(row.velocity_mps, turned(scale(travel, 1 / step_s), math.cos(heading), -math.sin(heading)))
        row.covariance_m2[0, 0] = row.covariance_m2[1, 1] = row.covariance_m2[2, 2] = _EXACT_SIGMA**2
        row.uav, row.heading_sigma_rad, row.heading_ambiguity_rad, row.range_known = (
            other,
            _EXACT_SIGMA,
            2 * math.pi,
            True,
        )
        count += norm(position) <= range_m
    return count
