import sys
from pathlib import Path

import numpy as np
import pytest
from scenes import PROJECT, pair

import swarmtwin

EXAMPLE = PROJECT / "examples/my_tracker.py"


class AlwaysOne:
    def classify(self, streams):
        return [1] * len(streams)


class Brightest:
    def detect(self, image):
        assert np.median(image) == 3  # a full image
        return [np.unravel_index(image.argmax(), image.shape)] if image.max() > 50 else []


def test_a_classifier_is_passed_to_the_api_and_scored_against_the_truth():
    result = swarmtwin.run(pair(receiver__classifier="AlwaysOne"), plugins=[AlwaysOne])
    assert result.link(0, 1).identified == 0
    assert result.link(1, 0).success > 0.95
    assert 0.3 < result.wrong_id < 0.7


def test_a_detector_gets_full_images():
    one_led = {"layout": [{"position_m": [-0.2, -0.2, 0], "yaw_deg": -135}]}
    result = swarmtwin.run(
        pair(duration_s=0.5, receiver__detector="brightest", swarm__uavs__1__leds=one_led), plugins=[Brightest]
    )
    assert result.link(0, 1).identified >= 20


def test_the_example_tracker_works_from_a_file_also_on_workers(command):
    line = "run indoor_pair --set duration_s=2 --set receiver.tracker=waiting --json --plugin"
    alone, shared = command(line, EXAMPLE).json, command(line, EXAMPLE, "--workers", 2).json
    assert alone["success"] > 0.8
    assert alone["links"] == shared["links"]


def test_an_entry_point_is_found_by_name(tmp_path, monkeypatch):
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    (tmp_path / "mine-1.dist-info/entry_points.txt").write_text(
        "[swarmtwin.classifiers]\none = test_plugins:AlwaysOne\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert swarmtwin.run(pair(duration_s=0.3, receiver__classifier="one")).wrong_id > 0


@pytest.mark.parametrize("name", ["evil", "evil.py", "evil:Evil", "evil.Evil"])
def test_a_scenario_alone_never_makes_code_run(command, name):
    Path("evil.py").write_text("open('ran', 'w')\nclass Evil:\n    def update(self, t, s): pass\n")
    Path("s.yaml").write_text(f"receiver:\n  tracker: '{name}'\n")
    assert "s.yaml:2" in command("run s.yaml").refusal
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            "class Mine:\n    def classify(self, streams):\n        return 1 / 0\n",
            "mine.py:3: the plug-in mine failed with ZeroDivisionError",
        ),
        (
            "class Mine:\n    def classify(self, streams):\n        return [99] * len(streams)\n",
            "a row of the dictionary",
        ),
        ("class Mine(:\n", "SyntaxError"),
        ("x = 1\n", "defines no stage"),
    ],
)
def test_a_faulty_plug_in_gets_a_message(command, source, expected):
    Path("mine.py").write_text(source)
    assert expected in command("run indoor_pair --plugin mine.py --set receiver.classifier=mine --out r.h5").refusal
    assert not list(Path().glob("r.h5*"))


def test_a_plug_in_keeps_a_name_that_a_built_in_stage_took_later():
    old = type("Exact", (AlwaysOne,), {"name": "exact"})
    scenario = pair(receiver__classifier="exact")
    assert swarmtwin.run(scenario, plugins=[old]).link(0, 1).success == 0
    assert swarmtwin.run(scenario).link(0, 1).success > 0.9


def test_a_plugin_imports_the_module_beside_it(command, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("lab").mkdir()
    Path("lab/beside_it.py").write_text("CLIMB = (0, 0, 0.25), 0")
    Path("lab/up.py").write_text(
        "from beside_it import CLIMB\nclass Up:\n    def command(self, *_):\n        return CLIMB"
    )
    command(
        "run hold11 --set swarm.size=2 --set duration_s=0.2 --set control.behaviour=up --plugin lab/up.py --out r.h5"
    )
    assert swarmtwin.open_log("r.h5").table("commands")["velocity_mps"][-1, 2] == 0.25
