import re

import numpy as np
import pytest
from scenes import logged

import swarmtwin
from swarmtwin.foundations.geometry import POSE, rotation_matrix
from swarmtwin.physical.world.flight_plan import GOAL
from swarmtwin.scoring.flight import FlightJudge


def test_the_formation_error_ignores_a_shift_and_a_turn():
    square = np.array([[1.0, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]])
    settings = swarmtwin.build_scenario({"swarm": {"size": 4}}).settings
    judge, poses, goals = FlightJudge(settings, None), np.zeros((2, 4), POSE), np.zeros(4, GOAL)
    goals["position"], poses["position"] = square, 1.5 * square @ rotation_matrix(0, 0, 1) + [7, 8, 9]
    judge.watch(0.0, poses, goals)
    (row,) = judge.take()
    assert (row["formation_error_m"], row["separation_m"], row["groups"]) == pytest.approx((0.5 * 2**0.5, 3, 1))


def test_the_summary_says_when_and_where_a_swarm_split_and_collided(command):
    """At 2 m/s, after a run-up of 1.5 s, UAV 2 has flown the 10 m to the edge of UAV 1's range at 5.75 s."""
    uavs = [{"position_m": [0, 0, 5]}, {"position_m": [4, 0, 5]}, {"path": {"waypoints_m": [[9, 0, 5], [40, 0, 5]]}}]
    pole = {"shape": "sphere", "radius_m": 0.1, "position_m": [22, 0, 5]}
    values = {"swarm": {"uavs": uavs}, "flight": {"model": "kinematic"}, "world": {"obstacles": [pole]}}
    flight = logged(swarmtwin.build_scenario(values)).result.flight
    assert (flight.together, flight.min_separation_m, flight.path_error_m) == pytest.approx((0.575, 4, 0), abs=0.005)
    summary = " ".join(command("show run.h5").out.split())
    assert re.search(r"split into 2 groups at 5\.77 s: UAV 2 was cut off at \(19\.0, 0\.0, 5\.0\) m", summary)
    assert re.search(r"UAV 2 hit obstacle 0 at 7\.\d\d s, at \(21\.9, ", summary)
