"""The messages that only a live run sends. Stamps and the other messages are as in an exported bag."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmtwin.engine.camera_feed import Frame
from swarmtwin.foundations.arrays import FloatArray, Records, layout
from swarmtwin.recordings.bag_writing import ONE_PIXEL_PX2, Message, Messages, level_attitude
from swarmtwin.recordings.ros_types import TRACKER_OUTPUT

CLOCK = "rosgraph_msgs/msg/Clock"
CLOUD = "sensor_msgs/msg/PointCloud2"
ODOMETRY = "nav_msgs/msg/Odometry"
ATTITUDE = "geometry_msgs/msg/QuaternionStamped"
NAMED_VALUES = "sensor_msgs/msg/JointState"  # the standard message that has a stamp, names and numbers
POINT = "geometry_msgs/msg/PointStamped"
TWIST = "geometry_msgs/msg/TwistStamped"

_AXES = "xyz"
_COVARIANCES = {f"cov_{_AXES[row]}{_AXES[column]}": (row, column) for row in range(3) for column in range(row, 3)}
_AS_THEY_ARE = {
    "uav": "<i4",
    **dict.fromkeys(("heading_rad", "heading_sigma_rad", "heading_ambiguity_rad", "age_s"), "<f8"),
    "markers": "<i4",
    "range_known": "u1",
}
# Every field is one number, since most of ROS's readers of clouds take no others.
_POINT = layout(
    **dict.fromkeys(_AXES, "<f4"),
    **_AS_THEY_ARE,
    is_leader="u1",
    **{f"{vector}{axis}": "<f8" for vector in ("wanted_", "v") for axis in _AXES},
    **dict.fromkeys(_COVARIANCES, "<f8"),
)
_HIT = layout(**dict.fromkeys(_AXES, "<f4"))
_RANGE = layout(uav="<i4", **dict.fromkeys(("range_m", "sigma_m", "bias_m", "age_s"), "<f8"))
_FIELD_CODES = {"uint8": 2, "int32": 5, "float32": 7, "float64": 8}  # of sensor_msgs/PointField
_UNKNOWN_M2 = 1e12  # the variance of what is not measured


def points_of(neighbours: Records, offsets_m: FloatArray, leaders: Sequence[int]) -> Records:
    points, rows = np.zeros(len(neighbours), _POINT), np.asarray(neighbours)
    for prefix, vectors in {
        "": rows["position_m"],
        "wanted_": offsets_m[rows["uav"]],
        "v": rows["velocity_mps"],
    }.items():
        for index, axis in enumerate(_AXES):
            points[prefix + axis] = vectors[:, index]
    for name, (row, column) in _COVARIANCES.items():
        points[name] = rows["covariance_m2"][:, row, column]
    for name in _AS_THEY_ARE:
        points[name] = rows[name]
    points["is_leader"] = [uav in leaders for uav in rows["uav"].tolist()]
    return points


def points_of_hits(hits_m: FloatArray) -> Records:
    return hits_m.astype("<f4").view(_HIT).ravel()


def points_of_ranges(ranges: Records, time_s: float) -> Records:
    points = np.zeros(len(ranges), _RANGE)
    for name in _RANGE.names or ():
        points[name] = time_s - ranges["time_s"] if name == "age_s" else ranges[name]
    return points


class LiveMessages(Messages):
    def __init__(self) -> None:
        super().__init__(2, rewrite=True)
        self.store = self._store
        self._fields: dict[Any, list[Any]] = {}  # by the layout of a cloud's points

    def stamp_of(self, time_s: float) -> tuple[int, int]:
        """Seconds and nanoseconds."""
        stamp = self._stamp(time_s)
        return stamp.sec, stamp.nanosec

    def clock(self, time_s: float) -> Message:
        return time_s, "/clock", CLOCK, self._make(CLOCK, self._stamp(time_s))

    def cloud(self, topic: str, frame_id: str, time_s: float, points: Records) -> Message:
        if points.dtype not in self._fields:
            self._fields[points.dtype] = [
                self._make("sensor_msgs/msg/PointField", name, offset, _FIELD_CODES[kind.name], 1)
                for name, (kind, offset, *_) in points.dtype.fields.items()
            ]
        fields, sizes, data = self._fields[points.dtype], (points.itemsize, points.nbytes), points.view(np.uint8)
        cloud = self._make(CLOUD, self._header(time_s, frame_id), 1, len(points), fields, False, *sizes, data, True)
        return time_s, topic, CLOUD, cloud

    def point(self, topic: str, frame_id: str, time_s: float, place_m: FloatArray) -> Message:
        point = self._make("geometry_msgs/msg/Point", *place_m.tolist())
        return time_s, topic, POINT, self._make(POINT, self._header(time_s, frame_id), point)

    def measured_odometry(self, topic: str, frame_ids: tuple[str, str], time_s: float, own: Any) -> Message:
        """A UAV does not know where it is across the ground, and says so by its variances."""
        pose = self._pose((0.0, 0.0, own["height_m"]), level_attitude(own["turned_rad"]))
        twist = self._twist(own["velocity_mps"], own["turn_rate_rps"])
        return self._odometry(topic, frame_ids, time_s, pose, twist, _UNKNOWN_M2)

    def true_odometry(
        self, topic: str, frame_ids: tuple[str, str], time_s: float, place: tuple[Any, float], motion: tuple[Any, float]
    ) -> Message:
        """`place` is a position and a heading. `motion` is a velocity in the level frame and a turn rate."""
        pose = self._pose(place[0], level_attitude(place[1]))
        return self._odometry(topic, frame_ids, time_s, pose, self._twist(*motion), 0.0)

    def tilt(self, topic: str, frame_id: str, time_s: float, own: Any) -> Message:
        """The body in the level frame: pitched about y, and then rolled about its own x."""
        halves = np.array([own["roll_rad"], own["pitch_rad"]]) / 2
        (sin_roll, sin_pitch), (cos_roll, cos_pitch) = np.sin(halves), np.cos(halves)
        parts = sin_roll * cos_pitch, cos_roll * sin_pitch, -sin_roll * sin_pitch, cos_roll * cos_pitch
        quaternion = self._make("geometry_msgs/msg/Quaternion", *parts)
        return time_s, topic, ATTITUDE, self._make(ATTITUDE, self._header(time_s, frame_id), quaternion)

    def blinkers(self, topic: str, frame: Frame, shape: tuple[int, int]) -> Message:
        """Our trackers keep no covariances or polynomials: each track has those of one pixel, and none."""
        stamp, none = self._stamp(frame.time_s), np.zeros(0)
        blinkers = []
        for serial, row, column, lit, signal in frame.tracks.tolist():
            measured = column, row, signal, serial % 2**32, stamp, *ONE_PIXEL_PX2, *ONE_PIXEL_PX2
            predicted = column, row, *ONE_PIXEL_PX2, 0.0, 0.0, stamp, none, none
            flags = False, False, not lit, lit
            blinkers.append(self._make("uvdar_core/msg/TrackedBlinker", *measured, *predicted, *flags))
        return frame.time_s, topic, TRACKER_OUTPUT, self._make(TRACKER_OUTPUT, stamp, *shape, blinkers)

    def _twist(self, velocity_mps: Any, turn_rate_rps: float) -> Any:
        vectors = (self._make("geometry_msgs/msg/Vector3", *each) for each in (velocity_mps, (0, 0, turn_rate_rps)))
        return self._make("geometry_msgs/msg/Twist", *vectors)

    def _odometry(
        self, topic: str, frame_ids: tuple[str, str], time_s: float, pose: Any, twist: Any, across_m2: float
    ) -> Message:
        parts = (
            self._make("geometry_msgs/msg/PoseWithCovariance", pose, np.diag([across_m2] * 2 + [0.0] * 4).ravel()),
            self._make("geometry_msgs/msg/TwistWithCovariance", twist, np.zeros(36)),
        )
        return time_s, topic, ODOMETRY, self._make(ODOMETRY, self._header(time_s, frame_ids[0]), frame_ids[1], *parts)
