"""The safety filter's answers, against the braking curve and plain geometry. UAV 0 leads, and UAV 1 is guarded."""

import dataclasses
import math

import numpy as np
import pytest
from neighbourhood import around, neighbour, own

from swarmtwin.foundations.geometry import rotation_matrix
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup
from swarmtwin.onboard.behaviour.shape import Shape
from swarmtwin.onboard.safety.barriers import SafetyFilter
from swarmtwin.scenario.limits import follower_limits
from swarmtwin.scenario.motion import Flight
from swarmtwin.scenario.onboard import Control, Safety

LEADER, PEER = 0, 2
BRAKING_MPS2, DELAY_S = 1.0, 0.5  # the delay is 0.4 s, and half of the 0.2 s in which the jerk reaches that braking
LIMITS = {"acceleration_mps2": 2, "vertical_acceleration_mps2": 1, "jerk_mps3": 5, "vertical_jerk_mps3": 5}
SHAPE = Shape(np.array([[(9.0 * uav, 0, 5) for uav in range(6)]]), np.zeros((0, 2)), np.zeros(6))


def guard(**changes):
    limits = follower_limits(Flight(limits=LIMITS), Control())
    setup = BehaviourSetup(1, SHAPE, [LEADER], False, {}, limits=limits, delay_s=0.4, safety=Safety(distance_m=2))
    return SafetyFilter(dataclasses.replace(setup, **changes))


def safe(wanted, *neighbours, by=None, time_s=0.0, **state):
    return (by or guard()).filtered(time_s, own(**state), around(*neighbours), tuple(map(float, wanted)))


def stopping_distance_m(speed_mps):
    return speed_mps * DELAY_S + speed_mps**2 / (2 * BRAKING_MPS2)


def test_a_safe_velocity_passes_unchanged():
    assert safe((1, -0.5, 0.2), neighbour(PEER, (9, 0, 0))) == (1, -0.5, 0.2)


@pytest.mark.parametrize(("uav", "share"), [(LEADER, 1), (PEER, 0.5)])
@pytest.mark.parametrize("gap_m", [0, 0.5, 3])
def test_it_closes_in_just_as_fast_as_it_can_stop_and_keeps_its_sideways_speed(uav, share, gap_m):
    x, y, z = safe((3, 0.5, 0), neighbour(uav, (2 + gap_m, 0, 0)))
    assert (stopping_distance_m(x / share), y, z) == pytest.approx((gap_m, 0.5, 0), abs=1e-3)


def test_an_unsure_range_is_taken_to_be_two_deviations_shorter():
    assert stopping_distance_m(safe((3, 0, 0), neighbour(LEADER, (5, 0, 0), sigma_m=0.5))[0]) == pytest.approx(2)


def test_it_retreats_from_within_the_distance_and_before_a_leader_that_comes_on():
    assert safe((0, 0, 0), neighbour(LEADER, (0, 1.5, 0))) == pytest.approx((0, -BRAKING_MPS2 * DELAY_S, 0))
    assert safe((0, 0, 0), neighbour(LEADER, (2, 0, 0), velocity_mps=(-1, 0, 0)))[0] == pytest.approx(-1, abs=1e-3)


def test_it_keeps_up_with_a_neighbour_that_flies_as_it_does():
    ahead = neighbour(PEER, (2, 0, 0), velocity_mps=(1, 0, 0))
    assert safe((2, 0, 0), ahead, velocity_mps=(1, 0, 0)) == pytest.approx((1, 0, 0), abs=1e-3)


def test_it_brakes_for_the_ground_and_no_neighbour_pushes_it_under():
    assert stopping_distance_m(-2 * safe((0, 0, -2), height_m=1.5)[2]) == pytest.approx(0.5)
    assert safe((0, 0, 0), height_m=0.5)[2] == pytest.approx(BRAKING_MPS2 * DELAY_S / 2)
    assert safe((0, 0, 0), neighbour(LEADER, (0, 0, 1)), height_m=1)[2] == pytest.approx(0, abs=1e-6)


def test_it_remembers_a_neighbour_that_has_left_the_view_with_a_growing_margin_and_then_forgets_it():
    filter_ = guard()
    safe((0, 0, 0), neighbour(LEADER, (0, 0, 4)), by=filter_)
    climbs_mps = [safe((0, 0, 1.9), by=filter_, time_s=time_s)[2] for time_s in (1.0, 4.0, 6.0)]
    assert [stopping_distance_m(each) for each in climbs_mps[:2]] == pytest.approx([2 - 0.3, 2 - 4 * 0.3], abs=1e-3)
    assert climbs_mps[2] == 1.9


def test_a_remembered_neighbour_stays_where_it_was_while_this_uav_turns():
    filter_ = guard()
    safe((0, 0, 0), neighbour(LEADER, (2.3, 0, 0)), by=filter_)
    assert safe((1, -1, 0), by=filter_, time_s=1.0, turned_rad=math.pi / 2) == pytest.approx((1, 0, 0), abs=1e-3)


def test_the_default_distance_follows_the_drones_size():
    near = neighbour(LEADER, (1.5, 0, 0))
    assert safe((0, 0, 0), near, by=guard(safety=Safety()))[0] < 0
    assert safe((0, 0, 0), near, by=guard(safety=Safety(), size=0.5))[0] == 0


@pytest.mark.parametrize("seed", range(10))
def test_turning_the_whole_scene_turns_the_answer(seed):
    rng = np.random.default_rng(seed)
    positions, velocities, (wanted, flown) = rng.normal(0, 2, (5, 3)), rng.normal(size=(5, 3)), rng.normal(size=(2, 3))

    def answer(turn):
        rows = [
            neighbour(uav, turn @ position, 0.2, velocity_mps=turn @ velocity)
            for uav, position, velocity in zip((0, 2, 3, 4, 5), positions, velocities, strict=True)
        ]
        return turn.T @ safe(turn @ wanted, *rows, velocity_mps=turn @ flown)

    assert answer(rotation_matrix(0, 0, rng.uniform(0.5, 6))) == pytest.approx(answer(np.eye(3)), abs=1e-3)
