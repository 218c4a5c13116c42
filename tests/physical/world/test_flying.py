import re

import numpy as np
import pytest
from scenes import logged, pair
from scipy.spatial.transform import Rotation

from swarmtwin.physical.world.wind import wind_at, wind_field
from swarmtwin.report.prose import collisions_text
from swarmtwin.scenario.surroundings import Wind

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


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
