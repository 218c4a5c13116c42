import numpy as np
import pytest
from scenes import lamp, pair, shots

import swarmtwin
from swarmtwin.hardware.leds import radiance
from swarmtwin.physical.optics.emitters import build_emitters
from swarmtwin.scenario.hardware import Led

QUIET = {"camera__read_noise": 0, "camera__electrons_per_level": 1e9}


@pytest.mark.parametrize(
    ("point", "camera", "pixel"),
    [
        ((0, 5, 0), "left", (232.81, 272.75)),
        ((5, 0, 1), "left", (167.78, 673.62)),
        ((5, 0, 1), "right", (167.79, 55.26)),
        ((-5, 1, 2), "back", (180.26, 264.83)),
    ],
)
def test_rendered_spots_land_where_the_real_calibration_says(real, point, camera, pixel):
    (frame,) = shots(lamp(point, camera__calibration=real / "calibration/calib_results_bf_uv_fe.txt"), camera=camera)
    assert len(frame.spots) == 1
    assert np.linalg.norm(frame.spots[0] - pixel) < 0.5
    assert frame.image[round(pixel[0]), round(pixel[1])] > 200


def lamp_images(distance_m, count=12):
    """One head-on LED that creeps across the pixel grid."""
    path = {"waypoints_m": [[0, 0, 0], [0.37, 0, 0.23]], "speed_mps": 0.06 * distance_m, "acceleration_mps2": 1000}
    return [
        frame.image
        for frame in shots(lamp((0, distance_m + 0.1, 0.06), swarm__uavs__1__path=path, scoring__range_m=40), count)
    ]


@pytest.mark.parametrize("distance_m", [1, 2, 3, 5, 8, 11, 13])
def test_a_spot_covers_about_the_measured_area(distance_m):
    area = np.mean([(image > 50).sum() for image in lamp_images(distance_m, 40)])
    assert 0.5 < area / (1.34 + 31.47 / (distance_m + 0.0154) ** 2) < 2


def test_a_marker_is_saturated_at_5_m_and_fades_out_around_15_m():
    assert np.mean([image.max() for image in lamp_images(5)]) > 240
    success = {
        distance_m: swarmtwin.run(pair(distance_m, scoring__range_m=30)).link(0, 1).success for distance_m in (12, 21)
    }
    assert success[12] > 0.9
    assert success[21] == 0


def light_in(image):
    return (image.astype(int) - 3).sum()


def test_light_falls_with_the_square_of_distance():
    near, far = (
        shots(lamp((0.03, 0.1 + distance_m, 0.06), leds__power_mw=1000, scoring__range_m=30, **QUIET))[0].image
        for distance_m in (16, 24)
    )
    assert light_in(near) / light_in(far) == pytest.approx((24 / 16) ** 2, rel=0.12)


def test_an_exposure_across_a_bit_edge_holds_the_exact_share_of_each_bit():
    # The LED's edge comes 150 µs into the 500 µs exposure.
    frames = shots(pair(12, swarm__uavs__1__clock__phase=150e-6 * 60, **QUIET), 7)
    shares = [round(float(frame.truth["on"][0]), 6) for frame in frames]
    assert sorted(shares) == [0, 0.3, 0.3, 0.7, 0.7, 1, 1]
    full = light_in(frames[shares.index(1)].image)
    assert [light_in(frame.image) / full for frame in frames] == pytest.approx(shares, abs=0.08)


@pytest.mark.parametrize("kind", ["directional", "ring", "omni"])
def test_each_kind_of_led_radiates_its_rated_power(kind):
    leds = build_emitters(
        [[[Led(position_m=[0, 0, 0], kind=kind, pitch_deg=20)]]], [276], [[0]], np.empty((0, 3)), np.empty(0)
    ).leds
    directions = np.random.default_rng(1).normal(size=(20_000, 3))
    intensities = [radiance(leds[0], tuple(each / np.linalg.norm(each)))[0] for each in directions]
    assert 4 * np.pi * np.mean(intensities) == pytest.approx(276, rel=0.03)


def test_motion_blurs_a_spot_along_its_path():
    # 20 m/s for 8 ms at 5 m is 0.032 rad, or 8.2 px.
    path = {"waypoints_m": [[-1, 0, 0], [20, 0, 0]], "speed_mps": 20, "acceleration_mps2": 1000}
    image = shots(
        lamp((1.7, 4.7, 0.06), swarm__uavs__1__path=path, camera__exposure_us=8000, leds__power_mw=15), start_s=0.06
    )[0].image
    rows, columns = np.nonzero(image > image.max() / 2)
    assert np.ptp(columns) + 1 == pytest.approx(8.2, abs=1.3)
    assert np.ptp(rows) <= 1


def test_noise_has_the_stated_size_and_is_new_in_each_frame():
    scenario = pair(world={"light": "daylight", "sun": {"elevation_deg": -5}}, camera__read_noise=8)
    first, second = (frame.image[:150].astype(float) for frame in shots(scenario, 2))
    assert first.std() == pytest.approx(np.sqrt(64 + 25 / 10 + 1 / 12), rel=0.01)
    assert (first > 50).mean() == pytest.approx(8.8e-4, rel=0.3)  # the normal tail beyond 25.5 / 8.15
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.02


def test_the_observers_own_motion_blurs_as_much():
    path = {"waypoints_m": [[1, 0, 0], [-20, 0, 0]], "speed_mps": 20, "acceleration_mps2": 1000}
    scenario = lamp((0.7, 4.7, 0.06), swarm__uavs__0__path=path, camera__exposure_us=8000, leds__power_mw=15)
    image = shots(scenario, start_s=0.06)[0].image
    assert np.ptp(np.nonzero(image > image.max() / 2)[1]) + 1 == pytest.approx(8.2, abs=1.3)


@pytest.mark.parametrize("moving", [0, 1])
def test_a_moving_uav_is_seen_from_and_at_its_place_in_the_middle_of_the_exposure(moving):
    """The world steps a hundred times a second, in which the spot moves by 5 px."""
    path = {"waypoints_m": [[0, 0, 0], [50 if moving else -50, 0, 0]], "speed_mps": 10, "acceleration_mps2": 1000}
    (frame,) = shots(lamp((-1, 5, 0), flight__rate_hz=100, **{f"swarm__uavs__{moving}__path": path}), start_s=0.23)
    flown_m = 10 * (frame.time_s + 250e-6) - 10**2 / 1000 * 0.75  # less what the smooth run-up loses
    (still,) = shots(lamp((flown_m - 1, 5, 0)))
    assert frame.truth["column"] == pytest.approx(still.truth["column"], abs=0.1)
