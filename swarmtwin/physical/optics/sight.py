"""Sight lines: where each light that faces a camera lands in its image, and how bright."""

import math
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, Image, IntArray, Records, boxed, record
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import (
    Axes,
    Poses,
    Vector,
    add,
    axes_in,
    axes_of,
    between,
    dot,
    into,
    norm,
    out_of,
    scale,
    store,
    subtract,
    vector,
)
from swarmtwin.foundations.records import Fields, Float32, Int16, Int32, Matrix3, Rows, Vector3, dtype_of
from swarmtwin.hardware.leds import Radiators, radiance
from swarmtwin.hardware.lens import Projection, in_image, project
from swarmtwin.hardware.rig import MountedCamera, Rig
from swarmtwin.physical.optics.emitters import Emitter, Emitters, brightest_marker, levels_per_intensity
from swarmtwin.physical.optics.spread import peak_share
from swarmtwin.scenario.schema import Settings

SUN = 2**31 - 1  # the `emitter` of a line to the sun


class Line(Fields):
    emitter: Int32
    owner: Int32
    camera: Int32
    in_range: bool
    reach_px: Int16  # set by the sensor: how far its light is drawn, or 0 for none
    past_uavs: bool  # only the ground and obstacles can block it
    blocked: bool  # set by the world
    row: float  # at mid-exposure
    column: float
    drift_row: Float32  # during the exposure
    drift_column: Float32
    flux: Float32  # grey levels in the whole spot, when it shines throughout
    flicker_sigma: Float32  # its owner's leds.flicker
    flicker: Float32  # set by the sensor: the factor by which it has multiplied the flux in this frame
    on: Float32
    peak: Float32  # set by the sensor: its brightest pixel without noise, background or other lights
    background: Float32  # set by the sensor, glare included
    glare: Float32
    noise: Float32  # set by the sensor: the standard deviation of that pixel
    start: Vector3  # the camera and the light in the world, at the flight's latest step
    end: Vector3


LINE = dtype_of(Line)
Lines = Rows[Line]


class _Setup(Fields):
    range_m: float
    faintest_flux: float
    levels_per_intensity: float
    sun: Vector3


_SETUP = dtype_of(_Setup)


class _Light(Fields):
    """A light that may matter to the observer, in the world: at mid-exposure, and at the flight's latest step."""

    emitter: Int32
    in_range: bool
    place: Vector3
    travel: Vector3
    axes: Matrix3
    place_at_step: Vector3


_CANDIDATE = dtype_of(_Light)
_WORLD_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_SUN_DISTANCE_M = 2000.0
_FLICKER_SIGMAS = 3.0  # a marker flares by more than this in one frame of 740
_SHARP_RADIANS = 5e-4  # about an eighth of a pixel; less motion is not blurred


class View(NamedTuple):
    """What one observer's cameras have before them in one frame."""

    lines: Lines  # by camera and then by emitter
    ends: IntArray  # camera c has lines[ends[c] : ends[c + 1]], and the last is the end of them all
    up: FloatArray  # (cameras, 3): the world's z axis in each optical frame
    in_range: BoolArray  # for each of the neighbours, in their order

    def lines_of(self, camera: int) -> Lines:
        return self.lines[self.ends[camera] : self.ends[camera + 1]]


class _Optics(NamedTuple):
    """What is fixed about a rig, and its working space."""

    setup: Records  # one row of _SETUP
    cameras: Records
    masks: Image
    emitters: Emitters
    candidates: Records
    flicker_sigmas: FloatArray  # of each UAV, and then a zero for the lights, whose owner is -1


