import numpy as np
import pytest
from scenes import logged, pair

import swarmtwin

BOX = {"shape": "box", "position_m": [0, 2.5, 5], "size_m": [4, 0.2, 4]}


def assert_counts_add_up(result):
    assert result.links
    for link in result.links:
        assert link.identified + sum(link.causes.values()) == link.frames
        assert link.visible <= link.frames
    assert sum(result.causes.values()) == sum(link.frames - link.identified for link in result.links)


@pytest.mark.parametrize("line_code", ["nrz", "manchester"])
def test_a_still_pair_with_ideal_clocks_fails_only_while_acquiring(line_code):
    result = swarmtwin.run(pair(duration_s=60, signals__line_code=line_code))
    assert result.success >= 0.99
    assert result.wrong_id == 0
    assert set(result.causes) == {"acquiring"}
    assert result.camera_frames == 2 * 3 * 3600
    assert result.identification_time_s == pytest.approx((6 if line_code == "nrz" else 13) / 60, abs=1e-3)


def test_at_30_m_a_uav_is_never_identified():
    link = swarmtwin.run(pair(30, scoring__range_m=40)).link(0, 1)
    assert link.identified == 0
    assert link.causes["too_dim"] > 0.9 * link.frames
    with pytest.warns(swarmtwin.InputWarning, match="no UAV in range"):
        result = swarmtwin.run(pair(30))
    assert (result.links, result.success) == ([], None)


def test_a_link_beyond_the_scoring_range_is_available_but_not_visible():
    with pytest.warns(swarmtwin.InputWarning):
        link = swarmtwin.run(pair(scoring__range_m=3)).link(0, 1)
    assert (link.visible, link.success) == (0, None)
    assert link.availability > 0.9


@pytest.mark.parametrize("occlusion", ["tuned", "plain"])
@pytest.mark.parametrize(
    "obstacle",
    [
        BOX,
        {"shape": "sphere", "position_m": [0, 2.5, 5], "radius_m": 1},
        {"shape": "cylinder", "position_m": [0, 2.5, 5], "radius_m": 0.5, "height_m": 10},
        {"shape": "box", "position_m": [0, 0, 5], "size_m": [2, 2, 2]},  # around the observer
    ],
)
def test_behind_an_obstacle_a_link_is_occluded(obstacle, occlusion):
    link = swarmtwin.run(pair(duration_s=0.5, world__obstacles=[obstacle], world__occlusion=occlusion)).link(0, 1)
    assert (link.causes, link.visible, link.success) == ({"occluded": 30}, 0, None)


def test_the_ground_blocks_sight():
    with pytest.warns(swarmtwin.InputWarning, match="into the ground"):
        result = swarmtwin.run(pair(duration_s=0.5, swarm__uavs__1__position_m=[0, 9, -1]))
    assert result.link(0, 1).causes == {"occluded": 30}


def test_straight_above_is_out_of_view():
    assert swarmtwin.run(pair(duration_s=0.5, swarm__uavs__1__position_m=[1, 0, 10])).link(0, 1).causes == {
        "out_of_view": 30
    }


@pytest.mark.parametrize(("camera_hz", "gap"), [(60, 249), (61.76, 40.7)])
def test_clock_slips_emerge_at_the_beat_of_the_two_clocks(camera_hz, gap):
    link = swarmtwin.run(swarmtwin.load_scenario("indoor_pair", {"clock.rate_hz": camera_hz, "duration_s": 45})).link(
        0, 1
    )
    assert link.error_gap_frames == pytest.approx(gap, rel=0.03)
    assert set(link.causes) == {"acquiring", "clock_slip"}


def test_equal_clocks_whose_exposure_straddles_a_bit_edge_fail_for_good():
    link = swarmtwin.run(pair(swarm__uavs__1__clock__phase=0.015)).link(0, 1)
    assert link.identified == 0
    assert link.causes["clock_slip"] > 0.9 * link.frames


def test_two_markers_that_line_up_are_merged():
    eye = np.array([0.03, 0.1, 5.06])
    leds = {"layout": [{"position_m": [0, -0.3, 0], "yaw_deg": -90}]}
    uavs = [
        {"position_m": [0, 0, 5], "ids": [2], "clock": {"phase": 0}},
        *(
            {
                "position_m": (np.add(eye, [0, far + 0.3, 0.4 * far])).tolist(),
                "ids": [index],
                "leds": leds,
                "clock": {"phase": 0.5},
            }
            for index, far in enumerate([5, 8])
        ),
    ]
    sequences = ["0000010111", "0001001101", "0001110011"]
    result = swarmtwin.run(pair(swarm__uavs=uavs, signals__dictionary__sequences=sequences, receiver__max_errors=0))
    for target in (1, 2):
        link = result.link(0, target)
        assert link.visible == link.frames
        assert link.causes["merged"] > 0.8 * link.frames


def test_noise_on_a_marker_just_above_the_threshold_is_a_bit_error():
    leds = {"layout": [{"position_m": [0.03, -0.3, 0.06], "yaw_deg": -90}]}
    uav = {"position_m": [0, 11.5, 5], "ids": [0], "leds": leds, "clock": {"phase": 0.5}}
    causes = swarmtwin.run(pair(duration_s=5, swarm__uavs__1=uav, camera__electrons_per_level=0.1)).link(0, 1).causes
    assert max(causes, key=causes.get) == "bit_error"


def test_a_dark_run_longer_than_the_tracker_waits_loses_the_track():
    with pytest.warns(swarmtwin.InputWarning, match="dark run of 2"):
        link = swarmtwin.run(pair(receiver__max_dark_frames=1)).link(0, 1)
    assert link.causes["track_lost"] > 0.9 * (link.frames - link.identified)


def test_formation11_runs_with_the_real_dictionary_and_lens(real, case_files):
    files = {
        "signals.dictionary": {"file": case_files["B"]},
        "camera.calibration": real / "calibration/calib_results_bf_uv_fe.txt",
    }
    result = logged(swarmtwin.load_scenario("formation11", files | {"duration_s": 3})).result
    assert_counts_add_up(result)
    assert len(result.links) == 110
    assert result.success > 0.8


def test_formation11_flies_with_neighbours_3_to_5_m_apart():
    log = logged(swarmtwin.load_scenario("formation11", {"duration_s": 20}))
    assert_counts_add_up(log.result)
    assert log.dictionary.distance == 3
    assert len(set(log.table("markers")["id"])) == 22
    places = log.table("poses")["position_m"].reshape(-1, 11, 1, 3)
    nearest = np.sort(np.linalg.norm(places - places.swapaxes(1, 2), axis=3), axis=2)[..., 1]
    assert 3 <= nearest.min() <= nearest.max() <= 5
