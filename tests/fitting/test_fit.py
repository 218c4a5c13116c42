"""`fit` on the twin's own images, whose settings it is not told."""

from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from scenes import STEADY, pair, shots

import swarmtwin

SEQUENCES = ["0010111", "0011011"]


def record(scenario):
    Path("images").mkdir()
    Path("codes.txt").write_text("\n".join(SEQUENCES))
    (first,) = shots(scenario)
    top, left = int(first.truth["row"].mean()) - 48, int(first.truth["column"].mean()) - 80
    for frame in swarmtwin.frames(scenario, 0, "left", start_s=0.02):
        PIL.Image.fromarray(frame.image[top : top + 96, left : left + 160]).save(f"images/{frame.time_s:.6f}.png")


@pytest.mark.parametrize(
    ("led_hz", "camera", "heading_deg"),
    [
        (60.37, {"read_noise": 2.6, "spot_sigma_px": 0.8, "gain": 1.7, "dark_level": 9}, 20),
        (59.2, {"read_noise": 1.0, "spot_sigma_px": 0.38, "gain": 0.6, "halo_share": 0.15}, 50),
    ],
)
def test_ten_seconds_of_images_give_away_the_hidden_settings(command, led_hz, camera, heading_deg):
    hidden = pair(
        duration_s=10,
        camera=camera,
        swarm__uavs__1={"position_m": [1, 5, 5], "heading_deg": heading_deg, "ids": [0, 1]},
        swarm__uavs__0__ids=[2],
        signals__dictionary={"sequences": [*SEQUENCES, "0001101"]},
        clock={"led_hz": led_hz, "jitter_us": 20, "period_spread": 0},
        faults=[{"kind": "frame_drop", "probability": 0.03}],
    )
    record(hidden)
    found = command("fit images --dictionary codes.txt --distance-m 5 --out lab.yaml --json").json["values"]
    assert found["clock.led_hz"]["value"] == pytest.approx(led_hz, abs=0.02)
    assert found["clock.jitter_us"]["value"] == pytest.approx(20, rel=0.25)
    assert found["dropped"]["value"] == pytest.approx(0.03, abs=found["dropped"]["uncertainty"] * 1.5)
    for name in ("read_noise", "spot_sigma_px", "gain"):
        assert found[f"camera.{name}"]["value"] == pytest.approx(camera[name], rel=0.15)
    assert Path("lab-spots.png").is_file()
    settings = swarmtwin.build_scenario({"extends": "lab.yaml"}).settings
    assert settings.camera.gain == pytest.approx(found["camera.gain"]["value"], rel=1e-4)
    assert settings.faults[0].kind == "frame_drop"


def spot_table(ratio, frames):
    bits = [int(SEQUENCES[1][int(0.4 + ratio * frame) % 7]) for frame in range(frames)]
    rows = [f"{frame},{'50,60' if bit else ','}" for frame, bit in enumerate(bits)]
    Path("spots.csv").write_text("\n".join(["frame,row,column", *rows]))
    Path("codes.txt").write_text("\n".join(SEQUENCES))


def test_spots_alone_give_the_clocks(command):
    spot_table(60.241 / 59.9, 900)
    found = command("fit spots.csv --dictionary codes.txt --rate-hz 59.9 --out lab.yaml --json").json
    assert found["values"].keys() == {"clock.led_hz"}
    assert found["values"]["clock.led_hz"]["value"] == pytest.approx(60.241, abs=0.005)
    assert any("no images" in each for each in found["unknown"])


def test_clocks_that_never_slip_are_only_bounded(command):
    spot_table(60.03 / 60, 300)
    found = command("fit spots.csv --dictionary codes.txt --rate-hz 60 --out lab.yaml --json").json
    led = found["values"]["clock.led_hz"]
    assert abs(led["value"] - 60.03) < led["uncertainty"] == pytest.approx(60 / 300, rel=0.2)  # one slip in all
    assert any("Record for longer" in each for each in found["unknown"])


def test_a_still_image_in_daylight_gives_sky_ground_and_spots(command):
    world = {"light": "daylight", "sky_level": 30, "ground_level": 8, "sun": {"elevation_deg": -10}}
    (frame,) = shots(pair(world=world, signals__dictionary=STEADY, camera__spot_sigma_px=0.6))
    PIL.Image.fromarray(frame.image).save("still.png")
    found = command("fit still.png --out lab.yaml --json").json
    expected = {
        "world.sky_level": 30,
        "world.ground_level": 8,
        "noise": np.sqrt(1.5**2 + 0.8),
        "camera.spot_sigma_px": 0.6,
    }
    assert {name: found["values"][name]["value"] for name in expected} == pytest.approx(expected, rel=0.1)
    assert "The clocks: one image has no time." in found["unknown"]


def test_a_jpeg_gives_the_spots_but_no_noise(command):
    (frame,) = shots(swarmtwin.load_scenario("formation11"), uav=4, start_s=1)
    PIL.Image.fromarray(frame.image).save("still.jpg", quality=95)
    found = command("fit still.jpg --out lab.yaml --json").json
    assert found["values"]["camera.spot_sigma_px"]["value"] == pytest.approx(0.45, rel=0.15)
    assert "camera.read_noise" not in found["values"]
    assert any("JPEG" in each for each in found["unknown"])


def test_the_uncertainty_of_a_spots_width_covers_the_truth_and_the_models_own_error(command):
    record(pair(duration_s=3, camera={"spot_sigma_px": 0.7}))
    found = command("fit images --dictionary codes.txt --out lab.yaml --json").json["values"]["camera.spot_sigma_px"]
    assert abs(found["value"] - 0.7) < found["uncertainty"]
    assert 0.02 < found["uncertainty"] / found["value"] < 0.1
