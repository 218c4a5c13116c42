import re
from pathlib import Path

import pytest
from scenes import pair

import swarmtwin


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"distance_m": 20}, "no UAV in range of any other"),
        ({"swarm__uavs__0__ids": [0]}, "has ID 0, as UAV 0 does"),
        ({"clock__led_hz": 70}, "slip about every 6.0 frames, but a sequence lasts 7"),
        ({"receiver__max_dark_frames": 1}, "a dark run of 2 frames"),
        ({"signals__dictionary__distance": 2}, "has no effect on a given dictionary"),
        ({"faults": [{"kind": "led_off", "start_s": 0.1}]}, "faults.0.start_s is 0.1, but the run ends at 0.1 s"),
        ({"faults": [{"kind": "late_power_on", "start_s": 5}]}, "never start"),
        ({"camera__fov_deg": 185, "camera__resolution_px": [400, 300]}, "see 231° from one to the other"),  # 185 · 5/4
    ],
)
def test_check_and_run_warn_about_the_surely_unmeant(command, changes, words):
    Path("s.yaml").write_text(pair(duration_s=0.1, **changes).to_yaml())
    for line in ("check s.yaml --json", "run s.yaml --json"):
        ran = command(line)
        assert ran.json
        assert re.search(rf"warning: s.yaml:\d+: .*{words}", ran.err)


@pytest.mark.parametrize(("arm_m", "per_uav", "merge"), [(0.04, 4, True), (0.12, 4, False), (0.04, 1, False)])
def test_markers_with_different_ids_that_are_a_few_pixels_apart_are_said_to_merge(arm_m, per_uav, merge):
    """A pixel spans 170°/752, or 15.8 mm at 4 m. Arms of 40 mm put neighbouring markers 56.6 mm apart."""
    values = {"airframe": {"arm_m": arm_m}, "signals": {"per_uav": per_uav}, "camera": {"fov_deg": 170}}
    warnings = swarmtwin.check(swarmtwin.build_scenario(values | {"swarm": {"size": 2}}))
    assert ["3.6 pixels" in each and "merge" in each for each in warnings] == [True] * merge


@pytest.mark.parametrize(("acceleration_mps2", "warns"), [(2, True), (8, False)])
def test_a_path_whose_rounded_corner_skips_a_waypoint_is_named(acceleration_mps2, warns):
    path = {"waypoints_m": [[0, 0], [6, 0], [0, 0]], "speed_mps": 5, "acceleration_mps2": acceleration_mps2}
    warnings = swarmtwin.check(swarmtwin.build_scenario({"swarm": {"size": 2, "path": path}}))
    assert ["misses its point 1 by 6.0 m" in each for each in warnings] == [True] * warns


def test_four_columns_that_start_with_a_clock_are_doubted(tmp_path):
    (tmp_path / "path.txt").write_text("".join(f"{row / 10} {row / 20} 3 2.5\n" for row in range(30)))
    scenario = swarmtwin.build_scenario({"swarm": {"size": 2, "path": {"file": "path.txt"}}}, tmp_path)
    assert "rises like a time" in swarmtwin.check(scenario)[0]
    assert swarmtwin.check(scenario.changed({"swarm.path.format": "mrs"})) == []
