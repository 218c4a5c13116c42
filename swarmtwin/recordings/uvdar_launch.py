"""A ROS 1 launch file and a play command that feed an exported bag to UVDAR's own nodes.

It starts no camera driver and no TF publisher, since the bag has both, and it names the files that lie beside it.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

_HERE = "$(dirname)"  # to roslaunch, the launch file's folder
_POSE_RATE_HZ = 10
# As UVDAR's stock launch file sets them:
_AMI = {
    "use_4DHT": False,
    "blink_process_rate": 10,
    "max_px_shift_x": 3,
    "max_px_shift_y": 3,
    "max_zeros_consecutive": 10,
    "stored_seq_len_factor": 20,
    "max_buffer_length": 5000,
    "poly_order": 4,
    "decay_factor": 0.1,
    "confidence_probability": 95.0,
    "allowed_BER_per_seq": 0,
}
_TYPES = {bool: "bool", int: "int", float: "double", str: "string"}


class Playback(NamedTuple):
    """What the launch file must know of the bag and the files beside it."""

    uav_name: str
    cameras: Sequence[str]
    sequences: int  # rows of sequences.txt
    model_file: str
    threshold: int | None  # None if the bag has spots, and so needs no detector

    def topics(self, stage: str, ending: str = "") -> list[str]:
        return [f"/{self.uav_name}/uvdar/{stage}_{camera}{ending}" for camera in self.cameras]

    def files(self, pattern: str) -> list[str]:
        return [f"{_HERE}/{pattern.format(camera)}" for camera in self.cameras]

    @property
    def image_topics(self) -> list[str]:
        return [f"/{self.uav_name}/uvdar_bluefox/{camera}/image_raw" for camera in self.cameras]


def write_launch_files(folder: Path, playback: Playback) -> None:
    """`uvdar.launch` and `play.sh`."""
    (folder / "uvdar.launch").write_text(_launch_text(playback), newline="\n")
    script = (
        "#!/bin/sh\n"
        "# Start `roslaunch uvdar.launch` first. Without --clock, UVDAR's positions are far off.\n"
        f'exec rosbag play --clock --delay 1 "$@" "$(dirname "$0")/{playback.uav_name}.bag"\n'
    )
    (folder / "play.sh").write_text(script, newline="\n")
    (folder / "play.sh").chmod(0o755)


def _launch_text(playback: Playback) -> str:
    launch = ElementTree.Element("launch")
    launch.append(ElementTree.Comment(" Written by swarmtwin. Start this, and then play.sh. "))
    _set(launch, {"/use_sim_time": True})
    group = ElementTree.SubElement(launch, "group", ns=playback.uav_name)
    if playback.threshold is not None:
        _add_detector(group, playback)
    _add_blink_processor(group, playback)
    _add_pose_calculator(group, playback)
    _add_filter(group, playback)
    ElementTree.indent(launch)
    return ElementTree.tostring(launch, "unicode") + "\n"


def _add_detector(group: ElementTree.Element, playback: Playback) -> None:
    values = {
        "uav_name": playback.uav_name,
        "threshold": playback.threshold,
        "initial_delay": 0.0,
        "camera_topics": playback.image_topics,
        "points_seen_topics": playback.topics("points_seen"),
        "use_masks": True,
        "mask_file_names": playback.files("mask_{}.png"),
    }
    _set(_node(group, "uv_detect", "nodelet", "nodelet", args="standalone uvdar/UVDARDetector"), values)


def _add_blink_processor(group: ElementTree.Element, playback: Playback) -> None:
    values = {
        "uav_name": playback.uav_name,
        "gui": False,
        "publish_visualization": False,
        "use_camera_for_visualization": False,  # or else there are no poses at all
        "sequence_file": f"{_HERE}/sequences.txt",
        "signal_ids": list(range(playback.sequences)),
        "camera_topics": playback.image_topics,
    }
    stages = ("points_seen", "blinkers_seen", "estimated_framerate", "ami_logging", "ami_all_seq_info")
    values |= {f"{stage}_topics": playback.topics(stage) for stage in stages}
    node = _node(group, "blink_processor", "nodelet", "nodelet", args="standalone uvdar/UVDARBlinkProcessor")
    _set(node, values | _AMI)


def _add_pose_calculator(group: ElementTree.Element, playback: Playback) -> None:
    for camera, topic in zip(playback.cameras, playback.topics("blinkers_seen"), strict=True):
        arguments = f"messages {topic} {_POSE_RATE_HZ} {topic}/throttled"
        _node(group, f"throttle_blinkers_{camera}", "topic_tools", "throttle", args=arguments)
    values = {
        "uav_name": playback.uav_name,
        "signal_ids": list(range(playback.sequences)),
        "custom_model": True,
        "model_file": f"{_HERE}/{playback.model_file}",
        "blinkers_seen_topics": playback.topics("blinkers_seen", "/throttled"),
        "estimated_framerate_topics": playback.topics("estimated_framerate"),
        "camera_frames": [f"{playback.uav_name}/uvcam_{camera}" for camera in playback.cameras],
        "calib_files": playback.files("calib_{}.txt"),
        "output_frame": "local_origin",
    }
    node = _node(group, "uvdar_pose_calculator_node", "uvdar_core", "uvdar_pose_calculator_node")
    _set(node, values)
    ElementTree.SubElement(node, "remap", {"from": "~measuredPoses", "to": f"/{playback.uav_name}/uvdar/measuredPoses"})


def _add_filter(group: ElementTree.Element, playback: Playback) -> None:
    topics = f"/{playback.uav_name}/uvdar"
    values = {
        "uav_name": playback.uav_name,
        "output_frame": "local_origin",
        "output_framerate": float(_POSE_RATE_HZ),
        "measured_poses_topics": [f"{topics}/measuredPoses"],
    }
    node = _node(group, "filterUvdar", "uvdar_core", "uvdar_filter_node")
    _set(node, values)
    ElementTree.SubElement(node, "remap", {"from": "~filtered_poses", "to": f"{topics}/filteredPoses"})


def _node(group: ElementTree.Element, name: str, package: str, program: str, **more: str) -> ElementTree.Element:
    return ElementTree.SubElement(
        group, "node", {"name": name, "pkg": package, "type": program, **more}, output="screen"
    )


def _set(element: ElementTree.Element, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, list):
            ElementTree.SubElement(element, "rosparam", param=name, subst_value="true").text = json.dumps(value)
        else:
            text = value if isinstance(value, str) else json.dumps(value)
            ElementTree.SubElement(element, "param", name=name, type=_TYPES[type(value)], value=text)
