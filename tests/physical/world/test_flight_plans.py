import numpy as np
import pytest
from scenes import pair
from scipy.spatial.distance import pdist, squareform
from scipy.spatial.transform import Rotation

import swarmtwin
from swarmtwin.preparation.checks import prepare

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
