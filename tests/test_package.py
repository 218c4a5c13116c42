import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from scenes import PROJECT, logged, pair


def test_the_wheel_holds_its_scenarios_and_assets_and_writes_nothing_into_itself(tmp_path):
    (wheel,) = WheelBuilder(str(PROJECT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall("site")
    before = set(Path("site").rglob("*"))
    script = (
        "import swarmtwin, swarmtwin.places as places, swarmtwin.world.airframes as airframes;"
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


def test_pybullet_prints_nothing_of_its_own():
    ran = subprocess.run(
        [sys.executable, "-m", "swarmtwin", "coverage", "formation11", "--json"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert ran.stdout.startswith('{"lens_coverage"')
    assert ran.stdout.count("\n") == 1
    assert "pybullet" not in ran.stderr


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


def test_the_kernel_cache_notices_a_change_in_an_imported_file(tmp_path, monkeypatch):
    from swarmtwin import compiled

    (tmp_path / "swarmtwin").mkdir()
    (tmp_path / "swarmtwin/caller.py").write_text("from swarmtwin.callee import f\n")
    monkeypatch.setattr(compiled, "PACKAGE", tmp_path / "swarmtwin")
    fingerprints = set()
    for value in (1, 2):
        (tmp_path / "swarmtwin/callee.py").write_text(f"f = {value}\n")
        compiled._fingerprint.cache_clear()
        fingerprints.add(compiled._fingerprint("swarmtwin.caller"))
    compiled._fingerprint.cache_clear()
    assert len(fingerprints) == 2
