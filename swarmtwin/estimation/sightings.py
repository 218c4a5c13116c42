"""From tracks to rays, through the lenses, mounts and tilt that a UAV believes it has."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from swarmtwin.arrays import FloatArray, Record, Records, layout
from swarmtwin.compiled import inlined
from swarmtwin.estimation.protocols import SIGHTING, OwnState, Sightings
from swarmtwin.geometry import Vector, add, axes_in, axes_of_angles, out_of, scale, store, turned, unit, vector
from swarmtwin.hardware.lens import Lens

GRID_PX = 4  # between rays so far apart, interpolation is right to 0.01 px

# A pixel is corrected by `shift_px`, and by `stretch` times its offset from the image's middle, before it is looked up.
CALIBRATION = layout(position_m=("f8", 3), axes=("f8", (3, 3)), shift_px=("f8", 2), stretch="f8")


@lru_cache(maxsize=16)
def ray_grid(lens: Lens) -> FloatArray:
    """The ray of every GRID_PX-th row and column."""
    shape = [side // GRID_PX + 2 for side in lens.shape]
    return lens.back_project(GRID_PX * np.moveaxis(np.indices(shape, float), 0, -1)).astype(np.float32)


class SightingBuffer:
    """Collects one UAV's sightings from one estimate to the next."""

    def __init__(self, calibration: Records, lenses: Sequence[Lens]) -> None:
        self._cameras = [(calibration, ray_grid(lens)) for lens in lenses]
        self._rows = np.zeros(0, SIGHTING)
        self._count = 0

    def add(self, camera: int, frame: int, time_s: float, tracks: Records, own: OwnState) -> None:
        if self._count + len(tracks) > len(self._rows):
            self._rows = np.resize(self._rows, 2 * (self._count + len(tracks)))
        calibration, rays = self._cameras[camera]
        self._count = _add(self._rows, self._count, calibration, rays, camera, frame, time_s, tracks, own)

    def take(self, own: OwnState) -> Sightings:
        """The sightings since the last call. They last until the next frame."""
        sightings, self._count = self._rows[: self._count], 0
        _into_level_frame(sightings, own)
        return sightings


@inlined
def _look_up(camera: Record, rays: FloatArray, row: float, column: float) -> Vector:
    rows, columns = rays.shape[0] - 1, rays.shape[1] - 1
    down = (row + camera.shift_px[0]) / GRID_PX + camera.stretch * (row / GRID_PX - rows / 2)
    right = (column + camera.shift_px[1]) / GRID_PX + camera.stretch * (column / GRID_PX - columns / 2)
    r, c = int(min(max(down, 0.0), rows - 1.0)), int(min(max(right, 0.0), columns - 1.0))
    upper = add(scale(vector(rays[r, c]), c + 1 - right), scale(vector(rays[r, c + 1]), right - c))
    lower = add(scale(vector(rays[r + 1, c]), c + 1 - right), scale(vector(rays[r + 1, c + 1]), right - c))
    return unit(add(scale(upper, r + 1 - down), scale(lower, down - r)))


@inlined
def _add(
    sightings: Sightings,
    count: int,
    calibration: Records,
    rays: FloatArray,
    index: int,
    frame: int,
    time_s: float,
    tracks: Records,
    own: OwnState,
) -> int:
    """Until they are taken, the level rays are along the axes that the level frame had at power-on."""
    camera, body = calibration[index], axes_of_angles(own[0].roll_rad, own[0].pitch_rad, own[0].turned_rad)
    for each in range(len(tracks)):
        track, sighting = tracks[each], sightings[count]
        if track.lit:
            sighting.time_s, sighting.frame, sighting.camera = time_s, frame, index
            sighting.serial, sighting.slot, sighting.id = track.serial, track.slot, track.id
            sighting.row, sighting.column = track.row, track.column
            ray = out_of(axes_in(camera.axes), _look_up(camera, rays, track.row, track.column))
            store(sighting.ray, ray)
            store(sighting.level_ray, out_of(body, ray))
            store(sighting.level_origin_m, out_of(body, vector(camera.position_m)))
            count += 1
    return count


@inlined
def _into_level_frame(sightings: Sightings, own: OwnState) -> None:
    cosine, sine = math.cos(own[0].turned_rad), -math.sin(own[0].turned_rad)
    for index in range(len(sightings)):
        sighting = sightings[index]
        store(sighting.level_ray, turned(vector(sighting.level_ray), cosine, sine))
        store(sighting.level_origin_m, turned(vector(sighting.level_origin_m), cosine, sine))
