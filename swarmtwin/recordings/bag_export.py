"""A logged run as a ROS bag: one UAV's cameras, replayed, with its estimates and every UAV's true pose."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swarmtwin.engine.camera_feed import camera_feeds
from swarmtwin.files.output import new_file, new_files, refuse_existing
from swarmtwin.foundations.arrays import BoolArray, Records
from swarmtwin.foundations.errors import InputError
from swarmtwin.foundations.geometry import headings_of
from swarmtwin.log.reader import Log, rows_where
from swarmtwin.log.replay_check import ReplayCheck
from swarmtwin.onboard.plugins import Plugins
from swarmtwin.recordings.bag_writing import Message, Messages, Placement, level_attitude, ros_names
from swarmtwin.recordings.uvdar_files import model_for_targets, sequence_rows, write_camera_files, write_uvdar_files
from swarmtwin.recordings.uvdar_launch import Playback, write_launch_files
from swarmtwin.running import replay_of, warn

_UVDAR_DELAY_S = 5.0  # its detector ignores what comes before, unless it is new enough to be told not to
_UNMOVED = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)


class _Format(NamedTuple):
    """Names are under the UAV's own, and {} stands for a camera's."""

    ros: int
    images: bool  # or else spots
    camera_topic: str
    camera_frame: str
    estimates_topic: str
    origin_frame: str = "local_origin"
    for_uvdar: bool = True


_OURS = "swarmtwin/estimates"  # where UVDAR runs, filteredPoses is its own
_FORMATS = {
    "ros1": _Format(1, True, "{}/image_raw", "{}", "uvdar/filteredPoses", for_uvdar=False),
    "ros2": _Format(2, True, "{}/image_raw", "{}", "uvdar/filteredPoses", for_uvdar=False),
    "uvdar": _Format(1, True, "uvdar_bluefox/{}/image_raw", "uvcam_{}", _OURS),
    "points_seen": _Format(1, False, "uvdar/points_seen_{}", "uvcam_{}", _OURS),
    "uvdar_ros2": _Format(2, False, "uvdar/detector/{}/points_seen", "bluefox_{}", _OURS, "fixed_origin"),
}


class Excerpt(NamedTuple):
    """What part of a run to export."""

    uav: int
    cameras: Sequence[str]  # none for the default
    start_s: float
    end_s: float | None


def export_bag(
    log: Log, out: Path, kind: str, excerpt: Excerpt, plugins: Plugins, force: bool, progress: Callable[[float], None]
) -> None:
    """For `ros1`, `out` is a file. For the other kinds it is a folder."""
    if kind == "ros1" and out.suffix != ".bag":
        raise InputError(f"ROS tools will not take {out} for a bag. Give --out a name that ends in .bag.")
    if excerpt.end_s is not None and excerpt.end_s <= excerpt.start_s:
        raise InputError(f"--end {excerpt.end_s:g} is not after --start {excerpt.start_s:g}. Make it later.")
    form = _FORMATS[kind]
    bag = _BagContents(log, form, excerpt, plugins)
    if kind == "ros1":
        with new_file(out, force) as draft:
            draft.unlink()  # the writer insists on creating it
            bag.write(draft, progress)
        return
    with new_files(out, force) as draft:
        refuse_existing(out / ("metadata.yaml" if form.ros == 2 else f"uav{excerpt.uav}.bag"), force)
        if form.for_uvdar:
            _write_companions(draft, bag, form, excerpt.uav)
        if form.ros == 2:
            bag.write(draft / "bag", progress)
            for file in (draft / "bag").iterdir():
                file.rename(draft / file.name)
            (draft / "bag").rmdir()
        else:
            bag.write(draft / f"uav{excerpt.uav}.bag", progress)


def _write_companions(folder: Path, bag: "_BagContents", form: _Format, uav: int) -> None:
    """The files that UVDAR needs beside the bag."""
    blueprint = bag.blueprint
    write_uvdar_files(folder, blueprint)
    write_camera_files(folder, blueprint.rigs[uav], bag.names)
    model_file = model_for_targets(blueprint, uav, warn)
    if form.ros == 1:
        sequences = sum(map(len, sequence_rows(blueprint)))
        threshold = blueprint.settings.receiver.threshold if form.images else None
        write_launch_files(folder, Playback(f"uav{uav}", list(bag.names.values()), sequences, model_file, threshold))


class _BagContents:
    def __init__(self, log: Log, form: _Format, excerpt: Excerpt, plugins: Plugins) -> None:
        log.scenario.settings.swarm.require_uav(excerpt.uav)
        self.blueprint = replay_of(log, plugins)
        self._log, self._form, self._uav, self._start_s = log, form, excerpt.uav, excerpt.start_s
        self._end_s = min(math.inf if excerpt.end_s is None else excerpt.end_s, log.result.duration_s)
        self._rig = rig = self.blueprint.rigs[excerpt.uav]
        self._messages = Messages(form.ros, rewrite=form.for_uvdar and form.ros == 2)
        usual = rig.names if form.for_uvdar and rig.names else [None]
        every_name = ros_names(rig.names)
        self.names = {camera: every_name[camera] for camera in map(rig.index, excerpt.cameras or usual)}
        if form.for_uvdar and form.images and self._end_s - self._start_s <= _UVDAR_DELAY_S:
            warn(f"UVDAR's detector may ignore the first {_UVDAR_DELAY_S:g} s, which is all of this bag. Export more.")

    def write(self, path: Path, progress: Callable[[float], None]) -> None:
        self._messages.write(path, [self._cameras(progress), self._poses(), self._estimates()])

    def _frame_id(self, camera: int) -> str:
        return f"uav{self._uav}/{self._form.camera_frame.format(self.names[camera])}"

    def _cameras(self, progress: Callable[[float], None]) -> Iterator[Message]:
        uav, images = self._uav, self._form.images
        feed = camera_feeds(
            self.blueprint, uav, list(self.names), self._start_s, images, ReplayCheck(self._log, uav, warn)
        )
        for camera, frame in takewhile(lambda each: each[1].time_s < self._end_s, feed):
            progress((frame.time_s - self._start_s) / (self._end_s - self._start_s))
            topic = f"/uav{uav}/{self._form.camera_topic.format(self.names[camera])}"
            if images:
                yield self._messages.image(topic, self._frame_id(camera), frame)
            else:
                yield self._messages.points(topic, frame, self._rig.lenses[camera].shape)

    def _poses(self) -> Iterator[Message]:
        from scipy.spatial.transform import Rotation

        own, mounted = f"uav{self._uav}", self._rig.mounted
        origin = f"{own}/{self._form.origin_frame}"
        fixed: list[Placement] = [("world", origin, *_UNMOVED)]
        for camera in self.names:
            attitude = Rotation.from_matrix(mounted[camera]["axes"].T).as_quat()
            fixed.append(
                (f"{own}/fcu", self._frame_id(camera), mounted[camera]["position"].tolist(), attitude.tolist())
            )
        rows = (row for chunk in self._log.chunks("poses") for row in chunk[self._is_within(chunk)].tolist())
        for time_s, moment in groupby(rows, lambda row: row[0]):
            placements = list(fixed)
            for _, uav, position, attitude in moment:
                position, attitude = position.tolist(), attitude.tolist()
                yield self._messages.pose(f"/uav{uav}/pose", time_s, position, attitude)
                placements.append((origin if uav == self._uav else "world", f"uav{uav}/fcu", position, attitude))
                if uav == self._uav:
                    level = level_attitude(float(headings_of(np.array(attitude))))
                    placements.append((origin, f"{own}/fcu_untilted", position, level))
            yield self._messages.transforms(time_s, placements)

    def _estimates(self) -> Iterator[Message]:
        def own(name: str) -> Records:
            return rows_where(self._log, name, lambda rows: (rows["observer"] == self._uav) & self._is_within(rows))

        rows, topic = own("estimates"), f"/uav{self._uav}/{self._form.estimates_topic}"
        times_s = own("estimate_frames")["time_s"]
        for time_s, first, end in zip(
            times_s.tolist(), *(np.searchsorted(rows["time_s"], times_s, side) for side in _SIDES), strict=True
        ):
            yield self._messages.estimates(topic, f"uav{self._uav}/fcu_untilted", time_s, rows[first:end])

    def _is_within(self, rows: Records) -> BoolArray:
        return (self._start_s <= rows["time_s"]) & (rows["time_s"] <= self._end_s)


_SIDES: Any = ("left", "right")
