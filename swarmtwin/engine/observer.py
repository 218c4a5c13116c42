"""One UAV's cameras: each frame goes from the scene through a sensor and a receiver to the judge."""

import math
from collections.abc import Callable
from typing import NamedTuple

import simpy

from swarmtwin.arrays import Image, Records, layout
from swarmtwin.engine.blueprint import Blueprint
from swarmtwin.engine.navigator import Navigator
from swarmtwin.engine.scene import Scene
from swarmtwin.randomness import random_share, stream
from swarmtwin.receiver.pipeline import Receiver, setup_of
from swarmtwin.scoring.judge import Judge, Truth

FRAME = layout(uav="i4", frame="i4", time_s="f8", cameras="i4")  # `cameras` delivered an image


class Shot(NamedTuple):
    """One camera's frame with all that is known about it. Its arrays are used again for the next."""

    camera: int
    frame: int
    time_s: float
    image: Image
    lines: Records
    receiver: Receiver


class Observer:
    def __init__(self, uav: int, env: simpy.Environment, blueprint: Blueprint, scene: Scene, truth: Truth) -> None:
        self._uav = uav
        self._env = env
        self._scene = scene
        rig, settings = blueprint.rigs[uav], blueprint.settings
        self._exposure_s = rig.settings.exposure_us * 1e-6
        self._sensors = scene.sensors(rig)
        setup = setup_of(settings.receiver, blueprint.on_air, blueprint.clocks[uav].rate_hz)
        ignored_ids = blueprint.ids[uav] if settings.receiver.ignore_own_ids else ()
        self._receivers = [Receiver(blueprint.software.stages, setup, ignored_ids) for _ in rig.names]
        self._noise_keys = stream(settings.seed, "pixel noise", uav).integers(2**62, size=len(rig.names)).tolist()
        self._drop_keys = stream(settings.seed, "dropped frames", uav).integers(2**62, size=len(rig.names)).tolist()
        self._frame = 0
        self._frames: list[tuple[int, int, float, int]] = []
        self.judge = Judge(uav, len(rig.names), truth)
        self.navigator: Navigator | None = None
        self.loss_chances: list[list[float]] = [[] for _ in rig.names]  # of each camera's faults that are now in force
        self.tap: Callable[[Shot], None] | None = None
        self.full_images_from_s: dict[int, float] = {}  # by camera

    def open_shutters(self, time_s: float) -> None:
        """The frame is read out when its exposure ends, by which time every LED edge within it has happened."""
        self._env.timeout(self._exposure_s, time_s).callbacks.append(self._read_out)

    def _read_out(self, exposure: simpy.Event) -> None:
        time_s, frame, sight = exposure.value, self._frame, self._scene.sight
        assert time_s is not None
        self._frame += 1
        neighbours, views = self._scene.look(self._uav, time_s, self._env.now)
        tracks = {}
        for camera, lines in enumerate(views):
            if self.loss_chances[camera] and self._is_lost(camera, frame):
                self.judge.miss(frame, lines)
                continue

            receiver = self._receivers[camera]
            full = receiver.needs_full_image or time_s >= self.full_images_from_s.get(camera, math.inf)
            image, bright = self._sensors[camera].expose(lines, sight.up, self._noise_keys[camera], frame, full)
            receiver.receive(time_s, image, bright)
            self.judge.watch(camera, frame, time_s, lines, receiver.spots, receiver.streams)
            tracks[camera] = receiver.streams
            if self.tap:
                self.tap(Shot(camera, frame, time_s, image, lines, receiver))
        self.judge.close_frame(frame, time_s, neighbours, sight.in_range)
        self._frames.append((self._uav, frame, time_s, len(tracks)))
        if self.navigator:
            self.navigator.take_frame(frame, time_s, self._env.now, tracks)

    def _is_lost(self, camera: int, frame: int) -> bool:
        survival = math.prod(1 - chance for chance in self.loss_chances[camera])
        return random_share(self._drop_keys[camera], frame) > survival

    def take_frames(self) -> list[tuple[int, int, float, int]]:
        """The rows of FRAME since the last call."""
        frames, self._frames = self._frames, []
        return frames
