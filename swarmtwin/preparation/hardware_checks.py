"""Warnings about hardware and light that would leave a run with nothing to see."""

import math
from collections.abc import Iterator
from itertools import combinations, islice, product

import numpy as np

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.hardware.leds import DIRECTIONAL, radiator
from swarmtwin.hardware.markers import is_pair, marker_layout
from swarmtwin.hardware.rig import SIDES, Rig, fov_of
from swarmtwin.physical.optics.background import background_of
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scenario.hardware import Led
from swarmtwin.scenario.loading import Scenario
from swarmtwin.scoring.diagnosis import MERGE_PX

_SAME_VIEW_DEG = 2.0
_SAME_POINT_M = 0.01  # about a pixel at 2.5 m
_BACK_TO_BACK_DEG = 170.0  # two such LEDs are seen together only at a glancing angle
_FISHEYE_DEG = 180.0  # the angle that is stated for a lens this wide is that of its image circle
_WIDEST_CIRCLE_DEG = 210.0  # few lenses pass more
_EVERY = 22  # so many of the planned moments are passed over, since each takes a distance for every UAV
_RESOLVING_KEYS = {
    "leds": ("file", "layout"),
    "airframe": ("arm_m", "arms"),
    "camera": ("resolution_px", "fov_deg", "calibration"),
}

Complaints = Iterator[tuple[KeyPath, str]]


def key_of(scenario: Scenario, uav: int, section: str, name: str) -> KeyPath:
    """Where a UAV's hardware key is set: on the UAV itself, or for the swarm."""
    uavs = scenario.settings.swarm.uavs
    own = getattr(uavs[uav], section) if uavs else None
    return ("swarm", "uavs", uav, section, name) if own and name in own.model_fields_set else (section, name)


def doubtful_hardware(blueprint: Blueprint) -> Complaints:
    """Each complaint is made once, about the first UAV that earns it."""
    builds = zip(
        blueprint.rigs, blueprint.bodies, map(id, blueprint.markers), map(_pattern, blueprint.ids), strict=True
    )
    firsts = sorted({build: uav for uav, build in reversed(list(enumerate(builds)))}.values())
    for check in (
        _bright_background,
        _enclosed_parts,
        _shared_views,
        _mixed_ids,
        _merging_markers,
        _idle_angles,
        _lens_off_centre,
        lambda blueprint, uav: doubtful_corners(blueprint.scenario, uav, blueprint.rigs[uav]),
    ):
        yield from islice((complaint for uav in firsts for complaint in check(blueprint, uav)), 1)


def _pattern(ids: list[int]) -> tuple[int, ...]:
    """Which of a UAV's IDs are the same."""
    return tuple(map(ids.index, ids))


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


def _lens_off_centre(blueprint: Blueprint, uav: int) -> Complaints:
    for lens in blueprint.rigs[uav].lenses:
        if not ((lens.centre >= 0) & (lens.centre <= lens.shape)).all():
            yield (
                key_of(blueprint.scenario, uav, "camera", "calibration"),
                f"has its centre at column {lens.centre[1]:.0f}, row {lens.centre[0]:.0f}, outside its image of "
                f"{lens.shape[1]} × {lens.shape[0]} pixels. Give it the size at which it was calibrated.",
            )


def doubtful_corners(scenario: Scenario, uav: int, rig: Rig) -> Complaints:
    """Complain of the first camera whose corners see farther than a real lens of its `fov_deg` would let them."""
    camera = rig.settings
    for mount, lens in zip(camera.all_mounts, rig.lenses, strict=True):
        fov_deg = fov_of(mount, camera)
        if not fov_deg or mount.image_circle_deg or camera.image_circle_deg:
            continue
        diagonal_deg = min(fov_deg * math.hypot(*lens.shape) / lens.shape[1], 360)
        if fov_deg >= _FISHEYE_DEG or diagonal_deg > _WIDEST_CIRCLE_DEG:
            key = key_of(scenario, uav, "camera", "fov_deg")
            if mount.fov_deg:
                listed = "mounts" if mount in camera.mounts else "extra_mounts"
                key = (*key_of(scenario, uav, "camera", listed), getattr(camera, listed).index(mount), "fov_deg")
            yield (
                key,
                f"is {fov_deg:g} across the image, so the corners of camera {mount.name} see {diagonal_deg:.0f}° "
                "from one to the other. A real fisheye is dark beyond its image circle. "
                "Set camera.image_circle_deg to the lens's stated angle.",
            )
            return


