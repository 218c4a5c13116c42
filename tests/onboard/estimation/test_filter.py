"""The estimator through real pixels, against where the scenario puts the UAVs."""

import numpy as np
import pytest
from scenes import located_pair, logged

import swarmtwin
from swarmtwin.estimators import Filter
from swarmtwin.foundations.geometry import rotation_matrix
from swarmtwin.scoring.estimate_errors import errors_of_estimates

EXACT = {"led_mm": 0, "mount_deg": 0, "lens_px": 0, "attitude_deg": 0, "velocity_mps": 0}


def settled(scenario, after_s=1.0, link=(0, 1)):
    rows = logged(scenario, force=True).table("estimates")
    return rows[(rows["observer"] == link[0]) & (rows["target"] == link[1]) & (rows["time_s"] > after_s)]


@pytest.mark.parametrize(("place", "heading_deg"), [((0, 5, 5), 45), ((6, -3, 6), 20), ((-2, 0.5, 4.6), -60)])
def test_three_markers_give_the_true_pose_in_the_level_frame(place, heading_deg):
    scenario = located_pair(place, heading_deg, estimation__errors=EXACT, swarm__uavs__0__heading_deg=90)
    rows = settled(scenario)
    x, y, z = place
    assert len(rows) >= 5
    np.testing.assert_allclose(rows["true_position_m"], [[y, -x, z - 5]] * len(rows), atol=1e-5)
    np.testing.assert_allclose(rows["position_m"], rows["true_position_m"], atol=0.02 * np.hypot(x, y))
    np.testing.assert_allclose(np.degrees(rows["heading_rad"]), heading_deg - 90, atol=3)
    assert rows["heading_ambiguity_rad"] == pytest.approx(2 * np.pi)


@pytest.mark.parametrize(("ids", "ambiguity_deg"), [(2, 180), (1, 90)])
def test_repeated_ids_leave_the_heading_ambiguous_but_not_the_position(ids, ambiguity_deg):
    rows = settled(located_pair((0, 5, 5), 215, signals__per_uav=ids))
    assert len(rows) >= 5
    assert np.degrees(rows["heading_ambiguity_rad"]) == pytest.approx(ambiguity_deg)
    assert np.degrees(rows["heading_rad"]) == pytest.approx(35, abs=4)
    assert np.linalg.norm(rows["position_m"], axis=1) == pytest.approx(5, rel=0.06)


def test_one_led_gives_a_bearing_and_no_range():
    faults = [{"kind": "led_off", "uav": 1, "marker": marker} for marker in (0, 1, 3)]
    rows = settled(located_pair((0, 7, 5), 45, faults=faults))
    errors = errors_of_estimates(rows)
    assert len(rows) >= 5
    assert not rows["range_known"].any()
    assert errors["stated_range"].min() > 0.4
    assert errors["bearing_deg"].max() < 2
    assert errors["covered"].all()


def test_two_markers_do_not_grow_falsely_sure_in_a_minute():
    """At an aspect of 20°, a fit that takes the pair to be square on is 1/cos 20° − 1 = 6.4% off."""
    faults = [{"kind": "led_off", "uav": 1, "marker": marker} for marker in (0, 3)]
    rows = settled(located_pair((0, 9, 5), 20, duration_s=60, faults=faults))
    errors = errors_of_estimates(rows)
    assert set(rows["markers"]) == {2}
    assert errors["stated_range"][-50:].min() > max(0.032, 0.8 * np.median(errors["stated_range"][:10]))
    assert errors["covered"].mean() > 0.9


def test_any_layout_will_do():
    angles = np.radians([0, 60, 120, 180, 240, 300])
    ring = [
        {"position_m": [0.4 * np.cos(a), 0.4 * np.sin(a), 0.1], "yaw_deg": np.degrees(a), "signal": 0} for a in angles
    ]
    beacon = {"position_m": [0, 0, 0.4], "kind": "ring", "signal": 1}
    rows = settled(located_pair((1, 6, 5.5), 10, leds={"layout": [*ring, beacon]}, signals__per_uav=2))
    assert np.degrees(rows["heading_ambiguity_rad"]) == pytest.approx(60)
    assert np.abs(errors_of_estimates(rows)["range"]).max() < 0.05


def test_it_coasts_through_a_gap_with_growing_doubt_and_forgets_a_neighbour_that_is_gone():
    faults = [{"kind": "led_off", "uav": 1, "start_s": 2}]
    rows = settled(located_pair((0, 8, 5), 45, duration_s=5, faults=faults), 2.1)
    assert 2.5 < rows["time_s"].max() < 3.7
    assert (np.diff(np.linalg.det(rows["covariance_m2"])) > 0).all()
    assert rows["age_s"] == pytest.approx(rows["time_s"] - 2, abs=0.1)
    assert errors_of_estimates(rows)["covered"].all()


@pytest.mark.parametrize("start_s", [0, 1.5])
@pytest.mark.parametrize("position_m", [[1.2, 5, 5.3], [5, 3, 5], [0, -6, 5]])
@pytest.mark.parametrize("spoofed", [4, 6])
def test_a_spoofer_does_not_drag_the_neighbour(start_s, position_m, spoofed):
    lights = [{"kind": "spoof", "id": spoofed, "position_m": position_m, "start_s": start_s}]
    errors = errors_of_estimates(settled(located_pair((0, 6, 5), 45, duration_s=3, world__lights=lights)))
    assert len(errors) >= 12
    assert errors["bearing_deg"].max() < 2
    assert np.abs(errors["range"]).max() < 0.06


