import numpy as np
import pytest
from scenes import pair, shots

import swarmtwin


def test_the_sky_is_brighter_than_the_ground_and_the_sun_saturates():
    world = {"light": "daylight", "sun": {"azimuth_deg": 70, "elevation_deg": 30}}
    image = shots(pair(world=world))[0].image
    assert np.median(image[150:200, 600:700]) == pytest.approx(25, abs=1.5)
    assert np.median(image[300:400, 600:700]) == pytest.approx(10, abs=1.5)
    assert (image[100:110, 371:381] == 255).all()  # 134.8 px above the centre
    shade = [{"shape": "sphere", "radius_m": 10, "position_m": [29.6, 81.4, 55]}]
    for occlusion in ("tuned", "plain"):
        assert shots(pair(world=world | {"obstacles": shade, "occlusion": occlusion}))[0].image[:200].max() < 50


@pytest.mark.parametrize("occlusion", ["tuned", "plain"])
def test_a_target_in_front_of_the_sun_is_glare(occlusion):
    def link(azimuth_deg):
        sun = {"azimuth_deg": azimuth_deg, "elevation_deg": np.degrees(np.arctan(0.4))}
        return swarmtwin.run(
            pair(swarm__uavs__1__position_m=[0, 10, 9], world={"light": "daylight", "sun": sun, "occlusion": occlusion})
        ).link(0, 1)

    assert link(90).causes["glare"] > 0.9 * 120
    assert link(-90).success > 0.9


@pytest.mark.parametrize(("height_m", "cause"), [(8, "saturated"), (2, "too_dim")])
def test_a_blinding_sky_is_blamed_only_for_what_is_seen_against_it(height_m, cause):
    world = {"light": "daylight", "sky_level": 255, "sun": {"azimuth_deg": -90}}
    faint = pair(duration_s=0.5, swarm__uavs__1__position_m=[0, 5, height_m], world=world, leds__power_mw=1)
    link = swarmtwin.run(faint).link(0, 1)
    assert max(link.causes, key=link.causes.get) == cause
