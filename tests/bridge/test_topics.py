import numpy as np
import pytest
import yaml
from scenes import PROJECT, located_pair
from scipy.spatial.transform import Rotation

import swarmtwin
from swarmtwin.bridge.idl import DdsTypes
from swarmtwin.bridge.messages import LiveMessages
from swarmtwin.bridge.topics import Topics

EVERYTHING = ("images", "spots", "blinkers", "poses")


def parts(vector, names="xyz"):
    return [getattr(vector, name) for name in names]


@pytest.fixture(scope="module")
def sent():
    """The last message of each topic, as DDS reads it. UAV 1 faces north and flies ahead, and 0 is 5 m to its left."""
    scenario = located_pair((5, 0, 5), 90, duration_s=1.5, estimation__errors={"velocity_mps": 0})
    messages, last = LiveMessages(), {}
    with swarmtwin.SteppedRun(scenario, frames="images") as run:
        topics = Topics(run, messages, EVERYTHING)
        while not run.done:
            for estimate in run.advance():
                run.answer(estimate, ([0.3, 0, 0], 0))
        types = DdsTypes(messages.store)
        for _, topic, kind, contents in (
            topics.mounts(),
            *topics.truth(),
            *topics.before_cloud(estimate),
            topics.cloud(estimate),
        ):
            last[topic] = kind, contents
        assert {topic: kind for topic, (kind, _) in last.items()} == topics.kinds()
    return {
        topic: contents
        if "Image" in kind.split("/")
        else types.of(kind).deserialize(types.sample(kind, contents).serialize())
        for topic, (kind, contents) in last.items()
    }


def test_odometry_is_what_the_uav_measures_and_the_truth_says_so(sent):
    measured, true = sent["/uav1/odometry"], sent["/uav1/ground_truth/odometry"]
    assert parts(measured.pose.pose.position) == pytest.approx([0, 0, 5], abs=0.01)
    assert parts(true.pose.pose.position) == pytest.approx([5, 0.3, 5], abs=0.15)
    assert parts(true.pose.pose.orientation, "zw") == pytest.approx([0.5**0.5] * 2, abs=1e-3)
    for odometry in (measured, true):
        assert parts(odometry.twist.twist.linear) == pytest.approx([0.3, 0, 0], abs=0.03)
    assert {each.header.frame_id for each in sent["/tf"].transforms} == {true.header.frame_id} == {"ground_truth"}
    assert parts(sent["/clock"].clock, ["sec", "nanosec"]) == [1001, 500_000_000]


def test_the_cloud_and_the_poses_put_the_neighbour_on_the_left(sent):
    cloud, (pose,) = sent["/uav1/swarmtwin/neighbours"], sent["/uav1/uvdar/filter/filtered_poses"].poses
    assert [(field.name, field.offset, field.datatype) for field in cloud.fields[:4]] == [
        ("x", 0, 7),
        ("y", 4, 7),
        ("z", 8, 7),
        ("uav", 12, 5),
    ]
    for position in (np.frombuffer(bytes(cloud.data), "<f4", 3), parts(pose.pose.position)):
        assert position == pytest.approx([-0.3, 5, 0], abs=0.6)
    assert (cloud.width, cloud.header.frame_id, pose.id) == (1, "uav1/fcu_untilted", 0)


def test_spots_and_lit_blinkers_lie_on_the_images_bright_pixels_and_share_the_clouds_stamp(sent):
    image = sent["/uav1/uvdar_bluefox/left/image_raw"]
    spots, tracks = sent["/uav1/uvdar/detector/left/points_seen"], sent["/uav1/uvdar/tracker/left/blinkers"]
    pixels, lit = image.data.reshape(image.height, image.width), [b for b in tracks.blinkers if not b.virtual_point]
    assert len(lit) == len(spots.points) > 0
    assert all(pixels[round(each.y), round(each.x)] > 50 for each in [*spots.points, *lit])
    assert {blinker.id for blinker in tracks.blinkers} <= {0, 1, 2, 3}
    assert spots.stamp == tracks.stamp == sent["/uav1/swarmtwin/neighbours"].header.stamp


def test_the_tilt_is_a_roll_and_a_pitch_in_ros_order():
    *_, tilt = LiveMessages().tilt("/tilt", "level", 0.0, {"roll_rad": 0.3, "pitch_rad": -0.5})
    assert Rotation.from_quat(parts(tilt.quaternion, "xyzw")).as_euler("xyz") == pytest.approx([0.3, -0.5, 0])


def test_the_rviz_configuration_shows_topics_and_a_frame_that_exist(sent):
    manager = yaml.safe_load((PROJECT / "examples/bridge.rviz").read_text())["Visualization Manager"]
    shown = {display["Topic"]["Value"] for display in manager["Displays"] if "Topic" in display}
    assert "/uav1/swarmtwin/neighbours" in shown
    assert {topic for topic in shown if topic.startswith(("/uav0/", "/uav1/"))} <= sent.keys()
    assert manager["Global Options"]["Fixed Frame"] == sent["/tf"].transforms[0].header.frame_id


def test_a_node_gets_the_scan_the_ranges_and_the_goal_in_its_level_frame():
    """UAV 1 faces north. The trunk stands 3 m north of it, and the goal 20 m east."""
    trunk = {"shape": "cylinder", "radius_m": 0.3, "height_m": 12, "position_m": [5, 3, 6]}
    keys = {"lidar": True, "uwb": {"bias_m": 0}, "mission": {"goal_m": [25, 0, 5]}, "control": {"leaders": [0]}}
    messages = LiveMessages()
    with (
        pytest.warns(swarmtwin.InputWarning),
        swarmtwin.SteppedRun(located_pair((5, 0, 5), 90, duration_s=0.3, world__obstacles=[trunk], **keys)) as run,
    ):
        topics, types = Topics(run, messages, ()), DdsTypes(messages.store)
        estimates = [estimate for _ in range(5) for estimate in run.advance()]
        sent = {
            topic.rpartition("/")[2]: types.of(kind).deserialize(types.sample(kind, contents).serialize())
            for _, topic, kind, contents in topics.before_cloud(estimates[-1])
            if topics.kinds()[topic] == kind
        }
    hits = np.frombuffer(bytes(sent["scan"].data), "<f4").reshape(-1, 3)
    assert hits[np.linalg.norm(hits, axis=1).argmin()] == pytest.approx([2.7, 0, 0], abs=0.2)
    assert parts(sent["goal"].point) == pytest.approx([0, -20, 0], abs=0.1)
    offsets = {field.name: field.offset for field in sent["ranges"].fields}
    assert np.frombuffer(bytes(sent["ranges"].data), "<f8", 1, offsets["range_m"]) == pytest.approx(5, abs=0.1)
