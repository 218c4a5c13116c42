"""What a follower hands to a caller who takes the place of its behaviour."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from swarmtwin.engine.camera_feed import Frame, blind_frame_of
from swarmtwin.engine.observer import CameraFrame
from swarmtwin.engine.simulation import Simulation
from swarmtwin.foundations.arrays import Records
from swarmtwin.onboard.plugins import for_plugin
from swarmtwin.onboard.vehicle import Sensed


class _BehaviourInputs(NamedTuple):
    own: Records
    neighbours: Records


class Observation(_BehaviourInputs):
    """What a behaviour would be given. It unpacks as `own, neighbours`."""

    uav: int = -1
    exposure_s: tuple[float, float] = (0.0, 0.0)  # when the estimate's last exposure began and ended
    frames: Mapping[str, list[Frame]] = MappingProxyType({})  # by camera, oldest first, if they were asked for
    sensed: Sensed = Sensed()  # the scan, the goal and the ranges, as the UAV's `vehicle` had them
    as_estimated: tuple[Records, Records]  # the same two for the safety filter, whatever the caller does to its own

    @property
    def time_s(self) -> float:
        """The moment that the estimate is of."""
        return sum(self.exposure_s) / 2


class Listener:
    """Keeps one follower's estimates and frames until they are taken. `frames` is None, "tracks" or "images"."""

    def __init__(self, uav: int, simulation: Simulation, cameras: Sequence[str], frames: str | None) -> None:
        self._uav, self._navigator, observer = uav, simulation.navigators[uav], simulation.observers[uav]
        self._cameras, self._with_images = cameras if frames else (), frames == "images"
        self._exposure_s = 0.0, 0.0
        self._estimates: list[Observation] = []
        self._frames: list[tuple[str, Frame]] = []
        self._navigator.hand_over(self._keep_estimate)
        if frames:
            observer.tap = self._keep_frame
        if self._with_images:
            observer.full_images_from_s = dict.fromkeys(range(len(cameras)), 0.0)

    def latest(self) -> Observation:
        """The latest estimate, with every frame that is kept."""
        observation = Observation(for_plugin(self._navigator.own)[0], for_plugin(self._navigator.neighbours))
        observation.as_estimated = self._navigator.own.copy(), self._navigator.neighbours.copy()
        observation.sensed = self._navigator.vehicle.sensed
        observation.uav, observation.exposure_s = self._uav, self._exposure_s
        observation.frames = self._by_camera(self._frames)
        return observation

    def take_estimates(self) -> list[Observation]:
        """Each estimate since the last call, with the frames that led to it."""
        estimates, self._estimates = self._estimates, []
        for estimate in estimates:
            count = sum(frame.time_s <= estimate.exposure_s[0] for _, frame in self._frames)
            estimate.frames, self._frames = self._by_camera(self._frames[:count]), self._frames[count:]
        return estimates

    def forget(self) -> None:
        self._estimates, self._frames = [], []

    def _by_camera(self, frames: list[tuple[str, Frame]]) -> dict[str, list[Frame]]:
        return {camera: [frame for name, frame in frames if name == camera] for camera in self._cameras}

    def _keep_estimate(self, start_s: float, end_s: float) -> None:
        self._exposure_s = start_s, end_s
        self._estimates.append(self.latest())

    def _keep_frame(self, taken: CameraFrame) -> None:
        self._frames.append((self._cameras[taken.camera], blind_frame_of(taken, self._with_images)))
