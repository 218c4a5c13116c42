import math

import numpy as np
import pytest
from scenes import pair, shots

import swarmtwin
from swarmtwin.probes.coverage import coverage_of

FISHEYE = {"fov_deg": 184, "resolution_px": [256, 256], "mounts": [{"name": "front"}]}


@pytest.mark.parametrize(
    "camera", [{"image_circle_deg": 184}, {"image_circle_deg": 20, "mounts": [{"name": "a", "image_circle_deg": 184}]}]
)
def test_a_fisheye_covers_the_spherical_cap_of_its_image_circle(camera):
    scenario = pair(camera=FISHEYE | camera)
    seen = coverage_of(scenario, 0)
    assert seen.share(seen.in_view) == pytest.approx((1 - math.cos(math.radians(92))) / 2, abs=0.003)
    assert not swarmtwin.check(scenario)


def test_coverage_warns_of_corners_that_no_lens_would_light():
    with pytest.warns(swarmtwin.InputWarning, match="260°.*camera.image_circle_deg"):  # 184° · √2
        coverage_of(pair(camera=FISHEYE), 0)


def test_the_sensor_is_black_beyond_the_image_circle():
    (frame,) = shots(pair(camera=FISHEYE | {"image_circle_deg": 92, "dark_level": 30}), camera="front")
    radii_px = np.hypot(*(np.indices((256, 256)) - 127.5))
    assert not frame.image[radii_px > 64.1].any()
    assert frame.image[radii_px < 63.9].all()
