from typing import ClassVar

import numpy as np
import pytest

import swarmtwin
from swarmtwin.onboard.receiver.detector import ContrastDetector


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
