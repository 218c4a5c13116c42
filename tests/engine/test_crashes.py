import h5py
import numpy as np
import pytest
from scenes import causes_between, logged, pair, small

import swarmtwin
from swarmtwin.log.format import DESCRIPTIONS
from swarmtwin.preparation.checks import prepare
from swarmtwin.running import replay_of

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")
DIP = {"waypoints_m": [[0, 5, 1.5], [0, 5, -1], [0, 5, 4]], "acceleration_mps2": 8}


def places(log, uav=1):
    poses = log.table("poses")
    return poses["time_s"][poses["uav"] == uav], poses["position_m"][poses["uav"] == uav]


@pytest.mark.parametrize("model", ["physics", "kinematic"])
def test_a_uav_without_power_goes_dark_and_blind_and_falls_freely(model):
    fault = {"kind": "power_loss", "uav": 1, "start_s": 0.5}
    log = logged(pair(faults=[fault], flight__model=model, airframe__drag_per_m=0, duration_s=2.5))
    time_s, position = places(log)
    falling = time_s < 1.4
    assert position[falling, 2] == pytest.approx(5 - 9.81 / 2 * (time_s[falling] - 0.5).clip(0) ** 2, abs=0.1)
    assert position[-1, 2] < 0.3
    assert places(log, 0)[1][-1] == pytest.approx([0, 0, 5], abs=0.01)
    assert (causes_between(log, 0.7, 0.9), causes_between(log, 0.7, 0.9, (1, 0))) == ({"led_off"}, {"no_frame"})
    assert "It lost power at 0.5 s, by faults.0." in log.result.warnings[0]


def test_a_kinematic_uav_keeps_its_speed_as_it_falls():
    path = {"waypoints_m": [[0, 0], [20, 0]], "acceleration_mps2": 1000}
    fault = {"kind": "power_loss", "start_s": 0.5}
    time_s, position = places(logged(pair(faults=[fault], swarm__path=path, airframe__drag_per_m=0, duration_s=1.2)))
    assert position[:, 0] == pytest.approx(2 * time_s, abs=0.01)


@pytest.mark.parametrize("outcome", ["bounce", "fall"])
def test_only_with_fall_does_a_collision_bring_both_down_in_the_dark(outcome):
    rammer = {"path": {"waypoints_m": [[-1.5, 4, 2], [-0.2, 4, 2]]}}
    uavs = [{"position_m": [0, 0, 2]}, {"position_m": [0, 4, 2]}, rammer]
    values = {"duration_s": 3, "swarm": {"uavs": uavs}, "flight": {"on_collision": outcome}}
    log = logged(swarmtwin.build_scenario(values))
    for uav in (1, 2):
        assert (places(log, uav)[1][-1, 2] < 0.4) == (outcome == "fall")
        assert ("led_off" in causes_between(log, 1, 3, (0, uav))) == (outcome == "fall")


def test_a_uav_flown_into_the_ground_stays_there_and_the_warning_blames_no_wind():
    log = logged(pair(duration_s=4.5, flight__model="physics", swarm__uavs__1={"ids": [0], "path": DIP}))
    assert places(log)[1][-1, 2] < 0.3
    assert "It hit the ground" in log.result.warnings[0]
    assert "wind" not in log.result.warnings[0]


def test_a_uav_that_starts_on_the_ground_takes_off():
    uav = {"ids": [0], "path": {"waypoints_m": [[0, 5, 0.2], [0, 5, 2]]}}
    log = logged(pair(duration_s=3, flight={"on_collision": "fall"}, swarm__uavs__1=uav))
    assert log.result.collisions == 1
    assert places(log)[1][-1, 2] == pytest.approx(2, abs=0.1)


def test_a_log_from_before_crashes_replays_with_motors_that_the_ground_does_not_stop():
    assert replay_of(logged(pair(duration_s=0.1))).ground_stops_motors
    with h5py.File("run.h5", "r+") as file:
        file["scenario"][()] = file["scenario"][()].replace(b"on_collision: bounce", b"")
    assert not replay_of(swarmtwin.open_log("run.h5")).ground_stops_motors


@pytest.mark.filterwarnings("error:.*the replay differs")
def test_crashes_are_the_same_on_any_number_of_workers_and_in_a_replay():
    changes = {"duration_s": 1.5, "swarm.formation.altitude_m": 1.5, "flight.on_collision": "fall"}
    changes["control.start_offset_m"] = 0
    scenario = small(faults=[{"kind": "power_loss", "uav": 1, "start_s": 0.5}], **changes)
    place = prepare(scenario).shape.stages_m[0, 2] + [0, 0, 0.1]
    scenario = scenario.changed(
        {"world.obstacles": [{"shape": "sphere", "radius_m": 0.1, "position_m": place.tolist()}]}
    )
    log, shared = logged(scenario), logged(scenario, "shared.h5", workers=2)
    assert np.max([places(log, uav)[1][-1, 2] for uav in (1, 2)]) < 0.5
    for name in DESCRIPTIONS:
        assert log.table(name).tobytes() == shared.table(name).tobytes(), name
    assert not list(swarmtwin.frames(log, 1, start_s=1.45))
    assert list(swarmtwin.frames(log, 2, start_s=1.45))