def _enclosed_parts(blueprint: Blueprint, uav: int) -> Complaints:
    body, rig = blueprint.bodies[uav], blueprint.rigs[uav]
    markers = body.encloses(np.array([marker[0].position_m for marker in blueprint.markers[uav]]).reshape(-1, 3))
    cameras = [name for name, inside in zip(rig.names, body.encloses(rig.mounted["position"]), strict=True) if inside]
    parts = [f"the LEDs of {markers.sum()} of {len(markers)} markers, which hides them"] if markers.any() else []
    parts += [f"the camera{'s' * (len(cameras) > 1)} {', '.join(cameras)}"] if cameras else []
    if parts:
        from_arms = blueprint.settings.hardware(uav, "airframe").from_arms
        yield (
            key_of(blueprint.scenario, uav, "airframe", "arm_m" if from_arms else "urdf"),
            f"{'gives' if from_arms else 'has'} a collision shape that encloses {', and '.join(parts)}. "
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


def _mixed_ids(blueprint: Blueprint, uav: int) -> Complaints:
    ids = blueprint.ids[uav]
    for first, second in combinations(blueprint.markers[uav], 2):
        first_id, second_id = (ids[marker[0].signal % len(ids)] for marker in (first, second))
        if first_id == second_id or math.dist(first[0].position_m, second[0].position_m) > _SAME_POINT_M:
            continue
        if any(_seen_together(*leds) for leds in product(first, second)):
            source = "file" if blueprint.settings.hardware(uav, "leds").file else "layout"
            yield (
                key_of(blueprint.scenario, uav, "leds", source),
                f"has IDs {first_id} and {second_id} at one point of UAV {uav}, "
                f"({', '.join(f'{value:z.2f}' for value in first[0].position_m)}) m. Their light mixes into a spot "
                "that blinks neither. Give those LEDs one signal, or the UAV one ID with signals.per_uav: 1.",
            )


def _merging_markers(blueprint: Blueprint, uav: int) -> Complaints:
    """Complain if, from most sides, even the nearest neighbour sees two markers with different IDs as one spot."""
    settings, gap_m = blueprint.settings, _least_gap_m(blueprint, uav)
    observers = [other for other, rig in enumerate(blueprint.rigs) if other != uav and rig.lenses]
    if not (observers and (key := _key_of_resolving(blueprint, uav))):
        return
    places_m = blueprint.planned_positions_m[::_EVERY]
    distances_m = np.linalg.norm(places_m[:, observers] - places_m[:, [uav]], axis=2)
    pixel_rad = np.array([min(lens.pixel_rad for lens in blueprint.rigs[other].lenses) for other in observers])
    pixel_m = np.median((distances_m * pixel_rad).min(axis=1))
    distance_m = np.median(distances_m.min(axis=1))
    # From half of all bearings, a gap looks shorter than cos 45° of its length.
    if distance_m <= settings.scoring.range_m and gap_m * math.cos(math.pi / 4) < MERGE_PX * pixel_m:
        yield (
            key,
            f"lets markers of UAV {uav} merge, which gives wrong IDs. Two with different IDs are {gap_m:.3g} m apart, "
            f"and its nearest neighbour at {distance_m:.1f} m sees that as {gap_m / pixel_m:.1f} pixels. "
            "Spread the markers, fly closer, raise camera.resolution_px, or set signals.per_uav: 1.",
        )


def _least_gap_m(blueprint: Blueprint, uav: int) -> float:
    """Return the least distance between two markers that blink different IDs and can be seen together."""
    ids, least_m = blueprint.ids[uav], math.inf
    for first, second in combinations(blueprint.markers[uav], 2):
        gap_m = math.dist(first[0].position_m, second[0].position_m)
        differ = ids[first[0].signal % len(ids)] != ids[second[0].signal % len(ids)]
        if differ and _SAME_POINT_M < gap_m < least_m and any(_seen_together(*leds) for leds in product(first, second)):
            least_m = gap_m
    return least_m


def _key_of_resolving(blueprint: Blueprint, uav: int) -> KeyPath | None:
    """Return the first key that sets how many pixels lie between the markers, or None for the paper's own UAV."""
    for section, names in _RESOLVING_KEYS.items():
        for name in blueprint.settings.hardware(uav, section).differs_from_default(*names):
            return key_of(blueprint.scenario, uav, section, name)
    return None


def _idle_angles(blueprint: Blueprint, uav: int) -> Complaints:
    rig = blueprint.rigs[uav]
    if rig.settings.side_yaw_deg is not None and not SIDES.keys() & rig.names:
        yield (
            key_of(blueprint.scenario, uav, "camera", "side_yaw_deg"),
            f"turns no camera of UAV {uav}, since none is called left or right. Set each mount's yaw_deg.",
        )
    if blueprint.settings.hardware(uav, "leds").spread_deg is not None and not _has_pairs(blueprint, uav):
        yield (
            key_of(blueprint.scenario, uav, "leds", "spread_deg"),
            f"turns no LED of UAV {uav}, since no marker is a pair of directional LEDs. Set each LED's yaw_deg.",
        )


def _has_pairs(blueprint: Blueprint, uav: int) -> bool:
    unturned = blueprint.settings.hardware(uav, "leds").model_copy(update={"spread_deg": None})
    return any(map(is_pair, marker_layout(unturned, blueprint.scenario.files)))


def _seen_together(first: Led, second: Led) -> bool:
    (first_kind, first_axis, _), (second_kind, second_axis, _) = radiator(first, 1), radiator(second, 1)
    beams = first_kind == second_kind == DIRECTIONAL
    return not beams or bool(first_axis @ second_axis > math.cos(math.radians(_BACK_TO_BACK_DEG)))
