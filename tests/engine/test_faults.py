import pytest
from scenes import causes_between, logged, pair

import swarmtwin


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"kind": "led_off", "uav": 1}, "led_off"),
        ({"kind": "camera_off", "uav": 0, "camera": "Left"}, "no_frame"),
        ({"kind": "frame_drop", "uav": 0}, "no_frame"),
    ],
)
def test_a_fault_comes_and_goes(fault, cause):
    log = logged(pair(duration_s=3, faults=[fault | {"start_s": 1, "end_s": 2}]))
    assert causes_between(log, 0.3, 0.98) == causes_between(log, 2.3, 3) == {"identified"}
    assert causes_between(log, 1.1, 1.98) == {cause}
    assert causes_between(log, 0.3, 3, link=(1, 0)) == {"identified"}


def test_one_failed_led_leaves_the_others():
    log = logged(pair(faults=[{"kind": "led_off", "uav": 1, "marker": 2}]))
    assert causes_between(log, 0.3, 2) == {"identified"}
    assert set(log.table("tracks")[log.table("tracks")["observer"] == 0]["marker"]) == {1, 3}


def test_dropped_frames_skip_bits():
    result = swarmtwin.run(pair(duration_s=20, faults=[{"kind": "frame_drop", "uav": 0, "probability": 0.05}]))
    assert 7200 - result.camera_frames == pytest.approx(0.05 * 3600, abs=45)
    assert result.link(0, 1).causes["no_frame"] > 100
    assert "clock_slip" not in result.causes


def test_a_uav_that_powers_on_late_neither_shines_nor_sees_before():
    log = logged(pair(faults=[{"kind": "late_power_on", "uav": 1, "start_s": 1}]))
    assert causes_between(log, 0.02, 1) == {"led_off"}
    assert causes_between(log, 1.3, 2) == {"identified"}
    assert log.result.link(1, 0).frames == 60