class Sight:
    """Surveys one observer at a time, into its `view`."""

    def __init__(self, settings: Settings, emitters: Emitters, rigs: list[Rig]) -> None:

        sun = settings.world.sun
        azimuth, elevation = math.radians(sun.azimuth_deg), math.radians(sun.elevation_deg)
        towards_sun = np.array([math.cos(azimuth), math.sin(azimuth), math.tan(elevation)]) * math.cos(elevation)
        flicker_sigmas = np.array([*(settings.hardware(uav, "leds").flicker for uav in range(len(rigs))), 0.0])
        # Beyond the scoring range, a light whose brightest pixel cannot reach half the threshold is left out.
        faintest_peak = settings.receiver.threshold / 2 / math.exp(_FLICKER_SIGMAS * flicker_sigmas.max())
        faintest = {rig: faintest_peak / peak_share(rig.settings) for rig in dict.fromkeys(rigs)}
        setups = {
            rig: boxed(
                record(
                    _SETUP,
                    range_m=settings.scoring.range_m,
                    faintest_flux=faintest_flux,
                    levels_per_intensity=levels_per_intensity(rig.settings),
                    sun=towards_sun * (settings.world.light == "daylight" and elevation >= 0),
                )
            )
            for rig, faintest_flux in faintest.items()
        }
        keenest = max(levels_per_intensity(rig.settings) / faintest_flux for rig, faintest_flux in faintest.items())
        arm_m = np.linalg.norm(emitters.table["position"][: emitters.first_of[-1]], axis=1).max(initial=0)
        self.reach_m = max(settings.scoring.range_m, math.sqrt(brightest_marker(emitters) * keenest)) + arm_m
        cameras = max(len(rig.names) for rig in rigs)
        lines, candidates = (
            np.zeros(cameras * (len(emitters.table) + 1), LINE),
            np.zeros(len(emitters.table) + 1, _CANDIDATE),
        )
        self.view = View(lines, np.zeros(cameras + 1, np.int64), np.zeros((cameras, 3)), np.zeros(len(rigs), np.bool_))
        optics = {
            rig: _Optics(setup, rig.mounted, rig.flat_masks, emitters, candidates, flicker_sigmas)
            for rig, setup in setups.items()
        }
        self._optics = [optics[rig] for rig in rigs]

    def survey(self, observer: int, neighbours: IntArray, poses: Poses, share: float, span: float) -> None:
        """Mid-exposure is `share` of the way from `poses[0]` to `poses[1]`, and the exposure lasts `span` of it."""
        _survey(self._optics[observer], self.view, observer, neighbours, poses, (share, span))


@inlined
def _mounted(camera: MountedCamera, position: Vector, body: Axes) -> tuple[Vector, Axes]:
    """A camera's position and optical axes in the world."""
    x, y, z = axes_in(camera.axes)
    return add(position, out_of(body, vector(camera.position))), (out_of(body, x), out_of(body, y), out_of(body, z))


@inlined
def _flux(setup: _Setup, emitter: Emitter, leds: Radiators, to_eye: Vector) -> tuple[float, bool]:
    """The grey levels that reach an eye at `to_eye` in the owner's axes, and whether any LED faces it."""
    per_distance = 1 / max(norm(to_eye), 0.01)
    intensity, facing = 0.0, False
    for led in range(emitter.first_led, emitter.end_led):
        more, faces = radiance(leds[led], scale(to_eye, per_distance))
        intensity, facing = intensity + more, facing or faces
    return setup.levels_per_intensity * intensity * per_distance**2, facing


@inlined
def _gather(
    optics: _Optics, here: Vector, neighbours: IntArray, poses: Poses, timing: tuple[float, float], in_range: BoolArray
) -> int:
    """List the lights that are in range or bright enough, and return their number."""
    setup, candidates, (table, leds, first_of), (share, span) = (
        optics.setup[0],
        optics.candidates,
        optics.emitters,
        timing,
    )
    count = 0
    # The neighbours carry the markers; one more carrier, the world itself, has the other lights.
    for near in range(len(neighbours) + 1):
        if near < len(neighbours):
            uav = neighbours[near]
            origin, axes = between(poses[0, uav], poses[1, uav], share)
            origin_at_step, axes_at_step = vector(poses[1, uav].position), axes_of(poses[1, uav].attitude)
            travel = scale(subtract(origin_at_step, vector(poses[0, uav].position)), span)
            first, end = first_of[uav], first_of[uav + 1]
        else:
            origin = origin_at_step = travel = (0.0, 0.0, 0.0)
            axes = axes_at_step = _WORLD_AXES
            first, end = first_of[-1], len(table)
        here_seen = into(axes, subtract(here, origin))
        in_range[near] = False
        for source in range(first, end):
            emitter, candidate = table[source], candidates[count]
            to_here = subtract(here_seen, vector(emitter.position))
            candidate.in_range = emitter.owner >= 0 and dot(to_here, to_here) <= setup.range_m**2
            if candidate.in_range or _flux(setup, emitter, leds, to_here)[0] >= setup.faintest_flux:
                in_range[near] |= candidate.in_range
                candidate.emitter = source
                store(candidate.place, add(origin, out_of(axes, vector(emitter.position))))
                store(candidate.place_at_step, add(origin_at_step, out_of(axes_at_step, vector(emitter.position))))
                store(candidate.travel, travel)
                for axis in range(3):
                    store(candidate.axes[axis], axes[axis])
                count += 1
    return count


