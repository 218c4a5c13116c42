import json
import runpy
import sys
from pathlib import Path

import pytest
from scenes import PROJECT

import swarmtwin

EXAMPLE, TASK = PROJECT / "examples/train.py", PROJECT / "examples/regroup.yaml"


def test_the_task_of_the_example_is_sound():
    assert swarmtwin.check(swarmtwin.load_scenario(TASK)) == []


def test_the_example_trains_a_policy_that_flies_as_a_behaviour(command, monkeypatch, capfd):
    pytest.importorskip("stable_baselines3")
    pytest.importorskip("supersuit")
    monkeypatch.setattr(sys, "argv", ["train.py", "--steps", "1", "--points", "1", "--trials", "1"])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert "learned" in capfd.readouterr().out
    before, after = json.loads(Path("trained/figures.json").read_text())["curve"]
    assert before["cost_m"] != after["cost_m"]
    learned = "--set control.behaviour=learned --set control.options.policy=trained/policy.zip"
    assert command(f"run {learned} --json", TASK, "--plugin", EXAMPLE).json["complete"]
