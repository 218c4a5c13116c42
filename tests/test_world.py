import re
from itertools import islice

import numpy as np
import pytest
from scenes import logged, pair
from scipy import stats
from scipy.spatial.distance import pdist, squareform
from scipy.spatial.transform import Rotation

import swarmtwin
from swarmtwin.engine.checks import prepare
from swarmtwin.engine.clock import Clock
from swarmtwin.engine.simulation import Simulation
from swarmtwin.geometry import POSE
from swarmtwin.report.words import collisions_text
from swarmtwin.scenario.hardware import Clock as ClockSettings
from swarmtwin.scenario.surroundings import Wind
from swarmtwin.world.neighbours import NeighbourLists
from swarmtwin.world.occlusion import Occlusion
from swarmtwin.world.wind import wind_at, wind_field

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def planned(swarm, times):
    scenario = swarmtwin.build_scenario({"swarm": swarm, "signals": {"dictionary": {"distance": 1}}})
    return prepare(scenario).plan.poses(np.array(times, float))


def along(path, times):
    position, attitude = planned({"uavs": [{"path": path}]}, times)
    return position[:, 0], Rotation.from_quat(attitude[:, 0])


@pytest.mark.parametrize("size", [2, 7, 64])
@pytest.mark.parametrize("shape", ["line", "grid", "ring", "wedge", "lattice", "random"])
def test_formations_keep_their_spacing(shape, size):
    (places,), _ = planned({"size": size, "formation": {"shape": shape, "spacing_m": 3, "altitude_m": 7}}, [0])
    nearest = np.sort(squareform(pdist(places)), axis=1)[:, 1]
    assert len(places) == size
    assert places[:, 2].min() == 7
    assert nearest.min() >= 3 if shape == "random" else nearest == pytest.approx(3)
    assert (places[:, 2].max() > 7) == (shape == "lattice" and size > 4)


def test_a_formation_changes_shape_without_uavs_meeting():
    formation = {"shape": "grid", "changes": [{"start_s": 1, "duration_s": 4, "shape": "ring", "spacing_m": 5}]}
    places, _ = planned({"size": 12, "formation": formation}, np.linspace(0, 6, 61))
    assert np.linalg.norm(places[-1, :, :2], axis=1) == pytest.approx(2.5 / np.sin(np.pi / 12))
    assert min(pdist(moment).min() for moment in places) >= 4 / np.sqrt(2)


def test_a_formation_can_turn_with_its_path():
    path = {"waypoints_m": [[0, 0], [0, 50]], "face_forward": True}
    (places,), _ = planned({"size": 3, "formation": {"shape": "wedge", "turn_with_path": True}, "path": path}, [5])
    assert places[0, 1] > places[1, 1] == pytest.approx(places[2, 1])


def test_waypoints_are_flown_at_their_speed_and_acceleration_and_loop():
    path = {
        "waypoints_m": [[0, 0, 3], [20, 0, 3], [20, 10, 3], [0, 10, 3]],
        "speed_mps": 2,
        "loop": True,
        "face_forward": True,
    }
    times = np.arange(0, 100, 0.01)
    position, attitude = along(path, times)
    assert position[0] == pytest.approx([0, 0, 3])
    assert np.linalg.norm(np.diff(position, axis=0), axis=1).max() / 0.01 == pytest.approx(2)
    assert np.linalg.norm(np.diff(position, 2, axis=0), axis=1).max() / 0.01**2 == pytest.approx(2, rel=0.01)
    assert attitude[1325].as_euler("xyz", degrees=True) == pytest.approx([0, 0, 90])
    later, later_attitude = along(path, times[300:1000] + 30 * 7)
    assert later == pytest.approx(position[300:1000])
    assert (later_attitude * attitude[300:1000].inv()).magnitude().max() < 1e-6


def test_an_mrs_file_has_a_row_every_fifth_of_a_second_with_offset_scale_and_loop(tmp_path):
    (tmp_path / "p.txt").write_text("0 0 2 0\n1 0 2 0.5\n2 0 2 1\n")
    position, attitude = along({"file": "p.txt", "offset_m": [0, 5, 1], "time_scale": 2}, [0.4, 9])
    assert position == pytest.approx(np.array([[1, 5, 3], [2, 5, 3]]))
    assert attitude.as_euler("xyz")[:, 2] == pytest.approx([0.5, 1])
    position, _ = along({"file": "p.txt", "loop": True}, np.arange(0, 5, 0.01))
    assert np.abs(np.diff(position[:, 0])).max() < 0.06
    assert position[100:, 0].min() < 0.05


