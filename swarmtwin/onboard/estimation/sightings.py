"""From tracks to rays, through the lenses, mounts and tilt that a UAV believes it has."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from swarmtwin.foundations.arrays import FloatArray, IntArray, Record, Records, grown, layout
from swarmtwin.foundations.compiled import direct_in_place, inlined
from swarmtwin.foundations.geometry import (
    Vector,
    add,
    axes_in,
    axes_of_angles,
    out_of,
    scale,
    store,
    turned,
    unit,
    vector,
)
from swarmtwin.hardware.lens import Lens
from swarmtwin.onboard.estimation.protocols import SIGHTING, OwnState, Sightings
from swarmtwin.onboard.receiver.buffers import Spots, size_at

# The receiver's tracks (cameras, room), how many each camera has, and the frame's spots.
CameraTracks = tuple[Records, IntArray, Spots]

GRID_PX = 4  # between rays so far apart, interpolation is right to 0.01 px

# A pixel is corrected by `shift_px`, and by `stretch` times its offset from the image's middle, before it is looked up.
CALIBRATION = layout(position_m=("f8", 3), axes=("f8", (3, 3)), shift_px=("f8", 2), stretch="f8")


@lru_cache(maxsize=16)
def ray_grid(lens: Lens) -> FloatArray:
    """The ray of every GRID_PX-th row and column."""
    shape = [side // GRID_PX + 2 for side in lens.shape]
    return lens.back_project(GRID_PX * np.moveaxis(np.indices(shape, float), 0, -1)).astype(np.float32)


@lru_cache(maxsize=16)
def _ray_grids(lenses: tuple[Lens, ...]) -> tuple[FloatArray, IntArray]:
    """The cameras' grids in one array, and the rows and columns of each."""
    sizes = np.array([ray_grid(lens).shape[:2] for lens in lenses], np.int64).reshape(-1, 2)
    grids = np.zeros((len(lenses), *sizes.max(axis=0, initial=0), 3), np.float32)
    for grid, lens, (rows, columns) in zip(grids, lenses, sizes, strict=True):
        grid[:rows, :columns] = ray_grid(lens)
    return grids, sizes


class SightingBuffer:
    """Collects one UAV's sightings from one estimate to the next."""

    def __init__(self, calibration: Records, lenses: Sequence[Lens]) -> None:
        self._cameras = calibration, *_ray_grids(tuple(lenses))
        self._rows = np.zeros(0, SIGHTING)
        self._count = 0

    def add(self, frame: int, time_s: float, tracks: CameraTracks, own: OwnState) -> None:
        while (count := _add_all(self._rows, self._count, self._cameras, (frame, time_s), tracks, own)) > len(
            self._rows
        ):
            self._rows = grown(self._rows, 2 * count)
        self._count = count

    def take(self, own: OwnState) -> Sightings:
        """The sightings since the last call. They last until the next frame."""
        sightings, self._count = self._rows[: self._count], 0
        _into_level_frame(sightings, own)
        return sightings


@inlined
def _look_up(camera: Record, rays: FloatArray, size: IntArray, row: float, column: float) -> Vector:
    rows, columns = size[0] - 1, size[1] - 1
    down = (row + camera.shift_px[0]) / GRID_PX + camera.stretch * (row / GRID_PX - rows / 2)
    right = (column + camera.shift_px[1]) / GRID_PX + camera.stretch * (column / GRID_PX - columns / 2)
    r, c = int(min(max(down, 0.0), rows - 1.0)), int(min(max(right, 0.0), columns - 1.0))
    upper = add(scale(vector(rays[r, c]), c + 1 - right), scale(vector(rays[r, c + 1]), right - c))
    lower = add(scale(vector(rays[r + 1, c]), c + 1 - right), scale(vector(rays[r + 1, c + 1]), right - c))
    return unit(add(scale(upper, r + 1 - down), scale(lower, down - r)))


@direct_in_place
def _add_all(
    sightings: Sightings, count: int, cameras: Any, moment: tuple[int, float], tracks: CameraTracks, own: OwnState
) -> int:
    """Returns the new count, or one beyond the room if that may be too little.

    Until they are taken, the level rays are along the axes that the level frame had at power-on.
    """
    (calibration, grids, sizes), (histories, counts, spots) = cameras, tracks
    most = count
    for each in counts:
        most += each
    if most > len(sightings):
        return most
    body = axes_of_angles(own[0].roll_rad, own[0].pitch_rad, own[0].turned_rad)
    for index in range(len(counts)):
        camera = calibration[index]
        for each in range(counts[index] * spots.delivered[index]):
            track, sighting = histories[index, each], sightings[count]
            if track.lit:
                (sighting.frame, sighting.time_s), sighting.camera = moment, index
                sighting.serial, sighting.slot, sighting.id = track.serial, track.slot, track.id
                sighting.row, sighting.column = track.row, track.column
                sighting.size_px = size_at(spots, index, track.row, track.column)
                ray = out_of(
                    axes_in(camera.axes), _look_up(camera, grids[index], sizes[index], track.row, track.column)
                )
                store(sighting.ray, ray)
                store(sighting.level_ray, out_of(body, ray))
                store(sighting.level_origin_m, out_of(body, vector(camera.position_m)))
                count += 1
    return count


@direct_in_place
def _into_level_frame(sightings: Sightings, own: OwnState) -> None:
    cosine, sine = math.cos(own[0].turned_rad), -math.sin(own[0].turned_rad)
    for index in range(len(sightings)):
        sighting = sightings[index]
        store(sighting.level_ray, turned(vector(sighting.level_ray), cosine, sine))
        store(sighting.level_origin_m, turned(vector(sighting.level_origin_m), cosine, sine))
