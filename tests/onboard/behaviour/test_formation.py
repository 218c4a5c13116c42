"""The `formation` behaviour's commands for given neighbours. UAV 0 leads, and UAV 1 is the one that is steered."""

import dataclasses
import math

import numpy as np
import pytest
from neighbourhood import around, neighbour, own

from swarmtwin.onboard.behaviour.formation import Formation
from swarmtwin.onboard.behaviour.formation.stagger import staggered
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup
from swarmtwin.onboard.behaviour.shape import Shape
from swarmtwin.scenario.limits import follower_limits
from swarmtwin.scenario.motion import Flight
from swarmtwin.scenario.onboard import Control

AHEAD, BEHIND, BESIDE = (4, 0, 0), (-4, 0, 0), (4, 4, 0)  # the places of UAVs 0, 2 and 3


def shape_of(places):
    return Shape(np.array([places], float), np.zeros((0, 2)), np.zeros(len(places)))


SETUP = BehaviourSetup(1, shape_of([AHEAD, (0, 0, 0), BEHIND, BESIDE]), [0], False, {})


def commands(*stretches, setup=SETUP):
    """The velocity at the end of each stretch, which is its length in seconds and the neighbours."""
    behaviour, time_s, ends = Formation(setup), 0.0, []
    for length_s, *neighbours in stretches:
        for _ in range(round(length_s / 0.05)):
            time_s += 0.05
            velocity, _ = behaviour.command(time_s, own(), around(*neighbours))
        ends.append(velocity)
    return ends


def lone_light(uav, position_m):
    return neighbour(uav, position_m, sigma_m=2, range_known=False, markers=1, heading_sigma_rad=1.8)


def test_it_copies_the_leaders_velocity_and_slows_to_a_hover_when_it_sees_nobody():
    following, coasting = commands((3, neighbour(0, AHEAD, velocity_mps=(1, -0.5, 0))), (2,))
    assert following == pytest.approx((1, -0.5, 0), abs=0.01)
    assert coasting == pytest.approx(np.array([1, -0.5, 0]) / math.e, abs=0.02)


def test_it_hardly_copies_a_follower_and_not_at_all_without_a_leader():
    follower = neighbour(2, BEHIND, velocity_mps=(0, 1, 0))
    assert abs(commands((3, neighbour(0, AHEAD), follower))[0][1]) < 0.03
    assert commands((3, follower))[0] == pytest.approx((0, 0, 0), abs=1e-9)


def test_a_follower_that_lags_holds_it_back_a_little():
    (velocity,) = commands((1, neighbour(0, AHEAD), neighbour(2, (-9, 0, 0))))
    assert -0.6 * 0.3 - 0.01 < velocity[0] < -0.02


def test_far_from_its_place_it_flies_no_faster_than_its_limits_let_it_stop():
    limited = dataclasses.replace(SETUP, limits=follower_limits(Flight(limits={"acceleration_mps2": 0.2}), Control()))
    (velocity,) = commands((1, neighbour(0, (4, 2, 0))), setup=limited)
    assert velocity[1] == pytest.approx(math.sqrt(2 * 0.1 * 2), rel=0.05)


def test_it_steps_round_a_leader_that_shows_one_marker_and_does_not_close_in():
    (velocity,) = commands((0.6, lone_light(0, (9, 0, 0))))
    assert abs(velocity[1]) > 0.7
    assert velocity[0] <= 0


def test_without_the_leaders_range_it_follows_a_peer_and_not_its_own_follower():
    for other, place, least_mps, most_mps in ((3, BESIDE, 0.6, 1.0), (2, BEHIND, -0.05, 0.05)):
        (velocity,) = commands((0.35, lone_light(0, AHEAD), neighbour(other, place, velocity_mps=(-1, 0, 0))))
        assert least_mps < -velocity[0] < most_mps


@pytest.mark.parametrize(("heading_sigma_rad", "chases"), [(0.03, True), (0.3, False)])
def test_it_does_not_chase_two_markers_that_the_other_neighbours_belie(heading_sigma_rad, chases):
    fleeing = neighbour(0, (5, 0, 0), velocity_mps=(1, 0, 0), heading_sigma_rad=heading_sigma_rad)
    (velocity,) = commands((2, fleeing, neighbour(3, (2.8, 4, 0))))
    assert velocity[0] > 1 if chases else velocity[0] == pytest.approx(0, abs=0.05)


def test_the_clearance_follows_the_drones_size_unless_it_is_given():
    near = (1, neighbour(0, (2, 0, 0)))
    still = {"gain": 1e-9}
    assert commands(near, setup=dataclasses.replace(SETUP, options=still))[0][0] < -1
    assert commands(near, setup=dataclasses.replace(SETUP, options=still, size=0.5))[0][0] == pytest.approx(0, abs=1e-6)
    assert commands(near, setup=dataclasses.replace(SETUP, options=still | {"clearance_m": 2.8}, size=0.5))[0][0] < -1


@pytest.mark.parametrize(
    ("places", "lifted"),
    [
        ([(0, 5 * link, 0) for link in range(5)], [1, 3]),
        ([(0, 0, 0), *((-3 * link, side * 4 * link, 0) for link in (1, 2, 3) for side in (1, -1))], [1, 2, 5, 6]),
        ([(0, 5 * link, 0) for link in range(3)], []),
        ([(5 * row, 5 * column, 0) for row in range(4) for column in range(4)], []),
    ],
    ids=["line", "wedge", "short line", "grid"],
)
def test_every_other_uav_of_a_straight_chain_flies_higher(places, lifted):
    heights_m = staggered(shape_of(places), [0], 0.1).stages_m[-1, :, 2]
    assert heights_m == pytest.approx([0.5 * (uav in lifted) for uav in range(len(places))])


def test_a_chain_is_staggered_wherever_it_lies():
    heights_m = staggered(shape_of([(20, 5 * link, 0) for link in range(5)]), [0], 0.1).stages_m[-1, :, 2]
    assert heights_m == pytest.approx([0, 0.5, 0, 0.5, 0])
