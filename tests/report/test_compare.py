"""Runs side by side."""

import shlex
from pathlib import Path

import pytest
from scenes import logged, pair, small

import swarmtwin
from swarmtwin.report.comparison.keys import sweep_command
from swarmtwin.study.plan import parse_axis, plan_study

pytestmark = pytest.mark.filterwarnings("ignore::swarmtwin.InputWarning")


def test_a_comparison_has_the_keys_the_figures_and_the_link_that_changed(command):
    bright = logged(pair(duration_s=1), "bright.h5")
    logged(pair(duration_s=1, name="other", swarm__uavs__1__leds={"power_mw": 10}), "dim.h5")
    found = command("compare bright.h5 dim.h5 --json").json
    assert list(found["keys"]) == ["swarm.uavs.1.leds"]
    assert found["figures"]["success"][0] == bright.result.success
    assert found["links"] == [{"observer": 0, "target": 1, "success": [bright.result.link(0, 1).success, 0]}]

    shown = command("compare bright.h5 dim.h5 --out both.html").out
    for text in (shown, Path("both.html").read_text()):
        assert "One seed proves little" in text
        assert "0.0% (too_dim)" in text
        assert "swarmtwin sweep bright.h5 --vary" in text
    assert "--force" in command("compare bright.h5 dim.h5 --out both.html").refusal

    swept = command("", *shlex.split(found["sweep"])[1:], "--seeds", 1, "--workers", 1, "--json").json
    assert [run["success"] for run in swept["runs"]] == found["figures"]["success"]


def test_files_of_one_name_are_told_apart_by_their_contents(command):
    for name, rows in (("a", "0,0,1,0,1,1,1\n0,0,1,1,0,1,1\n"), ("b", "0,0,1,1,0,1,1\n0,0,1,0,1,1,1\n")):
        Path("codes.txt").write_text(rows)
        logged(pair(duration_s=0.1, signals__dictionary={"file": "codes.txt"}), f"{name}.h5")
    assert list(command("compare a.h5 b.h5 --json").json["keys"]) == ["contents of codes.txt"]
    assert "two or more different logs" in command("compare a.h5").refusal
    assert "two or more different logs" in command("compare a.h5 a.h5").refusal
    assert "End it in .html" in command("compare a.h5 b.h5 --out b.h5 --force").refusal


@pytest.mark.parametrize(
    ("changes", "varied"),
    [
        ([{}, {"camera.exposure_us": 250}], ["camera.exposure_us=500,250"]),
        ([{"receiver.preset": "uvdar"}, {}], ["receiver={preset: uvdar},{}"]),
        ([{}, {"receiver": {"preset": "uvdar", "tracker": "polynomial"}}], None),
        ([{}, {"flight.limits": "mrs_slow"}, {"clock.led_hz": 61, "clock.jitter_us": 0}], None),
        ([{}, {"faults": [{"kind": "led_off", "uav": 1}]}], ["faults=[],[{kind: led_off, uav: 1}]"]),
        ([{}, {"signals.dictionary": {"sequences": ["0010111", "0011011"]}}], None),
        ([{}, {"swarm": {"uavs": [{"position_m": [0, 0, 5]}, {"position_m": [4, 0, 5]}]}}], None),
        ([{}, {"control.options": {"gain": 2}}], None),
        ([{}, {"airframe.arm_m": 0.15}], ["airframe.arm_m=null,0.15"]),
        ([{"airframe.arms": 6}, {"camera.mounts": [{"name": "one"}]}], None),
        ([{}, {"control.options_for": {"flock": {"gain": 2}}}], ["control.options_for={},{flock: {gain: 2}}"]),
    ],
)
def test_the_sweep_that_is_offered_visits_each_scenario(changes, varied):
    settings = [swarmtwin.build_scenario({}).changed(each).settings for each in changes]
    words = shlex.split(sweep_command(Path("a b.h5"), settings))
    assert words[:3] == ["swarmtwin", "sweep", "a b.h5"]
    assert varied in (None, words[4:-2:2])
    study = plan_study(swarmtwin.build_scenario(settings[0].spelled_out()), dict(map(parse_axis, words[4:-2:2])))
    visited = [each.settings.spelled_out() | {"sweep": None} for each in study.scenarios]
    assert [each.spelled_out() | {"sweep": None} in visited for each in settings] == [True] * len(settings)


def test_runs_that_were_stepped_get_no_sweep_and_one_without_a_step_still_has_a_report(command):
    for name in "ab":
        swarmtwin.SteppedRun(small(), f"{name}.h5").close()
    assert command("compare a.h5 b.h5 --json").json["sweep"] == ""
    assert command("report a.h5").status == 0
    assert "has no camera frame" in command("explain a.h5").refusal
    assert "has no split" in command("explain a.h5 --split").refusal
