import pytest
from scenes import logged

import swarmtwin
from swarmtwin.physical.world import flight

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def test_sparing_pybullet_the_steps_in_which_nothing_can_touch_changes_nothing(monkeypatch):
    """UAVs 0 and 1 meet head on, UAV 2 flies into a pole, and UAV 3 into the ground. Every ray is cast."""
    ways = [[0, 0, 5], [6, 0, 5]], [[6, 0.1, 5], [0, 0.1, 5]], [[0, 4, 5], [6, 4, 5]], [[0, -4, 2], [3, -4, -1]]
    pole = {"shape": "cylinder", "radius_m": 0.2, "height_m": 12, "position_m": [3, 4, 6]}
    values = {"swarm": {"uavs": [{"path": {"waypoints_m": way}} for way in ways]}, "duration_s": 4}
    scenario = swarmtwin.build_scenario(values | {"world": {"obstacles": [pole], "occlusion": "plain"}})
    quick = logged(scenario)
    monkeypatch.setattr(flight, "all_clear", lambda *_: False)
    plain = logged(scenario, "plain.h5")
    assert set(plain.table("collisions")[["uav", "other", "obstacle"]].tolist()) == {
        (0, 1, -1),
        (2, -1, 0),
        (3, -1, -1),
    }
    for name in ("collisions", "poses", "links"):
        assert quick.table(name).tobytes() == plain.table(name).tobytes(), name
