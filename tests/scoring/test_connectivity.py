import numpy as np
from scenes import pair

import swarmtwin
from swarmtwin.scoring.judge import SPAN
from swarmtwin.study.task import is_connected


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
