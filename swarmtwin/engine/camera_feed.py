"""One camera's full images, each with its ground truth and what the receiver made of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swarmtwin.arrays import FloatArray, Image, Records, layout
from swarmtwin.engine.blueprint import Blueprint
from swarmtwin.engine.observer import Shot
from swarmtwin.engine.simulation import Simulation
from swarmtwin.errors import InputError
from swarmtwin.optics.sight import SUN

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


def camera_feed(blueprint: Blueprint, uav: int, camera: str | None, start_s: float) -> Iterator[Frame]:
    """The frames from `start_s` to the scenario's end. The run before that is simulated too, but sparsely."""
    duration_s = blueprint.settings.duration_s
    blueprint.settings.swarm.require_uav(uav)
    if not 0 <= start_s < duration_s:
        raise InputError(f"The run lasts {duration_s:g} s, so it has no frames from {start_s:g} s. Start earlier.")
    return _feed(blueprint, uav, blueprint.rigs[uav].index(camera), start_s)


def _feed(blueprint: Blueprint, uav: int, camera: int, start_s: float) -> Iterator[Frame]:
    ready: list[Frame] = []
    steering = blueprint.settings.followers if blueprint.software.behaviour else []
    with Simulation(blueprint, sorted({uav, *steering})) as simulation:

        def keep(shot: Shot) -> None:
            if shot.time_s >= start_s:
                ready.append(_frame(shot, simulation.scene.emitters.table))

        simulation.observers[uav].taps[camera] = keep
        simulation.observers[uav].full_images_from_s[camera] = start_s
        time_s = 0.0
        while time_s < blueprint.settings.duration_s:
            time_s = min(time_s + _STRIDE_S, blueprint.settings.duration_s)
            simulation.advance(time_s)
            yield from ready
            ready.clear()


def _frame(shot: Shot, emitters: Records) -> Frame:
    lines = shot.lines[shot.lines["emitter"] != SUN]
    sources = emitters[lines["emitter"]]
    truth = np.zeros(len(lines), _TRUTH)
    truth[["uav", "marker", "id", "on"]] = sources[["owner", "marker", "id", "on"]]
    truth[["row", "column", "occluded", "in_range"]] = lines[["row", "column", "blocked", "in_range"]]
    tracks = shot.receiver.streams[list(_TRACK.names or ())].astype(_TRACK)
    return Frame(shot.frame, shot.time_s, shot.image.copy(), shot.receiver.spots, tracks, truth)
