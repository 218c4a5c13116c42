import re
from dataclasses import replace

import pytest
from scenes import located_pair, pair, small

import swarmtwin
from swarmtwin.scoring.alerts import Alerts

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"faults": [{"kind": "camera_off"}]}, "only 0% of the time.*mostly as no_frame"),
        ({"faults": [{"kind": "led_off", "start_s": 0.55}]}, "only 25% of the time.*mostly as led_off"),
        ({"distance_m": 40}, "no other UAV has in range"),
        ({"faults": [{"kind": "led_off", "start_s": 1.3}]}, "^$"),
    ],
)
def test_a_swarm_that_is_mostly_not_connected_is_told_why(changes, words):
    assert re.search(words, " ".join(swarmtwin.run(pair(**changes)).warnings))


@pytest.mark.parametrize(
    ("coverage", "ghosts", "words"), [(0.84, 0, "84.0% .* report"), (0.5, 0.4, "40.0% point away"), (0.86, 0, "^$")]
)
def test_estimates_that_are_too_sure_get_a_warning(coverage, ghosts, words):
    scenario = located_pair([0, 4, 5], 30, duration_s=1)
    result = swarmtwin.run(scenario)
    result = replace(result, estimation=replace(result.estimation, coverage=coverage, ghosts=ghosts))
    assert re.search(words, " ".join(Alerts(scenario.settings).about(result)))


def test_a_crash_in_still_air_is_blamed_on_what_was_hit():
    wall = {"shape": "box", "position_m": [2, 5, 5], "size_m": [0.2, 4, 20]}
    path = {"waypoints_m": [[0, 0], [20, 0]]}
    result = swarmtwin.run(pair(duration_s=4, flight__model="physics", swarm__path=path, world__obstacles=[wall]))
    assert re.search(
        r"UAV 1 was .* It hit obstacle 0 at 1\.\d s\. Move the path or the obstacle\.$", result.warnings[0]
    )


AWAY = {"waypoints_m": [[0, 0], [40, 0]], "speed_mps": 4, "acceleration_mps2": 8}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"faults": [{"kind": "led_off", "uav": 0}]}, "^UAV 1 hardly ever had a chain.*mostly as led_off"),
        ({"faults": [{"kind": "camera_off", "uav": 2}]}, "^UAV 2 hardly ever had a chain.*mostly as no_frame"),
        ({"faults": [{"kind": "camera_off", "uav": 0}]}, "^$"),
        ({"faults": [{"kind": "power_loss", "uav": 2, "start_s": 0.1}]}, "of the time. UAV 2 lost power at 0.1 s"),
        # The leader is 4 (t - 0.4) m ahead, whose RMS over 2 s is 3.3 m.
        ({"swarm.path": AWAY, "control.max_speed_mps": 0.01}, r"^The followers were 3\.\d m from their places"),
    ],
)
def test_followers_that_do_not_follow_are_warned_of_though_the_swarm_is_connected(changes, words):
    scenario = small(**{"duration_s": 2, "flight.model": "kinematic", "swarm.path": None} | changes)
    assert re.search(words, " ".join(swarmtwin.run(scenario).warnings))


def test_a_log_says_that_a_follower_was_never_commanded():
    with swarmtwin.SteppedRun(small(duration_s=2), "run.h5") as run:
        while not run.done:
            run.step({1: ((0, 0, 0), 0)})
    assert swarmtwin.open_log("run.h5").result.warnings == ["UAV 2 flew no command at all, and only hovered."]
