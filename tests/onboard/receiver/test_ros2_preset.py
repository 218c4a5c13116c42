"""The expected values follow from the rules in the sources of UVDAR's ROS 2 rewrite. None is from its outputs."""

from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from scenes import CODES, pair

import swarmtwin
from swarmtwin.onboard.receiver.ami import RoundingAmiTracker
from swarmtwin.onboard.receiver.ros2_detector import Ros2Detector


def detect(image):
    return Ros2Detector(swarmtwin.Setup(CODES, threshold=120, contrast=60)).detect(image).tolist()


def image_with(levels, background=0):
    image = np.full((100, 100), background, np.uint8)
    for place, level in levels.items():
        image[place] = level
    return image


@pytest.mark.parametrize(("level", "background", "spots"), [(120, 0, 0), (121, 0, 1), (160, 100, 0), (161, 100, 1)])
def test_a_pixel_must_exceed_both_the_threshold_and_the_difference(level, background, spots):
    assert detect(image_with({(20, 30): level}, background)) == [[20, 30]] * spots


def test_a_spot_is_the_mean_of_its_hits_by_brightness():
    assert detect(image_with({(20, 30): 250, (20, 31): 150})) == [pytest.approx([20, 30 + 150 / 400])]


@pytest.mark.parametrize(("others", "spots"), [([3], 1), ([3, 4], 1), ([5], 1), ([3, 5], 0)])
def test_either_circle_of_radius_3_or_5_will_do(others, spots):
    assert len(detect(image_with({(20, 30): 150} | {(20, 30 + apart): 100 for apart in others}))) == spots


@pytest.mark.parametrize(("level", "column", "spots"), [(240, 45, 0), (240, 46, 1), (239, 45, 1)])
def test_a_marker_within_20_px_of_the_sun_is_dropped(level, column, spots):
    image = image_with({(50, column): 200})
    image[:, :30] = level  # the last column whose inner circle lies within this is 26
    assert len(detect(image)) == spots


def test_its_ami_gets_whole_pixels():
    tracks = RoundingAmiTracker(swarmtwin.Setup(CODES)).update(0.0, np.array([[10.4, 20.5]]))
    assert tracks.position.tolist() == [[10, 21]]


def test_the_preset_identifies_a_near_pair_but_carries_less_far_than_the_threshold_of_50():
    def success(distance_m, preset):
        return swarmtwin.run(pair(distance_m, 1, receiver__preset=preset, scoring__warm_up_s=0.3)).link(0, 1).success

    assert (success(4, "uvdar_ros2"), success(14, "uvdar_ros2"), success(14, "uvdar")) == (1, 0, 1)


def test_the_preset_sets_its_levels_over_a_files_but_not_over_the_commands():
    Path("base.yaml").write_text(pair().to_yaml())
    Path("own.yaml").write_text("extends: base.yaml\nreceiver: {preset: uvdar_ros2}\n")
    chosen = {"receiver.preset": "uvdar_ros2"}
    scenarios = [("own.yaml", {}), ("base.yaml", chosen), ("base.yaml", chosen | {"receiver.threshold": 90})]
    receivers = [swarmtwin.load_scenario(*each).settings.receiver for each in scenarios]
    assert [(each.threshold, each.contrast) for each in receivers] == [(120, 60), (120, 60), (90, 60)]


def test_receive_takes_the_presets_threshold(command):
    Path("images").mkdir()
    PIL.Image.fromarray(image_with({(20, 30): 100, (60, 30): 200})).save("images/0.png")
    Path("d.txt").write_text("0010111\n")
    line = "receive images --dictionary d.txt --json --preset uvdar_ros2"
    assert [command(line + more).json["spots"] for more in ("", " --threshold 80")] == [[1], [2]]
