"""Warnings about hardware and light that would leave a run with nothing to see."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.physical.optics.background import background_of
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scenario.loading import Scenario

_SAME_VIEW_DEG = 2.0

Complaints = Iterator[tuple[KeyPath, str]]


def key_of(scenario: Scenario, uav: int, section: str, name: str) -> KeyPath:
    """Where a UAV's hardware key is set: on the UAV itself, or for the swarm."""
    uavs = scenario.settings.swarm.uavs
    own = getattr(uavs[uav], section) if uavs else None
    return ("swarm", "uavs", uav, section, name) if own and name in own.model_fields_set else (section, name)


def doubtful_hardware(blueprint: Blueprint) -> Complaints:
    """Each complaint is made once, about the first UAV that earns it."""
    builds = zip(blueprint.rigs, blueprint.bodies, map(id, blueprint.markers), strict=True)
    firsts = sorted({build: uav for uav, build in reversed(list(enumerate(builds)))}.values())
    for check in (_bright_background, _enclosed_parts, _shared_views):
        yield from islice((complaint for uav in firsts for complaint in check(blueprint, uav)), 1)


def _bright_background(blueprint: Blueprint, uav: int) -> Complaints:
    world, receiver, camera = blueprint.settings.world, blueprint.settings.receiver, blueprint.rigs[uav].settings
    background = background_of(world, camera)
    level = max(background["sky"], background["ground"])
    if world.light == "daylight":
        path, cure = key_of(blueprint.scenario, uav, "camera", "exposure_us"), "Shorten the exposure"
        what = f"is {camera.exposure_us:g}, which puts the {'sky' if level == background['sky'] else 'ground'}"
    else:
        path, cure = key_of(blueprint.scenario, uav, "camera", "dark_level"), "Lower it"
        what = "puts the background"
    what += f" at grey level {min(level, 255):.0f}"
    if level + receiver.contrast > 255:
        yield path, f"{what}. No spot can stand receiver.contrast ({receiver.contrast}) above that. {cure}."
    elif level > receiver.threshold:
        yield path, f"{what}, above receiver.threshold ({receiver.threshold}). {cure} or raise the threshold."


def _enclosed_parts(blueprint: Blueprint, uav: int) -> Complaints:
    body, rig = blueprint.bodies[uav], blueprint.rigs[uav]
    markers = body.encloses(np.array([marker[0].position_m for marker in blueprint.markers[uav]]).reshape(-1, 3))
    cameras = [name for name, inside in zip(rig.names, body.encloses(rig.mounted["position"]), strict=True) if inside]
    parts = [f"the LEDs of {markers.sum()} of {len(markers)} markers, which hides them"] if markers.any() else []
    parts += [f"the camera{'s' * (len(cameras) > 1)} {', '.join(cameras)}"] if cameras else []
    if parts:
        yield (
            key_of(blueprint.scenario, uav, "airframe", "urdf"),
            f"has a collision shape that encloses {', and '.join(parts)}. "
            "Make the shape smaller, or move them out of it with leds.layout and camera.mounts.",
        )


def _shared_views(blueprint: Blueprint, uav: int) -> Complaints:
    rig = blueprint.rigs[uav]
    axes = rig.mounted["axes"][:, 2]
    for first, second in np.argwhere(np.triu(axes @ axes.T > math.cos(math.radians(_SAME_VIEW_DEG)), 1)):
        if rig.lenses[first] is rig.lenses[second]:
            yield (
                key_of(blueprint.scenario, uav, "camera", "mounts"),
                f"points {rig.names[first]} and {rig.names[second]} the same way. A listed camera looks forward, "
                "whatever its name: give each its yaw_deg, or add to the default three with camera.extra_mounts.",
            )
