"""With a lidar, every behaviour keeps off obstacles. With UWB, the safety filter keeps off a UAV that it cannot see."""

import math

import numpy as np
import pytest
from neighbourhood import around, neighbour, own
from scenes import logged

import swarmtwin
from swarmtwin.onboard.behaviour.protocols import BehaviourSetup
from swarmtwin.onboard.behaviour.shape import Shape
from swarmtwin.onboard.safety.barriers import SafetyFilter
from swarmtwin.onboard.safety.obstacles import FreeSpace
from swarmtwin.onboard.vehicle import MEASURED_RANGE, Sensed

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


TRUNK = {"shape": "cylinder", "radius_m": 0.4, "height_m": 9}


class Push:
    def __init__(self, setup):
        self.velocity = setup.options["velocity"]

    def command(self, time_s, own, neighbours):
        return self.velocity, 0


def test_a_noisy_wall_is_one_face_and_a_trunk_another():
    along = np.linspace(-4, 4, 150)
    wall = np.column_stack([2 + np.random.default_rng(1).normal(0, 0.02, 150), along, 0 * along])
    trunk = np.column_stack([-3 + 0.3 * np.cos(along / 3), 0.3 * np.sin(along / 3), 0 * along])
    faces = FreeSpace(0.9).faces(np.vstack([trunk, wall]), own(), around())
    assert faces["towards"][:2] == pytest.approx(np.array([[1, 0, 0], [-1, 0, 0]]), abs=0.15)
    assert faces["distance_m"][:2] == pytest.approx([2, 2.7], abs=0.08)
    assert (faces["distance_m"][2:] > 2).all()


def test_hits_on_the_ground_and_on_a_known_neighbour_are_no_obstacles():
    hits = np.array([[8.0, 0, -5], [0, 2.7, 0], [-4, 0, 0]])
    faces = FreeSpace(0.9).faces(hits, own(height_m=5), around(neighbour(1, [0, 3, 0])))
    assert faces["distance_m"].tolist() == [4]


def towards_a_wall(**changes):
    values = {
        "duration_s": 5,
        "swarm": {"uavs": [{"position_m": [0, 0, 3], "heading_deg": 90}]},
        "control": {"behaviour": "push", "leaders": [], "sensing": "truth", "options": {"velocity": [3, -1, 0]}},
        "world": {"obstacles": [{"shape": "box", "size_m": [60, 1, 20], "position_m": [0, 6.5, 10]}]},
    }
    return logged(swarmtwin.build_scenario(values).changed(changes), plugins=[Push], force=True)


def test_a_plugin_that_knows_no_lidar_stops_at_a_wall_and_slides_along_it():
    assert towards_a_wall().result.collisions
    assert towards_a_wall(**{"lidar": True, "control.safety": False}).result.collisions
    log = towards_a_wall(lidar=True)
    east_m, north_m, _ = log.table("poses")["position_m"].T
    assert 4.5 < north_m.max() < 6 - 0.9
    assert east_m[-1] > 3.5
    assert log.result.flight.safety_active > 0.5


def test_a_uav_flies_no_faster_than_it_can_stop_within_its_lidars_range():
    log = towards_a_wall(**{"lidar.range_m": 2.5, "control.options.velocity": [9, 0, 0]})
    assert log.table("poses")["position_m"][:, 1].max() == pytest.approx(6 - 0.9, abs=0.5)
    assert not log.result.collisions


def test_a_neighbour_whose_ranges_have_stopped_raises_no_alarm():
    shape = Shape(np.array([[[0.0, 0, 5], [9, 0, 5]]]), np.zeros((0, 2)), np.zeros(2))
    setup = BehaviourSetup(0, shape, (), False, {})
    safety = SafetyFilter(setup)
    for time_s in np.arange(0, 6, 0.05):  # it nears at 2 m/s, and falls silent at 15 m
        ranges = np.array([(time_s, 1, 17 - 2 * time_s, 0.02, 0)] if time_s < 1 else [], MEASURED_RANGE)
        setup.vehicle.sensed = Sensed(ranges=ranges)
        assert safety.filtered(time_s, own(), around(), (0.0, 0.0, 0.0)) == (0, 0, 0)


@pytest.mark.parametrize("behaviour", ["formation", "flock"])
def test_a_follower_flies_round_two_close_trunks_that_stand_in_its_way(behaviour):
    values = {
        "duration_s": 8,
        "swarm": {
            "uavs": [{"position_m": [0, 0, 0]}, {"position_m": [0, -5, 0]}],
            "path": {"waypoints_m": [[0, 0, 3], [30, 0, 3]]},
        },
        "control": {"behaviour": behaviour, "sensing": "truth"},
        "world": {"obstacles": [TRUNK | {"position_m": [6, north_m, 4]} for north_m in (-4.5, -5.6)]},
    }
    assert swarmtwin.run(swarmtwin.build_scenario(values)).collisions
    log = logged(swarmtwin.build_scenario(values | {"lidar": True}))
    assert not log.result.collisions
    assert log.table("poses")["position_m"][-1, 0] > 9


def dark_pair(bearing, push_mps=0, leader_mps=0, uwb=True):
    way = np.array([math.cos(bearing), math.sin(bearing), 0])
    leader = {"path": {"waypoints_m": [[0, 0, 0], (20 * way).tolist()], "speed_mps": leader_mps}} if leader_mps else {}
    values = {
        "duration_s": 7,
        "swarm": {"uavs": [{"position_m": [0, 0, 5]} | leader, {"position_m": (6 * way + [0, 0, 5]).tolist()}]},
        "faults": [{"kind": "led_off"}],
        "uwb": uwb,
        "control": {"behaviour": "push", "safety": True, "options": {"velocity": (-push_mps * way).tolist()}},
    }
    return swarmtwin.run(swarmtwin.build_scenario(values), plugins=[Push]).flight.min_separation_m


def test_ranges_alone_stop_a_uav_that_flies_at_a_dark_one():
    assert dark_pair(2, push_mps=2.5, uwb=None) < 1
    assert dark_pair(2, push_mps=2.5) > 1.5


@pytest.mark.parametrize("bearing", [1, 3])
def test_ranges_alone_show_a_hovering_uav_which_way_to_flee(bearing):
    assert dark_pair(bearing, leader_mps=1) > 1.2
