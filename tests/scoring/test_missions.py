"""A mission's goal, its figures, its warnings, and how it is shown."""

import math

import numpy as np
import pytest
from scenes import logged

import swarmtwin
from swarmtwin import figures
from swarmtwin.report.page import run_page

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")

TREE = {"shape": "cylinder", "radius_m": 0.3, "height_m": 9, "position_m": [5, 0, 4]}


def on_paths(**changes):
    """Two UAVs fly east at 4 m/s from the first moment. The one behind is within 3 m of the goal at 2.25 s."""
    path = {"waypoints_m": [[0, 0, 3], [40, 0, 3]], "speed_mps": 4, "acceleration_mps2": 1000}
    values = {
        "duration_s": 3,
        "flight": {"model": "kinematic"},
        "swarm": {"uavs": [{"position_m": [0, 0, 0]}, {"position_m": [-2, 0, 0]}], "path": path},
        "mission": {"goal_m": [10, 0, 3], "radius_m": 3},
    }
    return swarmtwin.build_scenario(values).changed(changes)


def test_a_mission_succeeds_when_the_last_uav_arrives(command):
    log = logged(on_paths())
    assert (log.result.mission.success, log.result.mission.arrived) == (True, 1)
    assert log.result.mission.time_s == pytest.approx(2.25, abs=0.04)
    assert command("show run.h5 --json").json["mission"]["success"] is True
    assert "The mission succeeded" in command("show run.h5").out


def test_uavs_that_pass_the_goal_in_turn_never_all_arrive():
    found = swarmtwin.run(on_paths(**{"mission.radius_m": 0.9, "duration_s": 3.5})).mission
    assert (found.success, found.arrived, found.time_s) == (False, 0.5, None)
    assert found.farthest == {"uav": 0, "distance_m": pytest.approx(4, abs=0.2)}


@pytest.mark.parametrize(("east_m", "success"), [(5, False), (11.5, True)])
def test_only_a_collision_before_the_arrival_fails_the_mission(east_m, success):
    result = swarmtwin.run(on_paths(**{"world.obstacles": [TREE | {"position_m": [east_m, 0, 4]}]}))
    assert (result.collisions > 0, result.mission.arrived, result.mission.success) == (True, 1, success)


def test_a_uav_without_power_neither_has_to_arrive_nor_counts_when_it_falls():
    result = swarmtwin.run(on_paths(faults=[{"kind": "power_loss", "uav": 1, "start_s": 0.1}]))
    assert result.collisions
    assert result.mission.time_s == pytest.approx(7 / 4, abs=0.04)


def test_the_survivors_figures_leave_out_the_wreck(command):
    uavs = [{"position_m": [x, y, 0], "heading_deg": 30} for x, y in ((0, 0), (-4, 0), (0, 4))]
    changes = {"swarm.uavs": uavs, "faults": [{"kind": "power_loss", "uav": 1, "start_s": 0.5}], "scoring.range_m": 6}
    result = logged(on_paths(**changes, mission=None)).result
    assert (result.flight.formation_error_m > 1, result.flight.together < 0.7, result.connected < 0.3) == (True,) * 3
    survivors = result.flight.survivors
    assert (survivors.formation_error_m, survivors.together) == (pytest.approx(0, abs=1e-4), 1)
    assert survivors.connected > 0.8
    assert "Among the survivors" in command("show run.h5").out.replace("\n", " ")


def steered(**changes):
    values = {
        "duration_s": 20,
        "swarm": {"uavs": [{"position_m": [0, 0, 3], "heading_deg": 70}, {"position_m": [0, 4, 3]}]},
        "control": {"behaviour": "lloyd"},
        "mission": {"goal_m": [20, 0, 4]},
    }
    return swarmtwin.build_scenario(values).changed(changes)


@pytest.mark.parametrize(("error_mps", "least_m", "most_m"), [(0, 0, 0.05), (1, 0.5, 9)])
def test_the_goal_is_found_by_odometry_which_drifts(error_mps, least_m, most_m):
    changes = {"duration_s": 3, "mission.informed": [0], "estimation.errors.velocity_mps": error_mps}
    with swarmtwin.SteppedRun(steered(**changes)) as run:
        while not run.done:
            run.step({0: ((1, 0.5, 0.2), 0.6)})
        heading = 2 * math.atan2(*run.attitudes[0, 2:])
        x, y, z = run.setups[0].vehicle.goal_m()
        way = [x * math.cos(heading) - y * math.sin(heading), x * math.sin(heading) + y * math.cos(heading), z]
        assert least_m <= math.dist(run.positions_m[0] + way, [20, 0, 4]) < most_m + 0.3
        assert run.setups[1].vehicle.goal_m() is None


