"""The `formation` behaviour's commands for given neighbours. UAV 0 leads, and UAV 1 is the one that is steered."""

import dataclasses
import math

import numpy as np
import pytest
from neighbourhood import around, neighbour, own

from swarmtwin.onboard.behaviour.formation import Formation
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup
from swarmtwin.onboard.behaviour.shape import Shape
from swarmtwin.onboard.behaviour.stagger import staggered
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


def test_it_copies_the_leaders_velocity_and_slows_to_a_hover_when_it_sees_nobody():
    following, coasting = commands((3, neighbour(0, AHEAD, velocity_mps=(1, -0.5, 0))), (2,))
    assert following == pytest.approx((1, -0.5, 0), abs=0.01)
    assert coasting == pytest.approx(np.array([1, -0.5, 0]) / math.e, abs=0.02)


def test_it_hardly_copies_a_follower_and_never_in_full_so_that_two_cannot_run_away_together():
    follower = neighbour(2, BEHIND, velocity_mps=(0, 1, 0))
    assert abs(commands((3, neighbour(0, AHEAD), follower))[0][1]) < 0.03
    assert 0 < commands((20, follower))[0][1] < 0.8


def test_a_follower_that_lags_counts_by_the_inverse_of_its_variance():
    (velocity,) = commands((1, neighbour(0, AHEAD), neighbour(2, (-4.3, 0, 0))))
    assert velocity[0] == pytest.approx(-0.6 * 0.3 * (0.2 / 3.6) ** 2, rel=0.03)


def test_far_from_its_place_it_flies_no_faster_than_its_limits_let_it_stop():
    limited = dataclasses.replace(SETUP, limits=follower_limits(Flight(limits={"acceleration_mps2": 0.2}), Control()))
    (velocity,) = commands((1, neighbour(0, (4, 2, 0))), setup=limited)
    assert velocity[1] == pytest.approx(math.sqrt(2 * 0.1 * 2), rel=0.05)


def link_gain(frequency_rps, **options):
    """By how much UAV 5 of a line magnifies a swing of UAV 4, if it flies each command after the total delay."""
    line = shape_of([(-4 * link, 0, 0) for link in range(6)])
    behaviour, step_s = Formation(BehaviourSetup(5, line, [0], False, options | {"stagger": 0})), 0.025
    waiting, position_m, swings_m = [0.0] * round((SETUP.delay_s - 0.07) / step_s), 0.0, []  # its smoothing is the rest
    for time_s in np.arange(step_s, 40, step_s):
        swing = 0.3 * np.exp(1j * frequency_rps * time_s)
        ahead = neighbour(4, (4, swing.imag - position_m, 0), velocity_mps=(0, frequency_rps * swing.real, 0))
        waiting.append(behaviour.command(time_s, own(), around(ahead))[0][1])
        position_m += step_s * waiting.pop(0)
        swings_m.append(position_m)
    return np.ptp(swings_m[len(swings_m) // 2 :]) / 0.6


def test_with_its_headway_no_swing_grows_along_a_chain():
    frequencies_rps = 0.4, 0.8, 1.5, 3
    assert max(link_gain(each) for each in frequencies_rps) < 1
    assert max(link_gain(each, headway_s=0) for each in frequencies_rps) > 1.15


def test_the_clearance_follows_the_drones_size_unless_it_is_given():
    def speed_mps(size, **options):
        setup = dataclasses.replace(SETUP, options={"gain": 1e-9, **options}, size=size)
        return commands((1, neighbour(0, (1.3, 0, 0))), setup=setup)[0][0]

    assert speed_mps(1) < -0.5
    assert speed_mps(0.5) == pytest.approx(0, abs=1e-6)
    assert speed_mps(0.5, clearance_m=1.8) == speed_mps(1)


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
