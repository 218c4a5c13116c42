"""How far one UAV identifies another, in each direction, through the real pixels and receiver.

A pair hovers with ideal clocks half a period apart. The target is tried at ever shorter distances, and the first at
which it is identified in most frames is the range. The trials of all directions share a run, one after the other.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.engine.simulation import Simulation
from swarmtwin.foundations.arrays import BoolArray, FloatArray
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.physical.optics.background import background_of
from swarmtwin.physical.optics.emitters import brightest_marker, build_emitters, levels_per_intensity
from swarmtwin.physical.optics.spread import peak_share
from swarmtwin.physical.world.flight_plan import FlightPlan
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.checks import prepare
from swarmtwin.scenario.schema import HARDWARE
from swarmtwin.scoring.causes import IDENTIFIED

BEARINGS_DEG = np.arange(-165.0, 181, 15)
ELEVATIONS_DEG = np.array([-60.0, -30, 0, 30, 60])
_STEPS = 40  # from the farthest that a spot could pass the threshold
_BLIND_STEPS = 5  # are skipped at once while no marker is in sight
_NEAREST_M = 1.0
_FARTHEST_M = 2000.0
_LEAST_SCORED_FRAMES = 18
_BATCH_S = 10.0


class Reach(NamedTuple):
    name: str
    bearing_deg: FloatArray  # to the left of the observer's nose
    elevation_deg: FloatArray
    range_m: FloatArray  # (elevations, bearings); 0 where the target is never identified
    step_m: float


class _Trials(FlightPlan):
    """UAV 1 stands at each of some offsets from UAV 0 in turn. Before each it is away, so that its tracks end."""

    def __init__(self, pair: Blueprint, offsets_m: FloatArray) -> None:
        settings = pair.settings
        super().__init__(settings.swarm, settings.seed, {}, lambda _: None)
        window = pair.window
        self.away_frames = max(settings.receiver.max_dark_frames, window * pair.software.stages.gives_windows) + 2
        self.scored_frames = max(window, _LEAST_SCORED_FRAMES)
        self.frames = self.away_frames + window + pair.on_air.longest_run(0) + 6 + self.scored_frames
        self._offsets_m, self._rate_hz = offsets_m, pair.clocks[0].rate_hz

    def poses(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        position, attitude = super().poses(time_s)
        trial, frame = np.divmod((time_s * self._rate_hz + 0.5).astype(int), self.frames)
        offsets_m = self._offsets_m[trial % len(self._offsets_m)]
        position[:, 1] = (
            position[:, 0]
            + offsets_m * np.where(frame < self.away_frames, 1e4 / np.linalg.norm(offsets_m, axis=1), 1)[:, None]
        )
        return position, attitude


def reach_of(
    blueprint: Blueprint,
    link: tuple[int, int],
    heading_deg: float,
    plugins: Plugins = (),
    directions_deg: tuple[FloatArray, FloatArray] = (BEARINGS_DEG, ELEVATIONS_DEG),
    progress: Callable[[float], None] = lambda _: None,
) -> Reach:
    """`link` says whose cameras and whose LEDs. The target heads `heading_deg` to the left of the observer."""
    farthest_m = _farthest_m(blueprint, link)
    pair, step_m = _pair(blueprint, link, heading_deg, farthest_m, plugins), farthest_m / _STEPS
    bearing, elevation = (each.ravel() for each in np.radians(np.meshgrid(*directions_deg)))
    directions = np.column_stack(
        [np.cos(elevation) * np.cos(bearing), np.cos(elevation) * np.sin(bearing), np.sin(elevation)]
    )
    tried_m, range_m = np.full(len(directions), farthest_m), np.zeros(len(directions))
    while len(open_ := np.flatnonzero((range_m == 0) & (tried_m >= _NEAREST_M))):
        progress(1 - len(open_) / len(directions))
        identified, visible = _try(pair, directions[open_] * tried_m[open_, None])
        range_m[open_[identified]] = tried_m[open_[identified]]
        tried_m[open_] -= step_m * np.where(visible, 1, _BLIND_STEPS)
    return Reach(blueprint.settings.name, *directions_deg, range_m.reshape(len(directions_deg[1]), -1), step_m)


def _farthest_m(blueprint: Blueprint, link: tuple[int, int]) -> float:
    """Where two markers together, at their brightest and centred on a pixel, would only just be seen."""
    settings, camera = blueprint.settings, blueprint.rigs[link[0]].settings
    power_mw = settings.hardware(link[1], "leds").power_mw
    emitters = build_emitters([blueprint.markers[link[1]]], [power_mw], [[0]], np.zeros((0, 3)), np.zeros(0))
    background = background_of(settings.world, camera)
    needed = max(
        settings.receiver.threshold - max(background["sky"], background["ground"]), settings.receiver.threshold / 3
    )
    peak = 2 * brightest_marker(emitters) * levels_per_intensity(camera) * peak_share(camera)
    return float(np.clip(np.sqrt(peak / needed), 2 * _NEAREST_M, _FARTHEST_M))


def _pair(
    blueprint: Blueprint, link: tuple[int, int], heading_deg: float, farthest_m: float, plugins: Plugins
) -> Blueprint:
    settings = blueprint.settings
    rate_hz = blueprint.clocks[link[0]].rate_hz

    def listed(place: int) -> dict[str, Any]:
        hardware = {name: settings.hardware(link[place], name).model_dump() for name in HARDWARE}
        clock = {"rate_hz": rate_hz, "led_hz": None, "period_spread": 0, "jitter_us": 0, "phase": place / 2}
        pose = {"position_m": [0, place * 50, farthest_m + 5], "heading_deg": place * heading_deg}
        return hardware | pose | {"clock": clock, "ids": blueprint.ids[link[place]]}

    changes = {
        "swarm": {"uavs": [listed(0), listed(1)]},
        "flight": {"model": "kinematic"},
        "signals.dictionary": {"sequences": blueprint.dictionary.sequences},
        "scoring": {"range_m": farthest_m + 1},
        "log": {"pose_rate_hz": 0.01},
    }
    emptied: dict[str, Any] = {
        "world.obstacles": [],
        "world.lights": [],
        "faults": [],
        "estimation": {},
        "control": {},
        "sweep": {},
    }
    return prepare(blueprint.scenario.changed(changes | emptied), plugins)


def _try(pair: Blueprint, offsets_m: FloatArray) -> tuple[BoolArray, BoolArray]:
    """For each offset of the target, whether it is identified in most frames, and whether it is visible."""
    trials = _Trials(pair, offsets_m)
    states = np.zeros((2, len(offsets_m) * trials.frames), bool)
    end_s = (states.shape[1] - 0.5) / pair.clocks[0].rate_hz
    with Simulation(replace(pair, plan=trials), [0]) as simulation:
        for until_s in [*np.arange(_BATCH_S, end_s, _BATCH_S).tolist(), end_s]:
            for first, count, cause, visible in simulation.advance(until_s)["links"][
                ["first_frame", "frames", "cause", "visible"]
            ].tolist():
                states[:, first : first + count] = [[cause == IDENTIFIED], [visible]]
    identified, visible = states.reshape(2, len(offsets_m), -1)[:, :, -trials.scored_frames :].mean(axis=2)
    return identified > 0.5, visible > 0