def test_the_velocity_is_the_neighbours_own_while_the_observer_turns():
    circle = {"circle": {"radius_m": 2, "centre_m": [0, 0, 5]}, "speed_mps": 1, "face_forward": True}
    line = {"waypoints_m": [[-4, 6, 5], [10, 6, 5]], "speed_mps": 1.5}
    uavs = [{"path": circle}, {"path": line, "heading_deg": 45}]
    rows = settled(located_pair((0, 0, 0), 0, duration_s=5, swarm__uavs=uavs), 2.5)
    nose = np.column_stack([np.cos(rows["true_heading_rad"] - np.pi / 4), np.sin(rows["true_heading_rad"] - np.pi / 4)])
    assert np.median(np.linalg.norm(rows["velocity_mps"][:, :2] - 1.5 * nose, axis=1)) < 0.4


def test_locate11_meets_its_targets():
    log = logged(swarmtwin.load_scenario("locate11", {"duration_s": 20, "seed": 77}))
    found, errors = log.result.estimation, errors_of_estimates(log.table("estimates"))
    near = errors[errors["distance_m"] < 11]
    assert found.located > 0.96
    assert found.ghosts < 0.005
    assert found.first_estimate_s < 0.5
    assert 0.9 < found.coverage < 0.99
    assert np.quantile(near["stated_range"], 0.25) < 0.04  # or it could cover the truth by claiming nothing
    assert np.median(np.abs(near["range"])) < 0.04
    assert np.median(near["bearing_deg"]) < 1


@pytest.mark.parametrize("ids", [1, 4])
@pytest.mark.parametrize(("range_m", "heading_deg"), [(1.5, 45), (2.0, 30), (2.5, 20), (2.5, 70), (4.0, 0)])
def test_a_still_neighbour_close_by_is_ranged_to_a_tenth(range_m, heading_deg, ids):
    rows = settled(located_pair((0, range_m, 5), heading_deg, signals__per_uav=ids))
    assert len(rows) >= 5
    assert np.linalg.norm(rows["position_m"], axis=1) == pytest.approx(range_m, rel=0.1)


@pytest.mark.parametrize("heading_deg", range(0, 360, 30))
def test_a_dark_arm_leaves_the_estimate_honest(heading_deg):
    faults = [{"kind": "led_off", "uav": 1, "marker": 0}]
    errors = errors_of_estimates(settled(located_pair((0, 4, 5), heading_deg, faults=faults)))
    assert len(errors) >= 5
    assert errors["covered"].mean() > 0.8


@pytest.mark.parametrize("heading_deg", range(0, 360, 30))
def test_with_a_dark_arm_the_shapes_headings_keep_the_estimate_honest(heading_deg):
    """Two markers that are seen 60° askew look like a whole UAV at twice the range."""
    faults, control = [{"kind": "led_off", "uav": 1, "marker": 0}], {"behaviour": "formation", "leaders": [0]}
    errors = errors_of_estimates(settled(located_pair((0, 4, 5), heading_deg, faults=faults, control=control)))
    assert len(errors) >= 5
    assert errors["covered"].mean() > 0.8


def test_turning_the_whole_scene_about_the_observer_turns_the_estimates():
    angle, found = np.radians(105), []  # whole sectors of heading
    turn = rotation_matrix(0, 0, angle)

    class Both(Filter):
        def __init__(self, setup):
            super().__init__(setup)
            self.other = Filter(setup)

        def estimate(self, time_s, own, sightings):
            moved, seen = own.copy(), sightings.copy()
            moved["velocity_mps"] = turn @ own.velocity_mps
            for name in ("level_ray", "level_origin_m"):
                seen[name] = sightings[name] @ turn.T
            rows = super().estimate(time_s, own, sightings)
            found.extend(zip(rows, self.other.estimate(time_s, moved, seen), strict=True))
            return rows

    swarmtwin.run(located_pair((1, 5, 5.5), 25, estimation__estimator="Both"), plugins=[Both], force=True)
    assert len(found) > 30
    for plain, turned in found[-30:]:
        assert turned.position_m == pytest.approx(turn @ plain.position_m, abs=0.003)
        assert turned.velocity_mps == pytest.approx(turn @ plain.velocity_mps, abs=0.03)  # its noise is 0.1
        assert turned.covariance_m2 == pytest.approx(turn @ plain.covariance_m2 @ turn.T, abs=0.002)
        assert np.exp(1j * turned.heading_rad) == pytest.approx(np.exp(1j * (plain.heading_rad + angle)), abs=0.01)


def test_a_range_from_another_sensor_places_a_lone_light():
    class Ranged(Filter):
        def __init__(self, setup):
            super().__init__(setup)
            self.other = 1 - setup.uav
            with pytest.raises(ValueError, match="not the number of another UAV"):
                self.measure_range(setup.uav, 7.0, 0.1)

        def estimate(self, time_s, own, sightings):
            self.measure_range(self.other, 7.0, 0.1)
            return super().estimate(time_s, own, sightings)

    faults = [{"kind": "led_off", "uav": 1, "marker": marker} for marker in (0, 1, 3)]
    scenario = located_pair((0, 7, 5), 45, faults=faults, estimation__estimator="Ranged")
    rows = logged(scenario, force=True, plugins=[Ranged]).table("estimates")
    rows = rows[(rows["observer"] == 0) & (rows["time_s"] > 1)]
    assert len(rows) >= 5
    assert rows["range_known"].all()
    assert np.linalg.norm(rows["position_m"], axis=1) == pytest.approx(7, abs=0.1)
