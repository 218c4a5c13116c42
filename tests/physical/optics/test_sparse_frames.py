from pathlib import Path
from typing import ClassVar

import numpy as np
import PIL.Image
import pytest
from scenes import pair

import swarmtwin
from swarmtwin.engine.camera_feed import camera_feeds
from swarmtwin.onboard.receiver.circle_detector import CircleDetector
from swarmtwin.onboard.receiver.detector import ContrastDetector
from swarmtwin.onboard.receiver.ros2_detector import Ros2Detector
from swarmtwin.preparation.checks import prepare


class SpotRecorder:
    """A tracker that only keeps the spots that it is given."""

    seen: ClassVar = []

    def update(self, time_s, spots):
        self.seen.append(spots)
        return [], [], []


@pytest.mark.parametrize(
    ("changes", "least_spots"),
    [
        ({}, 5),
        ({"camera.read_noise": 13}, 60),
        ({"camera.read_noise": 25}, 1000),
        ({"world.light": "daylight", "world.sun": {"azimuth_deg": 60, "elevation_deg": 8}}, 5),
        (
            {"world.light": "daylight", "world.sun": {"azimuth_deg": 60, "elevation_deg": 20}, "camera.read_noise": 7},
            60,
        ),
        ({"camera.exposure_us": 6000, "swarm.formation.spacing_m": 1.5}, 5),
    ],
)
def test_sparse_frames_and_full_images_give_the_same_spots(changes, least_spots):
    mounts = [{"name": "left", "yaw_deg": 50}]
    scenario = swarmtwin.load_scenario(
        "formation11", {"duration_s": 0.2, "camera.mounts": mounts, "receiver.tracker": "SpotRecorder"} | changes
    )
    runs = []
    for start_s in (0.199, 0):  # frames before the start are sparse
        SpotRecorder.seen = []
        images = [frame.image for frame in swarmtwin.frames(scenario, start_s=start_s, plugins=[SpotRecorder])]
        runs.append(SpotRecorder.seen)
    from_pixels = [ContrastDetector(swarmtwin.Setup(None)).detect(image) for image in images]
    assert len(images) >= 11
    assert max(map(len, from_pixels)) >= least_spots
    for sparse, full in zip(runs[0], from_pixels, strict=True):
        np.testing.assert_array_equal(sparse, full)


@pytest.mark.parametrize("detector", [ContrastDetector, CircleDetector, Ros2Detector])
@pytest.mark.parametrize(
    "changes", [{}, {"camera.exposure_us": 250}, {"receiver.contrast": 12}, {"camera.mask": "mask.png"}]
)
def test_glare_is_skipped_only_where_it_holds_no_spot(detector, changes):
    """The observer turns, so the sun crosses the image, its edges and the mask, with a UAV close beside it."""
    mask = np.full((480, 752), 255, np.uint8)
    mask[:, 500:520] = 0
    PIL.Image.fromarray(mask).save("mask.png")
    Path("turn.csv").write_text("t,x,y,z,heading\n0,0,0,5,-2\n0.5,0,0,5,0\n1,0,0,5,2\n")
    values = {
        "world": {"light": "daylight", "sun": {"azimuth_deg": 90, "elevation_deg": 25}},
        "swarm.uavs.0.path": {"file": "turn.csv"},
        "swarm.uavs.0.position_m": [0, 0, 0],
        "swarm.uavs.1.position_m": [2.7, 4, 7.3],
        "receiver.detector": {CircleDetector: "uvdar", Ros2Detector: "uvdar_ros2"}.get(detector, "contrast"),
    }
    blueprint = prepare(pair(duration_s=1).changed(values | changes))
    sparse, full = ([frame for _, frame in camera_feeds(blueprint, 0, [0], 0, images)] for images in (False, True))
    plain = detector(swarmtwin.Setup(blueprint.on_air, contrast=blueprint.settings.receiver.contrast))
    assert [frame.spots.tolist() for frame in sparse] == [plain.detect(frame.image).tolist() for frame in full]
    assert 10 < sum((frame.image == 255).sum() > 100 for frame in full) < len(full)
    assert any(len(frame.spots) for frame in sparse)
