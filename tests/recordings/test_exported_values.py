"""Each kind of bag is read back by its own definitions, and its values are checked against the log."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from scenes import located_pair
from scipy.spatial.transform import Rotation

import swarmtwin
from swarmtwin.files.source import Source
from swarmtwin.hardware.lens_files import read_lens
from swarmtwin.hardware.markers import read_leds
from swarmtwin.recordings.bag_export import Excerpt, export_bag

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")

# The left camera's topic and frame, and the topic of our estimates.
NAMES = {
    "ros1": ("left/image_raw", "left", "uvdar/filteredPoses"),
    "ros2": ("left/image_raw", "left", "uvdar/filteredPoses"),
    "uvdar": ("uvdar_bluefox/left/image_raw", "uvcam_left", "swarmtwin/estimates"),
    "points_seen": ("uvdar/points_seen_left", "uvcam_left", "swarmtwin/estimates"),
    "uvdar_ros2": ("uvdar/detector/left/points_seen", "bluefox_left", "swarmtwin/estimates"),
}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """The observer is turned, and the wind tilts both UAVs, so no part of a quaternion is zero."""
    path = tmp_path_factory.mktemp("log") / "run.h5"
    changes = {"flight": {}, "world__wind": {"speed_mps": 9}, "swarm__uavs__0__heading_deg": 35}
    swarmtwin.run(
        located_pair([-2, 4, 6], -70, duration_s=0.55, swarm__uavs__0__position_m=[1, 0.5, 5], **changes), path
    )
    return swarmtwin.open_log(path)


@pytest.fixture(scope="module")
def exported(log, tmp_path_factory):
    """For each kind, its folder and its messages by topic."""
    found = {}
    for kind in NAMES:
        folder = tmp_path_factory.mktemp(kind)
        export_bag(
            log, folder / "a.bag" if kind == "ros1" else folder, kind, Excerpt(0, (), 0.3, None), (), False, float
        )
        topics = defaultdict(list)
        with AnyReader([next(folder.glob("*.bag"), folder)]) as reader:
            for connection, _, data in reader.messages():
                topics[connection.topic].append(reader.deserialize(data, connection.msgtype))
        found[kind] = folder, dict(topics)
    return found


def time_of(message):
    stamp = getattr(message, "header", message).stamp
    return stamp.sec - 1000 + stamp.nanosec / 1e9


def parts(value, names="xyz"):
    return [getattr(value, name) for name in names]


def late(rows, **equal):
    return rows[np.all([rows["time_s"] >= 0.3, *(rows[name] == value for name, value in equal.items())], axis=0)]


def in_world(message, frame):
    """A frame's position and rotation, through the chain of one message on /tf."""
    if frame == "world":
        return np.zeros(3), Rotation.identity()
    (link,) = [each for each in message.transforms if each.child_frame_id == frame]
    position, rotation = in_world(message, link.header.frame_id)
    own = Rotation.from_quat(parts(link.transform.rotation, "xyzw"))
    return position + rotation.apply(parts(link.transform.translation)), rotation * own


@pytest.mark.parametrize("kind", NAMES)
@pytest.mark.parametrize("uav", [0, 1])
def test_poses_and_transforms_are_the_logged_ones(log, exported, kind, uav):
    topics, rows = exported[kind][1], late(log.table("poses"), uav=uav)
    assert (abs(rows["attitude"][-1]) > 1e-3).all()
    for row, stamped, tf in zip(rows, topics[f"/uav{uav}/pose"], topics["/tf"], strict=True):
        assert [time_of(stamped), time_of(tf.transforms[0])] == pytest.approx([row["time_s"]] * 2, abs=1e-8)
        assert parts(stamped.pose.position) == row["position_m"].tolist()
        assert parts(stamped.pose.orientation, "xyzw") == row["attitude"].tolist()
        position, rotation = in_world(tf, f"uav{uav}/fcu")
        assert position == pytest.approx(row["position_m"])
        assert rotation.approx_equal(Rotation.from_quat(row["attitude"]), 1e-6)


@pytest.mark.parametrize("kind", NAMES)
def test_the_cameras_frame_is_an_optical_one_on_its_mount(exported, kind):
    tf = exported[kind][1]["/tf"][-1]
    (body_at, body), (camera_at, camera) = in_world(tf, "uav0/fcu"), in_world(tf, f"uav0/{NAMES[kind][1]}")
    sine, cosine = np.sin(np.radians(70)), np.cos(np.radians(70))
    right, down, ahead = [sine, -cosine, 0], [0, 0, -1], [cosine, sine, 0]
    assert body.inv().apply(camera_at - body_at) == pytest.approx([0.03, 0.10, 0.06])
    assert (body.inv() * camera).apply(np.eye(3)) == pytest.approx(np.array([right, down, ahead]), abs=1e-9)


