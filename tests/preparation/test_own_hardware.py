import numpy as np
import pytest
from PIL import Image
from scenes import pair, shots

import swarmtwin


def test_hardware_is_set_for_each_uav_over_the_swarms():
    own = {"mounts": [{"name": "up", "pitch_deg": -90, "resolution_px": [376, 240]}]}
    above = {
        "position_m": [0, 0, 9],
        "ids": [0],
        "clock": {"phase": 0.5},
        "leds": {"layout": [{"position_m": [0, 0, -0.3], "pitch_deg": 90}]},
    }
    scenario = pair(swarm__uavs__0__camera=own, swarm__uavs__1=above, camera__exposure_us=400)
    assert scenario.settings.hardware(0, "camera").exposure_us == 400
    frame = next(frame for frame in shots(scenario, 7, "up") if len(frame.spots))
    assert frame.image.shape == (240, 376)
    assert frame.spots[0] == pytest.approx([119.5, 187.5], abs=0.5)
    assert swarmtwin.run(scenario).camera_frames == 120 * (1 + 3)


def test_a_weak_led_is_too_dim():
    result = swarmtwin.run(pair(swarm__uavs__1__leds={"power_mw": 10}))
    assert result.link(0, 1).causes["too_dim"] > 100
    assert result.link(1, 0).success > 0.9


def test_a_mask_hides_what_is_under_it():
    mask = np.ones((480, 752), np.uint8)
    mask[:, 200:350] = 0
    Image.fromarray(mask).save("mask.png")
    scenario = pair(camera__mask="mask.png")
    assert swarmtwin.run(scenario).link(0, 1).causes == {"out_of_view": 120}
    assert not shots(scenario)[0].image[:, 200:350].any()


@pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")
@pytest.mark.parametrize(
    ("folder", "key"),
    [
        ("trajectories", "swarm.path"),
        ("calibration", "camera.calibration"),
        ("markers", "leds.file"),
        ("masks", "camera.mask"),
    ],
)
def test_every_real_file_runs(real, folder, key):
    files = sorted((real / folder).iterdir())
    assert files
    for file in files:
        value = {"file": file, "offset_m": [0, 0, 1]} if folder == "trajectories" else file
        result = swarmtwin.run(pair(duration_s=0.6, flight__model="physics").changed({key: value}))
        assert result.complete
        assert result.link(0, 1).identified > 0, file
