"""Making ROS messages, and writing them to a bag."""

import heapq
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from swarmtwin.engine.camera_feed import Frame
from swarmtwin.foundations.errors import import_extra
from swarmtwin.recordings.ros_types import (
    POINTS,
    POSES,
    RAW_IMAGE,
    REWRITE_POINT,
    REWRITE_POINTS,
    REWRITE_POSES,
    TRANSFORMS,
    add_rewrite_types,
    type_store,
)
from swarmtwin.scoring.estimates import Estimates

_EPOCH_S = 1000  # ROS takes time 0 for no time at all
ONE_PIXEL_PX2 = (1 / 12, 0.0, 0.0, 1 / 12)  # the covariance that the ROS 2 rewrite gives a spot of one pixel
Message = tuple[float, str, str, Any]  # time, topic, type, contents
Placement = tuple[str, str, Sequence[float], Sequence[float]]  # parent frame, child frame, position, quaternion


def ros_names(names: Sequence[str]) -> list[str]:
    """Distinct names that are valid in a topic of ROS 1 and ROS 2."""
    plain = [re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_") for name in names]
    valid = [name if name[:1].isalpha() else f"camera_{name}".strip("_") for name in plain]
    return valid if len(set(valid)) == len(valid) else [f"{name}_{index}" for index, name in enumerate(valid)]


class Messages:
    def __init__(self, ros: int, rewrite: bool = False) -> None:
        """With `rewrite`, spots and estimates have the types of UVDAR's ROS 2 rewrite, and the bag is MCAP."""
        self._store = type_store(ros, "Writing a bag")
        self._ros, self._rewrite = ros, rewrite
        if rewrite:
            add_rewrite_types(self._store)

    def image(self, topic: str, frame_id: str, frame: Frame) -> Message:
        header, (rows, columns) = self._header(frame.time_s, frame_id, frame.index), frame.image.shape
        return (
            frame.time_s,
            topic,
            RAW_IMAGE,
            self._make(RAW_IMAGE, header, rows, columns, "mono8", 0, columns, frame.image.ravel()),
        )

    def points(self, topic: str, frame: Frame, shape: tuple[int, int]) -> Message:
        kind, point, rest = (
            (REWRITE_POINTS, REWRITE_POINT, ONE_PIXEL_PX2)
            if self._rewrite
            else (POINTS, "uvdar_core/msg/Point2DWithFloat", (0.0,))
        )
        points = [self._make(point, column, row, *rest) for row, column in frame.spots.tolist()]
        return frame.time_s, topic, kind, self._make(kind, self._stamp(frame.time_s), *shape, points)

    def pose(self, topic: str, time_s: float, position: Sequence[float], attitude: Sequence[float]) -> Message:
        kind = "geometry_msgs/msg/PoseStamped"
        return time_s, topic, kind, self._make(kind, self._header(time_s, "world"), self._pose(position, attitude))

    def transforms(self, time_s: float, placements: Iterable[Placement]) -> Message:
        transforms = []
        for parent, child, position, attitude in placements:
            parts = (
                self._make("geometry_msgs/msg/Vector3", *position),
                self._make("geometry_msgs/msg/Quaternion", *attitude),
            )
            transform = self._make("geometry_msgs/msg/Transform", *parts)
            transforms.append(
                self._make("geometry_msgs/msg/TransformStamped", self._header(time_s, parent), child, transform)
            )
        return time_s, "/tf", TRANSFORMS, self._make(TRANSFORMS, transforms)

    def estimates(self, topic: str, frame_id: str, time_s: float, rows: Estimates) -> Message:
        """Roll and pitch are not estimated, and get the variance of a level UAV's."""
        kind, poses = REWRITE_POSES if self._rewrite else POSES, []
        identified = kind.replace("ArrayStamped", "Identified")
        for row in rows:
            covariance = np.diag([0, 0, 0, 0.04, 0.04, float(row["heading_sigma_rad"]) ** 2])
            covariance[:3, :3] = row["covariance_m2"]
            pose = self._pose(row["position_m"].tolist(), level_attitude(float(row["heading_rad"])))
            poses.append(self._make(identified, int(row["target"]), pose, covariance.ravel()))
        return time_s, topic, kind, self._make(kind, self._header(time_s, frame_id), poses)

    def write(self, path: Path, feeds: Iterable[Iterable[Message]]) -> None:
        """Merge the feeds by time into a new bag."""
        bags, connections = import_extra(f"rosbags.rosbag{self._ros}", "ros", "Writing a bag"), {}
        serialise = self._store.serialize_ros1 if self._ros == 1 else self._store.serialize_cdr
        options: dict[str, Any] = {} if self._ros == 1 else {"version": 8}
        options |= {"storage_plugin": bags.StoragePlugin.MCAP} if self._rewrite else {}
        with bags.Writer(path, **options) as writer:
            for time_s, topic, kind, contents in heapq.merge(*feeds, key=lambda message: message[0]):
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self._store)
                writer.write(connections[topic], _nanoseconds(time_s), serialise(contents, kind))

    def _make(self, kind: str, *values: Any) -> Any:
        return self._store.types[kind](*values)

    def _stamp(self, time_s: float) -> Any:
        return self._make("builtin_interfaces/msg/Time", *divmod(_nanoseconds(time_s), 10**9))

    def _header(self, time_s: float, frame_id: str, count: int = 0) -> Any:
        return self._make("std_msgs/msg/Header", *([count] if self._ros == 1 else []), self._stamp(time_s), frame_id)

    def _pose(self, position: Sequence[float], attitude: Sequence[float]) -> Any:
        parts = self._make("geometry_msgs/msg/Point", *position), self._make("geometry_msgs/msg/Quaternion", *attitude)
        return self._make("geometry_msgs/msg/Pose", *parts)


def level_attitude(heading: float) -> list[float]:
    return [0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2)]


def _nanoseconds(time_s: float) -> int:
    return round(time_s * 1e9) + _EPOCH_S * 10**9
