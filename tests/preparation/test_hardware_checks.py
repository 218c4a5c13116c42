"""Warnings before a run that would see nothing."""

from pathlib import Path

import pytest
from scenes import logged, pair, urdf

import swarmtwin
from swarmtwin.foundations.places import shipped_scenarios


def box(size):
    Path("q.urdf").write_text(urdf(f'<geometry><box size="{size}"/></geometry>'))
    return pair(airframe__urdf="q.urdf")


@pytest.mark.parametrize(("exposure_us", "words"), [(1500, "level 75, above receiver.threshold"), (16_000, "contrast")])
def test_a_bright_sky_is_warned_of(exposure_us, words):
    (warning,) = swarmtwin.check(pair(world__light="daylight", camera__exposure_us=exposure_us))
    assert words in warning


def test_a_collision_shape_around_the_leds_or_cameras_is_warned_of():
    assert "4 of 4 markers" in swarmtwin.check(box("0.6 0.6 0.2"))[0]
    assert "encloses the camera back." in swarmtwin.check(box("0.25 0.25 0.06"))[0]
    assert swarmtwin.check(box("0.1 0.1 0.06")) == []


def test_cameras_that_share_a_view_are_warned_of_and_one_can_be_added():
    up = {"name": "up", "pitch_deg": -90}
    (warning,) = swarmtwin.check(pair(camera__mounts=[{"name": "left"}, {"name": "right"}, up]))
    assert "points left and right the same way" in warning
    above = pair(duration_s=0.5, swarm__uavs__1__position_m=[2, 0, 10], camera__extra_mounts=[up])
    assert swarmtwin.check(above) == []
    result = logged(above).result
    assert result.camera_frames == 2 * 4 * 30
    assert result.link(0, 1).identified


@pytest.mark.parametrize("name", shipped_scenarios())
def test_no_shipped_scenario_earns_a_warning(name):
    assert swarmtwin.check(swarmtwin.load_scenario(name)) == []


def test_extra_mounts_count_towards_the_limit_of_cameras():
    extra = [{"name": f"c{number}"} for number in range(30)]
    with pytest.raises(swarmtwin.InputError, match="makes 33 cameras"):
        swarmtwin.check(swarmtwin.build_scenario({"camera": {"extra_mounts": extra}}))
