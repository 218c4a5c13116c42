"""What only a scenario's parts together can show: errors for the impossible, warnings for the surely unmeant."""

import math
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.foundations.arrays import FloatArray, Records
from swarmtwin.foundations.compiled import kernel
from swarmtwin.foundations.errors import InputError, suggest
from swarmtwin.onboard.behaviour.registry import find_behaviour
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.physical.world.flight_plan import start_offsets
from swarmtwin.physical.world.peaks import peaks_until
from swarmtwin.physical.world.routes import missed_waypoint
from swarmtwin.preparation.blueprint import Blueprint, draw_up
from swarmtwin.preparation.control_checks import doubtful_control, doubtful_safety, doubtful_speed
from swarmtwin.preparation.file_checks import doubtful_files
from swarmtwin.preparation.hardware_checks import Complaints, doubtful_hardware, key_of
from swarmtwin.preparation.mission_checks import doubtful_lidar, doubtful_mission, doubtful_obstacles
from swarmtwin.preparation.shape_checks import doubtful_shape, doubtful_spacing
from swarmtwin.preparation.software import software_of
from swarmtwin.scenario.drawing import drawn_note
from swarmtwin.scenario.hardware import MAX_CAMERAS
from swarmtwin.scenario.limits import path_limits
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scenario.schema import PRESETS
from swarmtwin.scenario.surroundings import Fault, Light

_NOTABLE_SLOWING = 1.1
_RECORDING_STEP_S = 0.2  # that of the lab's own trajectories; finer differences would measure a recording's noise
_WIDEST_MESH_M, _TALLEST_MESH_M = 900, 300


def prepare(
    scenario: Scenario,
    plugins: Plugins = (),
    warn: Callable[[str], None] = lambda _: None,
    commands: Records | None = None,
) -> Blueprint:
    """Draw up a scenario's blueprint, and check it. With `commands`, those are flown and no behaviour runs."""
    scenario.require_valid_draw()
    if not scenario.drawn:
        return _checked_blueprint(scenario, plugins, warn, commands)
    software_of(scenario, plugins, steered=commands is None)  # a plug-in that is missing is no fault of the draw
    try:
        return _checked_blueprint(scenario, plugins, warn, commands)
    except InputError as error:
        raise InputError(f"{error}\n{drawn_note(scenario.settings.seed, scenario.drawn)}") from error.__cause__


def _checked_blueprint(
    scenario: Scenario, plugins: Plugins, warn: Callable[[str], None], commands: Records | None
) -> Blueprint:
    for path, message in chain(_impossible_timing(scenario), _impossible_uavs(scenario), _impossible_cameras(scenario)):
        raise scenario.origin.error(path, message)
    blueprint = draw_up(scenario, plugins, warn, commands)
    for name in scenario.settings.control.options_for if blueprint.software.behaviour else ():
        try:
            find_behaviour(name, plugins)
        except InputError as error:
            warn(scenario.origin.describe(("control", "options_for", name), f"has no effect: {error}"))
    for check in (_impossible_faults, _impossible_places):
        for path, message in check(blueprint):
            raise scenario.origin.error(path, message)
    for check in (
        _doubtful_places,
        _doubtful_pace,
        _doubtful_corners,
        _doubtful_recordings,
        _doubtful_meshes,
        doubtful_files,
        _doubtful_signals,
        _doubtful_receiver,
        doubtful_control,
        doubtful_safety,
        doubtful_hardware,
        doubtful_shape,
        doubtful_spacing,
        doubtful_speed,
        doubtful_mission,
        doubtful_lidar,
        doubtful_obstacles,
        _doubtful_warm_up,
        _doubtful_starts,
    ):
        for path, message in check(blueprint):
            warn(scenario.origin.describe(path, message))
    return blueprint


def _doubtful_warm_up(blueprint: Blueprint) -> Complaints:
    if blueprint.settings.scoring.warm_up_s >= (duration_s := blueprint.settings.duration_s):
        yield ("scoring", "warm_up_s"), f"covers the whole run of {duration_s:g} s, so nothing is scored. Shorten it."


def _doubtful_starts(blueprint: Blueprint) -> Complaints:
    """Complain of the first fault, and of the first light, that starts when the run is over."""
    settings = blueprint.settings
    timed: dict[KeyPath, Sequence[Fault | Light]] = {
        ("faults",): settings.faults,
        ("world", "lights"): settings.world.lights,
    }
    for path, events in timed.items():
        for index in [index for index, event in enumerate(events) if event.start_s >= settings.duration_s][:1]:
            effect = "the LEDs and cameras never start" if events[index].kind == "late_power_on" else "it has no effect"
            yield (
                (*path, index, "start_s"),
                f"is {events[index].start_s:g}, but the run ends at {settings.duration_s:g} s, so {effect}. "
                "Start it earlier or raise duration_s.",
            )