@inlined
def lands(line: Line, camera: MountedCamera, masks: Image, point: Vector) -> bool:
    """Project a point of the optical frame. False if it misses the image or is masked."""
    line.row, line.column = project(camera.lens, point)
    return in_image(camera.lens, line.row, line.column) and (
        camera.mask_start < 0
        or masks[camera.mask_start + int(line.row + 0.5) * camera.lens.columns + int(line.column + 0.5)] > 0
    )


@inlined
def _set_drift(line: Line, lens: Projection, point: Vector, motion: Vector) -> None:
    line.drift_row = line.drift_column = 0.0
    if dot(motion, motion) > _SHARP_RADIANS**2 * dot(point, point):
        row, column = project(lens, add(point, scale(motion, 0.5)))
        if not math.isnan(row):
            line.drift_row, line.drift_column = 2 * (row - line.row), 2 * (column - line.column)


@direct_in_place
def _survey(
    optics: _Optics, view: View, observer: int, neighbours: IntArray, poses: Poses, timing: tuple[float, float]
) -> None:
    (setups, cameras, masks, (emitters, leds, _), candidates, flicker_sigmas), (lines, ends, up, in_range) = (
        optics,
        view,
    )
    setup, before, after, (share, span) = setups[0], poses[0, observer], poses[1, observer], timing
    here, body = between(before, after, share)
    here_later, body_later = between(before, after, share + span)
    gathered, count = _gather(optics, here, neighbours, poses, timing, in_range), 0
    for index in range(len(cameras)):
        camera = cameras[index]
        eye, optical = _mounted(camera, here, body)
        eye_later, optical_later = _mounted(camera, here_later, body_later)
        eye_at_step = _mounted(camera, vector(after.position), axes_of(after.attitude))[0]
        store(up[index], into(optical, (0.0, 0.0, 1.0)))
        for each in range(gathered):
            candidate, line = candidates[each], lines[count]
            emitter, place = emitters[candidate.emitter], vector(candidate.place)
            point = into(optical, subtract(place, eye))
            if not lands(line, camera, masks, point):
                continue
            line.flux, facing = _flux(setup, emitter, leds, into(axes_in(candidate.axes), subtract(eye, place)))
            if facing:
                line.emitter, line.owner, line.camera = candidate.emitter, emitter.owner, index
                line.in_range, line.on, line.past_uavs = candidate.in_range, emitter.on, False
                line.flicker_sigma = flicker_sigmas[emitter.owner]
                point_later = into(optical_later, subtract(add(place, vector(candidate.travel)), eye_later))
                _set_drift(line, camera.lens, point, subtract(point_later, point))
                store(line.start, eye_at_step)
                store(line.end, vector(candidate.place_at_step))
                count += 1
        if _aim_at_sun(lines[count], camera.lens, into(optical, vector(setup.sun))):
            lines[count].camera = index
            store(lines[count].start, eye_at_step)
            store(lines[count].end, add(eye_at_step, scale(vector(setup.sun), _SUN_DISTANCE_M)))
            count += 1
        for later in range(index + 1, len(ends)):
            ends[later] = count
    if not len(cameras):
        ends[-1] = 0


@inlined
def _aim_at_sun(line: Line, lens: Projection, direction: Vector) -> bool:
    """The sun counts anywhere in the lens's field, since its glare reaches in from beside the image.

    A UAV may cover the sun's disc, but not the blinding sky around it, so UAVs cast no shade.
    """
    line.past_uavs, line.flicker_sigma = True, 0.0
    line.emitter, line.owner, line.in_range, line.flux, line.on = SUN, -1, False, 0.0, 0.0
    line.row, line.column = project(lens, direction)
    return not math.isnan(line.row)
