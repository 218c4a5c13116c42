"""Bags whose poses come in several types and frames."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import swarmtwin
from swarmtwin.files.pose_bags import poses_as_table
from swarmtwin.files.trajectory_files import read_trajectory
from swarmtwin.files.trajectory_names import FileKeys
from swarmtwin.foundations.geometry import headings_of

typesys = pytest.importorskip("rosbags.typesys")
LEVEL, TO_NORTH = (0, 0, 0, 1), (0, 0, 0.5**0.5, 0.5**0.5)
TIMES_S = np.arange(5) / 2


class Bag:
    def __init__(self, ros=2):
        self.ros, self.messages, self.idle = ros, [], []
        self.store = typesys.get_typestore(typesys.Stores.LATEST if ros == 2 else typesys.Stores.ROS1_NOETIC)
        with suppress(typesys.TypesysError):  # ROS 2 has it already
            self.define("tf2_msgs/msg/TFMessage", "geometry_msgs/TransformStamped[] transforms")

    def define(self, name, fields):
        self.store.register(typesys.get_types_from_msg(fields, name))

    def new(self, name, *values):
        return self.store.types[name.replace("/", "/msg/") if "/" in name else f"geometry_msgs/msg/{name}"](*values)

    def header(self, time_s, frame):
        stamp = self.new("builtin_interfaces/Time", 100 + int(time_s), round(time_s % 1 * 1e9))
        return self.new("std_msgs/Header", *[0] * (self.ros == 1), stamp, frame)

    def tf(self, time_s, parent, child, place, turn=LEVEL, topic="/tf"):
        transform = self.new("Transform", self.new("Vector3", *place), self.new("Quaternion", *turn))
        stamped = self.new("TransformStamped", self.header(time_s, parent), child, transform)
        self.messages.append((topic, time_s, self.new("tf2_msgs/TFMessage", [stamped])))

    def pose(self, time_s, topic, frame, place):
        pose = self.new("Pose", self.new("Point", *place), self.new("Quaternion", *LEVEL))
        self.messages.append((topic, time_s, self.new("PoseStamped", self.header(time_s, frame), pose)))

    def read(self, follows_tf=True, **keys):
        path, rosbag = Path("f.bag" if self.ros == 1 else "f"), pytest.importorskip(f"rosbags.rosbag{self.ros}")
        serialize = self.store.serialize_ros1 if self.ros == 1 else self.store.serialize_cdr
        if not path.exists():
            with rosbag.Writer(path, **({"version": 8} if self.ros == 2 else {})) as writer:
                kinds = {topic: message.__msgtype__ for topic, _, message in self.messages} | dict(self.idle)
                links = {topic: writer.add_connection(topic, kinds[topic], typestore=self.store) for topic in kinds}
                for topic, time_s, message in self.messages:
                    writer.write(links[topic], round((100 + time_s) * 1e9), serialize(message, kinds[topic]))
        return read_trajectory(poses_as_table(path, follows_tf), "auto", pytest.fail, FileKeys(**keys))


def chained(ros=2):
    """The map lies 10 m east and faces north, and the odometry drifts up in it, with a transform only every 2 s."""
    bag = Bag(ros)
    bag.tf(0, "/world", "map", (10, 0, 0), TO_NORTH, "/tf_static")
    bag.tf(0, "base_link", "camera", (0.5, 0, 0), topic="/tf_static")
    for time_s in TIMES_S:
        if time_s % 2 == 0:
            bag.tf(time_s, "map", "odom", (0, 0, time_s))
        bag.tf(time_s, "odom", "base_link", (time_s, 0, 3))
        bag.tf(time_s, "base_link", "rotor", (0.2, 0, 0), (0, 0, np.sin(time_s), np.cos(time_s)))
    return bag


@pytest.mark.parametrize("ros", [1, 2])
def test_a_tf_frame_is_resolved_through_its_whole_chain(ros):
    bag = chained(ros)
    bag.idle.append(("/initialpose", "geometry_msgs/msg/PoseStamped"))
    bag.pose(1, "/goal_pose", "map", (7, 7, 7))
    samples = bag.read()
    assert samples.position_m == pytest.approx(np.array([[10, time_s, 3 + time_s] for time_s in TIMES_S]))
    assert headings_of(samples.attitude) == pytest.approx(np.pi / 2)
    assert "for base_link" in samples.reading
    assert bag.read(select="camera").position_m[2] == pytest.approx([10, 1.5, 4])
    with pytest.raises(swarmtwin.InputError, match=r"holds no cf1.*base_link"):
        bag.read(select="cf1")


def test_a_topic_of_poses_is_put_in_the_root_frame_unless_it_is_read_as_before():
    bag = chained()
    for time_s in TIMES_S:
        bag.pose(time_s, "/pose", "map", (time_s, 1, 5))
    assert bag.read().position_m[2] == pytest.approx([9, 1, 5])
    assert bag.read(follows_tf=False).position_m[2] == pytest.approx([1, 1, 5])


def test_a_tree_whose_root_is_the_uav_does_not_stop_it():
    bag = Bag()
    for time_s in TIMES_S:
        bag.tf(time_s, "fcu", "origin", (-time_s, 0, -3))
        bag.pose(time_s, "/pose", "origin", (time_s, 0, 3))
    assert bag.read().position_m[2] == pytest.approx([1, 0, 3])


def test_px4s_odometry_is_turned_from_north_east_down():
    bag = Bag()
    bag.define("px4_msgs/msg/VehicleOdometry", "uint64 timestamp\nfloat32[3] position\nfloat32[4] q")
    for time_s in TIMES_S:
        values = round(time_s * 1e6), np.float32([2, time_s, -3]), np.float32([1, 0, 0, 0])
        bag.messages.append(("/odometry", time_s, bag.new("px4_msgs/VehicleOdometry", *values)))
    samples = bag.read()
    assert [samples.time_s[2], *samples.position_m[2]] == pytest.approx([1, 1, 2, 3])
    assert np.abs(samples.attitude @ TO_NORTH) == pytest.approx(1)


def test_a_bag_without_poses_is_refused_with_its_topics_and_types():
    bag = Bag()
    bag.messages.append(("/wind", 0, bag.new("Vector3", 1, 2, 3)))
    with pytest.raises(swarmtwin.InputError, match=r"/wind \(geometry_msgs/msg/Vector3, 1 messages\)"):
        bag.read()
