"""One camera's full images, each with its ground truth and what the receiver made of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swarmtwin.engine.observer import CameraFrame
from swarmtwin.engine.simulation import Simulation
from swarmtwin.foundations.arrays import FloatArray, Image, Records, layout
from swarmtwin.foundations.errors import InputError
from swarmtwin.physical.optics.emitters import EmitterTable
from swarmtwin.physical.optics.sight import SUN
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scoring.tally import Batch

_TRUTH = layout(uav="i4", marker="i4", id="i4", row="f8", column="f8", on="f8", occluded="?", in_range="?")
_TRACK = layout(serial="i8", row="f8", column="f8", lit="?", id="i4")
_STRIDE_S = 0.1


@dataclass(frozen=True)
class Frame:
    index: int  # counted from the UAV's power-on
    time_s: float  # when the exposure began
    image: Image  # (rows, columns)
    spots: FloatArray  # (n, 2): row and column
    tracks: Records  # serial, row, column, lit, id
    truth: Records  # uav, marker, id, row, column, on, occluded, in_range; -1 for a light that is no marker


Check = Callable[[Batch], None] | None  # is shown the rows that a log would get


def camera_feed(
    blueprint: Blueprint, uav: int, camera: str | None, start_s: float, check: Check = None
) -> Iterator[Frame]:
    """The frames from `start_s` to the scenario's end. The run before that is simulated too, but sparsely."""
    blueprint.settings.swarm.require_uav(uav)
    return (
        frame for _, frame in camera_feeds(blueprint, uav, [blueprint.rigs[uav].index(camera)], start_s, True, check)
    )


def camera_feeds(
    blueprint: Blueprint, uav: int, cameras: Sequence[int], start_s: float, images: bool, check: Check = None
) -> Iterator[tuple[int, Frame]]:
    """The same for several cameras, each frame with its camera's number. Without `images` it is far faster."""
    duration_s = blueprint.settings.duration_s
    if not 0 <= start_s < duration_s:
        raise InputError(f"The run lasts {duration_s:g} s, so it has no frames from {start_s:g} s. Start earlier.")

    return _feeds(blueprint, uav, cameras, start_s, images, check)


def _feeds(
    blueprint: Blueprint, uav: int, cameras: Sequence[int], start_s: float, images: bool, check: Check
) -> Iterator[tuple[int, Frame]]:
    ready: list[tuple[int, Frame]] = []

    def keep(taken: CameraFrame) -> None:
        if taken.time_s >= start_s and taken.camera in cameras:
            ready.append((taken.camera, frame_of(taken, simulation.scene.emitters.table, images)))

    steering = blueprint.settings.followers if blueprint.software.behaviour else []
    with Simulation(blueprint, sorted({uav, *steering})) as simulation:
        simulation.observers[uav].tap = keep
        simulation.observers[uav].full_images_from_s = dict.fromkeys(cameras if images else (), start_s)
        time_s = 0.0
        while time_s < blueprint.settings.duration_s:
            time_s = min(time_s + _STRIDE_S, blueprint.settings.duration_s)
            batch = simulation.advance(time_s)
            if check:
                check(batch)
            yield from ready
            ready.clear()


def frame_of(taken: CameraFrame, emitters: EmitterTable, with_image: bool) -> Frame:
    lines = taken.lines[taken.lines["emitter"] != SUN]
    sources = emitters[lines["emitter"]]
    truth = np.zeros(len(lines), _TRUTH)
    truth[["uav", "marker", "id", "on"]] = sources[["owner", "marker", "id", "on"]]
    truth[["row", "column", "occluded", "in_range"]] = lines[["row", "column", "blocked", "in_range"]]
    return replace(blind_frame_of(taken, with_image), truth=truth)


def blind_frame_of(taken: CameraFrame, with_image: bool) -> Frame:
    """Only what the UAV itself has: its `truth` is empty."""
    tracks = taken.tracks[list(_TRACK.names or ())].astype(_TRACK)
    image = taken.image.copy() if with_image else np.zeros((0, 0), np.uint8)
    return Frame(taken.frame, taken.time_s, image, taken.spots.copy(), tracks, np.zeros(0, _TRUTH))
