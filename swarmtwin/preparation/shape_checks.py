"""Whether a swarm's hardware gives the links that its shape needs."""

import math

import numpy as np

from swarmtwin.files.yaml_text import KeyPath
from swarmtwin.foundations.arrays import FloatArray, Image, Records
from swarmtwin.foundations.compiled import kernel
from swarmtwin.foundations.geometry import axes_in, dot, into, rotation_matrix, subtract, turned, unit, vector
from swarmtwin.hardware.leds import radiance
from swarmtwin.physical.optics.background import background_of
from swarmtwin.physical.optics.emitters import Emitters, brightest_marker, build_emitters, levels_per_intensity
from swarmtwin.physical.optics.sight import LINE, lands
from swarmtwin.physical.optics.spread import peak_share
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.preparation.hardware_checks import Complaints
from swarmtwin.scoring.near_misses import near_misses_at

_MARKERS_FOR_RANGE = 2


def doubtful_shape(blueprint: Blueprint) -> Complaints:
    """Each follower needs a chain of links to a leader, at the start and after every change of shape.

    Nothing is taken to be in the way, so a shape that passes may still fail.
    """
    settings, control = blueprint.settings, blueprint.settings.control
    if not (settings.followers and control.leaders) or control.sensing == "truth" or control.behaviour == "flock":
        return
    links = _Links(blueprint)
    for stage, places_m in enumerate(blueprint.shape.stages_m):
        if len(cut_off := links.cut_off(places_m)):
            others = np.setdiff1d(np.arange(len(places_m)), cut_off)
            distances_m = np.linalg.norm(places_m[cut_off, None] - places_m[others], axis=2)
            row, column = np.unravel_index(distances_m.argmin(), distances_m.shape)
            observer, target = int(cut_off[row]), int(others[column])
            yield (
                _key_of_place(blueprint, observer, stage),
                f"gives UAV {observer} no chain of links to a leader. {links.why_not(places_m, observer, target)}",
            )
            return


def doubtful_spacing(blueprint: Blueprint) -> Complaints:
    settings = blueprint.settings
    for stage, places_m in enumerate(blueprint.shape.stages_m if settings.followers else ()):
        for uav, other in near_misses_at(places_m, blueprint.bodies)[:1]:
            yield (
                _key_of_place(blueprint, other, stage),
                f"puts UAV {other} {math.dist(places_m[uav], places_m[other]):.2f} m from UAV {uav}, which leaves "
                "their propellers no room for any error. Move them apart.",
            )
            return


def _key_of_place(blueprint: Blueprint, uav: int, stage: int) -> KeyPath:
    place = ("uavs", uav) if blueprint.settings.swarm.uavs else ("formation",)
    return ("swarm", *place, *(("changes", stage - 1) if stage else ()))


class _Links:
    """What level UAVs at their first headings can see of each other."""

    def __init__(self, blueprint: Blueprint) -> None:
        settings = blueprint.settings
        self._blueprint, self._headings = blueprint, blueprint.shape.headings_rad
        powers_mw = [settings.hardware(uav, "leds").power_mw for uav in range(len(blueprint.ids))]
        self._emitters = build_emitters(blueprint.markers, powers_mw, blueprint.ids, np.zeros((0, 3)), np.zeros(0))
        self._keenness = {}  # by rig: the square of the range for a light of 1 mW/sr
        for rig in dict.fromkeys(blueprint.rigs):
            background = background_of(settings.world, rig.settings)
            level = min(background["sky"], background["ground"])
            needed = max(settings.receiver.threshold - level, settings.receiver.contrast)
            self._keenness[rig] = levels_per_intensity(rig.settings) * peak_share(rig.settings) / needed
        self._farthest_m = math.sqrt(brightest_marker(self._emitters) * max(self._keenness.values()))
        self._farthest_m += 2 * max(body.radius_m for body in blueprint.bodies)

    def cut_off(self, places_m: FloatArray) -> np.ndarray:
        reached = list(self._blueprint.settings.control.leaders)
        waiting = np.array(self._blueprint.settings.followers)
        for target in reached:  # which grows
            near = waiting[np.linalg.norm(places_m[waiting] - places_m[target], axis=1) < self._farthest_m]
            linked = [uav for uav in near.tolist() if self._shortfall(places_m, uav, target) <= 1]
            reached += linked
            waiting = np.setdiff1d(waiting, linked)
        return waiting

    def why_not(self, places_m: FloatArray, observer: int, target: int) -> str:
        x, y, z = rotation_matrix(0, 0, -self._headings[observer]) @ (places_m[target] - places_m[observer])
        distance_m, shortfall = math.hypot(x, y, z), self._shortfall(places_m, observer, target)
        elevation, bearing = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
        if math.isfinite(shortfall):
            return (
                f"It needs UAV {target} at {distance_m:.1f} m, whose markers reach at most "
                f"{distance_m / shortfall:.1f} m that way. Bring them closer or raise leds.power_mw."
            )
        return (
            f"It needs UAV {target} at {abs(elevation):.0f}° {'below' if z < 0 else 'above'} its horizon and "
            f"{abs(bearing):.0f}° to its {'right' if y < 0 else 'left'}, where its cameras see too few markers for a "
            "range. Flatten or turn the shape, or add cameras or LEDs that face that way."
        )

    def _shortfall(self, places_m: FloatArray, observer: int, target: int) -> float:
        """The distance over that at which the markers for a range are lost. Infinite if too few are in view."""
        rig, (heading, target_heading) = self._blueprint.rigs[observer], self._headings[[observer, target]]
        offset_m = rotation_matrix(0, 0, -heading) @ (places_m[target] - places_m[observer])
        irradiances = _irradiances(
            rig.mounted, rig.flat_masks, self._emitters, target, offset_m, target_heading - heading, np.zeros(1, LINE)
        )
        weakest = min(np.sort(irradiances)[-_MARKERS_FOR_RANGE:], default=0.0)
        return 1 / math.sqrt(weakest * self._keenness[rig]) if weakest else math.inf


@kernel
def _irradiances(
    cameras: Records, masks: Image, emitters: Emitters, target: int, offset_m: FloatArray, turn: float, line: Records
) -> FloatArray:
    """In mW/m², of each of the target's markers at the camera that sees it best. The target stands at `offset_m`."""
    markers = emitters.table[emitters.first_of[target] : emitters.first_of[target + 1]]
    irradiances, cosine, sine = np.zeros(len(markers)), math.cos(turn), math.sin(turn)
    for index in range(len(markers)):
        marker = markers[index]
        for each in range(len(cameras)):
            camera = cameras[each]
            eye = subtract(vector(camera.position), vector(offset_m))
            sight = subtract(turned(vector(marker.position), cosine, sine), eye)
            if lands(line[0], camera, masks, into(axes_in(camera.axes), sight)):
                to_eye, intensity = turned(unit(sight), -cosine, sine), 0.0
                for led in range(marker.first_led, marker.end_led):
                    intensity += radiance(emitters.leds[led], (to_eye[0], to_eye[1], -to_eye[2]))[0]
                irradiances[index] = max(irradiances[index], intensity / max(dot(sight, sight), 1e-4))
    return irradiances
