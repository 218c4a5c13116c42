"""The summary, the player and `explain` name the same UAVs, and count the same splits."""

import numpy as np
import pytest
from scenes import logged

import swarmtwin
from swarmtwin.report.page.player_data import player_data
from swarmtwin.report.prose import incidents
from swarmtwin.scoring.groups import groups_of, sides_of, splits_begun

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def test_a_chain_of_short_distances_makes_one_group():
    labels = groups_of(np.array([[0, 0, 0], [30, 0, 0], [8, 0, 0], [4, 0, 0], [34, 0, 0]]), 5)
    assert labels[0] == labels[2] == labels[3] != labels[1] == labels[4]


def test_a_split_lasts_until_the_swarm_is_whole_again():
    assert splits_begun(np.array([2, 3, 1, 3, 2, 3]), 2).tolist() == [False, False, False, True, False, False]


def test_the_group_that_comes_away_is_named_and_not_an_earlier_stray():
    before, after = np.array([5, 5, 5, 5, 5, 5, 6]), np.array([5, 2, 2, 5, 5, 5, 6])
    assert sides_of(before, after, stray=6) == ([1, 2], [0, 3, 4, 5])


def test_everything_names_those_who_left():
    """UAV 5 leaves first. While it is away, UAVs 1 and 2 leave together."""
    speeds = {5: 8, 1: -4, 2: -4}
    uavs = [{"position_m": [2 * uav, 0, 5]} for uav in range(6)]
    for uav, speed in speeds.items():
        uavs[uav]["path"] = {"waypoints_m": [[0, 0, 0], [0, 9 * speed, 0]], "speed_mps": abs(speed)}
        uavs[uav]["path"]["acceleration_mps2"] = 2 * abs(speed)
    values = {"swarm": {"uavs": uavs}, "flight": {"model": "kinematic"}, "scoring": {"range_m": 7}, "duration_s": 3}
    live = swarmtwin.run(swarmtwin.build_scenario(values), "live.h5")
    log = swarmtwin.open_log("live.h5")
    assert live.flight.first_split == log.result.flight.first_split
    assert (live.flight.splits, live.flight.first_split["uavs"]) == (1, [5])
    (mark,) = player_data(log)["incidents"]
    assert "UAVs 1 and 2 were cut off from UAVs 0, 3 and 4" in mark["text"]

    uavs[5].pop("path")
    result = logged(swarmtwin.build_scenario(values)).result
    assert "UAVs 1 and 2 were cut off at" in " ".join(incidents(result))