@pytest.mark.parametrize("kind", NAMES)
def test_images_and_spots_are_the_replayed_ones_and_x_is_the_column(log, exported, kind):
    messages = exported[kind][1][f"/uav0/{NAMES[kind][0]}"]
    frames = list(swarmtwin.frames(log, 0, "left", start_s=0.3))
    assert [time_of(each) for each in messages] == pytest.approx(late(log.table("frames"), uav=0)["time_s"], abs=1e-8)
    assert any(len(frame.spots) for frame in frames)
    for message, frame in zip(messages, frames, strict=True):
        if hasattr(message, "points"):
            assert (message.image_height, message.image_width) == (480, 752)
            assert [[point.y, point.x] for point in message.points] == frame.spots.tolist()
        else:
            assert (message.encoding, message.header.frame_id) == ("mono8", f"uav0/{NAMES[kind][1]}")
            assert np.array_equal(message.data.reshape(message.height, message.step), frame.image)


@pytest.mark.parametrize("kind", ["points_seen", "uvdar_ros2"])
def test_the_exported_model_transforms_and_lens_put_a_marker_on_each_spot(exported, kind):
    folder, topics = exported[kind]
    lens, leds = read_lens(Source.read(folder / "calib_left.txt")), read_leds(Source.read(folder / "model.txt"))
    angles = []
    for message in topics[f"/uav0/{NAMES[kind][0]}"]:
        tf = min(topics["/tf"], key=lambda each: abs(time_of(each.transforms[0]) - time_of(message)))
        (target_at, target), (eye, camera) = in_world(tf, "uav1/fcu"), in_world(tf, f"uav0/{NAMES[kind][1]}")
        towards = camera.inv().apply(target_at + target.apply([led.position_m for led in leds]) - eye)
        towards /= np.linalg.norm(towards, axis=1)[:, None]
        rays = [lens.back_project(np.array([[point.y, point.x]]))[0] for point in message.points]
        angles += [np.linalg.norm(towards - ray, axis=1).min() for ray in rays]
    assert len(angles) > 10
    assert np.median(angles) < 0.004  # a pixel


@pytest.mark.parametrize("kind", NAMES)
def test_estimates_are_the_logged_ones_in_a_level_frame(log, exported, kind):
    topics, rows = exported[kind][1], late(log.table("estimates"), observer=0)
    estimates = [(message, each) for message in topics[f"/uav0/{NAMES[kind][2]}"] for each in message.poses]
    assert len(rows) > 0
    for row, (message, estimate) in zip(rows, estimates, strict=True):
        assert (time_of(message), estimate.id) == pytest.approx((row["time_s"], row["target"]), abs=1e-8)
        assert parts(estimate.pose.position) == row["position_m"].tolist()
        turn = Rotation.from_quat(parts(estimate.pose.orientation, "xyzw"))
        assert turn.approx_equal(Rotation.from_euler("z", float(row["heading_rad"])), 1e-6)
        assert estimate.covariance.reshape(6, 6)[:3, :3] == pytest.approx(row["covariance_m2"])
        tf = min(topics["/tf"], key=lambda each: abs(time_of(each.transforms[0]) - row["time_s"]))
        origin, level = in_world(tf, message.header.frame_id)
        assert origin + level.apply(row["true_position_m"]) == pytest.approx(in_world(tf, "uav1/fcu")[0], abs=0.02)


@pytest.mark.parametrize("kind", ["uvdar", "points_seen", "uvdar_ros2"])
def test_uvdars_own_outputs_are_left_to_it(exported, kind):
    assert [topic for topic in exported[kind][1] if "filter" in topic or "blinkers" in topic] == []


def test_the_rewrite_gets_mcap_in_its_own_types(exported):
    folder, topics = exported["uvdar_ros2"]
    (storage,) = folder.glob("*.mcap")
    assert Path(storage).read_bytes().startswith(b"\x89MCAP")
    message = next(each for each in topics["/uav0/uvdar/detector/left/points_seen"] if each.points)
    assert message.__msgtype__ == "uvdar_core/msg/ImagePointsWithCovariancesStamped"
    assert parts(message.points[0], [f"covariance_{at}" for at in ("00", "01", "10", "11")]) == [1 / 12, 0, 0, 1 / 12]
    assert "uav0/fixed_origin" in [each.child_frame_id for each in topics["/tf"][0].transforms]
