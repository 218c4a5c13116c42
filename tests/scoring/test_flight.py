import re

import numpy as np
import pytest
from scenes import PROJECT, logged

import swarmtwin
from swarmtwin.foundations.geometry import POSE, rotation_matrix
from swarmtwin.physical.world.flight_plan import GOAL
from swarmtwin.preparation.checks import prepare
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


def judged(values, moments, leader_heading=0.0):
    """The flight's rows for UAVs that stand at each of `moments` in turn."""
    blueprint = prepare(swarmtwin.build_scenario(values))
    judge = FlightJudge(blueprint.settings, blueprint.shape, blueprint.bodies, blueprint.software.uses_shape)
    poses, goals = np.zeros((2, len(blueprint.ids)), POSE), np.zeros(len(blueprint.ids), GOAL)
    goals["attitude"] = 0, 0, np.sin(leader_heading / 2), np.cos(leader_heading / 2)
    for positions in moments:
        poses["position"] = positions
        judge.watch(0.0, poses, goals)
    return judge.take()


@pytest.mark.parametrize(
    ("behaviour", "turns", "error_m"), [("formation", False, 160**0.5), ("formation", True, 0), ("flock", False, 6)]
)
def test_the_leader_error_counts_a_shape_that_has_turned_right_round_unless_it_was_meant_to(behaviour, turns, error_m):
    """The followers belong 4 and 8 m north of the leader, and are as far south of it."""
    swarm = {"size": 3, "formation": {"shape": "line", "turn_with_path": turns}}
    values = {"swarm": swarm, "control": {"behaviour": behaviour}}
    (row,) = judged(values, [[[9, 0, 5], [9, -4, 5], [9, -8, 5]]], leader_heading=np.pi)
    assert row["leader_error_m"] == pytest.approx(error_m, abs=1e-4)


def test_each_approach_of_the_propellers_is_one_near_miss():
    """The X500's propellers reach 0.35 m, so level UAVs are within 0.3 m from 1 m on."""
    places = [(1.1, 0), (0.95, 0), (1.1, 0), (0.9, 0), (2, 0), (0.5, 0.35), (0.5, 0.25)]
    rows = judged({"swarm": {"size": 2}}, [[[0, 0, 5], [x, 0, 5 + z]] for x, z in places])
    assert rows["near_misses"].tolist() == [0, 1, 0, 0, 0, 0, 1]


def test_a_blind_swarm_is_together_but_neither_connected_nor_with_its_leader(command):
    swarm = {"size": 2, "path": {"waypoints_m": [[0, 0], [-9, 0]], "speed_mps": 1, "acceleration_mps2": 1000}}
    values = {"duration_s": 3, "swarm": swarm, "control": {"behaviour": "formation"}, "flight": {"model": "kinematic"}}
    scenario = swarmtwin.build_scenario(values | {"faults": [{"kind": "camera_off"}]})
    logged(scenario.changed({"estimation.errors.velocity_mps": 0}))
    result = command("show run.h5 --json").json
    assert (result["flight"]["together"], result["connected"], result["flight"]["near_misses"]) == (1, 0, 0)
    assert result["flight"]["leader_error_m"] == pytest.approx(3 / 3**0.5, rel=0.02)
    assert re.search(r"leader error +1\.7\d m.*connected +0\.0%", command("show run.h5").out, re.DOTALL)


def test_a_log_from_before_near_misses_does_not_claim_that_there_were_none():
    result = swarmtwin.open_log(PROJECT / "tests/fixtures/v2.h5").result
    assert (result.flight.near_misses, result.flight.leader_error_m) == (None, None)
    assert result.connected > 0


def test_a_narrow_sweep_table_keeps_the_collisions_of_a_closed_loop(command, monkeypatch):
    uavs = [{"path": {"waypoints_m": [[0, 0, 5], [9, 0, 5]]}}, {"position_m": [1.5, 0, 5]}]
    values = {"duration_s": 2, "swarm": {"uavs": uavs}, "control": {"behaviour": "formation"}}
    scenario = swarmtwin.build_scenario(values | {"faults": [{"kind": "camera_off"}]})
    (point,) = swarmtwin.sweep(scenario, "d", {"world.light": ["indoor"]}, seeds=1, workers=1).points
    assert point["near_misses"] == 1
    monkeypatch.setenv("COLUMNS", "33")
    table, findings = command("show d").out.split("± or")
    assert "coll" in table
    assert "1 run had collisions" in " ".join(findings.split())
