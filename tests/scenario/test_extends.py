import shutil
from pathlib import Path

import pytest
from scenes import logged

import swarmtwin


@pytest.fixture(autouse=True)
def lab(in_scratch_folder):
    Path("lab").mkdir()
    Path("lab/codes.txt").write_text("0010111\n0011011\n")
    Path("lab/rig.yaml").write_text(
        "name: rig\ncamera:\n  gain: 2\n  exposure_us: 900\nswarm: {size: 5}\n"
        "signals: {per_uav: 1, dictionary: {file: codes.txt}}\n"
    )
    Path("s.yaml").write_text(
        "extends: lab/rig.yaml\nduration_s: 0.3\ncamera: {gain: 3}\n"
        "swarm:\n  uavs: [{position_m: [0, 0, 5]}, {position_m: [0, 4, 5]}]\n"
    )


def test_mappings_merge_and_files_are_found_beside_the_scenario_that_names_them():
    scenario = swarmtwin.load_scenario("s.yaml")
    settings = scenario.settings
    assert (settings.name, settings.camera.gain, settings.camera.exposure_us, settings.swarm.count) == ("s", 3, 900, 2)
    assert list(scenario.files) == ["lab/codes.txt"]


def test_a_shipped_scenario_can_be_extended_or_given_a_base():
    assert swarmtwin.build_scenario({"extends": "hold11"}).settings.control.behaviour == "formation"
    assert swarmtwin.load_scenario("formation11", {"extends": "lab/rig.yaml"}).settings.camera.gain == 2


@pytest.mark.filterwarnings("ignore:.*too few seeds")
def test_logs_and_sweeps_do_without_the_base():
    scenario = swarmtwin.load_scenario("s.yaml")
    shutil.rmtree("lab")
    assert logged(scenario).scenario.settings == scenario.settings
    assert len(swarmtwin.sweep(scenario, "d", {"camera.gain": [1, 2]}, seeds=1, workers=1).runs) == 2


def test_errors_point_into_the_base_and_cycles_are_refused(command):
    Path("lab/rig.yaml").write_text("camera:\n  exposure_us: -1\n")
    assert "lab/rig.yaml:2: camera.exposure_us is -1" in command("check s.yaml").refusal
    Path("lab/rig.yaml").write_text("extends: ../s.yaml\n")
    assert (
        "lab/rig.yaml:1: extends goes round in a circle: s.yaml → rig.yaml → s.yaml" in command("check s.yaml").refusal
    )


def test_an_endless_chain_of_files_is_refused():
    for link in range(1200):
        Path(f"{link}.yaml").write_text(f"extends: {link + 1}.yaml\n")
    with pytest.raises(swarmtwin.InputError, match="chain of over 100 files"):
        swarmtwin.load_scenario("0.yaml")
