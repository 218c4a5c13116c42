"""Keeping clear, against the braking curve and plain geometry."""

import math

import numpy as np
import pytest
from neighbourhood import around, neighbour, own

from swarmtwin.foundations.compiled import kernel
from swarmtwin.onboard.behaviour.clearance import NOBODY, braking_within, keep_clear
from swarmtwin.scenario.limits import follower_limits
from swarmtwin.scenario.motion import Flight
from swarmtwin.scenario.onboard import Control


@kernel
def _kept_clear(velocity, owns, neighbours, braking_mps2, yielding):
    return keep_clear(velocity, owns[0], neighbours, 3.0, braking_mps2, yielding)


def kept_clear(velocity, *neighbours, braking_mps2=1.5, yielding=NOBODY, **state):
    """With a clearance of 3 m."""
    return _kept_clear(tuple(map(float, velocity)), own(**state), around(*neighbours), braking_mps2, yielding)


def test_a_uav_at_its_clearance_keeps_only_its_sideways_speed():
    assert kept_clear((1, 0.5, 0), neighbour(1, (3, 0, 0))) == pytest.approx((0, 0.5, 0), abs=0.01)


@pytest.mark.parametrize("braking_mps2", [0.5, 1.5])
def test_it_closes_in_no_faster_than_it_can_brake(braking_mps2):
    stoppable_mps = math.sqrt(2 * braking_mps2 * 4)
    allowed_mps = kept_clear((stoppable_mps + 0.5, 0, 0), neighbour(1, (7, 0, 0)), braking_mps2=braking_mps2)[0]
    assert 0.95 * stoppable_mps < allowed_mps < stoppable_mps


def test_it_keeps_up_with_a_neighbour_that_draws_away():
    ahead = neighbour(1, (3, 0, 0), velocity_mps=(1, 0, 0))
    assert kept_clear((2, 0, 0), ahead, velocity_mps=(1, 0, 0)) == pytest.approx((1, 0, 0), abs=0.01)


def test_it_retreats_from_within_its_clearance_unless_the_neighbour_should_give_way():
    near = neighbour(1, (0, 2.5, 0))
    assert kept_clear((0, 0, 0), near)[1] < -0.5
    assert kept_clear((0, 0, 0), near, yielding=np.array([True])) == (0, 0, 0)


def test_an_unsure_range_is_taken_to_be_shorter():
    assert kept_clear((1, 0, 0), neighbour(1, (5, 0, 0)))[0] == 1
    assert kept_clear((1, 0, 0), neighbour(1, (5, 0, 0), sigma_m=1.1))[0] < 0.2


@pytest.mark.parametrize("side", [-1, 1])
def test_it_dodges_away_from_the_side_on_which_a_fast_neighbour_will_pass(side):
    onrushing = neighbour(1, (8, side, 0), velocity_mps=(-4, 0, 0))
    assert side * kept_clear((0, 0, 0), onrushing)[1] < -0.5


def test_nobody_closes_in_on_a_neighbour_of_unknown_range():
    light = neighbour(1, (9, 0, 0), sigma_m=4.5, range_known=False, markers=1)
    assert kept_clear((2, 1, 0), light) == pytest.approx((0, 1, 0))
    assert kept_clear((-2, 1, 0), light) == pytest.approx((-2, 1, 0))


def test_a_near_lone_light_is_taken_to_move_with_the_others_but_never_drives_a_uav_back():
    light = neighbour(1, (4, 0, 0), sigma_m=2, range_known=False, markers=1)
    for flow_mps, allowed_mps in ((1, 1), (-1, 0)):
        beside = neighbour(2, (0, 9, 0), velocity_mps=(flow_mps, 0, 0))
        assert kept_clear((2, 0, 0), light, beside)[0] == pytest.approx(allowed_mps)


def test_it_does_not_sink_below_a_metre():
    assert kept_clear((0, 0, -2), height_m=1)[2] == 0
    assert kept_clear((0, 0, -2), height_m=9)[2] == -2


def test_it_counts_on_half_of_a_low_limit_of_acceleration():
    assert braking_within(follower_limits(Flight(limits="mrs_uvdar"), Control())) == 0.5
