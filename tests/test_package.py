import importlib
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hatchling.builders.wheel import WheelBuilder
from scenes import PROJECT, logged, pair

import swarmtwin


def test_the_wheel_holds_its_scenarios_and_assets_and_writes_nothing_into_itself(tmp_path):
    (wheel,) = WheelBuilder(str(PROJECT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall("site")
    before = set(Path("site").rglob("*"))
    script = (
        "import swarmtwin, swarmtwin.foundations.places as places, swarmtwin.physical.world.airframes as airframes;"
        "print(swarmtwin.load_scenario('formation11').origin.name, airframes.read_body(None, {}).mass_kg)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PYTHONDONTWRITEBYTECODE": "1"}
    output = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
    ).stdout
    assert output.split() == [str(tmp_path / "site/swarmtwin/scenarios/formation11.yaml"), "2.0"]
    assert set(Path("site").rglob("*")) == before


def test_help_imports_nothing_heavy():
    script = "import sys, swarmtwin.cli; print({'numba', 'numpy', 'pybullet', 'pydantic'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "set()\n"
    )


@pytest.mark.parametrize(
    ("module", "extra", "line"),
    [
        ("ortools.sat.python.cp_model", "exact", "dict design --length 8 --exact"),
        ("rosbags.typesys", "ros", "export run.h5 --format ros1 --out a.bag"),
        ("distributed", "cluster", "sweep indoor_pair --scheduler tcp://127.0.0.1:1"),
    ],
)
def test_a_missing_extra_is_named_with_its_install_command(command, monkeypatch, module, extra, line):
    logged(pair(duration_s=0.1))
    monkeypatch.setitem(sys.modules, module, None)
    assert f'[{extra}]"' in command(line).refusal


def test_two_runs_in_one_process_do_not_disturb_each_other():
    first, second = pair(duration_s=0.3, flight__model="physics", world__wind__gust_mps=2), pair(8, 0.3, seed=5)
    apart = [[frame.image for frame in swarmtwin.frames(scenario)] for scenario in (first, second)]
    together = [
        (one.image, other.image) for one, other in zip(swarmtwin.frames(first), swarmtwin.frames(second), strict=True)
    ]
    np.testing.assert_array_equal(apart, np.swapaxes(together, 0, 1))


def test_every_public_name_exists():
    assert all(getattr(swarmtwin, name) for name in swarmtwin.__all__)
    assert sorted(name for names in swarmtwin._HOMES.values() for name in names.split()) == sorted(
        set(swarmtwin.__all__) - {"__version__"}
    )


@pytest.mark.parametrize(
    ("former", "present"),
    [
        ("errors", "foundations.errors"),
        ("receiver.detector", "onboard.receiver.detector"),
        ("engine.checks", "preparation.checks"),
        ("signals.words", "signals.packed_bits"),
        ("fitting.whole", "fitting.recording_fit"),
        ("world.trajectory_files", "files.trajectory_files"),
        ("physical.world.geodesy", "files.geodesy"),
    ],
)
def test_a_released_module_path_gives_the_module_that_has_moved(former, present):
    assert importlib.import_module(f"swarmtwin.{former}") is importlib.import_module(f"swarmtwin.{present}")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("swarmtwin.receiver.nothing")
