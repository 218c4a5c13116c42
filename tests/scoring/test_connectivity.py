import numpy as np
from scenes import pair

import swarmtwin
from swarmtwin.preparation.checks import prepare
from swarmtwin.running import execute
from swarmtwin.scoring.judge import SPAN
from swarmtwin.study.task import Connectivity, is_connected


def test_a_swarm_is_connected_by_links_in_either_direction():
    links = np.zeros(2, SPAN)
    links["observer"], links["target"] = [2, 1], [1, 0]
    assert is_connected(links, 3)
    assert not is_connected(links[:1], 3)


def test_a_last_batch_without_frames_is_no_split():
    result = swarmtwin.sweep(pair(), "d", {"duration_s": [2, 2.001, 2.009]}, seeds=1, workers=1)
    assert [point["connected"] for point in result.points] == [1, 1, 1]


def test_a_wall_disconnects_the_swarm():
    wall = {"shape": "box", "position_m": [0, 2.5, 5], "size_m": [4, 0.2, 4]}
    result = swarmtwin.sweep(pair(duration_s=1), "d", {"world.obstacles": [[], [wall]]}, seeds=1, workers=1)
    assert [(point["connected"], point["all_identified"]) for point in result.points] == [(1, 1), (0, None)]


def test_a_run_is_connected_for_the_quarter_seconds_in_which_its_leds_shine():
    """The pair is dark at 1.25, 1.5, 1.75 and 2 s: four of the six moments after the warm-up."""
    scenario = pair(faults=[{"kind": "led_off", "start_s": 1.01}], scoring__warm_up_s=0.5)
    assert swarmtwin.run(scenario, "run.h5").connected == swarmtwin.open_log("run.h5").result.connected == 2 / 6


def test_connected_is_the_same_from_a_log_as_when_watched_batch_by_batch(monkeypatch):
    monkeypatch.setattr("swarmtwin.running._LONG_BATCH_S", 0.25)
    faults = [{"kind": "frame_drop", "probability": 0.15}, {"kind": "late_power_on", "uav": 2, "start_s": 0.6}]
    watcher = Connectivity(0)
    blueprint = prepare(swarmtwin.build_scenario({"swarm": {"size": 3}, "duration_s": 6.1, "faults": faults}))
    result = execute(blueprint, "run.h5", watch=watcher.watch)
    assert 0.1 < watcher.share < 0.9
    assert result.connected == swarmtwin.open_log("run.h5").result.connected == watcher.share
