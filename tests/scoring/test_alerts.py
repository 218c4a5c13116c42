import re
from dataclasses import replace

import pytest
from scenes import located_pair, pair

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
