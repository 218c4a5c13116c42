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
