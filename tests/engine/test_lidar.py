"""What a lidar measures, against geometry."""

import math
from pathlib import Path

import numpy as np
import pytest
from scenes import logged

import swarmtwin
from swarmtwin.engine.simulation import Simulation
from swarmtwin.preparation.checks import prepare

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")

TRUNK = {"shape": "cylinder", "radius_m": 0.5, "height_m": 10, "position_m": [0, 6, 5]}


def alone(heading_deg=0, obstacles=(TRUNK,), **changes):
    values = {
        "duration_s": 0.5,
        "swarm": {"uavs": [{"position_m": [0, 0, 3], "heading_deg": heading_deg}]},
        "control": {"leaders": [], "sensing": "truth"},
        "estimation": {"errors": {"attitude_deg": 0, "velocity_mps": 0}},
        "lidar": {"noise_m": 0},
        "world": {"obstacles": list(obstacles)},
    }
    return swarmtwin.build_scenario(values).changed({name.replace("__", "."): value for name, value in changes.items()})


def scan_of(scenario, command=((0, 0, 0), 0)):
    with swarmtwin.SteppedRun(scenario) as run:
        while not run.done:
            run.step({0: command})
        return run.setups[0].vehicle.scan(), run.positions_m[0]


@pytest.mark.parametrize("heading_deg", [0, 130])
def test_a_trunk_is_hit_on_its_near_side_by_the_rays_that_its_width_spans(heading_deg):
    hits, _ = scan_of(alone(heading_deg))
    bearing = math.radians(90 - heading_deg)
    centre = 6 * np.array([math.cos(bearing), math.sin(bearing), 0])
    assert len(hits) == 2 * int(math.degrees(math.asin(0.5 / 6))) + 1
    assert np.linalg.norm(hits - centre, axis=1) == pytest.approx(0.5, abs=0.02)
    assert np.linalg.norm(hits, axis=1).min() == pytest.approx(5.5, abs=0.02)


def test_nothing_beyond_the_range_is_hit():
    assert scan_of(alone(lidar__range_m=5.4))[0].shape == (0, 3)


def test_a_tilted_scan_meets_the_ground_ahead_and_only_there():
    hits, (_, _, height_m) = scan_of(alone(obstacles=[], duration_s=1, lidar__rate_hz=40), ((9, 0, 0), 0))
    assert len(hits) > 20
    assert hits[:, 2] == pytest.approx(-height_m, abs=0.05)
    assert (hits[:, 0] > 0).all()


def test_a_slow_scan_stays_on_its_trunk_while_the_uav_flies_on():
    hits, position_m = scan_of(alone(duration_s=3, lidar__rate_hz=0.5), ((1, 0, 0), 0))
    assert len(hits)
    assert np.linalg.norm((position_m + hits - TRUNK["position_m"])[:, :2], axis=1) == pytest.approx(0.5, abs=0.1)


def test_another_uav_is_hit_and_the_own_airframe_is_not():
    hits, _ = scan_of(alone(obstacles=[], swarm__uavs=[{"position_m": [x, 0, 3]} for x in (0, 3)]))
    assert len(hits)
    assert np.linalg.norm(hits - [3, 0, 0], axis=1).max() < 0.5


def test_a_mesh_is_hit_on_its_triangles_and_not_on_the_box_around_them():
    Path("wall.obj").write_text("v 2 -4 0\nv 10 4 0\nv 6 0 9\nf 1 2 3\n")
    hits, _ = scan_of(alone(obstacles=[{"shape": "mesh", "file": "wall.obj", "position_m": [0, 0, 0]}]))
    assert len(hits) > 20
    assert hits[:, 0] - hits[:, 1] == pytest.approx(6, abs=0.03)


def test_ranges_have_the_stated_noise_and_scans_the_stated_rate():
    wall = {"shape": "box", "size_m": [40, 1, 10], "position_m": [0, 2.5, 5]}
    lidar = {"noise_m": 0.05, "rate_hz": 20, "range_m": 4}
    scans = logged(alone(obstacles=[wall], lidar=lidar, duration_s=1, log__scan_rate_hz=20)).table("scans")
    x, y, _ = scans["position_m"].T
    assert len(np.unique(scans["time_s"])) == 20
    assert (np.hypot(x, y) * (1 - 2 / y)).std() == pytest.approx(0.05, rel=0.08)


def test_the_formulas_for_primitives_give_the_ranges_of_pybullets_rays():
    ranges_m = []
    for occlusion in ("tuned", "plain"):
        changes = {"seed": 3, "world.occlusion": occlusion, "world.obstacles.0.position_m": [5, 0, 7], "swarm.size": 4}
        with Simulation(prepare(swarmtwin.load_scenario("any_forest", changes)), range(4)) as simulation:
            simulation.advance(0.8)
            ranges_m.append([simulation.scene.scanner.ranges_m(uav) for uav in range(4)])
    assert np.isfinite(ranges_m[0]).sum() > 100
    assert np.isclose(*ranges_m, rtol=0, atol=0.03).mean() > 0.99  # PyBullet pads a shape, which shows where rays graze