def test_the_two_euroc_files_give_one_path(real):
    times = np.linspace(0, 144, 999)
    upright = {"attitude": "recorded", "sensor_to_body_deg": [180, -90, 0]}
    (tum, tum_attitude), (euroc, euroc_attitude) = (
        along({"file": real / f"trajectories/V1_01_easy.{kind}"} | upright, times) for kind in ("txt", "csv")
    )
    assert np.abs(tum - euroc).max() < 1e-3
    assert tum[0] == pytest.approx([0.878895, 2.1834, 0.948427])
    assert (tum_attitude * euroc_attitude.inv()).magnitude().max() < 1e-3
    assert tum_attitude.apply([0, 0, 1])[:, 2].min() > 0.8


def test_timestamps_that_do_not_increase_get_a_warning(real):
    (warning,) = swarmtwin.check(pair(swarm__path={"file": real / "trajectories/V102.txt"}))
    assert "V102.txt:" in warning
    assert "4 timestamps do not increase" in warning


def test_crazyswarm_polynomials_are_evaluated(real):
    file = real / "trajectories/crossing4_pp2.csv"
    row = np.array(file.read_text().splitlines()[2].split(",")[1:25], float).reshape(3, 8)
    assert along({"file": file}, [1.37])[0][0] == pytest.approx(row @ 0.37 ** np.arange(8), abs=1e-5)


def flown(duration_s, uav, **changes):
    poses = logged(pair(duration_s=duration_s, swarm__uavs=[uav | {"camera": {"mounts": []}}], **changes)).table(
        "poses"
    )
    return (
        poses["time_s"],
        poses["position_m"],
        np.arccos(Rotation.from_quat(poses["attitude"]).apply([0, 0, 1])[:, 2].clip(max=1)),
    )


@pytest.mark.parametrize(("model", "tilt"), [("physics", np.arctan(3**2 / 5 / 9.81)), ("kinematic", 0)])
def test_on_a_circle_a_rigid_body_banks_and_a_kinematic_one_does_not(model, tilt):
    _, position, tilts = flown(12, {"path": {"circle": {"radius_m": 5}, "speed_mps": 3}}, flight__model=model)
    assert tilts[-60:] == pytest.approx(tilt, abs=0.01)
    assert np.linalg.norm(position[-60:, :2], axis=1) == pytest.approx(5, abs=0.15 if tilt else 1e-5)


def test_a_uav_leans_into_a_steady_wind_and_holds_its_place():
    _, position, tilts = flown(
        15, {"position_m": [0, 0, 5]}, flight__model="physics", world__wind={"speed_mps": 8, "towards_deg": 90}
    )
    assert tilts[-1] == pytest.approx(np.arctan(0.02 * 64 / 9.81), rel=0.02)
    assert position[:, 1].max() > 0.1
    assert position[-1] == pytest.approx([0, 0, 5], abs=0.02)


def test_gusts_have_the_stated_mean_and_spread():
    field = wind_field(Wind(speed_mps=4, gust_mps=2), np.zeros(3), np.random.default_rng(0))[0]
    samples = np.array([wind_at(field, (0.0, 0.0, 5.0), time_s) for time_s in np.arange(0, 20_000, 3.7)])
    assert samples.mean(axis=0) == pytest.approx([4, 0, 0], abs=0.1)
    assert samples.std(axis=0) == pytest.approx([2, 2, 1], rel=0.1)


def test_a_recorded_attitude_is_replayed_among_flying_uavs(tmp_path):
    (tmp_path / "p.txt").write_text("0 0 5 5 0.258819 0 0 0.965926\n1 1 5 5 0.258819 0 0 0.965926\n")
    poses = logged(
        pair(
            duration_s=1,
            flight__model="physics",
            swarm__uavs__1={"ids": [0], "path": {"file": "p.txt", "attitude": "recorded"}},
        )
    ).table("poses")
    replayed = poses[poses["uav"] == 1]
    assert replayed["position_m"][:, 0] == pytest.approx(replayed["time_s"], abs=1e-5)
    assert Rotation.from_quat(replayed["attitude"]).as_euler("xyz", degrees=True)[:, 0] == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("model", ["physics", "kinematic"])