def test_a_mission_has_a_leader_only_if_there_is_a_path_or_one_is_named():
    assert steered().settings.followers == [0, 1]
    assert steered(**{"control.leaders": [1]}).settings.followers == [0]
    assert steered(**{"swarm.path": {"waypoints_m": [[0, 0, 0], [20, 0, 0]]}}).settings.followers == [1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"world.obstacles": [TREE | {"position_m": [20, 0.1, 4]}], "lidar": True}, "lies inside obstacle 0"),
        ({"duration_s": 7}, "12.4 m at 1.5 m/s take 8.3 s"),
        ({"control.options.cell_m": 1}, "at 0.1 m/s"),
        ({"lidar.range_m": 1}, "hardly move"),
        ({"world.obstacles": [TREE]}, "obstacle 0 in the way of UAV 0. A follower without a lidar"),
        ({"mission.informed": []}, "nobody flies to the goal"),
        ({"mission.goal_m": [20, 0, 12]}, "keeps its height"),
        ({"control.behaviour": "formation"}, "does not fly to the mission's goal"),
        ({"control.behaviour": "path"}, "is not reached by UAV 0"),
        ({"mission": None}, "has no goal"),
    ],
)
def test_a_mission_that_cannot_work_gets_one_warning(changes, words):
    (warning,) = swarmtwin.check(steered(**changes))
    assert words in warning


def test_a_mission_that_can_work_gets_none():
    assert swarmtwin.check(steered(**{"world.obstacles": [TREE], "lidar": True})) == []
    assert swarmtwin.check(steered(**{"world.obstacles": [TREE | {"position_m": [5, -3, 4]}]})) == []


@pytest.mark.parametrize("change", ["mission.informed=[5]", "lidar.rays=100000", "uwb.rate_hz=1e6", "mission={}"])
def test_impossible_keys_are_refused_by_name(command, change):
    assert change.split("=")[0].split(".")[0] in command(f"check forest_crossing --set {change}").refusal


def test_workers_change_nothing_and_the_log_replays_and_lists_its_obstacles(recwarn):
    changes = {"duration_s": 1.5, "swarm.size": 3, "uwb": True, "world.obstacles.0.position_m": [26, 0, 7]}
    scenario = swarmtwin.load_scenario("any_forest", changes | {"world.light": "indoor"})
    log, other = logged(scenario), logged(scenario, "other.h5", workers=2)
    for table in ("poses", "commands", "scans", "ranges", "estimates"):
        assert len(log.table(table))
        assert np.array_equal(log.table(table), other.table(table))
    assert list(swarmtwin.frames(log, 1, start_s=1.45))
    assert not [each for each in recwarn if "differs" in str(each.message)]
    trees, hits = log.table("obstacles"), log.table("scans")["position_m"]
    hits = hits[hits[:, 2] > 0.5]  # the others are on the ground
    gaps_m = np.linalg.norm(hits[:, None, :2] - trees["position_m"][:, :2], axis=2) - trees["radius_m"]
    assert len(trees) == scenario.settings.world.obstacles[0].count
    assert np.median(np.abs(gaps_m).min(axis=1)) < 0.05


def test_the_page_opens_with_the_verdict_and_the_figure_fits_a_column_with_trees_to_scale():
    log = logged(on_paths(**{"world.obstacles": [TREE]}))
    html = run_page(log).html()
    assert html.index("The mission failed: a UAV collided at 1.") < html.index('id="player"')
    figure = figures.flight(log)
    trunks = [each for each in figure.axes[0].collections if type(each).__name__ == "PolyCollection"]
    assert figure.get_size_inches()[0] == 3.5
    assert np.ptp(trunks[0].get_paths()[0].vertices, axis=0) == pytest.approx([0.6, 0.6], abs=0.01)


def test_a_sweep_gives_the_share_of_missions_that_succeed(command):
    result = swarmtwin.sweep(on_paths(), "sweep", vary={"mission.radius_m": [0.5, 3]}, seeds=2, workers=1)
    assert [point["mission_success"] for point in result.points] == [0, 1]
    assert result.points[1]["mission_success_interval"][0] == pytest.approx(0.342, abs=0.001)  # Wilson's, for 2 of 2
    assert "mission" in command("show sweep").out.splitlines()[2]
    assert command("report sweep --out sweep.html").status == 0
