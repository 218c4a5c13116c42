"""The cameras on one UAV."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from swarmtwin.files.source import Source
from swarmtwin.foundations.arrays import Image, Records
from swarmtwin.foundations.errors import InputError, suggest
from swarmtwin.foundations.geometry import rotation_matrix
from swarmtwin.foundations.places import shipped
from swarmtwin.foundations.records import Fields, Matrix3, Vector3, dtype_of
from swarmtwin.hardware.lens import Lens, ModelLens, Projection
from swarmtwin.hardware.lens_files import read_lens
from swarmtwin.scenario.hardware import Airframe, Camera, Mount


class MountedCamera(Fields):
    """`mask_start` is where this camera's mask begins in the rig's flat array of them, or -1."""

    lens: Projection
    position: Vector3
    axes: Matrix3
    mask_start: int


_MOUNTED = dtype_of(MountedCamera)

# The optical axes (right, down, forward) of a camera that looks forward, as columns in the body frame.
_FACING_FORWARD = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
_UVDAR_RESOLUTION_PX = (752, 480)
SIDES = {"left": 1, "right": -1}  # the cameras that `camera.side_yaw_deg` turns


@dataclass(frozen=True, eq=False)
class Rig:
    settings: Camera
    lenses: list[Lens]
    masks: list[Image | None]  # 0 where a pixel is ignored
    mounted: Records  # of _MOUNTED
    flat_masks: Image

    @property
    def names(self) -> list[str]:
        return [mount.name for mount in self.settings.all_mounts]

    def index(self, name: str | None) -> int:
        """The number of the camera called `name`, or with None of the first."""
        if not self.names:
            raise InputError("This UAV has no cameras. Choose another with --uav.")
        if name is not None and name.lower() not in self.names:
            raise InputError(f"This UAV has no camera called {name}. {suggest(name, self.names)}")
        return 0 if name is None else self.names.index(name.lower())


def build_rig(camera: Camera, files: Mapping[str, Source], airframe: Airframe | None = None) -> Rig:
    lenses, masks, flat = [], [], np.empty(0, np.uint8)
    mounted = np.zeros(len(camera.all_mounts), _MOUNTED)
    scale = airframe.scale if airframe and camera.has_default_mounts else 1.0
    for index, mount in enumerate(camera.all_mounts):
        lens, mask_file = _lens_of(mount, camera, files), mount.mask or camera.mask
        mask = _mask(files[mask_file], lens, mount.name) if mask_file else None
        if circle_deg := mount.image_circle_deg or camera.image_circle_deg:
            lens = _with_image_circle(lens, circle_deg)
            mask = lens.in_circle * (np.uint8(1) if mask is None else mask)
        axes = rotation_matrix(*np.radians(_angles_deg(mount, camera))) @ _FACING_FORWARD
        position_m = np.multiply(mount.position_m, scale if index < len(camera.mounts) else 1.0)
        mounted[index] = (lens.packed, position_m, axes.T, -1 if mask is None else len(flat))
        flat = flat if mask is None else np.append(flat, mask)
        lenses.append(lens)
        masks.append(mask)
    return Rig(camera, lenses, masks, mounted, flat)


def _angles_deg(mount: Mount, camera: Camera) -> tuple[float, float, float]:
    """Roll, pitch and yaw."""
    yaw_deg = mount.yaw_deg
    if camera.side_yaw_deg is not None and mount.name in SIDES:
        yaw_deg = SIDES[mount.name] * camera.side_yaw_deg
    return mount.roll_deg, mount.pitch_deg + camera.pitch_deg, yaw_deg


def fov_of(mount: Mount, camera: Camera) -> float | None:
    """Return the `fov_deg` that applies to a mount, or None if its lens is calibrated."""
    return mount.fov_deg or (None if mount.calibration else camera.fov_deg)


def _lens_of(mount: Mount, camera: Camera, files: Mapping[str, Source]) -> Lens:
    resolution_px = tuple(mount.resolution_px or camera.resolution_px or ())
    if fov_deg := fov_of(mount, camera):
        return _equidistant_lens(fov_deg, *(resolution_px or _UVDAR_RESOLUTION_PX))
    calibration = mount.calibration or camera.calibration
    source = files[calibration] if calibration else Source.read(shipped("assets") / "lens.txt")
    chosen = mount.calibration_camera or (None if mount.calibration else camera.calibration_camera)
    return _lens(source, chosen, resolution_px)


@lru_cache(maxsize=16)
def _equidistant_lens(fov_deg: float, columns: int, rows: int) -> Lens:
    centre, focal_px = (np.array([rows, columns]) - 1) / 2, columns / math.radians(fov_deg)
    return ModelLens(centre, np.array([1.0, 0, 0]), (rows, columns), "equidistant", focal_px, np.positive)


@lru_cache(maxsize=16)
def _lens(source: Source, camera: str | None, resolution_px: tuple[int, ...]) -> Lens:
    """Cameras with one lens share it, and with it its table of rays."""
    lens = read_lens(source, camera)
    return lens.resized(*resolution_px) if resolution_px else lens


@lru_cache(maxsize=16)
def _with_image_circle(lens: Lens, circle_deg: float) -> Lens:
    return replace(lens, rim_rad=math.radians(circle_deg) / 2)


def _mask(source: Source, lens: Lens, name: str) -> Image:
    from swarmtwin.files.images import read_mask  # Pillow is needed only here

    mask = read_mask(source)
    if mask.shape != lens.shape:
        raise InputError(
            f"{source.name}: the mask is {mask.shape[1]}×{mask.shape[0]} pixels, but camera {name} takes "
            f"{lens.shape[1]}×{lens.shape[0]}. Resize the mask or use the calibration that it was made for."
        )
    return mask
