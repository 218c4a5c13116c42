"""The physical scene that all observers look at."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from swarmtwin.engine.beliefs import believed_layouts
from swarmtwin.engine.instruments import Instruments, instruments_of
from swarmtwin.engine.transmitters import Transmitters
from swarmtwin.foundations.arrays import IntArray
from swarmtwin.foundations.randomness import stream
from swarmtwin.hardware.rig import Rig
from swarmtwin.onboard.estimation.protocols import Layouts
from swarmtwin.onboard.receiver.pipeline import sparse_needs_of
from swarmtwin.physical.lights import integrate_lights
from swarmtwin.physical.optics.emitters import build_emitters
from swarmtwin.physical.optics.sensor import Sensors
from swarmtwin.physical.optics.sight import Sight
from swarmtwin.physical.world.flight import Flight
from swarmtwin.physical.world.neighbours import NeighbourLists
from swarmtwin.physical.world.occlusion import Occlusion
from swarmtwin.physical.world.scanner import Scanner
from swarmtwin.preparation.blueprint import Blueprint


class Scene:
    """The flight, the lights and what blocks them. `look` gives one observer's sight lines."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint = blueprint
        settings, lights, uavs = blueprint.settings, blueprint.lights, range(len(blueprint.ids))
        powers_mw = [settings.hardware(uav, "leds").power_mw for uav in uavs]
        self.emitters = build_emitters(blueprint.markers, powers_mw, blueprint.ids, lights.position_m, lights.power_mw)
        self._light_rows = self.emitters.table[self.emitters.first_of[-1] :]

        self._has_lights = len(self._light_rows) > 0
        # A UAV has been blinking for some time when a neighbour first sees it, so it starts anywhere in its sequence.
        starts = np.array([stream(settings.seed, "first bit", uav).random() for uav in uavs])
        self.first_bits = (starts * blueprint.on_air.length).astype(np.int64)
        exposure_s = max(rig.settings.exposure_us for rig in blueprint.rigs) * 1e-6
        shortest_period_s = 0.25 / max(clock.led_hz or clock.rate_hz for clock in blueprint.clocks)
        edges_kept = 2 + math.ceil(exposure_s / shortest_period_s)
        self.transmitters = Transmitters(self.emitters, blueprint.on_air, self.first_bits, edges_kept)

        self.sight = Sight(settings, self.emitters, blueprint.rigs)
        self.flight = Flight(
            settings, blueprint.plan, blueprint.bodies, blueprint.obstacles, blueprint.ground_stops_motors
        )
        self.neighbours = NeighbourLists(self.flight.poses[1], self.sight.reach_m)
        plain = settings.world.occlusion == "plain"
        self._occlusion = Occlusion(self.flight, blueprint.bodies, blueprint.obstacles, self.sight.reach_m, plain)
        self._sensors: dict[Rig, Sensors] = {}
        self._buffers: dict[Any, Any] = {}

    @cached_property
    def instruments(self) -> Instruments:
        return instruments_of(self._blueprint.settings)

    @cached_property
    def layouts(self) -> Layouts:
        return believed_layouts(self._blueprint, self.emitters)

    @cached_property
    def scanner(self) -> Scanner:
        settings, radii_m = self._blueprint.settings, np.array([body.radius_m for body in self._blueprint.bodies])
        assert settings.lidar
        plain = settings.world.occlusion == "plain"
        return Scanner(self.flight, radii_m, settings.lidar.rays, settings.lidar.range_m, plain)

    def step(self) -> None:
        self.flight.step()
        for uav in self.flight.newly_wrecked:
            self.emitters.table["failures"][self.emitters.first_of[uav] : self.emitters.first_of[uav + 1]] += 1
        self.neighbours.follow(self.flight.poses[1])

    def sensors(self, rig: Rig) -> Sensors:
        if rig not in self._sensors:
            settings, detector = self._blueprint.settings, self._blueprint.software.stages.detector
            needs = sparse_needs_of(detector, settings.receiver.threshold, settings.receiver.contrast)
            self._sensors[rig] = Sensors(rig, settings.world, needs, self._buffers)
        return self._sensors[rig]

    def look(self, observer: int, start_s: float, end_s: float) -> IntArray:
        """Fill in `sight.view` for an exposure that has just ended, and return the observer's neighbours."""
        flight, neighbours, view = self.flight, self.neighbours.of[observer], self.sight.view
        self.transmitters.integrate(neighbours, start_s, end_s)
        if self._has_lights:
            blueprint = self._blueprint
            integrate_lights(self._light_rows, blueprint.lights.patterns, blueprint.on_air.bits, start_s, end_s)
        share = flight.share_at((start_s + end_s) / 2)
        self.sight.survey(observer, neighbours, flight.poses, share, (end_s - start_s) / flight.step_s)
        self._occlusion.mark(observer, neighbours, view.lines, view.ends)
        return neighbours