def _impossible_timing(scenario: Scenario) -> Complaints:
    settings = scenario.settings
    for uav in range(len(settings.swarm.uavs or [0])):
        clock, exposure_us = settings.hardware(uav, "clock"), settings.hardware(uav, "camera").exposure_us
        if exposure_us > 1e6 / clock.rate_hz:
            yield (
                key_of(scenario, uav, "camera", "exposure_us"),
                f"is {exposure_us:g}, but a frame lasts {1e6 / clock.rate_hz:.0f} µs at {clock.rate_hz:g} Hz. "
                "Shorten it or lower clock.rate_hz.",
            )
        if clock.jitter_us > (limit_us := 1e5 / max(clock.rate_hz, clock.led_hz or 0)):
            yield (
                key_of(scenario, uav, "clock", "jitter_us"),
                f"is {clock.jitter_us:g}, which is over a tenth of the period. Make it at most {limit_us:.0f}.",
            )


def _impossible_cameras(scenario: Scenario) -> Complaints:
    """A UAV may take `mounts` from the swarm and give `extra_mounts` itself, so no one section can tell."""
    for uav in range(len(scenario.settings.swarm.uavs or [0])):
        names = [mount.name for mount in scenario.settings.hardware(uav, "camera").all_mounts]
        key = key_of(scenario, uav, "camera", "extra_mounts")
        if len(names) > MAX_CAMERAS:
            yield key, f"makes {len(names)} cameras with mounts, and the limit is {MAX_CAMERAS}. List fewer."
        for name in (name for name in names if names.count(name) > 1):
            yield key, f"has a camera named {name}, as mounts has. Rename one."


def _impossible_uavs(scenario: Scenario) -> Complaints:
    settings, count = scenario.settings, scenario.settings.swarm.count
    informed = settings.mission.informed if settings.mission else None
    for key, uavs in {("control", "leaders"): settings.control.leaders, ("mission", "informed"): informed}.items():
        for index, uav in enumerate(uavs or ()):
            if uav >= count:
                yield (*key, index), f"is {uav}, but there are {count} UAVs. Use 0 to {count - 1}."


def _doubtful_receiver(blueprint: Blueprint) -> Complaints:
    receiver = blueprint.settings.receiver
    for stage in blueprint.software.stages._fields if receiver.preset else ():
        if (own := getattr(receiver, stage)) != (preset := PRESETS[str(receiver.preset)][stage]):
            yield (
                ("receiver", stage),
                f"is {own}, which replaces {preset} of the preset, so this receiver is not {receiver.preset}. "
                "Remove it to get the whole preset.",
            )


def _impossible_faults(blueprint: Blueprint) -> Complaints:
    count = len(blueprint.ids)
    for index, fault in enumerate(blueprint.settings.faults):
        if fault.uav is not None and fault.uav >= count:
            yield ("faults", index, "uav"), f"is {fault.uav}, but there are {count} UAVs. Use 0 to {count - 1}."
        for uav in range(count) if fault.uav is None else [fault.uav]:
            markers, cameras = len(blueprint.markers[uav]), blueprint.rigs[uav].names
            if fault.marker is not None and fault.marker >= markers:
                yield ("faults", index, "marker"), f"is {fault.marker}, but UAV {uav} has {markers}. Count them from 0."
            if fault.camera is not None and fault.camera not in cameras:
                yield ("faults", index, "camera"), f"names no camera of UAV {uav}. {suggest(fault.camera, cameras)}"


def _place_key(blueprint: Blueprint, uav: int) -> KeyPath:
    return ("swarm", "uavs", uav) if blueprint.settings.swarm.uavs else ("swarm", "formation")


def _impossible_places(blueprint: Blueprint) -> Complaints:
    distance_m, first, second = _closest_pair(blueprint.shape.stages_m[0] + start_offsets(blueprint.settings))
    if distance_m < min(blueprint.bodies[first].radius_m, blueprint.bodies[second].radius_m):
        yield (
            _place_key(blueprint, second),
            f"starts UAV {second} in the same place as UAV {first}, {distance_m:.2f} m from it. Move them apart.",
        )


def _doubtful_places(blueprint: Blueprint) -> Complaints:
    settings = blueprint.settings
    positions = blueprint.planned_positions_m
    reach_m = settings.scoring.range_m + max(body.radius_m for body in blueprint.bodies)
    flies_alone = settings.swarm.count == 1 and (settings.mission or settings.lidar)
    if not flies_alone and all(_closest_pair(moment)[0] > reach_m for moment in positions):
        yield (
            ("swarm",),
            f"has no UAV in range of any other ({settings.scoring.range_m:g} m), so there are no links. "
            "Bring two UAVs closer or raise scoring.range_m.",
        )
    lowest = positions[..., 2].min(axis=0)
    if lowest.min() <= 0:
        uav = int(lowest.argmin())
        path = settings.swarm.own_path(uav) or settings.swarm.path
        cure = "Raise it or its path."
        if path and path.file:
            cure = (
                f"If z points down in {path.file}, set its path's axes: ned; if y points up, axes: y_up; "
                "if z points up, axes: enu, and raise it with offset_m."
            )
        yield _place_key(blueprint, uav), f"takes UAV {uav} into the ground, to z = {lowest[uav]:.2f} m. {cure}"


