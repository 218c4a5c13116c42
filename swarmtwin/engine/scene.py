"""The physical scene that all observers look at."""

import math
from functools import cache, cached_property

import numpy as np

from swarmtwin.arrays import IntArray, Records
from swarmtwin.engine.beliefs import believed_layouts
from swarmtwin.engine.blueprint import Blueprint
from swarmtwin.engine.instruments import Instruments, instruments_of
from swarmtwin.engine.lights import integrate_lights
from swarmtwin.engine.transmitters import Transmitters
from swarmtwin.estimation.protocols import Layouts
from swarmtwin.hardware.rig import Rig
from swarmtwin.optics.emitters import build_emitters
from swarmtwin.optics.sensor import Canvas, Sensor
from swarmtwin.optics.sight import Sight
from swarmtwin.randomness import stream
from swarmtwin.world.flight import Flight
from swarmtwin.world.neighbours import NeighbourLists
from swarmtwin.world.occlusion import Occlusion


class Scene:
    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint = blueprint
        settings, lights, uavs = blueprint.settings, blueprint.lights, range(len(blueprint.ids))
        powers_mw = [settings.hardware(uav, "leds").power_mw for uav in uavs]
        self.emitters = build_emitters(blueprint.markers, powers_mw, blueprint.ids, lights.position_m, lights.power_mw)
        self._light_rows = self.emitters.table[self.emitters.first_of[-1] :]

        # A UAV has been blinking for some time when a neighbour first sees it, so it starts anywhere in its sequence.
        starts = np.array([stream(settings.seed, "first bit", uav).random() for uav in uavs])
        self.first_bits = (starts * blueprint.on_air.length).astype(np.int64)
        exposure_s = max(rig.settings.exposure_us for rig in blueprint.rigs) * 1e-6
        shortest_period_s = 0.25 / max(clock.led_hz or clock.rate_hz for clock in blueprint.clocks)
        edges_kept = 2 + math.ceil(exposure_s / shortest_period_s)
        self.transmitters = Transmitters(self.emitters, blueprint.on_air, self.first_bits, edges_kept)

        self.sight = Sight(settings, self.emitters, blueprint.rigs)
        self.flight = Flight(settings, blueprint.plan, blueprint.bodies, blueprint.obstacles)
        self.neighbours = NeighbourLists(self.flight.poses[1], self.sight.reach_m)
        plain = settings.world.occlusion == "plain"
        self._occlusion = Occlusion(self.flight, blueprint.bodies, blueprint.obstacles, self.sight.reach_m, plain)
        self._sensors: dict[Rig, list[Sensor]] = {}
        self._canvas_of = cache(Canvas)

    @cached_property
    def instruments(self) -> Instruments:
        return instruments_of(self._blueprint.settings)

    @cached_property
    def layouts(self) -> Layouts:
        return believed_layouts(self._blueprint, self.emitters)

    def step(self) -> None:
        self.flight.step()
        self.neighbours.follow(self.flight.poses[1])

    def sensors(self, rig: Rig) -> list[Sensor]:
        if rig not in self._sensors:
            settings, needs = self._blueprint.settings, self._blueprint.software.stages.sparse_needs
            threshold = settings.receiver.threshold - needs.below_threshold
            self._sensors[rig] = [
                Sensor(rig, camera, settings.world, threshold, needs.context_px, self._canvas_of(lens.shape))
                for camera, lens in enumerate(rig.lenses)
            ]
        return self._sensors[rig]

    def look(self, observer: int, start_s: float, end_s: float) -> tuple[IntArray, list[Records]]:
        """An observer's neighbours and each camera's sight lines, for an exposure that has just ended."""
        flight, neighbours = self.flight, self.neighbours.of[observer]
        self.transmitters.integrate(neighbours, start_s, end_s)
        if len(self._light_rows):
            integrate_lights(
                self._light_rows, self._blueprint.lights.patterns, self._blueprint.on_air.bits, start_s, end_s
            )
        share = flight.share_at((start_s + end_s) / 2)
        rig = self._blueprint.rigs[observer]
        lines, ends = self.sight.survey(
            observer, rig, neighbours, flight.poses, share, (end_s - start_s) / flight.step_s
        )
        self._occlusion.mark(observer, neighbours, lines)
        return neighbours, [lines[ends[camera] : ends[camera + 1]] for camera in range(len(rig.lenses))]
