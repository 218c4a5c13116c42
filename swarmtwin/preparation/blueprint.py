"""A scenario turned into its parts, with every file read and checked. Nothing has moved yet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.foundations.errors import InputError
from swarmtwin.hardware.markers import Marker, marker_layout
from swarmtwin.hardware.rig import Rig, build_rig
from swarmtwin.onboard.behaviour.shape import Shape
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.onboard.receiver.pipeline import setup_of
from swarmtwin.physical.lights import Lights, place_lights
from swarmtwin.physical.world.airframes import Body
from swarmtwin.physical.world.flight_plan import FlightPlan
from swarmtwin.physical.world.multirotor import body_of
from swarmtwin.physical.world.solids import Solid, obstacle_solids
from swarmtwin.preparation.sequences import choose_sequences
from swarmtwin.preparation.software import Software, software_of
from swarmtwin.scenario.hardware import Clock
from swarmtwin.scenario.limits import path_limits
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.schema import Settings
from swarmtwin.signals.dictionary import Dictionary

Part = TypeVar("Part")

_TIMES_SAMPLED = 200


@dataclass(frozen=True, eq=False)
class Blueprint:
    scenario: Scenario
    dictionary: Dictionary
    on_air: Dictionary
    software: Software
    commands: Records | None  # given beforehand, in place of a behaviour's
    plan: FlightPlan
    obstacles: list[Solid]
    lights: Lights
    # One for each UAV:
    ids: list[list[int]]
    clocks: list[Clock]
    markers: list[list[Marker]]
    rigs: list[Rig]
    bodies: list[Body]

    ground_stops_motors: bool = True  # it did not in the flights of older logs

    @property
    def settings(self) -> Settings:
        return self.scenario.settings

    @property
    def window(self) -> int:
        """The frames that the receivers read together."""
        return setup_of(self.settings.receiver, self.on_air, self.settings.clock.rate_hz).window

    @property
    def expects_shape(self) -> bool:
        """Whether the estimators have the shape as a prior all through the flight, and not only at its start."""
        choice = self.settings.estimation.expect_shape
        return self.settings.control.closed_loop and (self.software.keeps_shape if choice == "auto" else bool(choice))

    @cached_property
    def shape(self) -> Shape:
        return Shape(*self.plan.shape())

    @cached_property
    def planned_positions_m(self) -> FloatArray:
        """(times, UAVs, 3): where the plan has everyone, at even times from the start to the end."""
        return self.plan.poses(np.linspace(0, self.settings.duration_s, _TIMES_SAMPLED))[0]

    @property
    def has_moving_leader(self) -> bool:
        return bool(np.ptp(self.planned_positions_m[:, self.settings.control.leaders], axis=0).any())


def draw_up(scenario: Scenario, plugins: Plugins, warn: Callable[[str], None], commands: Records | None) -> Blueprint:
    settings, files = scenario.settings, scenario.files
    software = software_of(scenario, plugins, steered=commands is None)
    rigs = _for_each_uav(settings, ["camera", "airframe"], lambda camera, frame: build_rig(camera, files, frame))
    markers = _for_each_uav(settings, ["leds", "airframe"], lambda leds, frame: marker_layout(leds, files, frame))
    bodies = _for_each_uav(settings, ["airframe"], lambda frame: body_of(frame, files))
    limits = path_limits(settings.flight.limits) if settings.flight.limits else None
    plan = FlightPlan(settings.swarm, settings.seed, files, warn, limits, settings.followers)
    dictionary, ids = choose_sequences(scenario, warn)
    try:
        on_air = dictionary.on_air(settings.signals.line_code)
    except InputError as error:
        raise scenario.origin.error(("signals", "line_code"), f"does not suit the dictionary. {error}") from None
    return Blueprint(
        scenario=scenario,
        dictionary=dictionary,
        on_air=on_air,
        software=software,
        commands=commands,
        plan=plan,
        obstacles=obstacle_solids(settings.world.obstacles, settings.seed, files),
        lights=place_lights(settings),
        ids=ids,
        clocks=_for_each_uav(settings, ["clock"], lambda clock: clock),
        markers=markers,
        rigs=rigs,
        bodies=bodies,
    )


def _for_each_uav(settings: Settings, sections: list[str], build: Callable[..., Part]) -> list[Part]:
    """UAVs with equal settings share one part."""
    built: dict[tuple[str, ...], Part] = {}
    parts = []
    for uav in range(settings.swarm.count):
        hardware = {section: settings.hardware(uav, section) for section in sections}
        description = tuple(
            "" if own is getattr(settings, section) else own.model_dump_json() for section, own in hardware.items()
        )
        if description not in built:
            built[description] = build(*hardware.values())
        parts.append(built[description])
    return parts