def _doubtful_pace(blueprint: Blueprint) -> Complaints:
    if (slowing := blueprint.plan.slowing) > _NOTABLE_SLOWING:
        yield (
            ("flight", "limits"),
            f"makes every path take {slowing:.1f} times as long, since its start, corners, turns and changes of shape "
            "add up to more than a limit. Space them out, or lower the path's speed_mps or acceleration_mps2.",
        )


def _doubtful_corners(blueprint: Blueprint) -> Complaints:
    """Under `flight.limits` a path slows down for its corners. Without them it keeps its speed, and rounds them."""
    for key, path in () if blueprint.settings.flight.limits else blueprint.settings.swarm.keyed_paths:
        if missed := missed_waypoint(path):
            yield (
                key,
                f"misses its point {missed[0]} by {missed[1]:.1f} m, because it rounds its corners at full speed. "
                "Lower its speed_mps, or raise its acceleration_mps2.",
            )
            return


def _doubtful_recordings(blueprint: Blueprint) -> Complaints:
    settings, plan = blueprint.settings, blueprint.plan
    if not settings.flight.limits or not (uavs := sorted({*plan.recorded} - {*settings.followers})):
        return
    limits = path_limits(settings.flight.limits)
    peaks = peaks_until(plan.poses, settings.duration_s, _RECORDING_STEP_S)
    for uav in [uav for uav in uavs if (peaks[uav] > 1.01 * np.array(limits)).any()][:1]:
        broken = (
            f"{name} reaches {peak:.3g} for a limit of {limit:g}"
            for name, peak, limit in zip(limits._fields, peaks[uav], limits, strict=True)
            if peak > 1.01 * limit
        )
        own = ("uavs", uav) if settings.swarm.own_path(uav) else ()
        yield (
            ("swarm", *own, "path", "file"),
            f"is flown as it is, and breaks flight.limits: {', '.join(broken)}. Slow it with time_scale, or smooth it.",
        )


def _doubtful_meshes(blueprint: Blueprint) -> Complaints:
    first = 0
    for index, obstacle in enumerate(blueprint.settings.world.obstacles):
        if obstacle.file and obstacle.count and obstacle.scale == 1:
            x, y, z = 2 * blueprint.obstacles[first].half_m
            if max(x, y) > _WIDEST_MESH_M or z > _TALLEST_MESH_M:
                yield (
                    ("world", "obstacles", index, "file"),
                    f"is {x:,.0f} × {y:,.0f} × {z:,.0f} m. If it is in millimetres, set scale: 0.001.",
                )
        first += obstacle.count


def _doubtful_signals(blueprint: Blueprint) -> Complaints:
    owners: dict[int, int] = {}
    shared = [
        (uav, each) for uav, ids in enumerate(blueprint.ids) for each in ids if owners.setdefault(each, uav) != uav
    ]
    for uav, each in shared[:1]:
        yield (
            ("swarm", "uavs", uav, "ids"),
            f"has ID {each}, as UAV {owners[each]} does, so they look alike. Give each its own.",
        )

    on_air, clocks = blueprint.on_air, blueprint.clocks
    cameras, leds = [clock.rate_hz for clock in clocks], [clock.led_hz or clock.rate_hz for clock in clocks]
    mismatch = max(max(leds) / min(cameras) - 1, 1 - min(leds) / max(cameras))
    mismatch += math.sqrt(2) * max(clock.period_spread for clock in clocks)
    if len(clocks) > 1 and on_air.length * mismatch >= 1:
        yield (
            ("clock",),
            f"lets bits slip about every {1 / mismatch:.1f} frames, but a sequence lasts {on_air.length}, so none "
            "arrives whole. Match the rates better or shorten the sequences.",
        )
    waits = blueprint.settings.receiver.max_dark_frames
    if (dark := on_air.longest_run(0)) > waits:
        yield (
            ("receiver", "max_dark_frames"),
            f"is {waits}, but a sequence has a dark run of {dark} frames, which ends its track. "
            f"Raise it to {dark} or more.",
        )


@kernel
def _closest_pair(positions: FloatArray) -> tuple[float, int, int]:
    least, first, second = np.inf, 0, 0
    for later in range(len(positions)):
        for earlier in range(later):
            squared = 0.0
            for axis in range(3):
                squared += (positions[later, axis] - positions[earlier, axis]) ** 2
            if squared < least:
                least, first, second = squared, earlier, later
    return math.sqrt(least), first, second