def test_collisions_are_reported(model):
    def towards(start, end):
        return {"path": {"waypoints_m": [start, end]}}

    uavs = [towards([-2, 0, 5], [2, 0, 5]), towards([2, 0, 5], [-2, 0, 5]), towards([0, 5, 5], [0, 9, 5])]
    wall = {"shape": "box", "position_m": [0, 8, 5], "size_m": [4, 0.2, 4]}
    log = logged(
        pair(
            duration_s=2.4,
            swarm__uavs=uavs,
            flight__model=model,
            world__obstacles=[wall],
            signals__dictionary={"distance": 1},
        )
    )
    collisions = log.table("collisions")
    assert collisions[["uav", "other", "obstacle"]].tolist() == [(0, 1, -1), (2, -1, 0)]
    # 1.83 m and 2.73 m at 2 m/s, after the 0.75 s lost in starting.
    assert collisions["time_s"] == pytest.approx([1.66, 2.11], abs=0.08)
    assert log.result.collisions == 2
    said = r"UAV 0 hit UAV 1 at 1\.\d+ s, at \(.+\) m; UAV 2 hit obstacle 0 at 2\.\d+ s, at \(.+, 7\.9, .+\) m\."
    assert re.fullmatch(said, collisions_text(log.result))


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("forest", {"duration_s": 10}),
        ("crossing", {"duration_s": 10}),
        ("scaling", {"swarm.size": 40, "duration_s": 0.3}),
    ],
)
def test_tuned_occlusion_agrees_with_casting_every_ray(name, changes):
    blueprint = prepare(swarmtwin.load_scenario(name, changes))
    lines = blocked = differing = 0
    with Simulation(blueprint, []) as simulation:
        scene = simulation.scene
        plain = Occlusion(scene.flight, blueprint.bodies, blueprint.obstacles, scene.sight.reach_m, plain=True)
        for time_s in np.arange(0.02, changes["duration_s"], 0.05):
            simulation.advance(time_s)
            for observer in range(len(blueprint.ids)):
                neighbours = scene.look(observer, time_s - 5e-4, time_s)
                for tuned in map(scene.sight.view.lines_of, range(3)):
                    cast = tuned.copy()
                    plain.mark(observer, neighbours, cast, np.array([len(cast)]))
                    lines, blocked = lines + len(cast), blocked + cast["blocked"].sum()
                    differing += (cast["blocked"] != tuned["blocked"]).sum()
    assert blocked > 20
    assert differing <= 0.001 * lines


def test_neighbour_lists_miss_nobody_as_the_swarm_mixes():
    rng = np.random.default_rng(0)
    poses = np.zeros(80, POSE)
    poses["position"], steps = rng.uniform(0, 40, (80, 3)), rng.normal(0, 0.05, (80, 3))
    neighbours = NeighbourLists(poses, 10)
    for _ in range(60):
        poses["position"] += steps
        neighbours.follow(poses)
        for uav, distances in enumerate(squareform(pdist(poses["position"]))):
            assert set(np.flatnonzero(distances <= 10)) - {uav} <= set(neighbours.of[uav])
    assert max(map(len, neighbours.of)) < 30


def test_clock_jitter_is_laplace_and_correlated():
    clock = Clock(ClockSettings(), 60, 1, 0, "main")
    noise = (np.fromiter(islice(clock.periods(), 60_000), float) - clock.period_s) * 1e6
    assert noise.std() == pytest.approx(7, rel=0.03)
    assert stats.kstest(noise[::10], stats.laplace(scale=7 / np.sqrt(2)).cdf).pvalue > 0.01
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(0.5, abs=0.03)


def test_clock_periods_spread_and_power_on_at_random():
    clocks = [Clock(ClockSettings(period_spread=1e-3), 60, 1, uav, "main") for uav in range(1000)]
    assert np.std([60 * clock.period_s for clock in clocks]) == pytest.approx(1e-3, rel=0.07)
    assert stats.kstest([clock.power_on_s / clock.period_s for clock in clocks], "uniform").pvalue > 0.01
