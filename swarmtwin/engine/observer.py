"""One UAV's cameras: each frame goes from the scene through the sensors and the receiver, and is judged."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import simpy

from swarmtwin.engine.clock import Clock
from swarmtwin.engine.scene import Scene
from swarmtwin.engine.sensing import Deliver
from swarmtwin.foundations.arrays import FloatArray, Image, Records, layout
from swarmtwin.foundations.randomness import random_share, stream
from swarmtwin.onboard.measurements import TrackedFrame
from swarmtwin.onboard.receiver.histories import Histories
from swarmtwin.onboard.receiver.pipeline import Receiver, setup_of
from swarmtwin.physical.optics.sight import Lines
from swarmtwin.preparation.blueprint import Blueprint
from swarmtwin.scenario.surroundings import BLINDING_FAULTS
from swarmtwin.scoring.judge import Judge, Truth

FRAME = layout(uav="i4", frame="i4", time_s="f8", cameras="i4")  # `cameras` delivered an image


class CameraFrame(NamedTuple):
    """One camera's frame with all that is known about it. Its arrays are used again for the next."""

    camera: int
    frame: int
    time_s: float
    image: Image
    lines: Lines
    spots: FloatArray
    tracks: Histories


class Observer:
    """The sensor that is a UAV's cameras with their receiver. The UAV's main clock opens the shutters."""

    def __init__(
        self, uav: int, env: simpy.Environment, blueprint: Blueprint, scene: Scene, clock: Clock, truth: Truth
    ) -> None:
        self._clock = clock
        rig, settings = blueprint.rigs[uav], blueprint.settings
        self._uav, self._env, self._scene, cameras = uav, env, scene, len(rig.names)
        self._exposure_s = rig.settings.exposure_us * 1e-6
        self._sensors = scene.sensors(rig)
        setup = setup_of(settings.receiver, blueprint.on_air, blueprint.clocks[uav].rate_hz)
        ignored_ids = blueprint.ids[uav] if settings.receiver.ignore_own_ids else ()
        self._receiver = Receiver(blueprint.software.stages, setup, cameras, ignored_ids)
        self._images = self._sensors.new_images()
        self._images.cameras["full"] = self._receiver.needs_full_images
        self._noise_keys = stream(settings.seed, "pixel noise", uav).integers(2**62, size=cameras)
        self._drop_keys = stream(settings.seed, "dropped frames", uav).integers(2**62, size=cameras).tolist()
        self._may_lose = any(fault.kind in BLINDING_FAULTS for fault in settings.faults)
        self._frame, self._delivered = 0, list(range(cameras))
        self._frames: list[tuple[int, int, float, int]] = []
        self.judge = Judge(uav, self._receiver.histories, truth, 1 / setup.frame_rate_hz)
        self.loss_chances: list[list[float]] = [[] for _ in range(cameras)]  # of the faults now on each camera
        self.tap: Callable[[CameraFrame], None] | None = None
        self.full_images_from_s: dict[int, float] = {}  # by camera

    def start(self, deliver: Deliver) -> None:
        self._deliver = deliver
        self._clock.listeners.append(self._open_shutters)

    def _open_shutters(self, time_s: float) -> None:
        """The frame is read out when its exposure ends, by which time every LED edge within it has happened."""
        self._env.timeout(self._exposure_s, time_s).callbacks.append(self._read_out)

    def _read_out(self, exposure: Any) -> None:
        time_s, end_s, frame = exposure.value, self._env.now, self._frame
        view, receiver = self._scene.sight.view, self._receiver
        if self._may_lose or self.full_images_from_s:
            self._choose_images(frame, time_s)

        neighbours = self._scene.look(self._uav, time_s, end_s)
        bright = self._sensors.expose(view, self._images, self._noise_keys, frame)
        receiver.receive(time_s, self._images, bright)
        self.judge.compare(frame, time_s, view, neighbours, receiver.spots)
        tracks = receiver.histories.now, receiver.histories.counts, receiver.spots
        self._deliver(TrackedFrame((time_s + end_s) / 2, frame, tracks))

        for camera in self._delivered if self.tap else ():
            seen = self._images.image(camera), view.lines_of(camera), receiver.spots.of(camera)
            self.tap(CameraFrame(camera, frame, time_s, *seen, receiver.histories.of(camera)))  # type: ignore[misc]
        self._frames.append((self._uav, frame, time_s, len(self._delivered)))
        self._frame += 1

    def _choose_images(self, frame: int, time_s: float) -> None:
        """Which cameras deliver this frame, and which of them in full."""
        delivered = [
            not chances or random_share(key, frame) <= math.prod(1 - chance for chance in chances)
            for key, chances in zip(self._drop_keys, self.loss_chances, strict=True)
        ]
        self._images.cameras["delivered"] = self._receiver.spots.delivered[:] = delivered
        self._delivered = [camera for camera, delivers in enumerate(delivered) if delivers]
        for camera, from_s in self.full_images_from_s.items():
            self._images.cameras["full"][camera] |= time_s >= from_s

    def take(self, final: bool) -> dict[str, Records]:
        frames, self._frames = np.array(self._frames, FRAME), []
        return {"frames": frames, "links": self.judge.take_spans(), "tracks": self.judge.take_tracks(final)}
