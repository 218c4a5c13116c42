import json
from pathlib import Path


def test_init_writes_a_starter_that_runs_and_a_schema_for_editors(command):
    command("init")
    assert command("run scenario.yaml --set duration_s=1 --json").json["success"] > 0.5
    schema = json.loads(Path("swarmtwin.schema.json").read_text())
    assert schema == command("schema").json
    assert schema["$defs"]["Camera"]["properties"]["exposure_us"]["default"] == 500
    assert schema["$defs"]["Camera"]["properties"]["exposure_us"]["minimum"] == 1
    assert "formation11" in command("scenarios").out


def test_a_preset_written_into_the_starter_is_the_whole_preset(command):
    command("init")
    by_flag = command("check scenario.yaml --set receiver.preset=uvdar --json").json
    starter = Path("scenario.yaml")
    starter.write_text(starter.read_text().replace("# preset:", "preset:"))
    assert command("check scenario.yaml --json").json == by_flag
    assert (by_flag["scenario"]["receiver"]["tracker"], by_flag["warnings"]) == ("ami", [])


def test_a_stage_that_replaces_a_presets_gets_a_warning(command):
    Path("s.yaml").write_text("receiver:\n  preset: uvdar\n  tracker: hough\n  classifier: exact\n")
    (warning,) = command("check s.yaml --json").json["warnings"]
    assert warning.startswith("s.yaml:3: receiver.tracker is hough, which replaces ami of the preset")


def test_all_unknown_keys_are_reported_at_once_in_the_files_order(command):
    Path("s.yaml").write_text("sead: 1\ncamera: {exposure: 5}\nswarm:\n  size: -1\n  uavs: [{id: 1}]\n")
    lines = command("check s.yaml").err.removeprefix("error: ").splitlines()
    assert [line.partition(" is not a known key")[0] for line in lines] == [
        "s.yaml:1: sead",
        "s.yaml:2: camera.exposure",
        "s.yaml:5: swarm.uavs.0.id",
    ]
