import numpy as np
import pytest
from scenes import pair

import swarmtwin
from swarmtwin.preparation.checks import prepare
from swarmtwin.probes.reach import reach_of


def success_at(distance_m, bearing_deg, elevation_deg, **changes):
    bearing, elevation = np.radians([bearing_deg, elevation_deg])
    x, y = distance_m * np.cos(elevation) * np.array([np.cos(bearing), np.sin(bearing)])
    place = {"position_m": [x, y, 40 + distance_m * np.sin(elevation)], "ids": [0], "clock": {"phase": 0.5}}
    scoring = {"range_m": 60, "warm_up_s": 0.3}
    scenario = pair(
        duration_s=0.8, swarm__uavs__1=place, swarm__uavs__0__position_m=[0, 0, 40], scoring=scoring, **changes
    )
    return swarmtwin.run(scenario).link(0, 1).success or 0


@pytest.mark.parametrize("changes", [{}, {"leds__power_mw": 70, "receiver__preset": "uvdar"}])
def test_the_range_agrees_with_separate_runs_of_a_pair(changes):
    bearings, elevations = np.array([0.0, 60, -135]), np.array([0.0, 30])
    reach = reach_of(prepare(pair(**changes)), (0, 1), 0, directions_deg=(bearings, elevations))
    for row, column in [(0, 0), (0, 1), (0, 2), (1, 1)]:
        distances_m = np.arange(reach.range_m[row, column] + 3.1, 1, -0.5)
        farthest_m = next(
            each for each in distances_m if success_at(each, bearings[column], elevations[row], **changes) > 0.5
        )
        assert reach.range_m[row, column] == pytest.approx(farthest_m, abs=1)


def test_a_direction_without_a_camera_has_no_range():
    scenario = pair(camera__mounts=[{"name": "left", "yaw_deg": 90}])
    reach = reach_of(prepare(scenario), (0, 1), 0, directions_deg=(np.array([90.0, -90]), np.zeros(1)))
    assert reach.range_m[0, 0] > 10
    assert reach.range_m[0, 1] == 0
