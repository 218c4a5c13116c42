"""A logged run as a ROS bag: one camera's images, replayed, and every UAV's true pose."""

import heapq
import math
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.engine.camera_feed import Frame
from swarmtwin.errors import InputError, import_extra
from swarmtwin.files.output import new_file, new_files, refuse_existing
from swarmtwin.log.reader import Log
from swarmtwin.plugins import Plugins
from swarmtwin.recordings.bags import RAW_IMAGE
from swarmtwin.running import frames

_POSE = "geometry_msgs/msg/PoseStamped"
_EPOCH_S = 1000  # ROS takes time 0 for no time at all

Message = tuple[float, str, str, Any]  # time, topic, type, contents


class _Messages:
    def __init__(self, ros: int) -> None:
        typesys = import_extra("rosbags.typesys", "ros", "Writing a bag")
        self.store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros == 1 else typesys.Stores.ROS2_HUMBLE)
        self.serialise = self.store.serialize_ros1 if ros == 1 else self.store.serialize_cdr
        self._ros = ros

    def _make(self, kind: str, *values: Any) -> Any:
        return self.store.types[kind](*values)

    def _header(self, count: int, time_s: float, frame_id: str) -> Any:
        stamp = self._make("builtin_interfaces/msg/Time", *divmod(_nanoseconds(time_s), 10**9))
        return self._make("std_msgs/msg/Header", *([count] if self._ros == 1 else []), stamp, frame_id)

    def images(self, feed: Iterable[Frame], frame_id: str) -> Iterator[Message]:
        for frame in feed:
            header, (rows, columns) = self._header(frame.index, frame.time_s, frame_id), frame.image.shape
            image = self._make(RAW_IMAGE, header, rows, columns, "mono8", 0, columns, frame.image.ravel())
            yield frame.time_s, f"/{frame_id}/image_raw", RAW_IMAGE, image

    def poses(self, log: Log, start_s: float, end_s: float) -> Iterator[Message]:
        for rows in log.chunks("poses"):
            within = (start_s <= rows["time_s"]) & (rows["time_s"] <= end_s)
            for time_s, uav, position, attitude in rows[within].tolist():
                point = self._make("geometry_msgs/msg/Point", *np.asarray(position).tolist())
                turn = self._make("geometry_msgs/msg/Quaternion", *np.asarray(attitude).tolist())
                pose = self._make("geometry_msgs/msg/Pose", point, turn)
                yield time_s, f"/uav{uav}/pose", _POSE, self._make(_POSE, self._header(0, time_s, "world"), pose)


def export_bag(
    log: Log,
    out: Path,
    ros: int,
    uav: int,
    camera: str | None,
    start_s: float,
    end_s: float | None,
    plugins: Plugins,
    force: bool,
    progress: Callable[[float], None],
) -> None:
    """A ROS 1 bag is the file `out`, and a ROS 2 bag the folder."""
    if ros == 1 and out.suffix != ".bag":
        raise InputError(f"ROS tools will not take {out} for a bag. Give --out a name that ends in .bag.")
    if end_s is not None and end_s <= start_s:
        raise InputError(f"--end {end_s:g} is not after --start {start_s:g}. Make it later.")
    last_s = min(math.inf if end_s is None else end_s, log.result.duration_s)
    messages, feed = _Messages(ros), frames(log, uav, camera, start_s=start_s, plugins=plugins)
    name = re.sub(r"\W", "_", (camera or log.scenario.settings.hardware(uav, "camera").mounts[0].name).lower())

    def replayed() -> Iterator[Frame]:
        for frame in takewhile(lambda frame: frame.time_s < last_s, feed):
            progress((frame.time_s - start_s) / (last_s - start_s))
            yield frame

    images, poses = messages.images(replayed(), f"uav{uav}/{name}"), messages.poses(log, start_s, last_s)
    stream = heapq.merge(images, poses, key=lambda message: message[0])
    bags = import_extra(f"rosbags.rosbag{ros}", "ros", "Writing a bag")
    if ros == 1:
        with new_file(out, force) as draft:
            draft.unlink()  # the writer insists on creating it
            _write(bags.Writer(draft), messages, stream)
    else:
        with new_files(out, force) as draft:
            refuse_existing(out / "metadata.yaml", force)
            _write(bags.Writer(draft / "bag", version=8), messages, stream)
            for file in (draft / "bag").iterdir():
                file.rename(draft / file.name)
            (draft / "bag").rmdir()


def _write(writer: Any, messages: _Messages, stream: Iterable[Message]) -> None:
    connections = {}
    with writer:
        for time_s, topic, kind, contents in stream:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=messages.store)
            writer.write(connections[topic], _nanoseconds(time_s), messages.serialise(contents, kind))


def _nanoseconds(time_s: float) -> int:
    return round(time_s * 1e9) + _EPOCH_S * 10**9
