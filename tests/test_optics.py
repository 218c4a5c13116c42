from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import lamp, pair, shots

import swarmtwin
from swarmtwin.engine.coverage import coverage_of
from swarmtwin.files.source import Source
from swarmtwin.hardware.leds import radiance
from swarmtwin.hardware.lens import in_image, project
from swarmtwin.hardware.lens_files import read_lens
from swarmtwin.optics.emitters import build_emitters
from swarmtwin.places import shipped
from swarmtwin.receiver.detector import ContrastDetector
from swarmtwin.scenario.hardware import Led

DEFAULT_LENS = read_lens(Source.read(shipped("assets") / "lens.txt"))
QUIET = {"camera__read_noise": 0, "camera__electrons_per_level": 1e9}


@pytest.mark.parametrize(("degrees", "pixels"), [(30, 134.8), (60, 267.1), (90, 388.6)])
def test_the_default_lens_has_the_stock_lens_radii(degrees, pixels):
    row, column = project(DEFAULT_LENS.packed, (np.sin(np.radians(degrees)), 0.0, np.cos(np.radians(degrees))))
    assert (row, column - 375.5) == pytest.approx((239.5, pixels), abs=0.05)


@given(st.floats(0, 479), st.floats(0, 751), st.floats(0.1, 100))
def test_projection_round_trips(row, column, distance_m):
    point = tuple(distance_m * DEFAULT_LENS.back_project(np.array([row, column])))
    assert project(DEFAULT_LENS.packed, point) == pytest.approx((row, column), abs=0.2)


@pytest.mark.parametrize("name", ["bf_uv_fe", "bf_uv_25003689", "bs_uv_40494086"])
def test_real_lenses_round_trip_over_the_whole_image(real, name):
    lens = read_lens(Source.read(real / f"calibration/calib_results_{name}.txt"))
    pixels = np.stack(np.meshgrid(*(np.linspace(0, side - 1, 41) for side in lens.shape)), axis=-1).reshape(-1, 2)
    again = np.array([project(lens.packed, tuple(ray)) for ray in lens.back_project(pixels)])
    assert np.linalg.norm(again - pixels, axis=1).max() < 0.1


def test_no_direction_outside_a_real_lens_field_lands_in_the_image(real):
    directions = np.random.default_rng(0).normal(size=(4000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for file in (real / "calibration").iterdir():
        lens = read_lens(Source.read(file))
        pixels = np.array([project(lens.packed, tuple(direction)) for direction in directions])
        landed = np.array([in_image(lens.packed, *pixel) for pixel in pixels])
        # Whatever lands must be what that pixel looks at, by the other polynomial.
        cosines = (lens.back_project(pixels[landed]) * directions[landed]).sum(axis=1)
        assert landed.mean() > 0.3
        assert np.degrees(np.arccos(cosines.min())) < 3, file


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


def test_the_three_cameras_cover_the_horizon_and_nine_tenths_of_the_sphere():
    coverage = coverage_of(pair(), 0)
    assert coverage.seeing[np.abs(coverage.elevation_deg) < 1].all()
    assert coverage.share(coverage.in_view) == pytest.approx(0.9, abs=0.01)
    assert coverage.share(coverage.seeing) < coverage.share(coverage.in_view)


def test_frames_are_the_same_when_the_count_of_shots_starts_again(monkeypatch):
    scenario = swarmtwin.load_scenario("formation11", {"duration_s": 0.5})
    expected = [frame.spots.tolist() for frame in swarmtwin.frames(scenario, start_s=0.4)]
    monkeypatch.setattr("swarmtwin.optics.sensor._LAST_SHOT", 3)
    assert [frame.spots.tolist() for frame in swarmtwin.frames(scenario, start_s=0.4)] == expected
    assert min(map(len, expected)) > 0
