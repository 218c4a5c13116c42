"""One UAV from its tracks on: instruments, estimator and behaviour."""

import math
from collections.abc import Callable

import numpy as np

from swarmtwin.engine.beliefs import behaviour_setup, believed_calibration, estimator_setup
from swarmtwin.engine.commands import CommandQueue
from swarmtwin.engine.instruments import read_attitude, read_motion
from swarmtwin.engine.scene import Scene
from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.compiled import direct_in_place
from swarmtwin.foundations.geometry import Poses, between, heading_of, norm, scale, store, subtract, turned, vector
from swarmtwin.onboard.behaviour.protocols import Command
from swarmtwin.onboard.estimation.protocols import NEIGHBOUR, OWN, Neighbours, OwnState
from swarmtwin.onboard.estimation.sightings import SightingBuffer
from swarmtwin.onboard.receiver.buffers import Spots
from swarmtwin.onboard.receiver.histories import HistoryBank
from swarmtwin.onboard.safety.barriers import SafetyFilter
from swarmtwin.onboard.vehicle import UNFILTERED, Vehicle
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scoring.estimates import EstimateJudge, relative_pose
from swarmtwin.scoring.judge import Judge

_EXACT_SIGMA = 1e-3  # in metres and radians; a covariance of 0 could not be inverted


class Navigator:
    """Each frame's tracks in; every few frames, `neighbours` and a command out."""

    def __init__(self, uav: int, blueprint: Blueprint, scene: Scene, links: Judge, commands: CommandQueue) -> None:
        settings, software, frame_rate_hz = blueprint.settings, blueprint.software, blueprint.clocks[uav].rate_hz
        self._uav = uav
        self._scene = scene
        self._commands = commands
        self._stride = max(1, round(frame_rate_hz / settings.estimation.rate_hz))
        self._log_stride = self._stride * max(1, int(frame_rate_hz / self._stride / settings.log.estimate_rate_hz))
        self._true_within_m = settings.scoring.range_m * (settings.control.sensing == "truth")
        self.vehicle = Vehicle(uav)
        self._estimator = None
        if software.estimator:
            self._estimator = software.estimator(estimator_setup(blueprint, uav, scene.layouts, self.vehicle))
            self._sightings = SightingBuffer(believed_calibration(blueprint, uav), blueprint.rigs[uav].lenses)
        self._behaviour = self._safety = None
        if settings.control.closed_loop and uav not in settings.control.leaders:
            setup = behaviour_setup(blueprint, uav, self.vehicle)
            self._safety = SafetyFilter(setup) if setup.safety else None
            self._behaviour = software.behaviour and software.behaviour(setup)
        self.judge = EstimateJudge(uav, links)
        self.own = np.zeros(1, OWN)
        self.neighbours: Neighbours = np.zeros(0, NEIGHBOUR)
        self._listener: Callable[[float, float], None] | None = None

    def hand_over(self, listener: Callable[[float, float], None]) -> None:
        """Run no behaviour. After each estimate, tell `listener` when its last exposure began and ended."""
        self._behaviour, self._listener = None, listener

    def made_safe(self, time_s: float, own: OwnState, neighbours: Neighbours, wanted: Command) -> tuple[Command, float]:
        """Return the command after any `control.safety`, and by how much a safety filter has changed its velocity."""
        velocity, turn_rate = wanted
        if self._safety:
            velocity = self._safety.filtered(time_s, own, neighbours, velocity)
        change_mps, self.vehicle.safety_change_mps = self.vehicle.safety_change_mps, UNFILTERED
        return (velocity, turn_rate), change_mps

    def take_frame(self, frame: int, start_s: float, end_s: float, tracks: HistoryBank, spots: Spots) -> None:
        """The exposure has just ended."""
        scene, flight, own, time_s = self._scene, self._scene.flight, self.own, (start_s + end_s) / 2
        share = flight.share_at(time_s)
        read_attitude(own, scene.instruments, self._uav, flight.poses, share, time_s)
        if self._estimator:
            self._sightings.add(frame, time_s, (tracks.now, tracks.counts, spots), own)
        if (frame + 1) % self._stride:
            return
        self.vehicle.begin_step(time_s)
        read_motion(own, scene.instruments, self._uav, flight.poses, flight.step_s, time_s)
        if self._estimator:
            self.neighbours = self._estimator.estimate(time_s, own, self._sightings.take(own))
            self.judge.compare(time_s, self.neighbours, flight.poses, share, (frame + 1) % self._log_stride == 0)
        if self._true_within_m:
            near = scene.neighbours.of[self._uav]
            rows = np.zeros(len(near), NEIGHBOUR)
            count = _true_neighbours(rows, self._uav, near, flight.poses, share, flight.step_s, self._true_within_m)
            self.neighbours = rows[:count]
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
