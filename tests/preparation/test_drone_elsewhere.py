"""A drone from a few keys, in the parts that build a rig or merge scenarios by themselves."""

import pytest
from scenes import PROJECT, pair

import swarmtwin
from swarmtwin.probes.coverage import coverage_of


def test_the_coverage_is_that_of_the_drone_s_own_arms():
    """The same shape covers the same at any size, and more arms hide more."""
    maps = [coverage_of(pair(airframe={"arms": arms, "arm_m": m}), 0) for arms, m in ((4, 0.2), (4, 0.8), (12, 0.2))]
    small, large, crowded = (each.share(each.seeing) for each in maps)
    assert small == pytest.approx(large, abs=0.01)
    assert crowded < small


def test_a_urdf_and_a_calibration_replace_the_keys_of_the_drone_that_is_extended():
    files = {"airframe": {"urdf": "x500.urdf"}, "camera": {"calibration": "lens.txt"}}
    settings = swarmtwin.build_scenario({"extends": "small_drone"} | files, PROJECT / "assets").settings
    assert (settings.airframe.arm_m, settings.camera.fov_deg) == (None, None)
