"""Which directions a UAV's cameras can see."""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from swarmtwin.foundations.arrays import BoolArray, FloatArray, Image, IntArray, Records
from swarmtwin.foundations.compiled import kernel
from swarmtwin.foundations.geometry import axes_in, into, vector
from swarmtwin.hardware.rig import MountedCamera, build_rig
from swarmtwin.physical.optics.sight import LINE, lands
from swarmtwin.physical.world.bullet import Bullet
from swarmtwin.physical.world.flight_plan import GOAL
from swarmtwin.physical.world.multirotor import body_of
from swarmtwin.preparation.hardware_checks import doubtful_corners
from swarmtwin.running import warn
from swarmtwin.scenario.loading import Scenario

_STEP_DEG = 1.0


class Coverage(NamedTuple):
    """Grids of (elevations, azimuths), for distant lights. Azimuth is to the left of forward."""

    azimuth_deg: FloatArray
    elevation_deg: FloatArray
    in_view: IntArray  # cameras that have the direction in their image
    seeing: IntArray  # those of them that the airframe does not block
    optical_axes: dict[str, FloatArray]  # by camera, in the body frame
    name: str

    def share(self, cameras: IntArray) -> float:
        """The share of the sphere on which a grid counts at least one camera."""
        return float(np.average((cameras > 0).mean(axis=1), weights=np.cos(np.radians(self.elevation_deg))))


def coverage_of(scenario: Scenario, uav: int) -> Coverage:
    settings = scenario.settings
    settings.swarm.require_uav(uav)
    airframe = settings.hardware(uav, "airframe")
    rig = build_rig(settings.hardware(uav, "camera"), scenario.files, airframe)
    for path, message in doubtful_corners(scenario, uav, rig):
        warn(scenario.origin.describe(path, message))
    body = body_of(airframe, scenario.files)
    azimuth_deg, elevation_deg = (np.arange(_STEP_DEG / 2 - half, half, _STEP_DEG) for half in (180, 90))
    azimuth, elevation = np.meshgrid(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    directions = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1).reshape(-1, 3)
    in_view, seeing = np.zeros((2, len(directions)), int)
    at_origin = np.zeros(1, GOAL)
    at_origin["attitude"] = 0, 0, 0, 1
    with closing(Bullet([body], at_origin, [], 1.0)) as bullet:
        for camera in rig.mounted:
            imaged = np.flatnonzero(_imaged(camera, rig.flat_masks, directions, np.zeros(1, LINE)))
            eyes = np.tile(camera["position"], (len(imaged), 1))
            in_view[imaged] += 1
            seeing[imaged] += np.logical_not(
                bullet.hits(eyes.tolist(), (eyes + (20 + body.radius_m) * directions[imaged]).tolist())
            )
    grids = in_view.reshape(azimuth.shape), seeing.reshape(azimuth.shape)
    optical_axes = dict(zip(rig.names, rig.mounted["axes"][:, 2], strict=True))
    return Coverage(azimuth_deg, elevation_deg, *grids, optical_axes, f"{settings.name[:30]}, UAV {uav}")


@kernel
def _imaged(camera: MountedCamera, masks: Image, directions: FloatArray, scratch: Records) -> BoolArray:
    imaged = np.empty(len(directions), np.bool_)
    for index in range(len(directions)):
        imaged[index] = lands(scratch[0], camera, masks, into(axes_in(camera.axes), vector(directions[index])))
    return imaged
