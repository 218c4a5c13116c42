"""The behaviours' commands for given neighbours, against values worked out from their formulas."""

import numpy as np
import pytest
from neighbourhood import around, neighbour, own

import swarmtwin
from swarmtwin.foundations.arrays import boxed, record
from swarmtwin.foundations.geometry import rotation_matrix
from swarmtwin.onboard.behaviour.flock import Flock
from swarmtwin.onboard.behaviour.formation import Formation
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup
from swarmtwin.onboard.behaviour.registry import BEHAVIOURS
from swarmtwin.onboard.behaviour.restrained import Restrained
from swarmtwin.onboard.behaviour.shape import Shape
from swarmtwin.onboard.estimation.protocols import NEIGHBOUR
from swarmtwin.preparation.checks import prepare

PLACES = np.array([[[0.0, 0, 0], [4, 0, 0]]])


def command(kind, position_m, sigma_m=1e-4, heading=0.0, heading_sigma=1e-6, seen=1, calls=1, **options):
    behaviour = kind(BehaviourSetup(0, Shape(PLACES, np.zeros((0, 2)), np.zeros(2)), [1], False, options))
    row = record(
        NEIGHBOUR,
        uav=1,
        position_m=position_m,
        covariance_m2=sigma_m**2 * np.eye(3),
        heading_rad=heading,
        heading_sigma_rad=heading_sigma,
        heading_ambiguity_rad=2 * np.pi,
        range_known=True,
    )
    return [behaviour.command(0.05 * (call + 1), own(), boxed(row)[:seen]) for call in range(calls)][-1]


def test_the_plain_law_is_its_formula():
    p, wanted, turn = np.array([5, 1, 0.5]), np.array([4.0, 0, 0]), 0.3
    velocity, turn_rate = command(Restrained, p, 0.5, turn, 0.2, z=0)
    assert velocity == pytest.approx(0.06 * (2 * p - wanted - rotation_matrix(0, 0, turn) @ wanted))
    assert turn_rate == pytest.approx(0.06 * (np.cross(wanted, p)[2] + 2 * turn))


def test_restraint_takes_z_deviations_off_each_term():
    velocity, _ = command(Restrained, [5, 0, 0], sigma_m=0.5)
    assert velocity == pytest.approx([2 * 0.06 * (1 - 0.524 * 0.5), 0, 0])
    assert command(Restrained, [4, 0, 0], heading=0.5, heading_sigma=0.2)[1] == pytest.approx(
        0.12 * (0.5 - 0.524 * 0.2)
    )
    bearing = np.arctan2(1, 4) - 0.524 * 0.3 / 17**0.5
    assert command(Restrained, [4, 1, 0], 0.3, -1e-9)[1] == pytest.approx(0.06 * 4 * 17**0.5 * np.sin(bearing))
    assert command(Restrained, [4.2, 0.1, 0], 0.5, -0.01, 0.1) == ((0, 0, 0), 0)


def test_the_restrained_law_keeps_to_its_limits():
    velocity, turn_rate = command(Restrained, [9, 9, 0], gain=5)
    assert (np.linalg.norm(velocity), turn_rate) == pytest.approx((5, 1.5))


@pytest.mark.parametrize("kind", BEHAVIOURS.values())
def test_a_uav_that_sees_nobody_hovers(kind):
    assert command(kind, [0, 0, 0], seen=0, calls=3) == ((0, 0, 0), 0)


def test_the_formation_trusts_a_sure_neighbour_more():
    sure, unsure = (command(Formation, [6, 0, 0], sigma_m)[0][0] for sigma_m in (0.05, 6))
    assert sure == pytest.approx(0.6 * 2, rel=0.02)
    assert unsure == pytest.approx(0.6 * 2 * 5**2 / (5**2 + 6**2), rel=0.06)  # against its own doubt of 5 m


def test_a_flock_repels_near_neighbours_and_attracts_far_ones():
    assert [np.sign(command(Flock, [x, 0, 0])[0][0]) for x in (3, 6, 11)] == [-1, 0, 1]


def test_a_flock_without_leaders_keeps_its_measured_height_whatever_its_neighbours_do():
    flock = Flock(BehaviourSetup(0, Shape(PLACES, np.zeros((0, 2)), np.zeros(2)), [], False, {}))
    rising = around(neighbour(1, (6, 0, 2), velocity_mps=(0, 0, 1)))
    climbs_mps = [flock.command(time_s, own(height_m), rising)[0][2] for time_s, height_m in ((1, 5), (2, 6), (3, 4))]
    assert climbs_mps == pytest.approx([0, -0.5, 0.5])


@pytest.mark.parametrize(("speed_mps", "gain", "warns"), [(1.0, 0.06, True), (0.2, 0.06, False), (1.0, 0.3, False)])
def test_check_warns_if_the_restrained_law_would_trail_by_half_a_spacing(speed_mps, gain, warns):
    path = {"waypoints_m": [[0, 0], [40, 0]], "speed_mps": speed_mps}
    control = {"behaviour": "restrained", "options": {"gain": gain}, "sensing": "truth"}
    swarm = {"size": 2, "formation": {"shape": "line", "spacing_m": 4}, "path": path}
    warnings = []
    prepare(swarmtwin.build_scenario({"swarm": swarm, "control": control}), warn=warnings.append)
    assert [("trails a leader at 1 m/s by about 8.3 m" in each) for each in warnings] == [True] * warns
