"""The launch file is checked against the bag and the files beside it. ROS itself is not run."""

import json
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from rosbags.highlevel import AnyReader
from scenes import located_pair, logged, pair

import swarmtwin


def values_of(element):
    listed = {each.get("param"): json.loads(each.text) for each in element.findall("rosparam")}
    return listed | {each.get("name"): each.get("value") for each in element.findall("param")}


def nodes_of(path):
    return {node.get("name"): values_of(node) for node in ElementTree.parse(path).iter("node")}


@pytest.mark.parametrize(("kind", "first"), [("uvdar", "uv_detect"), ("points_seen", "blink_processor")])
def test_the_nodes_form_a_chain_from_the_bag_and_find_their_files(command, kind, first):
    changes = {"duration_s": 0.05, "swarm.size": 6, "signals.per_uav": 4, "camera.extra_mounts": [{"name": "Top"}]}
    logged(swarmtwin.load_scenario("formation11", changes))
    assert command(f"export run.h5 --format {kind} --uav 2 --out u").status == 0
    launch, nodes = ElementTree.parse("u/uvdar.launch").getroot(), nodes_of("u/uvdar.launch")
    blinks, poses = nodes["blink_processor"], nodes["uvdar_pose_calculator_node"]
    with AnyReader([Path("u/uav2.bag")]) as reader:
        topics = set(reader.topics)
        tf = next(reader.deserialize(data, each.msgtype) for each, _, data in reader.messages() if each.topic == "/tf")
    inputs = nodes[first]["camera_topics" if kind == "uvdar" else "points_seen_topics"]
    assert (next(iter(nodes)), len(inputs), set(inputs) <= topics) == (first, 4, True)
    assert nodes[first]["points_seen_topics"] == blinks["points_seen_topics"]
    throttles = [node.get("args").split() for node in launch.iter("node") if node.get("type") == "throttle"]
    chained = zip(blinks["blinkers_seen_topics"], poses["blinkers_seen_topics"], strict=True)
    assert [(words[1], words[3]) for words in throttles] == list(chained)
    outputs = [each.get("to") for each in launch.iter("remap")]
    assert outputs == [*nodes["filterUvdar"]["measured_poses_topics"], "/uav2/uvdar/filteredPoses"]
    assert {*poses["camera_frames"], f"uav2/{poses['output_frame']}"} <= {each.child_frame_id for each in tf.transforms}

    files = [blinks["sequence_file"], poses["model_file"], *poses["calib_files"]]
    files += nodes[first]["mask_file_names"] if kind == "uvdar" else []
    assert all(Path(name.replace("$(dirname)", "u")).is_file() for name in files)
    assert blinks["signal_ids"] == poses["signal_ids"] == list(range(24))
    assert (values_of(launch), blinks["use_camera_for_visualization"]) == ({"/use_sim_time": "true"}, "false")


def test_the_play_command_gives_the_clock_from_any_folder(command):
    logged(pair(duration_s=0.05))
    assert command("export run.h5 --format points_seen --out", "my bag").status == 0
    Path("rosbag").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    Path("rosbag").chmod(0o755)
    found = {"PATH": f"{Path.cwd()}:{os.environ['PATH']}"}
    words = subprocess.check_output(["my bag/play.sh"], env=found, text=True).splitlines()
    assert (words[0], "--clock" in words, Path(words[-1]).is_file()) == ("play", True, True)


def test_the_one_model_is_the_targets_and_not_the_observers(command):
    logged(pair(duration_s=0.05, swarm__uavs__0__leds={"layout": [{"position_m": [0.3, 0, 0]}]}))
    ran = command("export run.h5 --format points_seen --out u")
    assert nodes_of("u/uvdar.launch")["uvdar_pose_calculator_node"]["model_file"] == "$(dirname)/model_uav1.txt"
    assert "does not fit" not in ran.err


def test_targets_that_the_one_model_does_not_fit_are_named(command):
    uavs = [{"position_m": [0, 3 * place, 5]} for place in range(4)]
    uavs[1]["leds"] = {"layout": [{"position_m": [0.3, 0, 0]}]}
    logged(swarmtwin.build_scenario({"duration_s": 0.05, "swarm": {"uavs": uavs}}))
    warning = " ".join(command("export run.h5 --format points_seen --out u").err.split())
    assert "model_uav2.txt, which does not fit UAV 1." in warning


def test_more_ids_than_markers_are_reported(command):
    logged(located_pair([0, 4, 5], 0, duration_s=0.05, signals__per_uav=5))
    assert "expects 4 sequences" in " ".join(command("export run.h5 --format points_seen --out u").err.split())
