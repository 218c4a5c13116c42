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
from swarmtwin.recordings.uvdar_files import write_camera_files, write_uvdar_files
from swarmtwin.running import replay_of, warn

_UVDAR_DELAY_S = 5.0  # its launch file ignores what comes before
_UNMOVED = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)


class Excerpt(NamedTuple):
    """What part of a run to export."""

    uav: int
    cameras: Sequence[str]  # none for the default
    start_s: float
    end_s: float | None


def export_bag(
    log: Log, out: Path, kind: str, excerpt: Excerpt, plugins: Plugins, force: bool, progress: Callable[[float], None]
) -> None:
    """For `ros1`, `out` is a file. For `ros2`, `uvdar` and `points_seen` it is a folder."""
    if kind == "ros1" and out.suffix != ".bag":
        raise InputError(f"ROS tools will not take {out} for a bag. Give --out a name that ends in .bag.")
    if excerpt.end_s is not None and excerpt.end_s <= excerpt.start_s:
        raise InputError(f"--end {excerpt.end_s:g} is not after --start {excerpt.start_s:g}. Make it later.")
    bag = _BagContents(log, kind, excerpt, plugins)
    if kind == "ros1":
        with new_file(out, force) as draft:
            draft.unlink()  # the writer insists on creating it
            bag.write(draft, progress)
        return
    with new_files(out, force) as draft:
        if kind == "ros2":
            refuse_existing(out / "metadata.yaml", force)
            bag.write(draft / "bag", progress)
            for file in (draft / "bag").iterdir():
                file.rename(draft / file.name)
            (draft / "bag").rmdir()
        else:
            refuse_existing(out / f"uav{excerpt.uav}.bag", force)
            write_uvdar_files(draft, bag.blueprint)
            write_camera_files(draft, bag.blueprint.rigs[excerpt.uav], bag.names)
            bag.write(draft / f"uav{excerpt.uav}.bag", progress)


class _BagContents:
    def __init__(self, log: Log, kind: str, excerpt: Excerpt, plugins: Plugins) -> None:
        log.scenario.settings.swarm.require_uav(excerpt.uav)
        self.blueprint = replay_of(log, plugins)
        self._log, self._kind, self._uav, self._start_s = log, kind, excerpt.uav, excerpt.start_s
        self._end_s = min(math.inf if excerpt.end_s is None else excerpt.end_s, log.result.duration_s)
        self._rig = rig = self.blueprint.rigs[excerpt.uav]
        self._messages = Messages(2 if kind == "ros2" else 1)
        usual = [None] if kind in ("ros1", "ros2") or not rig.names else rig.names
        every_name = ros_names(rig.names)
        self.names = {camera: every_name[camera] for camera in map(rig.index, excerpt.cameras or usual)}
        if kind == "uvdar" and self._end_s - self._start_s <= _UVDAR_DELAY_S:
            warn(f"UVDAR's launch file ignores the first {_UVDAR_DELAY_S:g} s, which is all of this bag. Export more.")
        if kind == "uvdar" and set(self.names.values()) != {"left", "right", "back"}:
            warn("UVDAR's stock launch file waits for cameras called left, right and back. Adapt it to this bag's.")

    def write(self, path: Path, progress: Callable[[float], None]) -> None:
        self._messages.write(path, [self._cameras(progress), self._poses(), self._estimates()])

    def _frame_id(self, camera: int) -> str:
        return f"uav{self._uav}/{'' if self._kind in ('ros1', 'ros2') else 'uvcam_'}{self.names[camera]}"

    def _cameras(self, progress: Callable[[float], None]) -> Iterator[Message]:
        uav, images = self._uav, self._kind != "points_seen"
        feed = camera_feeds(
            self.blueprint, uav, list(self.names), self._start_s, images, ReplayCheck(self._log, uav, warn)
        )
        for camera, frame in takewhile(lambda each: each[1].time_s < self._end_s, feed):
            progress((frame.time_s - self._start_s) / (self._end_s - self._start_s))
            name = self.names[camera]
            if images:
                topic = f"/uav{uav}/{'uvdar_bluefox/' if self._kind == 'uvdar' else ''}{name}/image_raw"
                yield self._messages.image(topic, self._frame_id(camera), frame)
            else:
                yield self._messages.points(
                    f"/uav{uav}/uvdar/points_seen_{name}", frame, self._rig.lenses[camera].shape
                )

    def _poses(self) -> Iterator[Message]:
        from scipy.spatial.transform import Rotation

        own, mounted = f"uav{self._uav}", self._rig.mounted
        fixed: list[Placement] = [("world", f"{own}/local_origin", *_UNMOVED)]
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
                placements.append(
                    (f"{own}/local_origin" if uav == self._uav else "world", f"uav{uav}/fcu", position, attitude)
                )
                if uav == self._uav:
                    level = level_attitude(float(headings_of(np.array(attitude))))
                    placements.append((f"{own}/local_origin", f"{own}/fcu_untilted", position, level))
            yield self._messages.transforms(time_s, placements)

    def _estimates(self) -> Iterator[Message]:
        def own(name: str) -> Records:
            return rows_where(self._log, name, lambda rows: (rows["observer"] == self._uav) & self._is_within(rows))

        rows, topic = own("estimates"), f"/uav{self._uav}/uvdar/filteredPoses"
        times_s = own("estimate_frames")["time_s"]
        for time_s, first, end in zip(
            times_s.tolist(), *(np.searchsorted(rows["time_s"], times_s, side) for side in _SIDES), strict=True
        ):
            yield self._messages.estimates(topic, f"uav{self._uav}/fcu_untilted", time_s, rows[first:end])

    def _is_within(self, rows: Records) -> BoolArray:
        return (self._start_s <= rows["time_s"]) & (rows["time_s"] <= self._end_s)


_SIDES: Any = ("left", "right")
