"""A drone from a few keys, against the shipped X500's files and against geometry."""

import math

import numpy as np
import pytest
from scenes import lamp, logged, pair, shots

import swarmtwin
from swarmtwin.preparation.checks import prepare


def built(**changes):
    return prepare(pair(**changes))


def leds_of(blueprint):
    return np.array(
        [[*led.position_m, led.pitch_deg, led.yaw_deg % 360] for marker in blueprint.markers[0] for led in marker]
    )


def test_four_arms_of_the_default_length_give_the_x500_of_the_shipped_files():
    files, keys = built(), built(airframe={"arms": 4, "arm_m": 0.245})
    np.testing.assert_allclose(leds_of(keys), leds_of(files), atol=1e-4)
    np.testing.assert_allclose(keys.bodies[0].inertia, [0.022, 0.022, 0.040], rtol=0.1)
    np.testing.assert_allclose(keys.rigs[0].mounted["position"], files.rigs[0].mounted["position"])


def test_inertia_goes_with_mass_and_the_square_of_the_arm_and_the_mounts_with_the_arm():
    large, small = (built(airframe={"arms": 6, "arm_m": arm, "mass_kg": kg}) for arm, kg in ((0.245, 2), (0.049, 0.5)))
    np.testing.assert_allclose(small.bodies[0].inertia, large.bodies[0].inertia / 4 / 25)
    np.testing.assert_allclose(small.rigs[0].mounted["position"][0], [0.006, 0.02, 0.012])
    tips = np.array([marker[0].position_m for marker in small.markers[0]])
    np.testing.assert_allclose(np.linalg.norm(tips - np.roll(tips, 1, axis=0), axis=1), [0.049] * 6)  # a hexagon's side


@pytest.mark.parametrize(("arms", "arm_m", "mass_kg"), [(3, 0.046, 0.03), (6, 0.12, 0.5), (8, 0.9, 20)])
def test_any_size_hovers_is_identified_and_replays_from_its_log(arms, arm_m, mass_kg):
    airframe = {"arms": arms, "arm_m": arm_m, "mass_kg": mass_kg}
    scenario = pair(airframe=airframe, flight__model="physics", world__wind__speed_mps=3)
    assert swarmtwin.check(scenario) == []
    log = logged(scenario)
    assert log.result.success > 0.85
    assert log.result.flight.path_error_m < 0.1
    np.testing.assert_array_equal(shots(log)[0].image, shots(scenario)[0].image)


def test_an_equidistant_lens_puts_a_light_in_proportion_to_its_angle():
    camera = {"fov_deg": 160, "resolution_px": [640, 400], "mounts": [{"name": "left", "position_m": [0.3, 0, 0]}]}
    (frame,) = shots(lamp((0.3 + 5 * math.cos(math.radians(40)), 5 * math.sin(math.radians(40)), 0), camera=camera))
    assert frame.image.shape == (400, 640)
    assert (frame.truth["row"][0], frame.truth["column"][0]) == pytest.approx((199.5, 319.5 - 40 * 4), abs=0.05)


def test_the_angles_of_leds_and_cameras_are_plain_numbers():
    blueprint = built(leds={"spread_deg": 20, "pitch_deg": 10}, camera={"side_yaw_deg": 90, "pitch_deg": 30})
    np.testing.assert_allclose(leds_of(blueprint)[:2, 3:], [[10, 25], [10, 65]], atol=1e-4)
    level = math.sqrt(3) / 2
    forward = [[0, level, -0.5], [0, -level, -0.5], [-level, 0, -0.5]]
    np.testing.assert_allclose(blueprint.rigs[0].mounted["axes"][:, 2], forward, atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"camera": {"side_yaw_deg": 50, "mounts": [{"name": "a", "position_m": [0.3, 0, 0]}]}}, "turns no camera"),
        ({"leds": {"spread_deg": 20, "layout": [{"position_m": [0.4, 0, 0]}]}}, "turns no LED"),
    ],
)
def test_an_angle_that_turns_nothing_is_warned_of(changes, complaint):
    assert any(complaint in warning for warning in swarmtwin.check(pair(**changes)))


@pytest.mark.parametrize(("arm_m", "near_misses"), [(0.245, 1), (0.1, 0)])
def test_near_misses_follow_the_size(arm_m, near_misses):
    """At 0.8 m, propellers that reach 0.35 m leave 0.1 m, and those that reach 0.14 m leave 0.5 m."""
    assert swarmtwin.run(pair(0.8, 0.5, airframe={"arm_m": arm_m})).flight.near_misses == near_misses


def test_a_stiffer_position_loop_gives_way_less_to_a_wind():
    def error_m(rps):
        windy = pair(flight__model="physics", world__wind__speed_mps=5, airframe={"position_loop_rps": rps})
        return swarmtwin.run(windy).flight.path_error_m

    assert error_m(3) < 0.7 * error_m(2)
