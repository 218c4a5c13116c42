"""Each reported figure, from a few rows whose answer can be worked out on paper."""

import numpy as np
import pytest

import swarmtwin
from swarmtwin.engine.simulation import TABLES
from swarmtwin.foundations.geometry import POSE
from swarmtwin.physical.world.flight_plan import GOAL
from swarmtwin.scoring.causes import CAUSES
from swarmtwin.scoring.flight import FlightJudge
from swarmtwin.scoring.tally import Tally
from swarmtwin.study.differences import differences_from_best

SETTINGS = swarmtwin.build_scenario({"swarm": {"size": 2}, "estimation": {"estimator": "filter"}}).settings


def rows(table, count, **columns):
    filled = np.zeros(count, TABLES[table])
    for name, values in columns.items():
        filled[name] = values
    return filled


def result_of(**batch):
    tally = Tally(SETTINGS)
    tally.add(batch)
    return tally.result(1.0, True, 1.0, None)


def estimates(ranges_m=10.0, bearings_deg=0.0, **columns):
    """Of a UAV that is 10 m ahead, with a deviation of 1 m."""
    places = np.atleast_1d(ranges_m * np.exp(1j * np.radians(bearings_deg)))
    given = {"heading_ambiguity_rad": 2 * np.pi, "covariance_m2": np.eye(3), "visible": True} | columns
    position_m = np.column_stack([places.real, places.imag, np.zeros(len(places))])
    return rows("estimates", len(places), position_m=position_m, true_position_m=(10, 0, 0), **given)


def test_the_range_error_is_a_share_of_the_true_range_whichever_way_it_errs():
    percents = np.arange(1, 102) * np.resize([1, -1], 101) / 2
    found = result_of(estimates=estimates(10 + percents / 10)).estimation
    assert (found.range_error, found.range_error_p95) == pytest.approx((0.255, 0.48), rel=0.005)


def test_bearing_and_heading_errors_are_medians_in_degrees_and_a_heading_is_right_modulo_its_ambiguity():
    turned = {"heading_rad": np.radians([111, 205, 29]), "true_heading_rad": np.radians(20)}
    made = estimates(bearings_deg=np.array([1, -3, 8]), heading_ambiguity_rad=np.pi / 2, **turned)
    found = result_of(estimates=made).estimation
    assert (found.bearing_error_deg, found.heading_error_deg) == pytest.approx((3, 5), rel=0.005)


def test_the_ellipsoid_of_95_percent_reaches_2_8_deviations():
    assert result_of(estimates=estimates(np.array([12.7, 7.3, 12.9, 10]))).estimation.coverage == 0.75


def test_a_visible_link_is_located_by_an_estimate_within_ten_degrees():
    made = estimates(bearings_deg=np.array([0, 9, 11, 0]), visible=[True, True, True, False])
    found = result_of(estimates=made, estimate_frames=rows("estimate_frames", 2, visible=[3, 2])).estimation
    assert (found.estimates, found.located, found.ghosts) == (4, 2 / 5, 1 / 4)


def test_a_link_that_never_gets_an_estimate_waits_longest():
    firsts = rows("first_estimates", 3, visible_s=[1, 2, 0], estimated_s=[1.2, 2.5, np.nan])
    assert result_of(first_estimates=firsts).estimation.first_estimate_s == 0.5


def test_identification_times_count_from_each_tracks_birth_and_leave_out_the_unidentified():
    identified_s = [*(2 + np.arange(1, 102) / 100), np.nan]
    found = result_of(tracks=rows("tracks", 102, birth_s=2, identified_s=identified_s))
    assert (found.identification_time_s, found.identification_time_p95_s) == (0.51, 0.96)


def test_wrong_and_unknown_ids_are_shares_of_all_outputs():
    found = result_of(tracks=rows("tracks", 2, outputs=[150, 50], wrong_outputs=[1, 3], unknown_outputs=[10, 0]))
    assert (found.wrong_id, found.unknown_id) == (0.02, 0.05)


def test_a_links_figures_follow_from_its_spans():
    """Errors begin at frames 30, 60 and 70. The last 20 frames have no span, so they were out of range."""
    spans = {"acquiring": 10, "identified": 20, "clock_slip": 4}, {"bit_error": 1, "identified": 25}
    spans += {"merged": 2, "identified": 8}, {"merged": 5, "occluded": 5}
    causes, frames = zip(*(span for some in spans for span in some.items()), strict=True)
    visible, identified = np.array(causes) != "occluded", np.array(causes) == "identified"
    links = rows("links", len(frames), target=1, first_frame=np.cumsum(frames) - frames, frames=frames, visible=visible)
    links["cause"], links["markers"] = [CAUSES.index(cause) for cause in causes], 2 * visible * frames
    links["identified_markers"] = identified * frames
    found = result_of(frames=rows("frames", 100, time_s=np.arange(100) / 100, cameras=3), links=links)
    link = found.link(0, 1)
    assert (link.frames, link.visible, link.identified, link.error_gap_frames) == (100, 75, 53, 20)
    assert (found.success, found.availability, found.marker_success) == (53 / 75, 0.53, 53 / 150)
    assert (link.success, link.availability, link.marker_success) == (53 / 75, 0.53, 53 / 150)
    assert found.camera_frames == 300
    lost = {"acquiring": 10, "clock_slip": 4, "bit_error": 1, "merged": 7, "occluded": 5, "out_of_range": 20}
    assert found.causes == link.causes == lost


def test_the_path_error_is_the_root_of_the_mean_square_over_uavs_and_time():
    judge, poses, goals = FlightJudge(SETTINGS, None), np.zeros((2, 2), POSE), np.zeros(2, GOAL)
    goals["position"][1, 0] = 5
    for time_s, errors_m in enumerate([(1, 7), (3, 1)]):
        poses["position"] = goals["position"] + np.outer(errors_m, (0, 0, 1))
        judge.watch(float(time_s), poses, goals)
    flight = result_of(flight=judge.take()).flight
    assert flight.path_error_m == pytest.approx(15**0.5, abs=1e-4)
    assert flight.farthest_off_path == {"time_s": 0, "uav": 1, "distance_m": 7}
    assert flight.min_separation_m == pytest.approx(29**0.5, abs=1e-4)
    assert flight.closest == {"time_s": 1, "uav": 0, "other": 1}


def test_splits_and_near_misses_are_counted_and_the_shapes_errors_are_root_mean_squares():
    columns = {"groups": [1, 2, 2, 1, 3], "near_misses": [0, 2, 0, 1, 0], "time_s": range(5)}
    errors = {"formation_error_m": [0, 0, 0, 2, 4], "leader_error_m": [0, 0, 0, 3, 6]}
    flight = result_of(flight=rows("flight", 5, **columns, **errors)).flight
    assert (flight.together, flight.splits, flight.near_misses, flight.first_split["time_s"]) == (0.4, 2, 3, 1)
    assert (flight.formation_error_m, flight.leader_error_m) == (2, 3)


def test_the_best_point_has_most_success_and_least_error():
    runs = [
        {"point": point, "seed": seed, "success": value, "range_error": value}
        for point, value in enumerate((0.5, 0.9, 0.1))
        for seed in (1, 2)
    ]
    best = {each["metric"]: each["best"] for each in differences_from_best(runs)}
    assert best == {"success": 1, "range_error": 2}
