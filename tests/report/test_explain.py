"""For a scene that is built to produce a cause, `explain` names the true culprit."""

from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from scenes import STEADY, logged, pair

import swarmtwin

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def wall(y):
    return {"shape": "box", "size_m": [2, 0.2, 2], "position_m": [0, y, 5]}


def trio(position_m):
    uavs = [uav.model_dump(exclude_unset=True) for uav in pair().settings.swarm.uavs]
    third = {"position_m": position_m, "heading_deg": 45, "ids": [2], "clock": {"phase": 0.5}}
    return {"swarm__uavs": [*uavs, third], "signals__dictionary__sequences": ["0010111", "0011011", "0001101"]}


ONE_LED = {"swarm__uavs__1__leds": {"layout": [{"position_m": [-0.3, -0.3, 0.06], "kind": "omni"}], "power_mw": 1100}}
AT_THAT_LED = [0, 5 - 0.3 * 2**0.5, 5.06]
LAMPS = [{"position_m": [-5, 5, 5], "region_m": [3, 0, 3], "count": 6}]
SCENES = [
    ("out_of_range", "the distance", {"distance_m": 20, "leds__power_mw": 50}),
    ("out_of_view", "a blind spot", {"camera__mounts": [{"name": "right", "yaw_deg": -90}]}),
    ("out_of_view", "the LEDs' direction", {"swarm__uavs__1__leds": {"layout": [{"position_m": [0.3, 0, 0]}]}}),
    ("out_of_view", "the mask", {"camera__mask": "black.png"}),
    ("occluded", "obstacle 1", {"world__obstacles": [wall(-3), wall(2.5)]}),
    ("occluded", "UAV 2", {"distance_m": 12, **trio([0.03, 0.8, 5.06])}),
    ("too_dim", "the threshold", {"leds__power_mw": 10}),
    ("too_dim", "the contrast", {"distance_m": 10, "receiver__contrast": 200}),
    ("merged", "light 1", {**ONE_LED, "world__lights": [{"position_m": [3, 3, 5]}, {"position_m": AT_THAT_LED}]}),
    (
        "merged",
        "its own markers",
        {
            "distance_m": 40,
            "scoring__range_m": 50,
            "leds__power_mw": 9000,
            **trio([0, -9, 5]),
            "swarm__uavs__1__position_m": [0, 40, 5],
            "swarm__uavs__1__ids": [0, 2],
        },
    ),
    (
        "glare",
        "the sun",
        {"world": {"light": "daylight", "sun": {"azimuth_deg": 90, "elevation_deg": 0}}, "distance_m": 12},
    ),
    ("saturated", "the exposure", {"world__light": "daylight", "camera__exposure_us": 16000}),
    ("acquiring", "the sequence's length", {"duration_s": 0.1}),
    ("clock_slip", "a bit edge", {"swarm__uavs__1__clock": {"phase": 0.015}, "clock__led_hz": 60.001}),
    ("clock_slip", "the clocks' rates", {"clock__led_hz": 61.5}),
    (
        "bit_error",
        "noise",
        {**ONE_LED, "leds__power_mw": 1, "swarm__uavs__1__leds__power_mw": 140, "camera__read_noise": 8},
    ),
    ("track_lost", "receiver.max_dark_frames", {"receiver__max_dark_frames": 1}),
    (
        "overloaded",
        "receiver.max_tracks",
        {"world__lights": LAMPS, "receiver__max_tracks": 2, "swarm__uavs__1__clock": {"phase": 3.5}},
    ),
    ("led_off", "fault 1", {"faults": [{"kind": "led_off", "uav": 0}, {"kind": "led_off", "uav": 1, "start_s": 0.3}]}),
    ("no_frame", "fault 0", {"faults": [{"kind": "camera_off", "start_s": 0.4}]}),
    ("undetected", "the detector", {"camera__spot_sigma_px": 5, "camera__gain": 60, "receiver__detector": "uvdar"}),
    ("misread", "the classifier", {"signals__dictionary": STEADY}),
    ("flicker", "the flicker", {**ONE_LED, "swarm__uavs__1__leds__power_mw": 300, "leds__flicker": 1}),
]


@pytest.mark.parametrize(("cause", "culprit", "changes"), SCENES, ids=[scene[1] for scene in SCENES])
def test_the_longest_error_is_blamed_on_its_true_culprit(command, cause, culprit, changes):
    PIL.Image.fromarray(np.zeros((480, 752), np.uint8)).save("black.png")
    logged(pair(**{"duration_s": 1.2} | changes))
    found = command("explain run.h5 --link 0,1 --json").json
    assert (found["cause"], found["culprit"]) == (cause, culprit)
    assert {"Why", "What helps"} < found["sentences"].keys()


def test_every_cause_has_a_scene():
    assert {scene[0] for scene in SCENES} == set(swarmtwin.Log.causes) - {"identified"}


def test_a_working_link_is_explained_with_its_bits_its_phase_and_a_crop(command):
    logged(pair())
    ran = command("explain run.h5 --link 0,1 --at 1.5 --out crop.png --json")
    sentences = ran.json["sentences"]
    assert sentences["State"].startswith("At 1.500 s, UAV 0 identifies UAV 1.")
    assert "5.0 m away, 90° to the left" in sentences["Where"]
    sent, received = (line.split()[1] for line in sentences["Bits"].splitlines()[1:3])
    assert sent == received in "0010111" * 2
    assert "from 50.0% to 53.0% of a bit" in sentences["Clocks"]  # 500 µs at 60 Hz
    assert Path("crop.png").is_file()
    assert "ends at 2 s" in command("explain run.h5 --link 0,1 --at 3").refusal
    assert "no link 0,2" in command("explain run.h5 --link 0,2").refusal
