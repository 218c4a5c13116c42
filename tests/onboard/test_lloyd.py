"""The `lloyd` behaviour against its rules, and on short missions."""

import math

import numpy as np
import pytest
from neighbourhood import around, neighbour, own

import swarmtwin
from swarmtwin.behaviours import Lloyd
from swarmtwin.foundations.geometry import rotation_matrix
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup
from swarmtwin.onboard.behaviour.shape import Shape
from swarmtwin.onboard.vehicle import Sensed

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def centroid(goal, neighbours=(), hits=(), seconds=0.1):
    """With a gain of 1/s and no limit of speed, the command is the centroid."""
    shape = Shape(np.array([[[0.0, 0, 3], [4, 0, 3]]]), np.zeros((0, 2)), np.zeros(2))
    setup = BehaviourSetup(0, shape, (), False, {"speed_mps": 20}, safety=False)
    setup.vehicle.sensed = Sensed(np.array(hits, float).reshape(-1, 3), np.array(goal, float))
    law = Lloyd(setup)
    commands = [law.command(time_s, own(), around(*neighbours)) for time_s in np.arange(0, seconds + 0.05, 0.1)]
    return np.array(commands[-1][0])


def on_a_grid(goal, keep):
    x, y = np.mgrid[-6:6:0.02, -6:6:0.02]
    weights = np.exp(-np.hypot(x - goal[0], y - goal[1]) / 2.5) * (np.hypot(x, y) < 6) * keep(x, y)
    return [(weights * x).sum() / weights.sum(), (weights * y).sum() / weights.sum(), 0]


GOAL = [30, 10, 0]
CELLS = {
    "the whole disc": ({}, lambda x, y: True),
    "a far neighbour": ({"neighbours": [neighbour(1, [5, 0, 0])]}, lambda x, y: x < 0.95 * 5),
    "a near neighbour": ({"neighbours": [neighbour(1, [0, 2, 0])]}, lambda x, y: y < 2 - 0.6),
    "a near tree": ({"hits": [[0, 1.7, 0]]}, lambda x, y: y < 2 - 0.6),
    "a straggler": ({"neighbours": [neighbour(1, [-9, 0, 0])]}, lambda x, y: np.hypot(x + 9, y) < 12),
}


@pytest.mark.parametrize(("scene", "keep"), CELLS.values(), ids=CELLS)
def test_it_flies_to_the_weighted_centroid_of_its_cell(scene, keep):
    assert centroid(GOAL, **scene) == pytest.approx(on_a_grid(GOAL, keep), abs=0.06)


def test_it_stays_when_nothing_is_left_of_its_cell():
    assert centroid(GOAL, [neighbour(1, [-18.5, 0, 0])]).tolist() == [0, 0, 0]


def test_the_centroid_is_kept_well_inside_a_narrow_corner():
    """Two faces meet at a right angle, and the goal lies behind the corner."""
    x, y, _ = centroid([30, 30, 0], hits=[[2.1, 0, 0], [0, 2.1, 0]])
    assert max(x, y) < 0.95 * 2.4 - 0.8


def test_a_blocked_uav_turns_its_goal_clockwise():
    blocked = {"goal": [30, 0, 0], "hits": [[2.3, 0, 0]]}
    assert abs(centroid(**blocked)[1]) < 0.01
    assert centroid(**blocked, seconds=1)[1] < -0.05


def test_turning_the_whole_scene_turns_the_command():
    turn = rotation_matrix(0, 0, math.radians(130))
    scene = np.array([GOAL, [3, 2, 0], [2, -1.5, 0]])
    first, turned = (centroid(goal, [neighbour(1, other)], [hit]) for goal, other, hit in (scene, scene @ turn.T))
    assert turned == pytest.approx(turn @ first, abs=1e-6)


def mission(**changes):
    trees = [{"shape": "cylinder", "radius_m": 0.3, "height_m": 9, "position_m": [9, y, 4]} for y in (-4, 0.3, 5)]
    values = {
        "duration_s": 25,
        "swarm": {"size": 3, "formation": {"shape": "ring", "altitude_m": 3, "heading_deg": "random"}},
        "clock": {"rate_hz": 59.9, "led_hz": 60.241},
        "signals": {"per_uav": 4},
        "lidar": True,
        "control": {"behaviour": "lloyd"},
        "mission": {"goal_m": [18, 3, 3], "radius_m": 6},
        "world": {"obstacles": trees},
    }
    return swarmtwin.build_scenario(values).changed(changes)


def test_a_mission_survives_the_loss_of_one_of_two_informed_uavs():
    loss = {"mission.informed": [0, 1], "faults": [{"kind": "power_loss", "uav": 0, "start_s": 3}]}
    result = swarmtwin.run(mission(**loss))
    assert result.mission.success
    assert result.mission.time_s > (18 - 6) / 1.5
    assert result.connected < 0.5 < result.flight.survivors.connected


def test_a_swarm_in_which_nobody_knows_the_goal_does_not_run_away():
    with swarmtwin.SteppedRun(mission(**{"mission.informed": [], "duration_s": 8}), followers=[]) as run:
        while not run.done:
            run.step({})
        assert np.linalg.norm(run.positions_m.mean(axis=0)[:2]) < 3


def test_a_uav_leaves_a_pocket_of_trees_that_no_turn_of_its_goal_frees_it_from():
    """The trunks stand 1.4 m apart on an arc that bends round the UAV's right. The way out is to its left."""
    places = [[4 + 2.5 * math.cos(angle), 2.5 * math.sin(angle), 4] for angle in np.radians(np.arange(-128, 65, 32))]
    trees = [{"shape": "cylinder", "radius_m": 0.2, "height_m": 9, "position_m": place} for place in places]
    alone = {"swarm": {"uavs": [{"position_m": [3, 0, 3]}]}, "control.sensing": "truth", "mission.goal_m": [18, 0, 3]}
    assert swarmtwin.run(mission(**alone, **{"world.obstacles": trees})).mission.success
